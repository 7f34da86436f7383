"""Altitude, clearance and the ground."""

import boule
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jaxfield import fields, io

SLAB = 2 * np.pi * 6.6743e-11 * 1e5  # mGal per metre and kg/m³
LON, LAT = (part.ravel() for part in np.meshgrid(15 + np.arange(5) / 100, 50 + np.arange(4) / 100))
GROUND = 200 + 5000 * (LON - 15)
FLOWN = 1000 + 60 * np.sin(np.arange(20.0))
ANOMALY = np.linspace(-3, 5, 20)


def absolute(height, ground, density=2670):
    return boule.WGS84.normal_gravity((LON, LAT, height)) + SLAB * density * ground + ANOMALY


def table(**columns):
    return pd.DataFrame({"lon": LON, "lat": LAT, **columns}).to_csv(index=False)


def dem(path, heights=lambda lon: 200 + 5000 * (lon - 15), name="z", **attrs):
    axes = {"lat": np.linspace(49.9, 50.1, 41), "lon": np.linspace(14.9, 15.1, 41)}
    xr.DataArray(heights(axes["lon"]) * np.ones((41, 1)), axes, name=name, attrs=attrs).to_netcdf(
        path
    )
    return path


def test_the_slab_ends_at_the_ground_however_that_is_given(read, tmp_path):
    gravity = absolute(FLOWN, GROUND)
    for columns, options in (
        ({"gps_alt": FLOWN}, {"topography": dem(tmp_path / "dem.nc")}),
        ({"gps_alt": FLOWN, "dem": GROUND}, {}),
        ({"gps_alt": FLOWN, "elevation_ft": GROUND / 0.3048}, {}),
        ({"gps_alt": FLOWN, "radar_alt": FLOWN - GROUND}, {}),
        ({"height_agl": FLOWN - GROUND, "DTM": GROUND}, {}),
        ({"z": FLOWN, "below": GROUND}, {"topography": "below"}),
    ):
        for reader in (io.read_survey, io.read_readings):
            found = read(table(**columns, gravity=gravity), reader, **options)
            assert found.data == pytest.approx(ANOMALY, abs=1e-3), columns
            assert found.coordinates[2] == pytest.approx(FLOWN)
    for ground, options in ((0, {"topography": 0}), (FLOWN - 80, {"clearance": 80})):
        survey = read(table(gps_alt=FLOWN, gravity=absolute(FLOWN, ground)), **options)
        assert survey.data == pytest.approx(ANOMALY, abs=1e-3)


def test_on_land_the_slab_ends_at_the_stations_and_not_at_a_rough_dem(read, tmp_path, rng):
    height = GROUND + rng.normal(0, 30, 20)
    text = table(elevation=height, terrain=0.4, gravity=absolute(height, height))
    for options in ({}, {"topography": dem(tmp_path / "dem.nc")}):
        assert read(text, **options).data == pytest.approx(ANOMALY, abs=1e-3)


def test_at_sea_the_slab_replaces_water(read, tmp_path):
    floor = dem(tmp_path / "floor.nc", lambda lon: 3000 + 0 * lon, positive="down")
    survey = read(table(z=0.0, gravity=absolute(0 * LON, -3000, 2670 - 1030)), topography=floor)
    assert survey.data == pytest.approx(ANOMALY, abs=1e-3)


def test_a_flight_without_its_ground_is_not_reduced_in_silence(read):
    with pytest.warns(UserWarning, match="may have been flown"):
        read(table(altitude=FLOWN, gravity=absolute(FLOWN, 0)))
    with pytest.raises(ValueError, match=r"above any ground.*--topography"):
        read(table(z=1e4, gravity=absolute(1e4 + 0 * LON, 0)))


@pytest.mark.parametrize(
    "name", ["radar_alt", "height (m AGL)", "RADALT", "alt_laser", "clearance"]
)
def test_a_clearance_is_no_altitude(read, tmp_path, name):
    text = table(**{name: 80.0}, bouguer=ANOMALY)
    with pytest.raises(ValueError, match=r"no altitude.*--topography"):
        read(text)
    with pytest.warns(UserWarning, match="taken as level at 0 m"):
        assert read(text, columns={"height": name}).ground == 0
    for columns in ({}, {"height": name}):
        survey = read(text, columns=columns, topography=dem(tmp_path / "dem.nc"))
        assert survey.coordinates[2] == pytest.approx(GROUND + 80, abs=0.01)


