"""Whether magnetic anomalies suit the direction of magnetization that was assumed.

Enough cells fit any anomaly in any direction, so a good fit shows nothing. But dipoles of the true
direction explain an anomaly with little moment, while those of another must largely cancel each
other. Each strong anomaly is fitted with positive dipoles of one direction after another, under a
cost on their sum. That takes a few hundred stations, whatever the survey's size.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space, orth
from scipy.optimize import nnls

from jaxfield._types import Floats
from jaxfield.fields._inversion.mesh_physics import Physics
from jaxfield.fields._stations.trend import monomials
from jaxfield.findings import Code, Finding
from jaxfield.forward import magnetic_vector

_ANOMALIES = 3  # the strongest, which are judged
_WEAKEST = 0.3  # of the first one's peak
_CLEAR = 6.0  # standard errors, of a peak
_FEWEST, _MOST = 20, 250  # stations about an anomaly
_REACH = 4.0  # of those, in radii of the anomaly
_DEPTHS = 0.4, 0.7, 1.2, 2.0  # of the dipoles, in the same radii
_ACROSS = 13  # dipoles, in each layer
_COST = 0.05  # of their squared sum, against the squared misfit
_DIRECTIONS = 12  # tried at first, about 60° apart
_TURNS = 30.0, 15.0, 8.0  # degrees, by which the best of them is then refined
# Of the assumed direction's cost over the best one's. Induced blocks gave up to 1.2.
_REMANENT = 1.5
_REMANENT_IF_CUT = 2.2  # part of an anomaly says less of its direction
_TOGETHER = 0.75  # the evidence that counts if two anomalies give it
_BLOCKS = 24  # across a dense survey, for its broad anomalies
_REVERSED = 140.0  # degrees
_GAIN = 50.0  # the difference of those costs, in variances of the noise


class Anomaly(NamedTuple):
    place: Floats  # easting and northing
    direction: Floats  # the unit vector that explains it best
    evidence: float  # above 1, this anomaly alone shows remanence


def _directions() -> Floats:
    """Unit vectors, spread evenly."""
    index = np.arange(_DIRECTIONS) + 0.5
    up, turn = 1 - 2 * index / _DIRECTIONS, math.pi * (1 + math.sqrt(5)) * index
    level = np.sqrt(1 - up**2)
    return np.c_[level * np.cos(turn), level * np.sin(turn), up]


def _less_plane(stations: Floats, values: Floats) -> Floats:
    plane = orth(monomials(stations, 1), rcond=1e-6)
    return values - plane @ (plane.T @ values)


def _radius(distances: Floats, sizes: Floats) -> float:
    """Within which half of the stations still hold half of the peak."""
    order = np.argsort(distances)
    share = np.cumsum(sizes[order] > 0.5 * sizes[order[0]]) / np.arange(1, len(order) + 1)
    ends = (share < 0.5) & (np.arange(len(order)) >= 4)
    return float(distances[order[ends.argmax() if ends.any() else -1]])


def _windows(
    stations: Floats, values: Floats, sigma: Floats
) -> Iterator[tuple[Floats, float, NDArray[np.intp]]]:
    """The peak, the radius and the stations of each strong anomaly."""
    anomaly = _less_plane(stations, values)
    sizes = abs(anomaly - np.median(anomaly))
    # A few stations do not show an anomaly's shape.
    is_left = (len(values) >= _FEWEST) & (sizes > _WEAKEST * sizes.max()) & (sizes > _CLEAR * sigma)
    for _ in range(_ANOMALIES):
        if not is_left.any():
            return
        peak = stations[:, np.where(is_left, sizes, 0).argmax()]
        distances = np.hypot(*(stations[:2] - peak[:2, None]))
        radius = _radius(distances, sizes)
        is_left &= distances > 0.75 * _REACH * radius
        rows = np.flatnonzero(distances <= max(_REACH * radius, np.sort(distances)[_FEWEST - 1]))
        if len(rows) > _MOST:
            rows = np.random.default_rng(0).choice(rows, _MOST, replace=False)
        if radius:
            yield peak, radius, rows


def _dipole_fields(points: Floats, measured: Floats) -> Floats:
    """`[station, dipole, axis of its moment]`, for stations in radii from the peak."""
    layers = []
    for depth in _DEPTHS:
        line = np.linspace(-1, 1, _ACROSS) * min(_REACH, 3.5 * depth)
        east, north = (part.ravel() for part in np.meshgrid(line, line))
        nearest = np.hypot(east - points[0, :, None], north - points[1, :, None]).argmin(0)
        layers.append([east, north, points[2, nearest] - depth])
    toward = points.T[:, None] - np.hstack(layers).T
    distances = np.linalg.norm(toward, axis=-1, keepdims=True) + 1e-9
    return (3 * (toward @ measured)[..., None] * toward / distances**2 - measured) / distances**3


def _cost(fields: Floats, anomaly: Floats) -> float:
    columns = fields / (np.linalg.norm(fields, axis=0) + 1e-30)
    with_sum = np.vstack([columns, np.full(columns.shape[1], math.sqrt(_COST))])
    return float(nnls(with_sum, np.append(anomaly, 0), maxiter=30 * len(columns.T))[1] ** 2)


def _best_direction(fields: Floats, anomaly: Floats, enough: float) -> tuple[float, Floats]:
    """Its cost and itself. It is refined only if it costs less than `enough`."""

    def best_of(tried: Floats) -> tuple[float, Floats]:
        costs = [_cost(fields @ direction, anomaly) for direction in tried]
        return min(costs), tried[np.argmin(costs)]

    cost, best = best_of(_directions())
    for turn in np.radians(_TURNS) if cost < enough else ():
        across = null_space(best[None]).T
        turned = best * np.cos(turn) + np.vstack([across, -across]) * np.sin(turn)
        cost, best = best_of(np.vstack([best, turned]))
    return cost, best


def anomalies(
    stations: Floats, values: Floats, sigma: Floats, assumed: Floats, measured: Floats
) -> Iterator[Anomaly]:
    """The strongest, each judged. `assumed` and `measured` are unit vectors."""
    for peak, radius, rows in _windows(stations, values, sigma):
        points = (stations[:, rows] - peak[:, None]) / radius
        fields = _dipole_fields(points, measured)
        fields = _less_plane(points, fields.reshape(len(rows), -1)).reshape(fields.shape)
        anomaly = _less_plane(points, values[rows])
        # In errors, so that the solver's tolerance suits any unit.
        anomaly /= np.sqrt(np.mean(sigma[rows] ** 2))
        own = _cost(fields @ assumed, anomaly)
        least, direction = _best_direction(fields, anomaly, own)
        around = np.exp(1j * np.linspace(0, 2 * np.pi, 16, endpoint=False))
        room = (np.outer(points[0], around.real) + np.outer(points[1], around.imag)).max(0).min()
        limit = _REMANENT if room > 1 else _REMANENT_IF_CUT
        is_clear = own - least > _GAIN
        yield Anomaly(peak[:2], direction, math.log(own / least, limit) if is_clear else 0.0)


def _blurred(stations: Floats, values: Floats, sigma: Floats) -> tuple[Floats, Floats, Floats]:
    """On fewer stations. That is the field of sources as blurred, which keep their direction."""
    side = np.ptp(stations[:2], axis=1).max() / _BLOCKS
    column, row = (stations[:2] - stations[:2].min(1, keepdims=True)) // side
    blocks = np.unique(row * (_BLOCKS + 1) + column, return_inverse=True)[1]
    counts = np.bincount(blocks)
    means = np.array([np.bincount(blocks, part) / counts for part in (*stations, values, sigma)])
    weights = np.exp(-((means[:2, :, None] - means[:2, None]) ** 2).sum(0) / (2 * side**2))
    blurred = means[:4] @ weights / weights.sum(0)
    return blurred[:3], blurred[3], means[4] / np.sqrt(counts)


def _remanent(
    survey: tuple[Floats, Floats, Floats], assumed: Floats, measured: Floats
) -> Anomaly | None:
    """In a dense survey the highest peaks are details, so its broad anomalies are judged too."""
    is_dense = len(survey[1]) > _BLOCKS**2 and np.ptp(survey[0][:2], axis=1).any()
    for each in (survey, _blurred(*survey)) if is_dense else (survey,):
        doubted = []
        for anomaly in anomalies(*each, assumed, measured):
            doubted += [anomaly] * (anomaly.evidence > _TOGETHER)
            if anomaly.evidence > 1:
                return anomaly
            if len(doubted) > 1:
                return doubted[0]
    return None


def remanence_findings(
    stations: Floats, values: Floats, sigma: Floats, physics: Physics, data_set: str | None = None
) -> list[Finding]:
    """`REMANENCE`, if an anomaly in these magnetic data calls for another direction."""
    given = physics.operator.keywords
    main = given["inclination"], given["declination"]
    assumed, measured = (
        np.asarray(magnetic_vector(1.0, *(main if given[name] is None else given[name])), float)
        for name in ("magnetization_direction", "measured_direction")
    )
    if (found := _remanent((stations, values, sigma), assumed, measured)) is None:
        return []
    east, north, up = found.direction
    inclination, declination = np.degrees([-np.arcsin(up), np.arctan2(east, north)])
    turn = np.degrees(np.arccos(np.clip(found.direction @ assumed, -1, 1)))
    sentence = (
        f"The anomaly{f' of {data_set}' * bool(data_set)} near ({found.place[0]:.0f}, "
        f"{found.place[1]:.0f}) shows signs of remanence: it suits a magnetization of roughly "
        f"inclination {inclination:.0f}° and declination {declination:.0f}°, which is {turn:.0f}° "
        "from the one assumed. If so, the model has its bodies in the wrong places."
    )
    if turn > _REVERSED:
        sentence += " A body that is less magnetic than its host looks the same."
    remedy = (
        "Check the main field's `inclination` and `declination`. If they are right, give "
        "`magnetization=direction` for one body, or `magnetization=vector` for rocks that differ "
        "(in a script, to `invert_surveys`)."
    )
    return [Finding(Code.REMANENCE, sentence, remedy, data_set=data_set)]
