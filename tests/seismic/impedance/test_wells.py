"""The workflows at a well."""

import numpy as np
import pytest
from helpers import assert_close, codes_of, with_noise

from jaxfield import seismic, signal

DT, DEPTH = 0.002, np.arange(0, 900, 0.5)
VELOCITY = 2500 * np.exp(-np.repeat(np.random.default_rng(1).normal(0, 0.1, 90), 20))


@pytest.fixture(scope="module")
def well():
    """The trace is made from the log's own layers, not from their averages over samples."""
    density = seismic.gardner_density(VELOCITY)
    made = seismic.synthetic_from_layers(
        np.full(89, 10), VELOCITY[::20], density[::20], multiples="none"
    )
    return made, seismic.log_in_time(DEPTH, VELOCITY, density, made.times)


def test_gardners_rule_in_its_published_units_and_scaled_to_a_log():
    feet_per_second = np.array([6000.0, 10_000, 20_000])
    found = seismic.gardner_density(0.3048 * feet_per_second)
    np.testing.assert_allclose(found, 230 * feet_per_second**0.25, rtol=0.002)
    filled = seismic.gardner_density([2000, 3000, 4000, np.nan], [np.nan, 2000, np.nan, np.nan])
    np.testing.assert_allclose(filled, 2000 * np.array([2 / 3, 1, 4 / 3, np.nan]) ** 0.25)
    with pytest.raises(ValueError, match="in m/s"):
        seismic.gardner_density([2.0, 3.0])


def test_a_log_and_its_layers_give_one_seismogram(well):
    made, density = well[0], seismic.gardner_density(VELOCITY)
    logged = seismic.synthetic_from_log(
        DEPTH, VELOCITY, density, duration=made.duration, multiples="none"
    )
    assert_close(logged.trace, made.trace, 0.08)
    assert_close(logged.depth[:300], made.depth[:300], 2e-3)
    noisy = seismic.synthetic_from_log(
        DEPTH, VELOCITY, density, duration=made.duration, multiples="none", noise=0.25
    )
    assert np.std(noisy.trace - logged.trace) == pytest.approx(0.25 * logged.trace.std())


def test_a_tie_finds_a_late_reversed_trace_and_moves_the_log(well):
    made, log = well
    trace = with_noise(-3 * np.roll(made.trace, 4), 0.02)
    tie = seismic.tie_well(trace, log, signal.ricker(30, DT, 51), DT)
    assert tie.shift == pytest.approx(5 * DT, abs=1.01 * DT)
    assert abs(tie.phase) > 155
    assert tie.wavelet[25] == pytest.approx(-3, rel=0.1)
    assert tie.correlation > 0.95
    samples = round(tie.shift / DT)
    np.testing.assert_array_equal(tie.log.impedance[samples:], log.impedance[:-samples])


def test_a_stack_is_inverted_with_the_well_at_the_trace_named(well):
    made, log = well
    section = with_noise(np.array([np.roll(made.trace, 60), made.trace]), 0.02)
    found = seismic.invert_stack(section, DT, log=log, well_trace=1, ricker=30, noise=0.1)
    assert not found.findings
    astray = seismic.invert_stack(section, DT, log=log, well_trace=0, ricker=30, noise=0.1)
    assert "data_disagree" in codes_of(astray.findings)
    reach = np.isfinite(found.logged)
    assert np.corrcoef(found.impedance[1, reach], made.impedance[reach])[0, 1] > 0.85
    assert found.correlations[0] > 0.85 > 0.6 > found.correlations[1]
    assert np.std(found.residual[1]) < 0.15 * np.std(section[1])
    for options, words in (
        ({"log": log}, "Say which trace"),
        ({"log": log, "well_trace": -1}, "from 0 to 1"),
        ({"log": log, "scale": 2}, "either `log` or `scale`"),
        ({"background": np.ones(5)}, "1 or 2 traces"),
    ):
        with pytest.raises(ValueError, match=words):
            seismic.invert_stack(section, DT, ricker=30, **options)


def test_null_values_are_gaps_and_other_units_are_refused():
    filled = seismic.gardner_density([2000, 3000, -999.25], [2100, -999.25, np.nan])
    np.testing.assert_allclose(filled, [2100, 2100 * 1.5**0.25, np.nan])
    with pytest.raises(ValueError, match="Give it in kg/m³"):
        seismic.synthetic_from_layers([100], [2000, 3000], [2.0, 2.2])
    with pytest.raises(ValueError, match="Give it in m/s"):
        seismic.synthetic_from_log(DEPTH, VELOCITY / 1e3, 2200, duration=1)


def test_a_scale_that_explains_nothing_is_said(well):
    with pytest.warns(UserWarning, match="explains almost none"):
        found = seismic.invert_stack([1e5 * well[0].trace] * 2, DT, ricker=30, scale=1)
    assert "poor_fit" in codes_of(found.findings)


@pytest.mark.parametrize(
    ("options", "codes"),
    [
        ({"scale": 1}, set()),
        ({}, {"undetermined"}),
        ({"scale": 1, "background": 5000}, {"implausible_value"}),
    ],
)
def test_a_guessed_scale_and_a_background_in_other_units_are_named(well, options, codes):
    found = seismic.invert_stack([well[0].trace] * 2, DT, ricker=30, **options)
    assert codes_of(found.findings) == codes


def test_a_shift_that_is_used_up_is_named(well):
    made, log = well
    section = [np.roll(made.trace, 3)] * 2
    found = seismic.invert_stack(section, DT, log=log, well_trace=1, ricker=30, max_shift=2 * DT)
    assert codes_of(found.findings) == {"at_bound"}


@pytest.mark.parametrize(("velocity", "density"), [(14_000, 2200), (3000, 22_000), (3000, 137)])
def test_layers_that_no_rock_is_like_are_named(velocity, density):
    found = seismic.synthetic_from_layers(
        [100], [2000, velocity], [2000, density], multiples="none"
    )
    assert codes_of(found.findings) == {"implausible_value"}
