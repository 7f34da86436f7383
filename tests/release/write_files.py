"""Writes small synthetic files of each stored format, with whichever jaxfield is imported.

    python write_files.py PART FOLDER

`record.sh` runs it with a release's code. Beside the files goes `expected.json`: what that release
held in memory when it wrote them, so that the tests do not compare a reader with itself.
"""

import contextlib
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from typer.testing import CliRunner

import jaxfield as jf

CRS, CORNER = "EPSG:32735", np.array([500_000.0, 7_000_000.0])
RANDOM = np.random.default_rng(0)
MAIN_FIELD = {"intensity": 50_000.0, "inclination": 60.0, "declination": 10.0}
GRID_FILES = {
    "netcdf.nc": "netcdf",
    "geotiff.tif": "geotiff",
    "esri.asc": "esri",
    "surfer.grd": "surfer",
    "surfer7.grd": "surfer7",
    "table.csv": "csv",
}
SHAPES = {
    "line": {"centre": [-300, -200], "area": 900},
    "cylinder": {"centre": [-200, -150], "radius": 40},
    "plate": {"start": [-100, -80], "end": [0, -200], "thickness": 5},
    "dyke": {"x": 50, "top": -60, "bottom": -500, "width": 40, "dip": 70, "strike": [-90, 300]},
    "fault": {"x": 400, "top": -200, "bottom": -260, "dip": 50},
    "polygon": {"vertices": [[100, -50], [200, -70], [150, -190]], "strike": [-200, 200]},
    "contact": {"x": [-400, 0, 400], "heights": [-20, -90, -30], "reference": -10, "decay": 900},
    "sphere": {"centre": [0, 50, -300], "radius": 60},
    "rod": {"start": [250, 0, -90], "end": [300, 40, -400], "area": 400},
    "prism": {"bounds": [-400, -330, -50, 50, -160, -90], "cells": [2, 1, 1]},
    "polyhedron": {
        "vertices": [[0, 0, -400], [90, 0, -400], [0, 90, -400], [0, 0, -330]],
        "faces": [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]],
    },
    "surface": {
        "easting": [-100, 100],
        "northing": [-100, 100],
        "heights": [[-500, -520], [-540, -510]],
        "reference": -550,
    },
}


def command(words):
    from jaxfield.cli import build_app  # the release that wrote approximations 1 has none

    result = CliRunner().invoke(build_app(words.split()[:1]), words.split())
    assert result.exit_code == 0, result.output


def keep(folder, *names):
    for file in Path(folder).iterdir():
        if file.name not in names:
            file.unlink()


def write_survey(name, coordinates, data):
    rows = np.column_stack([*np.broadcast_arrays(*coordinates), data])
    head = "# Synthetic\neasting,northing,height,gravity_mgal"
    np.savetxt(name, rows, "%.10g", ",", header=head, comments="")


def block_survey():
    east, north = (axis.ravel() for axis in np.meshgrid(*[50.0 * np.arange(8)] * 2))
    block = [110, 240, 130, 260, -170, -60]
    data = np.asarray(jf.forward.prism_gravity((east, north, 0.0), block, 500.0))
    return (east + CORNER[0], north + CORNER[1], 0.0), data + RANDOM.normal(0, 0.002, 64)


def basin(east, north):
    nodes = np.linspace(-4000, 4000, 33)
    floor = -400 * np.exp(-(nodes[:, None] ** 2 + nodes**2) / 1500**2)
    data = np.asarray(jf.forward.contact_gravity((east, north, 0.0), (nodes, nodes), floor, 0, 400))
    return (east + CORNER[0], north + CORNER[1], 0.0), data + RANDOM.normal(0, 0.03, len(east))


@contextlib.contextmanager
def results_of(name):
    """What a command's workflow returned, before anything was written."""
    workflow, results = getattr(jf.fields, name), []

    def remembered(*args, **kwargs):
        results.append(workflow(*args, **kwargs))
        return results[-1]

    setattr(jf.fields, name, remembered)
    yield results
    setattr(jf.fields, name, workflow)


