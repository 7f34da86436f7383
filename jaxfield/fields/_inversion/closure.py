"""Whether the bodies of a model end within its mesh."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from jaxfield._checks import in_prose
from jaxfield._types import Floats
from jaxfield.findings import Code, Finding
from jaxfield.forward import Mesh

_OUTLINE = 0.25  # of the model's peak: connected cells above it make one body
_JUDGED = 0.4  # of the model's peak, that a body must reach
# A smooth body fades slowly: sound ones keep up to 80% of their peak at the floor or at a side.
_OPEN = 0.85  # of a peak: with more on a face of the mesh, a body does not close there
_UNPADDED = 0.6  # the same, on a side that the stations reach
_DEEP = 0.6  # of the survey's width: at a deeper floor, only the model's own peak counts
_SIDES = ("western", "eastern"), ("southern", "northern")


def _bodies(change: Floats) -> Iterator[Floats]:
    """Each strong body alone, as shares of its own peak."""
    peak = abs(change).max()
    for signed in change, -change:
        labels, _ = ndimage.label(signed > _OUTLINE * peak)
        for label in np.unique(labels[signed > _JUDGED * peak]):
            body = np.where(labels == label, signed, 0)
            yield body / body.max()


def _at_floor(change: Floats, is_deep: bool) -> float:
    """The share of its peak that a body which the floor cuts keeps there; else zero."""
    if is_deep:
        return float(0 < abs(change[0]).max() >= abs(change).max())
    share = max((body[0].max() for body in _bodies(change)), default=0.0)
    return share if share > _OPEN else 0.0


def _at_sides(
    change: Floats, east: Floats, north: Floats, stations: Floats
) -> Iterator[tuple[str, float, bool]]:
    """The sides that hold a body, its share of the model's peak, and whether the mesh cuts it.

    Against the model's peak, because the weak lobes beside a wide body reach the sides too.
    """
    shares = abs(change).max(0) / (abs(change).max() or 1.0)
    spans = np.ptp(stations[:2], axis=1)
    for axis, edges in enumerate((east, north)):
        # Stations along a line cannot show where a body ends across it.
        if spans[axis] < spans.max() / 4 or np.ptp(edges) <= max(np.ptp(east), np.ptp(north)) / 2:
            continue
        along, cell = shares.max(axis), np.diff(edges).min()
        gaps = stations[axis].min() - edges[1:], edges[:-1] - stations[axis].max()
        for name, end, gap in zip(_SIDES[axis], (0, -1), gaps, strict=True):
            if along[end] > (_OPEN if gap[end] > 0 else _UNPADDED):
                yield name, along[end], True
            elif (outside := along[gap > 0].max(initial=0)) > along[gap < -cell].max(initial=0):
                yield name, outside, False


def closure_warnings(mesh: Mesh, change: Floats, stations: Floats | None = None) -> list[Finding]:
    """`BODY_AT_EDGE` if the mesh's floor cuts a body, and if one lies at or beyond the sides.

    Args:
        mesh: The cells.
        change: The model less its reference, `[upward, northing, easting]`.
        stations: Those on the surface. Without any, they are taken to cover the mesh.
    """
    layers, rows, columns = (slice(i.min(), i.max() + 1) for i in np.nonzero(mesh.active))
    change = np.where(mesh.active, change, 0.0)[layers, rows, columns]
    east, north, up = (
        np.asarray(edges)[cells.start : cells.stop + 1]
        for edges, cells in ((mesh.easting, columns), (mesh.northing, rows), (mesh.upward, layers))
    )
    if stations is None or not stations.size:
        stations = np.array([east[[0, -1]], north[[0, -1]]])
        is_deep = False
    else:
        is_deep = np.ptp(up) > _DEEP * np.ptp(stations[:2], axis=1).max()

    findings = []
    if floor := _at_floor(change, is_deep):
        sentence = (
            f"A body does not close above the mesh's floor at height {up[0]:,.0f} m: the bottom "
            f"layer holds {floor:.0%} of its peak."
        )
        remedy = "Deepen the mesh (`depth`), or fit a regional anomaly with a higher `trend`."
        findings.append(Finding(Code.BODY_AT_EDGE, sentence, remedy))
    if sides := [own for own in _at_sides(change, east, north, stations) if own[1] > _UNPADDED]:
        names, shares, is_cut = zip(*sides, strict=True)
        where = "runs out through the mesh's" if any(is_cut) else "lies beyond the survey's"
        sentence = (
            f"A body {where} {in_prose(names)} side{'s' * (len(names) > 1)}, where it keeps "
            f"{max(shares):.0%} of the model's peak."
        )
        remedy = (
            "Its source may lie outside the survey, where the data tell neither its place nor its "
            "size. Add stations there, fit a regional field with a higher `trend`, or give a wider "
            "`mesh`."
        )
        findings.append(Finding(Code.BODY_AT_EDGE, sentence, remedy))
    return findings
