"""From a profile or a grid to tables of its anomalies and lineaments."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from jaxfield._checks import require_choice, require_level
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._detection.anomalies import find_anomalies, robust_spread
from jaxfield.fields._detection.lineaments import find_lineaments
from jaxfield.fields._grids.changes import SAME
from jaxfield.fields._grids.extension import Prepared, prepare
from jaxfield.fields._grids.grid import as_grid, as_nodes
from jaxfield.fields._separation.regression import separate_trend
from jaxfield.fields._transforms.spectrum import ring_spectrum
from jaxfield.findings import Code, Finding, WithFindings

_WEIGHINGS, _ROUNDS = 3, 5
_NOISIER = 1.5  # times the given noise, from which three noisy neighbours often pass for an anomaly


@dataclasses.dataclass(frozen=True, eq=False)
class Detection(WithFindings):
    """The tables are structured arrays, which `pandas.DataFrame` takes as they are.

    Places are in an xarray grid's own coordinates, else in metres from the first node. Lengths
    are in metres, and strikes in degrees east of the grid's north.

    Attributes:
        anomalies: The reliable ones first, each group by falling amplitude: `easting`,
            `northing`, `amplitude`; `length`, `width` and `strike` at half the amplitude; the
            `nodes` that show it; `reliable`; and the `evidence`, which is `"strong"`, `"weak"`,
            `"one line"` or `"one point"`.
        lineaments: The `kind`, which is `"step"`, `"chain"`, `"texture"` or `"break"`;
            `easting_start` to `northing_end`; `length`, `strike`; and a `score`, 1 for what is
            typical around it. A break along the survey's lines is not `reliable`: levelling
            leaves such seams. On a profile they are points: steps and changes of texture.
        residual: The data less the regional field.
        noise: The RMS that anomalies were held against, as given or as estimated.
        notes: The choices that were made, as sentences, and the findings.
    """

    anomalies: NDArray[np.void]
    lineaments: NDArray[np.void]
    residual: Any
    noise: float
    notes: tuple[str, ...] = ()


def _local_part(anomaly: Floats, known: Any, cells: Floats, noise: float | None) -> Floats:
    """Less a running mean that leaves the anomalies out, so that no moats form around them."""

    def blurred(values: Floats) -> Floats:
        for _ in range(3):
            values = ndimage.uniform_filter(
                values, 2 * np.rint(cells).astype(int) + 1, mode="constant"
            )
        return values

    *north, east = np.indices(known.shape)
    nodes = (east, *north, 0.0)
    residual = np.asarray(
        separate_trend(nodes, np.where(known, anomaly, np.nan), 3, robust=True).local
    )
    start = residual
    for _ in range(_WEIGHINGS):
        smooth = ndimage.gaussian_filter(np.nan_to_num(residual), 1.0)
        limit = max(3 * robust_spread(smooth[known]), 0.5 * (noise or 0), 1e-300)
        with_tails = ndimage.maximum_filter(abs(smooth), 3)
        weights = known / (1 + np.minimum(with_tails / limit, 1e9) ** 4)
        residual, support = start, blurred(weights) + 1e-6
        # Each round takes up what the last one missed of slopes and bends, and at the edges.
        for _ in range(_ROUNDS):
            residual = residual - blurred(weights * np.nan_to_num(residual)) / support
    return residual


def _notes_on_noise(ready: Prepared, steps: Any, noise: float | None, level: float) -> list[str]:
    if noise is None:
        return [f"The residual's spread, {level:.3g}, is taken as the noise (see `noise`)."]
    own = float(ring_spectrum(ready, steps).noise)
    if own <= _NOISIER * noise:
        return []
    sentence = (
        f"The grid scatters by {own:.3g} from node to node, well above the given noise of "
        f"{noise:.3g}, so some anomalies that are listed as reliable may be noise."
    )
    return [Finding(Code.DOUBTFUL_INPUT, sentence, "Check `noise` and its unit, or leave it out.")]


@workflow(instead="`jaxfield.fields.significance` or `jaxfield.fields.euler_deconvolution`")
def detect(
    grid: Any,
    spacing: Any,
    noise: float | None = None,
    *,
    size: float | None = None,
    regional: Any = None,
    lines: str | None = None,
    width: float | None = None,
) -> Detection:
    """Find local anomalies and lineaments. This is a workflow: it cannot be traced.

    An anomaly is reliable if three neighbouring nodes exceed three times the noise, or if
    weighted sums in sliding windows show it on three survey lines. The rest are listed as
    doubtful, since a miss costs more than a false alarm.

    Args:
        grid: As for `transform`, like `spacing`.
        noise: The survey's RMS error. By default it is the residual's robust spread, which on
            real data includes the background of small anomalies.
        size: In metres; anomalies much wider than this count as regional. By default an eighth
            of the grid.
        regional: A regional field of your own, or one number, in place of `size`.
        lines: Whether the survey's lines run `"east"` or `"north"`. By default an anomaly in
            one row or in one column is doubtful.
        width: Of the lineaments sought, in metres; by default 2 cells. Only those at least 12
            times as long are listed.
    """
    require_choice("lines", lines, (None, "east", "north"))
    for name, value in {"noise": noise, "size": size, "width": width}.items():
        require_level(name, value)
    given = as_grid(grid, spacing)
    values, steps = np.asarray(given.values, float), np.asarray(given.steps, float)
    ready = prepare(given)
    anomaly, known = np.asarray(ready.anomaly, float), np.asarray(ready.known)
    extents = steps * values.shape
    if size is not None and size < 2 * steps.max():
        raise ValueError(f"size is in metres, and must be two cells or more: {2 * steps.max():g}.")
    if width is not None and not steps.max() <= width <= extents.max() / 12:
        raise ValueError(f"width must lie between a cell, {steps.max():g} m, and 1/12 of the grid.")

    if regional is None:
        reach = size or max(np.prod(extents) ** (1 / len(steps)) / 8, 4 * steps.max())
        residual = _local_part(anomaly, known, reach / steps, noise)
    else:
        background = np.asarray(as_nodes(regional).values if np.ndim(regional) else regional)
        if background.shape not in ((), values.shape):
            raise ValueError(f"regional has shape {background.shape}, and the grid {values.shape}.")
        residual = values - background
    rounding = 1e-6 * np.nanmax(abs(values)) or 1.0
    level = float(noise or max(robust_spread(residual), 1e-3 * np.nanmax(abs(residual)), rounding))
    frame = given.frame()
    anomalies = find_anomalies(residual, level, steps, frame, lines)
    varying = anomaly * (np.ptp(anomaly) > rounding)
    lineaments = find_lineaments(varying, known, steps, width or 2 * steps.max(), frame, lines)
    notes = tuple(_notes_on_noise(ready, given.steps, noise, level))
    return Detection(anomalies, lineaments, given.labelled(residual, SAME), level, notes)
