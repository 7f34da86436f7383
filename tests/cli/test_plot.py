"""`jaxfield plot`, on results of this release and of the first."""

import json
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT
from matplotlib.figure import Figure
from plot import made
from plot.drawn import exaggeration_of, faults_of, panels_of, words_of
from plot.made import EAST, NORTH
from typer.testing import CliRunner

import jaxfield as jf
from jaxfield.cli import build_app

FIRST = ROOT / "tests/release/synthetic/e5341f2"


@pytest.fixture
def plot(tmp_path, monkeypatch):
    """Returns the figure that was saved, or the error. Unlike `command`, it adds no `--out`."""
    monkeypatch.chdir(tmp_path)
    saved, save, interrupt = [], Figure.savefig, signal.getsignal(signal.SIGINT)

    def keeping(figure, file, dpi=None):
        saved.append(figure)
        save(figure, file, dpi=20)

    def plot(result, words="", code=0):
        done = CliRunner().invoke(build_app(["plot"]), ["plot", str(result), *words.split()])
        assert done.exit_code == code, done.output
        assert "fault in jaxfield" not in done.output
        return " ".join(done.output.split()) if code else saved[-1]

    monkeypatch.setattr(Figure, "savefig", keeping)
    yield plot
    signal.signal(signal.SIGINT, interrupt)


def saved_as(command, **summary):
    files = sorted(file.name for file in Path("out").iterdir())
    Path("out/summary.json").write_text(json.dumps({"command": command, "files": files} | summary))


@pytest.fixture
def model(plot):
    """A joint inversion's folder."""
    mesh, fit = made.mesh_of(), made.fit_of(made.stations_of())
    body = made.blob(mesh, 325, 525, -175)
    values = {"density": 300 * body, "susceptibility": 0.1 * body}
    statistics = {"density": {"resolved": body, "exceedance": body}}
    models = jf.io.MeshModels(mesh, values, statistics=statistics, thresholds={"density": 50})
    jf.io.write_models("out/model.nc", models)
    table = dict(zip(("easting", "northing", "upward"), fit.coordinates, strict=True))
    table |= {name: getattr(fit, name) for name in ("predicted", "residual", "sigma")}
    jf.io.write_table("out/predicted.csv", table)
    for name in ("inversion.png", "report.html"):
        Path("out", name).write_text("the run's own")
    sets = [("ground $", "gravity", 189), ("flown", "magnetic", 168)]
    listed = [dict(zip(("name", "kind", "stations"), own, strict=True)) for own in sets]
    saved_as("invert", inputs={"data_sets": listed})
    return Path("out")


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def test_without_a_flag_it_adds_one_figure_and_replaces_nothing_unasked(plot, model):
    before, words = contents(model), words_of(plot(model))
    assert {"Density contrast", "Susceptibility"} <= set(words)
    assert [own.split(":")[0] for own in words if "chi²" in own] == [
        "ground $ (mGal)",
        "flown (nT)",
    ]
    after = contents(model)
    assert after.pop("plot.png").startswith(b"\x89PNG")
    for flags in ("", "--out out/inversion.png"):
        assert "--overwrite" in plot(model, flags, code=1)
    assert after == before
    plot(model, "--overwrite --no-data --height -175 --format pdf --format SVG --format png")
    after = contents(model)
    assert after.pop("plot.pdf").startswith(b"%PDF")
    assert b"<svg" in after.pop("plot.svg")
    assert after == before | {"plot.png": after["plot.png"]}


def test_flags_reach_the_figure(plot, model):
    cuts = f"--northing {NORTH + 525} --northing {NORTH + 25} --exaggeration 3 --depths 0/250"
    limits = f"--limits -20/80 --region {EAST}/{EAST + 500}/{NORTH}/{NORTH + 600}"
    figure = plot(model, f"{cuts} {limits} --property density --no-fade --no-data --out a/b.pdf")
    first, second = panels_of(figure, "Section")
    assert second.get_title() == "Section at northing 7,456,025 m"
    assert (*first.get_xlim(), *first.get_ylim()) == (EAST, EAST + 500, -250, 0)
    assert (exaggeration_of(first), first.collections[0].get_clim()) == (3, (-20, 80))
    assert not any("faded" in own or "Observed" in own for own in words_of(figure))
    assert list(contents("a")) == ["b.pdf"]
    words = words_of(plot(model / "model.nc", "--statistic exceedance --height -175 --no-data"))
    assert "Density contrast: chance of exceeding 50 kg/m³" in words
    assert any(own.startswith("survey") for own in words)
    assert (model / "model-plot.png").exists()


