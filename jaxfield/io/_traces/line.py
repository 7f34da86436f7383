"""The shots of a line from several files, with their geometry from headers or tables."""

import dataclasses
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxfield._constants import FOOT
from jaxfield._meaning.record import Meaning
from jaxfield._projection import local_crs, project
from jaxfield._types import Floats
from jaxfield.io._text.lines import FilePath
from jaxfield.io._traces import file_header
from jaxfield.io._traces.axes import along_line, blank_heights, filled_heights, require_places
from jaxfield.io._traces.formats import read_traces
from jaxfield.io._traces.ground import Stations, ground_heights, on_known_map
from jaxfield.io._traces.headers import CoordinateUnit, convert_to_metres, in_angles
from jaxfield.io._traces.line_tables import read_line_table
from jaxfield.io._traces.segy import weights_of
from jaxfield.io._traces.su import segy_headers
from jaxfield.io._traces.trace_set import DEAD, Traces

_IN_TABLES = "Give the positions of both in tables (--shots, --receivers)."
_VOLTS: dict[str | None, float] = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6}
_FARTHEST = 100  # lengths of the spread, from it to its nearest shot
_DEEPEST_STREAMER = 30.0  # m: beside such heights, zero is surely the surface of the sea
_NEAR_DATUM = 3.0  # m, within which the ground beside a lone shot shows it to be the datum


@dataclasses.dataclass
class _End:
    """The source or the receiver of each trace."""

    x: Floats
    y: Floats
    height: Floats
    in_degrees: Any
    has_height: Any
    in_feet: bool
    delay: Any = 0.0  # to add to the times
    is_from_table: bool = False
    has_y_column: bool = False


def _is_in_feet(part: Traces) -> bool:
    return part.meaning.length_unit == "ft"


def _end(parts: list[Traces], name: str, headers: Any) -> _End:
    x, y, height = (
        np.concatenate([getattr(part, f"{name}_{axis}") for part in parts])
        for axis in ("x", "y", "height")
    )
    return _End(
        x,
        y,
        height,
        in_angles(headers),
        np.full(len(x), height.any()),
        all(map(_is_in_feet, parts)),
    )


def _recorded(part: Traces, file: Path) -> Traces:
    """Without auxiliary channels. Dead traces are zeroed, and stay if they have a place."""
    if (is_live := part.is_live).all():
        return part
    is_placed = (part.receiver_x != 0) | (part.receiver_y != 0)
    is_kept = is_live | (np.isin(part.headers["trid"], DEAD) & (is_placed | ~is_placed.any()))
    warnings.warn(
        f"{file.name} marks {(~is_live).sum():,} trace(s) as dead or auxiliary (`trid`), so their "
        "samples are not used.",
        stacklevel=3,
    )
    return part.with_samples(part.samples * is_live[:, None]).select(is_kept)


def _label(cell: Any) -> str:
    text = str(cell).strip().lower().replace("\\", "/").rpartition("/")[2].removesuffix(".0")
    return text.lstrip("0") or text


def _apply(path: FilePath, end: _End, keys: dict[str, Any], beside_feet: bool) -> None:
    table = read_line_table(path, list(keys), beside_feet=beside_feet)
    rows = {_label(cell): row for row, cell in enumerate(table.labels)}
    if len(rows) < len(table.labels):
        raise ValueError(f"{path} lists a {table.key} twice.")

    def row_of(label: Any) -> int:
        return rows.get(_label(label), rows.get(_label(Path(str(label)).stem), -1))

    key = table.key
    if not table.has_header:  # then the first column is whichever key it holds
        key = next((k for k in keys if min(map(row_of, np.unique(keys[k]))) >= 0), key)
    labels, which = np.unique(keys[key or ""], return_inverse=True)
    found = list(map(row_of, labels))
    if -1 in found and (table.x is not None or max(found) < 0):
        raise ValueError(f"{path} has no row for the {table.key} {labels[found.index(-1)]}.")

    def per_trace(column: Floats) -> Floats:
        return np.append(column, np.nan)[found][which]

    if table.x is not None:
        end.x, end.y = per_trace(table.x), 0 * end.y if table.y is None else per_trace(table.y)
        if np.isnan([end.x, end.y]).any():
            raise ValueError(f"{path} has a blank x or y.")
        end.in_degrees, end.is_from_table = np.full(len(end.x), table.in_degrees), True
        end.has_y_column, end.in_feet = table.y is not None, table.metres == FOOT
    if table.height is not None:
        end.height = np.where(np.isnan(given := per_trace(table.height)), end.height, given)
        end.has_height = end.has_height | ~np.isnan(given)
    if table.time is not None:
        end.delay = np.nan_to_num(per_trace(table.time))


