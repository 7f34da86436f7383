"""Velocities and depths from first breaks."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield import inverse
from jaxfield._checks import require_finite, require_level, require_positive
from jaxfield._operator import Count, checked, mixing
from jaxfield._pytree import record
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.findings import Finding
from jaxfield.forward._rays.refraction import arrivals, earliest, time_terms
from jaxfield.seismic._refraction.branches import by_distance, straight_branches
from jaxfield.seismic._refraction.judging import Picks, layer_findings, pick_findings

_MOST_NODES = 150
_VELOCITY_CHANGE = 0.3  # expected over the whole line, where it may vary


class _Layers(NamedTuple):
    x: Floats
    ground: Floats
    interfaces: Floats
    velocities: Floats
    is_seen: Any
    predicted: Floats
    layer: Any
    rms: float
    misfit: float
    converged: bool


class Refraction(_Layers):
    """Layers under a line, as `jaxfield.forward.refraction_times` takes them.

    Attributes:
        x: The nodes.
        ground: Its heights there, from the stations'.
        interfaces: Heights, `[interface, node]`.
        velocities: `[layer]` in m/s, or with `lateral` `[layer, node]`.
        is_seen: `[interface, node]`: whether rays meet it nearby. Elsewhere it is extrapolated.
        predicted: Per pick, in seconds.
        layer: Per pick, the layer that its wave runs in; 0 is the direct wave.
        rms: Of the picks less the predicted times.
        misfit: chi²/N.
        converged: Whether the objective has stopped falling.
    """

    # Beside the tuple, whose length scripts rely on and which does not hold the picks
    _of_picks: tuple[Finding, ...] = ()

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Reasons to distrust the layers, each with a `code`."""
        return (*layer_findings(self), *self._of_picks)


@record
class _Line:
    stations: Any  # [x or upward, station]
    pairs: Any  # [source or receiver, pick]
    x: Any
    ground: Any

    def interfaces(self, params: dict[str, Array]) -> Array:
        return self.ground[None] - jnp.exp(params["thickness"]).cumsum(0)

    @mixing
    def waves(self, params: dict[str, Array]) -> tuple[Array, Any]:
        slowness = jnp.exp(-params["velocity"]) * jnp.ones_like(self.x)
        terms = time_terms(self.stations, self.x, self.interfaces(params), slowness)
        first, second = ([part[..., which] for part in terms] for which in self.pairs)
        sources, receivers = (self.stations[:, which] for which in self.pairs)
        return arrivals(sources, receivers, first, second, self.x, slowness[0]), (
            first[1],
            second[1],
        )

    def __call__(self, params: dict[str, Array]) -> Array:
        return earliest(self.waves(params)[0])


@record
class _Prior:
    start: dict[str, Any]
    x: Any
    slope: Any

    def __call__(self, params: dict[str, Array]) -> Array:
        steps = jnp.diff(self.x)[None]
        total = ((jnp.diff(jnp.exp(params["thickness"])) / (self.slope * steps)) ** 2).sum()
        # Weakly, so that a layer which no ray sees stays where it began.
        total += sum(((params[name] - self.start[name]) ** 2).mean() for name in params)
        if params["velocity"].shape[1] > 1:
            total += (
                jnp.diff(params["velocity"]) ** 2 * steps.sum() / steps
            ).sum() / _VELOCITY_CHANGE**2
        return total


def _flat_layers(
    distance: Floats, times: Floats, layers: int, width: float
) -> tuple[Floats, Floats]:
    """Velocities and thicknesses from the intercepts of the median travel-time curve."""
    bins = [rows for rows in by_distance(distance, width) if np.median(distance[rows]) > 0]
    x, t = (np.array([0, *(np.median(v[rows]) for rows in bins)]) for v in (distance, times))
    fits = [lines for _, lines in straight_branches(x, t, layers) if len(lines) == layers]
    if not fits:
        raise ValueError(
            f"The picks do not show {layers} branches, each faster than the one before. Give fewer "
            "layers, or picks at more offsets."
        )
    slowness = np.array([line.slowness for line in fits[0]])
    thickness: list[float] = []
    for layer, line in enumerate(fits[0][1:], 1):
        delays = 2 * np.sqrt(slowness[:layer] ** 2 - line.slowness**2)
        thickness.append(max((line.intercept - delays[:-1] @ thickness) / delays[-1], width / 4))
    return 1 / slowness, np.array(thickness)


