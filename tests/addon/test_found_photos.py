import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector
from scenes import add_object, world_vertices
from shoots import SHOT, as_image, likeness_error, painted_scan, posed, shot, stranger

from headmorph.core import fit_pictures, read_picture

pytestmark = pytest.mark.usefixtures("detector")


def test_one_button_gives_a_textured_head_whose_found_pins_can_be_corrected(model, tmp_path):
    person, names = stranger(model), ["side.png", "smile.png", "notes.png"]
    as_image(shot(model, person, 30)[0]).save(tmp_path / names[0])
    as_image(shot(model, posed(model, person, mouthSmile=0.8))[0]).save(tmp_path / names[1])
    (tmp_path / names[2]).write_text("no picture", "utf-8")
    bpy.context.scene.headmorph.fit.texture_size = 128
    bpy.ops.headmorph.head_from_photos(directory=str(tmp_path), files=[{"name": n} for n in names])
    head, scene = bpy.context.object, bpy.context.scene
    fit = fit_pictures(model, [read_picture(tmp_path / name) for name in names[:2]])
    assert np.allclose(1000 * world_vertices(head), fit.shape, atol=0.01)
    assert head.data.materials[0].node_tree.nodes.active.image.packed_file
    assert (scene.camera.name, "notes.png" in head.headmorph.photo_warnings) == ("smile.png", True)

    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    head, scene = bpy.context.object, bpy.context.scene
    stored = head.headmorph.fit.measurement_uncertainty["sn-prn"].value
    assert stored == pytest.approx(fit.deviations.measurements["sn-prn"], abs=0.01)
    assert head.headmorph.photo_advice == fit.advice != ""
    assert bpy.types.HEADMORPH_PT_photos_uncertainty.poll(bpy.context)
    assert not bpy.types.HEADMORPH_PT_fit_uncertainty.poll(bpy.context)
    scene.render.resolution_x, scene.render.resolution_y = SHOT
    bpy.ops.headmorph.fit_photos()  # with no pin moved, the smile stays out of the head
    assert np.abs(1000 * world_vertices(head) - fit.shape).max() < 0.1

    def chin():
        place = Vector(model.locate_landmarks(world_vertices(head))["gn"])
        return np.array(world_to_camera_view(scene, scene.camera, place)[:2])

    pin = next(p for p in head.headmorph.pins if p.camera == scene.camera and p.name == "gn")
    before, step = chin(), np.array([0, -0.02])
    bpy.ops.headmorph.move_pin(landmark="gn", position=pin.position + step)
    assert chin() - before == pytest.approx(step, abs=0.003)
    eyes = model.parts["eye_l"]
    assert np.abs(1000 * world_vertices(head) - fit.shape)[eyes].max() < 1.5
    assert not any(pin.flagged for pin in head.headmorph.pins)
    head.headmorph.known_size.value, before = 99.0, chin()
    bpy.ops.headmorph.fit_photos()
    assert head.headmorph.measurements["ex-ex"].value == pytest.approx(99, abs=0.05)
    assert head.headmorph.fit.measurement_uncertainty["ex-ex"].value < 0.05
    assert chin() == pytest.approx(before, abs=0.002)
    bpy.ops.headmorph.project_photos()


def test_the_panel_tells_of_a_poor_light_unless_it_is_kept(model, tmp_path):
    as_image(0.4 * shot(model, model.mean)[0]).save(tmp_path / "dim.png")
    bpy.context.scene.headmorph.fit.texture_size = 64
    bpy.ops.headmorph.head_from_photos(filepath=str(tmp_path / "dim.png"))
    assert "dim or coloured" in bpy.context.object.headmorph.texture_warnings
    bpy.context.scene.headmorph.keep_light = True
    bpy.ops.headmorph.project_photos()
    assert not bpy.context.object.headmorph.texture_warnings


def test_a_clip_gives_its_best_frames_and_a_second_run_replaces_them(model, tmp_path):
    person, scene = stranger(model), bpy.context.scene
    editor = scene.sequence_editor_create()
    strips = editor.strips if hasattr(editor, "strips") else editor.sequences
    for frame, yaw in enumerate((-25, -24, 0, 25), 1):
        as_image(shot(model, person, yaw)[0]).save(tmp_path / f"{frame}.png")
        strips.new_image("Frame", str(tmp_path / f"{frame}.png"), 1, frame)
    scene.render.resolution_x, scene.render.resolution_y, scene.frame_end = *SHOT, 5  # then black
    if hasattr(scene.render.image_settings, "media_type"):
        scene.render.image_settings.media_type = "VIDEO"
    scene.render.image_settings.file_format, scene.render.filepath = (
        "FFMPEG",
        str(tmp_path / "a.mp4"),
    )
    scene.render.ffmpeg.format, scene.render.ffmpeg.constant_rate_factor = "MPEG4", "PERC_LOSSLESS"
    scene.view_settings.view_transform, scene.headmorph.fit.texture_size = "Standard", 64
    bpy.ops.render.render(animation=True)
    bpy.ops.headmorph.head_from_photos(filepath=str(tmp_path / "a.mp4"))
    shape = 1000 * world_vertices(bpy.context.object)
    assert sum(obj.type == "CAMERA" for obj in scene.objects) == 3
    assert scene.camera.name == "a.mp4, frame 3"
    assert likeness_error(model, shape, person) < 0.7 * likeness_error(model, model.mean, person)
    bpy.ops.headmorph.head_from_photos(filepath=str(tmp_path / "3.png"))
    assert sorted(scene.objects.keys()) == ["3.png", "Head"]
    assert {pin.camera.name for pin in bpy.context.object.headmorph.pins} == {"3.png"}


def test_a_refusal_leaves_nothing_behind(tmp_path, monkeypatch):
    as_image(np.zeros((40, 40, 3))).save(tmp_path / "wall.png")
    (tmp_path / "a.mp4").write_text("no video", "utf-8")
    for name, cause in (
        ("wall.png", "no face"),
        ("a.mp4", "as a video"),
        ("b.png", "Check the path"),
    ):
        with pytest.raises(RuntimeError, match=cause):
            bpy.ops.headmorph.head_from_photos(filepath=str(tmp_path / name))
    monkeypatch.setenv("HEADMORPH_DETECTOR", str(tmp_path))
    with pytest.raises(RuntimeError, match="headmorph detector"):
        bpy.ops.headmorph.head_from_photos(filepath=str(tmp_path / "wall.png"))
    assert (len(bpy.data.objects), len(bpy.data.images)) == (0, 0)


def test_a_fit_sees_the_colours_of_a_scan_with_an_excluded_part(model):
    person = stranger(model)
    edge = model.locate_landmarks(person)["li"]
    scan = painted_scan(model, person, lipstick=4.5)
    obj = add_object("Scan", scan)
    colours = obj.data.color_attributes.new("Colour", "BYTE_COLOR", "POINT")
    colours.data.foreach_set("color_srgb", np.pad(scan.colours, ((0, 0), (0, 1))).ravel())
    obj.vertex_groups.new(name="Back").add(
        np.flatnonzero(scan.vertices[:, 1] > 30).tolist(), 1, "ADD"
    )
    bpy.ops.headmorph.fit(scan="Scan", exclude_scan="Back")
    assert model.locate_landmarks(world_vertices(bpy.context.object))["li"][2] < edge[2] - 1.5
