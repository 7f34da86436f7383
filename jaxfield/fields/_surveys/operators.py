"""From one property to all of its data sets. Components at the same stations share an operator."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._pytree import record, static
from jaxfield._types import Floats
from jaxfield.fields._inversion.mesh_options import Options, planes_tolerance
from jaxfield.fields._inversion.weighting import core_cell
from jaxfield.fields._surveys.data_sets import Component
from jaxfield.forward import Mesh, MeshOperator, mesh_gravity, mesh_magnetic, mesh_magnetic_vector

_SHARED = 0.8  # of a survey's stations, that a component must have to share its operator
_ASIDE = 1e-3  # of a cell


class Survey(NamedTuple):
    """Components of one kind, at (nearly) the same stations."""

    members: list[int]
    stations: Floats
    rows: list[Any]  # of each member's stations among those


def _joined(survey: Survey, index: int, stations: Floats) -> Survey | None:
    """With this component, if few stations are missing from either."""
    count = survey.stations.shape[1]
    if np.array_equal(survey.stations, stations):
        return Survey([*survey.members, index], stations, [*survey.rows, np.arange(count)])
    both, rows = np.unique(np.hstack([survey.stations, stations]), axis=1, return_inverse=True)
    if min(count, stations.shape[1]) < _SHARED * both.shape[1] or both.shape[1] < max(
        count, stations.shape[1]
    ):
        return None  # the second: a station was read twice, and would be counted once
    rows = rows.ravel()
    return Survey([*survey.members, index], both, [*(rows[r] for r in survey.rows), rows[count:]])


def surveys_among(components: Sequence[Component]) -> list[Survey]:
    surveys: list[Survey] = []
    for index, own in enumerate(components):
        stations = own.seen.stations
        for place, survey in enumerate(surveys):
            is_alike = components[survey.members[0]].main_field == own.main_field
            if is_alike and (larger := _joined(survey, index, stations)):
                surveys[place] = larger
                break
        else:
            surveys.append(Survey([index], stations, [np.arange(stations.shape[1])]))
    return surveys


def keywords_for(
    survey: Survey, components: Sequence[Component], mesh: Mesh, options: Options, inputs: int
) -> dict[str, Any]:
    members = [components[index] for index in survey.members]
    if members[0].placed.is_underground.any() and options.path in ("fft", "planes"):
        options = dataclasses.replace(options, path=None)  # those are for the surface
    tolerance = min(planes_tolerance(own.seen) for own in members)
    return options.operator_keywords(survey.stations, mesh, tolerance, inputs * len(members))


def _off_edges(stations: Floats, mesh: Mesh) -> Floats:
    """A hole at round coordinates may run down the edge of a cell, where fields are singular."""
    edges = mesh.easting, mesh.northing, mesh.upward
    is_level = np.array([np.isin(p, e) for p, e in zip(stations, edges, strict=True)])
    return stations + _ASIDE * core_cell(mesh) * (is_level & (is_level.sum(0) > 1))


def _operator(
    survey: Survey, members: list[Component], mesh: Mesh, is_vector: bool, keywords: dict[str, Any]
) -> MeshOperator:
    stations: Any = survey.stations
    if members[0].placed.is_underground.any():
        stations = _off_edges(stations, mesh)
    if not (main := members[0].main_field):
        return mesh_gravity(stations, mesh, [own.given.field for own in members], **keywords)
    given = [own.given.measured_direction for own in members]
    directions: Any = [main[1:] if own is None else tuple(own) for own in given]
    if is_vector:
        return mesh_magnetic_vector(stations, mesh, *np.transpose(directions), **keywords)
    return mesh_magnetic(stations, mesh, *main, measured_direction=directions, **keywords)


@record
class Stacked:
    """Linear, to the data sets end to end."""

    operators: list[MeshOperator]
    order: Any  # of the data among the operators' outputs; None if they are those
    sizes: tuple[tuple[int, int], ...] = static()  # of those outputs

    @classmethod
    def of(
        cls,
        components: Sequence[Component],
        surveys: Sequence[tuple[Survey, dict[str, Any]]],
        mesh: Mesh,
        is_vector: bool,
    ) -> "Stacked":
        operators, sizes, places, start = [], [], {}, 0
        for survey, keywords in surveys:
            members = [components[index] for index in survey.members]
            operators.append(_operator(survey, members, mesh, is_vector, keywords))
            sizes.append((len(members), survey.stations.shape[1]))
            for index, rows in zip(survey.members, survey.rows, strict=True):
                places[index], start = start + rows, start + survey.stations.shape[1]
        order = np.concatenate([places[index] for index in range(len(components))])
        return cls(
            operators, None if np.array_equal(order, np.arange(start)) else order, tuple(sizes)
        )

    def __call__(self, model: Array) -> Array:
        fields = jnp.concatenate([operator(model).ravel() for operator in self.operators])
        return fields if self.order is None else fields[self.order]

    def sensitivity(self, sigma: Floats) -> Floats:
        counts = [rows * columns for rows, columns in self.sizes]
        weights: Any = sigma**-2
        if self.order is not None:
            weights = np.bincount(self.order, weights, sum(counts))
        # Errors in any unit must not take the squares of a float32 table out of its range.
        scale = weights.max()
        errors = np.split(np.maximum(weights / scale, 1e-30) ** -0.5, np.cumsum(counts)[:-1])
        squares = [
            np.asarray(operator.sensitivity(own.reshape(shape)), float) ** 2
            for operator, own, shape in zip(self.operators, errors, self.sizes, strict=True)
        ]
        return np.sqrt(scale * np.sum(squares, 0))


@record
class OfPart:
    """The field of one of the parameters, after a step such as self-demagnetization, if any."""

    linear: Stacked
    first: Callable[[Array], Array] | None
    key: str = static()

    def __call__(self, params: dict[str, Array]) -> Array:
        model = params[self.key]
        return self.linear(model if self.first is None else self.first(model))


@record
class Directed:
    """The field of cells that are all magnetized in one direction, given by a vector."""

    linear: Stacked

    def __call__(self, params: dict[str, Array]) -> Array:
        unit = params["direction"] / jnp.linalg.norm(params["direction"])
        return self.linear(unit[:, None, None, None] * params["magnetization"][None])


@record
class Joined:
    """The fields of one or two properties, in the order of the data sets."""

    parts: list[OfPart | Directed]
    order: Any  # or None

    def __call__(self, params: dict[str, Array]) -> Array:
        fields = jnp.concatenate([part(params) for part in self.parts])
        return fields if self.order is None else fields[self.order]
