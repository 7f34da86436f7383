import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.signal
from helpers import ROOT, summary_codes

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
    assert not summary_codes()


def test_a_filter_that_is_cut_short_is_a_finding(command):
    io.write_traces("hum.sgy", io.Traces(np.tile([1.0, -1.0], (4, 500)), 0.002))
    command("decon hum.sgy --length 0.008 --prewhitening 0 --method burg")
    assert summary_codes() == ["undetermined"]


def test_spectrum(command):
    assert "Left out 1 dead" in command("spectrum ringing.su --burg 6 --segment 0.2")
    table = pd.read_csv("out/spectrum.csv", index_col=0)
    assert table["burg"].idxmax() == pytest.approx(37, abs=4)
    assert np.mean(table["power"] / table["burg"]) == pytest.approx(1, abs=0.1)
    assert not summary_codes()


def test_synthetic_from_layers(command):
    command("synthetic --multiples all", MODEL)
    trace, floor = io.read_traces("out/synthetic.sgy").samples[0], (3420 - 1545) / (3420 + 1545)
    assert trace[[80, 160]] == pytest.approx([floor, -(floor**2)], rel=0.03)
    assert not summary_codes()


def test_a_logs_synthetic_inverts_to_the_log(command):
    assert "Gardner" in command("synthetic well.las --noise 0.1 --multiples none")
    command("impedance out/synthetic.sgy --log well.las --noise 0.12 --overwrite")
    well = json.loads(Path("out/summary.json").read_text())["well"]
    assert not summary_codes()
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


AMPLITUDE = "Quantity: seismic amplitude. Unit: not given. CRS: not given, positions read in ft."
LOG = "Quantity: well log. Unit: US/M for DT."
VELOCITY = "Quantity: velocity. Unit: m/s, from km/s."


def write_in_feet(name, **places):
    traces = io.Traces(np.tile(WHITE[:2, :100], (4, 1)), 0.004, **places)
    io.write_traces(name, traces)
    raw = bytearray(Path(name).read_bytes())
    raw[3255] = 2
    Path(name).write_bytes(raw)


@pytest.mark.parametrize(
    ("words", "work", "lines"),
    [
        ("decon feet.sgy", "signal.deconvolve", [AMPLITUDE]),
        ("spectrum feet.sgy", "signal.mean_spectrum", [AMPLITUDE]),
        ("synthetic well.las", "seismic.synthetic_from_log", [LOG]),
        ("synthetic layers.toml", "seismic.synthetic_from_layers", ["Quantity: velocity."]),
        ("impedance feet.sgy --log well.las", "seismic.invert_stack", [AMPLITUDE, LOG]),
        ("headwaves feet.sgy", "seismic.pick_first_breaks", [AMPLITUDE]),
        ("refraction a.sgt", "seismic.invert_refraction", ["Unit: s. CRS: not given. Height: 7 m"]),
        ("velocity feet.sgy --velocity v.csv", "seismic.analyse_velocity", [AMPLITUDE, VELOCITY]),
        ("migrate feet.sgy --velocity v.csv", "seismic.plan_migration", [AMPLITUDE, VELOCITY]),
        (
            "demultiple feet.sgy --velocity v.csv",
            "seismic.suppress_multiples",
            [AMPLITUDE, VELOCITY],
        ),
    ],
)
def test_commands_say_what_they_read_before_they_compute(command, monkeypatch, words, work, lines):
    def stop(*arguments, **options):
        raise ValueError("The work began.")

    x = 50 * np.arange(8)
    write_in_feet(
        "feet.sgy", source_x=x if words.startswith("dem") else x // 200 * 350, receiver_x=x
    )
    Path("layers.toml").write_text(MODEL.read_text())
    Path("v.csv").write_text("depth (m),vp (km/s)\n0,1.5\n")
    io.write_picks("a.sgt", io.Picks((0, 7), ([5, 10], 7), [0.01, 0.02]))
    monkeypatch.setattr(f"jaxfield.{work}", stop)
    said = " ".join(command(words, code=1).split())
    assert all(line in said for line in [*lines, "The work began."])


def test_a_depth_image_is_in_metres_throughout(command):
    write_in_feet("feet.sgy", source_x=50 * np.arange(8), receiver_x=50 * np.arange(8))
    command("migrate feet.sgy --velocity 2000 --dz 5")
    for name, unit, step in (("migrated.sgy", "ft", 50), ("depth.sgy", "m", 15.24)):
        found = io.read_traces(f"out/{name}")
        assert io.meaning_of(found).length_unit == unit
        assert found.headers["gx"][1] / abs(found.headers["scalco"][1]) == step
