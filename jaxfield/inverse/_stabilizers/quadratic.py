"""Stabilizers: functions from parameters to a scalar, which add and scale."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfield._checks import as_array, is_concrete, require_finite, require_positive
from jaxfield._pytree import as_argument, record, static
from jaxfield._tracing.settings import Hidden, parameters_only
from jaxfield.inverse._problems.layout import spread


class Stabilizer:
    """Call it with parameters. `a + 0.1 * b` makes another, and so does `a.on("density")`.

    A plain function of the parameters can be added too, and `sum` adds a list that starts with one
    of these. It is a pytree, so new weights or a new reference do not recompile a fit.
    """

    __array_ufunc__ = None  # so that a NumPy number times a stabilizer is a stabilizer

    def __call__(self, params: Any) -> Array:
        raise NotImplementedError

    @property
    def rounds(self) -> int:
        """How often `solve` reweights it; zero for one that is minimized as it stands."""
        return 0

    def reweighted(self, params: Any, progress: ArrayLike, bounds: Any = None) -> "Stabilizer":
        """What `solve` minimizes next, given the model so far and the share of the rounds done."""
        return self

    def __add__(self, other: Callable[[Any], Any] | int) -> "Stabilizer":
        if callable(other):
            return _Sum(self, as_argument(other))
        return self if isinstance(other, int | float) and other == 0 else NotImplemented

    __radd__ = __add__

    def __mul__(self, factor: ArrayLike) -> "Stabilizer":
        return _Scaled(factor, self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: ArrayLike) -> "Stabilizer":
        return _Scaled(1 / divisor, self)

    def on(self, key: Hashable) -> "Stabilizer":
        """The same stabilizer on one part of the parameters: a key, an index or a field."""
        return _Part(self, key)


def whole_bounds(bounds: Any, params: Any) -> list[Any]:
    """The lower and the upper ones, each as a pytree like the parameters."""
    params = parameters_only(params)
    return [
        jax.tree.unflatten(jax.tree.structure(params), spread("A bound", side, params, default))
        for side, default in zip(bounds or (None, None), (-np.inf, np.inf), strict=True)
    ]


def rounds_of(function: Any) -> int:
    return function.rounds if isinstance(function, Stabilizer) else 0


@record
class _Sum(Stabilizer):
    first: Stabilizer
    second: Callable[[Any], Any]

    def __call__(self, params: Any) -> Array:
        return self.first(params) + self.second(params)

    @property
    def rounds(self) -> int:
        return max(self.first.rounds, rounds_of(self.second))

    def reweighted(self, params: Any, progress: ArrayLike, bounds: Any = None) -> Stabilizer:
        second = self.second
        if isinstance(second, Stabilizer):
            second = second.reweighted(params, progress, bounds)
        return _Sum(self.first.reweighted(params, progress, bounds), second)


@record
class _Scaled(Stabilizer):
    factor: Any
    inner: Stabilizer

    def __call__(self, params: Any) -> Array:
        value = self.inner(params)
        return jnp.asarray(self.factor, value.dtype) * value

    @property
    def rounds(self) -> int:
        return self.inner.rounds

    def reweighted(self, params: Any, progress: ArrayLike, bounds: Any = None) -> Stabilizer:
        return _Scaled(self.factor, self.inner.reweighted(params, progress, bounds))


def part(params: Any, key: Any) -> Any:
    is_field = isinstance(key, str) and not isinstance(params, dict)
    try:
        return getattr(params, key) if is_field else params[key]
    except KeyError:
        raise KeyError(f"A stabilizer picks {key!r}, but the keys are {list(params)}.") from None


@record
class _Part(Stabilizer):
    inner: Stabilizer
    key: Hashable = static()

    def __call__(self, params: Any) -> Array:
        return self.inner(part(params, self.key))

    @property
    def rounds(self) -> int:
        return self.inner.rounds

    def reweighted(self, params: Any, progress: ArrayLike, bounds: Any = None) -> Stabilizer:
        limits = [part(side, self.key) for side in whole_bounds(bounds, params)]
        return _Part(self.inner.reweighted(part(params, self.key), progress, limits), self.key)


def is_plain_data(function: Any) -> bool:
    """Whether it is made of this library's stabilizers alone, which hold nothing but numbers."""
    if not type(function).__module__.startswith("jaxfield.") or isinstance(function, Hidden):
        return False
    parts = [part for part in vars(function).values() if callable(part) or isinstance(part, Hidden)]
    return all(map(is_plain_data, parts))


