"""Flags that take a model: one number for all of it, or a file."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared.declaring import spelled

Property = Literal["density", "susceptibility"]
UBC_SUFFIXES = {"density": ".den", "susceptibility": ".sus"}


def number_or_file(text: str | None) -> float | Path | None:
    if text is None:
        return None
    try:
        return float(text)
    except ValueError:
        return Path(text)


def _is_alike(first: jf.forward.Mesh, second: jf.forward.Mesh) -> bool:
    pairs = [(getattr(first, n), getattr(second, n)) for n in ("easting", "northing", "upward")]
    return first.shape == second.shape and all(
        np.abs(a - b).max() <= 1e-3 * np.diff(a).min() for a, b in pairs
    )


def read_on_mesh(
    name: str, file: Path, mesh: jf.forward.Mesh | None, quantity: Property, crs: str | None
) -> jf.io.MeshModel:
    """It brings its own mesh, which must be `mesh` if that is given."""
    suffixes = [suffix.lower() for suffix in file.suffixes]
    named = [kind for kind, suffix in UBC_SUFFIXES.items() if suffix in suffixes]
    model = jf.io.read_model(file, mesh, quantity=None if named else quantity)
    if model.quantity != quantity:
        raise ValueError(
            f"{spelled(name)} holds {model.quantity}, and these data need {quantity}. Give another."
        )
    if mesh is not None and not _is_alike(mesh, model.mesh):
        raise ValueError(
            f"{spelled(name)} lies on other cells than this inversion's. Give --mesh, "
            "--reference-model and --start on one mesh."
        )
    if model.crs and crs and model.crs != crs:
        raise ValueError(
            f"{spelled(name)} is in {model.crs}, and the survey in {crs}. Put both in one "
            "coordinate system."
        )
    return model


def read_contact_heights(file: Path) -> Any:
    return jf.io.read_grid(file, variable="height").to_numpy()
