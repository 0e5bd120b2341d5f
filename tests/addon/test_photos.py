import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector
from PIL import Image
from portraits import SIZE, camera_at, marks, portrait
from scenes import world_vertices

from headmorph.core import measure


@pytest.fixture
def person(model, tmp_path):
    person, tags = model.sample(np.random.default_rng(3)), Image.Exif()
    front, side = (
        Image.fromarray(
            (255 * portrait(person, model.polygons.triangles, camera_at(yaw))).astype(np.uint8)
        )
        for yaw in (0, 90)
    )
    tags[0x0112], tags.get_ifd(0x8769)[0xA405] = 8, 88
    front.convert("RGB").rotate(-90, expand=True).save(tmp_path / "front.jpg", exif=tags)
    side.convert("RGB").convert("L").save(tmp_path / "side.png")
    side.getchannel("A").save(tmp_path / "mask.png")
    return person


def frame_position(pixel):
    return pixel[0] / SIZE[0], 1 - pixel[1] / SIZE[1]


@pytest.mark.parametrize("kind", ["PERSP", "ORTHO"])
def test_pins_and_a_profile_give_a_textured_head_that_its_cameras_match(
    model, person, tmp_path, kind
):
    bpy.ops.headmorph.load_photo(filepath=str(tmp_path / "side.png"), view="PROFILE")
    head, scene = bpy.context.object, bpy.context.scene
    head.location, head.rotation_euler = (1, 2, 3), (0.2, 0, 1)
    scene.camera.headmorph.photo.mask = bpy.data.images.load(str(tmp_path / "mask.png"))
    bpy.ops.headmorph.trace_profile()
    bpy.ops.headmorph.load_photo(filepath=str(tmp_path / "front.jpg"), view="FRONT")
    scene.camera.data.type, pins = kind, marks(model, person, camera_at(0))
    assert scene.camera.headmorph.photo.estimate_lens  # no sensor has this shape
    head.headmorph.known_size.value = measure(model, person)["ex-ex"]
    for name, pixel in pins.items():
        bpy.ops.headmorph.add_pin(landmark=name, position=frame_position(pixel))
    bpy.ops.headmorph.fit_photos()
    assert head.headmorph.measurements["sn-prn"].value == pytest.approx(
        measure(model, person)["sn-prn"], abs=1.5
    )
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    corner = Vector(model.locate_landmarks(world_vertices(head))["ch_l"])
    assert world_to_camera_view(scene, scene.camera, corner)[:2] == pytest.approx(
        frame_position(pins["ch_l"]), abs=0.004
    )
    scene.headmorph.fit.texture_size = 128
    bpy.ops.headmorph.project_photos()
    assert head.data.materials[0].node_tree.nodes.active.image.packed_file


def test_a_whole_photos_lens_comes_from_its_exif(tmp_path):
    tags = Image.Exif()
    tags.get_ifd(0x8769)[0xA405] = 50
    Image.new("RGB", (300, 200)).save(tmp_path / "a.webp", exif=tags)
    bpy.ops.headmorph.load_photo(filepath=str(tmp_path / "a.webp"), view="FRONT")
    assert not bpy.context.scene.camera.headmorph.photo.estimate_lens
    assert bpy.context.scene.camera.data.lens == pytest.approx(50, abs=0.1)


def test_a_phones_physical_lens_is_warned_of_and_estimated(model, person, tmp_path):
    bpy.ops.headmorph.load_photo(filepath=str(tmp_path / "front.jpg"), view="FRONT")
    scene, pins = bpy.context.scene, marks(model, person, camera_at(0))
    for name, pixel in pins.items():
        bpy.ops.headmorph.move_pin(landmark=name, position=frame_position(pixel))
    scene.camera.headmorph.photo.estimate_lens, scene.camera.data.lens = False, 4.2
    bpy.ops.headmorph.fit_photos()
    assert "35 mm equivalent" in bpy.context.object.headmorph.photo_warnings
    assert scene.camera.headmorph.photo.estimate_lens
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    corner = Vector(model.locate_landmarks(world_vertices(bpy.context.object))["ch_l"])
    assert world_to_camera_view(scene, scene.camera, corner)[:2] == pytest.approx(
        frame_position(pins["ch_l"]), abs=0.004
    )


def test_the_head_follows_a_pin_which_is_saved_and_flagged(model, person, tmp_path):
    bpy.ops.headmorph.load_photo(filepath=str(tmp_path / "front.jpg"), view="FRONT")
    pins = marks(model, person, camera_at(0))
    for name, pixel in pins.items():
        bpy.ops.headmorph.move_pin(landmark=name, position=frame_position(pixel))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    head = bpy.context.object.headmorph
    assert bpy.types.HEADMORPH_PT_photos_uncertainty.poll(bpy.context)
    before = head.measurements["ch-ch"].value
    bpy.ops.headmorph.move_pin(landmark="ch_l", position=frame_position(pins["ch_l"] + [5, 0]))
    assert head.measurements["ch-ch"].value > before + 1
    bpy.ops.headmorph.move_pin(landmark="al_l", position=frame_position(pins["al_l"] + [50, 0]))
    assert [pin.name for pin in head.pins if pin.flagged] == ["al_l"]


def test_a_drawn_curve_stands_for_the_outline(model, tmp_path, rng):
    Image.fromarray(rng.integers(0, 255, (300, 300, 3), np.uint8)).save(tmp_path / "busy.png")
    bpy.ops.headmorph.load_photo(filepath=str(tmp_path / "busy.png"), view="PROFILE")
    with pytest.raises(RuntimeError, match="not plain"):
        bpy.ops.headmorph.fit_photos()
    head = bpy.context.object
    head.headmorph.measurements["sn-prn"].value = 23
    points = world_vertices(head)[
        model.skin & (np.abs(model.mean[:, 0]) < 0.01) & (model.mean[:, 1] < -65)
    ]
    bpy.ops.headmorph.reset()
    curve = bpy.data.objects.new("Line", bpy.data.curves.new("Line", "CURVE"))
    curve.data.dimensions = "3D"
    spline = curve.data.splines.new("POLY")
    spline.points.add(len(points) - 1)
    spline.points.foreach_set(
        "co", np.column_stack([points[np.argsort(points[:, 2])], np.ones(len(points))]).ravel()
    )
    bpy.context.collection.objects.link(curve)
    bpy.context.scene.camera.headmorph.photo.curve = curve
    bpy.ops.headmorph.trace_profile()
    bpy.ops.headmorph.fit_photos()
    assert head.headmorph.measurements["sn-prn"].value > 21.3
