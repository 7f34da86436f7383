"""Velocities in SEG-Y and SU."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxfield import io

SPEEDS = np.outer([1500.0, 2000, 3000], np.ones(4))


@pytest.mark.parametrize(
    ("binary", "header", "kind", "words"),
    [
        ({3217: ("H", 10)}, {117: ("H", 10)}, "depth", "step is taken as 10"),
        (None, {181: ("f", 10.0)}, "depth", "taken from d1"),
        (None, {29: ("h", 130), 181: ("f", 10.0)}, None, "are in depth"),
    ],
)
def test_a_step_of_ten_metres(segy, binary, header, kind, words):
    with pytest.warns(UserWarning, match=words):
        model = io.read_velocity(segy(SPEEDS, binary, lambda k: header), kind=kind)
    assert model.kind == "depth"
    assert_allclose(model.functions[0][0], [0, 10, 20, 30])


def test_depths_are_not_taken_for_times(segy):
    with pytest.raises(ValueError, match="it is in depth"):
        io.read_velocity(segy(SPEEDS, {}, lambda k: {29: ("h", 25)}), kind="rms")
