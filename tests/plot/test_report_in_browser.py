"""Reports as a reader sees them: opened from a file, in headless Chromium."""

import io as bytes_io
import re
import shutil
from collections import Counter

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from numpy.testing import assert_allclose

from jaxfield import io, plot
from jaxfield.findings import Code, Finding
from jaxfield.forward import Mesh

pytestmark = pytest.mark.slow

FLAGS = [
    *("--disable-gpu", "--enable-unsafe-swiftshader", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]
HOSTILE = [
    "</script><script>window.hit = 1</script>",
    '<img src="x" onerror="window.hit = 1"><!--',
    "<b>Ærø</b> $\\alpha$ %{x} {{ 7 * 7 }} &amp; 'a' \"b\" 岩",
]
WITHOUT_WEBGL = """
    const usual = HTMLCanvasElement.prototype.getContext;
    HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
        return kind.includes("webgl") ? null : usual.call(this, kind, ...rest);
    };"""
CORNER = np.array([512_345.25, 7_654_321.25, 0])
DENSE, LIGHT = np.array([120, 150, -100]), np.array([300, 120, -170])


def bell(places, centre):
    return np.exp(-((places - centre) ** 2).sum(-1) / 70**2)


def density_at(places):
    return 400 * bell(places, DENSE) - 300 * bell(places, LIGHT)


def synthetic_models():
    """Two round bodies in a padded mesh with uneven layers, under a hill. The light one is deep."""
    padded = [np.r_[-150, -50, 0 : end + 1 : 10, end + 50, end + 150] for end in (400, 300)]
    upward = np.r_[-300:-149:15, -140:41:10]
    mesh = Mesh(padded[0] + CORNER[0], padded[1] + CORNER[1], upward)
    up, north, east = np.meshgrid(*mesh.centres[::-1], indexing="ij")
    places = np.stack([east, north, up], -1) - CORNER
    mesh = Mesh(mesh.easting, mesh.northing, upward, up < 0.08 * places[..., 0])
    density = density_at(places)
    values = {
        "density": density,
        "susceptibility": 0.02 * bell(places, LIGHT),
        "rock_class": (density > 150) + 2 * (density < -150),
    }
    own = {
        "resolved": np.where(places[..., 0] < 220, 0.9, 0.1),
        "std": 5 - up / 10 + places[..., 1] / 50,
    }
    return io.MeshModels(mesh, values, class_names=tuple(HOSTILE), statistics={"density": own})


MODELS = synthetic_models()
STATIONS = CORNER[0] + np.array([5, 395, 395, 5]), CORNER[1] + np.array([5, 5, 295, 295]), 45.0


@pytest.fixture(scope="module")
def browse(tmp_path_factory):
    """Opens a page. None may log an error, or ask for anything but itself."""
    api = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH")
    complaints = []

    def browse(html, script=None, **options):
        (file := tmp_path_factory.mktemp("page") / "report.html").write_text(html)
        page = browser.new_page(viewport={"width": 1100, "height": 800}, **options)
        page.set_default_timeout(180_000)
        own = (file.as_uri(), "data:", "blob:")
        page.on("request", lambda r: r.url.startswith(own) or complaints.append(r.url))
        page.on("console", lambda m: m.type == "error" and complaints.append(m.text))
        page.on("pageerror", lambda error: complaints.append(error))
        if script:
            page.add_init_script(script)
        page.goto(file.as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector("body[data-drawn]")
        assert complaints == []
        return page

    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        browse.complaints = complaints
        yield browse
        browser.close()


@pytest.fixture(autouse=True)
def no_complaints(browse):
    yield
    complaints, browse.complaints[:] = list(browse.complaints), []
    assert complaints == []


@pytest.fixture(scope="module")
def html():
    summary = {"command_line": HOSTILE[0], "class_volumes": dict.fromkeys(HOSTILE, 1.0)}
    notes = [Finding(Code.OUTLIERS, *HOSTILE[:2]), HOSTILE[2]]
    return plot.report(summary, title=HOSTILE[1], notes=notes, models=MODELS, coordinates=STATIONS)


@pytest.fixture(scope="module")
def page(browse, html):
    return browse(html)


def choose(page, **controls):
    """One after the other, since a control's choices may depend on those before it."""
    for name, value in controls.items():
        page.evaluate(
            """([id, value]) => {
                const control = document.getElementById(id);
                if (control.value === value) return;
                control.value = value;
                control.dispatchEvent(new Event("input"));
            }""",
            [name.replace("_", "-"), str(value)],
        )
        page.wait_for_selector("[aria-busy=false]")


def drawn(page, name, part="data"):
    return page.evaluate(f"JSON.parse(JSON.stringify(document.getElementById('{name}').{part}))")


def surfaces(page):
    """Each one's vertices, from the corner of the core, and its triangles."""
    axes = drawn(page, "model-scene", "layout.scene")
    origin = [
        float(axis["ticktext"][0].replace(",", "")) - axis["tickvals"][0]
        for axis in (axes[f"{name}axis"] for name in "xyz")
    ]
    return [
        (np.array([own[n] for n in "xyz"]).T + origin - CORNER, np.array([own[n] for n in "ijk"]).T)
        for own in drawn(page, "model-scene")
        if own["type"] == "mesh3d"
    ]


def pixels(page, name):
    return imread(bytes_io.BytesIO(page.locator(f"#{name}").screenshot()))[..., :3]


def red_and_blue(page):
    red, _, blue = np.moveaxis(pixels(page, "model-scene"), -1, 0)
    return np.array([(red > blue + 0.2).sum(), (blue > red + 0.2).sum()])


def test_the_view_starts_under_the_survey_and_on_the_main_body(browse, html):
    page = browse(html, WITHOUT_WEBGL)
    places = [
        float(re.search(r"-?[\d,.]+(?= m)", page.inner_text(f"#{cut}-caption"))[0].replace(",", ""))
        for cut in ("east", "north", "up")
    ]
    assert_allclose(places - CORNER, DENSE, atol=10)
    image = drawn(page, "up-section")[0]
    assert 400 <= np.ptp(image["x"]) < 700 and "goes on beyond" in page.inner_text("#cropping")
    assert image["zmax"] == pytest.approx(400, rel=0.03)
    choose(page, limit=25)
    assert drawn(page, "up-section")[0]["zmin"] == pytest.approx(-image["zmax"] / 4)
    # All that needs no WebGL.
    assert "needs WebGL" in page.inner_text("#models")
    assert page.locator("#up-section .heatmaplayer image").first.is_visible()


def test_isosurfaces_of_both_signs_lie_at_their_level_and_follow_the_slider(page):
    choose(page, property="density", statistic="model", extent="whole", unresolved="shown")
    areas = []
    for percent in (30, 60):
        choose(page, level=percent)
        level = float(page.inner_text("#level-value").removeprefix("±").removesuffix(" kg/m³"))
        assert level == pytest.approx(4 * percent, rel=0.03)
        for (places, _), sign in zip(surfaces(page), (1, -1), strict=True):
            assert_allclose(density_at(places), sign * level, rtol=0.02)
        areas.append(red_and_blue(page))
    assert (areas[1] > 300).all() and (areas[0] > 1.5 * areas[1]).all()
    # WebGL gets small numbers, which float32 holds to a millimetre.
    assert max(abs(np.array(own["y"])).max() for own in drawn(page, "model-scene")) < 1e3
    ratio = drawn(page, "model-scene", "layout.scene.aspectratio")
    assert ratio["x"] / ratio["y"] == pytest.approx(700 / 600)
    assert ratio["z"] / ratio["x"] == pytest.approx(345 / 700, rel=0.05)


def test_a_dragged_slider_ends_in_the_full_surface(page):
    choose(page, property="density", statistic="model", extent="whole", unresolved="shown")
    page.evaluate("VERTICES.dragged = 200")
    page.locator("#level").hover(position={"x": 200, "y": 8})
    page.mouse.down()
    page.wait_for_selector("#scene-caption:has-text('one cell in')")
    page.mouse.up()
    page.wait_for_selector("#scene-caption:not(:has-text('one cell in'))")
    assert len(surfaces(page)[0][0]) > 1000


def test_the_isosurface_is_printed_without_the_controls(page):
    choose(page, property="density", statistic="model", unresolved="shown", level=30)
    on_screen = red_and_blue(page)
    page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    try:
        assert not page.locator("#level").is_visible()
        assert (red_and_blue(page) > 0.2 * on_screen).all()
    finally:
        page.emulate_media(media="screen")


def test_the_surface_of_any_cells_is_closed_and_faces_one_way(page, rng):
    values = np.where(rng.random(14**3) < 0.1, np.nan, rng.normal(size=14**3))
    found = page.evaluate(
        """([values, line]) =>
            isosurface((n) => values[n], [line, line, line], Array(3).fill([0, 14]), 1, 1e6)""",
        [values.tolist(), list(range(15))],
    )
    triangles = np.array(found["triangles"]).T
    sides = Counter((t[n], t[(n + 1) % 3]) for t in triangles.tolist() for n in range(3))
    assert len(sides) > 10_000
    assert all(sides[b, a] == count for (a, b), count in sides.items())
    assert set(found["cells"]) <= set(np.flatnonzero(values > 0))


def test_unresolved_cells_are_faded_or_hidden(page):
    choose(page, property="density", statistic="model", extent="whole", level=30, cutoff=0.5)
    choose(page, unresolved="shown")
    full = red_and_blue(page)
    choose(page, unresolved="faded")
    faded, veil = red_and_blue(page), np.array(drawn(page, "north-section")[1]["z"], float)
    assert faded[0] == pytest.approx(full[0], rel=0.02) and faded[1] < 0.1 * full[1]
    assert len(surfaces(page)) == 2
    assert (veil[0, :24] == 0).all() and (veil[0, 24:] > 0.6).all()
    choose(page, unresolved="hidden")
    ((places, _),) = surfaces(page)
    assert_allclose(places.mean(0), DENSE, atol=5)


@pytest.mark.parametrize(
    ("name", "statistic", "cells"),
    [
        ("density", "model", MODELS.values["density"]),
        ("density", "std", MODELS.statistics["density"]["std"]),
        ("susceptibility", "model", MODELS.values["susceptibility"]),
    ],
    ids=["density", "std", "susceptibility"],
)
def test_sections_move_and_show_their_cells(page, name, statistic, cells):
    mesh = MODELS.mesh
    choose(page, property=name, statistic=statistic, extent="whole")
    expected, edges = (
        np.where(mesh.active, cells, np.nan),
        [mesh.upward, mesh.northing, mesh.easting],
    )
    for axis, cut in enumerate(("up", "north", "east")):
        for index in (10, 26):
            choose(page, **{f"{cut}_slider": index})
            image = drawn(page, f"{cut}-section")[0]
            shown = np.array(image["z"], float)
            assert_allclose(shown, expected.take(index, axis), atol=abs(cells).max() / 4000)
            assert [image["y"], image["x"]] == [e.tolist() for e in edges if e is not edges[axis]]
            place = f"{edges[axis][index : index + 2].mean():,.2f}".rstrip("0").rstrip(".")
            assert f" {place} m" in page.inner_text(f"#{cut}-caption")
        assert np.isnan(shown).any()


def test_sections_have_the_exaggeration_that_they_state(page):
    for factor, words in ((3, "vertical exaggeration 3 ×"), (1, "no vertical exaggeration")):
        choose(page, property="density", extent="whole", exaggeration=factor)
        box = page.locator("#north-section .heatmaplayer image").first.bounding_box()
        assert box["height"] / box["width"] == pytest.approx(factor * 340 / 700, rel=0.03)
        assert words in page.inner_text("#north-caption")


def test_users_text_stays_text_and_a_click_cuts_through_a_cell(page):
    choose(page, property="rock_class", extent="whole", exaggeration=1, up_slider=14)
    assert page.title() == page.inner_text("h1") == HOSTILE[1]
    assert page.inner_text("#command-line") == HOSTILE[0]
    assert page.locator("#class option").all_inner_texts()[1:] == HOSTILE
    for place in ("#legend", "#results"):
        assert all(name in page.inner_text(place) for name in HOSTILE)
    assert all(text in page.inner_text("#findings") for text in HOSTILE[:2])

    image = page.locator("#up-section .heatmaplayer image").first
    page.locator("#up-section").scroll_into_view_if_needed()
    box = image.bounding_box()
    spot = box["x"] + box["width"] * 275 / 700, box["y"] + box["height"] * (1 - 305 / 600)
    page.mouse.move(*spot)
    page.wait_for_selector("#readout:has-text('At easting')")
    assert page.inner_text("#readout") == (
        f"At easting 512,470.25 m, northing 7,654,476.25 m, height -105 m: {HOSTILE[1]}; "
        "resolved 0.90"
    )
    choose(page, east_slider=30)
    page.mouse.click(*spot)
    page.wait_for_selector("#east-caption:has-text('512,470.25')")
    assert page.evaluate("window.hit") is None and page.locator("img, b").count() == 0


def test_without_scripts_the_text_remains(browse, html):
    page = browse(html, java_script_enabled=False)
    assert "needs JavaScript" in page.inner_text("#models")
    assert page.locator("#findings").is_visible() and not page.locator("#level").is_visible()


def test_merged_cells_show_their_mean_by_volume(browse, monkeypatch):
    monkeypatch.setattr("jaxfield.plot._report.views._MOST_CELLS", 22 * 17 * 15)
    page = browse(plot.report(models=MODELS), WITHOUT_WEBGL)
    assert "2 × 2 × 2 cells" in page.inner_text("#coarsened")
    choose(page, extent="whole", up_slider=11)
    volumes = (MODELS.mesh.volumes * MODELS.mesh.active)[22:24]
    mass, volume = (
        cells.reshape(2, 17, 2, 22, 2).sum((0, 2, 4))
        for cells in (volumes * MODELS.values["density"][22:24], volumes)
    )
    shown = np.array(drawn(page, "up-section")[0]["z"], float)
    assert_allclose(shown, mass / np.where(volume, volume, np.nan), atol=0.1)
    assert np.nanmax(shown) > 30


def test_a_contact_is_drawn_as_a_surface(browse):
    east, north = np.arange(0, 4001, 100.0), np.arange(0, 3001, 100.0)
    depth = 300 * np.exp(-((east - 1500) ** 2 + (north[:, None] - 1000) ** 2) / 800**2)
    grids = {"depth": depth, "height": 50 - depth, "depth_std": depth / 10}
    contact = xr.Dataset(
        {name: (("northing", "easting"), grid) for name, grid in grids.items()},
        {"easting": east + CORNER[0], "northing": north + CORNER[1]},
    )
    page = browse(plot.report(contact=contact))
    surface = drawn(page, "contact-scene")[0]
    assert_allclose(np.array(surface["z"]) - np.max(surface["z"]), -depth, atol=0.01)
    assert (surface["x"], surface["y"]) == (east.tolist(), north.tolist())
    assert "vertical exaggeration 3 ×" in page.inner_text("#contact-caption")
    assert (np.ptp(pixels(page, "contact-scene"), axis=-1) > 0.3).mean() > 0.05
    choose(page, contact_colour="depth_std")
    assert_allclose(drawn(page, "contact-scene")[0]["surfacecolor"], depth / 10, atol=1e-3)
