"""A source's factor times a receiver's, fitted to all traces at each frequency."""

from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._fourier import squared_size
from jaxfield._tracing.slopes import root
from jaxfield.seismic._head_waves.lines import Lines, take
from jaxfield.signal._arrays import epsilon, ratio

_SWEEPS = 4, 6  # before and after the traces are weighted by their misfits


def _along_the_line(lines: Lines, spectrum: Array, weights: Array) -> Array:
    """Receivers' factors from one pass, shot by shot. Sweeps alone spread too slowly."""

    def add(sums: Any, shot: Any) -> tuple[Any, None]:
        values, weight, columns = shot
        cross, seen, sent = (part[columns] for part in sums)
        known = weight * (sent > 0)
        # The size comes from powers, which noise does not shrink from shot to shot.
        size2 = ratio((known * squared_size(values)).sum(), (known * ratio(seen, sent)).sum())
        turn = (known * ratio(cross, sent).conj() * values).sum()
        source = jnp.where(turn == 0, 1, root(size2) * ratio(turn, root(squared_size(turn))))
        terms = source.conj() * values, squared_size(values), squared_size(source)
        return tuple(s.at[columns].add(weight * t) for s, t in zip(sums, terms, strict=True)), None

    zeros = jnp.zeros(len(lines.across) + 1, weights.dtype)
    shots = lines.rows(spectrum), lines.rows(weights), lines.columns
    cross, _, sent = lax.scan(add, (zeros.astype(spectrum.dtype), zeros, zeros), shots)[0]
    return ratio(cross, sent)[:-1]


def _sweeps(
    both: tuple[Lines, Lines], weights: Array, count: int, spectrum: Array, receivers: Array
) -> tuple[Array, Array]:
    """The fitted spectrum, and the receivers' factors."""
    parts = weights * spectrum.real, weights * spectrum.imag, weights
    rows = [[lines.rows(part) for part in parts] for lines in both]

    def solve(side: int, others: tuple[Array, Array]) -> tuple[Array, Array]:
        """In real and imaginary parts: XLA sums complex numbers five times slower."""
        (real, imaginary, weight), (x, y) = (
            rows[side],
            (take(p, both[side].columns) for p in others),
        )
        scale = ratio(1, (weight * (x * x + y * y)).sum(1))
        return scale * (x * real + y * imaginary).sum(1), scale * (x * imaginary - y * real).sum(1)

    pair = lax.fori_loop(
        0, count, lambda _, p: solve(1, solve(0, p)), (receivers.real, receivers.imag)
    )
    receivers = lax.complex(*pair)
    fitted = lax.complex(*solve(0, pair))[:, None] * take(receivers, both[0].columns)
    return both[0].per_trace(fitted), receivers


def _shrunk(both: tuple[Lines, Lines], weights: Array, given: tuple[Array, Array]) -> Array:
    """By Gavish and Donoho's factor, which is zero for what noise alone would give."""
    spectrum, count = given[0], jnp.maximum((weights > 0).sum(), 1).astype(weights.dtype)
    fitted = _sweeps(both, weights, _SWEEPS[1], *given)[0]
    sources, receivers = (len(lines.traces) / count for lines in both)
    freedom = jnp.maximum(1 - sources - receivers + 1 / count, 1 / count)
    misfit, power = ((weights * squared_size(part)).sum() for part in (spectrum - fitted, fitted))
    noise = ratio(misfit / freedom, power)
    clear = jnp.maximum(1 - (sources + receivers) * noise, 0)
    return fitted * root(jnp.maximum(clear**2 - 4 * sources * receivers * noise**2, 0))


def _evened(powers: Array, is_live: Array) -> Array:
    """Weights that hold back the loud traces, and leave the ordinary ones about equal."""
    usual = jnp.nanmedian(jnp.where((is_live > 0) | ~is_live.any(), powers, jnp.nan))
    return is_live * ratio(usual, jnp.maximum(powers, 1.5 * usual))


def rank_one(both: tuple[Lines, Lines], spectra: Array, is_live: Array) -> Array:
    """`[frequency, trace]`."""
    powers = squared_size(spectra).sum(0)
    weights = _evened(powers, is_live)

    def first(misfits: Array, spectrum: Array) -> tuple[Array, Array]:
        start = _along_the_line(both[0], spectrum, weights)
        fitted, receivers = _sweeps(both, weights, _SWEEPS[0], spectrum, start)
        return misfits + squared_size(spectrum - fitted), receivers

    misfits, receivers = lax.scan(first, epsilon(powers) * powers, spectra)
    return lax.map(partial(_shrunk, both, _evened(misfits, is_live)), (spectra, receivers))
