import numpy as np
import pytest

from jaxfield import io, seismic

X, TIMES = 10.0 * np.arange(41)[:, None], 0.004 * np.arange(80)
SQUARE = (np.pi * 20 * (TIMES - np.hypot(0.2, (X - 200) / 1000))) ** 2
SECTION = (1 - 2 * SQUARE) * np.exp(-SQUARE)


def ramp(x, speeds):
    return io.VelocityModel(
        "depth", np.array(x), tuple((np.zeros(1), np.array([v])) for v in speeds)
    )


def test_the_plan_reaches_the_last_sample_and_resolves_the_band():
    plan = seismic.plan_migration(SECTION, 2000, 0.004, 10)
    assert plan.depth == pytest.approx(2000 * 0.32 / 2, abs=plan.dz)
    assert 40 < plan.max_frequency < 70  # at three times its peak, a Ricker wavelet has died away
    assert plan.dz < 2000 / (4 * plan.max_frequency)
    assert (plan.method_name, plan.velocity.ndim, plan.x[-1]) == ("phase_shift", 1, 400)
    sloping = seismic.plan_migration(SECTION, ramp([0, 400], [1800, 2200]), 0.004, 10)
    assert sloping.method_name == "45"
    np.testing.assert_allclose(sloping.velocity[:, 3], 1800 + X[:, 0])


def test_shots_get_an_image_that_spans_their_spread():
    ends = {"source_x": np.full(41, -50.0), "receiver_x": X[:, 0]}
    plan = seismic.plan_migration(SECTION, 2000, 0.004, **ends)
    np.testing.assert_allclose(plan.x, np.arange(-50, 401, 10))
    with pytest.raises(ValueError, match="take a stack"):
        seismic.migrate_line(SECTION, plan, least_squares=3)
    with pytest.raises(ValueError, match="for 41 traces, not 40"):
        seismic.migrate_line(SECTION[1:], plan)


def test_a_script_is_warned_of_aliasing_in_its_own_words():
    with pytest.warns(UserWarning, match=r"aliases all above 12 Hz. Use `dz="):
        seismic.plan_migration(SECTION, 2000, 0.004, 10, dz=40)
    with pytest.warns(UserWarning, match=r"spatial aliasing.*`max_frequency=10`"):
        seismic.plan_migration(SECTION[::5], 2000, 0.004, 50)
    with pytest.warns(UserWarning, match="Is `dt` in milliseconds"):
        seismic.plan_migration(SECTION, 2000, 4, 10)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"dx": None}, "Give `dx` for a stack"),
        ({"source_x": X[:, 0]}, "a receiver_x for each"),
        ({"velocity": 2.0}, "in m/s"),
        ({"velocity": np.full(30, 2000.0)}, "one number in m/s, or"),
        ({"velocity": ramp([5e3, 6e3], [1800, 2200])}, "Count x from"),
        ({"traces": 0 * SECTION}, "are zero"),
        ({"traces": np.where(X > 0, SECTION, np.nan)}, "NaN"),
        ({"traces": io.Traces(SECTION, 0.004)}, "give the samples"),
        ({"traces": SECTION[:3].T}, r"must be \[trace, time\]"),
        ({"dz": 1e-3}, "Check `dz` and `depth`"),
        ({"method": "kirchhoff"}, "Unknown method"),
    ],
)
def test_what_a_plan_refuses(changes, words):
    given = {"traces": SECTION, "velocity": 2000, "dt": 0.004, "dx": 10} | changes
    with pytest.raises((ValueError, TypeError), match=words):
        seismic.plan_migration(**given)
