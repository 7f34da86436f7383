"""The flags of the earth's main field."""

from typing import Annotated

from jaxfield.cli.shared.declaring import Number, flag, flag_group

PANEL = "Main field"


@flag_group
class FieldDirection:
    inclination: Annotated[Number, flag(PANEL, "In degrees, positive down.")] = None
    declination: Annotated[Number, flag(PANEL, "In degrees, positive east.")] = None
