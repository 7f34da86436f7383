"""How flags are declared, and how the library's messages come to name them."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

from jaxfield.cli.commands import invert, migrate, transform
from jaxfield.cli.shared.grids import SUFFIXES
from jaxfield.cli.shared.messages import in_terms_of
from jaxfield.cli.shared.ranges import numbers
from jaxfield.io._grids import formats

FILES = {"file": Path("in"), "out": Path("out")}
MIGRATE = migrate.Flags(**FILES, velocity="2000")
COMMANDS = sorted(file.stem for file in ROOT.glob("jaxfield/cli/commands/[a-z]*.py"))


@pytest.mark.parametrize(
    ("flags", "library", "command"),
    [
        (
            MIGRATE,
            "Use `dz=2.5`, or a lower `max_frequency`.",
            "Use --dz 2.5, or a lower --max-frequency.",
        ),
        (MIGRATE, "dip_filter must be zero or above", "--dip-filter must be zero or above"),
        (MIGRATE, "The depth must fit; see `terms` and `file`.", None),
        (MIGRATE, "traces holds 3 NaN", None),
        (MIGRATE, "With `jaxfield.seismic.analyse_velocity`.", "With `jaxfield velocity`."),
        (MIGRATE, "Choose another `folder`.", "Choose another --out."),
        (transform.Flags(**FILES), 'Say `crs="EPSG:4326"`.', "Say --crs EPSG:4326."),
        (transform.Flags(**FILES), "Use `jaxfield.io.project_grid`.", "Use --project."),
        (invert.Flags(**FILES), "Use `jaxfield.io.project_grid`.", None),
    ],
)
def test_arguments_become_flags_only_where_the_command_has_them(flags, library, command):
    assert in_terms_of(flags)(library) == (command or library)


@pytest.mark.parametrize("package", ["forward", "inverse", "fields", "signal", "seismic"])
def test_numerical_packages_name_no_flags(package):
    trees = [
        ast.parse(file.read_text("utf-8")) for file in ROOT.glob(f"jaxfield/{package}/**/*.py")
    ]
    constants = [
        node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)
    ]
    texts = [node.value for node in constants if isinstance(node.value, str)]
    assert texts
    assert [text for text in texts if re.search(r"--[a-z]", text)] == []


def test_no_flag_is_declared_twice():
    """Commands may give one name different meanings, but a shared meaning is inherited."""
    trees = [ast.parse(file.read_text("utf-8")) for file in ROOT.glob("jaxfield/cli/**/*.py")]
    fields = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.AnnAssign)]
    declared = [text for text in map(ast.unparse, fields) if re.search(r"\b(flag|column)\(", text)]
    assert len(set(declared)) == len(declared) > 100


def test_every_command_is_listed_and_gives_its_help_without_loading_jax():
    code = f"""
import sys
from typer.testing import CliRunner
from jaxfield.cli import build_app
for name in {COMMANDS}:
    assert "--overwrite" in CliRunner().invoke(build_app([name]), [name, "--help"]).output, name
print([name for name in ("jax", "pandas", "xarray", "matplotlib") if name in sys.modules])
"""
    plain = "import os; os.environ['TERM'] = 'dumb'"
    done = subprocess.run([sys.executable, "-c", plain + code], capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr


def test_results_get_the_suffix_by_which_the_library_knows_their_format():
    assert {name: suffixes[0] for name, suffixes in formats.SUFFIXES.items()} == SUFFIXES


def test_several_numbers_in_one_flag():
    assert numbers("-1e3, .5/ 2.", "A/B/C", "box") == [-1000, 0.5, 2]
    for text in ("1/2", "1/2/3/4", "1/x/3", "1/nan/3", "1/1e999/3", "1//3"):
        with pytest.raises(ValueError, match="--box takes A/B/C"):
            numbers(text, "A/B/C", "box")
