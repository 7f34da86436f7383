"""A fitted approximation, and all that follows from it."""

import math
from collections.abc import Sequence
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
from jaxfield._fourier import magnitude
from jaxfield._pytree import record, static
from jaxfield._types import Floats
from jaxfield.fields._approximation.carriers import Carriers, differentiated, kernel_matrix
from jaxfield.fields._approximation.lattice import LatticeSum
from jaxfield.forward._arguments import as_rows, common_shape, matching, scalar_property, three
from jaxfield.forward._sum import Weigh, sum_sources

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
    def terms(point: Sequence[Array], station: Sequence[Array], weigh: Weigh) -> list[Array]:
        offsets = point[0] - station[0], point[1] - station[1], point[2] + station[2]
        return [weigh(differentiated(carriers, directions)(*offsets), 0)]

    return sum_sources(terms, points, stations, coefficients[None])[0]


@jax.jit
@partial(jax.vmap, in_axes=(None, 1, 1, 0))
def _variance(carriers: Carriers, point: Array, stations: Array, sigma: Array) -> Array:
    own, shared = (
        kernel_matrix(carriers, point[:, None], to)[0] for to in (point[:, None], stations)
    )
    covariance = kernel_matrix(carriers, stations, stations) + jnp.diag(sigma**2)
    return own[0] - shared @ cho_solve(cho_factor(covariance), shared)


@record
class Approximation:
    """A field that is harmonic above its carriers. Its methods trace, but for `error`.

    Attributes:
        stations: `[easting, northing or upward, station]`.
        data: At the stations.
        sigma: Their noise, as given or as chosen. It is the damping.
        coefficients: Strakhov's lambda, one per station.
        level: A constant: the data's mean.
        carriers: The planes' `heights`, and the variances of their `simple` and `double` layers.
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

    def _points(self, coordinates: Any) -> tuple[Array, tuple[int, ...]]:
        parts = three("coordinates", coordinates)
        if is_concrete(parts[2], self.carriers.heights):
            lowest, top = np.min(parts[2]), np.max(self.carriers.heights)
            if lowest <= top:
                raise ValueError(
                    f"The field is wanted at height {lowest:g} m, and exists only above the top "
                    f"carrier at {top:.6g} m. Go higher, or fit again with greater depths."
                )
        return as_rows(parts, self.stations.dtype), common_shape(parts)

    def _sum(self, carriers: Carriers, points: Array, directions: tuple[str, ...]) -> Array:
        if points.shape[1] * len(self.data) > _EXACT_PAIRS and is_concrete(self, points):
            places = np.asarray(points), np.asarray(self.stations)
            product = LatticeSum(carriers, *places, self.tolerance, directions)
            return jnp.asarray(product(np.asarray(self.coefficients)))
        values = _field(carriers, points, self.stations, self.coefficients, directions)
        return jnp.where(points[2] > jnp.max(self.carriers.heights), values, jnp.nan)

    def predict(self, coordinates: Any, derivative: str | Sequence[str] = ()) -> Array:
        """The field anywhere above the carriers, so also continued or reduced to a plane.

        Args:
            coordinates: `(easting, northing, upward)`. Under a transformation, points below the
                top carrier give NaN.
            derivative: `"east"`, `"north"`, `"up"` or `"down"`, per metre; or several in turn.
        """
        directions = (derivative,) if isinstance(derivative, str) else tuple(derivative)
        points, shape = self._points(coordinates)
        values = self._sum(self.carriers, points, directions).reshape(shape)
        return values if directions else values + self.level

    def parts(self, coordinates: Any) -> Array:
        """`[carrier, ...]`: each one's field, from the top down. With `level` they add up."""
        points, shape = self._points(coordinates)
        planes = map(self.carriers.plane, range(len(self.carriers.heights)))
        return jnp.stack([self._sum(plane, points, ()).reshape(shape) for plane in planes])

    def error(self, coordinates: Any) -> Floats:
        """The standard error of `predict`, from the 96 nearest stations. It cannot be traced."""
        points, shape = self._points(coordinates)
        places, stations = np.asarray(points), np.asarray(self.stations)
        ranks = range(1, min(_NEAREST, len(self.data)) + 1)
        near = KDTree(stations.T).query(places.T, ranks, workers=-1)[1]
        variances = np.empty(len(near))
        for start in range(0, len(near), _CHUNK):
            rows = np.minimum(np.arange(start, start + _CHUNK), len(near) - 1)
            given = places[:, rows], stations[:, near[rows]], np.asarray(self.sigma)[near[rows]]
            variances[rows] = _variance(self.carriers, *given)
        return np.sqrt(np.maximum(variances, 0)).reshape(shape)

    def densities(self, easting: ArrayLike, northing: ArrayLike) -> tuple[Array, Array]:
        """The simple and the double layers on the carriers, each `[carrier, ...]`.

        A plane's field is the integral of `s z / R³` plus that of `d (3 z² - R²) / R⁵`. For
        gravity in mGal, `s` is 1e5 G times a surface density in kg/m².
        """
        parts = matching(
            "the places",
            [scalar_property("easting", easting), scalar_property("northing", northing)],
        )
        layers = []
        for height, *strengths in zip(
            self.carriers.heights, *self.carriers.strengths(), strict=True
        ):
            # Poisson's kernel from a station down to the plane is that of a unit simple layer.
            unit = Carriers(
                height[None], jnp.full(1, 1 / (2 * math.pi)), jnp.zeros(1), height + 0.5
            )
            points = as_rows([*parts, height], self.stations.dtype)
            sums = (
                _field(unit, points, self.stations, self.coefficients, d) for d in ((), ("down",))
            )
            layers.append(
                [s * total / (2 * math.pi) for s, total in zip(strengths, sums, strict=True)]
            )
        simple, double = jnp.moveaxis(jnp.array(layers), 1, 0).reshape(2, -1, *common_shape(parts))
        return simple, double

    def spectrum(self, k_east: ArrayLike, k_north: ArrayLike, height: ArrayLike) -> Array:
        """The integral of the field less `level`, times `exp(-i k·x)`, over a level plane."""
        points, shape = self._points((k_east, k_north, height))

        def at(point: Array) -> Array:
            k, phases = magnitude(point[0], point[1]), point[:2] @ self.stations[:2]
            z = (point[2] + self.stations[2])[None] - 2 * self.carriers.heights[:, None]
            simple, double = self.carriers.strengths()
            sizes = self.coefficients * ((simple + double * k**2) @ jnp.exp(-k * z))
            return jax.lax.complex(sizes @ jnp.cos(phases), -sizes @ jnp.sin(phases))

        return jax.lax.map(at, points.T, batch_size=16).reshape(shape)

    def radon(self, strike: ArrayLike, offset: ArrayLike, height: ArrayLike) -> Array:
        """The integral of the field less `level` along straight, level lines.

        A line strikes this many degrees east of north, and passes `offset` metres to the right
        of the origin.
        """
        points, shape = self._points((strike, offset, height))

        def along(line: Array) -> Array:
            turn = jnp.radians(line[0])
            across = line[1] - self.stations[0] * jnp.cos(turn) + self.stations[1] * jnp.sin(turn)
            z = (line[2] + self.stations[2])[None] - 2 * self.carriers.heights[:, None]
            pole = 1 / jax.lax.complex(z, jnp.broadcast_to(across, z.shape))
            simple, double = self.carriers.strengths()
            return (simple @ pole.real + 2 * double @ (pole**3).real) @ self.coefficients / math.pi

        return jax.lax.map(along, points.T, batch_size=16).reshape(shape)