@pytest.mark.parametrize(("name", "above"), [("altitude", 60.0), ("sensor_height", 2.0)])
def test_a_height_far_below_the_ground_counts_from_it(read, name, above):
    survey = read(table(**{name: above}, elevation=GROUND, bouguer=ANOMALY))
    assert (survey.coordinates[2], survey.ground[2]) == (
        pytest.approx(GROUND + above),
        pytest.approx(GROUND),
    )
    in_a_borehole = read(table(z=above, elevation=GROUND, bouguer=ANOMALY), columns={"height": "z"})
    assert in_a_borehole.coordinates[2][0] == above


def test_an_elevation_beside_a_clearance_may_be_either(read):
    text = table(elevation=GROUND, radar=80.0, bouguer=ANOMALY)
    with pytest.warns(UserWarning, match="--height radar --topography elevation"):
        read(text)
    survey = read(text, columns={"height": "radar"}, topography="elevation")
    assert survey.coordinates[2] == pytest.approx(GROUND + 80)


def test_a_northing_is_no_height(read):
    rows = [(x, y) for x in (0, 100, 200) for y in (0, 100, 200)]
    with pytest.raises(ValueError, match="Is it a northing"):
        read("".join(f"{x} {y} 1.5\n" for x, y in rows), profile=True, kind="gravity")
    for first in (0, 7e6):
        with pytest.raises(ValueError, match="Is it a northing"):
            read("".join(f"{x} {y + first}\n" for x, y in rows), io.read_points)
    with pytest.warns(UserWarning, match="first column counts the rows"):
        read("".join(f"{n} {x} {y} 50\n" for n, (x, y) in enumerate(rows)), io.read_points)
    assert read("0 10\n100 25\n", io.read_points)[2].tolist() == [10, 25]


def test_doubts_about_the_ground_are_said(read, tmp_path):
    text = table(height_ellipsoid=FLOWN, bouguer=ANOMALY)
    with pytest.warns(UserWarning, match="the ellipsoid, and the ground's from sea level"):
        read(text, topography=dem(tmp_path / "a.nc", name="elevation_above_sea_level"))
    with pytest.warns(UserWarning, match="under 40% of the stations"):
        read(text, topography=dem(tmp_path / "b.nc", lambda lon: np.where(lon < 15.011, 5, np.nan)))
    with pytest.raises(ValueError, match="no heights"):
        read(text, topography=dem(tmp_path / "c.nc", units="nT"))
    with pytest.raises(ValueError, match="does not lie under the stations"):
        read(table(z=0, bouguer=ANOMALY).replace(",50.", ",40."), topography=dem(tmp_path / "d.nc"))


def test_the_ground_from_an_esri_grid_without_a_crs(read, tmp_path):
    axis = np.arange(-300, 1800, 100.0)
    with (tmp_path / "dem.asc").open("w") as file:
        file.write("ncols 21\nnrows 21\nxllcenter -300\nyllcenter -300\ncellsize 100\n")
        np.savetxt(file, np.add.outer(0.05 * axis, 0.2 * axis)[::-1] + 500)
    text = "x,y,z,gravity\n0,0,900,1\n1400,1400,900,2\n"
    given = read(text, topography=tmp_path / "dem.asc").ground
    for east, north, height in (given, io.read_points(tmp_path / "dem.asc")):
        assert (len(height), height) == (441, pytest.approx(500 + 0.2 * east + 0.05 * north))
    in_feet = read(text, topography=tmp_path / "dem.asc", topography_unit="ft").ground
    assert in_feet[2] == pytest.approx(given[2] * 0.3048)


