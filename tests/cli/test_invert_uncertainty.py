"""What `jaxfield invert` writes of resolved cells and of an ensemble."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from jaxfield import forward, io
from jaxfield.inverse._posterior.draws import Posterior

STATIONS = tuple(v.ravel() for v in np.meshgrid(*[np.linspace(0, 1100, 12)] * 2, 30.0))
WORDS = "invert g.csv --sigma 0.01 --clearance 30"


@pytest.fixture(autouse=True)
def survey(command, rng):
    clean = forward.prism_gravity(STATIONS, [380, 690, 420, 680, -290, -90], -400.0)
    columns = dict(zip(("easting", "northing", "upward"), STATIONS, strict=True))
    pd.DataFrame({**columns, "gravity_mgal": rng.normal(clean, 0.01)}).to_csv("g.csv", index=False)


def summary():
    return json.loads(Path("out/summary.json").read_text())


def test_every_model_has_its_resolved_cells(command):
    command(WORDS)
    ((name, cells),) = io.read_models("out/model.nc").statistics["density"].items()
    assert (name, "ensemble" in summary()) == ("resolved", False)
    assert cells[-3, 8, 8] > 0.6 > 0.2 > cells[-1, 0, 0] >= 0


@pytest.mark.slow
def test_an_ensemble_gives_bands_and_a_light_bodys_mass(command):
    assert "excess mass -" in command(f"{WORDS} --ensemble 32 --exceed -40")
    about, model = summary()["ensemble"], xr.load_dataset("out/model.nc")
    assert (about["draws"], about["thresholds"]) == (32, {"density": -40})
    assert about["bodies"][0]["amount"]["low"] < -6.45e9 < about["bodies"][0]["amount"]["high"] < 0
    assert (model["quantile_05"] < model["quantile_50"]).all()
    np.testing.assert_allclose(
        (model["quantile_95"] - model["quantile_05"]).mean(), 3.5 * model["std"].mean(), rtol=0.1
    )
    assert model["exceedance"].threshold == -40
    assert (model["exceedance"].to_numpy()[model["quantile_95"] < -40] <= 1 / 32).all()


@pytest.mark.slow
def test_an_interrupted_ensemble_keeps_its_draws_and_doubts_them(command, monkeypatch):
    def first_batch(posterior):
        yield next(batches(posterior))
        raise KeyboardInterrupt

    batches = Posterior.batches
    monkeypatch.setattr(Posterior, "batches", first_batch)
    assert "interrupted after 16 draws" in command(f"{WORDS} --ensemble 32", code=130)
    assert (summary()["converged"], summary()["ensemble"]["draws"]) == (True, 16)
    assert [finding["code"] for finding in summary()["findings"]] == ["rough_ensemble"]


@pytest.mark.slow
def test_a_contact_gets_depth_bands(command):
    said = command(f"{WORDS} --contact --contrast 400 --ensemble 20 --exceed 20")
    table, deepest = pd.read_csv("out/contact.csv"), summary()["ensemble"]["greatest_depth"]
    row = table.iloc[table.depth.argmax()]
    assert "The 90% band" in said
    assert [deepest["low"], deepest["high"]] == pytest.approx(
        [row.depth_quantile_05, row.depth_quantile_95]
    )
    assert (row.depth_exceedance, table.depth_exceedance[0]) == (1, 0)
    assert table.depth_quantile_05.min() >= 0


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--exceed 100", "--exceed needs --ensemble"),
        ("--seed 3", "--seed needs --ensemble"),
        ("--ensemble 0", "--ensemble must be a whole number"),
        ("--ensemble 20 --exceed much", "--exceed takes a number"),
        ("--ensemble 20 --exceed susceptibility=1", "takes density here"),
        ("--ensemble 20 --alpha 0", "--alpha above 0"),
    ],
)
def test_wrong_flags_are_named(command, flags, words):
    assert words in command(f"{WORDS} {flags}", code=1)
    assert not Path("out/summary.json").exists()
