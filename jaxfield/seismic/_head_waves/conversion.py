"""From noisy shots to their head waves."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._checks import (
    as_array,
    is_concrete,
    numpy_for,
    require_choice,
    require_finite,
    require_static,
)
from jaxfield._memory import require_memory
from jaxfield._operator import Count, checked, mixing
from jaxfield.findings import Code, Finding
from jaxfield.seismic._head_waves.accuracy import Accuracy, neighbours
from jaxfield.seismic._head_waves.lines import Lines, as_lines, band_size, take
from jaxfield.seismic._head_waves.rank_one import rank_one
from jaxfield.seismic._head_waves.regions import (
    Cut,
    Region,
    cut_of,
    one_sided,
    to_spectra,
    to_traces,
)
from jaxfield.seismic._head_waves.spread import Spread, as_spread
from jaxfield.seismic._head_waves.spreading import spreading_fit
from jaxfield.seismic._head_waves.wiener import stacked
from jaxfield.seismic._judging import warned
from jaxfield.signal._arrays import energy, ratio

METHODS = ("rank_one", "parallel", "serial", "combined", "multichannel")
_USEFUL_GAIN = 2.0  # in the ratio of signal to noise power


class TimeSection(NamedTuple):
    """A trace per shot, at the receiver nearest to the offset asked for, recorded there or not."""

    traces: Array
    source_x: Any
    receiver_x: Any
    t0: Any


class HeadWaves(NamedTuple):
    """Restored traces, and how far to trust them.

    Attributes:
        traces: Like the input. In a region they are its head wave alone, and zero outside its
            window; dead ones are filled. The others are unchanged.
        converted: Per trace, whether it is one of the first kind.
        gain: In dB, about the most that the regions' fold can take off incoherent noise.
        accuracy: One per region and side.
        section: If one was asked for.
    """

    traces: Array
    converted: Any
    gain: float
    accuracy: list[Accuracy]
    section: TimeSection | None

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Reasons to distrust the restored traces, each with a `code`."""
        return _low_fold(self.gain)


def _low_fold(gain: float) -> tuple[Finding, ...]:
    if gain >= 10 * np.log10(_USEFUL_GAIN):
        return ()
    sentence = f"The fold is too low to help: noise falls by {gain:.1f} dB at most."
    remedy = "More shots must share receivers, so widen the offsets if the head wave allows."
    return (Finding(Code.LOW_FOLD, sentence, remedy),)


class _Plan(NamedTuple):
    """A region's traces. Rows beyond the recorded ones stand for traces that are to be made."""

    rows: Any
    is_live: Any
    both: tuple[Lines, Lines]
    spreading: tuple[Any, Any]
    cut: Cut | None


@partial(jax.jit, static_argnums=(2, 3, 4, 5))
@mixing
def _restore(
    traces: Array, plan: _Plan, length: int, method: str, channels: int, has_gaps: bool
) -> tuple[Array, tuple[Array, ...]]:
    spectra = to_spectra(take(traces, plan.rows), plan.cut, length)
    powers, (shapes, solver) = energy(spectra), plan.spreading
    is_live = (plan.is_live & (powers > 0)).astype(powers.dtype)
    usual = jnp.where(is_live.any(), ratio(powers.sum(), is_live.sum()), 1)
    levels = jnp.log(jnp.where(is_live > 0, powers, usual)) / 2
    gain = jnp.exp(shapes @ (solver @ levels) + levels.mean()).astype(powers.dtype)
    spectra = spectra.T / gain
    if method == "rank_one":
        restored = rank_one(plan.both, spectra, is_live)
    else:
        convert = partial(stacked, method, channels, has_gaps, plan.both)
        restored = lax.map(lambda spectrum: convert(spectrum, is_live), spectra)
    rows = to_traces((restored * gain).T, plan.cut, length, traces.shape[1])
    return rows, neighbours(plan.both[0], spectra, is_live)


def _usable(spread: Spread, inside: Any, is_live: Any) -> Any:
    """The traces whose source and receiver each have a live trace in the region."""
    live = inside & is_live
    return (
        inside
        & np.isin(spread.source, spread.source[live])
        & np.isin(spread.receiver, spread.receiver[live])
    )


def _gain(spread: Spread) -> float:
    """Data per unknown factor."""
    return len(spread.source) / max(len(set(spread.source)) + len(set(spread.receiver)) - 1, 1)


def _with_section(spread: Spread, offset: float) -> tuple[Spread, Any]:
    """The spread with any traces that the section lacks, and the section's rows in it."""
    require_static("section", offset)
    require_finite("section", offset)
    shots, places = (
        np.unique(part, return_index=True)[1] for part in (spread.source, spread.receiver)
    )
    x, wanted = spread.receiver_x[places], spread.source_x[shots] + float(offset)
    nearest = np.searchsorted((x[1:] + x[:-1]) / 2, wanted)
    is_near = abs(x[nearest] - wanted) <= spread.spacing
    new = spread.take(shots[is_near])._replace(
        receiver_x=x[nearest[is_near]], receiver=nearest[is_near]
    )
    both = Spread(*(numpy_for(pair).concatenate(pair) for pair in zip(spread, new, strict=True)))
    _, firsts, which = np.unique(
        both.source * len(x) + both.receiver, return_index=True, return_inverse=True
    )
    kept = np.sort(firsts)
    return both.take(kept), np.searchsorted(kept, firsts[which[len(spread.source) :]])


