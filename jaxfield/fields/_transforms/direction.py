"""The direction of magnetization that a magnetic grid shows, and how far it can be trusted."""

import dataclasses
import math
from typing import Any

import numpy as np
from scipy.ndimage import (
    binary_erosion,
    binary_fill_holes,
    distance_transform_edt,
    gaussian_filter,
    label,
    sum_labels,
)

from jaxfield._checks import require_static, warn
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._grids.extension import prepare
from jaxfield.fields._grids.grid import Grid, as_grid
from jaxfield.fields._grids.north import North, on_grid_north
from jaxfield.fields._transforms.positive_layer import PositiveLayer
from jaxfield.fields._transforms.spectrum import ring_spectrum
from jaxfield.findings import Code, Finding, WithFindings
from jaxfield.forward import magnetic_vector

_FEWEST, _MOST = 16, 100  # nodes along an axis; and along the side of a square of like area
_DEPTH = 0.7  # of the spectrum's depth, which lies below the top of a wide body
_FAINT = 0.3  # the fitted field's RMS over the noise's
_LINEAR = 0.05  # the power of the slopes along the strike over that across it
_UNEXPLAINED = 0.08  # the RMS left beyond the noise, over the anomaly's
_INSIDE = 0.6  # of the layer's moment, which must lie under the data
_SEPARATE = 0.1, 0.25  # of the peak of the squared slope: levels at which anomalies may part
_ANOMALIES = 4  # that are fitted alone
_OTHER_DEPTHS = 0.7, 1.2  # as shares of the layer's
_STEADY, _APART = 15.0, 20.0  # degrees


@dataclasses.dataclass(frozen=True)
class MagnetizationEstimate(WithFindings):
    """One direction of magnetization, induced plus remanent, for all the sources under a grid.

    Attributes:
        inclination: In degrees, positive down.
        declination: In degrees from -180 to 180, east of the same north as the main field's.
        spread: The largest angle in degrees between this direction and those of other fits: to
            alternate nodes with the layer at other depths, and to each separate anomaly alone.
            It is no confidence limit.
        unexplained: The RMS that the fit leaves beyond the noise, as a share of the anomaly's.
        determined: Whether the data tell the direction. If not, its `findings` and a warning say
            why, and the angles must not be relied on.
        notes: The choices that were made, as sentences, and the findings.
    """

    inclination: float
    declination: float
    spread: float
    unexplained: float
    determined: bool
    notes: tuple[str, ...]

    @property
    def direction(self) -> tuple[float, float]:
        """`(inclination, declination)`, for the `magnetization_direction` of `reduce_to_pole`."""
        return self.inclination, self.declination


