"""Head-wave conversion of a long roll-along line, beside the multichannel scheme in NumPy."""

import time
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import jaxfield as jf
from benchmarks.timing import compile_times, header, in_new_process, peak_gigabytes, row

CHANNELS, SAMPLES, DT, SPACING, RUN = 96, 1000, 0.001, 10.0, 9


def head_wave(shot: int) -> Any:
    stations = shot + 1 + np.arange(CHANNELS)
    arrivals = 0.1 + SPACING * (stations - shot) / 3000 + 0.004 * (np.sin(stations) + np.sin(shot))
    square = (np.pi * 30 * (DT * np.arange(SAMPLES) - arrivals[:, None])) ** 2
    return (1 - 2 * square) * np.exp(-square)


def along_rows(band: Any) -> tuple[Any, Any]:
    """For rows that each start one column on: every value from its run of columns, and weights."""
    rows, width = band.shape
    starts = width - RUN + 1
    row, start = np.indices((rows, starts))
    x = np.zeros((rows + starts - 1, starts, RUN), complex)
    x[row + start, start] = sliding_window_view(band, RUN, 1)
    x *= (x != 0).all(2, keepdims=True)
    cross, paths = x.conj().mT @ x, (x[..., 0] != 0).sum(1)
    total = np.trace(cross, 0, 1, 2).real
    damping = (
        (total - np.linalg.norm(cross, axis=(1, 2))) / np.maximum(paths, 1)
        + 1e-10 * total
        + (total == 0)
    )
    inverse = np.linalg.inv(cross + damping[:, None, None] * np.eye(RUN))
    pull = x @ inverse
    rest = 1 - (pull * x.conj()).real.sum(2, keepdims=True)
    predicted = x - pull / (rest * np.diagonal(inverse, 0, 1, 2).real[:, None] + abs(pull) ** 2)
    row, place = np.indices(band.shape)
    start = np.clip(place - RUN // 2, 0, starts - 1)
    weights = (RUN - 1) * np.maximum(paths - 2, 0) / (paths + 3)
    weights = weights[row + start] * (x[row + start, start, 0] != 0)
    return weights * predicted[row + start, start, place - start], weights


def in_numpy(traces: Any) -> Any:
    spectra = np.ascontiguousarray(np.fft.rfft(traces).transpose(2, 0, 1))
    shot, channel = np.indices(traces.shape[:2])
    turned, where = (
        np.zeros((len(traces) + CHANNELS - 1, CHANNELS), complex),
        (shot + channel, CHANNELS - 1 - channel),
    )
    for band in spectra:
        turned[where] = band
        first, second = along_rows(band), along_rows(turned)
        band[:] = (band + first[0] + second[0][where]) / (1 + first[1] + second[1][where])
    return np.fft.irfft(spectra.transpose(1, 2, 0))


def timed(method: str, shots: int) -> tuple[float, ...]:
    random, traces = np.random.default_rng(0), np.empty((shots, CHANNELS, SAMPLES))
    for shot, gather in enumerate(traces):
        gather[:] = (clean := head_wave(shot)) + random.normal(0, clean.std(), clean.shape)
    source_x, convert = SPACING * np.arange(shots), jf.seismic.convert_head_waves
    receiver_x, start = source_x[:, None] + SPACING * (1 + np.arange(CHANNELS)), time.perf_counter()
    with compile_times() as compiling:
        if method == "numpy":
            found = in_numpy(traces)
        else:
            found = np.asarray(
                convert(traces, source_x, receiver_x, DT, (0, 1e3), method=method).traces
            )
    seconds, clean = time.perf_counter() - start, head_wave(shots // 2)
    gain = 10 * np.log10((clean**2).sum() / ((found[shots // 2] - clean) ** 2).sum())
    return seconds, sum(compiling), peak_gigabytes(), gain


def main() -> None:
    header("method", "shots", "s", "of which compiling", "GB", "dB, from 0", "time / the first's")
    first = None
    for method, shots in (
        ("rank_one", 500),
        ("numpy", 500),
        ("rank_one", 125),
        ("multichannel", 60),
    ):
        seconds, compiling, memory, gain = in_new_process(timed, method, shots)
        first = first or seconds
        row(
            method,
            str(shots),
            f"{seconds:.1f}",
            f"{compiling:.1f}",
            f"{memory:.1f}",
            f"{gain:.1f}",
            f"{seconds / first:.1f}×",
        )
