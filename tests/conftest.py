import gc
import os
import signal
from pathlib import Path

import hypothesis
import jax
import numpy as np
import pytest
from helpers import ROOT
from typer.testing import CliRunner

from jaxfield.cli import build_app

jax.config.update("jax_numpy_rank_promotion", "raise")
jax.config.update("jax_numpy_dtype_promotion", "strict")

hypothesis.settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None
)
hypothesis.settings.load_profile("quick")

SHARED_DATA = ROOT.parent / "shared" / "data"


def pytest_addoption(parser):
    parser.addoption(
        "--quick-compile",
        action="store_true",
        help="Use XLA's older code generator, unoptimized. It compiles faster than users' does.",
    )


def share_compiled_code():
    """Among the workers, the processes that tests start, and later runs."""
    folder = os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(ROOT / ".jax_cache"))
    os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
    jax.config.update("jax_compilation_cache_dir", folder)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def pytest_configure(config):
    share_compiled_code()
    # An XLA that does not know a flag aborts.
    if config.getoption("--quick-compile") and jax.__version_info__[:2] == (0, 10):
        flags = os.environ.get("XLA_FLAGS", "")
        quick = "--xla_cpu_use_fusion_emitters=false --xla_backend_optimization_level=0"
        os.environ["XLA_FLAGS"] = f"{flags} {quick}"


@pytest.fixture(autouse=True)
def room_for_compiled_code():
    """Linux gives a process 65,530 memory maps. Compiled code takes many, and XLA then aborts."""
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > 30_000:
        jax.clear_caches()
        gc.collect()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def public_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the public surveys are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture
def default_promotion():
    """For code that is written as users write it."""
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


@pytest.fixture
def command(tmp_path, monkeypatch, default_promotion):
    """Runs a command in this process, which spares it the imports."""
    monkeypatch.chdir(tmp_path)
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
