"""A survey's stations: cleaned, merged and thinned."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from jaxfield._checks import require_positive
from jaxfield._meaning.blanks import far_from_the_rest, filler, find_dummies
from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import HeightReference, Meaning
from jaxfield._meaning.values import Measure
from jaxfield._types import Floats
from jaxfield.io._surveys.boreholes import in_boreholes
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.ubc import UbcStations
from jaxfield.io._tables.table import Table

_NO_MEASURE = Measure(Quantity.UNKNOWN)
_HIGHEST = 1e6  # m; no survey's satellite flies higher, and most northings are larger


def coordinates_of(rows: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    easting, northing, upward = np.array(rows[["easting", "northing", "height"]], float).T
    return easting, northing, upward


@dataclasses.dataclass
class Stations:
    """Rows indexed by their line in the file, with one column per role, in our units."""

    rows: pd.DataFrame
    notes: list[str]
    format: str = "table"
    measure: Measure = _NO_MEASURE
    own_crs: pyproj.CRS | None = None  # the file's
    is_crs_settled: bool = False  # whether that already follows the request
    crs: pyproj.CRS | None = None  # of the easting and the northing, once they are on a map
    length_unit: str | None = None  # the file's, unless it is the metre
    turn: float | None = None  # of true north, along a profile or on a map without a CRS
    bare_axes: tuple[str, str] | None = None  # columns such as x and y, taken as east and north
    reference: HeightReference = HeightReference.UNKNOWN
    is_height_assumed: bool = False
    are_heights_converted: bool = False  # from another unit than the metre
    is_flown: bool = False  # perhaps, by the name of the heights
    is_aloft: bool = False  # surely, by a clearance or by the ground below
    ground: Floats | float | None = None  # points as three rows, or one height
    ground_column: str | None = None
    table: Table | None = None
    ubc: UbcStations | None = None
    chosen: dict[str, str | float] = dataclasses.field(default_factory=dict)  # columns, by role
    called: Quantity = Quantity.UNKNOWN  # by the file itself
    axes: str | None = None  # where the x, y and z of its names point
    has_azimuths: bool = False  # which may count from the file's northing axis
    carried_turn: float = 0.0  # the azimuth of the file's northing axis on the present map

    def topography(self) -> tuple[Floats, Floats, Floats] | float | None:
        """The ground, as the inversions take it."""
        ground = self.ground
        return (ground[0], ground[1], ground[2]) if isinstance(ground, np.ndarray) else ground

    def meaning(self, *, has_values: bool = True) -> Meaning:
        measure = self.measure if has_values else _NO_MEASURE
        crs = self.crs.to_string() if self.crs else None
        placed = Meaning.of_stations(coordinates_of(self.rows), crs)
        return dataclasses.replace(
            placed,
            quantity=measure.quantity,
            unit=measure.unit or measure.spelled,
            height_reference=self.reference,
            true_north=placed.true_north if self.turn is None else self.turn,
            file_unit=measure.spelled if abs(measure.factor) != 1 else None,
            length_unit=self.length_unit,
            is_unit_assumed=bool(measure.unit and not measure.spelled),
            is_height_assumed=self.is_height_assumed,
        )


def warn_of_height_unit(stations: Stations, request: Request) -> None:
    """Maps in feet mostly have their heights in feet too, but not all do."""
    if stations.length_unit not in (None, "km", "degrees"):
        flag = "--topography-unit" if request.is_ground else "--height-unit"
        stations.notes.append(
            f"Warning: the positions are in {stations.length_unit}, but the heights have no unit "
            f"and are taken as metres. Give theirs with {flag}, such as ft."
        )


def first_lines(index: Any) -> str:
    return ", ".join(map(str, index[:5])) + ", ..." * (len(index) > 5)


def blank_dummies(stations: Stations, valid: tuple[float, float] | None) -> None:
    """Those that a table does not declare. `valid` is in the file's unit."""
    rows, factor = stations.rows, stations.measure.factor
    stored = rows["value"].to_numpy() / factor
    if valid is not None:
        if not (is_valid := (stored >= valid[0]) & (stored <= valid[1])).any():
            raise ValueError(f"No value lies between {valid[0]:g} and {valid[1]:g}. Check --valid.")
        rows["value"] = rows["value"].where(is_valid)
    elif (dummies := find_dummies(stored, on_nodes=False)).values:
        rows["value"] = rows["value"].mask(dummies.marked)
        stations.notes.append(
            f"Warning: took the value {dummies.values[0]:.8g}, far from all else, for a blank."
        )


