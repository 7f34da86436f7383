import jax
import numpy as np
import pytest
from helpers import assert_close

from jaxfield import forward as f
from jaxfield.forward import Body

X = np.linspace(-300, 300, 7)
FIELD = (50_000, 60, 20)


def test_a_model_adds_its_bodies_and_is_differentiable():
    model = {
        "dyke": Body("dyke", x=0, top=-30, bottom=-300, width=20, dip=60, density=300),
        "pipe": Body("rod", start=(50, 0, -40), end=(50, 0, -200), area=100, density=500),
        "lens": Body("sphere", centre=(0, 0, -90), radius=9, susceptibility=0.1),
        "level": Body("trend", gravity=(1, 0.001, 0), origin=(100, 0)),
    }
    dyke = f.dyke_gravity((X, 0), 0, -30, -300, 20, 60, 300)
    pipe = f.rod_gravity((X, 0, 0), (50, 0, -40), (50, 0, -200), 50_000)
    assert_close(f.model_gravity((X, 0), model), dyke + pipe + 1 + 0.001 * (X - 100), 1e-14)
    gradient = jax.jit(jax.grad(lambda m: f.model_gravity((X, 0), m).sum()))(model)
    assert_close(gradient["dyke"]["density"], dyke.sum() / 300, 1e-12)


def test_a_profiles_azimuth_turns_the_field_and_the_remanence():
    body = Body(
        "sphere", centre=(0, 0, -90), radius=30, susceptibility=0.1, remanence=(2, -30, 100)
    )
    on_map = (X * np.sin(np.radians(35)), X * np.cos(np.radians(35)), 0)
    vector = f.magnetization(0.1, *FIELD, remanence=f.magnetic_vector(2, -30, 100))
    expected = f.total_field_anomaly(f.sphere_magnetic(on_map, (0, 0, -90), 30, vector), 60, 20)
    assert_close(f.model_magnetic((X, 0), body, *FIELD, azimuth=35), expected, 1e-13)


def test_the_anomalies_of_close_strong_bodies_do_not_add():
    pair = [
        Body("prism", bounds=(x, x + 20, -20, 20, -60, -20), cells=(2, 2, 2), susceptibility=3)
        for x in (-22, 2)
    ]
    together = f.model_magnetic((X / 5, 0), pair, *FIELD)
    apart = sum(f.model_magnetic((X / 5, 0), body, *FIELD) for body in pair)
    assert 0.05 < abs(together - apart).max() / abs(together).max() < 0.5


@pytest.mark.parametrize(
    ("shape", "parameters", "message"),
    [
        ("ball", {}, "Unknown shape 'ball'"),
        ("sphere", {"radius": 1}, "A sphere needs centre"),
        ("sphere", {"radius": 1, "centre": (0, 0)}, r"centre must be numbers of shape \(3,\)"),
        ("sphere", {"radius": "big", "centre": (0, 0, 0)}, "radius must be one number"),
        ("sphere", {"radius": 1, "centre": (0, 0, 0), "rho": 1}, "'rho'. Choose one of"),
    ],
)
def test_bad_bodies_are_named(shape, parameters, message):
    with pytest.raises(ValueError, match=message):
        Body(shape, **parameters)
