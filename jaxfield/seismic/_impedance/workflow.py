"""From a stacked section, and perhaps a well, to impedance."""

import dataclasses
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxfield import inverse
from jaxfield._checks import require_level
from jaxfield._chunks import Chunks
from jaxfield._types import Floats, Report
from jaxfield._workflow import workflow
from jaxfield.findings import Code, Finding, WithFindings
from jaxfield.seismic._arguments import as_line_of_traces, unreported
from jaxfield.seismic._impedance.inversion import invert_impedance
from jaxfield.seismic._impedance.wells import (
    TimeLog,
    WellTie,
    estimate_wavelet,
    low_frequencies,
    tie_well,
    whole_ricker,
)
from jaxfield.seismic._judging import OfRocks, implausible, warned

_USUAL_IMPEDANCE, _USUAL_REFLECTION = 5e6, 0.02
_UNEXPLAINED = 0.9  # of the energy
_POOR_TIE = 0.4
_BETWEEN_REPORTS = 512  # traces


@dataclasses.dataclass(frozen=True, eq=False)
class StackImpedance(WithFindings):
    """What `invert_stack` returns. Impedances are in kg/m²s, at the times of the samples.

    Attributes:
        impedance: `[trace, time]`.
        background: `[trace, time]`: what supplied the frequencies below the wavelet's.
        residual: `[trace, time]`: the section less the model's synthetic traces.
        wavelet: What a reflection coefficient of one would record, centred on its middle sample.
        scale: Without a well, the wavelet's scale, as given or as guessed. Else `None`.
        fit: That of `invert_impedance`, with a `misfit` and a `status` per trace.
        tie: The well's tie, or `None`.
        logged: The well's own impedance, NaN where the log does not reach; or `None`.
        correlations: Of the log with the result at the well, and with the background; or `None`.
        notes: What was found and what was assumed, in sentences. The `findings` are among them.
    """

    impedance: Floats
    background: Floats
    residual: Floats
    wavelet: Floats
    scale: float | None
    fit: inverse.Fit
    tie: WellTie | None
    logged: Floats | None
    correlations: tuple[float, float] | None
    notes: tuple[str, ...]


def _at_samples(impedance: Any) -> Floats:
    """A layer lies between two samples, and a sample between two layers."""
    return np.sqrt(impedance * np.concatenate([impedance[..., 1:], impedance[..., -1:]], -1))


