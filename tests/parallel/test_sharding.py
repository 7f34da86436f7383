import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_close

WORKER = str(Path(__file__).with_name("worker.py"))


def start(folder, *words, **settings):
    direct = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
    return subprocess.Popen(
        [sys.executable, WORKER, *map(str, words)],
        cwd=folder,
        env=direct | settings,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def finish(*processes):
    try:
        return [process.communicate(timeout=400)[0] for process in processes]
    finally:
        for process in processes:
            process.kill()


def pair(folder, job, **settings):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
    return [start(folder, job, f"rank{rank}", port, rank, **settings) for rank in (0, 1)]


def assert_same(folder, name, other, of_peak):
    with np.load(folder / f"{name}.npz") as found, np.load(folder / f"{other}.npz") as expected:
        assert found.files == expected.files
        for key in expected:
            assert_close(found[key], expected[key], of_peak)


@pytest.mark.parametrize("job", ["sums", pytest.param("waves", marks=pytest.mark.slow)])
def test_three_devices_and_two_processes_equal_one(tmp_path, job):
    one, three = finish(
        start(tmp_path, job, "one"), start(tmp_path, job, "three", JAX_NUM_CPU_DEVICES="3")
    )
    assert "dealt out: False" in one
    assert "dealt out: True" in three
    for said in finish(*pair(tmp_path, job)):
        assert "dealt out: True" in said
        addresses = said.partition("addresses: ")[2].splitlines()[0].split()
        assert {address.removeprefix("::ffff:") for address in addresses} == {"127.0.0.1"}
    for name in ("three", "rank0", "rank1"):
        assert_same(tmp_path, name, "one", 1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("lost", [0, 1])
def test_a_lost_process_ends_the_job_and_the_checkpoint_resumes(tmp_path, lost):
    finish(*pair(tmp_path, "inversion"))
    (tmp_path / "rank0.npz").rename(tmp_path / "whole.npz")
    (tmp_path / "run.npz").unlink()
    processes = pair(tmp_path, "inversion", LOST=str(lost))
    said = finish(*processes)[1 - lost]
    assert processes[1 - lost].returncode
    assert "Another process of this job has ended" in said
    assert all("Resuming" in said for said in finish(*pair(tmp_path, "inversion")))
    assert_same(tmp_path, "rank0", "whole", 0)
