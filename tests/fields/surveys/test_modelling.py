import runpy

import numpy as np
import pytest
from helpers import ROOT

from jaxfield import forward
from jaxfield.fields import model_fields
from jaxfield.fields._surveys import modelling

FIELD = {"intensity": 50_000.0, "inclination": -35.0, "declination": 20.0}
VECTOR = [f"magnetization_{axis}" for axis in ("east", "north", "up")]
MESH = forward.Mesh(10.0 * np.arange(7), 500 + 10.0 * np.arange(6), [-50, -30, -15, -5, 0])
MESH = MESH.below(np.linspace(-12, 0, 30).reshape(5, 6))
RANDOM = np.random.default_rng(0)
CELLS = RANDOM.uniform(0.1, 1, (3, *MESH.shape))
CELLS[:, 0] = CELLS[..., 0] = 0  # so that the mesh is cropped
STATIONS = RANDOM.uniform([-10, 490, 2], [70, 560, 9], (2, 4, 3)).transpose(2, 0, 1)
PRISMS = MESH.prisms[MESH.active]


def assert_near(found, expected, share=1e-7):
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * abs(expected).max())


def assert_magnetic(found, stations, vectors, share=1e-7):
    b = forward.prism_magnetic(tuple(stations), PRISMS, tuple(v[MESH.active] for v in vectors))
    expected = dict(zip(("b_e", "b_n", "b_u"), b, strict=True))
    expected["total_field"] = forward.total_field_anomaly(b, -35.0, 20.0)
    for name, values in found.items():
        assert_near(values, expected[name], share)


def test_gravity_and_induced_fields_are_those_of_the_prisms():
    models = {"density": CELLS[0], "susceptibility": CELLS[1], "rock_class": 0 * CELLS[0]}
    names = ["b_u", "g_uv", "total_field", "g_ez", "b_e", "b_n"]
    found = model_fields(tuple(STATIONS), MESH, models, names, **FIELD)
    assert list(found) == names
    tensor = forward.prism_gravity(tuple(STATIONS), PRISMS, CELLS[0][MESH.active], "tensor")
    assert_near(found.pop("g_ez"), tensor[0, 2])
    assert_near(found.pop("g_uv"), (tensor[1, 1] - tensor[0, 0]) / 2)
    assert_magnetic(found, STATIONS, forward.magnetization(CELLS[1], **FIELD))


@pytest.mark.parametrize(("path", "batches"), [("matrix-free", 1), ("planes", 2)])
def test_any_magnetization_on_either_path(monkeypatch, path, batches):
    monkeypatch.setattr(modelling, "_quickest_path", lambda *_: (path, batches))
    models, names = dict(zip(VECTOR, CELLS, strict=True)), ["total_field", "b_e"]
    found = model_fields(tuple(STATIONS), MESH, models, names, inclination=-35, declination=20)
    assert_magnetic(found, STATIONS, CELLS, 1e-5)


def test_one_cube_demagnetizes_like_a_sphere():
    cube, models = forward.Mesh([-1, 1], [-1, 1], [-1, 1]), {"susceptibility": [[[3.0]]]}
    found = model_fields((3, 1, 4), cube, models, "b_u", **FIELD, demagnetization=True)
    vector = forward.magnetization(3 / (1 + 3 / 3), **FIELD)
    assert_near(
        found["b_u"], forward.prism_magnetic((3, 1, 4), cube.prisms[0, 0, 0], vector, "b_u")
    )


def test_large_cases_take_a_fast_path(rng):
    edges = 10.0 * np.arange(201)
    mesh = forward.Mesh(edges, edges, edges[:41] - 400)
    grid = np.reshape(np.meshgrid(edges, edges, 30.0), (3, -1))
    scattered = grid + rng.uniform(0, 9, grid.shape)
    cases = grid, scattered, scattered[:, :5]
    paths = [modelling._quickest_path(stations, mesh, 1, 2)[0] for stations in cases]
    assert paths == ["fft", "planes", "matrix-free"]


@pytest.mark.parametrize(
    ("station", "words"), [((30, 5e4, 5), "far off the mesh"), ((35, 525, -20), "underground")]
)
def test_stations_in_odd_places_are_named(station, words):
    with pytest.warns(UserWarning, match=f"1 of 1 stations lie {words}"):
        assert model_fields(station, MESH, {"density": 0 * CELLS[0]}, "g_z")["g_z"] == 0


@pytest.mark.parametrize(
    ("names", "quantity", "field", "words"),
    [
        (["density"], "gzz", {}, "Unknown quantity 'gzz'"),
        (["rho"], "g_z", {}, "Unknown property 'rho'"),
        (["susceptibility"], "g_z", {}, "needs a density"),
        (VECTOR[:2], "b_u", FIELD, "needs a susceptibility, or all of"),
        (["susceptibility", *VECTOR], "b_u", FIELD, "holds both"),
        (["susceptibility"], "b_u", {"inclination": 9}, "`intensity` and `declination`"),
        (VECTOR, "total_field", {}, "`inclination` and `declination`"),
        (VECTOR, "total_field", FIELD | {"inclination": 95}, "within ±90"),
    ],
)
def test_what_cannot_be_computed_is_refused(names, quantity, field, words):
    with pytest.raises(ValueError, match=words):
        model_fields((0, 0, 9), MESH, dict.fromkeys(names, CELLS[0]), quantity, **field)


def test_our_fields_are_those_of_grav3d_mag3d_and_gg3d(public_data, tmp_path):
    study = runpy.run_path(str(ROOT / "inversion/ubc_validation.py"))["main"]
    errors = study(public_data / "potential/ubc-validation", tmp_path / "out")
    assert len(errors) == 8
    assert max(errors.values()) < 1e-3
