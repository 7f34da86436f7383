"""The grid, the band and the method of a migration, chosen from the data."""

import dataclasses
import math

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_choice, require_finite, require_level
from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.findings import Code, Finding, WithFindings
from jaxfield.seismic._arguments import as_line_of_traces
from jaxfield.seismic._bandwidth import top_frequency, warn_of_aliasing
from jaxfield.seismic._geometry import usual_step
from jaxfield.seismic._judging import given_velocities, warned
from jaxfield.seismic._velocity.model import VelocityModel, as_model, slowest
from jaxfield.seismic._waves.medium import EQUATIONS, OneWay, one_way

_MOST_DEPTHS = 30_000


@dataclasses.dataclass(frozen=True, eq=False)
class MigrationPlan(WithFindings):
    """What `plan_migration` returns, and `migrate_line` takes.

    Attributes:
        velocity: Of the rock in m/s: `[depth]`, or `[x, depth]` if it varies along the line.
        dt: The sample interval, in seconds.
        dx: The distance between the image's traces, in metres.
        dz: The distance between its depths, which start at zero, in metres.
        x: The image's traces along the line, in metres. For a stack they count from its first.
        method: For `migrate`: a `OneWay`, or `"arcs"`.
        max_frequency: The highest that is migrated, in Hz.
        source_x: For shots, each trace's source along the line in metres. Else `None`.
        receiver_x: For shots, each trace's receiver, likewise.
        notes: What was chosen, in sentences. The `findings` are among them.
    """

    velocity: Floats
    dt: float
    dx: float
    dz: float
    x: Floats
    method: OneWay | str
    max_frequency: float
    source_x: Floats | None
    receiver_x: Floats | None
    notes: tuple[str, ...]

    @property
    def method_name(self) -> str:
        """Such as `"phase_shift"`."""
        return self.method if isinstance(self.method, str) else str(self.method.equation)

    @property
    def depth(self) -> float:
        """Of the image's foot, in metres."""
        return self.velocity.shape[-1] * self.dz


def _shot_positions(source_x: ArrayLike | None, receiver_x: ArrayLike | None, count: int) -> Floats:
    if any(x is None or np.shape(x) != (count,) for x in (source_x, receiver_x)):
        raise ValueError(f"For shots, give a source_x and a receiver_x for each of {count} traces.")
    require_finite("source_x", source_x)
    require_finite("receiver_x", receiver_x)
    return np.array([source_x, receiver_x], float)


def _depth_step(given: float | None, speed: float, top: float) -> tuple[float, list[str]]:
    dz = given or float(f"{speed / (6 * top):.1g}")
    if dz > speed / (4 * 0.8 * top):
        sentence = f"A step of {dz:g} m in depth aliases all above {speed / (4 * dz):.0f} Hz."
        remedy = f"Use `dz={speed / (4 * top):.2g}`, or a lower `max_frequency`."
        return dz, warned(Finding(Code.ALIASING, sentence, remedy))
    return dz, []


@workflow()
def plan_migration(
    traces: ArrayLike,
    velocity: float | VelocityModel,
    dt: float,
    dx: float | None = None,
    *,
    source_x: ArrayLike | None = None,
    receiver_x: ArrayLike | None = None,
    method: str | None = None,
    dz: float | None = None,
    depth: float | None = None,
    max_frequency: float | None = None,
    viscosity: float = 0.0,
    dip_filter: float = 0.0,
) -> MigrationPlan:
    """Chooses the image's grid, the band and the method, as `jaxfield migrate` does.

    It is quick, and `migrate_line` then does the work. It warns if the step in depth is too
    coarse for the band, or the traces of a stack are aliased in space.

    Args:
        traces: From time zero: a stack `[x, time]`, or the shots of a line `[trace, time]`.
        velocity: A number in m/s, or a `VelocityModel` from `jaxfield.io.read_velocity` or
            `analyse_velocity`. Its x counts from the image's first trace.
        dt: The sample interval, in seconds.
        dx: The distance between traces, in metres. A stack needs it, and
            `jaxfield.io.trace_spacing` gives it from the headers. For shots it is the receivers'
            spacing by default.
        source_x: For shots, each trace's source in metres along the line.
            `jaxfield.io.straight_line` gives it from the headers.
        receiver_x: For shots, each trace's receiver, likewise.
        method: `"phase_shift"`, `"split_step"`, `"15"`, `"45"`, `"15_time"` or `"arcs"`. By default
            it is phase shift, or `"45"` where the velocity varies along the line.
        dz: The step in depth, in metres. By default it is fine enough for the band.
        depth: Of the image, in metres. By default it is as deep as the traces reach.
        max_frequency: The highest that is migrated, in Hz. By default it lies just above the
            traces' band.
        viscosity: Damps short waves, in metres. See `OneWay`.
        dip_filter: Damps steep dips, in 1/s. See `OneWay`.

    Returns:
        The plan, with the velocity on the image's grid.
    """
    rows, doubts = as_line_of_traces("traces", traces, dt)
    require_choice("method", method, (*EQUATIONS, "arcs", None))
    for name, value in (("dx", dx), ("dz", dz), ("depth", depth)):
        require_level(name, value)
    sources = receivers = None
    if source_x is not None or receiver_x is not None:
        sources, receivers = ends = _shot_positions(source_x, receiver_x, len(rows))
        if not (dx := dx or usual_step(receivers, sources.round(2))):
            raise ValueError("The offsets vary, but no shot has two receivers. Give `dx`.")
        first, count = ends.min(), math.ceil(np.ptp(ends) / dx - 1e-6) + 1
    elif dx is None:
        raise ValueError("Give `dx` for a stack, or `source_x` and `receiver_x` for shots.")
    else:
        first, count = 0.0, len(rows)
    require_memory(200 * count * rows.shape[1], "The image", "Check the positions, and `dx`.")
    x = dx * np.arange(count, dtype=np.float64)
    model, (top, band) = as_model(velocity, x[-1]), top_frequency(rows, dt, max_frequency)
    depth = depth or model.depth_at(dt * rows.shape[1])
    dz, coarse = _depth_step(dz, slowest(model, x, depth), top)
    if (depths := max(math.ceil(depth / dz), 2)) > _MOST_DEPTHS:
        raise ValueError(
            f"That is {depths:,} depths, over {_MOST_DEPTHS:,}. Check `dz` and `depth`."
        )
    require_memory(200 * count * (depths + rows.shape[1]), "The image", "Use a larger `dz`.")
    speeds = model.in_depth(x, dz, depths)
    if speeds.ndim == 2 and not np.ptp(speeds, axis=0).any():
        speeds = speeds[0]
    doubts += [*coarse, *given_velocities(speeds)]
    if sources is None:
        doubts += warn_of_aliasing(rows, dx, speeds.min(), top)
    scheme: OneWay | str = "arcs"
    if method != "arcs":
        scheme = one_way(OneWay(method, top, viscosity=viscosity, dip_filter=dip_filter), speeds)
    plan = MigrationPlan(speeds, dt, dx, dz, first + x, scheme, top, sources, receivers, ())
    chosen = (
        f"Method {plan.method_name}: {count:,} traces {dx:.4g} m apart, and {depths:,} depths "
        f"{dz:g} m apart, at {speeds.min():,.0f} to {speeds.max():,.0f} m/s."
    )
    return dataclasses.replace(plan, notes=(band, chosen, *doubts))
