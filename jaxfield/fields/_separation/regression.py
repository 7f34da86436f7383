"""Regional fields by linear fits: polynomials, known bodies and principal components."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfield._checks import as_array, is_concrete, require_choice, require_static
from jaxfield._constants import MAD_TO_SIGMA
from jaxfield.fields._grids.changes import SAME
from jaxfield.fields._grids.extension import prepare
from jaxfield.fields._grids.grid import as_nodes
from jaxfield.fields._stations.readings import Readings, as_readings
from jaxfield.fields._stations.trend import monomials
from jaxfield.findings import Code, Finding
from jaxfield.forward import Body, model_gravity, model_magnetic
from jaxfield.inverse import least_squares

_ROUNDS = 15  # of each robust loss
_HUBER, _TUKEY = 1.0, 4.0  # in robust standard deviations


class Separation(NamedTuple):
    """Two fields that add up to the data, and are blank where those are."""

    regional: Any
    local: Any


class Reduction(NamedTuple):
    """As `Separation`, with the factor that each fitted body's property was found to need."""

    regional: Array
    local: Array
    factors: dict[str, Array]

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Reasons to distrust the factors, each with a `code`."""
        return tuple(
            Finding(
                Code.WRONG_SIGN,
                f"{name!r} needs the opposite sign: {float(factor):.3g} times its property.",
                "Check its contrast and its place, and fit a trend with it.",
            )
            for name, factor in self.factors.items()
            if factor < 0
        )


def polynomial_terms(readings: Readings, degree: int) -> Array:
    terms = monomials(readings.stations, degree)
    first = [n * (n + 1) // 2 for n in range(int(degree) + 1)]  # the powers of x alone
    return terms[:, np.array(first)] if readings.on_profile else terms


@jax.jit
def _coefficients(terms: Array, values: Array, weights: Array) -> Array:
    """By the normal equations, since a grid has millions of rows and few columns."""
    weights = jnp.where(jnp.isfinite(values), weights, 0)
    weighted = terms * weights[:, None]
    normal = weighted.T @ terms
    sizes = jnp.sqrt(lax.stop_gradient(jnp.diag(normal)))
    sizes = jnp.where(sizes > 0, sizes, 1)
    right = jnp.nan_to_num(values) @ weighted / sizes
    return least_squares(normal / jnp.outer(sizes, sizes), right).params / sizes


@jax.jit
def _robust_coefficients(terms: Array, values: Array, weights: Array) -> Array:
    """Huber's loss finds the neighbourhood, in which Tukey's drops the anomalies altogether."""
    used = jnp.isfinite(values) & (weights > 0)

    def reweigh(current: Array, redescends: Array) -> tuple[Array, None]:
        size = abs(jnp.nan_to_num(values) - terms @ _coefficients(terms, values, current))
        middle = jnp.sort(jnp.where(used, size, jnp.inf))[used.sum() // 2]
        scaled = size / (MAD_TO_SIGMA * middle + jnp.finfo(size.dtype).eps * size.max() + 1e-18)
        huber, tukey = (
            1 / jnp.maximum(scaled / _HUBER, 1),
            jnp.maximum(1 - (scaled / _TUKEY) ** 2, 0),
        )
        return weights * jnp.where(redescends, tukey**2, huber), None

    final, _ = lax.scan(reweigh, weights, jnp.arange(2 * _ROUNDS) >= _ROUNDS)
    return _coefficients(terms, values, final)


def _require_enough(readings: Readings, weights: Any, unknowns: int) -> None:
    if is_concrete(readings.values, weights):
        count = np.count_nonzero(np.isfinite(readings.values) & (np.asarray(weights) > 0))
        if count < unknowns:
            raise ValueError(
                f"The fit has {unknowns} unknowns and only {count} reading(s). Lower the degree."
            )


def separate_trend(
    coordinates: Any,
    data: ArrayLike,
    degree: int = 1,
    *,
    robust: bool = False,
    where: ArrayLike | None = None,
) -> Separation:
    """A least-squares polynomial as the regional field.

    Args:
        coordinates: `(x, upward)` or `(easting, northing, upward)` in metres, in any layout.
        data: The anomaly; NaN marks blanks.
        degree: From 0 to 5.
        robust: Leave out what stands off the trend, so that local anomalies do not bend it.
        where: True at the points that are free of local anomalies: only those are fitted.

    >>> x = np.arange(9.0)
    >>> separate_trend((x, 0), 2 * x + 5 * (x == 4), robust=True).local.round(6)[3:6].tolist()
    [0.0, 5.0, 0.0]
    """
    require_static("degree", degree)
    readings = as_readings(coordinates, data)
    terms, weights = polynomial_terms(readings, degree), jnp.ones_like(readings.values)
    if where is not None:
        free = as_array(where)
        if free.shape != readings.shape or free.dtype != bool:
            raise ValueError(f"where must be booleans in the data's shape, {readings.shape}.")
        weights = jnp.asarray(free.ravel(), weights.dtype)
    _require_enough(readings, weights, terms.shape[1])
    solve = _robust_coefficients if robust else _coefficients
    regional = terms @ solve(terms, readings.values, weights)
    return Separation(readings.shaped(regional), readings.shaped(readings.values - regional))


def separate_bodies(
    coordinates: Any,
    data: ArrayLike,
    bodies: Mapping[str, Body],
    fitted: Sequence[str] = (),
    *,
    trend: int | None = None,
    main_field: Mapping[str, Any] | None = None,
) -> Reduction:
    """Geological reduction: the regional field is that of known bodies and contacts.

    Args:
        coordinates: As for `separate_trend`, like `data`.
        bodies: By name, as for `jaxfield.forward.model_gravity`.
        fitted: The bodies whose shape is known and whose density or magnetization is not. Each
            gets the factor that fits the data best.
        trend: The degree of a polynomial that is fitted with them.
        main_field: For magnetic data, the keywords of `jaxfield.forward.model_magnetic`.
    """
    readings, fitted = (
        as_readings(coordinates, data),
        [fitted] if isinstance(fitted, str) else fitted,
    )
    require_static("trend", trend)
    for name in fitted:
        require_choice("body", name, list(bodies))

    def field(model: Any) -> Array:
        if main_field is None:
            return model_gravity(readings.stations, model).astype(readings.values.dtype)
        return model_magnetic(readings.stations, model, **main_field).astype(readings.values.dtype)

    known = [body for name, body in bodies.items() if name not in fitted]
    regional, factors = field(known) if known else jnp.zeros_like(readings.values), {}
    columns = [field(bodies[name])[:, None] for name in fitted]
    columns += [] if trend is None else [polynomial_terms(readings, trend)]
    if columns:
        terms, weights = jnp.concatenate(columns, 1), jnp.ones_like(regional)
        _require_enough(readings, weights, terms.shape[1])
        solved = _coefficients(terms, readings.values - regional, weights)
        regional, factors = regional + terms @ solved, dict(zip(fitted, solved, strict=False))
    return Reduction(
        readings.shaped(regional), readings.shaped(readings.values - regional), factors
    )


def leading_span(covariance: Array, count: int) -> Array:
    """Orthonormal columns that span the leading eigenvectors."""
    fixed = lax.stop_gradient(covariance)
    variances, vectors = jnp.linalg.eigh(fixed)
    kept, rest = vectors[:, -count:], vectors[:, :-count]
    # Two derivatives of the kept span alone: eigh's own divides by the gaps among the rest.
    gaps = variances[None, -count:] - variances[:-count, None]
    gaps, change = jnp.where(gaps > 0, gaps, 1), covariance - fixed
    first = rest.T @ (change @ kept) / gaps
    second = (rest.T @ (change @ (rest @ first)) - first @ (kept.T @ change @ kept)) / gaps
    return kept + rest @ (first + second) - kept @ (first.T @ first) / 2


@partial(jax.jit, static_argnums=1)
def _leading_part(rows: Array, count: int) -> Array:
    means = rows.mean(1, keepdims=True)
    centred = rows - means
    kept = leading_span(centred @ centred.T, count)
    return means + kept @ (kept.T @ centred)


def separate_components(grid: Any, count: int = 1, *, lines: str = "east") -> Separation:
    """The regional field as what the profiles share: their means and leading principal components.

    Args:
        grid: As for `transform`.
        count: Of the components.
        lines: Whether the profiles run `"east"`, as rows, or `"north"`.
    """
    require_choice("lines", lines, ("east", "north"))
    require_static("count", count)
    given = as_nodes(grid)
    if given.values.ndim != 2 or not 1 <= count < min(given.values.shape):
        raise ValueError("Principal components need a grid, with more lines than components.")
    ready = prepare(given)
    whole = ready.anomaly + ready.trend()
    regional = _leading_part(whole, count) if lines == "east" else _leading_part(whole.T, count).T
    parts = ready.masked(regional), ready.masked(whole - regional)
    return Separation(*(given.labelled(part, SAME) for part in parts))
