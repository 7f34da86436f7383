"""A file is known by its content, whichever reader it is given to."""

import http.server
import itertools
import threading

import numpy as np
import pytest
import rasterio
import rasterio.shutil

from jaxfield import io

ROWS = "".join(f"{x} {y} 10{{}}\n" for y in (0, 50) for x in (0, 50, 100))
MESH = "2 2 2\n0 0 0\n2*10\n10 10\n2*10\n"
PLACE = rasterio.Affine(50, 0, 5e5, 0, -50, 7e6)
VALUES = np.arange(12, dtype="float32").reshape(3, 4)


def file_of(folder, text, name="a.txt"):
    (folder / name).write_text(text)
    return folder / name


def tiff(path, **tags):
    with rasterio.open(path, "w", "GTiff", 4, 3, 1, "EPSG:32735", PLACE, "float32") as file:
        file.write(VALUES, 1)
        file.update_tags(ns="OVERVIEWS", **tags)
    return path


@pytest.mark.parametrize(
    ("header", "rest"),
    [
        ("6\n", ""),
        ("65 25 50000\n65 25 1\n6\n", ""),
        ("65 25 50000\n65 25 0\n6\n", " 90 0"),
        ("65 25 50000\n65 25\n6\n", " 3.5 1"),
        ("datacomp=xx,zz\n6\n", ""),
    ],
)
def test_a_ubc_file_gives_its_locations_and_not_its_header(tmp_path, header, rest):
    file = file_of(tmp_path, header + ROWS.replace("{}", rest))
    assert np.array(io.read_points(file)).tolist() == [
        [0, 50, 100] * 2,
        [0] * 3 + [50] * 3,
        [10] * 6,
    ]
    if rest != " 3.5 1":
        with pytest.raises(ValueError, match="locations, and no data"):
            io.read_survey(file)


def test_ubc_observations_serve_as_readings_and_as_a_grid(tmp_path):
    file = file_of(tmp_path, "65 25 50000\n65 25\n6\n" + ROWS.replace("{}", " 3.5 1"))
    readings, grid = io.read_readings(file), io.read_grid(file)
    assert (readings.data.tolist(), readings.units) == ([3.5] * 6, "nT")
    assert (grid.values.tolist(), grid.units, grid.upward) == ([[3.5] * 3] * 2, "nT", 10)


@pytest.mark.parametrize(
    ("name", "first", "options", "quantity", "value"),
    [
        ("a.mod", 0.1, {"quantity": "density"}, "density", 100),
        ("a.density.txt", 0.1, {}, "density", 100),
        ("a.sus.1", 0.1, {}, "susceptibility", 0.1),
        ("a.mod", 0.1, None, "susceptibility", 0.1),
        ("a", -0.1, None, "density", 100),
    ],
)
def test_a_ubc_model_of_any_name(tmp_path, recwarn, name, first, options, quantity, value):
    file, mesh = (
        file_of(tmp_path, f"{first}\n" + "0.1\n" * 7, name),
        io.read_mesh(file_of(tmp_path, MESH)),
    )
    model = io.read_model(file, mesh, **options or {})
    assert (model.quantity, model.values[0, 1, 1]) == (quantity, pytest.approx(value))
    assert len(recwarn) == (options is None)
    io.write_model(tmp_path / "b.nc", model)
    assert io.read_model((tmp_path / "b.nc").rename(tmp_path / "b.mod")).quantity == quantity


@pytest.mark.parametrize(
    "reader", [io.read_survey, io.read_readings, io.read_points, io.read_grid, io.read_wells]
)
def test_a_file_of_another_kind_is_named(tmp_path, reader):
    io.write_traces(tmp_path / "a.sgy", io.Traces(np.eye(8), 0.004))
    for file, kind in (
        (file_of(tmp_path, MESH, "a"), "a UBC-GIF mesh"),
        (file_of(tmp_path, "0.1\n" * 8, "b"), "a UBC-GIF model"),
        (file_of(tmp_path, "~Version\n~Well\n~A\n1 2 3 4\n5 6 7 8\n", "c"), "a LAS well log"),
        (tmp_path / "a.sgy", "seismic traces"),
    ):
        with pytest.raises(ValueError, match=kind):
            reader(file)


def test_a_grid_given_for_a_table_is_read_as_a_grid(tmp_path):
    file = file_of(
        tmp_path, "ncols 3\nnrows 2\nxllcenter 500\nyllcenter 0\ncellsize 10\n4 5 6\n1 2 3\n"
    )
    assert io.read_table(file).values[-1].tolist() == [520, 10, 6]
    assert io.read_readings(file).data.tolist() == [1, 2, 3, 4, 5, 6]
    with pytest.raises(ValueError, match="is an ESRI grid"):
        io.read_wells(file)


@pytest.mark.parametrize("driver", ["ZMap", "BT", "HF2", "SIGDEM"])
def test_other_plain_rasters(tmp_path, driver):
    rasterio.shutil.copy(tiff(tmp_path / "a.tif"), tmp_path / f"b.{driver.lower()}", driver=driver)
    grid = io.read_grid(tmp_path / f"b.{driver.lower()}")
    assert grid.values == pytest.approx(VALUES[::-1], abs=0.01)
    assert (grid.easting[0], grid.northing[-1]) == (500_025, 6_999_975)


