"""What a workflow doubts in its own result, as records that a script can act on."""

import dataclasses
import enum
from collections.abc import Iterable
from typing import Any, Self

__all__ = ["Code", "Finding"]


class Code(enum.StrEnum):
    """The kinds of finding. Wording may change between releases; a code keeps its meaning."""

    # The fit
    NOT_CONVERGED = enum.auto()
    POOR_FIT = enum.auto()
    RESIDUALS_NOT_NOISE = enum.auto()
    NOISE_FITTED = enum.auto()
    OUTLIERS = enum.auto()
    DATA_DISAGREE = enum.auto()
    TREND_TOOK_ANOMALY = enum.auto()
    # The model
    BODY_AT_EDGE = enum.auto()
    REMANENCE = enum.auto()
    DEMAGNETIZATION = enum.auto()
    STRONG_ANOMALY = enum.auto()
    IMPLAUSIBLE_VALUE = enum.auto()
    AT_BOUND = enum.auto()
    UNDETERMINED = enum.auto()
    GEOLOGY_DISAGREES = enum.auto()
    WRONG_SIGN = enum.auto()
    CONTACT_LEVEL = enum.auto()
    CONTACT_ENDS = enum.auto()
    LAYERS_CROSS = enum.auto()
    BODY_ABOVE_STATIONS = enum.auto()
    ROUGH_ENSEMBLE = enum.auto()
    # The survey
    STATIONS_UNDERGROUND = enum.auto()
    OFF_MESH = enum.auto()
    ONE_LINE = enum.auto()
    UNKNOWN_GROUND = enum.auto()
    NOT_LEVEL = enum.auto()
    DOUBTFUL_INPUT = enum.auto()
    # Processing
    RINGING = enum.auto()
    ALIASING = enum.auto()
    BELOW_SOURCES = enum.auto()
    FEW_SOLUTIONS = enum.auto()
    LOW_FOLD = enum.auto()
    ENERGY_ADDED = enum.auto()


@dataclasses.dataclass(frozen=True, eq=False)
class Finding(str):
    """A reason to distrust a result, and what to do about it.

    It is also the line "Warning: sentence remedy", and as such stands among a result's `notes`.
    A function that returns only arrays gives it as the `finding` of a Python warning.

    Attributes:
        code: Its kind.
        sentence: What was found.
        remedy: What to check or to change. It names arguments in backquotes.
        readings: The indices of the data that it is about, if any, in the flattened data.
        data_set: The name of the data set that it is about, where there are several.

    >>> finding = Finding(Code.ONE_LINE, "The stations form one line.", "Fit a profile.")
    >>> finding.code == "one_line", str(finding)
    (True, 'Warning: The stations form one line. Fit a profile.')
    """

    code: Code
    sentence: str
    remedy: str
    readings: tuple[int, ...] = ()
    data_set: str | None = None

    def __new__(cls, code: Code, sentence: str, remedy: str, *_: Any, **__: Any) -> Self:
        return super().__new__(cls, f"Warning: {sentence} {remedy}".rstrip())

    def __getnewargs__(self) -> tuple[Code, str, str]:  # type: ignore[override]
        return self.code, self.sentence, self.remedy


def findings_in(notes: Iterable[str]) -> tuple[Finding, ...]:
    return tuple(note for note in notes if isinstance(note, Finding))


class WithFindings:
    """For a result that has `notes`."""

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Those of its `notes` that are reasons to distrust it, each with a `code`."""
        return findings_in(self.notes)  # type: ignore[attr-defined]
