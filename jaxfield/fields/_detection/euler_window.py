"""Euler's equation in one window, with what noise and other sources do to its depth."""

import itertools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._fourier import squared_size
from jaxfield._tracing.slopes import divided, magnitude
from jaxfield.fields._detection.euler_noise import Covariance, Covariances, spectra_of, through

_LINEAR = 0.03  # the power of the slopes along the strike over that across it
_WIDTH = 2.0  # of a window whose nodes are spread, in depths
_CHANCE = 2.0  # times the power that noise gives on average
_EDGE = 0.2  # of the depth, per share of blanks within two depths of the source
_PROBES = 12  # along each axis, that count those blanks
_DEGREES = 1, 2, 3  # of the background: the one that is used, and those that test it


class Solution(NamedTuple):
    place: Array  # in metres from the window's middle: along the axes and then upward
    constant: Array  # of the equation, over the source
    error: Array  # of the depth
    signal: Array  # the slopes' RMS over that of the noise's slopes, both less the background
    known: Array  # the share of the nodes


class _Equations(NamedTuple):
    """`place @ slopes + background = right`, one for each node."""

    slopes: Array  # `[axis, node]`: along the axes and then upward
    right: Array
    known: Array
    offsets: Array  # `[axis, node]`, in metres
    scale: Array  # by which the field was multiplied
    directions: Array  # `[unknown, axis]`, in which the source may move


class _Fit(NamedTuple):
    place: Array
    weights: Array  # `[axis, node]`: of each equation in the place
    basis: Array  # `[unknown, node]`, orthonormal: of the slopes, less the background
    misfit: Array  # the sum of squared residuals
    power: Array  # of the slopes, less the background


class _Noise(NamedTuple):
    """What noise is expected to give a fit."""

    bias: Array  # of the place
    variances: Array
    misfit: Array
    power: Array


def _free_directions(slopes: Array, index: Array) -> Array:
    """Over a dyke or a contact, the place along the strike is left out.

    Its column would hold nothing but noise and the body's changes along the strike, and those
    act as a change of the index.
    """
    every = jnp.eye(len(slopes), dtype=slopes.dtype)
    if len(slopes) == 2:
        return every
    (north, mixed), (_, east) = slopes[:2] @ slopes[:2].T
    total, spread = north + east, magnitude(north - east, 2 * mixed)
    is_linear = (total - spread < _LINEAR * (total + spread)) & (index <= 2) & (total > 1e-12)
    turn = jnp.arctan2(jnp.where(is_linear, 2 * mixed, 0), jnp.where(is_linear, north - east, 1))
    across = jnp.stack([jnp.cos(turn / 2), jnp.sin(turn / 2), 0 * turn])
    return jnp.stack([across, jnp.where(is_linear, 0, every[1]), every[2]])


def _cut(fields: Array, start: Array, nodes: Any) -> tuple[Array, Array]:
    """1 for each of these nodes that is known, else 0; and the fields there."""
    places = nodes + start[:, None].astype(np.int32)
    values, ends = fields[:, *places], np.array(fields.shape[1:], np.int32)[:, None]
    is_known = ((places >= 0) & (places < ends)).all(0) & jnp.isfinite(values[0])
    return is_known.astype(fields.dtype), jnp.where(is_known[None], values, 0)


def _equations(
    fields: Array, start: Array, steps: Array, index: Array, window: int, spread: Any
) -> _Equations:
    """Of a window whose nodes lie `spread` cells apart about the same middle."""
    axes, dtype = len(steps), fields.dtype
    nodes = np.indices((window,) * axes, np.int32).reshape(axes, -1)
    nodes = nodes * spread - (window - 1) * (spread - 1) // 2
    known, values = _cut(fields, start, nodes)
    # A flat window has no source to move, and its derivatives would overflow.
    power = lax.stop_gradient((values[1:] ** 2).sum())
    scale = jnp.where(power < jnp.finfo(dtype).tiny ** 0.75, 0, lax.rsqrt(power))
    offsets, slopes = (nodes.astype(dtype) - (window - 1) / 2) * steps[:, None], scale * values[1:]
    right = (slopes[:-1] * offsets).sum(0) + index * scale * values[0]
    varying = slopes - jnp.outer(slopes.sum(1) / jnp.maximum(known.sum(), 1), known)
    return _Equations(slopes, right, known, offsets, scale, _free_directions(varying, index))


