"""`jaxfield grid`: from scattered stations to a level grid."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

import jaxfield as jf
from jaxfield.cli.shared import surveys
from jaxfield.cli.shared.console import progress, say
from jaxfield.cli.shared.declaring import (
    ABOVE_ZERO,
    Number,
    Text,
    argument,
    flag,
    flag_group,
    settings_of,
)
from jaxfield.cli.shared.grids import SUFFIXES, GridResultFlags
from jaxfield.cli.shared.run import Run

_DIRECTIONS = ("east", "north", "up")
_GROUND = "ground.csv"
_NAMED = 5  # readings in one finding
_NAMES = ("field", *(f"d_{direction}" for direction in _DIRECTIONS))


@flag_group
class Flags(GridResultFlags, surveys.TableFlags):
    file: Annotated[
        Path, argument("A CSV-like table of stations or flight lines, a UBC-GIF file or a grid.")
    ]
    at_height: Annotated[Number, flag("Grid", "In metres. Default: the stations' mean.")] = None
    cell_size: Annotated[
        Number, flag("Grid", "In metres. Default: from the stations."), ABOVE_ZERO
    ] = None
    max_distance: Annotated[
        Number,
        flag("Grid", "Nodes further than this from a station are blank, in metres."),
        ABOVE_ZERO,
    ] = None
    kernel: Annotated[
        Literal["simple", "double", "fourier", "combined"], flag("Fit", "The layers.")
    ] = "simple"
    depth: Annotated[
        list[float] | None, flag("Fit", "Of a carrier, below the lowest station; repeat it.")
    ] = None
    control: Annotated[bool, flag("Fit", "Check on held-out stations, by two more fits.")] = True
    held_out: Annotated[
        Literal["smallest", "random"], flag("Fit", "The fifth of the data that the control uses.")
    ] = "smallest"
    line: Annotated[Text, surveys.column("The flight line, to hold out whole lines.")] = None


def _grids(
    field: jf.fields.Approximation, nodes: jf.fields.GridNodes, meaning: jf.io.Meaning
) -> dict[str, Any]:
    import xarray as xr

    dims, quantity, unit = ("northing", "easting"), meaning.quantity, meaning.unit
    axes: dict[str, Any] = {axis: (axis, getattr(nodes, axis), {"units": "m"}) for axis in dims}
    axes["upward"] = (), nodes.height, {"units": "m", "reference": str(meaning.height_reference)}
    described = [(unit, quantity)] + [
        (f"{unit or 'grid units'}/m", quantity.derivative(d)) for d in _DIRECTIONS
    ]
    grids = {}
    for name, derivative, (units, what) in zip(_NAMES, [(), *_DIRECTIONS], described, strict=True):
        attrs = {"units": units, "quantity": what, "crs": meaning.crs}
        known = {key: str(value) for key, value in attrs.items() if value not in (None, "unknown")}
        grids[name] = xr.DataArray(nodes.predict(field, derivative), axes, dims, name, known)
    return grids


def _with_places(finding: jf.findings.Finding, read: jf.io.Readings) -> jf.findings.Finding:
    if not (worst := finding.readings[:_NAMED]):
        return finding
    east, north, _ = read.coordinates
    places = ", ".join(f"({east[k]:.0f}, {north[k]:.0f})" for k in worst)
    more = ", and more" * (len(finding.readings) > _NAMED)
    return dataclasses.replace(finding, sentence=f"{finding.sentence} See {places}{more}.")


def execute(flags: Flags, run: Run) -> None:
    kind = flags.format or "netcdf"
    read = jf.io.read_readings(flags.file, line=flags.line, **flags.reading())
    files = [name + SUFFIXES[kind] for name in _NAMES]
    ground = read.ground if isinstance(read.ground, tuple) and not flags.inputs else None
    others = ["approximation.nc", "grid.png", *[_GROUND] * bool(ground)]
    run.reserve([*files, *others], [flags.file, *flags.inputs])
    say(f"Read {len(read.data):,} stations from {flags.file.name}.")
    run.note(str(read.meaning), *read.notes)
    nodes = jf.fields.design_grid(
        read.coordinates,
        cell_size=flags.cell_size,
        max_distance=flags.max_distance,
        at_height=flags.at_height,
    )
    run.note(
        f"The grid has {len(nodes.easting)} × {len(nodes.northing)} nodes, {nodes.cell_size:g} m "
        f"apart, at height {nodes.height:g} m. It is blank beyond {nodes.max_distance:g} m from a "
        "station."
    )
    if read.ground is not None:
        source = flags.out / _GROUND if ground else flags.topography or read.ground
        run.note(f"The grid does not hold the ground. To invert it, give --topography {source}.")
    run.lap("read")

    with progress() as report:
        field = jf.fields.approximate(
            read.coordinates,
            read.data,
            flags.sigma or read.sigma,
            kernel=flags.kernel,
            depths=flags.depth or None,
            lines=read.flight_lines,
            callback=report,
        )
        run.lap("fit")
        report("predicting")
        grids = _grids(field, nodes, read.meaning)
        run.lap("predict")
        report("control")
        control = (
            jf.fields.three_step_control(field, held_out=flags.held_out) if flags.control else None
        )
        run.lap("control")
    heights = ", ".join(f"{height:,.0f}" for height in field.carriers.heights)
    run.note(
        f"Carriers at heights {heights} m leave an RMS of {field.residual.std():.3g}, with noise "
        f"of {np.median(field.sigma):.3g}."
    )
    run.note(*(_with_places(finding, read) for finding in field.findings))
    if control:
        run.note(
            f"Held out, the {flags.held_out} fifth of the data is missed by "
            f"{control.held_out[0]:.3g} RMS, and then its better half by {control.held_out[1]:.3g}."
        )

    chosen = {"cell_size": nodes.cell_size, "max_distance": nodes.max_distance}
    with run.writing(
        inputs={"file": flags.file, "stations": len(read.data), "meaning": vars(read.meaning)},
        settings=settings_of(flags, **chosen, at_height=nodes.height, crs=read.crs),
        misfit=np.mean((field.residual / field.sigma) ** 2),
        converged=field.converged,
        carriers=vars(field.carriers),
        control=control and control._asdict(),
    ) as folder:
        for file, grid in zip(files, grids.values(), strict=True):
            jf.io.write_grid(folder / file, grid, format=kind)
        jf.io.write_approximation(
            folder / "approximation.nc", field, crs=read.crs, units=read.units
        )
        if ground:
            points = dict(zip(("easting (m)", "northing (m)", "ground (m)"), ground, strict=True))
            jf.io.write_table(folder / _GROUND, points, meaning=jf.io.Meaning(crs=read.crs))
        titles = f"At height {nodes.height:g} m", *(f"Derivative {d}" for d in _DIRECTIONS)
        maps = dict(zip(titles, grids.values(), strict=True))
        jf.plot.grids(maps, title=flags.file.name).savefig(folder / "grid.png")
