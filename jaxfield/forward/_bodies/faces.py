"""Plane faces as rows of `face_edge_kernel`, also those that have shrunk to a line or a point.

A face's field is its area vector times the mean of a kernel over it. Both are smooth in its
corners, but the mean's closed form needs a normal, which a face without width lacks. So the mean is
taken over a slightly widened face, and the area vector stays the true one.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._chunks import Chunks
from jaxfield.forward._kernels.prism import hair
from jaxfield.forward._kernels.sum import PAIRS_PER_BLOCK

CREASE = 1e-6  # radians; a flatter fold is a plane


class Face(NamedTuple):
    """Vectors lie along the last axis."""

    normal: Array  # of the widened face, around which its edges run anticlockwise
    flux: Array  # the true outward area vector, over the widened area
    anchor: Array  # a point of the true face
    side: Array  # 1 puts a station in the face's plane behind the normal, and -1 before it

    def edge(self, start: Array, end: Array, is_crease: Array) -> Array:
        lever = (self.flux * (self.anchor - start)).sum(-1)
        numbers = jnp.stack([lever, is_crease.astype(lever.dtype), self.side], -1)
        return jnp.concatenate([start, end, self.normal, self.flux, numbers], -1)


def norm(vectors: Array) -> Array:
    squares = (vectors * vectors).sum(-1, keepdims=True)
    return jnp.sqrt(squares + hair(vectors.dtype) ** 2)


def unit(vectors: Array) -> Array:
    return vectors / norm(vectors)


def side_above(normal: Array) -> Array:
    """The `side` that is the upper one; of an upright face, the same for both its normals."""
    upward = normal[..., -1] + 1e-3 * normal[..., 0] + 1e-6 * normal[..., :-1].sum(-1)
    return jnp.where(upward < 0, 1, -1).astype(normal.dtype)


def is_rounding(total: Array, terms: Array) -> Array:
    """Whether a sum is zero but for rounding, given the sum of its terms' sizes."""
    return abs(total) <= 4 * jnp.finfo(total.dtype).eps * terms


def least_width(stations: Array, start: Array, end: Array, width: Array, extent: Array) -> Array:
    """How wide to make the faces along these segments, as a share of the nearest station's range.

    Widening errs by that share at most, and rounding in second derivatives by eps over its square.
    `extent` is the size of the coordinates, which the width must not be lost in.
    """
    share = 3e-5 if width.dtype == np.float64 else 2e-3
    lost = 10 * jnp.finfo(width.dtype).eps / share * (extent + 1)

    def nearest(faces: tuple[Array, Array, Array]) -> Array:
        a, step, too_near = faces
        offsets = [stations[None, :, k] - a[:, k, None] for k in range(3)]
        along = sum(offsets[k] * step[:, k, None] for k in range(3)) / norm(step) ** 2
        gaps = (offsets[k] - jnp.clip(along, 0, 1) * step[:, k, None] for k in range(3))
        squares = sum(gap * gap for gap in gaps)
        return jnp.where(squares >= too_near[:, None] ** 2, squares, jnp.inf).min(
            1, initial=jnp.inf
        )

    # A station on a face without width has no derivative, and must not spoil the others'.
    faces = start, end - start, jnp.where(width < lost, lost, 0)
    chunks = Chunks.within(len(width), max(PAIRS_PER_BLOCK // max(len(stations), 1), 1))
    stations = lax.stop_gradient(stations)
    distance = jnp.sqrt(chunks.map(nearest, lax.stop_gradient(faces)))
    return lax.stop_gradient(share * jnp.where(distance < jnp.inf, distance, extent + 1))


def widened_triangles(corners: Array, stations: Array) -> tuple[Array, Array]:
    """`[triangle, corner, axis]` with slivers opened about their centres, and twice their areas."""
    still = lax.stop_gradient(corners)
    longest = norm(jnp.roll(still, -1, 1) - still)[..., 0].argmax(1)[:, None]
    places = jnp.arange(3, dtype=longest.dtype)[None]
    turned = jnp.take_along_axis(corners, ((places + longest) % 3)[..., None], 1).swapaxes(0, 1)
    a, b, c = lax.stop_gradient(turned)
    axes, length = jnp.eye(3, dtype=still.dtype), norm(b - a)
    along = jnp.where((a == b).all(-1, keepdims=True), axes[:1], (b - a) / length)
    foot = ((c - a) * along).sum(-1, keepdims=True)
    rise = c - a - foot * along
    width = norm(rise)
    least = least_width(stations, a, b, width[:, 0], abs(still).max())[:, None]

    any_way = unit(jnp.cross(along, axes[abs(along).argmin(-1)]))
    across = jnp.where(width > 1e-3 * least, rise / width, any_way)
    share = foot / length
    stretch = along * jnp.maximum(least - length, 0) / 2
    lift = across * jnp.maximum(least - width, 0) / (1 + share**2 + (1 - share) ** 2)
    wide = turned + jnp.stack([-stretch - (1 - share) * lift, stretch - share * lift, lift])
    # The product of two long edges would tilt the normal along them, by rounding.
    base, slant = wide[1] - wide[0], wide[2] - wide[0]
    areas = jnp.cross(base, slant - base * (base * slant).sum(-1, keepdims=True) / norm(base) ** 2)
    return jnp.take_along_axis(wide.swapaxes(0, 1), ((places - longest) % 3)[..., None], 1), areas
