"""`jaxfield separate`: each method's flags, turned into a call of the library."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
import typer

import jaxfield as jf
from jaxfield.cli.shared.console import progress
from jaxfield.cli.shared.declaring import ABOVE_ZERO, Number, flag, flag_group, is_given, spelled
from jaxfield.cli.shared.grids import AngleFlags, GridFlags, Job, LinesFlag, within
from jaxfield.cli.shared.ranges import ranges
from jaxfield.cli.shared.run import Run

_FIELD = ("inclination", "declination")
Method = Literal[
    "robust-trend", "trend", "interpolation", "continuation", "low-pass", "mean", "ring",
    "components", "bodies", "correlation", "sources", "sweeping", "split",
]  # fmt: skip


def _of(text: str, **options: Any) -> Any:
    return flag("Of each method", text, **options)


@flag_group
class Flags(AngleFlags, LinesFlag, GridFlags):
    method: Annotated[Method, typer.Option(help="How the regional field is found.")] = (
        "robust-trend"
    )
    degree: Annotated[
        int | None, _of("Of the polynomial: trends, interpolation, bodies, correlation, sweeping.")
    ] = None
    exclude: Annotated[
        list[str] | None,
        _of(
            "interpolation: a local anomaly, in the grid's coordinates; repeat it.",
            metavar="W/E/S/N",
        ),
    ] = None
    upward: Annotated[Number, _of("continuation: the height, in metres."), ABOVE_ZERO] = None
    wavelength: Annotated[Number, _of("low-pass: the cut, in metres."), ABOVE_ZERO] = None
    radius: Annotated[Number, _of("mean, ring: in metres."), ABOVE_ZERO] = None
    count: Annotated[int | None, _of("components, sources: how many, or the most.", min=1)] = None
    model: Annotated[Path | None, _of("bodies: a TOML file. Densities marked free are fitted.")] = (
        None
    )
    wells: Annotated[Path | None, _of("correlation: a table of places and their depth.")] = None
    noise: Annotated[Number, _of("sources: the data's RMS error.")] = None
    regional_depth: Annotated[Number, _of("sources: deeper ones are regional, in metres.")] = None
    box: Annotated[
        list[str] | None,
        _of(
            "sweeping: around a body, in metres; repeat it. A profile's has no S/N.",
            metavar="W/E/S/N/BOTTOM/TOP",
        ),
    ] = None
    at: Annotated[Number, _of("split: the x between a profile's two bodies.")] = None


class _Job(Job):
    def __init__(self, flags: Flags, run: Run) -> None:
        super().__init__(flags, run)
        self.flags = flags
        self.taken: dict[str, float] = {}  # the defaults that the method needed


class _Found(NamedTuple):
    grids: dict[str, Any]  # in the input's unit, unless they are labelled
    report: dict[str, Any] = {}  # noqa: RUF012
    tables: dict[str, Any] = {}  # noqa: RUF012


def _given(job: _Job, name: str, default: Any) -> Any:
    if is_given(job.flags, name):
        return getattr(job.flags, name)
    job.run.note(f"Took {spelled(name)} {default:g}.")
    job.taken[name] = default
    return default


def _needed(job: _Job) -> Any:
    """The value of the flag that this method cannot do without."""
    return getattr(job.flags, str(_METHODS[job.flags.method].needs))


def _scale(job: _Job, name: str, share: float) -> float:
    """A length that by default is a share of the grid."""
    width = np.prod(np.multiply(job.spacing, job.grid.shape)) ** (1 / job.grid.ndim)
    return _given(job, name, float(f"{share * width:.2g}"))


def _stations(job: _Job, *, placed: bool = False) -> tuple[Any, ...]:
    """In metres. If bodies are `placed` among them, they are the grid's own coordinates."""
    if job.in_degrees and placed:
        raise ValueError("This method places bodies in metres. Resample the grid with --project.")
    return jf.fields.node_coordinates(job.grid)


def _is_magnetic(job: _Job) -> bool:
    return job.flags.has_main_field or job.meaning.quantity.kind == "magnetic"


def _unit_size(job: _Job) -> float:
    """In mGal or nT, for the methods that model the field and so have to know what it is."""
    quantity, text = job.meaning.quantity, job.meaning.unit
    if quantity not in ("g_z", "total_field", "reduced_to_pole", "unknown"):
        raise ValueError(
            f"--method {job.flags.method} takes g_z or the total field, not {quantity.in_words}. "
            "If the file is wrong, give --quantity and --units."
        )
    unit = jf.io.parse_unit(text or "mGal")
    if unit is None or unit.quantity not in ("gravity", "magnetic"):
        raise ValueError(f"The values are in {text!r}, which is no unit of a field. Give --units.")
    if quantity == "g_z" and job.flags.has_main_field:
        raise ValueError("The grid holds gravity. Leave out the main field, or give --quantity.")
    if job.meaning.heights is None:
        job.run.note("The grid is taken to lie at height 0 (see --height).")
    return unit.factor


