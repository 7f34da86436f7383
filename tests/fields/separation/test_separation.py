import jax
import numpy as np
import pytest
from helpers import assert_close, assert_slope, codes_of, with_noise

from jaxfield import fields, forward
from jaxfield.forward import Body

EAST, NORTH = np.meshgrid(np.linspace(-2000, 2000, 33), np.linspace(-1500, 1500, 28))
MAP = (EAST + 5e5, NORTH + 7e6, 0.0)
QUADRIC = 30 + EAST / 400 - (NORTH / 900) ** 2 + EAST * NORTH / 2e6
BUMP = 4 * np.exp(-((EAST - 500) ** 2 + NORTH**2) / 350**2)
X = np.arange(-40, 41) * 40.0
CONTOURS = [
    np.array([[-560, -90], [-80, -90], [-80, -560], [-560, -560.0]]),
    np.array([[120, -110], [600, -110], [600, -520], [120, -520.0]]),
]
MAIN = {"intensity": 5e4, "inclination": 60, "declination": 70}
PAIR = [
    Body(
        "dyke", x=-300, top=-150, bottom=-450, width=200, dip=90, density=400, susceptibility=0.03
    ),
    Body("cylinder", centre=(350, -300), radius=120, density=500, susceptibility=0.05),
]


def pair(kind):
    if kind == "gravity":
        return np.array([forward.model_gravity((X, 0.0), body) for body in PAIR]), None
    return np.array([forward.model_magnetic((X, 0.0), body, **MAIN) for body in PAIR]), (60, 70)


def test_trends_plain_robust_and_through_free_points(rng):
    data = QUADRIC + BUMP + rng.normal(0, 0.04, EAST.shape)
    data[3:6, 4] = np.nan
    known = np.isfinite(data)
    terms = np.stack(
        [EAST**i * NORTH**j / 1e3 ** (i + j) for i in range(3) for j in range(3 - i)], -1
    )
    plain = fields.separate_trend(MAP, data, 2)
    assert_close(
        plain.regional[known], terms[known] @ np.linalg.lstsq(terms[known], data[known])[0], 1e-9
    )
    assert np.array_equal(np.isnan(plain.local), ~known)
    assert np.nanmax(abs(plain.regional - QUADRIC)) > 0.2
    for options in ({"robust": True}, {"where": BUMP < 0.02}):
        assert (
            np.nanmax(abs(fields.separate_trend(MAP, data, 2, **options).regional - QUADRIC)) < 0.03
        )
    assert_slope(lambda d: fields.separate_trend(MAP, d, 2, robust=True).local, data, 1e-7, 1e-4)


def test_known_bodies_are_removed_and_unknown_densities_found():
    clean, _ = pair("gravity")
    data = with_noise(clean[0] + 1.7 * clean[1] + 3, 0.002)
    bodies = dict(zip(("dyke", "pipe"), PAIR, strict=True))
    result = fields.separate_bodies((X, 0.0), data, bodies, ["pipe"], trend=0)
    assert float(result.factors["pipe"]) == pytest.approx(1.7, rel=0.02)
    assert not result.findings
    opposite = fields.separate_bodies((X, 0.0), clean[0] - clean[1], bodies, ["pipe"], trend=0)
    assert codes_of(opposite.findings) == {"wrong_sign"}
    magnetic, _ = pair("magnetic")
    rest = fields.separate_bodies(
        (X, 0.0), magnetic.sum(0), {"dyke": PAIR[0]}, main_field=MAIN
    ).local
    assert_close(rest, magnetic[1], 1e-10)


def test_principal_components_are_the_leading_singular_vectors(rng):
    grid = QUADRIC + BUMP + rng.normal(0, 0.04, EAST.shape)
    means = grid.mean(0)
    left, sizes, right = np.linalg.svd(grid - means)
    found = fields.separate_components(grid, 2, lines="north")
    assert_close(found.regional, means + left[:, :2] * sizes[:2] @ right[:2], 1e-10)
    assert_slope(lambda g: fields.separate_components(g[:9, :7]).local, grid, 1e-5)


FLOOR = 900 + 150 * np.sin(EAST / 200) * np.cos(NORTH / 250)
REGIONALS = {1: 30 + EAST / 400, 2: QUADRIC, 3: QUADRIC + (EAST / 1500) ** 3}


def correlated(seed, regional, **options):
    rng = np.random.default_rng(seed)
    data = regional - 0.012 * FLOOR + rng.normal(0, 0.03, EAST.shape)
    wells = rng.integers(0, 28, 40), rng.integers(0, 33, 40)
    return fields.separate_by_correlation(MAP, data, wells, FLOOR[wells], **options)


@pytest.mark.parametrize("criterion", ["control", "variance", "correlation"])
def test_correlation_predicts_the_depth_between_wells(criterion):
    found = correlated(0, QUADRIC, criterion=criterion)
    assert np.std(found.depth - FLOOR) < 1.5 * 0.03 / 0.012  # the noise, as a depth
    assert not found.findings
    assert float(found.depth_error) == pytest.approx(float(np.std(found.depth - FLOOR)), rel=0.6)


@pytest.mark.parametrize("criterion", ["control", "variance"])
@pytest.mark.parametrize("truth", REGIONALS)
def test_the_regionals_degree_is_never_too_low_and_seldom_too_high(criterion, truth):
    """Noise now and then favours one more term, so a single draw would prove little."""
    draws = [correlated(seed, REGIONALS[truth], criterion=criterion) for seed in range(30)]
    degrees = np.array([found.degree for found in draws])
    assert degrees.min() == truth
    assert np.mean(degrees == truth) > 2 / 3


