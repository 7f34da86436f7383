"""Flags that take a model: one number for all of it, or a file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import jaxfield as jf

UBC_SUFFIXES = {"density": ".den", "susceptibility": ".sus"}


def number_or_file(text: str | None) -> float | Path | None:
    if text is None:
        return None
    try:
        return float(text)
    except ValueError:
        return Path(text)


def read_contact_heights(file: Path) -> Any:
    return jf.io.read_grid(file, variable="height").to_numpy()
