"""Plane waves at normal incidence, in layers whose two-way time is one sample each."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfield._operator import Count, PerLayer, operator
from jaxfield.signal._arrays import in_blocks, resized


@operator()
def reflection_coefficients(impedance: PerLayer) -> Array:
    """Of pressure, seen from above: `(below - above) / (below + above)`, `[..., interface]`.

    >>> reflection_coefficients([1, 3, 1]).tolist()
    [0.5, -0.5]
    """
    if impedance.shape[-1] < 2:
        raise ValueError("Give the impedances of two layers or more, along the last axis.")
    return jnp.diff(impedance) / (impedance[..., 1:] + impedance[..., :-1])


def _waves(steps: int, free_surface: bool, even: Array, odd: Array) -> tuple[Array, Array]:
    """What leaves upward and downward. The even and the odd interfaces scatter in turn."""

    @jax.checkpoint
    def step(arriving: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], tuple]:
        down, up = arriving
        scattered = even * (down - up)
        down, up = down + scattered, up + scattered
        recorded, up = up[0], jnp.pad(up[1:], [(0, 1), (0, 0)])
        scattered = odd * (down - up)
        down, up = down + scattered, up + scattered
        returned = -recorded if free_surface else jnp.zeros_like(recorded)
        return (jnp.vstack([returned, down[:-1]]), up), (recorded, down[-1])

    rest = jnp.zeros_like(even)
    return lax.scan(step, (rest.at[0].set(1), rest), length=steps)[1]


def _responses(coefficients: Array, steps: int, free_surface: bool) -> tuple[Array, Array]:
    paired = resized(coefficients, (coefficients.shape[-1] + 1) // 2 * 2)
    return in_blocks(partial(_waves, steps, free_surface), 8, paired[..., ::2], paired[..., 1::2])


@operator()
def layered_reflection(impedance: PerLayer, n_samples: Count, free_surface: bool = False) -> Array:
    """The pressure that comes back from a unit impulse, with all multiples.

    Args:
        impedance: `[..., layer]`, from the top down. The last layer is a half-space.
        n_samples: Of the result. Sample k holds the primary from below layer k.
        free_surface: Whether the top of the first layer reflects, with -1. The result is the
            upgoing wave alone.

    >>> layered_reflection([1, 3], 3, free_surface=True).tolist()
    [0.5, -0.25, 0.125]
    """
    coefficients = reflection_coefficients(impedance[..., : n_samples + 1])
    return _responses(coefficients, n_samples, free_surface)[0]


@operator()
def layered_transmission(
    impedance: PerLayer, n_samples: Count, free_surface: bool = False
) -> Array:
    """The pressure that passes into the half-space, from its first arrival on.

    The arguments are those of `layered_reflection`. From a source below, the wave that comes up
    is this one times the first impedance over the last.
    """
    coefficients = reflection_coefficients(impedance)
    delay = (coefficients.shape[-1] - 1) // 2
    return _responses(coefficients, n_samples + delay, free_surface)[1][..., delay:]
