"""From a survey to a 3-D model."""

import dataclasses
import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_choice, require_positive
from jaxfield._workflow import workflow
from jaxfield.fields._inversion.mesh_options import Options
from jaxfield.fields._inversion.mesh_result import MeshInversion
from jaxfield.fields._inversion.mesh_solver import MeshProblem, stages
from jaxfield.fields._inversion.resuming import Progress
from jaxfield.fields._inversion.search import History, closing_message
from jaxfield.fields._inversion.weighting import core_cell, depth_weights, sensitivity_weights
from jaxfield.fields._stations.observations import observe
from jaxfield.forward import MeshOperator, magnetic_vector, mesh_gravity, mesh_magnetic
from jaxfield.forward._arguments import Triple
from jaxfield.forward._mesh.operator import SINGLE_GRAVITY_FIELDS


class _Physics(NamedTuple):
    operator: partial[MeshOperator]  # of the stations and the mesh
    decay: int  # the power of the distance by which a cell's field falls
    clearance: float | None  # by default; None for half a cell
    unit: str


def _invert(
    coordinates: Triple,
    data: ArrayLike,
    errors: ArrayLike | None,
    physics: _Physics,
    given: dict[str, Any],
) -> MeshInversion:
    for name in given:
        require_choice("option", name, [field.name for field in dataclasses.fields(Options)])
    options = Options(**given)
    seen = observe(coordinates, data, errors, options.trend)
    stations, sigma = seen.stations, seen.sigma
    mesh, notes = options.make_mesh(stations, physics.clearance)
    # Under a third of the noise, as a share of the peak
    noise = sigma.min() / max(np.ptp(seen.values), sigma.min())
    tolerance = float(np.clip(10 ** np.floor(np.log10(noise / 3)), 1e-5, 1e-3))
    keywords = options.operator_keywords(stations, mesh, tolerance)
    if keywords["path"] == "planes":
        notes.append(
            f"Far cells' fields are interpolated from planes, to {tolerance:g} of the peak."
        )
    bounds, reference = options.cell_bounds(mesh), options.cell_reference(mesh)
    remedies = [
        f"cells smaller than {core_cell(mesh):g} m",
        "a mesh with more padding",
        "another trend",
    ]
    if np.isfinite(np.array(bounds)[:, mesh.active]).any():
        remedies.append(f"wider bounds (they are in {physics.unit})")
    report = options.callback or (lambda result: None)
    history: list[tuple[int, float, float]] = []
    settings = options.stabilizer, options.weighting, options.smoothing_length, options.target
    task = seen[:4], mesh, bounds, reference, settings, physics.operator.keywords, keywords["path"]
    progress = Progress(options.checkpoint, task)
    notes += progress.notes

    def result(model: Any, field: Any, alpha: float, outcome: str | None) -> MeshInversion:
        account = seen.account(field)
        return MeshInversion(
            mesh=mesh,
            model=np.array(model, float),
            **account,
            target=options.target,
            alpha=alpha,
            history=History.of(history),
            converged=outcome in ("reached", "below"),
            message=closing_message(outcome, account["misfit"], options.target, remedies),
            notes=(*notes, *seen.notes),
        )

    report(result(np.zeros(mesh.shape), 0.0, math.inf, None))
    operator = physics.operator(stations, mesh, **keywords)
    start = np.clip(reference, *bounds)
    field = operator(start)
    current = result(start, field, math.inf, None)
    history.append((0, current.misfit, math.inf))
    if current.misfit <= options.target:
        return result(start, field, math.inf, "below")

    if options.weighting == "depth":
        weights = depth_weights(mesh, stations, physics.decay)
    else:
        norms = np.asarray(operator.sensitivity(np.ones_like(sigma)), float)
        weights = sensitivity_weights(mesh, stations, physics.decay, norms)
    problem = MeshProblem(
        forward=seen.detrended(operator),
        data=seen.scaled,
        mesh=mesh,
        sensitivity=np.asarray(operator.sensitivity(sigma), float),
        weights=weights,
        smoothing_length=options.smoothing_length or 2 * core_cell(mesh),
        reference=reference,
        bounds=bounds,
    )
    residuals, compact = current.residual.ravel() / sigma, options.stabilizer == "compact"
    history = progress.history(history)
    for fit, alpha, outcome in stages(
        problem, start, residuals, options.target, compact, options.max_steps, progress.memo
    ):
        history.append((int(fit.steps), float(fit.misfit), alpha))
        progress.save(history, outcome)
        current = result(fit.params, operator(np.asarray(fit.params)), alpha, outcome)
        report(current)
    return current


