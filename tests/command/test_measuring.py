import csv
import json

import pytest
from scipy.spatial.transform import Rotation
from support import headmorph

from headmorph.core import measure, read_mesh, write_mesh


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def test_a_head_made_to_measure_measures_so_in_any_pose_and_unit(model, folder):
    settings = ["--set", "al-al=38", "nasolabial-angle=110,5", "--seed", 2]
    assert headmorph("head", *settings, "-o", "a.obj", "--report", "a.json") == 0
    assert json.loads((folder / "a.json").read_text("utf-8"))["measurements"][
        "al-al"
    ] == pytest.approx(38)
    posed = Rotation.random(random_state=0).apply(read_mesh("a.obj").vertices / 1000)
    write_mesh(model.mesh(posed), "=b.obj")
    assert headmorph("measure", "a.obj", "=b.obj", "-o", "table.csv") == 0
    rows = rows_of(folder / "table.csv")
    assert [row["name"] for row in rows] == ["a.obj", "'=b.obj"]
    assert [float(row["al-al"]) for row in rows] == pytest.approx([38, 38], abs=0.01)
    assert float(rows[1]["nasolabial-angle"]) == pytest.approx(110.5, abs=0.01)


def test_what_is_not_met_is_said(capsys):
    assert headmorph("head", "--set", "al-al=80", "-o", "a.obj") == 0
    assert "not 80.00" in capsys.readouterr().err


def test_the_list_has_every_key(model, capsys):
    assert headmorph("measure", "--list") == 0
    keys = [line.split()[0] for line in capsys.readouterr().out.splitlines()[1:]]
    assert keys == list(measure(model, model.mean))


def test_a_population_can_be_compared_as_a_folder_or_as_its_table(folder):
    assert headmorph("population", "male", "-n", 3, "-o", "men") == 0
    assert headmorph("compare", "Folder=men", "men/measurements.csv", "female", "-o", "out") == 0
    rows = [r for r in rows_of(folder / "out/comparison.csv") if r["measurement"] == "al-al"]
    assert [(r["group"], r["count"]) for r in rows] == [
        ("Folder", "3"),
        ("male", "3"),
        ("female", ""),
    ]
    assert float(rows[1]["difference"]) == pytest.approx(0, abs=0.002)
