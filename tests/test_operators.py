import inspect

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from operator_calls import BATCH, CALLS

import jaxfield as jf

# They choose shapes or settings from the data, prepare it in NumPy, or stop short of a minimum.
WORKFLOWS = {
    "forward": "",
    "inverse": "choose_alpha refits uncertainty",
    "fields": """alternate_dimensions bouguer_disturbance detect fit_bodies grid_spacing
        invert_contact invert_gravity invert_magnetic separate_by_sources three_step_control
        check_bodies design_grid grid_declination nearest_nodes node_coordinates place_stations
        cell_weights contact_problem design_mesh mesh_problem model_fields
        estimate_magnetization invert_surveys surveys_problem""",
    "signal": "",
    "seismic": """estimate_wavelet invert_refraction least_squares_migration log_in_time
        low_frequencies pick_first_breaks
        pick_velocity refine_velocity sort_by_midpoint suggest_regions tie_wavelet
        analyse_velocity focus_diffractions gardner_density invert_stack migrate_line plan_migration
        suppress_multiples synthetic_from_layers synthetic_from_log tie_well""",
}
OPERATORS = [
    (package, name)
    for package, workflows in WORKFLOWS.items()
    for name in getattr(jf, package).__all__
    if inspect.isfunction(getattr(getattr(jf, package), name)) and name not in workflows.split()
]


@pytest.mark.parametrize(("package", "name"), OPERATORS)
def test_every_operator_goes_through_jit_vmap_and_grad(package, name, default_promotion):
    """A new operator fails here until `operator_calls` lists it."""

    def scalar(x):
        leaves = [a for a in jax.tree.leaves(CALLS[package][name](x)) if a.dtype.kind in "fc"]
        flat = jnp.concatenate([part.ravel() for a in leaves for part in (a.real, a.imag)])
        return flat @ np.random.default_rng(1).normal(size=flat.shape)

    step = 2e-6 * np.random.default_rng(2).normal(size=12)
    points = np.array([BATCH[0], BATCH[0] + step, BATCH[0] - step])
    values, gradients = map(np.asarray, jax.jit(jax.vmap(jax.value_and_grad(scalar)))(points))
    slope = gradients[0] @ step
    tolerance = 1e-2 if name == "invert_impedance" else 1e-4  # its fits end at 1e-4 themselves
    assert abs((values[1] - values[2]) / 2 - slope) < tolerance * abs(slope)
