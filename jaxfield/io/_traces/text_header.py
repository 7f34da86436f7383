"""What a SEG-Y file's text says of its numbers. It is prose, so it mostly raises doubts."""

import re
import warnings
from typing import Any

import numpy as np

from jaxfield._projection import crs_of_code, unit_size
from jaxfield.io._traces.headers import are_on_the_globe, scaled
from jaxfield.io._traces.trace_set import DEPTH_CARD, SEGY_DEPTH, SU_DEPTH

CRS_CARD = "CRS OF THE COORDINATES:"
IN_DEPTH = re.compile(r"(?i)\bdepth (image|migrat|domain|model|section)|\bpsdm\b|domain\W+depth")


def check_stanzas(extended_text: str, unit: str | None) -> None:
    names = re.sub(r"\s", "", extended_text).upper()
    if re.search(r"\(\((SEG:LOCATIONDATA|OGP:P1/11CRS)", names):
        warnings.warn(
            "The extended text header describes a CRS, which is not read. Lengths are taken to be "
            f"in {unit or 'm'}; if it says otherwise, mend bytes 3255-3256.",
            stacklevel=4,
        )
    if re.search(r"\(\(SEG:(LAYOUT|TRACEHEADERMAPPING)", names):
        warnings.warn(
            "The extended text header gives the trace headers a layout of their own, which is not "
            "read. Positions and times come from the standard's bytes, so check them.",
            stacklevel=4,
        )


def _names_only_feet(text: str) -> bool:
    """Blank forms name both units."""
    has_feet = re.search(r"(?i)(?<![a-z])(feet|foot|ft)\b", text)
    return bool(has_feet) and not re.search(r"(?i)\bmet(er|re)s?\b|\d ?m\b", text)


def warn_of_contradictions(text: str, headers: Any, unit: str | None) -> None:
    doubts = []
    if unit is None and _names_only_feet(text):
        doubts.append(
            "feet, but bytes 3255-3256 give no unit, so lengths are taken as metres. If they are "
            "feet, set those bytes to 2."
        )
    is_open = not headers["counit"].any() and any(headers[f].any() for f in ("sx", "gx", "cdpx"))
    is_open = is_open and are_on_the_globe(*(scaled(headers, f"s{axis}") / 3600 for axis in "xy"))
    if is_open and re.search(r"(?i)seconds? of arc|arc.?sec|decimal degrees", text):
        doubts.append(
            "angles, but bytes 89-90 give no unit, so the coordinates are taken as lengths. If "
            "they are arc seconds set `counit` to 2, and for degrees to 3."
        )
    is_marked = DEPTH_CARD in text or np.isin(headers["trid"], (SEGY_DEPTH, SU_DEPTH)).any()
    if not is_marked and IN_DEPTH.search(text) and not re.search(r"(?i)velocit|(to|in) time", text):
        doubts.append(
            "depth, but the traces are not marked so, and are taken to be in time. If they are in "
            f"depth, set `trid` to {SEGY_DEPTH}."
        )
    for doubt in doubts:
        warnings.warn(f"The text header speaks of {doubt}", stacklevel=4)


def crs_in(text: str, *, is_in_metres: bool) -> str | None:
    """That of our own card; or the only projection in metres that the text gives by its code."""
    own = re.search(rf"{CRS_CARD} EPSG:(\d+)", text)
    found = set()
    for code in [own[1]] if own else re.findall(r"(?i)epsg(?: code)?\W{0,4}(\d{4,5})\b", text):
        if (crs := crs_of_code(code)) and crs.is_projected:
            found.add((f"EPSG:{code}", unit_size(crs)))
    if len(found) != 1:
        return None
    name, size = found.pop()
    return name if size == 1 and (own or is_in_metres) else None
