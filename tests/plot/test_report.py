import html
import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from jaxfield import io, plot
from jaxfield.findings import Code, Finding
from jaxfield.forward import Mesh

STATISTICS = ("resolved", "std", "quantile_05", "quantile_50", "quantile_95", "exceedance")
SMALL = Mesh([0, 1, 2], [0, 1], [-1, 0])


def text_of(page):
    body = page[page.index("<body>") :].partition("<script")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def test_findings_come_first_and_once():
    finding = Finding(Code.BODY_AT_EDGE, "A body is cut.", "Widen the mesh.")
    listed = {"code": "poor_fit", "sentence": "It fits badly.", "remedy": ""}
    summary = {"converged": True, "misfit": 3.0, "findings": [listed]}
    summary["notes"] = ["Warning: It fits badly.", "The ground is flat."]
    text = text_of(plot.report(summary, notes=[finding, "No trend."]))
    order = ["2 findings", "poor_fit It fits badly.", "body_at_edge A body is cut. Remedy: Widen"]
    order += ["misfit 3", "The ground is flat. No trend."]
    assert [text.count(part) for part in order] == [1] * 5 and text.count("badly") == 1
    assert sorted(order, key=text.index) == order and "found nothing" not in text


@pytest.mark.parametrize(
    ("summary", "words"),
    [
        (
            {"converged": True, "findings": []},
            "The checks found nothing to doubt. That is no proof",
        ),
        ({"converged": np.False_, "message": "Out of steps."}, "as it is. Out of steps."),
        ({"converged": True, "interrupted": True}, "The run was interrupted."),
        ({}, "No findings were given"),
    ],
)
def test_it_says_how_the_run_ended(summary, words):
    assert words in text_of(plot.report(summary))


def test_results_are_tables_with_their_errors_and_intervals():
    parameters = {
        "ore.centre": {"value": [512345.678, 7e6, -120.04], "error": [1.23, 0, 0.456]},
        "ore.density": {"value": 480.0, "error": None},
    }
    body = {"northing": 7654321.4, "unit": "kg", "depth": {"value": 212.3, "low": 180, "high": 260}}
    summary = {"parameters": parameters, "ensemble": {"draws": 32, "bodies": [body]}}
    text = text_of(plot.report(summary | {"mine": np.arange(20), "history": {"steps": [77]}}))
    assert "ore.centre[0] 512,345.7 ± 1.2 m ore.centre[2] -120.04 ± 0.46 m" in text
    assert "ore.density 480 not determined kg/m³" in text
    assert "northing (m) unit depth (m) 7,654,321 kg 212 (180 to 260)" in text
    assert "10; 11; and 8 more" in text and "77" not in text and "{" not in text


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 5), (4, 1, 1), (3, 4, 5)])
def test_a_thin_mesh_or_an_empty_model_has_a_view(shape):
    mesh = Mesh(*(np.arange(n + 1.0) for n in shape[::-1]))
    for stations in (None, (0.5, 0.5, 9.0), (np.arange(3.0) + 99, 0.5, 9.0)):
        models = io.MeshModels(mesh, {"susceptibility": np.zeros(shape)})
        page = plot.report(models=models, coordinates=stations)
        views = json.loads(re.search(r'id="views">(.*?)</script>', page)[1], parse_constant=int)
        for start, (first, stop) in zip(*map(views["models"].get, ("start", "core")), strict=True):
            assert first <= start < stop


def test_a_page_without_a_model_has_no_script_and_needs_no_plotly(monkeypatch, tmp_path):
    monkeypatch.delattr("jaxfield.plot._report.page._plotly")
    (figure := Figure(figsize=(1, 1))).savefig(tmp_path / "mine.png")
    page = plot.report(title="<script>\udcff é", figures=[figure, tmp_path / "mine.png"])
    assert page.isascii() and "<script" not in page and len(page) < 20_000
    assert "<script>\ufffd é" in text_of(page)
    first, second = re.findall(r'<img src="data:image/png;base64,(.*?)"', page)
    assert first == second


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"summary": "summary.json"}, "summary must be a dict"),
        ({"figures": ["map.pdf"]}, "PNG, JPEG or SVG"),
        ({"models": np.zeros((1, 1, 2))}, "must be a jaxfield.io.MeshModels"),
        ({"models": io.MeshModels(SMALL, {"density": np.zeros(2)})}, "not the mesh's"),
        ({"models": io.MeshModels(SMALL, {"density": np.full((1, 1, 2), np.nan)})}, "NaN"),
        ({"models": io.MeshModels(SMALL, {"gold": np.zeros((1, 1, 2))})}, "gold"),
        ({"contact": np.zeros((2, 2))}, "result of invert_contact"),
    ],
)
def test_bad_input_is_refused(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        plot.report(**arguments)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "statistics", "is_merged"),
    [((100, 100, 100), STATISTICS[:2], False), ((100, 200, 200), STATISTICS, True)],
)
def test_large_models_stay_under_15_megabytes(rng, shape, statistics, is_merged):
    """Even pure noise, which does not compress."""
    mesh, noise = Mesh(*(np.arange(n + 1.0) for n in shape[::-1])), rng.random(shape)
    names = ("density", "susceptibility")
    models = io.MeshModels(
        mesh,
        dict.fromkeys(names, noise - 0.5),
        statistics=dict.fromkeys(names, dict.fromkeys(statistics, noise)),
        thresholds=dict.fromkeys(names, 0.1),
    )
    page = plot.report(models=models)
    assert 4e6 < len(page) < 15e6
    assert ("the view is coarsened" in text_of(page)) == is_merged
