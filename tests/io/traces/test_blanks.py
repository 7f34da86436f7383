"""Headers and tables that were never filled in, and traces that hold no record."""

import numpy as np
import pyproj
import pytest
import xarray as xr

from jaxfield import io

pytestmark = pytest.mark.filterwarnings("ignore:Positions are taken along")

ALONG = 5.0 * np.arange(12)
GROUND = 300 + ALONG / 20
EAST, NORTH = 500_000 + 0.8 * ALONG, 6_000_000 + 0.6 * ALONG
IS_ODD = np.arange(12) == 7


@pytest.fixture
def shot(segy):
    def shot(trid=1, gx=EAST, gy=NORTH, gelev=GROUND, text=""):
        trid, gx, gy, gelev = np.broadcast_arrays(trid, gx, gy, gelev)

        def header(k):
            lengths = {41: gelev[k], 45: 300, 73: EAST[0], 77: NORTH[0], 81: gx[k], 85: gy[k]}
            scaled = {byte: ("i", round(100 * value)) for byte, value in lengths.items()}
            numbers = {9: ("i", 4), 13: ("i", k + 1), 29: ("h", trid[k])}
            return scaled | numbers | {69: ("h", -100), 71: ("h", -100)}

        path = segy(np.ones((12, 8)), {3255: ("h", 1)}, header)
        path.write_bytes(text.ljust(3200).encode("cp037") + path.read_bytes()[3200:])
        return path

    return shot


@pytest.fixture
def table(tmp_path):
    def table(text):
        (tmp_path / "table.txt").write_text(text)
        return tmp_path / "table.txt"

    return table


@pytest.mark.parametrize("trid", [2, 4, 6])
def test_a_channel_without_a_record_or_a_place_leaves_the_line_as_it_is(shot, trid):
    path = shot(np.where(IS_ODD, trid, 1), EAST * ~IS_ODD, NORTH * ~IS_ODD)
    with pytest.warns(UserWarning, match="1 trace.* dead or auxiliary"):
        assert io.read_line([path]).receiver_x == pytest.approx(ALONG[~IS_ODD])


def test_a_dead_trace_keeps_its_place_and_not_its_noise(shot):
    with pytest.warns(UserWarning, match="dead or auxiliary"):
        line = io.read_line([shot(np.where(IS_ODD, 2, 1))])
    assert line.receiver_x == pytest.approx(ALONG)
    np.testing.assert_array_equal(line.samples.any(1), ~IS_ODD)
    assert io.read_traces(shot(2)).is_live.all()


def test_a_live_trace_without_a_place_is_refused(shot):
    path = shot(1, EAST * ~IS_ODD, NORTH * ~IS_ODD)
    for use in (lambda: io.read_line([path]), lambda: io.straight_line(io.read_traces(path))):
        with pytest.raises(ValueError, match="lie at 0, 0"):
            use()


def test_a_missing_location_in_seg2_is_named(seg2):
    def strings(k):
        return ["SOURCE_LOCATION 0", *[f"RECEIVER_LOCATION {100 + k}"] * (k != 1)]

    with pytest.warns(UserWarning, match="1 of 3 traces have no RECEIVER_LOCATION"):
        io.read_traces(seg2(np.ones((3, 4)), [], strings))


@pytest.mark.parametrize("blank", [0, -999, -9999, -32768])
def test_a_blank_height_is_that_of_the_ground_around_it(shot, table, blank):
    heights = np.where(IS_ODD, blank, GROUND)
    with pytest.warns(UserWarning, match="receivers without a height"):
        assert io.read_line([shot(gelev=heights)]).receiver_height == pytest.approx(GROUND)
    rows = "".join(f"{x} {height}\n" for x, height in zip(ALONG, heights, strict=True))
    with pytest.warns(UserWarning, match="blank"):
        line = io.read_line([shot()], topography=table(f"x z\n{rows}"))
    assert line.receiver_height == pytest.approx(GROUND)
    with pytest.warns(UserWarning, match="stations around them"):
        stack = io.straight_line(io.read_traces(shot(gelev=heights)))
    assert stack.traces_at(stack.receiver_x, np.ones((12, 2)), 1).receiver_height == pytest.approx(
        GROUND
    )
    with pytest.warns(UserWarning, match="for a blank"):
        picks = io.read_picks(table(f"12\n{rows}1\n1 8 0.01\n"))
    assert picks.receivers[1] == pytest.approx(GROUND[IS_ODD])


