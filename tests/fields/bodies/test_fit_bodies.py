import jax
import numpy as np
import pytest

from jaxfield.fields import fit_bodies
from jaxfield.forward import Body, model_gravity, polygon_gravity

X = np.linspace(-500, 500, 61)
NOISE = np.random.default_rng(0).normal(0, 0.005, 61)
DATA = (
    np.asarray(model_gravity((X, 0), Body("cylinder", centre=(40, -120), radius=50, density=300)))
    + NOISE
)
START = {"pipe": Body("cylinder", centre=(0, -300), radius=20, density=300, susceptibility=0.1)}


def test_outliers_an_unknown_sigma_and_a_parameter_of_the_other_method():
    spiked = DATA + 2 * (np.arange(61) % 20 == 7)
    free = {"pipe": {"centre": True, "radius": True, "susceptibility": True}}
    result = fit_bodies((X, 0), spiked, None, START, free, loss="huber")
    assert result.converged
    assert list(result.errors["pipe"]) == ["centre", "radius"]
    assert (
        abs(result.bodies["pipe"]["centre"] - [40, -120]) < 3 * result.errors["pipe"]["centre"]
    ).all()
    assert result.sigma[0] == pytest.approx(0.005, rel=0.3)


def test_what_is_undetermined_or_at_a_bound_is_said():
    free = {"pipe": {"centre": [False, True], "radius": True, "density": True}}
    result = fit_bodies(
        (X, 0), DATA, 0.005, START, free, bounds=(None, {"pipe": {"centre": [None, -200]}})
    )
    assert result.bodies["pipe"]["centre"].tolist() == [0, -200]
    notes = " ".join(result.notes)
    assert "do not determine pipe.density, pipe.radius" in notes
    assert "At a bound, which the error bars ignore: pipe.centre[1]" in notes
    assert "error bars are widened" in notes


def test_a_fit_that_ends_on_a_crossed_polygon_has_not_converged():
    crossed = np.array([[0, -100], [190, -100], [0, -200], [100, -200.0]])
    data = np.asarray(jax.jit(lambda v: polygon_gravity((X, 0), v, 300))(crossed))
    start = {
        "lens": Body(
            "polygon", vertices=[[0, -100], [190, -100], [70, -200], [60, -200]], density=300
        )
    }
    free = {"lens": {"vertices": [[False] * 2] * 2 + [[True, False]] * 2}}
    result = fit_bodies((X, 0), data, 1e-4, start, free)
    assert not result.converged
    assert "crosses itself" in result.message


def test_nothing_free_is_an_error():
    with pytest.raises(ValueError, match="Mark some as free"):
        fit_bodies((X, 0), DATA, 0.005, START, {})


@pytest.mark.parametrize("sigma", [0.005, None])
def test_a_flat_basin_under_data_of_the_wrong_sign_says_that_it_has_not_moved(sigma):
    basin = {"basin": Body("contact", x=X[::10], heights=np.zeros(7), reference=0, density=300)}
    stuck, found = (
        fit_bodies((X, 0), sign * DATA, sigma, basin, {"basin": {"heights": True}})
        for sign in (5, -5)
    )
    assert "not moved" in stuck.message
    assert found.message.startswith("Converged")
    assert found.bodies["basin"]["heights"].min() < -100
