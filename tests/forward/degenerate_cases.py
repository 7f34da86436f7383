"""Every shape where inversions begin: without width, flat, touching, or on a bound.

A case gives the parameters, and a word with a letter for each: `+` or `-` if it may move that way
only, `.` if both ways, and `0` if it is held. The contrast and a lift of all stations follow them.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxfield import forward as f

X = np.array([-310.0, -125, -25, 25, 175])
NODES = np.array([-200.0, -100, 0, 100, 200])
BOX = [[0, 1, 2, 3], [7, 6, 5, 4], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]]


class Case(NamedTuple):
    name: str
    params: list
    ways: str
    contrast: float = 1.0
    x: np.ndarray = X
    only_g_z: bool = False
    order: int = 2  # of the derivatives that exist


class Shape(NamedTuple):
    operator: str
    arguments: Callable  # from the parameters to those between stations and property
    cases: list
    fields: tuple = ("g", "b")
    keywords: Callable = lambda p: {}
    on_map: bool = False


def box(west, east, south, north, bottom, top):
    """The top's corners and then the bottom's, anticlockwise from above."""
    ring = [(west, south), (east, south), (east, north), (west, north)]
    return [v for z in (top, bottom) for corner in ring for v in (*corner, z)]


SQUARE = [-100, -40, -100, -200, 100, -200, 100, -40]
POLYGONS = [
    Case("general", [*SQUARE, 10, -20], "." * 10),
    Case("no contrast", [*SQUARE, 10, -20], "." * 10, contrast=0.0),
    Case("repeated vertex", [*SQUARE, 100, -40], "." * 10),
    Case(
        "first vertex repeated, clockwise",
        [-90, -50, -90, -50, 80, -40, 70, -190, -60, -150],
        "." * 10,
    ),
    Case("three alike", [-100, -40, 0, -200, 100, -40, 100, -40, 100, -40], "." * 10),
    Case("nearly repeated", [*SQUARE, 100 - 1e-9, -40 + 1e-10], "." * 10),
    Case("collinear vertex", [*SQUARE, 20, -40], "." * 10),
    Case("flat", [-100, -60, -50, -60, 0, -60, 50, -60, 100, -60], ".0.-.-.-.0"),
    Case("flat and tilted", [-90, -60, -60, -70, -30, -80, 0, -90, 90, -120], "000-0-0-00"),
    Case("flat basin", [-200, 0, -100, 0, 0, 0, 100, 0, 200, 0], ".0.-.-.-.0"),
    Case("flat basin, clockwise", [-200, 0, 200, 0, 100, 0, 0, 0, -100, 0], ".0.0.-.-.-"),
    Case(
        "basin with a wing pinched out", [-200, 0, -100, 0, 0, -80, 100, -50, 200, 0], ".0.-.....0"
    ),
    Case(
        "flat basin, stations on its vertices",
        [-300, 0, -100, 0, 0, 0, 100, 0, 300, 0],
        "000-0-0-00",
        x=NODES,
        only_g_z=True,
        order=1,
    ),
]
DYKES = [
    Case("general", [10, -50, -300, 40, 60], "....."),
    Case("no width", [10, -50, -300, 0, 60], "...+."),
    Case("no width, overturned", [13.7, -51.3, -307.1, 0, 117.3], "...+."),
    Case("no thickness", [10, -50, -50, 40, 60], ".+-.."),
    Case("neither", [10, -50, -50, 0, 60], ".+-+."),
    Case("cropping out", [10, 0, -300, 120, 90], ".-..."),
    Case("cropping out, no thickness", [10, 0, 0, 120, 70], ".0-.."),
    Case("cropping out, no width", [0, 0, -300, 0, 70], ".-.+."),
]
CONTACTS = [
    Case("general", [-50, -90, -200, -120, -40, -100], "......"),
    Case("no contrast", [-50, -90, -200, -120, -40, -100], "......", contrast=0.0),
    Case("flat", [-100] * 6, "......"),
    Case("crossing its reference", [-100, -50, -100, -150, -100, -100], "......"),
    Case("flat at the stations", [0] * 6, "------"),
    Case("touching the stations", [0, 0, -80, -50, 0, 0], "--..--"),
    Case("at the stations, under its reference", [0] * 5 + [50], "-----."),
]


def strike(cases, ends=(-150, 400)):
    return [case._replace(params=[*case.params, *ends], ways=case.ways + "..") for case in cases]


def on_grid(heights):
    return jnp.stack([heights, heights, heights])


def fading(contrast, is_magnetic):
    return lambda z: (
        [part * jnp.exp(z / 300) for part in contrast]
        if is_magnetic
        else contrast * jnp.exp(z / 300)
    )


ON_NODES = Case(
    "flat, stations on its nodes", [0] * 6, "-----0", x=NODES * 0.5, only_g_z=True, order=1
)
ON_BORDERS = Case(
    "flat, stations between its cells", [0] * 6, "------", x=NODES + 50, only_g_z=True
)
GRID = NODES, np.array([-100.0, 0, 100])
SOLID = ("potential", "g", "tensor", "b")

SHAPES = {
    "point": Shape(
        "point", lambda p: [p], [Case("no mass", [5, 9, -80], "...", 0.0)], SOLID, on_map=True
    ),
    "line": Shape("line", lambda p: [p], [Case("no mass", [5, -80], "..", 0.0)]),
    "sphere": Shape(
        "sphere",
        lambda p: [p[:3], p[3]],
        on_map=True,
        fields=SOLID,
        cases=[
            Case("no radius", [5, 9, -80, 0], "...+"),
            Case("no contrast", [5, 9, -80, 30], "....", 0.0),
            Case("a station at its centre", [25, 20, 0, 30], "...."),
            Case("touching a station", [25, 20, -30, 30], "..--"),
        ],
    ),
    "cylinder": Shape(
        "cylinder",
        lambda p: [p[:2], p[2]],
        [
            Case("no radius", [5, -80, 0], "..+"),
            Case("a station at its centre", [25, 0, 30], "..."),
            Case("touching a station", [25, -30, 30], ".--"),
        ],
    ),
    "rod": Shape(
        "rod",
        lambda p: [p[:3], p[:3] + p[3:]],
        on_map=True,
        fields=SOLID,
        cases=[
            Case("in line with a station", [25, 20, -50, 0, 0, -90], "......"),
            Case("no length, downward", [5, 9, -50, 0, 0, 0], "...00-"),
            Case("no length, eastward", [5, 9, -50, 0, 0, 0], "...+00"),
        ],
    ),
    "plate": Shape(
        "plate",
        lambda p: [p[:2], p[:2] + p[2:4], p[4]],
        [
            Case("no thickness", [5, -50, 70, -90, 0], "....+"),
            Case("in line with a station", [25, -50, 0, -90, 5], "....."),
            Case("no length, downward", [5, -50, 0, 0, 5], "..0-."),
            Case("no length, along x", [5, -50, 0, 0, 5], "..+0."),
            Case("under the stations' feet", [-80, 0, 180, 0, 5], ".-.0."),
        ],
    ),
    "fault": Shape(
        "fault",
        list,
        fields=("g_z", "b"),
        cases=[
            Case("no throw", [5, -50, -50, 60], ".+-."),
            Case("upright under a station", [25, -50, -150, 90], "...."),
            Case("cropping out", [5, 0, -150, 120], ".-.."),
            Case("cropping out, no throw", [5, 0, 0, 60], ".0-."),
        ],
    ),
    "dyke": Shape("dyke", list, DYKES),
    "dyke with ends": Shape(
        "dyke",
        lambda p: list(p[:5]),
        [
            *strike(DYKES),
            *(c._replace(name="very long") for c in strike(DYKES[1:2], (-1e5, 1e5))),
            Case("no strike length", [*DYKES[0].params, 60, 60], ".....-+"),
            Case("ending under the profile", [*DYKES[0].params, 0, 300], "......."),
        ],
        SOLID,
        lambda p: {"strike": p[5:]},
    ),
    "polygon": Shape("polygon", lambda p: [p.reshape(5, 2)], POLYGONS),
    "polygon with ends": Shape(
        "polygon",
        lambda p: [p[:10].reshape(5, 2)],
        strike(POLYGONS),
        SOLID,
        lambda p: {"strike": p[10:]},
    ),
    "prism": Shape(
        "prism",
        lambda p: [p],
        on_map=True,
        fields=SOLID,
        cases=[
            Case("no contrast", [-90, 80, -70, 60, -200, -40], "......", 0.0),
            Case("no width", [10, 10, -70, 60, -200, -40], "-+...."),
            Case("no width, under a station", [25, 25, -70, 60, -200, -40], "-+...."),
            Case("no thickness", [-90, 80, -70, 60, -40, -40], "....-+"),
            Case("a line", [25, 25, 20, 20, -200, -40], "-+-+.."),
            Case("a point", [10, 10, 5, 5, -40, -40], "-+-+-+"),
            Case("cropping out", [-90, 80, -70, 60, -200, 0], ".....-"),
            Case("cropping out, no thickness", [-90, 80, -70, 60, 0, 0], "....-0"),
            Case("stations in line with an edge", [200, 300, 20, 90, -100, 0], "......"),
            Case("far away, no thickness", [30_000, 30_100, -70, 60, -900, -900], "....-+"),
        ],
    ),
    "polyhedron": Shape(
        "polyhedron",
        lambda p: [p.reshape(8, 3), BOX],
        on_map=True,
        fields=SOLID,
        cases=[
            Case("a box", box(-90, 80, -70, 60, -200, -40), "." * 24),
            Case("no thickness", box(-90, 80, -70, 60, -40, -40), "..+" * 4 + "..-" * 4),
            Case("no width", box(10, 10, -70, 60, -200, -40), "-..+..+..-.." * 2),
            Case("a wedge", [*box(-90, 80, -70, 60, -200, -40)[:21], -90, 60, -40], "." * 24),
            Case("a pyramid", box(-90, 80, -70, 60, 0, -40)[:12] + [5, 9, -200] * 4, "." * 24),
            Case(
                "collinear vertices",
                [-90, -70, -40, 0, 0, -40, *box(-90, 90, -70, 70, -200, -40)[6:]],
                "." * 24,
            ),
            Case("cropping out, no thickness", box(-90, 80, -200, 60, 0, 0), "..0" * 4 + "..-" * 4),
        ],
    ),
    "contact": Shape("contact", lambda p: [NODES, p[:5], p[5]], [*CONTACTS, ON_NODES]),
    "fading contact": Shape("contact", lambda p: [NODES, p[:5], p[5]], CONTACTS[2:6]),
    "surface": Shape(
        "contact",
        lambda p: [GRID, on_grid(p[:5]), p[5]],
        [*CONTACTS, ON_BORDERS],
        SOLID,
        on_map=True,
    ),
    "terrain": Shape(
        "terrain",
        lambda p: [GRID, on_grid(p)],
        on_map=True,
        fields=("g", "tensor"),
        cases=[
            Case("at the sea's surface", [0] * 5, "-----"),
            Case("a coast", [-80, -50, 0, 0, 0], "..---"),
        ],
    ),
    "series": Shape("parker", lambda p: [p[:5], 100.0, p[5]], CONTACTS[:6]),
    "fading series": Shape("parker", lambda p: [p[:5], 100.0, p[5]], CONTACTS[2:5]),
}


def field_of(name, field, params, x):
    """`[component, station]`. The last two parameters are the contrast and the lift."""
    shape, p, contrast, lift = SHAPES[name], params[:-2], params[-2], params[-1]
    is_magnetic = field == "b"
    value = [contrast * part for part in (1, 2, -3)] if is_magnetic else 2000 * contrast
    value = fading(value, is_magnetic) if name.startswith("fading") else value
    body = "dipole" if shape.operator == "point" and is_magnetic else shape.operator
    operator = getattr(f, f"{body}_{'magnetic' if is_magnetic else 'gravity'}")
    if shape.operator == "parker":
        values = operator(*shape.arguments(p), value, field, height=lift).field
    else:
        stations = (x, 20.0, lift) if shape.on_map else (x, lift)
        values = operator(stations, *shape.arguments(p), value, field, **shape.keywords(p))
    return values.reshape(-1, len(x))
