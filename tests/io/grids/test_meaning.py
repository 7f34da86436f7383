"""A grid's unit of length, its sidecars, its longitudes and its blanks."""

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from rasterio.warp import reproject
from scipy import ndimage

from jaxfield import fields, io

SURVEY_FOOT = 1200 / 3937
X, Y = 6e6 + 100.0 * np.arange(5), 2.1e6 + 100.0 * np.arange(4)
ESRI = "ncols 2\nnrows 2\nxllcenter {}\nyllcenter {}\ncellsize {}\n1 2\n3 4\n".format


def saved(folder, values, **attrs):
    axes = {"y": 1000.0 * np.arange(len(values)), "x": 1000.0 * np.arange(len(values[0]))}
    xr.DataArray(values, axes, name="z", attrs=attrs).to_netcdf(folder / "a.nc")
    return folder / "a.nc"


def test_cells_in_the_feet_of_a_crs_wherever_that_is_kept(tmp_path):
    crs = pyproj.CRS(2227)
    mapped, (east, north) = {"spatial_ref": ((), 0, crs.to_cf())}, crs.cs_to_cf()
    rows = "".join(f"{x},{y},1\n" for x in X for y in Y)
    (tmp_path / "a.csv").write_text(f"easting,northing,mag\n{rows}")
    grids = [
        io.read_grid(tmp_path / "a.csv", crs="EPSG:2227"),
        io.read_grid(tmp_path / "a.csv", length_unit="ftUS"),
    ]
    for axes in (
        {"northing": Y, "easting": X},
        {"y": Y, "x": X},
        {"y": ("y", Y, north), "x": ("x", X, east)},
    ):
        grids.append(xr.DataArray(np.ones((4, 5)), axes | mapped, list(axes), "mag"))
        grids[-1].to_netcdf(tmp_path / "a.nc")
        grids += [io.read_grid(tmp_path / "a.nc"), io.read_grid(tmp_path / "a.nc", crs="local")]
    for grid in grids:
        assert fields.grid_spacing(grid) == pytest.approx((100 * SURVEY_FOOT,) * 2, 1e-9)


def test_each_axis_has_its_own_unit_and_an_unknown_one_is_refused(tmp_path):
    axes = {"y": ("y", Y / 1000, {"units": "km"}), "x": ("x", X, {"units": "m"})}
    xr.DataArray(np.ones((4, 5)), axes, ("y", "x")).to_netcdf(tmp_path / "a.nc")
    assert fields.grid_spacing(io.read_grid(tmp_path / "a.nc")) == pytest.approx((100, 100))
    axes = {name: (name, line, {"units": "leagues"}) for name, line in (("y", Y), ("x", X))}
    xr.DataArray(np.ones((4, 5)), axes, ("y", "x"), "gravity").to_netcdf(tmp_path / "a.nc")
    with pytest.raises(ValueError, match=r"'leagues'.*length_unit"):
        io.read_survey(tmp_path / "a.nc")


@pytest.mark.parametrize(
    ("prj", "first", "code", "place"),
    [
        (
            "Projection STATEPLANE\nFipszone 403\nDatum NAD83\nUnits FEET\nParameters",
            (6e6, 2.1e6, 9),
            2227,
            None,
        ),
        (
            "Projection UTM\nZone -35\nDatum WGS84\nUnits METERS\nYshift 0.0",
            (5e5, 7e6, 9),
            32735,
            None,
        ),
        (
            "Projection UTM\nZone 13\nDatum NAD83\nUnits KILOMETERS",
            (500, 4000, 9),
            26913,
            (5e5, 4e6),
        ),
        ("Projection GEOGRAPHIC\nDatum WGS84\nUnits DS", (-379800, 144000, 3), 4326, (-105.5, 40)),
        ("+proj=utm +zone=35 +south +datum=WGS84", (5e5, 7e6, 9), 32735, None),
    ],
)
def test_a_prj_of_any_vintage(tmp_path, prj, first, code, place):
    (tmp_path / "a.asc").write_text(ESRI(*first))
    (tmp_path / "a.prj").write_text(prj)
    survey = io.read_survey(tmp_path / "a.asc", units="mGal")
    found = pyproj.Transformer.from_crs(survey.crs, code, always_xy=True).transform(
        *(part[0] for part in survey.coordinates[:2])
    )
    assert found == pytest.approx(place or first[:2], rel=1e-8)


