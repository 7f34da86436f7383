"""The discrepancy principle: the alpha at which the misfit equals its target."""

import math

import jax.numpy as jnp
from jax import Array

from jaxfield.inverse._solvers.stage import Reading

_LEAST_SLOPE, _USUAL_SLOPE, _MAX_SLOPE = 0.01, 0.7, 2.0  # of log misfit against log alpha
_NEGLIGIBLE = 0.002  # of the cost: a penalty this small holds nothing back
_WEAK = 1e-2  # of the first alpha
_STRONG = 1e9  # times the first alpha, where the stabilizer alone rules
_FLAT = 0.0025  # of the way to the target, in one stage


def gap(discrepancy: Array, target: Array) -> Array:
    return jnp.log(jnp.maximum(discrepancy / target, 1e-30))


def is_spent(reading: Reading) -> Array:
    """The penalty also vanishes where alpha is so strong that nothing moves; not there."""
    is_weak = reading.alpha <= _WEAK * reading.first_alpha
    return is_weak & (reading.alpha * reading.roughness <= _NEGLIGIBLE * reading.cost)


def newton_change(miss: Array, slope: Array, limit: float) -> Array:
    """Of log alpha, from the gap and its slope against that."""
    return jnp.clip(-miss / jnp.maximum(slope, _LEAST_SLOPE), -limit, limit)


def secant_change(now: Array, earlier: Array) -> Array:
    """Of log alpha, from two pairs of it and the gap. The earlier one may be NaN."""
    secant = (now[1] - earlier[1]) / (now[0] - earlier[0])
    slope = jnp.where(secant >= 0, jnp.minimum(secant, _MAX_SLOPE), _USUAL_SLOPE)
    return newton_change(now[1], slope, math.log(10))


def unless_idle(change: Array, reading: Reading) -> Array:
    """Alpha goes no further once it has ceased to matter."""
    is_idle = jnp.where(change < 0, is_spent(reading), is_overruled(reading))
    return jnp.where(is_idle | ~jnp.isfinite(change), 0, change)


def is_overruled(reading: Reading) -> Array:
    return reading.alpha >= _STRONG * reading.first_alpha


def is_out_of_reach(before: Reading, now: Reading, target: Array) -> Array:
    miss = gap(now.discrepancy, target)
    is_flat = abs(miss - gap(before.discrepancy, target)) <= _FLAT * miss
    return is_spent(now) & (is_flat | now.is_at_rest & (miss > 0))
