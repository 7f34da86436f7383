"""Magnetization of cells that are strong enough to act on themselves and on each other."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import as_array, float_dtype, is_concrete, require_static
from jaxfield._chunks import Chunks
from jaxfield._memory import require_memory
from jaxfield.forward._arguments import Triple, property_rows, scalar_property, three
from jaxfield.forward._bodies.prisms import checked_prisms
from jaxfield.forward._kernels.prism import prism_kernel
from jaxfield.forward._kernels.sum import PAIRS_PER_BLOCK
from jaxfield.forward._magnetization import magnetization


def _interaction(prisms: Array) -> Array:
    """`[component, cell, component, cell]`: H at each cell's centre per unit magnetization."""
    count = len(prisms)
    centres = prisms.reshape(-1, 3, 2).mean(-1)
    chunks = Chunks.among(count, -(-count * count // PAIRS_PER_BLOCK))

    @partial(jax.checkpoint, prevent_cse=False)
    def rows(block: Array) -> Array:
        kernel = prism_kernel(list(block.T[:, :, None]), list(prisms.T[:, None]))
        upper = {(a, b): kernel((a, b)) for a in range(3) for b in range(a, 3)}
        return jnp.stack(
            [jnp.stack([upper[min(a, b), max(a, b)] for b in range(3)], 1) for a in range(3)], 1
        )

    # A flat cell's centre is seen from outside, and would miss the field within the sheet.
    is_flat = (prisms[:, 0::2] == prisms[:, 1::2]).astype(prisms.dtype)
    own = is_flat / jnp.maximum(is_flat.sum(1, keepdims=True), 1)
    axis, cell = np.indices((3, count))
    pulls = chunks.map(rows, centres).swapaxes(0, 1) / (4 * np.pi)
    return pulls.at[axis, cell, axis, cell].add(-own.T)


@jax.jit
def _solve(prisms: Any, susceptibility: Any, field: list[Any], remanence: list[Any]) -> Array:
    dtype, shape = float_dtype(prisms, susceptibility, field, remanence), prisms.shape[:-1]
    (chi,) = property_rows("susceptibility", [susceptibility], shape, dtype)
    alone = magnetization(
        chi, *field, remanence=property_rows("remanence", remanence, shape, dtype)
    )
    feedback = chi[None, :, None, None] * _interaction(jnp.asarray(prisms, dtype).reshape(-1, 6))
    system = jnp.eye(alone.size, dtype=dtype) - feedback.reshape(alone.size, alone.size)
    return jnp.linalg.solve(system, alone.ravel()).reshape(3, *shape)


def self_consistent_magnetization(
    prisms: ArrayLike,
    susceptibility: ArrayLike,
    intensity: ArrayLike,
    inclination: ArrayLike,
    declination: ArrayLike,
    *,
    remanence: Triple = (0.0, 0.0, 0.0),
) -> Array:
    """Each prism's `(east, north, up)` in A/m, with self-demagnetization and mutual influence.

    It solves `M = k (H₀ + N M) + remanence` at the prisms' centres, and is differentiated through
    that equation. Split each body into cells with `subdivide`; they must not overlap. The system
    is dense: n cells take about 300 n² bytes. The other arguments are as for `magnetization`.

    >>> cube = [-1, 1, -1, 1, -1, 1]  # as one cell, it acts like a sphere: k / (1 + k/3)
    >>> up = self_consistent_magnetization(cube, 3.0, 50_000, -90, 0)[2]
    >>> round(float(up / magnetization(1.0, 50_000, -90, 0)[2]), 6)
    1.5
    """
    cells, chi = checked_prisms(prisms), scalar_property("susceptibility", susceptibility)
    if is_concrete(chi) and np.any(np.less_equal(chi, -1)):
        raise ValueError("susceptibility must be above -1, in SI.")
    count = cells.size // 6
    require_memory(300 * count**2, f"The interaction of {count:,} cells", "Use fewer cells.")
    magnetization(0.0, intensity, inclination, declination)  # checks the field
    field = [scalar_property("The field", part) for part in (intensity, inclination, declination)]
    return _solve(cells, chi, field, three("remanence", remanence, "east, north, up"))


def subdivide(prism: ArrayLike, cells: Sequence[int]) -> Array:
    """A prism as rows of equal ones, `cells` along (easting, northing, upward).

    >>> subdivide([0, 2, 0, 1, -1, 0], (2, 1, 1))[:, :2].tolist()
    [[0.0, 1.0], [1.0, 2.0]]
    """
    require_static("cells", cells)
    if (
        len(cells) != 3
        or any(n != int(n) or n < 1 for n in cells)
        or np.shape(as_array(prism)) != (6,)
    ):
        raise ValueError("Give one prism, and three whole numbers of cells above zero.")
    bounds = checked_prisms(prism)
    low, high = jnp.asarray(bounds, float_dtype(bounds)).reshape(3, 2).T[:, None, :, None]
    counts = np.array(cells, int)
    shares = (np.indices(tuple(counts)).reshape(3, -1).T[..., None] + [0, 1]) / counts[:, None]
    return (low + jnp.asarray(shares, low.dtype) * (high - low)).reshape(-1, 6)
