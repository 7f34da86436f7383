"""What the figures of models and contacts show, read from their pixels where that can be."""

import io

import numpy as np
import pytest
from matplotlib import colormaps
from plot import made
from plot.drawn import colour_at, drawn_texts, exaggeration_of, panels_of, words_of
from plot.made import EAST, NORTH

import jaxfield as jf
from jaxfield.plot import View

MESH, STATIONS = made.mesh_of(), tuple(made.stations_of())
BODY = 300 * made.blob(MESH, 325, 525, -175)


def draw(density=BODY, statistics=None, stations=STATIONS, outlines=None, mesh=MESH, **view):
    models = jf.io.MeshModels(mesh, {"density": density}, statistics={"density": statistics or {}})
    return jf.plot.models(models, stations, view=View(**view), outlines=outlines)


def titles(figure, start):
    return [" ".join(axes.get_title().split()) for axes in panels_of(figure, start)]


def labelled(axes, label):
    return [own for own in axes.get_children() if own.get_label() == label]


def test_what_is_unresolved_fades_and_a_well_found_body_does_not():
    twins = BODY + 300 * made.blob(MESH, 825, 525, -175)
    resolved = np.where(MESH.centres[0] < EAST + 575, 0.45, 0.02) + 0 * twins
    peak = colormaps["magma_r"](1.0)[:3]
    for fade in (None, False):
        figure = draw(twins, {"resolved": resolved}, northing=NORTH + 525, fade=fade)
        says_so = any("not resolved" in text.get_text() for text in drawn_texts(figure))
        (axes,) = panels_of(figure, "Section")
        seen, unseen = (colour_at(axes, EAST + x, -175) for x in (325, 825))
        assert abs(seen - peak).max() < 0.05
        assert says_so == (unseen.min() > 0.6) == (fade is None)


def test_sections_go_through_the_main_body_and_stop_under_it():
    """Not through a stronger spike, nor through what is stronger and unresolved."""
    ghost = made.blob(MESH, 800, 200, -2000, 900) * (MESH.centres[2] < -1000)[:, None, None]
    density = BODY + 900 * ghost
    density[-1, 5, 20] = 400
    figure = draw(density, {"resolved": 1.0 * (ghost == 0)})
    assert titles(figure, "Section") == [
        "Section at northing 7,456,525 m",
        "Section at easting 512,325 m",
    ]
    assert "At height −175 m" in titles(figure, "At")
    assert -500 < panels_of(figure, "Section")[0].get_ylim()[0] < -175 - 2 * 80


def test_a_model_that_never_fades_with_depth_is_cut_where_its_survey_sees_little():
    column = BODY.max(0) * np.ones((MESH.shape[0], 1, 1))
    column[-6:] *= 1.3
    assert panels_of(draw(column), "Section")[0].get_ylim()[0] > -800 > 0.2 * MESH.upward[0]


def test_a_light_body_beside_a_dense_one_gets_sections_too_and_blocks_are_outlined():
    block = [EAST + 700, EAST + 850, NORTH + 100, NORTH + 250, -200, -50]
    figure = draw(BODY - 250 * made.blob(MESH, 775, 175, -125), outlines=block)
    first, _, second, _ = panels_of(figure, "Section")
    assert second.get_title() == "Section at northing 7,456,175 m"
    assert second.patches[-1].get_bbox().extents.tolist() == [EAST + 700, -200, EAST + 850, -50]
    assert [axes.patches[-1].get_linestyle() for axes in (first, second)] == ["--", "solid"]
    with pytest.raises(ValueError, match="outlines must be rows"):
        draw(outlines=block[::-1])


def test_the_outline_and_the_bars_follow_a_survey_that_is_not_convex():
    x, y, z = STATIONS
    kept = (x <= EAST + 400) | (y <= NORTH + 300)
    cuts = {"height": -175, "northing": NORTH + np.array([150, 700, 1200])}
    figure = draw(stations=(x[kept], y[kept], z[kept]), **cuts)
    (outline,) = labelled(panels_of(figure, "At")[0], "survey")
    length = np.linalg.norm(np.diff(outline.get_segments(), axis=1), axis=2).sum()
    assert length == pytest.approx(2 * (1000 + 800), rel=0.04)
    bars = [labelled(axes, "survey")[0].get_xydata() for axes in panels_of(figure, "Section")]
    under = [bar[np.isfinite(bar[:, 1]), 0] - EAST for bar in bars]
    assert np.allclose([own[[0, -1]] for own in under[:2]], [[0, 1000], [0, 400]], atol=5)
    assert not len(under[2])


def test_a_view_sets_cuts_and_limits():
    region = [EAST + 100, EAST + 600, NORTH + 300, NORTH + 700]
    view = {"limits": (0, 50), "depths": (50, 300), "exaggeration": 2.5, "region": region}
    figure = draw(easting=[EAST + 310, EAST + 590], **view)
    assert not panels_of(figure, "At")
    for axes, column in zip(panels_of(figure, "Section"), (3 + 6, 3 + 11), strict=True):
        assert (*axes.get_xlim(), *axes.get_ylim()) == (*region[2:], -300, -50)
        assert (axes.collections[0].get_clim(), exaggeration_of(axes)) == ((0, 50), 2.5)
        assert np.array_equal(axes.collections[0].get_array(), BODY[-6:-1, 9:17, column])


