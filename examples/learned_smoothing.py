"""Smoothing lengths across and along a dyke, learned by gradient from held-out data. Synthetic."""

from typing import Any

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import optax

import jaxfield as jf

DYKE = np.array([460, 550, -2000, 3000, -260, -40.0])
random = np.random.default_rng(0)
stations = np.array([*random.uniform(0, 1000, (2, 150)), np.zeros(150)])
clean = np.asarray(jf.forward.prism_gravity(stations, DYKE, 500))
sigma = 0.02 * clean.max()
data = clean + random.normal(0, sigma, 150)

# An infinite error leaves a datum out of the fit, but it is still predicted.
is_held = np.arange(150) % 3 == 0
problem = jf.fields.mesh_problem(stations, data, sigma, cell_size=60)
problem = problem.replace(sigma=np.where(is_held, np.inf, sigma))


def held_out_error(log_lengths: Any) -> tuple[Any, Any]:
    across, along = jnp.exp(log_lengths)
    stabilizer = jf.fields.mesh_stabilizer(
        problem.mesh, problem.weights, smoothing_length=(across, along, 120.0)
    )
    result = jf.inverse.solve(problem.replace(stabilizer=stabilizer))
    return jnp.sqrt(jnp.mean((result.predicted - data)[is_held] ** 2)) / sigma, result


step = jax.jit(jax.value_and_grad(held_out_error, has_aux=True))
optimizer, log_lengths = optax.adam(0.2), jnp.log(jnp.array([120.0, 120.0]))
state, lengths, errors, models = optimizer.init(log_lengths), [], [], []
for _ in range(12):
    (error, result), gradient = step(log_lengths)
    assert result.converged, result.message
    lengths.append(np.exp(log_lengths))
    errors.append(float(error))
    models.append(result.params)
    updates, state = optimizer.update(gradient, state)
    log_lengths = optax.apply_updates(log_lengths, updates)
print(f"Lengths {lengths[-1].round()} m; held-out RMS {errors[0]:.2f} to {errors[-1]:.2f} sigmas")

figure, (course, fall, *maps) = plt.subplots(1, 4, figsize=(13, 3.2), layout="constrained")
course.semilogy(lengths, "o-", label=["across", "along"])
course.set(xlabel="step", ylabel="smoothing length (m)")
course.legend()
fall.plot(errors, "o-")
fall.set(xlabel="step", ylabel="held-out RMS (sigmas)")
mesh, layer = problem.mesh, np.searchsorted(problem.mesh.upward, -100) - 1
for axes, model, title in zip(maps, (models[0], models[-1]), ("Before", "After"), strict=True):
    image = axes.pcolormesh(mesh.easting, mesh.northing, model[layer], vmin=0, vmax=250)
    axes.plot(*stations[:2, ~is_held], "w.", markersize=2)
    axes.set(title=f"{title}, 100 m down", xlim=(0, 1000), ylim=(0, 1000), aspect=1)
figure.colorbar(image, label="kg/m³")
figure.savefig("learned_smoothing.png", dpi=80)
