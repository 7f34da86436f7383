"""Two prisms under a grid with an odd and an even side and unequal spacings."""

from types import SimpleNamespace

import numpy as np
import pytest

from jaxfield import forward


@pytest.fixture(scope="session")
def survey():
    spacing = (60.0, 50.0)
    east, north = np.meshgrid((np.arange(128) - 63) * 50.0, (np.arange(101) - 50) * 60.0)
    prisms = np.array([[-600, -100, -300, 400, -700, -300], [500, 900, 200, 500, -600, -350.0]])

    def gravity(field="g_z", height=0.0, density=(400.0, -300.0)):
        stations = east, north, height
        return np.asarray(forward.prism_gravity(stations, prisms, np.array(density), field))

    def b(inclination, declination):
        vector = forward.magnetic_vector(1.0, inclination, declination)
        return np.asarray(forward.prism_magnetic((east, north, 0.0), prisms, vector))

    def total(inclination, declination, magnetization=None):
        field = b(*(magnetization or (inclination, declination)))
        return np.asarray(forward.total_field_anomaly(field, inclination, declination))

    return SimpleNamespace(**locals())
