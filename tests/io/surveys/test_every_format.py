"""One known survey, written by other means than ours in every format, unit and CRS."""

import gzip
import itertools
import struct
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rasterio.shutil
import xarray as xr

from jaxfield import io

FOOT, SURVEY_FOOT, HEIGHT = 0.3048, 1200 / 3937, 457.2
EARTH = pyproj.Geod(ellps="WGS84")
MGAL = np.add.outer(np.sin(np.arange(5) / 2), np.cos(np.arange(6) / 3)).round(3) + 0.5
MGAL[3, 1] = np.nan


@dataclass(frozen=True)
class Map:
    crs: str
    first: tuple[float, float]  # in the CRS's unit, like the step
    step: float
    axis: tuple[str, float] | None = None  # another unit of the file's, and its size in the CRS's

    @property
    def lines(self):
        return [at + self.step * np.arange(n) for at, n in zip(self.first, (6, 5), strict=True)]

    @property
    def stored(self):
        return [line / (self.axis[1] if self.axis else 1) for line in self.lines]

    @property
    def in_degrees(self):
        return pyproj.CRS(self.crs).is_geographic

    @property
    def transform(self):
        (x, y), step = self.lines, self.step
        return rasterio.Affine(step, 0, x[0] - step / 2, 0, -step, y[-1] + step / 2)


MAPS = {
    "utm": Map("EPSG:32735", (512_000, 7_100_000), 50),
    "us feet": Map("EPSG:2227", (6_000_000, 2_100_000), 100),
    "feet": Map("EPSG:2222", (700_000, 500_000), 100),
    "old datum": Map("EPSG:27700", (430_000, 290_000), 50),
    "degrees": Map("EPSG:4326", (28.25, -25.5), 2**-10),
    "old degrees": Map("EPSG:4230", (2.5, 47), 2**-10),
    "to 360": Map("EPSG:4326", (360 - 2**-9, 51.5), 2**-10),
    "over 180": Map("EPSG:4326", (180 - 2**-9, -17), 2**-10),
    "km": Map("EPSG:32735", (512_000, 7_100_000), 50, ("km", 1000)),
    "metres on feet": Map("EPSG:2227", (6_000_000, 2_100_000), 100, ("m", 1 / SURVEY_FOOT)),
    "arc seconds": Map("EPSG:4326", (28.25, -25.5), 3 / 3600, ("arcsec", 1 / 3600)),
}
# The name and the unit in the file; how many of ours that is; and what it must be read as
UNITS = {
    "mGal": ("bouguer", "mGal", 1, "g_z"),
    "SI": ("gravity_anomaly", "m s-2", 1e5, "g_z"),
    "gu": ("anomaly", "um/s^2", 0.1, "g_z"),
    "Eotvos": ("Gzz", "Eotvos", 1, "g_zz"),
    "per km": ("GED", "mGal/km", 10, "g_ez"),
    "upward": ("g_nu", "E", -1, "g_nz"),
    "pT": ("tmi", "pT", 1e-3, "total_field"),
}


def sidecar(file, place, unit, srs=True):
    file.with_name(file.name + ".aux.xml").write_text(
        f"<PAMDataset><SRS>{pyproj.CRS(place.crs).to_wkt() * srs}</SRS>"
        '<Metadata><MDI key="flight_height">1500 ft</MDI></Metadata>'
        f'<PAMRasterBand band="1"><UnitType>{unit}</UnitType></PAMRasterBand></PAMDataset>'
    )


def netcdf(folder, place, values, name, unit, **options):
    names = ("lon", "lat") if place.in_degrees else ("x", "y")
    said = {"units": place.axis[0]} if place.axis else {}
    axes = {axis: (axis, line, said) for axis, line in zip(names, place.stored, strict=True)}
    if place.in_degrees and not place.axis:  # as a cut from a grid of the world
        axes["lon"] = (
            "lon",
            axes["lon"][1] % 360 if place.first[0] > 200 else (axes["lon"][1] + 180) % 360 - 180,
        )
    others = {
        "altitude": ((), HEIGHT / FOOT, {"units": "ft"}),
        "crs": ((), 0, pyproj.CRS(place.crs).to_cf()),
    }
    grid = xr.DataArray(
        values, axes | others, names[::-1], name, {"units": unit, "grid_mapping": "crs"}
    )
    grid.sortby(names[0]).to_netcdf(folder / "a", **options)
    return folder / "a"


def netcdf3(*given):
    return netcdf(*given, format="NETCDF3_CLASSIC")


def geotiff(folder, place, values, name, unit, dtype="float64"):
    with rasterio.open(
        folder / "a", "w", "GTiff", 6, 5, 1, place.crs, place.transform, dtype, -1e32
    ) as file:
        file.write(np.nan_to_num(values[::-1], nan=-1e32), 1)
        file.units, file.descriptions = [unit], [name]
        file.update_tags(flight_height="1500 ft")
    return folder / "a"


