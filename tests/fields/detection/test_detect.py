import jax
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from jaxfield.fields import detect, significance

EAST, NORTH = np.meshgrid(np.arange(120) * 10.0, np.arange(100) * 12.0)
TURNED = (EAST - 600 + 1j * (NORTH - 600)) * np.exp(1j * np.radians(30))
ACROSS, ALONG = TURNED.real, TURNED.imag  # a strike of 30°


def found(signal, **options):
    noise = np.random.default_rng(0).normal(size=EAST.shape)
    return detect(50 + EAST / 100 + 5 * np.sin(NORTH / 700) + signal + noise, (12, 10), **options)


def bell(east, north, size):
    return np.exp(-((EAST - east) ** 2 + (NORTH - north) ** 2) / (2 * size**2))


def test_place_amplitude_size_and_strike():
    result = found(-40 * np.exp(-((ACROSS / 25) ** 2 + (ALONG / 70) ** 2) / 2), noise=1.0)
    (row,) = result.anomalies[result.anomalies["reliable"]]
    assert (row["easting"], row["northing"]) == pytest.approx((600, 600), abs=5)
    assert (row["amplitude"], row["strike"]) == pytest.approx((-40, 30), abs=3)
    assert (row["length"], row["width"]) == pytest.approx((2.355 * 70, 2.355 * 25), rel=0.15)


def test_each_kind_of_evidence():
    signal = 30 * (bell(250, 250, 30) + bell(390, 250, 30)) + 1.7 * bell(850, 800, 40)
    signal[80, 20] += 12
    signal[50, 60:75] += 8
    result = found(signal)
    assert result.noise == pytest.approx(1, rel=0.1)

    def evidence(table, east, north):
        distances = np.hypot(table["easting"] - east, table["northing"] - north)
        assert distances.min() < 40
        return table[distances.argmin()][["evidence", "reliable"]].tolist()

    places = (250, 250), (390, 250), (850, 800), (200, 960), (670, 600)
    expected = [("strong", True)] * 2 + [("weak", True), ("one point", False), ("one line", False)]
    assert [evidence(result.anomalies, *place) for place in places] == expected
    assert evidence(found(signal, lines="north").anomalies, 670, 600) == ("strong", True)


def texture(seed, size):
    field = gaussian_filter(np.random.default_rng(seed).normal(size=EAST.shape), size)
    return field / field.std()


BOUNDARIES = {
    "step": 4 * np.arctan(ACROSS / 15),
    "chain": 8 * np.exp(-((ACROSS / 25) ** 2)) * (1 + np.cos(ALONG / 15)),
    "texture": texture(1, 1) * np.where(ACROSS > 0, 12, 1),
    "break": 30 * np.where(ACROSS > 0, texture(1, 3), texture(2, 3)),
}


@pytest.mark.parametrize("kind", BOUNDARIES)
def test_each_kind_of_lineament(kind):
    table = found(BOUNDARIES[kind]).lineaments
    longest = table[table["length"].argmax()]
    assert (longest["kind"], longest["reliable"]) == (kind, True)
    assert longest["strike"] == pytest.approx(30, abs=6)
    assert longest["length"] > 500
    middle = np.mean(
        [[longest[f"{a}_{end}"] for a in ("easting", "northing")] for end in ("start", "end")], 0
    )
    assert abs((middle - 600) @ [np.cos(np.pi / 6), -0.5]) < 30


def test_noise_and_a_plane_hold_nothing():
    result = found(0)
    assert (result.anomalies["reliable"].sum(), len(result.lineaments)) == (0, 0)
    flat = detect(EAST / 7, (12, 10))
    assert (len(flat.anomalies), len(flat.lineaments)) == (0, 0)


def test_a_profile_with_a_gap(rng):
    x = np.arange(400) * 10.0
    data = (
        9 * np.exp(-(((x - 1000) / 40) ** 2))
        + 9 * np.arctan((x - 2800) / 15)
        + rng.normal(size=400)
    )
    result = detect(np.where(abs(x - 400) < 60, np.nan, data), 10, 1.0)
    reliable = result.anomalies[result.anomalies["reliable"]]
    assert abs(reliable["easting"] - 1000).min() < 15
    assert abs(result.lineaments["easting_start"] - 2800).min() < 20


def test_significance_of_noise_is_standard_normal_up_to_edges_and_gaps(rng):
    draws = rng.normal(0, 2, (3000, 12))
    draws[:, 5] = np.nan
    scores = jax.vmap(lambda d: significance(d, np.array([1.0, 2, 3, 2, 1]), 2.0))(draws)
    assert np.delete(np.std(scores, 0), 5) == pytest.approx(np.ones(11), abs=0.05)