def test_a_prj_without_a_map_still_gives_units_and_a_wrong_one_is_named(tmp_path):
    (tmp_path / "a.asc").write_text(ESRI(0, 0, 100))
    for prj in (
        'LOCAL_CS["Mine",UNIT["Foot_US",0.3048006096012192]]',
        "Projection UNKNOWN\nUnits FEET\nZunits FEET",
    ):
        (tmp_path / "a.prj").write_text(prj)
        assert fields.grid_spacing(io.read_grid(tmp_path / "a.asc"))[0] == pytest.approx(
            100 * SURVEY_FOOT
        )
    east, _, height = io.read_points(tmp_path / "a.asc")
    assert (east[1], height[0]) == pytest.approx((100 * SURVEY_FOOT, 3 * SURVEY_FOOT))
    (tmp_path / "a.prj").write_text("Our mine's grid")
    with pytest.raises(ValueError, match=r"a\.prj names no known CRS.*--crs"):
        io.read_grid(tmp_path / "a.asc")
    assert io.read_grid(tmp_path / "a.asc", crs="local").easting.units == "m"


@pytest.mark.parametrize("first", [0, -180])
@pytest.mark.parametrize(
    ("box", "west"),
    [((-2, 2), -2), ((178, -178), 178), ((178, 182), 178), ((350, 354), 350), ((-12, -8), -12)],
)
def test_a_region_crosses_any_seam(first, box, west):
    lon = first + np.arange(3601) / 10
    world = xr.DataArray(np.sin(np.radians(lon)) * np.ones((3, 1)), {"lat": [4, 5, 6], "lon": lon})
    part = io.cut_grid(world, (*box, 4, 5))
    assert part.lon.values == pytest.approx(west + np.arange(41) / 10)
    assert part.values == pytest.approx(np.sin(np.radians(part.lon.values)) * np.ones((2, 1)))
    assert fields.nearest_nodes(part, ([west + 361, west - 359], [4, 5]))[0][1].tolist() == [10, 10]


@pytest.mark.parametrize(
    ("count", "mark"),
    [
        (5, {"valid_range": [-30000, 30000]}),
        (5, {}),
        (3, {"valid_max": 250}),
        (3, {"valid_max": np.float32(25)}),
    ],
)
def test_cf_marks_blanks_by_a_range_and_by_the_default_fill(tmp_path, count, mark):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name, line in (("x", X), ("y", Y)):
            file.createDimension(name, len(line))
            file.createVariable(name, "f8", name)[:] = line
        packed = file.createVariable("mag", "i2", ("y", "x"))
        packed[:3] = 100 * np.arange(5) * np.ones((3, 1))
        packed.setncatts(
            {
                "scale_factor": 0.1,
                **{
                    k: v if np.ndim(v) == 0 and isinstance(v, np.floating) else np.int16(v)
                    for k, v in mark.items()
                },
            }
        )
    expected = np.full((4, 5), np.nan)
    expected[:3, :count] = 10 * np.arange(count)
    np.testing.assert_allclose(io.read_grid(tmp_path / "a.nc"), expected)


@pytest.mark.parametrize("dummy", [-99999, -32768, -999, 999999, 32767, -1e20])
@pytest.mark.parametrize("order", [0, 1])
def test_a_dummy_is_blanked_with_what_a_resampling_has_smeared(tmp_path, rng, dummy, order):
    clean = rng.normal(0, 5, (30, 30))
    marked = clean.copy()
    marked[:8, :12] = dummy
    field, read = (
        ndimage.shift(values, (0.4, 0.3), order=order, mode="nearest") for values in (clean, marked)
    )
    with pytest.warns(UserWarning, match="for a blank") as said:
        grid = io.read_grid(saved(tmp_path, read))
    np.testing.assert_array_equal(grid, np.where(read == field, field, np.nan))
    assert ("smeared" in str(said[0].message), len(said)) == (order == 1, 1)


