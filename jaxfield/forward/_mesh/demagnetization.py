"""Magnetization of a mesh whose cells are strong enough to act on themselves and on each other."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.sparse.linalg import bicgstab
from jax.typing import ArrayLike, DTypeLike

from jaxfield._checks import (
    as_array,
    float_dtype,
    is_concrete,
    require_finite,
    require_level,
    require_positive,
    require_static,
    require_type,
    warn,
)
from jaxfield._memory import gigabytes, require_memory
from jaxfield._pytree import record, static
from jaxfield._types import Floats
from jaxfield.findings import Code, Finding
from jaxfield.forward._magnetization import magnetization
from jaxfield.forward._mesh.interaction import Interaction, own_factors
from jaxfield.forward._mesh.mesh import Mesh
from jaxfield.forward._mesh.operator import DEFAULT_MEMORY

_EQUAL = 1e-6  # of a cell's width
_LEAST_RUN = 3, 0.25  # in cells, and as a share of the axis
_STRONG = 0.1  # SI, from where neighbours change a cell's magnetization by some percent
_TOLERANCES = {4: 1e-5, 8: 1e-10}  # by the bytes of a number
_STEPS, _ROUNDS = 100, 4
_CELL_BYTES = 1500  # the solver's vectors and the padded spectra


@record
class MeshMagnetization:
    """Call it with susceptibility in SI, `[upward, northing, easting]`, to get magnetization.

    The result is `[east/north/up, upward, northing, easting]` in A/m, and zero in inactive cells.
    It is a pytree: pass it as an argument of a jitted function, so that its arrays are not
    compiled in as constants.
    """

    _interaction: Interaction
    _own: Array
    _field: Array
    _active: Array
    _runs: tuple[tuple[int, int], ...] = static()
    _tolerance: float | None = static()

    @property
    def core(self) -> tuple[slice, ...]:
        """The index, into a model, of the equal columns: the cells that act on each other."""
        return slice(None), *(slice(*run) for run in self._runs)

    def __call__(self, susceptibility: ArrayLike) -> Array:
        cells = as_array(susceptibility)
        if cells.shape != self._active.shape:
            raise ValueError(
                f"susceptibility has shape {cells.shape}, but the mesh has {self._active.shape} "
                "cells (upward, northing, easting)."
            )
        if is_concrete(cells, self._active):
            self._check(np.where(self._active, cells, 0))
        result = _magnetize(self, cells)
        if is_concrete(result) and not np.isfinite(result).all():
            raise ValueError(
                "The magnetization did not converge, with susceptibilities up to "
                f"{np.where(self._active, cells, 0).max():g}. Are they in SI? If so, use cells "
                "nearer to cubes, `dtype=float64` or a larger `tolerance`."
            )
        return result

    def _check(self, cells: Floats) -> None:
        require_finite("susceptibility", cells)
        if cells.min() <= -1:
            raise ValueError("susceptibility must be above -1, in SI.")
        outside = abs(cells)
        outside[self.core] = 0
        if outside.max() > _STRONG:
            warn(
                Finding(
                    Code.DEMAGNETIZATION,
                    f"Padding cells have susceptibilities up to {outside.max():.3g}. They feel "
                    "only their own field, so their magnetization is rough.",
                    "Extend the equal cells over the strong rock.",
                )
            )


def _solved(tolerance: float, system: Callable[[Array], Array], right: Array) -> Array:
    """NaN unless the true residual is small. BiCGSTAB can break down, and then starts again."""
    scale = abs(right).max()
    unit = right / jnp.where(scale > 0, scale, 1)
    allowed = tolerance * jnp.linalg.norm(unit.ravel())

    def is_unfinished(state: tuple[Array, Array, int]) -> Array:
        return (jnp.linalg.norm(state[1].ravel()) > allowed) & (state[2] < _ROUNDS)

    def improved(state: tuple[Array, Array, int]) -> tuple[Array, Array, int]:
        found, residual, rounds = state
        found += bicgstab(system, residual, tol=0.0, atol=0.8 * allowed, maxiter=_STEPS)[0]
        return found, unit - system(found), rounds + 1

    found, residual, _ = lax.while_loop(is_unfinished, improved, (jnp.zeros_like(unit), unit, 0))
    return jnp.where(jnp.linalg.norm(residual.ravel()) <= allowed, scale * found, jnp.nan)


@jax.jit
def _magnetize(operator: MeshMagnetization, susceptibility: Array) -> Array:
    dtype, interaction = float_dtype(susceptibility), operator._interaction
    k = jnp.where(operator._active, susceptibility.astype(dtype), 0)[None]
    # The unknown is the field of all else at each cell. That takes the cell's own factors out of
    # the iteration, and nothing is divided by k.
    apparent = k / (1 + k * operator._own.astype(dtype)) * jnp.where(k > -1, 1, jnp.nan)
    main = jnp.broadcast_to(operator._field.astype(dtype)[:, None, None, None], apparent.shape)
    core = slice(None), *operator.core
    precision = min(dtype.itemsize, interaction.matrices.dtype.itemsize)
    solve = partial(_solved, operator._tolerance or _TOLERANCES[precision])

    def system(field: Array) -> Array:
        return field - interaction(apparent[core] * field)

    def adjoint(field: Array) -> Array:
        return field - apparent[core] * interaction(field, transposed=True)

    felt = lax.custom_linear_solve(
        system, main[core], solve, lambda _, right: solve(adjoint, right)
    )
    return apparent * main.at[core].set(felt)


def _equal_run(name: str, edges: Floats) -> tuple[int, int]:
    """The first cell of the longest run of the narrowest ones, and that after its last."""
    widths = np.diff(edges)
    is_narrow = widths <= widths.min() * (1 + _EQUAL)
    runs = np.flatnonzero(np.diff(np.r_[False, is_narrow, False])).reshape(-1, 2)
    first, stop = runs[np.diff(runs).argmax()]
    least = min(max(_LEAST_RUN[0], _LEAST_RUN[1] * len(widths)), len(widths))
    if stop - first < least or len(runs) > 1:
        raise ValueError(
            "Self-demagnetization needs a mesh with one core of equal cells, and only wider "
            f"padding cells about it. Along the {name}, the longest run of the narrowest cells "
            f"has {stop - first} of {len(widths)}. Use equal cells, or for a few thousand cells "
            "of any shape, `self_consistent_magnetization`."
        )
    return int(first), int(stop)


def mesh_magnetization(
    mesh: Mesh,
    intensity: float,
    inclination: float,
    declination: float,
    *,
    memory: float = DEFAULT_MEMORY,
    dtype: DTypeLike | None = None,
    tolerance: float | None = None,
) -> MeshMagnetization:
    """The operator from susceptibility in SI to magnetization in A/m, with self-demagnetization.

    It solves `M = k (H₀ + N M)` at the cells' centres by iteration, with FFTs between each pair of
    layers, and is differentiated through that equation to any order. Layers may have any
    thickness. All cells in the core of equal columns act on each other. The wider padding cells
    about it feel the main field and their own demagnetizing field only, and do not act on the
    core. A bare call warns if one of them exceeds 0.1 SI.

    Args:
        mesh: The cells. Along the easting and the northing, the narrowest must form one run, of
            at least three cells and a quarter of all, unless all are equal.
        intensity: Of the inducing field, in nT.
        inclination: Of that field, in degrees, positive down.
        declination: Of that field, in degrees, positive east.
        memory: The bytes that the operator may take. It needs about `9 × layers` numbers for
            each cell of the core.
        dtype: The precision of what is stored and of the FFTs: by default `float64`, or `float32`
            if only that fits in `memory`. `float32` is faster.
        tolerance: The residual at which the iteration stops, as a share of the main field: by
            default 1e-10, or 1e-5 in `float32`.

    Returns:
        A pytree to call with susceptibility `[upward, northing, easting]`, above -1. It gives
        `[east/north/up, upward, northing, easting]`. If the iteration does not converge, a bare
        call raises `ValueError`; a traced one gives NaN, as does a derivative.

    Raises:
        ValueError: If the mesh has no core of equal cells.
        MemoryError: If the operator does not fit in `memory`, or in the free memory.

    >>> cube = Mesh([-1, 1], [-1, 1], [-1, 1])  # as one cell, it acts like a sphere: k / (1 + k/3)
    >>> up = mesh_magnetization(cube, 50_000, -90, 0)(np.full(cube.shape, 3.0))[2, 0, 0, 0]
    >>> round(float(up / magnetization(1.0, 50_000, -90, 0)[2]), 6)
    1.5
    """
    require_type("mesh", mesh, Mesh, "a Mesh")
    require_static("mesh", mesh, "sets the FFTs")
    require_positive("intensity", intensity)
    for name, value in ("memory", memory), ("tolerance", tolerance):
        require_static(name, value, "sets the method")
        require_positive(name, 1 if value is None else value)
    require_level("tolerance", tolerance)
    if tolerance is not None and tolerance > 0.01:
        raise ValueError(f"tolerance must be 0.01 or less, not {tolerance:g}.")
    if dtype is not None and np.dtype(dtype) not in (np.float32, np.float64):
        raise ValueError(f"dtype must be float32 or float64, not {np.dtype(dtype)}.")
    field = magnetization(1.0, intensity, inclination, declination)
    if field.shape != (3,):
        raise ValueError("The main field must be three single numbers. For several, use vmap.")

    rows, columns = _equal_run("northing", mesh.northing), _equal_run("easting", mesh.easting)
    easting, northing = mesh.easting[columns[0] :], mesh.northing[rows[0] :]
    core = Mesh(
        easting[: columns[1] - columns[0] + 1], northing[: rows[1] - rows[0] + 1], mesh.upward
    )
    choices = (np.float64, np.float32) if dtype is None else (dtype,)
    for storage in map(jax.dtypes.canonicalize_dtype, choices):
        if (needed := Interaction.bytes_needed(core.shape, storage)) <= memory:
            break
    what, remedy = f"The interaction of {core.active.size:,} cells", "Use fewer cells or layers."
    if needed > memory:
        raise MemoryError(
            f"{what} needs {gigabytes(needed)}, and `memory` allows {gigabytes(memory)}. {remedy}"
        )
    require_memory(2 * needed + _CELL_BYTES * core.active.size, what, remedy)
    with jax.core.eval_context():
        own, active = jax.device_put((own_factors(mesh), mesh.active))
    stop = None if tolerance is None else float(tolerance)
    return MeshMagnetization(
        Interaction.build(core, storage), own, field, active, (rows, columns), stop
    )
