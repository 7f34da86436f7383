"""What a user has said about a file of stations, which counts before what the file says."""

import dataclasses
from collections.abc import Mapping

import pyproj

from jaxfield._checks import require_choice
from jaxfield._meaning.axes import parse_axes
from jaxfield._meaning.named import stated
from jaxfield._meaning.units import parse_unit
from jaxfield._projection import parse_crs
from jaxfield.io._grids.loading import require_length_unit
from jaxfield.io._grids.raster import LOCAL
from jaxfield.io._text.lines import FilePath

POSITION = ("easting", "northing", "longitude", "latitude", "height")
ROLES = (*POSITION, "value", "sigma")
KINDS = ("gravity", "gradient", "magnetic")


@dataclasses.dataclass(frozen=True)
class Request:
    """`read_survey` describes each."""

    columns: Mapping[str, str | float] = dataclasses.field(default_factory=dict)
    kind: str | None = None
    quantity: str | None = None
    units: str | None = None
    crs: str | None = None
    length_unit: str | None = None
    height_unit: str | None = None
    decimal: str | None = None
    valid: tuple[float, float] | None = None
    topography: FilePath | float | None = None
    topography_unit: str | None = None
    clearance: float | None = None
    profile: bool = False
    axes: str | None = None
    roles: tuple[str, ...] = ROLES
    prefers_own_crs: bool = False  # so that `crs` and `length_unit` are only defaults
    is_ground: bool = False  # whether the heights are those of the ground itself
    has_sensor: bool = True  # else the heights are taken as they stand, as those of collars

    def __post_init__(self) -> None:
        require_choice("kind", self.kind, (None, *KINDS))
        object.__setattr__(self, "axes", parse_axes(self.axes))
        require_length_unit(self.length_unit)
        for name in ("height_unit", "topography_unit"):
            size = parse_unit(getattr(self, name) or "m")
            if size is None or size.quantity != "length":
                raise ValueError(
                    f"{name} must be a length, such as m or ft, not {getattr(self, name)!r}."
                )
        if self.quantity:
            stated(self.quantity)
        if self.clearance is not None and not 0 <= self.clearance < float("inf"):
            raise ValueError(f"clearance must be zero or above, not {self.clearance:g}.")
        if self.clearance is not None and self.topography is not None:
            raise ValueError("Give either the topography or a clearance, not both.")

    @property
    def is_local(self) -> bool:
        return str(self.crs).lower() == LOCAL

    @property
    def system(self) -> pyproj.CRS | None:
        return None if self.crs is None or self.is_local else parse_crs(self.crs)
