"""One known shot and one known set of picks, in every format and unit that can carry them."""

import dataclasses

import numpy as np
import pyproj
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal

from jaxfield import io

pytestmark = pytest.mark.filterwarnings(
    "ignore:(The coordinates are angles|Positions are (taken|projected)|.*has no header)"
)
FOOT, US_FOOT = 0.3048, 1200 / 3937
ROWS = np.random.default_rng(0).normal(size=(6, 20)).astype("f4")
# The shot, and then six receivers, toward the north-east from 70.5° W, 33.5° S
ALONG, HEIGHT = 30.0 * np.arange(7), 350 + np.array([0, 1.5, 2, 1, -1, 0.5, 3])
MAP = np.array([20_000 + 0.6 * ALONG, 50_000 + 0.8 * ALONG])
DEGREES = np.array(
    pyproj.Geod(ellps="WGS84").fwd(*np.outer([-70.5, -33.5, 37], [1] * 7), ALONG)[:2]
)
DEPTH, WEATHERING = 12.0, 600.0


def dms(degrees):
    minutes, seconds = np.divmod((abs(degrees) * 3600).round(3), 60)
    return np.sign(degrees) * (minutes // 60 * 10_000 + minutes % 60 * 100 + seconds)


# The code of the coordinates' unit, their scalar, and the way to them from degrees
COORDINATES = {
    "lengths": (1, -1000, None),
    "arc seconds": (2, -1000, lambda degrees: degrees * 3600),
    "degrees": (3, -10000, lambda degrees: degrees),
    "dms": (4, -1000, dms),
}
FILES = {
    "revision 0": {3501: ("B", 0)},
    "revision 1": {},
    "revision 2": {3501: ("B", 2)},
    "revision 2.1": {3501: ("B", 2), 3502: ("B", 1)},
    "su": None,
}
SEG2_UNITS = {"METERS": 1, "metres": 1, "NONE": 1, "FEET": FOOT, "Ft": FOOT, "INCHES": 0.0254}
SEG2_UNITS |= {"CENTIMETERS": 0.01, "KILOMETERS": 1e3, "US SURVEY FEET": US_FOOT}


def shot(segy, file="revision 1", metres=1.0, coordinates="lengths", **options):
    code, scalar, angles = COORDINATES[coordinates]
    ends = MAP / metres if angles is None else DEGREES
    (x, y), middles = (-scalar * (angles or np.array)(p) for p in (ends, (ends + ends[:, :1]) / 2))

    def header(k):
        places = {73: x[0], 77: y[0], 81: x[k + 1], 85: y[k + 1]}
        places |= (
            {181: middles[0, k + 1], 185: middles[1, k + 1]} if FILES[file] is not None else {}
        )
        lengths = {37: ALONG[k + 1], 41: 100 * HEIGHT[k + 1], 45: 100 * HEIGHT[0], 49: 100 * DEPTH}
        words = {69: -100, 71: scalar, 89: code, 91: round(WEATHERING / metres), 109: -10}
        places |= {at: value / metres for at, value in lengths.items()} | {13: k + 1}
        return {at: ("i", round(v)) for at, v in places.items()} | {
            at: ("h", v) for at, v in words.items()
        }

    binary = None if file == "su" else FILES[file] | {3255: ("h", 1 if metres == 1 else 2)}
    return segy(ROWS, binary, header, **options)


def assert_is_the_shot(traces, coordinates="lengths"):
    places = MAP if coordinates == "lengths" else DEGREES
    tolerance, slack = {"lengths": (1e-3, 0.01), "degrees": (6e-5, 12)}.get(
        coordinates, (3e-7, 0.15)
    )
    assert_array_equal(traces.samples, ROWS)
    assert (traces.dt, traces.t0) == (0.002, -0.01)
    assert_allclose([traces.receiver_x, traces.receiver_y], places[:, 1:], 0, tolerance)
    assert_allclose([traces.source_x[0], traces.source_y[0]], places[:, 0], 0, tolerance)
    assert_allclose(np.append(traces.source_height[0], traces.receiver_height), HEIGHT, 0, 0.003)
    line = io.straight_line(traces)
    assert_allclose(line.receiver_x - line.source_x, ALONG[1:], 0, slack)
    assert io.has_offsets(traces)
    assert io.meaning_of(traces).heights == pytest.approx((349, 353), abs=0.003)


def assert_has_one_unit(path, is_shot_deep):
    """As segyio sees it."""
    is_su = path.suffix == ".su"
    opened, order = (segyio.su.open, "little") if is_su else (segyio.open, "big")
    with opened(path, ignore_geometry=True, endian=order) as file:
        metres = FOOT if not is_su and file.bin[3255] == 2 else 1
        assert file.samples[0] == -10
        for k, header in enumerate(file.header):
            across, up = (abs(header[at]) ** np.sign(header[at]).item() * metres for at in (71, 69))
            assert header[37] * metres == pytest.approx(ALONG[1 + k % 6], abs=0.7)
            assert header[41] * up == pytest.approx(HEIGHT[1 + k % 6], abs=0.003)
            if header[89] == 1:
                distance = across * np.hypot(header[81] - header[73], header[85] - header[77])
                assert distance == pytest.approx(header[37] * metres, abs=0.7)
                assert not header[181] or header[181] == pytest.approx(
                    (header[73] + header[81]) / 2, abs=9
                )
            if is_shot_deep:
                assert header[49] * up == pytest.approx(DEPTH, abs=0.003)
                assert header[91] * metres == pytest.approx(WEATHERING, abs=1)
    return metres


CASES = [
    *(
        (file, metres, coordinates, order)
        for file in FILES
        for metres in ([1] if file == "su" else [1, FOOT])
        for coordinates in COORDINATES
        for order in "<>"
    ),
    *(("seg2", metres, unit, "<") for unit, metres in SEG2_UNITS.items()),
]


@pytest.mark.filterwarnings("ignore:The line wanders")
@pytest.mark.parametrize(("file", "metres", "unit", "order"), CASES)
def test_one_shot_in_every_format_and_unit(segy, seg2, tmp_path, file, metres, unit, order):
    if file == "seg2":
        places = [" ".join(map(str, row)) for row in np.c_[MAP.T, HEIGHT] / metres]
        strings = ["DELAY -0.01", f"SOURCE_LOCATION {places[0]}"]
        path = seg2(
            ROWS, [f"UNITS {unit}"], lambda k: [*strings, f"RECEIVER_LOCATION {places[k + 1]}"]
        )
        unit = "lengths"
    else:
        path = shot(segy, file, metres, unit, order=order)
    assert_is_the_shot(traces := io.read_traces(path), unit)
    for name, in_metres in (("a.sgy", False), ("b.sgy", True), ("c.su", False)):
        io.write_traces(tmp_path / name, traces, in_metres=in_metres)
        assert_is_the_shot(again := io.read_traces(tmp_path / name), unit)
        stays = name == "a.sgy" and file != "seg2"
        assert assert_has_one_unit(tmp_path / name, file != "seg2") == (metres if stays else 1)
        assert "FEET" not in again.text
    if unit != "degrees":  # which SEG-Y rounds to 11 m
        line = io.read_line([path])
        assert_allclose(line.receiver_x - line.source_x, ALONG[1:], 0, 0.15)
        io.write_traces(tmp_path / "line.sgy", line)
        assert assert_has_one_unit(tmp_path / "line.sgy", file != "seg2") == 1


def test_feet_and_metres_are_joined_in_metres(segy, tmp_path):
    line = io.read_line([shot(segy, metres=FOOT, name="a.sgy"), shot(segy, name="b.sgy")])
    assert "positions read in ft and m" in str(io.meaning_of(line))
    io.write_traces(tmp_path / "line.sgy", line)
    assert assert_has_one_unit(tmp_path / "line.sgy", True) == 1


def test_headers_in_feet_are_converted_without_their_files_header(segy, tmp_path):
    traces = dataclasses.replace(io.read_traces(shot(segy, metres=FOOT)), file_header=b"")
    io.write_traces(tmp_path / "a.sgy", traces)
    assert assert_has_one_unit(tmp_path / "a.sgy", True) == 1


@pytest.mark.parametrize("coordinates", ["arc seconds", "dms"])
@pytest.mark.filterwarnings("ignore:The traces are taken to be")
def test_angles_give_true_metres(segy, tmp_path, coordinates):
    traces = io.read_traces(shot(segy, coordinates=coordinates))
    assert io.trace_spacing(traces) == pytest.approx(15, abs=0.02)
    line = io.straight_line(traces)
    io.write_traces(tmp_path / "stack.sgy", line.traces_at(line.receiver_x, ROWS, 0.002))
    stack = io.read_traces(tmp_path / "stack.sgy")
    back = pyproj.Proj(io.meaning_of(stack).crs)(stack.source_x, stack.source_y, inverse=True)
    assert_allclose(back, DEGREES[:, 1:], 0, 1e-6)
    io.write_traces(tmp_path / "moved.sgy", dataclasses.replace(traces, source_x=-70.123456))
    assert_allclose(io.read_traces(tmp_path / "moved.sgy").source_x, -70.123456, 0, 3e-7)
    traces.headers["counit"][0] = 1
    with pytest.raises(ValueError, match="in angles and others in lengths"):
        io.straight_line(traces)


def test_a_line_across_180_degrees(segy):
    def header(k):
        east = round(((179.9995 + 0.0002 * k + 180) % 360 - 180) * 3600_000)
        return {71: ("h", -1000), 89: ("h", 2), 181: ("i", east), 185: ("i", 1000)}

    assert io.trace_spacing(io.read_traces(segy(ROWS, {}, header))) == pytest.approx(
        22.26, rel=2e-3
    )


# The names of the columns, and their values at the seven stations
TABLES = [
    ("x height", [ALONG, HEIGHT]),
    ("x_ft elevation_ft", [ALONG / FOOT, HEIGHT / FOOT]),
    ("x(km) z(ftUS)", [ALONG / 1e3, HEIGHT / US_FOOT]),
    ("x y z", [*MAP, HEIGHT]),
    ("z(m) northing(ft) easting(ft)", [HEIGHT, *MAP[::-1] / FOOT]),
    ("longitude latitude elevation", [*DEGREES, HEIGHT]),
    ("lon(arcsec) lat(arcsec) z", [*DEGREES * 3600, HEIGHT]),
    ("", [ALONG, HEIGHT]),
    ("", [*MAP, HEIGHT]),
    ("", [*MAP - MAP[:, :1], HEIGHT]),
]


def save(path, names, columns):
    np.savetxt(path, np.transpose(columns), "%.13g", header=names, comments="")
    return path


@pytest.mark.parametrize(("names", "columns"), TABLES)
def test_one_geometry_in_every_table(segy, tmp_path, names, columns):
    path, rows = segy(ROWS, {}, lambda k: {13: ("i", k + 1)}), np.array([range(7), *columns])
    tables = {
        "shots": save(tmp_path / "shots", names and f"shot {names}", rows[:, :1]),
        "receivers": save(tmp_path / "receivers", names and f"channel {names}", rows[:, 1:]),
    }
    if not names:  # so shots go by the file's name
        path = path.rename(tmp_path / "0.sgy")
    for more in ({}, {"topography": save(tmp_path / "ground", names, columns)}):
        line = io.read_line([path], **tables | more)
        assert_allclose(line.receiver_x - line.source_x, ALONG[1:], 0, 0.1)
        assert_allclose(np.append(line.source_height[0], line.receiver_height), HEIGHT, 0, 1e-3)


@pytest.mark.parametrize(
    ("name", "factor"), [("time", 1), ("correction_s", 1), ("time(us)", 1e-6), ("static_ms", 1e-3)]
)
def test_corrections_of_time_in_any_unit(segy, tmp_path, name, factor):
    shots = save(tmp_path / "shots", f"shot {name}", [[0], [0.004 / factor]])
    assert io.read_line([shot(segy)], shots=shots).t0 == pytest.approx(-0.006)


def test_topography_from_a_survey_or_a_grid(segy, tmp_path):
    table = save(tmp_path / "a.txt", "", [ALONG, *MAP, HEIGHT])
    assert_allclose(io.read_line([shot(segy)], topography=table).receiver_height, HEIGHT[1:])
    head = "ncols 2\nnrows 2\nxllcenter 20000\nyllcenter 50000\ncellsize 200\n"
    (tmp_path / "a.asc").write_text(head + "120 120\n100 100\n")
    line = io.read_line([shot(segy)], topography=tmp_path / "a.asc")
    assert_allclose(line.receiver_height, 100 + 0.08 * ALONG[1:])


@pytest.mark.parametrize(
    ("role", "names", "columns", "words"),
    [
        ("topography", "", [*MAP - [[0], [900]], HEIGHT], "beside the line"),
        ("topography", "", MAP, "no heights"),
        ("topography", "x(chain) z", [ALONG, HEIGHT], "no known unit of length"),
        ("topography", "x_ms z", [ALONG, HEIGHT], "unit of time"),
        ("shots", "shot x", [[0], [0]], "receivers have map coordinates"),
    ],
)
def test_tables_that_do_not_fit_are_refused(segy, tmp_path, role, names, columns, words):
    with pytest.raises(ValueError, match=words):
        io.read_line([shot(segy)], **{role: save(tmp_path / "a", names, columns)})


TIMES = ALONG[1:] / 1500
SIGMA = 0.03 * TIMES
POSITIONS = [
    *TABLES[:7],
    ("", [ALONG, HEIGHT]),
    ("", [*MAP, HEIGHT]),
    ("x y", [ALONG, HEIGHT]),
    ("x z", [ALONG, HEIGHT]),
    ("x y z", [ALONG, HEIGHT, 0 * ALONG]),
    ("x y z", [ALONG, 0 * ALONG + 6e6, HEIGHT]),
    ("x z y", [MAP[0], HEIGHT, MAP[1]]),
    ("id x/ft y/ft", [np.arange(7), ALONG / FOOT, HEIGHT / FOOT]),
    ("X/mm Y [km]", [ALONG * 1e3, HEIGHT / 1e3]),
    ("x and the height of each", [ALONG, HEIGHT]),
]
READINGS = [
    ("t err", [TIMES, SIGMA]),
    ("t/ms err/ms", [TIMES * 1e3, SIGMA * 1e3]),
    ("t/(ms) error", [TIMES * 1e3, SIGMA]),
    ("std/us t/µs valid", [SIGMA * 1e6, TIMES * 1e6, 0 * TIMES + 1]),
    ("t_ms err/%", [TIMES * 1e3, 0 * TIMES + 3]),
]


def sgt(folder, positions, readings=READINGS[0], rest="0\n"):
    pairs = [np.ones(6), np.arange(2, 8)]
    text = ""
    for names, columns in (positions, (f"s g {readings[0]}", [*pairs, *readings[1]])):
        text += f"{len(columns[0])}\n" + f"# {names}\n" * bool(names)
        text += "".join(" ".join(map(str, row)) + "\n" for row in np.transpose(columns))
    (folder / "a.sgt").write_text(text + rest, "utf-8")
    return io.read_picks(folder / "a.sgt")


@pytest.mark.parametrize("readings", READINGS)
@pytest.mark.parametrize("positions", POSITIONS)
def test_one_set_of_picks_in_every_spelling(tmp_path, positions, readings):
    io.write_picks(tmp_path / "b.sgt", found := sgt(tmp_path, positions, readings))
    for picks in (found, io.read_picks(tmp_path / "b.sgt")):
        assert_allclose(picks.receivers[0] - picks.sources[0], ALONG[1:], 0, 0.1)
        assert_allclose(np.append(picks.sources[1][0], picks.receivers[1]), HEIGHT)
        assert_allclose([picks.times, picks.sigma], [TIMES, SIGMA])
        assert str(io.meaning_of(picks)).endswith("Unit: s. CRS: not given. Height: 349 to 353 m.")


@pytest.mark.filterwarnings("ignore:y is too large")
@pytest.mark.parametrize(
    ("columns", "height"),
    [
        ([*MAP - MAP[:, :1], 0 * ALONG + 350], 350),
        ([*MAP - MAP[:, :1], 0 * ALONG], 0),
        ([*MAP[::-1], 0 * ALONG], 0),
        (MAP[::-1], 0),
        ([ALONG, 0 * ALONG + 6e6], 0),
    ],
)
def test_a_northing_is_not_a_height(tmp_path, columns, height):
    picks = sgt(tmp_path, (" ".join("xyz"[: len(columns)]), columns))
    assert_allclose(picks.receivers, [ALONG[1:], [height] * 6])


def test_what_picks_leave_open_is_said_or_refused(tmp_path):
    with pytest.warns(UserWarning, match="topography after the picks"):
        sgt(tmp_path, POSITIONS[0], rest="1\n0 0 5 1\n")
    with pytest.warns(UserWarning, match="in the times' unit"):
        assert_allclose(sgt(tmp_path, POSITIONS[0], ("t/ms err", READINGS[1][1])).sigma, SIGMA)
    for positions, readings, words in [
        (("x/rod y", [ALONG, HEIGHT]), READINGS[0], "'rod', which is no known unit"),
        (POSITIONS[0], ("t/ticks", [TIMES]), "'ticks', which is no known unit"),
        (("x y z", [*DEGREES, HEIGHT]), READINGS[0], "If they are degrees"),
        (("x y z", [ALONG, ALONG % 60, HEIGHT]), READINGS[0], "one straight line"),
    ]:
        with pytest.raises(ValueError, match=words):
            sgt(tmp_path, positions, readings)


def test_picks_with_depths_and_a_time_of_minus_one(tmp_path):
    (tmp_path / "a.sgt").write_text("3\n#x depth\n0 1\n10 2\n20 3\n2\n#s g t\n1 2 0.01\n1 3 -1\n")
    with pytest.warns(UserWarning, match="Left out 1 pick"):
        picks = io.read_picks(tmp_path / "a.sgt")
    assert_allclose(
        [*picks.sources, *picks.receivers, picks.times], [[0], [-1], [10], [-2], [0.01]]
    )
