"""Levinson and Burg on many traces and on one, beside loops over SciPy and statsmodels."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter
from statsmodels.regression.linear_model import burg

import jaxfield as jf
from benchmarks.timing import header, interleaved, row

TRACES, SAMPLES, ORDER, CALLS = 20_000, 1000, 30, 300


def compare(name: str, ours: Callable[[Any], Any], theirs: Callable[[Any], Any], rows: Any) -> None:
    (fast, compiling), (slow, _) = interleaved(
        lambda: ours(rows, ORDER), lambda: [theirs(x) for x in rows], repeats=3
    )
    difference = abs(ours(rows, ORDER).filter[-1, 1:] + theirs(rows[-1])).max()
    (one, _), (their_one, _) = interleaved(
        lambda: [ours(x, ORDER) for x in rows[:CALLS]], lambda: [theirs(x) for x in rows[:CALLS]]
    )
    times = f"{fast:.3f} + {compiling:.1f}", f"{slow:.2f}", f"**{slow / fast:.1f}×**"
    row(
        name,
        *times,
        f"{difference:.0e}",
        f"{1e6 * one / CALLS:.0f}",
        f"{1e6 * their_one / CALLS:.0f}",
    )


def main() -> None:
    traces = lfilter([1], [1, -1.2, 0.6], np.random.default_rng(0).normal(size=(TRACES, SAMPLES)))
    lags = np.array(jf.signal.autocorrelation(traces, ORDER))
    header(
        "method",
        "jaxfield + compile, s",
        "loop, s",
        "speed-up",
        "difference",
        "one trace, µs",
        "the peer's",
    )
    compare("Levinson, SciPy", jf.signal.levinson, lambda r: solve_toeplitz(r[:-1], r[1:]), lags)
    compare("Burg, statsmodels", jf.signal.burg, lambda x: burg(x, ORDER, demean=False)[0], traces)
    empty = jax.jit(lambda x: (x, x, x, x))
    ((dispatch, _),) = interleaved(lambda: [empty(x) for x in lags[:CALLS]])
    print(
        f"\nA jitted function that does nothing, with four results: {1e6 * dispatch / CALLS:.0f} µs"
    )
