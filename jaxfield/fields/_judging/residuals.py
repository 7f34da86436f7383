"""Whether what a fit leaves over is noise."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from jaxfield._types import Floats
from jaxfield.fields._judging.outliers import outliers, usual_scatter
from jaxfield.fields._judging.stripes import stripes
from jaxfield.findings import Code, Finding

_NEAREST = 4
_AROUND = 25  # stations, that show the anomaly about one
_FEWEST = 12  # readings
_SIGNIFICANT = 5.0  # in standard deviations of white noise's correlation
# A regularized fit to sound synthetic data leaves residuals that correlate by up to 0.7, and that
# reach 5 errors and 15% of the anomaly's range. So only what matters to the model counts.
_BEYOND_ERRORS = 1.2  # of their variance, that neighbours share
_MATTERS = 0.1  # of the anomaly's standard deviation
_MOST_OF_IT = 0.5  # of the same
_LEFT = 0.3  # of the anomaly's range, at one place
_FAR = 5.0  # errors, at one place
_OVERFITTED = 1.35  # the data's scatter over the residuals, beyond chance
_SOME_FITTED = 0.98  # of the data's scatter, that residuals stay below
_UNRELATED = 0.05  # the most that residuals correlate once noise is fitted


class _Pattern(NamedTuple):
    correlation: float  # of neighbouring residuals
    is_significant: bool
    local: Floats  # the median about each station, in errors
    tree: KDTree

    @classmethod
    def of(cls, stations: Floats, scaled: Floats) -> "_Pattern":
        tree = KDTree(stations.T)
        around = scaled[tree.query(stations.T, _NEAREST + 1)[1]]
        others = (around.sum(1) - scaled) / _NEAREST
        correlation = float(np.mean(scaled * others) / (np.mean(scaled**2) or 1.0))
        chance = _SIGNIFICANT * math.sqrt(2 / _NEAREST / len(scaled))
        return cls(correlation, correlation > min(chance, 0.6), np.median(around, axis=1), tree)


def _by_chance(count: int) -> float:
    """The most that a local median of white noise reaches, in its standard deviations."""
    return 0.55 * math.sqrt(2 * math.log(1e3 * count))


def _of_outliers(found: dict[int, float], where: str, robust: bool) -> tuple[str, str]:
    worst = max(map(abs, found.values()))
    sentence = (
        f"1 reading{where} disagrees with its neighbours, by {worst:.3g}."
        if len(found) == 1
        else f"{len(found):,} readings{where} disagree with their neighbours, by up to {worst:.3g}."
    )
    check = "Check for a misreading, a wrong height, or a source too small for the survey."
    or_loss = "" if robust else ", or give `loss=huber`"
    return sentence, f"{check} Correct or drop what is wrong{or_loss}."


def _left_unfitted(anomaly: Floats, errors: Floats, pattern: _Pattern) -> int | None:
    """The station about which the most of an anomaly is left, if much is."""
    sizes = abs(pattern.local)
    # What white noise of the residuals' usual size, or of the errors', can reach by chance
    is_clear = sizes > _by_chance(len(sizes)) * max(
        1.0, 2.7 * np.median(sizes) * (not pattern.is_significant)
    )
    rows = np.flatnonzero(is_clear)
    rows = rows[np.argsort(-sizes[rows])][:1000]
    around = pattern.tree.query(pattern.tree.data[rows], min(_AROUND, len(sizes)))[1]
    ranges = np.where(sizes[rows] > _FAR, np.ptp(anomaly[around], axis=1) * 1.5, np.inf)
    is_left = (sizes * errors)[rows] > _LEFT * np.minimum(ranges, np.ptp(anomaly))
    return int(rows[is_left.argmax()]) if is_left.any() else None


def _not_noise(
    anomaly: Floats, left: Floats, errors: Floats, pattern: _Pattern, regularized: bool
) -> str | None:
    """In what way, if the residuals are not."""
    shared = pattern.correlation * np.mean((left / errors) ** 2)
    share = left.std() / (anomaly.std() or 1.0)
    if regularized:
        matters = (shared > _BEYOND_ERRORS and share > _MATTERS) or (
            pattern.correlation > 0.5 and share > _MOST_OF_IT
        )
    else:
        matters = pattern.correlation > 0.2 and (shared > 0.3 or share > _MATTERS)
    if pattern.is_significant and matters:
        return (
            f"those of neighbouring stations correlate by {pattern.correlation:.2f}, and they are "
            f"{share:.0%} as large as the anomaly"
        )
    if (worst := _left_unfitted(anomaly, errors, pattern)) is None:
        return None
    east, north, _ = pattern.tree.data[worst]
    size = abs(pattern.local[worst])
    return (
        f"an anomaly of {size * errors[worst]:.3g}, or {size:.0f} times the errors, is left "
        f"unfitted near ({east:.0f}, {north:.0f})"
    )


def _noise_fitted(
    stations: Floats, values: Floats, left: Floats, errors: Floats, pattern: _Pattern, where: str
) -> tuple[str, str] | None:
    """Residuals far below the data's scatter, and without the trace of a smooth anomaly."""
    if pattern.correlation > _UNRELATED:
        return None
    scatter, size = usual_scatter(stations, values, errors), np.sqrt(np.mean((left / errors) ** 2))
    if scatter <= (_OVERFITTED + 5 / math.sqrt(len(values))) * size:
        return None
    unit = np.median(errors)
    return (
        f"The model fits noise: neighbouring readings{where} scatter by about "
        f"{scatter * unit:.2g}, but the residuals by only {size * unit:.2g}.",
        "Its small, shallow features are not real. Give a larger `sigma`, or none to have it "
        "estimated; or, if you set `alpha` or `target`, a larger one.",
    )


