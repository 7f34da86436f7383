"""Corner terms. A cell's kernel is their triple difference, so eight cells share each."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfield._pytree import record, static
from jaxfield.forward._kernels.elementary import angle, log_ratio
from jaxfield.forward._kernels.point import Axes
from jaxfield.forward._kernels.prism import hair


def triple_difference(values: Array) -> Array:
    return jnp.diff(jnp.diff(jnp.diff(values, axis=0), axis=1), axis=2)


def _differenced(
    terms: Callable[[Sequence[Array]], list[Array]], edges: Sequence[Array], station: Array
) -> list[Array]:
    x, y, z = (
        edges[axis].reshape(-1, *[1] * (station.ndim - 1)) - station[axis][None]
        for axis in range(3)
    )
    offsets = [x[None, None, :], y[None, :, None], z[:, None, None]]
    # A branch makes XLA store the nodes. It fuses through an optimization barrier, and
    # then computes each node anew for each of its cells, 30 times slower.
    values = jax.jit(terms)  # traced once, for its shapes too
    nodes = lax.cond(
        jnp.isfinite(station.ravel()[0]),
        lambda: values(offsets),
        lambda: [jnp.full_like(term, jnp.nan) for term in values.eval_shape(offsets)],
    )
    return [triple_difference(term) for term in nodes]


@record
class NodeKernel:
    """A weighted sum of kernels; with `induction`, of B's rather than H's within a cell."""

    coefficients: Array
    components: tuple[Axes, ...] = static()
    induction: bool = static()

    def terms(self, offsets: Sequence[Array]) -> list[Array]:
        """Each kernel at node-minus-station offsets. A station on a node plane is just past it."""
        x = [jnp.where(offset == 0, -hair(offset.dtype), offset) for offset in offsets]
        r = jnp.sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2])

        @cache
        def logarithm(a: int) -> Array:
            ahead, reach = x[a] > 0, abs(x[a]) + r
            across = x[a - 1] * x[a - 1] + x[a - 2] * x[a - 2]
            return log_ratio([jnp.where(ahead, reach, across)], [jnp.where(ahead, 1.0, reach)])

        @cache
        def arctangent(a: int) -> Array:
            product = x[a - 1] * x[a - 2]
            return angle(abs(x[a]) * r, jnp.where(x[a] < 0, -product, product))

        def term(axes: Axes) -> Array:
            if not axes:
                e, n, u = (
                    x[a - 1] * x[a - 2] * logarithm(a) - x[a] * x[a] / 2 * arctangent(a)
                    for a in range(3)
                )
                return e + n + u
            a, b = axes[0], axes[-1]
            if len(axes) == 1:
                b, c = (a + 1) % 3, (a + 2) % 3
                return x[a] * arctangent(a) - x[b] * logarithm(c) - x[c] * logarithm(b)
            if a != b:
                return logarithm(3 - a - b)
            if not self.induction:
                return -arctangent(a)
            # The three arctangents add up to this, whose difference is 4π inside a cell.
            octant = jnp.where((x[0] < 0) ^ (x[1] < 0) ^ (x[2] < 0), -math.pi / 2, math.pi / 2)
            return arctangent(0) + arctangent(1) if a == 2 else octant - arctangent(a)

        return [term(axes) for axes in self.components]

    def at(self, offsets: Sequence[Array]) -> Array:
        terms = [self.coefficients[i] * term for i, term in enumerate(self.terms(offsets))]
        return sum(terms[1:], terms[0])

    def cells(self, edges: Sequence[Array], station: Array) -> Array:
        """`[upward, northing, easting, ...]`: each cell's field at stations `[3, ...]`."""
        return _differenced(lambda offsets: [self.at(offsets)], edges, station)[0]


@record
class Channels:
    """Sums of the same kernels, one for each output (a component) and input (a model's part)."""

    coefficients: Array  # [output, input, kernel]
    components: tuple[Axes, ...] = static()
    induction: bool = static()

    @property
    def shape(self) -> tuple[int, int]:
        return self.coefficients.shape[0], self.coefficients.shape[1]

    def basis(self, offsets: Sequence[Array]) -> list[Array]:
        """The terms that all channels are mixed from; for one channel, just its own."""
        kernel = NodeKernel(self.coefficients[0, 0], self.components, self.induction)
        return [kernel.at(offsets)] if self.shape == (1, 1) else kernel.terms(offsets)

    @property
    def mixture(self) -> Array:
        """`[output, input, term of the basis]`."""
        return (
            jnp.ones_like(self.coefficients[..., :1]) if self.shape == (1, 1) else self.coefficients
        )

    def cells(self, edges: Sequence[Array], station: Array) -> Array:
        """`[output, input, upward, northing, easting, ...]`, at stations `[3, ...]`."""
        terms = _differenced(self.basis, edges, station)
        if self.shape == (1, 1):
            return terms[0][None, None]
        shape = (*self.shape, *[1] * terms[0].ndim)
        parts = [self.mixture[..., i].reshape(shape) * t[None, None] for i, t in enumerate(terms)]
        return sum(parts[1:], parts[0])
