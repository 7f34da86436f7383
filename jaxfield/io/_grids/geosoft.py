"""Geosoft's binary grids, plain or compressed."""

import struct
import zlib

import numpy as np

from jaxfield._memory import require_memory
from jaxfield.io._grids.raster import Raster, nodes, require_counts
from jaxfield.io._kinds import GEOSOFT_HEADER

_COMPRESSED = 1024  # added to the size of an element
_BLOCK_HEADER = 16


def _inflated(raw: bytes, expected: int) -> bytes:
    whole = bytearray()
    try:
        (blocks,) = struct.unpack_from("<i", raw, GEOSOFT_HEADER + 8)
        table = struct.unpack_from(f"<{blocks}q{blocks}i", raw, GEOSOFT_HEADER + 16)
        for offset, size in zip(table[:blocks], table[blocks:], strict=True):
            block = raw[offset + _BLOCK_HEADER : offset + size]
            whole += zlib.decompressobj().decompress(block, max(expected - len(whole), 1))
    except (struct.error, zlib.error):
        raise ValueError(
            "It is damaged, or compressed for speed. Export it uncompressed."
        ) from None
    return bytes(whole)


def read_geosoft(raw: bytes) -> Raster:
    size, kind, along, vectors, order = struct.unpack_from("<5i", raw)
    step_along, step_across, x, y, rotation, base, factor = struct.unpack_from("<7d", raw, 20)
    if kind == 3 or (kind == 2 and size % _COMPRESSED < 4) or not factor:
        raise ValueError("It holds colours, or its header is damaged. Export a grid of values.")
    require_counts(along, vectors)
    dtype = np.dtype(f"<{'uif'[kind]}{size % _COMPRESSED}")
    expected = along * vectors * dtype.itemsize
    require_memory(24 * along * vectors, "The grid", "Is its header damaged?")
    body = _inflated(raw, expected) if size > _COMPRESSED else raw[GEOSOFT_HEADER:]
    if len(body) < expected:
        raise ValueError(f"It holds {len(body):,} of {expected:,} bytes. Copy it again.")
    stored = np.frombuffer(body, dtype, along * vectors).reshape(vectors, along)
    if kind == 2:
        blank = ~(stored > -1e31)
    else:
        blank = stored == np.iinfo(dtype).max if kind == 0 else stored <= -np.iinfo(dtype).max
    values, steps = np.where(blank, np.nan, stored) / factor + base, (step_across, step_along)
    if order == -1:
        values, steps = values.T, steps[::-1]
    north, east = map(nodes, (y, x), steps, values.shape)
    return Raster(values, east, north, angle=rotation)
