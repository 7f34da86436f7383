"""Terms that are fitted to the data beside the model, and cost nothing."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfield._checks import as_array, numpy_for, require_finite

_ROBUST_ROUNDS = 12
_THRESHOLD = 1.345  # sigmas, as for `huber`


def orthonormal_terms(terms: Any, weights: Any) -> Any:
    """The same span, by terms that are orthonormal once they are divided by sigma."""
    terms = as_array(terms)
    if terms.ndim != 2 or len(terms) != len(weights) or terms.shape[1] >= len(weights):
        raise ValueError(
            f"trend has shape {terms.shape}. Give one row for each of the {len(weights)} data, and "
            "one column for each term, with fewer terms than data. For a polynomial, give its "
            "degree to the problem's builder."
        )
    require_finite("trend", terms)
    xp = numpy_for(terms, weights)
    terms = xp.asarray(terms, weights.dtype)
    scaled = terms * weights[:, None]
    gram = scaled.T @ scaled
    # The ridge lets terms be alike, or vanish where the data are left out.
    ridge = xp.diag(
        10 * np.finfo(weights.dtype).eps * xp.diag(gram)
        + xp.asarray(xp.diag(gram) == 0, gram.dtype)
    )
    return xp.linalg.solve(xp.linalg.cholesky(gram + ridge), terms.T).T


def fitted_trend(terms: Array, weights: Array, unexplained: Array, is_robust: bool) -> Array:
    """In the data's unit, from what the model leaves unexplained in sigmas."""
    basis = terms * weights[:, None]

    def mended(shares: Array, _: None) -> tuple[Array, None]:
        return shares + jnp.clip(
            unexplained - basis @ shares, -_THRESHOLD, _THRESHOLD
        ) @ basis, None

    shares = unexplained @ basis
    if is_robust:  # or else spikes of one sign would shift it
        shares, _ = lax.scan(mended, shares, length=_ROBUST_ROUNDS)
    return terms @ shares
