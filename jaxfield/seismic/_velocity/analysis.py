"""From the shots of a line to RMS velocities and a stack."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d

from jaxfield import inverse
from jaxfield._checks import require_level, require_whole
from jaxfield._types import Floats, Report
from jaxfield._workflow import workflow
from jaxfield.findings import Code, Finding, WithFindings
from jaxfield.seismic._arguments import as_line_of_traces, unreported
from jaxfield.seismic._judging import OfRocks, implausible, unfinished, warned
from jaxfield.seismic._velocity import moveout
from jaxfield.seismic._velocity.focusing import at_reach, refine_velocity
from jaxfield.seismic._velocity.model import VelocityModel, as_model, spaced, tabulated
from jaxfield.seismic._velocity.picking import pick_velocity
from jaxfield.seismic._velocity.prestack import migrate_gathers
from jaxfield.seismic._velocity.sorting import Gathers, sort_by_midpoint

_TRIED = 120
_NEIGHBOURS = 2  # midpoints on each side, whose semblances are averaged
_SMOOTHING = 40  # picks are averaged over this part of the trace
_LEAST_INTERVAL = 0.5  # of the RMS velocity
_WEAK = 0.2  # semblance
_STANDING_OUT = 0.2, 0.4  # by which a peak exceeds the rest: at a high fold, and at a low one
_SCATTER = 0.1  # of picked velocities, as the flanks of diffractions cause it
_INTERVALS = 8


@dataclasses.dataclass(frozen=True, eq=False)
class VelocityAnalysis(WithFindings):
    """What `analyse_velocity` returns. A place is a midpoint at which velocities were found.

    Attributes:
        model: The RMS velocities, with x counted from the first midpoint. `plan_migration` and
            `jaxfield.io.write_velocity` take it.
        stack: `[midpoint, time]`; migrated in time, if that was asked for.
        midpoints: Their positions along the line, in metres.
        dx: The distance between them, in metres.
        places: The index of each place's midpoint.
        rms: `[place, time]`: the RMS velocity at every sample, in m/s.
        velocities: Those that were scanned, in m/s.
        semblance: `[place, velocity, time]`, from 0 to 1.
        gathers: `[place, offset, time]`, after moveout. Right velocities make their events flat.
        fit: The refinement, or `None` if there was none.
        notes: What was found and what was assumed, in sentences. The `findings` are among them.
    """

    model: VelocityModel
    stack: Floats
    midpoints: Floats
    dx: float
    places: Any
    rms: Floats
    velocities: Floats
    semblance: Floats
    gathers: Floats
    fit: inverse.Fit | None
    notes: tuple[str, ...]


def _possible(rms: Any) -> Floats:
    """Raised where it falls too fast for Dix's formula."""
    rms = np.array(rms)
    for k in range(1, rms.shape[-1]):
        least = rms[:, k - 1] * math.sqrt((k + _LEAST_INTERVAL**2) / (k + 1))
        rms[:, k] = np.maximum(rms[:, k], least)
    return rms


def _interval_findings(picked: Floats, rms: Floats, times: Floats, scatter: float) -> list[Finding]:
    """Dix's formula magnifies every wiggle, so it is taken over a few long intervals."""
    findings, falls = [], 1 - picked / _possible(picked)
    if falls.max() > scatter:
        sentence = (
            f"At {times[falls.max(0).argmax()]:.3g} s the RMS velocity is {falls.max():.0%} below "
            "what the velocities above it allow: Dix's formula gives no real interval velocity, "
            "or a very low one. Picks are raised to that limit."
        )
        remedy = "Look for multiples in the semblance, and raise the low end of `scan`."
        findings.append(Finding(Code.LAYERS_CROSS, sentence, remedy))
    rows = spaced(len(times), _INTERVALS + 1)
    squares = np.diff(rms[:, rows] ** 2 * times[rows]) / np.diff(times[rows])
    remedy = "Look at the semblance, check the offsets' unit, and narrow `scan`."
    intervals = np.sqrt(squares[squares > 0])
    return findings + implausible("The interval velocity", intervals, OfRocks.VELOCITY, remedy)


