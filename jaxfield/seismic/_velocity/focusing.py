"""Velocity from the gradient of a measure of focus."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield import inverse, signal
from jaxfield._fourier import squared_size
from jaxfield._operator import Count, NotNegative, Positive, RealSignal, checked, operator
from jaxfield._pytree import as_argument
from jaxfield._tracing.slopes import root
from jaxfield.findings import Code, Finding
from jaxfield.signal._arrays import ratio

_FIRST_STEP = 0.01  # of the velocity, about
_REACH = math.log(1.5)


@operator()
def sharpness(image: RealSignal) -> Array:
    """The kurtosis of the envelope, which peaks where diffractions have collapsed.

    It is 1 for an even envelope and 2 for noise, whatever the image's scale and phase.
    """
    power = squared_size(signal.analytic_signal(ratio(image, root((image**2).mean()))))
    return ratio((power**2).mean(), power.mean() ** 2)


def _velocity(initial: Array, logs: Array) -> Array:
    for axis, (knots, count) in enumerate(zip(logs.shape, initial.shape, strict=True)):
        distances = np.linspace(0, knots - 1, count)[:, None] - np.arange(knots)
        weights = np.maximum(1 - abs(distances), 0).astype(logs.dtype)
        logs = jnp.moveaxis(jnp.tensordot(weights, logs, (1, axis)), 0, axis)
    return initial * jnp.exp(logs)


def _blur(focus: Callable[[Array], Array], initial: Array, first: Array, logs: Array) -> Array:
    return jnp.sqrt(first / focus(_velocity(initial, logs)))


@checked
def refine_velocity(
    focus: Callable[[Array], Array],
    initial: Positive,
    knots: int | Sequence[int] = 1,
    *,
    alpha: NotNegative = 0.1,
    optimizer: Any = None,
    max_steps: Count = 40,
) -> inverse.Fit:
    """The velocity near `initial` with the greatest focus, as the `params` of a fit.

    `predicted` is the focus there, and `misfit` the first focus over that.

    Args:
        focus: From a velocity to one positive number, such as `flatness` of gathers, or
            `sharpness` of what `migrate` returns.
        initial: Of any shape. It is multiplied by a factor from 1/1.5 to 1.5.
        knots: Between how many even knots that factor is interpolated, along each axis.
        alpha: The weight of the squared steps of its logarithm from knot to knot.
        optimizer: Any Optax optimizer; L-BFGS by default.
        max_steps: Of the optimizer.
    """
    shape = (knots,) * initial.ndim if np.ndim(knots) == 0 else tuple(knots)  # type: ignore[arg-type]
    if len(shape) != initial.ndim or any(
        not isinstance(n, int | np.integer) or n < 1 for n in shape
    ):
        raise ValueError(f"Give one or more knots for each of the velocity's {initial.ndim} axes.")
    first = focus(initial)
    if jnp.ndim(first):
        raise ValueError(f"focus must return one number, not shape {jnp.shape(first)}.")
    found = inverse.fit(
        jax.tree_util.Partial(_blur, as_argument(focus), initial, first),
        jnp.zeros(shape, initial.dtype),
        jnp.zeros((), initial.dtype),
        bounds=(-_REACH, _REACH),
        stabilizer=inverse.smoothness() if shape else None,
        alpha=alpha if shape else 0.0,
        optimizer=optimizer,
        tolerance=1e-5 if initial.dtype == np.float64 else 1e-4,
        max_steps=max_steps,
        curvature=2 / _FIRST_STEP**2,
    )
    return dataclasses.replace(
        found, params=_velocity(initial, found.params), predicted=first / found.misfit, _terms=None
    )


def at_reach(initial: Any, refined: Any) -> list[Finding]:
    """Whether `refine_velocity` has gone as far from its start as it may."""
    if abs(np.log(np.asarray(refined) / initial)).max() < 0.98 * _REACH:
        return []
    sentence = f"The velocity has changed by a factor of {np.exp(_REACH):.2g}, as far as it may."
    return [Finding(Code.AT_BOUND, sentence, "Start from a `velocity` nearer to the result.")]
