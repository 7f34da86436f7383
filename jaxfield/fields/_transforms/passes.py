"""A filter's three passes of FFTs: along the rows, down the columns and back, and along the rows.

A large grid goes through them in blocks. Touching fresh memory costs as much as transforming it,
and so only one spectrum is ever stored.
"""

from collections.abc import Callable, Sequence

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._fourier import axis_wavenumbers

# From a part of the spectrum and its wavenumbers, east and north, to that part filtered
Filter = Callable[[Array, Array, Array], Array]

_WHOLE = 2**22  # nodes, up to which one block holds all
_LINES = 32  # in a block


def _by_blocks(
    job: Callable[..., list[Array]], axis: int, parts: list[Array], lines: int
) -> list[Array]:
    """`job` maps lines along this axis of the parts to rows of its results."""
    count = parts[0].shape[axis]
    if count <= lines:
        return job(*parts)

    def block(start: Array | int) -> list[Array]:
        return job(*(lax.dynamic_slice_in_dim(part, start, lines, axis) for part in parts))

    # The last block overlaps the one before: slices and updates both stay within the array.
    def step(index: Array, results: list[Array]) -> list[Array]:
        pairs = zip(results, block(index * lines), strict=True)
        return [lax.dynamic_update_slice_in_dim(all_, new, index * lines, 0) for all_, new in pairs]

    empty = [jnp.zeros((count, *each.shape[1:]), each.dtype) for each in block(0)]
    return lax.fori_loop(0, -(-count // lines), step, empty)


def through_spectrum(
    parts: list[Array], steps: Array, filters: Sequence[Filter], inside: tuple[slice, ...]
) -> list[Array]:
    """Each filter's result on the nodes `inside` a grid, given as parts that lie side by side."""
    size = (*parts[0].shape[:-1], sum(part.shape[-1] for part in parts))
    east, north = axis_wavenumbers(size, steps)
    if len(size) == 1:
        spectrum = jnp.fft.rfft(jnp.concatenate(parts))
        return [jnp.fft.irfft(each(spectrum, east, 0 * east), size[0])[inside] for each in filters]
    lines = _LINES if size[0] * size[1] > _WHOLE else max(size)

    def forth(*pieces: Array) -> list[Array]:
        return [jnp.fft.rfft(jnp.concatenate(pieces, 1))]

    def across(columns: Array, k: Array) -> list[Array]:
        spectrum, (k_east, k_north) = jnp.fft.fft(columns.T), jnp.broadcast_arrays(k.T, north[None])
        return [jnp.fft.ifft(each(spectrum, k_east, k_north))[:, inside[0]] for each in filters]

    def back(columns: Array) -> list[Array]:
        return [jnp.fft.irfft(columns.T, size[1])[:, inside[1]]]

    (rows,) = _by_blocks(forth, 0, parts, lines)
    halves = _by_blocks(across, 1, [rows, east[None]], lines)
    return [_by_blocks(back, 1, [half], lines)[0] for half in halves]
