"""The flags that say what a file's numbers are, where the file does not."""

from typing import Annotated

from jaxfield.cli.shared.declaring import Output, Text, flag, flag_group
from jaxfield.cli.shared.ranges import ranges

PANEL = "What the numbers are, where the file does not say"


@flag_group
class LengthUnitFlag(Output):
    length_unit: Annotated[
        Text,
        flag(PANEL, "The positions' unit, such as ft, ftUS or km. Default: that of the CRS, or m."),
    ] = None


@flag_group
class HeightUnitFlag(Output):
    height_unit: Annotated[
        Text, flag(PANEL, "The unit of a table's heights, such as ft. Default: m.")
    ] = None


@flag_group
class MeaningFlags(LengthUnitFlag):
    quantity: Annotated[
        Text,
        flag(
            PANEL,
            "What the values are: g_z, total_field, reduced_to_pole, height, or a component such "
            "as g_zz, g_ez, g_uv or b_u.",
        ),
    ] = None
    units: Annotated[Text, flag(PANEL, "The values' unit, such as mGal, um/s2, Eotvos or nT.")] = (
        None
    )
    valid: Annotated[
        Text,
        flag(
            PANEL, "Values outside this range, in the file's unit, are blank.", metavar="LOW/HIGH"
        ),
    ] = None

    @property
    def valid_range(self) -> tuple[float, float] | None:
        return None if self.valid is None else ranges(self.valid, "LOW/HIGH", "valid")[0]
