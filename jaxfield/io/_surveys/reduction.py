"""From absolute readings to an anomaly."""

from typing import Any

import numpy as np

from jaxfield._checks import require_finite
from jaxfield._constants import ABSOLUTE_GRAVITY
from jaxfield._types import Floats
from jaxfield.fields import bouguer_disturbance
from jaxfield.io._surveys.boreholes import in_boreholes
from jaxfield.io._surveys.ground import ground_below, is_aloft
from jaxfield.io._surveys.stations import Stations

_LARGEST_ANOMALY = 2000.0  # mGal
_EARTH_FIELD = 15e3, 75e3  # nT
_USUAL_INTENSITY = 50e3
_HIGHEST_GROUND = 8900.0  # m
# Absolute gravity shows by its size which unit it is in.
_OTHER_UNITS = {1e5: "m/s2", 1e3: "Gal", 0.1: "um/s2", 1e-3: "uGal"}


def _is_absolute(stations: Stations, usual: tuple[float, float], name: str) -> bool:
    values, place = stations.rows["value"], "Node" if stations.format == "grid" else "Line"
    if not usual[0] < values.median() < usual[1]:
        return False
    # Strong ores can halve or double the magnetic field, but dummies lie further out.
    reach = 0.7 * values.median() if usual == _EARTH_FIELD else usual[1] - usual[0]
    for line in values.index[(values - values.median()).abs() > reach][:1]:
        raise ValueError(
            f"{place} {line} holds {values[line]:g}, among values of {name}. Mend it, or leave it "
            "out with --valid."
        )
    return True


def _slab_top(stations: Stations, clearance: float | None) -> Floats | None:
    """`None` for stations on the ground."""
    heights, ground = stations.rows["height"].to_numpy(), ground_below(stations)
    if clearance is not None:
        return heights - clearance if clearance else None
    if ground is not None:
        is_level = isinstance(stations.ground, float) and (heights >= ground).all()
        return ground if stations.is_aloft or is_level or is_aloft(stations, ground) else None
    remedy = "Give the ground with --topography, or the height above it with --clearance"
    if np.median(heights) > _HIGHEST_GROUND:
        raise ValueError(f"The values are absolute gravity, from above any ground. {remedy}.")
    if stations.is_flown or (len(heights) > 2 and heights[0] > 0 and not np.ptp(heights)):
        stations.notes.append(
            "Warning: the stations may have been flown, but the Bouguer slab is taken up to them, "
            f"as on land. {remedy}, which on land is 0."
        )
    return None


def require_usual_unit(stations: Stations) -> None:
    values, (low, high) = stations.rows["value"], ABSOLUTE_GRAVITY
    for factor, unit in _OTHER_UNITS.items():
        is_alike = len(values) > 2 and values.between(low / factor, high / factor).all()
        if is_alike and not stations.measure.spelled:
            raise ValueError(
                f"The values, near {values.median():.7g}, look like absolute gravity in {unit}. "
                f"Say so with --units {unit}, or else give --units mGal."
            )


def reduce_gravity(stations: Stations, density: float, clearance: float | None) -> None:
    rows = stations.rows
    if not _is_absolute(stations, ABSOLUTE_GRAVITY, "absolute gravity"):
        if abs(usual := rows["value"].median()) > _LARGEST_ANOMALY:
            stations.notes.append(
                f"Warning: values near {usual:,.0f} mGal are no anomaly, nor absolute gravity, so "
                "they are not reduced. Add their base value, or give their unit with --units."
            )
        return
    if in_boreholes(rows).any():
        raise ValueError(
            "The values are absolute gravity, and some were read down boreholes, where a Bouguer "
            "slab up to the station misses the rock above it. Reduce them to an anomaly first."
        )
    if "latitude" not in rows:
        raise ValueError(
            "The values are absolute gravity, and normal gravity needs the latitude. Name its "
            "column with --latitude, or the projection with --crs."
        )
    top = _slab_top(stations, clearance)
    rows["value"] = bouguer_disturbance(
        rows["value"], rows["latitude"], rows["height"], density, ground=top
    )
    at_sea = top is not None and ((top < 0) & (rows["height"] >= 0)).any()
    stations.notes.append(
        "The values are absolute gravity. Removed WGS84 normal gravity and a Bouguer slab of "
        f"{density:g} kg/m³ up to the {'stations' if top is None else 'ground'}, without a terrain "
        f"correction.{' Ground below zero is taken as a sea floor.' * bool(at_sea)}"
    )


def reduce_magnetic(
    stations: Stations,
    intensity: float | None,
    inclination: float | None,
    declination: float | None,
) -> dict[str, Any]:
    rows, notes = stations.rows, stations.notes
    if inclination is None or declination is None:
        raise ValueError(
            "A magnetic survey needs the direction of the main field. Give --inclination and "
            "--declination in degrees, and --intensity in nT, from the IGRF for its place and date."
        )
    require_finite("The main field", [intensity or 0, inclination, declination])
    if intensity is not None and not _EARTH_FIELD[0] < intensity < _EARTH_FIELD[1]:
        raise ValueError(f"The intensity is {intensity:g}. Give it in nT, such as 52000.")
    if _is_absolute(stations, _EARTH_FIELD, "the total field"):
        source = "the main field" if intensity else "their median"
        intensity = intensity or float(rows["value"].median())
        rows["value"] -= intensity
        notes.append(f"The values are the total field. Removed {source}, {intensity:,.0f} nT.")
    elif intensity is None:
        intensity = _USUAL_INTENSITY
        notes.append(
            f"No intensity was given. Took {intensity:,.0f} nT; susceptibility scales inversely."
        )
    notes.append(
        f"Main field: {intensity:,.0f} nT, inclination {inclination:g}°, "
        f"declination {declination:g}°."
    )
    return {"intensity": intensity, "inclination": inclination, "declination": declination}
