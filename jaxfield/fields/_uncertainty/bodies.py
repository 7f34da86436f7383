"""The bodies of a compact model, and how their masses or moments and depths vary among draws.

A smooth body has no edge: by where it is cut, it holds from half to thrice the true mass. So the
values come from a compact model of the same data, and only their scatter from the draws.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from jaxfield._checks import in_prose
from jaxfield._types import Floats
from jaxfield.fields._uncertainty.records import BodyEstimate, Interval, quantiles
from jaxfield.findings import Code, Finding
from jaxfield.forward import Mesh

_CORE = 0.15  # of the model's peak: connected cells above it make one body
_BULK, _SPIKE = 0.98, 2.0  # a share of the anomaly, and how far a peak may exceed what gives it
_SADDLE = 0.6  # of a peak: where the way to a higher one sinks below it, they are two bodies
_RUNG = 0.85  # between the levels at which that is tested
_FRINGE = 0.1  # of the smooth model's peak in a body, down to which cells are summed
_REACH = 2.4  # how deep they are summed, in depths of the body's centre
_LEAST_RESOLVED = 0.1
CLEAR = 0.4  # of `resolved`, below which figures fade a cell
_MOST_BODIES = 12
_SLIGHT = 0.03  # of the strongest body's anomaly
_ENDS = 0.05, 0.95


class Measure(NamedTuple):
    """What a property sums to."""

    unit: str
    factor: float  # from the property times a volume


def _below_ground(mesh: Mesh) -> Floats:
    ground = mesh.upward[len(mesh.active) - mesh.active[::-1].argmax(0)]
    return ground - mesh.centres[2][:, None, None]


def _peak(sizes: Floats, costs: Floats) -> float:
    """A compact model fits one bad reading with one extreme cell, which must not hide the rest."""
    if not (effects := sizes * costs).any():
        return 0.0
    order = np.argsort(sizes)
    bulk = sizes[order[np.searchsorted(effects[order].cumsum(), _BULK * effects.sum())]]
    return float(min(sizes.max(), _SPIKE * bulk))


def _nearest(labels: Any) -> Any:
    places = ndimage.distance_transform_edt(
        labels == 0, return_distances=False, return_indices=True
    )
    return labels[tuple(places)]


def _highs(values: Floats, least: float) -> Any:
    """A label from 1 for each group of cells above `least`, parted at deep saddles; else 0."""
    crests, level = np.zeros(values.shape, int), values.max()
    while level > least:
        level = max(_RUNG * level, least)
        groups, count = ndimage.label(values > level)
        is_new = np.zeros(count + 1, bool)
        is_new[groups[values > (level / _SADDLE if level > least else least)]] = True
        is_new[groups[crests > 0]] = False
        crests = np.where(is_new[groups], crests.max() + is_new.cumsum()[groups], crests)
    return np.where(values > least, _nearest(crests), 0)


def body_cells(
    mesh: Mesh, compact: Floats, smooth: Floats, resolved: Floats, costs: Floats
) -> Iterator[Any]:
    """Each body's cells: its own, and those that a smooth model spreads it over.

    The models are changes from the reference. `costs` are the stabilizer's weights.
    """
    is_seen, depths = resolved >= _LEAST_RESOLVED, _below_ground(mesh)
    least = _CORE * _peak(abs(compact[is_seen]), costs[is_seen])
    if not least:
        return
    highs, lows = _highs(compact, least), _highs(-compact, least)
    count, more = highs.max(), lows.max()
    cores = np.where(lows > 0, lows + count, highs).ravel()
    # The weights follow the cells' effect on the data, so a small shallow body can count too.
    effects = np.bincount(cores, (is_seen * abs(compact) * costs).ravel(), count + more + 1)[1:]
    kept = 1 + np.flatnonzero(effects > _SLIGHT * effects.max())
    cores = np.where(np.isin(cores, kept), cores, 0).reshape(mesh.shape)
    owners = np.where(mesh.active, _nearest(cores), 0)
    for label in kept[np.argsort(-effects[kept - 1])[:_MOST_BODIES]]:
        core, sign = cores == label, 1 if label <= count else -1
        centre = np.average(depths[core], weights=abs(compact[core]) * mesh.volumes[core])
        fringe = (sign * smooth > _FRINGE * abs(smooth[core]).max()) & (depths <= _REACH * centre)
        parts = ndimage.label(core | fringe & (owners == label))[0]
        yield np.isin(parts, np.unique(parts[core]))


def _interval(value: float, drawn: Floats) -> Interval:
    """About the draws' own mean, which a bound shifts: it lets the host vary to one side only."""
    low, high = value + quantiles(drawn - drawn.mean(), _ENDS)
    return Interval(float(value), float(low), float(high))


def body_estimate(
    mesh: Mesh, cells: Any, change: Floats, draws: Floats, resolved: Floats, measure: Measure
) -> BodyEstimate:
    """`change` is `[cell]` or `[axis, cell]` for these cells alone; `draws` have an axis more."""
    if change.ndim > 1:  # vectors count along the body's summed moment
        whole = change @ mesh.volumes[cells]
        change, draws = (whole / np.linalg.norm(whole) @ own for own in (change, draws))
    sizes, depths = measure.factor * mesh.volumes[cells], _below_ground(mesh)[cells]
    amount, (k, j, i) = change @ sizes, np.nonzero(cells)
    shares = np.maximum(change * np.sign(amount), 0) * sizes
    depth, thickness, clarity = (
        float(np.average(values, weights=shares))
        for values in (depths, np.diff(mesh.upward)[k], resolved[cells])
    )
    # A faint, wide root would draw the centre of mass away from the body on the map.
    easting, northing = (
        float(np.average(places, weights=shares * change**2))
        for places in (mesh.centres[0][i], mesh.centres[1][j])
    )
    # To first order, since a draw in which the body all but vanishes would put it anywhere.
    shifts = draws @ (sizes * (depths - depth)) / amount
    drawn = _interval(depth, shifts)
    # No draw tells where a body lies within a layer.
    low, high = (depth + (share - 0.5) * thickness for share in _ENDS)
    centre = drawn._replace(low=max(min(drawn.low, low), 0.0), high=max(drawn.high, high))
    amounts = _interval(amount, draws @ sizes)
    return BodyEstimate(easting, northing, amounts, measure.unit, centre, clarity, cells)


def _named(bodies: Sequence[BodyEstimate]) -> str:
    places = in_prose([f"({body.easting:.0f}, {body.northing:.0f})" for body in bodies])
    return f"The body at {places} is" if len(bodies) == 1 else f"The bodies at {places} are"


def body_findings(mesh: Mesh, bodies: Sequence[BodyEstimate]) -> list[Finding]:
    """`UNDETERMINED`, for those that the data do not bound, or do not need."""
    floor, findings = mesh.active.any((1, 2)).argmax(), []
    if loose := [body for body in bodies if body.resolved < CLEAR or body.cells[floor].any()]:
        sentence = (
            f"{_named(loose)} mostly in unresolved cells, or cut by the mesh's floor. There the "
            "mesh and the regularization set sizes and depths, beyond the intervals."
        )
        remedy = "Do not quote those. If they stand for a regional field, fit a higher `trend`."
        findings.append(Finding(Code.UNDETERMINED, sentence, remedy))
    if faint := [body for body in bodies if body.amount.low < 0 < body.amount.high]:
        sentence = f"{_named(faint)} not clear of the noise: the interval holds zero."
        findings.append(Finding(Code.UNDETERMINED, sentence, "Do not take those as real."))
    return findings