def drop_incomplete(stations: Stations) -> None:
    rows = stations.rows
    optional = ["ground", *["longitude", "latitude"] * ("easting" in rows)]
    needed = rows.drop(columns=optional, errors="ignore")
    incomplete = needed.isna().any(axis=1)
    if incomplete.all():
        empty = needed.isna().sum().idxmax()
        raise ValueError(f"Every row lacks a value, most of all the {empty}. Check the columns.")
    if incomplete.any():
        stations.notes.append(
            f"Left out {incomplete.sum():,} row(s) with a blank, NaN or dummy value: line(s) "
            f"{first_lines(rows.index[incomplete])}."
        )
    rows = rows[~incomplete]
    # The ground is filled in from its neighbours; degrees beside metres are then not needed.
    is_usable = rows.notna().all() | (rows.notna().any() & (rows.columns == "ground"))
    stations.rows = rows.loc[:, is_usable].copy()
    if "sigma" in stations.rows and (wrong := stations.rows["sigma"] <= 0).any():
        raise ValueError(
            f"The error is zero or negative on line(s) {first_lines(wrong.index[wrong])}. Mend "
            "it, or give one for all with --sigma."
        )


def merge_repeats(stations: Stations) -> None:
    rows = stations.rows
    places = rows[["easting", "northing", "height"]].round(3)
    repeated = places.duplicated()
    if not repeated.any():
        return
    keys = [places[name] for name in places]
    weights = rows["sigma"] ** -2 if "sigma" in rows else pd.Series(1.0, rows.index)
    readings = rows["value"].groupby(keys)
    gap = (readings.max() - readings.min()).max()
    mean = (rows["value"] * weights).groupby(keys).transform("sum") / weights.groupby(
        keys
    ).transform("sum")
    merged = rows.assign(value=mean)
    if "sigma" in rows:
        # Repeats are often copies, so they do not shrink the error.
        merged["sigma"] = rows["sigma"].groupby(keys).transform("min")
    stations.rows = merged[~repeated]
    stations.notes.append(
        f"Averaged {repeated.sum():,} repeated reading(s) into their stations: line(s) "
        f"{first_lines(rows.index[repeated])}. Readings of one station differ by up to {gap:.4g}."
    )


def thin_out(stations: Stations, block: float) -> None:
    """Keeps the reading nearest to the middle of each square, and all that are down holes."""
    require_positive("thin", block)
    is_down = in_boreholes(stations.rows)
    position = stations.rows.loc[~is_down, ["easting", "northing"]] / block
    squares = position.round()
    nearest_first = ((position - squares) ** 2).sum(axis=1).sort_values(kind="stable").index
    kept = squares.loc[nearest_first].drop_duplicates().index.sort_values()
    stations.notes.append(
        f"Kept {len(kept):,} of {len(position):,} readings, one per {block:g} m square."
        + f" All {is_down.sum():,} others are down boreholes, and stay." * bool(is_down.any())
    )
    stations.rows = stations.rows[is_down | stations.rows.index.isin(kept)]


def require_likely_heights(stations: Stations) -> None:
    if (heights := stations.rows["height"]).abs().median() > _HIGHEST:
        raise ValueError(
            f"The heights are near {heights.median():,.0f} m. Are the columns in another "
            "order? Name them with --easting, --northing, --height and --value."
        )


def note_suspects(stations: Stations) -> None:
    """Stations far from all the others, which stretch the mesh, and values far from theirs."""
    rows = stations.rows
    is_down = in_boreholes(rows)
    places = rows.loc[~is_down, ["easting", "northing", "height"]]
    offsets = places - places.median()
    distance = (offsets["easting"] ** 2 + offsets["northing"] ** 2) ** 0.5
    stray = distance > 20 * distance.quantile(0.9)
    stray |= offsets["height"].abs() > 20 * offsets["height"].abs().quantile(0.9) + 200
    if stray.any() and len(places) > 10:
        stations.notes.append(
            f"Warning: the position or height on line(s) {first_lines(places.index[stray])} lies "
            "far from the rest. Remove it if it is a dummy."
        )
    values = rows["value"].to_numpy()
    if stations.measure.quantity.kind and (level := filler(values)) is not None:
        stations.notes.append(
            f"Warning: {np.mean(values == level):.0%} of the values are exactly {level:.6g}. If "
            "that stands for no reading, mark it as blank in the file."
        )
    if stations.format == "grid":  # its reader has looked for far values
        return
    # A hole may pass through the source, where the field is far stronger than at the surface.
    far = np.zeros(len(rows), bool)
    far[~is_down] = far_from_the_rest(values[~is_down], places[["easting", "northing"]].to_numpy())
    if is_down.any():
        along = rows.loc[is_down, ["easting", "northing", "height"]].to_numpy()
        far[is_down] = far_from_the_rest(values[is_down], along)
    if far.any():
        stations.notes.append(
            f"Warning: {far.sum():,} value(s) reach far beyond the rest, as {values[far][0]:.6g} "
            f"does: line(s) {first_lines(rows.index[far])}. If they are faults, leave them out "
            "with --valid."
        )
