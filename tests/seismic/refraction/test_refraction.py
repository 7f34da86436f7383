import numpy as np
import pytest
from helpers import assert_close, assert_slope
from scipy.sparse.csgraph import dijkstra

from jaxfield import forward, io, seismic

X = np.linspace(-30, 130, 81)


def ground(x):
    return 1.5 * np.sin(x / 25)


def refractor(x):
    return -8 + 1.2 * np.cos(x / 14)


def shortest_times(sources, receivers, slow=400.0, fast=2200.0):
    """Dijkstra's paths through points on the refractor, with no assumption of a head wave."""
    x = np.concatenate([sources, receivers, np.arange(-30, 130, 0.2)])
    is_deep = np.arange(len(x)) >= len(sources) + len(receivers)
    z = np.where(is_deep, refractor(x), ground(x))
    lengths, both = np.hypot(x - x[:, None], z - z[:, None]), is_deep & is_deep[:, None]
    costs = np.where(both, (lengths < 1) * lengths / fast, lengths / slow + 1e-7)
    return dijkstra(costs, indices=range(len(sources)))[:, len(sources) :][:, : len(receivers)]


def test_flat_layers_with_a_shot_at_a_geophone_and_off_the_end():
    offsets, speeds = np.arange(-150.0, 151, 5), np.array([300.0, 900, 2500])
    delays = [
        0,
        2 * 3 * np.sqrt(300.0**-2 - 900.0**-2),
        2 * np.sqrt(speeds[:2] ** -2 - 2500.0**-2) @ [3, 7],
    ]
    exact = (abs(offsets) / speeds[:, None] + np.array(delays)[:, None]).min(0)
    found = forward.refraction_times(
        (-20, 0), (offsets - 20, 0), [0, 50], [[-3, -3], [-10, -10]], speeds
    )
    assert_close(found, exact, 1e-7)


def test_a_dipping_refractor():
    dip, critical, x = np.radians(8), np.arcsin(0.25), np.array([-60.0, 60])
    found = forward.refraction_times(
        (0, 0), (x, 0), X - 40, [-15 - (X - 40) * np.tan(dip)], [500, 2000]
    )
    exact = (
        abs(x) * np.sin(critical + np.sign(x) * dip) + 30 * np.cos(dip) * np.cos(critical)
    ) / 500
    assert_close(found, exact, 1e-7)


@pytest.mark.slow
def test_undulation_and_topography_agree_with_shortest_paths():
    sources, receivers = np.array([-10.0, 48]), np.arange(0, 100.0, 4)
    ends = (sources[:, None], ground(sources)[:, None]), (receivers, ground(receivers))

    def times(model):
        return forward.refraction_times(*ends, X, model[0][None], model[1])

    model = refractor(X), np.array([400.0, 2200])
    assert_close(times(model), shortest_times(sources, receivers), 5e-4)
    assert_slope(times, model, (1e-6, 1e-4), 2e-3)
    with pytest.raises(ValueError, match="Give heights, not depths"):
        times((-model[0], model[1]))


def test_noisy_picks_give_the_layers(tmp_path, rng):
    sources, receivers = np.linspace(-10, 110, 7), np.arange(0, 100.0, 3)
    times = shortest_times(sources, receivers) + rng.normal(0, 5e-4, (7, 34))
    times[2, 3] = np.nan
    ends = (sources[:, None], ground(sources)[:, None]), (receivers, ground(receivers))
    io.write_picks(tmp_path / "a.sgt", io.Picks(*ends, times, 5e-4))
    picks = io.read_picks(tmp_path / "a.sgt")
    assert_close(picks.times, times[np.isfinite(times)], 1e-8)
    found = seismic.invert_refraction(*picks)
    assert found.converged
    assert found.misfit == pytest.approx(0.9, abs=0.2)
    np.testing.assert_allclose(found.velocities, [400, 2200], rtol=0.02)
    assert np.std((found.interfaces[0] - refractor(found.x))[found.is_seen[0]]) < 0.2
    with pytest.raises(ValueError, match="Give seconds"):
        seismic.invert_refraction(*picks[:2], 1e3 * picks.times)


SGT = "3 # points\n#x y z\n0 0 5\n10 0 6\n20 0 7\n2\n#g s t/ms valid\n2 1 12.5 1\n3 1 20 0\n"


def test_sgt_columns_go_by_their_names(tmp_path):
    (tmp_path / "a.sgt").write_text(SGT)
    with pytest.warns(UserWarning, match="Left out 1"):
        picks = io.read_picks(tmp_path / "a.sgt")
    assert np.ravel([*picks.sources, *picks.receivers, picks.times]).tolist() == [
        0,
        5,
        10,
        6,
        0.0125,
    ]
    for old, new, words in [
        ("3 1 20 0\n", "", "ends after 1"),
        ("2 1 12", "4 1 12", "from 1 to 3"),
        ("\n2\n", "\n1\n", "More picks"),
    ]:
        (tmp_path / "a.sgt").write_text(SGT.replace(old, new))
        with pytest.raises(ValueError, match=words):
            io.read_picks(tmp_path / "a.sgt")
