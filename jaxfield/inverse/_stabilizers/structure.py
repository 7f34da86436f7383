"""Stabilizers that favour structure: sharp edges, compact bodies, common boundaries."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import require_positive
from jaxfield._pytree import record, static
from jaxfield.inverse._stabilizers.quadratic import (
    Stabilizer,
    checked_spacing,
    checked_weights,
    departures,
    part,
    slopes,
    total,
)

Spacing = ArrayLike | Sequence[ArrayLike | None]


def _gradient(model: Array, weights: Array, spacing: Any) -> list[tuple[Array, Array]]:
    """Forward slopes and their weights, one pair per axis, each in the model's shape."""
    return [
        tuple(jnp.pad(v, [(0, a == axis) for a in range(model.ndim)]) for v in pair)  # type: ignore[misc]
        for axis, *pair in slopes(model, weights, spacing)
    ]


@record
class _TotalVariation(Stabilizer):
    threshold: Any
    reference: Any
    weights: Any
    spacing: Any

    def _one(self, model: Array, weights: Array) -> Array:
        squares = sum(
            jnp.where(w > 0, s, 0) ** 2 for s, w in _gradient(model, weights, self.spacing)
        )
        soft = jnp.asarray(self.threshold, model.dtype)
        return (weights * squares / (jnp.sqrt(squares + soft**2) + soft)).sum()

    def __call__(self, params: Any) -> Array:
        return total(self._one(*pair) for pair in departures(params, self.reference, self.weights))


@record
class _MinimumSupport(Stabilizer):
    threshold: Any
    reference: Any
    weights: Any

    def __call__(self, params: Any) -> Array:
        return total(
            (weights * model**2 / (model**2 + jnp.asarray(self.threshold, model.dtype) ** 2)).sum()
            for model, weights in departures(params, self.reference, self.weights)
        )


@record
class _CrossGradient(Stabilizer):
    weights: Any
    spacing: Any
    keys: tuple[Hashable, Hashable] = static()

    def __call__(self, params: Any) -> Array:
        pairs = [next(departures(part(params, key), 0.0, self.weights)) for key in self.keys]
        (first, weights), (second, _) = pairs
        if first.shape != second.shape or first.ndim < 2:
            raise ValueError(
                f"A cross-gradient needs two models of one shape with two or more axes, not "
                f"{first.shape} and {second.shape}."
            )
        a, b = (
            [jnp.where(w > 0, s, 0) for s, w in _gradient(*pair, self.spacing)] for pair in pairs
        )
        planes = itertools.combinations(range(len(a)), 2)
        return total((weights * (a[i] * b[j] - a[j] * b[i]) ** 2).sum() for i, j in planes)


def total_variation(
    threshold: ArrayLike, spacing: Spacing = 1.0, *, reference: Any = 0.0, weights: Any = 1.0
) -> Stabilizer:
    """The weighted sum of the gradient's length: a step costs no more than a ramp.

    Slopes below `threshold` count as squares, which keeps it smooth; take a hundredth of the
    steps expected. The rest is as for `smoothness`.

    >>> round(float(total_variation(1e-9)(jnp.array([0.0, 0.0, 3.0, 1.0]))), 6)
    5.0
    """
    require_positive("threshold", threshold)
    return _TotalVariation(threshold, reference, checked_weights(weights), checked_spacing(spacing))


def minimum_support(
    threshold: ArrayLike, *, reference: Any = 0.0, weights: Any = 1.0
) -> Stabilizer:
    """The weighted count of elements that depart from the reference by more than `threshold`.

    It is not convex: start from a smooth fit, and give bounds.

    >>> round(float(minimum_support(1e-6)(jnp.array([0.0, 5.0, -70.0]))), 6)
    2.0
    """
    require_positive("threshold", threshold)
    return _MinimumSupport(threshold, reference, checked_weights(weights))


def cross_gradient(
    first: Hashable, second: Hashable, spacing: Spacing = 1.0, *, weights: Any = 1.0
) -> Stabilizer:
    """The weighted sum of `|∇a × ∇b|²`: zero where two models change in the same direction.

    `first` and `second` pick the models from the parameters, as in `Stabilizer.on`.
    """
    return _CrossGradient(checked_weights(weights), checked_spacing(spacing), (first, second))
