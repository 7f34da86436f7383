"""Separation by correlation with a contact whose depth is known at some points."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfield._checks import as_array, is_concrete, require_choice, require_finite, require_static
from jaxfield._tracing.slopes import divided
from jaxfield.fields._separation.regression import polynomial_terms
from jaxfield.fields._stations.readings import as_readings
from jaxfield.findings import Code, Finding
from jaxfield.inverse import least_squares

_CRITERIA = ("control", "variance", "correlation")
_HIGHEST = 4
_USEFUL = 0.5  # of the contact's relief: the error up to which its map says something


class Correlation(NamedTuple):
    """As `Separation`, with the contact's depth everywhere, and the polynomial's degree.

    `depth_error` is the RMS miss at the reference points, each predicted from the others.
    """

    regional: Array
    local: Array
    depth: Array
    degree: Array
    depth_error: Array

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Reasons to distrust the depths, each with a `code`."""
        error, relief = float(self.depth_error), float(np.nanstd(np.asarray(self.depth)))
        if error < _USEFUL * relief:
            return ()
        sentence = (
            f"The known depths predict each other to {error:.3g} m RMS, and the contact's relief "
            f"is only {relief:.3g} m RMS. So the field hardly follows that contact."
        )
        remedy = "Check the places and the depths, add more of them, or lower `degree`."
        return (Finding(Code.UNDETERMINED, sentence, remedy),)


@partial(jax.jit, static_argnums=6)
def _correlate(
    terms: Array,
    slope_terms: Array,
    values: Array,
    points: Array,
    depths: Array,
    counts: Array,
    criterion: str,
) -> tuple[Array, ...]:
    known, scale = jnp.isfinite(values), jnp.sqrt((depths**2).mean())
    values, split = jnp.where(known, values, 0), terms.shape[1]

    def spread(field: Array) -> Array:
        return jnp.where(known, field - jnp.mean(field, where=known), 0)

    def separate(count: Array) -> tuple[Array, Array, Array]:
        used = jnp.where((jnp.arange(split) < count)[None], terms[points], 0)
        matrix = jnp.concatenate([used, slope_terms[points] * depths[:, None] / scale], 1)
        solved = least_squares(matrix, values[points]).params
        slope = slope_terms @ solved[split:] / scale
        leverage = (matrix * jnp.linalg.pinv(matrix).T).sum(1)
        misses = (values[points] - matrix @ solved) / jnp.maximum(1 - leverage, 1e-6)
        return (
            terms @ solved[:split],
            slope,
            jnp.sqrt((divided(misses, slope[points]) ** 2).mean() + 1e-30),
        )

    def score(count: Array) -> Array:
        regional, _, error = separate(count)
        trend, local = spread(regional), spread(values - regional)
        if criterion == "correlation":  # a level correlates with nothing, and would always win
            return jnp.where(count > 1, (trend @ local) ** 2 / (trend @ trend) / (local @ local), 2)
        return error if criterion == "control" else local @ local

    best = jnp.nanargmin(lax.stop_gradient(lax.map(score, counts))) if len(counts) > 1 else 0
    regional, slope, error = separate(counts[best])
    return regional, divided(values - regional, slope), jnp.asarray(best), error


def _flat_indices(points: Any, shape: tuple[int, ...]) -> Any:
    parts = [as_array(p) for p in (points if isinstance(points, tuple) else [points])]
    if len(parts) != len(shape) or any(part.dtype.kind not in "iu" for part in parts):
        raise ValueError("points are whole indices into the data: on a grid, (rows, columns).")
    if is_concrete(parts) and any(
        ((p < 0) | (p >= n)).any() for p, n in zip(map(np.asarray, parts), shape, strict=True)
    ):
        raise ValueError(f"Some points lie outside the data, whose shape is {shape}.")
    return jnp.ravel_multi_index(parts, shape, "clip").ravel()


def separate_by_correlation(
    coordinates: Any,
    data: ArrayLike,
    points: Any,
    depths: ArrayLike,
    degree: int | None = None,
    *,
    slope_degree: int = 0,
    criterion: str = "control",
) -> Correlation:
    """Fit `data = polynomial + slope * depth` at reference points, and apply it everywhere.

    Args:
        coordinates: As for `separate_trend`, like `data`.
        points: Where the depth is known, as in `data[points]`: on a grid, `(rows, columns)`.
        depths: Of the contact there. The local field is zero at depth zero.
        degree: Of the regional polynomial; by default the best from 0 to 4.
        slope_degree: Of the slope, where it varies over the area.
        criterion: What the best degree has least of: error at `"control"` points, `"variance"`
            of the local field, or `"correlation"` between the two fields.
    """
    require_choice("criterion", criterion, _CRITERIA)
    require_static("degree", degree)
    require_static("slope_degree", slope_degree)
    require_finite("depths", as_array(depths))
    readings = as_readings(coordinates, data)
    indices, known = _flat_indices(points, readings.shape), jnp.ravel(as_array(depths))
    if known.shape != indices.shape or (is_concrete(known) and not np.ptp(known)):
        raise ValueError(f"Give one depth for each of the {len(indices)} points, not all the same.")
    require_finite("The data at the points", readings.values[indices])
    slope_terms = polynomial_terms(readings, slope_degree)
    degrees = range(_HIGHEST + 1) if degree is None else [degree]
    sizes = {n: n + 1 if readings.on_profile else (n + 1) * (n + 2) // 2 for n in degrees}
    counts = {n: size for n, size in sizes.items() if size + slope_terms.shape[1] < len(indices)}
    if not counts:
        raise ValueError(f"{len(indices)} reference point(s) are too few. Lower the degrees.")
    regional, depth, best, error = _correlate(
        polynomial_terms(readings, max(counts)),
        slope_terms,
        readings.values,
        indices,
        known.astype(readings.values.dtype),
        np.array(list(counts.values())),
        criterion,
    )
    regional, local, depth = map(readings.shaped, (regional, readings.values - regional, depth))
    return Correlation(regional, local, depth, min(counts) + best, error)
