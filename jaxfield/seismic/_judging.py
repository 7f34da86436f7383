"""Checks that the seismic workflows share: values that no rock has, and fits that did not end."""

import enum
from typing import Any

import numpy as np

from jaxfield import inverse
from jaxfield._checks import warn
from jaxfield.findings import Code, Finding


class OfRocks(enum.Enum):
    """The least and the most, from loose dry soil to peridotite and massive ore, and the unit."""

    VELOCITY = 80.0, 9000.0, "m/s"
    DENSITY = 500.0, 8000.0, "kg/m³"
    IMPEDANCE = 1e5, 4.5e7, "kg/m²s"


def implausible(
    what: str, values: Any, kind: OfRocks, remedy: str, share: float = 0.0
) -> list[Finding]:
    """If more than this share of the values is beyond all rocks. Gaps and nulls do not count."""
    (least, most, unit), known = kind.value, np.asarray(values, float)
    known = known[known > 0]
    if np.count_nonzero((known < least) | (known > most)) <= share * known.size:
        return []
    verb, worst = (
        ("reaches", known.max())
        if known.max() / most > least / known.min()
        else ("falls to", known.min())
    )
    sentence = (
        f"{what} {verb} {float(f'{worst:.3g}'):,g} {unit}, and rocks have {least:,g} to {most:,g}."
    )
    return [Finding(Code.IMPLAUSIBLE_VALUE, sentence, remedy)]


def given_velocities(intervals: Any) -> list[Finding]:
    remedy = "Check the unit of `velocity`, and whether it holds RMS or interval velocities."
    return implausible("The interval velocity", intervals, OfRocks.VELOCITY, remedy)


def unfinished(fit: inverse.Fit) -> list[Finding]:
    """For a search of velocities."""
    if fit.converged:
        return []
    if fit.status == int(inverse.Status.MAX_STEPS):
        sentence = f"The velocities were still changing after {int(fit.steps)} steps."
        return [Finding(Code.NOT_CONVERGED, sentence, "Raise `max_steps`.")]
    remedy = "Try fewer `knots`, or another `velocity` to start from."
    return [Finding(Code.NOT_CONVERGED, "The search for velocities has stalled.", remedy)]


def warned(*findings: Finding) -> list[str]:
    """Raises each as a Python warning too, and returns them for a result's notes."""
    for finding in findings:
        warn(finding)
    return list(findings)
