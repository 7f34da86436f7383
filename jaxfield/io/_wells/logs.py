"""Well logs in LAS files, and tables of checkshots."""

import dataclasses
import io
import logging
import re
import warnings

import numpy as np
import pandas as pd

from jaxfield._meaning.blanks import DUMMIES
from jaxfield._meaning.quantities import Quantity
from jaxfield._meaning.record import Meaning, meaning_of
from jaxfield._meaning.units import Unit, length_name, parse_unit
from jaxfield._types import Floats
from jaxfield.io._kinds import recognize
from jaxfield.io._tables.cells import numeric_column, whole_rows
from jaxfield.io._tables.titles import table_in
from jaxfield.io._text.lines import FilePath, read_lines
from jaxfield.io._text.numbers import parse_number
from jaxfield.io._traces.columns import is_one_way, label_of, stated_factor
from jaxfield.seismic import gardner_density

_SONIC = ("DT", "DTC", "DTCO", "DT4P", "DTP", "AC", "SONIC", "VP", "VEL", "PVEL")
_DENSITY = ("RHOB", "RHOZ", "DEN", "DENS", "ZDEN", "RHO", "DENSITY")
_NULLS = (*DUMMIES, -999)  # in a log that is no reading, as it may be in a survey


class _NoCurveError(ValueError):
    """The curve is missing or empty."""


def _las_unit(spelling: str) -> Unit | None:
    """LAS files abbreviate in their own way: G/C3, K/M3, USPF and .1IN."""
    text = re.sub(r"^0?\.1 ?in$", "0.1 in", spelling.lower().strip())
    text = re.sub(r"^(us|usec)p(f|ft|m)$", r"\1/\2", text)
    text = re.sub(r"^k/m", "kg/m", re.sub(r"/c3$", "/cm3", text))
    return parse_unit(text) or parse_unit(re.sub(r"(?<=ft|mt)s$|(?<=feet)s$", "", text))


@dataclasses.dataclass(frozen=True, eq=False)
class WellLog:
    """Curves against depth.

    Attributes:
        name: The well's, or empty.
        depth: In metres, from the shallowest on.
        curves: By name in capitals, in the file's units. Null values are NaN.
        units: Of the curves, as the file spells them.
        depth_unit: That in which the file gave the depths.
    """

    name: str
    depth: Floats
    curves: pd.DataFrame
    units: dict[str, str]
    depth_unit: str | None = None

    def _curve(self, what: str, name: str | None, usual: tuple[str, ...]) -> tuple[Floats, str]:
        found = [n for n in ([name.upper()] if name else usual) if n in self.curves]
        if not found:
            raise _NoCurveError(
                f"The log has no curve {name or usual[0]}. Name the {what} curve (--{what}): one "
                f"of {', '.join(self.units)}."
            )
        cells = self.curves[found[0]]
        values = np.array([parse_number(c) if isinstance(c, str) else c for c in cells], float)
        values[np.isin(-values, DUMMIES)] = np.nan  # some programs drop the sign
        if not (values > 0).any():
            raise _NoCurveError(f"The curve {found[0]} has no value above zero.")
        return np.where(values > 0, values, np.nan), self.units[found[0]]

    def velocity(self, curve: str | None = None, unit: str | None = None) -> Floats:
        """In m/s, from a sonic or a velocity curve. A `unit` like `"us/ft"` overrides its own."""
        values, own = self._curve("sonic", curve, _SONIC)
        size = _las_unit(unit or own)
        if size and size.quantity == "slowness":
            return 1 / (size.factor * values)
        if size and size.quantity == "velocity":
            return size.factor * values
        raise ValueError(
            f"The sonic curve's unit is {unit or own!r}. Give it (--sonic-unit) as us/ft, us/m, "
            "m/s or ft/s."
        )

    def density(self, curve: str | None = None, unit: str | None = None) -> Floats:
        """In kg/m³. A `unit` like `"g/cm3"` overrides its own; without any, its size tells."""
        values, own = self._curve("density", curve, _DENSITY)
        usual, spelled = np.nanmedian(values), unit or own.strip()
        if not spelled:
            spelled = "g/cm3" if usual < 30 else "kg/m3"
            warnings.warn(
                f"The density curve has no unit. By its size it is taken as {spelled}.",
                stacklevel=2,
            )
        remedy = "Give its unit (--density-unit) as g/cm3 or kg/m3."
        if (size := _las_unit(spelled)) is None or size.quantity != "density":
            raise ValueError(f"The density curve's unit is {spelled!r}. {remedy}")
        if not 30 < usual * size.factor < 30_000:
            raise ValueError(f"The density curve is about {usual:,.4g} {spelled}. {remedy}")
        return values * size.factor

    def velocity_and_density(
        self,
        *,
        sonic: str | None = None,
        sonic_unit: str | None = None,
        density: str | None = None,
        density_unit: str | None = None,
    ) -> tuple[Floats, Floats, float]:
        """Both, for `jaxfield.seismic.log_in_time`, with Gardner's rule where density is missing.

        Args:
            sonic: The name of the sonic or velocity curve; by default a usual one.
            sonic_unit: Such as `"us/ft"`, where the file's is wrong.
            density: The name of the density curve; by default a usual one, if there is any.
            density_unit: Such as `"g/cm3"`, where the file's is wrong.

        Returns:
            The velocity in m/s and the density in kg/m³ at each depth, and the share of the log's
            depths at which the density comes from `jaxfield.seismic.gardner_density`.
        """
        velocity = self.velocity(sonic, sonic_unit)
        if not 200 < (usual := np.nanmedian(velocity)) < 9000:
            raise ValueError(f"The sonic log gives about {usual:,.0f} m/s. Check `sonic_unit`.")
        try:
            logged = self.density(density, density_unit)
        except _NoCurveError:
            if density:
                raise
            logged = np.full_like(velocity, np.nan)
        share = float(np.mean(np.isnan(logged) & np.isfinite(velocity)))
        return velocity, gardner_density(velocity, logged), share


