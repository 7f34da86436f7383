import numpy as np
from helpers import ROOT

from jaxfield import io
from jaxfield.fields import check_bodies, place_stations
from jaxfield.forward import Body

DYKE = io.read_bodies(ROOT / "models/dyke.toml")
X = np.linspace(-600, 600, 50)


def placed(northing):
    found = place_stations((X, northing, 0), DYKE.bodies, azimuth=DYKE.main_field["azimuth"])
    return found.coordinates, found.azimuth, " ".join(found.notes)


def test_scatter_across_an_east_west_line_keeps_its_origin_and_azimuth(rng):
    stations, azimuth, notes = placed(1 + rng.normal(0, 0.01, 50))
    assert (stations[0].tolist(), azimuth, notes) == (X.tolist(), 30, "")


def test_a_replaced_azimuth_and_one_that_turns_a_map_are_said(rng):
    assert "replaces the azimuth 30°" in placed(X)[2]
    assert "remove azimuth" in placed(rng.uniform(0, 900, 50))[2]


def test_a_body_in_the_air_and_a_density_in_grams_are_named():
    bodies = {"pipe": Body("cylinder", centre=(0, -200), radius=226, density=0.3), **DYKE.bodies}
    high, light = check_bodies(np.zeros((3, 1)), bodies)
    assert "'pipe' rises 26 m" in high
    assert "kg/m³" in light
