"""Responses damped where they would amplify noise, by what the data's own spectrum shows."""

import dataclasses
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfield._checks import is_concrete, require_choice, require_level, warn
from jaxfield._fourier import squared_size
from jaxfield._pytree import record
from jaxfield._tracing.slopes import divided, magnitude
from jaxfield.fields._grids.extension import Prepared, prepare
from jaxfield.fields._grids.grid import Grid, as_grid
from jaxfield.fields._transforms.effects import change_by
from jaxfield.fields._transforms.ringing import by_differences, warn_of_ringing
from jaxfield.fields._transforms.spectral import apply_filters, times, transform_size
from jaxfield.fields._transforms.spectrum import Spectrum, ring_spectrum, signal_rings, steadied
from jaxfield.fields.responses import Response, _height_of, as_response
from jaxfield.findings import Code, Finding

STABILIZERS = ("wiener", "tikhonov", "strakhov", "adaptive")
_AZIMUTHS = 36
_MODEL_ERROR = 1e-4  # of the power: edges and wrong directions leave that much in any sector
_STEEP = 3.0  # a gain that outgrows this power of k is exponential
_TRIALS, _PER_DECADE = 320, 8


@record
class Stabilized:
    """A stabilized transform.

    Attributes:
        field: The result.
        alpha: The stabilizer's weight, as given or as chosen.
        noise: The data's RMS noise, as given or as estimated.
        source_depth: As in `radial_spectrum`.
    """

    field: Any
    alpha: Array
    noise: Array
    source_depth: Array


@record
class _Model:
    """The signal's power at any wavenumber, and the power of what disturbs it."""

    spectrum: Spectrum
    signal: Array  # per ring, like the rest
    typical_gain: Array  # squared
    mean_share: Array
    limit: Array  # the wavenumber at which leakage from the edges takes over

    def powers(self, k: Array, gain: Array) -> tuple[Array, Array]:
        """Where a response amplifies some azimuths, the data are taken to lack them."""
        at = partial(self.spectrum.at, k=k)
        share = _share(gain, at(self.typical_gain)) / at(self.mean_share)
        return at(self.signal) * share, self.spectrum.noise**2 + _MODEL_ERROR * at(self.signal)

    def trusted(self, k: Array) -> Array:
        return jnp.cos(np.pi / 2 * jnp.clip((k / self.limit - 0.7) / 0.4, 0, 1)) ** 2 * (
            k < 1.1 * self.limit
        ).astype(k.dtype)


def _share(gain: Array, typical: Array) -> Array:
    return 1 / (gain / typical + 0.25)


def _polar(spectrum: Spectrum, response: Response, axes: int) -> tuple[Array, Array]:
    """The wavenumber and the squared gain, `[ring, azimuth]`."""
    turn = np.pi * (np.arange(_AZIMUTHS) + 0.5) / _AZIMUTHS if axes == 2 else np.zeros(1)
    east, north = (
        jnp.outer(spectrum.wavenumber, jnp.asarray(part, spectrum.power.dtype))
        for part in (np.cos(turn), np.sin(turn))
    )
    return magnitude(east, north), squared_size(response(east, north)).astype(east.dtype)


def _model(spectrum: Spectrum, gain: Array, axes: int) -> _Model:
    k, tiny = spectrum.wavenumber, jnp.finfo(gain.dtype).tiny ** 0.4
    power = spectrum.power if axes == 2 else steadied(spectrum.power, axes)
    excess = jnp.maximum(power - spectrum.noise**2, 0)
    signal = jnp.where(signal_rings(spectrum.power, spectrum.noise, axes), excess, 0)
    logarithm = jnp.log(gain + tiny).mean(1)
    typical = jnp.exp(logarithm)
    # Picard's condition: a true field, continued, still has a falling spectrum.
    steep = (
        jnp.diff(logarithm, prepend=logarithm[:1]) * jnp.arange(1, len(k) + 1, dtype=k.dtype)
        > 2 * _STEEP
    )
    continued = jnp.where(steep, logarithm + jnp.log(steadied(power, axes) + tiny), jnp.inf)
    lowest = continued.argmin()
    limit = jnp.where(steep.any() & (lowest < len(k) - 1), k[lowest], 10 * k[-1])
    return _Model(spectrum, signal, typical, _share(gain, typical[:, None]).mean(1), limit)


def _penalty(
    stabilizer: str, gain: Array, scaled_k: Array, power: Array, peak: Array, order: Array
) -> Array:
    """Q in `F / (1 + alpha Q)`."""
    if stabilizer == "adaptive":
        return gain / (power + jnp.finfo(power.dtype).eps * peak + 1e-30)
    if stabilizer == "strakhov":  # at zero nothing is damped, and a low power has no slope
        return gain * jnp.tanh(jnp.where(scaled_k == 0, 1, scaled_k)) ** (2 * order)
    return gain


def _best_alpha(model: _Model, k: Array, gain: Array, penalty: Array, axes: int) -> Array:
    """That of least expected error in the result, from a ladder of fixed rungs."""
    signal, noise = model.powers(k, gain)
    noise = noise + signal * (1 - model.trusted(k))
    signal, weights = signal * model.trusted(k), gain * k ** (axes - 1)
    weights = weights / weights.max()
    decades = jnp.log10(jnp.where(penalty > 0, penalty, penalty.max() + 1e-30))
    low, high = -decades.max() - 3, 1 - jnp.maximum(decades.min(), jnp.median(decades[0]) - 12)
    stride = jnp.ceil((high - low) * _PER_DECADE / _TRIALS)
    rungs = jnp.floor(low * _PER_DECADE / stride) + jnp.arange(_TRIALS + 1, dtype=k.dtype)
    alphas = 10 ** (rungs * stride / _PER_DECADE)

    def error(alpha: Array) -> Array:
        passed = 1 / (1 + alpha * penalty)
        return (weights * ((1 - passed) ** 2 * signal + passed**2 * noise)).sum()

    return alphas[jnp.nanargmin(lax.map(error, alphas))]


