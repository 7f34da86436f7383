"""The usual names of a survey's columns, and the units written into them."""

import re
from collections.abc import Sequence

from jaxfield._meaning.names import parse_label
from jaxfield._meaning.units import Unit, parse_unit

# In order of preference. A trailing * stands for any further words.
_USUAL_NAMES = {
    "easting": "easting* east x utm_e utm_x utme utm_east* x_* e distance* dist",
    "northing": "northing* north y utm_n utm_y utmn utm_north* y_* n",
    "longitude": "longitude* lon long lng lon_* long_* долгота",
    "latitude": "latitude* lat lat_* широта",
    "height": (
        "upward sensor_height* gps_alt* gps_height* height* altitude* alt elevation* elev* z z_* h"
    ),
    "gravity": (
        "complete_bouguer* cba bouguer* boug* sba gravity_anomaly* gravity_disturbance* "
        "disturbance* g_z gz free_air* faa gravity* grav* observed_gravity* obs_grav* gobs g"
    ),
    "magnetic": (
        "total_field_anomaly* tfa* magnetic_anomaly* mag_anomaly* tmi* total_field* magnetic* mag*"
    ),
    "value": "anomaly* observed value data obs residual*",
}
_ERROR_WORDS = {"sigma", "std", "stdev", "stddev", "sd", "error", "errors", "err", "uncertainty"}
_NOT_A_HEIGHT = {"agl", "radar", "ground", "clearance", "instrument", "terrain", "depth"}
_NOT_A_FIELD = {"corr", "correction", "normal", "base", "density", "inclination", "declination"}
_NOT_A_FIELD |= {"igrf", "diurnal", "slab", "gradient", "drift", "tide"}
_PROCESSED = {"final", "anomaly", "residual", "lev", "levelled", "leveled", "corrected"}


def is_unit(text: str) -> bool:
    return parse_unit(text) is not None


def split_unit(name: str) -> tuple[str, Unit | None]:
    label = parse_label(name)
    return label.stem, label.unit


def _matches(stem: str, pattern: str) -> bool:
    root = pattern.rstrip("_*")
    return stem == root or (pattern.endswith("*") and stem.startswith(root + "_"))


def _words(name: str) -> set[str]:
    return set(split_unit(name)[0].split("_"))


def unknown_unit(name: str) -> str | None:
    """What stands in brackets after the name and is no unit of ours, nor a datum."""
    match = re.search(r"[(\[](.+)[)\]]\s*$", name)
    is_datum = match and re.search(
        r"wgs|nad|gda|utm|msl|asl|ahd|epsg|\d\.\d", match[1], re.IGNORECASE
    )
    return match[1] if match and not is_datum and not parse_unit(match[1]) else None


def find_errors(value: str, names: Sequence[str]) -> str | None:
    """The column that holds the errors of this one, and not those of anything else."""
    for name in sorted(names, key=lambda name: -len(_words(name))):
        words = _words(name)
        others = words - _ERROR_WORDS - _words(value) - {"standard", "deviation", "data", "obs"}
        if words & {*_ERROR_WORDS, "deviation"} and not others and not unknown_unit(name):
            return name
    return None


def candidates(role: str, names: Sequence[str]) -> list[str]:
    """The columns with a usual name for this role, the most usual first."""
    unfit = _ERROR_WORDS | (_NOT_A_HEIGHT if role == "height" else _NOT_A_FIELD)
    usable = [name for name in names if not _words(name) & unfit]
    usable.sort(key=lambda n: (not _words(n) & _PROCESSED, "raw" in _words(n), len(_words(n))))
    patterns = _USUAL_NAMES[role].split()
    found = [n for pattern in patterns for n in usable if _matches(split_unit(n)[0], pattern)]
    by_unit = [n for n in usable if (unit := split_unit(n)[1]) and unit.quantity == role]
    return list(dict.fromkeys(found)) or by_unit * (len(by_unit) == 1)


def find_column(role: str, names: Sequence[str]) -> str | None:
    for best in candidates(role, names)[:1]:
        if any(re.fullmatch(re.escape(best) + r"\.\d+", name) for name in names):
            raise ValueError(f"Two columns are named {best!r}. Rename one of them.")
        return best
    return None
