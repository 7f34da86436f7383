"""From stations and data to an approximation."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_choice, require_finite, require_positive, warn
from jaxfield._types import Floats
from jaxfield._workflow import workflow
from jaxfield.fields._approximation.carriers import Carriers
from jaxfield.fields._approximation.geometries import GEOMETRIES
from jaxfield.fields._approximation.judging import UNSOLVED
from jaxfield.fields._approximation.lattice import least_depth
from jaxfield.fields._approximation.result import Approximation
from jaxfield.fields._approximation.solvers import SOLVERS, System, uses_lattice
from jaxfield.fields._approximation.tuning import tune
from jaxfield.fields._stations.observations import observe
from jaxfield.forward._arguments import three

_LAYERS = {
    "simple": (1.0, 0.0),
    "double": (0.0, 1.0),
    "fourier": (0.0, 1.0),
    "combined": (1.0, 1.0),
}
_FEWEST = 10


def _silent(words: str) -> None:
    pass


def _less_level(carriers: Carriers, stations: Floats, data: Floats) -> tuple[float, Floats]:
    shape = carriers.background(carriers.places(stations))
    level = np.mean(data / shape)
    return level, data - level * shape


def fitted(
    carriers: Carriers,
    stations: Floats,
    data: Floats,
    sigma: Floats,
    tolerance: float,
    solver: str | None = None,
    bounds: tuple[float, float] | None = None,
    report: Callable[[str], None] = _silent,
) -> Approximation:
    system = System(carriers, stations, solver, tolerance, report)
    level, anomaly = _less_level(carriers, stations, data)
    found = system.solve_within(anomaly, sigma, *bounds) if bounds else system.solve(anomaly, sigma)
    if not found.converged:
        warn(UNSOLVED, RuntimeWarning)
    return Approximation(
        stations, data, found.sigma, found.coefficients, level, carriers, found.converged, tolerance
    )


@workflow(
    instead="`jaxfield.fields.Approximation.predict`, on a fit that is made before the "
    "transformation"
)
def approximate(
    coordinates: Any,
    data: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    kernel: str = "simple",
    geometry: str | None = None,
    planes: int = 3,
    depths: ArrayLike | None = None,
    lines: ArrayLike | None = None,
    carriers: Carriers | None = None,
    solver: str | None = None,
    residual: tuple[float, float] | None = None,
    tolerance: float = 1e-3,
    callback: Callable[[str], None] | None = None,
) -> Approximation:
    """The field of the layers of least norm that explain data at scattered stations.

    What is not given is chosen so that held-out stations are predicted best.

    Args:
        coordinates: `(easting, northing, upward)` in metres. For relief, give one height. On
            spheres, `(longitude, latitude, radius)` in geocentric degrees and metres.
        data: Gravity, a magnetic anomaly or relief, in any unit.
        sigma: The data's noise.
        kernel: `"simple"` or `"double"` layers, for the S-approximation; `"fourier"`, for the F,
            whose kernel is the double layer's; or both, `"combined"`.
        geometry: Of the carriers: `"planes"`, the default; `"spheres"`; or `"4d"`, for a field
            that is not harmonic between the stations.
        planes: How many carriers there are.
        depths: Of the carriers, in metres below the lowest station, in place of `planes`.
        lines: Each station's line, as any label. Whole lines are then held out.
        carriers: Those of an earlier fit. With `sigma`, nothing is left to choose.
        solver: `"direct"`, up to 4,000 stations by default; conjugate gradients on a `"stored"`
            matrix, up to 12,000; or on a `"lattice"`, without the matrix. `"chebyshev"` is the
            three-term iteration on either of the two.
        residual: `(low, high)`: the damping is scaled until the RMS residual lies between them.
        tolerance: Of the lattice's kernel, as a share of its peak.
        callback: Called with a few words at each stage.
    """
    require_choice("kernel", kernel, _LAYERS)
    require_choice("solver", solver, (None, *SOLVERS))
    require_choice("geometry", geometry, (None, *GEOMETRIES))
    kind = GEOMETRIES[geometry or (carriers.geometry if carriers else "planes")]
    seen = observe(three("coordinates", coordinates), data, 1.0 if sigma is None else sigma)
    stations, values, report = seen.stations, seen.values, callback or _silent
    if len(values) < _FEWEST or not 1 <= planes <= 10 or not 1e-8 <= tolerance <= 0.01:
        raise ValueError(
            f"Give {_FEWEST} stations or more, 1 to 10 planes, and a tolerance from 1e-8 to 0.01."
        )
    if residual is not None and not (np.shape(residual) == (2,) and 0 <= residual[0] < residual[1]):
        raise ValueError("residual must be (low, high), with 0 <= low < high.")
    kind.check(stations)
    errors = None if sigma is None else seen.sigma
    if carriers is None:
        levels = None if depths is None else np.ravel(depths).astype(float)
        if levels is not None:
            require_finite("depths", levels)
            require_positive("depths", levels)
            if kind.geometry == "spheres" and levels.max() >= stations[2].min():
                raise ValueError("The depths reach the centre. The third coordinate is a radius.")
        groups = None if lines is None else _groups(lines, len(values))
        report("choosing the carriers")
        layers, count = _LAYERS[kernel], planes if levels is None else len(levels)
        on_lattice = uses_lattice(kind, len(values), solver)
        limit = on_lattice * least_depth(stations, tolerance, bool(layers[1]))
        bare = kind(None, None, None, kind.levels(stations).mean())
        anomaly = _less_level(bare, stations, values)[1]
        carriers, errors = tune(
            kind, stations, anomaly, errors, groups, layers, count, levels, limit
        )
    elif not isinstance(carriers, kind):
        raise ValueError(f"The carriers are {carriers.geometry!r}. Leave geometry out.")
    elif errors is None or np.max(carriers.heights) >= kind.levels(stations).min():
        raise ValueError("Given carriers need a sigma, and must lie below all stations.")
    report("solving")
    bounds = None if residual is None else (residual[0], residual[1])
    return fitted(carriers, stations, values, errors, tolerance, solver, bounds, report)


def _groups(lines: ArrayLike, count: int) -> Any:
    labels, groups = np.unique(np.ravel(lines), return_inverse=True)
    if len(groups) != count or len(labels) < 3:
        raise ValueError("lines needs one label per station, and three lines or more.")
    return groups