def _orthonormal(rows: Array) -> tuple[Array, Array]:
    """Gram and Schmidt's basis, and its members as sums of the rows, whose size is 1 or less."""
    count, floor = len(rows), (100 * jnp.finfo(rows.dtype).eps) ** 2
    both = jnp.concatenate([rows, jnp.eye(count, dtype=rows.dtype)], 1)

    def step(both: Array, number: Array) -> tuple[Array, None]:
        power = (both[number, :-count] ** 2).sum()
        member = both[number] * jnp.where(power > floor, lax.rsqrt(power + floor), 0)
        shares = jnp.where(jnp.arange(count) > number, both[:, :-count] @ member[:-count], 0)
        return (both - jnp.outer(shares, member)).at[number].set(member), None

    both = lax.scan(step, both, jnp.arange(count))[0]
    return both[:, :-count], both[:, -count:]


def _powers(axes: int) -> Any:
    """`[term, axis]` of a cubic, by rising degree."""
    every = itertools.product(range(_DEGREES[-1] + 1), repeat=axes)
    return np.array(sorted((each for each in every if sum(each) <= _DEGREES[-1]), key=sum))


def _background(given: _Equations) -> tuple[Array, Array]:
    """The terms of a cubic, as `_orthonormal` gives them."""
    size = lax.stop_gradient(given.offsets.max())
    scaled = given.offsets / size
    ladder = jnp.stack([scaled**n for n in range(_DEGREES[-1] + 1)])
    terms = ladder[_powers(len(scaled)), np.arange(len(scaled))[None]].prod(1)
    shrink = len(given.known) ** -0.5
    basis, sums = _orthonormal(shrink * terms * given.known[None])
    return basis, shrink * sums


def _fit(given: _Equations, background: Array) -> _Fit:
    slopes, right = (v - (v @ background.T) @ background for v in (given.slopes, given.right))
    basis, sums = _orthonormal(given.directions @ slopes)
    weights = (sums @ given.directions).T @ basis
    residual = right - (basis @ right) @ basis
    return _Fit(weights @ right, weights, basis, residual @ residual, (slopes**2).sum())


def _per_misfit(patterns: Array, known: Array, window: int, lags: Array) -> Array:
    """The depth's variance per squared residual, where errors are as smooth as the anomaly.

    The fit takes up most of such an error, so the residuals show only a little of it. `patterns`
    are its basis and then the depth's weights, and `lags` the steps in correlation lengths.
    """
    apart = np.subtract.outer(*[np.arange(window, dtype=lags.dtype)] * 2)
    powers = (patterns * through(patterns, [1 / (1 + (apart * lag) ** 2) for lag in lags])).sum(1)
    return powers[-1] / jnp.maximum(known.sum() - powers[:-1].sum(), 1e-4 * len(known))


def _from_noise(
    given: _Equations, fit: _Fit, basis: Array, sums: Array, index: Array, noise: Covariance
) -> _Noise:
    """`basis` spans all that is fitted, and `sums` are the weights whose variances are wanted."""
    axes, count, gain = len(given.offsets), len(basis), given.scale**2
    window, ones = round(len(given.known) ** (1 / axes)), jnp.ones_like(given.known)[None]
    # The noise of the field and of each derivative enters a node's equation with these factors.
    arms = given.offsets - fit.place[:-1, None]
    factors = given.known[None] * jnp.concatenate([index * ones, arms, -fit.place[-1] * ones])
    patterns = jnp.concatenate([basis, sums])
    plain, *others = spectra_of(
        patterns[None] * jnp.concatenate([ones, arms])[:, None], window, axes
    )
    upward, level = (number.astype(plain.dtype) for number in (-fit.place[-1], index))
    entered = jnp.stack([level * plain, *others, upward * plain], 1)
    with_fields = (noise.spectra[None] * entered[:, None].conj()).sum(2)
    variances = gain * (entered * with_fields).real.sum((1, 2))
    # The same noise is in the matrix, which draws least squares toward the window's middle.
    fitted = (plain[:count, None] * with_fields[:count, 1:]).real.sum((0, 2))
    pull = noise.at_node[1:] @ factors.sum(1) - fitted
    smooth = squared_size(plain[: axes + 1]).sum(0) @ jnp.trace(noise.spectra[1:, 1:]).real
    return _Noise(
        bias=gain * (fit.weights @ fit.weights.T) @ pull,
        variances=jnp.maximum(variances[count:], 0),
        misfit=gain * (factors * (noise.at_node @ factors)).sum() - variances[:count].sum(),
        power=gain * abs(given.known.sum() * jnp.trace(noise.at_node[1:, 1:]) - smooth),
    )


