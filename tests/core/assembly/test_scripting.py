import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from headmorph.core import (
    Character,
    Colouring,
    Head,
    HeadMorphError,
    Report,
    fit_scan,
    measure,
    read_mesh,
    write_mesh,
)
from headmorph.core.geometry import subdivisions


def test_a_scans_path_leads_to_a_finished_glb(model, scan, tmp_path):
    write_mesh(scan.mesh, tmp_path / "scan.ply")
    shares = []
    head = fit_scan(model, tmp_path / "scan.ply").head
    head = head.finished(size=32, progress=lambda share, stage: shares.append(share))
    head.save(tmp_path / "head.glb")
    assert b'"Brows"' in (tmp_path / "head.glb").read_bytes()
    height = np.ptp(read_mesh(tmp_path / "head.glb").vertices[:, 1])
    assert height == pytest.approx(np.ptp(scan.true_shape[:, 2]) / 1000, rel=0.1)
    assert 0.0 <= min(shares) < 0.5 < max(shares) <= 1.0
    with pytest.raises(HeadMorphError, match="Reshape it, then finish it"):
        head.with_measurements({"al-al": 38.0})


def test_a_head_is_made_to_measure_and_the_first_is_unchanged(model):
    first = Head(model)
    head = first.with_measurements({"al-al": 38.0}, locked=["n-sn"])
    assert head.measurements["al-al"] == pytest.approx(38.0, abs=0.1)
    assert head.measurements["n-sn"] == pytest.approx(first.measurements["n-sn"], abs=0.1)
    assert np.array_equal(first.vertices, model.mean)
    assert first.with_measurements({"al-al": 90.0}).warnings
    child = head.with_character(Character(age=6))
    assert (child.character.age, head.character.age) == (6, 35)
    assert child.measurements["zy-zy"] < head.measurements["zy-zy"] - 5
    assert child.with_character(Character()).vertices == pytest.approx(head.vertices, abs=0.01)


def test_a_fitted_head_is_saved_as_it_was_reshaped_without_its_expression(model, fit, tmp_path):
    shape = fit.neutral + 0.5 * model.expressions["jawOpen"]
    head = replace(fit, shape=shape, expression={"jawOpen": 0.5}).head
    head = head.with_measurements({"al-al": 39.0})
    head.save(tmp_path / "a.ply")
    saved = measure(model, read_mesh(tmp_path / "a.ply").vertices)
    assert saved["al-al"] == pytest.approx(39.0, abs=0.1)
    assert saved == pytest.approx(head.report().measurements, abs=0.01)
    assert head.report().error_mm is None


def test_detail_follows_a_reshaping(model, fit, tmp_path):
    (step,) = subdivisions(model.polygons, len(model.mean), 1)
    detailed = replace(fit, detailed=step.of(model.mesh(fit.shape)))
    detailed.head.with_vertices(fit.shape + [0, 0, 5]).save(tmp_path / "a.ply", posed=True)
    moves = read_mesh(tmp_path / "a.ply").vertices - detailed.detailed.vertices
    assert np.allclose(moves, [0, 0, 5], atol=1e-3)


def test_a_report_is_a_dict_with_typed_attributes(fit, tmp_path):
    report = fit.head.report(seconds=2.0)
    assert (report.error_mm, report["error_mm"], report.seconds) == (fit.error, fit.error, 2.0)
    assert report.landmarks["prn"] == pytest.approx(fit.landmarks["prn"])
    assert (report.failure, report.pictures) == (None, [])
    assert all(hasattr(Report, key) for key in report)
    report.save(tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_bytes()) == report
    assert pickle.loads(pickle.dumps(report)).coverage == fit.coverage


def test_maps_are_baked_from_the_scan_in_mm(model, scan, fit, tmp_path):
    in_cm = replace(scan.mesh, vertices=scan.mesh.vertices / 10)
    pose = replace(fit.pose, scale=fit.pose.scale / 10, translation=fit.pose.translation / 10)
    maps = replace(fit, pose=pose, _scan=in_cm).head.bake_maps(32)
    assert maps.displacement_range == pytest.approx(10.0, rel=0.15)
    normal, displacement = map(Image.open, maps.save(tmp_path))
    assert np.median(normal, axis=(0, 1)) == pytest.approx([128, 128, 255], abs=6)
    assert 0 < np.std(displacement) < 20000
    with pytest.raises(HeadMorphError, match="Fit it first"):
        Head(model).bake_maps(32)
    with pytest.raises(HeadMorphError, match="no controls"):
        fit.head.textured(32, tone=0.5)


def test_a_head_takes_its_models_colours(model, fit, rng):
    colouring = Colouring(0.0 * model.mean + 0.5, rng.normal(0, 0.02, (*model.mean.shape, 2)))
    head = Head(replace(model, colouring=colouring))
    plys = [head.coloured(seed=seed).files("a.ply")[Path("a.ply")] for seed in (None, 1, 1, 2)]
    assert plys[0] == head.files("a.ply")[Path("a.ply")] != plys[1] == plys[2] != plys[3]
    suffixes = {path.suffix for path in head.coloured(texture=True).files("a.obj")}
    assert suffixes == {".obj", ".mtl", ".png"}
    for refused, seed, reason in (
        (Head(model), None, "no colours"),
        (head, -1, "whole number"),
        (fit.head, None, "skin of its own"),
    ):
        with pytest.raises(HeadMorphError, match=reason):
            refused.coloured(seed=seed)


def test_a_fits_picture_shows_the_head_where_the_scan_is(model, fit):
    scan, head, error = np.hsplit(fit.head.fit_picture(32), 3)
    assert np.abs(scan - head)[..., 3].mean() < 0.1 < head[..., 3].mean()
    assert error[16, 16, 2] > error[16, 16, 0]  # blue
    with pytest.raises(HeadMorphError, match="Fit it first"):
        Head(model).fit_picture()


def test_a_notebook_gets_a_picture(model):
    assert Head(model)._repr_png_().startswith(b"\x89PNG")
