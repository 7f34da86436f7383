"""Velocities in SEG-Y and SU."""

import dataclasses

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


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
@pytest.mark.parametrize(("dx", "scale"), [(None, 1), (20, 2)])
def test_coordinates_place_the_traces_along_a_section(segy, order, dx, scale):
    own, x = np.array([0, 25, 120])[order], 10.0 * np.arange(11)
    places = {181: 500_000 + 0.6 * own, 185: 4_000_000 - 0.8 * own}
    path = segy(SPEEDS[order], {}, lambda k: {b: ("i", round(v[k])) for b, v in places.items()})
    section = io.Traces(np.ones((11, 4)), 0.004, 0, 5e5 + 0.6 * x, 4e6 - 0.8 * x)
    model = io.read_velocity(path, kind="rms", section=section, dx=dx)
    assert_allclose(model.rms(scale * np.array([0, 25, 44]), 0.002, 2)[:, 0], [1500, 2000, 2200])
    with pytest.warns(UserWarning, match="unevenly spaced"):
        io.read_velocity(path, kind="rms")
    with pytest.warns(UserWarning, match="do not lie on the line"):
        assert (
            io.read_velocity(path, kind="rms", section=dataclasses.replace(section, source_y=0)).x
            is None
        )


@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
@pytest.mark.parametrize(("rows", "code"), [(SPEEDS, 1), (SPEEDS - 2000, 25)])
def test_feet_that_are_not_converted_are_named(segy, tmp_path, name, rows, code):
    traces = io.read_traces(segy(rows, {3255: ("h", 2)}, lambda k: {29: ("h", code)}))
    io.write_traces(tmp_path / "feet.sgy", traces)
    with pytest.warns(UserWarning, match="Only the headers are converted"):
        io.write_traces(tmp_path / name, traces, in_metres=True)
