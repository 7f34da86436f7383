"""Depths, weights and noise, chosen by gradient on how well held-out stations are predicted."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jax.scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.spatial import KDTree

from jaxfield._types import Floats
from jaxfield.fields._approximation.carriers import Carriers, kernel_matrix
from jaxfield.fields._approximation.planes import Planes
from jaxfield.fields._approximation.spheres import Spheres
from jaxfield.fields._stations.layout import station_spacing

_PATCH, _PATCHES = 200, 16
_SAMPLE = 100_000  # stations
_STEPS, _RATE = 70, 0.25
_LINES_ACROSS = 7  # in a patch
_QUIETEST = 1e-5  # noise, as a share of the data's spread
_LOUDEST = 3.0  # layer, in the data's variance: held-out stations hardly limit the deep ones
_SHALLOWEST = 0.3  # carrier, in spacings below the lowest station
_DEEPEST = 0.9  # sphere, in radii
_AROUND = 8  # stations, whose reach gives the spacing off a plane


class Settings(NamedTuple):
    carriers: Carriers
    sigma: Floats


class _Patches(NamedTuple):
    """`[patch, ..., station]`."""

    stations: Any
    data: Any
    sigma: Any
    groups: Any


def _spacing(places: Floats) -> float:
    if len(places) == 2:
        return station_spacing(places)
    distinct = np.unique(places.T, axis=0)
    if len(distinct) <= _AROUND:
        raise ValueError(f"The stations lie at {len(distinct)} places only. Give ten or more.")
    reach = KDTree(distinct).query(distinct, [_AROUND + 1], workers=-1)[0]
    return float(np.median(reach) * np.sqrt(np.pi / _AROUND))


def _patches(stations: Floats, lines: Any) -> Any:
    """Indices of neighbourhoods, and of a sample of the whole survey for the deep planes."""
    random, count = np.random.default_rng(0), stations.shape[1]
    if count <= 2 * _PATCH:
        return np.arange(count)[None]
    tree = KDTree(stations.T)
    # Candidates far from the centres so far are the likelier, so patches spread over the survey.
    candidates = stations[:, random.permutation(count)[:2000]].T
    distances, chosen = (
        np.linalg.norm(candidates - candidates[0], axis=1),
        [random.permutation(count)[:_PATCH]],
    )
    centre = candidates[0]
    while len(chosen) < min(_PATCHES, 1.5 * count / _PATCH):
        reach = _PATCH
        near = tree.query(centre, reach)[1]
        while lines is not None and len(np.unique(lines[near])) < _LINES_ACROSS and reach < count:
            reach = min(reach * 3 // 2, count)
            near = tree.query(centre, reach)[1]
        chosen.append(random.permutation(near)[:_PATCH])
        distances = np.minimum(distances, np.linalg.norm(candidates - centre, axis=1))
        centre = candidates[random.choice(len(distances), p=distances**2 / (distances**2).sum())]
    return np.array(chosen)


@jax.custom_jvp
def _inverse(covariance: Array) -> Array:
    eye = jnp.eye(len(covariance), dtype=covariance.dtype)
    root = solve_triangular(jnp.linalg.cholesky(covariance), eye, lower=True)
    return root.T @ root


@_inverse.defjvp
def _inverse_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # Two products, where Cholesky's own rule takes several triangular solves.
    inverse = _inverse(*primals)
    return inverse, -inverse @ tangents[0] @ inverse


def _surprise(carriers: Carriers, patch: _Patches) -> Array:
    """Minus twice the log density of each group's data given the others, per datum."""
    covariance = kernel_matrix(carriers, patch.stations, patch.stations) + jnp.diag(patch.sigma**2)
    precision = _inverse(covariance)
    pull = precision @ patch.data
    if patch.groups is None:
        return (pull**2 / jnp.diag(precision) - jnp.log(jnp.diag(precision))).mean()
    own = cho_factor(jnp.where(patch.groups[:, None] == patch.groups[None], precision, 0))
    return (pull @ cho_solve(own, pull) - 2 * jnp.log(jnp.diag(own[0])).sum()) / len(pull)


