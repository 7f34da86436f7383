"""Every reader of text, against every way of saving; and against damage."""

import dataclasses
import gzip
import io as bytes_io
import lzma
import re
import struct
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxfield import forward, io, plot
from jaxfield.io._tables.csv import write_csv
from jaxfield.io._text import lines as _text

MESH = forward.Mesh([0, 10, 20], [0, 10], [-20, -10, 0])
ROWS = "1000.5 2000 30 1.25\n1100.5 2010 31 -2.5\n1200 2030 33 0.75\n"
NODES = "1.25 2 3\n4 -5.5 6\n"


def grid(path):
    found = io.read_grid(path, crs="local")
    return found.values, *(found[name].values for name in found.dims)


def survey(path):
    found = io.read_survey(path, kind="gravity")
    return *found.coordinates, found.data


# In each, 1.25 is a value that may be blank.
FILES = {
    "table": ("x y z gravity\n" + ROWS, lambda path: [io.read_table(path).to_numpy()]),
    "survey": ("x y z gravity\n" + ROWS, survey),
    "observations": ("3\n" + ROWS, survey),
    "points": ("x y z\n1000.5 2000 1.25\n1100.5 2010 31\n1200 2030 33\n", io.read_points),
    "checkshots": ("depth twt\n100.5 0.1\n900 0.9\n1400 1.25\n", io.read_checkshots),
    "velocity": (
        "depth velocity\n0 1.25\n100.5 1.5\n900 2.5\n",
        lambda path: io.read_velocity(path, kind="depth").functions[0],
    ),
    "picks": (
        "3\n#x y\n0 0.5\n10.5 0\n20 0\n2\n#s g t\n1 2 0.015\n1 3 1.25\n",
        lambda path: io.read_picks(path)[:3],
    ),
    "mesh": (
        "2 1 2\n0.5 0 0\n10.5 10\n10\n2*10\n",
        lambda path: dataclasses.astuple(io.read_mesh(path)),
    ),
    "model": (
        "1.25\n0.5\n-0.25\n2\n",
        lambda path: [(m := io.read_model(path, MESH)).values, m.mesh.active],
    ),
    "esri": ("ncols 3\nnrows 2\nxllcenter 500.5\nyllcenter 700\ncellsize 10\n" + NODES, grid),
    "surfer": ("DSAA\n3 2\n500.5 520.5\n700 710\n-5.5 6\n" + NODES, grid),
    "gxf": ("#POINTS\n3\n#ROWS\n2\n#PTSEPARATION\n10.5\n#RWSEPARATION\n10\n#GRID\n" + NODES, grid),
    "nodes": ("x y value\n500 700 1.25\n510 700 2\n500 710 3.5\n510 710 4\n", grid),
}


def workbook(text):
    book, file = openpyxl.Workbook(), bytes_io.BytesIO()
    book.active.append(["Notes, without a table"])
    sheet = book.create_sheet("Data")
    for line in text.splitlines():
        numbers = [re.fullmatch(r"-?\d+(\.\d+)?", word) for word in line.split()]
        sheet.append([float(w) if n else w for w, n in zip(line.split(), numbers, strict=True)])
    book.save(file)
    return file.getvalue()


WAYS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows-1251": lambda text: f"Съёмка участка\n{text}".encode("cp1251"),
    "windows-1252": lambda text: f"Levé de la région\n{text}".encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "semicolons and decimal commas": lambda text: text.replace(" ", ";").replace(".", ","),
    "tabs": lambda text: text.replace(" ", "\t"),
    "aligned": lambda text: "  " + text.replace(" ", "     ").replace("\n", " \n  "),
    "capitals": str.upper,
    "small letters": str.lower,
    "units": lambda text: re.sub(r"\b(x|y|z|depth)\b", r"\1 (m)", text),
    "comments": lambda text: f"/ made in 2020\n{text}! the end\n",
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "fortran": lambda text: text.replace("1.25", "0.125D+01").replace(" 0.5\n", " 5.0d-1\n"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "xlsx": workbook,
}


def read(folder, name, content):
    path = folder / "file.sus"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return FILES[name][1](path)


@pytest.mark.parametrize("name", FILES)
def test_every_way_of_saving_gives_the_clean_result(tmp_path, name):
    text = FILES[name][0]
    clean = read(tmp_path, name, text)
    for way, save in WAYS.items():
        np.testing.assert_equal(read(tmp_path, name, save(text)), clean, way)
    if text.startswith(("x y", "depth")):
        np.testing.assert_equal(read(tmp_path, name, text.partition("\n")[2]), clean, "no header")


