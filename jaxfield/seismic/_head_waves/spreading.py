"""The fall of amplitude with offset, which no source's and receiver's factors can hold."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from jaxfield._types import Floats


def spreading_fit(
    source: Any, receiver: Any, distance: Floats, is_live: Any
) -> tuple[Floats, Floats]:
    """`shapes @ (solver @ log(amplitudes))` is the logarithm of a smooth gain with distance."""
    count, near = len(distance), distance[is_live]
    distance = np.clip(distance, near.min(), near.max())
    scale = np.ptp(near) or 1.0
    shapes = np.stack(
        [np.log(distance + 0.02 * scale), 1 / (distance / scale + 0.1), distance / scale], 1
    )
    shapes -= shapes[is_live].mean(0)
    stations = np.concatenate([source, source.max() + 1 + receiver])
    design = sparse.csr_array(
        (np.tile(is_live, 2).astype(float), (np.tile(np.arange(count), 2), stations))
    )
    normal = (design.T @ design + 1e-9 * sparse.eye_array(design.shape[1])).tocsc()
    curved = shapes[:, :2] * is_live[:, None]
    own = curved - design @ spsolve(normal, design.T @ curved)
    solver = np.linalg.solve(own.T @ own + 1e-7 * count * np.eye(2), own.T)
    # The straight part of each shape is left to the factors.
    slopes = np.linalg.lstsq(shapes[is_live, 2:], shapes[is_live, :2])[0]
    return shapes[:, :2] - shapes[:, 2:] @ slopes, solver