def _direction(job: _Job) -> tuple[float, float] | None:
    if _is_magnetic(job):
        return job.direction(job.flags)
    job.run.note("The data are taken as gravity. For magnetic data, give the main field.")
    return None


def _regional(job: _Job, values: Any, **report: Any) -> _Found:
    return _Found({"regional": values, "local": job.grid.to_numpy() - np.asarray(values)}, report)


def _trend(job: _Job) -> _Found:
    free = np.ones(job.grid.shape, bool)
    numbered = job.grid.copy(data=np.arange(free.size).reshape(free.shape))
    for box in job.flags.exclude or []:
        free.flat[within(numbered, box, "exclude").to_numpy()] = False
    options = {"robust": job.flags.method == "robust-trend", "where": free}
    found = jf.fields.separate_trend(_stations(job), job.grid, _given(job, "degree", 2), **options)  # type: ignore[arg-type]
    return _regional(job, found.regional)


def _continuation(job: _Job) -> _Found:
    higher = jf.fields.continue_field(job.grid, job.spacing, _scale(job, "upward", 1 / 20))
    return _regional(job, higher)


def _low_pass(job: _Job) -> _Found:
    job.require_resolved("wavelength", job.flags.wavelength)
    response = jf.fields.responses.low_pass(_scale(job, "wavelength", 1 / 3), 4)
    return _regional(job, jf.fields.transform(job.grid, job.spacing, response))


def _window(job: _Job) -> _Found:
    build = jf.fields.stencils.mean if job.flags.method == "mean" else jf.fields.stencils.ring_mean
    radius = _scale(job, "radius", 1 / 10)
    if radius > max(np.multiply(job.spacing, job.grid.shape)):
        raise ValueError("--radius is wider than the grid. Give it in metres.")
    stencil = build(job.spacing, radius, profile=job.grid.ndim == 1)
    return _regional(job, jf.fields.apply_stencil(job.grid, stencil))


def _components(job: _Job) -> _Found:
    lines = job.flags.lines or "east"
    job.run.note(f"The profiles run {lines} (see --lines).")
    return _regional(
        job, jf.fields.separate_components(job.grid, _given(job, "count", 1), lines=lines).regional
    )


def _scaled(body: jf.forward.Body, properties: set[str], factor: float) -> jf.forward.Body:
    parts = dict(body)
    for key in properties & set(body):
        parts[key] = body[key] * (np.array([factor, 1, 1]) if key == "remanence" else factor)
    return jf.forward.Body(body.shape, **parts)


def _bodies(job: _Job) -> _Found:
    model, main_field = jf.io.read_bodies(_needed(job)), None
    has_density = any("density" in body for body in model.bodies.values())
    size, is_gravity = _unit_size(job), job.meaning.quantity.kind == "gravity"
    is_magnetic = _is_magnetic(job) or not (has_density or is_gravity)
    if is_magnetic:
        if not model.main_field:
            raise ValueError("For magnetic data, the model needs a [field] table.")
        main_field = dict(model.main_field)
        job.require_vertical_if_reduced(main_field["inclination"])
        # The model's own azimuth serves a profile that does not know where it runs.
        if job.grid.ndim == 2 or job.meaning.true_north or job.flags.azimuth is not None:
            main_field["azimuth"] = 90 - job.turn(job.flags.azimuth)
    if not job.meaning.unit:
        job.run.note(f"The data are taken as {'nT' if is_magnetic else 'mGal'} (see --units).")
    own = {"susceptibility", "remanence"} if is_magnetic else {"density"}
    bodies = {name: body for name, body in model.bodies.items() if own & set(body)}
    fitted = [n for n in bodies if any(np.any(model.free[n].get(key, False)) for key in own)]
    if not bodies:
        raise ValueError(f"No body of the model has a {' or a '.join(sorted(own))}.")
    found = jf.fields.separate_bodies(
        _stations(job, placed=True),
        job.grid.to_numpy() * size,
        bodies,
        fitted,
        trend=job.flags.degree,
        main_field=main_field,
    )
    job.run.note(
        *(f"{name!r} fits with {f:.3g} times its property." for name, f in found.factors.items())
    )
    scaled = {
        name: _scaled(body, own, float(found.factors.get(name, 1))) for name, body in bodies.items()
    }
    job.run.note(*found.findings, *jf.fields.check_bodies(_stations(job), scaled))
    return _regional(job, found.regional / size, factors=found.factors)


def _correlation(job: _Job) -> _Found:
    grid = job.grid
    places, depths = jf.io.read_wells(_needed(job), grid=grid)
    nodes, usable = jf.fields.nearest_nodes(grid, places)
    if not usable.any():
        raise ValueError("No well lies on the grid. Put both in one coordinate system.")
    if not usable.all():
        job.run.note(f"Left out {(~usable).sum()} well(s) outside the grid or in its gaps.")
    found = jf.fields.separate_by_correlation(
        _stations(job),
        grid.to_numpy(),
        nodes,
        depths[usable],
        job.flags.degree,
    )
    job.run.note(
        f"Degree {found.degree}: the wells predict each other to {found.depth_error:.3g} m RMS.",
        *found.findings,
    )
    result = _regional(job, found.regional, degree=found.degree, depth_error=found.depth_error)
    depth = job.like(found.depth).assign_attrs(units="m", quantity="depth")
    return result._replace(
        grids=result.grids | {"depth": depth.drop_vars("upward", errors="ignore")}
    )