def _require_one_frame(source: _End, receiver: _End) -> None:
    """Where only one end has a y, the other counts along the line, or along x if that is one."""
    if source.y.any() == receiver.y.any() or not (source.is_from_table or receiver.is_from_table):
        return
    mapped, x = source if source.y.any() else receiver, np.append(source.x, receiver.x)
    if (receiver if mapped is source else source).has_y_column:
        return
    gap = max(source.x.min() - receiver.x.max(), receiver.x.min() - source.x.max())
    if np.ptp(mapped.y) > 0.05 * np.ptp(x) or gap > _FARTHEST * np.ptp(receiver.x) > 0:
        raise ValueError(
            f"The {'shots' if mapped is source else 'receivers'} have map coordinates, and the "
            f"others only x. {_IN_TABLES}"
        )
    mapped.y = 0 * mapped.y


def _stations(source: _End, receiver: _End) -> Stations:
    is_angle = np.append(source.in_degrees, receiver.in_degrees)
    if not is_angle.any():
        _require_one_frame(source, receiver)
    on_map = np.array([np.append(source.x, receiver.x), np.append(source.y, receiver.y)])
    degrees, crs = None, None
    if (is_angle & on_map.any(0)).any():
        if not (is_angle & on_map.any(0)).all():
            raise ValueError(f"Only some shots and receivers are placed in degrees. {_IN_TABLES}")
        degrees, projection = on_map, local_crs(*on_map)
        on_map, crs = np.array(project(projection, *degrees)), projection.to_string()
    require_places(on_map, _IN_TABLES)
    remedy = "Give their distances along it in tables (--shots, --receivers)."
    return Stations(along_line(on_map[0], on_map[1], remedy), on_map, degrees, crs)


def _fill_heights(source: _End, receiver: _End, along: Floats, by_headers: bool) -> None:
    """A height that nothing gives is not zero, but that of the stations around it."""
    for end, x in zip((source, receiver), np.split(along, 2), strict=True):
        end.has_height = end.has_height & ~blank_heights(x, end.height)
    is_known = np.append(source.has_height, receiver.has_height)
    heights = np.append(source.height, receiver.height)
    if is_known.all() or not heights.any():
        return
    filled = filled_heights(along, heights, is_known)
    may_be_zero = by_headers and not heights[~is_known].any()
    if may_be_zero and heights.max() <= 0:
        if heights.min() < -_DEEPEST_STREAMER:
            warnings.warn(
                "Heights of zero are kept above the other stations, as at sea. If they were left "
                "blank, give them in tables (--shots, --receivers or --topography).",
                stacklevel=3,
            )
        return
    if may_be_zero and not np.ptp(along[~is_known]) and abs(filled[~is_known][0]) < _NEAR_DATUM:
        return
    source.height, receiver.height = np.split(filled, 2)
    ends = {"shots": source, "receivers": receiver}
    lacking = " and ".join(name for name, end in ends.items() if not end.has_height.all())
    warnings.warn(
        f"There are {lacking} without a height. They get that of the other stations, interpolated "
        "along the line. Give their own in tables (--shots, --receivers or --topography).",
        stacklevel=3,
    )


def _headers_in_metres(part: Traces) -> Any:
    headers = segy_headers(part)
    convert_to_metres(headers, file_header.metres_of(part.file_header))
    if weights_of(headers, file_header.format_of(part.file_header)) is not None:
        headers["trwf"] = 0  # it is in the samples
    return headers


def _in_one_unit(parts: list[Traces], files: list[Path]) -> list[Traces]:
    """Voltages in the first file's unit. Other differences of unit cannot be mended."""
    units = {part.meaning.unit: file.name for part, file in zip(parts, files, strict=True)}
    if len(units) == 1:
        return parts
    if not units.keys() <= _VOLTS.keys():
        listed = ", ".join(f"{unit or 'none given'} in {name}" for unit, name in units.items())
        warnings.warn(
            f"The files' amplitudes differ in unit: {listed}. They are joined as they are. If "
            "amplitudes matter, export all in one unit.",
            stacklevel=3,
        )
        return parts
    first, converted = parts[0], []
    for part in parts:
        part.headers["trunit"] = first.headers["trunit"][0]
        samples = part.samples * (_VOLTS[part.meaning.unit] / _VOLTS[first.meaning.unit])
        meaning = dataclasses.replace(part.meaning, unit=first.meaning.unit)
        converted.append(dataclasses.replace(part, samples=samples, meaning=meaning))
    return converted


def _joined_meaning(parts: list[Traces], is_placed_by_headers: bool) -> Meaning:
    units = {part.meaning.unit for part in parts}
    lengths = sorted({part.meaning.length_unit or "" for part in parts} - {""})
    return Meaning(
        parts[0].meaning.quantity,
        units.pop() if len(units) == 1 else None,
        length_unit=" and ".join(lengths) if lengths and is_placed_by_headers else None,
    )


