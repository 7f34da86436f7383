"""`jaxfield migrate`: read, migrate, write."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from jaxfield import io, plot, seismic, signal
from jaxfield._checks import require_level
from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield.cli.shared import positions as positions
from jaxfield.cli.shared import sections as sections
from jaxfield.cli.shared.console import progress
from jaxfield.cli.shared.run import Run
from jaxfield.cli.shared.traces import read_input, summary_of
from jaxfield.seismic._geometry import usual_step
from jaxfield.seismic._waves.medium import one_way

_LEAD = 1.2  # periods of a Ricker wavelet before its peak
_MOST_DEPTHS = 30_000


class _Plan(NamedTuple):
    velocity: Floats  # [depth] or [x, depth]
    steps: tuple[float, float, float]  # dt, dx, dz
    method: Any


def _plan(
    run: Run, flags: dict[str, Any], samples: Floats, dt: float, dx: float, count: int
) -> _Plan:
    for name in ("dz", "depth", "frequency"):
        require_level(f"--{name}", flags[name])
    model, x = sections.velocity_model(flags), dx * np.arange(count)
    sections.require_cover(model, x[-1])
    top = sections.top_frequency(run, samples, dt, flags["max_frequency"])
    depth = flags["depth"] or model.depth_at(dt * samples.shape[1])
    slowest = float(model.in_depth(x, depth / 200, 200).min())
    dz = flags["dz"] or float(f"{slowest / (6 * top):.1g}")
    if dz > slowest / (4 * 0.8 * top):
        run.note(
            f"Warning: a step of {dz:g} m in depth aliases all above {slowest / (4 * dz):.0f} Hz. "
            f"Use --dz {slowest / (4 * top):.2g}, or a lower --max-frequency."
        )
    depths = max(math.ceil(depth / dz), 2)
    if depths > _MOST_DEPTHS:
        raise ValueError(
            f"That is {depths:,} depths, over {_MOST_DEPTHS:,}. Check --dz and --depth."
        )
    require_memory(200 * count * (depths + samples.shape[1]), "The image", "Use a larger --dz.")
    velocity = model.in_depth(x, dz, depths)
    if velocity.ndim == 2 and not np.ptp(velocity, axis=0).any():
        velocity = velocity[0]
    name = method = flags["method"]
    if name != "arcs":
        options = {key: flags[key] for key in ("viscosity", "dip_filter")}
        method = one_way(seismic.OneWay(name, top, **options), velocity)
        name = str(method.equation)
    flags |= {"method": name, "dx": dx, "dz": dz, "depth": depths * dz, "max_frequency": top}
    run.note(
        f"Method {name}: {count:,} traces {dx:.4g} m apart, and {depths:,} depths {dz:g} m apart, "
        f"at {velocity.min():,.0f} to {velocity.max():,.0f} m/s."
    )
    return _Plan(velocity, (dt, dx, dz), method)


def _stacked(run: Run, flags: dict[str, Any], section: Floats, plan: _Plan) -> tuple[Any, Any]:
    """The image, and the share of the data's energy that a fit leaves."""
    sections.note_aliasing(run, section, plan.steps[1], plan.velocity.min(), flags["max_frequency"])
    arguments = section, plan.velocity, *plan.steps
    with progress() as report:
        report("Migrating")
        if not flags["least_squares"]:
            return np.asarray(seismic.migrate(*arguments, method=plan.method)), None
        fit = seismic.least_squares_migration(
            *arguments, method=plan.method, sigma=section.std(), max_steps=flags["least_squares"]
        )
        run.note(f"The image leaves {float(fit.misfit):.1%} of the traces' energy unexplained.")
        return np.asarray(fit.params), float(fit.misfit)


def _spread(values: Floats, places: Floats, width: int) -> Floats:
    """Each trace shared between its two nearest nodes."""
    return np.maximum(1 - abs(np.arange(width)[:, None] - places), 0) @ values


