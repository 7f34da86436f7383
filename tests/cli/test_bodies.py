import json
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, assert_close

from jaxfield import forward, io

MODELS = ROOT / "models"


@pytest.mark.slow
def test_forward_then_fit_from_a_poor_start_on_a_slanted_line(run, tmp_path):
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
    run(
        "forward",
        tmp_path / "true.toml",
        "--stations",
        tmp_path / "line.csv",
        "--noise",
        2,
        "--out",
        tmp_path / "a",
    )
    reference = io.read_bodies(MODELS / "dyke.toml")
    expected = forward.model_magnetic((x - 600, 0), reference.bodies, **reference.main_field)
    assert_close(pd.read_csv(tmp_path / "a/fields.csv")["tfa_nt"], expected, 0.07)

    code, output = run(
        "fit", tmp_path / "poor.toml", tmp_path / "a/fields.csv", "--out", tmp_path / "b"
    )
    assert code == 0, output
    dyke = tomllib.loads((tmp_path / "b/fitted.toml").read_text())["bodies"]["dyke"]
    for name, truth in (("x", 630), ("top", -60), ("dip", 60)):
        assert abs(dyke[name]["value"] - truth) < 3 * dyke[name]["error"] < 0.15 * abs(truth)
    assert json.loads((tmp_path / "b/summary.json").read_text())["converged"]
    assert (tmp_path / "b/fit.png").exists()


@pytest.mark.slow
def test_depth_to_basement_from_a_grid(run, tmp_path):
    line = np.linspace(-9e3, 9e3, 31)
    depth = 900 * np.exp(-(line[:, None] ** 2 + line**2) / 3e3**2)
    (tmp_path / "basin.toml").write_text(
        f'[bodies.floor]\nshape = "surface"\n'
        f"easting = {line.tolist()}\nnorthing = {line.tolist()}\n"
        f"heights = {(-depth).tolist()}\nreference = 0\ndensity = 400\n"
    )
    run(
        "forward",
        tmp_path / "basin.toml",
        "--grid=-7000/7000/-6000/6000/500",
        "--noise",
        2,
        "--out",
        tmp_path / "a",
    )
    arguments = "invert", tmp_path / "a/fields.csv", "--contact", "--out", tmp_path / "b"
    assert "needs --contrast" in run(*arguments)[1]
    code, output = run(*arguments, "--contrast", 400)
    assert code == 0, output
    found = xr.load_dataset(tmp_path / "b/contact.nc")
    truth = 900 * np.exp(-(found.northing**2 + found.easting**2) / 3e3**2)
    assert np.sqrt(((found.depth - truth) ** 2).mean()) < 0.05 * 900


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('shape = "polygon"\nvertices = [[0, -1], [5, -9], [5, -1], [0, -9]]', "crosses itself"),
        ('shape = "contact"\nx = [0, 9]\nheights = [5, 5]\nreference = 0', "rises above"),
    ],
)
@pytest.mark.slow
def test_an_impossible_body_gets_a_message(run, tmp_path, body, message):
    (tmp_path / "bad.toml").write_text(f"[bodies.bad]\n{body}\ndensity = 1\n")
    code, output = run(
        "forward", tmp_path / "bad.toml", "--profile", "0/9/1", "--out", tmp_path / "out"
    )
    assert (code, message in output, (tmp_path / "out").exists()) == (1, True, False)
