"""Heights: of the sensor, of the ground, or of one above the other; and what they count from."""

import re
from typing import Any, NamedTuple

import numpy as np

from jaxfield._meaning.names import Label, factor_of, parse_label
from jaxfield._meaning.record import HeightReference
from jaxfield._meaning.units import size_of

UPWARD = "upward"  # a grid's coordinate for its height, as in Harmonica and Verde
STANDARD_NAMES = {
    HeightReference.SEA_LEVEL: "height_above_mean_sea_level",
    HeightReference.ELLIPSOID: "height_above_reference_ellipsoid",
    HeightReference.GROUND: "height",
}
_HEIGHT = {"height", "heights", "hgt", "ht", "altitude", "alt", "elevation", "elev", "upward"}
_CLEARANCE = re.compile(
    r"(?:^|_)(?:agl|\w*radar\w*?|ralt|radalt|lalt|clearance|altimeter|"
    r"(?:above|over)_(?:the_)?(?:ground|terrain|surface)|"
    r"(?:rad|laser|lidar)_?(?:alt|height)\w*?|(?:alt\w*?|height)_(?:rad|laser|lidar))(?:_|$)"
)
_GROUND = re.compile(r"(?:dem|dtm|dsm|srtm|etopo|gebco)(?:gl)?\d*|topography|bathymetry|bedrock")
_PERHAPS_GROUND = {"ground", "gnd", "terrain", "topo", "surface"}  # or a terrain correction
_NO_HEIGHT = {"corr", "correction", "effect", "error", "err", "sigma", "std", "diff", "flag"}
_FLOWN = {"flight", "aircraft", "sensor", "bird", "drape", "altitude", "alt", "baro"}
_REFERENCES = {
    HeightReference.ELLIPSOID: r"ellips|(?:^|_)(?:ell|hae|geometric)(?:_|$)",
    HeightReference.SEA_LEVEL: r"sea_?level|ortho|geoid|navd|ngvd|egm|_(?:a?msl|asl|ahd)(?:_|$)",
}


class Heights(NamedTuple):
    """Of a grid's nodes: one number, or one for each."""

    metres: Any
    reference: HeightReference = HeightReference.UNKNOWN


def is_clearance(label: Label) -> bool:
    return bool(_CLEARANCE.search(label.stem)) and not _NO_HEIGHT & {*label.words}


def is_ground(label: Label) -> bool:
    words = {*label.words}
    if (
        is_clearance(label)
        or words & _NO_HEIGHT
        or (label.unit and label.unit.quantity != "length")
    ):
        return False
    is_length = bool(label.unit or words & {*_HEIGHT, "z", "level"}) or words == {"ground"}
    return any(map(_GROUND.fullmatch, words)) or (is_length and bool(words & _PERHAPS_GROUND))


def is_collar(label: Label) -> bool:
    """Whether it names the height of a borehole's top."""
    return "collar" in label.words and bool({*label.words} & {*_HEIGHT, "z", "rl"})


def is_water_depth(label: Label) -> bool:
    words = {*label.words}
    return "depth" in words and bool(words & {"water", "sea", "seafloor", "seabed", "bottom"})


def is_downward(label: Label, values: Any) -> bool:
    """These names are also given to heights below the sea, which are negative already."""
    return bool({"depth", "bathymetry"} & {*label.words}) and float(np.nanmedian(values)) > 0


def is_a_height(label: Label) -> bool:
    words = {*label.words}
    return bool(words & {*_HEIGHT, "topo", "geoid"}) or is_ground(label) or is_clearance(label)


def is_flown(label: Label) -> bool:
    """Whether the name is one that airborne surveys give to the sensor's height."""
    return bool({*label.words} & _FLOWN)


def is_of_sensor(name: str) -> bool:
    """Whether a variable beside a grid is the height at which that was observed."""
    label = parse_label(name)
    words = {*label.words}
    is_height = bool(words & {*_HEIGHT, "h"}) and not words & _NO_HEIGHT and not is_ground(label)
    is_plain = words & {"elevation", "elev", "geoid"} and not words & {*_FLOWN, "over", "above"}
    return (is_height and not is_plain) or is_clearance(label)


def reference_of(label: Label) -> HeightReference:
    if is_clearance(label):
        return HeightReference.GROUND
    found = (key for key, pattern in _REFERENCES.items() if re.search(pattern, label.stem))
    return next(found, HeightReference.UNKNOWN)


def heights_in(variable: Any) -> Heights:
    """From an xarray variable of heights, in any unit and counted up or down."""
    name, attrs = str(variable.name), variable.attrs
    metres = factor_of(name, "length") or 1.0
    if attrs.get("units"):
        metres = size_of(str(attrs["units"]), "length", f"The grid's {name}")
    said = " ".join([name, *(str(attrs.get(key, "")) for key in ("long_name", "standard_name"))])
    exact = {text: key for key, text in STANDARD_NAMES.items()}
    exact["altitude"] = HeightReference.SEA_LEVEL
    reference = exact.get(attrs.get("standard_name")) or reference_of(parse_label(said))
    if attrs.get("reference") in set(HeightReference):
        reference = HeightReference(attrs["reference"])
    is_down = str(attrs.get("positive", "down" if name == "depth" else "up")).lower() == "down"
    values = variable.to_numpy().astype(float) * (-metres if is_down else metres)
    return level_if_even(Heights(values, reference))


def level_if_even(heights: Heights) -> Heights:
    known = np.asarray(heights.metres)[np.isfinite(heights.metres)]
    return heights._replace(metres=float(known[0])) if known.size and not np.ptp(known) else heights


def height_coordinate(grid: Any) -> str | None:
    """The name of an xarray grid's coordinate that holds its height."""
    names = [str(name) for name in grid.coords if name not in grid.dims]
    found = [
        n
        for n in names
        if is_of_sensor(n)
        or n.lower() in ("z", "elevation", "depth")
        or grid[n].attrs.get("standard_name") in ("altitude", *STANDARD_NAMES.values())
    ]
    usable = [n for n in found if grid[n].dtype.kind in "fiu" and np.isfinite(grid[n]).any()]
    return min(usable, key=lambda n: (n != UPWARD, is_clearance(parse_label(n))), default=None)


def heights_of(grid: Any) -> Heights | None:
    """Uneven ones are laid out like the grid's values."""
    if (name := height_coordinate(grid)) is None:
        return None
    return heights_in(
        grid[name].broadcast_like(grid).transpose(*grid.dims).rename(name)
        if grid[name].ndim
        else grid[name]
    )


def as_coordinate(heights: Heights, dims: Any) -> tuple[Any, Any, dict[str, str]]:
    attrs = {"units": "m", "positive": "up"}
    if heights.reference != HeightReference.UNKNOWN:
        attrs["reference"] = str(heights.reference)
    if heights.reference in STANDARD_NAMES:
        attrs["standard_name"] = STANDARD_NAMES[heights.reference]
    return dims if np.ndim(heights.metres) else (), heights.metres, attrs
