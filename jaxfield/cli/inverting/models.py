"""The bounds, reference, start and active cells of a 3-D model: values, or model files."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

import jaxfield as jf
from jaxfield.cli.inverting.flags import Flags
from jaxfield.cli.inverting.plan import refuse
from jaxfield.cli.shared.declaring import spelled
from jaxfield.cli.shared.given_models import UBC_SUFFIXES, number_or_file

_NAMED = re.compile(r"(?:^|,)\s*(density|susceptibility|magnetization)\s*=")
_UBC_DENSITY = 1000.0  # kg/m³ in the unit of its files


def _is_alike(first: jf.forward.Mesh, second: jf.forward.Mesh) -> bool:
    pairs = [(getattr(first, n), getattr(second, n)) for n in ("easting", "northing", "upward")]
    return first.shape == second.shape and all(
        np.abs(a - b).max() <= 1e-3 * np.diff(a).min() for a, b in pairs
    )


def entries_of(flags: Flags, name: str, properties: list[str]) -> list[tuple[list[str], str]]:
    """Each value in a flag, with the properties that it is for."""
    if (text := getattr(flags, name)) is None:
        return []
    rest, *pairs = _NAMED.split(text)
    entries = [([key], value) for key, value in zip(pairs[::2], pairs[1::2], strict=True)]
    if entries and (rest or not set(pairs[::2]) <= set(properties)):
        raise ValueError(
            f"{spelled(name)} takes {' and '.join(properties)} here, as in "
            f"{properties[0]}=VALUE; not {text!r}."
        )
    return entries or [(properties, text)]


class GivenModels:
    """A file brings its own mesh, which all must share. Air in any of them is air."""

    def __init__(self, flags: Flags, properties: list[str], crs: str | None) -> None:
        self._flags, self._properties, self._crs = flags, properties, crs
        self.files: list[Path | None] = [flags.mesh]
        unit = flags.mesh_unit or "m"
        self.mesh = jf.io.read_mesh(flags.mesh, length_unit=unit) if flags.mesh else None

    def _take(self, name: str, file: Path, mesh: jf.forward.Mesh, crs: str | None) -> None:
        refuse(self._flags, ("cell_size", "depth"), f"cannot change the mesh of {spelled(name)}")
        if self.mesh is not None and not _is_alike(self.mesh, mesh):
            raise ValueError(
                f"{spelled(name)} lies on other cells than this inversion's. Give --mesh and all "
                "model files on one mesh."
            )
        if crs and self._crs and crs != self._crs:
            raise ValueError(
                f"{spelled(name)} is in {crs}, and the survey in {self._crs}. Put both in one "
                "coordinate system."
            )
        ground = mesh.active if self.mesh is None else mesh.active & self.mesh.active
        self.mesh = jf.forward.Mesh(mesh.easting, mesh.northing, mesh.upward, ground)
        self.files.append(file)

    def _from_file(self, name: str, file: Path, wanted: list[str]) -> dict[str, Any]:
        is_named = {*map(str.lower, file.suffixes)} & {*UBC_SUFFIXES.values(), ".nc"}
        if not is_named and wanted[0] in UBC_SUFFIXES and len(wanted) == 1:
            mesh, values, held, crs = jf.io.read_model(file, self.mesh, quantity=wanted[0])  # type: ignore[arg-type]
            models = jf.io.MeshModels(mesh, {held: values}, crs)
        else:
            models = jf.io.read_models(file, self.mesh)
        found = dict(models.values)
        if "magnetization_amplitude" in found:
            is_vector = self._flags.magnetization == "vector" and name not in ("lower", "upper")
            parts = [found[f"magnetization_{axis}"] for axis in ("east", "north", "up")]
            found["magnetization"] = (
                np.array(parts) if is_vector else found["magnetization_amplitude"]
            )
        if not found.keys() & wanted:
            raise ValueError(
                f"{spelled(name)} holds {', '.join(models.values)}, and these data need "
                f"{' or '.join(wanted)}. Give another."
            )
        self._take(name, file, models.mesh, models.crs)
        return {key: found[key] for key in wanted if key in found}

    def by_property(self, name: str) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for wanted, value in entries_of(self._flags, name, self._properties):
            given = number_or_file(value.strip())
            if isinstance(given, Path):
                if not given.exists():
                    raise FileNotFoundError(
                        f"{spelled(name)} takes a number or a model file, and there is no "
                        f"file {value}."
                    )
                found |= self._from_file(name, given, wanted)
            elif len(wanted) > 1 and given not in (0, np.inf, -np.inf):
                raise ValueError(
                    f"In a joint inversion, {spelled(name)} must name its property, as in "
                    f"{wanted[0]}={value} or {wanted[1]}={value}."
                )
            else:
                found |= dict.fromkeys(wanted, given)
        return found

    def active(self) -> Any:
        if (file := self._flags.active) is None:
            return None
        mesh, values, _, crs = jf.io.read_model(file, self.mesh, quantity="density")
        marks = values / _UBC_DENSITY if abs(values).max() == _UBC_DENSITY else values
        if not np.isin(marks, (-1, 0, 1)).all():
            raise ValueError(
                "--active must hold 1 in cells that may change, and 0 or -1 in the rest."
            )
        self._take("active", file, mesh, crs)
        return marks > 0
