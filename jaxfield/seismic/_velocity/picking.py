"""A velocity function from a semblance panel."""

from functools import partial

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._operator import Matrix, NotNegative, Positive, Spacing, operator


@partial(jnp.vectorize, signature="(v,t),(v),()->(t)")
def _best_path(panel: Array, velocities: Array, cost: Array) -> Array:
    logs = jnp.log(velocities)
    jumps = cost * abs(logs[:, None] - logs)

    def forth(score: Array, column: Array) -> tuple[Array, Array]:
        options = score - jumps
        return options.max(1) + column, options.argmax(1)

    score, origins = lax.scan(forth, jnp.zeros_like(logs), panel.T)
    return lax.scan(lambda k, row: (row[k], k), score.argmax(), origins, reverse=True)[1]


@operator()
def pick_velocity(
    panel: Matrix, velocities: Positive, dt: Spacing, *, stiffness: NotNegative = 0.03
) -> Array:
    """The RMS velocity `[..., time]` along the strongest path through a `semblance` panel.

    Between events it runs straight. `stiffness` is the time, in seconds, of perfect semblance
    that a change of velocity by a factor e must gain. The result has no useful gradient.
    """
    if velocities.shape != panel.shape[-2:-1]:
        raise ValueError(f"Give the panel's {panel.shape[-2]} velocities, not {velocities.shape}.")
    # Where all velocities do alike, as with a single live trace, nothing is known.
    panel = lax.stop_gradient(jnp.maximum(panel - jnp.median(panel, -2, keepdims=True), 0) ** 2)
    path = _best_path(panel, velocities, stiffness / dt)
    strength = jnp.take_along_axis(panel, path[..., None, :], -2)[..., 0, :]
    is_event = strength >= 0.25 * strength.max(-1, keepdims=True)
    samples, last = jnp.arange(panel.shape[-1]), path.ndim - 1
    before = lax.cummax(jnp.where(is_event, samples, -1), last)
    after = lax.cummin(jnp.where(is_event, samples, len(samples)), last, reverse=True)
    before, after = (
        jnp.where(before < 0, after, before),
        jnp.where(after == len(samples), before, after),
    )
    early, late = (jnp.take_along_axis(velocities[path], at, -1) for at in (before, after))
    share = ((samples - before) / jnp.maximum(after - before, 1)).astype(early.dtype)
    return early + (late - early) * share
