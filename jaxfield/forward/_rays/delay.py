"""The path of least time from a station down to a refractor, and its derivatives."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfield._operator import mixing
from jaxfield._tracing.rules import WithRule
from jaxfield._tracing.slopes import magnitude, root

_FAN, _WIDEST, _ZOOMS = 33, 1.45, 4  # rays, radians from the vertical, and searches in turn
_RESOLUTION = 3e-3  # radians: several times the last search's step
_THIN = 0.2  # of a leg's depth


class Trip(NamedTuple):
    x: Array
    interfaces: Array  # down to the refractor
    slowness: Array
    station: Array
    sense: Array  # 1 toward positive x, or -1


def along(x: Array, heights: Array, slowness: Array, at: Array) -> Array:
    """The time along an interface from its first node. Beyond its ends it is level."""
    steps = magnitude(jnp.diff(x), jnp.diff(heights)) * (slowness[1:] + slowness[:-1]) / 2
    inside = jnp.interp(at, x, jnp.append(jnp.zeros(1, x.dtype), steps.cumsum()))
    before, beyond = jnp.where(at < x[0], at - x[0], 0), jnp.where(at > x[-1], at - x[-1], 0)
    return inside + slowness[0] * before + slowness[-1] * beyond


@WithRule
@mixing
def _places(trip: Trip) -> Array:
    """The x at which the path meets each interface, by fans of rays that narrow."""
    x, interfaces, slowness, station, sense = trip
    depths = jnp.stack([station[1] - jnp.interp(station[0], x, heights) for heights in interfaces])

    def legs(places: Array) -> list[Array]:
        """For candidates `[interface, ray]`, the times `[ray above, ray below]` in each layer."""
        above, times = station[:, None], []
        for layer, (at, heights) in enumerate(zip(places, interfaces, strict=True)):
            below = jnp.stack([at, jnp.interp(at, x, heights)])
            ends = (jnp.interp(points[0], x, slowness[layer]) for points in (above, below))
            length = magnitude(*(below[:, None] - above[..., None]))
            times.append(length * (next(ends)[:, None] + next(ends)) / 2)
            above = below
        times[-1] -= sense * along(x, interfaces[-1], slowness[len(interfaces)], places[-1])
        return times

    def places_at(angles: Array) -> Array:
        return station[0] + jnp.maximum(depths, 0)[:, None] * jnp.tan(angles)

    def zoom(best: Array, width: Array) -> tuple[Array, None]:
        fan = jnp.linspace(-1, 1, _FAN, dtype=x.dtype)
        angles = jnp.clip(best[:, None] + width * fan, -_WIDEST, _WIDEST)
        total, choices = jnp.zeros(1, x.dtype), []
        for times in legs(places_at(angles)):
            choices.append((total[:, None] + times).argmin(0))
            total = (total[:, None] + times).min(0)
        path = [total.argmin()]
        for choice in choices[:0:-1]:
            path.insert(0, choice[path[0]])
        return angles[jnp.arange(len(angles)), jnp.stack(path)], None

    widths = _WIDEST / 6.0 ** jnp.arange(_ZOOMS, dtype=x.dtype)
    angles = lax.scan(zoom, jnp.zeros_like(depths), widths)[0]
    return places_at(angles[:, None])[:, 0]


@mixing
def _time(trip: Trip, places: Array) -> tuple[Array, tuple[Array, Array]]:
    """Also which legs are thin, and how far each ends from where Snell's law would take it.

    A leg through a thin layer is too short to show its direction, so it takes that of Snell's law.
    """
    x, interfaces, slowness, station, sense = trip
    heights = jax.vmap(jnp.interp, (0, None, 0))(places, x, interfaces)
    points = jnp.concatenate([station[None], jnp.stack([places, heights], 1)])
    time = -sense * along(x, interfaces[-1], slowness[len(places)], places[-1])
    onward: Array | None = None
    marks: list[tuple[Array, Array]] = []
    for layer in reversed(range(len(places))):
        at, leg = places[layer], points[layer + 1] - points[layer]
        own = jnp.interp(points[layer : layer + 2, 0], x, slowness[layer]).mean()
        # On a node, the segment ahead counts.
        after = jnp.where(sense > 0, (x <= at).sum(), (x < at).sum())
        slope = jnp.pad(jnp.diff(interfaces[layer]) / jnp.diff(x), 1)[after]
        tangent, down = jnp.array([[1, slope], [slope, -1]], x.dtype) / jnp.sqrt(1 + slope**2)
        kept = (
            sense * jnp.interp(at, x, slowness[layer + 1]) if onward is None else onward @ tangent
        )
        bent = kept * tangent + root(jnp.maximum(own**2 - kept**2, 0)) * down
        miss = (leg[0] * bent[1] - leg[1] * bent[0]) / own
        length, depth = magnitude(*leg), magnitude(*(points[layer + 1] - station))
        is_thin = (length <= _THIN * depth) & (abs(miss) <= _RESOLUTION * depth) & (own > abs(kept))
        onward = jnp.where(is_thin, bent, own * leg / jnp.where(length > 0, length, 1))
        time += jnp.where(is_thin, bent @ leg, own * length)
        marks.insert(0, (is_thin, miss))
    are_thin, misses = map(jnp.stack, zip(*marks, strict=True))
    return time, (are_thin, misses)


@_places.defjvp
def _places_jvp(primals: tuple[Trip], tangents: tuple[Trip]) -> tuple[Array, Array]:
    # Only second derivatives of the time need it. A path that a node has caught stays there.
    (trip,), places = primals, _places(*primals)

    def conditions(trip: Trip, at: Array) -> Array:
        pull, (are_thin, misses) = jax.grad(_time, 1, has_aux=True)(trip, at)
        is_caught = abs(pull) > _RESOLUTION * trip.slowness[: len(at)].max(1)
        return jnp.where(are_thin, misses, jnp.where(is_caught, at - places, pull))

    _, push = jax.jvp(lambda trip: conditions(trip, places), primals, tangents)
    inverse = jnp.linalg.inv(jax.jacfwd(conditions, 1)(trip, places))
    return places, -jnp.where(jnp.isfinite(inverse), inverse, 0) @ push


@WithRule
def delay(trip: Trip) -> tuple[Array, Array]:
    """The least time down to the last interface, less `sense` times that along it; and where."""
    places = _places(trip)
    return _time(trip, places)[0], places[-1]


@delay.defjvp
def _delay_jvp(primals: tuple[Trip], tangents: tuple[Trip]) -> tuple[Any, Any]:
    # The time is least on this path, so its gradient is that of the path held fixed.
    places = _places(*primals)
    time, change = jax.jvp(lambda trip: _time(trip, places)[0], primals, tangents)
    return (time, places[-1]), (change, jnp.zeros_like(change))
