"""`jaxfield demo`: make a small synthetic survey and invert it."""

import inspect
import tempfile
from pathlib import Path

from jaxfield.cli.commands.invert import invert
from jaxfield.cli.shared.console import say
from jaxfield.cli.shared.flags import Out, Overwrite

_NAME = "synthetic-survey.csv"


def _synthetic_survey() -> str:
    import numpy as np
    import pandas as pd

    from jaxfield.forward import prism_gravity

    random = np.random.default_rng(0)
    east, north = random.uniform(0, 2000, (2, 500)).round(1)
    up = (300 + 40 * np.sin(east / 500) * np.cos(north / 700)).round(1)
    bodies = np.array([[430, 810, 920, 1460, -110, 140], [1230, 1570, 440, 830, -10, 170]])
    anomaly = np.asarray(prism_gravity((east, north, up), bodies, np.array([500, -400])))
    observed = anomaly + 2e-4 * east + random.normal(0, 0.02, east.shape)
    table = {"easting": east, "northing": north, "height": up, "gravity_mgal": observed.round(4)}
    title = "# Synthetic: blocks of +500 and -400 kg/m3, a regional slope and noise\n"
    return title + pd.DataFrame(table).assign(sigma=0.02).to_csv(index=False, lineterminator="\n")


def demo(out: Out = Path("demo-output"), overwrite: Overwrite = False) -> None:
    """Make a small synthetic gravity survey, and invert it."""
    from jaxfield.cli.shared.run import Run

    run = Run("demo", out, overwrite)
    from jaxfield.cli.commands.invert_job import invert_file

    say("A synthetic survey over a dense block and a light one.")
    text = _synthetic_survey()
    flags = {name: flag.default for name, flag in inspect.signature(invert).parameters.items()}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / _NAME
        file.write_text(text)
        invert_file(run, flags | {"file": file, "out": out}, {_NAME: text})
    say(f"Open {out / 'inversion.png'}. For your own data: jaxfield invert FILE --out DIR")
