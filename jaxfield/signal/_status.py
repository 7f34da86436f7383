"""How the design of a filter ended."""

import enum
from typing import Any

from jax import Array

from jaxfield._status import in_words


class Status(enum.IntEnum):
    """Whichever it is, the filter is finite. `message` says it in words, with a remedy."""

    OK = 0
    DEAD = 1
    PREDICTABLE = 2
    INDEFINITE = 3

    @property
    def message(self) -> str:
        return _MESSAGES[self]


_MESSAGES = {
    Status.OK: "Fine.",
    Status.DEAD: "The trace is all zeros, so there is nothing to design a filter from.",
    Status.PREDICTABLE: (
        "A shorter filter predicts the trace to rounding, as it does a pure sine, and was kept. "
        "Add prewhitening for the full length."
    ),
    Status.INDEFINITE: (
        "No signal has this autocorrelation, so the recursion stopped early. Use the plain lag "
        "sums, or add prewhitening."
    ),
}


class HasStatus:
    status: Any

    @property
    def ok(self) -> Array:
        return self.status == int(Status.OK)

    @property
    def message(self) -> str:
        """The status in words; for a batch, a line with a count for each that occurs."""
        return in_words(self.status, lambda code: Status(code).message)
