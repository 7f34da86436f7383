"""Local anomalies in a residual field: found, measured, and judged reliable or doubtful."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from jaxfield._constants import MAD_TO_SIGMA
from jaxfield._types import Floats
from jaxfield.fields._transforms.windows import significance

Mask = NDArray[np.bool_]
COLUMNS = [
    *((name, float) for name in ("easting", "northing", "amplitude", "length", "width", "strike")),
    ("nodes", int),
    ("reliable", bool),
    ("evidence", "U9"),
]
STRONG = 3.0  # times the noise
_LINES = 3
_SADDLE = 0.75  # of a peak, below which it stands apart from a higher one
_ROUND = 1.5, 3.0, 5.0  # the windows' standard deviations, in cells
_LONG, _STRIKES = (1.2, 6.0), 6


def robust_spread(values: Floats) -> float:
    return MAD_TO_SIGMA * float(np.nanmedian(abs(values)))


def _windows(axes: int) -> Iterator[Floats]:
    line = np.arange(-15.0, 16)
    for width in _ROUND:
        bell = np.exp(-((line / width) ** 2) / 2)
        yield bell if axes == 1 else np.outer(bell, bell)
    for turn in np.pi * np.arange(_STRIKES * (axes - 1)) / _STRIKES:
        turned = (line + 1j * line[:, None]) * np.exp(1j * turn)
        yield np.exp(-((turned.real / _LONG[0]) ** 2 + (turned.imag / _LONG[1]) ** 2) / 2)


def window_scores(scaled: Floats) -> tuple[Floats, Floats]:
    """The highest and the lowest weighted sum at each node, in its own standard errors."""
    clipped = np.clip(scaled, -STRONG, STRONG)  # one spike must not pass for a wide anomaly
    high, low = np.zeros((2, *scaled.shape))
    for weights in _windows(scaled.ndim):
        scores = np.array(significance(clipped, weights, 1.0))
        scores /= max(1.0, robust_spread(scores))  # correlated noise averages out more slowly
        high, low = np.fmax(high, scores), np.fmin(low, scores)
    return high, low


def _label(mask: Mask) -> Any:
    return ndimage.label(mask, np.ones((3,) * mask.ndim))[0]


def _regions(mask: Mask, seeds: Mask) -> Iterator[tuple[Any, Mask]]:
    """The connected parts that hold a seed: each one's box, and its nodes within that."""
    labels = _label(mask)
    boxes = ndimage.find_objects(labels)
    for label in np.unique(labels[seeds & mask]):
        yield boxes[label - 1], labels[boxes[label - 1]] == label


def _by_peak(region: Mask, heights: Floats) -> list[Mask]:
    """A region, parted among its peaks that a deep saddle separates."""
    heights = np.where(region, heights, -np.inf)
    if region.sum() < 10:
        return [region]
    tops = np.argwhere((heights == ndimage.maximum_filter(heights, 3)) & (heights > 2))
    peaks, claimed = [], np.zeros_like(region)
    for top in map(tuple, tops[np.argsort(-heights[tuple(tops.T)])]):
        if not claimed[top]:
            labels = _label(heights > min(_SADDLE * heights[top], heights[top] - 2))
            summit = labels == labels[top]
            if not (summit & claimed).any():
                peaks.append(np.argwhere(summit))
            claimed |= summit
    if len(peaks) < 2:
        return [region]
    owners = np.repeat(np.arange(len(peaks)), [len(peak) for peak in peaks])
    nearest = np.full(region.shape, -1)
    nearest[region] = owners[KDTree(np.concatenate(peaks)).query(np.argwhere(region))[1]]
    return [nearest == owner for owner in range(len(peaks))]


def _across(lines: str | None, axes: int) -> list[int]:
    """The axes along which survey lines may be counted."""
    return list(range(axes)) if lines is None or axes == 1 else [int(lines == "north")]


def _strong_evidence(core: Mask, lines: str | None) -> str:
    labels = _label(core)
    largest = labels == np.bincount(labels[core]).argmax()
    spans = [len(np.unique(indices)) for indices in np.nonzero(largest)]
    if largest.sum() < 3:
        return "one point"
    return "strong" if all(spans[axis] > 1 for axis in _across(lines, core.ndim)) else "one line"


