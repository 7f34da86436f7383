"""What is odd about a model of bodies under its stations, as findings."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxfield._checks import require_type
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._bodies.contacts import crossing_findings, end_findings
from jaxfield.fields._bodies.free_parameters import Parts
from jaxfield.fields._judging.values import _OF_ROCKS
from jaxfield.fields._stations.layout import station_rows
from jaxfield.findings import Code, Finding
from jaxfield.forward import Body

_PROPERTIES = {
    "density": "density",
    "susceptibility": "susceptibility",
    "remanence": "magnetization",
}
_STRONG = 0.5  # SI, from where a compact body's own field takes a seventh of its magnetization


def _top(body: Body) -> float:
    if body.shape == "trend":
        return -np.inf
    heights = [np.max(body[key]) for key in ("top", "heights") if key in body]
    ending = ("centre", "start", "end", "vertices", "bounds")
    heights += [np.asarray(body[key])[..., -1].max() for key in ending if key in body]
    return float(max(heights) + body.get("radius", 0))


def _of_geometry(name: str, body: Body, ceiling: float) -> Iterator[Finding]:
    remedy = "Heights are upward, so negative underground."
    if (rise := _top(body) - ceiling) > 1e-6:
        sentence = f"{name!r} rises {rise:.3g} m above the highest station."
        yield Finding(Code.BODY_ABOVE_STATIONS, sentence, remedy)
    bottom, top = (
        body["bounds"][4:] if "bounds" in body else (body.get("bottom", 0), body.get("top", 0))
    )
    if top < bottom:
        sentence = f"The top of {name!r} lies {bottom - top:.3g} m below its bottom."
        yield Finding(Code.LAYERS_CROSS, sentence, f"{remedy} In a fit, bound the two.")


def _of_properties(name: str, body: Body) -> Iterator[Finding]:
    if 0 < np.abs(body.get("density", 0)).max() < 5:
        sentence = f"The density of {name!r} is below 5. It is read as kg/m³."
        yield Finding(Code.DOUBTFUL_INPUT, sentence, "Multiply g/cm³ by 1,000.")
    for key, quantity in _PROPERTIES.items():
        _, most, unit = _OF_ROCKS[quantity]
        values = np.ravel(body.get(key, 0))[: 1 if key == "remanence" else None]
        value = values[abs(values).argmax()]
        if abs(value) > most:
            yield Finding(
                Code.IMPLAUSIBLE_VALUE,
                f"The {key} of {name!r} is {value:,.4g} {unit}, which hardly any rock has.",
                "Check its unit and the data's. If it was fitted, the body may be too small.",
            )
        elif key == "susceptibility" and value > _STRONG and "cells" not in body:
            yield Finding(
                Code.DEMAGNETIZATION,
                f"The susceptibility of {name!r} is {value:.2g} SI, at which a body's own field "
                "weakens and turns its magnetization. That is left out.",
                "Make it a prism with cells, or take the susceptibility as an apparent one.",
            )


def body_findings(stations: Floats, bodies: Mapping[str, Body], errors: Parts) -> list[Finding]:
    """`errors` are those of the parameters that were fitted."""
    findings: list[Finding] = []
    for name, body in bodies.items():
        findings += [*_of_geometry(name, body, stations[2].max()), *_of_properties(name, body)]
    findings += dict.fromkeys(crossing_findings(stations, bodies))
    return [*findings, *end_findings(stations, bodies, errors)]


@workflow()
def check_bodies(coordinates: Any, bodies: Mapping[str, Body]) -> list[Finding]:
    """Looks for the usual slips in a model, as `jaxfield forward` does.

    They are depths given as heights, a top below its bottom, densities in g/cm³, values that no
    rock has, a susceptibility too strong to leave demagnetization out, contacts that cross, and a
    contact that ends off its reference near the stations.

    Args:
        coordinates: The stations' `(easting, northing, upward)` or `(x, upward)`, in metres.
        bodies: The model, by name.

    Returns:
        A finding for each slip. It is a sentence, and has a `code`.

    >>> ore = {"ore": Body("sphere", centre=(0, 0, 80), radius=20, density=900)}
    >>> [str(finding.code) for finding in check_bodies(([0, 100], 0), ore)]
    ['body_above_stations']
    """
    require_type("bodies", bodies, Mapping, "a dict by name, such as a BodyFile's bodies")
    return body_findings(station_rows(coordinates), bodies, {})
