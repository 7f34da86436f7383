"""Saved grids and profiles, and what was detected on them."""

from __future__ import annotations

from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

import jaxfield as jf
from jaxfield.cli.redrawing.saved import Saved, is_true
from jaxfield.cli.shared.grids import SUFFIXES

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

# By stem, in the order in which they are drawn
_TITLES = {
    "field": "Field",
    "d_east": "Derivative east",
    "d_north": "Derivative north",
    "d_up": "Derivative up",
    "transformed": "Transformed",
    "regional": "Regional",
}


def _grids(saved: Saved) -> dict[str, xr.DataArray]:
    """Beside a result's grids lie tables, which a grid in a CSV file must be told from."""
    files = [Path(name) for name in saved.summary["files"] if name != "approximation.nc"]
    files = [file for file in files if file.suffix in SUFFIXES.values()]
    if others := [file for file in files if file.suffix != ".csv"]:
        files = others
    else:
        files = [file for file in files if _holds_itself(saved.file(file.name))]
    order = list(_TITLES)
    files.sort(key=lambda file: order.index(file.stem) if file.stem in order else len(order))
    if not files:
        raise ValueError(f"{saved.folder} holds no grid. Give one of its files.")
    return {file.stem: jf.io.read_grid(saved.file(file.name)) for file in files}


def _holds_itself(file: Path) -> bool:
    """A grid's values are in a column that is named like its file."""
    with file.open(encoding="utf-8") as lines:
        return any(name.split(" (")[0].strip() == file.stem for name in next(lines, "").split(","))


def grids(saved: Saved, view: jf.plot.View) -> Figure:
    found = _grids(saved)
    maps = {_TITLES.get(n, n.replace("_", " ").capitalize()): grid for n, grid in found.items()}
    done = found["transformed"].attrs.get("long_name") if "transformed" in found else None
    title = ": ".join(filter(None, [saved.title, done, saved.settings.get("method")]))
    return jf.plot.grids(maps, view=view, title=title)


def one_grid(file: Path, view: jf.plot.View) -> Figure:
    """The view's `property` names a variable of the file."""
    names: Any = view.property or [None]
    found = {name: jf.io.read_grid(file, variable=name) for name in names}
    maps = {
        name or str(grid.attrs.get("long_name") or grid.name or ""): grid
        for name, grid in found.items()
    }
    return jf.plot.grids(maps, view=view, title=file.name)


def _on_map_axes(table: dict[str, Any]) -> dict[str, Any]:
    """The tables name places as their grid does, and a profile's have no northing."""
    own = {"x": "easting", "longitude": "easting", "latitude": "northing"}
    named = {"_".join(own.get(word, word) for word in n.split("_")): v for n, v in table.items()}
    for name in [name for name in named if name.startswith("easting")]:
        named.setdefault(name.replace("easting", "northing"), 0 * named[name])
    if "reliable" in named:
        named["reliable"] = is_true(named["reliable"])
    return named


def detection(saved: Saved, view: jf.plot.View) -> Figure:
    anomalies, lineaments = (
        np.rec.fromarrays(list(table.values()), names=list(table))  # type: ignore[call-overload]
        for name in ("anomalies.csv", "lineaments.csv")
        for table in [_on_map_axes(saved.table(name, "reliable"))]
    )
    euler: Any = None
    if saved.lists("euler.csv"):
        table = _on_map_axes(saved.table("euler.csv", "depth"))
        euler = SimpleNamespace(**table, accepted=np.ones(len(table["depth"]), bool))
    found = jf.fields.Detection(
        anomalies, lineaments, _grids(saved)["residual"], saved.summary["noise"]
    )
    return jf.plot.detection(found, None, euler=euler, view=view, title=saved.title)
