"""Type aliases that packages share."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Report = Callable[[str], None]  # takes a few words on what a workflow is doing
