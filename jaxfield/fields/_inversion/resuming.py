"""A workflow's progress, kept in a store of the caller's."""

import hashlib
from typing import Any, NamedTuple, Protocol

import jax
import numpy as np

from jaxfield._tracing.settings import revealed

Rows = list[tuple[int, float, float]]  # the steps, the misfit and the alpha of each stage


class Store(Protocol):
    """As `jaxfield.io.Checkpoint` is."""

    def load(self, task: str) -> Any: ...

    def save(self, task: str, state: Any) -> bool: ...


def digest(task: Any) -> str:
    """Of all that a result depends on. A function counts by its name."""
    summary = hashlib.sha256(str(jax.dtypes.canonicalize_dtype(float)).encode())
    for leaf in jax.tree.leaves(revealed(task), lambda node: node is None):
        if leaf is None or isinstance(leaf, str):
            summary.update(repr(leaf).encode())
        elif hasattr(leaf, "shape") or isinstance(leaf, int | float):
            summary.update(np.asarray(leaf, float).tobytes())
        else:
            summary.update(getattr(leaf, "__qualname__", type(leaf).__qualname__).encode())
    return summary.hexdigest()


class Saved(NamedTuple):
    history: Rows
    model: Any
    state: list[Any]  # the leaves of the search's
    refinements: int  # of the problem's forward function

    @property
    def note(self) -> str:
        return f"Resuming from a checkpoint, at step {sum(row[0] for row in self.history)}."

    def restored(self, like: Any) -> Any:
        """The state, or `None` if it is another solver's, which leaves the model to go on from."""
        leaves, structure = jax.tree.flatten(like)
        forms = ([(np.shape(a), np.result_type(a)) for a in each] for each in (leaves, self.state))
        return jax.tree.unflatten(structure, self.state) if next(forms) == next(forms) else None


def _model_of_format_1(held: dict[str, Any], reference: Any) -> Any:
    if "last" in held:  # it was being made compact
        return held["last"][0]
    state = held["search"]["state"]
    # Without bounds, it was a change from the reference among a subspace's arrays.
    return state[0] if len(state) == 2 else reference + state[5]


def load(store: Store | None, task: str, reference: Any) -> Saved | None:
    if store is not None and not hasattr(store, "save"):
        raise TypeError(f"checkpoint must be like jaxfield.io.Checkpoint(path), not {store!r}.")
    if store is None or not (held := store.load(task)):
        return None
    if "search" in held:
        return Saved(held["history"], _model_of_format_1(held, reference), [], 0)
    return Saved(**held)
