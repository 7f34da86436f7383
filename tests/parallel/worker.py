"""One process of a job: `worker.py JOB OUTPUT [PORT RANK]`."""

import contextlib
import os
import sys

import jax
import jax.numpy as jnp
import numpy as np
import psutil

import jaxfield as jf


def sums():
    """Values and gradients, in sizes that neither two nor three devices divide."""
    random = np.random.default_rng(0)
    stations, points = random.uniform(0, 900, (3, 1301)), random.uniform(-900, -1, (3, 2503))
    masses, x = random.uniform(1e6, 2e6, 2503), jnp.linspace(-300, 300, 21)

    def misfit(points, masses):
        return (jf.forward.point_gravity(stations, points, masses) ** 2).sum()

    def depth(data):
        fitted = jf.inverse.fit(
            lambda d: jnp.where(x > 0, 100, d / d * 100) * d / (x**2 + d**2),
            90.0,
            data,
            optimizer=jf.inverse.levenberg_marquardt(),
        )
        return fitted.params

    depths = np.arange(60.0, 131, 7)[:, None]
    return {
        "many sources": jax.value_and_grad(misfit, (0, 1))(points, masses),
        "few sources": jf.forward.point_gravity(stations, points[:, :307], masses[:307]),
        "fits": jf.inverse.batched(depth, chunk=4)(100 * depths / (x**2 + depths**2)),
    }


def waves():
    random = np.random.default_rng(0)
    shots, velocity = random.normal(size=(5, 11, 37)), random.uniform(1500, 3000, (11, 7))
    steps = 0.004, 10, 10
    jobs = {
        "frequencies": lambda v: jf.seismic.migrate(shots[0], v, *steps),
        "modelling": lambda v: jf.seismic.model_section(shots[0, :, :7], v[0], *steps, 37),
        "arcs": lambda v: jf.seismic.migrate(shots[0], v, *steps, method="arcs"),
        "rising": lambda v: jf.seismic.model_section(v, v, *steps, 37, method="split_step"),
        "sinking": lambda v: jf.seismic.extrapolate(shots[0], v, *steps),
        "bouncing": lambda v: jf.seismic.model_shots(v / 1e4, shots, v, *steps),
        "offsets": lambda v: jf.seismic.migrate_gathers(shots, np.arange(11.0), v[0, 0], 0.004, 10),
        "shots": lambda v: jf.seismic.migrate_shots(shots, shots[::-1], v, *steps),
    }
    stations, points = random.uniform(0, 900, (3, 131)), random.uniform(-900, -1, (3, 1103))
    data = jf.forward.point_gravity(stations, points, 3e6)
    fit = jf.inverse.fit(lambda mass: jf.forward.point_gravity(stations, points, mass), 1e6, data)
    return {"fit": fit.params} | {
        n: jax.value_and_grad(lambda v, f=f: (f(v) ** 2).sum())(velocity) for n, f in jobs.items()
    }


def inversion():
    x, y = np.random.default_rng(0).uniform(0, 700, (2, 151))
    data = np.asarray(jf.forward.prism_gravity((x, y, 0), [210, 440, 260, 410, -230, -90], 500))

    def report(result):
        if len(result.history.steps) > 2 and os.environ.get("LOST") == str(jax.process_index()):
            os._exit(9)

    found = jf.fields.invert_gravity(
        (x, y, 0),
        data,
        1e-3 * data.max(),
        cell_size=70,
        matrix_free=True,
        checkpoint=jf.io.Checkpoint("run.npz", every=0),
        callback=report,
    )
    print(*found.notes)
    return {"model": found.model}


if __name__ == "__main__":
    job, output, *place = sys.argv[1:]
    if place:
        jf.parallel.connect(f"127.0.0.1:{place[0]}", 2, int(place[1]), timeout=10)
    with jf.parallel.sharded() if jax.device_count() > 1 else contextlib.nullcontext():
        results = globals()[job]()
        lowered = jax.jit(jf.forward.point_gravity).lower(*np.ones((2, 3, 2503)), 1.0)
        print("dealt out:", "manual_computation" in lowered.as_text())
        np.savez(output, *jax.tree.leaves(results))
    print("addresses:", *{c.laddr.ip for c in psutil.Process().net_connections("inet")})
