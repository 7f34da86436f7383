"""Conversion by Wiener filters between the traces of a row, which the other rows give.

All is for one frequency. Each stack comes with the weight that a clean head wave would have in it.
"""

from functools import partial

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._fourier import squared_size
from jaxfield._tracing.slopes import root
from jaxfield._windows import sliding_windows
from jaxfield.seismic._head_waves.lines import Lines, take
from jaxfield.signal._arrays import epsilon, ratio, resized

_DOUBT = 4  # paths, at which a filter counts about half
Stack = tuple[Array, Array]


def _moved(rows: Array, distance: Array | int) -> Array:
    origins = jnp.arange(rows.shape[1]) - distance
    return jnp.where((origins >= 0) & (origins < rows.shape[1]), jnp.roll(rows, distance, 1), 0)


def _trust(paths: Array) -> Array:
    return jnp.maximum(paths - 1, 0) / (paths + _DOUBT)


def pair_terms(rows: Array, live: Array, distance: Array | int) -> list[Array]:
    """The cross-spectrum with the trace that far before, the two powers, and whether both live."""
    before, both = _moved(rows, distance), live * _moved(live, distance)
    return [before.conj() * rows, both * squared_size(before), both * squared_size(rows), both]


def _filter(lines: Lines, rows: Array, live: Array, distance: Array | int) -> Stack:
    """From `distance` places before, without the row's own pair; and the share that it passes."""
    cross, before, here, paths = (
        take(lines.by_column(term).sum(1), lines.columns) - term
        for term in pair_terms(rows, live, distance)
    )
    trust = jnp.where((before > 0) & (here > 0), _trust(paths), 0)
    return trust * ratio(cross, before), trust * root(
        jnp.clip(ratio(squared_size(cross), before * here), 0, 1)
    )


def _chained(step: int, filter: Array, own: Array, gathered: Array) -> Array:
    """`out[k] = gathered[k] + filter[k] * (own + out)[k - step]`."""
    width = own.shape[1]
    groups = -(-width // step)

    def advance(carried: Array, group: Array) -> tuple[Array, Array]:
        out = group[2] + group[0] * carried
        return group[1] + out, out

    parts = resized(jnp.stack([filter, own, gathered]), groups * step)
    parts = jnp.moveaxis(parts.reshape(3, len(own), groups, step), 2, 0)
    out = lax.scan(advance, jnp.zeros_like(parts[0, 0]), parts)[1]
    return jnp.moveaxis(out, 0, 1).reshape(len(own), -1)[:, :width]


def one_channel(step: int, lines: Lines, spectrum: Array, is_live: Array) -> Stack:
    """Traces nearer than `step` are converted in parallel, and such groups one after another."""
    rows, live = lines.rows(spectrum), lines.rows(is_live)
    step = min(step, rows.shape[1])

    def from_side(sign: int) -> Stack:
        def add(stack: Stack, distance: Array) -> tuple[Stack, None]:
            filter, share = _filter(lines, rows, live, distance)
            return (
                stack[0] + filter * _moved(rows, distance),
                stack[1] + share * _moved(live, distance),
            ), None

        stack = lax.scan(add, (0 * rows, 0 * live), sign * jnp.arange(1, step))[0]
        if step == rows.shape[1]:
            return stack
        pairs = zip(_filter(lines, rows, live, sign * step), (rows, live), stack, strict=True)
        total, weight = (
            _chained(step, *(p[:, ::sign] for p in parts))[:, ::sign] for parts in pairs
        )
        return total, weight

    total, weight = (
        lines.per_trace(a + b) for a, b in zip(from_side(1), from_side(-1), strict=True)
    )
    return total, weight


def several_channels(channels: int, lines: Lines, spectrum: Array, is_live: Array) -> Stack:
    """Each trace from its nearest `channels` at once.

    The inverse of a run of columns' cross-spectra holds the filters to each from all the others.
    """
    rows, live = lines.rows(spectrum), lines.rows(is_live)
    width = rows.shape[1]
    size = min(channels + 1, width)

    def runs(values: Array) -> Array:
        windows = sliding_windows(resized(values, width + size - 1), width)
        return lines.by_column(jnp.moveaxis(windows, 0, -1))

    is_whole = runs(live).prod(-1)
    x, paths = runs(rows) * is_whole[..., None], is_whole.sum(1)
    cross = x.conj().mT @ x
    # What does not fit rank one is noise. It damps the more, the fewer the paths.
    total = jnp.trace(cross, 0, 1, 2).real
    noise = (total - root(squared_size(cross).sum((1, 2)))) / jnp.maximum(paths, 1)
    damping = jnp.where(total > 0, noise + epsilon(total) ** 0.6 * total, 1)
    inverse = jnp.linalg.inv(cross + damping[:, None, None] * jnp.eye(size, dtype=x.dtype))
    pull = x @ inverse
    # By Sherman and Morrison, as if the row itself were left out
    rest = 1 - (pull * x.conj()).real.sum(-1, keepdims=True)
    predicted = x - ratio(
        pull, rest * jnp.diagonal(inverse, 0, 1, 2).real[:, None] + squared_size(pull)
    )

    row, place = jnp.divmod(lines.places, width)
    first, last = live.argmax(1), width - 1 - live[:, ::-1].argmax(1)
    start = jnp.clip(jnp.clip(place - size // 2, first[row], last[row] - size + 1), 0, place)
    column, slot = lines.columns[row, start], lines.slots[row, start]
    is_used = is_whole[column, slot] * live[row, start] * (place - start < size)
    weight = (size - 1) * _trust(jnp.maximum(paths[column] - 1, 0)) * is_used
    return weight * predicted[column, slot, jnp.minimum(place - start, size - 1)], weight


def stacked(
    method: str,
    channels: int,
    has_gaps: bool,
    both: tuple[Lines, Lines],
    spectrum: Array,
    is_live: Array,
) -> Array:
    """Each trace with all that its source's line and its receiver's convert to it."""

    def over_both_lines(convert: partial[Stack], values: Array, live: Array) -> Stack:
        first, second = (convert(lines, values, live) for lines in both)
        weight = live + first[1] + second[1]
        return ratio(values + first[0] + second[0], weight), weight

    steps = {"serial": 1, "combined": channels, "multichannel": channels, "parallel": len(spectrum)}
    if method != "multichannel" or has_gaps:
        estimate, weight = over_both_lines(partial(one_channel, steps[method]), spectrum, is_live)
        if method != "multichannel":
            return estimate
        spectrum, is_live = jnp.where(is_live > 0, spectrum, estimate), jnp.sign(weight)
    return over_both_lines(partial(several_channels, channels), spectrum, is_live)[0]
