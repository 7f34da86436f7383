import json

import numpy as np
import pytest
import xarray as xr

import jaxfield as jf
from jaxfield import forward as f

AXIS = np.arange(-20, 20) * 80.0
EAST, NORTH = np.meshgrid(AXIS, AXIS)
BOX, MAIN = [-150, 150, -250, 250, -500, -200], (-10, 20)


def survey(*bodies):
    b = sum(
        f.prism_magnetic((EAST, NORTH, 0.0), np.array(box, float), f.magnetic_vector(1, *angles))
        for box, angles in bodies
    )
    grid = np.array(f.total_field_anomaly(b, *MAIN))
    return grid + 0.01 * np.ptp(grid) * np.random.default_rng(0).normal(size=grid.shape)


def test_the_command_finds_a_reversed_body_at_a_low_latitude_from_true_north(command, tmp_path):
    values = survey((BOX, (35, -150))) + 300 + 0.01 * EAST
    values[8:13, 22:27] = np.nan
    axes = {"northing": 7775e3 + AXIS, "easting": 702e3 + AXIS}
    grid = xr.DataArray(values, axes, name="tfa", attrs={"crs": "EPSG:32633", "units": "nT"})
    jf.io.write_grid(tmp_path / "mag.nc", grid)
    turn = jf.fields.grid_declination(grid, 0)
    angles = f"--inclination {MAIN[0]} --declination {MAIN[1] - turn}"
    command(f"transform --pole {angles} --magnetization direction", "mag.nc")
    found = json.loads((tmp_path / "out" / "summary.json").read_text())["magnetization"]
    assert found["determined"]
    assert [found["inclination"], found["declination"]] == pytest.approx([35, -150 - turn], abs=3)


@pytest.mark.parametrize(
    "bodies",
    [
        [([-50, 50, -1e5, 1e5, -900, -150], (40, 60))],
        [
            ([-900, -500, -500, -100, -500, -150], (-30, 60)),
            ([400, 800, 200, 600, -500, -150], (30, -120)),
        ],
        [],
    ],
    ids=["dyke", "two directions", "noise"],
)
def test_it_warns_where_the_data_cannot_tell(bodies, rng):
    grid = survey(*bodies) if bodies else rng.normal(size=EAST.shape)
    with pytest.warns(UserWarning, match="not determined") as said:
        found = jf.fields.estimate_magnetization(grid, 80, *MAIN)
    assert not found.determined
    assert (
        [each.code for each in found.findings] == [said[0].message.finding.code] == ["undetermined"]
    )


@pytest.mark.parametrize(
    ("grid", "words"), [(AXIS, "profile"), (EAST[:9], "16 × 16"), (EAST + 5e4, "a plane")]
)
def test_bad_grids_are_refused(grid, words):
    with pytest.raises(ValueError, match=words):
        jf.fields.estimate_magnetization(grid, 80, *MAIN)
