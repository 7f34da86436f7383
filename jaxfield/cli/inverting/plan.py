"""What differs between the kinds of inversion, and the flags that all of them read."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from jaxfield.cli.inverting.flags import Flags
from jaxfield.cli.shared.declaring import is_given, spelled

SHARED_FLAGS = ("cell_size", "clearance", "target", "loss", "max_steps", "ensemble", "seed")
CONTACT_FLAGS = ("contrast", "decay", "reference")
# Those that only `invert_surveys` takes
SURVEYS_FLAGS = (
    *("magnetization", "demagnetization", "coupling", "coupling_weight"),
    *("samples", "background_density", "classes", "active", "dip", "strike", "anisotropy"),
)


class Plan(NamedTuple):
    workflow: Callable[..., Any]  # with the data in place
    options: dict[str, Any]
    inputs: list[Path | None]
    files: list[str]
    write: Callable[[Path, Any], None]
    describe: Callable[[Any], dict[str, Any]]
    notes: list[str]


def trends(text: str | None, defaults: list[int | None]) -> list[int | None]:
    """One for each data set."""
    if text is None:
        return defaults
    words = [word.strip().lower() for word in text.split(",")]
    if not all(word == "none" or word.isdecimal() for word in words):
        raise ValueError(f"--trend takes a degree, such as 0 or 1, or 'none'; not {text!r}.")
    if len(words) not in (1, len(defaults)):
        raise ValueError(
            f"--trend takes one degree, or one for each of {len(defaults)} data set(s)."
        )
    return [None if word == "none" else int(word) for word in words] * (len(defaults) // len(words))


def refuse(flags: Flags, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if is_given(flags, name):
            raise ValueError(f"{spelled(name)} {reason}.")
