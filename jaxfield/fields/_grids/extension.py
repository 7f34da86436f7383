"""A grid made ready for filters: less its trend, with gaps filled and edges extended."""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._tracing.slopes import divided
from jaxfield.fields._grids.changes import SAME
from jaxfield.fields._grids.gaps import filled
from jaxfield.fields._grids.grid import Grid, as_nodes

_SLOPE_REACH = 6  # cells, over which an edge's slope carries on into the padding


class Prepared(NamedTuple):
    anomaly: Array  # without the trend, and without gaps
    known: Array
    level: Array  # of the trend, at the first node
    slopes: Array  # per node, along each axis

    def trend(self, margins: tuple[int, ...] | None = None) -> Array:
        """On the nodes, and on `margins` more to each side."""
        return _plane(self.level, self.slopes, self.anomaly.shape, margins)

    def masked(self, values: Array) -> Array:
        return jnp.where(self.known, values, jnp.nan)


def _plane(
    level: Array, slopes: Array, shape: tuple[int, ...], margins: tuple[int, ...] | None = None
) -> Array:
    margins = margins or (0,) * len(shape)
    size = tuple(n + 2 * margin for n, margin in zip(shape, margins, strict=True))
    return level + sum(
        slopes[axis] * (lax.broadcasted_iota(level.dtype, size, axis) - margin)
        for axis, margin in enumerate(margins)
    )


def _rim(known: Array, may_have_gaps: bool) -> list[Array]:
    """The indices of the first and last known node of each row and column."""
    ends = []
    for axis, count in enumerate(known.shape):
        others = [jnp.arange(n) for a, n in enumerate(known.shape) if a != axis]
        first: Any = known.argmax(axis) if may_have_gaps else 0
        last: Any = count - 1 - (jnp.flip(known, axis).argmax(axis) if may_have_gaps else 0)
        for end in (first, last):
            indices = [*others[:axis], jnp.atleast_1d(end), *others[axis:]]
            ends.append(jnp.stack(jnp.broadcast_arrays(*indices)))
    return list(jnp.concatenate(ends, 1))


def _rim_plane(values: Array, known: Array, may_have_gaps: bool) -> tuple[Array, Array]:
    """A plane through all nodes would take up part of the anomalies."""
    rim = tuple(_rim(known, may_have_gaps))
    weights = known[rim].astype(values.dtype)
    weights, places = weights / weights.sum(), jnp.stack(rim).astype(values.dtype)
    middle, mean = places @ weights, values[rim] @ weights
    offsets = places - middle[:, None]
    # The trace of damping leaves a single line of data level across itself.
    spread = (offsets * weights[None]) @ offsets.T + 1e-9 * jnp.eye(len(rim), dtype=values.dtype)
    slopes = jnp.linalg.solve(spread, offsets @ (weights * (values[rim] - mean)))
    return mean - slopes @ middle, slopes


@partial(jax.jit, static_argnums=(1, 2))
def _prepare(values: Array, detrend: bool, may_have_gaps: bool) -> Prepared:
    known = jnp.isfinite(values)
    values = jnp.where(known, values, 0)
    level, slopes = jnp.zeros((), values.dtype), jnp.zeros(values.ndim, values.dtype)
    if detrend:
        level, slopes = _rim_plane(values, known, may_have_gaps)
        values = jnp.where(known, values - _plane(level, slopes, values.shape), 0)
    return Prepared(filled(values, known) if may_have_gaps else values, known, level, slopes)


def prepare(grid: Grid, detrend: bool = True) -> Prepared:
    return _prepare(grid.values, detrend, grid.may_have_gaps)


def _carried_on(edge: Array, distance: Any) -> Array:
    """`[distance, node]`: each scale along the edge fades over a distance of its own size.

    Carried on unchanged, the edge's noise would become long stripes.
    """
    widths = _SLOPE_REACH / 2 * 3.0 ** np.arange(max(math.log(len(edge) / 8, 3), 1))
    k = np.pi * np.arange(len(edge) + 1) / len(edge)
    blurs = np.exp(-(np.outer([0, *widths], k) ** 2) / 2)
    mirrored = jnp.fft.rfft(jnp.concatenate([edge, edge[::-1]]))
    blurred = jnp.fft.irfft(mirrored[None] * blurs.astype(mirrored.dtype))[:, : len(edge)]
    scales = -jnp.diff(blurred, axis=0, append=0 * blurred[:1])
    fades = np.exp(-(np.outer(distance, 1 / np.array([*2 * widths, np.inf])) ** 2))
    return fades.astype(edge.dtype) @ scales


def _beyond(inward: Array, count: int, noise: Array | None) -> Array:
    """Outward from the edge at index 0: its value and slope, which fade to zero."""
    distance = np.arange(1, count + 1)
    near = min(count, len(inward) - 1, 4 * _SLOPE_REACH)

    def along(weights: Any) -> Array:
        return jnp.asarray(weights, inward.dtype).reshape(-1, *[1] * (inward.ndim - 1))

    reach = min(_SLOPE_REACH, (near + 1) / 3)
    slope = (inward[:1] - inward[1 : near + 1]) * along(np.exp(-((distance[:near] / reach) ** 2)))
    slope = jnp.pad(slope, [(0, count - near), (0, 0)][: inward.ndim])
    edge = _carried_on(inward[0], distance) if inward.ndim == 2 else inward[:1]
    beyond = (edge + slope) * along(np.cos(np.pi / 2 * distance / (count + 1)) ** 2)
    if noise is None:
        return beyond
    power = (inward[:_SLOPE_REACH] ** 2).mean() + jnp.finfo(inward.dtype).tiny ** 0.4
    return beyond / (1 + jnp.minimum(divided((2 * noise) ** 2, power), 1e4) ** 2)


def extension(anomaly: Array, size: tuple[int, ...], noise: Array | None = None) -> list[Array]:
    """The western padding, the middle and the eastern padding of a larger grid.

    Given the `noise`, an edge that holds nothing else is not carried on.
    """
    inside, depth = middle(anomaly.shape, size), 4 * _SLOPE_REACH + 1

    def sides(first: Array, last: Array, axis: int) -> tuple[Array, Array]:
        before, after = inside[axis].start, size[axis] - inside[axis].stop
        return _beyond(first, before, noise)[::-1], _beyond(last[::-1], after, noise)

    south, north = sides(anomaly[:depth], anomaly[-depth:], 0)
    if anomaly.ndim == 1:
        return [south, anomaly, north]
    columns = jnp.concatenate([south, anomaly, north])
    west, east = sides(columns[:, :depth].T, columns[:, -depth:].T, 1)
    return [west.T, columns, east.T]


def extend(anomaly: Array, size: tuple[int, ...]) -> Array:
    """The grid in the middle of a larger one; `middle` cuts it out again."""
    return jnp.concatenate(extension(anomaly, size), -1)


def middle(shape: tuple[int, ...], size: tuple[int, ...]) -> tuple[slice, ...]:
    return tuple(slice((m - n) // 2, (m - n) // 2 + n) for n, m in zip(shape, size, strict=True))


def fill_gaps(grid: Any) -> Any:
    """The profile or grid with its NaNs filled smoothly, as every transform does first.

    >>> fill_gaps([0, 1, np.nan, np.nan, 4, 5]).round(6).tolist()
    [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]
    """
    given = as_nodes(grid)
    ready = prepare(given)
    whole = jnp.where(ready.known, given.values, ready.anomaly + ready.trend())
    return given.labelled(whole, SAME)
