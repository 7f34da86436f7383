"""The mesh inversion itself, batched over noise, alphas and stabilizers. Synthetic."""

from typing import Any

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxfield as jf

BLOCK, DENSITY = np.array([340, 610, 360, 590, -310, -110.0]), 400
stations = (*np.meshgrid(np.arange(20) * 50.0, np.arange(20) * 50.0), 0.0)
clean = np.asarray(jf.forward.prism_gravity(stations, BLOCK, DENSITY))
sigma = 0.02 * clean.max()
draws = clean + np.random.default_rng(0).normal(0, sigma, (16, *clean.shape))
problem = jf.fields.mesh_problem(stations, draws[0], sigma, bounds=(0, None))


def with_norms(norms: Any) -> jf.inverse.Solution:
    stabilizer = jf.fields.mesh_stabilizer(problem.mesh, problem.weights, norms=norms)
    return jf.inverse.solve(problem.replace(stabilizer=stabilizer))


# Each draw and each stabilizer gets the alpha that fits its data to their errors.
by_noise = jax.vmap(lambda data: jf.inverse.solve(problem.replace(data=data)))(draws)
alphas = by_noise.alpha[0] * np.geomspace(0.03, 30, 7)
by_alpha = jax.vmap(lambda alpha: jf.inverse.solve(problem, alpha))(alphas)
norms = np.array([[2, 2, 2, 2], [1, 1, 1, 1], [0, 1, 1, 1.0]])
by_norms = jax.vmap(with_norms)(norms)
print(by_noise.message, by_alpha.message, by_norms.message, sep="\n")

mesh, row = problem.mesh, np.searchsorted(problem.mesh.northing, 475) - 1
figure, panels = plt.subplots(2, 3, figsize=(11, 5.6), layout="constrained")


def section(axes: Any, model: Any, title: str, top: float | None = DENSITY) -> None:
    image = axes.pcolormesh(mesh.easting, mesh.upward, model[:, row], vmin=0, vmax=top)
    axes.plot(BLOCK[[0, 1, 1, 0, 0]], BLOCK[[4, 4, 5, 5, 4]], color="white", linewidth=1)
    axes.set(title=title, xlim=(0, 950), ylim=(-600, 0), xlabel="easting (m)", ylabel="height (m)")
    figure.colorbar(image, label="kg/m³")


section(panels[0, 0], by_noise.params.mean(0), "Mean of 16 draws", None)
section(panels[0, 1], by_noise.params.std(0), "Their standard deviation", None)
panels[0, 2].loglog(by_alpha.misfit, jax.vmap(problem.stabilizer)(by_alpha.params), "o-")
panels[0, 2].set(title="Seven alphas", xlabel="chi²/N", ylabel="stabilizer")
for axes, model, powers in zip(panels[1], by_norms.params, norms, strict=True):
    section(axes, model, "Norms " + ", ".join(f"{power:g}" for power in powers))
figure.savefig("batched_inversion.png", dpi=80)
