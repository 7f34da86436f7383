"""Whole inversions beside SimPEG with Choclo, each in a new process.

Both get one mesh of 64 × 64 × 24 cells, 4,096 stations, sensitivity weights and smoothing over
two cells. SimPEG runs first, by Gauss-Newton steps with beta halved at each, until chi²/N is 1
or less; with bounds they are projected, and for a compact model its IRLS follows. jaxfield must
then reach SimPEG's final misfit, or a lower one.
"""

import contextlib
import io
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import jaxfield as jf
from benchmarks.timing import compile_times, header, in_new_process, peak_gigabytes, row

CELL = 50.0
SHAPE = (64, 64, 24)
NEWTON = {"maxIter": 100, "maxIterLS": 20, "cg_maxiter": 10, "cg_rtol": 1e-4}
BODIES = np.array([[810, 1390, 930, 1560, -520, -170], [1830, 2420, 1710, 2330, -710, -260]])


MAIN_FIELD = {"intensity": 50_000, "inclination": 60, "declination": 10}


class Case(NamedTuple):
    label: str
    is_magnetic: bool
    is_bounded: bool
    is_compact: bool = False


CASES = (
    Case("gravity, no bounds", False, False),
    Case("gravity, not negative", False, True),
    Case("magnetic, not negative", True, True),
    Case("the same, compact", True, True, True),
)


class Outcome(NamedTuple):
    seconds: float
    compiling: float
    misfit: float
    gigabytes: float

    def __str__(self) -> str:
        return (
            f"{self.seconds:.1f} ({self.compiling:.1f}) | {self.misfit:.3f} | {self.gigabytes:.1f}"
        )


def survey(case: Case, gridded: bool) -> tuple[Any, Any, float]:
    random = np.random.default_rng(0)
    if gridded:
        line = CELL * (np.arange(64) + 0.5)
        stations = np.array(np.meshgrid(line, line, [10.0])).reshape(3, -1)
    else:
        stations = random.uniform([0, 0, 10], [3200, 3200, 40], (4096, 3)).T
    densities = np.array([400, 300 if case.is_bounded else -300])
    clean = np.asarray(jf.forward.prism_gravity(stations, BODIES, densities))
    if case.is_magnetic:
        magnetization = jf.forward.magnetization(np.array([0.04, 0.03]), **MAIN_FIELD)
        field = jf.forward.prism_magnetic(stations, BODIES, magnetization)
        clean = np.asarray(jf.forward.total_field_anomaly(field, 60, 10))
    sigma = 0.02 * abs(clean).max()
    return stations, clean + random.normal(0, sigma, clean.shape), sigma


def with_jaxfield(case: Case, stations: Any, data: Any, sigma: float, ceiling: float) -> Outcome:
    # This imports, which neither side is timed for.
    invert = jf.fields.invert_magnetic if case.is_magnetic else jf.fields.invert_gravity
    options = dict(MAIN_FIELD) if case.is_magnetic else {}
    options |= {"bounds": (0, None) if case.is_bounded else None}
    options |= {"stabilizer": "compact" if case.is_compact else "smooth"}
    with compile_times() as compiling:
        start = time.perf_counter()
        east, north, up = (CELL * np.arange(count + 1) for count in SHAPE)
        mesh = jf.forward.Mesh(east, north, up - up[-1])
        result = invert(stations, data, sigma, mesh=mesh, target=0.994 * ceiling, **options)
        seconds = time.perf_counter() - start
    assert result.converged and result.misfit <= ceiling
    return Outcome(seconds, sum(compiling), result.misfit, peak_gigabytes())


