"""`jaxfield separate`: each method's flags, turned into a call of the library."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from jaxfield import fields, io, plot
from jaxfield._checks import require_level
from jaxfield.cli.shared.console import progress
from jaxfield.cli.shared.flags import ranges, spelled
from jaxfield.cli.shared.grids import Job, within
from jaxfield.cli.shared.run import Run
from jaxfield.fields._grids.labels import coordinate_steps, in_degrees, metres_per_unit
from jaxfield.io._tables.columns import unit_named
from jaxfield.io._tables.csv import write_csv
from jaxfield.io._wells.depths import read_wells

_FIELD = ("inclination", "declination", "height")


class _Found(NamedTuple):
    grids: dict[str, Any]  # in the input's unit, unless they are labelled
    report: dict[str, Any] = {}  # noqa: RUF012
    tables: dict[str, pd.DataFrame] = {}  # noqa: RUF012


def _given(job: Job, name: str, default: Any) -> Any:
    if job.flags[name] is None:
        job.run.note(f"Took {spelled(name)} {default:g}.")
        job.flags[name] = default
    return job.flags[name]


def _scale(job: Job, name: str, share: float) -> float:
    """A length that by default is a share of the grid."""
    require_level(spelled(name), job.flags[name])
    width = np.prod(np.multiply(job.spacing, job.grid.shape)) ** (1 / job.grid.ndim)
    return _given(job, name, float(f"{share * width:.2g}"))


def _stations(job: Job, *, placed: bool = False) -> tuple[Any, ...]:
    """In metres. If bodies are `placed` among them, they are the grid's own coordinates."""
    grid = job.grid
    if in_degrees(grid) and placed:
        raise ValueError("This method places bodies in metres. Resample the grid with --project.")
    lines = [
        step * np.arange(grid.sizes[dim])
        if in_degrees(grid)
        else grid[dim].to_numpy() * metres_per_unit(grid[dim])
        for dim, step in zip(grid.dims, job.spacing, strict=True)
    ]
    return *np.meshgrid(*lines[::-1]), job.flags["height"] or 0.0


def _is_magnetic(job: Job) -> bool:
    unit = unit_named(str(job.grid.attrs.get("units")))
    has_field = (job.flags["inclination"], job.flags["declination"]) != (None, None)
    return has_field or (unit is not None and unit.quantity == "magnetic")


def _direction(job: Job) -> tuple[float, float] | None:
    if _is_magnetic(job):
        return job.direction(job.flags["inclination"], job.flags["declination"])
    job.run.note("The data are taken as gravity. For magnetic data, give the main field.")
    return None


def _regional(job: Job, values: Any, **report: Any) -> _Found:
    return _Found({"regional": values, "local": job.grid.to_numpy() - np.asarray(values)}, report)


def _trend(job: Job) -> _Found:
    free = xr.ones_like(job.grid, bool)
    for box in job.flags["exclude"] or []:
        free.loc[within(job.grid, box, "exclude")] = False
    options = {"robust": job.flags["method"] == "robust-trend", "where": free.to_numpy()}
    found = fields.separate_trend(_stations(job), job.grid, _given(job, "degree", 2), **options)  # type: ignore[arg-type]
    return _regional(job, found.regional)


def _continuation(job: Job) -> _Found:
    return _regional(
        job, fields.continue_field(job.grid, job.spacing, _scale(job, "upward", 1 / 20))
    )


def _low_pass(job: Job) -> _Found:
    job.require_resolved("wavelength")
    response = fields.responses.low_pass(_scale(job, "wavelength", 1 / 3), 4)
    return _regional(job, fields.transform(job.grid, job.spacing, response))


def _window(job: Job) -> _Found:
    build = fields.stencils.mean if job.flags["method"] == "mean" else fields.stencils.ring_mean
    radius = _scale(job, "radius", 1 / 10)
    if radius > max(np.multiply(job.spacing, job.grid.shape)):
        raise ValueError("--radius is wider than the grid. Give it in metres.")
    stencil = build(job.spacing, radius, profile=job.grid.ndim == 1)
    return _regional(job, fields.apply_stencil(job.grid, stencil))


