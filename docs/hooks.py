"""Adds to the site what lies outside this folder: the README, the scripts and the docstrings."""

import re
from pathlib import Path
from typing import Any

import griffe
from mkdocs.structure.files import File

import jaxfield

ROOT = Path(__file__).parents[1]


def on_files(files: Any, config: Any) -> Any:
    pages = {"index.md": (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")}
    for name in jaxfield.__all__:
        modules = [name, *(["fields.responses", "fields.stencils"] * (name == "fields"))]
        parts = (f"# jaxfield.{module}\n\n::: jaxfield.{module}\n" for module in modules)
        pages[f"reference/{name}.md"] = "\n".join(parts)
    for script in (*ROOT.glob("examples/*.py"), *ROOT.glob("models/**/*.toml")):
        pages[script.relative_to(ROOT).as_posix()] = script.read_text("utf-8")
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"\]\(\.\./(?=examples/|models/)", "](", markdown)


class FencedDoctests(griffe.Extension):
    """A docstring ends with its doctest, which Markdown would take for a quotation."""

    def on_instance(self, *, obj: Any, **_: Any) -> None:
        if text := obj.docstring:
            text.value = re.sub(r"(?ms)^>>> .*", r"```pycon\n\g<0>\n```", text.value)
