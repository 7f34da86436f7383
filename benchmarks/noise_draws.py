"""64 noise draws in one vmapped solve, each with its own alpha, against single solves.

1,500 scattered gravity stations over 32 × 32 × 16 cells, on the stored path. The single solve is
the mean of the first eight draws, one after the other.
"""

from typing import Any

import jax
import numpy as np

import jaxfield as jf
from benchmarks.mesh_inversion import BODIES
from benchmarks.timing import header, interleaved, row

DRAWS, SINGLES = 64, 8


def measure(label: str, bounds: Any) -> None:
    random = np.random.default_rng(0)
    stations = random.uniform([0, 0, 10], [3200, 3200, 40], (1500, 3)).T
    clean = np.asarray(jf.forward.prism_gravity(stations, BODIES, np.array([400, 300])))
    sigma = 0.02 * clean.max()
    draws = clean + random.normal(0, sigma, (DRAWS, len(clean)))
    edges = 100.0 * np.arange(33)
    mesh = jf.forward.Mesh(edges, edges, 75.0 * np.arange(-16, 1))
    problem = jf.fields.mesh_problem(
        stations, clean, sigma, mesh=mesh, bounds=bounds, path="stored"
    )
    problem = jax.device_put(problem)

    def one(problem: Any, data: Any) -> jf.inverse.Solution:
        return jf.inverse.solve(problem.replace(data=data))

    single, batch = jax.jit(one), jax.jit(jax.vmap(one, (None, 0)))
    (alone, compiling), (together, compiling_all) = interleaved(
        lambda: [single(problem, data) for data in draws[:SINGLES]],
        lambda: batch(problem, draws),
        repeats=3,
    )
    converged = int(batch(problem, draws).converged.sum())
    alone /= SINGLES
    times = f"{alone:.2f} + {compiling:.1f}", f"{together:.2f} + {compiling_all:.1f}"
    row(label, *times, str(converged), f"**{together / alone:.1f}**")


def main() -> None:
    header("bounds", "one + compile, s", f"{DRAWS} + compile, s", "converged", "single solves")
    measure("none", None)
    measure("not negative", (0, None))
