"""From stations and data to an approximation, and its control on held-out stations."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxfield._checks import require_choice, require_finite, require_positive
from jaxfield._types import Floats
from jaxfield.fields._approximation.carriers import Carriers
from jaxfield.fields._approximation.lattice import least_depth
from jaxfield.fields._approximation.result import Approximation
from jaxfield.fields._approximation.solvers import SOLVERS, default_solver, solve
from jaxfield.fields._approximation.tuning import tune
from jaxfield.fields._layout import as_line
from jaxfield.fields._observations import observe
from jaxfield.forward._arguments import three

_LAYERS = {
    "simple": (1.0, 0.0),
    "double": (0.0, 1.0),
    "fourier": (0.0, 1.0),
    "combined": (1.0, 1.0),
}
_FEWEST = 10
_LEAST_NOISE = 1e-6  # of the field's spread, below which rounding would decide


def _fitted(
    carriers: Carriers,
    stations: Floats,
    data: Floats,
    sigma: Floats,
    solver: str | None,
    tolerance: float,
    report: Callable[[str], None],
) -> Approximation:
    sigma = np.maximum(sigma, _LEAST_NOISE * np.sqrt(np.sum(carriers.simple + carriers.double)))
    found = solve(carriers, stations, data - data.mean(), sigma, solver, tolerance, report)
    if not found.converged:
        warnings.warn(
            f"The solver has not converged in {found.iterations} iterations. Give a larger sigma.",
            RuntimeWarning,
            stacklevel=3,
        )
    return Approximation(
        stations, data, sigma, found.coefficients, data.mean(), carriers, found.converged, tolerance
    )


def approximate(
    coordinates: Any,
    data: ArrayLike,
    sigma: ArrayLike | None = None,
    *,
    kernel: str = "simple",
    planes: int = 3,
    depths: ArrayLike | None = None,
    lines: ArrayLike | None = None,
    carriers: Carriers | None = None,
    solver: str | None = None,
    tolerance: float = 1e-3,
    callback: Callable[[str], None] | None = None,
) -> Approximation:
    """The field of the layers of least norm that explain data at scattered stations.

    What is not given is chosen so that held-out stations are predicted best.

    Args:
        coordinates: `(easting, northing, upward)` in metres. For relief, give one height.
        data: Gravity, a magnetic anomaly or relief, in any unit.
        sigma: The data's noise.
        kernel: `"simple"` or `"double"` layers, for the S-approximation; `"fourier"`, for the F,
            whose kernel is the double layer's; or both, `"combined"`.
        planes: How many carriers there are.
        depths: Of the carriers, in metres below the lowest station, in place of `planes`.
        lines: Each station's line, as any label. Whole lines are then held out.
        carriers: Those of an earlier fit. With `sigma`, nothing is left to choose.
        solver: `"direct"`, up to 4,000 stations by default; conjugate gradients on a `"stored"`
            matrix, up to 12,000; or on a `"lattice"`, without the matrix.
        tolerance: Of the lattice's kernel, as a share of its peak.
        callback: Called with a few words at each stage.
    """
    require_choice("kernel", kernel, _LAYERS)
    require_choice("solver", solver, (None, *SOLVERS))
    seen = observe(three("coordinates", coordinates), data, 1.0 if sigma is None else sigma)
    stations, values, report = seen.stations, seen.values, callback or (lambda words: None)
    if len(values) < _FEWEST or not 1 <= planes <= 10 or not 1e-8 <= tolerance <= 0.01:
        raise ValueError(
            f"Give {_FEWEST} stations or more, 1 to 10 planes, and a tolerance from 1e-8 to 0.01."
        )
    if as_line(stations):
        warnings.warn(
            "The stations lie on one line. The field beside, above and below it is a guess.",
            stacklevel=2,
        )
    errors = None if sigma is None else seen.sigma
    if carriers is None:
        levels = None if depths is None else np.ravel(depths).astype(float)
        if levels is not None:
            require_finite("depths", levels)
            require_positive("depths", levels)
        groups = None if lines is None else _groups(lines, len(values))
        report("choosing the carriers")
        on_lattice = (solver or default_solver(len(values))) == "lattice"
        limit = on_lattice * least_depth(stations, tolerance, bool(_LAYERS[kernel][1]))
        count = planes if levels is None else len(levels)
        carriers, errors = tune(
            stations, values - values.mean(), errors, groups, _LAYERS[kernel], count, levels, limit
        )
    elif errors is None or np.max(carriers.heights) >= stations[2].min():
        raise ValueError("Given carriers need a sigma, and must lie below all stations.")
    report("solving")
    return _fitted(carriers, stations, values, errors, solver, tolerance, report)


def _groups(lines: ArrayLike, count: int) -> Any:
    labels, groups = np.unique(np.ravel(lines), return_inverse=True)
    if len(groups) != count or len(labels) < 3:
        raise ValueError("lines needs one label per station, and three lines or more.")
    return groups


class Control(NamedTuple):
    """RMS misfits at Strakhov's three steps. The last has no control points."""

    fitted: tuple[float, float, float]
    held_out: tuple[float, float]


def three_step_control(approximation: Approximation) -> Control:
    """Refit without the smallest fifth of the data; then with their worse half back."""
    a = approximation

    def without(held: Any) -> tuple[float, Floats]:
        kept = np.setdiff1d(np.arange(len(a.data)), held)
        parts = a.stations[:, kept], a.data[kept], a.sigma[kept]
        refit = _fitted(a.carriers, *parts, None, a.tolerance, lambda words: None)
        return _rms(refit.residual), a.data[held] - np.asarray(refit.predict(a.stations[:, held]))

    held = np.argsort(abs(a.data), kind="stable")[: len(a.data) // 5]
    first, misses = without(held)
    second, left = without(held[np.argsort(abs(misses))[: len(held) // 2]])
    return Control((first, second, _rms(a.residual)), (_rms(misses), _rms(left)))


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
