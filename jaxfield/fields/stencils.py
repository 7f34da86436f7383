"""Stencils for `jaxfield.fields.apply_stencil`: arrays of weights, laid out like the grid.

`spacing` is one number or `(northing, easting)`, in metres; `profile=True` gives a profile's
stencil. Round windows take a `strike` in degrees east of north, along which they are `elongation`
times as long. A window's size must be static, and so must the spacing that it is counted in.
All else can be traced.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike
from scipy.linalg import eigh

from jaxfield._checks import (
    as_array,
    is_concrete,
    numpy_for,
    require_choice,
    require_finite,
    require_positive,
    require_static,
)
from jaxfield._fourier import wavenumbers
from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield.fields._grids.extension import middle
from jaxfield.fields._grids.grid import checked_steps
from jaxfield.fields._separation.regression import leading_span
from jaxfield.fields._transforms.poisson import poisson_weights
from jaxfield.fields._transforms.windows import as_weights
from jaxfield.fields.responses import Response, as_response

__all__ = [
    "andreev_griffin",
    "design",
    "downward",
    "energy",
    "five_point",
    "mean",
    "response",
    "ring_mean",
    "rosenbach",
    "saxov_nygaard",
]

_FIVE_POINTS = {  # by order, and whether it smooths
    (0, True): np.array([-3, 12, 17, 12, -3]) / 35,
    (1, False): np.array([1, -8, 0, 8, -1]) / 12,
    (1, True): np.array([-2, -1, 0, 1, 2]) / 10,
    (2, False): np.array([-1, 16, -30, 16, -1]) / 12,
    (2, True): np.array([2, -1, -2, -1, 2]) / 7,
}
_SECOND = np.array([1.0, -2, 1])


def _steps(spacing: Any, profile: bool) -> Floats:
    return checked_steps(spacing, 1 if profile else 2, np.dtype(float))


def _plain(**given: Any) -> list[Any]:
    """The numbers that decide how far a window reaches."""
    for name, value in given.items():
        require_static(name, value, "sets the stencil's shape")
    return [value if value is None else np.asarray(value)[()] for value in given.values()]


def _added(*stencils: Any) -> Any:
    shape, numpy = np.max([each.shape for each in stencils], axis=0), numpy_for(stencils)
    return sum(numpy.pad(each, [(n // 2, n // 2) for n in shape - each.shape]) for each in stencils)


def _on_nodes(places: Floats, weights: Floats) -> Floats:
    """Weights at `[axis, point]`, in cells, spread over the nodes by cubic interpolation."""
    reach = np.ceil(abs(places).max(1)).astype(int) + 2
    stencil, below = np.zeros(2 * reach + 1), np.floor(places).astype(int)
    t = places - below
    shares = np.array(
        [-t * (t - 1) * (t - 2) / 6, (t**2 - 1) * (t - 2) / 2, -t * (t + 1) * (t - 2) / 2]
    )
    shares = np.concatenate([shares, [1 - shares.sum(0)]])
    for corner in np.ndindex((4,) * len(places)):
        nodes = below + (reach + corner - 1)[:, None]
        np.add.at(stencil, tuple(nodes), weights * shares[corner, range(len(places))].prod(0))
    return stencil


def _rings(
    steps: Floats, radii: Floats, weights: Floats, strike: float, elongation: float
) -> Floats:
    if len(steps) == 1:
        return _on_nodes(np.concatenate([radii, -radii])[None] / steps, np.tile(weights, 2) / 2)
    count = 4 * math.ceil(3 * _cells(steps, radii.max(), strike, elongation) + 4)
    turn, azimuth = 2 * np.pi * np.arange(count) / count, math.radians(strike)
    # As north + i east, a point turns clockwise by the azimuth.
    points = np.outer(radii, elongation * np.cos(turn) + 1j * np.sin(turn)) * np.exp(1j * azimuth)
    places = np.array([points.real.ravel(), points.imag.ravel()]) / steps[:, None]
    return _on_nodes(places, np.repeat(weights, count) / count)


def _cells(steps: Floats, radius: float, strike: float, elongation: float) -> float:
    """The window's reach."""
    require_finite("The radius, strike or elongation", [radius, strike, elongation])
    require_positive("radius", radius)
    require_positive("elongation", elongation)
    cells = radius * max(elongation, 1) / steps.min()
    require_memory(
        4e3 * cells ** len(steps), f"A window of {cells:,.0f} cells", "Is the spacing in metres?"
    )
    return cells


