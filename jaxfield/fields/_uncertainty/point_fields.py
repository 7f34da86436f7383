"""The rough fields of blocks of cells, as a small matrix. It is NumPy, so that nothing compiles."""

from typing import Any

import numpy as np

from jaxfield._types import Floats
from jaxfield.fields._inversion.mesh_physics import Physics
from jaxfield.forward import magnetic_vector, magnetization
from jaxfield.forward._kernels.components import (
    GRAVITY_FIELDS,
    GRAVITY_SUMS,
    NANOTESLA_PER_KERNEL,
    gravity_factor,
)

_AXES = np.eye(3)


def _terms(physics: Physics, moment: Floats | None) -> list[tuple[float, list[Floats]]]:
    """The field as a sum of factors times derivatives of `1/r` along some unit vectors."""
    given: dict[str, Any] = physics.operator.keywords
    if not physics.is_magnetic:
        shares = GRAVITY_SUMS.get(given["field"], {given["field"]: 1.0})
        every = [(share, GRAVITY_FIELDS[name].components[0]) for name, share in shares.items()]
        return [(share * gravity_factor(axes), list(_AXES[list(axes)])) for share, axes in every]
    main = given["inclination"], given["declination"]
    sensor, source = (
        np.asarray(magnetic_vector(1.0, *(main if given[name] is None else given[name])))
        for name in ("measured_direction", "magnetization_direction")
    )
    if moment is None:
        moment = source * np.linalg.norm(magnetization(1.0, given["intensity"], *main))
    return [(NANOTESLA_PER_KERNEL, [sensor, moment])]


def point_fields(
    physics: Physics, stations: Floats, sources: Floats, radii: Floats, moment: Floats | None = None
) -> Floats:
    """`[station, source]`, per cubic metre of a unit property.

    Args:
        physics: What was measured.
        stations: `[axis, station]`.
        sources: `[axis, source]`.
        radii: Of the sources, within which their fields level off.
        moment: The unit vector of a magnetization in A/m; by default it is a susceptibility's.
    """
    middle = stations.mean(1, keepdims=True)
    stations, sources = ((part - middle).astype(np.float32) for part in (stations, sources))

    def offsets(unit: Floats) -> Floats:
        unit = unit.astype(np.float32)
        return (unit @ sources)[None] - (unit @ stations)[:, None]

    squares = sum(offsets(axis) ** 2 for axis in _AXES)
    inverse = np.maximum(squares, radii.astype(np.float32)[None] ** 2) ** np.float32(-0.5)
    total = np.zeros(inverse.shape)
    for factor, units in _terms(physics, moment):
        kernel: Any = inverse
        for unit in units:
            kernel = kernel * (offsets(unit) * inverse * inverse)
        if len(units) == 2:
            kernel = 3 * kernel - np.float32(units[0] @ units[1]) * inverse * inverse * inverse
        total += factor * kernel.astype(float)
    return total
