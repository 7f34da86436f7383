import gzip
import struct

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from helpers import assert_close
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from jaxfield import io

FORMATS = {
    "netcdf": "nc",
    "geotiff": "tif",
    "esri": "asc",
    "surfer": "grd",
    "surfer7": "grd",
    "csv": "csv",
}
VALUES = np.array([[1.5, 2, 3], [4, np.nan, -6.25]])
ESRI = "ncols 3\nnrows 2\nxllcorner 995\nyllcorner 1995\ncellsize 10\n"
ESRI += "NODATA_value -1\n4 -1 -6.25\n1.5 2 3\n"
SURFER = "DSAA\n3 2\n1000 1020\n2000 2010\n-6.25 4\n1.5 2 3\n\n4 1.70141e+038 -6.25\n"
GXF = "#POINTS\n3\n#ROWS\n2\n#XORIGIN\n1000\n#YORIGIN\n2000\n"
GXF += "#PTSEPARATION\n10\n#RWSEPARATION\n10\n#DUMMY\n-1\n#GRID\n1.5 2 3\n4 -1 -6.25\n"
TABLE = "x y z\n1000 2010 4\n1020 2010 -6.25\n1000 2000 1.5\n1010 2000 2\n1020 2000 3\n"


def read(folder, content, **options):
    (folder / "grid").write_bytes(content.encode() if isinstance(content, str) else content)
    return io.read_grid(folder / "grid", **options)


def assert_sample(grid):
    np.testing.assert_array_equal(grid, VALUES)
    assert (grid.easting.values.tolist(), grid.northing.values.tolist()) == (
        [1000, 1010, 1020],
        [2000, 2010],
    )


@pytest.mark.parametrize("kind", FORMATS)
@given(
    values=arrays(float, (3, 4), elements=st.floats(-5e3, 1e20) | st.just(np.nan)).filter(
        lambda v: np.isfinite(v).any()
    ),
    crs=st.sampled_from([None, "EPSG:32735", "EPSG:4326"]),
    registration=st.sampled_from(["pixel", "gridline"]),
)
def test_what_is_written_comes_back(tmp_path_factory, kind, values, crs, registration):
    axes = {"northing": 7e6 - 30 * np.arange(3), "easting": 5e5 + 12.5 * np.arange(4)}
    if crs == "EPSG:4326":
        axes = {"latitude": -25 - np.arange(3) / 120, "longitude": 28 + np.arange(4) / 60}
    attrs = {"units": "nT", "registration": registration} | ({"crs": crs} if crs else {})
    grid = xr.DataArray(values, axes, name="поле", attrs=attrs)
    file = tmp_path_factory.mktemp("grid") / f"a.{FORMATS[kind]}"
    io.write_grid(file, grid, format=kind)
    back = io.read_grid(file)
    xr.testing.assert_allclose(back.reset_coords(drop=True), grid[::-1], rtol=1e-12, atol=1e-100)
    assert (back.name, {key: back.attrs.get(key) for key in ("crs", *attrs)}) == (
        "поле",
        {"crs": None} | attrs,
    )


@pytest.mark.parametrize("kind", ["netcdf", "geotiff", "esri", "surfer"])
def test_gdal_reads_what_we_write_and_nothing_is_overwritten(tmp_path, kind):
    file, grid = tmp_path / f"a.{FORMATS[kind]}", read(tmp_path, ESRI, crs="EPSG:32735")
    io.write_grid(file, grid)
    with rasterio.open(file) as theirs:
        np.testing.assert_array_equal(theirs.read(1, masked=True).filled(np.nan), VALUES[::-1])
        assert (theirs.xy(0, 0), theirs.crs.to_epsg()) == ((1000, 2010), 32735)
    with pytest.raises(FileExistsError):
        io.write_grid(file, grid + 1)
    assert_sample(io.read_grid(file))


