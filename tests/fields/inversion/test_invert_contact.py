import jax.numpy as jnp
import numpy as np
import pytest

from jaxfield.fields import invert_contact
from jaxfield.forward import contact_gravity

FINE = np.linspace(-15e3, 15e3, 83)


def basin(east, north=0.0):
    return 1800 * np.exp(-(((east - 700) / 4500) ** 2) - (north / 3500) ** 2)


def noisy(clean):
    sigma = 0.02 * float(abs(clean).max())
    return np.asarray(clean) + np.random.default_rng(0).normal(0, sigma, clean.shape), sigma


def assert_recovered(result, depth):
    assert result.converged, result.message
    assert np.sqrt(np.mean((result.depth - depth) ** 2)) < 0.05 * np.ptp(depth)


@pytest.mark.slow
def test_a_slanted_profile_with_compacting_fill():

    x = np.sort(np.random.default_rng(1).uniform(-11e3, 11e3, 70))
    clean = contact_gravity(
        (x, 300), FINE, 300 - basin(FINE), 300, lambda z: 500 * jnp.exp((z - 300) / 4000)
    )
    result = invert_contact(
        (5e5 + 0.6 * x, 7e6 - 0.8 * x, 300), *noisy(clean), contrast=500, decay=4000
    )
    assert_recovered(result, basin(result.nodes[0] + x[0]))
    assert "toward 143°" in " ".join(result.notes)


@pytest.mark.parametrize(
    "layout", ["grid with a gap", pytest.param("scattered", marks=pytest.mark.slow)]
)
def test_a_basin_on_a_map(layout):
    east, north = (
        v.ravel() for v in np.meshgrid(np.linspace(-10e3, 10e3, 26), np.linspace(-8e3, 8e3, 18))
    )
    east, north = np.delete([east, north], [200, 201, 202], axis=1)
    if layout == "scattered":
        east, north = np.random.default_rng(1).uniform(-9e3, 9e3, (2, 300))
    clean = contact_gravity(
        (east, north, 0), (FINE, FINE), -basin(*np.meshgrid(FINE, FINE)), 0, 400
    )
    result = invert_contact((east, north, 0), *noisy(clean), contrast=400)
    assert_recovered(result, basin(*np.meshgrid(*result.nodes)))
    assert ("Parker" in " ".join(result.notes)) == (layout != "scattered")


@pytest.mark.slow
def test_a_rise_above_a_deep_reference_and_its_lack_of_one():
    x = np.linspace(-11e3, 11e3, 60)
    observed = noisy(contact_gravity((x, 0), FINE, basin(FINE) / 2 - 2000, -2000, 300))
    result = invert_contact((x, 0), *observed, contrast=300, reference=-2000)
    assert_recovered(result, 2000 - basin(x) / 2)
    as_basin = invert_contact((x, 0), *observed, contrast=300)
    assert not as_basin.converged
    assert "lower reference" in as_basin.message


@pytest.mark.parametrize(
    ("options", "message"),
    [({"contrast": 0.4}, "in kg/m³"), ({"contrast": 400, "reference": 500}, "above the ground")],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        invert_contact((FINE, 0), -basin(FINE), 1.0, **options)


@pytest.mark.parametrize(
    ("options", "note"), [({"contrast": -400}, "wrong sign"), ({"decay": 4}, "must exceed 1,")]
)
def test_an_anomaly_that_no_contact_can_give_is_named_before_the_search(options, note):
    def stop(result):
        raise InterruptedError(*result.notes)

    with pytest.raises(InterruptedError, match=note):
        invert_contact(
            (FINE, 0), -basin(FINE) / 60, 1, callback=stop, **{"contrast": 400} | options
        )
