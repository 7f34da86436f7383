"""`jaxfield demo`: make a small synthetic survey and invert it."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np

import jaxfield as jf
from jaxfield.cli.commands import invert
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.declaring import Folder, Output, flag_group
from jaxfield.cli.shared.run import Run

_NAME = "synthetic-survey.csv"
_BLOCKS = np.array([[430, 810, 920, 1460, -110, 140], [1230, 1570, 440, 830, -10, 170]])


@flag_group
class Flags(Output):
    out: Folder = Path("demo-output")


class _KnownTruth(invert.Flags):
    true_blocks = _BLOCKS  # no flag: the figure outlines them


def write_survey(file: Path) -> None:
    random = np.random.default_rng(0)
    east, north = random.uniform(0, 2000, (2, 500)).round(1)
    up = (300 + 40 * np.sin(east / 500) * np.cos(north / 700)).round(1)
    anomaly = np.asarray(
        jf.forward.prism_gravity((east, north, up), _BLOCKS, np.array([500, -400]))
    )
    observed = anomaly + 2e-4 * east + random.normal(0, 0.02, east.shape)
    table = {"easting": east, "northing": north, "height": up, "gravity_mgal": observed.round(4)}
    jf.io.write_table(file, table | {"sigma": 0.02})
    title = "# Synthetic: blocks of +500 and -400 kg/m3, a regional slope and noise\n"
    file.write_text(title + file.read_text())


def execute(flags: Flags, run: Run) -> None:
    say("A synthetic survey over a dense block and a light one.")
    with tempfile.TemporaryDirectory() as folder:
        write_survey(file := Path(folder) / _NAME)
        inverting = _KnownTruth(file=file, out=flags.out, overwrite=flags.overwrite)
        invert.execute(inverting, run.handing_to(inverting), keep_input=True)
    say(f"Open {flags.out / 'report.html'}. For your own data: jaxfield invert FILE --out DIR")
