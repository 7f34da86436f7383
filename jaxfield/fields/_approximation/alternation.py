"""Fits in three and in four dimensions that hand values to each other."""

from typing import Any, NamedTuple

import numpy as np

from jaxfield._checks import require_level
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._approximation.result import Approximation
from jaxfield.fields._approximation.workflow import approximate
from jaxfield.forward._arguments import as_rows, three


class Alternation(NamedTuple):
    """The last fits. Their `stations` are the first fit's, then the points that were added."""

    planes: Approximation
    four_dimensional: Approximation


def _refit(
    field: Approximation, geometry: str, candidates: Floats, largest_error: float
) -> tuple[Approximation, Floats]:
    """A fit that also takes the values which `field` knows well, and the candidates left."""
    errors, exists = np.full(candidates.shape[1], np.inf), candidates[2] > field.carriers.top
    if exists.any():
        errors[exists] = field.error(candidates[:, exists])
    is_known = errors <= largest_error
    known = candidates[:, is_known]
    values = field.predict(known) if is_known.any() else np.zeros(0)
    refit = approximate(
        np.hstack([field.stations, known]),
        np.hstack([field.data, values]),
        np.hstack([field.sigma, np.maximum(errors[is_known], field.sigma.min())]),
        geometry=geometry,
        planes=len(field.carriers.heights),
    )
    return refit, candidates[:, ~is_known]


@workflow(
    instead="`jaxfield.fields.Approximation.predict`, on a fit that is made before the "
    "transformation"
)
def alternate_dimensions(
    approximation: Approximation, coordinates: Any, *, rounds: int = 2, accuracy: float = 0.1
) -> Alternation:
    """Carry a field toward its sources by fits on planes and in 4-D in turn.

    Each fit adds its values to the next one's data, at those points where it is accurate. They are
    no new measurements, so the `error` of the results is too small.

    Args:
        approximation: The first fit, on planes.
        coordinates: Points that may be added, as a rule on some levels around the stations'.
        rounds: The number of fits in 4-D.
        accuracy: The largest standard error of an added value, over the data's spread.
    """
    require_level("accuracy", accuracy)
    if approximation.carriers.geometry != "planes" or rounds < 1:
        raise ValueError("Start from an approximation on planes, and give one round or more.")
    candidates = np.asarray(as_rows(three("coordinates", coordinates), np.dtype(float)))
    planes, limit = approximation, accuracy * float(np.std(approximation.data))
    space, candidates = _refit(planes, "4d", candidates, limit)
    if len(space.data) == len(planes.data):
        raise ValueError(
            "The first fit is accurate at none of the points. Put some nearer the stations, "
            "or raise accuracy."
        )
    for _ in range(rounds - 1):
        planes, candidates = _refit(space, "planes", candidates, limit)
        space, candidates = _refit(planes, "4d", candidates, limit)
    return Alternation(planes, space)
