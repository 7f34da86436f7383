"""The cost of several components against one, and a vector inversion beside SimPEG's.

The vector inversion has the mesh, the stations and the rules of `mesh_inversion`, over two
reversed bodies. SimPEG inverts for three Cartesian components, each with its own smoothness.
"""

import time
from functools import partial
from typing import Any

import jax
import numpy as np

import jaxfield as jf
from benchmarks.mesh_inversion import (
    BODIES,
    CASES,
    CELL,
    MAIN_FIELD,
    NEWTON,
    SHAPE,
    Outcome,
    simpeg_inversion,
    survey,
)
from benchmarks.timing import (
    compile_times,
    header,
    in_new_process,
    interleaved,
    peak_gigabytes,
    row,
)

FIVE = ["g_zz", "g_ez", "g_nz", "g_en", "g_ee"]
FEW = 512  # stations, for the paths whose cost is stations times cells


def whole_mesh() -> jf.forward.Mesh:
    east, north, up = (CELL * np.arange(count + 1) for count in SHAPE)
    return jf.forward.Mesh(east, north, up - up[-1])


def components() -> None:
    header("path", "stations", "one, ms", "five, ms", "ratio")
    mesh, step = whole_mesh(), jax.jit(jax.grad(lambda model, field: (field(model) ** 2).sum()))
    for path in "fft", "planes", "stored", "matrix-free":
        stations = survey(CASES[0], path == "fft")[0][
            :, : None if path in ("fft", "planes") else FEW
        ]
        dtype = np.float32 if path in ("planes", "stored") else None
        jobs = [
            partial(
                step,
                np.ones(mesh.shape),
                jf.forward.mesh_gravity(stations, mesh, names, path=path, dtype=dtype),
            )
            for names in (FIVE[:1], FIVE)
        ]
        (one, _), (five, _) = interleaved(*jobs, repeats=3 if path == "matrix-free" else 15)
        row(
            path,
            f"{stations.shape[1]:,}",
            f"{1e3 * one:.1f}",
            f"{1e3 * five:.1f}",
            f"**{five / one:.1f}**",
        )


def whole_components(names: list[str], gridded: bool) -> float:
    stations, random, sets = survey(CASES[0], gridded)[0], np.random.default_rng(1), []
    for name in names:
        clean = np.asarray(jf.forward.prism_gravity(stations, BODIES, np.array([400, -300]), name))
        sigma = 0.02 * abs(clean).max()
        sets.append(
            jf.fields.DataSet(
                stations, clean + random.normal(0, sigma, clean.shape), sigma, field=name
            )
        )
    start = time.perf_counter()
    assert jf.fields.invert_surveys(sets, mesh=whole_mesh()).converged
    return time.perf_counter() - start


def remanent(gridded: bool) -> tuple[Any, Any, float]:
    stations = survey(CASES[0], gridded)[0]
    b = jf.forward.prism_magnetic(
        stations, BODIES, jf.forward.magnetic_vector(np.array([1.6, 1.2]), -50, 200)
    )
    clean = np.asarray(jf.forward.total_field_anomaly(b, 60, 10))
    sigma = 0.02 * abs(clean).max()
    return stations, clean + np.random.default_rng(1).normal(0, sigma, clean.shape), sigma


def with_jaxfield(stations: Any, data: Any, sigma: float, ceiling: float) -> Outcome:
    readings = jf.fields.DataSet(stations, data, sigma, **MAIN_FIELD)
    with compile_times() as compiling:
        start = time.perf_counter()
        result = jf.fields.invert_surveys(
            [readings],
            magnetization="vector",
            mesh=whole_mesh(),
            trend=None,
            target=0.994 * ceiling,
        )
        seconds = time.perf_counter() - start
    assert result.converged and result.misfit <= ceiling
    return Outcome(seconds, sum(compiling), result.misfit, peak_gigabytes())


def with_simpeg(stations: Any, data: Any, sigma: float) -> Outcome:
    import discretize
    import simpeg
    from simpeg.potential_fields import magnetics

    def pose() -> tuple[Any, Any]:
        mesh = discretize.TensorMesh([[(CELL, count)] for count in SHAPE], origin="00N")
        sensors = [magnetics.Point(stations.T, components="tmi")]
        simulation = magnetics.Simulation3DIntegral(
            mesh,
            survey=magnetics.Survey(
                magnetics.UniformBackgroundField(sensors, *MAIN_FIELD.values())
            ),
            chiMap=simpeg.maps.IdentityMap(nP=3 * mesh.n_cells),
            model_type="vector",
            engine="choclo",
        )
        return simulation, simpeg.optimization.InexactGaussNewton(**NEWTON)

    return simpeg_inversion(pose, data, sigma, is_vector=True)


def main() -> None:
    components()
    print()
    header("whole inversion", "one, s", "five, s", "ratio")
    for label, gridded in ("gridded", True), ("scattered", False):
        one, five = (in_new_process(whole_components, names, gridded) for names in (FIVE[:1], FIVE))
        row(label, f"{one:.1f}", f"{five:.1f}", f"**{five / one:.1f}**")
    print()
    header(
        "stations",
        "jaxfield, s (compile)",
        "chi²/N",
        "GB",
        "SimPEG, s (compile)",
        "chi²/N",
        "GB",
        "speed-up",
    )
    for label, gridded in ("gridded", True), ("scattered", False):
        inputs = in_new_process(remanent, gridded)
        peer = in_new_process(with_simpeg, *inputs)
        own = in_new_process(with_jaxfield, *inputs, peer.misfit)
        row(label, str(own), str(peer), f"**{peer.seconds / own.seconds:.1f}×**")
