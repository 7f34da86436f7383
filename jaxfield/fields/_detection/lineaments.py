"""Straight boundaries: steps, chains of extrema, changes of texture and breaks in correlation."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.signal import detrend

from jaxfield._types import Floats
from jaxfield.fields._grids.extension import middle
from jaxfield.fields._transforms.windows import window_sums

COLUMNS = [
    ("kind", "U7"),
    *((f"{axis}_{end}", float) for end in ("start", "end") for axis in ("easting", "northing")),
    *((name, float) for name in ("length", "strike", "score")),
    ("reliable", bool),
]
_STRIKES = 16
_LONG = 3.0  # a window's length over its width
_SHORTEST = 12.0  # lineament, in widths
_THRESHOLD = 2.7  # times the typical strength
_FLOOR = 0.02  # of the greatest strength, for fields without noise
_LINE_STRIKES = {"north": [0], "east": [90], None: [0, 90]}
_SEAM = 10.0  # degrees from the survey lines, within which a break is likely one of levelling
_STEP, _RIDGE, _TROUGH = range(3)


class _Scale(NamedTuple):
    steps: Floats
    width: float  # the standard deviation of the windows, across the strike
    known: NDArray[np.bool_]

    def heading(self, strike: Any) -> Floats:
        """Nodes per width along the strike of this index, by axis."""
        turn = np.pi * np.asarray(strike) / _STRIKES
        return self.width * np.array([np.cos(turn) / self.steps[0], np.sin(turn) / self.steps[1]])

    def reach(self) -> NDArray[np.int64]:
        return np.ceil(3.5 * _LONG * self.width / self.steps).astype(int)

    def blurred(self, values: Floats, widths: float) -> Floats:
        return ndimage.gaussian_filter(values, widths * self.width / self.steps)


class _Segment(NamedTuple):
    kind: str
    ends: Floats  # [start or end, axis], in nodes
    score: float


def _windows(scale: _Scale, strike: int) -> tuple[Floats, Floats]:
    """Weights for the slope and the bend across a strike, both blind to a plane."""
    reach = zip(scale.reach(), scale.steps, strict=True)
    lines = (step * np.arange(-n, n + 1) / scale.width for n, step in reach)
    *north, east = np.meshgrid(*lines, indexing="ij")
    turned = (sum(north) + 1j * east) * np.exp(-1j * np.pi * strike / _STRIKES)
    along, across = turned.real / _LONG, turned.imag

    def bell(variance: float) -> tuple[Floats, float]:
        weights = np.exp(-(along**2 + across**2 / variance) / 2)
        return weights / weights.sum(), (weights * across**2).sum() / weights.sum()

    # Both pass one band, a quarter wave apart. Their joint size peaks once at a step or a ridge.
    (narrow, small), (even, variance), (wide, large) = map(bell, (0.75, 1, 6))
    return 1.15 * across * (narrow / small - wide / large), even * (variance - across**2)


def _shifted(values: Any, by: Floats) -> Any:
    whole = np.rint(by).astype(int)
    padded = np.pad(values, [(abs(n), abs(n)) for n in whole], "edge")
    return padded[
        tuple(
            slice(abs(n) + n, abs(n) + n + size)
            for n, size in zip(whole, values.shape, strict=True)
        )
    ]


def _strongest(field: Floats, scale: _Scale) -> tuple[Floats, Any]:
    """At each node: the score of the best strike, and its index."""
    margins = scale.reach()
    padded = np.pad(field, margins[:, None], "reflect", reflect_type="odd")
    inside, count = middle(field.shape, padded.shape), _STRIKES if field.ndim == 2 else 1
    best, log_size = np.zeros((2, *field.shape))
    strikes = np.zeros(field.shape, int)
    for strike in range(count):
        slope, bend = (np.asarray(window_sums(padded, w))[inside] for w in _windows(scale, strike))
        signal = np.where(scale.known, slope + 1j * bend, 0)
        strength = size = abs(signal) + 1e-300
        log_size += np.log(abs(slope + 1j * bend) + 1e-300) / count
        # A round anomaly shows in one window; a line also in the next ones, and alike.
        for side in (-1, 1) * (field.ndim - 1):
            further = _shifted(signal, side * 1.5 * _LONG * scale.heading(strike))
            strength = np.minimum(strength, 1.3 * (further * signal.conj()).real / size)
        strikes[strength > best] = strike
        best = np.maximum(best, strength)
    # What is typical around a node, so that a rough area is not full of lines.
    typical = np.exp(scale.blurred(log_size, 4 if field.ndim == 2 else 12))
    floor = max(
        np.median(typical[scale.known]), _FLOOR * best.max(), 1e-12 * abs(field).max(), 1e-200
    )
    return best / np.maximum(typical, floor), strikes


def _crests(scores: Floats, strikes: Any, scale: _Scale) -> NDArray[np.bool_]:
    """The nodes that top their neighbours across the strike, out to the windows' side lobes."""
    nodes = np.array(np.nonzero(scores > _THRESHOLD))
    own, across = scores[tuple(nodes)], np.array([[scale.width / scale.steps[0]]])
    if scores.ndim == 2:
        across = scale.heading(strikes[tuple(nodes)] + _STRIKES / 2)
    tops = np.ones(len(own), bool)
    for distance in (0.5, 1, 2, 3, 4, 5, 6):
        for side in (-distance, distance):
            beside = ndimage.map_coordinates(scores, nodes + side * across, order=1)
            tops &= own >= beside * (1 if distance <= 2 else 0.7)
    crests = np.zeros(scores.shape, bool)
    crests[tuple(nodes[:, tops])] = True
    return crests


