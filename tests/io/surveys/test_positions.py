"""Units of length, angles, datums and north."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from jaxfield import io

SURVEY_FOOT = 1200 / 3937


def in_degrees(survey):
    to_degrees = pyproj.Transformer.from_crs(survey.crs, 4326, always_xy=True)
    return to_degrees.transform(survey.coordinates[0][0], survey.coordinates[1][0])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("lon,lat", """105°30'36"W,25°15'18"S"""),
        ("lon,lat", "W 105 30 36,S 25 15 18.0"),
        ("lon,lat", "-105:30:36,-25:15:18"),
        ("lon,lat", "105° 30.6′ W,25° 15.3′ S"),
        ("lon,lat", "105.51W,25.255S"),
        ("lon,lat", "254.49,-25.255"),
        ("Longitude (°W),Latitude (°S)", "105.51,25.255"),
        ("Longitude (E),Latitude (N)", "-105.51,-25.255"),
        ("lon_dms,lat_dms", "-1053036.0,-251518.0"),
        ("lon (DD.MMSS),lat (DD.MMSS)", "-105.3036,-25.1518"),
        ("lon (ddmm),lat (ddmm)", "-10530.6,-2515.3"),
        ("lon_arcsec,lat_arcsec", "-379836,-90918"),
        ("x (deg),y (deg)", "-105.51,-25.255"),
        ("lon,E/W,lat,N/S", "105.51,W,25.255,S"),
        ("lon,lat,lon_hem,lat_hem", "105.51,25.255,West,South"),
        ("lon_rad,lat_rad", f"{np.radians(-105.51)},{np.radians(-25.255)}"),
        ("lon_deg,lon_min,lon_sec,lat_deg,lat_min,lat_sec", "-105,30,36,-25,15,18"),
        ("lon_d,lon_m,lon_s,lat_d,lat_m,lat_s", "-105,30,36,-25,15,18"),
    ],
)
def test_angles_however_they_are_written(read, header, cells):
    survey = read(f"{header},z,gravity\n{cells},10,1.5\n{cells},20,2.5\n")
    assert in_degrees(survey) == pytest.approx((-105.51, -25.255), abs=1e-9)


# Ordnance Survey's mast at Caister, in its guide to coordinate systems: ETRS89, and OSGB36
@pytest.mark.parametrize(
    ("header", "cells", "crs"),
    [
        ("lon,lat", "1.7160740,52.6580078", "EPSG:27700"),
        ("lon_osgb36,lat_osgb36", "1.7179216,52.6575703", "EPSG:27700"),
    ],
)
def test_degrees_get_their_datum_shift(read, header, cells, crs):
    east, north, _ = read(f"{header},z,gravity\n{cells},0,1\n", crs=crs).coordinates
    assert np.hypot(east - 651409.8, north - 313177.4) < 5


def test_a_crs_in_degrees_names_the_datum(read):
    text = "x,y,z,gravity\n1.7179216,52.6575703,0,1\n"
    assert in_degrees(read(text, crs="EPSG:4277")) == pytest.approx((1.716074, 52.658008), abs=6e-5)
    titled = read("# Datum: OSGB36\n" + text.replace("x,y", "lon,lat"))
    assert in_degrees(titled) == pytest.approx((1.716074, 52.658008), abs=6e-5)
    with pytest.warns(UserWarning, match="No datum shift is known"):
        read(text.replace("x,y", "lon,lat"), crs="+proj=utm +zone=31 +ellps=clrk80")


@pytest.mark.parametrize("code", [27700, 23031, 20353])
def test_a_grid_in_degrees_gets_it_too(tmp_path, code):
    lon, lat = {27700: (-1.5, 52.5), 23031: (2.5, 47.0), 20353: (135.0, -30.0)}[code]
    axes = {"latitude": lat + np.arange(4) / 1e3, "longitude": lon + np.arange(4) / 1e3}
    io.write_grid(tmp_path / "a.tif", xr.DataArray(np.eye(4), axes, attrs={"units": "mGal"}))
    place = np.array(io.read_survey(tmp_path / "a.tif", crs=f"EPSG:{code}").coordinates)[:2, 0]
    assert place == pytest.approx(
        pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(lon, lat)
    )
    assert np.hypot(*(place - pyproj.Proj(code)(lon, lat))) > 90
    with pytest.raises(ValueError, match="It is in degrees"):
        io.read_grid(tmp_path / "a.tif", crs=f"EPSG:{code}")


def test_a_table_in_the_feet_of_its_crs(read):
    text = "x,y,elevation,gravity\n6000000,2100000,1000,1\n6000100,2100000,1000,2\n"
    with pytest.warns(UserWarning, match="heights have no unit.*--height-unit"):
        assert read(text, crs="EPSG:2227").coordinates[2][0] == 1000
    for options in ({"crs": "EPSG:2227+6360"}, {"length_unit": "ftUS", "height_unit": "ftUS"}):
        east, _, height = read(text, **options).coordinates
        assert (east[1] - east[0], height[0]) == pytest.approx(np.array([100, 1000]) * SURVEY_FOOT)


def test_one_axis_lends_its_unit_to_the_other(read):
    assert np.array(read("x_km,y,z,gravity\n1,2,3,1\n").coordinates).ravel().tolist() == [
        1000,
        2000,
        3,
    ]