@workflow(instead="`jaxfield.inverse.fit` with `jaxfield.forward.mesh_gravity`")
def invert_gravity(
    coordinates: Triple,
    data: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    field: str = "g_z",
    **options: Any,
) -> MeshInversion:
    """Density contrast in kg/m³ from an anomaly in mGal (or Eötvös), z positive down.

    It designs a padded mesh, and finds the alpha at which chi²/N meets the target.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        data: The anomaly.
        sigma: Its standard errors. By default 2% of the anomaly plus 5% of its spread.
        field: The component, as for `jaxfield.forward.mesh_gravity`.
        mesh: Cells of your own, in place of `cell_size` and `depth` in metres.
        topography: The ground, as one height or as points `(easting, northing, upward)`.
            Without it, the ground lies `clearance` metres below the stations.
        bounds: `(lower, upper)`: each `None`, a scalar or a model.
        reference: The model that the stabilizer draws toward.
        stabilizer: `"smooth"` or `"compact"`.
        weighting: `"sensitivity"` or `"depth"`.
        smoothing_length: In metres; two cells by default.
        trend: The degree of a regional polynomial, fitted with the model.
        target: The chi²/N to reach.
        max_steps: Of the optimizer, in all.
        memory: The bytes that the operator may take.
        path: That of `jaxfield.forward.mesh_gravity`; by default the fastest that fits.
        checkpoint: A `jaxfield.io.Checkpoint`, to save the run in and to resume it from.
        matrix_free: Store no matrix, at the cost of much time.
        callback: Called with the result so far, once the mesh stands and after each stage.

    >>> from jaxfield.forward import point_gravity
    >>> stations = (*np.meshgrid(np.arange(12) * 50.0, np.arange(12) * 50.0), 0.0)
    >>> anomaly = point_gravity(stations, (275, 275, -120), 1e9)
    >>> invert_gravity(stations, anomaly, sigma=0.005).converged
    True
    """
    require_choice("field", field, SINGLE_GRAVITY_FIELDS)
    order = 0 if field == "potential" else len(field) - 2
    physics = _Physics(
        partial(mesh_gravity, field=field), order + 1, None if order == 2 else 0.0, "kg/m³"
    )
    return _invert(coordinates, data, sigma, physics, options)


@workflow(instead="`jaxfield.inverse.fit` with `jaxfield.forward.mesh_magnetic`")
def invert_magnetic(
    coordinates: Triple,
    data: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    intensity: float,
    inclination: float,
    declination: float,
    magnetization_direction: tuple[float, float] | None = None,
    measured_direction: tuple[float, float] | None = None,
    **options: Any,
) -> MeshInversion:
    """Susceptibility in SI from a total-field anomaly in nT.

    The options are those of `invert_gravity`, except that `bounds` is `(0, None)` and
    `clearance` half a cell by default. The field and the directions are as for
    `jaxfield.forward.mesh_magnetic`, with declinations counted from the northing axis.
    """
    require_positive("intensity", intensity)
    magnetic_vector(intensity, inclination, declination)
    operator = partial(
        mesh_magnetic,
        intensity=intensity,
        inclination=inclination,
        declination=declination,
        magnetization_direction=magnetization_direction,
        measured_direction=measured_direction,
    )
    given = {"bounds": (0.0, None), **options}
    return _invert(
        coordinates,
        data,
        sigma,
        _Physics(operator, 3, None, "SI; remanence needs negative values"),
        given,
    )