def _components(job: Job) -> _Found:
    lines = job.flags["lines"] or "east"
    job.run.note(f"The profiles run {lines} (see --lines).")
    return _regional(
        job, fields.separate_components(job.grid, _given(job, "count", 1), lines=lines).regional
    )


def _bodies(job: Job) -> _Found:
    model, main_field = io.read_bodies(job.flags["model"]), None
    has_density = any("density" in body for body in model.bodies.values())
    is_magnetic = _is_magnetic(job) or not has_density
    if is_magnetic:
        if not model.main_field:
            raise ValueError("For magnetic data, the model needs a [field] table.")
        main_field = dict(model.main_field)
        if job.grid.ndim == 2:
            turned = job.direction(main_field["inclination"], main_field["declination"])
            main_field["azimuth"] = 90 - (turned[1] - main_field["declination"])
    job.run.note(f"The data are taken as {'nT' if is_magnetic else 'mGal'} (see --units).")
    own = {"susceptibility", "remanence"} if is_magnetic else {"density"}
    bodies = {name: body for name, body in model.bodies.items() if own & set(body)}
    fitted = [n for n in bodies if any(np.any(model.free[n].get(key, False)) for key in own)]
    if not bodies:
        raise ValueError(f"No body of the model has a {' or a '.join(sorted(own))}.")
    found = fields.separate_bodies(
        _stations(job, placed=True),
        job.grid.to_numpy(),
        bodies,
        fitted,
        trend=job.flags["degree"],
        main_field=main_field,
    )
    job.run.note(
        *(f"{name!r} fits with {f:.3g} times its property." for name, f in found.factors.items())
    )
    return _regional(job, found.regional, factors=found.factors)


def _correlation(job: Job) -> _Found:
    grid = job.grid
    *places, depths = read_wells(job.flags["wells"], in_degrees(grid), grid.ndim)
    axes = zip(grid.dims, places[::-1], coordinate_steps(grid), strict=True)
    nodes = np.rint(
        [
            (place / (1 if in_degrees(grid) else metres_per_unit(grid[dim])) - float(grid[dim][0]))
            / step
            for dim, place, step in axes
        ]
    ).astype(int)
    usable: Any = ((nodes >= 0) & (nodes < np.array(grid.shape)[:, None])).all(0)
    usable[usable] = grid.notnull().to_numpy()[tuple(nodes[:, usable])]
    if not usable.any():
        raise ValueError("No well lies on the grid. Put both in one coordinate system.")
    if not usable.all():
        job.run.note(f"Left out {(~usable).sum()} well(s) outside the grid or in its gaps.")
    found = fields.separate_by_correlation(
        _stations(job),
        grid.to_numpy(),
        tuple(nodes[:, usable]),
        depths[usable],
        job.flags["degree"],
    )
    job.run.note(
        f"Degree {found.degree}: the wells predict each other to {found.depth_error:.3g} m RMS."
    )
    result = _regional(job, found.regional, degree=found.degree, depth_error=found.depth_error)
    return result._replace(grids=result.grids | {"depth": job.like(found.depth, "m")})


def _sources(job: Job) -> _Found:
    stations, direction, most = (
        _stations(job, placed=True),
        _direction(job),
        _given(job, "count", 8),
    )
    with progress() as report:
        found = fields.separate_by_sources(
            stations,
            job.grid.to_numpy(),
            job.flags["noise"],
            regional_depth=job.flags["regional_depth"],
            max_sources=most,
            field_direction=direction,
            callback=lambda count, rms: report(f"{count} source(s)   RMS {rms:.3g}"),
        )
    job.run.note(found.message)
    names = [
        f"{axis}_{end}" for end in ("start", "end") for axis in ("easting", "northing", "upward")
    ]
    table = pd.DataFrame(found.ends.reshape(-1, 6), columns=names).assign(
        regional=found.is_regional
    )
    strengths = ["mass"] if direction is None else ["moment_east", "moment_north", "moment_up"]
    table[strengths] = found.strengths.reshape(-1, len(strengths))
    misfit = job.flags["noise"] and (found.rms / job.flags["noise"]) ** 2
    result = _regional(job, found.regional, converged=found.converged, misfit=misfit)
    return result._replace(tables={"sources.csv": table})


