"""The words and the unit in the name of a column, a variable or a file."""

import functools
import re
from typing import NamedTuple

from jaxfield._meaning.units import SPELLINGS, Unit, parse_unit, plain

# Outside brackets these are units only at the end of a name that starts like the pattern.
_ALSO_WORDS = {
    **dict.fromkeys(("e", "eo", "eu"), r"[gtw]_?[xyzenduv]{2}(?:_|$)|.*grad|vgg|.*vd"),
    **dict.fromkeys(("dd", "rad"), r"lat|lon"),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "us"), r"t$|t0|.*time|twt|owt|stat"),
    **dict.fromkeys(("pt", "ut", "gal", "gu"), r""),
    "t": r"mag|tmi|tfa|total_field",
    **dict.fromkeys(("f", "g", "gm", "kg", "cc", "in", "nm", "um", "dm", "kms"), r"(?!)"),
}
_DATUM = re.compile(
    r"wgs|nad|[as][ag]d\d|gda|nzgd|etrs|ed50|osgb|utm|mga|msl|asl|ahd|agl|navd|ngvd|egm|epsg|"
    r"geoid|ellips|orthom|sea.level|ground|\d\.\d"
)
# As in "X (Easting)". Behind a field's name, such a word would make it a component.
_AXIS = re.compile(r"(?:east|north)(?:ing)?|[xy]")
_DATUMS = {
    **{"wgs84": 4326, "wgs72": 4322, "nad27": 4267, "nad83": 4269, "sad69": 4618, "ed50": 4230},
    **{"agd66": 4202, "agd84": 4203, "gda94": 4283, "gda2020": 7844, "nzgd49": 4272},
    **{"osgb36": 4277, "etrs89": 4258, "pulkovo": 4284, "tokyo": 4301, "arc1960": 4210},
}
# Names in capitals, as GPSALT and ELEVFT, do not show where their words end.
_GLUED = (
    re.compile(r"\b(elev|elevation|alt|height|depth|dem|dtm|[xyz]|\w{3,5}alt)(ft|km|m)\b"),
    re.compile(r"\b(gps|gnss|baro)(alt|altitude|height|hgt|ht|elev|z)\b"),
    re.compile(r"\b(alt|height|elev|z)(gps|gnss|baro|rad|radar)\b"),
)
# Units that are refused, and not passed over as one more word of a name
_UNREAD = re.compile(r"furlongs?|chains|links|varas?|nmi|[kn]gals?")
_MOST_PARTS = 4  # of a unit, as in m_per_s_2


class Label(NamedTuple):
    """`"Height (ft asl)"` has the words height and asl, and the foot."""

    words: tuple[str, ...]
    unit: Unit | None = None
    spelled: str | None = None  # what stands for the unit, whether it is known or not
    is_bracketed: bool = False  # so that it is surely meant as a unit

    @property
    def stem(self) -> str:
        return "_".join(self.words)


def _joined(parts: list[str]) -> str:
    """Names cannot always hold a slash, so `nT_m` is nT/m. Yet `m_s-2` is a product."""
    text = " ".join(parts).replace(" per ", "/")
    text = re.sub(r"(?<=s) (?=2$)", "", text)
    return text if "/" in text or "-" in text else text.replace(" ", "/")


def _unit_among(parts: list[str], first: int) -> tuple[list[str], str | None]:
    """The other parts, and the first run of them that spells a unit."""
    for start in range(first, len(parts)):
        for end in range(min(start + _MOST_PARTS, len(parts)), start, -1):
            run, before = parts[start:end], "_".join(parts[:start])
            if first and len(run) == 1 and run[0] in _ALSO_WORDS:
                is_unit = end == len(parts) and bool(re.match(_ALSO_WORDS[run[0]], before))
            else:
                is_unit = not run[0][0].isdigit() and not (first and run[0] in ("e", "s", "t"))
            for text in ("_".join(run), _joined(run)) if is_unit else ():
                if (text in SPELLINGS or len(run) == 1 or text != "_".join(run)) and parse_unit(
                    text
                ):
                    return parts[:start] + parts[end:], text
                if "".join(run) in ("ussurveyfoot", "ussurveyfeet", "usft", "ftus", "usfeet"):
                    return parts[:start] + parts[end:], "ftUS"
    return parts, None


def _parts(text: str) -> list[str]:
    # A capital starts a word, but not in mGal, microGal or nanoTesla.
    apart = re.sub(r"(?<=[a-z]{2})(?<!micro)(?<!milli)(?<!nano)(?=[A-Z][a-z])", "_", text)
    apart = re.sub(r"(?<=[a-z])([muµμ])_(?=Gal)", r"_\1", apart)
    apart = re.sub(r"\b(micro|milli|nano|arc)[ _]", r"\1", plain(apart).replace("_", " "))
    apart = re.sub(r"\bg\.u\b\.?", "gu", apart)
    for glued in _GLUED:
        apart = glued.sub(r"\1 \2", apart)
    return re.findall(r"(?:[^\W_]|°)+(?:\^-?\d|(?<=s)-\d\b)?", apart)


@functools.lru_cache(4096)
def parse_label(name: str) -> Label:
    name = re.sub(r"%$", "(%)", name)
    outside = re.sub(r"[(\[\uff08].*?(?:[)\]\uff09]|$)", " ", name)
    parts, foreign = _parts(outside), None
    for inside in re.findall(r"[(\[\uff08](.+?)[)\]\uff09]", name)[::-1]:
        if re.fullmatch(
            r"[\d.,]+ ?(?:k?g/.*)?", inside
        ):  # the density, as in "Bouguer (2.67 g/cc)"
            continue
        if unit := parse_unit(inside):
            return Label(tuple(parts), unit, inside.strip(), True)
        is_axis = _AXIS.fullmatch(plain(inside)) and parts and _AXIS.fullmatch(parts[0])
        if is_axis or _DATUM.search(plain(inside)):
            words, spelled = _unit_among(_parts(inside), 0)
            parts += words
            if spelled:
                return Label(tuple(parts), parse_unit(spelled), spelled, True)
        else:
            parts, foreign = parts + _parts(inside), foreign or inside.strip()
    if len(parts) > 1 and _UNREAD.fullmatch(parts[-1]):
        foreign = foreign or parts[-1]
    parts, spelled = (parts, None) if foreign else _unit_among(parts, 1)
    if spelled:
        parts += ["msl"] * (spelled in ("masl", "mamsl", "mahd", "fasl", "ftasl"))
        return Label(tuple(parts), parse_unit(spelled), spelled)
    return Label(tuple(parts), None, foreign, foreign is not None)


def factor_of(name: str, quantity: str, remedy: str = "Convert it.") -> float | None:
    """What takes a column to our unit of this quantity, or `None` if its name gives no unit.

    A unit in brackets that is unknown, or is that of something else, is refused.
    """
    label = parse_label(name)
    if label.unit and label.unit.quantity == quantity:
        return label.unit.factor
    if label.is_bracketed:
        raise ValueError(
            f"Column {name!r} is in {label.spelled!r}, which is no known unit of {quantity}. "
            f"{remedy}"
        )
    return None


def datum_in(name: str) -> str | None:
    """The CRS of a longitude or latitude whose name holds its datum, as `lat_nad27` does."""
    text = re.sub(r"[\W_]", "", plain(name))
    return next((f"EPSG:{code}" for datum, code in _DATUMS.items() if datum in text), None)
