"""How well the filters between neighbouring receivers are known."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._fourier import squared_size
from jaxfield._operator import NotNegative, Positive, operator
from jaxfield._tracing.slopes import root
from jaxfield.seismic._head_waves.lines import Lines
from jaxfield.seismic._head_waves.regions import Region
from jaxfield.seismic._head_waves.wiener import pair_terms
from jaxfield.signal._arrays import ratio
from jaxfield.signal._spectra import phase_error


class Accuracy(NamedTuple):
    """Along the line, for the filter from each receiver to the next.

    Attributes:
        region: With one side.
        x: Midway between the two.
        paths: The shots that both recorded.
        frequencies: In Hz.
        coherence: `[pair, frequency]`, not squared, and without the bias of few paths.
        error: `[pair, frequency]`: of the phase in radians, and of the relative amplitude.
        power: `[frequency]`: the size of the cross-spectra, to weigh frequencies by.
    """

    region: Region
    x: Any
    paths: Array
    frequencies: Any
    coherence: Array
    error: Array
    power: Array

    def in_band(self) -> tuple[Array, Array]:
        """The coherence and the error of each pair, averaged over frequency by `power`."""
        weights = self.power / self.power.sum()
        return self.coherence @ weights, self.error @ weights


def neighbours(lines: Lines, spectra: Array, is_live: Array) -> tuple[Array, Array, Array, Array]:
    """Paths, coherence, error and power."""
    live = lines.rows(is_live)

    def at(spectrum: Array) -> tuple[Array, ...]:
        terms = pair_terms(lines.rows(spectrum), live, 1)
        cross, before, here, paths = (lines.by_column(term).sum(1)[1:] for term in terms)
        squared = ratio(
            paths * ratio(squared_size(cross), before * here) - 1, jnp.maximum(paths - 1, 0)
        )
        return paths, jnp.clip(squared, 0, 1), root(squared_size(cross)).sum()

    paths, squared, power = lax.map(at, spectra)
    return paths[0], root(squared).T, phase_error(squared, jnp.maximum(paths, 1)).T, power


@operator("A coherence cannot be above 1.")
def conversion_error(coherence: NotNegative, paths: Positive, steps: Positive = 1.0) -> Array:
    """The standard error of a filter's phase, in radians, and of its relative amplitude.

    Args:
        coherence: Between the two traces, not squared. The formula is good from 0.7 on.
        paths: The pairs of traces that the filter is averaged over.
        steps: How many such filters follow each other.
    """
    return jnp.where(coherence <= 1, phase_error(coherence**2, paths / steps), jnp.nan)


@operator("A coherence cannot be above 1.")
def fold_needed(coherence: Positive, error: Positive, steps: Positive = 1.0) -> Array:
    """The paths for which `conversion_error` is at most `error`.

    >>> int(fold_needed(0.7, 0.1))
    53
    """
    paths = steps * (1 - coherence**2) / (2 * (coherence * error) ** 2)
    return jnp.where(coherence <= 1, jnp.maximum(jnp.ceil(paths), 1), jnp.nan)
