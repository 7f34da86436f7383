"""`jaxfield grid`: read, approximate, predict on the nodes, write."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from jaxfield import fields, io, plot
from jaxfield._checks import require_finite, require_level
from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield.cli.shared.console import progress, say
from jaxfield.cli.shared.flags import settings_of, spelled
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.surveys import columns_of
from jaxfield.fields._stations.layout import as_line, station_spacing
from jaxfield.io._grids.formats import SUFFIXES
from jaxfield.io._grids.raster import Raster, to_array
from jaxfield.io._surveys.survey import read_readings
from jaxfield.plot._panels import UNITS

_DIRECTIONS = ("east", "north", "up")
_REACH = 8  # times the usual distance to a station


def _nodes(stations: Floats, flags: dict[str, Any]) -> tuple[Floats, Floats, Any]:
    """The grid's axes, and which of its nodes lie near a station."""
    tree, random = KDTree(stations[:2].T), np.random.default_rng(0)
    # Between pairs of stations lies the survey itself, whatever its outline.
    between = stations[:2, random.integers(0, stations.shape[1], (2, 2000))].mean(1).T
    usual = max(float(np.median(tree.query(between)[0])), station_spacing(stations) / 3)
    cell = flags["cell_size"] = flags["cell_size"] or float(f"{usual:.2g}")
    reach = flags["max_distance"] = flags["max_distance"] or max(
        float(f"{_REACH * usual:.2g}"), cell
    )
    count = (np.ptp(stations[:2], axis=1) / cell + 2).prod()
    require_memory(700 * count, f"A grid of {count:,.0f} nodes", "Give --cell-size in metres.")
    east, north = (
        cell * np.arange(np.floor(p.min() / cell), np.ceil(p.max() / cell) + 1)
        for p in stations[:2]
    )
    places = np.stack(np.meshgrid(east, north), -1)
    near = np.isfinite(tree.query(places, distance_upper_bound=reach, workers=-1)[0])
    if not near.any():
        raise ValueError("No node lies near a station. Raise --max-distance, which is in metres.")
    return east, north, near


def grid_file(run: Run, flags: dict[str, Any]) -> None:
    for name in ("cell_size", "max_distance", "sigma"):
        require_level(spelled(name), flags[name])
    require_finite("--at-height", flags["at_height"] or 0)
    kind = flags["format"] or "netcdf"
    names = {name: name + SUFFIXES[kind][0] for name in ("field", *(f"d_{d}" for d in _DIRECTIONS))}
    options = {name: flags[name] for name in ("crs", "bouguer_density", "decimal", "line")}
    read = read_readings(flags["file"], columns_of(flags), **options)
    run.reserve([*names.values(), "approximation.nc", "grid.png"], [flags["file"]])
    say(f"Read {len(read.rows):,} stations from {flags['file'].name}.")
    run.note(*read.notes)
    stations, data = (
        np.array(read.rows[["easting", "northing", "height"]], float).T,
        read.rows["value"].to_numpy(),
    )
    if as_line(stations):
        raise ValueError(
            "The stations lie on one line, which gives no map. Use `jaxfield transform`."
        )
    east, north, near = _nodes(stations, flags)
    if flags["at_height"] is None:
        flags["at_height"] = float(np.ceil(stations[2].mean()))
    run.note(
        f"The grid has {len(east)} × {len(north)} nodes, {flags['cell_size']:g} m apart, at height "
        f"{flags['at_height']:g} m. It is blank beyond {flags['max_distance']:g} m from a station."
    )
    run.lap("read")

    with progress() as report:
        field = fields.approximate(
            stations,
            data,
            flags["sigma"] or read.rows.get("sigma"),
            kernel=flags["kernel"],
            depths=flags["depth"] or None,
            lines=read.rows.get("line"),
            callback=report,
        )
        run.lap("fit")
        report("predicting")
        nodes = (*(axis[near] for axis in np.meshgrid(east, north)), flags["at_height"])
        unit = flags["units"] or UNITS.get(read.kind or "")
        grids = {}
        for name, derivative in zip(names, [(), *_DIRECTIONS], strict=True):
            values = np.full(near.shape, np.nan)
            values[near] = field.predict(nodes, derivative)
            units = f"{unit or 'grid units'}/m" if derivative else unit
            grids[name] = to_array(Raster(values, east, north, read.crs, "m", name, units))
        run.lap("predict")
        report("control")
        control = (
            fields.three_step_control(field, held_out=flags["held_out"])
            if flags["control"]
            else None
        )
        run.lap("control")
    heights = ", ".join(f"{height:,.0f}" for height in field.carriers.heights)
    run.note(
        f"Carriers at heights {heights} m leave an RMS of {field.residual.std():.3g}, with noise "
        f"of {np.median(field.sigma):.3g}."
    )
    if control:
        run.note(
            f"Held out, the {flags['held_out']} fifth of the data is missed by "
            f"{control.held_out[0]:.3g} RMS, and then its better half by {control.held_out[1]:.3g}."
        )

    with run.writing(
        inputs={"file": flags["file"], "stations": len(data)},
        settings=settings_of(flags) | {"crs": read.crs},
        misfit=np.mean((field.residual / field.sigma) ** 2),
        converged=field.converged,
        carriers=vars(field.carriers),
        control=control and control._asdict(),
    ) as folder:
        for name, file in names.items():
            io.write_grid(folder / file, grids[name], format=kind)
        io.write_approximation(folder / "approximation.nc", field, crs=read.crs)
        titles = f"At height {flags['at_height']:g} m", *(f"Derivative {d}" for d in _DIRECTIONS)
        maps = dict(zip(titles, grids.values(), strict=True))
        plot.grids(maps, title=flags["file"].name).savefig(folder / "grid.png")
