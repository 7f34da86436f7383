"""Arithmetic whose slopes stay finite at zero."""

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._tracing.rules import WithRule


def root(square: Array) -> Array:
    """With a finite gradient at zero."""
    return jnp.where(square == 0, 0, jnp.sqrt(jnp.where(square == 0, 1, square)))


def with_slope_of(exact: Array, tidied: Array) -> Array:
    """The values of `tidied`, which guard against rounding and are not to change a derivative."""
    return lax.stop_gradient(tidied) + (exact - lax.stop_gradient(exact))


@WithRule
def divided(above: Array, below: Array) -> Array:
    """With no slope where `below` is zero, and no power of it to overflow where it is tiny."""
    return above / below


@divided.defjvp
def _divided_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    value, exists = divided(*primals), primals[1] != 0
    inverse = divided(jnp.ones_like(primals[1]), jnp.where(exists, primals[1], 1))
    change = (tangents[0] - jnp.where(exists, value, 0) * tangents[1]) * inverse
    return value, jnp.where(exists, change, 0)


def magnitude(*parts: Array) -> Array:
    return root(sum((part * part for part in parts[1:]), parts[0] * parts[0]))
