"""Tracking regions, and their windows along a reduction velocity."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import is_concrete, numpy_for, require_level, require_static
from jaxfield._operator import mixing
from jaxfield.seismic._head_waves.spread import Spread

_EDGE = 0.15  # of a window, over which it fades at each end


class Region(NamedTuple):
    """Where one head wave is recorded.

    Attributes:
        offsets: `(nearest, farthest)` in metres, on both sides of a shot. Two negative numbers
            mean the side of smaller x alone.
        velocity: The reduction velocity, in m/s.
        window: `(start, end)` in seconds after `abs(offset) / velocity`; by default all the trace.
        side: 1 for receivers beyond the source alone, -1 for those before it, 0 for both.
    """

    offsets: tuple[float, float]
    velocity: Any = None
    window: Any = None
    side: int = 0

    def holds(self, offset: Any) -> Any:
        """For a region of one side."""
        distance, slack = self.side * offset, 1e-9 * abs(offset)
        is_on_side = offset >= 0 if self.side > 0 else offset < 0
        return (
            is_on_side
            & (distance >= self.offsets[0] - slack)
            & (distance <= self.offsets[1] + slack)
        )


def one_sided(offsets: Any, velocity: float | None, window: Any) -> list[Region]:
    """From a pair, a region, or a list of either."""
    is_single = (
        isinstance(offsets, Region)
        or not np.iterable(offsets)
        or not np.iterable(next(iter(offsets), 0))
    )
    regions = []
    for entry in [offsets] if is_single else offsets:
        region = entry if isinstance(entry, Region) else Region(entry, velocity, window)
        for name, pair in (("offsets", region.offsets), ("window", region.window)):
            require_static(name, pair)
            is_pair = np.shape(pair) == (2,) and np.less(*np.asarray(pair))
            if not is_pair and (name == "offsets" or pair is not None):
                raise ValueError(f"{name} must be two rising numbers, not {pair!r}.")
        require_level("velocity", region.velocity)
        if region.window is not None and (
            region.velocity is None or not np.isfinite(region.window).all()
        ):
            raise ValueError("A window follows a reduction velocity, so give both, and finite.")
        low, high = np.asarray(region.offsets).tolist()
        sides = {1: (max(low, 0), high), -1: (low, high) if low >= 0 else (max(-high, 0), -low)}
        regions += [
            region._replace(offsets=pair, side=side)
            for side, pair in sides.items()
            if pair[0] < pair[1] and region.side in (0, side)
        ]
    return regions


def faded_in(region: Region, spread: Spread) -> Any:
    """The times from which the window passes all."""
    if region.window is None:
        return -np.inf
    start, end = region.window
    return abs(spread.offset) / region.velocity + start + _EDGE * (end - start)


class Cut(NamedTuple):
    """Per trace: its window's first sample, and the part of a sample by which it starts later."""

    first: Any
    fraction: Any


def cut_of(region: Region, spread: Spread, dt: float, samples: int) -> tuple[Cut | None, int]:
    """Also the window's length."""
    if region.window is None:
        return None, samples
    require_static("dt", dt, "sets the length of a window")
    numpy, dt = numpy_for(region.velocity, spread.t0), float(dt)
    (start, end), velocity = (
        np.asarray(region.window).tolist(),
        numpy.asarray(region.velocity, float),
    )
    starts = (abs(spread.offset) / velocity + start - spread.t0) / dt
    length = round((end - start) / dt)
    misses = is_concrete(starts) and not ((starts < samples) & (starts > -length)).any()
    if not 4 <= length <= 2 * samples or misses:
        along = f" along {velocity:g} m/s" if is_concrete(velocity) else ""
        raise ValueError(
            f"The window from {start:g} to {end:g} s{along} does not fit traces of "
            f"{samples * dt:g} s. Give seconds and m/s."
        )
    return Cut(numpy.floor(starts).astype(np.int32), starts % 1), length + 1


def _times(cut: Cut, length: int, samples: int) -> Array:
    times = cut.first[:, None] + jnp.arange(length, dtype=cut.first.dtype)
    return jnp.where(times < 0, samples, times)


def _advance(fraction: Array, length: int) -> Array:
    """The factors of a half spectrum that move traces this many samples earlier."""
    cycles = jnp.fft.rfftfreq(length, dtype=fraction.dtype)
    return jnp.exp(2j * jnp.pi * fraction[:, None] * jnp.where(cycles < 0.5, cycles, 0))


@partial(jax.jit, static_argnums=2)
@mixing
def to_spectra(rows: Array, cut: Cut | None, length: int) -> Array:
    """`[trace, frequency]`, in reduced time. A window is doubled, for errors to spread into."""
    if cut is None:
        return jnp.fft.rfft(rows)
    fraction = cut.fraction.astype(rows.dtype)
    pieces = jnp.take_along_axis(
        rows, _times(cut, length, rows.shape[1]), 1, mode="fill", fill_value=0
    )
    share = (jnp.arange(length, dtype=rows.dtype) - fraction[:, None]) / (length - 1)
    taper = jnp.sin(jnp.pi / 2 * jnp.clip(jnp.minimum(share, 1 - share) / _EDGE, 0, 1)) ** 2
    return jnp.fft.rfft(pieces * taper, 2 * length) * _advance(fraction, 2 * length)


def to_traces(spectra: Array, cut: Cut | None, length: int, samples: int) -> Array:
    if cut is None:
        return jnp.fft.irfft(spectra, samples)
    back = _advance(-cut.fraction.astype(spectra.real.dtype), 2 * length)
    pieces = jnp.fft.irfft(spectra * back)[:, :length]

    def placed(piece: Array, times: Array) -> Array:
        return jnp.zeros(samples, piece.dtype).at[times].set(piece, mode="drop")

    return jax.vmap(placed)(pieces, _times(cut, length, samples))
