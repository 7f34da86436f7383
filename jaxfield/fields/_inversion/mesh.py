"""From a survey to a 3-D model."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._pytree import among
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._inversion import mesh_physics
from jaxfield.fields._inversion.closure import closure_warnings
from jaxfield.fields._inversion.mesh_design import resolved_depth
from jaxfield.fields._inversion.mesh_options import Bounds, Options
from jaxfield.fields._inversion.mesh_physics import Direction, Physics
from jaxfield.fields._inversion.mesh_problem import MeshPlan
from jaxfield.fields._inversion.mesh_result import MeshInversion
from jaxfield.fields._inversion.resuming import Store, digest, load, observed_for_format_1
from jaxfield.fields._inversion.running import Settings, Stage, run
from jaxfield.fields._inversion.search import ending_findings
from jaxfield.fields._inversion.weighting import core_cell
from jaxfield.fields._judging.fit import fit_findings
from jaxfield.fields._judging.values import value_findings
from jaxfield.fields._stations.layout import in_holes
from jaxfield.fields._stations.observations import observe
from jaxfield.fields._uncertainty.appraisal import appraised_mesh
from jaxfield.fields._uncertainty.sampling import Sampling
from jaxfield.findings import Finding
from jaxfield.forward import Mesh
from jaxfield.forward._arguments import Triple

_INSTEAD = "`jaxfield.inverse.solve` on a `jaxfield.fields.mesh_problem` built beforehand"


def _name(plan: MeshPlan, settings: Settings) -> str:
    """Of the task in a checkpoint."""
    options = plan.options
    model = options.stabilizer, options.weighting, options.smoothing_length, settings.target
    operator = plan.physics.operator.keywords, plan.keywords["path"]
    shaping = [options.norms, options.start]
    unusual = [*shaping * any(part is not None for part in shaping), *settings.unusual]
    return digest((plan.seen[:4], plan.mesh, plan.bounds, plan.reference, model, operator, unusual))


def _remedies(plan: MeshPlan) -> list[str]:
    remedies = [
        f"cells smaller than {core_cell(plan.mesh):g} m",
        "a mesh with more padding",
        "another trend",
    ]
    if np.isfinite(np.array(plan.bounds)[:, plan.mesh.active]).any():
        remedies.append(f"wider bounds (they are in {plan.physics.unit})")
    return remedies


def _findings(
    plan: MeshPlan, settings: Settings, stage: Stage, account: dict[str, Any]
) -> list[Finding]:
    seen, remedies, is_magnetic = plan.seen, _remedies(plan), plan.physics.is_magnetic
    change, key = stage.model - plan.reference, "susceptibility" if is_magnetic else "density"
    stations = None if plan.is_underground.all() else seen.stations
    count = len(seen.values)
    return [
        *ending_findings(stage.ending, settings.criterion, settings.target, count, remedies),
        *fit_findings(
            seen,
            account["residual"],
            account["regional"],
            settings,
            remedies,
            magnetic=plan.physics if is_magnetic else None,
            is_underground=plan.is_underground,
        ),
        *closure_warnings(plan.mesh, change, stations),
        *value_findings(key, change[plan.mesh.active]),
        *(mesh_physics.demagnetization_warnings(stage.model) if is_magnetic else []),
    ]


def _invert(physics: Physics, arguments: dict[str, Any]) -> MeshInversion:
    options, settings = among(Options, arguments), among(Settings, arguments)
    sampling = among(Sampling, arguments)
    survey = arguments["coordinates"], arguments["data"], arguments["sigma"]
    store, report = arguments["checkpoint"], arguments["callback"] or (lambda result: None)

    def plans() -> Iterator[tuple[MeshPlan, str, Floats]]:
        seen = observe(*survey, options.trend)
        plan = MeshPlan.of(seen, physics, options)
        yield plan, _name(plan, settings), plan.reference
        # Earlier releases took stations down boreholes for stations on the surface.
        if in_holes(seen.stations).any():
            plan = MeshPlan.of(seen, physics, options, underground=False)
            yield plan, _name(plan, settings), plan.reference
        depth = options.depth or (None if options.mesh else resolved_depth(seen.stations))
        seen = observed_for_format_1(seen, *survey, options.trend)
        plan = MeshPlan.of(seen, physics, dataclasses.replace(options, depth=depth), False)
        yield plan, _name(plan, settings), plan.reference

    plan, name, saved, resuming = load(store, plans())
    notes, remedies = (*plan.notes, *resuming), _remedies(plan)

    def result(stage: Stage) -> MeshInversion:
        account = stage.account(plan.seen, settings, remedies)
        doubts = [] if stage.ending.status is None else _findings(plan, settings, stage, account)
        return MeshInversion(mesh=plan.mesh, model=stage.model, **account, notes=(*notes, *doubts))

    report(current := result(Stage.before_any(np.zeros(plan.mesh.shape), plan.seen)))
    sampling.require_room(plan.start)
    problem = plan.problem()
    for stage in run(problem, settings, store, name, saved):
        report(current := result(stage))
    return sampling.last(appraised_mesh(current, plan, problem, settings, stage, sampling), report)


@workflow(instead=_INSTEAD)
def invert_gravity(
    coordinates: Triple,
    data: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    field: str = "g_z",
    mesh: Mesh | None = None,
    cell_size: float | None = None,
    depth: float | None = None,
    topography: float | Triple | None = None,
    clearance: float | None = None,
    bounds: Bounds = None,
    reference: ArrayLike = 0.0,
    start: ArrayLike | None = None,
    stabilizer: str | Callable[[Any], Any] = "smooth",
    norms: ArrayLike | None = None,
    weighting: str = "sensitivity",
    smoothing_length: ArrayLike | None = None,
    trend: int | None = None,
    memory: float | None = None,
    matrix_free: bool = False,
    path: str | None = None,
    alpha: float | str = "discrepancy",
    target: float = 1.0,
    loss: Any = "l2",
    optimizer: Any = None,
    tolerance: float | None = None,
    max_steps: int | None = None,
    ensemble: int | None = None,
    seed: int = 0,
    checkpoint: Store | None = None,
    callback: Callable[[MeshInversion], None] | None = None,
) -> MeshInversion:
    """Density contrast in kg/m³ from a gravity survey.

    It designs a padded mesh, and finds the regularization weight at which the model fits the data
    to their errors. The model is that of `jaxfield.inverse.solve` on `mesh_problem`.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        data: The anomaly in mGal, or in Eötvös for a gradient, with z positive down.
        sigma: Its standard errors, in the same unit. By default they are estimated from the data.
        field: The component, such as `"g_z"` or `"g_zz"`.
        mesh: Cells of your own. By default `design_mesh` makes them.
        cell_size: The width of that mesh's cells under the survey, in metres.
        depth: How far that mesh reaches below the ground, in metres.
        topography: The ground in metres, as one height or as points `(easting, northing, upward)`.
        clearance: Without a topography, the stations' height above the ground in metres. By
            default it is zero for gravity, and half a cell for its gradients.
        bounds: `(lower, upper)` in kg/m³: each `None`, a scalar or a model.
        reference: The model that the regularization draws toward: a scalar, or one value per cell.
        start: The model to begin from; by default the reference.
        stabilizer: The regularization. `"smooth"` gives gradual changes, and `"compact"` small
            bodies with sharp edges. Or give a function from a model to a scalar.
        norms: Four powers from 0 to 2: of the model, and of its gradients along easting, northing
            and upward. Smooth is `(2, 2, 2, 2)`, and compact `(0, 1, 1, 1)`.
        weighting: What keeps bodies from rising to the surface: `"sensitivity"` or `"depth"`.
        smoothing_length: In metres: one, or `(easting, northing, upward)`. By default about two
            cells.
        trend: The degree of a regional polynomial that is fitted with the model; by default none.
        memory: The bytes that the operator may take.
        matrix_free: Store no matrix, at the cost of much time.
        path: `"fft"`, `"planes"` or `"stored"`; by default the fastest operator that fits.
        alpha: The regularization weight, or the criterion that chooses it: `"discrepancy"`,
            `"likelihood"`, `"gcv"`, `"l-curve"` or `"quasi-optimality"`.
        target: The chi²/N that the discrepancy principle is to reach.
        loss: `"l2"`; or `"huber"`, `"l1"` or a function, to hold outliers back.
        optimizer: An Optax optimizer, in place of the faster built-in one.
        tolerance: Roughly the share by which the model may still be off; 0.01 by default.
        max_steps: Of the optimizer, in all; 1,500 by default, and more for the other criteria.
        ensemble: How many models to draw from the posterior, for error bars: 40 or more for 90%
            intervals. Each costs one to three solves of the problem. By default there are none.
        seed: Of those draws' random numbers.
        checkpoint: A `jaxfield.io.Checkpoint`, to save the run in and to resume it from.
        callback: Called with the result so far: once before the first step, after each stage, and
            after each batch of draws.

    Returns:
        The mesh, the model, its fit and how far each cell is `resolved`. Check `converged` and
        `findings`, and read `message` and `notes`.

    >>> from jaxfield.forward import point_gravity
    >>> stations = (*np.meshgrid(np.arange(12) * 50.0, np.arange(12) * 50.0), 0.0)
    >>> anomaly = point_gravity(stations, (275, 275, -120), 1e9)
    >>> invert_gravity(stations, anomaly, sigma=0.005).converged
    True
    """
    return _invert(mesh_physics.gravity(field), locals())


@workflow(instead=_INSTEAD)
def invert_magnetic(
    coordinates: Triple,
    data: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    intensity: float,
    inclination: float,
    declination: float,
    magnetization_direction: Direction = None,
    measured_direction: Direction = None,
    mesh: Mesh | None = None,
    cell_size: float | None = None,
    depth: float | None = None,
    topography: float | Triple | None = None,
    clearance: float | None = None,
    bounds: Bounds = (0.0, None),
    reference: ArrayLike = 0.0,
    start: ArrayLike | None = None,
    stabilizer: str | Callable[[Any], Any] = "smooth",
    norms: ArrayLike | None = None,
    weighting: str = "sensitivity",
    smoothing_length: ArrayLike | None = None,
    trend: int | None = None,
    memory: float | None = None,
    matrix_free: bool = False,
    path: str | None = None,
    alpha: float | str = "discrepancy",
    target: float = 1.0,
    loss: Any = "l2",
    optimizer: Any = None,
    tolerance: float | None = None,
    max_steps: int | None = None,
    ensemble: int | None = None,
    seed: int = 0,
    checkpoint: Store | None = None,
    callback: Callable[[MeshInversion], None] | None = None,
) -> MeshInversion:
    """Susceptibility in SI from a magnetic survey, as `invert_gravity` finds density.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        data: The total-field anomaly in nT.
        sigma: Its standard errors in nT. By default they are estimated from the data.
        intensity: Of the main field, in nT.
        inclination: Of the main field, in degrees, positive down.
        declination: Of the main field, in degrees east of the northing axis.
        magnetization_direction: `(inclination, declination)` in degrees, where remanence turns the
            magnetization from the main field.
        measured_direction: `(inclination, declination)` in degrees of the component measured, if
            it is not the total field.
        mesh: Cells of your own. By default `design_mesh` makes them.
        cell_size: The width of that mesh's cells under the survey, in metres.
        depth: How far that mesh reaches below the ground, in metres.
        topography: The ground in metres, as one height or as points `(easting, northing, upward)`.
        clearance: Without a topography, the stations' height above the ground in metres. By
            default it is half a cell.
        bounds: `(lower, upper)` in SI: each `None`, a scalar or a model. To set an upper one
            and keep susceptibility from going negative, give both, as in `(0, 0.3)`.
        reference: The model that the regularization draws toward: a scalar, or one value per cell.
        start: The model to begin from; by default the reference.
        stabilizer: The regularization. `"smooth"` gives gradual changes, and `"compact"` small
            bodies with sharp edges. Or give a function from a model to a scalar.
        norms: Four powers from 0 to 2: of the model, and of its gradients along easting, northing
            and upward. Smooth is `(2, 2, 2, 2)`, and compact `(0, 1, 1, 1)`.
        weighting: What keeps bodies from rising to the surface: `"sensitivity"` or `"depth"`.
        smoothing_length: In metres: one, or `(easting, northing, upward)`. By default about two
            cells.
        trend: The degree of a regional polynomial that is fitted with the model; by default none.
        memory: The bytes that the operator may take.
        matrix_free: Store no matrix, at the cost of much time.
        path: `"fft"`, `"planes"` or `"stored"`; by default the fastest operator that fits.
        alpha: The regularization weight, or the criterion that chooses it: `"discrepancy"`,
            `"likelihood"`, `"gcv"`, `"l-curve"` or `"quasi-optimality"`.
        target: The chi²/N that the discrepancy principle is to reach.
        loss: `"l2"`; or `"huber"`, `"l1"` or a function, to hold outliers back.
        optimizer: An Optax optimizer, in place of the faster built-in one.
        tolerance: Roughly the share by which the model may still be off; 0.01 by default.
        max_steps: Of the optimizer, in all; 1,500 by default, and more for the other criteria.
        ensemble: How many models to draw from the posterior, for error bars: 40 or more for 90%
            intervals. Each costs one to three solves of the problem. By default there are none.
        seed: Of those draws' random numbers.
        checkpoint: A `jaxfield.io.Checkpoint`, to save the run in and to resume it from.
        callback: Called with the result so far: once before the first step, after each stage, and
            after each batch of draws.

    Returns:
        The mesh, the model, its fit and how far each cell is `resolved`. Check `converged` and
        `findings`, and read `message` and `notes`.
    """
    directions = magnetization_direction, measured_direction
    return _invert(
        mesh_physics.magnetic(intensity, inclination, declination, *directions), locals()
    )
