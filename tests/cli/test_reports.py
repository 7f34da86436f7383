"""What every command's report.html needs of the command line."""

import dataclasses
import html
import importlib
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import numpy as np
import pytest
from helpers import ROOT
from typer.testing import CliRunner

from jaxfield import io, plot
from jaxfield.cli import build_app
from jaxfield.cli.shared.repeating import command_line

COMMANDS = sorted(
    file.stem for file in ROOT.glob("jaxfield/cli/commands/[a-z]*.py") if file.stem != "plot"
)
AWKWARD = "-a <b>'it's\" $HOME `x` *;é\\"


def words_of(line):
    """As a real shell splits it."""
    if os.name == "nt" or not shutil.which("bash"):
        pytest.skip("there is no bash")
    done = subprocess.run(["bash", "-c", f"printf '%s\\0' {line}"], capture_output=True, check=True)
    program, *words, _ = map(os.fsdecode, done.stdout.split(b"\0"))
    assert program == "jaxfield"
    return words


def unusual(kind, default):
    """A value of this type that is not the default."""
    if get_origin(kind) is Literal:
        return next((choice for choice in get_args(kind) if choice != default), default)
    if get_origin(kind) is list:
        return [unusual(get_args(kind)[0], None)] * 2
    if get_args(kind):
        return unusual(get_args(kind)[0], default)
    values = {bool: not default, int: 3, float: 0.1 + 0.2, str: AWKWARD + "\n\udcff"}
    return Path(AWKWARD) if kind is Path else values[kind]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_comes_back_through_a_shell(name, monkeypatch):
    module = importlib.import_module(f"jaxfield.cli.commands.{name}")
    kinds, seen = get_type_hints(module.Flags), []
    fields = dataclasses.fields(module.Flags)
    flags = module.Flags(**{own.name: unusual(kinds[own.name], own.default) for own in fields})
    monkeypatch.setattr(module, "execute", lambda flags, run: seen.append(flags))
    result = CliRunner().invoke(build_app([name]), words_of(command_line(name, flags)))
    assert seen == [flags], result.output


@pytest.fixture
def traces(command, rng):
    io.write_traces("line.sgy", io.Traces(rng.normal(size=(4, 256)), 0.004))
    return Path("line.sgy")


def test_the_command_in_a_report_gives_the_same_result(command, traces):
    command("decon --length 0.04", file := traces.rename("a <b>'s $line é.sgy"))
    first = Path("out").rename("first")
    summary = json.loads((first / "summary.json").read_text())
    page = (first / "report.html").read_text()
    assert "report.html" in summary["files"] and "<b>" not in page
    assert f"Deconvolution: {file}" in html.unescape(page)
    assert summary["command_line"] in html.unescape(re.sub("<[^>]*>", "", page))
    assert "Read 4 traces of 256 samples" in page
    assert plot.report(summary, figures=[first / "decon.png"]) == page

    words = words_of(summary["command_line"])
    assert words[2:] == ["--length", "0.04", "--out", "out"]
    assert CliRunner().invoke(build_app(words), words).exit_code == 0
    again = (io.read_traces(folder / "decon.sgy").samples for folder in (first, Path("out")))
    assert np.array_equal(*again)


def test_a_report_is_not_replaced_unasked(command, traces):
    Path("out").mkdir()
    Path("out/report.html").write_text("mine")
    assert "report.html exists already" in command("spectrum", traces, code=1)
    assert [file.read_text() for file in Path("out").iterdir()] == ["mine"]


def test_a_report_that_fails_leaves_no_files(command, traces, monkeypatch):
    def fail(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr(plot, "report", fail)
    assert "No space left" in command("spectrum", traces, code=1)
    assert not list(Path("out").iterdir())
