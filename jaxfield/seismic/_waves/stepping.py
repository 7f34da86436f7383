"""Explicit and Crank-Nicolson steps along the first axis, whose ends have zero slope."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._checks import as_array, float_dtype, is_concrete, numpy_for, require_choice
from jaxfield._loops import long_scan
from jaxfield._operator import Count, Signal, Spacing, Values, checked, operator
from jaxfield.seismic._waves.tridiagonal import solve

TWELFTH = 1 / 12
SCHEMES = ("explicit", "crank_nicolson")


def bend(field: Array) -> Array:
    """T, the stencil (-1, 2, -1)."""
    ends = jnp.concatenate([field[:1], field, field[-1:]])
    return 2 * field - ends[:-2] - ends[2:]


def rational_bend(field: Array, weight: Any) -> Array:
    """`T / (1 + weight T)`, a symmetric matrix even if the weight varies along the axis."""
    rows = np.arange(len(field)).reshape(-1, *[1] * (field.ndim - 1))
    neighbours = ((rows > 0) * 1 + (rows < len(field) - 1)).astype(field.real.dtype)
    weight = weight * jnp.ones_like(neighbours)
    return bend(solve(-weight, 1 + neighbours * weight, -weight, field))


def crank_nicolson(field: Array, half: Any, correction: float) -> Array:
    """`(1 - X) / (1 + X)` for `X = half T / (1 - correction T)`."""
    return field - 2 * half * rational_bend(field, half - correction)


@operator()
def _diffuse(field: Values, rates: Values, steps: int, scheme: str, correction: float) -> Array:
    def step(field: Array, _: Array) -> tuple[Array, None]:
        for axis, rate in enumerate(rates, -len(rates)):
            rows = jnp.moveaxis(field, axis, 0)
            if scheme != "explicit":
                rows = crank_nicolson(rows, rate / 2, correction)
            else:
                rows -= rate * (rational_bend(rows, -correction) if correction else bend(rows))
            field = jnp.moveaxis(rows, 0, axis)
        return field, None

    return long_scan(step, lax.convert_element_type(field, jnp.result_type(field, rates)), steps)[0]


@checked
def diffuse(
    field: Signal,
    diffusivity: Values,
    dt: Spacing,
    spacing: Any,
    steps: Count = 1,
    *,
    scheme: str = "crank_nicolson",
    fourth_order: bool = False,
) -> Array:
    """Steps of the heat equation, one axis after the other, between walls that let nothing out.

    Args:
        field: The values at the start.
        diffusivity: One number, in m²/s. An imaginary one gives the paraxial wave equation.
        dt: The step.
        spacing: Along the last axis; or a tuple, for that many last axes.
        steps: How many.
        scheme: `"crank_nicolson"`, which is always stable, or `"explicit"`.
        fourth_order: Divide the second difference by one plus a twelfth of itself.

    >>> diffuse([0, 0, 4, 0, 0], 0.25, 1, 1, scheme="explicit").tolist()
    [0.0, 1.0, 2.0, 1.0, 0.0]
    """
    require_choice("scheme", scheme, SCHEMES)
    numpy, dtype = numpy_for(diffusivity, dt, spacing), float_dtype(field)
    cells = numpy_for(spacing).atleast_1d(as_array(spacing)).astype(dtype)
    if (
        diffusivity.ndim
        or len(cells) > field.ndim
        or (is_concrete(cells) and not (cells > 0).all())
    ):
        raise ValueError(
            "Give one diffusivity, and a spacing above zero for each of the last axes."
        )
    rates = numpy.asarray(diffusivity)[None] * (numpy.asarray(dt, dtype) / cells**2).astype(
        diffusivity.dtype
    )
    if is_concrete(rates):
        if rates.real.min() < 0:
            raise ValueError("The diffusivity is negative, so that every step would be unstable.")
        worst = (6 if fourth_order else 4) * complex(rates[abs(rates).argmax()])
        if scheme == "explicit" and abs(1 - worst) > 1 + 1e-12:
            longest = 2 * dt * worst.real / abs(worst) ** 2
            remedy = f"Keep dt below {longest:.3g}, or use" if longest else "Use"
            raise ValueError(f'The explicit step is unstable. {remedy} scheme="crank_nicolson".')
    return _diffuse(field, rates, steps, scheme, TWELFTH * fourth_order)
