"""What a table says of its numbers outside their names: in other columns, and in its titles."""

import numpy as np
import pandas as pd
import pyproj
import pytest

PLAIN = {
    "x": [500_000.0, 500_100, 500_250],
    "y": [7_000_000.0, 7_000_150, 7_000_050],
    "elevation": [100.0, 110, 105],
    "gravity": [1.5, 2.5, -1],
}
DEGREES = {"lon": [-100, -100.01, -100.02], "lat": [40, 40.02, 40.01], "z": 9, "gravity": [1, 2, 3]}


def table(columns=PLAIN, **more):
    return pd.DataFrame(columns | more).to_csv(index=False)


@pytest.mark.parametrize(
    ("more", "factors"),
    [
        ({"units": "uGal"}, (1, 1, 1e-3)),
        ({"grav_unit": ["um/s2", "gu", "GU"]}, (1, 1, 0.1)),
        ({"elev_units": "FEET"}, (1, 0.3048, 1)),
        ({"height_units": "ft", "anomaly_unit": "um/s^2"}, (1, 0.3048, 0.1)),
        ({"vert_units": "ft", "horiz_units": "km", "unit_of_measure": "gu"}, (1e3, 0.3048, 0.1)),
        ({"bouguer_units": "gu", "mag_units": "nT"}, (1, 1, 0.1)),
        ({"dem": 1.0, "dem_units": "ft", "datum": 2000}, (1, 1, 1)),
        ({"Z UOM": "ft", "xy_units": "km"}, (1e3, 0.3048, 1)),
        ({"unit": ["granite", "shale", "m"]}, (1, 1, 1)),
        ({"unit": "T", "depth_units": "ft"}, (1, 1, 1)),
    ],
)
def test_a_column_of_units_is_applied_to_what_it_names(read, more, factors):
    survey = read(table(**more))
    found = survey.coordinates[0], survey.coordinates[2], survey.data
    for values, name, factor in zip(found, ("x", "elevation", "gravity"), factors, strict=True):
        assert values == pytest.approx(factor * np.array(PLAIN[name]))


def test_mixed_or_unassigned_units_are_not_passed_over(read):
    mixed = table(elev_units=["m", "ft", "m"])
    with pytest.raises(ValueError, match="mixes m and ft"):
        read(mixed)
    assert read(mixed, height_unit="m").coordinates[2][1] == 110
    with pytest.raises(ValueError, match=r"'pieds', which is no known unit.*--height-unit"):
        read(table(elev_units="pieds"))
    with pytest.warns(UserWarning, match="says ft, but not of what"):
        read(table(units="ft"))


def test_a_column_of_components(read):
    values = {"x": PLAIN["x"], "y": PLAIN["y"], "z": 80, "value": [1, 2, 3]}
    assert read(table(values, component="Gzz")).field == {"field": "g_zz"}
    with pytest.raises(ValueError, match="mixes gzz and gez"):
        read(table(values, component=["gzz", "gez", "gzz"]), quantity="g_zz")


@pytest.mark.parametrize(
    "more", [{"datum": "NAD27"}, {"horiz_datum": "NAD27"}, {"EPSG": 4267}, {"crs": "epsg:4267"}]
)
def test_a_column_gives_the_datum(read, more):
    shift = pyproj.Transformer.from_crs(4267, 32614, always_xy=True)
    east = shift.transform(DEGREES["lon"], DEGREES["lat"])[0]
    assert read(table(DEGREES, **more)).coordinates[0] == pytest.approx(east, abs=0.01)
    assert abs(read(table(DEGREES, height_datum="NAD27")).coordinates[0] - east).min() > 20


def test_mixed_datums_and_zones_are_not_taken_for_one_map(read):
    with pytest.warns(UserWarning, match="mixes NAD27 and NAD83"):
        read(table(DEGREES, datum=["NAD27", "NAD83", "NAD27"]))
    for zones in ([53, 53, 54], ["53K", "53K", "54K"]):
        with pytest.raises(ValueError, match="in several zones"):
            read(table(x=[790e3, 791e3, 210e3], mga_zone=zones))
        assert len(read(table(zone=zones)).data) == 3


@pytest.mark.parametrize(
    ("title", "said"),
    [
        ("Coordinates in km", "km"),
        ("# units: Eötvös", "eotvos"),
        ("Vertical gradient (mGal/km)", "mgal/km"),
        ("Values in 10 uGal", "ugal"),
        ("Repeatability 5 microGal", None),
        ("Lines 5 km apart, with the Eotvos correction", None),
    ],
)
def test_a_unit_in_the_titles_is_warned_of(read, recwarn, title, said):
    read(f"{title}\n{table()}")
    found = [str(warning.message).partition(",")[0] for warning in recwarn]
    assert found == [f"the titles speak of {said}"] * bool(said)


def test_kilometres_show_beside_the_heights(read):
    text = table(x=[500, 503, 507], y=[7000, 7004, 7001], elevation=[100, 160, 130])
    with pytest.warns(UserWarning, match="--length-unit: km"):
        read(text)
    assert read(text, length_unit="km").coordinates[0][1] == 503e3


@pytest.mark.parametrize("name", ["error %", "error (%)"])
def test_an_error_in_percent_is_none_in_mgal(read, name):
    assert read(table(**{name: 5})).sigma is None


@pytest.mark.parametrize(
    "names", ["X_North,Y_East", "X (Northing),Y (Easting)", "North (X),East (Y)"]
)
def test_a_name_that_says_north_is_no_easting(read, names):
    survey = read(f"{names},RL (AHD),gravity\n7000000,500000,9,1\n7000100,500300,9,2\n")
    assert survey.coordinates[0].tolist() == [500_000, 500_300]


def test_zeros_among_high_ground_are_named(read):
    with pytest.warns(UserWarning, match="'elevation' is 0 in 1 row"):
        read(table(elevation=[1400, 0, 1450]))


@pytest.mark.parametrize("more", [{"altitude": 5}])
def test_a_sensors_depth_is_not_passed_over(read, more):
    with pytest.warns(UserWarning, match="'depth' is not used"):
        read(table(depth=[20, 21, 22], **more))


def test_a_direction_in_brackets_is_not_passed_over_behind_a_field(read):
    with pytest.raises(ValueError, match="'East', which is no known unit"):
        read(table().replace("gravity", "gravity_mgal (East)"))


def test_heights_in_metres_do_not_settle_a_title_that_speaks_of_feet(read):
    with pytest.warns(UserWarning, match="speak of feet"):
        read("Positions in feet\n" + table().replace("elevation", "elevation_m"))
