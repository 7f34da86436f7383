"""Fields, components, derivatives and heights are told apart, and their units applied."""

import numpy as np
import pytest
import rasterio
import xarray as xr

from jaxfield import fields, forward, io

ROWS = "500,100,10,1.5\n600,150,12,2.5\n700,300,14,-1\n"
VALUES = np.array([1.5, 2.5, -1])
FIELD = {"inclination": 60, "declination": 0}


def grid_file(path, name="value", **attrs):
    axes = {"northing": 7e6 + 50 * np.arange(6), "easting": 5e5 + 50 * np.arange(7)}
    grid = xr.DataArray(np.add.outer(np.hanning(6), np.hanning(7)), axes, name=name, attrs=attrs)
    grid.to_netcdf(path)
    return grid


@pytest.mark.parametrize(
    ("name", "quantity", "factor"),
    [
        ("Gzz_Eotvos", "g_zz", 1),
        ("Tzz (E)", "g_zz", 1),
        ("GDD_Fourier_2p67", "g_zz", 1),
        ("g_uu", "g_zz", 1),
        ("Txy", "g_en", 1),
        ("G_NE", "g_en", 1),
        ("GUV", "g_uv", 1),
        ("GND (Eo)", "g_nz", 1),
        ("g_eu", "g_ez", -1),
        ("vgg", "g_zz", 1),
        ("bouguer_1vd (mGal/m)", "g_zz", 1e4),
        ("gravity_vertical_gradient_mgal_km", "g_zz", 10),
        ("g_e (mGal)", "g_e", 1),
        ("gravity_ms2", "g_z", 1e5),
        ("Gzz (1/s2)", "g_zz", 1e9),
        ("FAA_umps2", "g_z", 0.1),
        ("Bouguer g.u.", "g_z", 0.1),
        ("Area_G_N_bouguer", "g_z", 1),
        ("gD (um/s2)", "g_z", 0.1),
        ("Bouguer (2.67 g/cc)", "g_z", 1),
    ],
)
def test_a_gravity_column_is_what_its_name_says(read, name, quantity, factor):
    survey = read(f"x,y,z,{name}\n{ROWS}")
    assert (survey.meaning.quantity, survey.data) == (quantity, pytest.approx(factor * VALUES))
    assert survey.field == ({} if quantity == "g_z" else {"field": quantity})
    assert survey.kind == ("gravity" if len(quantity) == 3 else "gradient")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        *(
            (name, FIELD, "a derivative or other")
            for name in (
                "tmi_1vd",
                "TMI1VD",
                "mag_1stVD",
                "mag_AnSig",
                "tmi_gradx",
                "tmi_tdx",
                "tmi_vertical_integral",
                "mag_as",
                "tmi_tilt",
                "tmi (nT/m)",
                "mag_dz",
                "MAG_CVG",
                "tmi_agc",
                "rtp_hgm",
            )
        ),
        ("tmi_1vd (nT)", FIELD, "--quantity"),
        ("bouguer_2vd", {}, "a derivative or other"),
        ("bouguer_1vd", {}, "without a unit.*--units"),
        ("gxz", {}, "--quantity: one of g_ez, g_nz"),
        ("gyy", {"kind": "gravity"}, "--quantity: one of g_ee, g_nn"),
        ("gravity (mGal/km)", {}, "--quantity"),
        ("value (Eotvos)", {"kind": "gravity"}, "--quantity"),
        ("gzz (mGal)", {}, "--quantity"),
        ("bouguer (nT)", {}, "--quantity"),
        ("mag_z", FIELD, "one of b_e, b_n, b_u"),
        ("tmi_rtp", FIELD, "--inclination 90"),
        ("dem", {"kind": "gravity", "columns": {"value": "dem"}}, "are heights"),
        ("gravity (kGal)", {"columns": {"value": "gravity (kGal)"}}, "no known unit.*--units"),
        (
            "reading (nT)",
            {"kind": "gravity", "columns": {"value": "reading (nT)"}},
            "no gravity data",
        ),
        ("value", {"kind": "gradient"}, "--quantity g_zz"),
        ("value", {"quantity": "weight"}, "not known"),
    ],
)
def test_what_cannot_be_inverted_or_is_left_open_is_refused(read, name, options, message):
    with pytest.raises(ValueError, match=message):
        read(f"x,y,z,{name}\n{ROWS}", **options)


def test_flags_settle_what_the_file_leaves_open(read):
    survey = read(f"x,y,z,gxz\n{ROWS}", quantity="g_nz", units="mGal/km")
    assert (survey.field, survey.data.tolist()) == ({"field": "g_nz"}, [15, 25, -10])
    assert read(f"x,y,z,gravity (?)\n{ROWS}", units="gu").data == pytest.approx(VALUES / 10)
    with pytest.warns(UserWarning, match="'final' .* no unit"):
        named = read(f"x,y,z,gravity (final)\n{ROWS}", columns={"value": "gravity (final)"})
    assert named.data.tolist() == VALUES.tolist()


