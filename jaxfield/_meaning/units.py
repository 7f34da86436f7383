"""Units as files spell them. Pint knows their sizes; the field's own spellings are listed here."""

import dataclasses
import functools
import math
import re
import unicodedata
from typing import Any

import numpy as np

from jaxfield._types import Floats

# By what they measure: the units that the library computes in, as we write them and as Pint does
_OURS = {
    "length": ("m", "meter"),
    "angle": ("degrees", "degree"),
    "time": ("s", "second"),
    "velocity": ("m/s", "meter / second"),
    "slowness": ("s/m", "second / meter"),
    "density": ("kg/m³", "kilogram / meter ** 3"),
    "gravity": ("mGal", "milligalileo"),
    "gravity gradient": ("Eotvos", "eotvos"),
    "gravity curvature": ("mGal/m^2", "milligalileo / meter ** 2"),
    "magnetic": ("nT", "nanotesla"),
    "magnetic gradient": ("nT/m", "nanotesla / meter"),
    "magnetic curvature": ("nT/m^2", "nanotesla / meter ** 2"),
}
OUR_UNITS = {quantity: spelling for quantity, (spelling, _) in _OURS.items()}

# In lower case. Surveys' files are often all in capitals, where MGAL is no megagal.
SPELLINGS = {
    spelling: name
    for name, spellings in {
        "meter": "m meter meters metre metres masl mamsl mahd м",
        "kilometer": "km kms kilometer kilometers kilometre kilometres км",
        "decimeter": "dm",
        "centimeter": "cm centimeter centimeters centimetre centimetres",
        "millimeter": "mm",
        "micrometer": "um micrometer micrometers micrometre micrometres",
        "nanometer": "nm",
        "foot": "ft foot feet ift intlfoot fasl ftasl f",
        "survey_foot": "ftus usft sft usfoot usfeet footus feetus ussurveyfoot ussurveyfeet",
        "kilofoot": "kft",
        "inch": "in inch inches",
        "yard": "yd yard yards",
        "mile": "mi mile miles",
        "fathom": "fathom fathoms",
        "degree": "deg degs degree degrees dd ° decimaldegree decimaldegrees",
        "arcminute": "arcmin arcminute arcminutes",
        "arcsecond": "arcsec arcsecs arcsecond arcseconds",
        "radian": "rad radian radians",
        "second": "s sec secs second seconds",
        "millisecond": "ms msec msecs millisecond milliseconds",
        "microsecond": "us usec microsecond microseconds",
        "galileo": "gal gals",
        "milligalileo": "mgal mgals mgl milligal milligals мгал",
        "microgalileo": "ugal ugals microgal microgals мкгал",
        "gravity_unit": "gu gravityunit gravityunits",
        "eotvos": "e eo eu eotvos eotvoes eoetvoes eotvosunits",
        "tesla": "t tesla teslas",
        "millitesla": "millitesla",
        "microtesla": "ut microtesla microteslas",
        "nanotesla": "nt nanotesla nanoteslas gamma gammas γ нтл",
        "picotesla": "pt picotesla picoteslas",
        "si_gauss": "gauss",
        "si_milligauss": "mgauss milligauss",
        "gram": "g gm",
        "kilogram": "kg",
        "cubic_centimeter": "cc",
        "meter / second": "mps",
        "foot / second": "fps",
        "gram / cubic_centimeter": "gcc",
    }.items()
    for spelling in spellings.split()
}
_DEFINITIONS = (
    "eotvos = 1e-9 / second ** 2",
    "gravity_unit = 1e-6 * meter / second ** 2",
    "si_gauss = 1e-4 * tesla",
    "si_milligauss = 1e-7 * tesla",
)
_MULTIPLE = re.compile(r"(?:x ?)?(?:10\^?(-\d\d?)|(\d+\.?\d*(?:e[-+]?\d\d?)?))[ *]+(?=\D)")
_TERM = re.compile(r"\s*([/*.·]?)\s*([^\W\d_]+|°)(?:\^?(-\d|[2-9])(?!\d))?")


@dataclasses.dataclass(frozen=True)
class Unit:
    """What `parse_unit` returns.

    Attributes:
        quantity: What it measures: `"length"`, `"angle"`, `"time"`, `"velocity"`, `"slowness"`,
            `"density"`, `"gravity"` or `"magnetic"`. A field per length is a `"gravity gradient"`
            or a `"magnetic gradient"`, and per area a `"gravity curvature"` or a
            `"magnetic curvature"`.
        factor: Its size in metres, degrees, seconds, m/s, s/m, kg/m³, mGal or nT; for gradients in
            Eötvös or nT/m, and for curvatures in mGal/m² or nT/m².
    """

    quantity: str
    factor: float


@functools.cache
def _registry() -> Any:
    import pint  # half a second, which files in our own units are spared

    registry: Any = pint.UnitRegistry()
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry


def plain(text: str) -> str:
    """In lower case, without accents, raised digits or the micro sign."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return re.sub("[\u0300-\u036f]", "", letters).replace("μ", "u").replace("\u2212", "-")


def _named(word: str) -> str | None:
    return SPELLINGS.get(re.sub(r"[\s_.-]", "", word))


def _terms(text: str) -> list[tuple[str, int]] | None:
    """Pint's names and their powers. Pint's own parser would run any arithmetic in a file."""
    if name := _named(text):
        return [(name, 1)]
    text = re.sub(r"(?:u\.?s\.?[ _]?survey[ _]f\w+|foot_us|us[ _-]f[eo]*t)", "ftus", text)
    text = re.sub(r"\b(micro|milli|nano|pico)[ _-]", r"\1", text.replace("**", "^"))
    text = re.sub(r"[ _]per[ _]", "/", text.replace(" squared", "2")).replace("_", " ")
    text = re.sub(r"\b([cmun]?m)ps\^?2\b", r"\1/s2", text)
    text = re.sub(r"^1 ?/", "/", text)
    # In ms-2 and kms-1, the s is no part of a prefix.
    text = re.sub(r"\b([kcmun]?m|ft)s\^?(?:-1|-?(2))\b", r"\1/s\2", text)
    found, start = [], 0
    while term := _TERM.match(text, start):
        if (name := _named(term[2])) is None:
            return None
        found.append((name, int(term[3] or 1) * (-1 if term[1] == "/" else 1)))
        start = term.end()
    return found if start == len(text) else None


@functools.lru_cache(4096)
def parse_unit(text: str) -> Unit | None:
    """A unit, read as the readers read it in a column's name or a grid's attributes.

    Args:
        text: Such as `"nT"`, `"µGal"`, `"(ft)"`, `"m s-2"`, `"mGal/km"` or `"0.1 nT"`, in any
            letter case.

    Returns:
        What it measures and its size, or `None` if it is not known.

    >>> parse_unit("uGal"), parse_unit("mGal/km")
    (Unit(quantity='gravity', factor=0.001), Unit(quantity='gravity gradient', factor=10.0))
    """
    spelled, multiple = plain(text).strip("()[] ").removesuffix("."), 1.0
    if number := _MULTIPLE.match(spelled):
        multiple = 10.0 ** int(number[1]) if number[1] else float(number[2])
        spelled = spelled[number.end() :]
    if re.fullmatch(r"(?:degrees?|deg|°)[ _]?(?:[en]|east|north)", spelled):
        spelled = "deg"
    if not (terms := _terms(spelled)) or not multiple or len(terms) > 4:
        return None
    if terms == [("nanometer", 1)]:  # which at sea is the nautical mile
        return None
    for quantity, (_, ours) in _OURS.items():
        if terms == [(ours, 1)]:
            return Unit(quantity, multiple)
    size: Any = math.prod(_registry().Quantity(1.0, name) ** power for name, power in terms)
    for quantity, (_, ours) in _OURS.items():
        # Pint counts an angle as a pure number, as it does m/km.
        if _base(size) == _base(_registry().Quantity(1.0, ours)):
            return Unit(quantity, float(f"{multiple * size.to(ours).magnitude:.15g}"))
    return None


def _base(size: Any) -> Any:
    return size.to_base_units().units


def size_of(text: str, quantity: str, what: str, remedy: str = "Convert it.") -> float:
    """The unit in ours. `what` is said to be in it, if it is unknown or of another quantity."""
    if (unit := parse_unit(text)) is None or unit.quantity != quantity:
        raise ValueError(f"{what} is in {text!r}, which is no known unit of {quantity}. {remedy}")
    return unit.factor


def length_name(metres: float) -> str:
    """The spelling of a unit of length that UDUNITS, GDAL and `parse_unit` all take."""
    for name in ("m", "km", "ft", "US_survey_foot"):
        if math.isclose(size_of(name, "length", name), metres, rel_tol=1e-9):
            return name
    return f"{metres:.15g} m"


def could_be_unit(text: str) -> bool:
    """Whether a remark in brackets is a unit of any kind, known to us or not."""
    word = text.strip()
    is_known = word.isalpha() and any(form in _registry() for form in (word, word.lower()))
    return bool(parse_unit(word) or is_known or re.search(r"[/^%]|-\d|gal|tesla", plain(word)))


def unpacked_degrees(packed: Floats) -> Floats:
    """From DDDMMSS.ss, in which 5° 10' 3.5" is 51003.5; NaN where a part exceeds 60."""
    degrees, rest = np.divmod(abs(packed), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    angles = np.sign(packed) * (degrees + minutes / 60 + seconds / 3600)
    return np.where((minutes <= 60) & (seconds <= 60), angles, np.nan)