def _decoded(
    kind: type[Carriers], logs: dict[str, Array], given: dict[str, Any]
) -> tuple[Carriers, Array]:
    depths = given["depths"]
    if depths is None:
        depths = jnp.minimum(given["shallowest"] + jnp.exp(logs["depths"]), given["deepest"])
    simple, double = _LOUDEST * jax.nn.sigmoid(logs["variances"]) * given["layers"][:, None]
    noise = _QUIETEST + jnp.exp(logs["noise"]) if given["noise"] is None else given["noise"]
    return kind(given["floor"] - depths, simple, double, given["reference"]), noise


@partial(jax.jit, static_argnums=0)
def _descend(
    kind: type[Carriers], start: dict[str, Array], given: dict[str, Any], patches: _Patches
) -> tuple[Carriers, Array]:
    def score(logs: dict[str, Array], patch: _Patches) -> Array:
        carriers, noise = _decoded(kind, logs, given)
        return _surprise(carriers, patch._replace(sigma=noise * patch.sigma))

    optimizer = optax.adam(optax.cosine_decay_schedule(_RATE, _STEPS, 0.1), b1=0.7, b2=0.9)

    def step(state: tuple[Any, Any], _: None) -> tuple[tuple[Any, Any], tuple[Array, Any]]:
        each = jax.lax.map(partial(jax.value_and_grad(score), state[0]), patches)
        value, gradient = jax.tree.map(lambda values: values.mean(0), each)
        with jax.numpy_dtype_promotion("standard"):  # Optax raises floats to its integer count
            updates, moments = optimizer.update(gradient, state[1])
        return (optax.apply_updates(state[0], updates), moments), (value, state[0])

    _, (scores, path) = jax.lax.scan(step, (start, optimizer.init(start)), length=_STEPS)
    return _decoded(kind, jax.tree.map(lambda values: values[jnp.nanargmin(scores)], path), given)


def tune(
    kind: type[Carriers],
    stations: Floats,
    data: Floats,
    sigma: Floats | None,
    lines: Any,
    layers: tuple[float, float],
    planes: int,
    depths: Floats | None,
    least_depth: float,
) -> Settings:
    """It works in spacings and in the data's spread, so units and origins change nothing."""
    # Among densely read lines, a patch would lie on a single one.
    sample = np.sort(np.random.default_rng(0).permutation(len(data))[:_SAMPLE])
    places, levels = kind.places(stations), kind.levels(stations)
    axes = slice(2 if kind is Planes else 3)  # along which the stations spread
    spacing, spread = _spacing(places[axes, sample]), float(data.std()) or 1.0
    local, floor = places / spacing, levels.min() / spacing
    indices = sample[_patches(local[axes, sample], None if lines is None else lines[sample])]
    errors = np.ones(len(data)) if sigma is None else sigma / spread
    patches = _Patches(
        np.moveaxis(local[:, indices], 0, 1),
        data[indices] / spread,
        errors[indices],
        None if lines is None else lines[indices],
    )
    width = np.ptp(local[axes], axis=1).max()
    shallow = (
        1.5 if lines is None else np.ptp(local[axes, indices[-1]], axis=1).max() / _LINES_ACROSS
    )
    guesses = np.geomspace(shallow, max(width / 6, 3 * shallow), planes)
    start = {
        "depths": np.log(guesses),
        "variances": np.log(
            np.outer([1, 0.1 if layers[0] else 1], guesses / guesses.sum() / _LOUDEST)
        ),
        "noise": np.log(0.03),
    }
    given = {
        "depths": None if depths is None else depths / spacing,
        "noise": None if sigma is None else 1.0,
        "layers": np.array(layers),
        "shallowest": max(_SHALLOWEST * shallow, least_depth / spacing),
        "deepest": _DEEPEST * floor if kind is Spheres else np.inf,
        "floor": floor,
        "reference": levels.mean() / spacing,
    }
    found, noise = jax.device_get(_descend(kind, start, given, patches))
    order = np.argsort(-found.heights)
    variances = (spread**2 * values[order] for values in (found.simple, found.double))
    carriers = kind(spacing * found.heights[order], *variances, levels.mean())  # type: ignore[call-arg]
    return Settings(carriers, spread * noise * errors)
