"""The state of a long run, in a file that is always whole."""

import json
import os
import time
import zipfile
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxfield.io._text.lines import FilePath

FORMAT_VERSION = 2  # which differs from 1 in the inversions' state alone


def _packed(node: Any, arrays: dict[str, Any]) -> Any:
    """JSON, in which arrays are names."""
    if isinstance(node, dict):
        return {"dict": {key: _packed(item, arrays) for key, item in node.items()}}
    if isinstance(node, list | tuple):
        return [_packed(item, arrays) for item in node]
    if hasattr(node, "shape") and not isinstance(node, float):
        arrays[name := f"array{len(arrays)}"] = np.asarray(node)
        return {"array": name}
    return node


def _unpacked(node: Any, arrays: Any) -> Any:
    if isinstance(node, list):
        return [_unpacked(item, arrays) for item in node]
    if isinstance(node, dict) and "array" in node:
        return arrays[node["array"]]
    if isinstance(node, dict):
        return {key: _unpacked(item, arrays) for key, item in node["dict"].items()}
    return node


class Checkpoint:
    """A file for `checkpoint=` of the inversions, or for a loop of your own.

    Of several processes the first writes it, and all read it.

    Args:
        path: The file.
        every: The least number of seconds before each save.
        overwrite: Start afresh if the file is damaged or holds another task.
    """

    def __init__(self, path: FilePath, every: float = 60.0, overwrite: bool = False) -> None:
        self.path, self._every, self._overwrite = Path(path), every, overwrite
        self._saved = time.monotonic()

    def load(self, task: str) -> Any:
        """What was last saved under this name, with lists for tuples; `None` without a file."""
        if not self.path.exists():
            return None
        try:
            with self.path.open("rb") as file, np.load(file) as arrays:
                head = json.loads(arrays["head"].item())
                if head["format_version"] > FORMAT_VERSION:
                    problem = "was written by a later jaxfield"
                elif head["task"] == task:
                    return _unpacked(head["state"], arrays)
                else:
                    problem = "belongs to a run with other data or settings"
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            problem = "is damaged, or no checkpoint"
        if self._overwrite:
            return None
        raise ValueError(
            f"{self.path} {problem}. Write elsewhere, or start afresh with overwrite=True "
            "(--overwrite)."
        )

    def save(self, task: str, state: Any) -> bool:
        """Dicts with text keys, lists, tuples, numbers, text and arrays. Whether it was time to."""
        if time.monotonic() - self._saved < self._every or jax.process_index():
            return False
        arrays: dict[str, Any] = {}
        head = {"format_version": FORMAT_VERSION, "task": task, "state": _packed(state, arrays)}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        # One name, so that killed runs leave no pile of halves.
        partial = self.path.with_name(f".partial-{self.path.name}")
        with partial.open("wb") as file:
            np.savez(file, head=json.dumps(head), **arrays)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(self.path)
        self._saved = time.monotonic()
        return True