def _sources(job: _Job) -> _Found:
    size = _unit_size(job)
    stations, direction, most = (
        _stations(job, placed=True),
        _direction(job),
        _given(job, "count", 8),
    )
    with progress() as report:
        found = jf.fields.separate_by_sources(
            stations,
            job.grid.to_numpy(),
            job.flags.noise,
            regional_depth=job.flags.regional_depth,
            max_sources=most,
            field_direction=direction,
            callback=lambda count, rms: report(f"{count} source(s)   RMS {rms:.3g}"),
        )
    job.run.note(*found.notes)
    names = [
        f"{axis}_{end}" for end in ("start", "end") for axis in ("easting", "northing", "upward")
    ]
    strengths = ["mass"] if direction is None else ["moment_east", "moment_north", "moment_up"]
    table: dict[str, Any] = dict(zip(names, found.ends.reshape(-1, 6).T, strict=True))
    table["regional"] = found.is_regional
    table |= zip(strengths, size * found.strengths.reshape(-1, len(strengths)).T, strict=True)
    misfit = job.flags.noise and (found.rms / job.flags.noise) ** 2
    result = _regional(job, found.regional, converged=found.converged, misfit=misfit)
    return result._replace(tables={"sources.csv": table})


def _sweeping(job: _Job) -> _Found:
    _unit_size(job)
    is_map = job.grid.ndim == 2
    layout = "W/E/S/N/BOTTOM/TOP" if is_map else "W/E/BOTTOM/TOP"
    boxes = [np.ravel(ranges(text, layout, "box")) for text in _needed(job)]
    stations = _stations(job, placed=True)
    for box in boxes:
        for sides, along in zip(box.reshape(-1, 2)[:-1], stations, strict=False):
            if max(sides[0] - along.max(), along.min() - sides[1]) > np.ptp(along):
                raise ValueError(
                    f"--box is in metres, and {sides[0]:,.0f} to {sides[1]:,.0f} lies far off the "
                    f"grid's {along.min():,.0f} to {along.max():,.0f} m."
                )
    contours = boxes if is_map else [box[[[0, 2], [1, 2], [1, 3], [0, 3]]] for box in boxes]
    found = jf.fields.separate_by_sweeping(
        stations,
        job.grid.to_numpy(),
        contours,
        trend=_given(job, "degree", 0),
        field_direction=_direction(job),
    )
    job.run.note(f"The boxes leave an RMS of {np.nanstd(found.residual):.3g}.", *found.findings)
    parts = {f"box_{number}": part for number, part in enumerate(found.parts, 1)}
    return _Found(parts | {"trend": found.trend, "residual": found.residual})


def _split(job: _Job) -> _Found:
    if job.grid.ndim != 1:
        raise ValueError("--method split takes a profile. For a grid, use --method sweeping.")
    left, right = jf.fields.split_profile(job.grid, job.spacing, _needed(job))
    return _Found({"left": left.to_numpy(), "right": right.to_numpy()})


class _Method(NamedTuple):
    separate: Callable[[_Job], _Found]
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
    "bodies": _Method(_bodies, ("degree",), "model"),
    "correlation": _Method(_correlation, ("degree",), "wells"),
    "sources": _Method(_sources, ("count", "noise", "regional_depth", *_FIELD)),
    "sweeping": _Method(_sweeping, ("degree", *_FIELD), "box"),
    "split": _Method(_split, (), "at"),
}


def _checked(flags: Flags) -> _Method:
    method = _METHODS[flags.method]
    for name in (name for name, value in vars(flags).items() if value is not None):
        users = [key for key, each in _METHODS.items() if name in (*each.flags, each.needs)]
        if users and flags.method not in users:
            raise ValueError(f"{spelled(name)} needs --method {' or '.join(users)}.")
    if method.needs and getattr(flags, method.needs) is None:
        raise ValueError(f"--method {flags.method} needs {spelled(method.needs)}.")
    return method


def execute(flags: Flags, run: Run) -> None:
    method = _checked(flags)
    job = _Job(flags, run)
    inputs = flags.model, flags.wells
    job.reserve([], ["separation.png"], inputs)
    found = method.separate(job)
    job.reserve(list(found.grids), list(found.tables), inputs)
    grids = {name: v if name == "depth" else job.like(v) for name, v in found.grids.items()}
    run.lap("separate")
    with run.writing(
        **job.summary(**job.taken), **{"misfit": None, "converged": True} | found.report
    ) as folder:
        job.write(folder, grids)
        for name, table in found.tables.items():
            jf.io.write_table(folder / name, table, meaning=job.in_metres())
        maps = {"Input": job.grid} | {n.replace("_", " ").capitalize(): g for n, g in grids.items()}
        title = f"{flags.file.name}: {flags.method}"
        jf.plot.grids(maps, title=title).savefig(folder / "separation.png")
