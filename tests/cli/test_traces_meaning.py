"""What the seismic commands take their files to mean."""

import numpy as np
from numpy.testing import assert_allclose

from jaxfield import io

X = 5e5 + 10.0 * np.arange(16)


def section():
    lag = 0.004 * np.arange(100) - 0.2
    samples = np.tile(np.cos(120 * lag) * np.exp(-((lag / 0.02) ** 2)), (len(X), 1))
    io.write_traces("stack.sgy", io.Traces(samples, 0.004, 0.2, X, receiver_x=X))
    return io.read_traces("stack.sgy")


def test_a_depth_image_is_marked_and_not_taken_for_time(command, tmp_path):
    traces = section()
    traces.headers["muts"] = 100
    io.write_traces("stack.sgy", traces, overwrite=True)
    command("migrate --velocity 2000 --dz 5", "stack.sgy")
    (tmp_path / "out").rename("first")
    depth, time = (io.read_traces(f"first/{name}.sgy").headers for name in ("depth", "migrated"))
    assert (depth["trid"][0], depth["muts"][0], time["trid"][0], time["muts"][0]) == (25, 0, 1, 100)
    for words in ("migrate --velocity 2000", "headwaves"):
        assert "needs time" in " ".join(command(words, "first/depth.sgy", code=1).split())
    for words in ("spectrum", "decon --overwrite"):
        assert "are in depth" in command(words, "first/depth.sgy")


def test_a_background_is_read_at_the_sections_times(command):
    section()
    ramp = 5e6 + 1e4 * np.arange(150)
    io.write_traces("short.sgy", io.Traces(ramp[:100], 0.004))
    said = command("impedance --background short.sgy", "stack.sgy", code=1)
    assert "runs from 0 to 0.396 s" in " ".join(said.split())
    io.write_traces("long.sgy", io.Traces(ramp, 0.004))
    command("impedance --background long.sgy --ricker 20 --spread 1e-4 --scale 10", "stack.sgy")
    assert_allclose(io.read_traces("out/impedance.sgy").samples[3], ramp[50:], rtol=5e-3)


def test_the_order_of_velocity_traces_does_not_matter(command, tmp_path):
    section()
    speeds = np.outer(np.linspace(1800, 2200, len(X)), np.ones(50))
    model, images = io.Traces(speeds, 0.02, 0, X, receiver_x=X), []
    for step in (1, -1):
        io.write_traces("v.sgy", model.select(slice(None, None, step)), overwrite=True)
        said = command("migrate --velocity v.sgy --velocity-kind depth --overwrite", "stack.sgy")
        assert "lie 0 to 150 m along" in said
        images.append(io.read_traces("out/depth.sgy").samples)
    assert_allclose(*images, atol=1e-6)


def test_a_stack_has_the_grounds_heights_and_no_dead_traces(command):
    source = np.repeat(5e5 + 50 * np.arange(6), 12)
    receiver, is_dead = source + np.tile(50.0 * np.arange(1, 13), 6), np.arange(72) % 12 == 5
    lag = 0.004 * np.arange(130) - np.hypot(600, receiver - source)[:, None] / 2000
    samples = np.where(is_dead[:, None], 50, np.cos(120 * lag) * np.exp(-((lag / 0.02) ** 2)))
    ends = [(x, 6e6, 300 + (x - 5e5) / 50) for x in (source, receiver)]
    ends[1] = [np.where(is_dead, 0, part) for part in ends[1]]
    io.write_traces("shots.sgy", io.Traces(samples, 0.004, 0, *ends[0], *ends[1]))
    shots = io.read_traces("shots.sgy")
    shots.headers["trid"][is_dead] = 2
    io.write_traces("shots.sgy", shots, overwrite=True)
    assert "Did not use 6 trace(s)" in command("velocity --max-steps 0", "shots.sgy")
    stack = io.read_traces("out/stack.sgy")
    assert 0.1 < abs(stack.samples).max() < 1
    assert_allclose(stack.receiver_height[1:], 300 + (stack.receiver_x[1:] - 5e5) / 50, atol=0.01)
