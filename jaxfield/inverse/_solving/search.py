"""The whole course of an inversion, as `init` and `step` over one state.

It reads the start; goes down a ladder of alphas, if the criterion needs one; converges; reweights,
if the stabilizer asks for that; and converges again. A step is one stage of the solver.
"""

import dataclasses
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxfield._tracing.settings import revealed
from jaxfield.inverse._alpha.balance import LADDER_BOOST, PER_DECADE, STEERED_BOOST
from jaxfield.inverse._alpha.discrepancy import gap, is_out_of_reach, is_overruled
from jaxfield.inverse._alpha.freedom import freedom
from jaxfield.inverse._alpha.ladder import RUNGS, Criterion, Ladder, has_ended
from jaxfield.inverse._alpha.shares import Shares
from jaxfield.inverse._problems.curvature import roughness_and_gradient
from jaxfield.inverse._problems.objective import Objective, choose
from jaxfield.inverse._problems.pose import OnWhole
from jaxfield.inverse._result import POOR_MISFIT, RUNNING, Status
from jaxfield.inverse._solvers.stage import Goal, Reading
from jaxfield.inverse._solving.task import Task
from jaxfield.inverse._stabilizers.separate import with_shares

_RESERVE = 5  # one step in so many is kept from the ladder, for the model at the chosen alpha
_ROUND_STEPS = 20, 60  # at least, unless at rest, and at most
_SMOOTH_STEPS = 300  # after which a smooth model near its target will do to start from
_NEAR = 0.1  # the gap within which a round may end
_IDLE_STAGES = 100  # without a step


class Reweighting(NamedTuple):
    round: Array  # zero for the smooth model
    anchor: Array  # the model that the weights come from
    began: Array  # at this step
    is_new: Array
    smooth_alpha: Array


class State(NamedTuple):
    reading: Reading
    memory: Any
    target: Array
    ladder: Ladder | None
    is_on_ladder: Array
    is_met: Array  # the criterion
    reweighting: Reweighting | None
    shares: Shares | None
    stages: Array
    steps: Array
    status: Array


def init(task: Task) -> State:
    x, none = task.objective.project(task.start), jnp.zeros((), int)
    alpha = jnp.asarray(jnp.nan if task.criterion else task.objective.alpha, x.dtype)
    ladder = None if task.criterion in (None, Criterion.DISCREPANCY) else Ladder.empty(RUNGS, x)
    no, yes = jnp.array(False), jnp.array(True)
    return State(
        *task.solver.init(task.objective, x, alpha),
        target=jnp.asarray(task.target),
        ladder=ladder,
        is_on_ladder=no if ladder is None else yes,
        is_met=yes,
        reweighting=Reweighting(none, x, none, no, alpha) if task.rounds else None,
        shares=Shares.even(task.groups, jnp.asarray(task.target)) if task.groups else None,
        stages=none,
        steps=none,
        status=none + RUNNING,
    )


def objective_now(task: Task, state: State) -> Objective:
    """With this round's weights. Its alpha and its easing are the reading's to give."""
    objective = task.objective
    if state.shares is not None:
        shared = with_shares(objective.stabilizer, state.shares.factors)
        objective = dataclasses.replace(objective, stabilizer=shared)
    if state.reweighting is None:
        return objective
    stabilizer: Any = objective.stabilizer
    flat = state.reweighting.anchor, objective.lower, objective.upper
    model, *bounds = (revealed(objective.layout.unflatten(each)) for each in flat)
    progress = state.reweighting.round.astype(task.start.dtype) / task.rounds
    return dataclasses.replace(
        objective, stabilizer=OnWhole(stabilizer.function.reweighted(model, progress, bounds))
    )


def _is_steered(task: Task, state: State) -> Array:
    """Rounds of reweighting keep the misfit of the smooth model, whatever chose its alpha."""
    is_steered = ~state.is_on_ladder & (task.criterion == Criterion.DISCREPANCY)
    return is_steered if state.reweighting is None else is_steered | (state.reweighting.round > 0)


def _down_the_ladder(task: Task, objective: Objective, state: State) -> State:
    """The fit on this rung is done: on to the next, or to the chosen one."""
    now, criterion, ladder = state.reading, task.criterion, state.ladder
    assert ladder is not None and criterion is not None
    used = jnp.zeros_like(now.cost)
    if criterion.needs_freedom:
        posed = dataclasses.replace(now.easing.of(objective), alpha=now.alpha)
        is_needed = state.is_on_ladder & now.is_at_rest
        used = freedom(posed, now.x, task.curvature(posed, now.x), is_needed) / posed.count
    longer = ladder.extended(now.alpha, now.x, now.cost, now.roughness, used)
    ladder = choose(now.is_at_rest, longer, ladder)
    _, rung, is_met = ladder.choice(criterion)
    has_stood = is_met & (ladder.filled > rung + criterion.patience)
    is_done = (
        ~now.is_at_rest
        | has_stood
        | has_ended(ladder.costs, ladder.filled)
        | (ladder.filled == RUNGS)
    )
    lower = now.alpha * 10 ** (-1 / PER_DECADE)
    chosen = jnp.where(ladder.filled > 0, ladder.alphas[rung], now.alpha)
    reading = now._replace(alpha=jnp.where(is_done, chosen, lower), is_at_rest=jnp.array(False))
    return state._replace(reading=reading, ladder=ladder, is_on_ladder=~is_done, is_met=is_met)


