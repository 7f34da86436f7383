"""The names of columns in seismic tables, whose brackets often hold more than a unit."""

import re

from jaxfield._meaning.names import Label, factor_of, parse_label

# As in "Time (ms TWT)", "Velocity (RMS)" and "Depth (m below KB)"
_QUALIFIER = re.compile(
    r"\b(?:[to12]wt+|[to]w|(?:one|two|[12]).way|rms|nmo|stack(?:ing)?|int(?:erval)?|md|tvd\w*|"
    r"(?:below|from) [\w ]+|b?r?kb|b?rt|bgl|bg?s|ss)\b",
    re.IGNORECASE,
)


def _plain(name: str) -> str:
    """With those words before the brackets, and a unit that runs into the name set apart."""

    def parted(brackets: re.Match[str]) -> str:
        rest = _QUALIFIER.sub("", brackets[1]).strip(" ,;-")
        return f" {' '.join(_QUALIFIER.findall(brackets[1]))}" + f" ({rest})" * bool(rest)

    name = re.sub(r"(?i)(?<![a-z])(ft|m)(r?kb|b?rt|bgl|ss|md|tvd(?:ss)?)\b", r"\1 \2", name)
    name = re.sub(r"[(\[](.*?)[)\]]", parted, name)
    return re.sub(r"(?i)^(twt|owt|time|depth|tvd|md)(ms|ft)$", r"\1 \2", name)


def label_of(name: str) -> Label:
    return parse_label(_plain(name))


def stated_factor(name: str, quantity: str) -> float | None:
    """What takes a column to metres, seconds or m/s; `None` if its name gives no unit."""
    plain = _plain(name)
    if quantity == "velocity":  # a name that can hold no slash, as vp_ms or vel_kms
        plain = re.sub(r"(?i)[ _(\[]+(k?m|ft)p?s[)\]]?$", r" (\1/s)", plain)
    elif quantity == "time":
        plain = re.sub(r"(?i)[ _/](s|secs?|us)$", r" (\1)", plain)
    remedy = "Convert it, or mend its name."
    if (unit := parse_label(plain).unit) and unit.quantity != quantity:
        raise ValueError(
            f"Column {name!r} is in a unit of {unit.quantity}, not of {quantity}. {remedy}"
        )
    return factor_of(plain, quantity, remedy)


def is_angle(name: str) -> bool:
    label = label_of(name)
    if label.unit:
        return label.unit.quantity == "angle"
    return label.words[0] in ("longitude", "lon", "long", "latitude", "lat")


def is_one_way(name: str) -> bool:
    return bool(re.search(r"(?<![a-z])(?:[o1]wt|(?:one|1).?way|ow(?![a-z]))", name, re.IGNORECASE))