def _sweeping(job: Job) -> _Found:
    is_map = job.grid.ndim == 2
    layout = "W/E/S/N/BOTTOM/TOP" if is_map else "W/E/BOTTOM/TOP"
    boxes = [np.ravel(ranges(text, layout, "box")) for text in job.flags["box"]]
    contours = boxes if is_map else [box[[[0, 2], [1, 2], [1, 3], [0, 3]]] for box in boxes]
    found = fields.separate_by_sweeping(
        _stations(job, placed=True),
        job.grid.to_numpy(),
        contours,
        trend=_given(job, "degree", 0),
        field_direction=_direction(job),
    )
    job.run.note(f"The boxes leave an RMS of {np.nanstd(found.residual):.3g}.")
    parts = {f"box_{number}": part for number, part in enumerate(found.parts, 1)}
    return _Found(parts | {"trend": found.trend, "residual": found.residual})


def _split(job: Job) -> _Found:
    if job.grid.ndim != 1:
        raise ValueError("--method split takes a profile. For a grid, use --method sweeping.")
    left, right = fields.split_profile(job.grid, job.spacing, job.flags["at"])
    return _Found({"left": left.to_numpy(), "right": right.to_numpy()})


class _Method(NamedTuple):
    separate: Callable[[Job], _Found]
    flags: tuple[str, ...]
    needs: str | None = None


_METHODS = {
    "robust-trend": _Method(_trend, ("degree",)),
    "trend": _Method(_trend, ("degree",)),
    "interpolation": _Method(_trend, ("degree",), "exclude"),
    "continuation": _Method(_continuation, ("upward",)),
    "low-pass": _Method(_low_pass, ("wavelength",)),
    "mean": _Method(_window, ("radius",)),
    "ring": _Method(_window, ("radius",)),
    "components": _Method(_components, ("count", "lines")),
    "bodies": _Method(_bodies, ("degree", "height"), "model"),
    "correlation": _Method(_correlation, ("degree",), "wells"),
    "sources": _Method(_sources, ("count", "noise", "regional_depth", *_FIELD)),
    "sweeping": _Method(_sweeping, ("degree", *_FIELD), "box"),
    "split": _Method(_split, (), "at"),
}


def _checked(flags: dict[str, Any]) -> _Method:
    method = _METHODS[flags["method"]]
    for name in (name for name, value in flags.items() if value is not None):
        users = [key for key, each in _METHODS.items() if name in (*each.flags, each.needs)]
        if users and flags["method"] not in users:
            raise ValueError(f"{spelled(name)} needs --method {' or '.join(users)}.")
    if method.needs and flags[method.needs] is None:
        raise ValueError(f"--method {flags['method']} needs {spelled(method.needs)}.")
    return method


def separate_file(run: Run, flags: dict[str, Any]) -> None:
    method = _checked(flags)
    job = Job(run, flags)
    inputs = flags["model"], flags["wells"]
    job.reserve([], ["separation.png"], inputs)
    found = method.separate(job)
    job.reserve(list(found.grids), list(found.tables), inputs)
    grids = {name: v if name == "depth" else job.like(v) for name, v in found.grids.items()}
    run.lap("separate")
    with run.writing(
        **job.summary(), **{"misfit": None, "converged": True} | found.report
    ) as folder:
        job.write(folder, grids)
        for name, table in found.tables.items():
            write_csv(folder / name, table)
        maps = {"Input": job.grid} | {n.replace("_", " ").capitalize(): g for n, g in grids.items()}
        title = f"{flags['file'].name}: {flags['method']}"
        plot.grids(maps, title=title).savefig(folder / "separation.png")
