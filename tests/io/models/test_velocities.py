import numpy as np
import pytest
import xarray as xr
from helpers import assert_close

from jaxfield import io

STEP = [2000, 2000, 3000, 3000]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("depth,velocity\n0,2000\n200,2000\n200,3000\n", None),
        ("Vp (km/s);Depth (km)\n2,0;0,2\n3,0;0,2\n", None),
        (
            f"depth_ft vel_ft_s\n{200 / 0.3048} {2000 / 0.3048}\n{200 / 0.3048} {3000 / 0.3048}\n",
            None,
        ),
        ("TWT,Vint\n200,2000\n200,3000\n", None),
        (f"0.2 2000\n0.4 {(6.5e6) ** 0.5}\n", "rms"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*taken as milliseconds")
def test_one_earth_in_five_spellings(tmp_path, text, kind):
    (tmp_path / "v.txt").write_text(text)
    model = io.read_velocity(tmp_path / "v.txt", kind=kind)
    assert_close(model.in_depth([0], 100, 4), STEP, 1e-9)
    assert_close(model.rms([0], 0.2, 3), [2000, 2000, 6.5e6**0.5], 1e-9)
    assert model.depth_at(0.4) == pytest.approx(500)


@pytest.mark.filterwarnings("ignore:By its size")
def test_a_grid_and_segy_vary_along_the_line(tmp_path):
    values = np.add.outer([0, 0, 0], [2000.0, 3000])
    grid = xr.DataArray(values, {"northing": [-100.0, -50, 0], "easting": [0.0, 80]})
    io.write_grid(tmp_path / "v.nc", grid)
    io.write_traces(tmp_path / "v.sgy", io.Traces(values.T, 0.05))
    for model in (
        io.read_velocity(tmp_path / "v.nc"),
        io.read_velocity(tmp_path / "v.sgy", kind="depth"),
    ):
        assert_close(model.in_depth([0, 20, 80], 10, 2)[:, 1], [2000, 2250, 3000], 1e-9)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,velocity\n1,2000\n2,2500\n", "--velocity-kind"),
        ("a,b\n1,2000\n2,2500\n", "one column of velocity"),
        ("time,vrms\n1,3000\n1.1,2000\n", "falls too fast"),
        ("depth,vp\n1,-5\n2,2500\n", "above zero"),
    ],
)
def test_refusals(tmp_path, text, words):
    (tmp_path / "v.csv").write_text(text)
    with pytest.raises(ValueError, match=words):
        io.read_velocity(tmp_path / "v.csv").in_depth([0], 10, 5)


@pytest.mark.parametrize("kind", ["depth", "time", "rms"])
def test_what_is_written_reads_back_as_the_same_kind(kind, tmp_path):
    functions = ([0.5, 1.0], [1500.0, 1800.0]), ([0.2, 0.7, 2.0], [1600.0, 1900.0, 2500.0])
    model = io.VelocityModel(kind, np.array([0.0, 250.0]), tuple(map(np.array, functions)))
    io.write_velocity(tmp_path / "v.csv", model)
    again = io.read_velocity(tmp_path / "v.csv")
    assert (again.kind, again.x.tolist()) == (kind, [0, 250])
    np.testing.assert_equal(again.functions, functions)


FOOT, US_FOOT = 0.3048, 1200 / 3937
PLACES, DEPTHS, TIMES = np.array([0.0, 500]), np.array([0.0, 6, 12]), np.array([0.0, 0.006, 0.012])
SPEEDS = np.add.outer([0.0, 100], [1500, 1800, 2400])
# The names and units of x, the vertical and the velocity; then the sizes of those units
SPELLINGS = [
    ("depth", ("x", "m"), ("depth", "m"), ("velocity", "m/s"), (1, 1, 1)),
    ("depth", ("x", "km"), ("z", "ft"), ("vp", "ft s-1"), (1e3, FOOT, FOOT)),
    ("depth", ("distance", "ftUS"), ("tvd", "km"), ("v", "km/s"), (US_FOOT, 1e3, 1e3)),
    ("time", ("x", "ft"), ("twt", "ms"), ("vint", "feet per second"), (FOOT, 1e-3, FOOT)),
    ("rms", ("x", "m"), ("time", "us"), ("vrms", "m/ms"), (1, 1e-6, 1e3)),
]


def assert_is_the_model(model, kind):
    assert model.kind == kind
    axis = DEPTHS if kind == "depth" else TIMES
    np.testing.assert_allclose(model.functions, [(axis, row) for row in SPEEDS], rtol=1e-6)
    if model.x is not None:
        np.testing.assert_allclose(model.x, PLACES)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("format", ["table", "netcdf", "transposed netcdf"])
