"""What the lines above a table say of its numbers."""

import re
from collections.abc import Sequence

from jaxfield._meaning.names import datum_in
from jaxfield._meaning.units import plain
from jaxfield._projection import crs_of_code, parse_crs
from jaxfield.io._sidecars import Sidecar
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import Stations

# Which is often given in a finer unit than the values
_ACCURACY = re.compile(r"\b(?:repeatab|accura|precis|rms)[a-z :=±~<]*[\d.]+ ?(?:micro )?[^\s,;]+")


def with_preamble(sidecar: Sidecar, preamble: Sequence[str]) -> Sidecar:
    """An EPSG code or a datum in the titles counts, if no sidecar has a CRS."""
    text = " ".join(preamble)
    codes = set(re.findall(r"(?i)(?<!from )epsg[\s:_=-]*(\d{4,5})", text))
    systems = [crs for code in codes if (crs := crs_of_code(code))]
    said = re.findall(
        r"(?i)\b(?:datum|coordinates|positions|crs)\b[\s:=]*(?:is |are |in |on )*(\w+ ?\d*)", text
    )
    if not codes and len(datums := set(map(datum_in, said)) - {None}) == 1:
        systems = [parse_crs(datums.pop())]
    if sidecar.crs or len(systems) != 1:
        return sidecar
    return sidecar._replace(crs=systems[0], name="its header")


def _as_a_unit(pattern: str, text: str) -> re.Match[str] | None:
    """As in "positions in km", and not as in "5 km apart" or "the Eötvös correction"."""
    return re.search(rf"(?:\bin |\bunits?\W+(?:are |is )?|[(\[])({pattern})\b(?! corr)", text)


def warn_of_titles(stations: Stations, request: Request, titles: Sequence[str]) -> None:
    """Prose may name a unit, but not surely which columns are in it."""
    text = _ACCURACY.sub("", plain(" ".join(titles)))
    said = re.search(
        r"\b(um ?/? ?s\S*2|m/s\S*2|u ?gal|micro ?gal|g\.?u\b|gravity units|pt\b)", text
    ) or _as_a_unit("(?:m?gal|nt) ?/ ?k?m", text)
    if stations.measure.quantity.kind != "gradient":
        said = said or _as_a_unit("eoe?tvoe?s", text)
    if said and "value" in request.roles and not stations.measure.spelled:
        stations.notes.append(
            f"Warning: the titles speak of {said[1]}, which is not applied. Give the values' unit "
            "with --units."
        )
    old = re.search(
        r"(?<!from )\b(?:nad ?27|agd ?(?:66|84)|ed ?50|osgb ?36|nzgd ?49|sad ?69)", text
    )
    if old and stations.length_unit == "degrees" and not (stations.own_crs or request.crs):
        stations.notes.append(
            f"Warning: the titles speak of {old[0].upper()}, but the degrees are taken as WGS 84. "
            "Give their datum with --crs."
        )
    if (said := _as_a_unit(r"km|kilomet\w+", text)) and not (
        stations.length_unit or request.length_unit
    ):
        stations.notes.append(
            f"Warning: the titles speak of {said[1]}, which are not applied. Give the positions' "
            "unit with --length-unit."
        )
    is_settled = request.height_unit or stations.are_heights_converted
    if (
        re.search(r"\b(?:feet|ft)\b", text)
        and not is_settled
        and stations.length_unit not in ("ft", "US_survey_foot")
    ):
        flags = "--topography-unit" if request.is_ground else "--height-unit and --length-unit"
        stations.notes.append(
            f"Warning: the titles speak of feet, which are not applied. Give units with {flags}."
        )
