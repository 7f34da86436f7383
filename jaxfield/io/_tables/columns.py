"""The usual names of a survey's columns, and the units written into them."""

import dataclasses
import re
import unicodedata
from collections.abc import Sequence

from jaxfield._constants import FOOT, SURVEY_FOOT

OUR_UNITS = {"gravity": "mGal", "magnetic": "nT", "length": "m"}


@dataclasses.dataclass(frozen=True)
class Unit:
    """What `parse_unit` returns.

    Attributes:
        quantity: What it measures: `"length"`, `"angle"`, `"gravity"` or `"magnetic"`.
        factor: Its size in metres, degrees, mGal or nT.
    """

    quantity: str
    factor: float


_UNITS = {
    spelling: Unit(quantity, factor)
    for quantity, factor, spellings in (
        ("length", 1.0, "m meter meters metre metres masl м"),
        ("length", 1e3, "km км"),
        ("length", FOOT, "ft feet"),
        ("length", SURVEY_FOOT, "ftus usft"),
        ("gravity", 1e-4, "nm/s2 nm/s^2"),
        ("magnetic", 1e-3, "pt"),
        ("angle", 1.0, "deg degree degrees dd °"),
        ("gravity", 1.0, "mgal mgals мгал"),
        ("gravity", 1e-3, "ugal μgal microgal"),
        ("gravity", 1e3, "gal"),
        ("gravity", 0.1, "gu um/s2 μm/s2 um/s^2 μm/s^2"),
        ("gravity", 1e5, "m/s2 m/s^2"),
        ("magnetic", 1.0, "nt gamma gammas нтл"),
        ("magnetic", 1e3, "ut μt"),
    )
    for spelling in spellings.split()
}

_OTHER_UNITS = re.compile(r"m?s(?:ec)?|(?:k?m|ft)/s|kg/m[3³]|g/c(?:c|m[3³])", re.IGNORECASE)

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


def parse_unit(text: str) -> Unit | None:
    """A unit, read as the readers read it in a column's name or a grid's attributes.

    Args:
        text: Such as `"nT"`, `"µGal"` or `"(ft)"`, in any letter case.

    Returns:
        What it measures and its size, or `None` if it is not known.

    >>> parse_unit("uGal")
    Unit(quantity='gravity', factor=0.001)
    """
    return _UNITS.get(text.casefold().strip("()[] ").replace("²", "2"))


def is_unit(text: str) -> bool:
    return parse_unit(text) is not None or bool(_OTHER_UNITS.fullmatch(text.strip("()[] ")))


def split_unit(name: str) -> tuple[str, Unit | None]:
    """`"Height (ft)"` gives `"height"` and the foot."""
    stem, unit = unicodedata.normalize("NFKC", name).strip(), None
    for pattern in (r"(.+?)\s*[(\[](.*)[)\]]", r"(.+?)[\s_,/]+(\S*/s\S+)", r"(.+)[\s_,/]+(\S+)"):
        if (match := re.fullmatch(pattern, stem)) and (unit := parse_unit(match[2])):
            stem = match[1]
            break
    stem = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", "_", stem)
    return "_".join(re.findall(r"[^\W_]+", stem.casefold())), unit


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
