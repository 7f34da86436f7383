"""Values that no rock has."""

from jaxfield._types import Floats
from jaxfield.findings import Code, Finding

# The least that a whole model's peak can be for a survey to see it, the most, and their unit
_OF_ROCKS = {
    "density": (0.01, 3_000.0, "kg/m³"),
    "susceptibility": (1e-7, 10.0, "SI"),
    "magnetization": (4e-6, 500.0, "A/m"),
}
# A body's own field keeps its apparent susceptibility under 3 SI, unless it is a thin sheet.
_APPARENT = 3.0


def value_findings(key: str, change: Floats, demagnetization: bool = False) -> list[Finding]:
    """`IMPLAUSIBLE_VALUE`, for this property's model less its reference, in the active cells."""
    least, most, unit = _OF_ROCKS[key]
    if key == "susceptibility" and not demagnetization:
        most = _APPARENT
    if (peak := abs(change).max()) > most:
        sentence = f"The {key} reaches {peak:,.0f} {unit}, which hardly any rock has."
        remedy = (
            "Check the unit of the data, and the stations' positions and heights. If they are "
            "right, the model is probably fitting noise or a contradiction: check whether the "
            "errors (`sigma`) are too small."
        )
    elif 0 < peak < least:
        sentence = f"The {key} varies by only {peak:.2g} {unit}, which no survey could detect."
        remedy = "Check the unit of the data: they must be in mGal, Eötvös or nT."
    else:
        return []
    return [Finding(Code.IMPLAUSIBLE_VALUE, sentence, remedy)]