def _places(gathers: Gathers, dx: float, count: int | None) -> Any:
    """Spread evenly over the midpoints of nearly full fold; by default half a spread apart."""
    fold = (gathers.index >= 0).sum(1)
    full = np.flatnonzero(fold >= 0.7 * fold.max())
    count = min(count or math.ceil(2 * dx * len(full) / abs(gathers.offsets).max()), len(full))
    return full[((np.arange(count) + 0.5) * len(full) / count).astype(int)]


class _Line(NamedTuple):
    """The gathers, and the steps that an analysis repeats on them."""

    gathers: Gathers
    x: Floats
    times: Floats
    dt: float
    places: Any
    tried: Floats
    stretch: float

    @property
    def near(self) -> Any:
        steps = np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
        return (self.places[:, None] + steps).clip(0, len(self.x) - 1)

    def scan(self, data: Floats, report: Report, applied: Floats | None = None) -> Floats:
        panels = []
        for number, rows in enumerate(self.near, 1):
            report(f"Semblance {number} of {len(self.places)}")
            given = data[rows], self.gathers.offsets[rows], self.tried, self.dt
            earlier = None if applied is None else applied[rows]
            panels.append(
                np.mean(moveout.semblance(*given, stretch=self.stretch, applied=earlier), 0)
            )
        return np.array(panels)

    def pick(self, panels: Floats) -> Floats:
        picks = np.asarray(pick_velocity(panels, self.tried, self.dt))
        size = max(len(self.times) // _SMOOTHING, 1)
        return uniform_filter1d(picks, size, mode="nearest")

    def everywhere(self, model: VelocityModel) -> Floats:
        shape = len(self.x), len(self.times)
        return np.broadcast_to(model.rms(self.x, self.dt, len(self.times)), shape)

    def correct(self, rms: Floats) -> tuple[Floats, Floats]:
        """All gathers after moveout, and the velocity at each."""
        functions = tuple((self.times, row) for row in rms)
        field = self.everywhere(VelocityModel("rms", self.x[self.places], functions))
        each = inverse.batched(
            lambda g, o, v: moveout.normal_moveout(g, o, v, self.dt, stretch=self.stretch), chunk=16
        )
        return np.asarray(each(self.gathers.traces, self.gathers.offsets, field)), field

    def flatness(self) -> Callable[..., Any]:
        return jax.tree_util.Partial(
            lambda g, o, v: moveout.flatness(g, o, v[:, None], self.dt, stretch=self.stretch),
            self.gathers.traces[self.near],
            self.gathers.offsets[self.near],
        )

    def doubts(self, panels: Floats, rms: Floats) -> Iterator[Finding]:
        rows = np.searchsorted(self.tried, rms).clip(0, _TRIED - 1)
        along, usual = np.take_along_axis(panels, rows[:, None], 1)[:, 0], np.median(panels, 1)
        # Few live traces, or offsets too short for any moveout, raise it at all velocities.
        if along.max() < _WEAK or not (along - usual > np.clip(3 * usual, *_STANDING_OUT)).any():
            sentence = "The semblance is weak along the picks, or as strong at other velocities."
            yield Finding(Code.UNDETERMINED, sentence, "Look at it, and check the geometry.")
        if (rms <= self.tried[1]).any() or (rms >= self.tried[-2]).any():
            yield Finding(
                Code.AT_BOUND,
                f"The picks touch the scan's end: they run from {rms.min():,.0f} to "
                f"{rms.max():,.0f} m/s.",
                "Look at the semblance, and see `scan`.",
            )


@workflow(
    instead="`jaxfield.seismic.semblance`, `jaxfield.seismic.normal_moveout` and "
    "`jaxfield.seismic.stack`"
)
def analyse_velocity(
    traces: ArrayLike,
    source_x: ArrayLike,
    receiver_x: ArrayLike,
    dt: float,
    *,
    velocity: float | VelocityModel | None = None,
    scan: tuple[float, float] = (1200.0, 6000.0),
    places: int | None = None,
    knots: int = 6,
    max_steps: int = 30,
    migrate: bool = False,
    gain: float = 1.0,
    stretch: float = 0.5,
    bin_size: float | None = None,
    callback: Report | None = None,
) -> VelocityAnalysis:
    """RMS velocities and a stack from the shots of a line, as `jaxfield velocity` finds them.

    It sorts the traces into midpoint gathers, scans the semblance at some of them, picks the
    strongest path, refines the picks until the gathers are flattest, and stacks. It warns if the
    semblance is weak, or the picks touch an end of the scan.

    Args:
        traces: `[trace, time]` from time zero, in any order.
        source_x: Each trace's source, in metres along the line. `jaxfield.io.straight_line` gives
            it from the headers.
        receiver_x: Each trace's receiver, likewise.
        dt: The sample interval, in seconds.
        velocity: A start in place of the picks: a number in m/s, or a `VelocityModel`.
        scan: The lowest and the highest RMS velocity to try, in m/s.
        places: At how many midpoints to find a function. By default they lie about half the
            longest offset apart.
        knots: How many values down each function the refinement adjusts.
        max_steps: Of the refinement; 0 for none.
        migrate: Migrate the gathers before stacking, and pick again on them. That frees the
            velocities of the bias of diffractions.
        gain: The traces are multiplied by time to this power first.
        stretch: Samples that moveout stretches by more than this share are muted.
        bin_size: The distance between midpoints in metres; half the receivers' by default.
        callback: Called with a few words on the progress.

    Returns:
        The velocities and the stack, with the semblance and the gathers to judge them by.
    """
    (rows, notes), report = as_line_of_traces("traces", traces, dt), callback or unreported
    require_level("stretch", stretch)
    if np.shape(scan) != (2,) or not 0 < scan[0] < scan[1] < math.inf:
        raise ValueError(f"scan must be two velocities above zero, ascending; not {scan}.")
    require_whole("places", 1 if places is None else places, 1)
    require_whole("max_steps", max_steps, 0)
    gained = np.asarray(moveout.gain(rows, dt, gain))
    gathers = sort_by_midpoint(gained, source_x, receiver_x, bin_size=bin_size)
    x, fold = gathers.midpoints - gathers.midpoints[0], (gathers.index >= 0).sum(1).max()
    if fold < 3:
        raise ValueError(
            f"A midpoint has {fold} trace(s) at most. Give more shots, or a larger `bin_size`."
        )
    if not np.ptp(abs(gathers.offsets)):
        raise ValueError("The offsets do not vary. For a stack, use `focus_diffractions`.")
    dx, times = float(x[1]) if len(x) > 1 else 1.0, dt * np.arange(rows.shape[1], dtype=np.float64)
    start = None if velocity is None else as_model(velocity, x[-1])
    centres, tried = _places(gathers, dx, places), np.geomspace(*scan, _TRIED)
    line = _Line(gathers, x, times, dt, centres, tried, stretch)

    panels, fit = line.scan(gathers.traces, report), None
    picked = line.pick(panels) if start is None else line.everywhere(start)[centres]
    rms = _possible(picked) if start is None else picked
    if max_steps:
        report("Refining")
        shape = len(centres), knots
        fit = refine_velocity(line.flatness(), rms, shape, alpha=0.01, max_steps=max_steps)
        notes += [*unfinished(fit), *at_reach(rms, fit.params)]
        rms = _possible(fit.params)
    moved, field = line.correct(rms)
    if migrate:
        report("Migrating before stack")
        migrated = np.asarray(migrate_gathers(moved, gathers.offsets, field, dt, dx))
        rms = _possible(picked := line.pick(panels := line.scan(migrated, report, field)))
        moved, field = line.correct(rms)
        report("Migrating with the residual velocity")
        moved = np.where(moved != 0, migrate_gathers(moved, gathers.offsets, field, dt, dx), 0)
    notes += warned(*line.doubts(panels, rms))
    notes += _interval_findings(picked, rms, times, _SCATTER if start is None or migrate else 0.01)
    return VelocityAnalysis(
        model=tabulated("rms", x[centres], times, rms),
        stack=np.asarray(moveout.stack(moved)),
        midpoints=gathers.midpoints,
        dx=dx,
        places=centres,
        rms=rms,
        velocities=tried,
        semblance=panels,
        gathers=moved[centres],
        fit=fit,
        notes=(f"{len(x):,} midpoints, {dx:.4g} m apart, with a fold of up to {fold}.", *notes),
    )
