"""How well `stabilizer="compact"` recovers known bodies, beside SimPEG's IRLS.

Both get the same mesh, data, errors and bounds, and aim at chi²/N = 1. The error of a model is
its distance from the truth over the truth's size, so an empty model scores 1. Each body is
inverted twice: between zero and its true contrast, and above zero alone.
"""

import contextlib
import functools
import gc
import io
import warnings
from typing import Any

import numpy as np

import jaxfield as jf
from benchmarks.recovery.bodies import UBC, Case, own_cases, ubc_cases, ubc_model
from benchmarks.timing import header, row

Bounds = tuple[float | None, float | None]

# The best on the mean of those tried: also (0, 1, 1, 1) and (0, 0, 0, 0), and 0.7 to 2 cells.
NORMS = (0.0, 2.0, 2.0, 2.0)
LENGTH = 1.0  # cells


def with_jaxfield(case: Case, bounds: Bounds) -> Any:
    """The model in kg/m³ or SI, with the default settings."""
    invert = jf.fields.invert_gravity
    if case.main_field is not None:
        names = "intensity", "inclination", "declination"
        main_field: Any = dict(zip(names, case.main_field, strict=True))
        invert = functools.partial(jf.fields.invert_magnetic, **main_field)
    survey = case.stations, case.data, case.sigma
    return invert(*survey, mesh=case.mesh, stabilizer="compact", bounds=bounds).model


def _simulation(case: Case) -> Any:
    import discretize
    import simpeg
    from simpeg.potential_fields import gravity, magnetics

    edges = case.mesh.easting, case.mesh.northing, case.mesh.upward
    mesh = discretize.TensorMesh([np.diff(e) for e in edges], origin=[e[0] for e in edges])
    active = case.mesh.active.ravel()
    identity = simpeg.maps.IdentityMap(nP=int(active.sum()))
    shared = {"active_cells": active, "engine": "choclo"}
    if case.main_field is None:
        source = gravity.SourceField([gravity.Point(case.stations.T, components="gz")])
        return gravity.Simulation3DIntegral(
            mesh, survey=gravity.Survey(source), rhoMap=identity, **shared
        )
    receivers = [magnetics.Point(case.stations.T, components="tmi")]
    survey = magnetics.Survey(magnetics.UniformBackgroundField(receivers, *case.main_field))
    return magnetics.Simulation3DIntegral(mesh, survey=survey, chiMap=identity, **shared)


def with_simpeg(
    case: Case, bounds: Bounds, norms: tuple[float, ...] = NORMS, length: float = LENGTH
) -> Any:
    """The model in kg/m³ or SI, by sparse norms, sensitivity weights and projected Gauss-Newton."""
    import simpeg
    from simpeg import directives

    simpeg.utils.get_logger().setLevel("ERROR")
    unit, sign = (1000.0, -1) if case.main_field is None else (1.0, 1)  # g/cm³, and z up
    lower = -np.inf if bounds[0] is None else bounds[0] / unit
    upper = np.inf if bounds[1] is None else bounds[1] / unit
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        simulation = _simulation(case)
        data = simpeg.data.Data(simulation.survey, sign * case.data, standard_deviation=case.sigma)
        zero = np.zeros(simulation.nC)
        stabilizer = simpeg.regularization.Sparse(
            simulation.mesh,
            active_cells=simulation.active_cells,
            reference_model=zero,
            norms=list(norms),
            **{f"length_scale_{axis}": length for axis in "xyz"},
        )
        optimizer = simpeg.optimization.ProjectedGNCG(
            maxIter=60, lower=lower, upper=upper, maxIterLS=20, cg_maxiter=30, cg_rtol=1e-3
        )
        misfit = simpeg.data_misfit.L2DataMisfit(data=data, simulation=simulation)
        problem = simpeg.inverse_problem.BaseInvProblem(misfit, stabilizer, optimizer)
        steps = [
            directives.UpdateSensitivityWeights(every_iteration=False),
            directives.UpdateIRLS(max_irls_iterations=25, misfit_tolerance=0.05),
            directives.BetaEstimate_ByEig(beta0_ratio=10, random_seed=0),
            directives.UpdatePreconditioner(update_every_iteration=True),
        ]
        start = np.clip(zero + (1e-4 if upper > 0 else -1e-4), lower, upper)
        gc.freeze()  # SimPEG collects garbage at every step, which would take most of its time
        found = simpeg.inversion.BaseInversion(problem, steps).run(start)
        gc.unfreeze()
    model = np.zeros(case.mesh.shape)
    model[case.mesh.active] = unit * found
    return model


def _label(case: Case) -> str:
    return f"{case.name}, {'gravity' if case.main_field is None else 'magnetic'}"


def own_table() -> None:
    header("body", "contrast known: jaxfield", "SimPEG", "contrast unknown: jaxfield", "SimPEG")
    errors = []
    for case in own_cases():
        errors.append(
            [
                case.error(invert(case, (0.0, upper)))
                for upper in (case.contrast, None)
                for invert in (with_jaxfield, with_simpeg)
            ]
        )
        row(_label(case), *(f"{error:.3f}" for error in errors[-1]))
    means = np.mean(errors, axis=0)
    row("mean", *(f"**{mean:.3f}**" for mean in means))
    known, unknown = 1 - means[::2] / means[1::2]
    row("gain over SimPEG", f"{known:.0%}", "", f"{unknown:.0%}", "")


def ubc_table() -> None:
    if not UBC.is_dir():
        print(f"The UBC validation is skipped: its data are not in {UBC}.")
        return
    header("body, no upper bound", "jaxfield", "UBC's published model", "SimPEG's")
    for case in ubc_cases():
        ending, lower = ("den", None) if case.main_field is None else ("sus", 0.0)
        models = [with_jaxfield(case, (lower, None))]
        models += [ubc_model(f"{peer}-sparse.{ending}", case.mesh) for peer in ("ubc", "simpeg")]
        row(_label(case), *(f"{case.error(model):.3f}" for model in models))


def main() -> None:
    own_table()
    print()
    ubc_table()
