"""Three cases like those published for the S-approximation, with Strakhov's three-step control.

    python inversion/paper_approximations.py relief
    python inversion/paper_approximations.py colorado SRTMGL3_40.09_....asc
    python inversion/paper_approximations.py pacific geoid-earth-0.5deg.nc.xz

The DEM is NASA's SRTM, through Landlab. The geoid is EIGEN-6C4 (CC BY), through Fatiando a Terra.
"""

import sys
import time
from typing import Any

import numpy as np

import jaxfield as jf

random = np.random.default_rng(0)


def relief() -> Any:
    """Synthetic: the attraction of 7,000 buried masses, scaled to heights of 1,000 to 3,000 m."""
    stations = (*random.uniform(0, 5e4, (2, 9656)), np.zeros(9656))
    masses = (*random.uniform(0, 5e4, (2, 7000)), random.uniform(-5700, -3700, 7000))
    values = np.asarray(jf.forward.point_gravity(stations, masses, random.normal(size=7000)))
    return stations, 1000 + 2000 * (values - values.min()) / np.ptp(values), {}


def colorado(path: str) -> Any:
    """The middle 101 × 101 nodes, which are 71 by 93 m apart and rounded to metres."""
    grid = jf.io.read_grid(path, crs="EPSG:4326")[21:122, 69:170]
    latitude, longitude = (np.radians(grid[name].to_numpy()) for name in grid.dims)
    east, north = np.meshgrid(6371e3 * np.cos(latitude.mean()) * longitude, 6371e3 * latitude)
    return (east, north, 0.0), grid.to_numpy(), {}


def pacific(path: str) -> Any:
    """120 to 180° E and 0 to 55° N, on a sphere of 6,365 km."""
    grid = jf.io.read_grid(path)
    grid = grid.sel({grid.dims[0]: slice(0, 55), grid.dims[1]: slice(120, 180)})
    longitude, latitude = np.meshgrid(*(grid[name] for name in grid.dims[::-1]))
    return (longitude, latitude, 6365e3), grid.to_numpy(), {"geometry": "spheres"}


stations, data, options = {f.__name__: f for f in (relief, colorado, pacific)}[sys.argv[1]](
    *sys.argv[2:]
)
start = time.perf_counter()
field = jf.fields.approximate(stations, data, **options)
print(f"{data.size:,} values from {data.min():.0f} to {data.max():.0f} m")
print(f"fitted in {time.perf_counter() - start:.0f} s, with noise of {field.sigma[0]:.2g} m")
print(f"carriers {(field.stations[2].min() - field.carriers.heights).round()} m down")
print(f"RMS at the fitted points: {np.sqrt(np.mean(field.residual**2)):.2g} m")
for choice in ("smallest", "random"):
    first, second = jf.fields.three_step_control(field, held_out=choice).held_out
    print(f"RMS at the control points, the {choice} fifth: {first:.2g}, then {second:.2g} m")