@pytest.mark.parametrize("name", sorted(set(FILES) - {"mesh"}))
def test_all_dummies_are_blanks_and_rows_left_out_are_counted(tmp_path, name):
    text = FILES[name][0]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        blank, *dummies = (
            read(tmp_path, name, text.replace("1.25", word))
            for word in ("NaN", "*", "-9999", "1e30")
        )
    for found in dummies:
        np.testing.assert_equal(found, blank)
    assert repr(blank) != repr(read(tmp_path, name, text))
    if name in ("points", "checkshots", "velocity", "picks"):
        assert sum("Left out 1" in str(warning.message) for warning in said) == 4


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=40)
@given(data=st.data())
def test_a_damaged_file_reads_or_is_refused_in_words(tmp_path_factory, name, data):
    text = FILES[name][0]
    junk = st.sampled_from(
        ["", "\n", " ", "-", "0", "9e99", "nan", "x", ",", '"', "#", "*", "99999999"]
    )
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        text = (
            text[:start]
            + data.draw(junk)
            + text[start + data.draw(st.sampled_from([0, 1, 3, 999])) :]
        )
    with warnings.catch_warnings(action="ignore"):
        try:
            found = read(tmp_path_factory.getbasetemp(), name, text)
        except (ValueError, MemoryError) as error:
            assert re.search(r"\.( |$)|\?", str(error)), "not a message of ours"
        else:
            assert all(np.size(part) for part in found)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("esri", FILES["esri"][0].replace("ncols 3", "ncols 2000000000"), "promises 4,000,000,000"),
        ("surfer", FILES["surfer"][0].replace("3 2\n", "3 1e12\n"), "2³¹"),
        ("gxf", FILES["gxf"][0].replace("\n2\n", "\n900000000\n"), "promises"),
        ("mesh", "99999 99999 99999\n0 0 0\n99999*1 99999*1 99999*1", "GB is free"),
        ("mesh", "1e9 1 1\n0 0 0\n1000000000*1 1 1", "up to 100,000"),
        ("observations", "1e12\n" + ROWS, "promises"),
        ("picks", "1e12\n0 0\n", "cut short"),
        (
            "nodes",
            struct.pack("<5i7d", 4, 2, 10**6, 10**6, 1, *[1.0] * 7).ljust(600, b"\0"),
            "GB is free",
        ),
        ("table", workbook("x y\n1 2")[:-40], "no whole workbook"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_absurd_sizes_and_cut_files_are_refused(tmp_path, name, content, words):
    with pytest.raises((ValueError, MemoryError), match=words):
        read(tmp_path, name, content)


def test_an_archive_that_would_fill_the_memory_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "available_bytes", lambda: 4e7)
    with pytest.raises(MemoryError, match=r"unpacks to over 0\.01 GB"):
        read(tmp_path, "table", gzip.compress(b"1 2\n" * 10**7, 1))


def test_geosofts_line_and_tie_rows_label_the_readings(tmp_path):
    first, second, third = ROWS.splitlines()
    (tmp_path / "a.xyz").write_text(
        f"/ Survey\n/ X Y Z MAG\n/=== ===\nLine 10\n{first}\n{second}\nTie 20\n{third}\n"
    )
    assert io.read_readings(tmp_path / "a.xyz", line="line").flight_lines.tolist() == [0, 0, 1]


def test_a_users_text_stays_text(tmp_path):
    io.write_table(
        tmp_path / "a.csv", {"=name": ["@SUM(A1)", "-2+3", "plain"], "value": [-1.0, 2, 3]}
    )
    assert (tmp_path / "a.csv").read_text().split() == [
        "'=name,value",
        "'@SUM(A1),-1.0",
        "'-2+3,2.0",
        "plain,3.0",
    ]
    text, ones, times = r"$\oops{$", np.ones((4, 4)), np.arange(4.0)
    labelled = xr.DataArray(
        ones, {"northing": 9 * times, "easting": 9 * times}, attrs={"units": text}
    )
    body = {text: forward.Body("cylinder", centre=(0, -9), radius=1, density=1)}
    for figure in (
        plot.grids({text: labelled}, title=text),
        plot.impedance(ones, ones, times, {text: times, "log": times}, title=text),
        plot.sections(1, in_time={text: ones}, title=text),
        plot.bodies((times, 0 * times), body, {"gravity": times}, title=text),
    ):
        figure.draw_without_rendering()  # as mathematics, the text would raise


NUMBERS = st.floats(-90, 1e6).filter(lambda value: value != -1)


@given(st.lists(NUMBERS, min_size=4, max_size=4), st.sampled_from([".nc", ".sus"]))
def test_models_come_back(tmp_path_factory, values, suffix):
    path = tmp_path_factory.getbasetemp() / f"model{suffix}"
    io.write_model(
        path, io.MeshModel(MESH, np.reshape(values, MESH.shape), "susceptibility"), overwrite=True
    )
    found = io.read_model(path)
    np.testing.assert_allclose(found.values.ravel(), values, rtol=1e-8, atol=1e-300)
    np.testing.assert_equal(dataclasses.astuple(found.mesh), dataclasses.astuple(MESH))


@pytest.mark.filterwarnings("ignore:.*lie before the shot")
@given(st.lists(st.tuples(*[NUMBERS] * 5), min_size=2, max_size=5))
def test_picks_tables_and_checkpoints_come_back(tmp_path_factory, rows):
    folder, columns = tmp_path_factory.getbasetemp(), np.transpose(rows)
    io.write_picks(
        folder / "a.sgt", io.Picks(columns[:2], columns[2:4], columns[4]), overwrite=True
    )
    np.testing.assert_allclose(
        np.vstack(io.read_picks(folder / "a.sgt")[:3]), columns, rtol=1e-8, atol=1e-300
    )
    write_csv(folder / "a.csv", table := pd.DataFrame(rows, columns=list("abcde")))
    pd.testing.assert_frame_equal(io.read_table(folder / "a.csv"), table, check_exact=True)
    io.Checkpoint(folder / "a.npz", 0).save("task", {"rows": rows, "columns": columns})
    np.testing.assert_equal(
        io.Checkpoint(folder / "a.npz").load("task"), {"rows": rows, "columns": columns}
    )