def _straight_parts(crests: Any, strikes: Any, scale: _Scale) -> Iterator[tuple[Floats, Any]]:
    """The ends and the nodes of runs of crests with one strike, or one next to it."""
    if crests.ndim == 1:
        yield from ((np.array([node, node], float), (node,)) for node in np.argwhere(crests))
        return
    for strike in range(_STRIKES):
        alike = crests & ((strikes - strike) % _STRIKES <= 1)
        labels, _ = ndimage.label(ndimage.binary_dilation(alike), np.ones((3, 3)))
        for label, box in enumerate(ndimage.find_objects(labels), 1):
            nodes = np.argwhere((labels[box] == label) & alike[box]) + [side.start for side in box]
            offsets = (nodes - nodes.mean(0)) * scale.steps
            direction = np.linalg.eigh(offsets.T @ offsets)[1][:, 1]
            along = offsets @ direction
            if np.ptp(along) >= _SHORTEST * scale.width:
                ends = np.outer([along.min(), along.max()], direction) / scale.steps
                yield nodes.mean(0) + ends, tuple(nodes.T)


def _form(field: Floats, ends: Floats, scale: _Scale) -> tuple[int, Floats]:
    """Whether the mean profile across a line is most like a step or a bell, and where that lies."""
    span = (ends[1] - ends[0]) * scale.steps
    normal = np.array([-span[-1], span[0]]) / np.linalg.norm(span) if field.ndim == 2 else 1.0
    across, offsets = normal * scale.width / scale.steps, np.linspace(-6, 6, 49)
    points = np.linspace(ends[0], ends[1], 60)[:, None] + np.outer(offsets, across)
    profile = ndimage.map_coordinates(field, points.T, order=1, mode="nearest").mean(1)
    shifts, widths = (v.ravel() for v in np.meshgrid(np.linspace(-3, 3, 25), [0.4, 0.8, 1.6, 3]))
    scaled = (offsets - shifts[:, None]) / widths[:, None]
    shapes = detrend(np.array([np.arctan(scaled), np.exp(-(scaled**2) / 2)]))
    matches = shapes @ profile / np.linalg.norm(shapes, axis=-1)
    is_bell, best = np.unravel_index(abs(matches).argmax(), matches.shape)
    form = (_RIDGE if matches[1, best] > 0 else _TROUGH) if is_bell else _STEP
    return form, ends + shifts[best] * across


def _segments(field: Floats, kinds: dict[int, str], scale: _Scale) -> list[_Segment]:
    # Next to edges and gaps the windows see made-up values.
    solid = np.pad(scale.known | (scale.blurred(scale.known.astype(float), 1) > 0.6), 1)
    clear = ndimage.distance_transform_edt(solid, scale.steps) > 2.5 * scale.width
    scale = scale._replace(known=clear[middle(field.shape, clear.shape)])
    if not scale.known.any():
        return []
    scores, strikes = _strongest(field, scale)
    found = []
    for rough, nodes in _straight_parts(_crests(scores, strikes, scale), strikes, scale):
        form, ends = _form(field, rough, scale)
        if form in kinds:
            found.append(_Segment(kinds[form], ends, float(scores[nodes].mean())))
    return sorted(found, key=lambda each: -each.score * (1 + math.dist(*each.ends)))


def _repeats(segment: _Segment, earlier: list[_Segment], scale: _Scale) -> bool:
    """Whether most of it runs beside lineaments that are listed already."""
    points = np.linspace(segment.ends[0], segment.ends[1], 9) * scale.steps
    near = np.zeros(len(points), bool)
    for other in earlier:
        start, end = other.ends * scale.steps
        shares = np.clip(
            (points - start) @ (end - start) / (math.dist(start, end) ** 2 + 1e-300), 0, 1
        )
        distances = np.linalg.norm(points - start - np.outer(shares, end - start), axis=1)
        near |= distances < (3 if other.kind == segment.kind else 8) * scale.width
    return bool(near.mean() > 0.5)


def find_lineaments(
    anomaly: Floats, known: Any, steps: Floats, width: float, frame: Any, lines: str | None
) -> NDArray[np.void]:
    """From a field without trend or gaps."""
    scale, is_map = _Scale(steps, width, known), len(steps) == 2

    def log_power(values: Floats) -> Floats:
        return np.log(
            values**2 + 0.3 * np.median(values[known] ** 2) + 1e-6 * anomaly.var() + 1e-300
        )

    chains = {_RIDGE: "chain", _TROUGH: "chain"} if is_map else {}
    found = _segments(anomaly, {_STEP: "step", **chains}, scale)
    texture = log_power(ndimage.laplace(scale.blurred(anomaly, 0.5)))
    found += _segments(
        texture, {_STEP: "texture"}, scale._replace(width=(2 if is_map else 6) * width)
    )
    if is_map:  # across a break, a node's neighbours do not predict it
        found += _segments(log_power(ndimage.laplace(anomaly)), {_RIDGE: "break"}, scale)

    kept: list[_Segment] = []
    rows = []
    for segment in found:
        if not _repeats(segment, kept, scale):
            kept.append(segment)
            ends = np.array(sorted(segment.ends, key=lambda end: end[-1]))
            places, span = frame[0] + frame[1] * ends, (ends[1] - ends[0]) * steps
            strike = math.degrees(math.atan2(span[-1], span[0])) % 180 if is_map else np.nan
            corners = [value for place in places for value in (place[-1], place[0] * is_map)]
            off_lines = min(abs((strike - s + 90) % 180 - 90) for s in _LINE_STRIKES[lines])
            is_seam = segment.kind == "break" and off_lines < _SEAM
            measures = np.linalg.norm(span), strike, segment.score
            rows.append((segment.kind, *corners, *measures, not is_seam))
    return np.array(rows, COLUMNS)