def by_gdal(driver, suffix, opened=None, has_crs=True):
    """The name is the file's own. The CRS stays where the driver puts it."""

    def write(folder, place, values, name, unit):
        source, file = geotiff(folder, place, values, "", "", "float32"), folder / f"{name}{suffix}"
        with rasterio.Env(GDAL_PAM_ENABLED="NO"):
            rasterio.shutil.copy(source, file, driver=driver)
        sidecar(file, place, unit, srs=not has_crs)
        return folder / f"{name}{opened}" if opened is not None else file

    return write


def gxf(folder, place, values, name, unit):
    (x, y), crs = place.stored, pyproj.CRS(place.crs)
    length = (
        place.axis[0]
        if place.axis
        else "dega"
        if place.in_degrees
        else {1: "m", FOOT: "ft"}.get(crs.axis_info[0].unit_conversion_factor, "ftUS")
    )
    header = {
        "TITLE": name,
        "POINTS": 6,
        "ROWS": 5,
        "XORIGIN": x[0],
        "YORIGIN": y[0],
        "DUMMY": -1e32,
    }
    header |= {"PTSEPARATION": x[1] - x[0], "RWSEPARATION": y[1] - y[0], "UNIT_LENGTH": length}
    header |= {"TRANSFORM": f'1,0,"{unit}"', "MAP_PROJECTION": f'"{crs.name}"'}
    header["GRID"] = " ".join(map(str, np.nan_to_num(values, nan=-1e32).ravel()))
    (folder / "a").write_text("".join(f"#{key}\n{text}\n" for key, text in header.items()))
    sidecar(folder / "a", place, unit, srs=False)
    return folder / "a"


def geosoft(folder, place, values, name, unit):
    (x, y), file = place.stored, folder / f"{name}.grd"
    header = struct.pack("<5i7d", 8, 2, 6, 5, 1, x[1] - x[0], y[1] - y[0], x[0], y[0], 0, 0, 1)
    file.write_bytes(header.ljust(512, b"\0") + np.nan_to_num(values, nan=-1e32).tobytes())
    length = f'<units name="{place.axis[0]}"/>' if place.axis else ""
    file.with_suffix(".grd.xml").write_text(
        f'<projection wellknown_epsg="{place.crs[5:]}">{length}</projection>'
    )
    sidecar(file, place, unit, srs=False)
    return file


def surfer7(folder, place, values, name, unit):
    (x, y), file, blank = place.lines, folder / f"{name}.grd", 1.70141e38
    extremes = np.nanmin(values), np.nanmax(values)
    header = struct.pack("<4sii4siii", b"DSRB", 4, 1, b"GRID", 72, 5, 6)
    header += struct.pack(
        "<8d4si", x[0], y[0], place.step, place.step, *extremes, 0, blank, b"DATA", 240
    )
    file.write_bytes(header + np.nan_to_num(values, nan=blank).tobytes())
    sidecar(file, place, unit)
    return file


def frame(place, values, name, unit):
    names = ("longitude", "latitude") if place.in_degrees else ("easting", "northing")
    said = f" ({place.axis[0]})" if place.axis else ""
    columns = {n + said: p.ravel() for n, p in zip(names, np.meshgrid(*place.stored), strict=True)}
    return pd.DataFrame(columns | {"height_ft": HEIGHT / FOOT, f"{name} [{unit}]": values.ravel()})


def table_and_prj(folder, place, *rest):
    (folder / "a.csv.gz").write_bytes(
        gzip.compress(frame(place, *rest).to_csv(index=False).encode())
    )
    (folder / "a.PRJ").write_text(pyproj.CRS(place.crs).to_wkt("WKT1_ESRI"))
    return folder / "a.csv.gz"


def titled_table(folder, place, *rest):
    text = frame(place, *rest).to_csv(index=False, sep=";", decimal=",")
    (folder / "a").write_text(f"# Synthetic survey\n# Coordinates: {place.crs}\n{text}", "utf-16")
    return folder / "a"


def workbook(folder, place, *rest):
    frame(place, *rest).to_excel(folder / "a.xlsx", index=False)
    (folder / "a.prj").write_text(place.crs)
    return folder / "a.xlsx"


def by_us(kind):
    def write(folder, *given):
        io.write_grid(folder / "b", io.read_grid(netcdf(folder, *given)), format=kind)
        return folder / "b"

    return write


