"""From gravity to the depth of a contact."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxfield._checks import require_finite, require_positive
from jaxfield._constants import GRAVITATIONAL_CONSTANT, MGAL
from jaxfield._pytree import record, static
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._inversion.contact_nodes import choose_nodes
from jaxfield.fields._inversion.resuming import Progress, Store
from jaxfield.fields._inversion.search import STAGE_STEPS, WITHIN, History, closing_message
from jaxfield.fields._stations.observations import observe
from jaxfield.inverse import Fit, Status, fit, smoothness
from jaxfield.inverse._alpha.discrepancy import seek_misfit

_SLAB = 2 * math.pi * GRAVITATIONAL_CONSTANT / MGAL
_TERMS = 16, 128  # of Parker's series, at first and at most
_SERIES_ERROR = 0.25  # of sigma, at the worst node


@record
class ContactInversion:
    """A contact and how well it fits. The fields from `predicted` on are a `MeshInversion`'s.

    Attributes:
        nodes: `(x,)` along a profile, or a grid's `(easting, northing)`.
        heights: Of the contact, at the nodes or `[northing, easting]`.
        ground: Its heights there.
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

    @property
    def depth(self) -> Floats:
        """Below the ground."""
        return self.ground - self.heights


def _doubts(slab: Floats, decay: float | None, crops_out: bool) -> list[str]:
    """Why no contact may explain an anomaly, given as the thickness of a slab."""
    doubts = []
    if crops_out and slab.max() > -3 * slab.min():
        doubts.append(
            "Warning: the anomaly has the wrong sign for a basin. The contrast is the basement's "
            "density less the fill's, so usually positive."
        )
    if decay and -slab.min() > 1.1 * decay:
        doubts.append(
            f"Warning: a contrast that fades over {decay:g} m cannot give this anomaly at any "
            f"depth. The decay must exceed {-slab.min():,.0f} m."
        )
    return doubts


