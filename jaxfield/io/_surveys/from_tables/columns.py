"""A table whose columns have been given their roles."""

import dataclasses

import numpy as np

from jaxfield._meaning.names import factor_of, parse_label
from jaxfield._meaning.units import could_be_unit
from jaxfield._types import Floats
from jaxfield.io._sidecars import Sidecar
from jaxfield.io._surveys.from_tables.roles import Roles
from jaxfield.io._surveys.request import Request
from jaxfield.io._surveys.stations import Stations
from jaxfield.io._tables.cells import numeric_column
from jaxfield.io._tables.table import Table


@dataclasses.dataclass(frozen=True)
class Columns:
    table: Table
    chosen: Roles
    request: Request
    sidecar: Sidecar
    stations: Stations  # which fill up, role by role

    @property
    def unused(self) -> list[str]:
        return [name for name in self.table.frame.columns if name not in self.chosen.values()]

    def name(self, role: str) -> str | None:
        """`None` where one number stands for the whole column."""
        return name if isinstance(name := self.chosen.get(role), str) else None

    def numbers(self, role: str, factor: float = 1.0) -> Floats:
        """One number for all is in our units already."""
        if name := self.name(role):
            return numeric_column(self.table, name) * factor
        return np.full(len(self.table.lines), self.chosen[role])

    def has_remark(self, role: str) -> bool:
        """Whether the user has named a column with a bracket that holds no unit, as "x (local)"."""
        label = parse_label(self.name(role) or "")
        if role not in self.request.columns or not label.spelled or could_be_unit(label.spelled):
            return False
        self.stations.notes.append(
            f"Warning: the {label.spelled!r} of column {self.chosen[role]!r} is taken as no unit."
        )
        return True

    def metres(self, role: str, flag: str) -> float | None:
        """The size of the unit in a column's name."""
        if not (name := self.name(role)) or self.has_remark(role):
            return None
        return factor_of(name, "length", f"Convert it, or give its unit with {flag}.")
