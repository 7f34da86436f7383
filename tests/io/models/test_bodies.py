import numpy as np
import pytest
from helpers import ROOT, assert_close

from jaxfield.forward import Body, model_gravity
from jaxfield.io import read_bodies, write_bodies

MODELS = ROOT / "models"
TEXT = """# Mine
[bodies."тело 1"]
shape = "polygon"
vertices = { value = [[0, -10], [9, -10], [0, -30]], free = [false, true], max = [99, 0] }  # kept
density = 300
"""


def test_every_reference_model_reads_and_names_its_source():
    files = [read_bodies(path) for path in MODELS.glob("*.toml")]
    assert len(files) == 7
    assert all(file.title and "\nsource = " in file.text for file in files)


def test_the_conchoid_and_its_line_mass_have_one_field():
    stations = (np.linspace(-3000, 3000, 13), 900)
    fields = (
        model_gravity(stations, read_bodies(MODELS / f"{name}.toml").bodies)
        for name in ("conchoid", "conchoid-line")
    )
    assert_close(*fields, 2e-3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
def test_a_fit_is_written_into_the_users_own_text(tmp_path, encoding):
    (tmp_path / "in.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    file = read_bodies(tmp_path / "in.toml")
    assert file.free["тело 1"]["vertices"].tolist() == [[False, True]] * 3
    moved = {"тело 1": Body("polygon", vertices=[[0, -11.5], [9, -10], [0, -30]], density=300)}
    errors = {"тело 1": {"vertices": np.array([[0, 0.25], [0, np.inf], [0, 1]])}}
    write_bodies(tmp_path / "out.toml", file, moved, errors)
    back = read_bodies(tmp_path / "out.toml")
    assert back.bodies["тело 1"]["vertices"][0, 1] == -11.5
    assert back.bounds[1]["тело 1"]["vertices"][0].tolist() == [99, 0]
    for kept in ("format_version = 1", "# Mine", "# kept", "[0.0, 0.25], [0.0, inf]"):
        assert kept in back.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("density = 300", "density = ", "not valid TOML.*line 5"),
        ("density", "densty", "In body 'тело 1'.*'densty'"),
        ("free =", "fre =", "'fre'. Choose one of"),
        ("[false, true]", '"yes"', "vertices.free must be true or false"),
        ("max = [99, 0]", "max = -20", "min <= value <= max"),
        ("# Mine", "format_version = 2", "newer jaxfield"),
        ("# Mine", 'format_version = "1"', "without quotes"),
        ("# Mine", "[field]\ninclination = 60", "lacks intensity, declination"),
        ("[bodies.", "[body.", "'body'. Choose one of"),
    ],
)
def test_a_bad_model_is_named(tmp_path, old, new, message):
    (tmp_path / "in.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        read_bodies(tmp_path / "in.toml")
