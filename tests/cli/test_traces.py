import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.signal
from helpers import ROOT

from jaxfield import io

MODEL = ROOT / "models/layered/marine.toml"
WHITE = np.random.default_rng(0).normal(size=(4, 1000)) * [[1], [1], [1], [0]]


@pytest.fixture(autouse=True)
def files(command):
    ringing = scipy.signal.lfilter([1], [1, -1.6 * np.cos(2 * np.pi * 40 * 0.002), 0.64], WHITE)
    io.write_traces("ringing.su", io.Traces(ringing, 0.002, receiver_x=[0, 2.5, 5, 7.5]))
    depth = np.arange(0, 900, 0.5)
    sonic = 400 * np.exp(np.repeat(np.random.default_rng(1).normal(0, 0.1, 90), 20))
    rows = "\n".join(f"{z} {s:.3f}" for z, s in zip(depth, sonic, strict=True))
    Path("well.las").write_text(
        f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\n~C\nDEPT.M :\nDT.US/M :\n~A\n{rows}"
    )


def test_decon(command):
    assert "1 of 4: The trace is all zeros" in command("decon ringing.su --length 0.008")
    found = io.read_traces("out/decon.sgy")
    assert np.std(found.samples - WHITE) < 0.1
    assert found.receiver_x[1] == 2.5


def test_spectrum(command):
    assert "Left out 1 dead" in command("spectrum ringing.su --burg 6 --segment 0.2")
    table = pd.read_csv("out/spectrum.csv", index_col=0)
    assert table["burg"].idxmax() == pytest.approx(37, abs=4)
    assert np.mean(table["power"] / table["burg"]) == pytest.approx(1, abs=0.1)


def test_synthetic_from_layers(command):
    command("synthetic --multiples all", MODEL)
    trace, floor = io.read_traces("out/synthetic.sgy").samples[0], (3420 - 1545) / (3420 + 1545)
    assert trace[[80, 160]] == pytest.approx([floor, -(floor**2)], rel=0.03)


def test_a_logs_synthetic_inverts_to_the_log(command):
    assert "Gardner" in command("synthetic well.las --noise 0.1 --multiples none")
    command("impedance out/synthetic.sgy --log well.las --noise 0.12 --overwrite")
    well = json.loads(Path("out/summary.json").read_text())["well"]
    assert well["shift"] == 0
    assert abs(well["phase"]) < 10
    logged, found = (
        pd.read_csv("out/synthetic.csv")["impedance"],
        io.read_traces("out/impedance.sgy"),
    )
    assert np.corrcoef(logged, found.samples[0])[0, 1] > 0.9 > 0.6 > well["background"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("decon ringing.su --length 80", "--length is in seconds"),
        ("decon ringing.su --design 3/4", "misses the traces"),
        ("decon well.las", "not SEG-Y, SU or SEG-2"),
        ("spectrum ringing.su --trace 4", "dead"),
        ("synthetic well.las --dt 2", "--ricker must lie"),
        ("synthetic well.las --sonic-unit ft/s", "Check --sonic-unit"),
        ("impedance ringing.su --log well.las", "--well-trace"),
        ("impedance ringing.su --background -5", "above zero"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(command, words, message):
    assert message in command(words, code=1)
    assert not Path("out").exists()