def _shots(run: Run, flags: dict[str, Any], samples: Floats, nodes: Floats, plan: _Plan) -> Floats:
    """`nodes` is `[source or receiver, trace]`, in cells. Each shot gets a window of one width."""
    if flags["least_squares"] or plan.method == "arcs":
        raise ValueError(
            "--least-squares and arcs take a stack. Make one with `jaxfield velocity`."
        )
    dt, count = plan.steps[0], int(np.ceil(nodes.max() - 1e-6)) + 1
    frequency = flags["frequency"] = flags["frequency"] or sections.peak_frequency(samples, dt)
    run.note(
        f"The source is taken as a Ricker wavelet of {frequency:.3g} Hz that peaks at time zero."
    )
    lead = min(math.ceil(_LEAD / frequency / dt), samples.shape[1])
    wavelet = np.pad(signal.ricker(frequency, dt, 2 * lead + 1), (0, samples.shape[1]))
    # A wave from one trace gains 45° as it spreads, which zero-phase reflections must not lose.
    wavelet = (wavelet + np.asarray(signal.hilbert_transform(wavelet))) / math.sqrt(2)
    wavelet = wavelet[None, : lead + samples.shape[1]]
    shots = [np.flatnonzero(nodes[0].round(2) == place) for place in np.unique(nodes[0].round(2))]
    width = min(int(1.5 * max(np.ptp(nodes[:, rows]) for rows in shots)) + 8, count)
    image, cover = np.zeros((count, plan.velocity.shape[-1])), np.zeros((count, 1))
    with progress() as report:
        for number, rows in enumerate(shots, 1):
            report(f"Shot {number} of {len(shots)}")
            middle = (nodes[:, rows].min() + nodes[:, rows].max()) / 2
            first = int(np.clip(round(middle - width / 2), 0, count - width))
            source, receivers = nodes[:, rows] - first
            window = slice(first, first + width)
            image[window] += seismic.migrate_shots(
                _spread(np.pad(samples[rows], [(0, 0), (lead, 0)]), receivers, width),
                _spread(wavelet, source[:1], width),
                plan.velocity[window] if plan.velocity.ndim == 2 else plan.velocity,
                *plan.steps,
                method=plan.method,
                condition=flags["condition"],
            )
            cover[window] += 1
    return image / np.maximum(cover, 1) if flags["condition"] == "ratio" else image


def migrate_file(run: Run, flags: dict[str, Any]) -> None:
    names = ["migrated.sgy", "depth.sgy", "migrate.png"]
    run.reserve(names, [flags["file"], sections.velocity_file(flags)])
    with run.noting_warnings():
        traces = read_input(run, flags)
        samples, dt, misfit = sections.from_time_zero(traces), traces.dt, None
        if is_shots := positions.has_offsets(traces):
            require_level("--dx", flags["dx"])
            line = positions.as_line(run, traces)
            dx = flags["dx"] or usual_step(line.receiver, line.source.round(2))
            if not dx:
                raise ValueError("The offsets vary, but no shot has two receivers. Give --dx.")
            start = min(line.source.min(), line.receiver.min())
            nodes = (np.array(line[:2]) - start) / dx
            plan = _plan(run, flags, samples, dt, dx, int(np.ceil(nodes.max() - 1e-6)) + 1)
            run.lap("read")
            image = _shots(run, flags, samples, nodes, plan)
        else:
            plan = _plan(
                run, flags, samples, dt, positions.trace_spacing(traces, flags["dx"]), len(samples)
            )
            run.lap("read")
            image, misfit = _stacked(run, flags, samples, plan)
    (_, dx, dz), velocity = plan.steps, np.broadcast_to(plan.velocity, image.shape)
    in_time = np.asarray(seismic.depth_to_time(image, velocity, dt, dz, samples.shape[1]))
    run.lap("migrate")

    if is_shots:
        result = positions.traces_at(in_time, dt, line, start + dx * np.arange(len(image)))
    else:
        result = sections.on_own_times(in_time, traces)
    text = f"C 1 DEPTH IMAGE: ONE MILLISECOND STANDS FOR ONE METRE. STEP {dz:g} M"
    in_depth = dataclasses.replace(result, samples=image, dt=dz / 1e3, t0=0.0, text=text)
    panels = ({} if is_shots else {"Input": samples}) | {"Migrated": in_time}
    images = {"In depth": image} | ({"Velocity": velocity} if np.ptp(velocity) > 1e-3 else {})
    with run.writing(**summary_of(flags, traces), misfit=misfit, converged=True) as folder:
        io.write_traces(folder / names[0], result)
        io.write_traces(folder / names[1], in_depth)
        figure = plot.sections(
            dx, in_time=panels, dt=dt, in_depth=images, dz=dz, title=flags["file"].name
        )
        figure.savefig(folder / names[2])
