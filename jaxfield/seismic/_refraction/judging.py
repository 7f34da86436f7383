"""Reasons to distrust layers that were fitted to first breaks."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxfield._constants import MAD_TO_SIGMA
from jaxfield._types import Floats
from jaxfield.findings import Code, Finding
from jaxfield.seismic._judging import OfRocks, implausible

if TYPE_CHECKING:
    from jaxfield.seismic._refraction.inversion import Refraction

_FEWEST = 3  # picks, to give a velocity
_ALIKE = 1.05  # the ratio of two velocities, up to which they are one layer's
_PINCHED = 0.05  # of a layer's greatest thickness
_POOR = 2.0  # chi²/N
_CHANCE = 4.5  # standard deviations
_STRAY = 5.0  # errors, by which an outlier misses its neighbours
_CORRELATED = 0.35
_SMALL = 0.7  # of the errors: a pattern below that changes nothing
_NAMED = 4


class Picks(NamedTuple):
    """Those that were fitted, by shot and then along the line."""

    index: Any  # in the flattened input
    shot: Any
    source_x: Floats
    receiver_x: Floats
    layer: Any
    residual: Floats
    sigma: Floats

    @classmethod
    def of(cls, table: Floats, found: "Refraction") -> "Picks":
        """The table's rows are the source's x and height, the receiver's, the time and sigma."""
        shots = np.unique(table[:2], axis=1, return_inverse=True)[1].ravel()
        order = np.lexsort([table[2], shots])
        order = order[np.isfinite(table[4, order]) & (table[0] != table[2])[order]]
        residual = table[4] - found.predicted.ravel()
        columns = shots, table[0], table[2], found.layer.ravel(), residual, table[5]
        return cls(order, *(column[order] for column in columns))


def layer_findings(found: "Refraction") -> Iterator[Finding]:
    """What the layers show by themselves."""
    if not found.converged:
        remedy = "Try fewer `layers`, or a smaller `slope`."
        yield Finding(Code.NOT_CONVERGED, "The fit has not converged.", remedy)
    count = len(found.velocities)
    speeds = np.broadcast_to(np.reshape(found.velocities, (count, -1)), (count, len(found.x)))
    remedy = "Check the units of the times and the positions, and the shots' time zero."
    for number, speed in enumerate(speeds, 1):
        yield from implausible(f"The velocity of layer {number}", speed, OfRocks.VELOCITY, remedy)
    thicknesses = -np.diff(np.vstack([found.ground, found.interfaces]), axis=0)
    for number, thickness in enumerate(thicknesses, 1):
        above, below = speeds[number - 1 : number + 1]
        if (ratios := below / above).min() < _ALIKE:
            k = ratios.argmin()
            where = f" at x = {found.x[k]:,.0f} m" * bool(np.ptp(ratios))
            yield Finding(
                Code.LAYERS_CROSS if ratios[k] <= 1 else Code.UNDETERMINED,
                f"Layer {number + 1} has {below[k]:,.0f} m/s under {above[k]:,.0f} m/s{where}. "
                "Only a clearly faster layer gives first arrivals, so its top is a guess there.",
                "Give fewer `layers`.",
            )
        if thickness.min() < _PINCHED * thickness.max():
            yield Finding(
                Code.LAYERS_CROSS,
                f"Layer {number} pinches out: it is {thickness.min():.2g} m thick at x = "
                f"{found.x[thickness.argmin()]:,.0f} m, and up to {thickness.max():.3g} m "
                "elsewhere. Layers cannot end in this model, so the depths there are rough.",
                "Check the picks and the shots' time zero there, or give fewer `layers`.",
            )


def _coverage(found: "Refraction", picks: Picks) -> Iterator[Finding]:
    # Beyond the geophones lie only the shots off the ends, under which little is ever known.
    step = found.x[1] - found.x[0]
    ends = picks.receiver_x.min() - step / 2, picks.receiver_x.max() + step / 2
    is_under = (found.x >= ends[0]) & (found.x <= ends[1])
    for layer in range(len(found.velocities)):
        offsets = (picks.receiver_x - picks.source_x)[picks.layer == layer]
        if len(offsets) < _FEWEST:
            yield Finding(
                Code.UNDETERMINED,
                f"Hardly a pick runs in layer {layer + 1}, so its velocity is a guess, and so are "
                "the depths that rest on it.",
                "Give fewer `layers`." if layer else "Add picks from near the shots.",
            )
        elif layer and min((offsets > 0).sum(), (offsets < 0).sum()) < _FEWEST:
            yield Finding(
                Code.UNDETERMINED,
                f"Layer {layer + 1} is shot from one side only, so its velocity trades off against "
                "its dip.",
                "Add a shot from the other end of the line.",
            )
        elif layer and (unseen := 1 - found.is_seen[layer - 1, is_under].mean()) > 0.5:
            yield Finding(
                Code.UNDETERMINED,
                f"No ray meets the top of layer {layer + 1} under {unseen:.0%} of the geophones' "
                "spread, where its depth is extrapolated.",
                "Use it only where it is marked as seen, or add shots at longer offsets.",
            )


