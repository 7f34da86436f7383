"""Contacts and surfaces that cross each other, or that end where the stations still feel it."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import jax
import numpy as np
from scipy.interpolate import RegularGridInterpolator

from jaxfield._constants import GRAVITATIONAL_CONSTANT
from jaxfield._types import Floats
from jaxfield.fields._bodies.free_parameters import PROPERTIES, Parts
from jaxfield.findings import Code, Finding
from jaxfield.forward import Body, model_gravity

_NONE = 1e-3  # of the relief or of the field: too little to speak of
_MATTERS = 0.02  # of the contact's field
_FAR = 100  # times the size of the model and the survey
_SAMPLE = 200  # stations
_SURE = 3.0  # standard errors


def _axes(body: Body) -> tuple[str, ...]:
    """The names of its nodes, in the order of the heights' axes."""
    return ("x",) if body.shape == "contact" else ("northing", "easting")


def _is_contact(body: Body) -> bool:
    """And a well-formed one. The operators say what is wrong with any other."""
    if body.shape not in ("contact", "surface"):
        return False
    nodes, shape = [body[axis] for axis in _axes(body)], np.shape(body["heights"])
    return tuple(map(len, nodes)) == shape and all(
        len(line) > 1 and abs(np.sign(np.diff(line)).sum()) == len(line) - 1 for line in nodes
    )


def _heights_at(body: Body, places: Floats) -> Floats:
    """At `[..., northing or easting]`. Beyond its nodes a contact lies at its reference."""
    nodes = [np.asarray(body[axis], float) for axis in _axes(body)]
    heights, beyond = np.asarray(body["heights"], float), float(body["reference"])
    at = RegularGridInterpolator(nodes, heights, bounds_error=False, fill_value=beyond)
    return at(places[..., -len(nodes) :])


def _crossing(stations: Floats, pair: dict[str, Body]) -> Iterator[Finding]:
    bodies = list(pair.values())
    deepest = max(stations[2].max() - np.min(body["heights"]) for body in bodies)
    reach, lines = max(np.ptp(stations[:2], axis=1).max(), deepest), []
    for along, keys in ((stations[1], ["northing"]), (stations[0], ["x", "easting"])):
        nodes = [body[key] for body in bodies for key in keys if key in body] or [along[:1]]
        lines.append(np.unique(np.hstack(nodes).clip(along.min() - reach, along.max() + reach)))
    places = np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, 2)
    heights = np.array([_heights_at(body, places) for body in bodies])
    references = np.array([body["reference"] for body in bodies], float)
    relief, gap = abs(heights - references[:, None]), heights[0] - heights[1]
    least = _NONE * relief.max()
    # Of one reference, two basins may lie side by side. Only those that overlap have an order.
    order = references[0] - references[1] or gap[(relief > 20 * least).all(0)].sum()
    if (overlap := -np.sign(order) * gap).max() > least:
        upper, lower = list(pair)[:: 1 if order > 0 else -1]
        north, east = places[overlap.argmax()]
        is_map = any(body.shape == "surface" for body in bodies)
        where = f"({east:z,.0f}; {north:z,.0f})" if is_map else f"x = {east:z,.0f}"
        yield Finding(
            Code.LAYERS_CROSS,
            f"{lower!r} crosses {upper!r}, and lies up to {overlap.max():,.4g} m above it, at "
            f"{where} m. The layer between them has a negative thickness there.",
            "Where a layer pinches out, give both the same heights. In a fit, keep them apart with "
            "min and max. Beyond its nodes, a contact lies at its reference.",
        )


def crossing_findings(stations: Floats, bodies: Mapping[str, Body]) -> Iterator[Finding]:
    """Of contacts in one property: the base of the magnetic crust may well cross the Moho."""
    for kind in PROPERTIES.values():
        own = [
            (name, body) for name, body in bodies.items() if _is_contact(body) and kind & {*body}
        ]
        for pair in itertools.combinations(own, 2):
            yield from _crossing(stations, dict(pair))


