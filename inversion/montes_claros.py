"""Montes Claros, Brazil: the direction of magnetization of a remanent alkaline intrusion.

    python inversion/montes_claros.py FILE --out DIR

FILE is montes-claros.csv, the readings of Reis, Oliveira Jr. and Barbosa (CC BY 4.0).
"""

import argparse
from pathlib import Path

import numpy as np

import jaxfield as jf

MAIN_FIELD = {"intensity": 23_530, "inclination": -19.5, "declination": -18.5}
PUBLISHED = -45.5, 38.4
RUNS = ("vector", "smooth"), ("vector", "compact"), ("direction", "smooth")


def main(file: Path, out: Path) -> None:
    out.mkdir(parents=True)
    survey = jf.io.read_survey(file, **MAIN_FIELD)
    for magnetization, stabilizer in RUNS:
        result = jf.fields.invert_surveys(
            [survey], magnetization=magnetization, stabilizer=stabilizer, clearance=100, trend=1
        )
        assert result.direction is not None
        ours, theirs = (jf.forward.magnetic_vector(1, *d) for d in (result.direction, PUBLISHED))
        name = f"{magnetization}-{stabilizer}"
        print(
            f"{name}: inclination and declination {np.round(result.direction, 1)}, "
            f"{np.degrees(np.arccos(ours @ theirs)):.0f}° from the published direction",
            result.message,
            *(note for note in result.notes if note.startswith("Warning")),
            sep="\n  ",
            flush=True,
        )
        jf.plot.surveys_inversion(result, title="Montes Claros").savefig(out / f"{name}.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--out", type=Path, required=True, help="a new folder")
    main(**vars(parser.parse_args()))
