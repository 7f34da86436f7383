"""Files built byte by byte from the standards, with none of the package's code."""

import struct

import numpy as np
import pytest


def packed(size, fields, order):
    """`fields` are `{first byte, counted from 1: (struct's code, value)}`."""
    block = bytearray(size)
    for byte, (code, value) in fields.items():
        struct.pack_into(order + code, block, byte - 1, value)
    return bytes(block)


@pytest.fixture
def segy(tmp_path):
    """`header` and `further` give a trace's fields by its number. No `binary` makes SU."""

    def segy(rows, binary, header=lambda k: {}, *, order=">", kind="f4", further=(), **parts):
        raw = b""
        if binary is not None:
            usual = {3217: ("H", 2000), 3221: ("H", len(rows[0])), 3225: ("h", 5), 3501: ("B", 1)}
            raw = b"\x40" * 3200 + packed(3600, usual | binary, order)[3200:]
        raw += parts.get("texts", b"")
        for k, row in enumerate(rows):
            usual = {1: ("i", k + 1), 115: ("H", len(row)), 117: ("H", 2000)}
            blocks = [usual | header(k), *(fields(k) for fields in further)]
            raw += b"".join(packed(240, fields, order) for fields in blocks)
            raw += np.asarray(row, order + kind).tobytes()
        path = tmp_path / parts.get("name", "made.sgy")
        path.write_bytes(raw + parts.get("trailer", b""))
        return path

    return segy


@pytest.fixture
def seg2(tmp_path):
    """`strings` gives a trace's by its number."""

    def seg2(rows, notes, strings, *, end=b"\0", name="made.sg2"):
        def block(lines):
            texts = [line.encode() + end for line in lines]
            whole = b"".join(struct.pack("<H", len(text) + 2) + text for text in texts) + bytes(2)
            return whole + bytes(-len(whole) % 4)

        top, pointers, body = block(notes), b"", b""
        for k, row in enumerate(rows):
            own = block(["SAMPLE_INTERVAL 0.002", *strings(k)])
            pointers += struct.pack("<I", 32 + 4 * len(rows) + len(top) + len(body))
            body += struct.pack("<HHIIB19x", 0x4422, 32 + len(own), 4 * len(row), len(row), 4)
            body += own + np.asarray(row, "<f4").tobytes()
        head = struct.pack("<HHHHB2s21x", 0x3A55, 1, 4 * len(rows), len(rows), 1, end)
        (tmp_path / name).write_bytes(head + pointers + top + body)
        return tmp_path / name

    return seg2
