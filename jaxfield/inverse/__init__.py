"""Inversion that knows no physics: fits, stabilizers and their weight, batches, uncertainty."""

from jaxfield._tracing.lapack import prevent_deadlocks as _prevent_deadlocks
from jaxfield._windows import sliding_windows
from jaxfield.inverse._alpha.path import AlphaPath, choose_alpha
from jaxfield.inverse._batch import batched
from jaxfield.inverse._fit import fit
from jaxfield.inverse._linear.direct import least_absolute, least_squares, weighted_median
from jaxfield.inverse._problems.losses import huber, quantile
from jaxfield.inverse._problems.problem import Problem
from jaxfield.inverse._result import Fit, Solution, Status
from jaxfield.inverse._solvers.marquardt import levenberg_marquardt
from jaxfield.inverse._solving.solve import solve
from jaxfield.inverse._stabilizers.mixed_norms import mixed_norms
from jaxfield.inverse._stabilizers.quadratic import Stabilizer, smallness, smoothness
from jaxfield.inverse._stabilizers.structure import cross_gradient, minimum_support, total_variation
from jaxfield.inverse._uncertainty import Uncertainty, refits, uncertainty

__all__ = [
    "AlphaPath",
    "Fit",
    "Problem",
    "Solution",
    "Stabilizer",
    "Status",
    "Uncertainty",
    "batched",
    "choose_alpha",
    "cross_gradient",
    "fit",
    "huber",
    "least_absolute",
    "least_squares",
    "levenberg_marquardt",
    "minimum_support",
    "mixed_norms",
    "quantile",
    "refits",
    "sliding_windows",
    "smallness",
    "smoothness",
    "solve",
    "total_variation",
    "uncertainty",
    "weighted_median",
]

_prevent_deadlocks()