def simpeg_inversion(
    pose: Callable[[], tuple[Any, Any]],
    data: Any,
    sigma: Any,
    is_compact: bool = False,
    is_vector: bool = False,
) -> Outcome:
    """`pose` gives the simulation and the optimizer."""
    import simpeg
    from numba.core import event
    from simpeg import directives

    warnings.simplefilter("ignore")
    simpeg.utils.get_logger().setLevel("ERROR")
    compiling: list[float] = []
    with (
        event.install_timer("numba:compile", compiling.append),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        start = time.perf_counter()
        simulation, optimizer = pose()
        errors = np.broadcast_to(sigma, data.shape).copy()
        observed = simpeg.data.Data(simulation.survey, data, standard_deviation=errors)
        misfit = simpeg.data_misfit.L2DataMisfit(data=observed, simulation=simulation)
        lengths = {f"length_scale_{axis}": 2.0 for axis in "xyz"}
        count = int(simulation.active_cells.sum())
        zero = np.zeros(count * (3 if is_vector else 1))
        cells = simulation.mesh, simulation.active_cells
        if is_compact:
            stabilizer = simpeg.regularization.Sparse(
                *cells, reference_model=zero, norms=[0, 1, 1, 1], **lengths
            )
            cooling = [directives.UpdateIRLS(cooling_factor=2.0)]
        else:
            smooth = partial(
                simpeg.regularization.WeightedLeastSquares, *cells, reference_model=zero, **lengths
            )
            if is_vector:
                wires = simpeg.maps.Wires(*((axis, count) for axis in "xyz"))
                stabilizer = (
                    smooth(mapping=wires.x) + smooth(mapping=wires.y) + smooth(mapping=wires.z)
                )
            else:
                stabilizer = smooth()
            cooling = [
                directives.BetaSchedule(coolingFactor=2.0, coolingRate=1),
                directives.TargetMisfit(chifact=1.0),
            ]
        problem = simpeg.inverse_problem.BaseInvProblem(misfit, stabilizer, optimizer)
        steps = [
            directives.UpdateSensitivityWeights(every_iteration=False),
            directives.BetaEstimate_ByEig(beta0_ratio=10, random_seed=0),
            *cooling,
            directives.UpdatePreconditioner(update_every_iteration=True),
        ]
        model = simpeg.inversion.BaseInversion(problem, steps).run(zero + 1e-6)
        seconds = time.perf_counter() - start
    return Outcome(seconds, sum(compiling), misfit(model) / len(data), peak_gigabytes())


def with_simpeg(case: Case, stations: Any, data: Any, sigma: float) -> Outcome:
    import discretize
    import simpeg
    from simpeg.potential_fields import gravity, magnetics

    def pose() -> tuple[Any, Any]:
        mesh = discretize.TensorMesh([[(CELL, count)] for count in SHAPE], origin="00N")
        same = simpeg.maps.IdentityMap(nP=mesh.n_cells)
        if case.is_magnetic:
            sensors = [magnetics.Point(stations.T, components="tmi")]
            source = magnetics.UniformBackgroundField(sensors, *MAIN_FIELD.values())
            simulation = magnetics.Simulation3DIntegral(
                mesh, survey=magnetics.Survey(source), chiMap=same, engine="choclo"
            )
        else:
            source = gravity.SourceField([gravity.Point(stations.T, components="gz")])
            simulation = gravity.Simulation3DIntegral(
                mesh, survey=gravity.Survey(source), rhoMap=same, engine="choclo"
            )
        if case.is_bounded:
            return simulation, simpeg.optimization.ProjectedGNCG(lower=0, upper=np.inf, **NEWTON)
        return simulation, simpeg.optimization.InexactGaussNewton(**NEWTON)

    return simpeg_inversion(pose, data if case.is_magnetic else -data, sigma, case.is_compact)


def main() -> None:
    header(
        "model",
        "stations",
        "jaxfield, s (compile)",
        "chi²/N",
        "GB",
        "SimPEG, s (compile)",
        "chi²/N",
        "GB",
        "speed-up",
    )
    for case in CASES:
        for label, gridded in (("gridded", True), ("scattered", False)):
            inputs = case, *in_new_process(survey, case, gridded)
            peer = in_new_process(with_simpeg, *inputs)
            own = in_new_process(with_jaxfield, *inputs, peer.misfit)
            row(case.label, label, str(own), str(peer), f"**{peer.seconds / own.seconds:.1f}×**")
