"""When the approximation in four dimensions helps, on synthetic gravity of two prisms.

    python inversion/four_dimensions.py

It prints RMS errors as a share of the true field's spread at each target.
"""

from typing import Any

import numpy as np

import jaxfield as jf

PRISMS = np.array([[-900, -100, -500, 600, -1000, -400], [400, 1000, 0, 700, -800, -500]])
DENSITY, NOISE = np.array([400.0, -300]), 0.01
random = np.random.default_rng(0)


def gravity(points: Any) -> Any:
    return np.asarray(jf.forward.prism_gravity(points, PRISMS, DENSITY))


def measured(points: Any) -> Any:
    return gravity(points) + random.normal(0, NOISE, points.shape[1])


def report(name: str, field: Any) -> None:
    cells = []
    for height in (300, 0, -200, -550):
        target = (*random.uniform(-1300, 1300, (2, 500)), np.full(500, height))
        if height <= field.carriers.top:
            cells.append("below the carrier")
            continue
        misses = field.predict(target) - gravity(target)
        cells.append(f"{np.sqrt(np.mean(misses**2)) / gravity(target).std():.1%}")
    print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


ground = random.uniform([-2500, -2500, 0], [2500, 2500, 20], (600, 3)).T
holes = np.repeat(random.uniform(-1500, 1500, (2, 60)), 12, axis=1)
holes = np.hstack([ground, [*holes, np.tile(np.linspace(-80, -960, 12), 60)]])
axis = np.linspace(-1800, 1800, 12)
levels = np.meshgrid(axis, axis, [300, 150, -100, -200, -300, -400, -500])

print("| stations and fit | 300 m up | on the ground | 200 m down | 550 m down, among sources |")
print("| --- " * 5 + "|")
data = measured(ground)
planes = jf.fields.approximate(ground, data)
report("ground, planes", planes)
report("ground, 4-D", jf.fields.approximate(ground, data, geometry="4d"))
report("ground, alternating", jf.fields.alternate_dimensions(planes, levels).four_dimensional)
data = measured(holes)
report("with 60 boreholes, planes", jf.fields.approximate(holes, data))
report("with 60 boreholes, 4-D", jf.fields.approximate(holes, data, geometry="4d"))
