"""Grids as text: ESRI ASCII and Surfer's DSAA."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np

from jaxfield.io._grids.raster import Raster, nodes, require_counts, step_of
from jaxfield.io._kinds import ESRI_KEY
from jaxfield.io._text.lines import COMMENT
from jaxfield.io._text.numbers import parse_block

_SURFER_BLANK = 1.70141e38


def read_esri(lines: list[str]) -> Raster:
    found = {n: match for n, line in enumerate(lines[:30]) if (match := ESRI_KEY.match(line))}
    spelled = {m[1].lower().replace("centre", "center"): m[2].rstrip(",;") for m in found.values()}
    header = {key.partition("data")[0]: parse_block([text], 1)[0] for key, text in spelled.items()}
    try:
        counts = header["nrows"], header["ncols"]
        steps = [header.get(f"d{axis}") or header["cellsize"] for axis in "yx"]
        first = [
            header[f"{axis}llcenter"]
            if f"{axis}llcenter" in header
            else header[f"{axis}llcorner"] + step / 2
            for axis, step in zip("yx", steps, strict=True)
        ]
    except KeyError as error:
        raise ValueError(f"Its header lacks {error.args[0]}.") from None
    require_counts(*counts)
    shape = int(counts[0]), int(counts[1])
    values = parse_block(lines[max(found) + 1 :], shape[0] * shape[1]).reshape(shape)[::-1]
    values[values == header.get("no", -9999)] = np.nan
    y, x = map(nodes, first, steps, shape)
    return Raster(values, x, y, registration="pixel" if "xllcorner" in header else "gridline")


def _write_rows(file: Path, header: str, values: Any, blank: float) -> None:
    digits = "%.9g" if values.dtype == np.float32 else "%.17g"
    rows = np.where(np.isnan(values), blank, values.astype(float))
    np.savetxt(file, rows, digits, header=header, comments="")


def write_esri(file: Path, raster: Raster) -> None:
    assert raster.y is not None
    dx, dy, is_pixel = step_of(raster.x), step_of(raster.y), raster.registration == "pixel"
    blank = -9999.0 if np.nanmin(raster.values) > -9000 else -(2.0**100)
    anchor = "corner" if is_pixel else "center"
    header = {
        "ncols": len(raster.x),
        "nrows": len(raster.y),
        f"xll{anchor}": raster.x[0] - is_pixel * dx / 2,
        f"yll{anchor}": raster.y[0] - is_pixel * dy / 2,
        **({"cellsize": dx} if abs(dx / dy - 1) < 1e-9 else {"dx": dx, "dy": dy}),
        "NODATA_value": f"{blank:.9g}" if raster.values.dtype == np.float32 else f"{blank:.17g}",
    }
    _write_rows(file, "\n".join(f"{k} {v}" for k, v in header.items()), raster.values[::-1], blank)


def read_surfer(lines: list[str]) -> Raster:
    rows = [line for line in lines if line.strip(" \t,;") and not COMMENT.match(line)]
    rows = list(itertools.dropwhile(lambda line: line.strip(" \t,;").upper() != "DSAA", rows))
    if len(rows) < 6:
        raise ValueError("It ends within its header. Copy it again.")
    counts, east, north = (parse_block([row], 2) for row in rows[1:4])
    require_counts(*counts)
    columns, count = map(int, counts)
    values = parse_block(rows[5:], columns * count).reshape(count, columns)
    x, y = (
        nodes(ends[0], (ends[1] - ends[0]) / (n - 1), n)
        for ends, n in ((east, columns), (north, count))
    )
    return Raster(values, x, y)


def write_surfer(file: Path, raster: Raster) -> None:
    assert raster.y is not None
    pairs: list[Any] = [
        (len(raster.x), len(raster.y)),
        raster.x[[0, -1]],
        raster.y[[0, -1]],
        (np.nanmin(raster.values), np.nanmax(raster.values)),
    ]
    _write_rows(
        file, "\n".join(["DSAA", *(f"{a} {b}" for a, b in pairs)]), raster.values, _SURFER_BLANK
    )
