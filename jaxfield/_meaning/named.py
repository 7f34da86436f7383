"""The quantity that a name stands for, as contractors and programs spell them."""

import re
from typing import NamedTuple

from jaxfield._meaning.heights import is_a_height
from jaxfield._meaning.names import parse_label
from jaxfield._meaning.quantities import Quantity


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?:^|_)(?:{pattern})(?=_|$)")


_GRAVITY = _words(
    r"grav|gravity|boug\w*?|[cs]ba|faa|free_?air|disturbance|isostatic|gobs|g_?[zd]|^g$"
)
_MAGNETIC = _words(r"(?:aero)?mag(?:netics?)?|tmi\w*?|tfa|rmi|total_field|rtp")
_POLE = _words(r"(?<!not_)(?<!non_)(?<!pre_)(?<!before_)(?:[a-z]*?rtp|reduced_to_(?:the_)?pole)")
_VERTICAL = _words(
    r"[a-z]*?1vd|f?vdr?1?|dz|dgdz|vgg?|(?<!second_)vertical_\w*?(?:grad|deriv|derivative|gradient)"
)
_DERIVED = _words(
    r"\w*?\dvd|[fs]?vd[r\d]?|d[xyz]{1,2}\d?|cvg|agc|psg|sus|susc\w*?|"
    r"d[tgb]d[xyz]|[hvt]gm?|vgg|t?hdr?|thg|tdr|tga|tilt|asig|"
    r"(?:1st|2nd)_?v?d|ddz|grad[xyz]|tdx|nss|theta|ana?_?sig|vint|integral|curvature|"
    r"as$|analytic\w*?|[hv]?grad|gradients?|deriv|derivatives?|laplacian|rte|^d_(?:east|north|up)"
)
_TENSOR = _words(r"g_?([xyzendu]{2}|uv)|(?:[tuvw]|grad\w*?|gravity|tensor)_?([xyz]{2})|t_?(uv)")
# A single letter may also name a block or an area, so these have to come first.
_FIRST = r"^(?:(?:grav|gravity|mag|magnetic)_)?"
_VECTOR = _words(rf"{_FIRST}(?:g_?([xyen])|g_(u))")
_COMPONENT = _words(
    rf"{_FIRST}(?:b_?([xyz])$|b_([endu]))|^mag_?([xyz])$|(east|north|up|down)_component"
)
_DEM = _words(r"(?<!with_)(?<!from_)(?<!corr_)(?:dem|dtm)$")
# As in Tilt Cove and Gravity Gradient Survey gD
_PLACE = re.compile(
    r"^(?:tilt|d[xyz])_(?=(?!of_|angle|deriv|rtp|tmi|tfa|mag|grav|boug)[a-z]{4,}_)|gradient_(?=(?:survey_)?gd(?:_|$))"
)
_DEPTH = _words("depth")
# Words for steps that leave a field what it is, and for densities and heights
_HARMLESS = re.compile(
    r"anom\w*|an|field|value|data|obs\w*|meas\w*|reading|pred\w*|calc\w*|model\w*|synthetic|"
    r"true|nois[ey]|final|fin|raw|edit\w*|\w*lev(?:el+(?:ed|ing)?)?|lvl|\w*cor+(?:ected)?|"
    r"comp\w*|awags|igrf|diurn\w*|lag\w*|tie\w*|micro|res|resid\w*|regional|local|red\w*|abs\w*|"
    r"simple|total|terrain|tc|topo|spherical|cap|free|air|fa|ba|intensity|to|the|pole|"
    r"filt\w*|smooth\w*|grid\w*|merged?|[lhb]p\d*|u[pc]\d+\w*|down|z|d|vertical|fourier|"
    r"wgs\d*|grs\d*|igsn\d*|\d+(?:p\d+)?|[cm]"
)
_MULTIPLIED = re.compile(r"x10+")


class Named(NamedTuple):
    """What a name says."""

    quantity: Quantity = Quantity.UNKNOWN
    sign: int = 1  # -1 where an axis points up and ours down, or the reverse
    choices: tuple[Quantity, ...] = ()  # where the name leaves the axes open
    needs_unit: bool = False  # a 1VD is in mGal/m as often as in mGal/km or Eötvös


def _spelled_out(letters: str, axes: str | None) -> str:
    """Beside e, n or d, a z is ours and points down."""
    is_open = axes and set(letters) <= set("xyz")
    return letters.translate(str.maketrans("xyz", str(axes))) if is_open else letters


