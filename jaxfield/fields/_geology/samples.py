"""From drill-hole intervals and samples to the cells that they lie in."""

from typing import Any, NamedTuple

import numpy as np

from jaxfield._checks import require_finite
from jaxfield._types import Floats
from jaxfield.fields._geology.records import UNITS, Samples
from jaxfield.fields._inversion.weighting import core_cell
from jaxfield.findings import Code, Finding
from jaxfield.forward import Mesh
from jaxfield.forward._arguments import three

_USUAL_SIGMA = 0.1  # of the largest value
_LEEWAY = 2.0  # standard deviations, between a cell's mean and its bounds
_COVERED = 0.5  # of a cell's size: with less of it sampled, its mean sets no bounds
_PIECES = 8  # per narrowest cell
_MOST_PIECES = 2_000  # of one interval
_NAMED = 4  # holes, in a message


class Known(NamedTuple):
    """Each is a model."""

    values: Floats
    coverage: Floats  # from 0 to 1
    lower: Floats
    upper: Floats


class _Rows(NamedTuple):
    starts: Floats  # [easting, northing or upward, sample]
    ends: Floats
    values: Floats
    sigma: Floats
    lower: Floats
    upper: Floats
    holes: Any

    @classmethod
    def of(cls, samples: Samples) -> "_Rows":
        starts = three("coordinates", samples.coordinates)
        ends = starts if samples.ends is None else three("ends", samples.ends)
        given = samples.values, samples.sigma, samples.lower, samples.upper
        parts = [*starts, *ends, *(np.nan if part is None else part for part in given)]
        try:
            rows = np.array([part.ravel() for part in np.broadcast_arrays(*parts)], float)
            numbers = [f"sample {index + 1}" for index in range(rows.shape[1])]
            holes = np.broadcast_to(
                numbers if samples.holes is None else samples.holes, len(numbers)
            )
        except ValueError:
            raise ValueError(
                f"The {samples.quantity} samples have coordinates, values, errors or names of "
                "different lengths. Give one of each per sample, or one for all."
            ) from None
        require_finite("The samples' values", rows[6][~np.isnan(rows[6])])
        if (rows[7] <= 0).any():
            raise ValueError(f"The samples' sigma must be above zero, not {np.nanmin(rows[7]):g}.")
        return cls(rows[:3], rows[3:6], *rows[6:], holes)  # type: ignore[call-arg]

    def named(self, chosen: Any) -> str:
        names = list(dict.fromkeys(map(str, self.holes[chosen])))
        more = f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
        return ", ".join(names[:_NAMED]) + more


def _pieces(rows: _Rows, mesh: Mesh) -> tuple[Any, Any, Floats]:
    """Of each short piece in the ground: its sample, its cell and its length."""
    lengths = np.linalg.norm(rows.ends - rows.starts, axis=0)
    step = min(core_cell(mesh), np.diff(mesh.upward).min()) / _PIECES
    counts = np.clip(np.ceil(lengths / step), 1, _MOST_PIECES).astype(int)
    owner = np.repeat(np.arange(len(counts)), counts)
    along = (np.arange(len(owner)) - (counts.cumsum() - counts)[owner] + 0.5) / counts[owner]
    places = rows.starts[:, owner] + along * (rows.ends - rows.starts)[:, owner]
    edges = mesh.easting, mesh.northing, mesh.upward
    i, j, k = (np.searchsorted(e, p) - 1 for e, p in zip(edges, places, strict=True))
    is_over = (i >= 0) & (i < mesh.shape[2]) & (j >= 0) & (j < mesh.shape[1])
    i, j = i.clip(0, mesh.shape[2] - 1), j.clip(0, mesh.shape[1] - 1)
    # An outcrop may lie a little above the steps of the cells.
    top = (mesh.active * np.arange(mesh.shape[0])[:, None, None]).max(0)[j, i]
    is_outcrop = (lengths[owner] == 0) & (places[2] <= mesh.upward[top + 1] + core_cell(mesh))
    k = np.where(is_outcrop, np.minimum(k, top), k)
    is_in = is_over & (k >= 0) & (k < mesh.shape[0])
    is_in[is_in] = mesh.active[k[is_in], j[is_in], i[is_in]]
    cells = np.ravel_multi_index((k[is_in], j[is_in], i[is_in]), mesh.shape)
    sizes = np.where(lengths > 0, lengths / counts, core_cell(mesh) * _COVERED)
    return owner[is_in], cells, sizes[owner[is_in]]


