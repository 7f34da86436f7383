"""All that one data set shows against a regularized fit of it."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._types import Floats
from jaxfield.fields._inversion.mesh_physics import Physics
from jaxfield.fields._inversion.running import Settings
from jaxfield.fields._judging.remanence import remanence_findings
from jaxfield.fields._judging.residuals import residual_findings
from jaxfield.fields._judging.trend import trend_findings
from jaxfield.fields._stations.observations import Observations
from jaxfield.findings import Finding

_FEWEST = 12  # readings on the surface


def fit_findings(
    seen: Observations,
    residual: Floats,
    regional: Floats,
    settings: Settings,
    remedies: Sequence[str],
    *,
    magnetic: Physics | None = None,
    is_underground: ArrayLike = False,
    data_set: str | None = None,
) -> list[Finding]:
    """Of its residuals, its trend and, for `magnetic` data in a set direction, its remanence."""
    regional = np.ravel(regional)
    findings = residual_findings(
        seen.stations,
        seen.values,
        residual,
        seen.sigma * math.sqrt(max(settings.target, 1)),
        regional=regional,
        errors_given=not seen.is_estimated,
        regularized=True,
        robust=settings.loss != "l2",
        remedy=f"Look at their map, and try {'; '.join(['a smaller `sigma`', *remedies])}.",
        data_set=data_set,
    )
    is_kept = ~np.broadcast_to(np.asarray(is_underground, bool), seen.values.shape)
    is_kept[[reading for finding in findings for reading in finding.readings]] = False
    if is_kept.sum() < _FEWEST or not np.isfinite(regional).all():
        return findings
    kept = seen.stations[:, is_kept], seen.values[is_kept], seen.sigma[is_kept]
    findings += trend_findings(*kept, regional[is_kept], seen.degree, data_set)
    return findings + (remanence_findings(*kept, magnetic, data_set) if magnetic else [])