ANY_AXES = {
    f.__name__: f for f in (netcdf, netcdf3, gxf, geosoft, table_and_prj, titled_table, workbook)
}
ANY_AXES |= {
    f"our {kind}": by_us(kind) for kind in ("netcdf", "geotiff", "esri", "surfer", "surfer7", "csv")
}
AXES_OF_THE_CRS = {
    "geotiff": geotiff,
    "er mapper": by_gdal("ERS", ".ers"),
    "er mapper's values": by_gdal("ERS", ".ers", ""),
    "envi": by_gdal("ENVI", ".dat"),
    "envi's header": by_gdal("ENVI", ".dat", ".hdr"),
    "bil": by_gdal("EHdr", ".bil"),
    "esri": by_gdal("AAIGrid", ".asc"),
    "imagine": by_gdal("HFA", ".img"),
    "saga": by_gdal("SAGA", ".sdat", ".sgrd"),
    "idrisi": by_gdal("RST", ".rst", has_crs=False),
    "r": by_gdal("RRASTER", ".grd"),
    "surfer": by_gdal("GSAG", ".grd", has_crs=False),
    "surfer 6": by_gdal("GSBG", ".grd", has_crs=False),
    "surfer 7": surfer7,
}
WRITERS = ANY_AXES | AXES_OF_THE_CRS
CASES = [
    *(
        (w, m, "gu")
        for w, m in itertools.product(WRITERS, MAPS)
        if w in ANY_AXES or not MAPS[m].axis
    ),
    *((w, "utm", unit) for w, unit in itertools.product(WRITERS, UNITS) if unit != "gu"),
]
# GDAL writes this datum into no ER Mapper header.
CASES = [case for case in CASES if "mapper" not in case[0] or case[1] != "old degrees"]


def degrees(crs, x, y):
    x = (x + 180) % 360 - 180 if pyproj.CRS(crs).is_geographic else x
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("writer", "where", "unit"), CASES)
def test_the_same_stations_and_values_come_back(tmp_path, writer, where, unit):
    place, (name, spelled, size, quantity) = MAPS[where], UNITS[unit]
    file = WRITERS[writer](tmp_path, place, MGAL / size, name, spelled)
    field = {"inclination": 60, "declination": 0} if quantity == "total_field" else {}
    survey, known = io.read_survey(file, **field), np.isfinite(MGAL)
    east, north, height = survey.coordinates
    true = degrees(place.crs, *(part[known] for part in np.meshgrid(*place.lines)))
    assert EARTH.inv(*degrees(survey.crs, east, north), *true)[2].max() < 0.05
    # The coordinates are true metres, and not only the CRS's own.
    apart = EARTH.inv(true[0][0], true[1][0], true[0][-1], true[1][-1])[2]
    assert np.hypot(east[-1] - east[0], north[-1] - north[0]) == pytest.approx(apart, rel=2e-3)
    assert height == pytest.approx(np.full(29, HEIGHT))
    assert survey.data == pytest.approx(MGAL[known], abs=1e-6)
    assert survey.meaning.quantity == quantity
    assert io.read_readings(file).data.tolist() == survey.data.tolist()


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("where", ["us feet", "old datum", "over 180"])
def test_any_of_them_serves_as_the_ground_of_a_survey_on_another_map(tmp_path, writer, where):
    place, ground = MAPS[where], 300 + 4.0 * np.add.outer(np.arange(5), 2 * np.arange(6))
    file = WRITERS[writer](tmp_path, place, ground / FOOT, "dem", "ft")
    if "table" in writer or writer == "workbook":  # which would have a column of heights already
        frame(place, ground / FOOT, "dem", "ft").drop(columns="height_ft").to_csv(
            file := tmp_path / "dem.csv", index=False
        )
        (tmp_path / "dem.prj").write_text(place.crs)
    lon, lat = degrees(place.crs, *(part[1:4, 1:5].ravel() for part in np.meshgrid(*place.lines)))
    table = {"lon": lon, "lat": lat, "radar_alt": 80.0, "bouguer": np.arange(12.0)}
    pd.DataFrame(table).to_csv(tmp_path / "flown.csv", index=False)
    survey = io.read_survey(tmp_path / "flown.csv", topography=file)
    assert survey.coordinates[2] == pytest.approx(ground[1:4, 1:5].ravel() + 80, abs=0.01)


@pytest.mark.parametrize("kind", ["netcdf", "geotiff", "esri", "surfer", "surfer7"])
@pytest.mark.parametrize("where", MAPS)
def test_gdal_finds_what_we_write_in_the_right_place(tmp_path, kind, where):
    place = MAPS[where]
    suffix = {"netcdf": "nc", "geotiff": "tif", "esri": "asc"}.get(kind, "grd")
    grid = io.read_grid(netcdf(tmp_path, place, MGAL, "bouguer", "mGal"))
    io.write_grid(tmp_path / f"b.{suffix}", grid, format=kind)
    with rasterio.open(tmp_path / f"b.{suffix}") as file:
        found = degrees(file.crs.to_wkt(), *file.xy(0, 0))
        assert file.read(1)[0, 0] == pytest.approx(MGAL[-1, 0])
    true = degrees(place.crs, place.lines[0][0], place.lines[1][-1])
    assert EARTH.inv(*found, *true)[2] < 0.05
