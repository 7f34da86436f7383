"""Equal-time layers from their waves, by exact recursions. Noise grows with depth in all three."""

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._operator import Count, Positive, RealSignal, operator
from jaxfield._pytree import record
from jaxfield.signal import Status, burg, levinson
from jaxfield.signal._arrays import impulse, in_blocks, resized


@record
class Layers:
    """Layers as `jaxfield.forward.layered_reflection` takes them.

    Attributes:
        impedance: `[..., interface + 1]`.
        reflection: The coefficients, seen from above.
        ok: False where a coefficient reached one in size, from noise or a wrong scale. The layers
            below that point repeat the last good one.
    """

    impedance: Array
    reflection: Array
    ok: Array


def _layers(reflection: Array, top: Array, ok: Array) -> Layers:
    steps = resized(2 * jnp.arctanh(reflection), reflection.shape[-1] + 1, 1)
    return Layers(top[..., None] * jnp.exp(steps.cumsum(-1)), reflection, ok)


def _peel(down: Array, up: Array) -> tuple[Array, Array]:
    def step(state: tuple[Array, Array, Array], _: None) -> tuple[tuple, Array]:
        down, up, ok = state
        ok &= abs(up[0]) < 1
        c = jnp.where(ok, up[0], 0)
        # Scaled so that the downgoing wave starts with one again.
        down, up = (down - c * up) / (1 - c**2), (up - c * down) / (1 - c**2)
        return (down, jnp.pad(up[1:], [(0, 1), (0, 0)]), ok), c

    (*_, ok), reflection = lax.scan(step, (down, up, jnp.ones(up.shape[1], bool)), length=len(up))
    return reflection, ok


@operator()
def peel_layers(
    response: RealSignal, top_impedance: Positive = 1.0, *, free_surface: bool = False
) -> Layers:
    """The inverse of `jaxfield.forward.layered_reflection`: one interface per sample.

    >>> peel_layers([0.5, -0.25], free_surface=True).impedance.round(9).tolist()
    [1.0, 3.0, 3.0]
    """
    count = response.shape[-1]
    down = impulse(count, response) - free_surface * resized(response, count, 1)
    reflection, ok = in_blocks(_peel, 8, down, response)
    return _layers(reflection, top_impedance, ok)


@operator()
def layers_by_levinson(response: RealSignal, top_impedance: Positive = 1.0) -> Layers:
    """As `peel_layers` under a free surface, where by Kunetz a response is an autocorrelation."""
    count = response.shape[-1]
    found = levinson(impulse(count + 1, response) - resized(response, count + 1, 1), count)
    return _layers(found.reflection, top_impedance, found.status == int(Status.OK))


@operator()
def layers_by_burg(record: RealSignal, interfaces: Count, top_impedance: Positive = 1.0) -> Layers:
    """From a record at a free surface of white noise that comes from below, at any scale.

    Each coefficient's error is about one over the root of the record's length.
    """
    found = burg(record, interfaces)
    return _layers(found.reflection, top_impedance, found.status == int(Status.OK))