def read_line(
    paths: Sequence[FilePath],
    *,
    shots: FilePath | None = None,
    receivers: FilePath | None = None,
    topography: FilePath | None = None,
    dt: float | None = None,
    crs: str | None = None,
) -> Traces:
    """Several files as one set of traces, with x along the line. Short traces are padded.

    Traces that the headers mark as dead are zeroed, and auxiliary channels are left out.
    All lengths come in metres, in the headers too. Positions in angles are projected.
    `headers["fldr"]` tells the shots apart: if two files share a number, all are counted anew.

    Args:
        paths: As `read_traces` takes them.
        shots: A table with a column `file`, or `shot` for the headers' record number; and any of
            `x`, `height` and `time`, which is added to the times. With `y`, or as `longitude` and
            `latitude`, the places are on a map. Units are metres and seconds, or as in the names.
        receivers: The same, by `channel` or by the headers' receiver `station`.
        topography: For all stations: a table of x along the line and height; or in the stations'
            map coordinates, a table of x, y and height or a grid.
        dt: Overrides the headers' sample interval.
        crs: The projection of the stations' map coordinates, such as `"EPSG:32633"`, for
            topography that is in degrees or on another map. By default it is the text header's.
    """
    files = [Path(path) for path in paths]
    if len({file.resolve() for file in files}) < max(len(files), 1):
        raise ValueError("Give one file or more, and each once.")
    parts = _in_one_unit([_recorded(read_traces(file, dt=dt), file) for file in files], files)
    for file, part in zip(files, parts, strict=True):
        if not np.isclose(part.dt, parts[0].dt, rtol=1e-6, atol=0):
            raise ValueError(
                f"The sample intervals differ: {1e3 * parts[0].dt:g} ms in {files[0].name}, and "
                f"{1e3 * part.dt:g} ms in {file.name}. Resample, or process them apart."
            )
    counts, longest = [len(p.samples) for p in parts], max(p.samples.shape[1] for p in parts)
    headers = np.concatenate([_headers_in_metres(part) for part in parts])
    source, receiver = _end(parts, "source", headers), _end(parts, "receiver", headers)
    recorded = np.append(source.x, receiver.x)
    feet = any(_is_in_feet(p) or file_header.metres_of(p.file_header) != 1 for p in parts)
    if shots:
        names = np.repeat([file.name for file in files], counts)
        _apply(shots, source, {"file": names, "shot": headers["fldr"]}, feet)
    if receivers:
        _apply(
            receivers, receiver, {"channel": headers["tracf"], "station": headers["grnofr"]}, feet
        )
    in_feet = source.in_feet and receiver.in_feet
    stations = _stations(source, receiver)._replace(in_feet=in_feet, beside_feet=feet)
    if topography:
        is_moved = source.is_from_table or receiver.is_from_table
        stations = on_known_map(stations, crs or (None if is_moved else parts[0].meaning.crs))
        source.height, receiver.height = np.split(ground_heights(topography, stations), 2)
    else:
        _fill_heights(source, receiver, stations.along, not (shots or receivers))
    source.x, receiver.x = np.split(stations.along, 2)
    if np.ptp(stations.on_map[1]) or (stations.along != recorded).any() or in_angles(headers).any():
        # What the headers say of the map no longer holds.
        source.y = receiver.y = 0 * source.y
        for field in ("sx", "sy", "gx", "gy", "cdpx", "cdpy"):
            headers[field] = 0
        headers["counit"] = CoordinateUnit.LENGTH

    records = np.stack([np.repeat(np.arange(len(files)), counts), headers["fldr"]], 1)
    distinct, which = np.unique(records, axis=0, return_inverse=True)
    if len(distinct) > len(np.unique(headers["fldr"])):
        headers["fldr"] = which.ravel() + 1
    if (receiver.x != source.x).any():  # else the recorded offsets are all that is known
        headers["offset"] = (receiver.x - source.x).round()
    starts = np.concatenate([np.broadcast_to(part.t0, len(part.samples)) for part in parts])
    return Traces(
        np.vstack([np.pad(p.samples, [(0, 0), (0, longest - p.samples.shape[1])]) for p in parts]),
        parts[0].dt,
        starts + source.delay + receiver.delay,
        *(getattr(end, axis) for end in (source, receiver) for axis in ("x", "y", "height")),
        headers=headers,  # type: ignore[misc]
        text=parts[0].text,
        file_header=file_header.in_metres(parts[0].file_header),
        meaning=_joined_meaning(parts, not (source.is_from_table and receiver.is_from_table)),
    )
