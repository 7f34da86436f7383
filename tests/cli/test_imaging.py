import json

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, summary_codes, with_noise

from jaxfield import forward, io, seismic, signal

DT = 0.004


def ricker(times):
    square = (np.pi * 20 * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


def peak(path):
    size = np.asarray(signal.envelope(io.read_traces(path).samples))
    return np.array(np.unravel_index(size.argmax(), size.shape))


def write_stack(x, t0=0.1):
    """A diffractor 400 m under the middle, at 2000 m/s, on a line that runs north-east."""
    away = x[:, None] - x[len(x) // 2]
    samples = ricker(t0 + DT * np.arange(150) - np.hypot(0.4, away / 1000))
    east, north = 5e5 + 0.6 * x, 6e6 + 0.8 * x
    traces = io.Traces(samples, DT, t0, east, north, receiver_x=east, receiver_y=north)
    io.write_traces("stack.sgy", traces, overwrite=True)


def write_shots(velocity=2000):
    """Two flat reflectors and a diffractor under x = 600."""
    source = np.repeat(40.0 * np.arange(21), 32)[:, None]
    receiver = source + np.tile(20.0 * np.arange(1, 33), 21)[:, None]
    paths = [np.hypot(2 * depth, receiver - source) for depth in (300, 700)]
    paths.append(np.hypot(500, source - 600) + np.hypot(500, receiver - 600))
    samples = with_noise(sum(ricker(DT * np.arange(230) - p / velocity) for p in paths), 0.05)
    traces = io.Traces(samples, DT, source_x=source[:, 0], receiver_x=receiver[:, 0])
    io.write_traces("shots.sgy", traces)


def test_migrate_keeps_the_headers_and_collapses_a_diffraction(command):
    write_stack(10.0 * np.arange(81))
    assert "aliasing" not in command("migrate --velocity 2000 --dz 5", "stack.sgy")
    assert abs(peak("out/migrated.sgy") - [40, 75]).max() <= 1
    assert abs(peak("out/depth.sgy") - [40, 80]).max() <= 1
    assert not summary_codes()
    result = io.read_traces("out/migrated.sgy")
    assert (result.t0, result.source_y[1], io.read_traces("out/depth.sgy").dt) == (
        0.1,
        6000008,
        0.005,
    )


def test_a_script_migrates_as_the_command_does(command):
    write_stack(10.0 * np.arange(81))
    command("migrate --velocity 2000 --dz 5", "stack.sgy")
    traces = io.read_traces("stack.sgy")
    section = traces.samples_from_zero()
    plan = seismic.plan_migration(section, 2000, traces.dt, io.trace_spacing(traces), dz=5)
    image = traces.with_samples_from_zero(seismic.migrate_line(section, plan).in_time)
    assert_close(image.samples, io.read_traces("out/migrated.sgy").samples, 1e-6)


@pytest.mark.slow
def test_a_script_finds_the_commands_velocities(command):
    write_shots()
    traces = io.read_traces("shots.sgy")
    traces.headers["trunit"] = 3
    io.write_traces("shots.sgy", traces, overwrite=True)
    command("velocity", "shots.sgy")
    assert io.meaning_of(io.read_traces("out/stack.sgy")).unit == "mV"
    line = io.straight_line(traces)
    found = seismic.analyse_velocity(traces.samples, line.source_x, line.receiver_x, traces.dt)
    written, stack = io.read_velocity("out/velocity.csv"), io.read_traces("out/stack.sgy")
    assert_close(found.model.functions, written.functions, 1e-6)
    assert_close(found.stack, stack.samples, 1e-6)
    assert_close(line.traces_at(found.midpoints, found.stack, DT).source_x, stack.source_x, 1e-9)


def test_what_migrate_refuses(command, tmp_path):
    write_stack(10.0 * np.arange(9))
    assert "must be above zero" in command("migrate --velocity -2000", "stack.sgy", code=1)
    assert "No such file" in command("migrate --velocity fast", "stack.sgy", code=1)
    (tmp_path / "v.csv").write_text("depth,velocity\n0,1500\n100,0\n")
    assert "must be above zero" in command("migrate --velocity v.csv", "stack.sgy", code=1)
    write_stack(10.0 * np.array([0, 1, 2, 4, 5, 6]))
    assert "20 m from trace 3 to 4" in command("migrate --velocity 2000", "stack.sgy", code=1)
    io.write_traces("bare.sgy", io.Traces(np.eye(4), DT))
    assert "--dx" in command("migrate --velocity 2000", "bare.sgy", code=1)
    assert "Give a start" in command("velocity", "bare.sgy", code=1)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_aliasing_is_named(command):
    write_stack(50.0 * np.arange(21))
    said = command("migrate --velocity 2000 --dz 40 --method arcs", "stack.sgy")
    assert "spatial aliasing" in said
    assert said.count("40 m in depth aliases") == 1
    assert summary_codes() == ["aliasing"] * 2


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["--method 15_time", "--least-squares 5", "--dip-filter 2"])
def test_migrate_with_a_velocity_that_varies_along_the_line(command, tmp_path, flags):
    write_stack(10.0 * np.arange(81))
    (tmp_path / "v.csv").write_text(
        "X;TWT (ms);Vrms\n0;0;1990\n0;900;1990\n800;0;2010\n800;900;2010\n"
    )
    command(f"migrate --velocity v.csv {flags}", "stack.sgy")
    assert abs(peak("out/migrated.sgy") - [40, 75]).max() <= 1


@pytest.mark.slow
@pytest.mark.parametrize("condition", ["correlation", "ratio"])
def test_migrate_shots(command, condition):
    write_shots()
    command(f"migrate --velocity 2000 --dz 5 --condition {condition}", "shots.sgy")
    size = np.asarray(signal.envelope(io.read_traces("out/depth.sgy").samples))
    assert abs(size[40, 30:80].argmax() - 30) <= 1
    assert io.read_traces("out/depth.sgy").samples[30, 60] > 0.9 * size[30, 60]
    assert (
        abs(
            np.subtract(np.unravel_index(size[:, 85:115].argmax(), (len(size), 30)), (30, 15))
        ).max()
        <= 1
    )


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["", "--migrate", "--velocity 2200 --knots 2"])
def test_velocity_from_shots_serves_migrate(command, tmp_path, flags):
    write_shots()
    command(f"velocity {flags}", "shots.sgy")
    assert not summary_codes()
    found = io.read_velocity("out/velocity.csv").rms(np.arange(300, 900, 50), DT, 230)
    # Unmigrated, the diffraction's flanks pull the picks up.
    np.testing.assert_allclose(found[..., [75, 175]], 2000, rtol=0.02 if "mig" in flags else 0.04)
    if not flags:
        (tmp_path / "out").rename("first")
        command("migrate --velocity first/velocity.csv", "first/stack.sgy")
        assert abs(peak("out/migrated.sgy") - [59, 125]).max() <= 2