def departures(params: Any, reference: Any, weights: Any) -> Iterator[tuple[Array, Array]]:
    """Each array of the parameters less its reference, with its weights."""
    params = parameters_only(params)
    for leaf, base, weight in zip(
        jax.tree.leaves(params),
        spread("reference", reference, params, 0.0),
        spread("weights", weights, params, 1.0),
        strict=True,
    ):
        values = jnp.asarray(leaf, jnp.result_type(leaf, 0.0))
        yield values - jnp.asarray(base, values.dtype), jnp.asarray(weight, values.dtype)


def total(terms: Iterator[Array]) -> Array:
    first, *rest = terms
    return sum(rest, first)


@record
class _Smallness(Stabilizer):
    reference: Any
    weights: Any

    def __call__(self, params: Any) -> Array:
        return total((w * m**2).sum() for m, w in departures(params, self.reference, self.weights))


def neighbours(values: Array, axis: int) -> tuple[Array, Array]:
    return lax.slice_in_dim(values, 0, -1, axis=axis), lax.slice_in_dim(values, 1, None, axis=axis)


def slopes(model: Array, weights: Array, spacing: Any) -> Iterator[tuple[int, Array, Array]]:
    """For each axis, the slopes between neighbours, and the smaller of their weights."""
    steps = spacing if isinstance(spacing, tuple) else (spacing,) * model.ndim
    if len(steps) != model.ndim or not model.ndim:
        raise ValueError(
            f"Slopes need an array and one spacing per axis, but a parameter has shape "
            f"{model.shape} for {len(steps)} spacing(s). Pick the array with .on(key)."
        )
    for axis, step in enumerate(steps):
        if step is None:
            continue
        if np.shape(step) not in ((), (model.shape[axis] - 1,)):
            raise ValueError(
                f"spacing has shape {np.shape(step)} along axis {axis}. Give a scalar, or the "
                f"{model.shape[axis] - 1} distances between neighbours."
            )
        shape = [-1 if a == axis else 1 for a in range(model.ndim)]
        before, after = neighbours(model, axis)
        slope = (after - before) * (1 / jnp.asarray(step, model.dtype)).reshape(shape)
        yield axis, slope, jnp.minimum(*neighbours(weights, axis))


@record
class _Smoothness(Stabilizer):
    reference: Any
    weights: Any
    spacing: Any

    def __call__(self, params: Any) -> Array:
        return total(
            (shared * slope**2).sum()
            for model, weights in departures(params, self.reference, self.weights)
            for _, slope, shared in slopes(model, weights, self.spacing)
        )


def checked_weights(weights: Any) -> Any:
    for leaf in jax.tree.leaves(weights):
        require_finite("weights", leaf)
        if is_concrete(leaf) and np.any(np.asarray(leaf) < 0):
            raise ValueError("weights must be zero or above.")
    return weights


def checked_spacing(spacing: Any) -> Any:
    steps = spacing if isinstance(spacing, tuple | list) else [spacing]
    arrays = tuple(None if step is None else as_array(step) for step in steps)
    for step in jax.tree.leaves(arrays):
        require_positive("spacing", step)
    return arrays if isinstance(spacing, tuple | list) else arrays[0]


def smallness(reference: Any = 0.0, *, weights: Any = 1.0) -> Stabilizer:
    """`sum(weights * (params - reference)²)`. Both are scalars or pytrees like `params`.

    >>> float(smallness(1.0)(jnp.array([1.0, 3.0])))
    4.0
    """
    return _Smallness(reference, checked_weights(weights))


def smoothness(
    spacing: ArrayLike | Sequence[ArrayLike | None] = 1.0,
    *,
    reference: Any = 0.0,
    weights: Any = 1.0,
) -> Stabilizer:
    """The weighted sum of squared slopes of `params - reference`, along every axis.

    Args:
        spacing: The distance between neighbours. A tuple gives one per axis: a scalar, an
            array of the distances, or `None` to leave that axis alone.
        reference: A scalar or a pytree like the parameters.
        weights: Per element. Neighbours share the smaller, so a zero cuts a cell off.

    >>> float(smoothness(2.0)(jnp.array([0.0, 2.0, 6.0])))
    5.0
    """
    return _Smoothness(reference, checked_weights(weights), checked_spacing(spacing))