def _scatter(values: Floats) -> float:
    return MAD_TO_SIGMA * float(np.median(abs(values))) if len(values) else 0.0


def _strays(picks: Picks) -> Any:
    """Which disagree with the model, and with the nearest picks of their shot too."""
    scaled = picks.residual / picks.sigma
    apart = np.zeros(len(scaled))
    for rows in np.split(np.arange(len(scaled)), np.flatnonzero(np.diff(picks.shot)) + 1):
        if len(rows) >= 5:
            starts = (np.arange(len(rows)) - 2).clip(0, len(rows) - 5)
            apart[rows] = scaled[rows] - np.median(scaled[rows[starts[:, None] + np.arange(5)]], 1)
    noise = _scatter(np.diff(scaled)[np.diff(picks.shot) == 0]) / np.sqrt(2)
    return np.minimum(abs(apart), abs(scaled)) > _STRAY * max(noise, 1)


def _outliers(picks: Picks, is_stray: Any) -> Finding:
    worst = np.flatnonzero(is_stray)[np.argsort(-abs(picks.residual / picks.sigma)[is_stray])]
    named = ", ".join(
        f"{1e3 * picks.residual[k]:+.1f} ms from the shot at {picks.source_x[k]:g} m to "
        f"{picks.receiver_x[k]:g} m"
        for k in worst[:_NAMED]
    )
    return Finding(
        Code.OUTLIERS,
        f"{len(worst):,} pick(s) disagree with their neighbours: {named}"
        + (", and more." if len(worst) > _NAMED else "."),
        'Look at their traces, or hold them back with `loss="huber"`.',
        tuple(picks.index[worst].tolist()),
    )


def _patterns(picks: Picks) -> Iterator[Finding]:
    """A shot that is early or late as a whole, and runs of one sign along the others."""
    scaled = picks.residual / picks.sigma
    _, first, shot, counts = np.unique(picks.shot, True, True, True)
    means, is_pair = np.bincount(shot, scaled) / counts, np.diff(shot) == 0
    if not is_pair.any():
        return
    within = scaled - means[shot]
    noise = np.sqrt((within**2).sum() / is_pair.sum())
    k = int(np.argmax(abs(means) * np.sqrt(counts)))
    # Where all shots are off alike, the layers are at fault, and not one trigger.
    others = np.sqrt(np.mean(np.delete(means, k) ** 2)) if len(means) > 1 else 0
    if abs(means[k]) > max(_CHANCE * noise / np.sqrt(counts[k]), _SMALL, 2 * others):
        delay = 1e3 * picks.residual[shot == k].mean()
        yield Finding(
            Code.RESIDUALS_NOT_NOISE,
            f"The picks of the shot at {picks.source_x[first[k]]:g} m are {abs(delay):.2g} ms "
            f"{'later' if delay > 0 else 'earlier'} than the layers predict, on average.",
            "Check that shot's time zero, position and depth.",
            tuple(np.sort(picks.index[shot == k]).tolist()),
        )
        is_pair &= shot[1:] != k
        scaled = np.where(shot == k, 0, scaled)
    power = np.sum(scaled**2) / max(int(np.count_nonzero(scaled)), 1)
    if is_pair.any() and power > _SMALL**2:
        alike = np.mean((scaled[1:] * scaled[:-1])[is_pair]) / power
        if alike > max(_CORRELATED, _CHANCE / np.sqrt(is_pair.sum())):
            yield Finding(
                Code.RESIDUALS_NOT_NOISE,
                f"The residuals are not noise: those of neighbouring geophones correlate by "
                f"{alike:.2f}. The ground is not these few uniform layers, or some shots are late.",
                "Try more `layers`, `lateral` or a larger `slope`, and check the shots' time zero.",
            )


def pick_findings(found: "Refraction", picks: Picks, is_robust: bool) -> Iterator[Finding]:
    """What the rays and the residuals show."""
    yield from _coverage(found, picks)
    is_stray = _strays(picks)
    kept = Picks(*(column[~is_stray] for column in picks))
    misfit = np.mean((kept.residual / kept.sigma) ** 2) if is_robust else found.misfit
    if found.converged and misfit > _POOR:
        yield Finding(
            Code.POOR_FIT,
            f"The picks are missed by {np.sqrt(misfit):.1f} times their errors.",
            'Try more `layers`, `lateral` or `loss="huber"`, and check `sigma`.',
        )
    if is_stray.any() and not is_robust:
        yield _outliers(picks, is_stray)
    yield from _patterns(kept)