@workflow(
    instead="`jaxfield.inverse.fit` with `jaxfield.forward.contact_gravity` on a profile, or with"
    " `jaxfield.forward.parker_gravity` on a grid"
)
def invert_contact(
    coordinates: Any,
    data: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    contrast: float,
    decay: float | None = None,
    reference: float | None = None,
    clearance: float = 0.0,
    cell_size: float | None = None,
    trend: int | None = None,
    target: float = 1.0,
    max_steps: int = 1500,
    callback: Callable[[ContactInversion], None] | None = None,
    checkpoint: Store | None = None,
) -> ContactInversion:
    """The smoothest contact that explains a gravity anomaly in mGal, such as a basin's floor.

    Args:
        coordinates: `(x, upward)` or `(easting, northing, upward)` in metres: a profile, a level
            grid, which is the fastest, or scattered stations.
        data: The anomaly; zero where the contact lies at `reference`.
        sigma: As for `invert_gravity`, like `trend`, `target`, `max_steps`, `callback` and
            `checkpoint`.
        contrast: Density below less density above in kg/m³, at the reference.
        decay: The depth in metres over which the contrast falls by e; by default it is constant.
        reference: The height of the undisturbed contact. By default it is the ground, which
            suits a basin whose basement crops out.
        clearance: The stations' height above the ground.
        cell_size: The distance between nodes; by default that between stations.

    >>> from jaxfield.forward import contact_gravity
    >>> x = np.linspace(-8000, 8000, 41)
    >>> anomaly = contact_gravity((x, 0), x, -900 * np.exp(-((x / 3000) ** 2)), 0, 400)
    >>> round(invert_contact((x, 0), anomaly, 0.02, contrast=400).depth.max(), -2).item()
    900.0
    """
    given = {"decay": decay, "cell_size": cell_size, "target": target, "max_steps": max_steps}
    for name, value in given.items():
        if value is not None:
            require_positive(name, value)
    require_finite("The contrast, reference or clearance", [contrast, reference or 0, clearance])
    if abs(contrast) < 5 or clearance < 0:
        raise ValueError(
            "Give the contrast in kg/m³, such as 400, and a clearance of zero or more."
        )
    seen = observe(coordinates, data, sigma, trend)
    nodes = choose_nodes(seen.stations, cell_size)
    ground = nodes.spread(seen.stations[2] - clearance)
    if reference is not None and reference > ground.min():
        raise ValueError(
            f"The contact's reference, {reference:g} m, lies above the ground, which goes down to "
            f"{ground.min():g} m. It is a height, so negative below sea level."
        )
    base = ground if reference is None else np.full_like(ground, reference)
    level = "crops out" if reference is None else f"lies at height {reference:g} m"
    notes: tuple[str, ...] = (
        *seen.notes,
        nodes.note,
        f"The anomaly is taken to be zero where the contact {level}.",
    )

    def density(upward: Array) -> Array:
        # Beyond the nodes the reference goes on level, as the contact does.
        rim = (len(upward) - len(base)) // 2
        return contrast * jnp.exp((upward - np.pad(base, rim, "edge")) / (decay or 1))

    @functools.cache
    def operators(terms: int) -> tuple[Any, Any]:
        def series(heights: Array) -> Any:
            return nodes.gravity(heights, base, density if decay else contrast, terms)

        return seen.detrended(
            jax.tree_util.Partial(lambda heights: series(heights).field)
        ), jax.jit(series)

    # The thickness of a slab with each datum's anomaly is a good start.
    slab = nodes.spread(seen.scaled * seen.sigma) / (_SLAB * contrast)
    floor = base - max(np.ptp(seen.stations[:2], axis=1).max(), 5 * abs(slab).max())
    start = np.clip(base + slab, floor, ground)
    doubts = _doubts(slab, decay, reference is None)
    progress = Progress(checkpoint, (seen[:4], nodes.lines, ground, base, contrast, decay, target))
    notes = (*notes, *doubts, *progress.notes)
    steps = [np.diff(line).mean() for line in nodes.lines[::-1]]
    stabilizer = smoothness([step / min(steps) for step in steps], reference=base)
    from_data = 0.2 * (_SLAB * contrast) ** 2 * np.mean(seen.sigma**-2) / start.size
    terms, series_holds, field = _TERMS[0], True, np.zeros_like(seen.values)
    history: list[tuple[int, float, float]] = []

    def solve(heights: Any, alpha: float) -> Fit:
        nonlocal terms, series_holds, field
        forward, series = operators(terms)
        stage = fit(
            forward,
            heights,
            seen.scaled,
            1.0,
            (floor, ground),
            stabilizer,
            alpha,
            tolerance=1e-3,
            max_steps=min(STAGE_STEPS, max_steps - sum(row[0] for row in history)),
            curvature=from_data + 4 * len(steps) * alpha,
        )
        field, error = map(np.asarray, series(stage.params))
        series_holds = bool(
            error * abs(field).max()
            <= max(_SERIES_ERROR * seen.sigma.min(), 1e-3 * abs(field).max())
        )
        if series_holds or terms >= _TERMS[1]:
            return stage
        terms *= 2
        return dataclasses.replace(stage, status=np.array(int(Status.MAX_STEPS)))  # type: ignore[arg-type]

    def result(heights: Any, alpha: float, outcome: str | None) -> ContactInversion:
        account = seen.account(field)
        remedies = [
            "another contrast",
            "removing a regional trend",
            "a lower reference, if the anomaly is positive in places",
        ]
        message = closing_message(outcome, account["misfit"], target, remedies)
        if outcome not in (None, "reached", "below"):
            message = " ".join([message, *doubts])
        if outcome and not series_holds:
            message += (
                " Parker's series has not converged, however. Give a cell size, to use prisms."
            )
        converged = outcome in ("reached", "below") and series_holds
        return ContactInversion(
            nodes.lines,
            np.array(heights),
            ground,
            **account,
            target=target,
            alpha=alpha,
            history=History.of(history),
            converged=converged,
            message=message,
            notes=notes,
        )

    report = callback or (lambda result: None)
    report(current := result(base, math.inf, None))
    history.append((0, current.misfit, math.inf))
    if current.misfit <= target:
        return result(base, math.inf, "below")
    alpha = 3 / max(float(jax.jit(lambda s, h: s(h))(stabilizer, base + slab)), 1e-6)
    history, terms = progress.history(history), progress.memo.get("terms", terms)
    limits: Any = {"within": WITHIN, "max_steps": max_steps - sum(row[0] for row in history)}
    memo = progress.memo.setdefault("search", {})
    for stage, weight, outcome in seek_misfit(solve, start, alpha, target, **limits, memo=memo):
        history.append((int(stage.steps), float(stage.misfit), weight))
        progress.memo["terms"] = terms
        progress.save(history, outcome)
        report(current := result(stage.params, weight, outcome))
    return current