@meaning_of.register
def _meaning_of_log(log: WellLog) -> Meaning:
    usual = [next((n for n in names if n in log.units), None) for names in (_SONIC, _DENSITY)]
    units = [f"{log.units[name] or 'none'} for {name}" for name in usual if name]
    return Meaning(Quantity.WELL_LOG, " and ".join(units) or None, length_unit=log.depth_unit)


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
    size = _las_unit(unit.rstrip(". ")) or _las_unit(unit.strip(". "))
    metres = size.factor if size and size.quantity == "length" else None
    steps = np.diff(depth)
    if metres is None or not len(steps) or not ((steps >= 0).all() or (steps <= 0).all()):
        raise ValueError(
            f"{path}: The first curve must be a depth in M or FT that runs one way. It is "
            f"{las.curves[0].mnemonic} in {unit!r}, with {len(depth)} rows."
        )
    # Above the sea, depths below it are negative too, but then they grow down the file.
    if depth.max() <= 0 < depth[-1] - depth[0]:
        warnings.warn(
            f"{path}: The values of {las.curves[0].mnemonic} are negative, and are taken as depths "
            "that grow downward. If they are heights, turn their sign.",
            stacklevel=2,
        )
    elif depth.sum() < 0 and depth[-1] < depth[0]:
        depth = 0.0 - depth
        warnings.warn(
            f"{path}: The values of {las.curves[0].mnemonic} are negative, so they are taken as "
            "heights, and their sign is turned.",
            stacklevel=2,
        )
    depth, rows = np.unique(depth, return_index=True)
    curves = pd.DataFrame({curve.mnemonic: curve.data[rows] for curve in las.curves[1:]})
    units = {curve.mnemonic: curve.unit for curve in las.curves[1:]}
    name = str(las.well["WELL"].value) if "WELL" in las.well else ""
    return WellLog(
        name, metres * depth, curves.mask(curves.isin(_NULLS)), units, length_name(metres)
    )


def _preferred(names: list[str], *patterns: str) -> list[str]:
    """Those that the first pattern with any match finds, or else all."""
    found = ([n for n in names if re.search(pattern, n, re.IGNORECASE)] for pattern in patterns)
    return next(filter(None, found), names)


def read_checkshots(path: FilePath) -> tuple[Floats, Floats]:
    """Depths in metres and two-way times in seconds, from a table of those two columns.

    Their names give the units, and tell one-way times. Without a unit, depths are metres, and
    times above 20 are milliseconds, with a warning.
    """
    table = table_in(recognize(path), "a table of depths and times")
    names = [str(name) for name in table.frame.columns]
    times = [n for n in names if re.search("time|[to12]wt", n, re.IGNORECASE) or is_one_way(n)]
    times = times or [n for n in names if (unit := label_of(n).unit) and unit.quantity == "time"]
    depths = [name for name in names if re.match(r"depth|md|tvd|z\b", name, re.IGNORECASE)]
    # A log's depths are measured along the hole.
    depths = _preferred(depths, r"(?<![a-z])md|measured", r"^depth(?!.*(tvd|ss))", r"^tvd(?!.*ss)")
    times = _preferred(times, r"[t2]wt|two.?way")
    if len(times) == len(depths) == 1:
        names = depths + times
    if len(names) != 2:
        raise ValueError(f"{path} needs two columns, depth and two-way time; it has {names}.")
    names.sort(key=lambda name: name in times)
    rows = whole_rows([numeric_column(table, name) for name in names], path)
    # Petrel counts both upward from its datum.
    is_upward = rows.sum(1) < 0
    if is_upward[0] and not is_upward[1] and len(rows[0]) > 1:  # time grows with true depths
        is_upward[0] = np.cov(rows)[0, 1] < 0
    rows = rows * np.where(is_upward, -1, 1)[:, None] + 0.0
    if is_upward.any():
        warnings.warn(
            f"{path}: The values of {' and '.join(np.array(names)[is_upward])} are negative, so "
            "their sign is turned.",
            stacklevel=2,
        )
    if is_upward[0] or re.search(r"(?i)ss\b|subsea|msl", names[0]):
        warnings.warn(
            f"{path}: {names[0]!r} seems to count from the sea level, and is used as the log's "
            "depth. If the log counts from elsewhere, give a column MD.",
            stacklevel=2,
        )
    depth, time = rows[:, np.argsort(rows[0])]
    if len(depth) < 2:
        raise ValueError(f"{path} needs two rows or more, of depth and two-way time.")
    metres, seconds = stated_factor(names[0], "length"), stated_factor(names[1], "time")
    if seconds is None and time.max() > 20:
        seconds = 1e-3
        warnings.warn(f"{path}: By their size, the times are taken as milliseconds.", stacklevel=2)
    return depth * (metres or 1), time * (seconds or 1) * (1 + is_one_way(names[1]))