TRUE_ZEROS = {
    "a slope from the datum": ALONG / 4,
    "a slope through it": (ALONG - 35) / 2,
    "a bank": 6.0 * (ALONG > 40),
    "a beach below a cliff": 25.0 * (ALONG > 10),
    "a valley": 9.0 * ~IS_ODD,
    "the rim of a quarry": -35.0 * (ALONG > 20),
    "a shot above the sea floor": -80.0 * ~IS_ODD,
}


@pytest.mark.parametrize("name", TRUE_ZEROS)
def test_a_zero_that_some_ground_has_is_a_height(table, name):
    rows = "".join(f"{x} {height}\n" for x, height in zip(ALONG, TRUE_ZEROS[name], strict=True))
    picks = "".join(f"1 {k + 1} 0.01\n" for k in range(12))
    found = io.read_picks(table(f"12\n#x z\n{rows}12\n{picks}"))
    assert found.receivers[1] == pytest.approx(TRUE_ZEROS[name])


def along_x(path, source_x, receiver_x, receiver_height=0.0):
    ends = {"receiver_x": receiver_x, "receiver_height": receiver_height}
    io.write_traces(path, io.Traces(np.ones((12, 4)), 0.002, source_x=source_x, **ends))
    return path


def test_a_shot_at_zero_stays_there_at_sea_and_as_the_datum(tmp_path):
    with pytest.warns(UserWarning, match="as at sea"):
        line = io.read_line([along_x(tmp_path / "a.sgy", ALONG, ALONG + 1, -80)])
    assert not line.source_height.any()
    assert not io.read_line([along_x(tmp_path / "b.sgy", -5, ALONG, 1 + ALONG)]).source_height.any()


def test_along_a_line_zero_is_a_place_but_a_far_one_is_named(tmp_path):
    assert not io.read_line([along_x(tmp_path / "a.sgy", 0, 200 + ALONG)]).source_x.any()
    with pytest.warns(UserWarning, match="lie at 0, far from"):
        io.read_line([along_x(tmp_path / "b.sgy", 200, (200 + ALONG) * ~IS_ODD)])


@pytest.mark.parametrize("dead", [0, 7, 11])
def test_a_dead_trace_without_a_place_leaves_a_sections_spacing(shot, dead):
    is_live = np.arange(12) != dead
    traces = io.read_traces(shot(np.where(is_live, 1, 2), EAST * is_live, NORTH * is_live))
    assert io.trace_spacing(traces) == pytest.approx(5)


def test_a_hole_of_zeros_in_a_dem_is_named(tmp_path):
    axes = {"y": [-5.0, 5], "x": ALONG}
    dem = xr.DataArray(np.tile(GROUND * ~IS_ODD, (2, 1)), axes, name="dem")
    dem.to_netcdf(tmp_path / "dem.nc")
    with pytest.warns(UserWarning, match="gives 0 m under some stations"):
        io.read_line([along_x(tmp_path / "a.sgy", 0, ALONG)], topography=tmp_path / "dem.nc")


def test_zero_is_no_pick_away_from_the_shot(table):
    text = "3\n0 0\n10 0\n20 0\n5\n1 1 0\n1 2 0.02\n1 3 0\n3 2 9999\n3 1 0.03\n"
    with pytest.warns(UserWarning, match="Left out 2 pick"):
        assert io.read_picks(table(text)).times.tolist() == [0, 0.02, 0.03]


def test_a_table_of_shots_without_a_header_may_count_records(shot, table):
    path = shot(gx=EAST, gy=NORTH[0])
    assert io.read_line([path], shots=table("3 499000\n4 499993\n")).source_x[0] == 499_993
    with pytest.raises(ValueError, match=r"as in time \(ms\)"):
        io.read_line([path], shots=table("shot,time\n4,-20\n"))


@pytest.mark.parametrize(("crs", "text"), [("EPSG:32633", ""), (None, "C 5 PROJECTION EPSG 32633")])
def test_a_dem_in_degrees_serves_a_line_on_a_map(shot, tmp_path, crs, text):
    lon, lat = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform(EAST, NORTH)
    axes = {"lat": lat[0] + np.arange(-3, 9) / 1e4, "lon": lon[0] + np.arange(-3, 12) / 1e4}
    slope = np.add.outer(1e4 * (axes["lat"] - lat[0]), 2e4 * (axes["lon"] - lon[0]))
    xr.DataArray(90 + slope, axes, name="dem", attrs={"crs": "EPSG:4326"}).to_netcdf(
        tmp_path / "dem.nc"
    )
    line = io.read_line([shot(text=text)], topography=tmp_path / "dem.nc", crs=crs)
    assert line.receiver_height == pytest.approx(90 + 1e4 * (lat - lat[0]) + 2e4 * (lon - lon[0]))
    with pytest.raises(ValueError, match="--crs"):
        io.read_line([shot()], topography=tmp_path / "dem.nc")


