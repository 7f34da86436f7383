"""Both kinds of mistake of Euler's filter, on synthetic fields in closed form.

Grids have 96 × 80 nodes and profiles 300, 50 m apart, and the windows are the default ones. Places,
strikes and directions of magnetization are random. The plain filter, for comparison, takes least
squares as it comes: no lift, the error of independent residuals, and windows whose squared
gradient is over five times the median.
"""

import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import jaxfield as jf

CELL, WINDOW = 50.0, 10
SHAPES = {"grid": (80, 96), "profile": (300,)}
DEPTHS, NOISES = (120, 250, 500, 1000), (0, 0.002, 0.01, 0.03)  # metres; shares of the range
WRONG = 0.3  # of the depth
# A profile crosses a line of dipoles, whose index is 2.
INDICES = {"dipole": {"grid": 3, "profile": 2}, "dyke": 1, "contact": 0}


class Source(NamedTuple):
    place: Any  # northing and easting
    normal: Any  # to its strike, if it has one
    depth: float

    def distance(self, north: Any, east: Any) -> Any:
        """Signed, across a strike."""
        north, east = north - self.place[0], east - self.place[1]
        if self.normal is None:
            return np.hypot(north, east)
        return self.normal[0] * north + self.normal[1] * east


class Case(NamedTuple):
    data: Any
    index: int
    sources: list[Source]
    noise: float


def field_of(source: Source, index: int, north: Any, east: Any, random: Any) -> Any:
    """With a peak of about one."""
    if source.normal is not None:
        place = source.distance(north, east) / source.depth + 1j
        return (
            np.exp(2j * np.pi * random.random()) * (place**-index if index else np.log(place) / 3)
        ).real
    ray = np.stack([north - source.place[0], east - source.place[1], 0 * east + source.depth], -1)
    moment, main = (v / np.linalg.norm(v) for v in random.normal(size=(2, 3)))
    size = np.linalg.norm(ray, axis=-1)
    return (3 * (ray @ moment) * (ray @ main) / size**2 - moment @ main) * (
        source.depth / size
    ) ** 3


def case(kind: str, layout: str, depth: float, noise: float, count: int, random: Any) -> Case:
    """Further sources lie 2 to 5 depths to each side, at 0.7 to 1.4 times the depth."""
    shape, index = SHAPES[layout], INDICES[kind]
    index = index[layout] if isinstance(index, dict) else index
    north, east = CELL * np.indices((1, *shape)[-2:]).reshape(2, *shape)
    extent = np.array([north.max(), east.max()])
    middle, heading = extent * random.uniform(0.4, 0.6, 2), random.uniform(0, np.pi)
    sources = []
    for side in (0, 1, -1)[:count]:
        turn = heading + random.normal(0, 0.1) if layout == "grid" else np.pi / 2
        normal = np.array([np.cos(turn), np.sin(turn)])
        place = middle + side * random.uniform(2, 5) * depth * normal
        own = depth * 1.4 ** (side * random.uniform(-1, 1))
        sources.append(Source(place, None if index == 3 else normal, own))
    clean = sum(field_of(source, index, north, east, random) for source in sources)
    return Case(clean + random.normal(0, noise * np.ptp(clean), shape), index, sources, noise)


def cases(kind: str, layout: str, count: int, repeats: int, seed: int) -> Iterator[Case]:
    random = np.random.default_rng(seed)
    for depth, noise, _ in itertools.product(DEPTHS, NOISES, range(repeats)):
        yield case(kind, layout, depth, noise, count, random)


