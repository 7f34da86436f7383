"""From a survey to the inverse problem for a 3-D model."""

import dataclasses
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import as_array, numpy_for
from jaxfield._pytree import among, record, static
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._inversion import mesh_physics
from jaxfield.fields._inversion.boreholes import for_weights, with_cell_errors
from jaxfield.fields._inversion.mesh_options import (
    Bounds,
    Options,
    cell_model,
    planes_note,
    planes_tolerance,
)
from jaxfield.fields._inversion.mesh_physics import Direction, Physics
from jaxfield.fields._inversion.shared_mesh import Placed, shared_mesh
from jaxfield.fields._inversion.weighting import cell_weights, is_smooth, mesh_stabilizer
from jaxfield.fields._stations.observations import Observations, observe
from jaxfield.forward import Mesh
from jaxfield.forward._arguments import Triple
from jaxfield.inverse import Problem


@record
class MeshProblem(Problem):
    """A `jaxfield.inverse.Problem` whose parameters are a model `[upward, northing, easting]`.

    Attributes:
        mesh: The cells, padding included.
        weights: What each cell costs the stabilizer, for `mesh_stabilizer` or one of your own.
        notes: What was chosen or assumed, in sentences.
    """

    mesh: Mesh = dataclasses.field(kw_only=True)
    weights: Floats = dataclasses.field(kw_only=True)
    notes: tuple[str, ...] = static(kw_only=True)

    def replace(self, **parts: Any) -> Self:
        """The same problem with other parts. A new start is made zero in inactive cells."""
        if "data" in parts and (shape := as_array(parts["data"]).shape) != np.shape(self.data):
            raise ValueError(
                f"The data have shape {shape}, and this problem's have {np.shape(self.data)}. "
                "Reshape them; for a batch, use jax.vmap."
            )
        if "start" in parts:
            start = as_array(parts["start"])
            if start.shape not in ((), self.mesh.shape):
                raise ValueError(
                    f"start has shape {start.shape}. Give a scalar or {self.mesh.shape}."
                )
            parts["start"] = numpy_for(start, self.mesh).where(self.mesh.active, 1.0 * start, 0)
        return super().replace(**parts)


class MeshPlan(NamedTuple):
    """All that is chosen before the operator is built, which may take long."""

    seen: Observations
    physics: Physics
    options: Options
    mesh: Mesh
    surface: Floats  # the stations that depths count from
    is_underground: Any  # for each station
    keywords: dict[str, Any]  # of the operator
    bounds: tuple[Floats, Floats]
    reference: Floats
    start: Floats
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls, seen: Observations, physics: Physics, options: Options, underground: bool | None = None
    ) -> "MeshPlan":
        placed = Placed.of(seen.stations, physics.clearance, underground)
        mesh, surface, notes = shared_mesh([placed], options)
        seen = with_cell_errors(seen, placed.is_underground, mesh)
        keywords = options.operator_keywords(seen.stations, mesh, planes_tolerance(seen))
        if keywords["path"] == "planes":
            notes.append(planes_note(keywords["tolerance"]))
        bounds, reference = (
            options.cell_bounds(mesh),
            cell_model("reference", options.reference, mesh),
        )
        start = reference if options.start is None else cell_model("start", options.start, mesh)
        return cls(
            seen,
            physics,
            options,
            mesh,
            surface,
            placed.is_underground,
            keywords,
            bounds,
            reference,
            start,
            (*notes, *seen.notes, *mesh_physics.strength_warnings(physics, seen.values)),
        )

    def problem(self) -> MeshProblem:
        seen, options, mesh = self.seen, self.options, self.mesh
        stations: Any = seen.stations.reshape(3, *seen.shape)
        operator = self.physics.operator(stations, mesh, **self.keywords)
        has_holes = self.is_underground.any()
        errors = for_weights(np.ones_like(seen.sigma), self.is_underground).reshape(seen.shape)
        norms = np.asarray(operator.sensitivity(*[errors] * bool(has_holes)), float)
        by_sensitivity = options.weighting == "sensitivity"
        weights = cell_weights(
            mesh,
            tuple(self.surface),
            self.physics.decay,
            norms if by_sensitivity else None,
            compact=not is_smooth(options.powers),
        )
        # Each datum counts as it does in the misfit: on uneven errors, that saves half the steps.
        shares = (seen.sigma**-2 / np.sum(seen.sigma**-2)).reshape(seen.shape)
        if np.ptp(seen.sigma) or has_holes:
            felt = np.asarray(operator.sensitivity(shares**-0.5), float)
        else:
            felt = norms / shares.size**0.5
        stabilizer = options.stabilizer
        if isinstance(stabilizer, str):
            stabilizer = mesh_stabilizer(
                mesh,
                weights,
                smoothing_length=options.smoothing_length,
                reference=self.reference,
                norms=options.powers,
            )
        return MeshProblem(
            operator,
            self.start,
            seen.values.reshape(seen.shape),
            seen.sigma.reshape(seen.shape),
            self.bounds,
            stabilizer,
            preconditioner=felt,
            fixed=~mesh.active,
            trend=seen.trend,
            neighbours=seen.neighbours,
            mesh=mesh,
            weights=weights,
            notes=self.notes,
        )


@workflow()
def mesh_problem(
    coordinates: Triple,
    data: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    field: str = "g_z",
    intensity: float | None = None,
    inclination: float | None = None,
    declination: float | None = None,
    magnetization_direction: Direction = None,
    measured_direction: Direction = None,
    mesh: Mesh | None = None,
    cell_size: float | None = None,
    depth: float | None = None,
    topography: float | Triple | None = None,
    clearance: float | None = None,
    bounds: Bounds | Literal["usual"] = "usual",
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
) -> MeshProblem:
    """The inversion of a survey for a 3-D model, set up for `jaxfield.inverse.solve`.

    It is the problem that `invert_gravity` solves, for density contrast in kg/m³. Given the main
    field, it is that of `invert_magnetic`, for susceptibility in SI. Build it once, outside `jit`;
    `problem.replace` then changes the data, the stabilizer or any other part, inside `jit` too.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        data: The anomaly: in mGal or Eötvös with z positive down, or the total field's in nT.
        sigma: Its standard errors, in the same unit. By default they are estimated from the data.
        field: The component of gravity, such as `"g_z"` or `"g_zz"`.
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
            default it is zero for gravity, and half a cell for its gradients and for magnetics.
        bounds: `(lower, upper)` in kg/m³ or SI: each `None`, a scalar or a model. The usual ones
            leave density free, and keep susceptibility from going negative; any that you give
            replace both.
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

    Returns:
        The problem, with its `mesh`, the cells' `weights`, and `notes` on what was assumed.

    >>> from jaxfield.forward import point_gravity
    >>> from jaxfield.inverse import solve
    >>> stations = (*np.meshgrid(np.arange(12) * 50.0, np.arange(12) * 50.0), 0.0)
    >>> problem = mesh_problem(stations, point_gravity(stations, (275, 275, -120), 1e9), 0.005)
    >>> result = solve(problem)
    >>> bool(result.converged), result.params.shape == problem.mesh.shape
    (True, True)
    """
    directions = magnetization_direction, measured_direction
    physics = mesh_physics.either(field, intensity, inclination, declination, *directions)
    if isinstance(bounds, str) and bounds == "usual":
        bounds = None if intensity is None else (0.0, None)
    options = among(Options, locals())
    return MeshPlan.of(observe(coordinates, data, sigma, trend), physics, options).problem()
