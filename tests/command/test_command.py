import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from support import ball, headmorph

from headmorph.core import read_landmarks, read_mesh, write_mesh


def test_the_demo_says_that_it_simulates_and_writes_a_picture(folder, capsys):
    assert headmorph("demo") == 0
    said = capsys.readouterr().out
    assert "simulated" in said
    assert "error 0." in said
    assert len(read_mesh("headmorph-demo/head.obj").polygons)
    assert np.array(Image.open("headmorph-demo/before-after.png")).std() > 30


def test_head_writes_the_mean_or_a_repeatable_random_one(model, folder):
    for name, seed in (("mean", []), ("a", ["--seed", 4]), ("b", ["--seed", 4])):
        assert headmorph("head", *seed, "-o", f"{name}.obj", "--report", f"{name}.json") == 0
    assert np.allclose(read_mesh("mean.obj").vertices, model.mean, atol=1e-4)
    assert (folder / "a.obj").read_text("utf-8") == (folder / "b.obj").read_text("utf-8")
    assert (folder / "a.obj").read_text("utf-8") != (folder / "mean.obj").read_text("utf-8")
    assert {"landmarks", "seconds", "warnings"} <= set(
        json.loads((folder / "a.json").read_text("utf-8"))
    )


def test_fit_gives_the_cores_vertices_and_a_report(fit, folder):
    assert headmorph("fit", "scan.ply", "-o", "a.obj", "--report", "a.json") == 0
    report = json.loads((folder / "a.json").read_text("utf-8"))
    assert np.allclose(read_mesh("a.obj").vertices, fit.vertices, atol=1e-3)
    assert report["landmarks"]["prn"] == pytest.approx(fit.landmarks["prn"], abs=1e-3)
    assert (report["error_mm"], report["warnings"]) == (pytest.approx(fit.error, abs=1e-4), [])


def test_fit_takes_landmarks_a_unit_and_a_lock(fit, folder):
    rows = [f"{n},{','.join(map(str, fit.landmarks[n]))}" for n in ("prn", "ex_l", "ex_r", "gn")]
    (folder / "points.csv").write_text("\n".join(rows))
    options = ["--landmarks", "points.csv", "--unit", "mm", "--lock", "scale"]
    assert headmorph("fit", "scan.ply", *options, "-o", "a.ply") == 0
    assert np.median(np.abs(read_mesh("a.ply").vertices - fit.vertices)) < 0.5


def test_found_landmarks_are_saved_and_numbered_ones_are_given_names(fit, folder):
    names = ("prn", "ex_l", "ex_r", "gn")
    np.savetxt("points.txt", [fit.landmarks[name] for name in names])
    options = ["--landmarks", "points.txt", "--landmark-names", ",".join(names)]
    assert headmorph("fit", "scan.ply", *options, "--save-landmarks", "a.pp", "-o", "a.obj") == 0
    assert read_landmarks("a.pp")["ch_l"] == pytest.approx(fit.landmarks["ch_l"], abs=2)


def test_several_scans_carry_on_past_a_bad_one(folder, capsys):
    (folder / "bad.obj").write_text("nonsense")
    assert headmorph("fit", "bad.obj", "scan.ply", "-o", "heads", "--report", "all.json") == 1
    assert "1 of 2 scans failed" in capsys.readouterr().err
    assert {path.name for path in (folder / "heads").iterdir()} == {
        "scan.fit.obj",
        "scan.fit.json",
        "summary.csv",
    }
    assert (
        "no points"
        in json.loads((folder / "all.json").read_text("utf-8"))["scans"]["bad.obj"]["failure"]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit gone.ply -o a.obj", "Cannot read gone.ply"),
        ("fit few.obj -o a.obj --report a.json", "usable points"),
        ("fit scan.ply -o scan.ply", "also an input"),
        ("fit scan.ply -o a.fbx", "end the name with"),
        ("fit scan.ply few.obj -o a.obj", "need a folder"),
        ("head --set nose=3 -o a.obj", "no measurement 'nose'"),
        ("head --set al-al=30 al-al=31 -o a.obj", "both 30 and 31"),
        ("population female -o .", "new or empty folder"),
        ("population gone.csv -o heads", "Cannot read gone.csv"),
        ("compare female -o out", "two or more groups"),
        ("head --model scan.ply -o a.obj", "not a HeadMorph model"),
        ("head -o a.obj --report scan.ply/a.json", "Cannot write"),
    ],
)
def test_a_failure_is_one_line_and_changes_no_file(folder, capsys, arguments, message):
    write_mesh(ball(subdivisions=0), "few.obj")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert headmorph(*arguments.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_report_gives_each_warning_its_code(folder):
    options = ["--method", "icp", "--eyes", "shut", "--neutral", "--report", "a.json"]
    assert headmorph("fit", "scan.ply", *options, "-o", "a.obj") == 0
    report = json.loads((folder / "a.json").read_text("utf-8"))
    assert report["codes"] == ["option_ignored"] * len(report["warnings"]) == 2 * ["option_ignored"]


def test_a_heads_texture_does_not_replace_its_report(capsys):
    assert headmorph("head", "--texture", "-o", "head.obj", "--report", "head.mtl") == 1
    assert "head.mtl is also another output" in capsys.readouterr().err


def test_help_loads_no_numpy_and_a_fit_none_of_what_it_does_not_need():
    def loaded(*words):
        command = [sys.executable, "-X", "importtime", "-m", "headmorph.cli", *words]
        said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        return {line.rpartition("|")[2].strip() for line in said.splitlines()}

    assert "numpy" not in loaded("--help") | loaded("--version")
    of_a_fit = loaded("fit", "scan.ply", "-o", "head.obj")
    assert "scipy.spatial._kdtree" in of_a_fit
    assert not of_a_fit & {"scipy.optimize._minimize", "trimesh", "headmorph.core.learning.loop"}
