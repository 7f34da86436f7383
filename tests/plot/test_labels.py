"""In every kind of figure no text overlaps or is clipped, and no exaggeration is false."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from plot import made
from plot.drawn import exaggeration_of, faults_of, words_of

import jaxfield as jf
from jaxfield.plot import View

LONG = "_Kalgoorlie_East_$_$_WWW_2019_levelled_microlevelled_" * 3 + "final.csv"
TITLE = f"{LONG}, {LONG}"
STATIONS, MESH = made.stations_of(), made.mesh_of()
LINE = STATIONS[:, :21] * [[1], [0], [1]]
BODY = made.blob(MESH, 325, 525, -175)
TRACES, TIMES = 3e8 * np.random.default_rng(0).normal(size=(70, 50)), 0.004 * np.arange(50)
GRID = made.grid_of(978_123 + 0.01 * made.bump(*np.mgrid[:40, :9], 6), LONG)
SPHERES = {
    f"{LONG}{n}": jf.forward.Body(
        "sphere", centre=(made.EAST + 99 * n, 0, -90), radius=40, density=1
    )
    for n in range(7)
}


def inversion(stations=STATIONS, **view):
    ending = made.ending_of(made.fit_of(stations), "It ended badly, and this is why. " * 12)
    ensemble = made.ensemble_about(1e-5 * BODY, 1e-7)
    result = jf.fields.MeshInversion(MESH, 1e-5 * BODY, *ending, BODY, ensemble)
    return jf.plot.inversion(result, tuple(stations), "magnetic", view=View(**view), title=TITLE)


def surveys():
    hole = made.EAST + 300, made.NORTH + 500, -np.linspace(0, 400, 9)
    fits = made.fit_of(STATIONS, LONG), made.fit_of(hole, LONG, "magnetic", True)
    models = {f"magnetization_{name}": BODY for name in ("amplitude", "east", "north", "up")}
    models |= {"density": made.blob(MESH, 800, 100, -75), "rock_class": (11.9 * BODY).astype(int)}
    classes = tuple(f"{LONG}{n}" for n in range(12))
    result = jf.fields.SurveysInversion(
        MESH, models, fits, (53.0, 90.0), classes, 1.0, 1.0, 1.0, made.HISTORY, True, "Done.", ()
    )
    return jf.plot.surveys_inversion(result, title=TITLE)


def body_fit(stations):
    fit = made.fit_of(stations)
    result = jf.fields.BodyFit(
        SPHERES, {}, fit.predicted, fit.residual, fit.sigma, 1, True, LONG, ()
    )
    return jf.plot.body_fit(result, tuple(stations), "gravity", start=SPHERES, title=TITLE)


def detection():
    place = {"easting": made.EAST + 40, "northing": made.NORTH + 200}
    anomaly = place | {"amplitude": 1.0, "length": 30.0, "width": 9.0, "strike": 5.0}
    line = {
        f"{n}_{end}": v + 9 * i for n, v in place.items() for i, end in enumerate(("start", "end"))
    }
    tables = [
        np.rec.fromrecords([(*own.values(), True)], names=[*own, "reliable"])
        for own in (anomaly, line | {"kind": "step"})
    ]
    euler = SimpleNamespace(**{n: [v] for n, v in (place | {"depth": 9, "accepted": True}).items()})
    found = jf.fields.Detection(*tables, GRID - 978_123, 1.0)
    return jf.plot.detection(found, GRID, euler=euler, title=TITLE)


def spectra():
    power = np.exp(-np.arange(26.0) / 3)
    return {LONG: jf.signal.Spectrum(5.0 * np.arange(26), power, power / 2, 2 * power, 9)}


def head_waves():
    parts = [
        SimpleNamespace(
            region=SimpleNamespace(offsets=(100.5 * n, 1234.5), side=1),
            x=made.EAST + np.arange(9.0),
            in_band=lambda: (np.full(9, 0.9), np.full(9, 0.1)),
        )
        for n in range(8)
    ]
    panels = {LONG: TRACES[:9], "Restored": TRACES[:9]}
    return jf.plot.head_waves(panels, TIMES, parts, picks=TIMES[:9], title=TITLE)


DEGREES = {
    "latitude": -23.125 + 0.001 * np.arange(5),
    "longitude": -140.125 + 0.001 * np.arange(90),
}
WITH_SECTIONS = {
    "inversion": inversion,
    "tall sections": lambda: inversion(exaggeration=300, statistic="model"),
    "flat sections": lambda: inversion(exaggeration=0.02, northing=made.NORTH, statistic="std"),
    "inversion of a line": lambda: inversion(STATIONS[:, 210:231], statistic="resolved"),
    "surveys": surveys,
    "contact": lambda: jf.plot.contact(made.contact_of(STATIONS), tuple(STATIONS), title=TITLE),
    "contact on a line": lambda: jf.plot.contact(made.contact_of(LINE), tuple(LINE), title=TITLE),
    "bodies": lambda: jf.plot.bodies(
        tuple(STATIONS), SPHERES, dict.fromkeys(("gravity", "magnetic"), STATIONS[0]), title=TITLE
    ),
    "fit": lambda: body_fit(STATIONS),
    "fit on a line": lambda: body_fit(LINE),
    "refraction": lambda: jf.plot.refraction(*made.refraction_of(), title=TITLE),
    "depth images": lambda: jf.plot.sections(
        250,
        in_time={LONG: TRACES, "Migrated": TRACES},
        dt=0.004,
        in_depth={LONG: TRACES, "Velocity": 1500 + 0 * TRACES},
        dz=5,
        title=TITLE,
    ),
}
OTHERS = {
    "components": lambda: jf.plot.components(
        tuple(STATIONS), dict.fromkeys(("g_z", "g_zz", "g_ee", "b_u", "b_e"), 1e-7 * STATIONS[0])
    ),
    "components in a hole": lambda: jf.plot.components(
        (made.EAST, made.NORTH, -TIMES), {"g_z": TIMES, "g_zz": 0 * TIMES}, title=TITLE
    ),
    "grids": lambda: jf.plot.grids(
        {LONG: GRID, "Regional": GRID},
        spectrum=jf.fields.Spectrum(1 + TIMES, 2 + TIMES, 1.5, 100.0),
        title=TITLE,
    ),
    "degrees": lambda: jf.plot.grids({LONG: xr.DataArray(np.ones((5, 90)), DEGREES)}),
    "profiles": lambda: jf.plot.grids({LONG: GRID[9].drop_vars("northing")}, title=TITLE),
    "detection": detection,
    "gathers": lambda: jf.plot.gathers({LONG: TRACES, "": TRACES[:5]}, TIMES, spectra=spectra()),
    "spectra": lambda: jf.plot.spectra(
        spectra(), SimpleNamespace(times=TIMES, frequencies=np.arange(70), power=abs(TRACES))
    ),
    "synthetic": lambda: jf.plot.synthetic(4e6 + TIMES, {LONG: TRACES[0], "": TRACES[1]}, TIMES),
    "impedance": lambda: jf.plot.impedance(TRACES, TRACES, TIMES, {LONG: TIMES, "log": TIMES}),
    "velocities": lambda: jf.plot.velocity_analysis(
        abs(TRACES), 1500.0 + 60 * np.arange(70), 2000 + TIMES, TRACES[:9], TRACES, 0.004, 12.5
    ),
    "head waves": head_waves,
}


@pytest.mark.parametrize("kind", [*WITH_SECTIONS, *OTHERS])
def test_long_names_and_utm_coordinates_fit(kind):
    figure = (WITH_SECTIONS | OTHERS)[kind]()
    assert faults_of(figure) == []
    assert any(map(exaggeration_of, figure.axes)) == (kind in WITH_SECTIONS)
    assert not any("not to scale" in words for words in words_of(figure))


def test_the_measure_finds_each_kind_of_fault():
    figure = Figure(figsize=(4, 3))
    axes = figure.add_subplot(xlabel="x (km); vertical exaggeration 2×", ylabel="height (m)")
    axes.set(aspect=2, title="wide " * 40)
    axes.set_xticks([0.5, 0.51], ["512000", "512010"])
    axes.text(0.9, 0.5, "sticking out")
    figure.text(0.5, 0.3, "stray")
    found = {fault.split()[0].strip(":") for fault in faults_of(figure)}
    assert found == {"clipped", "overlap", "over", "out", "exaggeration"}