def _plan(
    region: Region, spread: Spread, rows: Any, is_live: Any, dt: float, shape: Any
) -> tuple[_Plan, int]:
    part = spread.take(rows)
    source, receiver = (np.unique(p, return_inverse=True)[1] for p in (part.source, part.receiver))
    cut, length = cut_of(region, part, dt, shape[1])
    cells = band_size(source, receiver) + band_size(receiver, source)
    needed = 400 * cells + 8 * len(rows) * (6 * length + 2 * shape[1])
    require_memory(needed, f"A region of {len(rows):,} traces", "Give a window, or cut the line.")
    both = as_lines(source, receiver), as_lines(receiver, source)
    spreading = spreading_fit(source, receiver, abs(part.offset), is_live[rows])
    return _Plan(np.minimum(rows, shape[0]), is_live[rows], both, spreading, cut), length


@partial(jax.jit, static_argnums=3)
def _assembled(
    traces: Array, parts: list[tuple[Any, Array]], converted: Array, count: int
) -> Array:
    total = jnp.where(converted[:, None], 0, jnp.pad(traces, [(0, count - len(traces)), (0, 0)]))
    for rows, restored in parts:
        total = total.at[rows].add(restored, unique_indices=True, indices_are_sorted=True)
    return total


def _require_apart(regions: list[Region], offset: Any) -> None:
    for number, first in enumerate(regions):
        for second in regions[:number]:
            if (first.holds(offset) & second.holds(offset)).any() and None in (
                first.window,
                second.window,
            ):
                raise ValueError(
                    f"The regions {second.offsets} and {first.offsets} share traces. Part them, or "
                    "give each its own window."
                )


@checked
def convert_head_waves(
    traces: Any,
    source_x: Any,
    receiver_x: Any,
    dt: float,
    offsets: Any,
    *,
    velocity: float | None = None,
    window: tuple[float, float] | None = None,
    t0: Any = 0.0,
    shots: Any = None,
    method: str = "rank_one",
    channels: Count = 8,
    section: float | None = None,
) -> HeadWaves:
    """Keeps of each trace what other shots and receivers confirm as a head wave.

    It can be transformed in `traces`, `t0` and `velocity`, and without a window in `dt`.

    Args:
        traces: `[source, receiver, time]` or `[trace, time]`. Zeros mark a dead trace.
        source_x: Along the line in metres, per source or per trace.
        receiver_x: Per receiver; or for a spread that rolls, per trace.
        dt: In seconds.
        offsets: `(nearest, farthest)` at which the head wave is recorded, on both sides of a shot;
            a `Region`; or a list of either.
        velocity: With `window`, as in `Region`, for offsets that are given as pairs.
        window: A short one around the wave keeps others out, and gains the most.
        t0: The time of the first sample, per source or per trace.
        shots: For `[trace, time]`, labels that tell shots at one place apart.
        method: `"rank_one"`; one-channel filters in a `"parallel"`, `"serial"` or `"combined"`
            scheme; or `"multichannel"`.
        channels: The inputs of a multichannel filter, or the traces per step when combined.
        section: An offset, negative toward smaller x, at which to make a time section.
    """
    require_choice("method", method, METHODS)
    rows, spread = as_spread(traces, source_x, receiver_x, dt, t0, shots)
    regions, count = one_sided(offsets, velocity, window), len(rows)
    _require_apart(regions, spread.offset)
    is_live = np.ptp(np.asarray(rows), axis=1) > 0 if is_concrete(rows) else np.ones(count, bool)
    spread, shown = (
        (spread, np.zeros(0, int)) if section is None else _with_section(spread, section)
    )
    is_live = np.pad(is_live, (0, len(spread.source) - count))
    insides = [region.holds(spread.offset) for region in regions]
    if section is not None:
        at = float(section)
        misses = [abs(np.clip(r.side * at, *r.offsets) - r.side * at) for r in regions]
        insides[int(np.argmin(misses))][shown[~is_live[shown]]] = True

    parts, accuracy, gains, converted = [], [], [], np.zeros(len(is_live), bool)
    for region, inside in zip(regions, insides, strict=True):
        chosen = np.flatnonzero(_usable(spread, inside, is_live))
        if (gain := _gain(spread.take(chosen[is_live[chosen]]))) <= 1:
            continue
        plan, length = _plan(region, spread, chosen, is_live, dt, rows.shape)
        restored, (paths, *rest) = _restore(
            rows, plan, length, method, channels, not plan.is_live.all()
        )
        x = spread.receiver_x[chosen][np.unique(spread.receiver[chosen], return_index=True)[1]]
        frequencies = np.fft.rfftfreq(length if plan.cut is None else 2 * length) / as_array(dt)
        accuracy.append(Accuracy(region, (x[1:] + x[:-1]) / 2, paths, frequencies, *rest))
        parts.append((chosen, restored))
        gains += [gain] * len(chosen)
        converted[chosen] = True
    if not parts:
        raise ValueError(
            "The fold is too low: on neither side do two shots share two live receivers at these "
            f"offsets. The traces' run from {spread.offset.min():g} to {spread.offset.max():g} m."
        )
    gain = float(10 * np.log10(np.mean(gains)))
    warned(*_low_fold(gain))
    total, shape = _assembled(rows, parts, converted, len(converted)), as_array(traces).shape
    if section is None:
        return HeadWaves(total.reshape(shape), converted.reshape(shape[:-1]), gain, accuracy, None)
    if not len(shown := shown[converted[shown]]):
        raise ValueError(f"No shot has a receiver of a region near the offset {section:g} m.")
    found = TimeSection(total[shown], *spread.take(shown)[:3])
    return HeadWaves(
        total[:count].reshape(shape), converted[:count].reshape(shape[:-1]), gain, accuracy, found
    )