def ring_mean(
    spacing: Any,
    radius: float,
    *,
    strike: float = 0.0,
    elongation: float = 1.0,
    profile: bool = False,
) -> Floats:
    """The mean on a circle; on a profile, of the two points this far away."""
    spacing, radius, strike, elongation = _plain(
        spacing=spacing, radius=radius, strike=strike, elongation=elongation
    )
    steps = _steps(spacing, profile)
    _cells(steps, radius, strike, elongation)
    return _rings(steps, np.array([radius], float), np.ones(1), strike, elongation)


def mean(
    spacing: Any,
    radius: float,
    *,
    strike: float = 0.0,
    elongation: float = 1.0,
    profile: bool = False,
) -> Floats:
    """The mean over a disc; on a profile, over this distance to each side."""
    spacing, radius, strike, elongation = _plain(
        spacing=spacing, radius=radius, strike=strike, elongation=elongation
    )
    steps = _steps(spacing, profile)
    count = math.ceil(2 * _cells(steps, radius, strike, elongation)) + 4
    nodes, weights = np.polynomial.legendre.leggauss(count)
    radii = radius * (nodes + 1) / 2
    weights = weights * radii ** (len(steps) - 1)
    return _rings(steps, radii, weights / weights.sum(), strike, elongation)


def andreev_griffin(spacing: Any, radius: float, **window: Any) -> Floats:
    """The local anomaly: the node less the `ring_mean`, whose keywords it takes."""
    ring = ring_mean(spacing, radius, **window)
    return _added(np.ones((1,) * ring.ndim), -ring)


def saxov_nygaard(spacing: Any, inner: float, outer: float, **window: Any) -> Floats:
    """The inner `ring_mean` less the outer, per metre between them."""
    inner, outer = _plain(inner=inner, outer=outer)
    if not inner < outer:
        raise ValueError("The inner radius must be the smaller. Swap them.")
    rings = ring_mean(spacing, inner, **window), -ring_mean(spacing, outer, **window)
    return _added(*rings) / (outer - inner)


def five_point(
    spacing: Any,
    order: int,
    direction: str = "east",
    *,
    smooth: bool = False,
    profile: bool = False,
) -> Floats:
    """Order 0 smooths by a parabola; 1 and 2 are derivatives, exact to fourth order or `smooth`.

    >>> (12 * five_point(1, 1, profile=True)).tolist()
    [1.0, -8.0, 0.0, 8.0, -1.0]
    """
    require_static("order", order, "chooses the weights")
    require_choice("order", order, (0, 1, 2))
    require_choice("direction", direction, ("east",) if profile else ("east", "north"))
    step = _steps(spacing, profile)[-1 if direction == "east" else 0]
    weights = _FIVE_POINTS[order, smooth or order == 0] / step**order
    return (
        weights if profile else numpy_for(weights).expand_dims(weights, int(direction == "north"))
    )


def rosenbach(spacing: Any, *, profile: bool = False) -> Floats:
    """The second vertical derivative, from the nodes at one and at √2 spacings."""
    steps = _steps(spacing, profile)
    if profile:
        return -_SECOND / steps**2
    cross = np.outer(_SECOND, _SECOND) / (steps @ steps)
    return _added(-_SECOND[:, None] / steps[0] ** 2, -_SECOND[None] / steps[1] ** 2, cross)


def downward(spacing: Any, depth: float, *, profile: bool = False) -> Floats:
    """The field one step down, from Laplace's equation on a lattice of that step.

    The node above comes from Poisson's integral, out to 20 depths. Noise grows unchecked.
    """
    spacing, depth = _plain(spacing=spacing, depth=depth)
    steps = _steps(spacing, profile)
    _cells(steps, 20 * depth, 0, 1)
    axes, reach = len(steps), tuple(math.ceil(20 * depth / step) for step in steps)
    with jax.ensure_compile_time_eval():
        above = np.array(poisson_weights(reach, steps, float(depth)))
    sides = np.concatenate([np.diag(depth / steps), -np.diag(depth / steps)], 1)
    centre = np.full((1,) * axes, 2.0 * axes + 2)
    # What lies beyond the reach is taken to be like its last ring, so that a level stays.
    rim = np.ones_like(above)
    rim[(slice(1, -1),) * axes] = 0
    above += (1 - above.sum()) * rim / rim.sum()
    return _added(centre, -_on_nodes(sides, np.ones(2 * axes)), -above)


