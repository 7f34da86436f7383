"""Reasons to distrust an approximation."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from jaxfield._types import Floats
from jaxfield.fields._judging.residuals import residual_findings
from jaxfield.findings import Code, Finding

ONE_LINE = Finding(
    Code.ONE_LINE,
    "The stations lie on one line. The field beside, above and below it is a guess.",
    "Use it along the line only, or add stations to its sides.",
)
UNSOLVED = Finding(Code.NOT_CONVERGED, "The solver has not converged.", "Give a larger `sigma`.")
_ALIKE = 0.2
_POOR = 4.0  # chi²/N
_LEFT = 0.7  # of the data's spread


def _neighbours_correlation(places: Floats, data: Floats) -> float:
    rows = KDTree(places.T).query(places.T, [2, 3, 4], workers=-1)[1]
    anomaly = data - data.mean()
    return float(np.mean(anomaly * anomaly[rows].mean(1)) / np.mean(anomaly**2))


def fit_findings(
    places: Floats, data: Floats, residual: Floats, sigma: Floats
) -> Iterator[Finding]:
    """`places` are in metres, also on spheres."""
    if (misfit := np.mean((residual / sigma) ** 2)) > _POOR:
        yield Finding(
            Code.POOR_FIT,
            f"The stations are missed by {np.sqrt(misfit):.1f} times their errors.",
            "Give a larger `sigma` or shallower carriers, or leave both to be chosen.",
        )
    remedy = "Check `sigma` and the positions. The stations may be too far apart for this field."
    if residual.std() > _LEFT * data.std() > 0:
        yield Finding(
            Code.UNDETERMINED,
            f"The fit takes {min(residual.var() / data.var(), 1):.0%} of the data's variance for "
            "noise, so the field is little more than their mean.",
            remedy,
        )
    elif np.ptp(data) and (alike := _neighbours_correlation(places, data)) < _ALIKE:
        yield Finding(
            Code.UNDETERMINED,
            f"Neighbouring stations correlate by only {alike:.2f}, so the field between them is a "
            "guess.",
            remedy,
        )
    remedy = "The field is smoother than the data. Give a smaller `sigma`, or shallower carriers."
    # `robust`, because there is no loss to advise.
    found = residual_findings(
        places, data, residual, sigma, regularized=True, robust=True, remedy=remedy
    )
    # A field that has a coefficient for each station always takes up some of their noise.
    yield from (finding for finding in found if finding.code != Code.NOISE_FITTED)
