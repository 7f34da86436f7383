"""How well inversions with the default errors predict readings that they never saw.

    python inversion/held_out.py bushveld-gravity.csv osborne-magnetic.csv.xz

Every fifth row of Bushveld (NOAA, through Fatiando a Terra) is held out, and every fifth flight
line of Lightning Creek (Geoscience Australia); both are CC BY 4.0. Each survey is inverted with
errors estimated from the data, and with 2% of the anomaly plus 5% of its spread.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyproj

import jaxfield as jf
from jaxfield.fields._stations.noise import proportional_errors

CENTRE = 140.765, -21.81
FIELD = {"intensity": 51_900, "inclination": -52.98, "declination": 6.51}


class Trial(NamedTuple):
    stations: np.ndarray  # [easting, northing or upward, station]
    anomaly: np.ndarray
    held: np.ndarray
    invert: Callable[..., jf.fields.MeshInversion]
    operator: Callable[..., Any]
    unit: str


def bushveld(file: Path, fold: int) -> Trial:
    survey = jf.io.read_survey(file)
    stations, anomaly = np.array(survey.coordinates, float), np.asarray(survey.data)
    held = np.arange(len(anomaly)) % 5 == fold
    return Trial(stations, anomaly, held, jf.fields.invert_gravity, jf.forward.mesh_gravity, "mGal")


def lightning_creek(file: Path, fold: int, cell_size: float, readings: int) -> Trial:
    """A random part of the 50,000 readings that `osborne_inversion.py` takes."""
    table, project = pd.read_csv(file), pyproj.Proj("EPSG:32754")
    places = np.array(project(table["longitude"], table["latitude"]))
    window = np.argsort(abs(places.T - project(*CENTRE)).max(1), kind="stable")[:50_000]
    rows = np.sort(np.random.default_rng(0).permutation(window)[:readings])
    lines = table["flight_line"].to_numpy()
    return Trial(
        np.array([*places, table["height_orthometric_m"]], float)[:, rows],
        table["total_field_anomaly_nt"].to_numpy(float)[rows],
        np.isin(lines[rows], np.unique(lines[window])[fold::5]),
        partial(jf.fields.invert_magnetic, **FIELD, cell_size=cell_size, clearance=80),
        partial(jf.forward.mesh_magnetic, **FIELD),
        "nT",
    )


def held_out_rms(trial: Trial, result: jf.fields.MeshInversion) -> float:
    stations, held = trial.stations, trial.held
    plane = np.c_[np.ones(len(held)), stations[:2].T - stations[:2].mean(1)]
    trend = plane[held] @ np.linalg.lstsq(plane[~held], result.regional)[0]
    field = trial.operator(stations[:, held], result.mesh, path="matrix-free")(result.model)
    return float(np.sqrt(np.mean((trial.anomaly[held] - np.asarray(field) - trend) ** 2)))


def compare(name: str, trial: Trial) -> None:
    stations, anomaly = trial.stations[:, ~trial.held], trial.anomaly[~trial.held]
    print(f"{name}: {len(anomaly):,} readings inverted, {trial.held.sum():,} held out")
    for errors, sigma in ("estimated", None), ("2% + 5%", proportional_errors(anomaly)):
        result = trial.invert(stations, anomaly, sigma, trend=1)
        print(
            f"  {errors:9}  held-out RMS {held_out_rms(trial, result):.2f} {trial.unit}; median "
            f"error {np.median(result.sigma):.3g}; {result.history.steps[-1]} steps. "
            f"{result.message}",
            flush=True,
        )


def main(gravity: Path, magnetic: Path, fold: int, cell_size: float, readings: int) -> None:
    compare("Bushveld", bushveld(gravity, fold))
    compare("Lightning Creek", lightning_creek(magnetic, fold, cell_size, readings))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("gravity", type=Path, help="the Bushveld table")
    parser.add_argument("magnetic", type=Path, help="the Osborne table")
    parser.add_argument("--fold", type=int, choices=range(5), default=0, help="the fifth held out")
    parser.add_argument("--cell-size", type=float, default=100.0, help="at Lightning Creek, in m")
    parser.add_argument("--readings", type=int, default=6000, help="at Lightning Creek")
    main(**vars(parser.parse_args()))
