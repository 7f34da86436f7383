"""One physical property of an inversion: its data, its limits and its part of the problem."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxfield import forward
from jaxfield._types import Floats
from jaxfield.fields._geology.classes import Mixture
from jaxfield.fields._geology.guidance import Guide
from jaxfield.fields._geology.samples import Known, known_cells
from jaxfield.fields._inversion.boreholes import for_weights
from jaxfield.fields._inversion.mesh_options import Options, cell_model, planes_note
from jaxfield.fields._inversion.shared_mesh import surveyed
from jaxfield.fields._inversion.weighting import cell_weights, is_smooth, mesh_stabilizer
from jaxfield.fields._surveys.agreement import adjoint_of, checked_agreement
from jaxfield.fields._surveys.data_sets import Component, joined, spans
from jaxfield.fields._surveys.directions import likely_direction
from jaxfield.fields._surveys.knowledge import Knowledge
from jaxfield.fields._surveys.operators import (
    Directed,
    OfPart,
    Stacked,
    Survey,
    keywords_for,
    surveys_among,
)
from jaxfield.forward import Mesh

_VECTOR_DECAY = 0.5
_ONE_FIELD = 0.02  # of the main field's vector, by which surveys of other years may differ


class Part(NamedTuple):
    """A property's share of the problem. The dicts are by parameter."""

    forward: OfPart | Directed
    start: dict[str, Floats]
    lower: dict[str, Floats]
    upper: dict[str, Floats]
    sensitivity: dict[str, Floats]  # the norms of the columns, in sigmas
    guide: Guide
    share: float  # of alpha, at first
    signal: float  # chi² of its data without any model, beyond that of their noise
    doubts: list[str]


def _model(name: str, given: Any, mesh: Mesh, is_vector: bool) -> Floats:
    if not is_vector:
        return cell_model(name, given, mesh)
    if np.shape(given)[:1] != (3,) or np.ndim(given) == 3:
        if np.any(given):
            raise ValueError(
                f"The {name} of a vector must be (east, north, up) in A/m: three numbers or models."
            )
        given = 0, 0, 0
    return np.array([cell_model(name, part, mesh) for part in given])


def _bounds(
    key: str, known: Knowledge, mixture: Mixture | None, options: Options, mesh: Mesh
) -> Any:
    """A side that is not given keeps its default."""
    given = known.for_property("bounds", key)
    if given is not None and (not isinstance(given, Sequence) or len(given) != 2):
        raise ValueError("bounds must be a pair (lower, upper): each None, a number or a model.")
    lower, upper = given or (None, None)
    if key == "magnetization" and known.magnetization == "vector":
        if lower is not None and np.any(lower):
            raise ValueError("A vector has no lower bound. An upper one limits each component.")
        lower = None if upper is None else np.negative(upper)
        bounds = dataclasses.replace(options, bounds=(lower, upper)).cell_bounds(mesh)
        return tuple(np.array([side] * 3) for side in bounds)
    if key == "magnetization" and lower is not None and np.min(lower) < 0:
        raise ValueError("The amplitude cannot be negative: its direction gives the sign.")
    usual = mixture.bounds(key) if mixture and key in mixture.means else (-np.inf, np.inf)
    if key != "density" and not (mixture and np.min(mixture.means.get(key, 0)) < 0):
        usual = max(usual[0], 0.0), usual[1]
    sides = usual[0] if lower is None else lower, usual[1] if upper is None else upper
    if known.demagnetization and key == "susceptibility" and np.min(sides[0]) < -0.5:
        raise ValueError(
            "With `demagnetization`, susceptibility needs a lower bound of -0.5 or above."
        )
    return dataclasses.replace(options, bounds=sides).cell_bounds(mesh)


def _firm_padding(weights: Floats, mesh: Mesh, stations: Floats) -> Floats:
    """No cheaper than its layer under the survey, or bodies would grow where nothing sees them."""
    density = weights / mesh.volumes
    under = surveyed(mesh, stations) & mesh.active
    usual = [
        np.median(layer[own]) if own.any() else 0.0
        for layer, own in zip(density, under, strict=True)
    ]
    least = np.array(usual)[:, None, None] * mesh.volumes
    return np.where(mesh.active & ~under, np.maximum(weights, least), weights)


