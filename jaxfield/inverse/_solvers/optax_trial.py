"""A trial of an Optax transformation before a fit, to find what it asks of the parameters."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jaxfield._checks import is_concrete
from jaxfield._tracing.settings import revealed
from jaxfield._types import Floats
from jaxfield.inverse._problems.layout import Layout
from jaxfield.inverse._problems.objective import Objective, Point
from jaxfield.inverse._solvers.optax_steps import OptaxSteps, open_update, update

_FAR = 1e15
_WRAPPERS = ("chain", "named_chain", "with_extra_args_support")


def _names(thing: Any, depth: int = 0) -> Iterator[str]:
    """Optax's transformations have no names, but their functions tell which made them."""
    if depth > 12:
        return
    if isinstance(thing, optax.GradientTransformation):
        yield from _names(thing.update, depth + 1)
    elif isinstance(thing, dict | list | tuple):
        for part in thing.values() if isinstance(thing, dict) else thing:
            yield from _names(part, depth + 1)
    elif "update" in (name := getattr(thing, "__qualname__", "")).rpartition(".")[2]:
        yield name.partition(".")[0]
        for cell in getattr(thing, "__closure__", None) or ():
            yield from _names(cell.cell_contents, depth + 1)


def _with_slow_weights(lookahead: Any) -> Any:
    """Lookahead wants two sets of parameters. The slow one moves into its state."""

    def init(params: Any) -> Any:
        return lookahead.init(optax.LookaheadParams.init_synced(params)), params

    def step(gradient: Any, state: Any, params: Any, **extra: Any) -> Any:
        inner, slow = state
        moves, inner = open_update(lookahead)(
            gradient, inner, optax.LookaheadParams(params, slow), **extra
        )
        return moves.fast, (inner, optax.apply_updates(slow, moves.slow))

    return optax.GradientTransformationExtraArgs(init, step)


def _first_moves(optimizer: Any, layout: Layout, x: Array, gradient: Array) -> Array:
    def bowl(place: Array) -> Array:
        return 1 + (place - x) @ (gradient + (place - x) / 2)

    state = optimizer.init(layout.unflatten(x))
    return update(optimizer, layout, bowl, Point(x, bowl(x), gradient), state)[0]


def _frozen_leaves(optimizer: Any, layout: Layout, dtype: np.dtype) -> tuple[bool, ...]:
    """Those whose updates depend on nothing. Trying numbers would mistake a warm-up for that."""
    found: list[bool] = []

    def watching(gradient: Any, *rest: Any, **extra: Any) -> Any:
        inner = open_update(optimizer)
        traced = jax.make_jaxpr(lambda *given: inner(*given, **extra)[0])(gradient, *rest).jaxpr
        reached = {id(variable) for variable in (*traced.invars, *traced.constvars)}
        for equation in traced.eqns:
            if any(id(variable) in reached for variable in equation.invars):
                reached |= {id(variable) for variable in equation.outvars}
        found.extend(id(variable) not in reached for variable in traced.outvars)
        return gradient, rest[0]

    vector = jax.ShapeDtypeStruct((sum(layout.sizes),), dtype)
    watched = optax.GradientTransformationExtraArgs(optimizer.init, watching)
    jax.eval_shape(functools.partial(_first_moves, watched, layout), vector, vector)
    return tuple(found)


class _Trials(NamedTuple):
    """Places after one step without a gradient, and what a gradient of one adds to a step."""

    from_below: Floats
    from_above: Floats
    from_minus_one: Floats
    push_at_zero: Floats
    push_at_hundred: Floats
    keeps_a_copy: bool  # of the parameters, in its state
    is_traced: bool


def _tried(optimizer: Any, layout: Layout, dtype: np.dtype) -> _Trials:
    starts, slopes = np.array([[-_FAR, _FAR, -1, 0, 0, 100, 100], [0, 0, 0, 1, -1, 1, -1]], dtype)

    def one(trial: tuple[Array, Array]) -> tuple[Array, Array]:
        x, gradient = (jnp.full(sum(layout.sizes), part) for part in trial)
        state = map(jnp.asarray, jax.tree.leaves(optimizer.init(layout.unflatten(x))))
        sizes = [abs(a).sum().astype(dtype) for a in state if jnp.issubdtype(a.dtype, jnp.floating)]
        return _first_moves(optimizer, layout, x, gradient), jnp.array(sizes, dtype).sum()

    traced = jax.make_jaxpr(lambda *trials: jax.lax.map(one, trials))(starts, slopes)
    # A traced learning rate cannot be read. Any small one shows the same, but for the sign.
    known = [c if is_concrete(c) else np.full(c.shape, 0.01).astype(c.dtype) for c in traced.consts]
    with jax.core.eval_context(), jax.debug_nans(False):
        run = jax.jit(functools.partial(jax.core.eval_jaxpr, traced.jaxpr))
        moves, states = map(np.asarray, run(known, starts, slopes))
    below, above, near = starts[:3, None] + moves[:3]
    first, second = (moves[3::2] - moves[4::2]) / 2
    is_copy = bool(states[3] != states[5])
    return _Trials(below, above, near, first, second, is_copy, not is_concrete(traced.consts))