@pytest.mark.parametrize(
    ("text", "said"), [("DOMAIN: DEPTH", "depth"), ("COORDINATES IN SECONDS OF ARC", "angles")]
)
def test_what_only_the_text_header_says_raises_a_doubt(segy, text, said):
    path = segy(np.ones((2, 4)), {}, lambda k: {73: ("i", 10_800), 77: ("i", 198_000 + k)})
    path.write_bytes(text.ljust(3200).encode("cp037") + path.read_bytes()[3200:])
    with pytest.warns(UserWarning, match=f"text header speaks of {said}"):
        io.read_traces(path)


def test_midpoints_on_a_map_beside_sources_in_arc_seconds(segy):
    def header(k):
        ends = {73: ("i", 1_080_000), 77: ("i", 19_800_000 + 81 * k), 89: ("h", 2)}
        return ends | {71: ("h", -100), 181: ("i", 50_000_000), 185: ("i", 610_000_000 + 2500 * k)}

    with pytest.warns(UserWarning, match="angles"):
        traces = io.read_traces(segy(np.ones((6, 4)), {}, header))
    assert io.trace_spacing(traces) == pytest.approx(25)


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (io.read_velocity, "# units: feet, ft/s\ndepth,velocity\n0,5000\n1000,8000\n"),
        (io.read_checkshots, "# one-way times\ndepth,time\n100,.02\n1000,.15\n"),
        (io.read_wells, "Depths in ft\nx,y,depth\n1,2,300\n4,5,600\n"),
    ],
)
def test_a_unit_in_the_titles_is_not_passed_over(table, reader, text):
    with pytest.warns(UserWarning, match="which is not applied"):
        reader(table(text))


def test_a_log_with_unsigned_nulls_and_heights_for_depths(table):
    rows = "-100 200\n-101 999.25\n-102 9999\n-103 100\n"
    with pytest.warns(UserWarning, match="sign is turned"):
        log = io.read_log(table(f"~V\nVERS. 2.0:\n~C\nTVDSS.M :\nDT.US/M :\n~A\n{rows}"))
    assert log.depth.tolist() == [100, 101, 102, 103]
    np.testing.assert_allclose(log.velocity(), [5000, np.nan, np.nan, 10_000])


def test_a_grid_of_velocities_that_may_be_upside_down(tmp_path):
    axes = {"y": [200.0, 350, 500], "x": [0.0, 500, 1000]}
    grid = xr.DataArray(np.outer([3000, 2000, 1500], np.ones(3)), axes, attrs={"units": "m/s"})
    grid.to_netcdf(tmp_path / "v.nc")
    with pytest.warns(UserWarning, match="faster at its top"):
        io.read_velocity(tmp_path / "v.nc", kind="depth")


def test_depths_above_the_sea_are_not_turned(table):
    rows = "-700 500\n-200 400\n300 250\n"
    log = io.read_log(table(f"~V\nVERS. 2.0:\n~C\nTVDSS.M :\nDT.US/M :\n~A\n{rows}"))
    assert (log.depth.tolist(), log.velocity()[0]) == ([-700, -200, 300], pytest.approx(2000))
    with pytest.warns(UserWarning, match="sea level"):
        depth, time = io.read_checkshots(table("TVDSS,TWT (ms)\n-900,0\n-100,700\n"))
    assert (depth.tolist(), time[1]) == ([-900, -100], pytest.approx(0.7))


@pytest.mark.parametrize("dummy", [-999, -32768])
def test_a_dummy_height_in_feet_is_blank_too(segy, table, dummy):
    feet = [1000, dummy, 1002]
    path = segy(
        np.ones((3, 4)),
        {3255: ("h", 2)},
        lambda k: {41: ("i", feet[k]), 45: ("i", 1000), 81: ("i", 10 * k)},
    )
    with pytest.warns(UserWarning, match="receivers without a height"):
        assert io.read_line([path]).receiver_height[1] == pytest.approx(1001 * 0.3048)
    with pytest.warns(UserWarning, match="for a blank"):
        picks = io.read_picks(
            table(f"3\n#x/ftUS z/ftUS\n0 1000\n10 {dummy}\n20 1002\n1\n1 2 0.01\n")
        )
    assert picks.receivers[1] == pytest.approx(1001 * 1200 / 3937)
