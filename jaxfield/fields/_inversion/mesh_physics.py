"""What a mesh inversion must know of the field that was measured."""

from functools import partial
from typing import NamedTuple

import numpy as np

from jaxfield._checks import require_choice, require_positive
from jaxfield._types import Floats
from jaxfield.findings import Code, Finding
from jaxfield.forward import MeshOperator, magnetic_vector, mesh_gravity, mesh_magnetic
from jaxfield.forward._mesh.fields import SINGLE_GRAVITY_FIELDS

Direction = tuple[float, float] | None
_STRONG = 0.3  # SI, at which a sphere loses a tenth of its magnetization
_STRONG_ANOMALY = 0.2  # of the main field


class Physics(NamedTuple):
    operator: partial[MeshOperator]  # of the stations and the mesh
    decay: int  # the power of the distance by which a cell's field falls
    clearance: float | None  # by default; None for half a cell
    unit: str

    @property
    def is_magnetic(self) -> bool:
        return self.operator.func is mesh_magnetic


def gravity(field: str) -> Physics:
    require_choice("field", field, SINGLE_GRAVITY_FIELDS)
    order = 0 if field == "potential" else len(field) - 2
    operator = partial(mesh_gravity, field=field)
    return Physics(operator, order + 1, None if order == 2 else 0.0, "kg/m³")


def magnetic(
    intensity: float,
    inclination: float,
    declination: float,
    magnetization_direction: Direction,
    measured_direction: Direction,
) -> Physics:
    require_positive("intensity", intensity)
    magnetic_vector(intensity, inclination, declination)
    operator = partial(
        mesh_magnetic,
        intensity=intensity,
        inclination=inclination,
        declination=declination,
        magnetization_direction=magnetization_direction,
        measured_direction=measured_direction,
    )
    return Physics(operator, 3, None, "SI; remanence needs negative values")


def either(
    field: str,
    intensity: float | None,
    inclination: float | None,
    declination: float | None,
    *directions: Direction,
) -> Physics:
    """Magnetic if there is a main field."""
    if intensity is not None and inclination is not None and declination is not None:
        if field != "g_z":
            raise ValueError(f"field={field!r} is gravity's. Give it or the main field, not both.")
        return magnetic(intensity, inclination, declination, *directions)
    if any(part is not None for part in (intensity, inclination, declination, *directions)):
        raise ValueError("A magnetic problem needs all of intensity, inclination and declination.")
    return gravity(field)


def strength_warnings(physics: Physics, values: Floats) -> list[Finding]:
    """For a total-field anomaly that is too strong to be the field along the main one."""
    given = physics.operator.keywords
    if not physics.is_magnetic or given["measured_direction"] is not None:
        return []
    peak, intensity = abs(values - np.median(values)).max(), given["intensity"]
    if peak <= _STRONG_ANOMALY * intensity:
        return []
    sentence = (
        f"The anomaly reaches {peak / intensity:.0%} of the main field. It is modelled as the "
        f"field along that direction, which at its peaks may be off by "
        f"{peak**2 / 2 / intensity:,.0f} nT or more."
    )
    remedy = "Check that the data are in nT. If they are, give those readings errors of that size."
    return [Finding(Code.STRONG_ANOMALY, sentence, remedy)]


def demagnetization_warnings(susceptibility: Floats) -> list[Finding]:
    """For a model that was found without self-demagnetization."""
    if not (peak := susceptibility.max()) > _STRONG:
        return []
    return [
        Finding(
            Code.DEMAGNETIZATION,
            f"The susceptibility reaches {peak:.2g} SI, where a body's own field weakens and turns "
            "its magnetization.",
            "To include that, give `demagnetization` (in a script, to `invert_surveys`).",
        )
    ]