def _continued(body: Body, heights: Floats, far: float) -> Body:
    """With one more node far out at each end, at the last of these heights."""
    parts = dict(body) | {"heights": np.pad(heights, 1, "edge")}
    if np.ndim(body["density"]):
        parts["density"] = np.pad(body["density"], 1, "edge")
    for axis in _axes(body):
        step = far * np.sign(body[axis][-1] - body[axis][0])
        parts[axis] = np.r_[body[axis][0] - step, body[axis], body[axis][-1] + step]
    return Body(body.shape, **parts)


_gravity = jax.jit(model_gravity, static_argnums=2)


def _lost_share(stations: Floats, body: Body, heights: Floats, far: float) -> float:
    """How much of its field a contact loses by ending; zero if that does not matter."""
    rows = np.linspace(0, stations.shape[1] - 1, min(stations.shape[1], _SAMPLE)).astype(int)
    sample = stations[:, np.r_[rows, stations.argmin(1), stations.argmax(1)]]
    # A magnetic anomaly has the form of a gravity gradient.
    field = "g_z" if "density" in body else "g_zz"
    geometry = {key: body[key] for key in (*_axes(body), "reference", "decay") if key in body}
    ending = Body(body.shape, **geometry, heights=heights, density=body.get("density", 1.0))
    cut, whole = (
        np.asarray(_gravity(tuple(sample), contact, field))
        for contact in (ending, _continued(ending, heights, far))
    )
    if not (is_finite := np.isfinite(cut) & np.isfinite(whole)).any():
        return 0.0
    lost, whole = (whole - cut)[is_finite], whole[is_finite]
    peak = max(abs(whole).max(), abs(cut[is_finite]).max())
    # A level magnetic layer has no field, so the measure is that beside its edge, in Eötvös.
    floor = _NONE * (peak if field == "g_z" else 2e9 * GRAVITATIONAL_CONSTANT)
    is_bent = np.ptp(lost) > max(_MATTERS * np.ptp(whole), floor)
    is_lowered = field == "g_z" and abs(lost).max() > _MATTERS * peak
    return float(abs(lost).max() / peak) if is_bent or is_lowered else 0.0


def end_findings(stations: Floats, bodies: Mapping[str, Body], errors: Parts) -> Iterator[Finding]:
    """A fitted end that lies at the reference within its `errors` is taken to close."""
    for name, body in bodies.items():
        if not _is_contact(body) or not set().union(*PROPERTIES.values()) & {*body}:
            continue
        reference, own = float(body["reference"]), errors.get(name, {})
        relief = np.asarray(body["heights"], float) - reference
        inner: Any = np.zeros(np.subtract(relief.shape, 2), bool)
        is_end = np.pad(inner, 1, constant_values=True)
        error = np.hypot(own.get("heights", 0.0), own.get("reference", 0.0))
        relief = np.where(is_end & (abs(relief) < _SURE * error) & np.isfinite(error), 0, relief)
        if (step := abs(relief[is_end]).max()) <= _NONE * abs(relief).max():
            continue
        size = max(*np.ptp(stations[:2], axis=1), stations[2].max() - reference - relief.min())
        far = 10.0 ** math.ceil(math.log10(_FAR * max(size, step)))
        if share := _lost_share(stations, body, reference + relief, 10 * far):
            node = "a node" if body.shape == "contact" else "a row or a column of nodes"
            yield Finding(
                Code.CONTACT_ENDS,
                f"{name!r} ends at its last nodes in a step of up to {step:,.4g} m, back to its "
                f"reference. That changes its field at the stations by up to {share:.1%} of its "
                "peak.",
                f"If it goes on level, add {node} {far:,.0f} m beyond each end, with that end's "
                f"heights. If the step is real, add {node} just beyond it, at the reference.",
            )
