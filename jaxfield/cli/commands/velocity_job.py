"""`jaxfield velocity`: read, pick or focus, write."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from jaxfield import inverse, io, plot, seismic
from jaxfield._checks import require_level
from jaxfield._types import Floats
from jaxfield.cli.shared import positions as positions
from jaxfield.cli.shared import sections as sections
from jaxfield.cli.shared.console import progress
from jaxfield.cli.shared.flags import ranges
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.traces import read_input, summary_of
from jaxfield.io._tables.csv import write_csv

_TRIED = 120
_NEIGHBOURS = 2  # midpoints on each side, whose semblances are averaged
_ROWS = 40  # of each function in the table
_LEAST_INTERVAL = 0.5  # of the RMS velocity


class _Found(NamedTuple):
    table: pd.DataFrame
    traces: io.Traces
    figure: Figure
    fit: inverse.Fit | None


def _table(x: Floats, axis: Any, velocity: Any, names: tuple[str, str]) -> pd.DataFrame:
    rows = np.unique(np.linspace(0, len(axis) - 1, _ROWS).round().astype(int))
    columns = (
        np.repeat(x, len(rows)),
        np.tile(axis[rows], len(x)),
        np.asarray(velocity)[:, rows].ravel(),
    )
    return pd.DataFrame(dict(zip(("x (m)", *names), columns, strict=True)))


def _possible(rms: Any) -> Floats:
    """Raised where it falls too fast for Dix's formula."""
    rms = np.array(rms)
    for k in range(1, rms.shape[-1]):
        rms[:, k] = np.maximum(
            rms[:, k], rms[:, k - 1] * math.sqrt((k + _LEAST_INTERVAL**2) / (k + 1))
        )
    return rms


def _flatness(gathers: Any, offsets: Any, dt: float, stretch: float) -> Callable[..., Any]:
    return jax.tree_util.Partial(
        lambda g, o, v: seismic.flatness(g, o, v[:, None], dt, stretch=stretch), gathers, offsets
    )