def _only_noise(
    stations: Floats, anomaly: Floats, left: Floats, errors: Floats, where: str
) -> tuple[str, str] | None:
    """A model that fits a part of data in which nothing is alike from station to station."""
    scaled = (anomaly - anomaly.mean()) / errors
    pattern = _Pattern.of(stations, scaled)
    is_white = pattern.correlation < 2 * math.sqrt(2 / _NEAREST / len(scaled))
    is_even = abs(pattern.local).max() < _by_chance(len(scaled)) * scaled.std()
    if not (is_white and is_even and left.std() < _SOME_FITTED * anomaly.std()):
        return None
    return (
        f"The readings{where} show no anomaly: neighbours are no more alike than in noise, and "
        "the model holds nothing else.",
        "Give a larger `sigma`. If the errors are right, the stations are too far apart.",
    )


def residual_findings(
    stations: Floats,
    data: ArrayLike,
    residual: ArrayLike,
    sigma: ArrayLike,
    *,
    regional: ArrayLike = 0.0,
    errors_given: bool = False,
    regularized: bool = False,
    robust: bool = False,
    remedy: str = "Look at their map: the model may lack a body or a regional field.",
    data_set: str | None = None,
) -> list[Finding]:
    """`OUTLIERS`, `RESIDUALS_NOT_NOISE` and, if `regularized`, `NOISE_FITTED`, where they apply.

    Args:
        stations: `[easting, northing or upward, station]`.
        data: What was measured there, in any shape.
        residual: The data less what the model predicts.
        sigma: The standard errors that the fit used: one, or one per datum.
        regional: The part of the prediction that is a trend, and so no anomaly.
        errors_given: Whether they are the user's. Then a reading within its own is no outlier.
        regularized: Whether the fit stopped at a target misfit, and so leaves a little of every
            anomaly. A fit of a few parameters should leave nothing.
        robust: Leave out the advice of a robust loss, because it is in use or not to be had.
        remedy: What to do about residuals that are not noise.
        data_set: Its name, where there are several.
    """
    values, left, errors, trend = (
        np.broadcast_to(np.asarray(part, float), np.shape(data)).ravel()
        for part in (data, np.reshape(residual, np.shape(data)), sigma, regional)
    )
    stations, where = np.asarray(stations, float), f" of {data_set}" * (data_set is not None)
    if len(values) < _FEWEST or not np.isfinite([left / errors, errors]).all():
        return []
    findings = []
    if found := outliers(stations, values, errors, errors_given):
        said = _of_outliers(found, where, robust)
        findings.append(Finding(Code.OUTLIERS, *said, tuple(found), data_set))
    stations = np.delete(stations, list(found), 1)
    anomaly, left, errors = np.delete([values - trend, left, errors], list(found), 1)
    if len(left) < _FEWEST:
        return findings

    pattern = _Pattern.of(stations, left / errors)
    if striped := stripes(stations, anomaly, errors):
        sentence = (
            f"The errors{where} are not noise but stripes: lines toward {striped.azimuth:.0f}° "
            f"differ in level by about {striped.size:.2g}. What the residuals do not hold of that "
            "is in the model."
        )
        level = "Unless the geology runs along the lines, level them first."
        findings.append(Finding(Code.RESIDUALS_NOT_NOISE, sentence, level, data_set=data_set))
    elif how := _not_noise(anomaly, left, errors, pattern, regularized):
        sentence = f"The residuals{where} are not noise: {how}."
        findings.append(Finding(Code.RESIDUALS_NOT_NOISE, sentence, remedy, data_set=data_set))
    if regularized and (
        fitted := _only_noise(stations, anomaly, left, errors, where)
        or _noise_fitted(stations, anomaly, left, errors, pattern, where)
    ):
        findings.append(Finding(Code.NOISE_FITTED, *fitted, data_set=data_set))
    return findings
