import csv
import json

import pytest
from camera_files import write_clip
from performing import BLINK, frames
from support import headmorph


@pytest.mark.usefixtures("detector")
def test_the_command_writes_a_row_for_each_frame(folder):
    write_clip(folder / "a.mp4", frames()[:12])
    assert headmorph("capture", "a.mp4", "-o", "take.csv", "--report", "r.json") == 0
    rows = list(csv.DictReader((folder / "take.csv").read_text().splitlines()))
    assert (len(rows), len(rows[0]), rows[0]["BlendshapeCount"]) == (12, 63, "61")
    assert rows[1]["Timecode"] == "00:00:00:02.400"
    assert float(rows[BLINK]["EyeBlinkLeft"]) > 0.9
    assert json.loads((folder / "r.json").read_text())["bridged"] == 0


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(("output", "reason"), [("a.txt", "with .csv"), ("a.csv", "no such file")])
def test_a_wrong_name_is_refused(capsys, output, reason):
    assert headmorph("capture", "none.mp4", "-o", output) == 1
    assert reason in capsys.readouterr().err
