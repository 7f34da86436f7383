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
def test_one_earth_in_five_spellings(tmp_path, text, kind):
    (tmp_path / "v.txt").write_text(text)
    model = io.read_velocity(tmp_path / "v.txt", kind=kind)
    assert_close(model.in_depth([0], 100, 4), STEP, 1e-9)
    assert_close(model.rms([0], 0.2, 3), [2000, 2000, 6.5e6**0.5], 1e-9)
    assert model.depth_at(0.4) == pytest.approx(500)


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
