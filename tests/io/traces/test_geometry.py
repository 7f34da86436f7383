import numpy as np
import pytest
from helpers import assert_close

from jaxfield import io


def shots(source, receiver, across=0.0):
    """On a line that runs south-west."""
    places = [
        (5e5 - 0.6 * x + 0.8 * across, 6e6 - 0.8 * x - 0.6 * across) for x in (source, receiver)
    ]
    names = ("source_x", "source_y", "receiver_x", "receiver_y")
    return io.Traces(
        np.ones((len(source), 4)), 0.004, **dict(zip(names, sum(places, ()), strict=True))
    )


def test_distances_run_from_the_first_trace_and_lead_back_to_the_map():
    source = np.repeat([0.0, 40.0], 12)
    traces = shots(source, receiver := source + np.tile(10.0 * np.arange(1, 13), 2))
    line = io.straight_line(traces)
    assert io.has_offsets(traces)
    assert_close(line.receiver_x - line.source_x[0], receiver, 1e-9)
    again = line.traces_at(line.receiver_x[:12], traces.samples[:12], 0.004)
    assert_close(
        [again.source_x, again.source_y], [traces.receiver_x[:12], traces.receiver_y[:12]], 1e-12
    )
    assert not io.has_offsets(again)
    assert io.trace_spacing(again) == pytest.approx(10)
    with pytest.warns(UserWarning, match="wanders by 4. m"):
        io.straight_line(shots(source, receiver, np.tile([20.0, -20.0], 12)))


@pytest.mark.parametrize("t0", [0.012, -0.008, [0.0, 0.01]])
def test_samples_are_moved_to_time_zero_and_back(t0):
    def pulse(times):
        return np.exp(-(((times - 0.1) / 0.02) ** 2)) * np.ones((2, 1))

    times = np.add.outer(t0, 0.004 * np.arange(60))
    traces = io.Traces(pulse(times), 0.004, t0)
    from_zero = traces.samples_from_zero()
    assert_close(from_zero, pulse(0.004 * np.arange(from_zero.shape[1])), 1e-3)
    assert_close(traces.with_samples_from_zero(from_zero).samples, traces.samples, 2e-3)
