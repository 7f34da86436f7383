import numpy as np
import pyproj
import pytest

from jaxfield.io import read_points, read_survey

ROWS = "500,100,10,1.5\n600,150,12,2.5\n700,300,14,-1\n"
UBC_MAGNETIC = "83 -32 60000 !! field\n83 -32 !! measured\n3 !! count\n" + ROWS.replace(",", " ")


def rows_of(survey):
    return np.column_stack([*survey.coordinates, survey.data]).tolist()


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("easting,northing,upward,g_z\n", {}),
        ("X,Y,Z,Gravity\n", {}),
        ("Easting (m),Northing [m],height_sea_level_m,BouguerAnomaly\n", {}),
        ("UTM_E,UTM_N,Elev,reading_mGal\n", {}),
        (
            "a,b,c,d\n",
            {
                "kind": "gravity",
                "columns": {"easting": "a", "northing": "B", "height": "c", "value": "d"},
            },
        ),
        ("", {"kind": "gravity"}),
    ],
)
def test_columns_are_found_by_their_usual_names(read, header, options):
    survey = read(header + ROWS, **options)
    assert (survey.kind, survey.sigma) == ("gravity", None)
    assert rows_of(survey) == [[500, 100, 10, 1.5], [600, 150, 12, 2.5], [700, 300, 14, -1]]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("elevation,gps_alt,mag_igrf,mag_raw,mag_final", (2, 5)),
        ("z_depth,height,tilt_error,bouguer_slab,bouguer_anomaly", (2, 5)),
    ],
)
def test_the_right_one_of_rival_columns_is_taken(read, header, expected):
    field = {"inclination": 60, "declination": 0} if "mag" in header else {}
    survey = read(f"x,y,{header}\n500,100,1,2,3,4,5\n900,400,1,2,3,4,5\n", **field)
    assert (survey.coordinates[2][0], survey.data[0], survey.sigma) == (*expected, None)


def test_a_profile_needs_one_coordinate(read):
    for header in ("distance,bouguer\n", ""):
        survey = read(header + "0,1.5\n10,2.5\n", profile=True, kind="gravity")
        assert rows_of(survey) == [[0, 0, 0, 1.5], [10, 0, 0, 2.5]]


def test_rows_behind_a_comment_mark_and_strays_are_named(read):
    rows = "".join(f"A{n},{5e5 + n},{7e6 - n},10,1\n" for n in range(20))
    notes = read(f"id,x,y,z,gravity\n{rows}#17,5e5,7e6,10,1\nB,0,0,10,1\n").notes
    assert "behind a comment mark: line(s) 22" in notes[1]
    assert "line(s) 23 lies far" in notes[2]


def test_a_projection_that_distorts_is_refused(read):
    with pytest.raises(ValueError, match="distorts distances here by 100%"):
        read("lon,lat,z,gravity\n10,60,0,1\n", crs="EPSG:3857")


def test_units_in_names_are_converted_and_an_error_is_no_datum(read):
    survey = read(
        "x_km,y_km,elevation (ft),gravity_error,gravity (µGal)\n1,2,100,5,250\n3,9,0,5,0\n"
    )
    assert rows_of(survey)[0] == pytest.approx([1000, 2000, 30.48, 0.25])
    assert survey.sigma == pytest.approx([0.005, 0.005])


def test_degrees_become_true_distances_across_the_antimeridian(read):
    survey = read("lon,lat,z,gravity\n179.9,-17,0,1\n-179.9,-17.1,0,2\n")
    east, north, _ = survey.coordinates
    true = pyproj.Geod(ellps="WGS84").inv(179.9, -17, -179.9, -17.1)[2]
    assert np.hypot(*np.diff([east, north])) == pytest.approx(true, rel=2e-3)


