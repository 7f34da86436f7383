"""Plane waves in a uniform medium, which vary as `exp(2πi f (t - p x - q z))` with z down.

A fluid's state is its pressure and its particle velocity downward. A solid's is its particle
velocity along x and z, and the traction from above along x and z.
"""

from typing import Annotated, Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxfield._operator import Number, Positive, Values, operator, with_axes
from jaxfield.signal._arrays import epsilon


class Medium(NamedTuple):
    """Arrays that broadcast. A wave's polarization is that of Aki and Richards."""

    vertical: Array  # slownesses, [..., wave]
    even: Array  # the parts of the state that a mirror in z leaves alone, [..., part, wave]
    odd: Array  # those that it turns over


def matrix(rows: list[list[Any]]) -> Array:
    entries = jnp.broadcast_arrays(*(entry for row in rows for entry in row))
    return jnp.stack(entries, -1).reshape(*entries[0].shape, len(rows), -1)


def small_inverse(m: Array) -> Array:
    """Of matrices of size one or two."""
    if m.shape[-1] == 1:
        return 1 / m
    a, b, c, d = m[..., 0, 0], m[..., 0, 1], m[..., 1, 0], m[..., 1, 1]
    return matrix([[d, -b], [-c, a]]) / (a * d - b * c)[..., None, None]


def small_product(a: Array, b: Array) -> Array:
    return sum(a[..., :, k, None] * b[..., None, k, :] for k in range(a.shape[-1]))  # type: ignore[return-value]


def _vertical(velocity: Array, slowness: Array) -> Array:
    square = velocity**-2 - slowness**2 + 0j
    # At the critical angle the two directions are one wave. Rounding's worth away, they are two.
    least = epsilon(square) / abs(velocity) ** 2
    q = jnp.sqrt(jnp.where(abs(square) < least, least, square))
    return jnp.where(q.imag > q.real, -q, q)  # so that an evanescent wave fades as it goes


def medium(velocity: Array, density: Array, p: Array, s_velocity: Array | None) -> Medium:
    xi = _vertical(velocity, p)
    if s_velocity is None:
        return Medium(xi[..., None], matrix([[jnp.ones_like(xi)]]), matrix([[xi / density]]))
    a, b, eta = velocity, s_velocity, _vertical(s_velocity, p)
    shear, rest = 2 * density * b**2 * p, density * (1 - 2 * b**2 * p**2)
    return Medium(
        matrix([[xi, eta]])[..., 0, :],
        matrix([[a * p, b * eta], [a * rest, -b * shear * eta]]),
        matrix([[a * xi, -b * p], [a * shear * xi, b * rest]]),
    )


@operator()
def wave_system(
    frequency: Number,
    velocity: Positive,
    density: Positive,
    slowness: Number = 0.0,
    *,
    s_velocity: Positive | None = None,
) -> Array:
    """The matrix A of `d(state)/dz = A @ state`, for `propagator`. The arguments broadcast.

    Without `s_velocity` the state is (pressure, downward particle velocity). With it, it is
    (velocity along x, velocity down, traction along x, traction down), the traction being that
    of the ground above. `slowness` is along x, in s/m.
    """
    p, rho, zero = slowness, density, jnp.zeros_like(density)
    if s_velocity is None:
        rows = [[zero, rho], [(velocity**-2 - p**2) / rho, zero]]
    else:
        modulus, mu = rho * velocity**2, rho * s_velocity**2
        coupling, inertia = p * (2 * mu / modulus - 1), rho - 4 * mu * (1 - mu / modulus) * p**2
        rows = [
            [zero, -p, 1 / mu, zero],
            [coupling, zero, zero, 1 / modulus],
            [inertia, zero, zero, coupling],
            [zero, rho, -p, zero],
        ]
    return -2j * jnp.pi * frequency[..., None, None] * matrix(rows)


@operator()
def split_waves(
    state: Annotated[Values, with_axes("part")],
    velocity: Positive,
    density: Positive,
    slowness: Number = 0.0,
    *,
    s_velocity: Positive | None = None,
) -> tuple[Array, Array]:
    """The downgoing and the upgoing waves in a state of `wave_system`, at positive frequencies.

    In a fluid they are pressures. In a solid they are particle velocities, `[..., (P, S)]`.
    """
    waves, parts = medium(velocity, density, slowness, s_velocity), 2 if s_velocity is None else 4
    if state.shape[-1] != parts:
        raise ValueError(
            f"The state needs {parts} parts along its last axis, not {state.shape[-1]}."
        )
    even, odd = (
        (state[..., :1], state[..., 1:]) if parts == 2 else (state[..., ::3], state[..., 1:3])
    )
    total = small_product(small_inverse(waves.even), even[..., None])[..., 0]
    difference = small_product(small_inverse(waves.odd), odd[..., None])[..., 0]
    down, up = (total + difference) / 2, (total - difference) / 2
    return (down[..., 0], up[..., 0]) if parts == 2 else (down, up)
