"""From several surveys to models on one mesh."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._pytree import among
from jaxfield._workflow import workflow
from jaxfield.fields._geology.records import RockClass, Samples
from jaxfield.fields._inversion.mesh_options import Bounds
from jaxfield.fields._inversion.resuming import Store, digest, load
from jaxfield.fields._inversion.running import Settings, Stage, run
from jaxfield.fields._surveys.data_sets import Trends
from jaxfield.fields._surveys.judging import (
    result_of,
    with_coupling_checked,
    with_direction_checked,
)
from jaxfield.fields._surveys.plan import SurveysPlan, SurveysProblem
from jaxfield.fields._surveys.result import SurveysInversion
from jaxfield.fields._uncertainty.appraisal import appraised_surveys
from jaxfield.fields._uncertainty.sampling import Sampling
from jaxfield.forward import Mesh
from jaxfield.forward._arguments import Triple

_HARDER_STEPS = 3_000


def _name(plan: SurveysPlan, settings: Settings) -> str:
    """Of the task in a checkpoint."""
    options, known = plan.options, plan.known
    fields = [
        (own.given.field, own.main_field, own.given.measured_direction) for own in plan.components
    ]
    properties = [
        (
            own.bounds,
            own.reference,
            own.start,
            own.sampled,
            [keywords["path"] for _, keywords in own.surveys],
        )
        for own in plan.properties
    ]
    model = options.powers, options.weighting, options.smoothing_length, plan.layering, plan.mixture
    physics = known.magnetization, known.demagnetization, known.coupling, known.coupling_weight
    return digest(
        (
            plan.seen[:4],
            fields,
            plan.mesh,
            properties,
            model,
            physics,
            settings.target,
            settings.unusual,
        )
    )


@workflow()
def surveys_problem(
    surveys: Sequence[Any],
    *,
    magnetization: str = "induced",
    demagnetization: bool = False,
    coupling: str | None = None,
    coupling_weight: float = 1.0,
    samples: Samples | Sequence[Samples] = (),
    classes: Sequence[RockClass] = (),
    dip: ArrayLike | None = None,
    strike: ArrayLike | None = None,
    anisotropy: float = 5.0,
    mesh: Mesh | None = None,
    cell_size: float | None = None,
    depth: float | None = None,
    topography: float | Triple | None = None,
    clearance: float | None = None,
    bounds: Bounds | Mapping[str, Bounds] = None,
    reference: ArrayLike | Mapping[str, ArrayLike] | None = None,
    start: ArrayLike | Mapping[str, ArrayLike] | None = None,
    active: ArrayLike | None = None,
    stabilizer: str | None = None,
    norms: ArrayLike | None = None,
    weighting: str = "sensitivity",
    smoothing_length: ArrayLike | None = None,
    trend: Trends = 0,
    memory: float | None = None,
    matrix_free: bool = False,
    path: str | None = None,
) -> SurveysProblem:
    """The inversion that `invert_surveys` solves, set up for `jaxfield.inverse.solve`.

    Build it once, outside `jit`. `problem.replace` then changes any part, inside `jit` too. With
    two properties, each reaches the target by itself for as long as the problem's own stabilizer
    is kept, alone or in a sum.

    Args:
        surveys: One for each component: `DataSet`s, or what `jaxfield.io.read_surveys` returns.
        magnetization: `"induced"` inverts for susceptibility. `"vector"` inverts for the
            magnetization of each cell, and `"direction"` for one direction and each cell's
            amplitude along it. Use those two where there is remanence.
        demagnetization: Let the cells' own fields act on their induced magnetization, which
            matters above about 0.1 SI. It takes several times as long.
        coupling: What ties density to the magnetic property: `"cross-gradient"`, which has them
            change in the same directions; `"classes"`; or `"none"`. By default the rock classes
            if there are any, and else cross-gradients.
        coupling_weight: The strength of the cross-gradients, as a multiple of the usual one.
        samples: Drill-hole intervals and samples. Their cells are drawn to their values, and held
            within two standard deviations of them.
        classes: The kinds of rock to build the model from, the host first.
        dip: Of the layering that smoothness is to follow, in degrees from 0 to 90, to the right of
            the strike: one angle, or one for each cell.
        strike: Of that layering, in degrees east of the northing axis.
        anisotropy: How many times farther the model is smoothed along the layers than across them.
        mesh: Cells of your own. By default they are designed for all the surveys.
        cell_size: The width of that mesh's cells under the surveys, in metres.
        depth: How far that mesh reaches below the ground, in metres.
        topography: The ground in metres, as one height or as points `(easting, northing, upward)`.
            By default it is what the files gave, if they did.
        clearance: Without a topography, the lowest survey's height above the ground in metres. By
            default it is zero for gravity, and half a cell for its gradients and for magnetics.
        bounds: `(lower, upper)`, each `None`, a number or a model, in kg/m³, SI or A/m. With two
            properties give a dict by `"density"`, `"susceptibility"` or `"magnetization"`. A side
            that is `None` keeps its default: susceptibility and amplitude are not negative, and
            rock classes give their outermost means, with two spreads to spare. A vector's upper
            bound limits the size of each component.
        reference: The model that the regularization draws toward: a number, a model, or a dict
            by property. By default it is zero, or the host rock's mean.
        start: The model to begin from, given in the same way; by default the reference.
        active: True or False for each cell of `mesh`. Where it is false, the reference is held.
        stabilizer: The regularization. `"smooth"` gives gradual changes, and `"compact"` small
            bodies with sharp edges. By default it is smooth, and compact with rock classes.
        norms: Four powers from 0 to 2: of the model, and of its gradients along easting, northing
            and upward. Smooth is `(2, 2, 2, 2)`, and compact `(0, 1, 1, 1)`.
        weighting: What keeps bodies from rising to the surface: `"sensitivity"` or `"depth"`.
        smoothing_length: In metres: one, or `(easting, northing, upward)`. By default about two
            cells. With a `dip` it is the geometric mean of the lengths along and across.
        trend: The degree of the regional polynomial that each data set gets for itself, or a list
            with one degree for each. The default of 0 is a level, and `None` fits nothing.
        memory: The bytes that each survey's operator may take.
        matrix_free: Store no matrix, at the cost of much time.
        path: `"fft"`, `"planes"` or `"stored"`; by default the fastest that fits each survey.

    Returns:
        The problem, with its `mesh`, the data sets' `names`, and `notes` on what was assumed.

    Raises:
        ValueError: If components contradict each other in sign or size, or samples the bounds.
    """
    return SurveysPlan.of(locals()).problem()


@workflow(
    instead="`jaxfield.inverse.solve` on a `jaxfield.fields.surveys_problem` built beforehand"
)
def invert_surveys(
    surveys: Sequence[Any],
    *,
    magnetization: str = "induced",
    demagnetization: bool = False,
    coupling: str | None = None,
    coupling_weight: float = 1.0,
    samples: Samples | Sequence[Samples] = (),
    classes: Sequence[RockClass] = (),
    dip: ArrayLike | None = None,
    strike: ArrayLike | None = None,
    anisotropy: float = 5.0,
    mesh: Mesh | None = None,
    cell_size: float | None = None,
    depth: float | None = None,
    topography: float | Triple | None = None,
    clearance: float | None = None,
    bounds: Bounds | Mapping[str, Bounds] = None,
    reference: ArrayLike | Mapping[str, ArrayLike] | None = None,
    start: ArrayLike | Mapping[str, ArrayLike] | None = None,
    active: ArrayLike | None = None,
    stabilizer: str | None = None,
    norms: ArrayLike | None = None,
    weighting: str = "sensitivity",
    smoothing_length: ArrayLike | None = None,
    trend: Trends = 0,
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
    callback: Callable[[SurveysInversion], None] | None = None,
) -> SurveysInversion:
    """Models on one mesh from any set of gravity, gradient and magnetic components.

    Each data set has its own stations, errors and level. Gravity and its gradients give density,
    and magnetics give susceptibility or magnetization. Together they give both, each fitted to the
    target by itself. Drill holes, rock classes and a dip guide the models.

    Args:
        surveys: One for each component: `DataSet`s, or what `jaxfield.io.read_surveys` returns.
        magnetization: `"induced"` inverts for susceptibility. `"vector"` inverts for the
            magnetization of each cell, and `"direction"` for one direction and each cell's
            amplitude along it. Use those two where there is remanence.
        demagnetization: Let the cells' own fields act on their induced magnetization, which
            matters above about 0.1 SI. It takes several times as long.
        coupling: What ties density to the magnetic property: `"cross-gradient"`, which has them
            change in the same directions; `"classes"`; or `"none"`. By default the rock classes
            if there are any, and else cross-gradients.
        coupling_weight: The strength of the cross-gradients, as a multiple of the usual one.
        samples: Drill-hole intervals and samples. Their cells are drawn to their values, and held
            within two standard deviations of them.
        classes: The kinds of rock to build the model from, the host first.
        dip: Of the layering that smoothness is to follow, in degrees from 0 to 90, to the right of
            the strike: one angle, or one for each cell.
        strike: Of that layering, in degrees east of the northing axis.
        anisotropy: How many times farther the model is smoothed along the layers than across them.
        mesh: Cells of your own. By default they are designed for all the surveys.
        cell_size: The width of that mesh's cells under the surveys, in metres.
        depth: How far that mesh reaches below the ground, in metres.
        topography: The ground in metres, as one height or as points `(easting, northing, upward)`.
            By default it is what the files gave, if they did.
        clearance: Without a topography, the lowest survey's height above the ground in metres. By
            default it is zero for gravity, and half a cell for its gradients and for magnetics.
        bounds: `(lower, upper)`, each `None`, a number or a model, in kg/m³, SI or A/m. With two
            properties give a dict by `"density"`, `"susceptibility"` or `"magnetization"`. A side
            that is `None` keeps its default: susceptibility and amplitude are not negative, and
            rock classes give their outermost means, with two spreads to spare. A vector's upper
            bound limits the size of each component.
        reference: The model that the regularization draws toward: a number, a model, or a dict
            by property. By default it is zero, or the host rock's mean.
        start: The model to begin from, given in the same way; by default the reference.
        active: True or False for each cell of `mesh`. Where it is false, the reference is held.
        stabilizer: The regularization. `"smooth"` gives gradual changes, and `"compact"` small
            bodies with sharp edges. By default it is smooth, and compact with rock classes.
        norms: Four powers from 0 to 2: of the model, and of its gradients along easting, northing
            and upward. Smooth is `(2, 2, 2, 2)`, and compact `(0, 1, 1, 1)`.
        weighting: What keeps bodies from rising to the surface: `"sensitivity"` or `"depth"`.
        smoothing_length: In metres: one, or `(easting, northing, upward)`. By default about two
            cells. With a `dip` it is the geometric mean of the lengths along and across.
        trend: The degree of the regional polynomial that each data set gets for itself, or a list
            with one degree for each. The default of 0 is a level, and `None` fits nothing.
        memory: The bytes that each survey's operator may take.
        matrix_free: Store no matrix, at the cost of much time.
        path: `"fft"`, `"planes"` or `"stored"`; by default the fastest that fits each survey.
        alpha: The regularization weight, or the criterion that chooses it: `"discrepancy"`,
            `"likelihood"`, `"gcv"`, `"l-curve"` or `"quasi-optimality"`. Two properties need the
            first.
        target: The chi²/N that the discrepancy principle is to reach.
        loss: `"l2"`; or `"huber"`, `"l1"` or a function, to hold outliers back.
        optimizer: An Optax optimizer, in place of the faster built-in one.
        tolerance: Roughly the share by which the model may still be off; 0.01 by default.
        max_steps: Of the optimizer, in all. By default 1,500, twice that for two properties or a
            direction, and five times for the other criteria.
        ensemble: How many models to draw from the posterior, for error bars: 40 or more for 90%
            intervals. Each costs one to three solves of the problem. By default there are none.
        seed: Of those draws' random numbers.
        checkpoint: A `jaxfield.io.Checkpoint`, to save the run in and to resume it from.
        callback: Called with the result so far: once before the first step, after each stage, and
            after each batch of draws.

    Returns:
        The mesh, the models by name, how far their cells are `resolved`, and each data set's fit.
        Check `converged` and `findings`, and read `message` and `notes`.

    Raises:
        ValueError: If components contradict each other in sign or size, or samples the bounds.

    References:
        Gallardo and Meju (2003), Geophysical Research Letters 30, 1658, for cross-gradients.
        Lelièvre and Oldenburg (2009), Geophysics 74, L21-L30, for the magnetization vector.

    >>> from jaxfield.fields import DataSet
    >>> from jaxfield.forward import point_gravity
    >>> flown = (*np.meshgrid(np.arange(12) * 50.0, np.arange(12) * 50.0), 30.0)
    >>> surveys = [
    ...     DataSet(flown, point_gravity(flown, (275, 275, -120), 1e9, name), 0.3, field=name)
    ...     for name in ("g_zz", "g_en")
    ... ]
    >>> result = invert_surveys(surveys)
    >>> result.converged, list(result.models), [fit.name for fit in result.fits]
    (True, ['density'], ['g_zz', 'g_en'])
    """
    arguments = dict(locals())
    settings, sampling = among(Settings, arguments), among(Sampling, arguments)
    plan = SurveysPlan.of(arguments)
    sampling.require_room([own.start for own in plan.properties])
    is_joint = len(plan.properties) > 1
    if is_joint and settings.criterion != "discrepancy":
        raise ValueError(
            "A joint inversion fits each kind of data to its errors. Leave out `alpha`."
        )
    if (
        max_steps is None
        and settings.criterion == "discrepancy"
        and (is_joint or magnetization == "direction")
    ):
        settings = among(Settings, arguments | {"max_steps": _HARDER_STEPS})
    _, name, saved, resuming = load(checkpoint, iter([(plan, _name(plan, settings), None)]))
    notes, report = (*plan.notes, *resuming), callback or (lambda result: None)

    blank: Any = {own.key: np.zeros_like(own.start) for own in plan.properties}
    if magnetization == "direction":
        blank["direction"] = np.ones(3)
    report(current := result_of(plan, settings, Stage.before_any(blank, plan.seen), notes))
    problem = plan.problem()
    notes += problem.notes[len(plan.notes) :]
    for stage in run(problem, settings, checkpoint, name, saved):
        if callback or stage.ending.status is not None:
            report(current := result_of(plan, settings, stage, notes))
    if magnetization == "direction":
        current = with_direction_checked(current, plan, problem, settings)
    current = with_coupling_checked(current, plan, problem, settings, stage)
    return sampling.last(
        appraised_surveys(current, plan, problem, settings, stage, sampling), report
    )
