"""Surveys over known bodies, whose faces do not follow the cells of the mesh."""

import itertools
import lzma
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

import jaxfield as jf
from benchmarks.timing import SURVEYS

UBC = SURVEYS / "ubc-validation"
DENSITY, SUSCEPTIBILITY = 400.0, 0.05
STEEP, LOW = (52_000.0, 65.0, 10.0), (35_000.0, -30.0, -20.0)  # nT, inclination, declination
_FACES = [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]]
_SAMPLES = 8  # along each edge of a cell, for the share of it that a body fills


class Block(NamedTuple):
    """A box with a level top and bottom, which may lean and turn. Lengths are in metres."""

    east: float  # of its centre
    north: float
    top: float  # a depth
    width: float
    length: float
    height: float
    dip: float = 90.0  # degrees, down toward the right of the strike
    strike: float = 0.0  # of its length, in degrees east of north
    share: float = 1.0  # of the survey's contrast

    def frame(self) -> tuple[Any, Any]:
        """Its centre, and rows that lead from there to three of its faces."""
        turn, lean = np.radians(self.strike), 1 / np.tan(np.radians(self.dip))
        across = np.array([np.cos(turn), -np.sin(turn), 0])
        along = np.array([np.sin(turn), np.cos(turn), 0])
        down = lean * across - [0, 0, 1]
        centre = np.array([self.east, self.north, -self.top - self.height / 2])
        return centre, np.array([self.width * across, self.length * along, self.height * down]) / 2

    def vertices(self) -> Any:
        centre, arms = self.frame()
        return centre + np.array(list(itertools.product((-1, 1), repeat=3))) @ arms

    def fractions(self, mesh: jf.forward.Mesh) -> Any:
        """The share of each cell that it fills."""
        centre, arms = self.frame()
        steps = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        east, north, up = (
            (edges[:-1, None] + np.diff(edges)[:, None] * steps).ravel() - middle
            for edges, middle in zip(
                (mesh.easting, mesh.northing, mesh.upward), centre, strict=True
            )
        )
        inside = np.array(True)
        for a, b, c in np.linalg.inv(arms).T:
            inside = inside & (abs(a * east + b * north[:, None] + c * up[:, None, None]) <= 1)
        split = [n for count in mesh.shape for n in (count, _SAMPLES)]
        return inside.reshape(split).mean((1, 3, 5))


class Case(NamedTuple):
    name: str
    mesh: jf.forward.Mesh
    stations: Any  # [easting, northing or upward, station]
    data: Any  # mGal or nT
    sigma: Any
    main_field: tuple[float, float, float] | None  # None for gravity
    truth: Any  # kg/m³ or SI
    contrast: float

    def error(self, model: Any) -> float:
        """The distance from the truth over the truth's size, with cells weighted by volume."""
        volumes = self.mesh.volumes
        squares = (volumes * (model - self.truth) ** 2).sum() / (volumes * self.truth**2).sum()
        return float(np.sqrt(squares))


