"""Whether what a fit leaves over is noise."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from jaxfield._types import Floats
from jaxfield.fields._judging.outliers import outliers
from jaxfield.findings import Code, Finding

_NEAREST = 4
_FEWEST = 12  # readings
_SIGNIFICANT = 5.0  # in standard deviations of white noise's correlation


def _outlier_finding(found: dict[int, float], where: str, robust: bool) -> tuple[str, str]:
    worst = max(map(abs, found.values()))
    sentence = (
        f"1 reading{where} disagrees with its neighbours, by {worst:.3g}."
        if len(found) == 1
        else f"{len(found):,} readings{where} disagree with their neighbours, by up to {worst:.3g}."
    )
    remedy = (
        "Check for a misreading, a wrong height or position, or a source too small for the survey."
    )
    return sentence, remedy + " Correct or remove what is wrong, or give `loss=huber`." * (
        not robust
    )


def _correlation(stations: Floats, scaled: Floats) -> float:
    rows = KDTree(stations.T).query(stations.T, _NEAREST + 1)[1][:, 1:]
    return float(np.mean(scaled * scaled[rows].mean(1)) / (np.mean(scaled**2) or 1.0))


def residual_findings(
    stations: Floats,
    data: ArrayLike,
    residual: ArrayLike,
    sigma: ArrayLike,
    *,
    errors_given: bool = False,
    regularized: bool = False,
    robust: bool = False,
    remedy: str = "Look at their map: the model may lack a body or a regional field.",
    data_set: str | None = None,
) -> list[Finding]:
    """`OUTLIERS` and `RESIDUALS_NOT_NOISE`, where they apply.

    Args:
        stations: `[easting, northing or upward, station]`.
        data: What was measured there, in any shape.
        residual: The data less what the model predicts.
        sigma: The standard errors that the fit used: one, or one per datum.
        errors_given: Whether they are the user's. Then a reading within its own is no outlier.
        regularized: Whether the fit stopped at a target misfit, and so leaves a little of every
            anomaly. A fit of a few parameters should leave nothing.
        robust: Whether the loss already holds outliers back.
        remedy: What to do about residuals that are not noise.
        data_set: Its name, where there are several.
    """
    errors = np.broadcast_to(np.asarray(sigma, float), np.shape(data)).ravel()
    values, left = np.asarray(data, float).ravel(), np.asarray(residual, float).ravel()
    stations, where = np.asarray(stations, float), f" of {data_set}" * (data_set is not None)
    if len(values) < _FEWEST or not np.isfinite(left / errors).all():
        return []
    findings = []
    if found := outliers(stations, values, errors, errors_given):
        said = _outlier_finding(found, where, robust)
        findings.append(Finding(Code.OUTLIERS, *said, tuple(found), data_set))
    scaled = np.delete(left / errors, list(found))
    correlation = _correlation(np.delete(stations, list(found), 1), scaled)
    is_clear = correlation > max(_SIGNIFICANT * math.sqrt(2 / _NEAREST / len(scaled)), 0.2)
    if is_clear and correlation * np.mean(scaled**2) > (1.2 if regularized else 0.3):
        sentence = (
            f"The residuals{where} are not noise: those of neighbouring stations correlate by "
            f"{correlation:.2f}."
        )
        findings.append(Finding(Code.RESIDUALS_NOT_NOISE, sentence, remedy, data_set=data_set))
    return findings
