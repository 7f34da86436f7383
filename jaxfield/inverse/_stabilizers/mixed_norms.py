"""Mixed norms of a model and its slopes, and the quadratics that stand for them in a fit."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import as_array, is_concrete
from jaxfield._pytree import record
from jaxfield.inverse._stabilizers.quadratic import (
    Stabilizer,
    checked_spacing,
    checked_weights,
    departures,
    neighbours,
    slopes,
    whole_bounds,
)
from jaxfield.inverse._stabilizers.stencil import Stencil, faces
from jaxfield.inverse._stabilizers.structure import Spacing

# These were tuned for the least model error over buried bodies of several kinds.
_ROUNDS = 16
_VALUE_THRESHOLDS = (0.25, 0.006)  # first and last, as shares of the model's contrast
_SLOPE_THRESHOLD = 0.2  # as a share of its typical slope
_BLUR = 0.2  # the share that a cell takes from each neighbour before its weight is computed
_BALANCES = (0.6, 1.1)  # first and last: the slopes' cost over the values', at a roughness of 1
_BALANCE_POWER = 0.7  # of the roughness: the rougher the model, the more its slopes cost
_NEAR_BOUND = (0.55, 0.8)  # the contrast over its bound, where the balance starts and stops falling
_AT_BOUND = 0.3  # what is left of the balance there


def _ratio(above: Array, below: Array) -> Array:
    """One where there is nothing to divide by, as in an empty model."""
    return jnp.where(below > 0, above / jnp.where(below > 0, below, 1), 1)


def _scheduled(ends: tuple[float, float], progress: Array) -> Array:
    first, last = ends
    return first * (last / first) ** progress


def _blurred(model: Array, shared: dict[int, Array]) -> Array:
    """Without it, an edge could not move: the empty cell beside it would be too dear to fill."""
    for axis, weights in shared.items():
        before, after = faces(jnp.where(weights > 0, jnp.diff(model, axis=axis), 0), axis)
        model = model + _BLUR * (after - before)
    return model


def _squared_gradients(
    model: Array, weights: Array, spacing: Any
) -> tuple[Array, dict[int, Array]]:
    """The gradient's squared length in the cells, and between neighbours along each axis."""
    squares = {a: jnp.where(w > 0, s, 0) ** 2 for a, s, w in slopes(model, weights, spacing)}
    centred = {axis: jnp.add(*faces(square, axis)) / 2 for axis, square in squares.items()}
    in_cells = sum(centred.values(), jnp.zeros_like(model))
    return in_cells, {
        axis: square + jnp.add(*neighbours(in_cells - centred[axis], axis)) / 2
        for axis, square in squares.items()
    }


def _in_contrasts(model: Array, weights: Array) -> tuple[Array, Array]:
    """The model over its contrast, and that contrast: a typical value of its strongest cells."""
    peak = abs(model).max()
    peak = jnp.where(peak > 0, peak, 1)
    size = abs(model) / peak
    contrast = peak * _ratio((weights * size**4).sum(), (weights * size**3).sum())
    return model / contrast, contrast


def _factor(square: Array, threshold: ArrayLike, norm: Array) -> Array:
    """Lawson's weight, which turns a square into the power `norm` above the threshold."""
    return (square + threshold**2) ** (norm / 2 - 1)


