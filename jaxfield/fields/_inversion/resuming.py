"""A workflow's progress, kept in a store of the caller's."""

import contextlib
import hashlib
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol, TypeVar

import jax
import numpy as np

from jaxfield._tracing.settings import revealed
from jaxfield.fields._stations.noise import proportional_errors
from jaxfield.fields._stations.observations import Observations, observe

Plan = TypeVar("Plan")
Rows = list[tuple[int, float, float]]  # the steps, the misfit and the alpha of each stage

_EARLIER_DEFAULTS = (
    "That run was begun with the defaults of an earlier jaxfield, and keeps its mesh and "
    "its errors. Delete the checkpoint to get today's."
)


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


def observed_for_format_1(
    seen: Observations, coordinates: Any, data: Any, sigma: Any, trend: int | None
) -> Observations:
    """With the errors that were the default when that format was written."""
    if sigma is not None:
        return seen
    return observe(coordinates, data, proportional_errors(seen.values).reshape(seen.shape), trend)


def _saved(store: Store, name: str, reference: Any) -> Saved | None:
    if not (held := store.load(name)):
        return None
    if "search" in held:
        return Saved(held["history"], _model_of_format_1(held, reference), [], 0)
    return Saved(**held)


def _may_hold_any(store: Store) -> bool:
    """Without a file, a second plan need not be made."""
    path: Any = getattr(store, "path", None)
    return not hasattr(path, "exists") or path.exists()


def load(
    store: Store | None, plans: Iterator[tuple[Plan, str, Any]]
) -> tuple[Plan, str, Saved | None, list[str]]:
    """The plan to follow, its name in the store, what is saved there, and notes on that.

    `plans` gives today's plan and then any of earlier defaults, each with its name and its
    reference model. A run that was begun under the earlier defaults goes on under them.
    """
    plan, name, reference = next(plans)
    if store is None:
        return plan, name, None, []
    if not hasattr(store, "save"):
        raise TypeError(f"checkpoint must be like jaxfield.io.Checkpoint(path), not {store!r}.")
    saved, refusal, notes = None, None, []
    try:
        saved = _saved(store, name, reference)
    except ValueError as error:
        refusal = error
    while saved is None and _may_hold_any(store):
        try:
            earlier, its_name, reference = next(plans)
        except (ValueError, MemoryError, StopIteration):
            break
        with contextlib.suppress(ValueError):
            if saved := _saved(store, its_name, reference):
                plan, name, notes = earlier, its_name, [_EARLIER_DEFAULTS]
    if saved is None:
        if refusal:
            raise refusal
        return plan, name, None, []
    step = sum(row[0] for row in saved.history)
    return plan, name, saved, [f"Resuming from a checkpoint, at step {step}.", *notes]
