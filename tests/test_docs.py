import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT

from jaxfield import io
from jaxfield.cli.commands.demo import write_survey

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, marks=[pytest.mark.slow] * (p.stem == "ecosystem"), id=p.name) for p in PAGES],
)
def test_code_runs_and_links_resolve(page, tmp_path, monkeypatch, default_promotion):
    """A page's blocks run in turn, beside the files that they name."""
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    monkeypatch.chdir(tmp_path)
    assert "```py\n" not in text
    write_survey(Path("survey.csv"))
    io.write_traces("line.sgy", io.Traces(np.eye(8), 0.004))
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})


def test_the_architecture_names_what_exists_and_every_folder():
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    files = re.findall(r"`((?:\w+/)*_?[a-z]\w*\.py)`", text)
    assert files
    assert all((ROOT / file).exists() or (ROOT / "jaxfield" / file).exists() for file in files)
    for package in (init.parent for init in ROOT.glob("jaxfield/*/__init__.py")):
        (row,) = re.findall(rf"(?m)^\| `{package.name}` \|.*\|(.*)\|$", text)
        folders = {init.parent.name for init in package.glob("*/__init__.py")}
        assert set(re.findall(r"`(\w+)`", row)) == folders