@pytest.mark.parametrize("kind", ["netcdf", "geotiff", "csv", "esri"])
def test_uneven_heights_survive_or_are_missed_aloud(tmp_path, kind):
    draped = 500 + np.arange(20.0).reshape(4, 5)
    axes = {"northing": 100.0 * np.arange(4), "easting": 100.0 * np.arange(5)}
    grid = xr.DataArray(np.eye(4, 5), axes, attrs={"units": "mGal"})
    grid = grid.assign_coords(upward=(grid.dims, draped))[::-1].T
    if kind != "esri":
        io.write_grid(tmp_path / "a", grid, format=kind)
        assert io.read_grid(tmp_path / "a").upward.values.tolist() == draped.tolist()
        assert io.read_survey(tmp_path / "a").coordinates[2].tolist() == draped.ravel().tolist()
        return
    with pytest.warns(UserWarning, match="no room for them"):
        io.write_grid(tmp_path / "a", grid, format=kind)
    with pytest.raises(ValueError, match=r"uneven surface.*--height"):
        io.read_survey(tmp_path / "a")


def test_public_grids_give_their_heights(public_data):
    folder = public_data / "potential"
    earth = io.meaning_of(io.read_grid(folder / "earth-halfdeg/gravity-earth-0.5deg.nc.xz"))
    assert (earth.heights, earth.height_reference) == ((1e4, 1e4), io.HeightReference.ELLIPSOID)
    survey = io.read_survey(folder / "icgem-gdf/icgem-sample-with-height.gdf")
    assert (survey.coordinates[2][-8], survey.meaning.height_reference) == (178, "sea level")


@pytest.mark.parametrize("options", [{}, {"topography": "water_depth"}])
def test_a_ship_floats_above_its_water_depth(read, options):
    text = table(height=0.0, water_depth=GROUND, gravity=absolute(0 * LON, -GROUND, 2670 - 1030))
    survey = read(text, **options)
    assert (survey.data, survey.ground[2]) == (
        pytest.approx(ANOMALY, abs=1e-3),
        pytest.approx(-GROUND),
    )
    assert not survey.coordinates[2].any()


@pytest.mark.parametrize("name", ["GPSALT", "ALTGPS", "gps_z", "gps_elev", "baro_alt", "GPSALTM"])
def test_the_aircraft_is_not_put_on_the_ground(read, name):
    for other in ({"elevation": GROUND}, {"RALT": FLOWN - GROUND}):
        survey = read(table(**other, **{name: FLOWN}, bouguer=ANOMALY))
        assert (survey.coordinates[2], survey.ground[2]) == (
            pytest.approx(FLOWN),
            pytest.approx(GROUND),
        )


@pytest.mark.parametrize("dummy", [9999, -999])
def test_an_altimeters_dummy_makes_no_pit(read, dummy):
    radar = np.where(np.arange(20) == 7, dummy, (FLOWN - GROUND) / 3)
    with pytest.warns(UserWarning, match="in 'radar_ft', far from all else"):
        survey = read(table(gps_alt=FLOWN, radar_ft=radar, bouguer=ANOMALY))
    assert (len(survey.data), len(survey.ground[2])) == (20, 19)


def test_stations_to_compute_at_get_their_altitude_too(read):
    text = table(radar=80.0, dem=GROUND)
    assert read(text, io.read_points, crs="EPSG:32633")[2] == pytest.approx(GROUND + 80)


@pytest.mark.parametrize(
    ("name", "factor"), [("dem_ft", 0.3048), ("dem_30_ft", 1), ("water_depth", -1)]
)
def test_a_dems_file_name_may_give_its_unit_and_sign(read, tmp_path, name, factor):
    file = dem(tmp_path / f"{name}.nc", lambda lon: 600 + 0 * lon)
    assert read(table(z=FLOWN, bouguer=ANOMALY), topography=file).ground[2] == pytest.approx(
        600 * factor
    )


def test_units_that_only_titles_or_other_columns_give_are_not_passed_over(read):
    text = table(gps_alt=FLOWN, bouguer=ANOMALY)
    for title, flag in (("gravity in um/s^2", "--units"), ("elevation in feet", "--height-unit")):
        with pytest.warns(UserWarning, match=f"titles speak of.*{flag}"):
            read(f"# Units: {title}\n{text}")
    with pytest.warns(UserWarning, match="'dem' names no unit"):
        read(table(gps_alt_ft=FLOWN, dem=GROUND, bouguer=ANOMALY))