def test_among_several_columns_the_field_goes_before_its_derivatives(read):
    text = "x,y,z,{}\n500,100,0,1,2,3\n900,400,0,1,2,3\n".format
    assert read(text("tmi_1vd,tmi_rtp,mag_final"), **FIELD).data[0] == 3
    assert read(text("gxx,gzz,gz")).data[0] == 3
    assert read(text("gxx,gzz,gz"), kind="gradient").data[0] == 2
    assert read(text("gne,gdd,ged"), quantity="g_ez").data[0] == 3
    with pytest.raises(ValueError, match="Name it with --value"):
        read(text("gxz,gyz,gzz"), quantity="g_ez")


def test_errors_follow_their_own_unit_or_that_of_the_values(read):
    text = "x,y,z,gzz (mGal/km),{}\n500,100,0,1,2\n900,400,0,1,2\n".format
    assert [read(text(name)).sigma[0] for name in ("error", "error (E)")] == [20, 2]
    assert read(text("error (m)")).sigma is None


def test_magnetic_components_and_the_pole_get_their_directions(read):
    down = read(f"x,y,z,b_d (nT)\n{ROWS}", **FIELD)
    assert (down.field["measured_direction"], down.data[0]) == ((-90, 0), -1.5)
    assert read(f"x,y,z,tmi_rtp\n{ROWS}").field["inclination"] == 90


def test_any_quantity_can_be_gridded_with_its_unit(read):
    for name, unit, first in (("tmi_1vd (nT/km)", "nT/m", 0.0015), ("anomaly (ppm)", "ppm", 1.5)):
        found = read(f"x,y,z,{name}\n{ROWS}", io.read_readings)
        assert (found.units, found.data[0]) == (unit, pytest.approx(first))
    kept = read(f"x,y,z,gravity\n{ROWS}", io.read_readings, units="uGal")
    assert (kept.units, kept.data) == ("uGal", pytest.approx(VALUES))


def test_absolute_gravity_in_another_unit(read):
    text = "lon,lat,z,gravity\n10,0,0,9.7804253\n10.1,0,0,9.7803253\n10,0.001,0,9.7803253\n"
    with pytest.raises(ValueError, match="--units m/s2"):
        read(text)
    assert read(text, units="m/s2").data == pytest.approx([10, 0, 0], abs=0.01)


@pytest.mark.parametrize(
    ("file", "name", "attrs", "message"),
    [
        ("a.nc", "gravity_anomaly", {"units": "Eotvos"}, "--quantity"),
        ("a.nc", "gravity_anomaly", {"units": "mGal/km"}, "--quantity"),
        ("a.nc", "z", {"units": "counts"}, "no known unit.*--units"),
        ("a.nc", "z", {"units": "m"}, "are heights"),
        ("a.nc", "z", {"long_name": "Tilt derivative"}, "a derivative or other"),
        ("bouguer_hgm.nc", "z", {}, "'bouguer_hgm' are a derivative or other"),
        ("a.nc", "z", {"long_name": "Vertical component of magnetic field", "units": "nT"}, "b_u"),
        ("a.nc", "transformed", {"units": "grid units/m"}, "a derivative or other"),
    ],
)
def test_a_grid_that_is_no_field_is_refused(tmp_path, file, name, attrs, message):
    grid_file(tmp_path / file, name, **attrs)
    with pytest.raises(ValueError, match=message):
        io.read_survey(tmp_path / file, kind="gravity")


def test_a_unit_counts_before_a_files_name_and_a_missing_one_is_said(tmp_path):
    grid_file(tmp_path / "gzz.nc", units="mGal")
    with pytest.warns(UserWarning, match="suggests gravity gradient"):
        assert io.read_survey(tmp_path / "gzz.nc").kind == "gravity"
    grid_file(tmp_path / "gzz.nc")
    with pytest.warns(UserWarning, match="taken to be in Eotvos"):
        meaning = io.read_survey(tmp_path / "gzz.nc").meaning
    assert str(meaning) == (
        "Quantity: gravity gradient g_zz. Unit: Eotvos, assumed. CRS: not given. "
        "Height: 0 m, assumed."
    )


