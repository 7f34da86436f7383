import numpy as np
import pytest

from jaxfield.fields import bouguer_disturbance


def test_it_agrees_with_the_textbook_reduction():
    latitude, height = np.array([0, -25, 60, 31]), np.array([0, 1500, 300, -400])
    sine = np.sin(np.radians(latitude)) ** 2
    somigliana = 978032.53359 * (1 + 0.00193185265241 * sine) / np.sqrt(1 - 0.00669437999013 * sine)
    observed = somigliana - 0.3086 * height + 0.04193 * 2.67 * height + 12
    np.testing.assert_allclose(bouguer_disturbance(observed, latitude, height), 12, atol=0.2)


def test_a_longitude_in_place_of_the_latitude_is_caught():
    with pytest.raises(ValueError, match="longitude"):
        bouguer_disturbance(978_000, 140, 0)
