import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from helpers import with_noise

from jaxfield import fields, forward, io

STATIONS = (*np.meshgrid(50.0 * np.arange(14), 50.0 * np.arange(14)), 0.0)


class Killed(Exception):
    pass


@pytest.fixture(scope="module")
def anomaly():
    return with_noise(forward.prism_gravity(STATIONS, [210, 440, 260, 410, -230, -90], 500), 0.002)


def resumed_after_every_stage(invert, path):
    def die(result):
        if len(result.history.steps) and not result.converged:
            raise Killed

    for deaths in range(100):
        try:
            return invert(checkpoint=io.Checkpoint(path, every=0), callback=die), deaths
        except Killed:
            pass


@pytest.mark.parametrize(
    "options",
    [{}, pytest.param({"bounds": (0, 500), "stabilizer": "compact"}, marks=pytest.mark.slow)],
)
def test_a_run_resumes_to_the_same_bits(anomaly, tmp_path, options):
    def invert(**more):
        return fields.invert_gravity(STATIONS, anomaly, 0.002 * anomaly.max(), **options, **more)

    whole, (resumed, deaths) = invert(), resumed_after_every_stage(invert, tmp_path / "run.npz")
    assert deaths == len(whole.history.steps) - 2 > 1
    np.testing.assert_array_equal(resumed.model, whole.model)
    np.testing.assert_array_equal(resumed.history, whole.history)
    with pytest.raises(ValueError, match="other data or settings"):
        invert(checkpoint=io.Checkpoint(tmp_path / "run.npz"), target=2)


@pytest.mark.slow
def test_a_contact_resumes(tmp_path):
    x = np.linspace(-8000, 8000, 41)
    data = with_noise(
        forward.contact_gravity((x, 0), x, -900 * np.exp(-((x / 3000) ** 2)), 0, 400), 0.005
    )

    def invert(**more):
        return fields.invert_contact((x, 0), data, 0.005 * abs(data).max(), contrast=400, **more)

    resumed, deaths = resumed_after_every_stage(invert, tmp_path / "run.npz")
    assert deaths
    np.testing.assert_array_equal(resumed.heights, invert().heights)


def test_the_file_keeps_its_tree_and_names_its_faults(tmp_path):
    path = tmp_path / "new" / "run.npz"
    assert not io.Checkpoint(path).save("task", {})
    assert io.Checkpoint(path).load("task") is None
    io.Checkpoint(path, 0).save("task", {"array": (np.arange(3), 0.1, np.inf, None, "text")})
    values, *rest = io.Checkpoint(path).load("task")["array"]
    assert (values.tolist(), rest) == ([0, 1, 2], [0.1, np.inf, None, "text"])
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="damaged"):
        io.Checkpoint(path).load("task")
    assert io.Checkpoint(path, overwrite=True).load("task") is None


@pytest.mark.slow
def test_the_command_killed_at_any_moment_gives_the_same_model(anomaly, tmp_path, rng):
    rows = np.c_[STATIONS[0].ravel(), STATIONS[1].ravel(), np.zeros(196), anomaly.ravel()]
    np.savetxt(tmp_path / "g.csv", rows, delimiter=",", header="x,y,z,gravity", comments="")
    words = (
        "invert g.csv --sigma 0.001 --lower 0 --upper 500 --stabilizer compact --checkpoint-every 0"
    )

    def start(out):
        command = [sys.executable, "-m", "jaxfield", *words.split(), "--out", out]
        return subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True)

    for delay in rng.uniform(0, 0.1, 3):
        with start("killed") as process:
            next(line for line in process.stdout if line.startswith("step"))
            time.sleep(delay)
            process.kill()
        assert process.returncode == -signal.SIGKILL
    assert "Resuming" in start("killed").communicate()[0]
    start("whole").communicate()
    first, second = (
        io.read_model(tmp_path / out / "model.nc").values for out in ("killed", "whole")
    )
    np.testing.assert_array_equal(first, second)
    assert not list((tmp_path / "killed").glob("*checkpoint*"))