@pytest.mark.slow
def test_velocity_from_a_stack(command):
    write_stack(10.0 * np.arange(81))
    command("velocity --velocity 2200 --knots 1", "stack.sgy")
    assert not summary_codes()
    np.testing.assert_allclose(pd.read_csv("out/velocity.csv")["velocity (m/s)"], 2000, rtol=0.02)


@pytest.mark.parametrize(
    "flags", ["", pytest.param("--velocity 1500 --dx 10", marks=pytest.mark.slow)]
)
def test_demultiple(command, tmp_path, flags):
    earth = [203, 410], [1500, 1900, 2400], [1000, 1900, 2200]
    record, truth = (
        np.asarray(
            forward.layered_seismogram(
                50 * signal.ricker(20, DT, 41), DT, 300, *earth, free_surface=s
            )
        )
        for s in (True, False)
    )
    io.write_traces("sea.sgy", io.Traces(np.tile(record, (3, 1)), DT))
    command(f"demultiple {flags}", "sea.sgy")
    clean = io.read_traces("out/demultiple.sgy").samples
    assert np.std(clean[1] - truth) < 0.1 * np.std(record - truth)
    assert json.loads((tmp_path / "out/summary.json").read_text())["converged"]
    assert not summary_codes()
    (tmp_path / "out").rename("first")
    command(f"demultiple --wavelet first/wavelet.sgy {flags}", "sea.sgy")
    assert_close(io.read_traces("out/demultiple.sgy").samples, clean, 1e-5)
    io.write_traces("weak.sgy", io.Traces(signal.ricker(20, DT, 41), DT))
    assert "unstable" in command(
        f"demultiple --overwrite --wavelet weak.sgy {flags}", "sea.sgy", code=1
    )
