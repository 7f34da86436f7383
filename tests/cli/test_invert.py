import json
import signal

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close

from jaxfield import forward, io


@pytest.fixture(scope="module")
def demo(run, tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    code, output = run("demo", "--out", out)
    assert code == 0, output
    return out


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_the_files_of_a_run_agree_with_each_other(demo):
    report, table = summary(demo), pd.read_csv(demo / "predicted.csv")
    assert (report["format_version"], report["converged"]) == (1, True)
    assert sorted(p.name for p in demo.iterdir()) == sorted([*report["files"], "summary.json"])
    assert report["misfit"] == pytest.approx(((table.residual / table.sigma) ** 2).mean())
    assert_close(table.observed - table.predicted, table.residual, 1e-9)
    stations = table[["easting", "northing", "upward"]].to_numpy().T
    for name in ("model.nc", "model.den"):
        model = io.read_model(demo / name)
        field = forward.mesh_gravity(stations, model.mesh, path="matrix-free")(model.values)
        assert_close(field, table.predicted - table.regional, 1e-5)
    assert report["command_line"].startswith("jaxfield demo --out ")
    assert '<section id="models">' in (demo / "report.html").read_text()
    assert (demo / "inversion.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_ctrl_c_keeps_the_best_model(start, demo, tmp_path):
    process = start("invert", demo / "synthetic-survey.csv", "--sigma", 1e-4, "--out", tmp_path)
    next(line for line in process.stdout if line.startswith("step"))
    process.send_signal(signal.SIGINT)
    output = process.communicate(timeout=120)[0]
    assert process.returncode == 130, output
    report = summary(tmp_path)
    assert (report["interrupted"], report["converged"]) == (True, False)
    assert report["misfit"] < report["history"]["misfit"][0] / 2
    assert io.read_model(tmp_path / "model.nc").values.any()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--value", "nope"], "no column 'nope'"),
        (["--kind", "magnetic", "--value", "gravity_mgal"], "--inclination"),
        (["--lower", 5, "--upper", 1], "bounds are reversed"),
        (["--cell-size", 0.05], "GB of memory"),
        (["--mesh", "absent.msh"], "absent.msh: No such file"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(command, demo, tmp_path, flags, message):
    output = command("invert", demo / "synthetic-survey.csv", *flags, code=1)
    assert message in output.splitlines()[-1]
    assert not (tmp_path / "out").exists()


def test_earlier_results_are_kept(run, demo):
    before = summary(demo)
    code, output = run("invert", demo / "synthetic-survey.csv", "--out", demo)
    assert (code, summary(demo)) == (1, before)
    assert "--overwrite" in output


@pytest.mark.parametrize(
    "arguments", [["ubc-raglan/obs.mag"], ["bushveld/bushveld-gravity.csv", "--sigma", 3]]
)
@pytest.mark.slow
def test_public_surveys_are_fitted(run, public_data, tmp_path, arguments):
    run("invert", public_data / "potential" / arguments[0], *arguments[1:], "--out", tmp_path)
    assert summary(tmp_path)["converged"]
    assert 0.8 < summary(tmp_path)["misfit"] < 1.2


@pytest.mark.slow
def test_raglan_on_its_coarse_mesh_says_that_the_target_was_missed(run, public_data, tmp_path):
    folder = public_data / "potential/ubc-raglan"
    _, output = run("invert", folder / "obs.mag", "--mesh", folder / "mesh.msh", "--out", tmp_path)
    assert "target was not reached" in output
    assert "cells smaller than 100 m" in output
    assert not summary(tmp_path)["converged"]
    assert np.min(io.read_model(tmp_path / "model.sus").values) == 0


def test_ctrl_c_while_starting_writes_nothing(start, tmp_path):
    process = start("demo", "--out", tmp_path / "out")
    assert process.stdout.readline().startswith("A synthetic survey")
    process.send_signal(signal.SIGINT)
    output = process.communicate(timeout=60)[0]
    assert (process.returncode, "Traceback" in output) == (130, False)
    assert not (tmp_path / "out").exists()
