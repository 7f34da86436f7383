"""A tensor mesh of prisms, with topography."""

import dataclasses
from typing import Any

import jax
import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxfield._checks import require_finite, require_static


@dataclasses.dataclass(frozen=True, eq=False, init=False)
class Mesh:
    """Cells between ascending edges, in metres. Models are `[upward, northing, easting]`.

    Args:
        easting: The cells' edges.
        northing: The cells' edges.
        upward: The cells' edges, bottom first.
        active: Which cells are ground; all, by default. The others have no field.

    >>> mesh = Mesh([0, 10, 20], [0, 10], [-20, -10, 0]).below([[0, -8]])
    >>> mesh.shape, int(mesh.active.sum())
    ((2, 1, 2), 3)
    """

    easting: NDArray[np.float64]
    northing: NDArray[np.float64]
    upward: NDArray[np.float64]
    active: NDArray[np.bool_]

    def __init__(
        self,
        easting: ArrayLike,
        northing: ArrayLike,
        upward: ArrayLike,
        active: ArrayLike | None = None,
    ) -> None:
        for name, given in (("easting", easting), ("northing", northing), ("upward", upward)):
            require_static(name, given, "sets the mesh's cells")
            edges = np.array(given, dtype=np.float64)
            require_finite(name, edges)
            if edges.ndim != 1 or edges.size < 2 or np.any(np.diff(edges) <= 0):
                raise ValueError(f"{name} must be two or more cell edges in ascending order.")
            object.__setattr__(self, name, edges)
        if active is not None and np.shape(active) != self.shape:
            raise ValueError(
                f"active has shape {np.shape(active)}, but the mesh has {self.shape} cells "
                "(upward, northing, easting)."
            )
        ground = np.asarray(True if active is None else active, dtype=bool)
        object.__setattr__(self, "active", np.broadcast_to(ground, self.shape))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.upward) - 1, len(self.northing) - 1, len(self.easting) - 1

    @property
    def centres(self) -> tuple[NDArray[np.float64], ...]:
        """The cells' `(easting, northing, upward)`, each along its own axis."""
        return tuple((e[:-1] + e[1:]) / 2 for e in (self.easting, self.northing, self.upward))

    @property
    def volumes(self) -> NDArray[np.float64]:
        dz, dy, dx = np.ix_(np.diff(self.upward), np.diff(self.northing), np.diff(self.easting))
        return dz * dy * dx

    @property
    def prisms(self) -> NDArray[np.float64]:
        """Every cell as a prism, along a last axis of six."""
        k, j, i = np.indices(self.shape)
        x, y, z = self.easting, self.northing, self.upward
        return np.stack([x[i], x[i + 1], y[j], y[j + 1], z[k], z[k + 1]], axis=-1)

    def below(self, topography: ArrayLike) -> "Mesh":
        """The mesh without the cells whose centres lie above `[northing, easting]` heights."""
        require_static("topography", topography, "sets the mesh's cells")
        heights = np.asarray(topography, dtype=np.float64)
        require_finite("topography", heights)
        if heights.ndim and heights.shape != self.shape[1:]:
            raise ValueError(
                f"topography has shape {heights.shape}. Give one height per column of cells, "
                f"{self.shape[1:]} (northing, easting)."
            )
        buried = self.centres[2][:, None, None] < heights
        return Mesh(self.easting, self.northing, self.upward, self.active & buried)


def _unflatten(_: None, leaves: Any) -> Mesh:
    # JAX rebuilds pytrees around tracers and placeholders, which cannot be checked.
    mesh = object.__new__(Mesh)
    for field, leaf in zip(dataclasses.fields(Mesh), leaves, strict=True):
        object.__setattr__(mesh, field.name, leaf)
    return mesh


jax.tree_util.register_pytree_node(
    Mesh, lambda mesh: ((mesh.easting, mesh.northing, mesh.upward, mesh.active), None), _unflatten
)
