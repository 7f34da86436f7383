"""Files joined to a line, with its tables and its ground."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from jaxfield import io

ROWS = np.ones((3, 8))


@pytest.fixture
def records(seg2):
    """Shots at 0, 20 and 40, into receivers at 10, 20 and 30."""

    def records(unit="METERS"):
        def strings(x):
            return lambda k: [
                f"CHANNEL_NUMBER {k + 1}",
                f"RECEIVER_LOCATION {10 * k + 10}",
                f"SOURCE_LOCATION {x}",
            ]

        places = {"a": 0, "b": 20, "c": 40}
        return [
            seg2(ROWS, [f"UNITS {unit}"], strings(x), name=f"{n}.sg2") for n, x in places.items()
        ]

    return records


@pytest.fixture
def table(tmp_path):
    def table(text, name="table.csv"):
        (tmp_path / name).write_text(text + "\n")
        return tmp_path / name

    return table


def eastward(segy, binary, x, y):
    return segy(
        ROWS,
        binary,
        lambda k: {73: ("i", x), 77: ("i", y), 81: ("i", x + 10 * k + 10), 85: ("i", y)},
    )


@pytest.mark.parametrize("between", ["", "b.sg2,\n"])
def test_heights_of_shots_alone_serve_the_receivers(records, table, between):
    with pytest.warns(UserWarning, match="shots and receivers without a height"):
        line = io.read_line(records(), shots=table(f"file,height\na.sg2,600\n{between}c.sg2,608"))
    assert_allclose(line.receiver_height[:3], [602, 604, 606])
    assert_allclose(line.source_height[::3], [600, 604, 608])


def test_heights_of_receivers_alone_serve_the_shots(records, table):
    receivers = table("channel,z\n1,5\n2,6\n3,7")
    with pytest.warns(UserWarning, match="are shots without a height"):
        assert_allclose(io.read_line(records(), receivers=receivers).source_height[::3], [5, 6, 7])
    shots = table("file,z\na.sg2,0\nb.sg2,0\nc.sg2,0", "shots.csv")
    assert not io.read_line(records(), shots=shots, receivers=receivers).source_height.any()


def test_topography_of_part_of_the_line(records, table):
    with pytest.warns(UserWarning, match="covers x from 0.0 to 20.0 m"):
        line = io.read_line(records(), topography=table("x,height\n0,100\n20,102"))
    assert_allclose(line.receiver_height[:3], [101, 102, 102])


def test_topography_as_x_and_y(records, table):
    line = io.read_line(records(), topography=table("x,y\n0,100\n40,104"))
    assert_allclose(line.receiver_height[:3], [101, 102, 103])


@pytest.mark.filterwarnings("ignore:.*from the line's western end")
@pytest.mark.parametrize("start", [0, 500_000])
def test_topography_along_a_line_that_runs_east(segy, table, start):
    ground = table(f"x,height\n{start},100\n{start + 30},103")
    line = io.read_line([eastward(segy, {}, 500_000, 4_000_000)], topography=ground)
    assert_allclose(line.receiver_height, [101, 102, 103])


@pytest.mark.parametrize("role", ["topography", "receivers"])
def test_a_table_without_units_beside_records_in_feet(records, table, role):
    rows, shots = "\n1,0,100\n2,20,100\n3,40,100", table("file,z (m)\na,1\nb,1\nc,1", "s.csv")
    with pytest.warns(UserWarning, match="records are in feet.*x and height"):
        io.read_line(records("FEET"), shots=shots, **{role: table("channel,x,z" + rows)})
    line = io.read_line(records("FEET"), shots=shots, **{role: table("channel,x_ft,z_ft" + rows)})
    assert_allclose(line.receiver_height, 30.48)


def test_the_foot_of_the_traces_is_that_of_the_ground(segy, table, tmp_path):
    x, y, steps = 3_000_000, 13_800_000, np.arange(-100.0, 101, 50)
    axes = {
        "y": ("y", y + steps, {"units": "US_survey_foot"}),
        "x": ("x", x + steps, {"units": "US_survey_foot"}),
    }
    heights = 100 + np.add.outer(0.2 * steps, 0.1 * steps)
    xr.DataArray(heights, axes, ("y", "x"), "height", {"units": "m"}).to_netcdf(tmp_path / "a.nc")
    points = table(f"x (usft),y (usft),z (m)\n{x},{y},100\n{x + 30},{y},103")
    for ground in (tmp_path / "a.nc", points):
        line = io.read_line([eastward(segy, {3255: ("h", 2)}, x, y)], topography=ground)
        assert_allclose(line.receiver_height, [101, 102, 103])


def test_amplitudes_of_several_units(segy):
    mv, volts, bare = (
        segy(ROWS, {}, lambda k, c=c: {203: ("h", c)}, name=f"{c}.sgy") for c in (3, 2, 0)
    )
    line = io.read_line([mv, volts])
    assert_allclose(line.samples[::3, 0], [1, 1000])
    assert (io.meaning_of(line).unit, set(line.headers["trunit"])) == ("mV", {3})
    with pytest.warns(UserWarning, match="mV in 3.sgy, none given in 0.sgy"):
        io.read_line([mv, bare])


def test_a_record_of_which_only_some_traces_are_descaled(seg2):
    with pytest.warns(UserWarning, match="differ in unit"):
        io.read_traces(seg2(ROWS, [], lambda k: ["DESCALING_FACTOR 0.001"] * k))


def test_a_column_of_delays_is_not_dropped_in_silence(records, table):
    with pytest.warns(UserWarning, match="'delay_ms' of .* is not used"):
        io.read_line(records(), shots=table("file,x,delay_ms\na,0,10\nb,20,5\nc,40,5"))


def test_offsets_without_coordinates_are_kept(segy):
    line = io.read_line([segy(ROWS, {}, lambda k: {37: ("i", 10 * k + 10)})])
    assert line.headers["offset"].tolist() == [10, 20, 30]


@pytest.mark.parametrize("delay", ["-1.0D-02", "-10 ms", "-10ms", "-0.01 s"])
def test_seg2_numbers_with_exponents_and_units(seg2, delay):
    strings = [
        f"DELAY {delay}",
        "SAMPLE_INTERVAL 0.25 ms",
        "DESCALING_FACTOR 2.0d-03",
        "RECEIVER_LOCATION 10 ft",
    ]
    traces = io.read_traces(seg2(ROWS, [], lambda k: strings))
    found = traces.t0, traces.dt, traces.samples[0, 0], traces.receiver_x[0]
    assert_allclose(found, [-0.01, 0.00025, 0.002, 3.048])
