"""What every command does around its work: the cache, the output folder, summary and report."""

import contextlib
import dataclasses
import json
import math
import os
import time
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import jaxfield as jf
from jaxfield.cli.shared.console import (
    ignore_interrupts,
    ignore_missing_letters,
    say,
    start_transcript,
)
from jaxfield.cli.shared.declaring import Output
from jaxfield.cli.shared.messages import in_terms_of
from jaxfield.cli.shared.repeating import command_line

SUMMARY = "summary.json"
SUMMARY_VERSION = 1
REPORT = "report.html"


def _use_compilation_cache() -> None:
    import jax

    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        with contextlib.suppress(OSError, RuntimeError):
            root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
            folder = (Path(root) if root else Path.home() / ".cache") / "jaxfield"
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


def _plain(value: Any) -> Any:
    """Strict JSON: no NaN or infinity, no arrays, no paths."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def _as_finding(note: str) -> jf.findings.Finding | None:
    """The readers' warnings have no code of their own."""
    if isinstance(note, jf.findings.Finding):
        return note
    if not note.startswith("Warning: "):
        return None
    return jf.findings.Finding(jf.findings.Code.DOUBTFUL_INPUT, note.removeprefix("Warning: "), "")


def _listed(finding: jf.findings.Finding) -> dict[str, str]:
    sentence = finding.sentence[:1].upper() + finding.sentence[1:]
    return {"code": str(finding.code), "sentence": sentence, "remedy": finding.remedy}


def _report(folder: Path, summary: dict[str, Any]) -> str:
    """From the files as they were written, so that it shows what the user gets."""
    shown: dict[str, Any] = {}
    if (file := folder / "model.nc").exists():
        shown["models"] = jf.io.read_models(file)
    if (file := folder / "contact.nc").exists():
        import xarray as xr

        shown["contact"] = xr.load_dataset(file)
    if shown and (file := folder / "predicted.csv").exists():
        import pandas as pd

        axes = ["easting", "northing", "upward"]
        table = pd.read_csv(file, usecols=axes, encoding_errors="replace")
        shown["coordinates"] = tuple(table[axis].to_numpy() for axis in axes)
    return jf.plot.report(summary, figures=sorted(folder.glob("*.png")), **shown)


class Run:
    """One run of a command, which writes all of its files or none."""

    def __init__(self, command: str, flags: Output) -> None:
        self._command, self._reworded = command, in_terms_of(flags)
        self._command_line, self._said = command_line(command, flags), start_transcript()
        self._started = self._last = time.perf_counter()
        self._timings: dict[str, float] = {}
        self.notes: list[str] = []
        self.findings: list[jf.findings.Finding] = []
        _use_compilation_cache()
        self._results = jf.io.ResultFolder(flags.out, overwrite=flags.overwrite)

    def handing_to(self, flags: Output) -> Self:
        """For a command that calls another, whose flags the notes then name."""
        self._reworded = in_terms_of(flags)
        return self

    def reserve(self, names: Sequence[str], inputs: Sequence[Path | None]) -> None:
        """Fails now, not after the work, if these files cannot be written."""
        self._results.reserve([*names, REPORT, SUMMARY], filter(None, inputs))

    def note(self, *sentences: str) -> None:
        """Says each once, and keeps it for the summary. A finding is also listed by its code."""
        for sentence in sentences:
            if (text := self._reworded(sentence)) in self.notes:
                continue
            self.notes.append(text)
            say(text)
            if finding := _as_finding(sentence):
                said, remedy = self._reworded(finding.sentence), self._reworded(finding.remedy)
                self.findings.append(dataclasses.replace(finding, sentence=said, remedy=remedy))

    @contextlib.contextmanager
    def noting_warnings(self) -> Iterator[None]:
        """The library's warnings become notes, so that the summary keeps them."""
        with warnings.catch_warnings():
            warnings.filterwarnings("always", module="jaxfield")
            ignore_missing_letters()
            warnings.showwarning = lambda warning, *_, **__: self.note(
                getattr(warning, "finding", f"Warning: {warning}")
            )
            yield

    def lap(self, name: str) -> None:
        now = time.perf_counter()
        self._timings[name], self._last = round(now - self._last, 3), now

    @contextlib.contextmanager
    def writing(self, **summary: Any) -> Iterator[Path]:
        """The folder to write into. The report and summary are added, and Ctrl-C no longer acts."""
        ignore_interrupts()
        with self._results.writing() as folder:
            yield folder
            self.lap("write")
            files = sorted([REPORT, *(file.name for file in folder.iterdir())])
            # Indented lines are tables, whose numbers the summary has already; a colon heads one.
            remarks = [line for line in self._said if line[:1] != " " and line[-1:] != ":"]
            kept = [*self.notes, summary.get("message")]
            whole = {
                "format_version": SUMMARY_VERSION,
                "jaxfield_version": jf.__version__,
                "command": self._command,
                "command_line": self._command_line,
                **summary,
                "findings": [_listed(finding) for finding in self.findings],
                "notes": self.notes,
                "remarks": [line for line in remarks if line and line not in kept],
                "files": files,
            }
            (folder / REPORT).write_text(_report(folder, _plain(whole)), "ascii")
            self.lap("report")
            whole["timings"] = {**self._timings, "total": round(self._last - self._started, 3)}
            (folder / SUMMARY).write_text(json.dumps(_plain(whole), indent=2) + "\n")
        say(f"Wrote {', '.join(files)} and {SUMMARY} to {self._results.path}.")
