"""Readings that disagree with their neighbours.

The data alone decide, because a model can fit a spike with one shallow cell. A suspect is kriged
from its neighbours under many covariances, of which some add a source right under it. It is an
outlier if every covariance that suits the neighbours misses it by far. The neighbours of a true
peak lie on its flanks and call for such a source, under which no peak is a surprise.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from jaxfield._types import Floats

Indices = NDArray[np.intp]

_FEWEST = 12  # readings
_RING = 8  # neighbours, for the first look at every reading
_PATCH, _ON_LINE = 28, 14  # neighbours, for the close look at a suspect
_MOST_SUSPECTS = 400
_CHUNK = 20_000
_SUSPECT = 3.0  # in standard errors
_QUARTILE = 0.6745  # of a normal distribution
_OF_SPREAD = 0.01  # the least error that is assumed
_CHANCE = 1e-3  # that white noise shows an outlier anywhere in a survey
# Lengths are in units of the distance to the suspect's nearest neighbours.
_DEPTHS = np.array([1.0, 2.0, 4.0, 8.0, 16.0])
_SOURCE_DEPTHS = np.array([0.35, 0.7, 1.4, 2.8])
_RATIOS = np.append(0, np.geomspace(0.1, 1e9, 21))  # of the field's variance to the noise's
_UNEVEN = 8.0  # deviations: a field is far less even than noise, so it is allowed more
_UNLIKE = 3.0  # ranges of a suspect's ring, beyond which a station lies on another anomaly
_SUITS = 4.0  # the deviance, beyond the least, up to which a covariance suits the neighbours
_SOURCE_COSTS = 9.0  # the deviance that a source under the suspect must gain


def _squares(points: Floats) -> Floats:
    """The squared distances among `[..., point, axis]`."""
    own = (points**2).sum(-1)
    return np.maximum(own[..., None] + own[..., None, :] - 2 * points @ points.swapaxes(-1, -2), 0)


def _first_look(places: Floats, values: Floats) -> Floats:
    """Each reading less a smooth surface through its ring, scaled to keep white noise's size.

    Both are `[reading, itself and its ring, ...]`.
    """
    offsets = places - places[:, :1]
    radii = np.sqrt((offsets**2).sum(-1).mean(1))[:, None, None]
    points = offsets / np.where(radii > 0, radii, 1)
    covariance = 10 + (1 + _squares(points) / 4) ** -0.5
    among = covariance[:, 1:, 1:] + 3e-3 * np.eye(_RING)
    weights = np.linalg.solve(among, covariance[:, 1:, :1])[..., 0]
    weights /= weights.sum(1, keepdims=True)
    return (values[:, 0] - (weights * values[:, 1:]).sum(1)) / np.sqrt(1 + (weights**2).sum(1))


def _kriged(noise: Floats, signals: Floats, values: Floats) -> Floats:
    """The neighbours' deviance, and the first value's error, its deviation, and the noise's.

    Each is `[signal, ratio]`, for the covariance `noise + ratio * signal` times the scale that
    suits the neighbours. The mean is unknown, so all values are taken less the last.
    """
    less_last = np.c_[np.eye(len(values) - 1), -np.ones(len(values) - 1)]
    root = np.linalg.cholesky(less_last @ noise @ less_last.T)
    whiten = np.linalg.solve(root, less_last)
    powers, modes = np.linalg.eigh(whiten @ signals @ whiten.T)
    variances = 1 + _RATIOS[:, None] * np.maximum(powers, 0)[:, None]
    data, first = ((whiten @ part @ modes)[:, None] for part in (values, np.eye(len(values))[0]))
    precision = (first**2 / variances).sum(-1)
    error = (first * data / variances).sum(-1) / precision
    count = len(values) - 2
    scale = ((data - error[..., None] * first) ** 2 / variances).sum(-1) / count + 1e-30
    volume = 2 * np.log(root.diagonal()).sum() + np.log(variances).sum(-1) + np.log(precision)
    return np.array([count * np.log(scale) + volume, error, *np.sqrt([scale / precision, scale])])


def _disagreement(places: Floats, values: Floats, sigma: Floats, limit: float) -> float:
    """How far the first reading lies from what the others allow; zero if it may be right."""
    offsets = places - places[0]
    distances = np.linalg.norm(offsets, axis=1)
    if not distances.any():
        distances = np.ones(len(values))
    gap = np.sort(distances[distances > 0])[:2].mean()
    squares = _squares(offsets / gap)
    noise, values = np.diag((sigma / np.median(sigma)) ** 2), values - np.median(values)

    fields = (1 + squares / _DEPTHS[:, None, None] ** 2) ** -0.5
    tried = [_kriged(noise, fields, values)]
    deviance, error, deviation, _ = tried[0]
    best = np.unravel_index(deviance.argmin(), deviance.shape)
    if abs(error[best]) < 0.7 * limit * deviation[best]:
        return 0.0

    near = (1 + squares / _SOURCE_DEPTHS[:, None, None] ** 2) ** -1.5
    sources = near[:, 0, :, None] * near[:, 0, None, :] * near ** (1 / 3)
    # A source takes over some or all of what was first put down to the field at large.
    for ratio in np.unique(_RATIOS[best[1]] * np.array([0, 0.01, 1])):
        with_field = noise + ratio * fields[best[0]]
        tried.append(_kriged(with_field, sources * max(ratio, 1), values))
        tried[-1][0] += _SOURCE_COSTS
    deviance, error, deviation, scatter = np.concatenate(tried, axis=1).reshape(4, -1)
    of_field = np.maximum(deviation - 2 * np.minimum(scatter, sigma[0]), 0)
    is_far = (abs(error) > limit * deviation + _UNEVEN * of_field)[
        deviance <= deviance.min() + _SUITS
    ]
    return float(error[deviance.argmin()]) if is_far.all() else 0.0


def _bearing(places: Floats, values: Floats, sigma: float) -> Indices:
    """The first, and those of the next that bear on it, as stations on another anomaly do not."""
    nearest = places[: _ON_LINE + 1]
    extents = np.linalg.svd(nearest - nearest.mean(0), compute_uv=False)
    ring, most = (_RING // 2, _ON_LINE) if extents[1] < 0.1 * extents[0] else (_RING, _PATCH)
    around = values[1 : ring + 1]
    is_alike = abs(values - np.median(around)) < _UNLIKE * max(np.ptp(around), 2 * sigma)
    is_alike[: ring + 1] = True
    return np.flatnonzero(is_alike)[: most + 1]


def _rings(places: Floats, tree: KDTree) -> Indices:
    """Each reading, and then its nearest. Among repeats at one place, any may come first."""
    own, ring = np.arange(len(places))[:, None], tree.query(places, _RING + 1)[1]
    return np.c_[own, np.take_along_axis(ring, np.argsort(ring == own, 1, "stable"), 1)[:, :-1]]


def _roughness(places: Floats, values: Floats, rings: Indices) -> Floats:
    chunks = np.split(rings, range(_CHUNK, len(rings), _CHUNK))
    return abs(np.concatenate([_first_look(places[rows], values[rows]) for rows in chunks]))


def usual_scatter(stations: Floats, values: Floats, sigma: Floats) -> float:
    """Of readings about their neighbours, in errors. Anomalies at under half of them add little."""
    places = stations.T - stations.mean(1)
    rings = _rings(places, KDTree(places))[:: max(len(values) // _CHUNK, 1)]
    return float(np.median(_roughness(places, values, rings) / sigma[rings[:, 0]]) / _QUARTILE)


def _deflated(sigma: Floats, values: Floats, rough: Floats) -> Floats:
    """Estimated errors, brought down to the scatter of most readings: a spike raises them all."""
    steps = np.diff(np.unique(values))
    least = max(_OF_SPREAD * values.std(), steps.min(initial=np.inf))  # one step is mere rounding
    return np.clip(sigma * np.median(rough / sigma) / _QUARTILE, np.minimum(least, sigma), sigma)


def outliers(
    stations: Floats, values: Floats, sigma: Floats, errors_given: bool
) -> dict[int, float]:
    """By how much each outlier exceeds what its neighbours suggest, by its index, worst first.

    A reading within an error of its own is none, unless the errors were only estimated.
    """
    # A row that was copied would vouch for itself.
    readings, first, copies = np.unique(
        np.c_[stations.T - stations.mean(1), values], axis=0, return_index=True, return_inverse=True
    )
    if (count := len(readings)) < _FEWEST:
        return {}
    places, values, sigma = readings[:, :3], readings[:, 3], sigma[first]
    tree = KDTree(places)
    ring = _rings(places, tree)
    rough = _roughness(places, values, ring)
    if not errors_given:
        sigma = _deflated(sigma, values, rough)
    usual = np.median(sigma[ring], axis=1)
    allowed = np.maximum(sigma, usual) if errors_given else 0.7 * usual
    is_suspect = (rough > _SUSPECT * allowed) & (rough >= 0.8 * rough[ring[:, :5]].max(1))
    standing = rough / np.maximum(allowed, np.median(rough[ring], axis=1))
    suspects = np.flatnonzero(is_suspect)
    suspects = suspects[np.argsort(-standing[suspects])][:_MOST_SUSPECTS]
    limit = math.sqrt(2 * math.log(count / _CHANCE))

    def confirmed(suspects: Indices) -> dict[int, float]:
        """Other spikes would hide each, so the suspects beyond its nearest are left out."""
        found = {}
        for suspect in suspects:
            rows = tree.query(places[suspect], min(2 * _PATCH, count))[1]
            rows = rows[rows != suspect]
            is_kept = ~np.isin(rows, suspects) | (np.arange(len(rows)) < 2)
            rows = np.r_[suspect, rows[is_kept][:_PATCH]]
            rows = rows[_bearing(places[rows], values[rows], usual[suspect])]
            if len(rows) < _RING:
                continue
            errors = np.r_[usual[suspect], sigma[rows[1:]]]
            excess = _disagreement(places[rows], values[rows], errors, limit)
            if abs(excess) > limit * allowed[suspect]:
                found[int(suspect)] = excess
        return found

    found = confirmed(suspects)
    if len(found) < len(suspects):
        found = confirmed(np.array(list(found), np.intp))
    worst = sorted(found, key=lambda row: -abs(found[row]))
    return {int(i): found[row] for row in worst for i in np.flatnonzero(copies.ravel() == row)}