@pytest.mark.parametrize(("kind", "x", "down", "speed", "sizes"), SPELLINGS)
def test_one_model_in_every_format_and_unit(tmp_path, format, kind, x, down, speed, sizes):
    axes = PLACES / sizes[0], (DEPTHS if kind == "depth" else TIMES) / sizes[1]
    coords = [(name, at, {"units": unit}) for (name, unit), at in zip((x, down), axes, strict=True)]
    grid = xr.DataArray(SPEEDS / sizes[2], coords, name=speed[0], attrs={"units": speed[1]})
    if format == "table":
        names = [f"{name} ({unit})" for name, unit in (x, down, speed)]
        grid.to_dataframe().reset_index().to_csv(tmp_path / "v", header=names, index=False)
    else:
        (grid.T if format == "netcdf" else grid).to_netcdf(tmp_path / "v")
    assert_is_the_model(model := io.read_velocity(tmp_path / "v"), kind)
    assert (io.meaning_of(model).file_unit is None) == (sizes[2] == 1)
    io.write_velocity(tmp_path / "again.csv", model)
    assert_is_the_model(io.read_velocity(tmp_path / "again.csv"), kind)


@pytest.mark.parametrize("kind", ["depth", "rms"])
def test_segy_in_feet(tmp_path, kind):
    dt = 0.006 / (FOOT if kind == "depth" else 1)
    io.write_traces(tmp_path / "v.sgy", io.Traces(SPEEDS / FOOT, dt))
    raw = bytearray((tmp_path / "v.sgy").read_bytes())
    raw[3255] = 2
    (tmp_path / "v.sgy").write_bytes(raw)
    with pytest.warns(UserWarning, match="taken as ft/s"):
        assert_is_the_model(io.read_velocity(tmp_path / "v.sgy", kind=kind), kind)


@pytest.mark.parametrize(
    ("names", "row"),
    [
        ("Time (ms TWT),Velocity (RMS m/s)", "10,1500"),
        ("TWTms,vrms_ms", "10,1500"),
        ("OWT (s),vrms_kms", "0.005,1.5"),
    ],
)
def test_names_say_more_than_a_unit(tmp_path, names, row):
    (tmp_path / "v.csv").write_text(f"{names}\n{row}\n")
    model = io.read_velocity(tmp_path / "v.csv")
    assert (model.kind, np.ravel(model.functions).tolist()) == ("rms", [0.01, 1500])


def test_a_guess_is_said_and_a_stated_unit_is_never_overruled(tmp_path):
    def read(text):
        (tmp_path / "v.csv").write_text(text)
        return np.ravel(io.read_velocity(tmp_path / "v.csv").functions).tolist()

    with pytest.warns(UserWarning, match="km/s; .* milliseconds"):
        assert read("twt,vrms\n500,2\n") == [0.5, 2000]
    with pytest.warns(UserWarning, match="velocities are taken as m/s"):
        assert read("depth_ft,vp\n100,5000\n") == [30.48, 5000]
    with pytest.warns(UserWarning, match="If they are in ft/s"):
        read("depth,vp\n100,12000\n")
    assert read("twt (s),vrms\n30,6000\n") == [30, 6000]
    for text, words in [
        ("depth,vp (m/s)\n0,2\n", "Mend their unit"),
        ("depth,vp (knots)\n0,2000\n", "no known unit of velocity"),
        ("depth,vrms\n0,2000\n", "against two-way time"),
    ]:
        with pytest.raises(ValueError, match=words):
            read(text)


def test_functions_that_only_a_cdp_number_tells_apart_are_not_merged(tmp_path):
    (tmp_path / "v.csv").write_text("cdp,time,vrms\n1,0.5,1500\n1,1,2000\n9,0.5,1700\n9,1,2400\n")
    with pytest.raises(ValueError, match="Add a column x"):
        io.read_velocity(tmp_path / "v.csv")


@pytest.mark.parametrize("is_turned", [False, True])
@pytest.mark.parametrize(("name", "attrs"), [("z", {"positive": "up"}), ("elevation", {})])
def test_a_grid_of_elevations_counts_depth_from_its_top(tmp_path, name, attrs, is_turned):
    axes = {name: (name, [200.0, 100, 0], attrs), "x": [0.0, 50]}
    grid = xr.DataArray(np.outer([1500.0, 2000, 2500], [1, 1]), axes, (name, "x"), "velocity")
    (grid.T if is_turned else grid).to_netcdf(tmp_path / "v.nc")
    with pytest.warns(UserWarning, match="from its top, at 200"):
        model = io.read_velocity(tmp_path / "v.nc")
    assert model.kind == "depth"
    assert_close(model.functions[0], [[0, 100, 200], [1500, 2000, 2500]], 1e-12)
