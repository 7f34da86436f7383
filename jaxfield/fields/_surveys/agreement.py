"""Components of one field that contradict each other in sign or in size.

Cheap screens pick a suspect, and short least-squares fits decide.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, lsqr

from jaxfield._checks import in_prose
from jaxfield._loops import transposed
from jaxfield._tracing.compiling import quick_jit
from jaxfield._types import Floats
from jaxfield.fields._surveys.data_sets import Component, joined, spans
from jaxfield.fields._surveys.operators import Stacked
from jaxfield.findings import Code, Finding

_SCREEN_STEPS, _STEPS = 4, 30
_BETTER = 0.5  # the misfit with signs reversed over that without, which proves the fault
_UNEVEN = 1.25  # the ratio of two data sets' gains in the screen, from which one is a suspect
_ALIKE, _SAME = 0.7, 0.9  # correlations with the prediction: to doubt a size, and to refuse it
_DOUBTFUL, _WRONG = 1.6, 4.0  # times the predicted size

_forward = quick_jit(Stacked.__call__)


@partial(quick_jit, static_argnums=1)
def _backward(linear: Stacked, shape: tuple[int, ...], data: jax.Array) -> jax.Array:
    return transposed(linear, shape, data)


def adjoint_of(linear: Stacked, shape: tuple[int, ...]) -> Callable[[Floats], Floats]:
    return lambda data: np.asarray(_backward(linear, shape, jnp.asarray(data)), float)


def _listed(components: Sequence[Component], chosen: NDArray[np.bool_]) -> str:
    return in_prose(own.name for own, is_in in zip(components, chosen, strict=True) if is_in)


class _Trial:
    """Rough fits, in which each data set counts alike, so that a small one cannot be overruled."""

    def __init__(self, components: Sequence[Component], linear: Stacked, ease: Floats) -> None:
        self.seen, self.linear, self.ease = joined(components), linear, ease
        places = spans(components)
        self.owner = np.repeat(np.arange(len(places)), [span.stop - span.start for span in places])
        norms = np.sqrt(self.sums(self.seen.scaled**2))
        self.scale = 1 / np.where(norms > 0, norms, 1)[self.owner]
        self.data, self.adjoint = self.seen.scaled * self.scale, adjoint_of(linear, ease.shape)

    def sums(self, values: Floats) -> Floats:
        return np.bincount(self.owner, values).astype(float)

    def _detrended(self, values: Floats) -> Floats:
        return values - self.seen.basis @ (values @ self.seen.basis)

    def backward(self, values: Floats) -> Floats:
        weighted = self._detrended(values * self.scale) / self.seen.sigma
        return (self.ease * self.adjoint(weighted)).ravel()

    def forward(self, model: Floats) -> Floats:
        field = _forward(self.linear, self.ease * model.reshape(self.ease.shape))
        return self.scale * self._detrended(np.asarray(field, float) / self.seen.sigma)

    def fitted(self, data: Floats, steps: int, is_used: Any = True) -> Floats:
        """The prediction of all data, from those that are used."""
        system = LinearOperator(
            (len(data), self.ease.size),
            lambda model: is_used * self.forward(model),
            lambda values: self.backward(is_used * values),
            dtype=float,
        )
        return self.forward(lsqr(system, is_used * data, atol=0, btol=0, iter_lim=steps)[0])

    def gains(self, predicted: Floats) -> tuple[Floats, Floats]:
        """For each data set, the factor on its prediction that fits best, and their correlation."""
        sizes = np.maximum(np.sqrt(self.sums(predicted**2)), 1e-30)
        correlations = self.sums(predicted * self.data) / sizes
        return correlations / sizes, correlations


def _require_signs(components: Sequence[Component], trial: _Trial) -> None:
    """Taken back through its operator, each gives a blurred picture of the same sources."""
    owner, data = trial.owner, trial.data
    pictures = np.array([trial.backward(data * (owner == i)) for i in range(len(components))])
    pictures /= np.maximum(np.linalg.norm(pictures, axis=1, keepdims=True), 1e-300)
    lead = np.linalg.eigh(pictures @ pictures.T)[1][:, -1]
    is_odd = lead * lead[0] < 0
    if not is_odd.any():
        return
    is_odd ^= is_odd.mean() > 0.5
    as_given, reversed_ = (
        np.sum((signed - trial.fitted(signed, _STEPS)) ** 2)
        for signed in (data, np.where(is_odd[owner], -data, data))
    )
    if reversed_ < _BETTER * as_given:
        is_tilted = np.array([own.given.field in ("g_ez", "g_nz") for own in components])
        hint = (
            "These change sign with the vertical axis, so check whether the file's points up or "
            "down, and say so with `axes`"
            if is_tilted.any() and (is_odd == is_tilted).all() | (is_odd != is_tilted).all()
            else "Here z points down, g_uv is (g_nn - g_ee) / 2, and a dense body gives a positive "
            "g_z. Check the file's conventions and `axes`"
        )
        raise ValueError(
            f"{_listed(components, is_odd)} contradict{'s' * int(is_odd.sum() == 1)} "
            f"{_listed(components, ~is_odd)} in sign: with the sign reversed, a trial model fits "
            f"{as_given / reversed_:.0f} times better. {hint}; or else reverse those values."
        )


def _size_warnings(
    components: Sequence[Component], trial: _Trial, is_above: NDArray[np.bool_]
) -> list[str]:
    """A model of the other data sets predicts the suspect. Of a hole it would say too little."""
    if is_above.sum() < 2:
        return []
    gains = trial.gains(trial.fitted(trial.data, _SCREEN_STEPS, is_above[trial.owner]))[0]
    logs = np.log(np.maximum(gains[is_above], 1e-30))
    if np.ptp(logs) < np.log(_UNEVEN):
        return []
    for suspect in np.flatnonzero(is_above)[np.argsort(-abs(logs - np.median(logs)))[:2]]:
        is_other = is_above & (np.arange(len(components)) != suspect)
        predicted = trial.fitted(trial.data, _STEPS, is_other[trial.owner])
        gain, correlation = (own[suspect] for own in trial.gains(predicted))
        # Chance in the prediction lowers the gain, by no more than the correlation's square.
        if correlation < _ALIKE or correlation**2 / _DOUBTFUL < gain < _DOUBTFUL:
            continue
        sentence = (
            f"{components[suspect].name} has the shape that {_listed(components, is_other)} "
            f"predict{'s' * int(is_other.sum() == 1)} for it, but {gain:.2g} times the size."
        )
        remedy = (
            "Check the units and the heights of each, and give them if the files do not. Here "
            "g_uv is (g_nn - g_ee) / 2."
        )
        if correlation > _SAME and not 1 / _WRONG < gain < _WRONG:
            raise ValueError(f"{sentence} {remedy}")
        return [Finding(Code.DATA_DISAGREE, sentence, remedy, data_set=components[suspect].name)]
    return []


def checked_agreement(components: Sequence[Component], linear: Stacked, ease: Floats) -> list[str]:
    """Notes. `ease` is like the model: one over the root of each cell's cost, zero in air."""
    if len(components) < 2:
        return []
    trial = _Trial(components, linear, ease)
    _require_signs(components, trial)
    is_below = np.array([own.placed.is_underground.any() for own in components])
    notes = _size_warnings(components, trial, ~is_below)
    if is_below.any():
        notes.append(
            f"Other data can hardly show a wrong sign or unit in {_listed(components, is_below)}, "
            "whose readings lie underground. Check both in the file."
        )
    return notes
