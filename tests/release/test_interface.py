"""No public name, parameter or flag of a release may go or move."""

import copy
import json
from pathlib import Path

import pytest
from release.interface import breaks, describe

from jaxfield import fields

RELEASES = sorted(Path(__file__).with_name("interfaces").glob("*.json"))


@pytest.fixture(scope="module")
def current():
    return describe()


def test_every_release_is_still_served(current):
    assert RELEASES
    for release in RELEASES:
        assert breaks(json.loads(release.read_text()), current) == [], release.stem


@pytest.mark.parametrize(
    ("stand_in", "found"),
    [
        (lambda grid, spacing, *, padding=1.0, new=None: 0, None),
        (lambda grid, spacing=None, new=0, padding=None: 0, None),
        (lambda grid, spacing: 0, "lost padding"),
        (lambda spacing, grid, *, padding=None: 0, "no longer starts with"),
        (lambda grid, *, spacing, padding=None: 0, "no longer starts with"),
        (lambda grid, spacing, /, *, padding=None: 0, "lost grid"),
        (lambda grid, spacing, *, padding: 0, "now needs padding"),
        (lambda grid, spacing, *, padding=None, new: 0, "now needs new"),
    ],
)
def test_the_guard_tells_additions_from_breaks(monkeypatch, stand_in, found):
    monkeypatch.setattr(fields, "tilt", lambda grid, spacing, *, padding=None: 0)
    before = describe()
    monkeypatch.setattr(fields, "tilt", stand_in)
    said = breaks(before, describe())
    assert said[0].startswith(f"jaxfield.fields.tilt {found}") if found else not said


@pytest.mark.parametrize(
    ("path", "key", "value", "found"),
    [
        ("jaxfield.io.read_grid", None, None, "is gone"),
        ("$ jaxfield grid --no-control", None, None, "is gone"),
        ("$ jaxfield invert", "required", ["argument 1", "--out", "--sigma"], "now needs --sigma"),
        ("$ jaxfield fit --loss", "members", ["l2", "l1"], "lost huber"),
        ("$ jaxfield grid --depth", "members", [], "lost (repeats)"),
        ("$ jaxfield migrate --dz", "takes", "int", "takes int, not float"),
        ("$ jaxfield refraction --layers", "max", 4, "takes a narrower range"),
        ("jaxfield.io.Checkpoint", "members", ["load", "save"], "lost path"),
        ("jaxfield.io.Picks", "unpacks", ["sources", "receivers", "times"], "unpacks"),
        ("jaxfield.inverse.choose_alpha", "named", ["alphas"], "lost alpha"),
        ("jaxfield.fields.MeshInversion.history -> 0", "members", [], "lost alpha"),
    ],
)
def test_the_guard_sees_flags_fields_and_forwarded_keywords(current, path, key, value, found):
    changed = copy.deepcopy(current)
    if key is None:
        del changed[path]
    else:
        changed[path][key] = value
    assert breaks(current, changed)[0].startswith(f"{path} {found}")
