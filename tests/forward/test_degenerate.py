"""First and second derivatives against one-sided differences of the values, over all shapes."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from forward.degenerate_cases import SHAPES, field_of
from helpers import assert_close

from jaxfield import forward
from jaxfield.forward._bodies.model import KINDS

STEPS = 0.2 * np.arange(1, 9)  # metres or degrees; the degenerate point itself is not among them
ROWS = [
    pytest.param(name, field, marks=() if field in ("g", "g_z") else pytest.mark.slow)
    for name, shape in SHAPES.items()
    for field in shape.fields
]


@functools.cache
def compiled(name, field):
    def scalar(params, x, only_g_z):
        values = field_of(name, field, params, x)
        weights = np.random.default_rng(0).uniform(0.5, 1.5, values.shape)
        is_left_out = only_g_z & (np.arange(len(values)) < len(values) - 1)[:, None]
        return (jnp.where(is_left_out, 0, values) * weights).sum()

    def derivatives(params, *rest):
        both = jax.value_and_grad(lambda p: scalar(p, *rest))
        (value, backward), along = jax.linearize(both, params)
        ahead, hessian = jax.vmap(along)(jnp.eye(len(params)))
        return value, backward, ahead, hessian

    return jax.jit(jax.vmap(scalar, (0, None, None))), jax.jit(derivatives)


def allowed_moves(ways):
    """Each parameter alone, and mixtures of all."""
    signs = np.array([{"+": 1, "-": -1, ".": 1, "0": 0}[letter] for letter in ways], float)
    random = np.random.default_rng(1)
    mixed = random.uniform(0.2, 1, (4, len(ways))) * signs
    mixed *= np.where([letter == "." for letter in ways], random.choice([-1, 1], mixed.shape), 1)
    return np.concatenate([np.diag(signs), mixed])


def faults(name, field, case):
    values, derivatives = compiled(name, field)
    params = np.array([*case.params, case.contrast, 0.0], float)
    moves = allowed_moves(case.ways + ".+")
    moves[:, -2] /= 100
    steps = STEPS if case.order == 2 else 1e-5 * STEPS[:2]
    points = params + np.resize(steps, 8)[:, None, None] * moves
    samples = np.reshape(values(points.reshape(-1, len(params)), case.x, case.only_g_z), (8, -1))
    powers = np.polynomial.polynomial.polyfit(steps, samples[: len(steps)], min(len(steps) - 1, 6))
    value, backward, ahead, hessian = map(np.asarray, derivatives(params, case.x, case.only_g_z))

    # A body that has vanished has no slope, so each order is also judged against its neighbours.
    size = max(abs(row).max() * 30.0**order for order, row in enumerate(powers[:4]))
    found = {
        "value": (value, powers[0], 1e-6 * size),
        "reverse mode": (moves @ backward, powers[1], 2e-5 * size / 30),
        "forward mode": (moves @ ahead, powers[1], 2e-5 * size / 30),
    }
    if case.order == 2:
        bends = moves @ hessian @ moves.T
        found["second derivative"] = np.diag(bends), 2 * powers[2], 2e-4 * size / 30**2
        found["symmetry"] = bends, bends.T, 2e-4 * size / 30**2
    assert size > 0
    return [
        f"{case.name}: {what} is off by {np.max(abs(ours - right)) / limit:.3g} tolerances"
        for what, (ours, right, limit) in found.items()
        if not np.all(abs(ours - right) <= limit)
    ]


@pytest.mark.parametrize(("name", "field"), ROWS)
def test_derivatives_are_those_from_the_allowed_side(name, field, default_promotion):
    cases = [case for case in SHAPES[name].cases if field == "g" or not case.only_g_z]
    found = [fault for case in cases for fault in faults(name, field, case)]
    assert not found, "\n".join(found)


def test_the_table_holds_every_shape_of_a_model():
    assert set(KINDS) <= set(SHAPES)


@pytest.mark.parametrize("name", ["prism", "polygon", "polygon with ends", "fault"])
@pytest.mark.parametrize("field", ["g_z", pytest.param("b", marks=pytest.mark.slow)])
def test_second_derivatives_hold_in_the_loop_over_many_stations(name, field, default_promotion):
    case = SHAPES[name].cases[-4]
    params = np.array([*case.params, 1.0, 0.0])
    move = allowed_moves(case.ways + "..")[-1]

    def bend(copies):
        def misfit(p):
            return ((field_of(name, field, p, np.tile(case.x, copies)) - 1) ** 2).sum() / copies

        return jax.jit(lambda p: jax.jvp(jax.grad(misfit), (p,), (move,))[1])(params)

    assert_close(bend(14_000), bend(1), 1e-6)


@pytest.mark.parametrize("origin", [1e4, 7e6])
def test_a_slanted_flat_body_opens_the_same_way_far_from_the_origin(origin, rng, default_promotion):
    def slopes(x, share):
        """The third vertex lies between the first two, and the fourth among the first three."""
        line = jnp.array([[-100, -50], [100, -200]])
        ring = jnp.stack([line[0], line[0] + share * (line[1] - line[0]), line[1]])
        face = jnp.array([[-100.0, -70, -50], [100, -50, -200], [0, 90, -120]])
        corners = jnp.concatenate([face, (jnp.array([share, 1 - share, 1]) / 2 @ face)[None]])
        faces = [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]]
        polygon = jax.grad(lambda v: forward.polygon_gravity((x, 0), v, 300))
        solid = jax.grad(lambda v: forward.polyhedron_gravity((x, 0, 0), v, faces, 300))
        return polygon(ring.at[:, 0].add(x))[1, 1], solid(corners.at[:, 0].add(x))[3, 2]

    run, shares = jax.jit(jax.vmap(slopes, (None, 0))), rng.uniform(0.2, 0.8, 30)
    for far, near in zip(run(origin, shares), run(0.0, shares), strict=True):
        assert (near < 0).all()
        assert_close(far, near, 1e-4)


@pytest.mark.parametrize("face", [0, 4])
def test_a_flat_prism_still_demagnetizes_itself(face, default_promotion):
    def anomaly(size):
        bounds = jnp.array([-50.0, 50, -50, 50, -150, -50])
        bounds = bounds.at[face].set(bounds[face + 1] - size)
        body = forward.Body("prism", bounds=bounds, susceptibility=1.0, cells=(2, 2, 2))
        return forward.model_magnetic((12.0, 0.0, 0.0), body, 5e4, 60, 70)

    both = jax.jit(lambda size: jax.jvp(anomaly, (size,), (1.0,)))
    assert_close(both(0.0)[1], both(1e-3)[0] / 1e-3, 1e-3)
