import os
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from jaxfield.cli import _run, build_app


@pytest.fixture(scope="session")
def start(tmp_path_factory):
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path_factory.mktemp("cache"))}

    def start(*arguments):
        command = [sys.executable, "-m", "jaxfield", *map(str, arguments)]
        return subprocess.Popen(
            command,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    return start


@pytest.fixture(scope="session")
def run(start):
    def run(*arguments):
        process = start(*arguments)
        output = process.communicate(timeout=600)[0]
        assert "Traceback" not in output
        return process.returncode, output

    return run


@pytest.fixture
def command(tmp_path, monkeypatch, default_promotion):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_run, "_use_compilation_cache", lambda: None)
    interrupt = signal.getsignal(signal.SIGINT)

    def command(words, *files, code=0):
        name, *flags = words.split()
        result = CliRunner().invoke(
            build_app([name]), [name, *map(str, files), *flags, "--out", "out"]
        )
        assert result.exit_code == code, result.output
        assert "fault in jaxfield" not in result.output
        return result.output

    yield command
    signal.signal(signal.SIGINT, interrupt)
