"""Density and susceptibility together."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from synthetic_surveys import BLOCK, SPARSE, gravity, magnetic, model_error

from jaxfield import inverse, io
from jaxfield.fields import RockClass, invert_surveys, surveys_problem

ROCKS = RockClass("host", (0, 20), (0, 0.002)), RockClass("ore", (400, 40), (0.05, 0.005))


def surveys():
    return [magnetic(), gravity(SPARSE, share=0.05)]


def test_couplings_improve_the_property_whose_data_are_poor():
    apart = invert_surveys(surveys(), coupling="none", stabilizer="compact")
    crossed = invert_surveys(surveys(), stabilizer="compact")
    classed = invert_surveys(surveys(), classes=ROCKS)
    for result in apart, crossed, classed:
        assert result.converged and "resist" not in result.message
        assert [fit.misfit for fit in result.fits] == pytest.approx([1, 1], abs=0.03)
        assert model_error(result, "susceptibility", 0.05) < 0.45
    assert model_error(crossed) < 0.85 * model_error(apart)
    assert model_error(classed) < 0.85 * model_error(apart)


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_each_reaches_the_target_whatever_the_strength_of_the_other(factor):
    first, second = surveys()
    second = replace(second, data=factor * second.data, sigma=factor * second.sigma)
    result = invert_surveys([first, second], coupling="none", target=1.5)
    assert [fit.misfit for fit in result.fits] == pytest.approx([1.5, 1.5], rel=0.03)


def test_data_within_their_errors_do_not_let_the_others_underfit():
    first, second = surveys()
    result = invert_surveys([replace(first, sigma=100 * first.sigma), second], coupling="none")
    assert result.converged and "need no susceptibility" in result.message
    assert result.fits[0].misfit < 0.1
    assert result.fits[1].misfit == pytest.approx(1, abs=0.05)


def test_data_that_cannot_be_fitted_do_not_make_the_others_overfit():
    result = invert_surveys(surveys(), coupling="none", bounds={"density": (-2, 2)})
    assert (
        not result.converged
        and f"the gravity data's chi²/N is {result.fits[1].misfit:.2f}" in result.message
    )
    assert result.fits[1].misfit > 5
    assert result.fits[0].misfit == pytest.approx(1, abs=0.05)


def test_pure_noise_is_not_taken_for_a_body():
    first, second = surveys()
    noise = np.random.default_rng(3).normal(0, first.sigma, first.data.shape)
    result = invert_surveys([replace(first, data=noise), second])
    assert "need no susceptibility" in result.message and "resist" not in result.message
    assert not any("in susceptibility" in note for note in result.notes)


def test_a_term_of_ones_own_keeps_both_targets_and_has_no_derivative():
    problem = surveys_problem(surveys(), coupling="none")
    mine = problem.replace(stabilizer=problem.stabilizer + 1e-3 * inverse.smallness().on("density"))
    solved = inverse.solve(mine)
    squares = problem.split(((solved.predicted - problem.data) / problem.sigma) ** 2)
    assert [float(own.mean()) for own in squares.values()] == pytest.approx([1, 1], abs=0.03)
    with pytest.raises(TypeError, match="no derivative"):
        jax.grad(lambda data: inverse.solve(problem.replace(data=data)).misfit)(problem.data)


def test_a_killed_run_resumes_to_the_same_models(tmp_path):
    def killed(so_far):
        if len(so_far.history.steps) == 3:
            raise KeyboardInterrupt

    whole, store = invert_surveys(surveys(), coupling="none"), io.Checkpoint(tmp_path / "c.npz", 0)
    with pytest.raises(KeyboardInterrupt):
        invert_surveys(surveys(), coupling="none", checkpoint=store, callback=killed)
    resumed = invert_surveys(surveys(), coupling="none", checkpoint=store)
    assert any(note.startswith("Resuming") for note in resumed.notes)
    np.testing.assert_array_equal(resumed.models["density"], whole.models["density"])
    with pytest.raises(ValueError, match=r"other data or settings"):
        invert_surveys(surveys(), checkpoint=store)


def test_cross_gradients_between_bodies_apart_are_warned_of():
    elsewhere = gravity(SPARSE, share=0.05, block=BLOCK + np.array([130, 130, -110, -110, 0, 0]))
    result = invert_surveys([magnetic(), elsewhere], stabilizer="compact")
    assert "resist the coupling" in result.message
