"""From gravity to the inverse problem for the depth of a contact."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxfield._checks import require_finite, require_level, require_whole
from jaxfield._constants import GRAVITATIONAL_CONSTANT, MGAL
from jaxfield._pytree import among, record, static
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._inversion.contact_nodes import Nodes, choose_nodes
from jaxfield.fields._stations.observations import Observations, observe
from jaxfield.findings import Code, Finding
from jaxfield.forward import Series
from jaxfield.inverse import Problem, smoothness
from jaxfield.inverse._stabilizers.quadratic import Stabilizer

_SLAB = 2 * math.pi * GRAVITATIONAL_CONSTANT / MGAL
_SEEN_SHARE = 0.1  # of a slab's squared anomaly, that the stations get from one node
FEWEST_TERMS, MOST_TERMS = 16, 128  # of Parker's series
_SERIES_ERROR = 0.25  # of sigma, at the worst node
_DEEPER = 1.5  # than slabs, for a contact that the series must be ready for


@record
class ContactProblem(Problem):
    """A `jaxfield.inverse.Problem` whose parameters are a contact's heights in metres.

    Attributes:
        nodes: `(x,)` along a profile; or a grid's `(easting, northing)`, for heights that are
            `[northing, easting]`.
        ground: Its heights at the nodes. The contact's depth is this less the parameters.
        notes: What was chosen or assumed, in sentences.
    """

    nodes: tuple[Floats, ...] = dataclasses.field(kw_only=True)
    ground: Floats = dataclasses.field(kw_only=True)
    notes: tuple[str, ...] = static(kw_only=True)


@dataclasses.dataclass(frozen=True)
class ContactOptions:
    """`contact_problem` describes each."""

    contrast: float
    decay: float | None
    reference: float | None
    start: ArrayLike | None
    stabilizer: Callable[[Any], Any] | None
    clearance: float
    cell_size: float | None

    def __post_init__(self) -> None:
        for name in ("decay", "cell_size"):
            require_level(name, getattr(self, name))
        numbers = [self.contrast, self.reference or 0, self.clearance]
        require_finite("The contrast, reference or clearance", numbers)
        if abs(self.contrast) < 5 or self.clearance < 0:
            raise ValueError(
                "Give the contrast in kg/m³, such as 400, and a clearance of zero or more."
            )


@record
class _MeanAtReference(Stabilizer):
    """Costs as much, for a given shift, as steps of twice that between all nodes."""

    reference: Floats

    def __call__(self, heights: Any) -> Array:
        return 4 * heights.size * jnp.mean(heights - self.reference.astype(heights.dtype)) ** 2


def _doubts(slab: Floats, decay: float | None, crops_out: bool) -> list[Finding]:
    """Why no contact may explain an anomaly, given as the thickness of a slab."""
    doubts = []
    if crops_out and slab.max() > -3 * slab.min():
        sentence = "The anomaly has the wrong sign for a basin."
        remedy = "The contrast is the basement's density less the fill's, so usually positive."
        doubts.append(Finding(Code.WRONG_SIGN, sentence, remedy))
    if decay and -slab.min() > 1.1 * decay:
        sentence = f"A contrast that fades over {decay:g} m cannot give this anomaly at any depth."
        remedy = f"The decay must exceed {-slab.min():,.0f} m."
        doubts.append(Finding(Code.IMPLAUSIBLE_VALUE, sentence, remedy))
    return doubts


class ContactPlan(NamedTuple):
    seen: Observations
    options: ContactOptions
    nodes: Nodes
    ground: Floats
    base: Floats  # the undisturbed contact
    slab: Floats  # the thickness of one with each node's anomaly

    @classmethod
    def of(cls, seen: Observations, options: ContactOptions) -> "ContactPlan":
        nodes, reference = choose_nodes(seen.stations, options.cell_size), options.reference
        ground = nodes.spread(seen.stations[2] - options.clearance)
        if reference is not None and reference > ground.min():
            raise ValueError(
                f"The contact's reference, {reference:g} m, lies above the ground, which goes down "
                f"to {ground.min():g} m. It is a height, so negative below sea level."
            )
        if options.start is not None:
            require_finite("start", options.start)
            if np.shape(options.start) not in ((), ground.shape):
                raise ValueError(
                    f"start has shape {np.shape(options.start)}. Give a scalar or {ground.shape}."
                )
        base = ground if reference is None else np.full_like(ground, reference)
        slab = nodes.spread(seen.scaled * seen.sigma) / (_SLAB * options.contrast)
        return cls(seen, options, nodes, ground, base, slab)

    @property
    def doubts(self) -> list[Finding]:
        # What a trend leaves has both signs, whatever the anomaly's.
        crops_out = self.options.reference is None and self.seen.trend is None
        return _doubts(self.slab, self.options.decay, crops_out)

    @property
    def floor(self) -> Floats:
        """The lower bound of the heights."""
        width = np.ptp(self.seen.stations[:2], axis=1).max()
        return self.base - max(width, 5 * abs(self.slab).max())

    @property
    def holds_mean(self) -> bool:
        """Whether the stabilizer keeps the contact's mean height at the reference.

        A trend takes the anomaly's level, so the data fit a contact at any depth, and the
        smoothest is the one that rises until it meets the ground. That is right where the
        reference leaves the relief no room under the ground, and wrong everywhere else.
        """
        has_room = (self.base + self.slab - self.slab.mean() < self.ground).all()
        return self.seen.trend is not None and self.options.stabilizer is None and bool(has_room)

    @property
    def _level_note(self) -> str:
        reference = self.options.reference
        if self.seen.trend is None:
            level = "crops out" if reference is None else f"lies at height {reference:g} m"
            return f"The anomaly is taken to be zero where the contact {level}."
        if self.holds_mean:
            how = f"Its mean height is held at the reference, {reference:g} m"
        elif self.options.stabilizer is None:
            how = "It is taken to crop out where it is highest"
        else:
            how = "That is left to the `stabilizer`"
        tilt = ", and any tilt of it goes to the trend" * (self.seen.basis.shape[1] > 1)
        return f"With a `trend`, the data do not tell the contact's level. {how}{tilt}."

    @property
    def notes(self) -> tuple[str, ...]:
        return *self.seen.notes, self.nodes.note, self._level_note, *self.doubts

    def _density(self, upward: Array) -> Array:
        # Beyond the nodes the reference goes on level, as the contact does.
        base = np.pad(self.base, (len(upward) - len(self.base)) // 2, "edge")
        return self.options.contrast * jnp.exp((upward - base) / (self.options.decay or 1))

    def _series(self, heights: Array, terms: int) -> Series:
        contrast = self._density if self.options.decay else self.options.contrast
        return self.nodes.gravity(heights, self.base, contrast, terms)

    def _holds(self, heights: Array, terms: int) -> Array:
        field, error = self._series(heights, terms)
        peak = abs(field).max()
        return error * peak <= jnp.maximum(
            _SERIES_ERROR * float(self.seen.sigma.min()), 1e-3 * peak
        )

    def likely_terms(self) -> int:
        terms, heights = FEWEST_TERMS, np.minimum(self.base + _DEEPER * self.slab, self.ground)
        holds = jax.jit(self._holds, static_argnums=1)
        while self.nodes.is_series and terms < MOST_TERMS and not holds(heights, terms):
            terms *= 2
        return terms

    def problem(self, terms: int) -> ContactProblem:
        seen, options, base, floor = self.seen, self.options, self.base, self.floor
        start = base + self.slab if options.start is None else options.start
        steps = [np.diff(line).mean() for line in self.nodes.lines[::-1]]
        smooth = smoothness([step / min(steps) for step in steps], reference=base)
        if self.holds_mean:
            smooth += _MeanAtReference(base)
        return ContactProblem(
            lambda heights: self._series(heights, terms).field.reshape(seen.shape),
            np.clip(start, floor, self.ground),
            seen.values.reshape(seen.shape),
            seen.sigma.reshape(seen.shape),
            (floor, self.ground),
            smooth if options.stabilizer is None else options.stabilizer,
            preconditioner=abs(_SLAB * options.contrast) * math.sqrt(_SEEN_SHARE / base.size),
            trend=seen.trend,
            neighbours=seen.neighbours,
            is_accurate=(lambda heights: self._holds(heights, terms))
            if self.nodes.is_series
            else None,
            nodes=self.nodes.lines,
            ground=self.ground,
            notes=self.notes,
        )


@workflow()
def contact_problem(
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
    terms: int | None = None,
) -> ContactProblem:
    """The inversion of gravity for the depth of a contact, set up for `jaxfield.inverse.solve`.

    It is the problem that `invert_contact` solves. Build it once, outside `jit`; `problem.replace`
    then changes the data, the stabilizer or any other part, inside `jit` too.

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
        terms: Of Parker's series, which serves a level grid; by default as many as the anomaly
            suggests. Where they prove too few, `solve` says so and has not converged.

    Returns:
        The problem, with its `nodes`, the `ground` there, and `notes` on what was assumed.

    >>> from jaxfield.forward import contact_gravity
    >>> from jaxfield.inverse import solve
    >>> x = np.linspace(-8000, 8000, 41)
    >>> anomaly = contact_gravity((x, 0), x, -900 * np.exp(-((x / 3000) ** 2)), 0, 400)
    >>> round(float(solve(contact_problem((x, 0), anomaly, 0.02, contrast=400)).params.min()), -2)
    -900.0
    """
    options = among(ContactOptions, locals())
    if terms is not None:
        require_whole("terms", terms, 1)
    plan = ContactPlan.of(observe(coordinates, data, sigma, trend), options)
    return plan.problem(terms or plan.likely_terms())
