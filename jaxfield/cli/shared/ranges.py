"""Several numbers in one flag, such as `0/100/20/80`."""

import math

import jaxfield as jf
from jaxfield.cli.shared.declaring import spelled


def numbers(text: str, layout: str, name: str) -> list[float]:
    parsed = [jf.io.parse_number(part) for part in text.replace(",", "/").split("/")]
    values = [value for value in parsed if value is not None and math.isfinite(value)]
    if not len(parsed) == len(values) == layout.count("/") + 1:
        raise ValueError(f"{spelled(name)} takes {layout}, not {text!r}.")
    return values


def ranges(text: str, layout: str, name: str) -> list[tuple[float, float]]:
    values = numbers(text, layout, name)
    pairs = list(zip(values[::2], values[1::2], strict=True))
    if any(low >= high for low, high in pairs):
        raise ValueError(f"{spelled(name)} takes {layout}, with each pair ascending; not {text!r}.")
    return pairs
