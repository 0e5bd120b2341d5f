import copy
import json
import pickle
import re

import pytest
from support import ROOT

from headmorph.core import Notice
from headmorph.core.runtime import Code, restored_notices, stored_form


def test_a_notice_is_its_sentence_to_a_script_that_knows_no_codes():
    notice = Notice("low_coverage", "The scan covers only 40% of the face.")
    assert {notice} == {"The scan covers only 40% of the face."}
    assert json.dumps([notice]) == '["The scan covers only 40% of the face."]'


@pytest.mark.parametrize("carry", [copy.deepcopy, lambda n: pickle.loads(pickle.dumps(n))])
def test_the_code_survives_a_trip_to_a_worker(carry):
    carried = carry(Notice(Code.DOUBTFUL_FIT, "Reworded."))
    assert (carried, carried.code) == ("Reworded.", "doubtful_fit")


def test_the_code_survives_a_report():
    stored = json.loads(json.dumps(stored_form([Notice(Code.NO_FACE, "The fit is doubtful")])))
    assert [n.code for n in restored_notices(stored["warnings"], stored["codes"])] == ["no_face"]


@pytest.mark.parametrize(
    ("sentence", "code"),
    [
        ("The fit is doubtful: its shape is far from any in the model.", "unusual_shape"),
        ("The fit is doubtful: it lies 2.0 mm from the scan.", "doubtful_fit"),
        ("The scan covers only 40% of the face.", "low_coverage"),
        ("Ignored 5 points that are not finite.", "non_finite_points"),
        ("Ignored landmarks that the model lacks: x.", "landmark_unknown"),
        ("Anything else.", "other"),
    ],
)
def test_sentences_stored_without_codes_gain_them(sentence, code):
    assert restored_notices([sentence], None)[0].code == code


def test_the_manual_lists_every_code():
    section = (ROOT / "docs/formats.md").read_text("utf-8").split("## Warning codes")[1]
    first_cells = re.findall(r"^\| (`.*?) \|", section.split("\n## ")[0], re.MULTILINE)
    assert set(re.findall(r"`(\w+)`", " ".join(first_cells))) == set(Code)
