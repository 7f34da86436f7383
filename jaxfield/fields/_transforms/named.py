"""The transforms that have names. Arguments that `transform` also takes mean the same here."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfield._checks import is_concrete, numpy_for, require_level, warn
from jaxfield._constants import GRAVITATIONAL_CONSTANT, MGAL
from jaxfield._meaning.quantities import Quantity
from jaxfield._tracing.slopes import divided, magnitude, root, with_slope_of
from jaxfield.fields import responses
from jaxfield.fields._grids.changes import Change
from jaxfield.fields._grids.extension import prepare
from jaxfield.fields._grids.grid import Grid, as_grid
from jaxfield.fields._grids.north import North, on_grid_north
from jaxfield.fields._transforms.spectral import differentiated, filtered
from jaxfield.fields._transforms.spectrum import ring_spectrum
from jaxfield.fields._transforms.stabilized import damped, warn_below_sources
from jaxfield.fields.responses import Direction
from jaxfield.findings import Code, Finding
from jaxfield.forward._kernels.components import NANOTESLA_PER_KERNEL

# Poisson's relation: the integral of the polar anomaly downward, times this and density over
# magnetization, is gravity.
_POISSON = GRAVITATIONAL_CONSTANT / MGAL / NANOTESLA_PER_KERNEL
_SLOPE = Change(derivatives=(None,))
_POLE_GAIN = 2.0  # the largest that needs no stabilizer, at an inclination of 45°


def require_within_reach(grid: Grid, distance: Any) -> None:
    if is_concrete(distance, grid.steps):
        distance, width = float(distance), float(np.max(grid.steps * np.array(grid.values.shape)))
        if abs(distance) > 10 * width:
            raise ValueError(
                f"The grid is {width:.3g} m wide, too little to continue by {abs(distance):g} m. "
                "Is the spacing in degrees or kilometres? Give it in metres."
            )
        narrow = float(np.min(grid.steps * np.array(grid.values.shape)))
        if narrow < min(width / 4, 10 * abs(distance)):
            warn(
                Finding(
                    Code.ONE_LINE,
                    f"The grid is a strip of {narrow:g} m, and the field {abs(distance):g} m away "
                    "depends on what lies beside it.",
                    "Over long bodies, continue its rows as profiles.",
                )
            )


def continue_field(
    grid: Any,
    spacing: Any,
    height: Any,
    *,
    noise: ArrayLike | None = None,
    padding: float | None = None,
) -> Any:
    """The field this many metres higher; for a negative height, lower.

    Downward, Wiener's stabilizer keeps the noise from growing, given its RMS or by an estimate.
    A bare call that passes the estimated depth of the sources warns.

    >>> x = np.arange(-200, 201) * 10.0
    >>> round(float(continue_field(1e4 / (x**2 + 100**2), 10, 100)[200]), 2)
    0.5
    """
    given, response = as_grid(grid, spacing), responses.continuation(height)
    require_within_reach(given, height)
    require_level("noise", noise)
    if is_concrete(height) and np.greater_equal(height, 0):
        return given.labelled(filtered(given, [response], padding)[0], Change(rise=height))
    result = damped(given, response, noise=noise, padding=padding, allowed=1.0, stays=height >= 0)
    warn_below_sources(-height, result.source_depth)
    return given.labelled(result.field, Change(rise=height))


def _at_pole(grid: Grid, angles: tuple[Any, Any, Any], noise: Any, padding: float | None) -> Array:
    response = responses.to_pole(*angles)
    require_level("noise", noise)
    field, magnetization = response.parameters
    numpy = numpy_for(response)
    mildness = _POLE_GAIN * abs(numpy.asarray(field)[2] * numpy.asarray(magnetization)[2])
    if is_concrete(mildness) and mildness >= 1:
        return filtered(grid, [response], padding)[0]
    limits = {"allowed": _POLE_GAIN * mildness, "stays": mildness >= 1}
    return damped(grid, response, noise=noise, padding=padding, **limits).field


def reduce_to_pole(
    grid: Any,
    spacing: Any,
    inclination: ArrayLike,
    declination: ArrayLike,
    *,
    magnetization_direction: Direction | None = None,
    north: North = None,
    noise: ArrayLike | None = None,
    padding: float | None = None,
) -> Any:
    """The total-field anomaly as it would be with field and magnetization vertical.

    Below an inclination of 45°, where gains exceed 2, Wiener's stabilizer sets in.

    Args:
        inclination: Of the main field, in degrees, positive down.
        declination: In degrees east of the north that `north` names.
        magnetization_direction: `(inclination, declination)` of induced plus remanent
            magnetization; by default the main field's.
        north: `"true"` for declinations from the IGRF, which are turned by `grid_declination`, as
            `jaxfield transform` turns them. That needs an xarray grid. `"grid"` counts them from
            the northing axis, and a profile then runs toward 90°. By default they count from
            the grid's north, with a warning if that is known to be over 0.5° from true north.
        noise: The data's RMS noise; by default it is estimated.
    """
    given = as_grid(grid, spacing)
    angles = inclination, *on_grid_north(grid, north, declination, magnetization_direction)
    return given.labelled(
        _at_pole(given, angles, noise, padding), Change(becomes=Quantity.REDUCED_TO_POLE)
    )


def pseudo_gravity(
    grid: Any,
    spacing: Any,
    inclination: ArrayLike,
    declination: ArrayLike,
    density_per_magnetization: ArrayLike = 100.0,
    *,
    magnetization_direction: Direction | None = None,
    north: North = None,
    noise: ArrayLike | None = None,
    padding: float | None = None,
) -> Any:
    """From nT to the `g_z` in mGal of the same bodies, with this many kg/m³ per A/m.

    Magnetic data do not hold the level or the trend of gravity: both are zero along the rim.
    The rest is as for `reduce_to_pole`.
    """
    given = as_grid(grid, spacing)
    angles = inclination, *on_grid_north(grid, north, declination, magnetization_direction)
    polar = given._replace(values=_at_pole(given, angles, noise, padding)).in_our_unit("magnetic")
    integral = responses.derivative("down", -1) * _POISSON * density_per_magnetization
    ready = prepare(given._replace(values=filtered(polar, [integral], padding)[0]))
    return given.labelled(ready.masked(ready.anomaly), Change(becomes=Quantity.G_Z, unit="mGal"))


def poisson_ratio(
    gravity: Any,
    magnetic: Any,
    spacing: Any,
    inclination: ArrayLike,
    declination: ArrayLike,
    *,
    magnetization_direction: Direction | None = None,
    north: North = None,
) -> tuple[Array, Array]:
    """Wavenumbers in rad/m, and at each the density per magnetization in kg/m³ per A/m.

    It is level where the same bodies cause both anomalies, which are in mGal and nT on the
    same nodes, and both lie above their noise. The angles and `north` are as for `reduce_to_pole`.
    """
    first = as_grid(gravity, spacing).in_our_unit("gravity")
    second = as_grid(magnetic, spacing).in_our_unit("magnetic")
    if first.values.shape != second.values.shape:
        raise ValueError(
            f"The grids have shapes {first.values.shape} and {second.values.shape}. Resample one."
        )
    turned, magnetization = on_grid_north(magnetic, north, declination, magnetization_direction)
    field = inclination, turned
    expected = (
        responses.derivative(field)
        * responses.component(field if magnetization is None else magnetization)
        / _POISSON
    )
    as_magnetic = first._replace(values=filtered(first, [expected])[0])
    one, other = (ring_spectrum(prepare(grid), grid.steps) for grid in (as_magnetic, second))
    return one.wavenumber, root(divided(one.power, other.power))


def gradient(
    grid: Grid, directions: tuple[str, ...], padding: float | None, differences: bool
) -> list[Array]:
    """Per metre. A profile has no slope to the north."""
    kept = [name for name in directions if name != "north" or grid.values.ndim == 2]
    return differentiated(grid, [responses.derivative(name) for name in kept], differences, padding)


@jax.jit
def _known_only(parts: list[Array]) -> tuple[Array, list[Array]]:
    """Blanks would spoil the gradients of what follows."""
    known = jnp.isfinite(parts[0])
    return known, [jnp.where(known, part, 0) for part in parts]


@jax.jit
def _length(parts: list[Array]) -> Array:
    known, parts = _known_only(parts)
    return jnp.where(known, magnitude(*parts), jnp.nan)


@jax.jit
def _tilt(parts: list[Array], values: Array, steps: Array) -> Array:
    rounding = 4 * jnp.finfo(values.dtype).eps * jnp.nanmax(abs(values)) / steps.min()
    known, parts = _known_only(parts)
    *level, down = (with_slope_of(p, jnp.where(abs(p) > rounding, p, 0)) for p in parts)
    across = magnitude(*level)
    is_flat = (across == 0) & (down == 0)
    angle = jnp.arctan2(jnp.where(is_flat, 0, down), jnp.where(is_flat, 1, across))
    return jnp.where(known, jnp.degrees(angle), jnp.nan)


def horizontal_gradient(
    grid: Any, spacing: Any, *, padding: float | None = None, differences: bool = False
) -> Any:
    """The steepest slope, per metre. Its ridges follow the edges of bodies.

    The arguments are as for `transform`. Where the grid is under-sampled, set `differences`.
    """
    given = as_grid(grid, spacing)
    return given.labelled(_length(gradient(given, ("east", "north"), padding, differences)), _SLOPE)


def total_gradient(
    grid: Any, spacing: Any, *, padding: float | None = None, differences: bool = False
) -> Any:
    """The length of the gradient in space, per metre: the amplitude of the analytic signal.

    The arguments are as for `transform`. Where the grid is under-sampled, set `differences`.
    """
    given = as_grid(grid, spacing)
    return given.labelled(
        _length(gradient(given, ("east", "north", "down"), padding, differences)), _SLOPE
    )


def tilt(
    grid: Any, spacing: Any, *, padding: float | None = None, differences: bool = False
) -> Any:
    """The gradient's angle below the horizontal, in degrees: positive over a high's source.

    The arguments are as for `transform`. Where the grid is under-sampled, set `differences`.
    """
    given = as_grid(grid, spacing)
    return given.labelled(
        _tilt(
            gradient(given, ("east", "north", "down"), padding, differences),
            given.values,
            given.steps,
        ),
        Change(becomes=Quantity.DERIVED, unit="degrees"),
    )