def _outside_notes(rows: _Rows, owner: Any, mesh: Mesh, quantity: str) -> list[str]:
    is_out = ~np.isin(np.arange(len(rows.values)), owner)
    if not is_out.any():
        return []
    first = ", ".join(f"{value:,.0f}" for value in rows.starts[:, is_out.argmax()])
    where = (
        f"The first is at ({first}), and the mesh spans easting {mesh.easting[0]:,.0f} to "
        f"{mesh.easting[-1]:,.0f}, northing {mesh.northing[0]:,.0f} to {mesh.northing[-1]:,.0f} "
        f"and height {mesh.upward[0]:,.0f} to {mesh.upward[-1]:,.0f} m."
    )
    if is_out.all():
        raise ValueError(
            f"All {quantity} samples lie outside the mesh or above its ground. {where} Put both in "
            "one coordinate system, with heights counted upward from one datum."
        )
    return [
        Finding(
            Code.OFF_MESH,
            f"{is_out.sum():,} of {len(is_out):,} {quantity} samples lie outside the mesh or above "
            f"its ground, and are left out: {rows.named(is_out)}. {where}",
            "Check their coordinates and heights, or give a `mesh` that holds them.",
        )
    ]


def _require_within(rows: _Rows, owner: Any, lower: Floats, upper: Floats, quantity: str) -> None:
    """Noise may carry a sample past a bound, as it does a susceptibility of nearly zero."""
    least = np.fmax(rows.values - _LEEWAY * rows.sigma, rows.lower)[owner]
    most = np.fmin(rows.values + _LEEWAY * rows.sigma, rows.upper)[owner]
    if (is_wrong := least > most).any():
        raise ValueError(
            f"Some {quantity} samples lie outside their own limits, or have those reversed: "
            f"{rows.named(owner[is_wrong])}. Correct the table."
        )
    if (is_wrong := (least > upper) | (most < lower)).any():
        first = is_wrong.argmax()
        value = np.fmax(rows.values[owner[first]], np.fmin(least[first], most[first]))
        raise ValueError(
            f"{len(np.unique(owner[is_wrong])):,} {quantity} sample(s) lie outside the bounds: "
            f"{rows.named(owner[is_wrong])}. The first has {value:g} {UNITS[quantity]}, where the "
            f"model must lie from {lower[first]:g} to {upper[first]:g}. Widen the bounds, or check "
            f"the samples' unit{' and their background density' * (quantity == 'density')}."
        )


def known_cells(
    given: list[Samples], mesh: Mesh, bounds: tuple[Floats, Floats]
) -> tuple[Known, list[str]]:
    """The means over the lengths sampled in each cell, and the bounds that follow. Also notes."""
    quantity = given[0].quantity
    rows = _Rows(*(np.concatenate(part, -1) for part in zip(*map(_Rows.of, given), strict=True)))
    if not len(rows.values):
        raise ValueError(f"The {quantity} samples are empty. Give some, or leave them out.")
    usual = _USUAL_SIGMA * np.nanmax(abs(rows.values), initial=0)
    is_guessed = np.isnan(rows.sigma) & ~np.isnan(rows.values)
    rows = rows._replace(sigma=np.where(is_guessed, usual, rows.sigma))
    owner, cells, sizes = _pieces(rows, mesh)
    notes = _outside_notes(rows, owner, mesh, quantity)
    lower, upper = (side.ravel() for side in bounds)
    _require_within(rows, owner, lower[cells], upper[cells], quantity)

    def mean(values: Floats) -> tuple[Floats, Any]:
        """Also how much of the cell has any."""
        has = ~np.isnan(values)
        length = np.bincount(cells[has], sizes[has], mesh.active.size)
        total = np.bincount(cells[has], (sizes * values)[has], mesh.active.size)
        return np.where(length > 0, total / np.where(length > 0, length, 1), np.nan), length

    values, length = mean(rows.values[owner])
    scatter = np.sqrt(mean((rows.values[owner] - values[cells]) ** 2 + rows.sigma[owner] ** 2)[0])
    # A hole through a wide padding cell says little of it.
    thickness = np.diff(mesh.upward)[:, None, None]
    size = np.maximum(thickness, mesh.volumes / thickness / (2 * core_cell(mesh))).ravel()
    coverage = np.minimum(length / size, 1)
    leeway = np.where(coverage >= _COVERED - 1e-9, _LEEWAY * scatter, np.nan)
    least = np.fmax(values - leeway, mean(rows.lower[owner])[0])
    most = np.fmin(values + leeway, mean(rows.upper[owner])[0])
    least, most = np.where(least > most, (least + most) / 2, [least, most])
    least, most = np.fmin(np.fmax(least, lower), upper), np.fmax(np.fmin(most, upper), lower)
    notes.append(
        f"{len(np.unique(owner)):,} {quantity} sample(s) guide {len(np.unique(cells)):,} cell(s)."
        + f" Without errors of their own, they are given {usual:.3g} {UNITS[quantity]}."
        * bool(is_guessed.any())
    )
    parts = np.nan_to_num(values), coverage, least, most
    return Known(*(part.reshape(mesh.shape) for part in parts)), notes