class _Findings(NamedTuple):
    steps: OptaxSteps
    frozen: tuple[bool, ...]  # per leaf


@functools.lru_cache(maxsize=32)
def _examined(given: Any, layout: Layout, dtype: np.dtype) -> _Findings:
    names = [name for name in dict.fromkeys(_names(given)) if name not in _WRAPPERS]

    def refusal(reason: str) -> ValueError:
        called = ", ".join(names) or type(given).__name__
        return ValueError(f"fit cannot use this optimizer ({called}). {reason}")

    optimizer = _with_slow_weights(given) if "lookahead" in names else given
    if "differentially_private_aggregate" in names:
        raise refusal("It needs a gradient for each example, and a fit has one for all its data.")
    try:
        frozen = _frozen_leaves(optimizer, layout, dtype)
        trials = _tried(optimizer, layout, dtype)
    except (ValueError, TypeError, AttributeError, AssertionError, IndexError, KeyError) as error:
        if () in layout.shapes:  # some take no scalars
            shapes = tuple(shape or (1,) for shape in layout.shapes)
            return _examined(given, Layout(layout.structure, shapes), dtype)
        raise refusal(f"Its first step on these parameters fails: {error}") from error
    if all(frozen):
        raise refusal("It never moves any parameter.")
    climbs = [np.all(leaf) for leaf in jax.tree.leaves(layout.unflatten(trials.push_at_zero > 0))]
    if any(climbs) and not trials.is_traced and "sam" not in names:
        raise refusal(
            "It steps uphill, as Optax's building blocks do until they are given a learning rate. "
            "Chain it with optax.scale_by_learning_rate(0.05)."
            if all(climbs)
            else f"It steps uphill in params{layout.name(sum(layout.sizes[: np.argmax(climbs)]))}, "
            "as optax.masked does with what it leaves out. To hold a part, use `fixed`."
        )
    low, high = trials.from_below, trials.from_above
    is_sign = (low == 0) & (trials.from_minus_one == 0)
    keeps_sign = tuple(bool(np.all(leaf)) for leaf in jax.tree.leaves(layout.unflatten(is_sign)))
    is_limited = (abs(low) < 1e-3 * _FAR) & ~np.repeat(keeps_sign, layout.sizes)
    if (is_limited | (abs(high) < 1e-3 * _FAR)).any():
        raise refusal(
            "It limits the parameters themselves, but an optimizer sees them shifted and scaled. "
            "Give the limits as `bounds` or `constraints`."
        )
    decays = bool((abs(high - dtype.type(_FAR)) > 0).any())
    scales = not np.allclose(trials.push_at_zero, trials.push_at_hundred, 0.1, 0, equal_nan=True)
    is_relative = not trials.keeps_a_copy and (decays or scales)
    rest = float(scales) if is_relative else None
    return _Findings(OptaxSteps(optimizer, layout, keeps_sign, rest), frozen)


def prepared(optimizer: Any, problem: Objective, start: Array) -> tuple[OptaxSteps, Objective]:
    """What the optimizer freezes is fixed, and what it keeps from going negative gets a bound.

    Otherwise the stopping rule would wait for gradients that can never vanish.
    """
    # It sees a module as `equinox.filter` leaves it, which is how its masks are made.
    arrays = revealed(
        problem.layout.structure.unflatten([0] * len(problem.layout.shapes)), blank=True
    )
    layout = Layout(jax.tree.structure(arrays), problem.layout.shapes)
    steps, frozen = _examined(optimizer, layout, np.dtype(start.dtype))
    if not any(frozen + steps.keeps_sign):
        return steps, problem
    is_frozen, keeps_sign = (np.repeat(f, problem.layout.sizes) for f in (frozen, steps.keeps_sign))
    if is_concrete(problem.upper) and (keeps_sign & (np.asarray(problem.upper) < 0)).any():
        raise ValueError(
            "keep_params_nonnegative contradicts an upper bound or a fixed value below zero. "
            "Leave it out, and give the limits as `bounds`."
        )
    is_raised = keeps_sign & (problem.lower < 0) & (problem.lower < problem.upper)
    held = problem.project(start)
    lower = jnp.where(is_frozen, held, jnp.where(is_raised, 0, problem.lower))
    upper = jnp.where(is_frozen, held, problem.upper)
    return steps, dataclasses.replace(problem, lower=lower, upper=upper)
