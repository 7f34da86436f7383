"""Well logs in LAS files, and tables of checkshots."""

import dataclasses
import io
import logging
import re
import warnings

import numpy as np
import pandas as pd

from jaxfield._meaning.units import parse_unit
from jaxfield._types import Floats
from jaxfield.io._tables.cells import numeric_column, whole_rows
from jaxfield.io._tables.columns import split_unit
from jaxfield.io._tables.table import parse_table
from jaxfield.io._text.lines import FilePath, read_lines
from jaxfield.io._text.numbers import DUMMIES, parse_number
from jaxfield.seismic import gardner_density

_SONIC = ("DT", "DTC", "DTCO", "DT4P", "DTP", "AC", "SONIC", "VP", "VEL", "PVEL")
_DENSITY = ("RHOB", "RHOZ", "DEN", "DENS", "ZDEN", "RHO", "DENSITY")
_NULLS = (*DUMMIES, -999)  # in a log that is no reading, as it may be in a survey


def _metres_per(spelling: str) -> float | None:
    """LAS files also write the foot as F, and plurals. MS is a time."""
    singular = spelling if spelling == "ms" else spelling.removesuffix("s")
    unit = parse_unit(spelling) or parse_unit("ft" if singular == "f" else singular)
    return unit.factor if unit and unit.quantity == "length" else None


@dataclasses.dataclass(frozen=True, eq=False)
class WellLog:
    """Curves against depth.

    Attributes:
        name: The well's, or empty.
        depth: In metres, rising.
        curves: By name in capitals, in the file's units. Null values are NaN.
        units: Of the curves, as the file spells them.
    """

    name: str
    depth: Floats
    curves: pd.DataFrame
    units: dict[str, str]

    def _curve(self, what: str, name: str | None, usual: tuple[str, ...]) -> tuple[Floats, str]:
        found = [n for n in ([name.upper()] if name else usual) if n in self.curves]
        if not found:
            raise ValueError(
                f"The log has no curve {name or usual[0]}. Name the {what} curve (--{what}): one "
                f"of {', '.join(self.units)}."
            )
        cells = self.curves[found[0]]
        values = np.array([parse_number(c) if isinstance(c, str) else c for c in cells], float)
        if not (values > 0).any():
            raise ValueError(f"The curve {found[0]} has no value above zero.")
        return np.where(values > 0, values, np.nan), self.units[found[0]]

    def velocity(self, curve: str | None = None, unit: str | None = None) -> Floats:
        """In m/s, from a sonic or a velocity curve. A `unit` like `"us/ft"` overrides its own."""
        values, own = self._curve("sonic", curve, _SONIC)
        above, _, below = (
            re.sub("[µμ]", "u", (unit or own).lower()).replace("sec", "s").partition("/")
        )
        if above == "us" and (metres := _metres_per(below)):
            return 1e6 * metres / values
        if below == "s" and (metres := _metres_per(above)):
            return metres * values
        raise ValueError(
            f"The sonic curve's unit is {unit or own!r}. Give it (--sonic-unit) as us/ft, us/m, "
            "m/s or ft/s."
        )

    def density(self, curve: str | None = None) -> Floats:
        """In kg/m³. A curve in g/cm³ is known by its size."""
        values = self._curve("density", curve, _DENSITY)[0]
        return values * (1000 if np.nanmedian(values) < 30 else 1)

    def velocity_and_density(
        self, *, sonic: str | None = None, sonic_unit: str | None = None, density: str | None = None
    ) -> tuple[Floats, Floats, float]:
        """Both, for `jaxfield.seismic.log_in_time`, with Gardner's rule where density is missing.

        Args:
            sonic: The name of the sonic or velocity curve; by default a usual one.
            sonic_unit: Such as `"us/ft"`, where the file's is wrong.
            density: The name of the density curve; by default a usual one, if there is any.

        Returns:
            The velocity in m/s and the density in kg/m³ at each depth, and the share of the log's
            depths at which the density comes from `jaxfield.seismic.gardner_density`.
        """
        velocity = self.velocity(sonic, sonic_unit)
        if not 200 < (usual := np.nanmedian(velocity)) < 9000:
            raise ValueError(f"The sonic log gives about {usual:,.0f} m/s. Check `sonic_unit`.")
        try:
            logged = self.density(density)
        except ValueError:
            if density:
                raise
            logged = np.full_like(velocity, np.nan)
        share = float(np.mean(np.isnan(logged) & np.isfinite(velocity)))
        return velocity, gardner_density(velocity, logged), share


def read_log(path: FilePath) -> WellLog:
    """A LAS file of version 1.2 or 2, in any encoding and compression."""
    import lasio

    lines = [line.strip() for line in read_lines(path)]
    lines = [line[:2].upper() + line[2:] if line[:1] == "~" else line for line in lines if line]
    if not any(line.startswith("~A") for line in lines):
        raise ValueError(f"{path} has no ~A section. Is it a LAS file of version 1.2 or 2?")
    logger = logging.getLogger("lasio")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            las = lasio.read(
                io.StringIO("\n".join(lines)), engine="normal", ignore_header_errors=True
            )
        depth = np.asarray(las.curves[0].data, float)
    except Exception as error:
        reason = str(error).strip().splitlines()[-1:]
        raise ValueError(f"{path} is damaged or cut short ({' '.join(reason)}).") from None
    finally:
        logger.setLevel(level)
    unit = las.curves[0].unit or (las.well["STRT"].unit if "STRT" in las.well else "")
    metres = _metres_per(unit.lower().strip(". "))
    steps = np.diff(depth)
    if metres is None or not len(steps) or not ((steps >= 0).all() or (steps <= 0).all()):
        raise ValueError(
            f"{path}: The first curve must be a depth in M or FT that runs one way. It is "
            f"{las.curves[0].mnemonic} in {unit!r}, with {len(depth)} rows."
        )
    depth, rows = np.unique(depth, return_index=True)
    curves = pd.DataFrame({curve.mnemonic: curve.data[rows] for curve in las.curves[1:]})
    units = {curve.mnemonic: curve.unit for curve in las.curves[1:]}
    name = str(las.well["WELL"].value) if "WELL" in las.well else ""
    return WellLog(name, metres * depth, curves.mask(curves.isin(_NULLS)), units)


def read_checkshots(path: FilePath) -> tuple[Floats, Floats]:
    """Depths in metres and two-way times in seconds, from a table of those two columns.

    Times in milliseconds are known by their size, and one-way times by the column's name.
    """
    table = parse_table(read_lines(path), str(path))
    names = [str(name) for name in table.frame.columns]
    times = [name for name in names if re.search("time|twt|owt", name, re.IGNORECASE)]
    depths = [name for name in names if re.match("depth|md|tvd", name, re.IGNORECASE)]
    if len(times) == len(depths) == 1:
        names = depths + times
    if len(names) != 2:
        raise ValueError(f"{path} needs two columns, depth and two-way time; it has {names}.")
    names.sort(key=lambda name: name in times)
    rows = whole_rows([numeric_column(table, name) for name in names], path)
    depth, time = rows[:, np.argsort(rows[0])]
    if len(depth) < 2:
        raise ValueError(f"{path} needs two rows or more, of depth and two-way time.")
    unit, is_one_way = split_unit(names[0])[1], re.search("owt|one.?way", names[1], re.IGNORECASE)
    seconds = (1e-3 if time.max() > 20 else 1) * (2 if is_one_way else 1)
    return depth * (unit.factor if unit else 1), time * seconds
