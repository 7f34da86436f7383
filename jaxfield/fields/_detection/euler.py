"""Euler deconvolution in sliding windows."""

import dataclasses
import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfield._checks import in_prose, is_concrete, require_finite, require_level, require_static
from jaxfield._chunks import Chunks
from jaxfield._pytree import record
from jaxfield.fields import responses
from jaxfield.fields._detection.euler_noise import covariances_of, steady_lift
from jaxfield.fields._detection.euler_window import solve_window
from jaxfield.fields._grids.extension import prepare
from jaxfield.fields._grids.grid import as_grid
from jaxfield.fields._transforms.ringing import by_differences
from jaxfield.fields._transforms.spectral import differentiated
from jaxfield.fields._transforms.spectrum import ring_spectrum
from jaxfield.findings import Code, Finding, WithFindings

_NODES = 1600  # of all the windows in a chunk
_FEW = 0.1  # of the windows that have a source under them
_REASONS = {  # in the order in which they are tested
    "blank": "hold too many blanks (`min_known`)",
    "weak": "hardly stand above the noise (`min_signal`)",
    "outside": "put the source beside the window (`max_offset`)",
    "above": "put it above the grid",
    "uncertain": "leave its depth too uncertain (`tolerance`)",
}


@record
class EulerSolutions(WithFindings):
    """One source per window, in flat arrays. Keep those that are `accepted`.

    Attributes:
        easting: In an xarray grid's own coordinates; else in metres from the first node. On a
            dyke or a contact it is the point nearest to the window's middle.
        northing: Likewise; zero on a profile.
        depth: In metres below the grid.
        depth_error: One standard error in metres, from the noise and from what the window shows
            of other sources. It takes the structural index to be right.
        base_level: The regional field there; at index 0, the equation's constant.
        accepted: Whether the window passed every test.
        rejected: Which windows failed each test first: `"blank"`, `"weak"`, `"outside"`,
            `"above"` the grid, and `"uncertain"`.
        lift: How far the grid was continued upward, in metres, as given or as chosen.
        noise: The data's RMS noise, as given or as estimated.
    """

    easting: Array
    northing: Array
    depth: Array
    depth_error: Array
    base_level: Array
    accepted: Array
    rejected: dict[str, Array] = dataclasses.field(default_factory=dict)
    lift: Array | None = None
    noise: Array | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """What was chosen, why windows were rejected, and any findings. It cannot be traced."""
        accepted = int(np.sum(self.accepted))
        notes = [f"Accepted {accepted:,} of {np.size(self.accepted):,} Euler solutions."]
        counts = {name: int(np.sum(self.rejected.get(name, 0))) for name in _REASONS}
        if reasons := [f"{count:,} {_REASONS[name]}" for name, count in counts.items() if count]:
            notes.append(f"Of the other windows, {in_prose(reasons)}.")
        if self.lift is not None and self.noise is not None and self.lift.size == 1:
            notes.append(
                f"Euler's derivatives were taken {self.lift.item():.4g} m above the grid (`lift`), "
                f"and its errors allow for noise of {self.noise.item():.3g} (`noise`)."
            )
        if not accepted or accepted < _FEW * (accepted + counts["uncertain"]):
            notes.append(self._too_few(accepted, counts))
        return tuple(notes)

    def _too_few(self, accepted: int, counts: dict[str, int]) -> Finding:
        if counts["uncertain"]:
            doubtful = np.asarray(self.rejected["uncertain"])
            shares = np.asarray(self.depth_error)[doubtful] / np.asarray(self.depth)[doubtful]
            return Finding(
                Code.FEW_SOLUTIONS,
                f"Of the {accepted + len(shares):,} windows with a source under them, {accepted:,} "
                f"tell its depth well enough. The others' median error is {np.median(shares):.0%}.",
                "Raise `tolerance` for rougher depths. Where anomalies overlap, try a smaller "
                "`window`; else another structural index, or against noise a higher `lift`.",
            )
        remedy = "Try another structural index, or raise `max_offset`."
        if not counts["outside"] + counts["above"]:
            remedy = "Check `noise`, or lower `min_signal`."
            remedy = remedy if counts["weak"] else "Take a smaller `window`, or lower `min_known`."
        return Finding(Code.FEW_SOLUTIONS, "No window has a source under it.", remedy)


class _Settings(NamedTuple):
    index: Any
    lift: Any
    noise: Any
    tolerance: Any
    max_offset: Any
    min_known: Any
    min_signal: Any