@record
class MixedNorms(Stabilizer):
    """What `mixed_norms` returns. A solver minimizes it through `reweighted`, `rounds` times."""

    norms: Any
    spacing: Any
    reference: Any
    weights: Any

    @property
    def rounds(self) -> int:
        return _ROUNDS

    def _parts(self, params: Any) -> tuple[Array, Array, Array]:
        """The departure from the reference in the active cells, the weights and the norms."""
        if len(leaves := jax.tree.leaves(params)) != 1:
            raise ValueError(f"Mixed norms take one array of parameters, not {len(leaves)}.")
        ((model, weights),) = departures(params, self.reference, self.weights)
        if len(self.norms) != model.ndim + 1:
            raise ValueError(
                f"A model of shape {model.shape} needs {model.ndim + 1} norms, one for its values "
                f"and one for each axis, not {len(self.norms)}."
            )
        return jnp.where(weights > 0, model, 0), weights, jnp.asarray(self.norms, model.dtype)

    def __call__(self, params: Any) -> Array:
        model, weights, norms = self._parts(params)
        model, contrast = _in_contrasts(model, weights)
        threshold = _VALUE_THRESHOLDS[1]
        _, gradients = _squared_gradients(model, weights, self.spacing)
        value = (weights * model**2 * _factor(model**2, threshold, norms[0])).sum()
        for axis, slope, shared in slopes(model, weights, self.spacing):
            value += (
                shared * slope**2 * _factor(gradients[axis], threshold, norms[axis + 1])
            ).sum()
        return contrast**2 * value

    def _share_of_bound(self, model: Array, emphasis: Array, limits: Any) -> Array:
        """How far the strongest cells have gone from the reference toward their bounds."""
        reference, lower, upper = (
            jnp.asarray(values, model.dtype) for values in (self.reference, *limits)
        )
        room = jnp.where(model > 0, upper - reference, reference - lower)
        is_open = jnp.isinf(room)
        shares = jnp.where(is_open, 0, _ratio(abs(model), jnp.where(is_open, 1, room)))
        return _ratio((emphasis * shares).sum(), emphasis.sum())

    def reweighted(self, params: Any, progress: ArrayLike, bounds: Any = None) -> Stabilizer:
        """The quadratic stabilizer to minimize next. It couples nearest neighbours alone.

        Its overall size changes from round to round, so choose alpha anew for each.

        Args:
            params: The model so far, in the parameters' unit.
            progress: From 0 to 1. At 0 the result is `smallness + smoothness`, whatever the
                model. Round `k` of `rounds` takes `k / rounds`; the later, the sharper.
            bounds: The problem's `(lower, upper)`. A body that nears one gets sharper edges.

        Returns:
            A stabilizer whose structure and shapes depend on those of `params` alone.
        """
        departure, weights, norms = self._parts(params)
        progress = jnp.asarray(progress, departure.dtype)
        departure = jnp.where(progress > 0, departure, 0)
        model, _ = _in_contrasts(departure, weights)
        terms = list(slopes(model, weights, self.spacing))
        blurred = _blurred(model, {axis: shared for axis, _, shared in terms})

        on_values = weights * _factor(blurred**2, _scheduled(_VALUE_THRESHOLDS, progress), norms[0])
        in_cells, gradients = _squared_gradients(blurred, weights, self.spacing)
        typical = _ratio((weights * in_cells**2).sum(), (weights * in_cells).sum())
        on_slopes = {
            axis: shared * _factor(gradients[axis] / typical, _SLOPE_THRESHOLD, norms[axis + 1])
            for axis, _, shared in terms
        }

        # Sparse values shrink a body and its slopes spread it, so their balance sets its size.
        zero = jnp.zeros_like(progress)
        plain = sum(((shared * slope**2).sum() for _, slope, shared in terms), zero)
        sharp = sum(((on_slopes[axis] * slope**2).sum() for axis, slope, _ in terms), zero)
        size = (weights * model**2).sum()
        roughness = jnp.where(plain > 0, _ratio(plain, size), 1)
        limits = jax.tree.leaves(whole_bounds(bounds, params))
        share = self._share_of_bound(departure, weights * abs(model) ** 3, limits)
        held = jnp.clip((share - _NEAR_BOUND[0]) / (_NEAR_BOUND[1] - _NEAR_BOUND[0]), 0, 1)
        balance = (
            _scheduled(_BALANCES, progress) * _AT_BOUND**held * roughness ** (_BALANCE_POWER - 1)
        )
        slope_scale = _ratio(plain, sharp) * balance ** (1 - norms[0] / 2)
        value_scale = _ratio(size, (on_values * model**2).sum())

        is_smooth = size == 0
        steps = self.spacing if isinstance(self.spacing, tuple) else (self.spacing,) * model.ndim
        couplings: list[Array | None] = [None] * model.ndim
        for axis, _, shared in terms:
            shape = [-1 if a == axis else 1 for a in range(model.ndim)]
            step = jnp.asarray(steps[axis], model.dtype).reshape(shape)
            couplings[axis] = jnp.where(is_smooth, shared, slope_scale * on_slopes[axis]) / step**2
        return Stencil(
            jnp.asarray(self.reference, model.dtype),
            jnp.where(is_smooth, weights, value_scale * on_values),
            tuple(couplings),
        )


def mixed_norms(
    norms: ArrayLike | Sequence[ArrayLike],
    spacing: Spacing,
    *,
    reference: Any = 0.0,
    weights: Any = 1.0,
) -> Stabilizer:
    """One norm of a model's values and one of its slopes along each axis, for compact bodies.

    It is `sum(weights * |m|^p) + sum(weights * |slope|^q)`, where `m = params - reference`.
    A norm of 2 spreads the model out, 1 allows steps, and 0 counts the cells that are not empty.
    The model is measured in its own contrast, a typical value of its strongest cells, and the sum
    is multiplied by that contrast squared. So no threshold is needed, in any unit, and norms of 2
    give `smallness + smoothness`.

    `solve` minimizes it by iteratively reweighted least squares: a smooth model first, and then 16
    rounds with weights from the model so far. Each round also balances the two sums, which keeps a
    body from collapsing into a spike where no bound holds it.

    Args:
        norms: `p`, then one `q` for each axis in the array's order. Each is from 0 to 2.
        spacing: The distance between neighbours, in smoothing lengths. A tuple gives one per
            axis: a scalar, an array of the distances, or `None` to leave that axis alone.
            A length of about two cells suits bodies that are several cells wide.
        reference: The model that counts as empty, in the parameters' unit: a scalar or an array.
        weights: Per cell, in any unit. Neighbours share the smaller; zero marks an inactive cell.

    Returns:
        A stabilizer for one array of parameters, with `reweighted` and `rounds`.

    References:
        Fournier and Oldenburg (2019), Geophysical Journal International 218, 268-282.

    >>> count = mixed_norms((0, 1), (None,))
    >>> round(float(count(jnp.array([0.0, 1.0, 1.0, 1.0, 0.0]))), 2)
    3.0
    """
    powers = as_array(norms)
    if powers.ndim != 1 or len(powers) < 2:
        raise ValueError("norms must list one norm for the values, then one for each axis.")
    if is_concrete(powers) and not np.all((np.asarray(powers) >= 0) & (np.asarray(powers) <= 2)):
        raise ValueError(f"norms must lie from 0 to 2, not {np.asarray(powers).tolist()}.")
    return MixedNorms(powers, checked_spacing(spacing), reference, checked_weights(weights))
