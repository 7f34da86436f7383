"""The figure of several components at the same stations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from jaxfield._checks import require_choice
from jaxfield._meaning.quantities import UNITS, Quantity
from jaxfield.plot._parts.maps import Area, length_unit, map_panels
from jaxfield.plot._parts.panels import course_of, station_rows
from jaxfield.plot._parts.scales import curve_limits, joined, of_field
from jaxfield.plot._parts.sheet import Sheet, Slot
from jaxfield.plot._parts.stations import StationMap
from jaxfield.plot._view import View, checked, chosen, narrowed, require_one_unit


def components(
    coordinates: Any, fields: Mapping[str, ArrayLike], *, view: View | None = None, title: str = ""
) -> Figure:
    """A map of each component of a field; or a curve, for stations on a line or down a hole.

    Components of one unit share their scale.

    Args:
        coordinates: The stations' `(easting, northing, upward)` in metres.
        fields: Values at the stations by quantity, such as `"g_zz"` or `"total_field"`, in mGal,
            Eötvös or nT, as `jaxfield.fields.model_fields` returns them.
        view: Its `property` picks components, and it may have `limits` and a `region`.
        title: Of the figure.

    Returns:
        The figure, with a panel for each component.
    """
    units = {str(quantity): UNITS[quantity.kind] for quantity in Quantity if quantity.kind}
    for name in fields or [""]:
        require_choice("quantity", name, units)
    view = checked(view, "fields at stations", "limits", "region", "property")
    stations = station_rows(coordinates, np.shape(next(iter(fields.values()))))
    shown = {name: np.ravel(fields[name]) for name in chosen(view, fields)}
    require_one_unit(view, {name: units[name] for name in shown})
    x, y, _ = stations
    if course := course_of(stations):
        columns = 2 if len(shown) == 4 else min(len(shown), 3)
        sheet = Sheet(5.0 + 3 * columns)
        panels = sheet.rows(Slot(3.0), len(shown), columns)
    else:
        area = Area.around(x, y).within(view.region)
        (sheet, panels), places = map_panels(area, len(shown)), StationMap(x, y, area)
    for axes, (name, values) in zip(panels, shown.items(), strict=True):
        axes.set_title(name)
        alike = [own for other, own in shown.items() if units[other] == units[name]]
        if not course:
            scale = joined([of_field(own, 99.9) for own in alike]).within(view.limits)
            sheet.bar(axes, places.draw(axes, values, scale), units[name])
            continue
        course.draw(axes, values, units[name], color="C3", marker="." * (len(x) < 50))
        along, across = (axes.set_xlim, axes.set_ylim)[:: -1 if course.is_vertical else 1]
        across(*(view.limits or curve_limits(alike)))
        if view.region:
            metres = 1.0 if course.is_vertical else length_unit(x, y).metres
            along(*narrowed("region", view.region, course.places * metres)[0] / metres)
    return sheet.finish(title)
