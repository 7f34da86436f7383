"""The components and surveys that go into one inversion."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from jaxfield._meaning.quantities import Quantity
from jaxfield.fields._inversion import mesh_physics
from jaxfield.fields._inversion.boreholes import with_cell_errors
from jaxfield.fields._inversion.mesh_physics import Direction, Physics
from jaxfield.fields._inversion.shared_mesh import Placed
from jaxfield.fields._stations.observations import Observations, observe
from jaxfield.forward import Mesh
from jaxfield.forward._arguments import Triple
from jaxfield.inverse._problems.outliers import NEIGHBOURS

Trends = int | Sequence[int | None] | None


@dataclasses.dataclass(frozen=True, eq=False)
class DataSet:
    """One component of one survey, for `invert_surveys`. With a main field it is magnetic.

    Attributes:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        data: The anomaly: in mGal or Eötvös with z positive down, or in nT.
        sigma: Its standard errors, in the same unit. By default they are estimated from the data.
        field: The component of gravity, such as `"g_z"`, `"g_zz"`, or Falcon's `"g_en"` and
            `"g_uv"`.
        intensity: Of the main field, in nT.
        inclination: Of the main field, in degrees, positive down.
        declination: Of the main field, in degrees east of the northing axis.
        measured_direction: `(inclination, declination)` in degrees of the magnetic component
            measured, if it is not the total field.
        underground: Whether the stations lie in boreholes or tunnels, and so say nothing of where
            the ground is. By default those do that lie in a row along a steep line.
        name: For messages and figures; by default the component's.

    >>> flown = DataSet(([0, 50, 100], 0, 80), [12.0, 31.0, 9.0], 2.0, field="g_zz")
    """

    coordinates: Triple
    data: ArrayLike
    sigma: ArrayLike | None = None
    _: dataclasses.KW_ONLY
    field: str = "g_z"
    intensity: float | None = None
    inclination: float | None = None
    declination: float | None = None
    measured_direction: Direction = None
    underground: bool | None = None
    name: str = ""


class Component(NamedTuple):
    """A data set, checked and with its errors."""

    name: str
    given: DataSet
    physics: Physics
    seen: Observations
    placed: Placed

    @property
    def main_field(self) -> Any:
        """`(intensity, inclination, declination)`, or `None` for gravity."""
        given = self.given
        return given.intensity and (given.intensity, given.inclination, given.declination)

    def on(self, mesh: Mesh) -> "Component":
        """With the errors that its cells add."""
        seen = with_cell_errors(self.seen._replace(notes=[]), self.placed.is_underground, mesh)
        notes = [*self.seen.notes, *(f"{self.name}: {note}" for note in seen.notes)]
        return self._replace(seen=seen._replace(notes=notes))

    @property
    def kind(self) -> str:
        if self.main_field:
            return "magnetic"
        is_known = self.given.field in set(Quantity)
        return str(Quantity(self.given.field).kind) if is_known else "gravity"


def _as_data_set(survey: Any) -> DataSet:
    if isinstance(survey, DataSet):
        return survey
    if not isinstance(getattr(survey, "field", None), Mapping):
        raise TypeError(
            "Each survey must be a jaxfield.fields.DataSet, or a Survey from "
            f"jaxfield.io.read_surveys, not {type(survey).__name__}."
        )
    name = getattr(survey, "name", "")
    return DataSet(survey.coordinates, survey.data, survey.sigma, name=name, **survey.field)


def _names(sets: list[DataSet]) -> list[str]:
    def usual(own: DataSet) -> str:
        if own.intensity is None:
            return own.field
        return "total_field" if own.measured_direction is None else "magnetic component"

    names = [own.name or usual(own) for own in sets]
    return [
        f"{name} {names[: index + 1].count(name)}" if names.count(name) > 1 else name
        for index, name in enumerate(names)
    ]


def listed(surveys: Any) -> Sequence[Any]:
    return surveys if isinstance(surveys, Sequence) else [surveys]


def components_of(surveys: Any, trend: Trends) -> list[Component]:
    sets = [_as_data_set(own) for own in listed(surveys)]
    if not sets:
        raise ValueError("Give at least one survey.")
    trends = list(trend) if isinstance(trend, Sequence) else [trend] * len(sets)
    if len(trends) != len(sets):
        raise ValueError(f"trend must be one degree, or one for each of the {len(sets)} data sets.")
    components = []
    for name, own, degree in zip(_names(sets), sets, trends, strict=True):
        try:
            main = own.intensity, own.inclination, own.declination
            physics = mesh_physics.either(own.field, *main, None, own.measured_direction)
            seen = observe(own.coordinates, own.data, own.sigma, degree)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        notes = [f"{name}: {note}" for note in seen.notes]
        seen = seen._replace(notes=[*notes, *mesh_physics.strength_warnings(physics, seen.values)])
        placed = Placed.of(seen.stations, physics.clearance, own.underground)
        components.append(Component(name, own, physics, seen, placed))
    return components


def joined(components: Sequence[Component]) -> Observations:
    """End to end, each with a trend of its own."""
    parts = [own.seen for own in components]
    stations, values, sigma = (np.concatenate([seen[i] for seen in parts], -1) for i in range(3))
    basis, notes = block_diag(*(seen.basis for seen in parts)), [n for s in parts for n in s.notes]
    return Observations(stations, values, sigma, basis, values.shape, notes)


def spans(components: Sequence[Component]) -> list[slice]:
    """Where each lies in the joined data."""
    ends = np.cumsum([0, *(len(own.seen.values) for own in components)]).tolist()
    return list(map(slice, ends[:-1], ends[1:]))


def joined_neighbours(components: Sequence[Component]) -> Any:
    """Each datum's are of its own data set."""
    rows = [
        own.seen.neighbours + span.start
        for own, span in zip(components, spans(components), strict=True)
    ]
    return np.vstack([row[:, np.arange(NEIGHBOURS + 1) % row.shape[1]] for row in rows])
