"""Reasons to distrust the parameters of fitted bodies."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfield._types import Floats
from jaxfield.fields._bodies.free_parameters import ENDING_IN_HEIGHT, FreeParameters, Parts
from jaxfield.findings import Code, Finding
from jaxfield.forward import Body
from jaxfield.inverse import Uncertainty

_TWINS = 0.98  # correlation
_LOOSE = 0.3  # of a parameter's scale: the error from which a trade-off matters
_NAMED = 8
_SHARED = 0.2  # of the bodies' field: the error of a trend that cannot be told from it


def _flat(parts: Parts) -> Any:
    return np.hstack([np.ravel(leaf) for leaf in jax.tree.leaves(parts)])


def _scale(body: Body, key: str, stations: Floats) -> Floats:
    """The error beyond which a parameter says nothing. Mostly that is its own size."""
    value, ceiling = np.asarray(body[key], float), stations[2].max()
    width = np.ptp(stations[:2], axis=1).max()
    # What crops out is known well enough if its depth is small against the stations' spacing.
    depth = np.maximum(abs(ceiling - value), width / np.sqrt(stations.shape[1]) / 10)
    scale: Any = abs(value)
    if body.shape == "trend":
        scale = np.inf
    elif key in ("top", "bottom", "reference"):
        scale = depth
    elif key == "heights":
        scale = depth.max()
    elif key in ("x", "easting", "northing", "strike"):
        scale = width / 2
    elif key == "dip":
        scale = 60.0
    elif key == "remanence":
        scale = value[0], 45.0, 90.0 / max(np.cos(np.radians(value[1])), 1e-3)
    elif key in ENDING_IN_HEIGHT:
        is_height = np.arange(value.shape[-1]) >= value.shape[-1] - 1 - (key == "bounds")
        scale = np.where(is_height, depth, width / 2)
    return np.broadcast_to(scale, value.shape)


class Fitted(NamedTuple):
    """Each element of the parameters that were fitted, in the order of the covariance."""

    labels: Any
    values: Floats
    errors: Floats
    scales: Floats
    is_pressed: Any  # against a bound
    crops_out: Any  # a contact's node, which its basin leaves at the ground

    @classmethod
    def of(
        cls, bodies: Mapping[str, Body], errors: Parts, chosen: FreeParameters, stations: Floats
    ) -> "Fitted":
        rows = []
        for path, std in jax.tree.leaves_with_path(errors):
            name, key = (entry.key for entry in path)
            body, upper = bodies[name], chosen.upper[name][key]
            value, scale = np.asarray(body[key]), _scale(body, key, stations)
            is_pressed = (std > 0) & ((value <= chosen.lower[name][key]) | (value >= upper))
            near = 1e-3 * np.ptp(stations[:2], axis=1).max()
            crops_out = abs(value - body["reference"]) < near if key == "heights" else False
            columns = np.broadcast_arrays(value, std, scale, is_pressed, crops_out)
            rows += [
                (f"{name}.{key}" + "".join(f"[{i}]" for i in index), *(c[index] for c in columns))
                for index in np.ndindex(value.shape)
            ]
        return cls(*map(np.array, zip(*rows, strict=True)))


def _listed(words: Any) -> str:
    more = f" and {len(words) - _NAMED} more" * (len(words) > _NAMED)
    return ", ".join(words[:_NAMED]) + more


def parameter_notes(fitted: Fitted, correlation: Floats) -> Iterator[str]:
    """Bounds, errors and trade-offs. Those that do no harm are plain notes."""
    labels, values, errors, scales, is_pressed, crops_out = fitted
    if is_pressed.any():
        sentence = f"At a bound, which the error bars ignore: {_listed(labels[is_pressed])}."
        remedy = "The data ask for more than the bound allows. Check it, and the fixed parameters."
        is_natural = crops_out[is_pressed].all()
        yield sentence if is_natural else Finding(Code.AT_BOUND, sentence, remedy)
    if not (is_known := np.isfinite(errors)).all():
        sentence = f"The data do not determine {_listed(labels[~is_known])}."
        yield Finding(Code.UNDETERMINED, sentence, "Fix one of them.")
    if (is_vague := is_known & (errors > scales)).any():
        shown = zip(labels[is_vague], values[is_vague], errors[is_vague], strict=True)
        listed = _listed([f"{label} = {value:.3g} ± {error:.2g}" for label, value, error in shown])
        remedy = "Fix some parameters at values that are known otherwise."
        yield Finding(Code.UNDETERMINED, f"The data hardly constrain {listed}.", remedy)
    is_loose = is_known & ~is_vague & (errors > _LOOSE * scales)
    twins = np.argwhere(np.triu(abs(correlation) > _TWINS, 1) & np.outer(is_known, is_known))
    for i, j in sorted(twins, key=lambda pair: not is_loose[pair].any())[:3]:
        sentence = f"{labels[i]} and {labels[j]} trade off: correlation {correlation[i, j]:+.3f}."
        remedy = "Only their combination is well known. Fix one of them."
        yield Finding(Code.UNDETERMINED, sentence, remedy) if is_loose[[i, j]].any() else sentence


def trend_findings(
    bodies: Mapping[str, Body],
    known: Uncertainty,
    stations: Floats,
    predicted: Floats,
    sigma: Floats,
    kind: str,
) -> Iterator[Finding]:
    """A steep regional field is no fault. One that the data cannot tell from the bodies' is."""
    trends = {n: b for n, b in bodies.items() if b.shape == "trend" and kind in b}
    if not (names := [n for n in trends if n in known.std]) or len(trends) == len(bodies):
        return
    terms = {
        name: np.c_[
            np.ones(len(sigma)), stations[:2].T - np.asarray(body.get("origin", (0, 0)))[None]
        ]
        for name, body in trends.items()
    }
    regional = sum(terms[name] @ np.asarray(body[kind]) for name, body in trends.items())
    is_trend = _flat(
        {
            n: {k: np.full(v.shape, n in names) for k, v in own.items()}
            for n, own in known.std.items()
        }
    )
    design = np.hstack([terms[name] for name in sorted(names)])
    covariance = np.asarray(known.covariance)[np.ix_(is_trend, is_trend)]
    error = np.sqrt(max(((design @ covariance) * design).sum(1).max(), 0))
    # A direction that the data do not see is scaled so that each part alone has a chi² up to 1.
    unseen = [design @ _flat(change)[is_trend] / sigma for change in known.unconstrained()]
    peak, noise = abs(predicted - regional).max(), np.median(sigma)
    if any(np.linalg.norm(change) > 0.05 for change in unseen):
        evidence = "the data cannot tell one from the other"
    elif peak < 2 * noise < np.ptp(regional) / 2:
        evidence = f"it varies by {np.ptp(regional):.3g}, and their field reaches only {peak:.2g}"
    elif error > max(_SHARED * peak, noise):
        evidence = f"it is unsure by {error:.2g}, and their field reaches {peak:.3g}"
    else:
        return
    yield Finding(
        Code.TREND_TOOK_ANOMALY,
        f"The trend {names[0]!r} may have taken the bodies' anomaly: {evidence}.",
        "Fix the trend or one depth from what is known otherwise, or extend the survey beyond the "
        "anomaly.",
    )
