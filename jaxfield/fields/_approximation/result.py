"""A fitted approximation, and all that follows from it."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import cho_factor, cho_solve
from jax.typing import ArrayLike
from scipy.spatial import KDTree

from jaxfield._checks import is_concrete
from jaxfield._chunks import Chunks
from jaxfield._pytree import record, static
from jaxfield._tracing.slopes import magnitude
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._approximation.carriers import (
    Carriers,
    Place,
    background,
    derivative,
    kernel_matrix,
)
from jaxfield.fields._approximation.judging import ONE_LINE, UNSOLVED, fit_findings
from jaxfield.fields._approximation.lattice import LatticeSum
from jaxfield.fields._approximation.planes import Planes
from jaxfield.fields._stations.layout import as_line
from jaxfield.findings import Finding
from jaxfield.forward._arguments import as_rows, common_shape, matching, scalar_property, three
from jaxfield.forward._kernels.sum import Weigh, sum_sources

_EXACT_PAIRS = 3e9
_CHUNK = 128
_NEAREST = 96  # stations, that an error is estimated from


@partial(jax.jit, static_argnums=4)
def _field(
    carriers: Carriers,
    points: Array,
    stations: Array,
    coefficients: Array,
    directions: tuple[str, ...],
) -> Array:
    def terms(point: Place, station: Place, weigh: Weigh) -> list[Array]:
        return [weigh(derivative(carriers, directions, point, station), 0)]

    places = carriers.places(points), carriers.places(stations)
    return sum_sources(terms, *places, coefficients[None])[0]


@jax.jit
def _densities(carrier: Carriers, nodes: Array, stations: Array, coefficients: Array) -> Array:
    def terms(node: Place, station: Place, weigh: Weigh) -> list[Array]:
        return [weigh(values, 0) for values in carrier.sensitivities(node, station)]

    return sum_sources(terms, carrier.places(nodes), carrier.places(stations), coefficients[None])


@jax.jit
@partial(jax.vmap, in_axes=(None, 1, 1, 0))
def _variance(carriers: Carriers, point: Array, stations: Array, sigma: Array) -> Array:
    own, shared = (
        kernel_matrix(carriers, point[:, None], to)[0] for to in (point[:, None], stations)
    )
    covariance = kernel_matrix(carriers, stations, stations) + jnp.diag(sigma**2)
    return own[0] - shared @ cho_solve(cho_factor(covariance), shared)


def _at_each(function: Callable[[Array], Array], points: Array) -> Array:
    """A few points at a time, since each meets every station."""
    return Chunks.within(points.shape[1], 16).map(jax.vmap(function), points.T)


@record
class Approximation:
    """A field that is harmonic above its carriers. Its methods trace, but for `error`.

    Attributes:
        stations: `[coordinate, station]`, as they were given.
        data: At the stations.
        sigma: Their noise, as given or as chosen. It is the damping.
        coefficients: Strakhov's lambda, one per station.
        level: A constant: the data's mean. On spheres it falls off as a central mass's field.
        carriers: Their `geometry` and `heights`, and the variances of their `simple` and
            `double` layers.
        converged: Whether the solver did.
        tolerance: Of sums on a lattice, which serve where there are too many stations.
    """

    stations: Any
    data: Any
    sigma: Any
    coefficients: Any
    level: Any
    carriers: Carriers
    converged: bool = static()
    tolerance: float = static()

    @property
    def residual(self) -> Any:
        """The data less the fitted field."""
        return self.sigma**2 * self.coefficients

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Reasons to distrust the field, each with a `code`. They are worked out on each call."""
        stations, data, residual, sigma = map(
            np.asarray, (self.stations, self.data, self.residual, self.sigma)
        )
        found = [] if self.converged else [UNSOLVED]
        if isinstance(self.carriers, Planes) and as_line(stations):
            found.append(ONE_LINE)
        places = np.asarray(self.carriers.places(stations))[:3]
        return (*found, *fit_findings(places, data, residual, sigma))

    def _points(self, coordinates: Any) -> tuple[Array, tuple[int, ...]]:
        parts = three("coordinates", coordinates)
        if is_concrete(parts[2], self.carriers.heights):
            lowest, top = np.asarray(parts[2]).min(), self.carriers.top
            if lowest <= top:
                raise ValueError(
                    f"The field is wanted at {lowest:.7g} m, and exists only above the top "
                    f"carrier at {top:.7g} m. Go higher, or fit again with greater depths."
                )
        return as_rows(parts, self.stations.dtype), common_shape(parts)

    def _planes(self, what: str) -> Planes:
        if not isinstance(self.carriers, Planes):
            raise ValueError(f'The {what} is taken on a plane. Fit with geometry="planes".')
        return self.carriers

    def _sum(self, carriers: Carriers, points: Array, directions: tuple[str, ...]) -> Array:
        is_large = points.shape[1] * len(self.data) > _EXACT_PAIRS
        if is_large and isinstance(carriers, Planes) and is_concrete(self, points):
            places = np.asarray(points), np.asarray(self.stations)
            product = LatticeSum(carriers, *places, self.tolerance, directions)
            return jnp.asarray(product(np.asarray(self.coefficients)))
        values = _field(carriers, points, self.stations, self.coefficients, directions)
        return jnp.where(points[2] > self.carriers.top, values, jnp.nan)

    def predict(self, coordinates: Any, derivative: str | Sequence[str] = ()) -> Array:
        """The field anywhere above the carriers, so also continued or reduced to a plane.

        Args:
            coordinates: Like the stations'. Under a transformation, points below the top carrier
                give NaN.
            derivative: `"east"`, `"north"`, `"up"` or `"down"`, per metre; or several in turn.
        """
        directions = (derivative,) if isinstance(derivative, str) else tuple(derivative)
        points, shape = self._points(coordinates)
        values = self._sum(self.carriers, points, directions)
        return (values + self.level * background(self.carriers, points, directions)).reshape(shape)

    def parts(self, coordinates: Any) -> Array:
        """`[carrier, ...]`: each one's field, from the top down. With `level` they add up."""
        points, shape = self._points(coordinates)
        each = map(self.carriers.one, range(len(self.carriers.heights)))
        return jnp.stack([self._sum(carrier, points, ()).reshape(shape) for carrier in each])

    @workflow()
    def error(self, coordinates: Any) -> Floats:
        """The standard error of `predict`, from the 96 nearest stations. It cannot be traced."""
        points, shape = self._points(coordinates)
        places, stations = (self.carriers.places(np.asarray(p)) for p in (points, self.stations))
        ranks = range(1, min(_NEAREST, len(self.data)) + 1)
        near = KDTree(stations.T).query(places.T, ranks, workers=-1)[1]
        variances = np.empty(len(near))
        for rows in Chunks.of(len(near), _CHUNK).order:
            given = places[:, rows], stations[:, near[rows]], np.asarray(self.sigma)[near[rows]]
            variances[rows] = _variance(self.carriers, *given)
        return np.sqrt(np.maximum(variances, 0)).reshape(shape)

    def densities(self, easting: ArrayLike, northing: ArrayLike) -> tuple[Array, Array]:
        """The simple and the double layers on the carriers, each `[carrier, ...]`.

        A plane's field is the integral of `s z / R³` plus that of `d (3 z² - R²) / R⁵`. For
        gravity in mGal, `s` is 1e5 G times a surface density in kg/m². On spheres, give longitude
        and latitude.
        """
        parts = matching(
            "the places",
            [scalar_property("easting", easting), scalar_property("northing", northing)],
        )
        layers = [
            _densities(
                self.carriers.one(index),
                as_rows([*parts, height], self.stations.dtype),
                self.stations,
                self.coefficients,
            )
            for index, height in enumerate(self.carriers.heights)
        ]
        simple, double = jnp.stack(layers, 1).reshape(2, -1, *common_shape(parts))
        return simple, double

    def spectrum(self, k_east: ArrayLike, k_north: ArrayLike, height: ArrayLike) -> Array:
        """The integral of the field less `level`, times `exp(-i k·x)`, over a level plane."""
        simple, double = self._planes("spectrum").strengths()
        points, shape = self._points((k_east, k_north, height))

        def at(point: Array) -> Array:
            k, phases = magnitude(point[0], point[1]), point[:2] @ self.stations[:2]
            z = (point[2] + self.stations[2])[None] - 2 * self.carriers.heights[:, None]
            sizes = self.coefficients * ((simple + double * k**2) @ jnp.exp(-k * z))
            return jax.lax.complex(sizes @ jnp.cos(phases), -sizes @ jnp.sin(phases))

        return _at_each(at, points).reshape(shape)

    def radon(self, strike: ArrayLike, offset: ArrayLike, height: ArrayLike) -> Array:
        """The integral of the field less `level` along straight, level lines.

        A line strikes this many degrees east of north, and passes `offset` metres to the right
        of the origin.
        """
        simple, double = self._planes("Radon transform").strengths()
        points, shape = self._points((strike, offset, height))

        def along(line: Array) -> Array:
            turn = jnp.radians(line[0])
            across = line[1] - self.stations[0] * jnp.cos(turn) + self.stations[1] * jnp.sin(turn)
            z = (line[2] + self.stations[2])[None] - 2 * self.carriers.heights[:, None]
            pole = 1 / jax.lax.complex(z, jnp.broadcast_to(across, z.shape))
            return (simple @ pole.real + 2 * double @ (pole**3).real) @ self.coefficients / math.pi

        return _at_each(along, points).reshape(shape)
