"""A path stands for a mesh, a picture or a clip, and anything else is refused."""

import numpy as np
import pytest
from PIL import Image
from shoots import as_image, shot, stranger
from support import ball

from headmorph import core

CAMERA = core.Camera(np.eye(3, 4))
TAKERS = {
    "fit_scan": lambda model, source: core.fit_scan(model, source),
    "refit": lambda model, source: core.refit(model, source, None, core.FitOptions()),
    "template": lambda model, source: core.fit_template(source, model.mesh()),
    "template's scan": lambda model, source: core.fit_template(model.mesh(), source),
    "control_mesh": lambda model, source: core.control_mesh(source),
    "transfer_texture": lambda model, source: core.transfer_texture(model.mesh(), source),
    "textured mesh": lambda model, source: core.transfer_texture(source, model.mesh()),
    "adopt": lambda model, source: core.adopt(source),
    "build": lambda model, source: core.build_from_meshes({"a": source, "b": source}),
    "reference": lambda model, source: core.learn_from_scans(
        ["a.ply", "b.ply"], "out", core.LearnOptions(reference=source)
    ),
    "write_mesh": lambda model, source: core.write_mesh(source, "a.obj"),
    "read_mesh": lambda model, source: core.read_mesh(source),
    "read_picture": lambda model, source: core.read_picture(source),
    "fit_pictures": lambda model, source: core.fit_pictures(model, [source]),
    "Projector": lambda model, source: core.Projector(CAMERA, source),
    "choose_frames": lambda model, source: core.choose_frames(model, source),
    "capture": lambda model, source: core.capture(source),
    "with_scan_key": lambda model, source: core.Head(model).with_scan_key("smile", source),
    "with_take": lambda model, source: core.Head(model).with_take(source),
}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", TAKERS)
def test_a_path_is_read_and_a_number_is_refused(name, model):
    with pytest.raises(core.HeadMorphError, match=r"Cannot read missing\.ply"):
        TAKERS[name](model, "missing.ply")
    with pytest.raises(core.HeadMorphError, match="path is needed, not int"):
        TAKERS[name](model, 3)


def test_a_file_gives_what_its_contents_do(tmp_path):
    core.write_mesh(ball(subdivisions=2), "ball.ply")
    by_path, by_value = (core.control_mesh(s, 9) for s in ("ball.ply", core.read_mesh("ball.ply")))
    assert np.array_equal(by_path.vertices, by_value.vertices)
    Image.new("RGB", (4, 3), "red").save("red.png")
    assert core.Projector(CAMERA, tmp_path / "red.png").picture.shape[:2] == (3, 4)


def test_a_photos_path_leads_to_a_head_that_keeps_its_skin_when_reshaped(model, detector):
    as_image(shot(model, stranger(model))[0]).save("a.png")
    head = core.fit_pictures(model, "a.png").head
    report = head.report()
    assert (report.pictures, len(report.cameras), report.codes) == (["a.png"], 1, ["assumed_size"])
    assert report.uncertainty["measurements"]["al-al"] > 0.0
    head.textured(32).save("a.obj")
    head.with_measurements({"al-al": 42.0}).textured(32).save("b.obj")
    assert np.array_equal(*(core.read_picture(f"{name}-colour.png").colours for name in "ab"))
