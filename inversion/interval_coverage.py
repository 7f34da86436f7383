"""How often the 90% intervals of an ensemble hold the truth, on synthetic surveys.

    python inversion/interval_coverage.py [TRIALS]

Truths are drawn from the prior, or are single blocks and basins, which lie on no mesh.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

import jaxfield as jf

STATIONS = (*np.meshgrid(*[np.linspace(0, 1800, 19)] * 2), 30.0)
MAIN_FIELD = {"intensity": 5e4, "inclination": 60.0, "declination": 10.0}
X = np.linspace(-10_000, 10_000, 51)
DRAWS, NOISE = 48, 0.015  # the second of the anomaly's range


def holds(ensemble: jf.fields.Ensemble, truth: Any) -> Any:
    low, high = ensemble.quantile([0.05, 0.95])
    return (low <= truth) & (truth <= high)


def from_prior(trials: int, knows_alpha: bool) -> str:
    problem = jf.fields.mesh_problem(STATIONS, STATIONS[0], 0.02, clearance=30)
    mesh, alpha = problem.mesh, 1e-7
    hessian = jax.hessian(problem.stabilizer)(np.zeros(mesh.shape)).reshape(mesh.active.size, -1)
    factor = np.linalg.cholesky(STATIONS[0].size * alpha * np.asarray(hessian) / 2)
    shares = []
    for random in map(np.random.default_rng, range(trials)):
        truth = np.linalg.solve(factor.T, random.normal(size=len(factor))).reshape(mesh.shape)
        data = random.normal(problem.forward(truth), 0.02)
        weight = alpha if knows_alpha else "discrepancy"
        result = jf.fields.invert_gravity(
            STATIONS, data, 0.02, clearance=30, alpha=weight, ensemble=DRAWS
        )
        shares.append(holds(result.ensemble, truth).mean())
    return f"cells {np.mean(shares):.0%}, from {min(shares):.0%} to {max(shares):.0%}"


def filled(mesh: jf.forward.Mesh, block: Any) -> Any:
    """Each cell's share that lies in the block."""
    edges = zip((mesh.easting, mesh.northing, mesh.upward), np.reshape(block, (3, 2)), strict=True)
    x, y, z = (np.diff(np.clip(line, *ends)) / np.diff(line) for line, ends in edges)
    return z[:, None, None] * y[:, None] * x


def blocks(trials: int, is_magnetic: bool, stabilizer: str) -> str:
    rows, cover = [], []
    for random in map(np.random.default_rng, range(1000, 1000 + trials)):
        (x, y), (a, b) = random.uniform(650, 1150, 2), random.uniform(80, 220, 2)
        top, thickness = random.uniform(30, 250), random.uniform(100, 300)
        block, value = [x - a, x + a, y - b, y + b, -top - thickness, -top], 400.0
        amount, invert = value * 4 * a * b * thickness, jf.fields.invert_gravity
        clean = jf.forward.prism_gravity(STATIONS, block, value)
        if is_magnetic:
            moment = jf.forward.magnetization(0.05, *MAIN_FIELD.values())
            amount, value = amount / value * np.linalg.norm(moment), 0.05
            field = jf.forward.prism_magnetic(STATIONS, block, moment)
            clean = jf.forward.total_field_anomaly(field, 60, 10)
            invert = partial(jf.fields.invert_magnetic, **MAIN_FIELD)
        sigma = NOISE * float(np.ptp(clean))
        options = {"clearance": 30, "trend": 1, "stabilizer": stabilizer, "ensemble": DRAWS}
        result = invert(STATIONS, random.normal(clean, sigma), sigma, **options)
        share, body = filled(result.mesh, block), result.ensemble.bodies[0]
        is_held = holds(result.ensemble, value * share)
        is_inside = share > 0.4 * share.max()
        is_cover = (share == 0) & (is_inside.cumsum(0) > 0)
        rows.append([is_held[share == 0].mean(), is_held[is_inside].mean()])
        cover.extend(is_held[is_cover])
        for (best, low, high), truth in (body.amount, amount), (body.depth, top + thickness / 2):
            rows[-1] += [low <= truth <= high, (best / truth - 1) ** 2, (high - low) / 2 / truth]
    host, inside, *rest = np.mean(rows, 0)
    amounts, depths = (
        f"{held:.0%} (off by {square**0.5:.0%} RMS, interval ±{half:.0%})"
        for held, square, half in np.reshape(rest, (2, 3))
    )
    cells = f"host {host:.0%}, cover {np.mean(cover):.0%}, block {inside:.0%}"
    return f"{cells}, amount {amounts}, depth {depths}"


def rough_floor(random: np.random.Generator) -> tuple[Any, Any]:
    steps = random.normal(0, 40, len(X)).cumsum()
    return X, -1500 + steps - steps.mean()


def faulted_floor(random: np.random.Generator) -> tuple[Any, Any]:
    x = np.linspace(X[0], X[-1], 801)
    west, east = random.uniform(-6000, -2000), random.uniform(2000, 6000)
    return x, -1500 - random.uniform(300, 700) * ((x > west) & (x < east))


def basin(random: np.random.Generator) -> tuple[Any, Any]:
    x = np.linspace(X[0], X[-1], 801)
    centre, width = random.uniform(-2000, 2000), random.uniform(2000, 3500)
    return x, -random.uniform(500, 1200) * np.maximum(1 - ((x - centre) / width) ** 2, 0)


def contacts(
    trials: int,
    floor: Callable[[np.random.Generator], tuple[Any, Any]],
    level: float | None = -1500,
    trend: int | None = None,
) -> str:
    shares = []
    for random in map(np.random.default_rng, range(trials)):
        x, heights = floor(random)
        far = np.concatenate([[-3e5], x, [3e5]]), np.pad(heights, 1, "edge")
        data = random.normal(jf.forward.contact_gravity((X, 0), *far, level or 0, 400), 0.05)
        result = jf.fields.invert_contact(
            (X, 0), data, 0.05, contrast=400, reference=level, trend=trend, ensemble=DRAWS
        )
        shares.append(holds(result.ensemble, -np.interp(result.nodes[0], x, heights)).mean())
    return f"nodes {np.mean(shares):.0%}, from {min(shares):.0%} to {max(shares):.0%}"


def main(trials: int = 20) -> None:
    print("prior, true alpha:", from_prior(trials, True), flush=True)
    print("prior, discrepancy:", from_prior(trials, False), flush=True)
    for stabilizer in "smooth", "compact":
        for kind in "gravity", "magnetic":
            print(f"block, {kind}, {stabilizer}:", blocks(trials, kind == "magnetic", stabilizer))
    print("contact from the prior:", contacts(trials, rough_floor), flush=True)
    print("faulted contact:", contacts(trials, faulted_floor), flush=True)
    print("basin under a trend:", contacts(trials, basin, None, 1))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
