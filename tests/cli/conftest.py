import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def start():
    def start(*arguments):
        command = [sys.executable, "-m", "jaxfield", *map(str, arguments)]
        return subprocess.Popen(
            command,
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
