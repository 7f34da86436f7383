"""The migration of a whole line, stacked or shot by shot."""

import dataclasses
import math

import numpy as np
from numpy.typing import ArrayLike

from jaxfield import signal
from jaxfield._checks import require_level, require_type, require_whole
from jaxfield._types import Floats, Report
from jaxfield._workflow import workflow
from jaxfield.findings import WithFindings
from jaxfield.seismic._arguments import as_line_of_traces, unreported
from jaxfield.seismic._bandwidth import peak_frequency
from jaxfield.seismic._imaging.least_squares import least_squares_migration
from jaxfield.seismic._imaging.plan import MigrationPlan
from jaxfield.seismic._imaging.shots import migrate_shots
from jaxfield.seismic._imaging.zero_offset import migrate
from jaxfield.seismic._velocity.conversion import depth_to_time

_LEAD = 1.2  # periods of a Ricker wavelet before its peak


@dataclasses.dataclass(frozen=True, eq=False)
class Migration(WithFindings):
    """What `migrate_line` returns. Its traces lie at the plan's `x`.

    Attributes:
        in_depth: The image `[x, depth]`, in steps of the plan's `dz`.
        in_time: The same `[x, time]`, at the input's times.
        misfit: After least squares, the share of the traces' energy that the image leaves
            unexplained. Else `None`.
        frequency: For shots, that of the source's wavelet in Hz, as given or as chosen.
        notes: What was found and what was assumed, in sentences. The `findings` are among them,
            with those of the plan.
    """

    in_depth: Floats
    in_time: Floats
    misfit: float | None
    frequency: float | None
    notes: tuple[str, ...]


def _spread(values: Floats, places: Floats, width: int) -> Floats:
    """Each trace shared between its two nearest nodes."""
    return np.maximum(1 - abs(np.arange(width)[:, None] - places), 0) @ values


def _source(frequency: float, dt: float, samples: int) -> tuple[Floats, int]:
    """One trace, and the samples by which it starts before time zero."""
    lead = min(math.ceil(_LEAD / frequency / dt), samples)
    wavelet = np.pad(signal.ricker(frequency, dt, 2 * lead + 1), (0, samples))
    # A wave from one trace gains 45° as it spreads, which zero-phase reflections must not lose.
    wavelet = (wavelet + np.asarray(signal.hilbert_transform(wavelet))) / math.sqrt(2)
    return wavelet[None, : lead + samples], lead


def _shot_by_shot(
    traces: Floats, plan: MigrationPlan, frequency: float, condition: str, report: Report
) -> Floats:
    """Each shot gets a window of one width, so that one shape is compiled."""
    nodes, count = (np.array([plan.source_x, plan.receiver_x]) - plan.x[0]) / plan.dx, len(plan.x)
    wavelet, lead = _source(frequency, plan.dt, traces.shape[1])
    shots = [np.flatnonzero(nodes[0].round(2) == place) for place in np.unique(nodes[0].round(2))]
    width = min(int(1.5 * max(np.ptp(nodes[:, rows]) for rows in shots)) + 8, count)
    image, cover = np.zeros((count, plan.velocity.shape[-1])), np.zeros((count, 1))
    for number, rows in enumerate(shots, 1):
        report(f"Shot {number} of {len(shots)}")
        middle = (nodes[:, rows].min() + nodes[:, rows].max()) / 2
        first = int(np.clip(round(middle - width / 2), 0, count - width))
        source, receivers = nodes[:, rows] - first
        window = slice(first, first + width)
        image[window] += migrate_shots(
            _spread(np.pad(traces[rows], [(0, 0), (lead, 0)]), receivers, width),
            _spread(wavelet, source[:1], width),
            plan.velocity[window] if plan.velocity.ndim == 2 else plan.velocity,
            plan.dt,
            plan.dx,
            plan.dz,
            method=plan.method,
            condition=condition,
        )
        cover[window] += 1
    return image / np.maximum(cover, 1) if condition == "ratio" else image


@workflow(instead="`jaxfield.seismic.migrate` or `jaxfield.seismic.migrate_shots`")
def migrate_line(
    traces: ArrayLike,
    plan: MigrationPlan,
    *,
    least_squares: int = 0,
    frequency: float | None = None,
    condition: str = "correlation",
    callback: Report | None = None,
) -> Migration:
    """The image of a stack or of a line of shots, as `jaxfield migrate` makes it.

    Args:
        traces: Those that the plan was made for, or others of the same layout.
        plan: From `plan_migration`.
        least_squares: For a stack, this many steps of least-squares migration; 0 for none.
        frequency: For shots, the peak frequency of the source in Hz. The source is taken as a
            Ricker wavelet that peaks at time zero, by default at the traces' own frequency.
        condition: For shots, the imaging condition: `"correlation"`, which is stable, or
            `"ratio"`, which gives reflection coefficients.
        callback: Called with a few words on the progress.

    Returns:
        The image, in depth and in time.

    >>> from jaxfield.seismic import plan_migration
    >>> x, t = 10.0 * np.arange(41)[:, None], 0.004 * np.arange(80)
    >>> diffraction = np.exp(-(((t - np.hypot(0.2, (x - 200) / 1000)) / 0.01) ** 2))
    >>> plan = plan_migration(diffraction, 2000, dt=0.004, dx=10, dz=5)
    >>> row, column = divmod(migrate_line(diffraction, plan).in_depth.argmax(), 64)
    >>> plan.x[row].item(), round(plan.dz * column.item(), -2)
    (200.0, 200)
    """
    require_type("plan", plan, MigrationPlan, "what plan_migration returns")
    (rows, _), report = as_line_of_traces("traces", traces, plan.dt), callback or unreported
    require_level("frequency", frequency)
    require_whole("least_squares", least_squares, 0)
    if len(rows) != (planned := len(plan.x if plan.source_x is None else plan.source_x)):
        raise ValueError(f"The plan is for {planned:,} traces, not {len(rows):,}. Make another.")
    arguments, misfit, notes = (rows, plan.velocity, plan.dt, plan.dx, plan.dz), None, []
    if plan.source_x is not None:
        if least_squares or plan.method == "arcs":
            raise ValueError(
                "`least_squares` and arcs take a stack. Make one with "
                "`jaxfield.seismic.analyse_velocity`."
            )
        frequency = frequency or peak_frequency(rows, plan.dt)
        notes.append(
            f"The source is taken as a Ricker wavelet of {frequency:.3g} Hz that peaks at "
            "time zero."
        )
        image = _shot_by_shot(rows, plan, frequency, condition, report)
    elif least_squares:
        report("Migrating")
        fit = least_squares_migration(
            *arguments, method=plan.method, sigma=rows.std(), max_steps=least_squares
        )
        image, misfit = np.asarray(fit.params), float(fit.misfit)
        notes.append(f"The image leaves {misfit:.1%} of the traces' energy unexplained.")
    else:
        report("Migrating")
        image = np.asarray(migrate(*arguments, method=plan.method))
    velocity = np.broadcast_to(plan.velocity, image.shape)
    in_time = np.asarray(depth_to_time(image, velocity, plan.dt, plan.dz, rows.shape[1]))
    return Migration(image, in_time, misfit, frequency, (*notes, *plan.findings))
