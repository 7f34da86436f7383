"""The discrepancy principle: the alpha at which the misfit equals its target."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from jaxfield.inverse._result import Fit, Status

_MAX_CHANGE = math.log(10)  # of alpha, from one stage to the next
_SLOPES = 0.1, 2.0  # least and greatest, of log misfit against log alpha
_LAG = 0.25  # of the way to the target: a misfit that moves more in one stage has not settled
_NEGLIGIBLE = 0.002  # of the misfit: a penalty this small holds nothing back
_FLAT = 0.005  # of the way to the target, in one stage
_DECADES = 20  # of alpha without any effect, before the search gives up
_MAX_STAGES = 400


class Stage(NamedTuple):
    fit: Fit
    alpha: float
    outcome: str | None = None  # on the last: "reached", "above", "below" or "unfinished"


def seek_misfit(
    solve: Callable[[Any, float], Fit],
    params: Any,
    alpha: float,
    target: float,
    *,
    within: float,
    max_steps: float = math.inf,
    memo: dict[str, Any] | None = None,
) -> Iterator[Stage]:
    """Stages, each starting from the one before, until the misfit is `within` the target.

    `solve(params, alpha)` may stop early. Alpha then waits for the misfit to settle, the
    more closely the nearer it is to the target: otherwise it would overshoot by decades.
    At each yield `memo` holds all that a later call needs to go on from there.
    """
    memo = {} if memo is None else memo
    # A gap is log(misfit / target). The anchor is the previous alpha and its gap.
    first = params, (0, alpha, math.nan, math.nan, None)
    params, (done, alpha, first_gap, last_gap, anchor) = memo.get("state", first)
    for stage in range(done + 1, _MAX_STAGES + 1):
        fit = solve(params, alpha)
        params, misfit = fit.params, float(fit.misfit)
        max_steps -= int(fit.steps)
        gap = math.log(max(misfit / target, 1e-300))
        first_gap = gap if stage == 1 else first_gap
        is_at_rest = int(fit.status) in (Status.CONVERGED, Status.UNMOVED)
        drift = 0.0 if is_at_rest else gap - last_gap
        settled = abs(drift) <= max(0.7 * within, _LAG * abs(gap)) or (stage == 1 and gap > 1)

        # The penalty vanishes at both ends of the path: where alpha is too weak to act, and
        # where it is so strong that nothing moves. The way travelled tells them apart.
        travelled = (first_gap - gap) * math.copysign(1, gap) > within or stage > _DECADES
        spent = travelled and float(fit.objective) - misfit <= _NEGLIGIBLE * misfit
        outcome = None
        if settled and abs(misfit / target - 1) <= within:
            outcome = "reached"
        elif spent and abs(gap - last_gap) <= _FLAT * abs(gap):
            outcome = "above" if gap > 0 else "below"
        if not outcome and (max_steps <= 0 or stage == _MAX_STAGES or math.isnan(gap)):
            outcome = "unfinished"
        finished = Stage(fit, alpha, outcome)
        if outcome:
            yield finished
            return

        if spent and gap > 0 and not is_at_rest:
            pass  # only more steps can help
        elif settled or (gap < -within and drift < 0):
            secant = (gap - anchor[1]) / math.log(alpha / anchor[0]) if anchor else 0.0
            slope = min(max(secant, _SLOPES[0]), _SLOPES[1]) if secant > 0 else 0.7
            anchor = alpha, gap
            alpha *= math.exp(min(max(-gap / slope, -_MAX_CHANGE), _MAX_CHANGE))
        last_gap = gap
        memo["state"] = params, (stage, alpha, first_gap, last_gap, anchor)
        yield finished
