import pytest

from jaxfield._meaning.names import factor_of, parse_label
from jaxfield._meaning.units import length_name
from jaxfield.io import parse_unit

FOOT, SURVEY_FOOT = 0.3048, 1200 / 3937
SPELLED = {
    ("length", 1): "m|METRES|[meters]|м",
    ("length", FOOT): "ft|Feet|foot|0.3048 m",
    ("length", SURVEY_FOOT): "US survey foot|US_survey_foot|ftUS|Foot_US|us-ft|U.S. Survey Feet",
    ("angle", 1): "degrees_east|degree_N|deg.|°",
    ("angle", 1 / 3600): "arcsec|arc-seconds|arc_second",
    ("gravity", 1): "mGal|MGAL|milligals|1e-5 m s-2|10^-5 m/s^2|10⁻⁵ m/s²|мГал",
    ("gravity", 1e5): "m s-2|m/s2|m/s²|m.s-2|ms-2|m s**-2|m/s/s|metres per second squared",
    ("gravity", 0.1): "um s-2|µm/s²|g.u.|ums-2|0.1 mGal|micrometres/sec^2",
    ("gravity", 1e-3): "uGal|µGal|μGal|microGal|micro Gal",
    ("gravity gradient", 1): "Eötvös|Eotvos|E|Eo|1e-9 s-2",
    ("gravity gradient", 10): "mGal/km|mGal km-1|uGal/m",
    ("gravity gradient", 1e4): "mGal/m",
    ("gravity gradient", 1e9): "s-2|m s-2/m",
    ("gravity curvature", 1): "mGal/m^2",
    ("magnetic", 1): "nT|NT|gamma|nanoTesla",
    ("magnetic", 1e9): "T|tesla",
    ("magnetic", 1e5): "gauss",
    ("magnetic gradient", 1e-3): "nT/km|pT/m|nT per km",
    ("time", 1e-3): "ms|MS|msec",
    ("velocity", 1e3): "km/s|km s-1|m/ms|kms-1",
    ("velocity", FOOT): "ft/s|F/S|feet per second",
    ("slowness", 1e-6 / FOOT): "us/ft|US/F|µsec/ft",
    ("density", 1e3): "g/cc|g/cm³|G/CM3",
}


@pytest.mark.parametrize(("expected", "spellings"), SPELLED.items())
def test_each_spelling_has_its_size(expected, spellings):
    for text in spellings.split("|"):
        unit = parse_unit(text)
        assert unit, text
        assert (unit.quantity, unit.factor) == (expected[0], pytest.approx(expected[1], 1e-13)), (
            text
        )


@pytest.mark.parametrize(
    "text", ["", "furlongs", "mg", "nm", "m/km", "9**9**9", "0 m", "m^99", "1", "%"]
)
def test_anything_else_is_no_unit(text):
    assert parse_unit(text) is None


@pytest.mark.parametrize(
    ("name", "stem", "unit"),
    [
        ("Height (ft)", "height", "ft"),
        ("Elevation (ft, NAVD88)", "elevation_navd88", "ft"),
        ("elev_ft_msl", "elev_msl", "ft"),
        ("ElevFt", "elev", "ft"),
        ("x_us_survey_feet", "x", "ftUS"),
        ("x_us_ft", "x", "ftUS"),
        ("gravity_mgal_km", "gravity", "mGal/km"),
        ("gravity_m_s2", "gravity", "m/s2"),
        ("gravity m s-2", "gravity", "m/s2"),
        ("gravity_ums2", "gravity", "gu"),
        ("GravitymGal", "gravity", "mGal"),
        ("gravity_microGal", "gravity", "uGal"),
        ("bouguer_ugal_2670", "bouguer_2670", "uGal"),
        ("tmi_1vd_nT_per_m", "tmi_1vd", "nT/m"),
        ("gzz_E", "gzz", "Eotvos"),
        ("vp_km_s", "vp", "km/s"),
        ("t/ms", "t", "ms"),
        ("time_s", "time", "s"),
        ("lat_rad", "lat", "rad"),
        ("Bouguer (2.67 g/cc)", "bouguer", None),
        *((name, name, None) for name in ("utm_e", "g_e", "g_dd", "alt_rad", "lat_s", "mag_500m")),
    ],
)
def test_a_name_gives_its_words_and_its_unit(name, stem, unit):
    label = parse_label(name)
    assert (label.stem, label.unit) == (stem, unit and parse_unit(unit))


def test_a_bracket_must_hold_a_unit_of_the_right_kind():
    assert (factor_of("x (km)", "length"), factor_of("x", "length")) == (1000, None)
    for name in ("x (furlongs)", "x (mGal)", "x_chains"):
        with pytest.raises(ValueError, match="no known unit of length"):
            factor_of(name, "length")


@pytest.mark.parametrize("metres", [1, 1000, FOOT, SURVEY_FOOT, 0.201166195164])
def test_a_length_that_we_name_is_read_back(metres):
    assert parse_unit(length_name(metres)).factor == pytest.approx(metres, 1e-13)