def test_filters_say_what_they_made_of_a_grid(tmp_path):
    grid = grid_file(tmp_path / "a.nc", "bouguer", units="uGal").assign_coords(upward=100.0)
    up, responses = fields.responses.derivative("up"), fields.responses

    def again(result):
        io.write_grid(tmp_path / "b.tif", result, overwrite=True)
        return io.read_survey(tmp_path / "b.tif")

    slope = fields.transform(grid, None, up * responses.continuation(50) * responses.low_pass(99))
    read = again(slope)
    assert (read.field, read.meaning.heights) == ({"field": "g_zz"}, (150, 150))
    assert read.data == pytest.approx(-10 * slope.values.ravel())
    assert again(fields.transform(grid, None, responses.high_pass(200))).meaning.file_unit == "uGal"
    assert again(fields.transform(grid, None, responses.component("east"))).field == {
        "field": "g_e"
    }
    for result in (
        fields.tilt(grid, None),
        fields.total_gradient(grid, None),
        fields.transform(slope, None, up),
    ):
        with pytest.raises(ValueError, match="a derivative or other"):
            again(result)
    total = grid.rename("tmi").assign_attrs(units="pT")
    assert again(fields.reduce_to_pole(total, None, 60, 0)).field["inclination"] == 90
    in_nanoteslas = fields.pseudo_gravity(total.assign_attrs(units="nT"), None, 60, 0)
    assert again(fields.pseudo_gravity(total, None, 60, 0)).data == pytest.approx(
        in_nanoteslas.values.ravel() / 1000
    )


@pytest.mark.parametrize(
    ("component", "quantity"), [("zz", "g_zz"), ("xy", "g_en"), ("xz", "g_nz")]
)
def test_a_ubc_gradient_file(read, component, quantity):
    survey = read(f"datacomp={component}\n3\n" + ROWS.replace(",", " ").replace("\n", " 5\n"))
    assert (survey.kind, survey.field, survey.sigma[0]) == ("gradient", {"field": quantity}, 5)
    assert survey.data.tolist() == VALUES.tolist()
    two = read(f"datacomp=ne, {component}\n2\n0 0 0 1 2 3 4\n9 9 0 1 2 3 4\n", quantity=quantity)
    assert (two.data[0], two.sigma[0]) == ((1, 3) if component == "xy" else (2, 4))


@pytest.mark.parametrize("quantity", ["g_ee", "g_en", "g_ez", "g_nn", "g_nz", "g_zz"])
def test_ubcs_own_gradients_are_those_of_its_model(public_data, quantity):
    folder = public_data / "potential/ubc-validation"
    model = io.read_model(folder / "true.den.xz", io.read_mesh(folder / "mesh.txt"))
    survey, (layers, rows, columns) = (
        io.read_survey(folder / "ggfor3d.gg", quantity=quantity),
        np.nonzero(model.values),
    )
    edges = model.mesh.easting, model.mesh.northing, model.mesh.upward
    cells = np.stack(
        [
            e[i + side]
            for e, i in zip(edges, (columns, rows, layers), strict=True)
            for side in (0, 1)
        ],
        1,
    )
    ours = forward.prism_gravity(
        survey.coordinates, cells, model.values[layers, rows, columns], **survey.field
    )
    assert abs(ours - survey.data).max() < 1e-3 * abs(survey.data).max()


def test_canobies_components_have_the_signs_and_units_of_ours(public_data):
    folder = public_data / "potential/canobie-gradiometry"
    vertical = io.read_grid(folder / "FSF_gD_2P67_final", units="um/s2")
    assert (vertical.shape, vertical.attrs["crs"]) == ((381, 301), "EPSG:7854")
    for name, direction in (("GED", "east"), ("GND", "north"), ("GDD", "down")):
        theirs = io.read_grid(folder / f"FSF_{name}_2p67_final.ERS")
        ours = fields.transform(vertical, None, fields.responses.derivative(direction))
        meaning = io.meaning_of(ours)
        assert meaning.quantity == io.meaning_of(theirs).quantity
        ours = ours * io.parse_unit(meaning.unit).factor
        assert float((ours * theirs).sum() / (theirs**2).sum()) == pytest.approx(1, abs=0.1)


def test_a_tables_own_name_only_raises_a_doubt(tmp_path):
    (tmp_path / "block_gzz.xyz").write_text(ROWS)
    with pytest.warns(UserWarning, match="name suggests gravity gradient"):
        assert io.read_survey(tmp_path / "block_gzz.xyz", kind="gravity").kind == "gravity"


@pytest.mark.parametrize(
    ("file", "attrs", "unit"),
    [
        ("Area_B_E_tmi.nc", {"units": "nT"}, "nT"),
        (
            "a.nc",
            {"long_name": "Total magnetic intensity, not reduced to the pole", "units": "nT"},
            "nT",
        ),
        ("tmi_nT.nc", {}, "nT"),
        ("Tilt_Cove_tmi.nc", {"units": "nT"}, "nT"),
        ("a.nc", {"long_name": "Magnetic anomaly derived from ship tracks", "units": "nT"}, "nT"),
    ],
)
def test_names_that_still_mean_the_total_field(tmp_path, file, attrs, unit):
    grid_file(tmp_path / file, **attrs, altitude=1000, altitude_units="feet")
    meaning = io.meaning_of(io.read_grid(tmp_path / file))
    assert (meaning.quantity, meaning.unit.lower(), meaning.heights) == (
        "total_field",
        unit.lower(),
        (304.8, 304.8),
    )