@workflow(instead="`jaxfield.inverse.solve` with `jaxfield.forward.refraction_times`")
@checked
def invert_refraction(
    sources: Any,
    receivers: Any,
    times: Any,
    sigma: Any = 1e-3,
    *,
    layers: Count = 2,
    slope: float = 0.15,
    lateral: bool = False,
    loss: str = "l2",
) -> Refraction:
    """The layers whose first arrivals fit the picks, from flat layers that fit them roughly.

    Args:
        sources: `(x, upward)` in metres, per pick.
        receivers: Likewise.
        times: In seconds. NaN leaves a pick out.
        sigma: The picks' standard errors.
        layers: With the half-space.
        slope: The expected change of a layer's thickness per metre. Less is smoother.
        lateral: Let velocities vary smoothly along the line.
        loss: `"huber"` holds back wrong picks.
    """
    require_level("slope", slope)
    require_positive("sigma", sigma)
    parts = np.broadcast_arrays(*sources, *receivers, times, sigma)
    table = np.array([part.ravel() for part in parts], float)
    require_finite("The positions", table[:4])
    is_picked = np.isfinite(table[4])
    distance, picked = abs(table[2] - table[0])[is_picked], table[4, is_picked]
    if len(table) != 6 or layers < 2 or np.count_nonzero(distance) < 3 * layers:
        raise ValueError("Give two layers or more, and three picks per layer away from the shot.")
    if not 20 < (speed := distance.sum() / picked.sum()) < 12_000:
        raise ValueError(f"The picks give about {speed:.3g} m/s. Give seconds and metres.")
    stations, pairs = np.unique(np.hstack([table[:2], table[2:4]]), axis=1, return_inverse=True)
    geophones = np.unique(table[2])
    width = max(
        np.median(np.diff(geophones)) if len(geophones) > 1 else 0,
        np.ptp(stations[0]) / _MOST_NODES,
    )
    x = np.linspace(stations[0, 0], stations[0, -1], round(np.ptp(stations[0]) / width) + 1)
    # The lowest station nearby, so that buried shots stay in the top layer
    ground = np.interp(x, *stations)
    np.minimum.at(
        ground, np.rint((stations[0] - x[0]) / (x[1] - x[0])).astype(int), stations[1] + 0.1 * width
    )
    line = _Line(stations, pairs.reshape(2, -1), x, ground)

    velocity, thickness = _flat_layers(distance, picked, layers, width)
    start = {
        "thickness": np.log(np.outer(thickness, np.ones(len(x)))),
        "velocity": np.log(np.outer(velocity, np.ones(len(x) if lateral else 1))),
    }
    errors = np.where(is_picked, table[5], np.inf)
    problem = inverse.Problem(
        line, start, table[4], errors, stabilizer=_Prior(start, x, slope), has_corners=True
    )
    fit = inverse.solve(
        problem, 1 / is_picked.sum(), optimizer=inverse.levenberg_marquardt(), loss=loss
    )
    waves, meetings = jax.device_get(jax.jit(_Line.waves)(line, fit.params))
    layer, is_seen = waves.argmin(0), np.zeros((layers - 1, len(x)), bool)
    for refractor, row in enumerate(is_seen):
        rays, side = (
            np.flatnonzero(is_picked & (layer == refractor + 1)),
            (table[2] < table[0]).astype(int),
        )
        for places in (
            meetings[0][refractor, side[rays], rays],
            meetings[1][refractor, 1 - side[rays], rays],
        ):
            row |= (abs(x[:, None] - np.unique(places)) <= width).any(1)
    velocities = np.exp(np.asarray(fit.params["velocity"]))
    found = Refraction(
        x,
        ground,
        np.asarray(line.interfaces(fit.params)),
        velocities if lateral else velocities[:, 0],
        is_seen,
        waves.min(0).reshape(parts[0].shape),
        layer.reshape(parts[0].shape),
        float(np.sqrt(np.mean((picked - waves.min(0)[is_picked]) ** 2))),
        float(fit.misfit),
        bool(fit.converged),
    )
    judged = pick_findings(found, Picks.of(table, found), is_robust=loss != "l2")
    found._of_picks = tuple(judged)
    return found