@pytest.mark.parametrize("seed", range(4))
def test_the_third_criterion_takes_the_degree_whose_two_fields_correlate_least(seed):
    """That is not the true degree: over it, the correlations are all small, and chance decides."""
    fits = [correlated(seed, QUADRIC, degree=degree) for degree in (1, 2, 3, 4)]
    sizes = [abs(np.corrcoef(f.regional.ravel(), f.local.ravel())[0, 1]) for f in fits]
    assert correlated(seed, QUADRIC, criterion="correlation").degree == 1 + np.argmin(sizes)


def test_wells_that_the_field_does_not_follow_are_named():
    assert codes_of(correlated(0, QUADRIC + 0.012 * FLOOR + BUMP).findings) == {"undetermined"}


def test_correlation_with_a_slope_that_varies_and_its_gradient():
    depth, wells = 900 + 150 * np.sin(X / 200), np.arange(0, 81, 8)
    data = X / 300 - (0.012 + X / 1e6) * depth

    def predicted(values):
        return fields.separate_by_correlation(
            (X, 0.0), values, wells, depth[wells], 1, slope_degree=1
        ).depth

    assert_close(predicted(data), depth, 1e-9)
    assert_slope(predicted, data, 1e-6)


@pytest.mark.parametrize("kind", ["gravity", "magnetic"])
def test_two_neighbours_are_parted_by_contours_by_a_line_and_by_sources(kind):
    clean, direction = pair(kind)
    data = with_noise(clean.sum(0), 0.005) + 3
    for shift in (0, 25):  # moving the contours a little does not move the result
        moved = [contour - shift for contour in CONTOURS]
        swept = fields.separate_by_sweeping((X, 0.0), data, moved, field_direction=direction)
        assert_close(swept.parts, clean, 0.06)
        assert not swept.findings
    beside = data + np.roll(clean[0], 36)
    swept = fields.separate_by_sweeping((X, 0.0), beside, CONTOURS, field_direction=direction)
    assert codes_of(swept.findings) & {"residuals_not_noise", "undetermined"}
    assert_close(fields.split_profile(data, 40, 1630), clean, 0.08)
    sigma = 0.005 * abs(clean.sum(0)).max()
    found = fields.separate_by_sources(
        (X, 0.0), data, sigma, max_sources=3, field_direction=direction
    )
    assert found.converged, found.message
    assert "not_converged" not in codes_of(found.findings)
    options = {"max_sources": 3, "field_direction": direction, "regional_depth": 1e5}
    strict = fields.separate_by_sources((X, 0.0), data, sigma / 10, **options)
    assert codes_of(strict.findings) == {"not_converged", "undetermined"}
    assert_close(np.sort(found.ends[:2, :, 0].mean(1)), [-300, 350], 0.15)


@pytest.mark.parametrize("direction", [None, pytest.param((60, 10), marks=pytest.mark.slow)])
def test_boxes_on_a_map(direction):
    prisms = np.array([[-900, -400, -500, 0, -700, -350], [400, 800, 0, 700, -600, -300.0]])
    bodies = [Body("prism", bounds=p, density=400, susceptibility=0.05) for p in prisms]
    stations = EAST, NORTH, 0.0
    clean = np.array(
        [
            forward.model_magnetic(stations, b, 5e4, *direction)
            if direction
            else forward.model_gravity(stations, b)
            for b in bodies
        ]
    )
    boxes, data = prisms + 100 * np.array([-1, 1] * 3), with_noise(clean.sum(0), 0.01)
    found = fields.separate_by_sweeping(
        stations, data, boxes, field_direction=direction, elements=9
    )
    assert_close(found.parts, clean, 0.04)


def test_a_profile_is_carried_past_its_end():
    clean = pair("gravity")[0].sum(0)
    longer = fields.extrapolate_profile(with_noise(clean[:52], 0.002), 5)
    assert abs(longer[52:] - clean[52:57]).max() < 0.25 * abs(clean[51] - clean[52:57]).max()


@pytest.mark.slow
def test_harmonic_methods_vmap_and_differentiate():
    data = with_noise(pair("gravity")[0].sum(0)[::3], 0.01)

    def parts(values):
        swept = fields.separate_by_sweeping((X[::3], 0.0), values, CONTOURS, elements=4).parts[0]
        return (
            swept
            + fields.split_profile(values, 120, 1630)[0]
            + fields.extrapolate_profile(values, 2)[2:]
        )

    first, second = jax.jit(jax.vmap(parts))(np.array([data, -3 * data]))
    assert_close(second, -3 * first, 1e-5)
    assert_slope(parts, data, 1e-6, 1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fields.separate_trend((EAST.ravel(), NORTH.ravel()), BUMP.ravel()), "On a map"),
        (lambda: fields.separate_trend(MAP, BUMP, 3, where=BUMP > 3.5), "Lower the degree"),
        (lambda: fields.separate_by_correlation((X, 0), X, [3, 9], [1, 2]), "too few"),
        (lambda: fields.separate_by_correlation((X, 0), X, [3, 99], [1, 2]), "outside"),
        (lambda: fields.separate_by_sweeping((X, 0), X, [-CONTOURS[0]]), "below them"),
        (lambda: fields.split_profile(X, 40, -100), "from 0 to 3200"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
