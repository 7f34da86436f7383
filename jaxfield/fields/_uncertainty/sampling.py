"""A workflow's ensemble: its arguments, its draws so far, and what to say of them."""

import dataclasses
import math
import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from jaxfield._checks import require_whole
from jaxfield._memory import require_memory
from jaxfield._types import Floats
from jaxfield.fields._inversion.running import Settings, Stage
from jaxfield.findings import Code, Finding
from jaxfield.inverse import Problem, Status
from jaxfield.inverse._posterior.draws import Posterior

R = TypeVar("R")

_ENOUGH = 19  # draws, for a 90% interval to lie within them
_UNSETTLED = 0.1  # of the draws
_BYTES = 16  # for each value of a draw: it is kept in single precision, and sorted for quantiles


class Drawn(NamedTuple):
    params: Any  # like the problem's, with a first axis; `None` if nothing can be drawn
    converged: Any
    smooth: Any  # the parameters under the stabilizer that was drawn from
    notes: tuple[str, ...]


@dataclasses.dataclass(frozen=True)
class Sampling:
    ensemble: int | None
    seed: int
    alpha: float | str

    def __post_init__(self) -> None:
        require_whole("seed", self.seed, 0)
        if self.ensemble is None:
            return
        require_whole("ensemble", self.ensemble, 2, " It is the number of draws, such as 40.")
        if not isinstance(self.alpha, str) and self.alpha == 0:
            raise ValueError(
                "An `ensemble` draws from the regularization. Give an `alpha` above 0."
            )

    def require_room(self, start: Any) -> None:
        """Before the inversion, and not after it."""
        needed = _BYTES * (self.ensemble or 0) * sum(map(np.size, jax.tree.leaves(start)))
        require_memory(needed, "The ensemble", "Give a smaller `ensemble`, or larger cells.")

    def last(self, results: Iterator[R], report: Callable[[R], None]) -> R:
        """An ensemble takes long, so all are reported, for progress and to be kept at Ctrl-C."""
        for result in results:
            if self.ensemble is not None:
                report(result)
        return result

    def draws(self, problem: Problem, settings: Settings, stage: Stage) -> Iterator[Drawn]:
        """All that are done, after each batch."""
        if self.ensemble is None:
            return
        if not math.isfinite(stage.ending.alpha):
            why = "the model has no structure by which to scale the draws, so none were made."
            remedy = "If you know the errors to be smaller, give them as `sigma`; or give `alpha`."
            yield Drawn(None, None, None, (Finding(Code.ROUGH_ENSEMBLE, why, remedy),))
            return
        posterior = Posterior(
            problem.replace(start=stage.model),
            stage.ending.alpha,
            stage.shares,
            stage.ending.discrepancy,
            self.ensemble,
            self.seed,
            loss=settings.loss,
            trusts_alpha=settings.criterion in (None, "likelihood"),
        )
        kept = jax.tree.map(lambda m: np.empty((self.ensemble, *m.shape), np.float32), stage.model)
        converged = np.zeros(0, bool)
        for batch in posterior.batches():
            start, converged = len(converged), np.append(converged, batch.converged)
            for rows, new in zip(*map(jax.tree.leaves, (kept, batch.params)), strict=True):
                rows[start : len(converged)] = new
            done = jax.tree.map(operator.itemgetter(slice(len(converged))), kept)
            yield Drawn(done, converged, posterior.smooth, _notes(posterior, stage, converged))


def at_any_level(heights: Floats, best: Floats, ground: Floats, seed: int) -> Floats:
    """Draws of a contact whose level a trend has taken, each moved part of the way to the best's.

    A rough contact fits under the ground only lower down than a smooth one, so all draws sink.
    The data suit every level in between as well.
    """
    axes = tuple(range(1, heights.ndim))
    sunk = (best - heights).mean(axes, keepdims=True)
    shares = np.random.default_rng(seed).random(sunk.shape)
    return np.minimum(heights + shares * sunk, ground).astype(heights.dtype)


def _notes(posterior: Posterior, stage: Stage, converged: Any) -> tuple[str, ...]:
    count, note = len(converged), "The ensemble has {} draws, with fresh noise and references."
    note = note.format(count)
    if posterior.noise > 1:
        note += f" The noise is {posterior.noise:.2g} times the errors, as the residuals are."
    if posterior.widenings.max() > 1.05:
        factors = " and ".join(f"{factor:.2g}" for factor in posterior.widenings)
        note += (
            f" Their prior is {factors} times as wide as the regularization weight implies, to "
            "suit the size of this model."
        )
    if posterior.is_centred:
        note += " They are drawn from the smooth regularization, about the model that was found."
    doubts = []
    if stage.ending.status not in (Status.CONVERGED, Status.WITHIN_ERRORS):
        doubts.append(
            (
                "the model has not converged, so the draws about it are no error bars.",
                "Mend the inversion first.",
            )
        )
    elif (unsettled := np.count_nonzero(~converged)) > _UNSETTLED * count:
        doubts.append(
            (
                f"{unsettled} of the {count} draws did not come to rest, so the intervals may be "
                "too narrow.",
                "Larger errors (`sigma`) or larger cells (`cell_size`) make them easier to solve.",
            )
        )
    if count < _ENOUGH:
        doubts.append(
            (
                f"{count} draws are too few for 90% intervals. Their whole range holds only "
                f"{(count - 1) / (count + 1):.0%}.",
                "Give `ensemble=40` or more.",
            )
        )
    return note, *(Finding(Code.ROUGH_ENSEMBLE, *doubt) for doubt in doubts)