@partial(jax.jit, static_argnames=("stabilizer", "size"))
def _stabilized(
    ready: Prepared,
    steps: Array,
    spectrum: Spectrum,
    response: Response,
    given: dict[str, Any],
    stabilizer: str,
    size: tuple[int, ...],
) -> Stabilized:
    axes, dtype = len(size), steps.dtype
    given = jax.tree.map(lambda value: jnp.asarray(value, dtype), given)
    alpha, allowed, order = given["alpha"], given["allowed"], given["order"]
    ring_k, ring_gain = _polar(spectrum, response, axes)
    model = _model(spectrum, ring_gain, axes)
    peak = spectrum.power.max()
    if alpha is None and stabilizer == "wiener":
        alpha = jnp.ones((), dtype)
    elif alpha is None:
        power = jnp.add(*model.powers(ring_k, ring_gain))
        penalty = _penalty(stabilizer, ring_gain, ring_k * steps.min(), power, peak, order)
        alpha = _best_alpha(*lax.stop_gradient((model, ring_k, ring_gain, penalty)), axes)

    def damp(transformed: Array, east: Array, north: Array) -> Array:
        factor, k = response(east, north), magnitude(east, north)
        gain = squared_size(factor).astype(dtype)
        if stabilizer == "wiener":
            signal, disturbance = model.powers(k, gain)
            passed = model.trusted(k) * divided(signal, signal + alpha * disturbance)
        else:
            power = squared_size(transformed) / ready.known.sum().astype(dtype)
            passed = 1 / (
                1 + alpha * _penalty(stabilizer, gain, k * steps.min(), power, peak, order)
            )
        if allowed is not None:
            # At the limit itself, as at a height of zero, the slope is the undamped one.
            is_mild = gain <= allowed**2
            least = allowed * lax.rsqrt(jnp.where(is_mild, 1, gain + 1e-30))
            passed = jnp.where(is_mild, 1, jnp.maximum(passed, least))
        return times(times(transformed, factor), jnp.where(k == 0, 1, passed))

    (field,) = apply_filters(ready, steps, [(damp, response)], size, given["edge_noise"])
    return Stabilized(field, alpha, spectrum.noise, spectrum.depth)


def warn_below_sources(depth: Any, source_depth: Any) -> None:
    if is_concrete(depth, source_depth) and float(depth) > float(source_depth):
        warn(
            Finding(
                Code.BELOW_SOURCES,
                f"Continuing {float(depth):g} m down passes the shallowest sources, which the "
                f"spectrum puts at about {float(source_depth):.3g} m. Below them the result is no "
                "true field.",
                "Continue less far.",
            ),
            RuntimeWarning,
        )


def damped(
    grid: Grid,
    response: Response,
    *,
    stabilizer: str = "wiener",
    alpha: Any = None,
    noise: Any = None,
    order: int = 1,
    padding: float | None = None,
    detrend: bool = True,
    allowed: Any = None,
    stays: Any = False,
) -> Stabilized:
    """With `allowed`, no gain is damped below that, so a mild response `stays` as it is."""
    require_choice("stabilizer", stabilizer, STABILIZERS)
    for name, value in {"alpha": alpha, "noise": noise, "order": order}.items():
        require_level(name, value)
    size, ready = transform_size(grid, padding), prepare(grid, detrend)
    spectrum = ring_spectrum(ready, grid.steps)
    if noise is not None:
        spectrum = dataclasses.replace(spectrum, noise=jnp.asarray(noise, grid.steps.dtype))
    edge_noise = jnp.where(stays, 0, spectrum.noise)
    given = {"alpha": alpha, "allowed": allowed, "order": order, "edge_noise": edge_noise}
    return _stabilized(ready, grid.steps, spectrum, response, given, stabilizer, size)


def stabilized_transform(
    grid: Any,
    spacing: Any,
    response: Any,
    stabilizer: str = "wiener",
    *,
    alpha: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    order: int = 1,
    padding: float | None = None,
    detrend: bool = True,
    differences: bool = False,
) -> Stabilized:
    """As `transform`, with the response F replaced by `F / (1 + alpha Q)`.

    A bare call whose response continues down past the estimated depth of the sources warns.

    Args:
        stabilizer: What Q is. `"wiener"`: noise over signal, from the radial spectrum.
            `"tikhonov"`: `|F|²`. `"strakhov"`: `|F|² tanh(k spacing)^(2 order)`, which spares
            long waves. `"adaptive"`: `|F|²` over the data's power at each wavenumber.
        alpha: By default the one of least expected error in the result; for Wiener's that is 1.
        noise: The data's RMS noise; by default from the outer rings of the spectrum.
        order: Of Strakhov's stabilizer.
        differences: As for `transform`.
    """
    given, transform = as_grid(grid, spacing), as_response(response)
    (applied,) = by_differences([transform], given.steps) if differences else (transform,)
    result = damped(
        given,
        applied,
        stabilizer=stabilizer,
        alpha=alpha,
        noise=noise,
        order=order,
        padding=padding,
        detrend=detrend,
    )
    warn_below_sources(-_height_of(transform), result.source_depth)
    warn_of_ringing(given, [applied], [result.field])
    return dataclasses.replace(result, field=given.labelled(result.field, change_by(transform)))
