"""The stages of a mesh inversion: down to the target misfit, then, if asked, compact."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxfield._types import Floats
from jaxfield.fields._inversion.search import STAGE_STEPS, WITHIN
from jaxfield.fields._inversion.weighting import mesh_stabilizer, stiffness, stiffness_diagonal
from jaxfield.fields._stations.trend import Detrended
from jaxfield.forward import Mesh
from jaxfield.inverse import Fit, Stabilizer, Status, fit
from jaxfield.inverse._alpha.discrepancy import Stage, seek_misfit
from jaxfield.inverse._solvers.subspace import seek_misfit_linear

_FOCUSING_ROUNDS = 12
_LAST_THRESHOLD = 0.05  # of the model's peak: values below it count as no body


@dataclasses.dataclass(frozen=True)
class MeshProblem:
    forward: Detrended
    data: Floats  # in sigmas, less its trend
    mesh: Mesh
    sensitivity: Floats
    weights: Floats
    smoothing_length: float
    reference: Floats
    bounds: tuple[Floats, Floats]

    def stabilizer(self, focus: Floats | float = 1.0) -> Stabilizer:
        parts = self.mesh, self.weights, self.smoothing_length, self.reference
        return jax.device_put(mesh_stabilizer(*parts, focus))

    def curvature(self, stabilizer: Stabilizer) -> Callable[[float], Floats]:
        """The diagonal of the objective's Hessian, for any alpha."""
        from_model = 2 * stiffness_diagonal(stabilizer, self.reference)
        from_data = 2 * self.sensitivity**2 / len(self.data)
        return lambda alpha: from_data + alpha * from_model

    def solver(self, stabilizer: Stabilizer, steps_left: int) -> Callable[[Any, float], Fit]:
        """A few steps at one alpha, so that progress shows and Ctrl-C is heard."""
        curvature = self.curvature(stabilizer)

        def solve(model: Any, alpha: float) -> Fit:
            nonlocal steps_left
            stage = fit(
                self.forward,
                model,
                self.data,
                bounds=self.bounds,
                stabilizer=stabilizer,
                alpha=alpha,
                max_steps=min(STAGE_STEPS, steps_left),
                tolerance=1e-3,
                curvature=curvature(alpha),
            )
            steps_left -= int(stage.steps)
            return stage

        return solve

    def smooth_stages(
        self,
        start: Floats,
        residuals: Floats,
        target: float,
        max_steps: int,
        spent: int,
        memo: dict[str, Any],
    ) -> Iterator[Stage]:
        stabilizer = self.stabilizer()
        limits: dict[str, Any] = {"within": WITHIN, "memo": memo}
        if np.isfinite(np.array(self.bounds)[:, self.mesh.active]).any():
            # Well below where both terms curve alike along the first direction of descent.
            alpha = _balance(self.forward, stabilizer, self.reference, self.weights, residuals) / 30
            solve, limits["max_steps"] = (
                self.solver(stabilizer, max_steps - spent),
                max_steps - spent,
            )
            yield from seek_misfit(solve, start, float(alpha), target, **limits)
            return
        parts = partial(stiffness, stabilizer, self.reference), self.curvature(stabilizer)
        for stage in seek_misfit_linear(
            self.forward, residuals, *parts, target, max_steps=max_steps, **limits
        ):
            moved = dataclasses.replace(stage.fit, params=self.reference + stage.fit.params)
            yield stage._replace(fit=moved)


@jax.jit
def _balance(
    forward: Detrended, stabilizer: Stabilizer, reference: Any, weights: Any, residuals: Any
) -> Any:
    (gradient,) = jax.vjp(forward, reference)[1](residuals)
    direction = jnp.where(weights > 0, gradient / weights, 0)
    direction = direction / abs(direction).max()
    return (forward(direction) ** 2).mean() / stabilizer(reference + direction)


def stages(
    problem: MeshProblem,
    start: Floats,
    residuals: Floats,
    target: float,
    compact: bool,
    max_steps: int,
    memo: dict[str, Any],
) -> Iterator[Stage]:
    """Every stage; only the last has an outcome. `memo` is as for `seek_misfit`."""

    def kept(stage: Stage) -> Stage:
        memo["spent"] += int(stage.fit.steps)
        if "round" in memo:
            penalty = float(stage.fit.objective - stage.fit.misfit)
            memo["last"] = stage.fit.params, stage.alpha, float(stage.fit.misfit), penalty
        return stage

    memo.setdefault("spent", 0)
    if "round" not in memo:
        limits = target, max_steps, memo["spent"], memo.setdefault("search", {})
        for stage in problem.smooth_stages(start, residuals, *limits):
            if compact and stage.outcome == "reached":
                memo |= {"round": 0, "search": {}}
                stage = stage._replace(outcome=None)
            yield kept(stage)
        if "round" not in memo:
            return

    # Minimum support by reweighting: cells that are small now become dearer.
    for share in np.geomspace(0.5, _LAST_THRESHOLD, _FOCUSING_ROUNDS)[memo["round"] :]:
        model, alpha, misfit, penalty = memo["last"]
        if memo["spent"] >= max_steps:
            fields: Any = None, misfit, misfit + penalty, 0, Status.MAX_STEPS
            yield Stage(Fit(model, *fields), alpha, "unfinished")
            return
        departure = np.asarray(model) - problem.reference
        size = departure / abs(departure[problem.mesh.active]).max()
        memo |= {"round": memo["round"] + 1, "focus": 1 / (size**2 + share**2)}
        stabilizer = problem.stabilizer(memo["focus"])
        correction = min(max(target / misfit, 0.5), 2.0)
        pushed = stiffness(stabilizer, problem.reference, departure)
        alpha = correction * penalty / float(np.vdot(departure, pushed))
        yield kept(
            Stage(problem.solver(stabilizer, max_steps - memo["spent"])(model, alpha), alpha)
        )
    (model, alpha, _, _), left = memo["last"], max_steps - memo["spent"]
    solve = problem.solver(problem.stabilizer(memo["focus"]), left)
    last = seek_misfit(
        solve, model, alpha, target, max_steps=left, within=WITHIN, memo=memo["search"]
    )
    yield from map(kept, last)
