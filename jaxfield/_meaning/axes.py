"""Where the x, y and z of a component's name point."""

import re
from collections.abc import Iterable

from jaxfield._meaning.named import Named, named
from jaxfield._meaning.names import parse_label
from jaxfield._meaning.quantities import Quantity

_FRAMES = {"ned": "north east down", "enu": "east north up", "end": "east north down"}
_WAY = r"(north|east|south|west|down|up)(?:wards?)?"
_LINK = r"(?:[\W_]|axis|is|points?|pointing|positive|towards?|to|the)*"


def parse_axes(text: str | None) -> str | None:
    if text is None:
        return None
    words = " ".join(re.findall("[a-z]+", str(text).lower()))
    for short, long in _FRAMES.items():
        if words in (short, long):
            return short
    raise ValueError(f"axes must be ned (north-east-down), enu or end, not {text!r}.")


def axes_in(titles: Iterable[str]) -> str | None:
    """Those that titles or tags state. None, if they state several, or only a part."""
    text = " ; ".join(titles)
    lower = text.lower()
    # END ends many a header, and NED is an elevation data set too.
    found = {"enu"} if re.search(r"\bENU\b", text) else set()
    about = r"(?:axes|frame|convention|coordinates?|system|components?|tensor)"
    for before, after in re.findall(
        rf"\b{about}(?:[ :=(]|is|are|in)+(ned|enu|end)\b(?! of)|\b(ned|enu)[ )]+{about}", lower
    ):
        found.add(before or after)
    if re.search(r"(?:^|; )[\W_]*NED[\W_]*(?:$| ;)|\(NED\)", text) and "elevation" not in lower:
        found.add("ned")
    for ways in re.findall(rf"\b{_WAY}[-, /]+{_WAY}[-, /]+(?:and )?{_WAY}\b", lower):
        found.add("".join(way[0] for way in ways))
    each = [{way[0] for way in re.findall(rf"\b{axis}{_LINK}{_WAY}\b", lower)} for axis in "xyz"]
    if all(len(ways) == 1 for ways in each):
        found.add("".join(min(ways) for ways in each))
    if len(found) != 1 or (axes := found.pop()) not in _FRAMES:
        return None
    is_denied = any(ways - {way} for ways, way in zip(each, axes, strict=True))
    return None if is_denied else axes


def remark_on_axes(name: str, axes: str, taken: Named) -> str | None:
    """What the axes did to a name, or did not do where one might expect it."""
    frame = "x {}, y {}, z {}".format(*_FRAMES[axes].split())
    if named(name, axes) != taken:
        return None
    if taken != named(name):
        return f"With {frame}, {name!r} is {'-' * (taken.sign < 0)}{taken.quantity}."
    if taken.quantity == Quantity.G_UV and axes != "ned":
        return (
            f"Warning: {name!r} is taken as (g_nn - g_ee) / 2, although x points east. If it is "
            "(gxx - gyy) / 2, reverse its sign in the file."
        )
    if axes == "enu" and re.search(r"(?:^|_)g_z(?:_|$)", parse_label(name).stem):
        return (
            f"Warning: {name!r} is taken as positive down, like our own g_z, although z points "
            "up. If it is positive up, give --quantity g_u."
        )
    return None