def _with_next_round(task: Task, state: State, is_settled: Array) -> tuple[State, Array]:
    """Also whether the last round's weights are in place."""
    now, rounds = state.reading, state.reweighting
    if rounds is None:
        return state, jnp.array(True)
    is_smooth, spent = rounds.round == 0, state.steps - rounds.began
    is_near = abs(gap(now.discrepancy, state.target)) <= _NEAR
    has_lasted = is_near & (spent >= _ROUND_STEPS[0]) | (spent >= _ROUND_STEPS[1])
    is_smooth_enough = is_near & (spent >= _SMOOTH_STEPS) & _is_steered(task, state)
    is_due = (is_settled | jnp.where(is_smooth, is_smooth_enough, has_lasted)) & (
        rounds.round < task.rounds
    )
    smooth_alpha = jnp.where(is_smooth, now.alpha, rounds.smooth_alpha)
    following = Reweighting(rounds.round + 1, now.x, state.steps, is_due, smooth_alpha)
    keeps_misfit = is_due & is_smooth & (task.criterion != Criterion.DISCREPANCY)
    return state._replace(
        reweighting=choose(is_due, following, rounds._replace(is_new=is_due)),
        target=jnp.where(keeps_misfit, now.discrepancy, state.target),
    ), rounds.round == task.rounds


def _rescaled(objective: Objective, state: State) -> Reading:
    """New weights come in a unit of their own, so alpha changes to keep the penalty."""
    now = state.reading
    if state.reweighting is None:
        return now
    ratio = now.roughness / roughness_and_gradient(objective, now.x)[0]
    ratio = jnp.where(state.reweighting.is_new & jnp.isfinite(ratio) & (ratio > 0), ratio, 1)
    return now._replace(
        alpha=ratio * now.alpha,
        first_alpha=ratio * now.first_alpha,
        is_at_rest=now.is_at_rest & ~state.reweighting.is_new,
    )


def _status(
    task: Task, state: State, before: Reading, now: Reading, is_steered: Array, is_done: Array
) -> Array:
    """`is_done` says that the fit has settled, and that no rung or round is left."""
    objective, miss = task.objective, gap(now.discrepancy, state.target)
    is_simplest = (state.stages == 1) & (now.roughness == 0) | is_overruled(now)
    is_above = (miss > task.solver.within(task.tolerance)) & (state.shares is None)
    is_unmoved = (now.x == objective.project(task.start)).all() & (now.cost > POOR_MISFIT)
    is_unmoved &= now.is_pinned & (objective.lower < objective.upper).any()
    is_short = jnp.array(False) if state.shares is None else state.shares.is_any_above
    is_within = miss <= 0 if state.shares is None else (state.shares.gaps <= 0).all()
    outcomes = [
        (~(objective.lower <= objective.upper).all(), Status.REVERSED_BOUNDS),
        (now.failure != RUNNING, now.failure),
        (is_steered & is_simplest & is_within, Status.WITHIN_ERRORS),
        (is_done & is_unmoved, Status.UNMOVED),
        (is_done & is_short, Status.ABOVE_TARGET),
        (is_done & state.is_met, Status.CONVERGED),
        (is_done, Status.NO_BEST_ALPHA),
        (is_steered & is_above & is_out_of_reach(before, now, state.target), Status.ABOVE_TARGET),
        (state.steps >= task.max_steps, Status.MAX_STEPS),
        (state.stages > state.steps + _IDLE_STAGES, Status.STALLED),
    ]
    status = jnp.full((), RUNNING, int)
    for has_happened, outcome in reversed(outcomes):
        status = jnp.where(has_happened, jnp.asarray(outcome, int), status)
    return status


def step(task: Task, state: State) -> State:
    objective, is_first = objective_now(task, state), state.stages == 0
    before, is_steered = _rescaled(objective, state), _is_steered(task, state)
    boost = STEERED_BOOST if state.ladder is None else LADDER_BOOST
    steps = jnp.where(is_first, 0, jnp.maximum(task.max_steps - state.steps, 1))
    is_free = is_steered if state.shares is None else is_steered & ~state.shares.holds_alpha
    goal = Goal(is_free, state.target, boost if task.criterion else None, steps)
    now, memory = task.solver.stage(
        objective, task.sensitivity, task.tolerance, goal, before, state.memory
    )
    state = state._replace(
        reading=now, memory=memory, stages=state.stages + 1, steps=state.steps + now.steps
    )

    is_on_target = abs(gap(now.discrepancy, state.target)) <= task.solver.within(task.tolerance)
    is_settled = now.is_at_rest & ~state.is_on_ladder & (is_on_target | ~is_free)
    if state.shares is not None:
        shares = state.shares.steered(objective, now, task.target)
        is_settled &= shares.are_met
        state = state._replace(shares=shares, target=shares.aim)
    if state.ladder is not None:
        is_late = state.steps >= task.max_steps - task.max_steps // _RESERVE
        is_due = state.is_on_ladder & (now.is_at_rest | is_late) & ~is_first
        state = lax.cond(is_due, lambda: _down_the_ladder(task, objective, state), lambda: state)
    state, has_last_weights = _with_next_round(task, state, is_settled)

    status = _status(task, state, before, now, is_steered, is_settled & has_last_weights)
    return state._replace(status=status)
