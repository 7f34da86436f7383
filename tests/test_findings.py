import copy
import dataclasses
import pickle

import pytest

from jaxfield._checks import warn
from jaxfield.findings import Code, Finding, findings_in

FINDING = Finding(Code.OUTLIERS, "two readings stand out.", "Give `loss=huber`.", (3, 7), "g_zz")


def test_a_finding_is_the_line_that_notes_have_always_held():
    assert FINDING == "Warning: two readings stand out. Give `loss=huber`."
    assert findings_in(("A mesh was designed.", FINDING)) == (FINDING,)


@pytest.mark.parametrize(
    "copied", [copy.deepcopy, dataclasses.replace, lambda item: pickle.loads(pickle.dumps(item))]
)
def test_a_copy_keeps_its_text_and_its_fields(copied):
    assert (copied(FINDING), vars(copied(FINDING))) == (FINDING, vars(FINDING))


def test_a_python_warning_carries_its_finding():
    with pytest.warns(RuntimeWarning, match="^two readings") as caught:
        warn(FINDING, RuntimeWarning)
    assert caught[0].message.finding.code == "outliers"
