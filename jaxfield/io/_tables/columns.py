"""The usual names of a survey's columns, and the units written into them."""

import re
from collections.abc import Sequence

from jaxfield._meaning.heights import is_clearance, is_ground, is_of_sensor
from jaxfield._meaning.named import named
from jaxfield._meaning.names import parse_label
from jaxfield._meaning.quantities import PLAIN_FIELDS, Quantity
from jaxfield._meaning.units import parse_unit
from jaxfield._meaning.values import measure_of

# In order of preference. A trailing * stands for any further words.
_USUAL_NAMES = {
    "easting": (
        "easting* east east_x east_y x utm_e utm_x utme utm_east* mga_e mga_east* y_east* "
        "y_easting* x_* e distance* dist"
    ),
    "northing": (
        "northing* north north_x north_y y utm_n utm_y utmn utm_north* mga_n mga_north* x_north* "
        "x_northing* y_* n"
    ),
    "longitude": "longitude* lon long lng lon_* long_* долгота",
    "latitude": "latitude* lat lat_* широта",
    "height": (
        "upward sensor_height* gps_alt* gps_height* gps_altitude* gps_ht gps_hgt gps_z gps_elev* "
        "gps_elevation* gnss_alt* gnss_height* alt_gps z_gps elev_gps sensor_z sensor_elev* "
        "sensor_elevation* aircraft_alt* aircraft_height* bird_alt* bird_height* baro_alt* "
        "height* altitude* alt flight_height* "
        "flight_alt* flight_altitude* elevation* elev* z z_* h alt_* ellipsoidal_height* "
        "orthometric_height* rl rl_*"
    ),
    "gravity": (
        "complete_bouguer* cba bouguer* boug* sba gravity_anomaly* gravity_disturbance* "
        "disturbance* g_z gz gd free_air* faa gravity* grav* observed_gravity* obs_grav* gobs g"
    ),
    "magnetic": (
        "total_field_anomaly* tfa* magnetic_anomaly* mag_anomaly* tmi* total_field* magnetic* mag*"
    ),
    "value": "anomaly* observed value data obs residual*",
}
_ERROR_WORDS = {"sigma", "std", "stdev", "stddev", "sd", "error", "errors", "err", "uncertainty"}
_NOT_A_HEIGHT = {"ground", "instrument", "terrain", "depth", "corr", "correction"}
_NOT_A_FIELD = {"corr", "correction", "normal", "base", "density", "inclination", "declination"}
_NOT_A_FIELD |= {"igrf", "diurnal", "slab", "drift", "tide"}
_OTHER_AXIS = {"easting": {"north", "northing"}, "northing": {"east", "easting"}}
_PROCESSED = {"final", "anomaly", "residual", "lev", "levelled", "leveled", "corrected"}


def is_unit(text: str) -> bool:
    return parse_unit(text) is not None


def _matches(stem: str, pattern: str) -> bool:
    root = pattern.rstrip("_*")
    return stem == root or (pattern.endswith("*") and stem.startswith(root + "_"))


def _words(name: str) -> set[str]:
    return set(parse_label(name).stem.split("_"))


def find_errors(value: str, names: Sequence[str]) -> str | None:
    """The column that holds the errors of this one, and not those of anything else."""
    for name in sorted(names, key=lambda name: -len(_words(name))):
        words, label = _words(name), parse_label(name)
        others = words - _ERROR_WORDS - _words(value) - {"standard", "deviation", "data", "obs"}
        if (
            words & {*_ERROR_WORDS, "deviation"}
            and not others
            and (label.unit or not label.spelled)
        ):
            return name
    return None


def minutes_and_seconds(name: str, names: Sequence[str]) -> list[str]:
    """The columns that go with one of whole degrees, as `lat_min` does with `lat_deg`."""
    stem = re.sub(r"[\W_]*(?:degrees?|deg|d)[\W_]*$", "", name.casefold())
    found = []
    for ending in ("minutes?|mins?|m", "seconds?|secs?|s"):
        pattern = rf"{re.escape(stem)}[\W_]*(?:{ending})[\W_]*"
        if not (parts := [other for other in names if re.fullmatch(pattern, other.casefold())]):
            break
        found.append(parts[0])
    return found


def other_heights(names: Sequence[str]) -> list[str]:
    """All that could be the sensor's height, by a usual name or not."""
    likely = [name for name in names if is_of_sensor(name) and _suits("height", name)]
    return list(dict.fromkeys([*candidates("height", names), *likely]))


def _suits(role: str, name: str) -> bool:
    """Whether nothing else in a usual name speaks against the role, as `1vd` does in `tmi_1vd`."""
    label = parse_label(name)
    if role == "height":
        is_other = is_clearance(label) or is_ground(label)
        return not is_other and not _words(name) & (_ERROR_WORDS | _NOT_A_HEIGHT)
    if _words(name) & (_ERROR_WORDS | _NOT_A_FIELD):
        return False
    if role in _OTHER_AXIS:
        return not _words(name) & _OTHER_AXIS[role]
    if role not in ("gravity", "magnetic"):
        return True
    return measure_of(name).quantity in (*PLAIN_FIELDS, Quantity.UNKNOWN)


def field_columns(names: Sequence[str]) -> list[str]:
    """All that are named as a field, a component or a derivative; those to invert first."""
    usable = [name for name in names if not _words(name) & (_ERROR_WORDS | _NOT_A_FIELD)]
    found = {name: measure_of(name).quantity for name in usable}
    angles = {*candidates("longitude", names), *candidates("latitude", names)}
    fields = [
        n for n, it in found.items() if (it.kind or it == Quantity.DERIVED) and n not in angles
    ]
    first = (Quantity.G_Z, Quantity.TOTAL_FIELD, Quantity.G_ZZ)
    return sorted(fields, key=lambda name: (found[name] not in first, found[name].kind is None))


def candidates(role: str, names: Sequence[str]) -> list[str]:
    """The columns with a usual name for this role, the most usual first."""
    usable = [name for name in names if _suits(role, name)]
    if role in ("longitude", "latitude"):
        parts = {part for name in usable for part in minutes_and_seconds(name, names)}
        usable = [name for name in usable if name not in parts]
    usable.sort(key=lambda n: (not _words(n) & _PROCESSED, "raw" in _words(n), len(_words(n))))
    patterns = _USUAL_NAMES[role].split()
    found = [n for pattern in patterns for n in usable if _matches(parse_label(n).stem, pattern)]
    found.sort(key=lambda name: named(name).quantity == Quantity.REDUCED_TO_POLE)
    by_unit = [n for n in usable if (unit := parse_label(n).unit) and unit.quantity == role]
    return list(dict.fromkeys(found)) or by_unit * (len(by_unit) == 1)


def find_column(role: str, names: Sequence[str]) -> str | None:
    for best in candidates(role, names)[:1]:
        if any(re.fullmatch(re.escape(best) + r"\.\d+", name) for name in names):
            raise ValueError(f"Two columns are named {best!r}. Rename one of them.")
        return best
    return None
