"""Each command on a small synthetic input, from start to exit: with an empty cache, and again."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr

import jaxfield as jf
from benchmarks.timing import header, row

MODELS = Path(__file__).parents[1] / "models"
COMMANDS = (
    "demo",
    "invert demo/synthetic-survey.csv",
    "grid demo/synthetic-survey.csv",
    f"forward {MODELS / 'dyke.toml'} --noise 2",
    f"fit {MODELS / 'dyke.toml'} forward/fields.csv",
    "transform grid.nc --upward 100",
    "separate grid.nc",
    "detect grid.nc",
    f"synthetic {MODELS / 'layered' / 'marine.toml'}",
    "decon shots.sgy",
    "spectrum shots.sgy",
    "impedance stack.sgy --log well.las --well-trace 1",
    "headwaves shots.sgy --offsets 100/480",
    "refraction headwaves/picks.sgt",
    "velocity shots.sgy",
    "migrate stack.sgy --velocity 2000 --dx 10",
    "demultiple stack.sgy",
)


def write_inputs(folder: Path) -> None:
    random, line, dt = np.random.default_rng(0), 50.0 * np.arange(96), 0.004
    field = jf.forward.point_gravity((*np.meshgrid(line, line), 0), (2000, 2600, -300), 1e10)
    noisy = np.asarray(field) + random.normal(0, 0.002, field.shape)
    jf.io.write_grid(folder / "grid.nc", xr.DataArray(noisy, {"northing": line, "easting": line}))

    source = np.repeat(40.0 * np.arange(12), 24)[:, None]
    offset = np.tile(20.0 * np.arange(1, 25), 12)[:, None]
    arrivals = np.minimum(offset / 800, 0.06 + offset / 2500), np.hypot(0.6, offset / 2000)
    squares = (np.pi * 25 * (dt * np.arange(250) - np.array(arrivals))) ** 2
    samples = ((1 - 2 * squares) * np.exp(-squares)).sum(0) + random.normal(0, 0.02, (288, 250))
    places = {"source_x": source[:, 0], "receiver_x": (source + offset)[:, 0]}
    jf.io.write_traces(folder / "shots.sgy", jf.io.Traces(samples, dt, **places))

    thickness, velocity, density = (
        [200, 400],
        np.array([1500, 1900, 2400]),
        np.array([1000, 1900, 2200]),
    )
    wavelet = jf.signal.ricker(25, dt, 41)
    trace = jf.forward.layered_seismogram(
        wavelet, dt, 250, thickness, velocity, density, free_surface=True
    )
    jf.io.write_traces(
        folder / "stack.sgy", jf.io.Traces(trace + random.normal(0, 1e-3, (100, 250)), dt)
    )
    depth = np.arange(0.0, 900, 2)
    layer = np.searchsorted(np.cumsum(thickness), depth)
    head = "~V\nVERS. 2.0:\nWRAP. NO:\n~C\nDEPT.M:\nVP.M/S:\nRHOB.KG/M3:\n~A"
    np.savetxt(
        folder / "well.las", np.c_[depth, velocity[layer], density[layer]], header=head, comments=""
    )


def main() -> None:
    header("command", "cold, s", "cached, s")
    with tempfile.TemporaryDirectory() as name:
        write_inputs(folder := Path(name))

        def seconds(*words: str) -> str:
            start, cache = time.perf_counter(), {"XDG_CACHE_HOME": str(folder / "cache" / words[0])}
            done = subprocess.run(
                [sys.executable, "-m", "jaxfield", *words],
                cwd=folder,
                env=os.environ | cache,
                capture_output=True,
                text=True,
            )
            return (
                done.stderr.strip()[-200:]
                if done.returncode
                else f"{time.perf_counter() - start:.1f}"
            )

        row("`--help`", seconds("--help"), seconds("--help"))
        for words in map(str.split, COMMANDS):
            row(
                f"`{words[0]}`",
                *(seconds(*words, "--out", words[0], "--overwrite") for _ in range(2)),
            )