@pytest.mark.parametrize("text", [ESRI, SURFER, GXF, TABLE], ids=["esri", "surfer", "gxf", "table"])
def test_text_grids_however_they_were_saved(tmp_path, text):
    windows = text.replace("\n", "\r\n")
    for content in (
        text,
        windows.encode("utf-16"),
        text.swapcase().encode("utf-8-sig"),
        gzip.compress(text.encode()),
        text.replace(".", ",").replace(" ", "\t"),
        text.replace("-6.25", "-0.625D+01"),
    ):
        assert_sample(read(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ESRI[:-3], "5 values where its header promises 6"),
        (ESRI.replace("ncols 3", "ncols 2000000000"), "promises 4,000,000,000"),
        (ESRI.replace("cellsize 10\n", ""), "lacks cellsize"),
        (SURFER.replace(" 2 3", " x 3"), "'x' where a number"),
        (SURFER[:12], "ends within its header"),
        (GXF.replace("#GRID", ""), "no #GRID"),
        (TABLE + "1003.3 2007 1\n", "regular grid"),
        (TABLE + "1000 2000 9\n", "occur twice"),
        (
            struct.pack("<5i7d", 4, 2, 50, 50, 1, 1, 1, 0, 0, 0, 0, 1).ljust(600, b"\0"),
            "88 of 10,000",
        ),
        (b"\x89PNG\0\0\0\0" * 9, "no grid in a known format"),
    ],
    ids=range(10),
)
def test_a_damaged_grid_is_named(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"grid: .*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize("kind", ["netcdf", "netcdf3", "geotiff", "surfer7"])
def test_a_binary_grid_that_is_cut_short_is_refused(tmp_path, rng, kind):
    grid = xr.DataArray(rng.normal(size=(60, 60)), {"northing": range(60), "easting": range(60)})
    if kind == "netcdf3":
        grid.to_netcdf(tmp_path / "whole", format="NETCDF3_CLASSIC")
    else:
        io.write_grid(tmp_path / "whole", grid, format=kind)
    with pytest.raises(ValueError, match="cut short"):
        read(tmp_path, (tmp_path / "whole").read_bytes()[:-9000])


@pytest.mark.parametrize(
    ("sense", "stored"),
    [
        (-1, VALUES.T), (-2, VALUES[::-1]), (2, VALUES[::-1].T), (3, VALUES[::-1, ::-1]),
        (-3, VALUES[::-1, ::-1].T), (-4, VALUES[:, ::-1]), (4, VALUES[:, ::-1].T),
    ],
    ids=range(7),
)  # fmt: skip
def test_gxf_senses_and_scale(tmp_path, sense, stored):
    header = (
        GXF[GXF.index("#XOR") : GXF.index("#GRID")] + f'#SENSE\n{sense}\n#TRANSFORM\n0.25,1,"nT"\n'
    )
    body = " ".join(map(str, np.nan_to_num(4 * (stored.ravel() - 1), nan=-1)))
    grid = read(
        tmp_path, f"#POINTS\n{stored.shape[1]}\n#ROWS\n{len(stored)}\n{header}#GRID\n{body}"
    )
    assert_sample(grid)
    assert grid.units == "nT"


def test_compressed_gxf_and_a_projection_without_a_code_agree_with_gdal(tmp_path):
    projection = '#MAP_PROJECTION\n"Mine"\n"WGS 84",6378137,0.0818191908426,0\n'
    projection += '"Transverse Mercator",0,27.5,1,0,0\n'
    header = f"#POINTS\n5\n#ROWS\n2\n#PTSEPARATION\n50\n#RWSEPARATION\n50\n{projection}"
    header += "#TRANSFORM\n0.5 -3\n#GTYPE\n2\n"
    (tmp_path / "a.gxf").write_text(header + "#GRID\n&+\"\"%('a!!\n%%%&%'(%~~\n")
    grid = io.read_grid(tmp_path / "a.gxf")
    with rasterio.open(tmp_path / "a.gxf") as theirs:
        np.testing.assert_array_equal(grid[::-1].fillna(-1e12).astype(np.float32), theirs.read(1))
    assert pyproj.CRS(grid.attrs["crs"]).to_cf()["longitude_of_central_meridian"] == 27.5


def test_gmts_layouts(tmp_path):
    old = {
        "x_range": [995, 1025],
        "y_range": [1995, 2015],
        "spacing": [10, 10],
        "dimension": [3, 2],
    }
    z = ("xysize", VALUES[::-1].ravel(), {"node_offset": 1})
    xr.Dataset({name: ("side", pair) for name, pair in old.items()} | {"z": z}).to_netcdf(
        tmp_path / "old"
    )
    named = ("x_utm", "y_utm"), VALUES.T, {"long_name": "anomaly [mGal]"}
    axes = {"x_utm": [1000, 1010, 1020], "y_utm": [2000, 2010]}
    xr.Dataset({"z": named, "other": named}, axes, {"node_offset": 1}).to_netcdf(tmp_path / "new")
    with pytest.raises(ValueError, match=r"Choose one of \['z', 'other'\]"):
        io.read_grid(tmp_path / "new")
    for grid in (io.read_grid(tmp_path / "old"), io.read_grid(tmp_path / "new", variable="z")):
        assert_sample(grid)
        assert grid.registration == "pixel"
    assert grid.units == "mGal"


def test_an_undeclared_dummy_and_an_uneven_profile_are_said(tmp_path):
    with pytest.warns(UserWarning, match="Took -99999"):
        assert_sample(read(tmp_path, SURFER.replace("1.70141e+038", "-99999")))
    with pytest.warns(UserWarning, match="Resampled them 10 m"):
        profile = read(
            tmp_path, "x,gravity_ugal\n0,0\n10,10\n23,23\n30,30\n40,40\n90,90\n100,100\n"
        )
    assert_close(np.nan_to_num(profile[[2, 6]], nan=-1), [0.02, -1], 1e-12)


def test_projection_keeps_the_values_at_their_places(tmp_path):
    def field(longitude, latitude):
        return np.sin(longitude) * np.cos(latitude / 2)

    axes = {"lat": np.linspace(50, 56, 49), "lon": np.linspace(350, 355, 41)}
    grid = xr.DataArray(field(*np.meshgrid(axes["lon"], axes["lat"])), axes)
    flat = io.project_grid(grid)
    assert flat.attrs["crs"] == "EPSG:32629"
    places = pyproj.Proj("EPSG:32629")(*np.meshgrid(flat.easting, flat.northing), inverse=True)
    assert np.nanmedian(abs(flat - field(places[0] + 360, places[1]))) < 1e-5
    assert 0.8 < flat.notnull().mean() < 1
    with pytest.warns(UserWarning, match="distorts distances"):
        read(tmp_path, ESRI.replace("1995", "6000000"), crs="EPSG:3857")


def test_a_grid_as_a_survey(tmp_path):
    io.write_grid(tmp_path / "a.tif", read(tmp_path, ESRI).assign_attrs(units="uGal"))
    survey = io.read_survey(tmp_path / "a.tif", columns={"height": 80})
    assert (survey.kind, survey.coordinates[2][0]) == ("gravity", 80)
    assert_close(survey.data, VALUES[np.isfinite(VALUES)] / 1000, 1e-12)


@pytest.mark.parametrize(
    "name", ["byte", "short", "long", "float", "double", "compress", "order", "rotate"]
)
def test_geosofts_variants(public_data, name):
    folder = public_data / "potential/geosoft-grd"
    grid, expected = (
        io.read_grid(folder / f"om_{name}.grd"),
        io.read_grid(folder / "om_expected.nc"),
    )
    np.testing.assert_allclose(grid, expected, atol={"byte": 0.11, "short": 1e-3}.get(name, 1e-5))
    corner = 1 - 24j + (49 + 48j) * np.exp(-1j * np.radians(30 * (name == "rotate")))
    assert complex(grid[-1, -1].easting + 1j * grid[-1, -1].northing) == pytest.approx(corner)
    if name == "rotate":
        turned = io.project_grid(grid, spacing=0.25)
        node = grid[np.unravel_index(np.nanargmax(grid.values), grid.shape)]
        assert turned.sel(
            method="nearest", easting=node.easting.item(), northing=node.northing.item()
        ) == pytest.approx(node.item(), rel=0.05)


@pytest.mark.filterwarnings("ignore:The grid has no CRS")
@pytest.mark.parametrize("pattern", ["blanca*/*", "missi*/*", "colorado*/*", "surfer/*"])
def test_public_grids_agree_with_gdal(public_data, pattern):
    files = list((public_data / "potential").glob(pattern))
    assert files
    for file in files:
        grid = io.read_grid(file)
        with rasterio.open(file) as theirs:
            np.testing.assert_allclose(
                grid[::-1], theirs.read(1, masked=True).astype(float).filled(np.nan), 1e-6
            )
            assert [grid[-1, 0][dim].item() for dim in grid.dims[::-1]] == pytest.approx(
                theirs.xy(0, 0)
            )
        assert (grid.dims[0] == "latitude") == ("colorado" in pattern)


def test_icgem_and_compressed_netcdf(public_data):
    file = public_data / "potential/icgem-gdf/icgem-sample-with-height.gdf"
    grid = io.read_grid(file)
    assert (grid.units, grid.sel(latitude=28, longitude=156)) == ("mGal", 3)
    assert io.read_grid(file, variable="h_over_geoid").sel(latitude=26, longitude=150) == 176
    earth = io.read_grid(public_data / "potential/earth-halfdeg/gravity-earth-0.5deg.nc.xz")
    assert (earth.name, earth.shape) == ("gravity", (361, 721))


@pytest.mark.parametrize("suffix", ["csv", "nc"])
def test_other_units_and_a_profiles_place_survive(tmp_path, suffix):
    grid = read(tmp_path, ESRI).assign_attrs(units="uGal")
    for axis in grid.dims:
        grid[axis].attrs["units"] = "km"
    io.write_grid(tmp_path / f"a.{suffix}", grid)
    for crs in (None, "local", "EPSG:32735"):
        back = io.read_grid(tmp_path / f"a.{suffix}", crs=crs)
        assert_sample(back)
        assert (back.units, back.easting.units) == ("uGal", "km")
    profile = read(
        tmp_path, "easting northing tmi\n" + "".join(f"50 {y}0 {y}\n" for y in range(3, 9))
    )
    io.write_grid(tmp_path / f"b.{suffix}", profile)
    for line in (profile, io.read_grid(tmp_path / f"b.{suffix}")):
        assert (line.azimuth, line.origin) == (0, "easting 50, northing 30")
