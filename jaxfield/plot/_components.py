"""The figure of several components at the same stations."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from jaxfield._checks import require_choice
from jaxfield._meaning.quantities import UNITS, Quantity
from jaxfield.plot._maps import colours, length_unit, station_map
from jaxfield.plot._panels import course_of, heading, station_rows


def components(coordinates: Any, fields: Mapping[str, ArrayLike], *, title: str = "") -> Figure:
    """A map of each component of a field; or a curve, for stations on a line or down a hole.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        fields: Values at the stations by quantity, such as `"g_zz"` or `"total_field"`, in mGal,
            Eötvös or nT, as `jaxfield.fields.model_fields` returns them.
        title: Of the figure.

    Returns:
        The figure, with a panel for each component.
    """
    units = {str(quantity): UNITS[quantity.kind] for quantity in Quantity if quantity.kind}
    for name in fields or [""]:
        require_choice("quantity", name, units)
    stations = station_rows(coordinates, np.shape(next(iter(fields.values()))))
    course, (x, y, _) = course_of(stations), stations
    columns = 2 if len(fields) == 4 else min(len(fields), 3 if len(fields) < 10 else 4)
    rows = math.ceil(len(fields) / columns)
    height = 3.2 if course else 1 + 3.2 * float(np.clip(np.ptp(y) / (np.ptp(x) or 1), 0.5, 1.4))
    scale = 1.5 if len(fields) == 1 else 1
    size = 5 * columns * scale, 0.4 + height * rows * scale
    figure = Figure(figsize=size, dpi=110, layout="constrained")
    for index, (name, given) in enumerate(fields.items(), 1):
        axes, values = figure.add_subplot(rows, columns, index), np.ravel(given)
        axes.set_title(name)
        if course:
            course.draw(axes, values, units[name], color="C3", marker="." * (len(x) < 50))
        else:
            dots = station_map(axes, x, y, values, length_unit(x, y), colours(values, 100))
            figure.colorbar(dots, ax=axes, label=units[name], shrink=0.85)
    heading(figure, title)
    return figure