class Property(NamedTuple):
    """All that is chosen before its operators are built."""

    key: str
    members: list[int]  # among all the data sets
    components: list[Component]
    surveys: list[tuple[Survey, dict[str, Any]]]  # with their operators' keywords
    bounds: tuple[Floats, Floats]
    reference: Floats
    start: Floats
    sampled: Known | None
    notes: list[str]

    @classmethod
    def of(
        cls,
        key: str,
        every: Sequence[Component],
        mesh: Mesh,
        options: Options,
        known: Knowledge,
        mixture: Mixture | None,
    ) -> "Property":
        members = [i for i, own in enumerate(every) if bool(own.main_field) == (key != "density")]
        components = [every[index] for index in members]
        inputs = inputs_of(components[0], known)
        surveys = [
            (s, keywords_for(s, components, mesh, options, inputs))
            for s in surveys_among(components)
        ]
        notes = [planes_note(own["tolerance"]) for _, own in surveys if own["path"] == "planes"]

        is_vector = key == "magnetization" and known.magnetization == "vector"
        reference, start = known.for_property("reference", key), known.for_property("start", key)
        if reference is None:
            reference = mixture.means[key][0] if mixture and key in mixture.means else 0.0
        reference = _model("reference", reference, mesh, is_vector)
        start = reference if start is None else _model("start", start, mesh, is_vector)
        bounds, sampled = _bounds(key, known, mixture, options, mesh), None
        if samples := [own for own in known.all_samples if own.quantity == key]:
            sampled, said = known_cells(samples, mesh, bounds)
            bounds, notes = (sampled.lower, sampled.upper), [*notes, *said]
            if known.for_property("start", key) is None:
                start = start + sampled.coverage * (sampled.values - start)
        if known.active is not None:
            bounds = tuple(np.where(known.active, side, reference) for side in bounds)
        return cls(
            key,
            members,
            components,
            surveys,
            bounds,
            reference,
            start.clip(*bounds),
            sampled,
            notes,
        )

    def _demagnetization(self, mesh: Mesh) -> Any:
        fields = np.array([forward.magnetic_vector(*own.main_field) for own in self.components])
        if np.ptp(fields, axis=0).max() > _ONE_FIELD * np.linalg.norm(fields[0]):
            raise ValueError("`demagnetization` needs one main field, and these surveys' differ.")
        return forward.mesh_magnetization(mesh, *self.components[0].main_field, dtype=np.float32)

    def part(self, mesh: Mesh, surface: Floats, options: Options, known: Knowledge) -> Part:
        key, components, seen = self.key, self.components, joined(self.components)
        has_vectors = inputs_of(components[0], known) > 1
        linear = Stacked.of(components, self.surveys, mesh, has_vectors)
        # Errors set how the data sets count against each other, but not where within one.
        levels = np.concatenate(
            [np.full_like(c.seen.sigma, np.median(c.seen.sigma)) for c in components]
        )
        levels = for_weights(levels, np.concatenate([c.placed.is_underground for c in components]))
        norms = linear.sensitivity(levels)
        felt = norms if np.array_equal(levels, seen.sigma) else linear.sensitivity(seen.sigma)
        signals = [np.sum(seen.scaled[span] ** 2) + 1 for span in spans(components)]
        is_vector, is_compact = self.start.ndim > 3, not is_smooth(options.powers)
        decay = np.average([own.physics.decay for own in components], weights=signals)
        if options.weighting == "depth":
            weights = cell_weights(mesh, tuple(surface), decay)
        else:
            lengths = np.linalg.norm(norms, axis=0) if has_vectors else norms
            # Free in its direction, a smooth magnetization sinks too deep under the usual weights.
            decay += _VECTOR_DECAY * (key == "magnetization" and not is_compact)
            weights = cell_weights(
                mesh, tuple(surface), decay, lengths, compact=is_compact or key == "magnetization"
            )
            weights = _firm_padding(weights, mesh, seen.stations)
        ease = np.broadcast_to(np.where(mesh.active, weights, np.inf) ** -0.5, norms.shape)
        doubts = checked_agreement(components, linear, ease)

        plain = mesh_stabilizer(
            mesh,
            weights,
            smoothing_length=options.smoothing_length,
            reference=0.0 if is_vector else self.reference,
            norms=options.powers,
        )
        pulled = () if self.sampled is None else (self.sampled.coverage, self.sampled.values)
        # As if the stabilizer were a prior that expects anomalies of the size that the data have
        share = float(np.sum((felt * ease) ** 2) / sum(signals))
        start, (lower, upper) = {key: self.start}, ({key: side} for side in self.bounds)
        sensitivity, field = {key: felt}, OfPart(linear, None, key)
        if known.demagnetization and has_vectors:
            field = OfPart(linear, self._demagnetization(mesh), key)
            induced = np.asarray(forward.magnetization(1.0, *components[0].main_field))
            sensitivity[key] = np.sqrt(np.tensordot(induced**2, felt**2, 1))
            share *= float(induced @ induced) / 3
        elif has_vectors and not is_vector:
            slopes = ease * adjoint_of(linear, ease.shape)(seen.scaled / seen.sigma)
            unit = likely_direction(slopes[:, mesh.active])
            field, share = Directed(linear), share / 3  # type: ignore[assignment]
            start["direction"], lower["direction"], upper["direction"] = (
                unit,
                unit - np.inf,
                unit + np.inf,
            )
            sensitivity = {
                key: np.sqrt(np.mean(felt**2, 0)),
                "direction": np.full(3, sum(signals) ** 0.5),
            }
        guide = Guide(plain, weights, self.reference, *pulled)
        return Part(
            field,
            start,
            lower,
            upper,
            sensitivity,
            guide,
            share,
            max(sum(signals) - len(seen.values), 1),
            doubts,
        )


def inputs_of(component: Component, known: Knowledge) -> int:
    """How many numbers a cell gives to this data set's operator."""
    is_induced = known.magnetization == "induced" and not known.demagnetization
    return 3 if component.main_field and not is_induced else 1