@pytest.mark.parametrize("name", ["dem", "elevation"])
def test_the_ground_in_a_table_of_a_flight_is_not_the_aircraft(read, tmp_path, name):
    (tmp_path / "other.csv").write_text(table(gps_alt=FLOWN, **{name: GROUND}))
    survey = read(table(z=FLOWN, bouguer=ANOMALY), topography=tmp_path / "other.csv")
    assert survey.ground[2] == pytest.approx(GROUND)


@pytest.mark.parametrize(
    ("attrs", "height"),
    [
        ({"flight_height": "80m"}, 80),
        ({"altitude": "1500ft"}, 457.2),
        ({"altitude": 1500, "altitude_units": "ft"}, 457.2),
        ({"elevation": 4000}, 4000),
        ({"elevation": 300, "flight_height": "4 km"}, 4000),
        ({"geospatial_vertical_min": 80.0, "geospatial_vertical_max": 80.0}, 80),
        ({"geospatial_vertical_min": 0.0, "geospatial_vertical_max": 80.0}, None),
        ({"flight_height": "draped"}, None),
    ],
)
def test_a_grids_height_is_that_of_its_attributes_or_is_called_assumed(tmp_path, attrs, height):
    axes = {"northing": 7e6 + 50 * np.arange(3), "easting": 5e5 + 50 * np.arange(3)}
    grid = xr.DataArray(np.eye(3), axes, name="bouguer", attrs={"units": "mGal"})
    grid.to_dataset().assign_attrs(attrs).to_netcdf(tmp_path / "a.nc")
    survey = io.read_survey(tmp_path / "a.nc")
    assert survey.coordinates[2] == pytest.approx(height or 0)
    assert str(survey.meaning).endswith("0 m, assumed.") == (height is None)


def test_a_profile_without_heights_says_so(read):
    text = "x,gravity\n0,1\n500,2\n1000,1\n"
    assert str(read(text, profile=True).meaning).endswith("Height: 0 m, assumed.")
    assert not read(text, profile=True, columns={"height": 0}).meaning.is_height_assumed


def test_a_steady_altitude_that_cuts_through_low_hills_is_a_clearance(read):
    dem, alt = 60 + 8.0 * np.arange(20), 80 + np.cos(np.arange(20))
    table = pd.DataFrame({"lon": LON, "lat": LAT, "dem": dem, "bouguer": LAT})
    assert read(table.assign(alt=alt).to_csv(index=False)).coordinates[2] == pytest.approx(
        dem + alt
    )
    on_ellipsoid = read(table.assign(gps_height=dem - 30).to_csv(index=False))
    assert on_ellipsoid.coordinates[2] == pytest.approx(dem - 30)


def test_arcinfos_zunits_are_those_of_a_tables_heights(read, tmp_path):
    (tmp_path / "survey.prj").write_text("Projection UTM\nZone 13\nUnits METERS\nZunits FEET\n")
    survey = read("x,y,z,bouguer\n500000,4400000,3937,1\n500100,4400100,3937,2\n")
    assert survey.coordinates[2] == pytest.approx(1200)


def test_continuation_leaves_the_ground_where_the_grid_was(tmp_path):
    axes = {"northing": 7e6 + 50 * np.arange(6), "easting": 5e5 + 50 * np.arange(6)}
    grid = xr.DataArray(np.eye(6), axes, name="bouguer", attrs={"units": "mGal"})
    io.write_grid(tmp_path / "up.nc", fields.continue_field(grid, None, 200))
    survey = io.read_survey(tmp_path / "up.nc")
    assert (survey.ground, survey.coordinates[2][0]) == (0, 200)


def test_absolute_gravity_is_not_continued_or_left_unreduced_in_silence(read):
    axes = {"northing": 7e6 + 50 * np.arange(6), "easting": 5e5 + 50 * np.arange(6)}
    grid = xr.DataArray(9.79 + 1e-5 * np.eye(6), axes, name="gravity", attrs={"units": "m s-2"})
    with pytest.warns(UserWarning, match="holds absolute gravity"):
        fields.continue_field(grid, None, 200)
    with pytest.warns(UserWarning, match="no anomaly, nor absolute"):
        read("lon,lat,z,obs_grav\n15,50,9,80101\n15.1,50,20,80099\n")