def _weak_evidence(nodes: Mask, scaled: Floats, lines: str | None) -> str:
    """A line shows the anomaly if its mean stands out, and holds a share of the best line's."""
    if nodes.ndim == 1:
        return "one line"
    values = np.where(nodes, np.clip(np.nan_to_num(scaled), -STRONG, STRONG), 0)
    for axis in _across(lines, 2):
        scores = values.sum(1 - axis) / np.sqrt(np.maximum(nodes.sum(1 - axis), 1))
        if np.count_nonzero(scores > max(1.0, scores.max() / 4)) < _LINES:
            return "one line"
    return "weak"


def _measure(box: Any, nodes: Mask, heights: Floats, steps: Floats) -> tuple[Any, ...]:
    """The middle in nodes, and the ellipse at half the height: length, width and strike."""
    peak = heights[nodes].max()
    half = nodes & (heights >= peak / 2)
    places = np.argwhere(half) + np.array([side.start for side in box])
    centre = np.average(places, 0, np.maximum(heights[half] - _SADDLE * peak, 1e-12))
    offsets = (places - places.mean(0)) * steps
    variances, vectors = np.linalg.eigh(offsets.T @ offsets / len(places) + np.diag(steps**2) / 12)
    if nodes.ndim == 1:
        return centre, len(places) * steps[0], np.nan, np.nan, half
    width, length = 4 * np.sqrt(variances)
    return centre, length, width, math.degrees(math.atan2(*vectors[::-1, 1])) % 180, half


def _of_one_sign(
    scaled: Floats, scores: Floats, steps: Floats, lines: str | None
) -> Iterator[tuple[Any, ...]]:
    """Positive anomalies: place, amplitude in noises, length, width, strike, nodes, evidence."""
    known, values = np.isfinite(scaled), np.nan_to_num(scaled)
    core, smooth = values > STRONG, ndimage.gaussian_filter(values, 0.8)
    taken, doubtful = np.zeros_like(core), []
    for box, region in _regions(known & (core | (smooth > 1.2)), core):
        for nodes in _by_peak(region, smooth[box]):
            if (inner := nodes & core[box]).any():
                evidence = _strong_evidence(inner, lines)
                shown, heights = (nodes, smooth) if evidence == "strong" else (inner, values)
                *shape, _ = _measure(box, shown, heights[box], steps)
                row = shape[0], values[box][inner].max(), *shape[1:], inner.sum(), evidence
                if evidence == "strong":
                    taken[box] |= nodes
                    yield row
                else:
                    doubtful.append(row)

    # About the highest score that noise alone reaches among this many nodes, and a margin
    threshold = math.sqrt(2 * math.log(known.sum())) + 0.3
    absorbed = np.zeros_like(core)
    for box, region in _regions(scores > STRONG, scores > threshold):
        for nodes in _by_peak(region, scores[box]):
            if not (nodes & taken[box]).any() and scores[box][nodes].max() > threshold:
                *shape, half = _measure(box, nodes, scores[box], steps)
                evidence = _weak_evidence(half, scaled[box], lines)
                top = nodes & (scores[box] >= 0.9 * scores[box][nodes].max())
                absorbed[box] |= nodes
                yield shape[0], values[box][top].mean(), *shape[1:], half.sum(), evidence
    yield from (row for row in doubtful if not absorbed[tuple(np.rint(row[0]).astype(int))])


def find_anomalies(
    residual: Floats, noise: float, steps: Floats, frame: Any, lines: str | None
) -> NDArray[np.void]:
    scaled = residual / noise
    rows = []
    for sign, scores in zip((1, -1), window_scores(scaled), strict=True):
        for centre, size, *shape, evidence in _of_one_sign(
            sign * scaled, sign * scores, steps, lines
        ):
            *north, east = frame[0] + frame[1] * centre
            reliable = evidence in ("strong", "weak")
            rows.append((east, sum(north), sign * size * noise, *shape, reliable, evidence))
    table = np.array(rows, COLUMNS)
    return table[np.lexsort((-abs(table["amplitude"]), ~table["reliable"]))]
