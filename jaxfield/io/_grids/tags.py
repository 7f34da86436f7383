"""The tags in which a grid's meaning is kept, by us and by other programs."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxfield._meaning.heights import (
    UPWARD,
    Heights,
    is_of_sensor,
    reference_of,
)
from jaxfield._meaning.names import parse_label
from jaxfield._meaning.record import HeightReference
from jaxfield._meaning.units import parse_unit, size_of
from jaxfield._meaning.values import own_quantity
from jaxfield.io._grids.raster import UNEVEN, Raster
from jaxfield.io._sidecars import FORMAT_VERSION, VERSION_TAG, is_ours
from jaxfield.io._text.numbers import parse_number

_TAGGED = ("axis_unit", "name", "units", "registration", "long_name", "origin", "quantity")
_LENGTH = re.compile(r"([-+]?\d[\d.,]*(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


def tags_of(raster: Raster) -> dict[str, str]:
    """What a format has no place of its own for."""
    tags = {name: getattr(raster, name) for name in (*_TAGGED, "y_unit")}
    if raster.crs and raster.y is not None:  # a tag would outlive another program's reprojection
        tags["axis_unit"] = None
    tags["azimuth"] = raster.y is None and str(raster.angle)
    if heights := raster.heights:
        is_level = not np.ndim(heights.metres) and np.isfinite(heights.metres)
        tags[UPWARD] = f"{heights.metres!r} m" if is_level else UNEVEN
        is_known = heights.reference != HeightReference.UNKNOWN
        tags["height_reference"] = is_known and str(heights.reference)
    return {VERSION_TAG: str(FORMAT_VERSION)} | {k: v for k, v in tags.items() if v}


def _height_tags(tags: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The names and texts of those that may hold the height of observation."""
    texts = {str(key): str(value).strip() for key, value in tags.items()}
    has_size = "width" in map(str.lower, texts)  # and then its height counts rows
    for key, text in texts.items():
        words = {*parse_label(key).words}
        is_other = (has_size and key.lower() == "height") or {"min", "max"} & words
        if not is_other and (is_of_sensor(key) or words == {"elevation"}):
            unit = texts.get(f"{key}_units") or texts.get(f"{key}_unit") or ""
            yield key, f"{text} {unit}" if parse_number(text) is not None else text
    # The attributes for data discovery give a level grid's height as a range.
    low, high, unit, sense = (
        texts.get(f"geospatial_vertical_{end}", "") for end in ("min", "max", "units", "positive")
    )
    if low and low == high and sense.lower() != "down" and parse_unit(unit or "m"):
        yield "height", f"{low} {unit}"


def _tagged_height(tags: Mapping[str, Any]) -> Heights | None:
    """Such as `flight_height = "1500 ft"`."""
    for key, text in sorted(_height_tags(tags), key=lambda tag: not is_of_sensor(tag[0])):
        if text == UNEVEN:
            return Heights(np.nan, reference_of(parse_label(key)))
        said = _LENGTH.fullmatch(text)
        if said and (height := parse_number(said[1])) is not None:
            label = parse_label(f"{key} ({said[2]})" if said[2] else key)
            metres = size_of(label.spelled or "m", "length", f"Its {key}")
            return Heights(height * metres, reference_of(label))
    return None


def with_tags(raster: Raster, tags: Mapping[str, Any]) -> Raster:
    """Ours count before the format's own fields, and those of other programs after them."""
    heights = raster.heights or _tagged_height(tags)
    if heights and tags.get("height_reference") in set(HeightReference):
        heights = heights._replace(reference=HeightReference(tags["height_reference"]))
    if is_ours(tags):
        own = {name: tags[name] for name in (*_TAGGED, "y_unit") if name in tags}
        if raster.crs and own.get("axis_unit") == "m":  # it may have been warped to feet since
            del own["axis_unit"]
        angle = float(tags.get("azimuth", raster.angle))
        return raster._replace(**own, angle=angle, heights=heights, is_ours=True)
    said = {str(key).lower(): value for key, value in tags.items() if isinstance(value, str)}
    return raster._replace(
        units=raster.units or said.get("units") or said.get("unit") or said.get("unittype"),
        long_name=raster.long_name or said.get("long_name"),
        quantity=raster.quantity or own_quantity(said),
        heights=heights,
    )