def plain(given: Case) -> jf.fields.EulerSolutions:
    axes, size = given.data.ndim, (WINDOW,) * given.data.ndim
    slopes = [jf.fields.responses.derivative(way) for way in ("north", "east", "up")[2 - axes :]]
    fields = np.array([given.data, *jf.fields.transform(given.data, CELL, slopes)])
    places = CELL * np.indices(given.data.shape)
    every = np.s_[:, *[np.s_[:: WINDOW // 2]] * axes]
    windows = sliding_window_view([*fields, *places], size, tuple(range(1, axes + 1)))[every]
    windows = windows.reshape(len(windows), -1, WINDOW**axes)
    field, gradient, nodes = windows[0], windows[1 : axes + 2], windows[axes + 2 :]
    matrix = np.stack([*gradient, 0 * field + 1], -1)
    right = (gradient[:-1] * nodes).sum(0) + given.index * field
    inverse = np.linalg.pinv(matrix)
    found = np.einsum("wun,wn->uw", inverse, right)
    misfit = ((np.einsum("wnu,uw->wn", matrix, found) - right) ** 2).sum(1)
    error = np.sqrt(misfit / (WINDOW**axes - axes - 2) * (inverse[:, axes] ** 2).sum(1))
    strength, depth = (gradient**2).sum((0, 2)), -found[axes]
    is_under = abs(found[:axes] - nodes.mean(2)).max(0) <= CELL * WINDOW / 2
    accepted = is_under & (error <= 0.1 * depth) & (strength > 5 * np.median(strength))
    north = found[0] * (axes - 1)
    return jf.fields.EulerSolutions(found[axes - 1], north, depth, error, found[-1], accepted)


def ours(given: Case) -> jf.fields.EulerSolutions:
    return jf.fields.euler_deconvolution(given.data, CELL, given.index)


class Score(NamedTuple):
    accepted: int
    wrong: int  # by over 30% in depth, or by over a depth sideways
    within_one: int  # standard error
    within_two: int
    sources: int  # under the survey
    missed: int  # that have no accepted solution which is not wrong


def score(method: Callable[[Case], Any], all_cases: Iterable[Case]) -> Score:
    total = np.zeros(len(Score._fields), int)
    for given in all_cases:
        with warnings.catch_warnings(action="ignore"):  # the shallowest sources may ring
            found = method(given)
        north, east, depth, error = (
            np.asarray(values)[np.asarray(found.accepted)]
            for values in (found.northing, found.easting, found.depth, found.depth_error)
        )
        distances = np.array([abs(source.distance(north, east)) for source in given.sources])
        nearest = distances.argmin(0)
        truth = np.array([source.depth for source in given.sources])[nearest]
        off = abs(depth - truth)
        is_wrong = (off > WRONG * truth) | (distances.min(0) > truth)
        extent = CELL * (np.array((1, *given.data.shape)[-2:]) - 1)
        under = {
            number
            for number, source in enumerate(given.sources)
            if (abs(source.place - extent / 2) <= extent / 2)[-given.data.ndim :].all()
        }
        counts = [is_wrong.sum(), (off <= error).sum(), (off <= 2 * error).sum()]
        total += [len(depth), *counts, len(under), len(under - set(nearest[~is_wrong]))]
    return Score(*total)


def row(label: str, all_cases: list[Case]) -> None:
    cells = [label]
    for each in (score(method, all_cases) for method in (ours, plain)):
        count = max(each.accepted, 1)
        cells += [
            f"{each.wrong / count:.1%} of {each.accepted:,}",
            f"{each.missed / each.sources:.0%}",
            f"{each.within_one / count:.0%}, {each.within_two / count:.0%}",
        ]
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    print("| sources | wrong | missed | within 1, 2 errors | plain: wrong | missed | within 1, 2 |")
    print("| --- " * 7 + "|")
    every = []
    for seed, (layout, kind, count) in enumerate(itertools.product(SHAPES, INDICES, (1, 3)), 100):
        every += (these := list(cases(kind, layout, count, 3 if layout == "grid" else 12, seed)))
        row(f"{layout}, {count} {kind}{'s' * (count > 1)}", these)
    for noise in NOISES:
        these = [each for each in every if each.noise == noise and each.data.ndim == 2]
        row(f"all grids, noise {100 * noise:g}%", these)
    for depth in DEPTHS:
        these = [each for each in every if each.sources[0].depth == depth and each.data.ndim == 2]
        row(f"all grids, {depth:,} m deep", these)


if __name__ == "__main__":
    main()
