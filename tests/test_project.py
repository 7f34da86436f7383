"""The rules of the project itself: its folders, its scripts, and what the tests rest on."""

import ast
import importlib
import subprocess
import sys

import jax
import numpy as np
import pytest
from helpers import ROOT, assert_inner, no_compilation

SCRIPTS = [
    file for name in ("benchmarks", "inversion") for file in sorted(ROOT.glob(f"{name}/**/*.py"))
]


@pytest.mark.parametrize(
    "top", ["jaxfield", "tests", "docs", "examples", "benchmarks", "inversion"]
)
def test_no_folder_holds_over_20_files(top):
    folders = {file.parent for file in (ROOT / top).rglob("*.*") if "__pycache__" not in file.parts}
    counts = {folder: sum(item.is_file() for item in folder.iterdir()) for folder in folders}
    assert counts
    assert {folder: count for folder, count in counts.items() if count > 20} == {}


def test_studies_and_benchmarks_import_what_exists():
    """They are too long to run here, and some reach into private modules."""
    nodes = [node for script in SCRIPTS for node in ast.walk(ast.parse(script.read_text("utf-8")))]
    ours = [n for n in nodes if isinstance(n, ast.ImportFrom) and n.module.startswith("jaxfield")]
    assert ours
    for node in ours:
        module = importlib.import_module(node.module)
        assert all(hasattr(module, alias.name) for alias in node.names), ast.unparse(node)


def test_a_hang_outside_python_fails_with_its_stack_and_the_run_goes_on(tmp_path, pytestconfig):
    assert 0 < float(pytestconfig.getini("faulthandler_timeout")) <= 600
    (tmp_path / "test_hang.py").write_text(
        "import re\n"
        "def test_that_hangs(): re.match('(a+)+b', 99 * 'a')\n"
        "def test_that_follows(): assert re.match('a', 'a')\n"
    )
    settings = [
        "-c",
        ROOT / "pyproject.toml",
        "--rootdir",
        tmp_path,
        "-o",
        "faulthandler_timeout=2",
    ]
    command = [sys.executable, "-m", "pytest", *settings, "-n", "1", "test_hang.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert "line 2 in test_that_hangs" in done.stderr
    assert "1 failed, 1 passed" in done.stdout


@pytest.mark.parametrize("blank", [False, np.arange(20) != 10])
def test_assert_inner_refuses_a_result_that_is_nearly_all_blank(blank):
    with pytest.raises(AssertionError):
        assert_inner(np.where(np.arange(20) == 10, 1.0, np.nan), np.ones(20), blank=blank)


def test_no_compilation_also_sees_code_that_comes_from_the_cache():
    jax.jit(lambda x: x + 16)(1.0)
    with pytest.raises(AssertionError, match="1 compilation"), no_compilation():
        jax.jit(lambda x: x + 16)(1.0)