# A name, the main field, the noise as a share of the peak, and the blocks
BODIES = (
    ("shallow block", None, 0.02, [Block(-40, 25, 60, 330, 270, 170, strike=20)]),
    ("deep block", None, 0.02, [Block(30, -15, 235, 310, 360, 270)]),
    ("dipping slab", None, 0.01, [Block(10, 5, 65, 190, 520, 320, dip=45, strike=10)]),
    (
        "stacked blocks",
        None,
        0.01,
        [Block(-90, 30, 55, 180, 210, 110), Block(40, -20, 265, 420, 380, 220)],
    ),
    (
        "faulted bed",
        None,
        0.02,
        [Block(-185, 0, 70, 350, 560, 140), Block(165, 0, 185, 350, 560, 140)],
    ),
    (
        "two blocks",
        None,
        0.03,
        [Block(-260, -160, 80, 220, 240, 190), Block(230, 190, 135, 280, 260, 240, strike=35)],
    ),
    ("shallow sill", STEEP, 0.02, [Block(15, -30, 70, 470, 360, 120, strike=-25)]),
    ("deep block", LOW, 0.02, [Block(-20, 35, 215, 340, 290, 250, strike=15)]),
    ("dipping dyke", STEEP, 0.02, [Block(-10, 0, 60, 130, 620, 340, dip=60, strike=-30)]),
    (
        "stacked blocks",
        STEEP,
        0.01,
        [Block(70, 60, 65, 190, 170, 100), Block(-30, -10, 245, 380, 410, 210)],
    ),
    (
        "faulted dyke",
        LOW,
        0.02,
        [Block(-170, -85, 75, 160, 340, 260, 80, 90), Block(170, 85, 110, 160, 340, 260, 80, 90)],
    ),
    ("pipe", STEEP, 0.03, [Block(35, -45, 85, 210, 230, 380, strike=40)]),
)


def surveyed(
    name: str,
    main_field: tuple[float, float, float] | None,
    noise: float,
    blocks: Sequence[Block],
    mesh: jf.forward.Mesh,
    stations: Any,
    seed: int,
) -> Case:
    """The exact field of the blocks, plus Gaussian noise of `noise` times its peak."""
    contrast = DENSITY if main_field is None else SUSCEPTIBILITY

    def field(block: Block) -> Any:
        shape, value = (stations, block.vertices(), _FACES), block.share * contrast
        if main_field is None:
            return jf.forward.polyhedron_gravity(*shape, value)
        east, north, up = jf.forward.magnetization(value, *main_field)
        vector = jf.forward.polyhedron_magnetic(*shape, (east, north, up))
        return np.asarray(jf.forward.magnetic_vector(1.0, *main_field[1:])) @ vector

    clean = sum(np.asarray(field(block), float) for block in blocks)
    sigma = np.full(stations.shape[1], noise * np.abs(clean).max())
    data = clean + np.random.default_rng(seed).normal(0, sigma)
    truth = contrast * sum(block.share * block.fractions(mesh) for block in blocks)
    return Case(name, mesh, stations, data, sigma, main_field, truth, contrast)


def own_cases() -> Iterator[Case]:
    """400 stations, 60 m apart and 20 m up, over 28 × 28 × 14 cubes of 50 m."""
    edges, line = 50.0 * np.arange(-14, 15), 60.0 * (np.arange(20) - 9.5)
    mesh = jf.forward.Mesh(edges, edges, edges[:15])
    stations = np.array(np.meshgrid(line, line, [20.0])).reshape(3, -1)
    for seed, body in enumerate(BODIES):
        yield surveyed(*body, mesh, stations, seed)


def ubc_model(name: str, mesh: jf.forward.Mesh) -> Any:
    """A model of the validation set, in kg/m³ or SI."""
    with lzma.open(UBC / f"{name}.xz", "rt") as file:
        values = np.loadtxt(file).reshape(*mesh.shape[1:], -1)
    return np.moveaxis(values, -1, 0)[::-1] * (1000 if name.endswith("den") else 1)


def ubc_cases() -> Iterator[Case]:
    """The block of SimPEG's validation against UBC-GIF's programs, on its own mesh."""
    mesh = jf.io.read_mesh(UBC / "mesh.txt")
    inclination, declination, intensity = np.loadtxt(UBC / "dobs.mag", max_rows=1).tolist()
    for survey, skipped, model, main_field in (
        ("dobs.grv", 1, "true.den", None),
        ("dobs.mag", 3, "true.sus", (intensity, inclination, declination)),
    ):
        columns, truth = np.loadtxt(UBC / survey, skiprows=skipped).T, ubc_model(model, mesh)
        stations, data, sigma = columns[:3], columns[3], columns[4]
        yield Case("UBC block", mesh, stations, data, sigma, main_field, truth, truth.max())
