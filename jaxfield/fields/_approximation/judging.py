"""Reasons to distrust an approximation."""

from collections.abc import Iterator

import numpy as np

from jaxfield._types import Floats
from jaxfield.fields._judging.residuals import residual_findings
from jaxfield.findings import Code, Finding

ONE_LINE = Finding(
    Code.ONE_LINE,
    "The stations lie on one line. The field beside, above and below it is a guess.",
    "Use it along the line only, or add stations to its sides.",
)
UNSOLVED = Finding(Code.NOT_CONVERGED, "The solver has not converged.", "Give a larger `sigma`.")
_POOR = 4.0  # chi²/N
_LEFT = 0.7  # of the data's spread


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
    if residual.std() > _LEFT * data.std() > 0:
        yield Finding(
            Code.UNDETERMINED,
            f"The fit takes {min(residual.var() / data.var(), 1):.0%} of the data's variance for "
            "noise, so the field is little more than their mean.",
            "Check `sigma` and the positions. The stations may be too far apart for this field.",
        )
    remedy = "The field is smoother than the data. Give a smaller `sigma`, or shallower carriers."
    # `robust`, because there is no loss to advise.
    yield from residual_findings(
        places, data, residual, sigma, regularized=True, robust=True, remedy=remedy
    )
