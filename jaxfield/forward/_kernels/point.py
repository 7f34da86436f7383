"""The kernel of a point source, and of a box seen from far away.

A kernel is the integral of `1/r` over a unit source, differentiated along the station's
`axes` (0 east, 1 north, 2 up): none for the potential, one for the acceleration, two for
the gradient tensor. Offsets are source minus station, in metres.
"""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

Axes = tuple[int, ...]


def point_kernel(
    offsets: Sequence[Array], axes: Axes, variances: Sequence[Array] | None = None
) -> Array:
    """Monopole term, plus the quadrupole of a source with these second moments."""
    x, y, z = offsets
    # Not 1/sqrt: XLA's float64 rsqrt keeps a whole loop scalar on processors before AVX-512.
    inverse = jnp.sqrt(1 / (x * x + y * y + z * z))
    inverse_2 = inverse * inverse
    unit = [offset * inverse for offset in offsets]
    if variances is None:
        q: Sequence[Array | float] = (0.0, 0.0, 0.0)
        along: Array | float = 0.0
    else:
        q = variances
        along = q[0] * unit[0] ** 2 + q[1] * unit[1] ** 2 + q[2] * unit[2] ** 2
    trace = q[0] + q[1] + q[2]

    def corrected(monopole: float, quadrupole: Array | float) -> Array | float:
        return monopole if variances is None else monopole + quadrupole * inverse_2

    if not axes:
        return inverse * corrected(1.0, 1.5 * along - 0.5 * trace)
    a, b = axes[0], axes[-1]
    radial = corrected(1.0, 7.5 * along - (1.5 * trace + 3 * q[a]))
    if len(axes) == 1:
        return unit[a] * inverse_2 * radial
    dyad = unit[a] * unit[b] * corrected(3.0, 52.5 * along - (7.5 * trace + 15 * (q[a] + q[b])))
    return (dyad - radial if a == b else dyad) * inverse * inverse_2