def test_an_ensemble_adds_its_std_and_quantiles_share_the_model_s_scale():
    ensemble = made.ensemble_about(BODY, 20)
    result = jf.fields.MeshInversion(
        MESH, BODY, *made.ending_of(made.fit_of(STATIONS)), None, ensemble
    )
    figure = jf.plot.inversion(result, STATIONS, "gravity")
    assert "Density contrast: standard deviation" in words_of(figure)
    assert panels_of(figure, "At")[1].collections[0].get_array().mean() == pytest.approx(20, 0.05)
    view = View(statistic=["model", "quantile_05", "quantile_95"], height=-175)
    figure = jf.plot.inversion(result, STATIONS, "gravity", view=view)
    model, low, high = (axes.collections[0] for axes in panels_of(figure, "At"))
    assert model.get_clim() == low.get_clim() == high.get_clim()
    assert (high.get_array() - low.get_array()).mean() == pytest.approx(2 * 1.645 * 20, rel=0.12)


def test_unresolved_cells_do_not_set_the_scale_of_the_std():
    resolved = (0.1 * BODY.max() < BODY).astype(float)
    statistics = {"density": {"resolved": resolved, "std": np.where(resolved, 20.0, 9000.0)}}
    saved = jf.io.MeshModels(MESH, {"density": BODY}, statistics=statistics)
    figure = jf.plot.models(saved, view=View(statistic="std"))
    assert panels_of(figure, "At")[0].collections[0].get_clim() == (0, 20)


@pytest.mark.parametrize(
    ("view", "words"),
    [
        ({"easting": 300}, "lies off the mesh, which reaches from 511500.0 to 513500.0 m"),
        ({"height": 175}, "`height=175` lies off the mesh"),
        ({"easting": EAST, "region": (EAST + 99, EAST + 999, 0, 1e7)}, "lies off the `region`"),
        ({"region": (0, 1, 0, 1)}, "`region` misses the result"),
        ({"region": (0, 1)}, "takes 4 numbers here"),
        ({"depths": (7000, 8000)}, "`depths` misses the result"),
        ({"times": (0, 1)}, "`times` does not apply to a model"),
        ({"statistic": "std"}, "Invert with an ensemble"),
        ({"property": "susceptibility"}, "This result has density"),
        ({"fade": True}, "needs to know what is resolved"),
        ({"limits": (1, 1)}, "from low to high"),
        ({"northing": np.nan}, "northing must be finite"),
        ({"exaggeration": 0}, "exaggeration must lie"),
    ],
)
def test_a_view_that_cannot_be_drawn_is_refused(view, words):
    with pytest.raises(ValueError, match=words):
        draw(**view)


@pytest.mark.parametrize("stations", [None, (EAST, NORTH, 0.0), (EAST + np.arange(9.0), 0.0, 0.0)])
@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 1, 5)])
def test_the_least_models_are_drawn(stations, shape):
    edges = [
        origin + 10.0 * np.arange(n + 1)
        for origin, n in zip((-30, NORTH, EAST), shape, strict=True)
    ]
    figure = draw(np.zeros(shape), stations=stations, mesh=jf.forward.Mesh(*edges[::-1]))
    assert len(panels_of(figure, "Section")) == 2


def test_a_million_cells_make_a_small_vector_file(rng):
    mesh = jf.forward.Mesh(*(np.arange(count + 1.0) for count in (200, 200, 25)))
    figure = draw(rng.normal(size=mesh.shape), stations=None, mesh=mesh, height=9)
    figure.savefig(file := io.BytesIO(), format="svg")
    assert file.getvalue().count(b"<path") < 500


def test_a_contact_is_cut_where_it_is_deepest_with_its_band():
    result = made.contact_of(np.array(STATIONS))
    figure = jf.plot.contact(result, STATIONS)
    assert titles(figure, "Section") == [
        "Section at northing 7,456,500 m",
        "Section at easting 512,300 m",
    ]
    assert {"90% band of its depth", "Depth of the contact: standard deviation"} <= {
        *words_of(figure)
    }
    x, z = labelled(panels_of(figure, "Section")[0], "90% band")[0].get_paths()[0].vertices.T
    draws = np.sort(result.ensemble.draws[:, 10, 6])  # the 2nd and the 38th of 39
    assert np.allclose(np.unique(-z[x == EAST + 300]), draws[[1, -2]])
    between = jf.plot.contact(result, STATIONS, view=View(easting=EAST + 310))
    (line,) = labelled(panels_of(between, "Section")[0], "contact")
    assert np.allclose(line.get_ydata(), result.heights[:, 6:8] @ [0.8, 0.2])
