import numpy as np
import pytest
from helpers import codes_of

from jaxfield import seismic
from jaxfield.io import VelocityModel

DT = 0.004
SOURCE = np.repeat(40.0 * np.arange(21), 32)
RECEIVER = SOURCE + np.tile(20.0 * np.arange(1, 33), 21)
SOUND = [(0.3, 1800), (0.5, 2100), (0.7, 2500)]


def ricker(times):
    square = (np.pi * 20 * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


def analysed(events, shrunk=1.0, **options):
    offsets, times = shrunk * (RECEIVER - SOURCE)[:, None], DT * np.arange(230)
    traces = np.random.default_rng(0).normal(0, 0.1, (len(SOURCE), len(times)))
    traces += sum(ricker(times - np.hypot(time, offsets / speed)) for time, speed in events)
    ends = shrunk * SOURCE, shrunk * RECEIVER
    return codes_of(seismic.analyse_velocity(traces, *ends, DT, **options).findings)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The picks touch", "ignore:The semblance is weak")
@pytest.mark.parametrize(
    ("events", "options", "code"),
    [
        (SOUND, {}, None),
        ([], {}, "undetermined"),
        (SOUND, {"shrunk": 0.05}, "undetermined"),
        (SOUND, {"scan": (2000, 6000)}, "at_bound"),
        (SOUND, {"velocity": 2200, "max_steps": 1}, "not_converged"),
        ([(0.3, 1800), (0.5, 2600), (0.6, 1800)], {}, "layers_cross"),  # the last is a multiple
        ([(0.45, 1800), (0.6, 5500)], {}, "implausible_value"),
    ],
)
def test_what_gathers_leave_in_doubt(events, options, code):
    found = analysed(events, **{"max_steps": 0} | options)
    assert code in found if code else not found


@pytest.mark.slow
def test_flat_beds_do_not_tell_the_velocity():
    section = np.tile(ricker(DT * np.arange(100) - 0.25), (41, 1))
    found = seismic.focus_diffractions(section, 2000, DT, 10, knots=1, max_steps=3)
    assert "undetermined" in codes_of(found.findings)


def test_a_velocity_that_no_rock_has_is_named_before_migrating():
    section = np.tile(ricker(DT * np.arange(100) - 0.25), (9, 1))
    jump = VelocityModel("rms", None, ((np.array([0.2, 0.22]), np.array([2000.0, 4000])),))
    for velocity, codes in (
        (2000, set()),
        (12_000, {"implausible_value"}),
        (jump, {"implausible_value"}),
    ):
        assert codes_of(seismic.plan_migration(section, velocity, DT, 10).findings) == codes
