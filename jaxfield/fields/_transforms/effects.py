"""What a response does to the meaning of a grid, read from how it was put together."""

import numpy as np

from jaxfield._checks import is_concrete
from jaxfield._meaning.quantities import Quantity
from jaxfield.fields import responses
from jaxfield.fields._grids.changes import SAME, UNKNOWN, Change
from jaxfield.fields.responses import _AXES, Response, _plain, _product, _sum

_SMOOTHING = (
    responses._gaussian,
    responses._butterworth,
    responses._directional,
    responses._box,
    responses._wiener,
)


def _direction(vector: object) -> str | None:
    return next((name for name, axis in _AXES.items() if np.array_equal(vector, axis)), None)  # type: ignore[arg-type]


def _only_weighs(response: Response) -> bool:
    """As `1 - low_pass` does."""
    if response.function in (_product, _sum):
        return all(map(_only_weighs, response.parameters))
    is_number = response.function is _plain and not callable(response.parameters[0])
    return is_number or response.function in _SMOOTHING


def _change(response: Response) -> Change:
    function, parameters = response.function, response.parameters
    if function is _product:
        return _change(parameters[0]).then(_change(parameters[1]))
    if function is _plain:
        return SAME if not callable(parameters[0]) and parameters[0] == 1 else UNKNOWN
    if function is responses._continuation:
        return Change(rise=parameters[0])
    if function is responses._along:
        return Change(derivatives=(_direction(parameters[0]),))
    if function is responses._vertical:
        return Change(derivatives=("up" if parameters[0] > 0 else "down",))
    if function is responses._to_pole:
        return Change(becomes=Quantity.REDUCED_TO_POLE)
    if function is responses._component:
        wanted, measured = map(_direction, parameters)
        name = wanted and f"{'g' if measured == 'down' else 'b'}_{wanted[0]}"
        return Change(becomes=(name or Quantity.DERIVED).replace("g_d", "g_z"))
    if function is responses._power:
        return Change(becomes=Quantity.DERIVED, unit=f"grid units/m^{float(parameters[0]):g}")
    return SAME if _only_weighs(response) else UNKNOWN


def change_by(response: object) -> Change:
    given = responses.as_response(response)
    return _change(given) if is_concrete(given) else UNKNOWN
