"""What a release wrote must open whole in every later one."""

import json

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from scenes import activate, addon_module, world_vertices
from support import ROOT

from headmorph.core import load_model

RELEASES = sorted(path.parent for path in (ROOT / "tests/fixtures").glob("*/model.npz"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def test_its_model_file_opens_whole(release):
    model = load_model(release / "model.npz")
    expected = json.loads((release / "model.json").read_text("utf-8"))
    assert np.allclose(model.instance(np.arange(5) / 4), expected, atol=2e-3)
    assert [region.name for region in model.regions] == ["head", "nose"]
    assert model.landmarks["prn"].weights == (0.5, 0.25, 0.25)
    assert np.abs(model.expressions["jawOpen"]).max() == 6.25
    assert (model.uvs.shape, model.skin.sum(), len(model.parts["tongue"])) == ((240, 2), 41, 3)
    assert (model.colouring.noise_variance, model.description) == (0.25, "A ball.")


def test_its_scene_keeps_its_settings_and_still_works(release):
    bpy.ops.wm.open_mainfile(filepath=str(release / "scene.blend"))
    settings, head, bead = (
        bpy.context.scene.headmorph,
        bpy.data.objects["Head"],
        bpy.data.objects["Cube"],
    )
    assert (settings.fit.method, settings.sliders.response) == ("IMPLICIT", "WHOLE")
    assert head.headmorph.measurements["al-al"].value == pytest.approx(38.0, abs=0.05)
    assert head.headmorph.measurements["n-sn"].locked
    assert head.headmorph.group == "Fixtures"
    assert head.headmorph.pins["prn"].position[:] == (0.25, 0.75)

    before = [world_vertices(obj) for obj in (head, bead)]
    controls = head.headmorph.deform.controls.data
    controls.transform(Matrix.Translation((0, 0, 0.01)))
    controls.update()
    bpy.context.view_layer.update()
    for obj, earlier in zip((head, bead), before, strict=True):
        assert np.allclose(world_vertices(obj) - earlier, (0, 0, 0.01), atol=1e-5)

    ball = activate(bpy.data.objects["Ball"])
    ball.headmorph.components["nose 1"].value = 2.0
    assert ball.headmorph.components["nose 1"].value == pytest.approx(2.0, abs=0.01)


def test_its_model_keeps_its_traits_and_mean_texture(release):
    model = load_model(release / "model.npz")
    if release.name == "0.1.0":
        assert (model.traits, model.colouring.texture) == (None, None)
        return
    assert np.array_equal(model.traits.offsets[0], -2 * model.expressions["jawOpen"])
    assert (model.traits.ages.tolist(), model.traits.sizes[1, 0]) == ([1, 35], 0.75)
    assert (model.colouring.texture == np.full((4, 4, 3), 128)).all()


def test_its_heads_keep_their_character_and_any_rig_follows_a_slider(release):
    bpy.ops.wm.open_mainfile(filepath=str(release / "scene.blend"))
    assert (bpy.data.objects["Head"].headmorph.sex, bpy.data.objects["Head"].headmorph.age) == (
        0.5,
        35,
    )
    if release.name == "0.1.0":
        return
    child, eye = activate(bpy.data.objects["Child"]), bpy.data.objects["Child Eye.L"]
    assert (child.headmorph.sex, child.headmorph.age) == (0, 8)
    before = eye.matrix_world.translation.copy()
    child.headmorph.measurements["en-en"].value += 3.0
    bpy.context.view_layer.update()
    bpy.context.view_layer.update()
    assert eye.matrix_world.translation.x > before.x + 0.0005
    bone = child.parent.matrix_world @ child.parent.data.bones["eye.L"].head_local
    assert (bone - eye.matrix_world.translation).length < 5e-5


def test_its_finished_head_keeps_its_skin_hair_scan_key_and_corrections(release):
    bpy.ops.wm.open_mainfile(filepath=str(release / "scene.blend"))
    if release.name in ("0.1.0", "0.2.0"):
        assert "Person" not in bpy.data.objects
        return
    person, brows = activate(bpy.data.objects["Person"]), bpy.data.objects["Person Brows"]
    assert person.headmorph.appearance.tone == 0.75
    record = addon_module("head.shape.scan_keys").scan_key_records(person)["smile"]
    assert record.mixture["mouthSmileLeft"] > 0.3

    pin = bpy.data.objects["pin 2664"]
    pin.matrix_world = Matrix.Translation((0, 0, 0.002)) @ pin.matrix_world
    bpy.context.view_layer.update()
    bpy.ops.headmorph.refit()
    assert np.allclose(world_vertices(person)[2664], pin.matrix_world.translation, atol=2e-4)

    before = world_vertices(brows)
    person.headmorph.measurements["en-en"].value += 4.0
    bpy.context.view_layer.update()
    assert np.abs(world_vertices(brows) - before).max() > 0.0005

    kinds = (bpy.data.objects, bpy.data.materials, bpy.data.images)
    counts, keys = [len(kind) for kind in kinds], person.data.shape_keys.key_blocks.keys()
    bpy.ops.headmorph.finish(size=128)
    assert [len(kind) for kind in kinds] == counts
    assert person.data.shape_keys.key_blocks.keys() == keys
    assert person.headmorph.skin_warnings == ""
