"""A run's summary, figures and models as one page."""

import base64
import functools
import io
import os
import re
from collections.abc import Iterable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from jaxfield._checks import require_type
from jaxfield.findings import Finding
from jaxfield.plot._report import tables
from jaxfield.plot._report.packing import deflated
from jaxfield.plot._report.views import contact_view, models_view, survey_view

_MOST_BYTES = 14_500_000
_LEAST_FOR_MODELS = 2_000_000  # however large the figures are
_MEDIA = {".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".svg": "image/svg+xml"}
_SCRIPTS = ("common.js", "isosurface.js", "sections.js", "models.js", "contact.js", "start.js")
# Undecodable bytes of file names, and control characters, which HTML cannot hold
_UNWRITABLE = re.compile("[\ud800-\udfff\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")

FigureOrFile = Figure | str | os.PathLike[str]


class _Image(NamedTuple):
    name: str
    source: str


def _image(number: int, figure: FigureOrFile) -> _Image:
    if isinstance(figure, Figure):
        figure.savefig(stream := io.BytesIO(), format="png")
        name, media, content = f"Figure {number}", "image/png", stream.getvalue()
    elif isinstance(figure, str | os.PathLike) and (file := Path(figure)).suffix.lower() in _MEDIA:
        name, media, content = file.name, _MEDIA[file.suffix.lower()], file.read_bytes()
    else:
        raise ValueError(
            f"figures must be matplotlib figures, or PNG, JPEG or SVG files, not {figure!r}."
        )
    return _Image(name, f"data:{media};base64,{base64.b64encode(content).decode()}")


def _own(name: str) -> str:
    return (resources.files(__package__) / name).read_text("utf-8")


def _script() -> str:
    """In ASCII, since a script knows no character references."""
    return "\n".join(map(_own, _SCRIPTS)).encode("ascii", "backslashreplace").decode()


@functools.cache
def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return deflated(get_plotlyjs().encode())


def _rendered(**parts: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals["split_at_flags"] = re.compile(r"(--[a-z][a-z\d-]*)").split
    page = environment.from_string(_own("page.html")).render(style=_own("page.css"), **parts)
    return _UNWRITABLE.sub("\ufffd", page).encode("ascii", "xmlcharrefreplace").decode()


def report(
    summary: Mapping[str, Any] | None = None,
    *,
    title: str | None = None,
    notes: Iterable[str] = (),
    figures: Iterable[FigureOrFile] = (),
    models: Any = None,
    contact: Any = None,
    coordinates: Any = None,
) -> str:
    """A report to hand on: one HTML page that opens offline, like every command's `report.html`.

    It says how the run ended, and gives the findings, the results, the figures, what was assumed
    and the settings. Models get a 3-D view with an adjustable isosurface, and sections that move
    through the mesh. Their values are rounded, and if need be their cells merged, to keep the page
    under 15 MB; the page says how. All text is shown as text, whatever markup it holds.

    Args:
        summary: What is known of the run, as in a command's `summary.json`. Every key is optional.
            `"message"`, `"converged"` and `"interrupted"` say how it ended, and `"inputs"`,
            `"settings"` and `"command_line"` how to repeat it. Keys of your own are tabulated as
            results: numbers, text, dicts of them, or lists of dicts.
        title: The heading. By default it names the summary's command and its input.
        notes: A result's `notes`, in addition to the summary's. Those that are a
            `jaxfield.findings.Finding` are listed first, and the others as assumptions.
        figures: Matplotlib figures, or the paths of PNG, JPEG or SVG files, to embed.
        models: A `jaxfield.io.MeshModels`, as `jaxfield.io.read_models` returns. Where its
            `statistics` hold `"resolved"`, the cells that the data do not set are faded.
        contact: A result of `jaxfield.fields.invert_contact`, or a `contact.nc` opened by xarray,
            to draw as a 3-D surface. A contact under a profile has no such view.
        coordinates: The stations' `(easting, northing, upward)` in metres. They are drawn with the
            models or the contact, and the view starts on the cells under them.

    Returns:
        The page, as ASCII text. Save it with `Path("report.html").write_text(page)`.

    >>> page = report({"converged": True, "depth (m)": 412.0}, title="Line 7 <north>")
    >>> "Line 7 &lt;north&gt;" in page
    True
    """
    summary = {} if summary is None else summary
    require_type("summary", summary, Mapping, "a dict, such as json.loads makes of summary.json")
    notes = [notes] if isinstance(notes, str) else list(notes)
    listed = [figures] if isinstance(figures, Figure | str | os.PathLike) else figures
    images = [_image(number, figure) for number, figure in enumerate(listed, 1)]
    findings = [*summary.get("findings", ()), *(n for n in notes if isinstance(n, Finding))]
    # A summary's notes repeat its findings as warnings.
    said = [n for n in summary.get("notes", ()) if not n.startswith("Warning: ") or not findings]
    remarks = summary.get("remarks", ())
    assumed = [line for line in remarks if line.startswith("Read ")] + said
    assumed += [note for note in notes if not isinstance(note, Finding)]

    views: dict[str, Any] = {"contact": None if contact is None else contact_view(contact)}
    library = _plotly() if models is not None or views["contact"] else None
    views["survey"] = survey_view(coordinates) if library and coordinates is not None else None
    room = _MOST_BYTES - len(library or "") - sum(len(image.source) for image in images)
    room -= len(str(views)) + len(str(summary))
    views["models"] = (
        None
        if models is None
        else models_view(models, views["survey"], max(room, _LEAST_FOR_MODELS))
    )
    return _rendered(
        title=tables.title_of(summary) if title is None else title,
        summary=summary,
        outcome=tables.outcome_of(summary),
        findings=[f if isinstance(f, Mapping) else vars(f) for f in findings],
        assumed=assumed,
        remarks=[line for line in remarks if line not in assumed],
        results=tables.results_of(summary),
        inputs=tables.inputs_of(summary),
        settings=tables.settings_of(summary),
        images=images,
        views=views,
        library=library,
        script=_script() if library else None,
    )