@pytest.mark.parametrize(
    ("result", "flags", "words"),
    [
        ("out", "--easting 512", "--easting 512 lies off the mesh, which reaches from 511500.0"),
        ("out", "--limits 0/9", "Choose a --property among density and susceptibility"),
        ("out", "--statistic std", "There is no --statistic std of density"),
        ("out", "--times 0/1", "--times does not apply to a model"),
        ("out", "--depths 9/1", "--depths must be a pair, from low to high"),
        ("out", "--region 1/2/3", "--region takes W/E/S/N"),
        ("out", "--format jpg", "--format takes png, pdf or svg"),
        ("out", "--out a.jpg", "--out cannot be a .jpg file"),
        ("out", "--out a.png --format pdf", "Leave out --format"),
        ("out/predicted.csv", "", "cannot be drawn by itself. Give its folder"),
        ("out/report.html", "", "cannot be drawn by itself"),
        ("nowhere", "", "There is no nowhere"),
        (".", "", "has no summary.json"),
        (FIRST / "grids/netcdf.nc", "--height 0 --out a", "--height does not apply to a grid"),
        (FIRST / "grids/netcdf.nc", "--no-data --out a", "applies to models and contacts only"),
        (FIRST / "models/profile", "--northing 0 --out a", "to a contact under a profile"),
        (FIRST / "models/map", "--easting 0 --out a", "lies off the contact"),
        (FIRST / "approximations/planes.nc", "--out a", "cannot be drawn by itself"),
    ],
)
def test_what_cannot_be_drawn_is_refused_and_nothing_is_written(plot, model, result, flags, words):
    before = sorted(Path().rglob("*"))
    assert words in plot(result, flags, code=1)
    assert sorted(Path().rglob("*")) == before


def test_a_damaged_result_is_named(plot, model):
    table = model / "predicted.csv"
    table.write_text("".join(table.read_text().splitlines(True)[:-9]))
    assert "has 348 rows, and the run had 357" in plot(model, code=1)
    (model / "model.nc").unlink()
    assert "lacks model.nc" in plot(model, code=1)
    saved_as("tomography")
    assert "which this release cannot draw" in plot(model, code=1)
    (model / "summary.json").write_text('{"command": "inv')
    assert "is damaged" in plot(model, code=1)


@pytest.mark.parametrize(
    ("result", "shown"),
    [
        ("models/map", "Section at northing 7,000,000 m"),
        ("models/profile/contact.nc", "basement"),
        ("models/density.nc", "Density contrast"),
        ("models/susceptibility.sus", "Susceptibility"),
        ("grids/geotiff.tif", "geotiff.tif"),
        ("grids/profile.csv", "x (m)"),
        ("seismic/traces.su", "time (s)"),
    ],
)
def test_files_of_the_first_release_are_drawn(plot, result, shown):
    assert shown in words_of(plot(FIRST / result, "--out figure.svg"))


def test_a_saved_contact_keeps_its_band(plot):
    stations = made.stations_of()
    jf.io.write_contact("out/contact.nc", made.contact_of(stations), tuple(stations))
    assert "90% band of its depth" in words_of(plot("out"))