def _gravity_component(axes: str) -> Named:
    if axes in ("uv", "xy", "yx"):  # g_en is the same whether x points east or north
        return Named(Quantity.G_UV if axes == "uv" else Quantity.G_EN)
    plain = "".join(sorted(re.sub("[du]", "z", axes)))
    if set(plain) & set("xy"):
        either = (Quantity("g_" + "".join(sorted(re.sub("[xy]", a, plain)))) for a in "en")
        return Named(Quantity.DERIVED, choices=tuple(either))
    return Named(Quantity(f"g_{plain}"), (-1) ** axes.count("u"))


def _magnetic_component(axis: str) -> Named:
    if axis in "xyz":
        return Named(Quantity.DERIVED, choices=(Quantity.B_E, Quantity.B_N, Quantity.B_U))
    return Named(Quantity(f"b_{axis.replace('d', 'u')}"), -1 if axis == "d" else 1)


def named(name: str, axes: str | None = None) -> Named:
    """`axes`, such as `"ned"`, says where the x, y and z of a name point."""
    label = parse_label(name)
    stem = label.stem
    if stem == Quantity.B_ALONG:
        return Named(Quantity.B_ALONG)
    if _DEM.search(stem):
        return Named(Quantity.HEIGHT)
    if _GRAVITY.search(stem) or _MAGNETIC.search(stem):
        stem = _PLACE.sub("", stem)
    is_gravity, is_magnetic = bool(_GRAVITY.search(stem)), bool(_MAGNETIC.search(stem))
    if "pseudo" in stem:
        is_gravity, is_magnetic = True, False
    tensor = _TENSOR.search(stem)
    is_word = tensor and tensor[0].strip("_") in ("gen", "gun", "gnd") and len(label.words) > 1
    if tensor and not is_magnetic and not (is_word and (is_gravity or is_a_height(label))):
        if re.search(r"\dvd|tilt", stem):
            return Named(Quantity.DERIVED)
        return _gravity_component(_spelled_out(tensor[tensor.lastindex or 0], axes))
    if _DERIVED.search(stem):
        if not is_magnetic and _VERTICAL.search(stem) and (is_gravity or "vgg" in stem):
            return Named(Quantity.G_ZZ, needs_unit="vgg" not in stem)
        return Named(Quantity.DERIVED)
    if _POLE.search(stem) and "pseudo" not in stem:
        return Named(Quantity.REDUCED_TO_POLE)
    if vector := _VECTOR.search(stem):
        return _gravity_component(_spelled_out(vector[vector.lastindex or 0], axes))
    if part := _COMPONENT.search(stem):
        is_open = part.lastindex == 4  # of either field
        return (
            Named(Quantity.DERIVED)
            if is_open
            else _magnetic_component(_spelled_out(part[part.lastindex or 0], axes))
        )
    if is_magnetic and re.search(r"vertical|horizontal|(?:^|_)[xyz]_component", stem):
        return _magnetic_component("z")
    if stem in (*"xyzh", "dz") and label.unit and label.unit.quantity == "magnetic":
        return _magnetic_component(_spelled_out(stem, axes) if stem in (*"xyz",) else "z")
    if axes and not is_magnetic and "gz" in label.words:
        return _gravity_component(axes[2])
    if is_gravity or is_magnetic:
        both = is_gravity and is_magnetic
        return Named() if both else Named(Quantity.G_Z if is_gravity else Quantity.TOTAL_FIELD)
    if _DEPTH.search(stem):
        return Named(Quantity.DEPTH)
    return Named(Quantity.HEIGHT) if is_a_height(label) else Named()


def stated(text: str) -> Named:
    """From a flag or an attribute: a `Quantity`, or a name for one, such as `gzz` or `g_zu`."""
    if text in set(Quantity):
        return Named(Quantity(text))
    if (found := named(text)).quantity == Quantity.UNKNOWN or found.choices:
        known = ", ".join(
            q for q in Quantity if (q.kind and q != Quantity.B_ALONG) or q == Quantity.HEIGHT
        )
        raise ValueError(f"The quantity {text!r} is not known. Give one of {known}.")
    return found._replace(needs_unit=False)


def unfamiliar_word(name: str) -> str | None:
    """A word beside a field's name that may make it something else.

    No list can hold every name for a filter's result, but few steps leave a field what it is.
    A unit settles the matter, unless the values are said to be multiplied.
    """
    label = parse_label(name)
    if multiple := next(filter(_MULTIPLIED.fullmatch, label.words), None):
        return multiple
    field = _GRAVITY.search(label.stem) or _MAGNETIC.search(label.stem)
    if label.unit or not field:
        return None
    # What comes before the field's name is mostly that of the survey.
    after = label.stem[field.end() :].split("_")[1:]
    known = (_HARMLESS.fullmatch, _GRAVITY.search, _MAGNETIC.search, _POLE.search)
    return next((word for word in after if not any(test(word) for test in known)), None)
