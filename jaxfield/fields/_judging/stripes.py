"""Lines of a survey that differ in level.

The data decide, because a mesh fits stripes with shallow ridges and leaves little of them over.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from jaxfield._types import Floats

_ALONG = math.cos(math.radians(20))
_SAMPLE = 5_000  # stations, that tell the lines' direction
_FEWEST_LINES, _FEWEST_READINGS = 7, 8
_PLACES = 64  # along the lines, at which they are compared
_MAD = 1.4826  # a normal deviation, in median absolute ones
_MATTERS = 0.5  # of the standard error
_SIGNIFICANT = 4.0  # standard errors of a line's level
_TAILS = 0.03  # of an anomaly that falls between the lines: the doubt that it leaves all along
_ONE_WAY = 0.8  # of the variance, that lies between the lines where geology runs along them
_LOCAL = 5.0  # times the usual offset, beyond which the largest is a body along the lines


class Stripes(NamedTuple):
    azimuth: float
    size: float  # the standard deviation of the lines' levels


def _headings(places: Floats, toward: Floats) -> list[complex]:
    """The commonest direction to the nearest station, and the one across it, as on a grid."""
    step = max(len(places) // _SAMPLE, 1)
    places, angles = places[::step], np.angle(toward[::step, 0]) % np.pi
    counts, edges = np.histogram(angles, 18, (0, np.pi))
    usual = edges[counts.argmax()] + np.pi / 36
    offsets = (angles - usual + np.pi / 2) % np.pi - np.pi / 2
    usual += np.median(offsets[abs(offsets) < np.pi / 9])

    def sharpness(angle: float) -> float:
        across = (places * np.exp(-1j * angle)).imag
        return -float(np.median(np.diff(np.sort(across))))

    angle = max(usual + np.radians(np.linspace(-2, 2, 41)), key=sharpness)
    return [np.exp(1j * angle), 1j * np.exp(1j * angle)]


def _lines(
    places: Floats, toward: Floats, values: Floats
) -> Iterator[tuple[float, Floats, Floats]]:
    """Each line along the real axis: its place across, and its stations' places and values."""
    is_along = abs(toward.real) > _ALONG * abs(toward)
    if (is_on := is_along.any(1)).mean() < 0.7:
        return
    interval = np.median(np.where(is_along, abs(toward), np.inf).min(1)[is_on])
    places, values = places[is_on], values[is_on]
    order = np.argsort(places.imag)
    gaps = np.diff(places.imag[order])
    for rows in np.split(order, np.flatnonzero(gaps > 0.4 * interval) + 1):
        if len(rows) >= _FEWEST_READINGS:
            rows = rows[np.argsort(places.real[rows])]
            yield float(places.imag[rows].mean()), places.real[rows], values[rows]


def _offsets(lines: list[tuple[float, Floats, Floats]]) -> tuple[Floats, Floats]:
    """Of each line against a cubic through two on each side, and the standard errors of those.

    Both are scaled so that independent levels keep their size.
    """
    found = []
    for five in zip(*(lines[first:] for first in range(5)), strict=False):
        start, end = max(line[1][0] for line in five), min(line[1][-1] for line in five)
        count = min(int(np.sum((five[2][1] >= start) & (five[2][1] <= end))), _PLACES)
        if count < _FEWEST_READINGS - 2:
            continue
        across = np.array([line[0] for line in five])
        weights = 1 / (across[:, None] - across + np.eye(5)).prod(1)
        level = [np.interp(np.linspace(start, end, count), *line[1:]) for line in five]
        rough = weights / np.linalg.norm(weights) @ level
        # A level holds all along, so most parts agree on it wherever an anomaly may lie.
        parts = np.sort([part.mean() for part in np.array_split(rough, 5)])
        agreeing = parts[(parts[2:] - parts[:3]).argmin() :][:3]
        noise = _MAD * np.median(abs(np.diff(rough))) / math.sqrt(count)
        tails = _TAILS * abs(rough - agreeing.mean()).max()
        found.append((agreeing.mean(), max(noise, np.ptp(agreeing) / 2, tails)))
    offsets, errors = np.reshape(found, (-1, 2)).T
    return offsets, errors


def stripes(stations: Floats, values: Floats, sigma: Floats) -> Stripes | None:
    """Where the stations lie on straight lines or on a grid, and most lines are off level."""
    if len(values) < _FEWEST_LINES * _FEWEST_READINGS:
        return None
    points = (stations[:2] - stations[:2].mean(1, keepdims=True)).T
    places = points @ [1, 1j]
    toward = places[KDTree(points).query(points, range(2, 6))[1]] - places[:, None]
    for heading in _headings(places, toward):
        lines = list(_lines(places / heading, toward / heading, values))
        offsets, errors = _offsets(lines)
        if len(offsets) < _FEWEST_LINES - 4:
            continue
        size = _MAD * float(np.median(abs(offsets)))
        least = max(
            _MATTERS * np.median(sigma), _SIGNIFICANT * max(8 / len(offsets), 1) * np.median(errors)
        )
        is_even = abs(offsets).max() < _LOCAL * size
        if np.mean([line[2].var() for line in lines]) < (1 - _ONE_WAY) * values.var():
            # Only many lines tell a few long bodies from stripes, which leave no stretch alone.
            stretches = [abs(part).max() for part in np.array_split(offsets, min(len(offsets), 4))]
            is_even = len(offsets) >= 12 and min(stretches) > max(stretches) / 3
        if size > least and is_even:
            return Stripes(round(90 - math.degrees(np.angle(heading))) % 180, size)
    return None
