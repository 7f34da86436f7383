import dataclasses
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import summary_codes

from jaxfield import io

SHOTS, RECEIVERS = np.arange(-2.0, 100, 12), np.arange(0.0, 96, 4)
FILES = [f"{number}.sgy" for number in range(len(SHOTS))]


@pytest.fixture(autouse=True)
def line(command, rng):
    """400 m/s over 2,000 m/s at 6 m, without geometry; one shot's clock is 20 ms behind."""
    for name, shot in zip(FILES, SHOTS, strict=True):
        distance, times = (
            abs(RECEIVERS - shot)[:, None],
            0.0005 * np.arange(400) + 0.02 * (shot == 22),
        )
        lags = [np.maximum(times - t, 0) for t in (distance / 400, 0.0294 + distance / 2000)]
        samples = sum(np.sin(2 * np.pi * 60 * lag) * np.exp(-90 * lag) for lag in lags)
        io.write_traces(name, io.Traces(samples + rng.normal(0, 0.03, samples.shape), 0.0005))
        traces = io.read_traces(name)
        traces.headers["tracf"] = np.arange(1, 25)
        io.write_traces(name, traces, overwrite=True)
    pd.DataFrame({"File": FILES, "X (m)": SHOTS, "time (ms)": 20 * (SHOTS == 22)}).to_csv(
        "shots.csv", index=False
    )
    np.savetxt("receivers.txt", np.c_[1:25, RECEIVERS], "%g")


@pytest.mark.slow
def test_from_shots_to_a_section(command):
    assert "Found a head wave" in command(
        "headwaves --shots shots.csv --receivers receivers.txt --section 50", *FILES
    )
    assert len(io.read_traces("out/section.sgy").samples) == 5
    assert not summary_codes()
    command("refraction --robust --overwrite", "out/picks.sgt")
    assert json.loads(Path("out/summary.json").read_text())["velocities"] == pytest.approx(
        [400, 2000], rel=0.08
    )
    assert pd.read_csv("out/section.csv")["top_2_m"].median() == pytest.approx(-6, abs=0.5)
    # That shot's record starts after its nearest arrivals, which are therefore picked late.
    assert (
        "shot at 22 m"
        in json.loads(Path("out/summary.json").read_text())["findings"][0]["sentence"]
    )


@pytest.mark.filterwarnings("ignore:.*The ground beyond it")
def test_tables_give_the_geometry():
    Path("ground.txt").write_text("0 100.000\n100 110.000")
    line = io.read_line(
        FILES, shots="shots.csv", receivers="receivers.txt", topography="ground.txt"
    )
    shot = line.select(line.headers["fldr"] == 3)
    assert (shot.source_x[0], shot.t0, shot.receiver_x[5], shot.receiver_height[5]) == (
        22,
        0.02,
        20,
        102,
    )


def test_what_is_wrong_with_a_line_is_named(command):
    assert "no geometry" in command("headwaves", *FILES, code=1)
    assert "All shots are at 0 m" in command("headwaves --receivers receivers.txt", *FILES, code=1)
    tables = "headwaves --shots shots.csv --receivers receivers.txt"
    assert "fold is too low" in command(f"{tables} --offsets 97/99", *FILES, code=1)
    io.write_traces("odd.sgy", dataclasses.replace(io.read_traces(FILES[0]), dt=0.001))
    assert "0.5 ms in 0.sgy, and 1 ms in odd.sgy" in command("headwaves", *FILES, "odd.sgy", code=1)
    assert "no row for the file odd.sgy" in command(
        f"{tables} --dt 0.0005", *FILES, "odd.sgy", code=1
    )
    assert not Path("out").exists()
