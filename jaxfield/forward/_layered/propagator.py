"""Any linear first-order system, carried through uniform layers."""

from typing import Annotated, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.linalg import expm

from jaxfield._operator import NotNegative, Values, operator, with_axes


class Propagator(NamedTuple):
    """The state below the layers is `matrix @ state + offset`, from the state above them."""

    matrix: Array
    offset: Array


def _balanced_exponential(step: Array) -> Array:
    """Stresses and velocities differ by 1e7 in SI, which would cost `expm` most of its digits."""
    sizes = abs(lax.stop_gradient(step)) * (1 - jnp.eye(step.shape[-1], dtype=step.real.dtype))

    def sweep(_: int, scales: Array) -> Array:
        scaled = sizes * scales[..., None, :] / scales[..., None]
        return scales * ((scaled.sum(-1) + 1) / (scaled.sum(-2) + 1)) ** 0.25

    scales = lax.fori_loop(0, 30, sweep, jnp.ones(step.shape[:-1], sizes.dtype))
    similar = scales[..., None, :] / scales[..., None]
    return expm(step * similar, max_squarings=32) / similar


@operator(
    "The propagator overflows: a wave grows too much across the layers. For acoustic and elastic "
    "waves use layered_response, which is stable."
)
def propagator(
    system: Annotated[Values, with_axes("layer", "row", "column")],
    thickness: NotNegative,
    source: Values | None = None,
) -> Propagator:
    """Solves `d(state)/dz = system @ state + source`, exactly, from the first layer to the last.

    Args:
        system: `[..., layer, n, n]`, real or complex.
        thickness: `[..., layer]`.
        source: `[..., layer, n]`, uniform in each layer.
    """
    size = system.shape[-1]
    if system.shape[-2] != size:
        raise ValueError(f"system must be square, but has shape {system.shape}.")
    if source is not None:
        # The source is one more column, on a state that stays at one.
        edges = [(0, 0)] * (system.ndim - 2) + [(0, 1), (0, 1)]
        column = jnp.concatenate([source, 0 * source[..., :1]], -1)[..., None]
        system = jnp.pad(system, edges) + column * (jnp.arange(size + 1) == size)
    steps = jnp.moveaxis(_balanced_exponential(system * thickness[..., None, None]), -3, 0)
    total = lax.scan(lambda total, step: (step @ total, None), steps[0], steps[1:])[0]
    offset = jnp.zeros_like(total[..., 0]) if source is None else total[..., :size, size]
    return Propagator(total[..., :size, :size], offset)
