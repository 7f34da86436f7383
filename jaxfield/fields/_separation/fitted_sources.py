"""Separation by fitting plates or rods, one more at a time, and grouping them by depth."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike, NDArray

from jaxfield import forward
from jaxfield._checks import require_positive
from jaxfield._pytree import record, static
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._stations.layout import station_spacing
from jaxfield.fields._stations.readings import as_readings
from jaxfield.fields._stations.trend import Detrended, trend_basis
from jaxfield.findings import Code, Finding, WithFindings
from jaxfield.inverse import Fit, fit, least_squares, levenberg_marquardt

_STATIONS = 1500  # that are fitted
_PLACES, _LEVELS = 30, 8  # that are tried for each new source
_STEPS = 40


@record
class SourceSeparation(WithFindings):
    """Fitted sources, and their fields by group.

    Attributes:
        regional: The field of the deep sources, and a constant.
        local: The data less that.
        residual: What no source explains.
        ends: `[source, first or second end, easting, northing or upward]`, in metres.
        strengths: Each one's mass in kg, or its moment `(east, north, up)` in A m²; under a
            profile, per metre of strike.
        is_regional: For each source.
        rms: Of the residual.
        converged: Whether that came down to the noise.
        message: How it ended.
        notes: What was found, in sentences. The `findings` are among them.
    """

    regional: Floats
    local: Floats
    residual: Floats
    ends: Floats
    strengths: Floats
    is_regional: NDArray[np.bool_]
    rms: float
    converged: bool = static()
    message: str = static()
    notes: tuple[str, ...] = static(default=())


@record
class _Field:
    """Of thin plates under a profile, or of rods."""

    stations: Any
    direction: Any  # of the main field; None for gravity
    flat: bool = static()

    def __call__(self, sources: dict[str, Any]) -> Array:
        start, end = jnp.moveaxis(sources["ends"], 0, -1)
        spread = (sources["strengths"].T / jnp.linalg.norm(end - start, axis=0)[None]).squeeze()
        spread = spread.reshape(-1 if self.direction is None else (3, -1))
        if self.flat:
            plates = forward.plate_gravity if self.direction is None else forward.plate_magnetic
            values = plates(self.stations[::2], start[::2], end[::2], 1.0, spread)
        else:
            rods = forward.rod_gravity if self.direction is None else forward.rod_magnetic
            values = rods(self.stations, start, end, spread)
        return values if self.direction is None else self.direction @ values


@jax.jit
def _try_each(model: Any, residual: Array, candidates: Array, units: Array) -> tuple[Array, Array]:
    """The best strength of each candidate, and the misfit that is left."""

    def attempt(ends: Array) -> tuple[Array, Array]:
        columns = jax.vmap(lambda unit: model({"ends": ends[None], "strengths": unit[None]}))(units)
        solved = least_squares(columns.T, residual)
        return solved.params, solved.misfit

    return jax.lax.map(attempt, candidates)


def _candidates(stations: Floats, residual: Floats, depths: Floats, flat: bool) -> Floats:
    """Short, tilted sources under the largest residuals, and under stations all over."""
    largest = np.argsort(-abs(residual))[
        np.linspace(0, len(residual) // 20, _PLACES // 3, dtype=int)
    ]
    spread = np.linspace(0, len(residual) - 1, _PLACES - len(largest), dtype=int)
    places = stations[:, np.concatenate([largest, spread])].T * [1, 1, 0] + [
        0,
        0,
        stations[2].min(),
    ]
    ends = np.array([[-0.2, -0.1 * (not flat), -1.05], [0.2, 0.1 * (not flat), -0.95]])
    return (places[:, None, None] + depths[:, None, None] * ends).reshape(-1, 2, 3)


def _elongations(ends: Floats, floor: float) -> Floats:
    return np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / (floor - ends[..., 2].mean(1))


def _with_longest_cut(sources: dict[str, Floats], count: int, floor: float) -> dict[str, Floats]:
    """A source that is long for its depth may bridge two bodies. One goes to each of its ends."""
    ends, strengths = sources["ends"].copy(), sources["strengths"].copy()
    spans, longest = ends[:, 1] - ends[:, 0], _elongations(ends[:count], floor).argmax()
    pieces = ends[longest, 0] + np.outer([0.05, 0.25, 0.75, 0.95], spans[longest])
    ends[[int(longest), count]] = pieces.reshape(2, 2, 3)
    strengths[[int(longest), count]] = strengths[longest] / 2
    return {"ends": ends, "strengths": strengths}


def _dividing_depth(depths: Floats, sizes: Floats) -> float:
    """Where the log depths part best into two groups, weighed by the size of their fields."""
    order = np.argsort(depths)
    levels, weights = np.log(depths[order]), sizes[order]

    def contrast(cut: int) -> float:
        parts = np.s_[:cut], np.s_[cut:]
        upper, lower = (np.average(levels[part], weights=weights[part]) for part in parts)
        return weights[:cut].sum() * weights[cut:].sum() * (lower - upper) ** 2

    cut = max(range(1, len(depths)), key=contrast, default=0)
    return math.exp(levels[cut - 1 : cut + 1].mean()) if cut else math.inf


@workflow(instead="`jaxfield.fields.separate_by_sweeping` or `jaxfield.fields.separate_bodies`")
def separate_by_sources(
    coordinates: Any,
    data: ArrayLike,
    sigma: float | None = None,
    *,
    regional_depth: float | None = None,
    max_sources: int = 8,
    field_direction: tuple[float, float] | None = None,
    callback: Callable[[int, float], None] | None = None,
) -> SourceSeparation:
    """Add thin plates under a profile, or rods under a map, until the data are explained.

    Each addition refits all the sources, to at most 1,500 of the stations. They stand for the
    bodies' fields, and need not be their shapes. This is a workflow: it cannot be traced.

    Args:
        coordinates: As for `separate_trend`, like `data`.
        sigma: The RMS noise. Without it, sources are added while they pay for their parameters.
        regional_depth: In metres below the lowest station; deeper sources are regional. By
            default the depths are parted into two groups.
        max_sources: The most to add.
        field_direction: For a total-field anomaly, the main field's `(inclination, declination)`.
        callback: Called with the number of sources and the RMS residual after each addition.
    """
    given = {"sigma": sigma, "regional_depth": regional_depth, "max_sources": max_sources}
    for name, value in given.items():
        require_positive(name, 1 if value is None else value)
    readings = as_readings(coordinates, np.asarray(data, float), fewest=20)
    everywhere, values = np.asarray(readings.stations), np.asarray(readings.values)
    used = readings.sample(_STATIONS)
    used = used[np.isfinite(values[used])]
    stations, flat = everywhere[:, used], readings.on_profile
    direction = None if field_direction is None else forward.magnetic_vector(1.0, *field_direction)
    scale = float(values[used].std()) or 1.0
    errors = np.full(len(used), scale)
    model = Detrended(_Field(stations, direction, flat), errors, trend_basis(stations, errors, 0))  # type: ignore[arg-type]
    target = residual = (values[used] - values[used].mean()) / scale

    width, floor = np.ptp(stations[:2], axis=1).max(), stations[2].min()
    shallowest = station_spacing(stations) / 2
    lower = np.array([*stations[:2].min(1) - width, floor - width])
    upper = np.array([*stations[:2].max(1) + width, floor - shallowest])
    bounds = [{"ends": np.broadcast_to(side, (max_sources, 2, 3))} for side in (lower, upper)]
    depths = np.geomspace(2 * shallowest, width / 2, _LEVELS)
    units = np.eye(1 if direction is None else 3)
    per_source = 6 + len(units) - flat * (2 + (direction is not None))

    # Every source has its slot from the start, so that one fit compiles for all counts.
    spare = _candidates(stations, residual, depths, flat)[-1]
    sources = {
        "ends": np.tile(spare, (max_sources, 1, 1)),
        "strengths": np.zeros((max_sources, len(units))),
    }
    count, misfit, ending = 0, float(np.mean(residual**2)), "limit"
    goal = 1e-6 if sigma is None else (sigma / scale) ** 2 * (1 + 3 * math.sqrt(2 / len(used)))

    def refit(start: dict[str, Floats]) -> Fit:
        idle, across = (np.arange(max_sources) > count)[:, None], flat & (np.arange(3) == 1)
        fixed = {
            "ends": np.repeat((idle | across)[:, None], 2, 1),
            "strengths": idle | across[: len(units)],
        }
        options: dict[str, Any] = {"fixed": fixed, "max_steps": _STEPS, "tolerance": 1e-4}
        return fit(model, start, target, bounds=bounds, optimizer=levenberg_marquardt(), **options)

    def demerit(result: Fit) -> float:
        """Of two fits that are about as good, the more compact wins."""
        sprawl = _elongations(np.asarray(result.params["ends"])[: count + 1], floor).sum()
        return np.nan_to_num(float(result.misfit), nan=np.inf) * (1 + 4 * sprawl / len(used))

    while count < max_sources and misfit > goal:
        candidates = _candidates(stations, residual, depths, flat)
        strengths, misfits = map(np.asarray, _try_each(model, residual, candidates, units))
        added, best = {name: part.copy() for name, part in sources.items()}, np.nanargmin(misfits)
        added["ends"][count], added["strengths"][count] = candidates[best], strengths[best]
        starts = [added, _with_longest_cut(sources, count, floor)] if count else [added]
        result = min(map(refit, starts), key=demerit)
        # Schwarz's criterion
        if not float(result.misfit) < misfit * len(used) ** (-per_source / len(used)):
            ending = "gain"
            break
        sources = {name: np.array(part) for name, part in result.params.items()}
        count, misfit, residual = (
            count + 1,
            float(result.misfit),
            target - np.asarray(result.predicted),
        )
        if callback:
            callback(count, scale * math.sqrt(misfit))

    def field(chosen: Any, at: Floats) -> Floats:
        masked = sources["strengths"] * chosen[:, None]
        return np.asarray(
            jax.jit(_Field.__call__)(_Field(at, direction, flat), sources | {"strengths": masked})
        )

    below = floor - sources["ends"][:count, :, 2].mean(1)
    sizes = np.array([abs(field(one, stations)).max() for one in np.eye(max_sources)[:count]])
    is_deep = below > (regional_depth or _dividing_depth(below, sizes + 1e-300))
    unexplained = values - field(np.ones(max_sources), everywhere)
    level = np.nanmean(unexplained)
    regional = level + field(np.pad(is_deep, (0, max_sources - count)), everywhere)
    rms, converged = (
        float(np.nanstd(unexplained)),
        misfit <= goal or (ending == "gain" and sigma is None),
    )
    message = f"{count} source(s), {is_deep.sum()} of them regional, leave an RMS of {rms:.3g}."
    notes = [message]
    if not converged:
        remedy = (
            "Allow more sources." if ending == "limit" else "More do not help: is sigma too small?"
        )
        message += f" That is above the noise. {remedy}"
        sentence = "The sources do not explain the data down to the noise."
        notes.append(Finding(Code.NOT_CONVERGED, sentence, remedy))
    if not is_deep.any() or is_deep.all():
        sentence = (
            f"{'Every' if is_deep.any() else 'No'} source is regional, so nothing is separated."
        )
        remedy = "Look at the sources' depths, and choose `regional_depth` or more sources."
        notes.append(Finding(Code.UNDETERMINED, sentence, remedy))
    return SourceSeparation(
        regional=np.asarray(readings.shaped(regional)),
        local=np.asarray(readings.shaped(values - regional)),
        residual=np.asarray(readings.shaped(unexplained - level)),
        ends=sources["ends"][:count],
        strengths=sources["strengths"][:count, 0 if direction is None else slice(3)],
        is_regional=is_deep,
        rms=rms,
        converged=bool(converged),
        message=message,
        notes=tuple(notes),
    )
