"""From gravity to the depth of a contact."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

from numpy.typing import ArrayLike

from jaxfield._pytree import among, record, static
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._inversion.contact_problem import (
    MOST_TERMS,
    ContactOptions,
    ContactPlan,
    ContactProblem,
)
from jaxfield.fields._inversion.resuming import Store, digest, load, observed_for_format_1
from jaxfield.fields._inversion.running import Settings, Stage, run
from jaxfield.fields._inversion.search import History, ending_findings
from jaxfield.fields._judging.contacts import contact_findings
from jaxfield.fields._judging.fit import fit_findings
from jaxfield.fields._stations.observations import observe
from jaxfield.fields._uncertainty.records import Ensemble
from jaxfield.fields._uncertainty.sampling import Sampling, at_any_level
from jaxfield.findings import Finding, WithFindings

_REMEDIES = [
    "another contrast",
    "removing a regional trend",
    "a lower reference, if the anomaly is positive in places",
]


@record
class ContactInversion(WithFindings):
    """A contact and how well it fits. The fields from `predicted` on are a `MeshInversion`'s.

    Attributes:
        nodes: `(x,)` along a profile, or a grid's `(easting, northing)`.
        heights: Of the contact, at the nodes or `[northing, easting]`.
        ground: Its heights there.
        ensemble: Draws of the contact's depth from the posterior, if they were asked for.
    """

    nodes: tuple[Floats, ...]
    heights: Floats
    ground: Floats
    predicted: Floats
    regional: Floats
    residual: Floats
    sigma: Floats
    misfit: float
    target: float
    alpha: float
    history: History
    converged: bool = static()
    message: str = static()
    notes: tuple[str, ...] = static()
    ensemble: Ensemble | None = None

    @property
    def depth(self) -> Floats:
        """Below the ground."""
        return self.ground - self.heights


def _name(plan: ContactPlan, settings: Settings) -> str:
    """Of the task in a checkpoint."""
    options = plan.options
    shaping = [options.stabilizer, options.start]
    unusual = [*shaping * any(part is not None for part in shaping), *settings.unusual]
    contact = plan.nodes.lines, plan.ground, plan.base, options.contrast, options.decay
    return digest((plan.seen[:4], contact, settings.target, unusual))


def _findings(
    plan: ContactPlan, settings: Settings, stage: Stage, account: dict[str, Any]
) -> list[Finding]:
    count, residual = len(plan.seen.values), account["residual"]
    return [
        *ending_findings(stage.ending, settings.criterion, settings.target, count, _REMEDIES),
        *fit_findings(plan.seen, residual, account["regional"], settings, _REMEDIES),
        *contact_findings(plan, stage.model, residual),
    ]


@workflow(
    instead="`jaxfield.inverse.solve` on a `jaxfield.fields.contact_problem` built beforehand"
)
def invert_contact(
    coordinates: Any,
    data: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    contrast: float,
    decay: float | None = None,
    reference: float | None = None,
    start: ArrayLike | None = None,
    stabilizer: Callable[[Any], Any] | None = None,
    clearance: float = 0.0,
    cell_size: float | None = None,
    trend: int | None = None,
    alpha: float | str = "discrepancy",
    target: float = 1.0,
    loss: Any = "l2",
    optimizer: Any = None,
    tolerance: float | None = None,
    max_steps: int | None = None,
    ensemble: int | None = None,
    seed: int = 0,
    checkpoint: Store | None = None,
    callback: Callable[[ContactInversion], None] | None = None,
) -> ContactInversion:
    """The smoothest contact that explains a gravity anomaly, such as a basin's floor.

    It is the contact of `jaxfield.inverse.solve` on `contact_problem`.

    Args:
        coordinates: `(x, upward)` or `(easting, northing, upward)` in metres: a profile, a level
            grid, which is the fastest, or scattered stations.
        data: The anomaly in mGal; zero where the contact lies at `reference`.
        sigma: Its standard errors in mGal. By default they are estimated from the data.
        contrast: Density below less density above in kg/m³, at the reference.
        decay: The depth in metres over which the contrast falls by e; by default it is constant.
        reference: The height of the undisturbed contact in metres. By default it is the ground,
            which suits a basin whose basement crops out.
        start: The heights to begin from in metres: one, or one per node. By default each node
            gets the thickness of a slab with the anomaly above it.
        stabilizer: A function from the heights to a scalar. By default it is the sum of the
            squared steps between neighbouring nodes.
        clearance: The stations' height above the ground, in metres.
        cell_size: The distance between nodes in metres; by default that between stations.
        trend: The degree of a regional polynomial that is fitted with the contact; by default none.
            It takes the anomaly's level, so the default stabilizer then holds the contact's mean
            height at `reference`; without a reference, its highest part crops out.
        alpha: The regularization weight, or the criterion that chooses it: `"discrepancy"`,
            `"likelihood"`, `"gcv"`, `"l-curve"` or `"quasi-optimality"`.
        target: The chi²/N that the discrepancy principle is to reach.
        loss: `"l2"`; or `"huber"`, `"l1"` or a function, to hold outliers back.
        optimizer: An Optax optimizer, in place of the faster built-in one.
        tolerance: Roughly the share by which the model may still be off; 0.01 by default.
        max_steps: Of the optimizer, in all; 1,500 by default, and more for the other criteria.
        ensemble: How many contacts to draw from the posterior, for depth bands: 40 or more for
            90% bands. Each costs one to three solves of the problem. By default there are none.
        seed: Of those draws' random numbers.
        checkpoint: A `jaxfield.io.Checkpoint`, to save the run in and to resume it from.
        callback: Called with the result so far: once before the first step, after each stage, and
            after each batch of draws.

    Returns:
        The nodes, the contact's heights and depths, and its fit. Check `converged`, and read
        `message` and `notes`.

    >>> import numpy as np
    >>> from jaxfield.forward import contact_gravity
    >>> x = np.linspace(-8000, 8000, 41)
    >>> anomaly = contact_gravity((x, 0), x, -900 * np.exp(-((x / 3000) ** 2)), 0, 400)
    >>> round(invert_contact((x, 0), anomaly, 0.02, contrast=400).depth.max(), -2).item()
    900.0
    """
    options, settings = among(ContactOptions, locals()), among(Settings, locals())
    sampling = among(Sampling, locals())

    def plans() -> Iterator[tuple[ContactPlan, str, Floats]]:
        plan = ContactPlan.of(seen := observe(coordinates, data, sigma, trend), options)
        yield plan, _name(plan, settings), plan.base
        plan = ContactPlan.of(observed_for_format_1(seen, coordinates, data, sigma, trend), options)
        yield plan, _name(plan, settings), plan.base

    plan, name, saved, resuming = load(checkpoint, plans())
    notes = (*plan.notes, *resuming)

    def result(stage: Stage) -> ContactInversion:
        account = stage.account(plan.seen, settings, _REMEDIES)
        if stage.ending.status is not None and not account["converged"]:
            account["message"] = " ".join([account["message"], *plan.doubts])
        doubts = [] if stage.ending.status is None else _findings(plan, settings, stage, account)
        contact = plan.nodes.lines, stage.model, plan.ground
        return ContactInversion(*contact, **account, notes=(*notes, *doubts))

    def refined(times: int) -> ContactProblem | None:
        return plan.problem(terms * 2**times) if terms * 2**times <= MOST_TERMS else None

    report = callback or (lambda result: None)
    report(current := result(Stage.before_any(plan.base, plan.seen)))
    terms = plan.likely_terms()
    for stage in run(plan.problem(terms), settings, checkpoint, name, saved, refined):
        report(current := result(stage))

    def with_bands() -> Iterator[ContactInversion]:
        yield current
        if ensemble is None:
            return
        problem = plan.problem(terms * 2**stage.refinements)
        for heights, converged, _, said in sampling.draws(problem, settings, stage):
            if heights is not None and plan.seen.trend is not None:
                heights = at_any_level(heights, stage.model, plan.ground, seed)
            found = None if heights is None else Ensemble(plan.ground - heights, converged)
            yield dataclasses.replace(current, ensemble=found, notes=(*current.notes, *said))

    return sampling.last(with_bands(), report)
