"""How one-way waves are stepped, and the padded layers that they cross."""

import dataclasses
import math
from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import is_concrete, numpy_for, require_choice, require_level, require_static
from jaxfield._fourier import padded_size
from jaxfield._operator import Number, with_axes

BY_FFT = ("phase_shift", "split_step")
EQUATIONS = (*BY_FFT, "15", "45", "15_time")
_REAL = ("max_frequency", "viscosity", "dip_filter")  # the options that may be traced
_SPONGE = 32  # traces
_ABSORPTION = 20.0  # a ray at 45° that crosses the sponge twice falls by 2/3 of this, in nepers

Section = Annotated[Number, with_axes("x", "time")]
Image = Annotated[Number, with_axes("x", "depth")]


@dataclasses.dataclass(frozen=True)
class OneWay:
    """A one-way wave equation with its options. Its name alone stands for the defaults.

    Attributes:
        equation: `"phase_shift"`, exact in v(z); `"split_step"`, which adds a thin lens;
            `"15"` or `"45"`, finite differences in frequency; or `"15_time"`. By default,
            phase shift in v(z) and `"45"` in v(x, z).
        max_frequency: In Hz; Nyquist's by default. The top fifth of the band is tapered.
            `"15_time"` takes all frequencies.
        fourth_order: The 1/12 correction of the second difference.
        viscosity: In metres. Over a depth z, wavenumber k falls by `exp(-viscosity k² z)`.
        dip_filter: In 1/s. Over a time t, angle θ falls by about `exp(-dip_filter t sin²θ / 2)`.
        margin: Traces added on each side to take up what leaves. With none, finite differences
            reflect at the sides, and FFTs wrap around.
    """

    equation: str | None = None
    max_frequency: float | None = None
    fourth_order: bool = True
    viscosity: float = 0.0
    dip_filter: float = 0.0
    margin: int | None = None

    def __post_init__(self) -> None:
        require_choice("equation", self.equation, (*EQUATIONS, None))
        require_level("max_frequency", self.max_frequency)
        require_static("margin", self.margin)
        require_static("fourth_order", self.fourth_order, "sets a method")
        for name in (*_REAL, "margin"):
            if (value := getattr(self, name)) is not None and is_concrete(value):
                if not 0 <= float(value) < math.inf:
                    raise ValueError(f"{name} must be zero or above, not {value}.")
                object.__setattr__(self, name, int(value) if name == "margin" else float(value))

    @property
    def correction(self) -> float:
        return self.fourth_order / 12


def viscous_step(scheme: OneWay, dx: float, dz: float) -> float | None:
    """Half the viscosity times dz / dx², or `None` where the step can be left out."""
    is_needed = not is_concrete(scheme.viscosity) or scheme.viscosity
    return scheme.viscosity * dz / (2 * dx**2) if is_needed else None


def _flatten(scheme: OneWay) -> tuple[list[Any], tuple[Any, ...]]:
    """Only traced options are leaves, so that the others still spare work."""
    traced = tuple(name for name in _REAL if not isinstance(getattr(scheme, name), float | None))
    fixed = tuple(sorted(item for item in vars(scheme).items() if item[0] not in traced))
    return [getattr(scheme, name) for name in traced], (traced, fixed)


def _unflatten(structure: tuple[Any, ...], leaves: Any) -> OneWay:
    scheme = object.__new__(OneWay)  # JAX also passes placeholders, which the checks would refuse
    vars(scheme).update([*structure[1], *zip(structure[0], leaves, strict=True)])
    return scheme


jax.tree_util.register_pytree_node(OneWay, _flatten, _unflatten)
Method = str | OneWay | None


def one_way(method: Method, velocity: Any) -> OneWay:
    """With its equation settled."""
    if not isinstance(method, OneWay):
        require_choice("method", method, (*EQUATIONS, None))
        method = OneWay(method)
    is_layered = velocity.ndim < 2 or len(velocity) == 1
    if method.equation == "phase_shift" and not is_layered:
        raise ValueError(
            'Phase shift needs a velocity that depends on depth alone. Use "split_step" or "45".'
        )
    default = "phase_shift" if is_layered else "45"
    return dataclasses.replace(method, equation=method.equation or default)


def require_plane(name: str, array: Array) -> None:
    if array.ndim != 2:
        raise ValueError(f"{name} must have two axes, not shape {array.shape}. For many, use vmap.")


def depth_count(velocity: Array, n_depths: int | None) -> int:
    if n_depths is None and (not velocity.ndim or velocity.shape[-1] == 1):
        raise ValueError("Give n_depths, or a velocity for each depth.")
    return n_depths or velocity.shape[-1]


def over_grid(name: str, values: Array, traces: int, depths: int) -> Array:
    """`[x or 1, depth]`, from a number, `[depth]` or `[x, depth]`."""
    grid = jnp.atleast_2d(values)
    if grid.ndim > 2 or len(grid) not in (1, traces) or grid.shape[1] not in (1, depths):
        raise ValueError(
            f"{name} has shape {values.shape}. Give a number, {depths} values down each trace, "
            f"or an array of shape {traces, depths}."
        )
    return jnp.broadcast_to(grid, (len(grid), depths))


class Medium(NamedTuple):
    """Layer k lies between depths k dz and (k + 1) dz."""

    slowness: Array  # [layer, padded x or 1]
    reference: Array  # [layer], the mean slowness
    sponge: Any  # [padded x], what one layer lets through
    sides: tuple[int, int]

    def padded(self, rows: Array, axis: int = 0) -> Array:
        edges = [self.sides if a == axis % rows.ndim else (0, 0) for a in range(rows.ndim)]
        return jnp.pad(rows, edges)

    def cropped(self, rows: Array) -> Array:
        return rows[self.sides[0] : len(rows) - self.sides[1]]


def medium(
    velocity: Array,
    shape: tuple[int, int],
    dx: float,
    dz: float,
    scheme: OneWay,
    absorbs: bool = True,
) -> Medium:
    """For `[x, depth]` of this shape. A field that stays in wavenumbers cannot be absorbed."""
    slowness = 1 / over_grid("velocity", velocity, *shape).T
    margin = scheme.margin
    if margin is None:
        margin = _SPONGE if absorbs else max(shape[0] // 2, _SPONGE)
    width = shape[0] + 2 * margin
    if margin and scheme.equation in BY_FFT:
        (width,) = padded_size([width], 0)
    sides = margin, width - shape[0] - margin
    into = np.pad(np.zeros(shape[0]), sides, "linear_ramp", end_values=1)
    sponge = (
        numpy_for(dx, dz)
        .exp(-_ABSORPTION * into**2 * dz / (max(margin, 1) * dx))
        .astype(slowness.dtype)
    )
    wide = jnp.pad(slowness, [(0, 0), sides], "edge") if slowness.shape[1] > 1 else slowness
    return Medium(wide, slowness.mean(1), sponge, sides)