@pytest.mark.parametrize(
    ("driver", "suffix"), [("DTED", "dt0"), ("USGSDEM", "dem"), ("GTX", "gtx"), ("EHdr", "flt")]
)
def test_tiles_of_heights_in_degrees(tmp_path, driver, suffix):
    if driver == "USGSDEM" and rasterio.env.GDALVersion.runtime().at_least("3.11"):
        pytest.skip("this GDAL reads USGS DEMs, but can no longer write one for the test")
    heights = np.add.outer(np.arange(121), 3 * np.arange(121)).astype("float32")
    place = rasterio.Affine(1 / 120, 0, 28 - 1 / 240, 0, -1 / 120, 26 + 1 / 240)
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 121, 121, 1, "EPSG:4326", place, "float32"
    ) as file:
        file.write(heights, 1)
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / f"b.{suffix}", driver=driver)
    grid = io.read_grid(tmp_path / f"b.{suffix}")
    assert grid.values.tolist() == heights[::-1].tolist()
    assert [grid.longitude[0], grid.latitude[0]] == pytest.approx([28, 25])


def test_a_rotated_geotiff_gives_stations_on_its_plane(tmp_path):
    place = PLACE * rasterio.Affine.rotation(30)
    east, north = place * np.meshgrid(np.arange(20) + 0.5, np.arange(20) + 0.5)
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 20, 20, 1, "EPSG:32735", place, "float64"
    ) as file:
        file.write((east - 5e5) + 2 * (north - 7e6), 1)
    survey = io.read_survey(tmp_path / "a.tif", units="mGal")
    x, y, _ = survey.coordinates
    assert np.median(abs(survey.data - (x - 5e5) - 2 * (y - 7e6))) < 0.5


def test_rasters_that_gdal_does_not_write_for_us(tmp_path):
    grass = "north: 20\nsouth: 0\neast: 530\nwest: 500\nrows: 2\ncols: 3\n4 5 6\n1 2 3\n"
    zmap = "@a, GRID, 2\n8, -99, , 1, 1\n2, 3, 505, 525, 5, 15\n0, 0, 0\n@\n"
    zmap += "".join(f"{top:8.1f}{top - 3:8.1f}\n" for top in (4, 5, 6))
    for text, encoding in itertools.product((grass, zmap), ("utf-8", "utf-16")):
        (tmp_path / "a").write_text(text.replace("\n", "  \n"), encoding)
        grid = io.read_grid(tmp_path / "a")
        assert (grid.values.tolist(), grid.easting.values.tolist()) == (
            [[1, 2, 3], [4, 5, 6]],
            [505, 515, 525],
        )
    np.full((1201, 1201), 7, ">i2").tofile(tmp_path / "S26E028.hgt")
    tile = io.read_grid(tmp_path / "S26E028.hgt")
    assert [tile.longitude[0], tile.latitude[0], tile[5, 5]] == pytest.approx([28, -26, 7])


@pytest.mark.parametrize(
    ("driver", "header", "values"), [("ERS", "b.ers", "b"), ("ENVI", "b.hdr", "b.dat")]
)
def test_bare_values_that_are_cut_short_or_missing(tmp_path, driver, header, values):
    target = tmp_path / (header if driver == "ERS" else values)
    rasterio.shutil.copy(tiff(tmp_path / "a.tif"), target, driver=driver)
    (tmp_path / values).write_bytes((tmp_path / values).read_bytes()[:-4])
    with pytest.raises(ValueError, match="cut short"):
        io.read_grid(tmp_path / header)
    (tmp_path / values).unlink()
    with pytest.raises(ValueError, match="is not beside it"):
        io.read_grid(tmp_path / header)


def test_a_rotated_er_mapper_grid_is_not_read_as_north_up(tmp_path):
    rasterio.shutil.copy(tiff(tmp_path / "a.tif"), header := tmp_path / "b.ers", driver="ERS")
    header.write_text(header.read_text().replace("0:0:0.0", "30:0:0.0"))
    with pytest.raises(ValueError, match="rotated"):
        io.read_grid(header)


@pytest.fixture
def listener():
    """A server of our own on this machine, and the requests that reach it."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"/vsicurl/http://127.0.0.1:{server.server_port}/a.tif", requests
        server.shutdown()


def test_no_file_sends_gdal_to_the_network(tmp_path, listener):
    address, requests = listener
    vrt = (
        '<VRTDataset rasterXSize="4" rasterYSize="3"><Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2'
        '</MDI></Metadata><VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>'
        f"{address}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    with pytest.raises(ValueError, match="is not followed"):
        io.read_grid(file_of(tmp_path, vrt, "a.tif"))
    file_of(tmp_path, vrt, "b.tif.msk")
    for file in (tiff(tmp_path / "b.tif"), tiff(tmp_path / "c.tif", OVERVIEW_FILE=address)):
        assert io.read_grid(file).values.tolist() == VALUES[::-1].tolist()
    header = (
        f'DatasetHeader Begin\nDataSetType = Translated\nDataFile = "{address}"\nDatasetHeader End'
    )
    with pytest.raises(ValueError, match="only points at"):
        io.read_grid(file_of(tmp_path, header, "d.ers"))
    assert requests == []