def test_absolute_gravity_becomes_a_bouguer_disturbance(read):
    survey = read("lon,lat,z,value\n10,0,0,978042.53\n10.1,0,1000,977835.8\n")
    assert survey.data == pytest.approx([10, 0], abs=0.1)
    assert survey.crs == "EPSG:32632"
    assert "Bouguer slab of 2670" in " ".join(survey.notes)


def test_the_total_field_is_reduced_and_the_declination_turned_to_grid_north(read):
    text = "lon,lat,z,tmi\n17.5,60,0,52010\n17.51,60.01,0,51980\n"
    survey = read(text, intensity=52_000, inclination=70, declination=5)
    assert survey.data.tolist() == [10, -20]
    assert survey.field["declination"] == pytest.approx(5 - 2.505 * np.sin(np.pi / 3), abs=0.01)


def test_blank_rows_are_counted_and_repeats_averaged(read):
    survey = read("x,y,z,gravity\n" + ROWS + "800,1,1,NaN\n600,150,12,3.5\n900,,1,1\n")
    assert survey.data.tolist() == [1.5, 3, -1]
    assert survey.lines.tolist() == [2, 3, 4]
    notes = " ".join(survey.notes)
    assert "Left out 2 row(s) with a blank, NaN or dummy value: line(s) 5, 7" in notes
    assert "Averaged 1 repeated reading(s)" in notes


def test_thinning_keeps_real_readings(read):
    survey = read(
        "x,y,z,gravity\n" + "".join(f"{x},0,0,{x}\n" for x in range(0, 301, 10)), thin=100
    )
    assert survey.data.tolist() == [0, 100, 200, 300]


def test_ubc_observations(read):
    magnetic = read(UBC_MAGNETIC)
    assert magnetic.field == {"intensity": 60_000, "inclination": 83, "declination": -32}
    assert read(UBC_MAGNETIC.replace("83 -32 !!", "90 0 1 !!")).field["measured_direction"] == (
        90,
        0,
    )
    gravity = read("! positive down\n3\n\n" + ROWS.replace(",", " ").replace("\n", " 0.1\n"))
    assert (gravity.kind, gravity.format, gravity.sigma.tolist()) == ("gravity", "ubc", [0.1] * 3)
    assert rows_of(gravity) == rows_of(magnetic)
    assert gravity.data.tolist() == [1.5, 2.5, -1]


def test_ubc_topography(read):
    assert read("2\n500 100 10\n600 150 12\n", read_points)[2].tolist() == [10, 12]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,foo,gravity\n" + ROWS, r"no column for the height among \['x', 'y', 'foo'.*--height"),
        ("x,y,z,value\n" + ROWS, "--kind"),
        ("x,y,z,gravity (furlongs)\n" + ROWS, "no known unit"),
        ("x,y,z,tfa\n" + ROWS, "--inclination and --declination"),
        ("x,y,z,gravity\n28.1,-25,1,1\n28.3,-25.2,1,2\n", "--longitude x --latitude y"),
        ("lat,lon,z,gravity\n140,-22,1,1\n", "swapped"),
        ("x,y,z,gravity\n500,100,1,978000\n", "--latitude.*--crs"),
        ("lon,lat,z,gravity\n1,1,1,978000\n2,1,1,978001\n3,1,1,0\n", "Line 4 holds 0"),
        ("x,y,z,gravity\n" + ROWS + "1,2,3,4O\n", "Line 5 holds '4O' in column 'gravity'"),
        ("x,y,z,gravity,std\n500,100,1,1,0\n", "zero or negative on line.s. 2"),
        (UBC_MAGNETIC.replace("3 !! count", "4"), "promises 4 observations and holds 3"),
    ],
)
def test_bad_surveys_are_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_public_surveys(public_data):
    raglan = read_survey(public_data / "potential/ubc-raglan/obs.mag")
    assert (len(raglan.data), raglan.data.max(), raglan.sigma.min()) == (1638, 5220.64, 5)
    bushveld = read_survey(public_data / "potential/bushveld/bushveld-gravity.csv")
    assert -140 < np.median(bushveld.data) < -100