def _from_edges(fields: Array, middle: Array, steps: Array, index: Array, depth: Array) -> Array:
    """The depth's error over a body that runs on beyond the survey, where padding stands in for it.

    Its size is that found over noise-free dykes and contacts. Noise would hide it from the fit.
    """
    around = np.indices((_PROBES,) * 2).reshape(2, -1) * 2 / (_PROBES - 1) - 1
    reach = jnp.minimum(2 * abs(depth) / steps, max(fields.shape))
    nodes = jnp.rint(around.astype(steps.dtype) * reach[:, None]).astype(np.int32)
    blank = 1 - _cut(fields[:1], middle, nodes)[0].mean()
    return _EDGE * blank * depth / (1 + jnp.where(index > 0, index, 0))


def solve_window(
    fields: Array, start: Array, steps: Array, index: Array, covariances: Covariances, window: int
) -> Solution:
    """From the field and its derivatives, along the axes and then upward, and a first node."""
    axes, tiny = len(steps), jnp.finfo(fields.dtype).tiny ** 0.4
    # In a window much narrower than the depth, any smooth field obeys Euler's equation.
    first = _equations(fields, start, steps, index, window, 1)
    rough = _fit(first, first.known[None] * lax.rsqrt(jnp.maximum(first.known.sum(), 1)))
    spread, noise = covariances.nearest(_WIDTH * abs(rough.place[-1]) / (window * steps.mean()))
    given = _equations(fields, start, steps, index, window, spread)

    degrees = _powers(axes).sum(1)
    terms, sums = _background(given)
    kept = (degrees <= np.array(_DEGREES)[:, None]).astype(fields.dtype)
    fits = jax.vmap(_fit, (None, 0))(given, kept[:, :, None] * terms[None])
    fit: _Fit = jax.tree.map(lambda each: each[0], fits)
    plane, weights = terms[: axes + 1], fit.weights[-1:]
    basis = jnp.concatenate([plane, fit.basis])
    wanted = jnp.concatenate([weights, fits.weights[1:, -1] - weights])
    expected = _from_noise(given, fit, basis, wanted, index, noise)

    # Other sources and the survey's edges show as residuals, and as a depth that moves when the
    # background may bend. What noise explains of either is counted once, as noise.
    apart = steps * spread.astype(steps.dtype)
    length = jnp.clip(abs(fit.place[-1]), apart.min(), window * apart.max())
    per_misfit = _per_misfit(jnp.concatenate([basis, weights]), given.known, window, apart / length)
    moves = (fits.place[1:, -1] - fit.place[-1]) ** 2
    unexplained = per_misfit * jnp.maximum(fit.misfit - _CHANCE * expected.misfit, 0)
    unexplained += jnp.maximum(moves - _CHANCE * expected.variances[1:], 0).sum()
    if axes == 2:
        edges = _from_edges(fields, start + window // 2, steps, index, fit.place[-1])
        unexplained = jnp.maximum(unexplained, jnp.where(given.directions[1].any(), 0, edges**2))
    variance = expected.variances[0] + expected.bias[-1] ** 2 + unexplained
    place = fit.place - expected.bias
    level, *rises = (plane @ (given.right - place @ given.slopes)) @ sums[: axes + 1, : axes + 1]
    level += jnp.stack(rises[::-1]) @ place[:-1] / lax.stop_gradient(given.offsets.max())
    signal = jnp.sqrt(lax.stop_gradient(fit.power / (expected.power + tiny)))
    return Solution(
        place, divided(level, given.scale), jnp.sqrt(variance + tiny), signal, first.known.mean()
    )
