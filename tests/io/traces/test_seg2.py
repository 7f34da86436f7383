"""SEG-2, keyword by keyword."""

import numpy as np
import pytest

from jaxfield import io


def test_seg2_gives_the_millivolts_of_one_blow(seg2):
    def strings(k):
        return ["DESCALING_FACTOR 0.5", f"STACK {k}"]

    found = io.read_traces(seg2([[10], [10], [20], [30]], [], strings))
    assert found.samples.ravel().tolist() == [5] * 4
    assert io.meaning_of(found).unit == "mV"
    unscaled = io.read_traces(seg2([[10]], [], lambda k: ["STACK 4"]))
    assert (unscaled.samples[0, 0], io.meaning_of(unscaled).unit) == (10, None)


@pytest.mark.parametrize(
    ("location", "end", "place"),
    [
        ("1,5", b"\0", [1.5, 0, 0]),
        ("30 40", b"\0", [30, 40, 0]),
        ("30,40,5", b"\0", [30, 40, 5]),
        ("1.5,2.5,-3", b"\0", [1.5, 2.5, -3]),
        ("12\0 77", b"\0", [12, 0, 0]),
        ("12$ 77", b"$", [12, 0, 0]),
    ],
)
def test_seg2_locations(seg2, location, end, place):
    found = io.read_traces(
        seg2([[1]], ["UNITS METER"], lambda k: [f"RECEIVER_LOCATION {location}"], end=end)
    )
    assert [found.receiver_x[0], found.receiver_y[0], found.receiver_height[0]] == place
    assert found.headers["offset"][0] == round(np.hypot(*place[:2]))


def test_seg2_says_what_it_cannot_use(seg2):
    with pytest.raises(ValueError, match="'CHAINS', which is no known unit"):
        io.read_traces(seg2([[1]], ["UNITS CHAINS"], lambda k: ["RECEIVER_LOCATION 3"]))
    with pytest.warns(UserWarning, match="SKEW"):
        io.read_traces(seg2([[1]], [], lambda k: ["SKEW 0.01"]))
