import json
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, assert_close, summary_codes

from jaxfield import forward, io

MODELS = ROOT / "models"


@pytest.mark.slow
def test_forward_then_fit_from_a_poor_start_on_a_slanted_line(command, tmp_path):
    x = np.linspace(0, 1200, 121)
    line = {"easting": 5e5 + x / 2, "northing": 7e6 + x * np.sqrt(3) / 2, "height": 0}
    pd.DataFrame(line).to_csv(tmp_path / "line.csv", index=False)
    text = (MODELS / "dyke.toml").read_text().replace("azimuth = 30", "")
    (tmp_path / "true.toml").write_text(text.replace("value = 30,", "value = 630,"))
    poor = (
        text.replace("value = 30,", "value = 450,")
        .replace("-60,", "-200,")
        .replace("= 60,", "= 110,")
    )
    (tmp_path / "poor.toml").write_text(poor)
    command("forward true.toml --stations line.csv --noise 2")
    (tmp_path / "out").rename("a")
    reference = io.read_bodies(MODELS / "dyke.toml")
    expected = forward.model_magnetic((x - 600, 0), reference.bodies, **reference.main_field)
    assert_close(pd.read_csv(tmp_path / "a/fields.csv")["tfa_nt"], expected, 0.07)

    command("fit poor.toml a/fields.csv")
    dyke = tomllib.loads((tmp_path / "out/fitted.toml").read_text())["bodies"]["dyke"]
    for name, truth in (("x", 630), ("top", -60), ("dip", 60)):
        assert abs(dyke[name]["value"] - truth) < 3 * dyke[name]["error"] < 0.15 * abs(truth)
    assert json.loads((tmp_path / "out/summary.json").read_text())["converged"]
    assert not summary_codes()
    assert (tmp_path / "out/fit.png").exists()


@pytest.mark.slow
def test_depth_to_basement_from_a_grid(command, tmp_path):
    line = np.linspace(-9e3, 9e3, 31)
    depth = 900 * np.exp(-(line[:, None] ** 2 + line**2) / 3e3**2)
    (tmp_path / "basin.toml").write_text(
        f'[bodies.floor]\nshape = "surface"\n'
        f"easting = {line.tolist()}\nnorthing = {line.tolist()}\n"
        f"heights = {(-depth).tolist()}\nreference = 0\ndensity = 400\n"
    )
    command("forward basin.toml --grid=-7000/7000/-6000/6000/500 --noise 2")
    assert not summary_codes()
    (tmp_path / "out").rename("a")
    assert "needs --contrast" in command("invert a/fields.csv --contact", code=1)
    command("invert a/fields.csv --contact --contrast 400")
    found = xr.load_dataset(tmp_path / "out/contact.nc")
    truth = 900 * np.exp(-(found.northing**2 + found.easting**2) / 3e3**2)
    assert np.sqrt(((found.depth - truth) ** 2).mean()) < 0.05 * 900


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('shape = "polygon"\nvertices = [[0, -1], [5, -9], [5, -1], [0, -9]]', "crosses itself"),
        ('shape = "contact"\nx = [0, 9]\nheights = [5, 5]\nreference = 0', "rises above"),
    ],
)
def test_an_impossible_body_gets_a_message(command, tmp_path, body, message):
    (tmp_path / "bad.toml").write_text(f"[bodies.bad]\n{body}\ndensity = 1\n")
    assert message in command("forward bad.toml --profile 0/9/1", code=1)
    assert not (tmp_path / "out").exists()


def test_forward_names_a_contact_that_ends_under_the_stations(command, tmp_path):
    sea = 'shape = "contact"\nx = [0, 1e5]\nheights = [-3e3, -3e3]\nreference = 0\ndensity = 1640'
    (tmp_path / "sea.toml").write_text(f"[bodies.sea]\n{sea}\n")
    command("forward sea.toml --profile 0/100000/10000 --height 10")
    assert summary_codes() == ["contact_ends"]
