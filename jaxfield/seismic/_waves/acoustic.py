"""Two-way acoustics on a staggered grid, inside perfectly matched layers."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfield._checks import is_concrete, require_choice
from jaxfield._loops import long_scan
from jaxfield._operator import NotNegative, Number, Positive, RealSignal, Spacing, checked, operator
from jaxfield.seismic._waves.medium import Image, over_grid, require_plane
from jaxfield.seismic._waves.stepping import SCHEMES
from jaxfield.seismic._waves.tridiagonal import shifted, solve

_LAYER = 20  # cells
_DAMPING = 1.5 * math.log(1e5)  # for a quadratic profile that returns 1e-5


class Waves(NamedTuple):
    """Pressure.

    Attributes:
        traces: `[..., x, time]`, with the receiver depths' axes first.
        snapshot: `[x, depth]`, one step after the last sample.
    """

    traces: Array
    snapshot: Array


class _Axis(NamedTuple):
    """Arrays with this axis first. Flow k lies between pressures k and k + 1."""

    stiffness: Array  # times dt / 2 over the spacing, like the next
    buoyancy: Array
    at_pressure: Array  # 1 / (1 + damping dt / 2), like the next
    at_flow: Array
    is_free: bool  # the first pressure is held at zero

    def slope(self, pressure: Array, wide: bool) -> Array:
        before = -pressure[1:2] if self.is_free else pressure[:1]
        p = jnp.concatenate([before, pressure, pressure[-1:], pressure[-2:-1]])
        near = p[2:-1] - p[1:-2]
        return 9 / 8 * near - (p[3:] - p[:-3]) / 24 if wide else near

    def outflow(self, flow: Array, wide: bool) -> Array:
        before = [flow[1:2], flow[:1]] if self.is_free else [-flow[:1], 0 * flow[:1]]
        u = jnp.concatenate([*before, flow, -flow[-2:-1]])
        near = u[2:-1] - u[1:-2]
        return 9 / 8 * near - (u[3:] - u[:-3]) / 24 if wide else near

    def pushed(self, flow: Array, pressure: Array, wide: bool) -> Array:
        return 2 * self.at_flow * (flow - self.buoyancy * self.slope(pressure, wide)) - flow

    def squeezed(self, part: Array, flow: Array, wide: bool) -> Array:
        return 2 * self.at_pressure * (part - self.stiffness * self.outflow(flow, wide)) - part

    def implicit(self, part: Array, other: Array, flow: Array) -> tuple[Array, Array]:
        """Crank-Nicolson along this axis: the mean pressure solves a tridiagonal system."""
        give, link = self.at_pressure * self.stiffness, self.at_flow * self.buoyancy
        lower, upper = -give * shifted(link, 1), -give * link
        right = (self.squeezed(part, self.at_flow * flow, False) + part) / 2 + other
        mean = solve(lower, 1 - lower - upper, upper, right)
        return 2 * (mean - other) - part, self.pushed(flow, mean, False)


def _axis(
    velocity: Array, density: Array, pads: tuple[int, int], courant: float, is_free: bool
) -> _Axis:
    """`courant` is dt over the spacing."""
    count = len(velocity)

    def kept(places: Any) -> Array:
        into = np.maximum((pads[0] - places) * (pads[0] > 0), 0)
        into += np.maximum((places - count + 1 + pads[1]) * (pads[1] > 0), 0)
        profile = (_DAMPING / _LAYER**3 * into[:, None] ** 2).astype(velocity.dtype)
        return 1 / (1 + profile * velocity * courant / 2)

    nodes = np.arange(count)
    stiffness = density * velocity**2 * courant / 2 * (nodes >= is_free)[:, None]
    buoyancy = jnp.pad(courant / (density[1:] + density[:-1]), [(0, 1), (0, 0)])
    return _Axis(stiffness, buoyancy, kept(nodes), kept(nodes + 0.5), is_free)


@operator("The waves grew without bound. Use a smaller dt.")
def _run(
    source: Number,
    wavelet: Number,
    velocity: Number,
    density: Number,
    receiver_depth: Number,
    steps: tuple[float, float, float],
    pads: tuple[tuple[int, int], tuple[int, int]],
    scheme: str,
) -> Waves:
    (dt, dx, dz), shape, is_free = steps, source.shape, not pads[1][0]
    velocity, density = (
        jnp.pad(jnp.broadcast_to(over_grid(name, values, *shape), shape), pads, "edge")
        for name, values in (("velocity", velocity), ("density", density))
    )
    across = _axis(velocity, density, pads[0], dt / dx, False)
    down = _axis(velocity.T, density.T, pads[1], dt / dz, is_free)
    strength = (dt / dz * velocity * jnp.pad(source, pads)).T * (down.stiffness > 0)
    inside = tuple(slice(pad[0], pad[0] + n) for pad, n in zip(pads, shape, strict=True))
    rows = jnp.arange(shape[1], dtype=source.dtype)
    # Between the two rows of one cell, so that a receiver on a node has that cell's whole slope
    place = receiver_depth[..., None] / dz
    above = jnp.where(place == rows[-1], rows[-2], jnp.floor(place))
    listening = (rows == above) * (above + 1 - place) + (rows == above + 1) * (place - above)
    pulses = jnp.pad(wavelet, (0, 1))

    def step(state: tuple[Array, ...], index: Array) -> tuple[tuple[Array, ...], Array]:
        px, pz, u, w = state  # the parts along z are stored transposed
        heard = listening @ (px + pz.T)[inside].T
        if scheme == "explicit":
            u, w = across.pushed(u, px + pz.T, True), down.pushed(w, px.T + pz, True)
            px, pz = across.squeezed(px, u, True), down.squeezed(pz, w, True)
            return (px, pz + strength * (pulses[index] + pulses[index + 1]), u, w), heard
        # Half a step across on either side of the step down keeps the splitting second order.
        px, u = halved.implicit(px, pz.T, u)
        pz, w = down.implicit(pz + strength * pulses[index], px.T, w)
        pz += strength * pulses[index + 1]
        px, u = halved.implicit(px, pz.T, u)
        return (px, pz, u, w), heard

    halved, rest = _axis(velocity, density, pads[0], dt / dx / 2, False), jnp.zeros_like(velocity)
    (px, pz, _, _), heard = long_scan(step, (rest, rest.T, rest, rest.T), len(wavelet))
    return Waves(jnp.moveaxis(heard, 0, -1), (px + pz.T)[inside])


@checked
def acoustic_waves(
    source: Image,
    wavelet: RealSignal,
    velocity: Positive,
    dt: Spacing,
    dx: Spacing,
    dz: Spacing,
    *,
    density: Positive = 1000.0,
    receiver_depth: NotNegative = 0.0,
    free_surface: bool = False,
    sides: str = "absorbing",
    scheme: str = "explicit",
) -> Waves:
    """Pressure waves in 2-D, with all reflections and multiples.

    Args:
        source: Its strength at the nodes, `[x, depth]`. A row of ones sends the wavelet both ways.
        wavelet: The source's time function. There is one step, and one sample, for each value.
        velocity: At the nodes: a number, `[depth]` or `[x, depth]`.
        dt: In seconds.
        dx: In metres.
        dz: In metres.
        density: Like the velocity, in kg/m³.
        receiver_depth: Of one or more lines of receivers, in metres.
        free_surface: The pressure is zero at depth zero. Else the top absorbs, like the bottom.
        sides: `"absorbing"`; or `"rigid"`, half a cell outside, which keeps a plane wave plane.
        scheme: `"explicit"`, of fourth order in space; or `"crank_nicolson"`, of second order
            and split by axis, which takes longer steps.
    """
    require_plane("source", source)
    require_choice("scheme", scheme, SCHEMES)
    require_choice("sides", sides, ("absorbing", "rigid"))
    if wavelet.ndim != 1 or min(source.shape) < 2:
        raise ValueError("Give one wavelet, and two nodes or more each way. For many, use vmap.")
    bottom = dz * (source.shape[1] - 1)
    if is_concrete(receiver_depth, dz) and np.asarray(receiver_depth).max() > bottom:
        raise ValueError(f"The receivers lie below the grid, which ends at {bottom:g} m.")
    if free_surface and is_concrete(receiver_depth) and not np.asarray(receiver_depth).any():
        raise ValueError("The pressure at a free surface is zero. Give a receiver_depth below it.")
    if scheme == "explicit" and is_concrete(velocity, dt, dx, dz):
        fastest = float(np.asarray(velocity).max())
        longest = 6 / 7 / (fastest * math.hypot(1 / dx, 1 / dz))
        if dt > longest:
            raise ValueError(
                f"A step of {dt:g} s is unstable at {fastest:g} m/s on this grid. Keep dt "
                f'below {longest:.3g} s, or use scheme="crank_nicolson".'
            )
    pads = (_LAYER * (sides == "absorbing"),) * 2, (0 if free_surface else _LAYER, _LAYER)
    return _run(source, wavelet, velocity, density, receiver_depth, (dt, dx, dz), pads, scheme)
