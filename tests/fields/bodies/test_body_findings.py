import numpy as np
import pytest
from helpers import ROOT, codes_of

from jaxfield import io
from jaxfield.fields import check_bodies, fit_bodies, place_stations
from jaxfield.forward import Body, model_gravity, model_magnetic

X = np.linspace(-500, 500, 61)
MAIN = {"intensity": 50_000, "inclination": 60, "declination": 10, "azimuth": 20}
ROUND = {"pipe": {"centre": True, "radius": True}}


def pipe(**changes):
    return {"pipe": Body("cylinder", **{"centre": (40, -120), "radius": 50} | changes)}


def contact(heights, reference=0, x=(-1e6, -400, 0, 400, 1e6), **rest):
    return Body("contact", x=x, heights=heights, reference=reference, **rest or {"density": 400})


def surface(heights, reference=0, reach=600):
    east, north = (np.linspace(-reach, reach, count) for count in np.shape(heights)[::-1])
    return Body(
        "surface", easting=east, northing=north, heights=heights, reference=reference, density=400
    )


def noisy(clean, share=0.01, seed=0):
    sigma = share * float(abs(clean).max())
    return np.asarray(clean) + np.random.default_rng(seed).normal(0, sigma, clean.shape), sigma


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.toml")), ids=lambda p: p.stem)
def test_the_reference_models_are_sound(path):
    model = io.read_bodies(path)
    ends = (model.stations.get("profile") or model.stations["grid"])[:2]
    assert not check_bodies((np.linspace(*ends, 61), model.stations.get("height", 0)), model.bodies)


@pytest.mark.parametrize(
    ("bodies", "expected"),
    [
        (pipe(density=2.7), "doubtful_input"),
        (pipe(density=30_000), "implausible_value"),
        (pipe(susceptibility=2500), "implausible_value"),
        (pipe(remanence=(2e4, 10, 10)), "implausible_value"),
        (pipe(susceptibility=2), "demagnetization"),
        (pipe(centre=(0, 120), density=300), "body_above_stations"),
        ({"f": Body("fault", x=0, top=-90, bottom=-50, dip=60, density=300)}, "layers_cross"),
        ({"p": Body("prism", bounds=[0, 1, 0, 1, -5, -9], density=300)}, "layers_cross"),
        (pipe(density=-2670, susceptibility=-0.02, remanence=(5, -60, 350)), None),
    ],
)
def test_slips_in_one_body(bodies, expected):
    assert codes_of(check_bodies((X, 0), bodies)) == {expected} - {None}


BASIN = contact([0, 0, -300, 0, 0])
BOWL = np.pad([[-300.0]], 2)


@pytest.mark.parametrize(
    ("other", "crosses"),
    [
        (contact([-200] * 5, -200), True),
        (contact([-400] * 5, -400), False),
        (contact([-200, -200, -300, -200, -200], -200), False),  # it pinches out
        (contact([0, -50, -200, -50, 0]), True),
        (contact([0, 0, -200, 0, 0]), False),
        (contact([0, -200, 0], x=(400, 450, 500)), False),  # a second basin beside the first
        (contact([-200] * 5, -200, susceptibility=0.01), False),
        (surface(np.full((3, 4), -200), -200), True),
        (surface(BOWL - 350, -350), False),
    ],
)
def test_contacts_that_cross(other, crosses):
    for bodies in ({"a": BASIN, "b": other}, {"b": other, "a": BASIN}):
        assert ("layers_cross" in codes_of(check_bodies((X, 0), bodies))) == crosses


@pytest.mark.parametrize("physics", [{"density": 1640}, {"susceptibility": 0.01}])
@pytest.mark.parametrize("sense", [1, -1])
def test_a_level_layer_that_ends_is_named_and_both_remedies_work(physics, sense):
    def found(x, heights):
        return check_bodies((X, 10), {"sea": contact(heights, x=sense * np.array(x), **physics)})

    (finding,) = found([-500, 500], [-100, -100])
    assert (finding.code, "100,000 m beyond" in finding.remedy) == ("contact_ends", True)
    assert not found([-100_500, -500, 500, 100_500], [-100] * 4)
    assert not found([-501, -500, 500, 501], [0, -100, -100, 0])


def test_a_surface_that_ends_is_named_and_one_that_closes_is_not():
    stations = *np.meshgrid(X[::6], X[::6]), 0
    assert codes_of(check_bodies(stations, {"s": surface(BOWL - 50)})) == {"contact_ends"}
    assert not check_bodies(stations, {"s": surface(BOWL - 50, reach=1e5)})
    assert not check_bodies(stations, {"s": surface(BOWL - 0.5)})