def test_degrees_beside_eastings_show_a_wrong_unit(read):
    rows = "".join(f"{3281 * n},0.5,{10 + n / 111.32},0,0,1\n" for n in range(5))
    with pytest.warns(UserWarning, match="3.28 times.*--length-unit"):
        read(f"x,y,lon,lat,z,gravity\n{rows}")


def test_declinations_count_from_true_north_but_for_a_ubc_files_own(read):
    # At 90° east on the Antarctic map, true north points along the easting axis.
    main, rows = (
        {"intensity": 55e3, "inclination": -70, "declination": -100},
        "1500000 0 0 1\n1500000 10 0 2\n",
    )
    table, options = f"x y z tfa\n{rows}", {"crs": "EPSG:3031"}
    for survey in (read(table, **main, **options), read(table, main_field=main, **options)):
        assert survey.field["declination"] == pytest.approx(-10, abs=0.01)
    assert read(f"-70 -100 55000\n-70 -100\n2\n{rows}", **options).field["declination"] == -100


@pytest.mark.parametrize("suffix", ["nc", "csv"])
def test_a_profile_keeps_its_direction(tmp_path, suffix):
    line = xr.DataArray(
        np.arange(5.0), {"x": 10.0 * np.arange(5)}, attrs={"azimuth": 30.0, "units": "nT"}
    )
    io.write_grid(tmp_path / f"a.{suffix}", line)
    survey = io.read_survey(tmp_path / f"a.{suffix}", profile=True, inclination=60, declination=30)
    assert survey.field["declination"] == 90


def test_a_table_of_results_keeps_its_meaning(read, tmp_path):
    first = read("lon,lat,height_ellipsoid,gzz\n28,-25,900,1\n28.01,-25.01,950,2\n")
    table = dict(zip(("easting", "northing", "upward"), first.coordinates, strict=True))
    io.write_table(tmp_path / "out.csv", table | {"observed": first.data}, meaning=first.meaning)
    second = io.read_survey(tmp_path / "out.csv")
    assert (second.crs, second.field) == ("EPSG:32735", {"field": "g_zz"})
    assert second.meaning.height_reference == io.HeightReference.ELLIPSOID
    io.write_table(tmp_path / "out.csv", table | {"observed": first.data}, overwrite=True)
    assert io.read_survey(tmp_path / "out.csv", kind="gravity").crs is None


@pytest.mark.parametrize(
    "title", ["Tokyo Bay survey", "converted from AGD66 to GDA94", "from EPSG:4301"]
)
def test_a_place_or_a_history_in_the_titles_is_no_datum(read, title):
    survey = read(f"# {title}\nlon,lat,z,gravity\n139.8,35.5,0,1\n")
    assert in_degrees(survey) == pytest.approx((139.8, 35.5), abs=1e-9)
    with pytest.warns(UserWarning, match="speak of NAD27"):
        read("# Levelled in 1960, NAD27\nlon,lat,z,gravity\n-105,38,0,1\n")


def test_north_on_a_map_that_is_upside_down_or_mirrored(read):
    text = "lon,lat,z,tmi\n{0},{1},9,1\n{0}.01,{1},9,2\n{0},{1}.01,9,3\n"
    main = {"inclination": 60, "declination": 5}
    turned = read(text.format(29, -26), crs="EPSG:2053", **main)  # westing and southing
    assert turned.field["declination"] % 360 == pytest.approx(185, abs=0.01)
    with pytest.warns(UserWarning, match="mirrored map"):
        read(text.format(15, 50), crs="EPSG:5513", **main)  # southing and westing


def on_two_maps(code, longitude, latitude):
    lon, lat = longitude + np.array([0, 3, 1, 4, 2]) / 100, latitude + np.arange(5) / 100
    east, north = pyproj.Transformer.from_crs(4326, code, always_xy=True).transform(lon, lat)
    return {"lon": lon, "lat": lat}, east, north


def as_text(**columns):
    return pd.DataFrame(columns | {"z": 9, "tmi": np.arange(5)}).to_csv(index=False)


def test_degrees_beside_eastings_show_where_north_is(read):
    degrees, east, north = on_two_maps(32633, 20, 70)
    main = {"inclination": 60, "declination": 0}
    found = read(as_text(x=east, y=north, **degrees), **main).field["declination"]
    convergence = pyproj.Proj(32633).get_factors(20.02, 70.02).meridian_convergence
    assert found == pytest.approx(-convergence, abs=0.01)
    with pytest.raises(ValueError, match="--easting y --northing x"):
        read(as_text(x=north, y=east, **degrees), **main)


def test_a_surveyors_x_points_north(read):
    main, (_, east, north) = {"inclination": 60, "declination": 0}, on_two_maps(28407, 39, 56)
    with pytest.raises(ValueError, match="--easting Y --northing X"):
        read(as_text(X=north, Y=east), crs="EPSG:28407", **main)
    assert read(as_text(X=east, Y=north), crs="EPSG:28407", **main).coordinates[0] == pytest.approx(
        east
    )
    _, east, north = on_two_maps(2180, 19.3, 52)  # where either order lies within the country
    with pytest.warns(UserWarning, match="x is the northing"):
        read(as_text(X=north, Y=east), crs="EPSG:2180", **main)