def models():
    edges = CORNER[0] + np.array([0, 30, 50, 70, 120.5]), CORNER[1] + np.array([0, 25, 50, 90.0])
    active = np.ones((2, 3, 4), bool)
    active[1, 0, :2] = False
    mesh = jf.forward.Mesh(*edges, np.array([-40.0, 0, 15]), active)
    expected = {"edges": [mesh.easting, mesh.northing, mesh.upward], "active": active, "crs": CRS}
    for quantity, suffix, size in (("density", "den", 300), ("susceptibility", "sus", 0.05)):
        expected[quantity] = values = active * RANDOM.uniform(0.1, 1, mesh.shape) * size
        for ending in ("nc", "vtk", suffix):
            jf.io.write_model(f"{quantity}.{ending}", jf.io.MeshModel(mesh, values, quantity, CRS))
    x, lines = np.linspace(-3000, 3000, 21), np.meshgrid(*[np.linspace(-2400, 2400, 9)] * 2)
    for name, places in (("profile", (0.6 * x, 0.8 * x)), ("map", map(np.ravel, lines))):
        write_survey(f"{name}.csv", *basin(*places))
        with results_of("invert_contact") as results:
            command(
                f"invert {name}.csv --contact --contrast 400 --sigma 0.05 --crs {CRS} --out {name}"
            )
        keep(name, "contact.nc", "contact.csv", "summary.json")
        found = results[0]
        expected[name] = {n: getattr(found, n) for n in ("nodes", "depth", "heights", "ground")}
    return expected


def grids():
    values = RANDOM.normal(0, 100, (4, 5))
    values[1, 2] = np.nan
    axes = {"northing": CORNER[1] + 20 * np.arange(4), "easting": CORNER[0] + 25 * np.arange(5)}
    attrs = {"units": "nT", "crs": CRS, "registration": "pixel", "long_name": "Synthetic noise"}
    for name, kind in GRID_FILES.items():
        jf.io.write_grid(name, xr.DataArray(values, axes, name="tfa", attrs=attrs), format=kind)
    along = {"units": "mGal", "azimuth": 30.0, "long_name": "Synthetic noise"}
    for name in ("profile.nc", "profile.csv"):
        line = {"x": ("x", 10.0 * np.arange(5), {"units": "m"})}
        jf.io.write_grid(name, xr.DataArray(values[0], line, name="g_z", attrs=along))
    return {"files": list(GRID_FILES), "values": values, **axes, "attrs": attrs, "profile": along}


def bodies():
    lines = ['title = "Synthetic: every shape"', "[field]", "azimuth = 80"]
    lines += [f"{key} = {value}" for key, value in MAIN_FIELD.items()]
    lines += ["[stations]", "profile = [-500, 500, 100]", "height = 5"]
    for shape, geometry in SHAPES.items():
        lines += [f"[bodies.{shape}]", f'shape = "{shape}"']
        lines += [f"{key} = {value}" for key, value in geometry.items()]
        lines += ["density = { value = 200, free = true, min = 0, max = 900 }  # kg/m3"]
        lines += ["susceptibility = 0.02", "remanence = [0.1, 0.2, -0.3]"]
    lines += ["[bodies.trend]", 'shape = "trend"', "gravity = [1, 0.001, 0]", "origin = [9, 0]"]
    Path("start.toml").write_text("\n".join([*lines, "magnetic = [2, 0, 0]", ""]))
    start = jf.io.read_bodies("start.toml")
    Path("start.toml").unlink()
    fitted = dict(start.bodies)
    fitted["sphere"] = jf.forward.Body("sphere", **dict(fitted["sphere"]) | {"density": 321.5})
    jf.io.write_bodies("fitted.toml", start, fitted, {"sphere": {"density": 4.25}})
    stations = np.linspace(-500, 500, 11), 0.0, 5.0
    layers = {"thickness": [120, 300], "velocity": [1500, 2100, 2900], "density": [1e3, 2e3, 2400]}
    layers["quality"] = [900, 60, 150]
    text = 'format_version = 1\ntitle = "Synthetic: three layers"\n'
    for k in range(3):
        text += f'[[layers]]\nname = "layer {k}"\n'
        text += "".join(f"{key} = {row[k]}\n" for key, row in layers.items() if k < len(row))
    Path("layers.toml").write_text(text)
    jf.io.read_layers("layers.toml")  # layers have no writer; this release must take the file
    return {
        "bodies": {name: dict(body) for name, body in fitted.items()},
        "main_field": start.main_field,
        "stations": stations,
        "gravity": jf.forward.model_gravity(stations, fitted),
        "magnetic": jf.forward.model_magnetic(stations, fitted, **start.main_field),
        "layers": layers,
    }