def _from_gathers(
    run: Run, flags: dict[str, Any], traces: io.Traces, report: Callable[[str], None]
) -> _Found:
    require_level("--stretch", flags["stretch"])
    ((low, high),) = ranges(flags["scan"] or "1200/6000", "LOW/HIGH", "scan")
    require_level("--scan", low)
    line, dt, stretch = positions.as_line(run, traces), traces.dt, flags["stretch"]
    samples = np.asarray(seismic.gain(sections.from_time_zero(traces), dt, flags["gain"]))
    gathers = seismic.sort_by_midpoint(
        samples, line.source, line.receiver, bin_size=flags["bin_size"]
    )
    x, fold = gathers.midpoints - gathers.midpoints[0], (gathers.index >= 0).sum(1)
    if fold.max() < 3:
        raise ValueError(
            f"A midpoint has {fold.max()} trace(s) at most. Give more shots, or a larger "
            "--bin-size."
        )
    dx, count = float(x[1]) if len(x) > 1 else 1.0, samples.shape[1]
    run.note(f"{len(x):,} midpoints, {dx:.4g} m apart, with a fold of up to {fold.max()}.")
    full = np.flatnonzero(fold >= 0.7 * fold.max())
    places = flags["places"] or math.ceil(2 * dx * len(full) / abs(gathers.offsets).max())
    places = min(places, len(full))
    centres = full[((np.arange(places) + 0.5) * len(full) / places).astype(int)]
    near = (centres[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)).clip(0, len(x) - 1)
    tried, times, offsets = (
        np.geomspace(low, high, _TRIED),
        dt * np.arange(count, dtype=np.float64),
        gathers.offsets,
    )

    def scan(data: Floats, applied: Any = None) -> Floats:
        panels = []
        for number, rows in enumerate(near):
            report(f"Semblance {number + 1} of {places}")
            earlier = None if applied is None else applied[rows]
            found = seismic.semblance(
                data[rows], offsets[rows], tried, dt, stretch=stretch, applied=earlier
            )
            panels.append(np.mean(found, 0))
        return np.array(panels)

    def picked(panels: Floats) -> Floats:
        picks = np.asarray(seismic.pick_velocity(panels, tried, dt))
        return _possible(uniform_filter1d(picks, max(count // _ROWS, 1), mode="nearest"))

    def corrected(rms: Floats) -> tuple[Floats, Floats]:
        model = io.VelocityModel("rms", x[centres], tuple((times, row) for row in rms))
        field = np.broadcast_to(model.rms(x, dt, count), (len(x), count))
        moveout = inverse.batched(
            lambda g, o, v: seismic.normal_moveout(g, o, v, dt, stretch=stretch), chunk=16
        )
        return np.asarray(moveout(gathers.traces, offsets, field)), field

    panels, fit = scan(gathers.traces), None
    if flags["velocity"] is None:
        rms = picked(panels)
    else:
        sections.require_cover(start := sections.velocity_model(flags), x[-1])
        rms = np.broadcast_to(start.rms(x, dt, count), (len(x), count))[centres]
    if flags["max_steps"]:
        report("Refining")
        focus = _flatness(gathers.traces[near], offsets[near], dt, stretch)
        fit = seismic.refine_velocity(
            focus, rms, (places, flags["knots"]), alpha=0.01, max_steps=flags["max_steps"]
        )
        rms = _possible(fit.params)
    moved, field = corrected(rms)
    if flags["migrate"]:
        report("Migrating before stack")
        panels = scan(np.asarray(seismic.migrate_gathers(moved, offsets, field, dt, dx)), field)
        moved, field = corrected(rms := picked(panels))
        report("Migrating with the residual velocity")
        migrated = seismic.migrate_gathers(moved, offsets, field, dt, dx)
        moved = np.where(moved != 0, migrated, 0)
    along = np.take_along_axis(panels, np.searchsorted(tried, rms).clip(0, _TRIED - 1)[:, None], 1)
    if (rms <= tried[1]).any() or (rms >= tried[-2]).any() or along.max() < 0.2:
        run.note(
            "Warning: the semblance is weak, or the picks touch the scan's end. See the figure, "
            "and --scan."
        )
    stack, shown = np.asarray(seismic.stack(moved)), places // 2
    title = f"{flags['file'].name}, with the midpoint at {x[centres[shown]]:,.0f} m"
    figure = plot.velocity_analysis(
        panels[shown], tried, rms[shown], moved[centres[shown]], stack, dt, dx, title=title
    )
    table = _table(x[centres], times, rms, ("time (s)", "RMS velocity (m/s)"))
    return _Found(table, positions.traces_at(stack, dt, line, gathers.midpoints), figure, fit)


def _from_stack(
    run: Run, flags: dict[str, Any], traces: io.Traces, report: Callable[[str], None]
) -> _Found:
    if flags["velocity"] is None or not flags["max_steps"]:
        raise ValueError(
            "The offsets do not vary, so only diffractions tell the velocity. Give a start within "
            "about a tenth of it (--velocity), and some --max-steps."
        )
    section, dt = sections.from_time_zero(traces), traces.dt
    dx, model = positions.trace_spacing(traces, flags["dx"]), sections.velocity_model(flags)
    top, x = (
        sections.top_frequency(run, section, dt, flags["max_frequency"]),
        dx * np.arange(len(section)),
    )
    sections.require_cover(model, x[-1])
    depth = model.depth_at(dt * section.shape[1])
    dz = float(model.in_depth(x, depth / 200, 200).min()) / (4 * top)
    start, places = model.in_depth(x, dz, math.ceil(depth / dz)), flags["places"] or 1
    if places > 1:
        start = np.broadcast_to(start, (len(x), start.shape[-1]))
    sections.note_aliasing(run, section, dx, start.min(), top)

    def image(velocity: Any) -> Any:
        return seismic.migrate(section, velocity, dt, dx, dz, method=seismic.OneWay(None, top))

    report("Focusing the diffractions")
    knots = (places, flags["knots"])[-start.ndim :]
    fit = seismic.refine_velocity(
        lambda v: seismic.sharpness(image(v)), start, knots, alpha=1.0, max_steps=flags["max_steps"]
    )
    run.note(f"The image is {1 / float(fit.misfit):.2f} times as sharp as at the start.")
    images = {"At the start": image(start), "Focused": image(fit.params)}
    velocity = np.broadcast_to(fit.params, images["Focused"].shape)
    figure = plot.sections(
        dx, in_depth=images | {"Velocity": velocity}, dz=dz, title=flags["file"].name
    )
    rows = np.unique(
        np.linspace(0, len(x) - 1, _ROWS if start.ndim == 2 else 1).round().astype(int)
    )
    depths = dz * (np.arange(velocity.shape[1]) + 0.5)
    table = _table(x[rows], depths, velocity[rows], ("depth (m)", "velocity (m/s)"))
    in_time = seismic.depth_to_time(images["Focused"], velocity, dt, dz, section.shape[1])
    return _Found(table, sections.on_own_times(in_time, traces), figure, fit)


def analyse_file(run: Run, flags: dict[str, Any]) -> None:
    with run.noting_warnings(), progress() as report:
        traces = read_input(run, flags)
        is_gathers = positions.has_offsets(traces)
        name = "stack.sgy" if is_gathers and not flags["migrate"] else "migrated.sgy"
        run.reserve(
            ["velocity.csv", name, "velocity.png"], [flags["file"], sections.velocity_file(flags)]
        )
        run.lap("read")
        found = (_from_gathers if is_gathers else _from_stack)(run, flags, traces, report)
    run.lap("analyse")
    fit = found.fit
    with run.writing(
        **summary_of(flags, traces),
        misfit=None,
        converged=True if fit is None else fit.converged,
        focus=None if fit is None else fit.predicted,
    ) as folder:
        write_csv(folder / "velocity.csv", found.table, 7)
        io.write_traces(folder / name, found.traces)
        found.figure.savefig(folder / "velocity.png")
