"""Synthetic bodies: what remanent, joint and guided inversions gain, and where they mislead.

    python inversion/guided_models.py --out DIR

No body fits the mesh's cells, and all data are noisy. The error of a model is
sqrt(sum(V (model - true)²) / sum(V true²)) over cells of volume V, as a mean over the draws.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import jaxfield as jf
from jaxfield.fields import DataSet, RockClass, Samples, SurveysInversion

SEEDS = 11, 12, 13
MAIN_FIELD: dict[str, Any] = {"intensity": 50_000, "inclination": 60, "declination": 15}
DENSITY, SUSCEPTIBILITY = 400.0, 0.05
REVERSED = -50.0, 200.0
BLOCK = np.array([[335, 570, 390, 630, -280, -85]])
PAIR = np.array([[190, 380, 540, 730, -240, -75], [570, 760, 210, 440, -270, -105]])
SHALLOW = np.array([[310, 530, 360, 540, -220, -70]])
SHIFTED = BLOCK + np.array([120, 120, -110, -110, 0, 0])
SHEET = np.array(
    [[310 + 25 * i, 400 + 25 * i, 60, 890, -80 - 30 * i, -50 - 30 * i] for i in range(14)]
)
HOLES = (400, 450), (520, 490), (440, 580)
ROCKS = RockClass("host", (0, 20), (0, 0.002)), RockClass("ore", (400, 40), (0.05, 0.005))
WRONG_ROCKS = ROCKS[0], RockClass("ore", (150, 15), (0.05, 0.005))

Random = np.random.Generator


def grid(height: float) -> tuple[Any, Any, float]:
    east, north = np.meshgrid(np.arange(20) * 50.0, np.arange(20) * 50.0)
    return east, north, height


def noisy(stations: Any, clean: Any, share: float, random: Random, **meaning: Any) -> DataSet:
    sigma = share * float(abs(clean).max())
    return DataSet(stations, clean + random.normal(0, sigma, clean.shape), sigma, **meaning)


def gravity(bodies: Any, random: Random, is_sparse: bool = False) -> DataSet:
    stations: Any = (*random.uniform(0, 950, (2, 40)), 0.0) if is_sparse else grid(0)
    clean = jf.forward.prism_gravity(stations, bodies, DENSITY)
    return noisy(stations, clean, 0.05 if is_sparse else 0.02, random)


def magnetic(bodies: Any, random: Random, direction: tuple[float, float] = (60, 15)) -> DataSet:
    b = jf.forward.prism_magnetic(
        grid(30), bodies, jf.forward.magnetization(SUSCEPTIBILITY, 50_000, *direction)
    )
    return noisy(grid(30), jf.forward.total_field_anomaly(b, 60, 15), 0.01, random, **MAIN_FIELD)


def drilled(random: Random) -> Samples:
    """Three vertical holes through the block, in intervals of 10 m."""
    tops = -np.arange(0, 400, 10.0)
    east, north = np.transpose(HOLES)[:, :, None]
    is_ore = (tops - 5 > BLOCK[0, 4]) & (tops - 5 < BLOCK[0, 5])
    values = DENSITY * is_ore + random.normal(0, 20, (len(HOLES), len(tops)))
    return Samples("density", (east, north, tops), values, ends=(east, north, tops - 10), sigma=20)


def model_error(result: SurveysInversion, bodies: Any) -> float:
    mesh, true = result.mesh, np.zeros(result.mesh.shape)
    for body in bodies:
        shares = [
            np.diff(edges.clip(low, high)) / np.diff(edges)
            for edges, (low, high) in zip(
                (mesh.easting, mesh.northing, mesh.upward), body.reshape(3, 2), strict=True
            )
        ]
        true += DENSITY * np.einsum("i,j,k->kji", *shares)
    squares = (result.models["density"] - true) ** 2, true**2
    return float(np.sqrt(np.divide(*((mesh.volumes * own).sum() for own in squares))))


def joint(dense: Any, magnetized: Any, is_sparse: bool = True) -> Callable[[Random], list[DataSet]]:
    return lambda random: [gravity(dense, random, is_sparse), magnetic(magnetized, random)]


def precise(random: Random) -> list[DataSet]:
    clean = jf.forward.prism_gravity(grid(0), SHALLOW, DENSITY)
    return [noisy(grid(0), clean, 0.01, random), magnetic(SHALLOW, random)]


def alone(bodies: Any) -> Callable[[Random], list[DataSet]]:
    return lambda random: [gravity(bodies, random)]


SMOOTH, COMPACT = {"stabilizer": "smooth"}, {"stabilizer": "compact"}
APART, CROSSED = {"coupling": "none"}, {"coupling": "cross-gradient"}
# The name, the dense bodies, the data, and the options without and with the knowledge
CASES: tuple[tuple[str, Any, Any, dict[str, Any], dict[str, Any]], ...] = (
    (
        "cross-gradients, block, compact",
        BLOCK,
        joint(BLOCK, BLOCK),
        COMPACT | APART,
        COMPACT | CROSSED,
    ),
    (
        "cross-gradients, two blocks, compact",
        PAIR,
        joint(PAIR, PAIR),
        COMPACT | APART,
        COMPACT | CROSSED,
    ),
    ("cross-gradients, block, smooth", BLOCK, joint(BLOCK, BLOCK), APART, CROSSED),
    (
        "cross-gradients, dense gravity, compact",
        BLOCK,
        joint(BLOCK, BLOCK, False),
        COMPACT | APART,
        COMPACT | CROSSED,
    ),
    ("cross-gradients, precise gravity", SHALLOW, precise, COMPACT | APART, COMPACT | CROSSED),
    ("three holes, smooth", BLOCK, alone(BLOCK), SMOOTH, SMOOTH | {"samples": drilled}),
    ("three holes, compact", BLOCK, alone(BLOCK), COMPACT, COMPACT | {"samples": drilled}),
    ("classes, two blocks, joint", PAIR, joint(PAIR, PAIR), COMPACT | APART, {"classes": ROCKS}),
    ("classes, block, gravity alone", BLOCK, alone(BLOCK), COMPACT, {"classes": ROCKS}),
    ("dip, sheet, compact", SHEET, alone(SHEET), COMPACT, COMPACT | {"dip": 50, "strike": 0}),
    ("wrong cross-gradients", BLOCK, joint(BLOCK, SHIFTED), COMPACT | APART, COMPACT | CROSSED),
    (
        "wrong classes, bodies apart",
        BLOCK,
        joint(BLOCK, SHIFTED),
        COMPACT | APART,
        {"classes": ROCKS},
    ),
    ("wrong classes, too light", BLOCK, alone(BLOCK), COMPACT, {"classes": WRONG_ROCKS}),
    ("wrong dip", SHEET, alone(SHEET), COMPACT, COMPACT | {"dip": 50, "strike": 180}),
)


def compare(out: Path) -> None:
    for name, bodies, surveys, *options in CASES:
        errors, converged, warned = np.zeros((len(SEEDS), 2)), 0, 0
        for row, seed in enumerate(SEEDS):
            data = surveys(random := np.random.default_rng(seed))
            for column, given in enumerate(options):
                drawn = {key: own(random) if callable(own) else own for key, own in given.items()}
                result = jf.fields.invert_surveys(data, **drawn)
                errors[row, column] = model_error(result, bodies)
            converged += result.converged
            warned += any(note.startswith("Warning") for note in result.notes)
        without, guided = errors.mean(0)
        print(
            f"{name}: {without:.2f} without, {guided:.2f} with, {guided / without - 1:+.0%}; "
            f"{converged} converged, {warned} warned",
            flush=True,
        )
        jf.plot.surveys_inversion(result, title=f"Synthetic: {name}").savefig(out / f"{name}.png")


def reversed_block(out: Path) -> None:
    survey = magnetic(BLOCK, np.random.default_rng(SEEDS[0]), REVERSED)
    for magnetization in "vector", "direction":
        for stabilizer in "smooth", "compact":
            result = jf.fields.invert_surveys(
                [survey], magnetization=magnetization, stabilizer=stabilizer, clearance=30
            )
            assert result.direction is not None
            amplitude = result.models["magnetization_amplitude"]
            moments = amplitude * (amplitude > amplitude.max() / 4) * result.mesh.volumes
            centres = result.mesh.prisms.reshape(-1, 3, 2).mean(-1)
            offset = np.average(centres, 0, moments.ravel()) - BLOCK.reshape(3, 2).mean(-1)
            ours, true = (jf.forward.magnetic_vector(1, *d) for d in (result.direction, REVERSED))
            name = f"reversed block, {magnetization}, {stabilizer}"
            angle = np.degrees(np.arccos(ours @ true))
            print(f"{name}: {np.linalg.norm(offset):.0f} m and {angle:.1f}° off. {result.message}")
            jf.plot.surveys_inversion(result, title=f"Synthetic: {name}").savefig(
                out / f"{name}.png"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True, help="a new folder")
    folder = parser.parse_args().out
    folder.mkdir(parents=True)
    reversed_block(folder)
    compare(folder)