def _coarsened(grid: Grid) -> Grid:
    """Means of blocks of nodes, within the rows and columns that hold data."""
    values = np.asarray(grid.values, float)
    rows, columns = np.nonzero(np.isfinite(values))
    values = values[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    if min(values.shape) < _FEWEST or len(rows) < _FEWEST**2:
        raise ValueError(
            f"A direction of magnetization needs {_FEWEST} × {_FEWEST} nodes with data or more, "
            f"and the grid has {len(rows)} within {values.shape[1]} × {values.shape[0]}. Take a "
            "larger part, or grid more finely."
        )
    block = min(math.ceil(math.sqrt(values.size) / _MOST), min(values.shape) // _FEWEST)
    north, east = (n // block for n in values.shape)
    blocks = values[: north * block, : east * block].reshape(north, block, east, block)
    counts = np.isfinite(blocks).sum((1, 3))
    means = np.nansum(blocks, (1, 3)) / np.where(2 * counts >= block**2, counts, np.nan)
    if np.isfinite(means).sum() < _FEWEST**2 / 2:
        raise ValueError("The grid is nearly all blank. Take a part with data, or grid it anew.")
    return Grid(means, np.asarray(grid.steps, float) * block, bool(np.isnan(means).any()))


def _slopes(anomaly: Floats, known: Any, steps: Floats) -> Floats:
    """`[northing or easting, ...]`, smoothed against the noise, and zero near edges and blanks."""
    slopes = np.stack(np.gradient(gaussian_filter(anomaly, 1.5), *steps))
    inner = binary_erosion(known, iterations=3)
    inner = inner if inner.sum() > known.sum() / 4 else known
    return (slopes - slopes[:, inner].mean(1)[:, None, None]) * inner


def _separate_anomalies(values: Floats, slopes: Floats, width: Floats) -> list[Floats]:
    """For each of the strongest anomalies, the grid with blanks where another one is nearer."""
    energy = gaussian_filter((slopes**2).sum(0), width)
    found = (label(energy > level * energy.max()) for level in _SEPARATE)
    labels, count = max(found, key=lambda each: each[1])
    if count < 2:
        return []
    nearest = distance_transform_edt(labels == 0, return_distances=False, return_indices=True)
    owners = labels[tuple(nearest)]
    strongest = 1 + np.argsort(-sum_labels(energy, labels, np.arange(1, count + 1)))[:_ANOMALIES]
    parts = [np.where(owners == number, values, np.nan) for number in strongest]
    return [part for part in parts if np.isfinite(part).sum() >= _FEWEST**2]


def _alternate_nodes(values: Floats) -> list[Floats]:
    """Two halves of the data, with the same anomaly and different noise."""
    is_odd = np.indices(values.shape).sum(0) % 2 == 1
    halves = [np.where(side, values, np.nan) for side in (is_odd, ~is_odd)]
    return [half if np.isfinite(half).sum() > _FEWEST else values for half in halves]


def _largest_angle(direction: Floats, layers: list[PositiveLayer]) -> float:
    cosines = [layer.fit().direction @ direction for layer in layers]
    return math.degrees(math.acos(np.clip(min(cosines, default=1.0), -1, 1)))


def _doubt(
    strength: float, slopes: Floats, inside: float, unexplained: float, apart: float, spread: float
) -> tuple[str, str] | None:
    """What is wrong, and the remedy."""
    along, across = np.linalg.eigvalsh(np.tensordot(slopes, slopes, ((1, 2), (1, 2))))
    remedy = "Cut the grid to one whole anomaly."
    if strength < _FAINT:
        return "no anomaly stands clear of the noise.", "Cut the grid to a stronger one."
    if along < _LINEAR * across:
        return (
            "the anomaly hardly changes along its strike, and magnetization along a strike has no "
            "field.",
            "Take in the ends of the body.",
        )
    if apart > _APART:
        return f"single anomalies give directions up to {apart:.0f}° away.", remedy
    if inside < _INSIDE:
        return f"{1 - inside:.0%} of the sources lie at the edge or under blanks.", remedy
    if unexplained > _UNEXPLAINED:
        return (
            f"one direction leaves {unexplained:.0%} of the anomaly unexplained, as bodies of "
            f"different directions do.",
            remedy,
        )
    if spread > _STEADY:
        return f"it moves by {spread:.0f}° with the noise and the depth of the layer.", remedy
    return None


@workflow()
def estimate_magnetization(
    grid: Any, spacing: Any, inclination: float, declination: float, *, north: North = None
) -> MagnetizationEstimate:
    """The direction of magnetization of the sources of a total-field anomaly.

    It is the direction in which a layer of dipoles, none of them negative, fits the grid together
    with a plane. The sources must share that direction and be more magnetic than their host: a
    less magnetic body looks reversed. It warns where the data cannot tell, as over noise, a long
    dyke, or bodies of different directions.

    Args:
        grid: The total-field anomaly on a level grid, `[northing, easting]`, in any unit. NaN marks
            blanks. Above 10,000 nodes, blocks of them are averaged.
        spacing: In metres: one, or `(northing, easting)`. `None` takes an xarray grid's own.
        inclination: Of the main field, in degrees, positive down.
        declination: Of the main field, in degrees east of the north that `north` names.
        north: `"true"` or `"grid"`, as for `reduce_to_pole`. It holds for the result too.

    Returns:
        The direction in degrees, how well it is determined, and notes.

    Raises:
        ValueError: For a profile, a grid of under 16 × 16 nodes, or one that is a plane.
    """
    given = as_grid(grid, spacing)
    require_static("grid", given.values, "sets the layer's depth")
    if given.values.ndim != 2:
        raise ValueError(
            "A profile cannot tell the direction of magnetization, since its part along the strike "
            "has no field. Give a grid."
        )
    if np.ndim(inclination) or np.ndim(declination):
        raise ValueError("inclination and declination must be one number each.")
    turned = on_grid_north(grid, north, declination, None)[0]
    field = np.asarray(magnetic_vector(1.0, inclination, turned), float)
    coarse = _coarsened(given)
    ready, steps = prepare(coarse), coarse.steps
    anomaly, known = np.asarray(ready.anomaly), np.asarray(ready.known)
    scale = abs(anomaly).max()
    if scale <= max(1e-8, 4 * np.finfo(given.values.dtype).eps) * np.nanmax(abs(coarse.values)):
        raise ValueError("The grid is a plane: it holds no anomaly whose direction could be found.")
    spectrum = ring_spectrum(ready, steps)
    noise, values = float(spectrum.noise) / scale, np.where(known, anomaly / scale, np.nan)
    depth = float(np.fmax(_DEPTH * float(spectrum.depth), steps.max()))
    depth = min(depth, float(min(steps * values.shape)) / 4)

    def layer_under(part: Floats, deeper: float = 1.0) -> PositiveLayer:
        return PositiveLayer(part, steps, field, deeper * depth, noise)

    layer = layer_under(values)
    fit, slopes = layer.fit(), _slopes(anomaly / scale, known, steps)
    variants = list(map(layer_under, _alternate_nodes(values), _OTHER_DEPTHS))
    singles = list(map(layer_under, _separate_anomalies(values, slopes, depth / steps)))
    spread, apart = (_largest_angle(fit.direction, layers) for layers in (variants, singles))
    unexplained = math.sqrt(max(float(fit.residual.var()) - noise**2, 0) / layer.data.var())
    strength = float((layer.data - fit.residual).std()) / noise if spectrum.depth > 0 else 0
    covered = np.nonzero(binary_erosion(binary_fill_holes(known), iterations=2))
    inside = float(fit.moments[covered].sum() / (fit.moments.sum() or 1))

    notes = [f"The direction is that of a layer of positive dipoles {depth:.4g} m below the grid."]
    if steps[0] > 1.5 * given.steps[0]:
        notes.append(f"For it, the nodes were averaged in blocks of {steps.max():,.4g} m.")
    if doubt := _doubt(strength, slopes, inside, unexplained, apart, spread):
        sentence = f"The direction of magnetization is not determined: {doubt[0]}"
        notes.append(Finding(Code.UNDETERMINED, sentence, doubt[1]))
        warn(notes[-1])
    east, ahead, up = fit.direction
    dip = math.degrees(math.atan2(-up, math.hypot(east, ahead)))
    heading = (math.degrees(math.atan2(east, ahead)) - (turned - declination) + 180) % 360 - 180
    return MagnetizationEstimate(
        dip, float(heading), max(spread, apart), unexplained, not doubt, tuple(notes)
    )
