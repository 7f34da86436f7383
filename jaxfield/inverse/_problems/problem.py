"""An inverse problem, as one value that can be changed part by part."""

import dataclasses
from collections.abc import Callable
from typing import Any, Self

from jaxfield._checks import require_choice
from jaxfield._pytree import mixed, record, static


@record
class Problem:
    """All that `solve` needs. It is a frozen pytree, so it passes through `jit` and `vmap`.

    `jaxfield.fields.mesh_problem` and `contact_problem` build one from a survey. Several data sets
    or several properties are just larger pytrees.

    Attributes:
        forward: From parameters to predicted data, differentiable by JAX.
        start: The parameters to begin from, as any pytree of real arrays.
        data: An array or a pytree like the prediction, in its own unit.
        sigma: The data's standard errors, in that unit. Infinity leaves a datum out.
        bounds: `(lower, upper)`, each `None`, a scalar or a pytree like `start`.
        stabilizer: The regularization: a function from parameters to a scalar.
        preconditioner: For a large problem, how much the data change per unit of each parameter,
            as an RMS over the data weighted by `1 / sigma²`: a scalar or a pytree like `start`. A
            rough figure will do. It is what lets the model and alpha converge together.
        fixed: Booleans like `start`. Where true, a parameter keeps its start.
        trend: `[datum, term]`: the terms of a regional field, in the order of the flattened data.
            They are fitted beside the model, without penalty, and are part of the prediction.
        neighbours: For each datum, the indices of itself and its four nearest, among the flattened
            data. A robust loss tells outliers from anomalies by them. By default they are the
            nearest in the data's order.
        is_accurate: A function that says whether `forward` can be trusted for these parameters,
            as a series may not be. Where it cannot, the result has not converged.
        has_corners: The prediction has corners, as first arrivals do, so no gradient need vanish.
            The fit has then converged once the objective stops falling.

    >>> import numpy as np
    >>> problem = Problem(lambda model: 2 * model, np.zeros(2), np.ones(2))
    >>> problem.replace(sigma=0.1).sigma
    0.1
    """

    forward: Callable[[Any], Any] = mixed()
    start: Any = mixed()
    data: Any = dataclasses.field()
    sigma: Any = 1.0
    bounds: Any = None
    stabilizer: Callable[[Any], Any] | None = mixed(default=None)
    preconditioner: Any = None
    fixed: Any = None
    trend: Any = None
    neighbours: Any = None
    is_accurate: Callable[[Any], Any] | None = mixed(default=None)
    has_corners: bool = static(default=False)

    def replace(self, **parts: Any) -> Self:
        """The same problem with other values for some of its attributes, such as `data=`."""
        for name in parts:
            require_choice("part", name, [field.name for field in dataclasses.fields(Problem)])
        return dataclasses.replace(self, **parts)
