"""A quadratic stabilizer that ties nearest neighbours, and knows its own derivatives."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import numpy_for
from jaxfield._pytree import record
from jaxfield.inverse._stabilizers.quadratic import Stabilizer, departures, neighbours


def faces(values: Array, axis: int) -> tuple[Array, Array]:
    """From values between neighbours, those before and after each cell; zero at the ends."""
    padded = jnp.pad(values, [(1, 1) if a == axis else (0, 0) for a in range(values.ndim)])
    return neighbours(padded, axis)


class Quadratic(Stabilizer):
    """One that knows its own derivatives, which are flat like the solvers' parameters."""

    def value_and_gradient(self, params: Any) -> tuple[Array, Array]:
        raise NotImplementedError

    def row_sums(self, params: Any) -> Array:
        """Of the absolute values of its Hessian."""
        raise NotImplementedError


@record
class Stencil(Quadratic):
    """Its own gradient is one pass over the model, and compiles in a fraction of the time."""

    reference: Any
    weights: Any
    couplings: tuple[Any, ...]  # per axis, the weights of the squared differences, or None

    @classmethod
    def smooth(cls, reference: Any, weights: Any, spacing: Sequence[Any]) -> "Stencil":
        """The same as `smallness + smoothness`, for weights shaped like the model."""
        xp, couplings = numpy_for(weights, spacing), []
        for axis, steps in enumerate(spacing):
            rows = xp.moveaxis(weights, axis, -1)
            squares = xp.broadcast_to(xp.asarray(steps, rows.dtype) ** 2, rows[..., 1:].shape)
            couplings.append(
                xp.moveaxis(xp.minimum(rows[..., 1:], rows[..., :-1]) / squares, -1, axis)
            )
        return cls(reference, weights, tuple(couplings))

    def _ties(self, dtype: np.dtype) -> list[tuple[int, Array]]:
        return [(a, jnp.asarray(c, dtype)) for a, c in enumerate(self.couplings) if c is not None]

    def __call__(self, params: Any) -> Array:
        ((model, weights),) = departures(params, self.reference, self.weights)
        value = (weights * model**2).sum()
        for axis, coupling in self._ties(model.dtype):
            value += (coupling * jnp.diff(model, axis=axis) ** 2).sum()
        return value

    def value_and_gradient(self, params: Any) -> tuple[Array, Array]:
        ((model, weights),) = departures(params, self.reference, self.weights)
        half = weights * model
        for axis, coupling in self._ties(model.dtype):
            half += jnp.subtract(*faces(coupling * jnp.diff(model, axis=axis), axis))
        return jnp.vdot(model, half), 2 * half.ravel()

    def row_sums(self, params: Any) -> Array:
        ((model, half),) = departures(params, self.reference, self.weights)
        for axis, coupling in self._ties(model.dtype):
            half += 2 * jnp.add(*faces(coupling, axis))
        return 2 * half.ravel()