def _shape(size: int, profile: bool) -> tuple[int, ...]:
    require_static("size", size)
    if size < 3 or size % 2 != 1:
        raise ValueError(f"size must be an odd number of nodes, 3 or more; not {size}.")
    return (int(size),) * (1 if profile else 2)


def design(
    wanted: Any, spacing: Any, size: int, *, lanczos: bool = True, profile: bool = False
) -> Floats:
    """A stencil of `size` nodes each way, from the Fourier series of a wanted response.

    Lanczos' factors tame the ripples of the cut series. The response to a level is kept exact.
    """
    shape, filter_ = _shape(size, profile), as_response(wanted)
    fine = (16 * size + 1,) * len(shape)
    values = filter_(*wavenumbers(fine, jnp.asarray(_steps(spacing, profile))))
    numpy = numpy_for(values)
    values = numpy.asarray(values)
    series = numpy.fft.irfftn(values.conj(), fine, tuple(range(len(fine))))
    weights = numpy.fft.fftshift(series)[middle(shape, fine)]
    taper = np.sinc(np.arange(-(size // 2), size // 2 + 1) / (size // 2 + 1)) ** 2
    taper = taper if profile else np.outer(taper, taper)
    weights = weights * taper if lanczos else weights
    return weights + (values.ravel()[0].real - weights.sum()) * taper / taper.sum()


def _leading(above: Any, below: Any) -> Any:
    """The vector at which the one quadratic form is largest against the other."""
    if is_concrete(above, below):
        return eigh(above, below)[1][:, -1]
    whiten = jnp.linalg.inv(jnp.linalg.cholesky(below))
    return (whiten.T @ leading_span(whiten @ above @ whiten.T, 1))[:, 0]


def energy(signal: ArrayLike, size: int, noise: ArrayLike | None = None) -> Floats:
    """The stencil of unit norm that passes the most energy of `signal` per energy of `noise`.

    Both are samples, as profiles or grids; by default the noise is white.
    """
    numpy = numpy_for(signal, noise)
    shape = _shape(size, as_array(signal).ndim == 1)
    nodes = np.indices(shape).reshape(len(shape), -1)

    def covariance(name: str, sample: Any) -> Floats:
        require_finite(name, sample)
        sample = numpy_for(sample).asarray(sample, float)
        if sample.ndim != len(shape) or (is_concrete(sample) and not sample.any()):
            raise ValueError(f"{name} must be a profile or a grid, like the other, and not zero.")
        room, axes = tuple(n + shape[0] for n in sample.shape), tuple(range(len(shape)))
        spectrum = numpy.fft.rfftn(sample, room, axes)
        lags = numpy.fft.irfftn(spectrum * spectrum.conj(), room, axes)
        return lags[tuple(nodes[:, :, None] - nodes[:, None])]

    disturbance = np.eye(nodes.shape[1]) if noise is None else covariance("noise", noise)
    disturbance += 1e-9 * disturbance[0, 0] * np.eye(len(disturbance))
    best = _leading(covariance("signal", signal), disturbance)
    # The weights of an odd stencil sum to zero, and rounding is not to choose their sign.
    lean = best @ (1 + 1e-6 * np.arange(len(best)))
    return (best / numpy.copysign(numpy.linalg.norm(best), lean)).reshape(shape)


def _series(east: Array, north: Array, weights: Array, steps: Array) -> Array:
    def phases(k: Array, count: int, step: Array) -> Array:
        offsets = step * (jnp.arange(count, dtype=k.dtype) - count // 2)
        return jnp.exp(1j * jnp.tensordot(k, offsets, 0))

    rows = jnp.atleast_2d(weights)
    along = phases(east, rows.shape[1], steps[-1]) @ rows.T
    return (along * phases(north, rows.shape[0], steps[0])).sum(-1)


def response(stencil: ArrayLike, spacing: Any) -> Response:
    """Any stencil's frequency response. `jaxfield.fields.depth_response` takes it further.

    >>> float(response([0.25, 0.5, 0.25], 10)(np.pi / 20).real.round(9))
    0.5
    """
    weights = as_weights(stencil)
    return Response(_series, (weights, _steps(spacing, weights.ndim == 1)))
