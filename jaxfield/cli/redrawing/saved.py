"""A result as it lies on disk."""

from __future__ import annotations

import dataclasses
import json
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared.run import SUMMARY


def _summary_in(folder: Path) -> dict[str, Any]:
    if not (file := folder / SUMMARY).is_file():
        return {}
    try:
        summary = json.loads(file.read_text("utf-8"))
    except ValueError:
        summary = None
    if not isinstance(summary, dict) or not {"command", "files"} <= set(summary):
        raise ValueError(f"{file} is damaged, or not jaxfield's. Give a file of the result itself.")
    return summary


@dataclasses.dataclass
class Saved:
    """The summary tells a result's own files from those that another run has left beside them."""

    folder: Path
    summary: dict[str, Any]
    with_data: bool
    read: list[Path] = dataclasses.field(default_factory=list)

    @classmethod
    def in_folder(cls, folder: Path, with_data: bool) -> Saved:
        return cls(folder, _summary_in(folder), with_data)

    @classmethod
    def around(cls, file: Path, with_data: bool) -> Saved:
        """The result that this file belongs to; an empty one if it stands alone."""
        try:
            summary = _summary_in(file.parent)
        except ValueError:
            summary = {}
        return cls(file.parent, summary if file.name in summary.get("files", ()) else {}, with_data)

    @property
    def inputs(self) -> dict[str, Any]:
        return dict(self.summary.get("inputs", {}))

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.summary.get("settings", {}))

    @property
    def title(self) -> str:
        """The names of the inputs, whichever system's paths they were."""
        each = [own.get("file") for own in self.inputs.get("data_sets", [self.inputs])]
        files = [file for file in each if file] or [self.inputs.get("model")]
        return ", ".join(dict.fromkeys(PureWindowsPath(file).name for file in files if file))

    def lists(self, name: str) -> bool:
        return name in self.summary.get("files", ())

    def has(self, name: str) -> bool:
        return self.lists(name) and (self.folder / name).is_file()

    def file(self, name: str) -> Path:
        if not (path := self.folder / name).is_file():
            raise FileNotFoundError(
                f"{self.folder} lacks {name}, which its figure is drawn from. Restore the file, or "
                "run the command again."
            )
        self.read.append(path)
        return path

    def table(self, name: str, *needed: str) -> dict[str, Any]:
        """By column. A table may have no rows, as when nothing was detected."""
        lines = (file := self.file(name)).read_bytes().splitlines()
        if len(lines) == 1:
            columns = {column: np.zeros(0) for column in lines[0].decode().split(",")}
        else:
            columns = {str(n): own.to_numpy() for n, own in jf.io.read_table(file).items()}
        if missing := [column for column in needed if column not in columns]:
            raise ValueError(f"{file} lacks the column {missing[0]}. Restore it as it was written.")
        return columns


def is_true(column: Any) -> Any:
    """Of a column of yes or no, which a table may give as words or as numbers."""
    return np.isin(np.char.lower(np.asarray(column).astype(str)), ("true", "1", "1.0"))