def test_sections_in_time_and_in_depth_keep_their_axes(plot, rng):
    x, samples = 25.0 * np.arange(9), rng.normal(size=(9, 40))
    text = "C 1 DEPTH IMAGE: ONE MILLISECOND STANDS FOR ONE METRE"
    for name, dt, words in ("migrated", 0.004, ""), ("depth", 0.005, text):
        traces = jf.io.Traces(samples, dt, source_x=x, receiver_x=x, text=words)
        jf.io.write_traces(f"out/{name}.sgy", traces)
    saved_as("migrate")
    in_time, in_depth = plot("out", "--times 0.02/0.1").axes[:2]
    assert in_time.get_ylim() == (0.1, 0.02)
    assert (*in_depth.get_xlim(), *in_depth.get_ylim()) == (-12.5, 212.5, 197.5, -2.5)
    assert "--times does not apply to a section in depth" in plot("out/depth.sgy", "--times 0/1", 1)


def write_inputs():
    random = np.random.default_rng(0)
    field = 50 * made.bump(*np.mgrid[:32, :32], 3) + random.normal(0, 0.3, (32, 32))
    jf.io.write_grid("grid.nc", made.grid_of(field))
    along = {"x": ("x", 10.0 * np.arange(32), {"units": "m"})}
    jf.io.write_grid("line.nc", xr.DataArray(field[16], along, attrs={"units": "nT"}))
    jf.io.write_traces("shot.sgy", jf.io.Traces(random.normal(size=(3, 64)), 0.004))
    for file in ("dyke.toml", "layered/marine.toml"):
        shutil.copy(ROOT / "models" / file, ".")


def drawn_values(axes):
    lines = [np.ravel(line.get_xydata()) for line in axes.lines]
    return np.concatenate([*lines, *(own.get_array().filled(0).ravel() for own in axes.images[:1])])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "title"),
    [
        ("separate grid.nc --method trend --format csv", "Regional"),
        ("separate line.nc --method trend", "Local"),
        ("detect line.nc --euler 1", "Anomalies"),
        ("spectrum shot.sgy", "Spectra"),
        ("synthetic marine.toml", "Primaries"),
    ],
)
def test_a_command_s_result_is_drawn_as_it_drew_it(plot, command, monkeypatch, words, title):
    write_inputs()
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (figures.append(f), save(f, *a, **k)))
    command(words)
    again = plot("out")
    assert faults_of(again) == []
    (first,), (second,) = panels_of(figures[0], title), panels_of(again, title)
    assert np.allclose(drawn_values(first), drawn_values(second), rtol=1e-5, atol=1e-5)


@pytest.mark.slow
def test_fields_and_fitted_bodies_are_drawn(plot, command):
    write_inputs()
    command("forward dyke.toml --noise 2")
    (curve,) = panels_of(plot("out"), "total_field")[0].lines
    assert np.allclose(curve.get_ydata(), jf.io.read_table("out/fields.csv")["tfa_nt"])
    Path("out").rename("made")
    command("fit dyke.toml made/fields.csv --max-steps 2")
    (section,) = filter(exaggeration_of, plot("out").axes)
    (dyke,) = (b for b in jf.io.read_bodies("out/fitted.toml").bodies.values() if b.shape == "dyke")
    assert section.patches[0].get_xy()[:, 1].max() == pytest.approx(float(dyke["top"]))


def test_a_refraction_section_is_drawn_from_its_tables(plot):
    found, (shots, _), (receivers, _), times = made.refraction_of()
    section = {"x_m": found.x, "ground_m": found.ground, "velocity_1_m_s": 400.0}
    section |= {"velocity_2_m_s": 2e3, "top_2_m": found.interfaces[0]}
    jf.io.write_table("out/section.csv", section | {"top_2_is_seen": found.is_seen[0]}, digits=9)
    picks = {"source_x_m": shots, "receiver_x_m": receivers, "picked_s": times}
    jf.io.write_table("out/times.csv", picks | {"predicted_s": times, "layer": 1})
    saved_as("refraction", rms=0.001, misfit=1, converged=True)
    (axes,) = filter(exaggeration_of, plot("out", "--exaggeration 4").axes)
    seen = np.where(found.is_seen[0], found.interfaces[0], np.nan)
    assert np.allclose(axes.lines[1].get_ydata(), seen, equal_nan=True)
    assert exaggeration_of(axes) == 4
