"""Polyhedra."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import as_array, is_concrete, require_finite
from jaxfield.forward._arguments import Triple, three
from jaxfield.forward._bodies.shape import Shape, Weights, shape_gravity, shape_magnetic
from jaxfield.forward._kernels.prism import hair
from jaxfield.forward._kernels.space import face_edge_kernel

Faces = tuple[tuple[int, ...], ...]

CREASE = 1e-6  # radians; a flatter fold is a plane


def _sides(face: Sequence[int]) -> list[tuple[int, int]]:
    return list(zip(face, [*face[1:], face[0]], strict=True))


def _wound_alike(faces: Faces) -> list[tuple[int, ...]]:
    """The faces, turned so that neighbours run along their common edge in opposite ways."""
    sharing = defaultdict(list)
    for index, face in enumerate(faces):
        for side in _sides(face):
            sharing[frozenset(side)].append(index)
    for edge, owners in sharing.items():
        if len(owners) != 2:
            raise ValueError(
                f"The polyhedron is not closed: the edge between vertices {sorted(edge)} belongs "
                f"to {len(owners)} face(s), not 2. Add the missing face, or merge twin vertices."
            )
    wound: dict[int, tuple[int, ...]] = {}
    for seed in range(len(faces)):
        pending = [] if seed in wound else [seed]
        wound.setdefault(seed, faces[seed])
        while pending:
            index = pending.pop()
            for side in _sides(wound[index]):
                other = sum(sharing[frozenset(side)]) - index
                if other not in wound:
                    wound[other] = (
                        faces[other][::-1] if side in _sides(faces[other]) else faces[other]
                    )
                    pending.append(other)
                elif side in _sides(wound[other]):
                    raise ValueError("The polyhedron has no inside and outside. Check its faces.")
    return [wound[index] for index in range(len(faces))]


def unit(vectors: Array) -> Array:
    squares = (vectors * vectors).sum(-1, keepdims=True)
    return vectors * jnp.sqrt(1 / (squares + hair(vectors.dtype) ** 2))


@functools.lru_cache(maxsize=64)
def _polyhedron(faces: Faces) -> Shape:
    fans = [(f[0], f[k], f[k + 1]) for f in _wound_alike(faces) for k in range(1, len(f) - 1)]
    owner = {side: index for index, fan in enumerate(fans) for side in _sides(fan)}
    triangles = np.array(fans, np.int32)
    neighbours = np.array([[owner[side[::-1]] for side in _sides(fan)] for fan in fans], np.int32)

    def elements(geometry: list[Array], weights: Weights) -> tuple[Array, Array]:
        (vertices,) = geometry
        starts = vertices[triangles]
        ends = jnp.roll(starts, -1, axis=1)
        areas = jnp.cross(starts[:, 1] - starts[:, 0], starts[:, 2] - starts[:, 0])
        inverted = (areas * (starts[:, 0] - vertices[:1])).sum() < 0
        normals = jnp.where(inverted, -unit(areas), unit(areas))
        own = jnp.broadcast_to(normals[:, None], starts.shape)
        folds = (jnp.cross(own, normals[neighbours]) ** 2).sum(-1, keepdims=True) > CREASE**2
        parts = jnp.where(inverted, ends, starts), jnp.where(inverted, starts, ends), own
        rows = jnp.concatenate([*parts, folds.astype(own.dtype)], -1).reshape(-1, 10).T
        return rows, jnp.repeat(weights(()), rows.shape[1], axis=1)

    return Shape(face_edge_kernel, "a polyhedron's edge or corner", ("en-",), elements)


def _checked(vertices: Any, faces: Any) -> tuple[Shape, list[Any]]:
    vertices = as_array(vertices)
    if vertices.ndim != 2 or vertices.shape[1] != 3:
        raise ValueError(
            f"vertices has shape {vertices.shape}. Give rows of (easting, northing, upward)."
        )
    require_finite("vertices", vertices)
    if not is_concrete(faces):
        raise TypeError("faces must be concrete: close over them, and trace only the vertices.")
    listed = tuple(tuple(np.ravel(face).tolist()) for face in faces)
    for face in listed or [()]:
        valid = all(isinstance(i, int) and 0 <= i < len(vertices) for i in face)
        if not valid or len(set(face)) != len(face) or len(face) < 3:
            raise ValueError(
                f"The face {list(face)} must be three or more distinct indices of the "
                f"{len(vertices)} vertices, counted from 0."
            )
    return _polyhedron(listed), [vertices]


def polyhedron_gravity(
    coordinates: Triple,
    vertices: ArrayLike,
    faces: Sequence[Sequence[int]],
    density: ArrayLike,
    field: str = "g_z",
) -> Array:
    """Gravity of a closed polyhedron, inside it too; units and `field` as for `prism_gravity`.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        vertices: Rows of `(easting, northing, upward)`.
        faces: Each lists its vertices' indices around it, either way. A face of more than
            three is a fan of triangles from its first vertex.
        density: In kg/m³.
        field: The component.

    >>> corners = [[0, 0, -50], [90, 0, -50], [0, 90, -50], [0, 0, -140]]
    >>> faces = [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]
    >>> round(float(polyhedron_gravity((0, 0, 1e4), corners, faces, 1e6)), 4)
    0.008
    """
    shape, geometry = _checked(vertices, faces)
    return shape_gravity(shape, three("coordinates", coordinates), geometry, density, field)


def polyhedron_magnetic(
    coordinates: Triple,
    vertices: ArrayLike,
    faces: Sequence[Sequence[int]],
    magnetization: Triple,
    field: str = "b",
) -> Array:
    """Magnetic field of a closed polyhedron; see `polyhedron_gravity` and `prism_magnetic`."""
    shape, geometry = _checked(vertices, faces)
    return shape_magnetic(shape, three("coordinates", coordinates), geometry, magnetization, field)