def _estimated_wavelet(section: Floats, dt: float) -> Floats:
    live = section[section.any(1)]
    length = min(2 * round(0.08 / dt), section.shape[1] // 6 * 2, 200) + 1
    return estimate_wavelet(live[:: -(-len(live) // 2000)], length)


def _trace_at_well(well_trace: int | None, count: int) -> int:
    if well_trace is None and count > 1:
        raise ValueError("Say which trace lies at the well, with `well_trace`.")
    if not 0 <= (well_trace or 0) < count:
        raise ValueError(f"`well_trace` is an index from 0 to {count - 1}, not {well_trace}.")
    return well_trace or 0


def _given_background(background: ArrayLike, shape: tuple[int, ...]) -> Floats:
    values = np.asarray(background, float)
    if values.shape not in ((), shape[1:], (1, shape[1]), shape):
        raise ValueError(
            f"background must be one number, or 1 or {shape[0]} traces of {shape[1]} samples."
        )
    if not (np.isfinite(values) & (values > 0)).all():
        raise ValueError("background must be above zero everywhere.")
    return values


def _tie_in_words(tie: WellTie, max_shift: float, dt: float) -> list[str]:
    quality = (
        f"The well ties with a correlation of {tie.correlation:.2f}, a phase of {tie.phase:.0f}° "
        f"and a shift of {1e3 * tie.shift:g} ms."
    )
    if tie.correlation < _POOR_TIE:
        sentence = (
            f"A correlation of {tie.correlation:.2f} is a poor tie, so the wavelet's size and "
            "phase are unsure."
        )
        remedy = "Check `well_trace` and the checkshots, or raise `max_shift`."
        return [quality, Finding(Code.DATA_DISAGREE, sentence, remedy)]
    if tie.shift and abs(tie.shift) + dt / 2 > max_shift:
        sentence = (
            f"The log was shifted by {1e3 * tie.shift:g} ms, as far as it may be, so the wavelet's "
            "phase may stand in for a larger shift."
        )
        return [quality, Finding(Code.AT_BOUND, sentence, "Raise `max_shift`.")]
    return [quality]


def _judged(fit: inverse.Fit, data: Floats) -> list[str]:
    notes: list[str] = []
    if len(failed := np.flatnonzero(~np.asarray(fit.converged))):
        sentence = (
            f"The fit has not converged on {len(failed):,} of {len(data):,} traces, the first of "
            f"them number {failed[0] + 1}."
        )
        remedy = "Check the wavelet's `scale`; or raise `noise`, or lower `spread`."
        notes.append(Finding(Code.NOT_CONVERGED, sentence, remedy, tuple(failed.tolist())))
    if ((data - fit.predicted) ** 2).sum() > _UNEXPLAINED * (data**2).sum():
        sentence = (
            "The model explains almost none of the traces, and is little more than the background."
        )
        remedy = "Check the wavelet's `scale`; or lower `noise`, or raise `spread`."
        notes += warned(Finding(Code.POOR_FIT, sentence, remedy))
    remedy = "Check the units of `background` and of the log, and the wavelet's `scale`."
    return [*notes, *implausible("The impedance", fit.params, OfRocks.IMPEDANCE, remedy)]


def _correlation(layers: Any, log: TimeLog) -> float:
    pair = np.array([layers, log.impedance])[:, log.is_logged]
    return float(np.corrcoef(pair)[0, 1]) if np.ptp(pair[0]) else 0.0


@workflow(instead="`jaxfield.seismic.invert_impedance`")
def invert_stack(
    section: ArrayLike,
    dt: float,
    *,
    log: TimeLog | None = None,
    well_trace: int | None = None,
    max_shift: float = 0.012,
    low_cut: float = 5.0,
    background: ArrayLike | None = None,
    spread: float = 0.1,
    blocky: bool = False,
    ricker: float | None = None,
    scale: float | None = None,
    noise: float = 0.3,
    multiples: str = "none",
    callback: Report | None = None,
) -> StackImpedance:
    """Acoustic impedance under a stacked section, as `jaxfield impedance` finds it.

    It estimates the wavelet, ties it to the well if there is one, takes the low frequencies from
    the log, and fits each trace with `invert_impedance`. Without a `log` or a `scale`, the size of
    the contrasts is a guess.

    Args:
        section: `[trace, time]`.
        dt: The sample interval, in seconds.
        log: A well, from `log_in_time` on the section's times.
        well_trace: The index of the trace at the well. The first is 0.
        max_shift: How far the log may move to match that trace, in seconds.
        low_cut: The frequency below which the log is the background, in Hz.
        background: In place of the log's, in kg/m²s: one number, `[time]` or `[trace, time]`.
            Without either it is 5e6.
        spread: The expected RMS of `log(impedance / background)`. Less keeps closer to it.
        blocky: Expect few sharp steps, in place of many small ones.
        ricker: The peak frequency of a Ricker wavelet, in Hz. By default the wavelet is the
            zero-phase one with the section's spectrum.
        scale: Without a well, what a reflection coefficient of one would record. It is negative
            for reversed polarity.
        noise: As a share of the section's RMS.
        multiples: Those that the traces still hold: `"none"`, `"internal"` or `"all"`.
        callback: Called with a few words on the progress.

    Returns:
        The impedance, with the wavelet, the residual, the well's tie and notes.
    """
    (data, notes), report = as_line_of_traces("section", section, dt), callback or unreported
    for name, value in (("low_cut", low_cut), ("spread", spread), ("noise", noise)):
        require_level(name, value)
    if scale is not None:
        require_level("The size of `scale`", abs(scale))
        if log is not None:
            raise ValueError("The well sets the scale. Give either `log` or `scale`.")
    rms = float(np.sqrt(np.mean(data[data != 0] ** 2)))
    wavelet = _estimated_wavelet(data, dt) if ricker is None else whole_ricker(ricker, dt)
    tie, at_well, base = None, 0, np.array(_USUAL_IMPEDANCE)
    if log is not None:
        at_well = _trace_at_well(well_trace, len(data))
        tie = tie_well(data[at_well], log, wavelet, dt, max_shift=max_shift)
        wavelet, base = tie.wavelet, low_frequencies(tie.log.impedance, dt, low_cut)
        notes += _tie_in_words(tie, max_shift, dt)
    else:
        if scale is None:
            scale = float(rms / (_USUAL_REFLECTION * np.linalg.norm(wavelet)))
            sentence = (
                "Without `log` or `scale`, a peak is taken as a rise of impedance, and the RMS "
                f"reflection coefficient as {_USUAL_REFLECTION}. The contrasts' size is a guess."
            )
            remedy = "Give one of the two, or read the result as relative."
            notes.append(Finding(Code.UNDETERMINED, sentence, remedy))
        wavelet = scale * wavelet
    if background is not None:
        base = _given_background(background, data.shape)
    elif log is None:
        notes.append(f"Without `log` or `background`, the background is {base:g} kg/m²s.")
    base = np.broadcast_to(base, data.shape)

    parts = []
    for rows in Chunks.of(len(data), _BETWEEN_REPORTS).slices():
        report(f"inverting from trace {rows.start + 1:,} of {len(data):,}")
        given = data[rows], wavelet, base[rows], noise * rms
        parts.append(invert_impedance(*given, spread=spread, blocky=blocky, multiples=multiples))
    fit = jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)
    notes += _judged(fit, data)
    logged = correlations = None
    if tie is not None:
        logged = _at_samples(np.where(tie.log.is_logged, tie.log.impedance, np.nan))
        correlations = (
            _correlation(fit.params[at_well], tie.log),
            _correlation(base[at_well], tie.log),
        )
    return StackImpedance(
        impedance=_at_samples(fit.params),
        background=_at_samples(base),
        residual=data - fit.predicted,
        wavelet=wavelet,
        scale=scale,
        fit=fit,
        tie=tie,
        logged=logged,
        correlations=correlations,
        notes=tuple(notes),
    )