@pytest.mark.parametrize("patch", [np.s_[3, 4], np.s_[:9], np.s_[:14], np.s_[:24], np.s_[:6, :15]])
def test_values_far_from_the_rest_are_kept_but_not_in_silence(tmp_path, rng, patch):
    values = rng.normal(0, 50, (30, 30))
    values[patch] = -54321
    with pytest.warns(UserWarning, match="far beyond the rest"):
        assert io.read_grid(saved(tmp_path, values)).min() == -54321
    assert io.read_grid(tmp_path / "a.nc", valid=(-999, 999)).isnull().sum() == values[patch].size
    table = {"x": np.arange(900) % 30, "y": np.arange(900) // 30, "z": 0, "gravity": values.ravel()}
    io.write_table(tmp_path / "a.csv", table)
    with pytest.warns(UserWarning, match=r"far beyond the rest.*--valid"):
        io.read_survey(tmp_path / "a.csv")
    assert (
        len(io.read_survey(tmp_path / "a.csv", valid=(-999, 999)).data) == 900 - values[patch].size
    )


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_sharp_anomaly_is_no_fault_even_beside_a_dummy(tmp_path, rng):
    east, north = np.meshgrid(np.arange(-30, 30), np.arange(-30, 30))
    low = (-999 * 27 / (east**2 + north**2 + 9) ** 1.5).round(1) + rng.normal(0, 0.1, (60, 60)) * (
        east != 0
    )
    assert io.read_grid(saved(tmp_path, low)).min() == -999
    low[:, :28] = -99999
    with pytest.warns(UserWarning, match="Took -99999"):
        assert io.read_grid(saved(tmp_path, low)).isnull().sum() == 60 * 28


def test_a_tables_undeclared_dummies_are_left_out(tmp_path, rng):
    table = {
        "x": np.arange(30),
        "y": np.arange(30) % 5,
        "z": 100 + rng.normal(size=30),
        "gravity": rng.normal(size=30),
    }
    table["z"][2], table["gravity"][7] = -32768, 9999
    io.write_table(tmp_path / "a.csv", table)
    with pytest.warns(UserWarning, match="for a blank"):
        assert set(range(2, 32)) - set(io.read_survey(tmp_path / "a.csv").lines) == {4, 9}


def test_a_world_file_places_a_plain_tiff(tmp_path):
    with (
        pytest.warns(rasterio.errors.NotGeoreferencedWarning),
        rasterio.open(tmp_path / "a.tif", "w", "GTiff", 5, 4, 1, dtype="float32") as file,
    ):
        file.write(np.ones((1, 4, 5), "float32"))
    (tmp_path / "a.tfw").write_text(f"100\n0\n0\n-100\n{X[0]}\n{Y[-1]}\n")
    (tmp_path / "a.prj").write_text(pyproj.CRS(2227).to_wkt("WKT1_ESRI"))
    grid = io.read_grid(tmp_path / "a.tif")
    assert (grid.easting.values.tolist(), grid.easting.units) == (X.tolist(), "US_survey_foot")


def test_cubic_resampling_leaves_no_dummy_exact_and_rings(tmp_path, rng):
    marked = rng.normal(0, 50, (20, 20))
    marked[:4, :6] = -99999
    with pytest.warns(UserWarning, match=r"Took -99999.*smeared"):
        grid = io.read_grid(saved(tmp_path, ndimage.zoom(marked, 5.15)))
    assert abs(grid).max() < 1000  # a hundredth of the dummy
    assert grid[50:].notnull().all()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("noise", [0, 0.001, 0.02])
@pytest.mark.parametrize("count", [20, 150])
def test_a_dipole_two_cells_deep_is_no_fault(tmp_path, rng, noise, count):
    east, north = np.meshgrid(*[np.arange(count) - count / 2.1] * 2)
    distance = np.sqrt(east**2 + north**2 + 4)
    field = 800 * (3 * (0.8 * north - 1.2) ** 2 / distance**5 - 1 / distance**3)
    field += noise * field.max() * rng.normal(size=field.shape)
    assert io.read_grid(saved(tmp_path, field)).notnull().all()


def test_real_spikes_are_named_and_a_real_ore_is_not(public_data):
    with pytest.warns(UserWarning, match="far beyond the rest"):
        io.read_grid(public_data / "potential/mississippi-magnetic-geotiff/mag_aligned.tif")
    assert io.read_survey(public_data / "potential/ubc-raglan/obs.mag").notes == (
        "Main field: 60,000 nT, inclination 83°, declination -32°.",
    )


def test_what_another_program_changes_in_our_file_counts_before_our_tags(tmp_path):
    attrs = {"units": "mGal", "crs": "EPSG:26943"}
    grid = xr.DataArray(np.eye(4, 5), {"northing": Y / 3, "easting": X / 3}, name="g", attrs=attrs)
    for name in ("a.nc", "a.tif"):
        io.write_grid(tmp_path / name, grid)
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
        file["g"].units = "uGal"
    with rasterio.open(tmp_path / "a.tif", "r+") as file:
        file.crs = "EPSG:2227"
    assert io.read_grid(tmp_path / "a.nc").units == "uGal"
    assert io.read_grid(tmp_path / "a.tif").easting.units == "US_survey_foot"


def test_a_gradient_is_found_among_a_table_of_nodes(tmp_path):
    rows = "".join(f"{x},{y},1,80\n" for x in X for y in Y)
    (tmp_path / "a.csv").write_text(f"x,y,gzz (mGal/km),z\n{rows}")
    for variable in (None, "Gzz"):
        grid = io.read_grid(tmp_path / "a.csv", variable=variable)
        assert (io.meaning_of(grid).quantity, grid.max(), grid.upward) == ("g_zz", 10, 80)


def plain_grid(path, values):
    axes = {
        "northing": 7e6 + 50 * np.arange(len(values)),
        "easting": 5e5 + 50 * np.arange(len(values)),
    }
    xr.DataArray(values, axes, name="bouguer", attrs={"units": "mGal"}).to_netcdf(path)
    return path


@pytest.mark.parametrize("columns", [4, 16, 23, 30])
def test_zeros_that_fill_a_part_of_a_grid_are_named(tmp_path, rng, columns):
    field, is_filled = rng.normal(0, 5, (40, 40)), np.arange(40) < columns
    with pytest.warns(UserWarning, match=f"{40 * columns:,} node.* far beyond"):
        io.read_grid(plain_grid(tmp_path / "a.nc", np.where(is_filled, 0, field - 180)))
    with pytest.warns(UserWarning, match="of the values are exactly 0"):
        io.read_survey(plain_grid(tmp_path / "b.nc", np.where(is_filled, 0, field)))
    rounded = io.read_survey(plain_grid(tmp_path / "c.nc", field.round()))
    assert not any("Warning" in note for note in rounded.notes)


@pytest.mark.parametrize(
    ("dummy", "order"), [(-99999, 1), (-99999, 3), (-1e20, 1), (-1e20, 3), (-1e32, 3)]
)
def test_the_smear_of_a_declared_dummy_is_blanked_too(tmp_path, rng, dummy, order):
    field = np.where(np.add.outer(*2 * [np.arange(30)]) < 15, dummy, rng.normal(0, 5, (30, 30)))
    resampled = np.zeros((50, 50))
    places = {"src_transform": rasterio.Affine(5, 0, 0, 0, -5, 150), "src_crs": "EPSG:32754"}
    places |= {"dst_transform": rasterio.Affine(3, 0, 0, 0, -3, 150), "dst_crs": "EPSG:32754"}
    reproject(field, resampled, resampling=1 if order == 1 else 2, **places)
    resampled[np.isclose(resampled, dummy)] = np.nan
    with pytest.warns(UserWarning, match="smeared a dummy"):
        grid = io.read_grid(plain_grid(tmp_path / "a.nc", resampled))
    assert abs(grid).max() < 60
    assert grid.notnull().mean() > 0.75


def test_the_indices_of_a_palette_are_no_values(tmp_path):
    layout = {"width": 3, "height": 3, "count": 1, "dtype": "uint8", "photometric": "palette"}
    place = rasterio.Affine(100, 0, 5e5, 0, -100, 7e6)
    with rasterio.open(tmp_path / "tmi.tif", "w", "GTiff", transform=place, **layout) as file:
        file.write(np.eye(3, dtype="u1"), 1)
        file.write_colormap(1, {0: (0, 0, 255), 1: (255, 0, 0)})
    with pytest.raises(ValueError, match="a picture"):
        io.read_grid(tmp_path / "tmi.tif")


def test_er_mapper_just_south_of_the_equator(tmp_path):
    np.eye(3, dtype=">f4").tofile(tmp_path / "tmi")
    (tmp_path / "tmi.ers").write_text(
        """DatasetHeader Begin
        DataSetType = ERStorage
        DataType = Raster
        ByteOrder = MSBFirst
        CoordinateSpace Begin
        Datum = "WGS84"
        Projection = "GEODETIC"
        CoordinateType = LL
        CoordinateSpace End
        RasterInfo Begin
        CellType = IEEE4ByteReal
        CellInfo Begin
        Xdimension = 0.01
        Ydimension = 0.01
        CellInfo End
        NrOfLines = 3
        NrOfCellsPerLine = 3
        RegistrationCoord Begin
        Longitude = -0:15:0.0
        Latitude = -0:30:0.0
        RegistrationCoord End
        NrOfBands = 1
        RasterInfo End
        DatasetHeader End
        """
    )
    grid = io.read_grid(tmp_path / "tmi.ers")
    assert [float(grid.longitude[0]), float(grid.latitude[-1])] == pytest.approx([-0.245, -0.505])
