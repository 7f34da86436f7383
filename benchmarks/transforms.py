"""Five transforms of a large grid beside Harmonica's, and the iterative continuation."""

import warnings
from functools import partial
from typing import Any

import harmonica
import numpy as np
import xarray as xr

import jaxfield as jf
from benchmarks.timing import header, interleaved, row
from jaxfield.fields import responses

SIDE, CELL, PADDING = 4096, 50.0, 0.5


def anomaly(side: int) -> xr.DataArray:
    line, random = CELL * np.arange(side), np.random.default_rng(0)
    places = (*random.uniform(0.25, 0.75, (2, 12)) * line[-1], -random.uniform(20, 60, 12) * CELL)
    moment = jf.forward.magnetic_vector(1e10, 60, 10)
    b = jf.forward.dipole_magnetic((*np.meshgrid(line, line), 0.0), places, moment)
    values = np.array(jf.forward.total_field_anomaly(b, 60, 10))
    return xr.DataArray(values, {"northing": line, "easting": line})


def padded(transform: Any, grid: xr.DataArray) -> Any:
    """Harmonica leaves padding to its users. Zeros are the cheapest, and reach the same size."""
    margin = round(PADDING * SIDE / 2)
    line = CELL * np.arange(-margin, SIDE + margin)
    wide = xr.DataArray(np.pad(grid.to_numpy(), margin), {"northing": line, "easting": line})
    return transform(wide).to_numpy()[margin:-margin, margin:-margin]


def main() -> None:
    warnings.simplefilter("ignore")
    grid = anomaly(SIDE)
    given, options = (grid.to_numpy(), CELL), {"padding": PADDING}
    filtered = partial(jf.fields.transform, *given, **options)
    pairs = {
        "upward continuation": (
            partial(jf.fields.continue_field, *given, 500.0, **options),
            partial(harmonica.upward_continuation, height_displacement=500.0),
        ),
        "upward derivative": (
            partial(filtered, responses.derivative("up")),
            harmonica.derivative_upward,
        ),
        "Gaussian low-pass": (
            partial(filtered, responses.low_pass(5e3)),
            partial(harmonica.gaussian_lowpass, wavelength=5e3),
        ),
        "reduction to the pole": (
            partial(jf.fields.reduce_to_pole, *given, 60, 10, **options),
            partial(harmonica.reduction_to_pole, inclination=60, declination=10),
        ),
        "total gradient": (
            partial(jf.fields.total_gradient, *given, **options),
            harmonica.total_gradient_amplitude,
        ),
    }
    header(
        "4096², padded to 6144²",
        "jaxfield + compile, s",
        "Harmonica, s",
        "speed-up",
        "difference / peak",
    )
    totals = np.zeros(3)
    for name, (own, peer) in pairs.items():
        theirs = partial(padded, peer, grid)
        (seconds, compiling), (peers, _) = interleaved(own, theirs, repeats=3)
        expected = theirs()
        gap = abs(own() - expected).max() / abs(expected).max()
        row(
            name,
            f"{seconds:.2f} + {compiling:.1f}",
            f"{peers:.2f}",
            f"{peers / seconds:.1f}×",
            f"{gap:.0e}",
        )
        totals += seconds, compiling, peers
    row(
        "all five",
        f"{totals[0]:.2f} + {totals[1]:.1f}",
        f"{totals[2]:.2f}",
        f"**{totals[2] / totals[0]:.1f}×**",
        "",
    )

    print()
    header("`continue_iteratively`", "s", "compile, s")
    small = anomaly(512).to_numpy()
    lower = partial(
        jf.fields.continue_iteratively, small, CELL, -300.0, noise=0, max_iterations=100
    )
    ((seconds, compiling),) = interleaved(lower, repeats=3)
    row(f"512², {lower().iterations} iterations", f"**{seconds:.1f}**", f"{compiling:.1f}")