@pytest.mark.parametrize(
    ("file", "quantity", "unit"),
    [
        *(
            (name, "total_field", None)
            for name in ("tmi_pt1", "mag_Pt_Hedland", "mag_block_T", "Tilt_Cove_tmi")
        ),
        ("grav_Gal_Oya", "g_z", None),
        ("Gravity_Gradient_Survey_gD", "g_z", None),
        ("bouguer_ugal", "g_z", "ugal"),
        ("Mag_Lake_dem", "height", None),
        ("tilt_of_tmi", "derived", None),
        ("tmi_nT_per_m", "derived", "nt/m"),
    ],
)
def test_a_files_name_counts_only_where_it_is_clear(tmp_path, file, quantity, unit):
    grid_file(tmp_path / f"{file}.nc", width=7, height=6)
    meaning = io.meaning_of(io.read_grid(tmp_path / f"{file}.nc"))
    assert (meaning.quantity, meaning.unit, meaning.heights) == (quantity, unit, None)


def test_the_unit_of_a_crss_heights_is_not_that_of_a_field(tmp_path):
    place = rasterio.Affine(50, 0, 5e5, 0, -50, 4e6)
    with rasterio.open(
        tmp_path / "bouguer.tif", "w", "GTiff", 4, 4, 1, "EPSG:26913+6360", place, "float32"
    ) as file:
        file.write(np.eye(4, dtype="float32"), 1)
    with pytest.warns(UserWarning, match="gives no unit"):
        assert io.read_survey(tmp_path / "bouguer.tif").data.max() == 1


def test_a_horizontal_component_does_not_change_its_north_in_silence(read, tmp_path):
    grid = grid_file(tmp_path / "a.nc", "g_e", crs="EPSG:32633")
    with pytest.warns(UserWarning, match=r"stay g_e .* turned by 5\.[34]°"):
        io.project_grid(grid, "EPSG:32634")
    with pytest.warns(UserWarning, match=r"stay g_nz .* turned by 2\.2°"):
        read("lon,lat,z,GND\n17.5,60,0,1\n17.51,60.01,0,2\n")


def test_a_ubc_component_is_not_called_the_total_field(read):
    survey = read("65 25 50000\n90 0 1\n3\n" + ROWS.replace(",", " "))
    assert (survey.meaning.quantity, survey.field["measured_direction"]) == ("b_along", (90, 0))


@pytest.mark.parametrize(
    ("name", "word"),
    [
        ("bouguer_slope", "slope"),
        ("gravity_potential", "potential"),
        ("g_z_up", "up"),
        ("mag_depth", "depth"),
        ("tmi_1d", "1d"),
        ("mag_nT_x100", "x100"),
    ],
)
def test_a_word_that_is_not_understood_is_not_passed_over(read, name, word):
    text, main = f"x,y,z,{name}\n{ROWS}", FIELD if name[0] in "mt" else {}
    with pytest.warns(UserWarning, match=f"its '{word}' is not understood"):
        read(text, **main)
    confirmed = read(text, units="nT" if main else "mGal", **main)
    assert not any("Warning" in note for note in confirmed.notes)


@pytest.mark.parametrize(
    "name",
    [
        *("mag_awagsLevelled", "MAG_TCOR", "tmi_final_microlevelled", "tmi_up500", "tmi_lev_rtp"),
        *("bouguer_anomaly_2p67", "complete_bouguer_267", "gravity_free_air", "bouguer_2.67"),
        *("bouguer_slope_mgal", "gravity_disturbance"),
    ],
)
def test_the_usual_steps_of_processing_raise_no_doubt(read, name):
    main = {"inclination": 90, "declination": 0} if name[0] in "mMt" else {}
    survey = read(f"x,y,z,{name}\n{ROWS}", **main)
    assert not any("Warning" in note for note in survey.notes)


@pytest.mark.parametrize("name", ["mag_vertical", "mag_horizontal_nT", "Z_nT", "H (nT)"])
def test_a_magnetic_component_is_not_taken_for_the_total_field(read, name):
    text = f"MGA_E,MGA_N,RL,{name}\n{ROWS}"
    with pytest.raises(ValueError, match="one of b_e, b_n, b_u"):
        read(text, columns={"value": name}, **FIELD)


def test_a_component_that_the_table_lacks_is_not_asked_for_by_column(read):
    with pytest.raises(ValueError, match=r"None of .* is g_uv"):
        read("x,y,z,gzz,gez\n1000,2000,3,4,5\n2000,2500,3,5,6\n", quantity="g_uv")
