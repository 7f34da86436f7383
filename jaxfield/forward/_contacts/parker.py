"""Contacts by Parker's series: one FFT per term, for level stations over the nodes.

Parker expands `exp(k z)` in powers of the height. Here the powers are regrouped as Chebyshev
polynomials, which needs about half the terms where the relief comes near the stations.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfield._checks import (
    as_array,
    is_concrete,
    require_choice,
    require_positive,
    require_static,
    warn,
)
from jaxfield._fourier import padded_size, wavenumbers
from jaxfield.findings import Code, Finding
from jaxfield.forward._arguments import scalar_property
from jaxfield.forward._contacts.arguments import Contrast, Layer, gauss_points, layers
from jaxfield.forward._kernels.components import (
    GRAVITY_FIELDS,
    MAGNETIC_FIELDS,
    NANOTESLA_PER_KERNEL,
    gravity_factor,
)

_FIELDS = [name for name in GRAVITY_FIELDS if name != "potential"]
_TOLERANCE = 1e-3


class Series(NamedTuple):
    """A field, and an estimate of what the terms left out would add, as a share of its peak.

    The error is infinite if the contact rises above the stations.
    """

    field: Array
    error: Array

    @property
    def converged(self) -> Array:
        return self.error <= _TOLERANCE


def _transform(values: Array, size: tuple[int, ...]) -> Array:
    """One axis at a time, so that the rows of padding are never transformed."""
    rows = jnp.fft.rfft(values, size[-1])
    return rows if len(size) == 1 else jnp.fft.fft(rows, size[0], axis=-2)


def _samples(layer: Layer, terms: int) -> tuple[Array, Array, Array | None]:
    """Heights `[sample, *nodes]` and weights `[part, sample, *nodes]` for the layer's moments."""
    base, top = layer.surfaces()
    ends = jnp.stack([base, top])
    if not layer.varies_with_height:
        return ends, layer.contrast_at(top)[:, None], None
    shares, weights = (jnp.asarray(v, top.dtype) for v in gauss_points(terms // 2 + 3))
    levels = jax.vmap(lambda share: base + share * (top - base))(shares)
    masses = jax.vmap(lambda z, w: layer.contrast_at(z) * (w * (top - base))[None], out_axes=1)
    return ends, masses(levels, weights), levels


@partial(jax.jit, static_argnames=("size", "terms"))
def _spectra(
    ends: Array,
    masses: Array,
    levels: Array | None,
    k: Array,
    height: Array,
    size: tuple[int, ...],
    terms: int,
) -> tuple[Array, Array]:
    """The transform of `∫ ρ exp(-k (height - z)) dz`, and of the part that the terms miss."""
    # Gradients go through the range too: a line search needs those of the truncated series.
    low, high = ends.min(), ends.max()
    half = (high - low) / 2 + 1e-3 * abs(height - high) + 1e-6
    scaled = 1 + ((ends if levels is None else levels) - high) / half
    clearance = jnp.where(height >= high, height - high, 0)

    count = terms + 4
    angles = (np.arange(count) + 0.5) * np.pi / count
    cosines = np.cos(np.outer(np.arange(terms), angles)) * (2 - (np.arange(terms) == 0))[:, None]
    depths = clearance + half * jnp.asarray(1 - np.cos(angles), k.dtype)
    decays = jnp.exp(-jnp.tensordot(depths, k, 0))
    coefficients = jnp.tensordot(jnp.asarray(cosines / count, k.dtype), decays, 1)

    def advance(pair: tuple[Array, Array], n: Array) -> tuple[tuple[Array, Array], Array]:
        """From polynomials n - 1 and n to the next pair, and the layer's moment of order n."""
        before, now = pair
        after = 2 * scaled * now - before
        if levels is None:
            integral = after / (n + 1) - before * jnp.where(n == 1, 0, 1 / (n - 1))
            moment = masses[:, 0] * (half / 2 * (integral[1] - integral[0]))[None]
        else:
            moment = (masses * now[None]).sum(1)
        return (now, after), _transform(moment, size)

    def weighted(factor: Array, spectrum: Array) -> Array:
        return lax.complex(factor[None] * spectrum.real, factor[None] * spectrum.imag)

    def add(state: tuple[Array, Any], term: tuple[Array, Array]) -> tuple[tuple[Array, Any], None]:
        pair, spectrum = advance(state[1], term[0])
        return (state[0] + weighted(term[1], spectrum), pair), None

    orders, pair = jnp.arange(terms + 2, dtype=k.dtype), (scaled, jnp.ones_like(scaled))
    zero = jnp.zeros_like(jax.eval_shape(advance, pair, orders[0])[1])
    (total, pair), _ = lax.scan(add, (zero, pair), (orders[:terms], coefficients))
    # Odd and even moments differ in kind, so the next two stand for all the rest.
    left = jnp.exp(-k * clearance) - coefficients.sum(0)
    _, following = lax.scan(advance, lax.stop_gradient(pair), orders[terms:])
    return total, lax.stop_gradient(jax.vmap(partial(weighted, left))(following))


def _series(
    stack: tuple[Any, Any, Any],
    spacing: Any,
    height: Any,
    field: str,
    terms: int,
    padding: float,
    is_magnetic: bool,
) -> Series:
    steps = [
        scalar_property("spacing", s)
        for s in (spacing if np.ndim(as_array(spacing)) else [spacing])
    ]
    for step in steps:
        require_positive("spacing", step)
    height = scalar_property("height", height)
    require_static("terms", terms)
    require_static("padding", padding)
    padding = float(padding)
    if np.ndim(height) or terms < 1 or padding < 0 or len(steps) > 2:
        raise ValueError(
            "Give one height, one or two spacings, one or more terms, and padding of zero or more."
        )
    stack = scalar_property("heights", stack[0]), *stack[1:]
    is_listed = isinstance(stack[1], list | tuple)
    is_stack = is_listed or np.ndim(stack[1]) == 1 == np.ndim(stack[0]) - len(steps)
    axes = np.ndim(stack[0]) - is_stack
    if axes not in (len(steps), 2):
        raise ValueError(f"heights has shape {np.shape(stack[0])}. Give a profile or a grid.")
    contacts = layers(*stack, axes, is_magnetic)
    shape, dtype = contacts[0].heights.shape, contacts[0].surfaces()[1].dtype
    size = padded_size(shape, padding)
    k_east, k_north = wavenumbers(size, [jnp.asarray(s, dtype) for s in (steps * 2)[:axes]])
    is_mean = (k_east == 0) & (k_north == 0)
    safe = jnp.sqrt(jnp.where(is_mean, 1, k_east**2 + k_north**2))
    k = jnp.where(is_mean, 0, safe)

    spectra, tops = [], []
    for layer in contacts:
        ends, masses, levels = _samples(layer, terms)
        total, rest = _spectra(ends, masses, levels, k, jnp.asarray(height, dtype), size, terms)
        spectra.append(jnp.concatenate([total[None], rest]))
        tops.append(ends.max())
    rise = jnp.stack(tops).max() - jnp.asarray(height, dtype)
    if is_concrete(rise) and rise > 1e-6:
        raise ValueError(
            f"The contact or its reference rises {float(rise):g} m above the stations, where "
            "Parker's series diverges. Heights are upward, so negative underground."
        )
    directions = [
        lax.complex(0 * k, k_east / safe),
        lax.complex(0 * k, k_north / safe),
        lax.complex(0 * k - 1, 0 * k),
    ]
    values = _to_space(sum(spectra[1:], spectra[0]), directions, k, field, is_magnetic, size, shape)
    peak, missed = abs(values[0]).max(), abs(values[1:]).max()
    error = jnp.where(rise > 1e-6, jnp.inf, missed / jnp.where(missed > 0, peak, 1))
    result = Series(values[0], lax.stop_gradient(error))
    if is_concrete(error) and not result.converged:
        warn(
            Finding(
                Code.NOT_CONVERGED,
                f"Parker's series has not converged in {terms} terms: its error is about "
                f"{float(error):.1%} of the peak.",
                "Raise `terms`, or use the exact contact operators.",
            ),
            RuntimeWarning,
        )
    return result


@partial(jax.jit, static_argnums=(3, 4, 5, 6))
def _to_space(
    spectra: Array,
    directions: list[Array],
    k: Array,
    field: str,
    is_magnetic: bool,
    size: tuple[int, ...],
    shape: tuple[int, ...],
) -> Array:
    """`[sum or remainder, *components, *nodes]`. Each derivative is `k` times a direction."""
    k = k.astype(spectra.dtype)
    if is_magnetic:
        components, leading = MAGNETIC_FIELDS[field]
        along = sum(directions[b][None] * spectra[:, b] for b in range(3))
        rows = [NANOTESLA_PER_KERNEL * (k * directions[a])[None] * along for (a,) in components]
    else:
        components, leading = GRAVITY_FIELDS[field]
        factors = [
            math.prod(directions[a] for a in axes) * k ** (len(axes) - 1) for axes in components
        ]
        rows = [
            gravity_factor(a) * f[None] * spectra[:, 0]
            for a, f in zip(components, factors, strict=True)
        ]
    padded = 2 * math.pi * jnp.fft.irfftn(jnp.stack(rows, 1), size, tuple(range(-len(size), 0)))
    return padded[(..., *map(slice, shape))].reshape(3, *leading, *shape)


def parker_gravity(
    heights: ArrayLike,
    spacing: Any,
    reference: Any,
    contrast: Contrast,
    field: str = "g_z",
    *,
    height: ArrayLike = 0.0,
    terms: int = 16,
    padding: float = 1.0,
) -> Series:
    """Gravity of a contact at its own nodes, fast: kg/m³ in, mGal out, positive down.

    Args:
        heights: Of the contact, along a profile or `[northing, easting]`, ascending in each.
        spacing: Of the nodes, in metres; on a grid one, or `(northing, easting)`.
        reference: As for `contact_gravity`; a list of them makes `heights` a stack.
        contrast: As for `contact_gravity`.
        field: As for `prism_gravity`, but for the potential.
        height: Of the stations.
        terms: Of the series. Relief that comes near the stations needs more.
        padding: Added at the reference level, as a share of the grid. The FFT repeats the
            contact beyond it.

    Returns:
        `.field`, with `.error` and `.converged`. A bare call that does not converge warns.

    >>> basin = -1000 * np.exp(-np.linspace(-4, 4, 101) ** 2)
    >>> series = parker_gravity(basin, 500, 0, 400)
    >>> round(float(series.field.min())), bool(series.converged)
    (-15, True)
    """
    require_choice("field", field, _FIELDS)
    return _series((heights, reference, contrast), spacing, height, field, terms, padding, False)


def parker_magnetic(
    heights: ArrayLike,
    spacing: Any,
    reference: Any,
    magnetization: Contrast,
    field: str = "b",
    *,
    height: ArrayLike = 0.0,
    terms: int = 16,
    padding: float = 1.0,
) -> Series:
    """Magnetic field of a contact: A/m in, nT out; see `parker_gravity` and `contact_magnetic`."""
    require_choice("field", field, MAGNETIC_FIELDS)
    return _series(
        (heights, reference, magnetization), spacing, height, field, terms, padding, True
    )
