import numpy as np
import pyproj
import pytest
from helpers import ROOT

from jaxfield.fields import RockClass
from jaxfield.io import read_rock_classes, read_samples

CLASSES = ROOT / "models/rocks/ore-and-host.toml"


@pytest.fixture
def read(tmp_path):
    def read(text, reader=read_samples, **options):
        (tmp_path / "holes.txt").write_text(text.replace("|", "\n"), encoding="utf-8")
        return reader(tmp_path / "holes.txt", **options)

    return read


@pytest.mark.parametrize(
    ("name", "stored", "value"),
    [
        ("density", 2.9, 230),
        ("SG", 2.9, 230),
        ("density (t/m³)", 2.9, 230),
        ("Density_kg_m3", 2900, 230),
        ("density_contrast (g/cc)", 0.23, 230),
        ("mag_sus (10^-3 SI)", 12, 0.012),
        ("susceptibility (SI x 10-5)", 12, 12e-5),
        ("susc_cgs", 0.01, 0.04 * np.pi),
    ],
)
def test_units(read, name, stored, value):
    (samples,) = read(f"x,y,z,{name}|500,900,-5,{stored}")
    assert samples.values == pytest.approx([value])
    assert np.ravel(samples.coordinates).tolist() == [500, 900, -5]


def test_a_bent_hole_is_desurveyed_in_any_order(read):
    (samples,) = read(
        "hole,x,y,z,from,to,dip,azimuth,sg,sg_err,sg_min|007,500,900,100,50,150,-30,90,3.0,0.1,2.8|"
        "007,500,900,100,0,50,-90,,2.7,,|008,700,900,80,10,20,-90,0,,,2.67"
    )
    np.testing.assert_allclose(samples.coordinates, [[500, 500, 700], [900] * 3, [50, 100, 70]])
    np.testing.assert_allclose(np.array(samples.ends)[:, 0], [500 + 50 * 3**0.5, 900, 0], atol=1e-9)
    np.testing.assert_allclose(
        [samples.values, samples.sigma, samples.lower],
        [[330, 30, np.nan], [100, np.nan, np.nan], [130, np.nan, 0]],
    )
    assert samples.holes == ("007", "007", "008")


def test_degrees_feet_and_true_north(read):
    text = "lon,lat,collar_z (ft),depth (ft),dip,azimuth,sg|29.9,-27,1000,1000,60,0,2.9"
    (samples,) = read(text, crs="EPSG:32735")
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(29.9, -27, 0, 152.4)
    true = pyproj.Transformer.from_crs(4326, 32735, always_xy=True).transform(lon, lat)
    np.testing.assert_allclose(np.ravel(samples.coordinates), [*true, 40.835], atol=0.2, rtol=0)


def test_ends_and_rock_names(read):
    text = "x,y,top_z,bottom_z,lithology|500,900,0,-10,Ore|500,900,-10,-30,clay"
    with pytest.warns(UserWarning, match="clay"):
        density, magnetic = read(text, classes=read_rock_classes(CLASSES))
    assert (density.values, density.sigma, magnetic.values) == (600, 50, 0.1)
    assert np.ravel(density.ends).tolist() == [500, 900, -10]
    text = "x_from,y_from,z_from,x_to,y_to,z_to,sg|500,900,0,510,905,-20,2.9"
    assert np.ravel(read(text)[0].ends).tolist() == [510, 905, -20]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z,density|500,900,0,300", "density_contrast"),
        ("x,y,z,density_contrast|500,900,0,0.3", "names no unit"),
        ("x,y,z,susc|500,900,0,35", "susceptibility_unit"),
        ("x,y,sg|500,900,2.9", "height"),
        ("x,y,z,from,to,sg|500,900,0,20,10,2.9", "run upward"),
        ("x,y,z,depth,dip,sg|500,900,0,20,60,2.9", "no azimuth"),
        ("x,y,z,sg|500,900,0,2.9|500,900,1,2.8|500,900,2,0", "line.s. 4"),
    ],
)
def test_what_is_open_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_rock_classes(read):
    host = "[classes.host]|density = { mean = 2700, spread = 20 }"
    assert read(f"background_density = 2670|{host}", read_rock_classes) == (
        RockClass("host", (30, 20), background_density=2670),
    )
    for text, message in [
        (host, "background_density"),
        (host.replace("2700", "2.7").replace("20", "0.02"), "g/cm³"),
        (host.replace("spread", "sprad"), "'sprad'"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(text, read_rock_classes)


def test_samples_count_from_the_background_of_the_classes(read):
    text = "background_density = 2800|[classes.basalt]|density = { mean = 2850, spread = 20 }"
    classes = read(text, read_rock_classes)
    table = "x,y,z,sg,rock|500,900,0,2.85,basalt|500,900,-9,,basalt"
    assert read(table, classes=classes)[0].values == pytest.approx([50, 50])
    with pytest.raises(ValueError, match="classes count from 2800"):
        read(table, classes=classes, background_density=2670)