def test_an_azimuth_on_a_map_is_doubted():
    ball = {"ball": Body("sphere", centre=(0, 0, -90), radius=9, density=300)}
    stations = *np.meshgrid(X[::6], X[::6]), 0
    assert codes_of(place_stations(stations, ball, azimuth=30).findings) == {"doubtful_input"}
    assert not place_stations(stations, ball).findings


GRAVITY = model_gravity((X, 0), pipe(density=300))
START = pipe(centre=(0, -200), density=300)


@pytest.mark.parametrize("is_given", [True, False])
@pytest.mark.slow
def test_residuals_tell_a_missing_body_and_a_spike_from_noise(is_given):
    def found(data):
        return fit_bodies((X, 0), data, sigma if is_given else None, START, ROUND).findings

    data, sigma = noisy(GRAVITY)
    assert not found(data)
    second = model_gravity((X, 0), pipe(centre=(-300, -80), radius=20, density=300))
    assert codes_of(found(data + second)) == {"residuals_not_noise", *["poor_fit"] * is_given}
    spiked = found(data + 20 * sigma * (np.arange(61) == 12))
    assert [finding.readings for finding in spiked if finding.code == "outliers"] == [(12,)]


@pytest.mark.slow
def test_a_fit_that_is_cut_short_or_drowned_in_noise_says_so():
    data, sigma = noisy(GRAVITY)
    assert "not_converged" in codes_of(
        fit_bodies((X, 0), data, sigma, START, ROUND, max_steps=1).findings
    )
    assert "undetermined" in codes_of(fit_bodies((X, 0), data, 500 * sigma, START, ROUND).findings)


@pytest.mark.slow
def test_a_body_that_is_too_small_needs_a_density_that_no_rock_has():
    small = pipe(radius=5, density=300)
    result = fit_bodies((X, 0), *noisy(GRAVITY), small, {"pipe": {"density": True}})
    assert codes_of(result.findings) == {"implausible_value"}


@pytest.mark.parametrize(("depth", "is_taken"), [(120, False), (1500, True)])
@pytest.mark.slow
def test_a_trend_is_doubted_only_if_it_cannot_be_told_from_the_body(depth, is_taken):
    truth = pipe(centre=(40, -depth), density=300)
    data, sigma = noisy(model_gravity((X, 0), truth), 0.002)
    start = truth | {"regional": Body("trend", gravity=(5, 0.01, 0))}
    free = ROUND | {"regional": {"gravity": [True, True, False]}}
    result = fit_bodies((X, 0), data + 5 + 0.01 * X, sigma, start, free)
    assert "trend_took_anomaly" in codes_of(result.findings) if is_taken else not result.findings


@pytest.mark.slow
def test_a_level_takes_the_depth_of_a_level_contact():
    start = {"sea": contact([-100] * 2, x=(-1e9, 1e9)), "level": Body("trend", gravity=(0, 0, 0))}
    free = {"sea": {"density": True}, "level": {"gravity": [True, False, False]}}
    result = fit_bodies((X, 0), *noisy(model_gravity((X, 0), start)), start, free)
    assert "trend_took_anomaly" in codes_of(result.findings)


@pytest.mark.slow
def test_fitted_contacts_that_cross_are_named():
    start = {"floor": contact([0, 0, -100, 0, 0]), "deep": contact([-200] * 5, -200)}
    free = {"floor": {"heights": np.arange(5) == 2}}
    result = fit_bodies((X, 0), *noisy(model_gravity((X, 0), BASIN)), start, free)
    assert codes_of(result.findings) == {"layers_cross"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "is_remanent"),
    [
        (pipe(susceptibility=0.05), False),
        (pipe(remanence=(2, -60, 190)), True),
        (pipe(remanence=(2, 0, 20)), True),
        (
            pipe(susceptibility=0.05)
            | {"more": pipe(centre=(-300, -90), susceptibility=0.03)["pipe"]},
            False,
        ),
    ],
)
def test_signs_of_remanence(truth, is_remanent):
    data, _ = noisy(model_magnetic((X, 0), truth, **MAIN))
    start, free = pipe(susceptibility=0.01), {"pipe": {"centre": True, "susceptibility": True}}
    result = fit_bodies((X, 0), data, None, start, free, main_field=MAIN)
    assert ("remanence" in codes_of(result.findings)) == is_remanent
