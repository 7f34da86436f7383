"""Polynomial interpolation, from lattices of nodes to stations."""

import numpy as np

from jaxfield._types import Floats


def lagrange(nodes: Floats, places: Floats) -> Floats:
    """The weights `[place, node]`."""
    weights = np.ones((len(nodes), len(places)))
    for own, other in np.argwhere(~np.eye(len(nodes), dtype=bool)):
        weights[own] *= (places - nodes[other]) / (nodes[own] - nodes[other])
    return np.ascontiguousarray(weights.T)


def chebyshev_levels(heights: Floats, count: int) -> Floats:
    """Planes through the range of these heights, between which polynomials converge fastest."""
    return heights.min() + np.ptp(heights) / 2 * (
        1 + np.cos(np.pi * (np.arange(count) + 0.5) / count)
    )
