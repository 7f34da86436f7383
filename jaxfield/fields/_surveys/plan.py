"""From several surveys and what is known of the rocks to one inverse problem."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from jaxfield._checks import require_choice
from jaxfield._pytree import among, record, static
from jaxfield._types import Floats
from jaxfield.fields._geology.classes import Mixture
from jaxfield.fields._geology.guidance import Guided
from jaxfield.fields._geology.structure import Layering, neighbour_rates
from jaxfield.fields._inversion.mesh_options import Options
from jaxfield.fields._inversion.shared_mesh import shared_mesh
from jaxfield.fields._stations.observations import Observations
from jaxfield.fields._surveys.data_sets import (
    Component,
    components_of,
    joined,
    joined_neighbours,
    listed,
    spans,
)
from jaxfield.fields._surveys.directions import Fairness
from jaxfield.fields._surveys.knowledge import Knowledge
from jaxfield.fields._surveys.operators import Joined, surveys_among
from jaxfield.fields._surveys.properties import Part, Property, inputs_of
from jaxfield.forward import Mesh
from jaxfield.inverse import Problem


@record
class SurveysProblem(Problem):
    """A `jaxfield.inverse.Problem` for several data sets, which lie end to end in its `data`.

    Its parameters are a dict of models `[upward, northing, easting]`: `"density"` in kg/m³, and
    `"susceptibility"` in SI or `"magnetization"` in A/m. As a vector, that has east, north and up
    along a leading axis. With one fitted direction it is the amplitude, and `"direction"` is a
    vector `(east, north, up)` of any length.

    Attributes:
        mesh: The cells, padding included.
        weights: By property, what each cell costs the stabilizer.
        names: Of the data sets.
        shapes: Of their data.
        notes: What was chosen or assumed, in sentences.
    """

    mesh: Mesh = dataclasses.field(kw_only=True)
    weights: dict[str, Floats] = dataclasses.field(kw_only=True)
    names: tuple[str, ...] = static(kw_only=True)
    shapes: tuple[tuple[int, ...], ...] = static(kw_only=True)
    notes: tuple[str, ...] = static(kw_only=True)

    def split(self, values: Any) -> dict[str, Any]:
        """Values like `data`, such as a prediction, by data set and in the shape of each."""
        ends = np.cumsum([np.prod(shape, dtype=int) for shape in self.shapes])
        return {
            name: values[..., end - np.prod(shape, dtype=int) : end].reshape(
                *values.shape[:-1], *shape
            )
            for name, shape, end in zip(self.names, self.shapes, ends, strict=True)
        }


def _ground(given: list[Any]) -> Any:
    """From what the surveys' files say of it."""
    points = [np.array(own, float).reshape(3, -1) for own in given if np.ndim(own)]
    if not points:
        return given[0] if given else None
    return tuple(np.unique(np.hstack(points), axis=1))


def _options(arguments: dict[str, Any], known: Knowledge) -> Options:
    plain = {name: value for name, value in arguments.items() if name not in vars(known)}
    require_choice("stabilizer", plain["stabilizer"], (None, "smooth", "compact"))
    plain["stabilizer"] = plain["stabilizer"] or ("compact" if known.classes else "smooth")
    grounds = [getattr(own, "ground", None) for own in listed(plain["surveys"])]
    if plain["topography"] is None and plain["clearance"] is None:
        plain["topography"] = _ground([own for own in grounds if own is not None])
    return among(Options, plain)


def _couplings(parts: dict[str, Part], weight: float) -> dict[str, float]:
    """The property whose data say less follows the other more. Evenly tied, both would blur."""
    total = sum(part.signal for part in parts.values())
    return {key: 2 * weight * (1 - part.signal / total) for key, part in parts.items()}


def _require_cells(active: Any, mesh: Mesh) -> None:
    if np.shape(active) != mesh.shape or np.asarray(active).dtype != bool:
        raise ValueError(f"active must be True or False for each of the mesh's {mesh.shape} cells.")
    if not np.any(active & mesh.active):
        raise ValueError("No cell in the ground is active, so there is nothing to invert for.")


