"""Interval velocities from the diffractions in a stack."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfield import inverse
from jaxfield._checks import require_level, require_whole
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.findings import Code, Finding, WithFindings
from jaxfield.seismic._arguments import as_line_of_traces
from jaxfield.seismic._bandwidth import top_frequency, warn_of_aliasing
from jaxfield.seismic._imaging.zero_offset import migrate
from jaxfield.seismic._judging import given_velocities, unfinished
from jaxfield.seismic._velocity.conversion import depth_to_time
from jaxfield.seismic._velocity.focusing import at_reach, refine_velocity, sharpness
from jaxfield.seismic._velocity.model import VelocityModel, as_model, slowest, spaced, tabulated
from jaxfield.seismic._waves.medium import OneWay

_AS_SHARP = 0.9


@dataclasses.dataclass(frozen=True, eq=False)
class Focusing(WithFindings):
    """What `focus_diffractions` returns.

    Attributes:
        model: The interval velocities against depth, with x counted from the first trace.
            `plan_migration` and `jaxfield.io.write_velocity` take it.
        velocity: The same at every node of the image, `[x, depth]`, in m/s.
        dz: The distance between the image's depths, in metres.
        at_start: The image `[x, depth]` with the starting velocity.
        in_depth: The focused image, `[x, depth]`.
        in_time: The focused image at the section's times, `[x, time]`.
        fit: The search, whose `predicted` is the image's `sharpness`.
        notes: What was found and what was assumed, in sentences. The `findings` are among them.
    """

    model: VelocityModel
    velocity: Floats
    dz: float
    at_start: Floats
    in_depth: Floats
    in_time: Floats
    fit: inverse.Fit
    notes: tuple[str, ...]


@workflow(instead="`jaxfield.seismic.sharpness` of what `jaxfield.seismic.migrate` returns")
def focus_diffractions(
    section: ArrayLike,
    velocity: float | VelocityModel,
    dt: float,
    dx: float,
    *,
    places: int = 1,
    knots: int = 6,
    max_steps: int = 30,
    max_frequency: float | None = None,
) -> Focusing:
    """The velocity that collapses a stack's diffractions best, as `jaxfield velocity` finds it.

    Flat beds say nothing of velocity, so the section must hold diffractions.

    Args:
        section: A stacked or zero-offset section, `[x, time]` from time zero.
        velocity: A start within about a tenth of the truth: a number in m/s, or a `VelocityModel`.
        dt: The sample interval, in seconds.
        dx: The distance between traces, in metres.
        places: At how many places along the line the velocity is adjusted.
        knots: At how many depths it is adjusted.
        max_steps: Of the search.
        max_frequency: The highest that is migrated, in Hz. By default it lies just above the
            section's band.

    Returns:
        The velocity, and the images before and after.
    """
    rows, doubts = as_line_of_traces("section", section, dt)
    require_level("dx", dx)
    require_whole("places", places, 1)
    x = dx * np.arange(len(rows), dtype=np.float64)
    model, (top, band) = as_model(velocity, x[-1]), top_frequency(rows, dt, max_frequency)
    depth = model.depth_at(dt * rows.shape[1])
    dz = slowest(model, x, depth) / (4 * top)
    start = model.in_depth(x, dz, math.ceil(depth / dz))
    if places > 1:
        start = np.broadcast_to(start, (len(x), start.shape[-1]))
    doubts += warn_of_aliasing(rows, dx, start.min(), top)

    def image(speeds: Any) -> Any:
        return migrate(rows, speeds, dt, dx, dz, method=OneWay(None, top))

    shape = (places, knots)[-start.ndim :]
    fit = refine_velocity(lambda v: sharpness(image(v)), start, shape, alpha=1, max_steps=max_steps)
    focused = np.asarray(image(fit.params))
    found = np.broadcast_to(fit.params, focused.shape)
    doubts += [*unfinished(fit), *at_reach(start, fit.params), *given_velocities(found)]
    nearby = [float(sharpness(image(factor * fit.params))) for factor in (0.85, 1.15)]
    if (kept := np.mean(nearby) / float(fit.predicted)) > _AS_SHARP:
        sentence = (
            f"With velocities that are 15% off, the image keeps {kept:.0%} of its sharpness, so "
            "the section does not tell the velocity."
        )
        remedy = "It needs diffractions, and a `velocity` within about a tenth. Or use gathers."
        doubts.append(Finding(Code.UNDETERMINED, sentence, remedy))
    columns = spaced(len(x)) if start.ndim == 2 else [0]
    middles = dz * (np.arange(found.shape[1], dtype=np.float64) + 0.5)
    return Focusing(
        model=tabulated("depth", x[columns], middles, found[columns]),
        velocity=found,
        dz=dz,
        at_start=np.asarray(image(start)),
        in_depth=focused,
        in_time=np.asarray(depth_to_time(focused, found, dt, dz, rows.shape[1])),
        fit=fit,
        notes=(
            band,
            f"The image is {1 / float(fit.misfit):.2f} times as sharp as at the start.",
            *doubts,
        ),
    )
