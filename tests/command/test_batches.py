import csv
import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import ball, headmorph, scanned

from headmorph.core import (
    FitOptions,
    HeadMorphError,
    Mesh,
    fit_batch,
    measure,
    read_mesh,
    write_mesh,
)


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@pytest.fixture
def scans(folder, model):
    (folder / "scans/more").mkdir(parents=True)
    shutil.copy("scan.ply", "scans/a.ply")
    points = scanned(model, model.mean).vertices
    write_mesh(
        Mesh(points[(points[:, 1] < -45) & (points[:, 0] < 25) & (points[:, 2] > -48)]),
        "scans/a.obj",
    )
    (folder / "scans/=bad.ply").write_text("nonsense")
    return folder / "scans"


def test_a_folder_is_fitted_on_all_cores_with_the_doubtful_first(scans, folder, fit):
    assert headmorph("fit", "scans", "-o", "heads", "--jobs", 2) == 1
    rows = rows_of(folder / "heads/summary.csv")
    assert [(row["state"], row["head"]) for row in rows] == [
        ("failed", ""),
        ("check", "a.obj.fit.obj"),
        ("ok", "a.ply.fit.obj"),
    ]
    assert np.allclose(read_mesh("heads/a.ply.fit.obj").vertices, fit.vertices, atol=1e-2)


def test_an_interrupted_batch_does_only_what_is_missing_or_changed(scans, folder, model):
    def stamps():
        return {path.name: path.stat().st_mtime_ns for path in folder.glob("heads/*.obj")}

    paths, options = [scans / "a.ply", scans / "a.obj"], FitOptions(method="icp")
    next(fit_batch(model, paths, "heads", options))
    first = stamps()
    with ThreadPoolExecutor(1) as threads:
        assert len(list(fit_batch(model, paths, "heads", options, executor=threads))) == 2
    assert len(first) == 1
    assert first.items() < stamps().items()
    list(fit_batch(model, paths, "heads", FitOptions(method="icp", mm_per_unit=1.0)))
    assert not first.items() & stamps().items()


def test_a_head_or_a_report_that_was_cut_short_is_made_again(folder, model):
    def run():
        list(fit_batch(model, ["scan.ply"], "heads", FitOptions(method="icp")))
        return head.read_bytes()

    head, report = folder / "heads/scan.fit.obj", folder / "heads/scan.fit.json"
    whole = run()
    for path in (head, report):
        path.write_bytes(path.read_bytes()[:-20])
        assert run() == whole
        assert "landmarks" in json.loads(report.read_bytes())


def test_it_runs_on_a_local_dask_cluster(scans, folder):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **settings) as cluster:
        where = ["--scheduler", cluster.scheduler_address]
        assert headmorph("fit", "scans", "--method", "icp", "-o", "heads", *where) == 1
    assert [row["state"] for row in rows_of(folder / "heads/summary.csv")] == [
        "failed",
        "check",
        "ok",
    ]


def test_raw_scans_are_measured_and_what_they_lack_is_marked(scans, folder, model, scan):
    assert headmorph("measure", "scans", "--uncertainty", "-o", "table.csv") == 1
    part, whole, bad = rows_of(folder / "table.csv")
    assert float(whole["al-al"]) == pytest.approx(measure(model, scan.true_shape)["al-al"], abs=1)
    assert {"ex-ex", "g-op", "sa-sba"} <= set(part["estimated"].split())
    assert not {"al-al", "n-sn", "en-en"} & set(part["estimated"].split())
    assert float(part["g-op sd"]) > 2 * float(whole["g-op sd"]) > 0
    assert (bad["al-al"], "Cannot read" in bad["notes"]) == ("", True)


def test_detail_and_a_template_from_the_command_line(folder, model):
    assert headmorph("fit", "scan.ply", "--detail", 1, "--neutral", "-o", "a.obj") == 0
    assert len(read_mesh("a.obj").polygons) == 4 * len(model.polygons)
    write_mesh(ball(1.0, 3), "ball.obj")
    write_mesh(Mesh(ball(1.0, 4).vertices * [50, 45, 55] + 200, ball().polygons), "egg.ply")
    (folder / "ours.csv").write_text("a,1,0,0\nb,0,1,0\nc,0,0,1\n")
    (folder / "theirs.csv").write_text("a,250,200,200\nb,200,245,200\nc,200,200,255\n")
    pairs = ["--template-landmarks", "ours.csv", "--landmarks", "theirs.csv"]
    assert headmorph("fit", "egg.ply", "--template", "ball.obj", *pairs, "-o", "b.obj") == 0
    radii = np.linalg.norm((read_mesh("b.obj").vertices - 200) / [50, 45, 55], axis=1)
    assert radii == pytest.approx(1, abs=0.01)


def test_a_batch_resumes_from_reports_with_no_codes_and_lists_the_doubtful_first(folder, model):
    paths, options = ["scan.ply", shutil.copy("scan.ply", "twin.ply")], FitOptions(method="icp")
    list(fit_batch(model, paths, "heads", options))
    for name, error, sentence in (
        ("scan", 0.9, "The scan covers only 60% of the face. The model made up the rest."),
        ("twin", 0.1, "The fit is doubtful: 40% of the face follows the scan."),
    ):
        path = folder / f"heads/{name}.fit.json"
        report = json.loads(path.read_bytes()) | {"warnings": [sentence], "error_mm": error}
        del report["codes"]
        path.write_text(json.dumps(report))
    codes = [report["codes"] for _, report in fit_batch(model, paths, "heads", options)]
    assert codes == [["low_coverage"], ["doubtful_fit"]]
    assert rows_of(folder / "heads/summary.csv")[0]["scan"] == "twin.ply"


@pytest.mark.parametrize(("kind", "unit"), [("ply", 1.0), ("glb", 0.001)])
def test_a_batch_writes_other_formats_beside_its_scans_and_resumes(folder, scan, kind, unit):
    def run():
        assert not headmorph("fit", ".", "-o", ".", "--format", kind, "--method", "icp")
        return head.stat().st_mtime_ns

    head = folder / f"scan.fit.{kind}"
    assert run() == run()
    assert [row["head"] for row in rows_of(folder / "summary.csv")] == [head.name]
    size = np.linalg.norm(np.ptp(read_mesh(head).vertices, axis=0))
    assert size == pytest.approx(390 * unit, rel=0.25)
    whole = head.read_bytes()
    head.write_bytes(whole[:-9])
    run()
    assert head.read_bytes() == whole


def test_the_command_finishes_a_folder(folder):
    assert not headmorph("fit", ".", "-o", "heads", "--finish", "--texture", 32, "--method", "icp")
    assert b'"Lashes"' in (folder / "heads/scan.fit.glb").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"format": "stl"}, "no format 'stl'"),
        ({"format": "obj", "finish": True}, "Only a .glb"),
        ({"format": "ply", "texture": 64}, "holds no texture"),
        ({"keep_light": True}, "needs `finish`"),
        ({"finish": True, "options": FitOptions(detail=1)}, "Leave out `detail`"),
    ],
)
def test_a_batch_refuses_what_it_cannot_write_before_any_work(folder, model, arguments, said):
    with pytest.raises(HeadMorphError, match=said):
        next(fit_batch(model, "scan.ply", "heads", **arguments))
    assert not (folder / "heads").exists()