class SurveysPlan(NamedTuple):
    """All that is chosen before the operators are built, which may take long."""

    components: list[Component]
    seen: Observations
    options: Options
    known: Knowledge
    mesh: Mesh
    surface: Floats
    properties: list[Property]
    mixture: Mixture | None
    layering: Layering | None
    notes: tuple[str, ...]

    @classmethod
    def of(cls, arguments: dict[str, Any]) -> "SurveysPlan":
        """From those of `surveys_problem`."""
        known = among(Knowledge, arguments)
        options = _options(arguments, known)
        components = components_of(arguments["surveys"], arguments["trend"])
        keys = sorted(
            {known.magnetic_property if own.main_field else "density" for own in components}
        )
        known.require_suited(keys)
        mixture = Mixture.of(known.classes, keys) if known.classes else None
        channels = max(
            len(survey.members) * inputs_of(components[survey.members[0]], known)
            for survey in surveys_among(components)
        )
        mesh, surface, notes = shared_mesh([own.placed for own in components], options, channels)
        components = [own.on(mesh) for own in components]
        if known.active is not None:
            _require_cells(known.active, mesh)
        layers = None
        if known.dip is not None:
            strike = 0.0 if known.strike is None else known.strike
            layers = Layering.of(known.dip, strike, known.anisotropy, mesh)
        properties = [Property.of(key, components, mesh, options, known, mixture) for key in keys]
        seen = joined(components)
        notes += [*(note for own in properties for note in own.notes), *seen.notes]
        for unused in sorted({own.quantity for own in known.all_samples} - set(keys)):
            notes.append(f"The samples of {unused} are not used, since it is not inverted for.")
        if mixture and (free := [key for key in keys if key not in mixture.means]):
            notes.append(f"The rock classes say nothing of {free[0]}, and so do not guide it.")
        parts = components, seen, options, known, mesh, surface, properties, mixture, layers
        return cls(*parts, tuple(dict.fromkeys(notes)))

    def problem(self) -> SurveysProblem:
        seen, mesh, known = self.seen, self.mesh, self.known
        parts = {
            own.key: own.part(mesh, self.surface, self.options, known) for own in self.properties
        }
        places = [np.arange(span.start, span.stop) for span in spans(self.components)]
        rows = [np.concatenate([places[index] for index in own.members]) for own in self.properties]
        order = np.argsort(np.concatenate(rows))
        groups = np.repeat(np.arange(len(rows)), [len(own) for own in rows])[order]
        start, lower, upper, felt = (
            {key: value for part in parts.values() for key, value in getattr(part, name).items()}
            for name in ("start", "lower", "upper", "sensitivity")
        )
        shares, is_crossed = (
            np.array([p.share for p in parts.values()]),
            known.is_crossed(list(parts)),
        )
        guided = Guided(
            {key: part.guide for key, part in parts.items()},
            shares / shares[0],
            groups if len(parts) > 1 else None,
            neighbour_rates(mesh) if is_crossed or self.layering is not None else (),
            self.layering,
            self.mixture,
            _couplings(parts, known.coupling_weight) if is_crossed else {},
            Fairness(len(parts)) if "direction" in start else None,
            is_crossed or self.mixture is not None,
        )
        is_in_order = np.array_equal(order, np.arange(len(order)))
        return SurveysProblem(
            Joined([part.forward for part in parts.values()], None if is_in_order else order),
            start,
            seen.values,
            seen.sigma,
            (lower, upper),
            guided if guided.rounds else guided.reweighted(start, 0.0),
            preconditioner={key: own / np.linalg.norm(1 / seen.sigma) for key, own in felt.items()},
            fixed=dict.fromkeys(parts, ~mesh.active),
            trend=seen.trend,
            neighbours=joined_neighbours(self.components),
            mesh=mesh,
            weights={key: part.guide.weights for key, part in parts.items()},
            names=tuple(own.name for own in self.components),
            shapes=tuple(own.seen.shape for own in self.components),
            notes=(*self.notes, *(doubt for part in parts.values() for doubt in part.doubts)),
        )
