"""A survey's stations: cleaned, placed on a map, merged and thinned."""

import dataclasses
from typing import Any

import pandas as pd

from jaxfield._checks import require_positive
from jaxfield._projection import local_crs, metric_crs, project, require_true_scale, unproject


@dataclasses.dataclass
class Stations:
    """Rows indexed by their line in the file, with one column per role, in our units."""

    rows: pd.DataFrame
    kind: str | None
    notes: list[str]
    crs: str | None = None


def first_lines(index: Any) -> str:
    return ", ".join(map(str, index[:5])) + ", ..." * (len(index) > 5)


def drop_incomplete(stations: Stations) -> None:
    rows = stations.rows
    needed = (
        rows.drop(columns=["longitude", "latitude"], errors="ignore") if "easting" in rows else rows
    )
    incomplete = needed.isna().any(axis=1)
    if incomplete.all():
        empty = needed.isna().sum().idxmax()
        raise ValueError(f"Every row lacks a value, most of all the {empty}. Check the columns.")
    if incomplete.any():
        stations.notes.append(
            f"Left out {incomplete.sum():,} row(s) with a blank, NaN or dummy value: line(s) "
            f"{first_lines(rows.index[incomplete])}."
        )
    stations.rows = rows[~incomplete].dropna(axis=1)
    if "sigma" in stations.rows and (wrong := stations.rows["sigma"] <= 0).any():
        raise ValueError(
            f"The error is zero or negative on line(s) {first_lines(wrong.index[wrong])}. Mend "
            "it, or give one for all with --sigma."
        )


def place_on_map(stations: Stations, crs: str | None) -> None:
    """Adds metres where there are degrees, and degrees where the CRS gives them."""
    rows = stations.rows
    system = None if crs is None else metric_crs(crs)
    if "easting" not in rows:
        longitude, latitude = rows["longitude"].to_numpy(), rows["latitude"].to_numpy()
        if (wrong := (abs(latitude) > 90) | (abs(longitude) > 360)).any():
            raise ValueError(
                f"Line {rows.index[wrong][0]} has longitude {longitude[wrong][0]:g} and latitude "
                f"{latitude[wrong][0]:g}. Are the columns swapped, or in metres?"
            )
        system = system or local_crs(longitude, latitude)
        rows["easting"], rows["northing"] = project(system, longitude, latitude)
        label = system.to_string().removesuffix(" +type=crs")
        stations.notes.append(f"Projected longitude and latitude to {label}.")
    elif system is not None and not {"longitude", "latitude"} <= set(rows):
        position = rows["easting"].to_numpy(), rows["northing"].to_numpy()
        rows["longitude"], rows["latitude"] = unproject(system, *position)
    if system is not None and crs is not None:
        require_true_scale(system, rows["longitude"].to_numpy(), rows["latitude"].to_numpy())
    stations.crs = None if system is None else system.to_string()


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
    """Keeps the reading nearest to the middle of each square."""
    require_positive("thin", block)
    position = stations.rows[["easting", "northing"]] / block
    squares = position.round()
    nearest_first = ((position - squares) ** 2).sum(axis=1).sort_values(kind="stable").index
    kept = squares.loc[nearest_first].drop_duplicates().index.sort_values()
    stations.notes.append(
        f"Kept {len(kept):,} of {len(position):,} readings, one per {block:g} m square."
    )
    stations.rows = stations.rows.loc[kept]


def note_suspects(stations: Stations) -> None:
    """Stations far from all the others, which stretch the mesh; refuses impossible heights."""
    rows = stations.rows
    if rows["height"].abs().median() > 1e6:
        raise ValueError(
            f"The heights are near {rows['height'].median():,.0f} m. Are the columns in another "
            "order? Name them with --easting, --northing, --height and --value."
        )
    offsets = (
        rows[["easting", "northing", "height"]] - rows[["easting", "northing", "height"]].median()
    )
    distance = (offsets["easting"] ** 2 + offsets["northing"] ** 2) ** 0.5
    stray = distance > 20 * distance.quantile(0.9)
    stray |= offsets["height"].abs() > 20 * offsets["height"].abs().quantile(0.9) + 200
    if stray.any() and len(rows) > 10:
        stations.notes.append(
            f"Warning: the position or height on line(s) {first_lines(rows.index[stray])} lies far "
            "from the rest. Remove it if it is a dummy."
        )