@partial(jax.jit, static_argnums=(5, 6))
def _deconvolve(
    fields: list[Array],
    filters: list[responses.Response],
    steps: Array,
    frame: Any,
    given: _Settings,
    window: int,
    stride: int,
) -> EulerSolutions:
    stacked, shape, dtype = jnp.stack(fields), fields[0].shape, steps.dtype
    rounding = jnp.finfo(dtype).eps * lax.stop_gradient(jnp.nanmax(abs(fields[0])))
    covariances = covariances_of(filters, jnp.maximum(given.noise, rounding), steps, shape, window)
    counts = [(n - window) // stride + 1 for n in shape]
    starts = stride * np.indices(counts).reshape(len(shape), -1).T

    # Windows are cut one chunk at a time: all of them together would be many grids.
    def solve(start: Array) -> Any:
        return solve_window(stacked, start, steps, given.index, covariances, window)

    chunks = Chunks.of(len(starts), min(len(starts), math.ceil(_NODES / window ** len(shape))))
    found = chunks.map(jax.vmap(solve), starts)
    cells, depth = found.place[:, :-1] / steps[None], -found.place[:, -1] - given.lift
    first, per_node = (jnp.asarray(part, dtype)[None] for part in frame)
    places = first + per_node * ((starts + (window - 1) / 2).astype(dtype) + cells)
    tests = {
        "blank": found.known >= given.min_known - 1e-6,
        "weak": found.signal > given.min_signal,
        "outside": abs(cells).max(1) <= given.max_offset * window,
        "above": depth > 0,
        "uncertain": found.error <= given.tolerance * depth,
    }
    accepted, rejected = jnp.ones(len(starts), bool), {}
    for name in _REASONS:
        accepted, rejected[name] = accepted & tests[name], accepted & ~tests[name]
    level = found.constant / jnp.where(given.index == 0, 1, given.index)
    east, north = places[:, -1], places[:, 0] * (len(shape) - 1)
    return EulerSolutions(
        east, north, depth, found.error, level, accepted, rejected, given.lift, given.noise
    )


def _require_settings(given: _Settings) -> None:
    require_level("noise", given.noise)
    limits = {"structural_index": (-1, 4), "min_known": (0, 1)}
    for name, value in zip(("structural_index", *given._fields[1:]), given, strict=True):
        if value is None and name in ("lift", "noise"):
            continue
        require_finite(name, value)
        if np.ndim(value):
            raise ValueError(f"{name} must be one number. For several, use vmap.")
        low, high = limits.get(name, (0, math.inf))
        if is_concrete(value) and not low <= float(value) <= high:
            span = "zero or more" if high == math.inf else f"from {low} to {high}"
            raise ValueError(f"{name} must be {span}, not {float(value):g}.")


def euler_deconvolution(
    grid: Any,
    spacing: Any,
    structural_index: ArrayLike,
    window: int = 10,
    *,
    step: int | None = None,
    lift: ArrayLike | None = None,
    tolerance: ArrayLike = 0.15,
    noise: ArrayLike | None = None,
    max_offset: ArrayLike = 0.5,
    min_known: ArrayLike = 0.9,
    min_signal: ArrayLike = 2.0,
    differences: bool = False,
) -> EulerSolutions:
    """Places and depths of sources, from Euler's equation in each window.

    Each window fits one source and a sloping regional field. Where a first fit puts the source
    deep, the window's nodes are spread until it is about twice as wide as that depth. The bias
    that noise in the derivatives gives least squares is taken out.

    Args:
        grid: A profile, or `[northing, easting]` with NaN for blanks, as for `transform`.
        spacing: In metres: one, or `(northing, easting)`. `None` takes an xarray grid's own.
        structural_index: The power by which the field falls off. Magnetic: 0 for a contact, 1
            for a dyke, 2 for a pipe, 3 for a sphere. Gravity: one less.
        window: Its side, in nodes.
        step: Between windows, in nodes; by default half a window.
        lift: Continue this many metres upward first, against noise. Depths stay below the grid.
            By default it is the least that leaves little noise in the derivatives.
        tolerance: The largest accepted standard error, as a share of the depth.
        noise: The data's RMS noise, in their unit; by default from the spectrum.
        max_offset: How far an accepted source may lie from the window's middle along each axis,
            as a share of its side. At 0.5 it lies under the window.
        min_known: The share of a window's nodes that must not be blank.
        min_signal: How many times the RMS of a window's derivatives must exceed that of their
            noise.
        differences: Take the horizontal derivatives by finite differences, as for `transform`.

    Returns:
        A solution for every window, with whether it is accepted or why not, and `findings`.

    >>> x = np.arange(200) * 10.0
    >>> found = euler_deconvolution(1 / ((x - 900) ** 2 + 80**2), 10, 1)
    >>> [round(float(np.median(v[found.accepted]))) for v in (found.easting, found.depth)]
    [900, 80]
    """
    given = as_grid(grid, spacing)
    require_static("window", window)
    require_static("step", step)
    axes, stride = given.values.ndim, math.ceil(window / 2) if step is None else step
    fewest = 5 if axes == 1 else 3
    if not fewest <= window <= min(given.values.shape) or stride < 1 or window % 1 or stride % 1:
        raise ValueError(
            f"The window counts nodes: give {fewest} to {min(given.values.shape)}, and a whole "
            "step of 1 or more."
        )
    chosen = _Settings(structural_index, lift, noise, tolerance, max_offset, min_known, min_signal)
    _require_settings(chosen)
    if lift is None or noise is None:
        spectrum = ring_spectrum(prepare(given), given.steps)
        if noise is not None:
            spectrum = dataclasses.replace(spectrum, noise=jnp.asarray(noise, given.steps.dtype))
        height = steady_lift(spectrum, given.steps) if lift is None else lift
        chosen = chosen._replace(lift=height, noise=spectrum.noise)
    # Whole numbers, floats and arrays then share their compiled code.
    chosen = _Settings(*(jnp.asarray(value, given.steps.dtype) for value in chosen))
    up = responses.continuation(chosen.lift)
    filters = [up, *(responses.derivative(way) * up for way in ("north", "east", "up")[2 - axes :])]
    filters = by_differences(filters, given.steps) if differences else filters
    fields = differentiated(given, filters)
    return _deconvolve(
        fields, filters, given.steps, given.frame(), chosen, int(window), int(stride)
    )
