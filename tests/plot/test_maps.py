"""Which maps are images, where they are blank, and which panels share a scale."""

import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.contour import ContourSet
from plot import made
from plot.drawn import colour_at, drawn_texts, panels_of
from plot.made import EAST, NORTH

import jaxfield as jf
from jaxfield.plot import View


def map_of(x, y):
    """Of a plane, which interpolation must give back."""
    return jf.plot.components((EAST + x, NORTH + y, 0.0), {"g_z": x + 2 * y}).axes[0]


def value_at(axes, x, y):
    image = axes.images[0]
    (west, east, south, north), (rows, columns) = image.get_extent(), image.get_size()
    i, j = (EAST + x - west) / (east - west), (NORTH + y - south) / (north - south)
    return image.get_array().filled(np.nan)[int(j * rows), int(i * columns)]


def scales(figure):
    return [axes.images[0].get_clim() for axes in figure.axes if axes.images]


@pytest.mark.parametrize("counts", [(600, 26), (40, 40)], ids=["lines", "thinned grid"])
def test_dense_stations_give_an_image_that_is_blank_over_their_gaps(rng, counts):
    x, y = (own.ravel() for own in np.meshgrid(*(np.linspace(0, 1000, n) for n in counts)))
    x, y = (own + rng.normal(0, 1, own.shape) for own in (x, y))
    kept = (np.hypot(x - 300, y - 300) > 150) & ((x < 600) | (y < 600))
    axes = map_of(np.append(x[kept], 950), np.append(y[kept], 950))
    assert value_at(axes, 700, 260) == pytest.approx(700 + 2 * 260, abs=6)
    assert np.isnan([value_at(axes, 300, 300), value_at(axes, 800, 800)]).all()
    is_shaded = len(axes.images) == 2
    assert is_shaded != bool(axes.findobj(ContourSet))
    assert is_shaded == (counts[0] > 100)
    (dots,) = axes.findobj(PathCollection)
    assert dots.get_offsets().tolist() == [[EAST + 950, NORTH + 950]]


def test_sparse_stations_and_lines_far_apart_stay_dots(rng):
    for x, y in rng.uniform(0, 1000, (2, 60)), (np.arange(150.0) * 7, np.arange(150) % 3 * 400.1):
        axes = map_of(x, y)
        assert not axes.images
        assert len(axes.findobj(PathCollection)[0].get_offsets()) == len(x)


def test_a_fine_grid_is_lit_from_the_north_west_and_blank_without_data():
    hill = made.bump(*np.mgrid[:121, :121], 25)
    hill[:20, :20] = np.nan
    figure = jf.plot.grids({"hill": made.grid_of(hill)})
    drawn_texts(figure)
    lit, dark, blank = (
        colour_at(figure.axes[0], EAST + x, NORTH + y)
        for x, y in ((470, 730), (730, 470), (90, 90))
    )
    assert (lit > dark + 0.2).all()
    assert np.allclose(blank, 0.85, atol=0.01)


def test_grids_that_are_compared_share_a_scale_and_a_residual_says_that_it_does_not():
    local = 10 * made.bump(*np.mgrid[:30, :30], 5)
    regional = -150 + 0.01 * np.arange(30) + 0 * local
    parts = {"Input": regional + local, "500 m up": regional + local / 3, "Regional": regional}
    maps = {name: made.grid_of(values) for name, values in (parts | {"Local": local}).items()}
    figure = jf.plot.grids(maps | {"Tilt": made.grid_of(local, "degrees")})
    first, continued, trend, residual, tilt = scales(figure)
    assert first == continued == trend == pytest.approx((-150, -140), abs=1)
    assert residual == tilt == pytest.approx((0, 10), abs=1)
    assert [axes.get_title() for axes in figure.axes if "own" in axes.get_title()] == [
        "Local (on its own scale)"
    ]
    profiles = jf.plot.grids({name: maps[name][15].drop_vars("northing") for name in parts})
    assert len({axes.get_ylim() for axes in profiles.axes}) == 1


def test_like_components_and_observed_and_predicted_share_a_scale():
    stations = made.stations_of()
    field = made.bump(*stations[:2])
    fields = {"g_zz": 8 * field, "g_ee": -field, "g_z": field}
    strong, weak, other = scales(jf.plot.components(tuple(stations), fields))
    assert strong == weak != other
    with pytest.raises(ValueError, match="`limits` are in one unit"):
        jf.plot.components(tuple(stations), fields, view=View(limits=(0, 1)))
    observed, predicted, *_ = scales(jf.plot.contact(made.contact_of(stations), tuple(stations)))
    assert observed == predicted


def test_traces_before_and_after_share_a_scale(rng):
    traces, times = rng.normal(size=(70, 40)), 0.004 * np.arange(40)
    panels = {"Input": traces, "After": traces / 2, "Removed": traces / 50, "Gained": 99 * traces}
    for figure in jf.plot.gathers(panels, times), jf.plot.sections(10, in_time=panels):
        before, after, removed, gained = scales(figure)
        assert before == after == removed != gained
        assert panels_of(figure, "Gained (on its own scale)")
    curves = jf.plot.gathers({"Input": traces[:3], "After": traces[:3] / 2}, times)
    before, after = (axes.lines[0].get_xdata() - 1 for axes in curves.axes)
    assert np.allclose(after, before / 2)


def test_a_region_sets_a_grid_s_frame_and_its_colours():
    grid = made.grid_of(np.add.outer(np.zeros(50), np.arange(50.0)) + 100)
    region = EAST + 100, EAST + 200, NORTH + 50, NORTH + 250
    figure = jf.plot.grids({"": grid}, view=View(region=region))
    assert (*figure.axes[0].get_xlim(), *figure.axes[0].get_ylim()) == region
    assert scales(figure)[0] == pytest.approx((110, 120), abs=1.1)
    with pytest.raises(ValueError, match="blank throughout"):
        jf.plot.grids({"": grid.where(grid > 140)}, view=View(region=region))


def test_zero_stays_white_between_uneven_limits():
    grid = made.grid_of(np.add.outer(np.zeros(9), np.arange(-4.0, 5)))
    (image,) = jf.plot.grids({"": grid}, view=View(limits=(-1, 3))).axes[0].images
    assert image.get_clim() == (-1, 3)
    assert min(image.to_rgba(0.0)) > 0.95


def test_a_name_with_undecodable_bytes_is_drawn(tmp_path):
    figure = jf.plot.grids({"b\udcff.nc": made.grid_of(np.eye(9))}, title="of b\udcff.nc")
    figure.savefig(tmp_path / "map.png")
    assert figure.axes[0].get_title() == "b\ufffd.nc"
