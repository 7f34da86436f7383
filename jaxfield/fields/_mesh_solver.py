"""The stages of a mesh inversion: down to the target misfit, then, if asked, compact."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxfield._types import Floats
from jaxfield.fields._search import STAGE_STEPS, WITHIN
from jaxfield.fields._trend import Detrended
from jaxfield.fields._weighting import mesh_stabilizer, stiffness, stiffness_diagonal
from jaxfield.forward import Mesh
from jaxfield.inverse import Fit, Stabilizer, fit
from jaxfield.inverse._discrepancy import Stage, seek_misfit
from jaxfield.inverse._subspace import seek_misfit_linear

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
        self, start: Floats, residuals: Floats, target: float, max_steps: int
    ) -> Iterator[Stage]:
        stabilizer = self.stabilizer()
        limits: dict[str, Any] = {"within": WITHIN, "max_steps": max_steps}
        if np.isfinite(np.array(self.bounds)[:, self.mesh.active]).any():
            # Well below where both terms curve alike along the first direction of descent.
            alpha = _balance(self.forward, stabilizer, self.reference, self.weights, residuals) / 30
            yield from seek_misfit(
                self.solver(stabilizer, max_steps), start, float(alpha), target, **limits
            )
            return
        parts = partial(stiffness, stabilizer, self.reference), self.curvature(stabilizer)
        for stage in seek_misfit_linear(self.forward, residuals, *parts, target, **limits):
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
) -> Iterator[Stage]:
    """Every stage; only the last has an outcome."""
    for stage in problem.smooth_stages(start, residuals, target, max_steps):
        max_steps -= int(stage.fit.steps)
        yield stage._replace(outcome=None) if compact and stage.outcome == "reached" else stage
    if not compact or stage.outcome != "reached":
        return

    # Minimum support by reweighting: cells that are small now become dearer.
    stabilizer = problem.stabilizer()
    for share in np.geomspace(0.5, _LAST_THRESHOLD, _FOCUSING_ROUNDS):
        if max_steps <= 0:
            yield Stage(
                dataclasses.replace(stage.fit, steps=0 * stage.fit.steps), stage.alpha, "unfinished"
            )
            return
        model = stage.fit.params
        departure = np.asarray(model) - problem.reference
        size = departure / abs(departure[problem.mesh.active]).max()
        stabilizer = problem.stabilizer(1 / (size**2 + share**2))
        penalty = float(stage.fit.objective - stage.fit.misfit)
        correction = min(max(target / float(stage.fit.misfit), 0.5), 2.0)
        pushed = stiffness(stabilizer, problem.reference, departure)
        alpha = correction * penalty / float(np.vdot(departure, pushed))
        stage = Stage(problem.solver(stabilizer, max_steps)(model, alpha), alpha)
        max_steps -= int(stage.fit.steps)
        yield stage
    solve = problem.solver(stabilizer, max_steps)
    yield from seek_misfit(
        solve, stage.fit.params, stage.alpha, target, max_steps=max_steps, within=WITHIN
    )
