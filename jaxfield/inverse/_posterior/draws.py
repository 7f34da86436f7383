"""Randomize, then optimize: each draw minimizes the objective with fresh noise and a new reference.

For a linear problem without bounds, that is an exact draw from the Gaussian posterior (Kitanidis
1995, Water Resources Research 31, 2411-2419).
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfield._chunks import Chunks
from jaxfield._memory import available_bytes
from jaxfield._tracing.compiling import quick_jit
from jaxfield._types import Floats
from jaxfield.inverse._posterior.prior import Tilted, root_of_hessian
from jaxfield.inverse._problems.curvature import stabilizer_terms
from jaxfield.inverse._problems.pose import OnWhole
from jaxfield.inverse._problems.problem import Problem
from jaxfield.inverse._result import Status
from jaxfield.inverse._solving.answer import Answer, checked_status
from jaxfield.inverse._solving.solve import last_state
from jaxfield.inverse._solving.task import Task, prepare
from jaxfield.inverse._stabilizers.quadratic import rounds_of
from jaxfield.inverse._stabilizers.separate import grouped, with_shares

_BATCH = 16  # draws at once; more gain no speed, and wait longer for the slowest
_BYTES = 600  # for each parameter of a draw that is being solved
_LOOSENING = 0.3, 2.5  # of the solver's usual tolerance, at least and at most
_UNSETTLED = 0.05  # of a chi² that equals the count of data: what a draw may have left to gain
_CHANCE = 3.0  # standard deviations of chi²/N
_CONVEX = 10.0  # how far a slope may exceed its expected size


class Batch(NamedTuple):
    params: Any  # like the problem's, with a first axis
    converged: Any


class _Shaking(NamedTuple):
    """How one draw differs from the problem."""

    seed: Any
    noise: Any  # in sigmas
    spread: Any  # of the reference, in standard deviations of the prior
    is_centred: Any  # on the start, which the stabilizer alone would not keep


class _Solved(NamedTuple):
    x: Any
    scaled: Any  # the prediction in sigmas, less its trend
    penalties: Any  # of each group of data
    status: Any
    is_convex: Any


@quick_jit
def _solve_all(task: Task, shakings: _Shaking) -> _Solved:
    plain, centre = task.objective, task.start
    _, pull, stiffness = stabilizer_terms(plain, centre)
    shaken = jnp.where(plain.lower < plain.upper, stiffness, 0)
    variance = 2 / (plain.count * plain.alpha)
    predicted = plain.predict(centre).ravel()
    sigma = jnp.where(plain.weights > 0, 1 / plain.weights, 0)

    def solve(shaking: _Shaking) -> _Solved:
        keys = jax.random.split(jax.random.key(shaking.seed))
        noise = jax.random.normal(keys[0], plain.data.shape, centre.dtype)
        normal = jnp.where(shaken > 0, jax.random.normal(keys[1], centre.shape, centre.dtype), 0)
        root = root_of_hessian(plain, centre, shaken, normal)
        slope = jnp.sqrt(variance) * shaking.spread * root - jnp.where(shaking.is_centred, pull, 0)
        # Twice what the slope can gain, so that the solver's tolerance is a share of the spread.
        level = variance * shaking.spread**2 * (normal @ normal)
        data = jnp.where(shaking.is_centred, predicted, plain.data) + shaking.noise * sigma * noise
        tilted = OnWhole(Tilted(plain, stiffness, centre, slope, level))
        own = dataclasses.replace(plain, data=data, stabilizer=tilted)
        answer = Answer.of(last_state(dataclasses.replace(task, objective=own)))
        scaled = answer.field.ravel() * plain.weights
        if plain.trend is not None:
            basis = plain.trend * plain.weights[:, None]
            scaled -= basis @ (scaled @ basis)
        if separate := grouped(plain.stabilizer):
            penalties = separate.penalties(plain.layout.unflatten(answer.x))
        else:
            penalties = plain.roughness(answer.x)[None]
        is_convex = (root**2 / jnp.where(shaken > 0, shaken, 1)).sum() <= _CONVEX * len(centre)
        rows = jnp.stack([scaled, shaking.noise * noise])
        return _Solved(answer.x, rows, penalties, checked_status(task, answer), is_convex)

    return jax.vmap(solve)(shakings)


def _loosened(task: Task) -> Task:
    """Draws under bounds are slow to settle, and are left some percent of their spread short.

    But the spread is mostly in cells that no data see, so with many the tolerance must be finer.
    """
    lower, upper = np.asarray(task.objective.lower), np.asarray(task.objective.upper)
    is_bounded = ((lower < upper) & (np.isfinite(lower) | np.isfinite(upper))).any()
    suited = is_bounded * math.sqrt(_UNSETTLED * len(task.objective.data) / len(task.start))
    factor = float(np.clip(suited / float(task.tolerance), *_LOOSENING))
    return dataclasses.replace(task, tolerance=task.tolerance * factor)


class Posterior:
    """About the solution of a problem.

    The discrepancy principle smooths more than the prior that the data bear out, and draws at its
    alpha would be too much alike. So unless alpha is trusted, the prior is widened until a model is
    expected to cost what this one does.

    A reweighted stabilizer, such as a compact one, is no Gaussian prior, and its last weights would
    hold every draw to the model's shape. There the smooth one is used, centred on the model.

    Attributes:
        is_centred: Whether the stabilizer was such a one.
        smooth: The solution under the stabilizer that is drawn from.
        noise: What the errors are multiplied by, since the residuals exceed them.
        widenings: What the prior's spread is multiplied by, for each group of data.
    """

    def __init__(
        self,
        problem: Problem,
        alpha: float,
        shares: Floats | None,
        misfit: float,
        count: int,
        seed: int,
        *,
        loss: Any,
        trusts_alpha: bool,
    ) -> None:
        """The problem starts at its solution. `shares` are the factors that its search found."""
        stabilizer: Any = problem.stabilizer
        self.is_centred = rounds_of(stabilizer) > 0
        if self.is_centred:
            stabilizer = stabilizer.reweighted(problem.start, 0.0, problem.bounds)

        def posed(factors: Floats) -> Task:
            own = (
                with_shares(stabilizer, jnp.asarray(factors)) if shares is not None else stabilizer
            )
            weight = alpha * (factors[0] if shares is None else 1)
            task = prepare(problem.replace(stabilizer=own), weight, 1.0, None, loss, None, None)
            return jax.tree.map(jnp.asarray, _loosened(task))

        factors = np.ones(1) if shares is None else shares
        self._task = posed(factors)
        objective = self._task.objective
        room = int(available_bytes() / 2 / (_BYTES * len(self._task.start)))
        self._chunks = Chunks.within(count, max(min(room, _BATCH), 2))
        self._seeds = np.random.default_rng(seed).integers(2**31, size=count + _BATCH)
        is_poor = misfit > 1 + _CHANCE * math.sqrt(2 / len(objective.data))
        self.noise = math.sqrt(misfit) if is_poor else 1.0

        self.smooth, self.widenings = problem.start, np.full(len(factors), self.noise)
        if self.is_centred or not trusts_alpha:
            pilot = self._pilot()
            self.smooth = objective.layout.unflatten(pilot.x[0])
        if not trusts_alpha:
            self.widenings = self._borne_out(pilot)
            self._task = posed(factors * (self.noise / self.widenings) ** 2)

    def _solve(self, seeds: Any, noise: Any, spread: float, is_centred: bool) -> _Solved:
        sizes = (np.full(len(seeds), size, self._task.start.dtype) for size in (noise, spread))
        shakings = _Shaking(seeds, next(sizes), next(sizes), np.full(len(seeds), is_centred))
        solved = jax.device_get(_solve_all(self._task, shakings))
        if not solved.is_convex.all():
            raise ValueError(
                "The stabilizer is not convex about the model, so it is no prior to draw from. "
                "Give a convex `stabilizer`, or leave out `ensemble`."
            )
        return solved

    def _pilot(self) -> _Solved:
        """The smooth solution, and then others with fresh noise alone."""
        size = self._chunks.size
        return self._solve(self._seeds[-size:], np.arange(size) > 0, 0.0, False)

    def _borne_out(self, pilot: _Solved) -> Floats:
        """Of data that are fitted by shares f, the penalty is `widening² Σf² + noise² Σf(1-f)`."""
        objective, answers = self._task.objective, pilot.scaled[1:, 0] - pilot.scaled[0, 0]
        separate = grouped(objective.stabilizer)
        groups = np.asarray(separate.groups if separate else [0] * len(objective.data))
        followed, squared = (
            np.bincount(groups, np.mean(answers * other, 0))
            for other in (pilot.scaled[1:, 1], answers)
        )
        penalties = float(objective.count * objective.alpha) * pilot.penalties[0]
        excess = penalties - self.noise**2 * np.maximum(followed - squared, 0)
        return np.sqrt(np.maximum(excess / np.maximum(squared, 1), self.noise**2))

    def batches(self) -> Iterator[Batch]:
        for order in self._chunks.order:
            solved = self._solve(self._seeds[order], self.noise, self.noise, self.is_centred)
            count = len(np.unique(order))
            params = [self._task.objective.layout.unflatten(x) for x in solved.x[:count]]
            yield Batch(
                jax.tree.map(lambda *leaves: np.stack(leaves), *params),
                solved.status[:count] == Status.CONVERGED,
            )
