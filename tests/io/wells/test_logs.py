import warnings

import numpy as np
import pytest
from helpers import ROOT

from jaxfield import io

LAS = """~Version
VERS. 2.0 : synthetic
WRAP. NO :
~Well
NULL. -999.25 :
WELL. Скважина 1 :
~Curve
DEPT.FT :
dt.US/F :
RHOB.G/C3 :
~A
300 100 2.5
200 -999.25 2.25
100 152.4 2.0
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_a_log_comes_in_si_and_rising(encoding, tmp_path):
    (tmp_path / "a.las").write_text(LAS, encoding, newline="\r\n")
    log = io.read_log(tmp_path / "a.las")
    assert log.name == "Скважина 1"
    np.testing.assert_allclose(log.depth, [30.48, 60.96, 91.44])
    np.testing.assert_allclose(log.velocity(), [2000, np.nan, 3048])
    np.testing.assert_allclose(log.density(), [2000, 2250, 2500])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("~A", "", "no ~A section"),
        ("DEPT.FT", "TIME.S", "must be a depth"),
        ("DEPT.FT", "TIME.MS", "must be a depth"),
        ("152.4 2.0", "152.4", "cut short"),
        ("US/F", "", "--sonic-unit"),
        ("dt.", "GR.", "one of GR, RHOB"),
    ],
)
def test_what_is_wrong_with_a_log_is_named(old, new, words, tmp_path):
    (tmp_path / "a.las").write_text(LAS.replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=words):
        io.read_log(tmp_path / "a.las").velocity()


@pytest.mark.parametrize(
    "text",
    [
        "30 0\n530 0.5",
        "TWT (ms);MD (m)\n500;530\n0;30",
        "depth,OWT,note\n30,0,a\n530,0.25,b",
        "t (us),z (km)\n0,0.03\n500000,0.53",
        f"Depth (ft below KB),Time (one-way ms)\n{30 / 0.3048},0\n{530 / 0.3048},250",
    ],
)
def test_checkshots(text, tmp_path):
    (tmp_path / "a.txt").write_text(text)
    np.testing.assert_allclose(io.read_checkshots(tmp_path / "a.txt"), [[30, 530], [0, 0.5]])


def test_the_size_of_checkshots_counts_only_without_a_unit(tmp_path):
    (tmp_path / "a.txt").write_text("depth,twt (ms)\n0,0\n9,12")
    assert io.read_checkshots(tmp_path / "a.txt")[1][1] == 0.012
    (tmp_path / "a.txt").write_text("depth,twt\n0,0\n90,120")
    with pytest.warns(UserWarning, match="taken as milliseconds"):
        assert io.read_checkshots(tmp_path / "a.txt")[1][1] == 0.12


@pytest.mark.parametrize(
    ("units", "row"),
    [
        (("M", "US/M", "K/M3"), (30.48, 500, 2500)),
        (("F", "USPF", "GM/CC"), (100, 152.4, 2.5)),
        (("ftUS", "FT/SEC", "kg/m3"), (30.48 * 3937 / 1200, 2000 / 0.3048, 2500)),
        (("0.1IN", "KM/S", "G/C3"), (12000, 2, 2.5)),
    ],
)
def test_one_log_in_every_unit(units, row, tmp_path):
    curves = "DEPT.{} :\nDT.{} :\nRHOB.{} :\n~A\n0 1 1\n".format(*units)
    text = LAS[: LAS.index("DEPT")] + curves + 2 * "{} {} {}\n".format(*row)
    (tmp_path / "a.las").write_text(text.replace("0 1 1", "0 -999.25 -999.25"), "utf-8")
    log = io.read_log(tmp_path / "a.las")
    found = log.depth[1], log.velocity()[1], log.density()[1]
    np.testing.assert_allclose(found, [30.48, 2000, 2500])
    assert f"{units[1]} for DT" in str(io.meaning_of(log))


def test_a_density_in_doubt_is_not_replaced_in_silence(tmp_path):
    def read(unit):
        (tmp_path / "a.las").write_text(LAS.replace("G/C3", unit), "utf-8")
        return io.read_log(tmp_path / "a.las")

    for unit in ("LB/GAL", "K/M3"):
        with pytest.raises(ValueError, match="--density-unit"):
            read(unit).velocity_and_density()
        assert read(unit).velocity_and_density(density_unit="g/cm3")[1][0] == 2000
    with pytest.warns(UserWarning, match="taken as g/cm3"):
        assert read("").density()[0] == 2000


def test_layers(tmp_path):
    source = ROOT / "models/layered/marine.toml"
    model = io.read_layers(source)
    assert (len(model.thickness), model.velocity[-1], model.quality[1]) == (5, 4500, 60)
    for old, new, words in [
        ("thickness = 45", "", "Layer 4 needs a thickness"),
        ("quality", "Q", "'Q'"),
    ]:
        (tmp_path / "a.toml").write_text(source.read_text().replace(old, new))
        with pytest.raises(ValueError, match=words):
            io.read_layers(tmp_path / "a.toml")


def test_a_table_of_wells_without_any_depth_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("easting,northing,depth\n100,200,\n300,450,\n")
    with (
        pytest.warns(UserWarning, match="Left out 2"),
        pytest.raises(ValueError, match="Every row"),
    ):
        io.read_wells(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Depth,1WT\n0,0\n304.8,0.1", None),
        ("DEPTH,TIME_OW\n0,0\n304.8,0.1", None),
        ("Depth ftKB,TWT\n0,0\n1000,0.2", None),
        ("TVDSS,MD,TWT\n-30,0,0\n270,304.8,0.2", None),
        ("depth,owt,twt\n0,0,0\n304.8,0.1,0.2", None),
        ("TVD (ftSS),OWT (msec)\n0,0\n1000,100", "sea level"),
        ("Z,TWT\n0,0\n-304.8,-200", "sign is turned"),
    ],
)
def test_checkshots_as_they_are_exported(text, words, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with warnings.catch_warnings(record=True, action="always") as said:
        found = io.read_checkshots(tmp_path / "a.csv")
    np.testing.assert_allclose(found, [[0, 304.8], [0, 0.2]])
    assert any(words in str(w.message) for w in said) if words else not said
