"""`jaxfield plot`: a saved result, drawn again."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import jaxfield as jf
from jaxfield.cli.redrawing.choosing import drawing_of
from jaxfield.cli.shared.console import ignore_interrupts, say
from jaxfield.cli.shared.declaring import (
    ABOVE_ZERO,
    Number,
    Output,
    Text,
    argument,
    flag,
    flag_group,
)
from jaxfield.cli.shared.ranges import numbers
from jaxfield.cli.shared.run import SUMMARY

_CUTS, _LIMITS, _WHAT, _FILE = "Sections", "Limits", "What to draw", "File"
_MOST_PIXELS = 2e8
_FORMATS = ("png", "pdf", "svg")
_OTHER_FORMATS = ("jpg", "jpeg", "tif", "tiff", "eps", "ps", "gif", "webp", "html")


@flag_group
class Flags(Output):
    out: Annotated[
        Path | None,
        typer.Option(
            help="A folder, or a file named .png, .pdf or .svg. Default: plot.png in the result's "
            "folder; for a file, NAME-plot.png beside it.",
            metavar="PATH",
        ),
    ] = None  # type: ignore[assignment]
    result: Annotated[
        Path,
        argument("A command's folder of results; or a model.nc, a contact.nc, a grid or SEG-Y."),
    ]
    easting: Annotated[
        list[float] | None, flag(_CUTS, "Of a section that runs north, in metres. Repeatable.")
    ] = None
    northing: Annotated[
        list[float] | None, flag(_CUTS, "Of a section that runs east, in metres. Repeatable.")
    ] = None
    height: Annotated[
        list[float] | None, flag(_CUTS, "Of a level slice of a model, in metres. Repeatable.")
    ] = None
    exaggeration: Annotated[
        Number,
        flag(_CUTS, "How many times sections are stretched vertically. 1 is true scale."),
        ABOVE_ZERO,
    ] = None
    limits: Annotated[
        Text, flag(_LIMITS, "Of the colours, in the colour bar's unit.", metavar="LOW/HIGH")
    ] = None
    region: Annotated[
        Text,
        flag(
            _LIMITS,
            "The part to draw, in metres or a grid's own coordinates. Along a line, FROM/TO.",
            metavar="W/E/S/N",
        ),
    ] = None
    depths: Annotated[
        Text,
        flag(_LIMITS, "Of sections, in metres below the highest ground.", metavar="TOP/BOTTOM"),
    ] = None
    times: Annotated[Text, flag(_LIMITS, "Of traces, in seconds.", metavar="FIRST/LAST")] = None
    property: Annotated[
        list[str] | None,
        flag(
            _WHAT,
            "Which of several models, grids, components or seismic panels, such as density or "
            "regional. Repeatable. Default: all.",
            metavar="NAME",
        ),
    ] = None
    statistic: Annotated[
        list[str] | None,
        flag(
            _WHAT,
            "Of a model or a contact: model, resolved, std, quantile_05, quantile_50, quantile_95 "
            "or exceedance. Repeatable. Default: the model, and std if there is an ensemble.",
            metavar="NAME",
        ),
    ] = None
    fade: Annotated[
        bool | None,
        flag(
            _WHAT,
            "Fade to grey the cells that the data do not resolve. Default: where it is known.",
            "--fade/--no-fade",
        ),
    ] = None
    data: Annotated[
        bool, flag(_WHAT, "Draw an inversion's observed, predicted and residual data too.")
    ] = True
    format: Annotated[
        list[str] | None,
        flag(_FILE, "png, pdf or svg. Repeatable. Default: that of --out, or png."),
    ] = None
    dpi: Annotated[
        int, flag(_FILE, "Pixels per inch, of a PNG and of images in the others.", min=20, max=1200)
    ] = 150


def _view(flags: Flags) -> jf.plot.View:
    is_box = (flags.region or "").replace(",", "/").count("/") != 1
    layouts = {"limits": "LOW/HIGH", "depths": "TOP/BOTTOM", "times": "FIRST/LAST"}
    layouts["region"] = "W/E/S/N" if is_box else "FROM/TO"
    chosen = {
        name: numbers(text, layout, name)
        for name, layout in layouts.items()
        if (text := getattr(flags, name)) is not None
    }
    plain = "easting", "northing", "height", "exaggeration", "property", "statistic", "fade"
    return jf.plot.View(**chosen, **{name: getattr(flags, name) for name in plain})  # type: ignore[arg-type]


def _files(flags: Flags, beside: Path) -> tuple[Path, list[str]]:
    """The folder to write into, and the names."""
    formats = list(dict.fromkeys(own.lower() for own in flags.format or ()))
    if unknown := [own for own in formats if own not in _FORMATS]:
        raise ValueError(f"--format takes png, pdf or svg; not {unknown[0]!r}.")
    out = flags.out or beside
    suffix = "" if out.is_dir() else out.suffix.lower().removeprefix(".")
    if suffix in _OTHER_FORMATS:
        raise ValueError(f"--out cannot be a .{suffix} file. Name it .png, .pdf or .svg.")
    if suffix not in _FORMATS:
        is_whole = flags.result.is_dir() or flags.result.name == SUMMARY
        stem = "plot" if is_whole else f"{flags.result.stem}-plot"
        return out, [f"{stem}.{own}" for own in formats or ["png"]]
    if formats not in ([], [suffix]):
        raise ValueError(f"--out names a .{suffix} file. Leave out --format, or give a folder.")
    return out.parent, [out.name]


def execute(flags: Flags) -> None:
    view, drawing = _view(flags), drawing_of(flags.result, flags.data)
    if not flags.data and not drawing.is_inversion:
        raise ValueError("--no-data applies to models and contacts only.")
    folder, names = _files(flags, drawing.saved.folder)
    results = jf.io.ResultFolder(folder, overwrite=flags.overwrite)
    results.reserve(names)
    figure = drawing.draw(view)
    results.reserve(names, drawing.saved.read)
    if figure.get_size_inches().prod() * flags.dpi**2 > _MOST_PIXELS:
        raise ValueError("The figure would have over 200 million pixels. Give a lower --dpi.")
    ignore_interrupts()
    with results.writing() as scratch:
        for name in names:
            figure.savefig(scratch / name, dpi=flags.dpi)
    say(f"Wrote {' and '.join(str(folder / name) for name in names)}.")
