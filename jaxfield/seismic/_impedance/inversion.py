"""Impedance from band-limited, noisy traces."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.fft import idct

from jaxfield import forward, inverse, signal
from jaxfield._checks import require_choice
from jaxfield._fourier import squared_size
from jaxfield._operator import PerLayer, Positive, RealSignal, checked
from jaxfield.signal._arrays import resized

MULTIPLES = ("none", "internal", "all")
_ROUNDING = 0.1  # of the usual step, below which a blocky prior counts squares


def synthetic_trace(impedance: Array, wavelet: Array, multiples: str, causal: bool) -> Array:
    count = impedance.shape[-1]
    if multiples == "none":
        spikes = resized(forward.reflection_coefficients(impedance), count)
    else:
        spikes = forward.layered_reflection(impedance, count, multiples == "all")
    return signal.convolve(spikes, wavelet, "causal" if causal else "same")


def _invert(
    multiples: str, causal: bool, blocky: bool, trace: Array, given: dict[str, Array]
) -> inverse.Fit:
    count, sigma, wavelet = len(trace), given["sigma"], given["wavelet"]
    memory = jnp.exp(-1 / given["correlation"])
    usual = given["spread"] * jnp.sqrt(1 - memory**2)
    # The unknowns are cosine terms over their expected errors, so the Hessian is near the identity.
    turns = jnp.pi * jnp.arange(count, dtype=trace.dtype) / count
    folds = math.ceil(len(wavelet) / (2 * count))
    gain = squared_size(jnp.fft.rfft(wavelet, 2 * count * folds))[::folds][:count]
    seen = gain * jnp.sin(turns / 2) ** 2 / sigma**2
    expected = (1 + memory**2 - 2 * memory * jnp.cos(turns)) / usual**2
    errors = jax.lax.rsqrt(seen + expected)

    def departure(terms: Array) -> Array:
        return idct(errors * terms, norm="ortho")

    def impedance(terms: Array) -> Array:
        return given["background"] * jnp.exp(departure(terms))

    def prior(terms: Array) -> Array:
        m = departure(terms)
        first = (m[0] / given["spread"]) ** 2
        if not blocky:
            return first + (((m[1:] - memory * m[:-1]) / usual) ** 2).sum()
        steps = inverse.total_variation(_ROUNDING)(m / usual)
        return first + 2 * math.sqrt(2) * steps + (((1 - memory) * m / usual) ** 2).sum()

    problem = inverse.Problem(
        lambda terms: synthetic_trace(impedance(terms), wavelet, multiples, causal),
        jnp.zeros_like(trace),
        trace,
        jnp.where((trace == 0).all(), 1e6 * sigma, sigma),
        stabilizer=prior,
        preconditioner=sigma / math.sqrt(count),
    )
    found = inverse.solve(
        problem, 1 / count, tolerance=1e-4 if trace.dtype == jnp.float64 else 3e-3
    )
    # What it remembers is in other parameters than these.
    return dataclasses.replace(found, params=impedance(found.params), _terms=None)


@functools.cache
def _over_traces(*options: Any) -> Callable[..., inverse.Fit]:
    return inverse.batched(functools.partial(_invert, *options), chunk=8)


@checked
def invert_impedance(
    traces: RealSignal,
    wavelet: RealSignal,
    background: PerLayer,
    sigma: Positive,
    *,
    spread: Positive = 0.1,
    correlation: Positive = 10.0,
    blocky: bool = False,
    multiples: str = "none",
    causal: bool = False,
) -> inverse.Fit:
    """The most probable impedance under each trace, as the `params` of a fit.

    Sample k of a trace is the reflection between impedances k and k + 1. A dead trace keeps its
    background. Leading axes broadcast, and traces are fitted one by one.

    Args:
        traces: `[..., time]`. A rise of impedance gives the wavelet's own sign.
        wavelet: What a reflection coefficient of one would record, centred on `len(wavelet) // 2`.
        background: Like a trace. It supplies the frequencies below the wavelet's.
        sigma: The noise, per trace.
        spread: The expected RMS of `log(impedance / background)`.
        correlation: The samples over which that departure persists.
        blocky: Expect few sharp steps, in place of many small ones.
        multiples: Those that the traces hold: `"none"`, as after processing; `"internal"`; or
            `"all"`, with a free surface one sample above the first.
        causal: The wavelet's time zero is its first sample.
    """
    require_choice("multiples", multiples, MULTIPLES)
    count = traces.shape[-1]
    if background.shape[-1] not in (1, count) or count < 2:
        raise ValueError(
            f"The traces have {count} samples, and background has {background.shape[-1]}. Give "
            "one impedance per sample, and two samples or more."
        )
    rows = {"trace": traces, "wavelet": wavelet, "background": background}
    numbers = {"sigma": sigma, "spread": spread, "correlation": correlation}
    shapes = [*(a.shape[:-1] for a in rows.values()), *(a.shape for a in numbers.values())]
    try:
        batch = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(
            f"The leading axes do not broadcast: {dict(zip(rows | numbers, shapes, strict=True))}."
        ) from None
    given = {
        name: jnp.broadcast_to(a, (*batch, a.shape[-1])).reshape(-1, a.shape[-1])
        for name, a in rows.items()
    } | {name: jnp.broadcast_to(a, batch).ravel() for name, a in numbers.items()}
    found = _over_traces(multiples, causal, blocky)(given.pop("trace"), given)
    return jax.tree.map(lambda leaf: leaf.reshape((*batch, *leaf.shape[1:])), found)
