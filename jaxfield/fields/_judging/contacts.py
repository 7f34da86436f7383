"""What is doubtful in the heights of a contact."""

import math

import numpy as np

from jaxfield._types import Floats
from jaxfield.fields._inversion.contact_problem import ContactPlan
from jaxfield.findings import Code, Finding

_TOUCHES = 1e-3  # of the relief: the gap to a bound
_SOME, _MUCH = 0.05, 0.25  # of the nodes
_NEAR = 0.1  # of the relief: the gap to a level
_CROPS_OUT = 0.15  # of the nodes, that are near the ground about a basin that closes
_ADRIFT = 0.1  # of the relief, between the mean and the reference
_ONE_SIDED = 0.05  # of the relief, between the median and the reference
_DEEPEST_BASIN, _GREATEST_RELIEF = 25e3, 80e3  # m
_GREATEST_CONTRAST = 3_500.0  # kg/m³, which is dunite against air


def _at_bounds(plan: ContactPlan, heights: Floats, residual: Floats) -> list[Finding]:
    findings, gap = [], _TOUCHES * np.ptp(heights - plan.base)
    is_up = plan.ground - heights <= gap
    # Basement may crop out. It is held down only if the data there ask for still more of it.
    wanted = plan.nodes.spread(np.ravel(residual) / plan.seen.sigma) * np.sign(
        plan.options.contrast
    )
    count = is_up.mean() * min(heights.size, plan.seen.values.size)
    is_held = is_up.mean() > _SOME and wanted[is_up].mean() > max(1, 4 / math.sqrt(count))
    is_buried = (plan.ground - plan.base).min() > _NEAR * np.ptp(heights)
    if is_held or (is_buried and is_up.mean() > _MUCH):
        sentence = (
            f"The contact presses on the ground over {is_up.mean():.0%} of the area"
            f"{', and would have to cross it to fit the data' * bool(is_held)}."
        )
        remedy = (
            "Check the anomaly's zero level, the `contrast` and the `reference`, or fit a `trend`. "
            "Dense rock within the basement needs a 3-D model."
        )
        findings.append(Finding(Code.LAYERS_CROSS, sentence, remedy))
    if (share := np.mean(heights - plan.floor <= gap)) > _SOME:
        sentence = (
            f"Over {share:.0%} of the area the contact lies on its lower bound, "
            f"{(plan.base - plan.floor).max():,.0f} m below the reference."
        )
        remedy = "Check the data's unit and zero level, or give a larger `contrast` or `decay`."
        findings.append(Finding(Code.AT_BOUND, sentence, remedy))
    return findings


def _is_lopsided(rise: Floats) -> bool:
    """Whether it reaches over twice as far to one side of its median as to the other."""
    near, far = sorted(abs(np.median(rise) - np.array([rise.min(), rise.max()])))
    return bool(far > 2 * near)


def _level(plan: ContactPlan, heights: Floats) -> list[Finding]:
    """With a trend the level is assumed. This says where the assumption does not suit."""
    rise, reference = heights - plan.base, plan.options.reference
    relief = np.ptp(rise)
    if plan.seen.trend is None or not relief:
        return []
    if reference is None or (plan.ground - plan.base).min() <= _TOUCHES * relief:
        if (share := np.mean(plan.ground - heights < _NEAR * relief)) >= _CROPS_OUT:
            return []
        sentence = (
            f"The trend has taken the contact's level, and only {share:.0%} of the contact comes "
            "near the ground. It may lie deeper by any amount."
        )
        remedy = "Give its mean height as `reference`"
    elif not plan.holds_mean or abs(rise.mean()) > _ADRIFT * relief:
        if plan.options.stabilizer is not None and abs(rise.mean()) < _ADRIFT * relief:
            return []
        sentence = (
            f"The trend has taken the contact's level: its mean height is {heights.mean():,.0f} m "
            f"and its median {np.median(heights):,.0f} m, against a reference of {reference:g} m."
        )
        remedy = "Check the level against a drill hole, and give the mean height as `reference`"
    elif abs(usual := np.median(rise)) > _ONE_SIDED * relief and _is_lopsided(rise):
        sentence = (
            f"The contact's mean height is held at the reference, but its relief is one-sided, so "
            f"most of it lies about {abs(usual):,.0f} m {'higher' if usual > 0 else 'lower'}. If "
            "the reference is the undisturbed level, all heights are off by at least that."
        )
        remedy = "Give the mean height as `reference`"
    else:
        return []
    remedy += ", or remove the regional field first and fit no `trend`."
    return [Finding(Code.CONTACT_LEVEL, sentence, remedy)]


def _values(plan: ContactPlan, heights: Floats) -> list[Finding]:
    contrast, is_basin = plan.options.contrast, plan.options.reference is None
    if abs(contrast) > _GREATEST_CONTRAST:
        sentence = f"No two rocks differ by {abs(contrast):,.0f} kg/m³."
        remedy = "Give the `contrast` as the density below less that above, in kg/m³."
    elif (far := abs(heights - plan.base).max()) > (
        _DEEPEST_BASIN if is_basin else _GREATEST_RELIEF
    ):
        sentence = (
            f"The contact lies up to {far / 1e3:,.0f} km from "
            f"{'the ground, deeper than any basin' if is_basin else 'its reference, as none does'}."
        )
        remedy = "Check the data's unit and zero level, the `contrast` and the `reference`."
    else:
        return []
    return [Finding(Code.IMPLAUSIBLE_VALUE, sentence, remedy)]


def contact_findings(plan: ContactPlan, heights: Floats, residual: Floats) -> list[Finding]:
    """`CONTACT_LEVEL`, `LAYERS_CROSS`, `AT_BOUND` and `IMPLAUSIBLE_VALUE`, where they apply."""
    return [*_level(plan, heights), *_at_bounds(plan, heights, residual), *_values(plan, heights)]