def approximations():
    flat = RANDOM.uniform([-500, -500, 0], [500, 500, 40], (30, 3)).T
    data = np.asarray(jf.forward.point_gravity(flat, (50, 0, -300), 1e10))
    globe = np.array([20 + flat[0] / 100, flat[1] / 100, 6.371e6 + flat[2]])
    cases = {"planes": (flat, [150, 400], {"kernel": "combined"})}
    if hasattr(jf.fields, "alternate_dimensions"):  # format 1 knew planes alone
        cases["spheres"] = globe, [2e5], {"geometry": "spheres"}
        cases["4d"] = flat, [300], {"geometry": "4d"}
    expected = {}
    for name, (stations, depths, options) in cases.items():
        field = jf.fields.approximate(stations, data, 0.002, depths=depths, **options)
        jf.io.write_approximation(f"{name}.nc", field, crs=CRS if name == "planes" else None)
        points = stations[:, :5] + [[0.3], [0.2], [50]]
        expected[name] = {
            **{key: getattr(field, key) for key in ("stations", "data", "sigma", "converged")},
            "points": points,
            "field": field.predict(points),
            "up": field.predict(points, "up"),
        }
    return expected


class Killed(Exception):
    pass


def checkpoints():
    """Runs that were killed part of the way, and how each ends when left alone."""

    def kill(result):
        if len(result.history.steps) > 2:
            raise Killed

    write_survey("block.csv", *block_survey())
    x = np.linspace(-3000, 3000, 21)
    write_survey("basin.csv", *basin(x, 0 * x))
    runs = {
        "smooth": ("invert_gravity", "block.csv", {"sigma": 0.002, "depth": 200}),
        "compact": (
            "invert_gravity",
            "block.csv",
            {"sigma": 0.004, "depth": 200, "bounds": (0, 500), "stabilizer": "compact"},
        ),
        "contact": ("invert_contact", "basin.csv", {"sigma": 0.03, "contrast": 400}),
        "defaults": ("invert_gravity", "block.csv", {"bounds": (0, None)}),
        "contact-defaults": ("invert_contact", "basin.csv", {"contrast": 400}),
    }
    expected = {}
    for name, (workflow, file, options) in runs.items():
        survey, invert = jf.io.read_survey(file), getattr(jf.fields, workflow)
        whole = invert(survey.coordinates, survey.data, **options)
        assert whole.converged, whole.message
        with contextlib.suppress(Killed):
            saved = jf.io.Checkpoint(f"{name}.npz", every=0)
            invert(survey.coordinates, survey.data, **options, checkpoint=saved, callback=kill)
        expected[name] = {
            "call": (workflow, file, options),
            "misfits": whole.history.misfit[:2],
            "predicted": whole.predicted,
        }
    state = {"model": np.arange(6.0).reshape(2, 3), "more": [1, 0.5, None, "text"]}
    jf.io.Checkpoint("own.npz", every=0).save("a loop of one's own", state)
    return expected | {"own": state}


def properties():
    mesh = jf.forward.Mesh(CORNER[0] + [0, 30, 50], CORNER[1] + [0, 25, 50], [-40, 0, 15]).below(
        [[0, 15], [15, 15]]
    )
    names = "density", "magnetization_east", "magnetization_north", "magnetization_up"
    values = {name: mesh.active * RANDOM.uniform(0.1, 1, mesh.shape) for name in names}
    values["rock_class"], classes = (
        mesh.active * RANDOM.integers(0, 2, mesh.shape),
        ("host", "Erz ü"),
    )
    jf.io.write_models("model.nc", jf.io.MeshModels(mesh, values, CRS, MAIN_FIELD, True, classes))
    shutil.copy(Path(__file__).parents[2] / "models/rocks/ore-and-host.toml", "classes.toml")
    rocks = [vars(rock) for rock in jf.io.read_rock_classes("classes.toml")]
    return {"values": values, "active": mesh.active, "classes": classes, "rocks": rocks}


def seismic():
    x = 5.0 * np.arange(3)
    samples, sources = RANDOM.normal(size=(3, 8)).astype(np.float32), CORNER[0] + 0 * x
    traces = jf.io.Traces(samples, 0.002, 0.01, sources, receiver_x=sources + x, text="SYNTHETIC")
    for name in ("traces.sgy", "traces.su"):
        jf.io.write_traces(name, traces)
    picks = jf.io.Picks((0 * x - 2, 0 * x + 7), (x, 7 + x / 10), 0.004 + x / 500, 0 * x + 1e-3)
    jf.io.write_picks("picks.sgt", picks)
    names = ("samples", "dt", "t0", "source_x", "receiver_x")
    return {"traces": {name: getattr(traces, name) for name in names}, "picks": picks}


if __name__ == "__main__":
    part, folder = sys.argv[1], Path(sys.argv[2]).absolute()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        held = globals()[part]()
        Path("expected.json").write_text(json.dumps(held, default=lambda a: a.tolist()) + "\n")
        shutil.copytree(scratch, folder)
