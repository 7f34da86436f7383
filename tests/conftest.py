import os
from pathlib import Path

import hypothesis
import jax
import numpy as np
import pytest

import jaxfield  # noqa: F401  (switches float64 on)

jax.config.update("jax_numpy_rank_promotion", "raise")
jax.config.update("jax_numpy_dtype_promotion", "strict")

hypothesis.settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None
)
hypothesis.settings.load_profile("quick")

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"


def pytest_addoption(parser):
    parser.addoption(
        "--quick-compile",
        action="store_true",
        help="Use XLA's older code generator, unoptimized. It compiles faster than users' does.",
    )


def pytest_configure(config):
    # An XLA that does not know a flag aborts.
    if config.getoption("--quick-compile") and jax.__version_info__[:2] == (0, 10):
        flags = os.environ.get("XLA_FLAGS", "")
        quick = "--xla_cpu_use_fusion_emitters=false --xla_backend_optimization_level=0"
        os.environ["XLA_FLAGS"] = f"{flags} {quick}"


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
