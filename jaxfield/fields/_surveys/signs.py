"""Components of one field that contradict each other in sign.

Taken back through its operator, each component gives a blurred picture of the sources, and any two
such pictures correlate positively. Where some do not, two short fits decide.
"""

from collections.abc import Callable, Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from jaxfield._loops import transposed
from jaxfield._tracing.compiling import quick_jit
from jaxfield._types import Floats
from jaxfield.fields._surveys.data_sets import Component, joined, spans
from jaxfield.fields._surveys.operators import Stacked

_STEPS = 30
_BETTER = 0.5  # the misfit with signs reversed over that without, which proves the fault

_forward = quick_jit(Stacked.__call__)


@partial(quick_jit, static_argnums=1)
def _backward(linear: Stacked, shape: tuple[int, ...], data: jax.Array) -> jax.Array:
    return transposed(linear, shape, data)


def adjoint_of(linear: Stacked, shape: tuple[int, ...]) -> Callable[[Floats], Floats]:
    return lambda data: np.asarray(_backward(linear, shape, jnp.asarray(data)), float)


def _listed(components: Sequence[Component], chosen: Floats) -> str:
    return " and ".join(own.name for own, is_in in zip(components, chosen, strict=True) if is_in)


def require_agreement(components: Sequence[Component], linear: Stacked, ease: Floats) -> None:
    """`ease` is like the model: one over the root of each cell's cost, and zero in the air."""
    if len(components) < 2:
        return
    seen, places = joined(components), spans(components)
    sizes = [span.stop - span.start for span in places]
    # Each counts alike, so that a small data set cannot be overruled.
    norms = [np.linalg.norm(seen.scaled[span]) or 1.0 for span in places]
    scale, adjoint = np.repeat(1 / np.array(norms), sizes), adjoint_of(linear, ease.shape)
    data = seen.scaled * scale

    def detrended(values: Floats) -> Floats:
        return values - seen.basis @ (values @ seen.basis)

    def backward(values: Floats) -> Floats:
        return (ease * adjoint(detrended(values * scale) / seen.sigma)).ravel()

    def forward(model: Floats) -> Floats:
        field = np.asarray(_forward(linear, ease * model.reshape(ease.shape)), float)
        return scale * detrended(field / seen.sigma)

    owner = np.repeat(np.arange(len(places)), sizes)
    pictures = np.array([backward(data * (owner == index)) for index in range(len(places))])
    pictures /= np.maximum(np.linalg.norm(pictures, axis=1, keepdims=True), 1e-300)
    lead = np.linalg.eigh(pictures @ pictures.T)[1][:, -1]
    is_odd = lead * lead[0] < 0
    if not is_odd.any():
        return
    is_odd ^= is_odd.mean() > 0.5
    system = LinearOperator((len(data), ease.size), forward, backward, dtype=float)
    as_given, reversed_ = (
        lsqr(system, signs * data, atol=0, btol=0, iter_lim=_STEPS)[3] ** 2
        for signs in (1, np.where(is_odd, -1, 1)[owner])
    )
    if reversed_ < _BETTER * as_given:
        raise ValueError(
            f"{_listed(components, is_odd)} contradict{'s' * int(is_odd.sum() == 1)} "
            f"{_listed(components, ~is_odd)} in sign: with the sign reversed, a trial model fits "
            f"{as_given / reversed_:.0f} times better. Here z points down and g_uv is "
            "(g_nn - g_ee) / 2. If a file's axes are east, north and up, say so with `axes`, or "
            "name its components with a u, as in g_eu; or else reverse those values."
        )
