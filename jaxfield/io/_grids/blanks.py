"""A grid's blanks, whether its header declares them or not."""

import warnings
from typing import Any

import numpy as np

from jaxfield._meaning.blanks import (
    DUMMIES,
    LIKELY_DUMMIES,
    far_from_the_rest,
    find_dummies,
    smear_beside_blanks,
)

_STACK = 4  # up to the caller of read_grid


def blanked(stored: Any, valid: tuple[float, float] | None, is_ours: bool) -> Any:
    """With NaN for every blank. A warning tells of each guess, and of values far from the rest."""
    values: Any = np.array(stored, np.float32 if stored.dtype == np.float32 else np.float64)
    values[~(abs(values) < 9.9e29)] = np.nan
    if np.isnan(values).all():
        raise ValueError("Every node is blank.")
    if valid is not None:
        outside = (values < valid[0]) | (values > valid[1])
        values[outside] = np.nan
        if np.isnan(values).all():
            raise ValueError(f"No node lies between {valid[0]:g} and {valid[1]:g}. Check `valid`.")
        return values
    dummies = find_dummies(values, on_nodes=True, usual=DUMMIES if is_ours else LIKELY_DUMMIES)
    if dummies.values:
        values[dummies.marked | dummies.smeared] = np.nan
        smear = (
            f" So were {dummies.smeared.sum():,} node(s) beside them, into which a resampling has "
            "smeared it. A fainter trace may be left along that edge."
        )
        warnings.warn(
            f"Took {' and '.join(f'{value:.8g}' for value in dummies.values)}, far from all else, "
            f"for a blank, so {dummies.marked.sum():,} node(s) were left out."
            + smear
            * bool(dummies.smeared.any()),
            stacklevel=_STACK,
        )
    if not is_ours and (smeared := smear_beside_blanks(values.astype(float))).any():
        values[smeared] = np.nan
        warnings.warn(
            f"Left out {smeared.sum():,} node(s) beside the blanks, into which a resampling seems "
            "to have smeared a dummy. A fainter trace may be left along that edge.",
            stacklevel=_STACK,
        )
    if (far := far_from_the_rest(values.astype(float))).any():
        warnings.warn(
            f"{far.sum():,} node(s) reach far beyond the rest, from {np.nanmin(values):.5g} to "
            f"{np.nanmax(values):.5g}. If they are faults of the grid, blank them with `valid`.",
            stacklevel=_STACK,
        )
    return values
