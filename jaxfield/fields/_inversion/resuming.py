"""A workflow's progress, kept in a store of the caller's."""

import hashlib
from typing import Any, Protocol

import jax
import numpy as np

Stages = list[tuple[int, float, float]]


class Store(Protocol):
    """As `jaxfield.io.Checkpoint` is."""

    def load(self, task: str) -> Any: ...

    def save(self, task: str, state: Any) -> bool: ...


def _digest(tree: Any) -> str:
    digest = hashlib.sha256(str(jax.dtypes.canonicalize_dtype(float)).encode())
    for leaf in jax.tree.leaves(tree, lambda node: node is None):
        is_text = leaf is None or isinstance(leaf, str)
        digest.update(repr(leaf).encode() if is_text else np.asarray(leaf, float).tobytes())
    return digest.hexdigest()


class Progress:
    """`task` is all that the result depends on. The solvers keep their state in `memo`."""

    def __init__(self, store: Store | None, task: Any) -> None:
        if store is not None and not hasattr(store, "save"):
            raise TypeError(f"checkpoint must be like jaxfield.io.Checkpoint(path), not {store!r}.")
        self._store, self._task = store, _digest(task) if store else ""
        self.memo: dict[str, Any] = (store and store.load(self._task)) or {}
        steps = sum(row[0] for row in self.history([]))
        self.notes = [f"Resuming from a checkpoint, at step {steps}."] * bool(self.memo)

    def history(self, fresh: Stages) -> Stages:
        return list(self.memo.get("history", fresh))

    def save(self, history: Stages, outcome: str | None) -> None:
        """The last stage is not saved, so that a finished run resumes just before its end."""
        if self._store and not outcome:
            self._store.save(self._task, self.memo | {"history": history})
