"""Strakhov's three-step control."""

from typing import Any, NamedTuple

import numpy as np

from jaxfield._checks import require_choice
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._approximation.result import Approximation
from jaxfield.fields._approximation.workflow import fitted


class Control(NamedTuple):
    """RMS misfits at Strakhov's three steps. The last has no control points."""

    fitted: tuple[float, float, float]
    held_out: tuple[float, float]


@workflow()
def three_step_control(approximation: Approximation, *, held_out: str = "smallest") -> Control:
    """Refit without the smallest fifth of the data; then with their worse half back.

    Where the smallest data form whole areas, as in relief, that measures extrapolation.
    `held_out="random"` starts from a random fifth instead.
    """
    require_choice("held_out", held_out, ("smallest", "random"))
    a = approximation

    def without(held: Any) -> tuple[float, Floats]:
        kept = np.setdiff1d(np.arange(len(a.data)), held)
        refit = fitted(a.carriers, a.stations[:, kept], a.data[kept], a.sigma[kept], a.tolerance)
        return _rms(refit.residual), a.data[held] - np.asarray(refit.predict(a.stations[:, held]))

    # Not seed 0, from which synthetic stations are often drawn too.
    draws = np.random.default_rng(2017).permutation(len(a.data))
    sizes = abs(a.data) if held_out == "smallest" else draws
    held = np.argsort(sizes, kind="stable")[: len(a.data) // 5]
    first, misses = without(held)
    second, left = without(held[np.argsort(abs(misses))[: len(held) // 2]])
    return Control((first, second, _rms(a.residual)), (_rms(misses), _rms(left)))


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
