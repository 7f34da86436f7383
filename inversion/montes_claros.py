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
LAYERS = (840, None), (1400, None), (2000, None), (1400, 1)  # depth in metres, and trend


def angle_to_published(direction: tuple[float, float] | None) -> str:
    assert direction is not None
    ours, theirs = (jf.forward.magnetic_vector(1, *own) for own in (direction, PUBLISHED))
    return (
        f"inclination and declination {np.round(direction, 1)}, "
        f"{np.degrees(np.arccos(ours @ theirs)):.0f}° from the published direction"
    )


def thin_layers(survey: jf.io.Survey) -> None:
    """Sources like the authors': one layer under the survey, fitted as closely as it can be."""
    east, north, up = survey.coordinates
    edges = np.linspace(east.min(), east.max(), 33), np.linspace(north.min(), north.max(), 56)
    readings = jf.fields.DataSet(survey.coordinates, survey.data, 50, **survey.field)
    for depth, trend in LAYERS:
        mesh = jf.forward.Mesh(*edges, up.mean() - depth + np.array([-50, 50]))
        result = jf.fields.invert_surveys(
            [readings], magnetization="direction", mesh=mesh, trend=trend
        )
        print(
            f"a layer {depth} m down, trend {trend}: {angle_to_published(result.direction)}, "
            f"leaving {result.fits[0].residual.std():.0f} nT"
        )


def main(file: Path, out: Path) -> None:
    out.mkdir(parents=True)
    survey = jf.io.read_survey(file, **MAIN_FIELD)
    for magnetization, stabilizer in RUNS:
        result = jf.fields.invert_surveys(
            [survey], magnetization=magnetization, stabilizer=stabilizer, clearance=100, trend=1
        )
        name = f"{magnetization}-{stabilizer}"
        print(
            f"{name}: {angle_to_published(result.direction)}",
            result.message,
            *(note for note in result.notes if note.startswith("Warning")),
            sep="\n  ",
            flush=True,
        )
        jf.plot.surveys_inversion(result, title="Montes Claros").savefig(out / f"{name}.png")
    thin_layers(survey)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--out", type=Path, required=True, help="a new folder")
    main(**vars(parser.parse_args()))
