"""Standard errors for data that come without any.

In a small patch of stations, the data are taken as a random potential field plus white noise. Each
patch has its own strength and depth of sources, and all share the noise, which is the "nugget" of
kriging. It is found by restricted maximum likelihood, and raised where patches show more.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from jaxfield._types import Floats

_PATCH = 48  # stations
_PATCHES = 96
_DEPTHS = 6  # tried for the sources under each patch
_DEEPEST = 4.0  # in radii of the patch
_RATIOS = np.append(0, np.geomspace(1e-2, 1e10, 37))  # of the field's variance to the noise's
_LEVELS = np.geomspace(1e-4, 2, 500)  # of the noise, in standard deviations of the data
_DOUBT = 4.0  # the deviance at two standard errors
_MARGIN = 1.04  # errors a little too small do far more harm than errors a little too large
_VARIATION = 0.35  # of the noise's logarithm, as expected from patch to patch
_BLENDED = 3  # patches about each station
_FEWEST = 12  # readings, to tell noise from anomaly
_GUESS = 0.5  # the noise of fewer, in standard deviations of the data
_NEIGHBOURS = 8
_SPIKE = 15.0  # in scatters of the neighbours; the peak of a sparsely sampled anomaly stays below
# What cells of finite size cannot fit
_OF_ANOMALY = 0.002
_OF_SPREAD = 0.01


def _spread(values: Floats) -> float:
    """The standard deviation, clipped so that one spike does not set every error."""
    spread = np.clip(values, *np.percentile(values, [1, 99])).std() or values.std()
    if not spread or not np.ptp(values):
        raise ValueError("All the data are equal, so there is no anomaly to invert.")
    return float(spread)


def proportional_errors(values: Floats) -> Floats:
    """2% of the anomaly plus 5% of the spread: the default in checkpoints of format 1."""
    return 0.02 * abs(values - np.median(values)) + 0.05 * _spread(values)


def _spikes(places: Floats, values: Floats) -> Floats:
    """How far each lone reading stands out from those about it; zero for all others."""
    rows = KDTree(places).query(places, _NEIGHBOURS + 1)[1]
    around = np.sort(values[rows], axis=1)
    offsets = abs(values - around[:, _NEIGHBOURS // 2])
    # Less the extremes, of which a spike is one. For white noise this is about its deviation.
    scatter = (around[:, -2] - around[:, 1]) / 2
    # Among equal values, as in coarsely rounded data, one step is no spike.
    usual = np.median(scatter[scatter > 0]) if scatter.any() else np.inf
    return np.where(offsets > _SPIKE * np.maximum(scatter, usual), offsets, 0)


def _deviances(points: Floats, values: Floats) -> Floats:
    """Minus twice the log-likelihood, `[patch, level]`, under the sources that suit each best.

    `points` is `[patch, station, axis]`, in radii of the patch.
    """
    size = values.shape[1]
    squares = ((points[:, :, None] - points[:, None]) ** 2).sum(-1)
    # Sources shallower than the gaps between stations would pass for noise.
    gaps = np.sqrt(np.where(squares > 0, squares, 1).min(2)).mean(1)
    depths = np.geomspace(np.maximum(gaps, 2 / _PATCH), _DEEPEST, _DEPTHS, axis=1)
    covariances = (1 + squares[:, None] / depths[:, :, None, None] ** 2) ** -0.5

    contrasts = np.linalg.svd(np.ones((size, 1)))[0][:, 1:]  # blind to a patch's mean
    powers, modes = np.linalg.eigh(contrasts.T @ covariances @ contrasts)
    energies = np.einsum("pi,pdij->pdj", values @ contrasts, modes) ** 2
    variances = 1 + _RATIOS[:, None] * np.maximum(powers, 0)[:, :, None]
    misfits = (energies[:, :, None] / variances).sum(-1).reshape(len(values), -1, 1)
    volumes = np.log(variances).sum(-1).reshape(misfits.shape)
    best = [(m / _LEVELS**2 + v).min(0) for m, v in zip(misfits, volumes, strict=True)]
    return np.array(best) + 2 * (size - 1) * np.log(_LEVELS)


def _white_noise(places: Floats, values: Floats, at: Floats) -> Floats:
    """Its standard deviation at these places: the survey's, or more where patches show more."""
    size = min(_PATCH, len(values))
    count = min(_PATCHES, math.ceil(4 * len(values) / size))
    middles = places[np.random.default_rng(0).permutation(len(values))[:count]]
    distances, rows = KDTree(places).query(middles, size)
    varied = np.ptp(values[rows], axis=1) > 0  # a filled or clipped area says nothing of noise
    if not varied.any():
        return np.zeros(len(at))
    middles, rows, radii = middles[varied], rows[varied], distances[varied, -1:, None]
    points = (places[rows] - middles[:, None]) / np.where(radii > 0, radii, 1)
    deviances = _deviances(points, values[rows] / values.std())

    # Patches overlap, and no reading may count twice.
    pooled = deviances.sum(0) * len(np.unique(rows)) / rows.size
    shared = _MARGIN * _LEVELS[pooled <= pooled.min() + _DOUBT].max()
    prior = (np.log(_LEVELS / _LEVELS[pooled.argmin()]) / _VARIATION) ** 2
    own = _LEVELS[(deviances + prior).argmin(1)]
    nearest = KDTree(middles).query(at, range(1, min(_BLENDED, len(middles)) + 1))[1]
    return values.std() * np.maximum(shared, np.sqrt(np.mean(own[nearest] ** 2, axis=1)))


def estimated_errors(stations: Floats, values: Floats) -> tuple[Floats, str]:
    """A standard error for each value, and a note that says how they were found.

    `stations` is `[easting, northing or upward, station]`.
    """
    spread, anomaly = _spread(values), values - np.median(values)
    # A row that was copied would pass for a repeat without noise.
    readings, copies = np.unique(
        np.c_[stations.T - stations.mean(1), anomaly], axis=0, return_inverse=True
    )
    places, distinct = readings[:, :3], readings[:, 3]
    if len(readings) < _FEWEST:
        noise, spikes = np.full(len(values), _GUESS * spread), np.zeros(len(values))
        found = f"So few data do not show their noise, which is guessed to be {noise[0]:.3g}"
    else:
        spikes = _spikes(places, distinct)
        noise = _white_noise(places[spikes == 0], distinct[spikes == 0], places)
        noise, spikes = noise[copies.ravel()], spikes[copies.ravel()]
        found = f"Neighbouring readings suggest noise of {noise.min():.3g}"
        if noise.max() > 1.2 * noise.min():
            found += f", in places up to {noise.max():.3g}"
    floor = _OF_ANOMALY * abs(anomaly) + _OF_SPREAD * spread
    note = (
        f"No errors were given. {found}. For what the model cannot fit, {_OF_ANOMALY:.1%} of the "
        f"anomaly plus {_OF_SPREAD * spread:.3g} is added in quadrature (see `sigma`)."
    )
    if count := np.count_nonzero(spikes):
        note += (
            f" {count:,} reading(s) stand far out from their neighbours, and get an error as "
            "large as that difference."
        )
    return np.maximum(np.hypot(noise, floor), spikes), note
