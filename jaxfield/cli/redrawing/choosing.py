"""Which figure a folder or a file gets."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import jaxfield as jf
from jaxfield.cli.redrawing import grids, inversions, seismic
from jaxfield.cli.redrawing.saved import Saved
from jaxfield.cli.shared.run import SUMMARY

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BY_COMMAND: dict[str, Callable[[Saved, jf.plot.View], Figure]] = {
    **dict.fromkeys(("invert", "demo"), inversions.inversion),
    "fit": inversions.fitted_bodies,
    "forward": inversions.fields,
    **dict.fromkeys(("grid", "transform", "separate"), grids.grids),
    "detect": grids.detection,
    **dict.fromkeys(
        ("decon", "demultiple", "velocity", "migrate", "impedance", "headwaves"), seismic.processed
    ),
    "spectrum": seismic.spectrum,
    "synthetic": seismic.synthetic,
    "refraction": seismic.refraction,
}
_TRACES = {".sgy", ".segy", ".su", ".sg2", ".seg2"}
_UBC_MODELS = {".den", ".sus"}
_NOT_DRAWN = {".png", ".pdf", ".svg", ".html", ".vtk", ".geoh5", ".msh", ".npz", ".toml", ".sgt"}
_DRAWN = "a result's folder, a model.nc, a contact.nc, a UBC-GIF model, a grid or seismic traces"


class Drawing(NamedTuple):
    saved: Saved
    draw: Callable[[jf.plot.View], Figure]
    is_inversion: bool = False


def _format_of(file: Path) -> str:
    """What a netCDF file of ours calls itself."""
    import netCDF4

    try:
        with netCDF4.Dataset(file) as dataset:
            return str(getattr(dataset, "format", "") if "format" in dataset.ncattrs() else "")
    except OSError:
        return ""


def _of_file(file: Path, with_data: bool) -> Drawing:
    saved, suffixes = Saved.around(file, with_data), {own.lower() for own in file.suffixes}
    saved.read.append(file)
    if suffixes & _TRACES:
        name = seismic.TITLES.get(file.name, "") if saved.summary else ""
        return Drawing(saved, partial(seismic.traces, {name: file}, saved=saved, title=file.name))
    own = "" if suffixes & _UBC_MODELS else _format_of(file)
    if suffixes & _UBC_MODELS or own == "jaxfield model":
        return Drawing(saved, partial(inversions.models, saved, file=file), True)
    if own == "jaxfield contact":
        return Drawing(saved, partial(inversions.contact, saved, file=file), True)
    draw = _BY_COMMAND.get(saved.summary.get("command", ""))
    is_table = file.suffix == ".csv" and draw not in (None, grids.grids, grids.detection)
    if file.suffix.lower() in _NOT_DRAWN or own == "jaxfield approximation" or is_table:
        wanted = f"its folder, {saved.folder}" if saved.summary else _DRAWN
        raise ValueError(f"{file} cannot be drawn by itself. Give {wanted}.")
    return Drawing(saved, partial(grids.one_grid, file))


def drawing_of(path: Path, with_data: bool) -> Drawing:
    if not path.exists():
        raise FileNotFoundError(f"There is no {path}. Give {_DRAWN}.")
    if not path.is_dir() and path.name != SUMMARY:
        return _of_file(path, with_data)
    saved = Saved.in_folder(path if path.is_dir() else path.parent, with_data)
    if not saved.summary:
        files = [path / name for name in ("model.nc", "contact.nc") if (path / name).is_file()]
        if len(files) != 1:
            raise ValueError(f"{path} has no {SUMMARY} that says what it holds. Give {_DRAWN}.")
        return _of_file(files[0], with_data)
    if (draw := _BY_COMMAND.get(saved.summary["command"])) is None:
        raise ValueError(
            f"{saved.folder} is a result of `jaxfield {saved.summary['command']}`, which this "
            "release cannot draw. Give one of its grids, models or files of traces."
        )
    return Drawing(saved, partial(draw, saved), draw is inversions.inversion)
