import gzip
import lzma

import numpy as np
import pandas as pd
import pytest

from jaxfield.io import read_table

CLEAN = "x,y,gravity\n1000.5,20,-3.25\n1100.5,30,4.5\n1200,40,0.125\n"
VALUES = [[1000.5, 20, -3.25], [1100.5, 30, 4.5], [1200, 40, 0.125]]
SAVED_AS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "aligned": CLEAN.replace(",", "    "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "title and blank rows": "Survey 12, by région\n\n".encode("cp1252")
    + CLEAN.replace("4.5\n", "4.5\n,,\n").encode(),
    "comments": "# made in 2020, by a, b\n" + CLEAN.replace("4.5\n", "4.5\n! checked\n"),
    "header in a comment": "# " + CLEAN.replace(",", " "),
    "geosoft": "/ x y gravity\nLine 10\n" + CLEAN.partition("\n")[2].replace(",", " "),
    "geosoft with tabs": CLEAN.replace("4.5\n", "4.5\nLine \t20\n").replace(",", "\t"),
    "fortran": CLEAN.replace("-3.25", "-0.325D+01"),
    "thousands": CLEAN.replace("1000.5", '"1,000.5"'),
    "totals": CLEAN + "Total,90,1.375\n",
    "footer": CLEAN + "End of data\n",
}


def save(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("name", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, name):
    expected = pd.DataFrame(VALUES, columns=["x", "y", "gravity"], dtype=float)
    pd.testing.assert_frame_equal(read_table(save(tmp_path, SAVED_AS[name])), expected)


def test_no_header_loses_no_row(tmp_path):
    table = read_table(save(tmp_path, CLEAN.partition("\n")[2]))
    assert list(table) == ["column1", "column2", "column3"]
    assert table.to_numpy().tolist() == VALUES


def test_text_stays_text_and_dummies_become_nan(tmp_path):
    content = 'пункт,id,g\nNA,007,*\n"a, b",010,-9999\n=1+1,011,1e30\nc,012,2\n'.encode("cp1251")
    table = read_table(save(tmp_path, content))
    assert table["пункт"].tolist() == ["NA", "a, b", "=1+1", "c"]
    assert table["id"].tolist() == ["007", "010", "011", "012"]
    np.testing.assert_array_equal(table["g"], [np.nan, np.nan, np.nan, 2])


def test_a_row_of_units_joins_the_names(tmp_path):
    table = read_table(save(tmp_path, CLEAN.replace("gravity\n", "gravity\nkm,km,mGal\n")))
    assert list(table) == ["x (km)", "y (km)", "gravity (mGal)"]


def test_an_ambiguous_comma_asks(tmp_path):
    path = save(tmp_path, 'x,y\n"1,234",5\n"2,500",6\n')
    with pytest.raises(ValueError, match="decimals or thousands"):
        read_table(path)
    assert read_table(path, decimal=".")["x"].tolist() == [1234, 2500]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        ("x,y\n", "no rows of numbers"),
        (CLEAN + "1,2,3,4\n", "Line 5 .* 4 values"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\1" + bytes(range(256)), "not a text file"),
    ],
)
def test_a_bad_file_is_named(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read_table(save(tmp_path, content))


@pytest.mark.parametrize("text", ["5.000 605.464\n110.000 604.471", "5 605.464\n110 604.471"])
def test_two_columns_are_not_one_number_with_its_thousands_grouped(text, tmp_path):
    (tmp_path / "a.txt").write_text(text)
    assert read_table(tmp_path / "a.txt").to_numpy().tolist() == [[5, 605.464], [110, 604.471]]


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("line,x,z,gravity\n,,ft,um/s^2", "7,1,2,3"),
        ("line;x;z;gravity\n-;n/a;[ft];[um/s^2]", "7;1;2;3"),
        ("line\tx\tz\tgravity\n\t\tft\tum/s^2", "7\t1\t2\t3"),
        ("# line x z gravity\n# - - ft um/s^2", "7 1 2 3"),
        ("line    x    z  gravity\n            ft   um/s^2\n----  ---  ---  -------", "7 1 2 3"),
    ],
)
def test_a_row_of_units_may_leave_columns_out(tmp_path, head, row):
    table = read_table(save(tmp_path, f"A survey\n{head}\n{row}\n{row}\n{row}\n"))
    assert list(table) == ["line", "x", "z (ft)", "gravity (um/s^2)"]


def test_units_that_fit_no_columns_are_not_dropped_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="'ft uGal' are not applied"):
        table = read_table(save(tmp_path, "station x z gravity\nft uGal\n7 1 2 3\n8 2 3 4\n"))
    assert list(table) == ["station", "x", "z", "gravity"]


@pytest.mark.parametrize(
    ("title", "blank"),
    [("/ NULL = -8888", -8888), ("# nodata: 99.99", 99.99), ("Dummy value is -1.0e7", -1e7)],
)
def test_a_title_may_declare_the_blank(tmp_path, title, blank):
    table = read_table(save(tmp_path, f"{title}\n# missing: 12\nx,y,g\n1,2,{blank}\n3,4,12\n"))
    np.testing.assert_array_equal(table["g"], [np.nan, 12])


@pytest.mark.filterwarnings("ignore:The units")
@pytest.mark.parametrize("text", ["x y z g\n# in m\n1 2 3 4\n", "x,y,z,g\n# mGal\n1,2,3,4\n"])
def test_a_remark_below_the_names_is_no_row_of_units(tmp_path, text):
    assert list(read_table(save(tmp_path, text))) == ["x", "y", "z", "g"]
