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
from jaxfield.forward._arguments import Triple, as_rows, three
from jaxfield.forward._bodies.faces import (
    CREASE,
    Face,
    is_rounding,
    norm,
    side_above,
    unit,
    widened_triangles,
)
from jaxfield.forward._bodies.shape import Shape, Weights, shape_gravity, shape_magnetic
from jaxfield.forward._kernels.space import face_edge_kernel

Faces = tuple[tuple[int, ...], ...]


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


@functools.lru_cache(maxsize=64)
def _polyhedron(faces: Faces) -> Shape:
    fans = [(f[0], f[k], f[k + 1]) for f in _wound_alike(faces) for k in range(1, len(f) - 1)]
    owner = {side: index for index, fan in enumerate(fans) for side in _sides(fan)}
    triangles = np.array(fans, np.int32)
    neighbours = np.array([[owner[side[::-1]] for side in _sides(fan)] for fan in fans], np.int32)

    def elements(geometry: list[Array], weights: Weights) -> tuple[Array, Array]:
        vertices, *stations = geometry
        corners = vertices[triangles]
        wide, wide_areas = widened_triangles(corners, as_rows(stations, vertices.dtype).T)
        areas = jnp.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        # Without a volume, the first face runs anticlockwise as seen from outside.
        arms = corners[:, 0] - vertices[:1]
        volume = (areas * arms).sum()
        is_flat = is_rounding(volume, (norm(areas) * (abs(arms) + abs(corners[:, 0]))).sum())
        outward = jnp.where((volume < 0) & ~is_flat, -1, 1).astype(vertices.dtype)
        normals, size = unit(wide_areas), norm(wide_areas)
        is_pinched = is_flat | (corners[..., 2] == vertices[:, 2].max()).all(1)
        sides = jnp.where(is_pinched, side_above(normals), -outward)
        face = Face(normals, outward * areas / size, corners[:, 0], sides)
        bends = jnp.cross(normals[:, None], normals[neighbours])
        folds = (bends * bends).sum(-1) > CREASE**2
        edges = [face.edge(wide[:, k], wide[:, (k + 1) % 3], folds[:, k]) for k in range(3)]
        rows = jnp.concatenate(edges).T
        return rows, jnp.repeat(weights(()), rows.shape[1], axis=1)

    return Shape(face_edge_kernel, "a polyhedron's edge or corner", ("en-", "e", "n"), elements)


def _checked(coordinates: Triple, vertices: Any, faces: Any) -> tuple[Shape, list[Any], list[Any]]:
    """The shape, the stations and the geometry."""
    stations, vertices = three("coordinates", coordinates), as_array(vertices)
    if vertices.ndim != 2 or vertices.shape[1] != 3:
        raise ValueError(
            f"vertices has shape {vertices.shape}. Give rows of (easting, northing, upward)."
        )
    require_finite("vertices", vertices)
    if not is_concrete(faces):
        raise TypeError("faces sets the shape, so it must be static. Trace only the vertices.")
    listed = tuple(tuple(np.ravel(face).tolist()) for face in faces)
    for face in listed or [()]:
        valid = all(isinstance(i, int) and 0 <= i < len(vertices) for i in face)
        if not valid or len(set(face)) != len(face) or len(face) < 3:
            raise ValueError(
                f"The face {list(face)} must be three or more distinct indices of the "
                f"{len(vertices)} vertices, counted from 0."
            )
    return _polyhedron(listed), stations, [vertices, *stations]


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
    return shape_gravity(*_checked(coordinates, vertices, faces), density, field)


def polyhedron_magnetic(
    coordinates: Triple,
    vertices: ArrayLike,
    faces: Sequence[Sequence[int]],
    magnetization: Triple,
    field: str = "b",
) -> Array:
    """Magnetic field of a closed polyhedron; see `polyhedron_gravity` and `prism_magnetic`."""
    return shape_magnetic(*_checked(coordinates, vertices, faces), magnetization, field)
