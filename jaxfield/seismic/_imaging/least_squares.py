"""Migration as a fit."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield import inverse
from jaxfield._checks import as_array, is_concrete, require_positive
from jaxfield._operator import Count, Positive, RealSignal, Spacing, checked
from jaxfield.seismic._imaging.zero_offset import migrate, model_section
from jaxfield.seismic._waves.medium import Method, Section
from jaxfield.signal._arrays import ratio


@functools.cache
def _modelling(*fixed: tuple[str, Any]) -> Callable[..., Array]:
    """One function per setting, so that a second fit does not compile."""
    return lambda given, image: model_section(image, **given, **dict(fixed))


@checked
def least_squares_migration(
    section: Section,
    velocity: Positive,
    dt: Spacing,
    dx: Spacing,
    dz: Spacing,
    n_depths: Count | None = None,
    *,
    method: Method = None,
    wavelet: RealSignal | None = None,
    sigma: Any = 1.0,
    max_steps: Count = 20,
    stabilizer: Callable[[Array], Array] | None = None,
    alpha: Any = 0.0,
) -> inverse.Fit:
    """The reflectivity whose `model_section` fits the section, as the `params` of a fit.

    It undoes the wavelet, and the marks of missing traces. The first arguments are those of
    `migrate`. A step costs a modelling and a migration, and stopping early regularizes. Without a
    wavelet, dz must be as fine as the samples: half the velocity times dt.

    Args:
        sigma: The noise: a number, `[x, 1]` or `[x, time]`. Traces of zeros are left out.
        max_steps: Of L-BFGS.
        stabilizer: As for `jaxfield.inverse.fit`.
        alpha: Its weight.
    """
    require_positive("sigma", sigma)
    is_live = (section != 0).any(-1, keepdims=True)
    errors = jnp.where(is_live, jnp.broadcast_to(as_array(sigma), section.shape), np.inf)
    errors = errors.astype(section.dtype)
    settings = {"dt": dt, "dx": dx, "dz": dz, "n_samples": section.shape[-1], "method": method}
    fixed = {name: value for name, value in settings.items() if is_concrete(value)}
    traced = {name: value for name, value in settings.items() if name not in fixed}
    forward = jax.tree_util.Partial(
        _modelling(*fixed.items()), {"velocity": velocity, "wavelet": wavelet, **traced}
    )
    descent = migrate(
        section / errors**2, velocity, dt, dx, dz, n_depths, method=method, wavelet=wavelet
    )
    curvature = 2 * ratio(((forward(descent) / errors) ** 2).mean(), (descent**2).sum())
    return inverse.fit(
        forward,
        jnp.zeros_like(descent),
        section,
        errors,
        stabilizer=stabilizer,
        alpha=alpha,
        max_steps=max_steps,
        curvature=curvature,
    )
