import json

import bpy
import numpy as np
import pytest
from habits import duplicate, key_offsets, orphans, pose, reopen, sculpt
from PIL import Image
from scenes import activate, addon_module, world_vertices
from support import check_with_khronos

from headmorph.core.expressions import CORRECTIVES, EMOTIONS, VISEMES, corrective_weights
from headmorph.core.formats.companions import gltf_json

ops = bpy.ops.headmorph


@pytest.fixture
def keyed(head):
    ops.add_expressions()
    return head


def keys(obj):
    return obj.data.shape_keys.key_blocks


def values(obj):
    bpy.context.view_layer.update()
    return {key.name: key.value for key in keys(obj)[1:] if key.value}


def test_the_panel_has_every_key_and_emotion_once(model):
    regions = addon_module("workflows.production.face_settings").REGIONS
    names = [key for controls in regions.values() for control in controls for key in control.keys]
    assert sorted(names) == sorted([*model.expressions, *VISEMES])
    items = ops.set_emotion.get_rna_type().properties["emotion"].enum_items
    assert [item.identifier.lower() for item in items] == list(EMOTIONS)


def test_a_linked_slider_sets_and_keys_both_sides(keyed):
    scene = bpy.context.scene
    keyed.headmorph.face.look_left = 0.5
    assert values(keyed) == {"eyeLookOutLeft": 0.5, "eyeLookInRight": 0.5}
    ops.key_face(names="eyeLookOutLeft,eyeLookInRight")
    scene.frame_set(11)
    scene.tool_settings.use_keyframe_insert_auto = True
    keyed.headmorph.face.look_left = 1.0
    scene.frame_set(6)
    assert values(keyed) == pytest.approx({"eyeLookOutLeft": 0.75, "eyeLookInRight": 0.75})
    assert keyed.headmorph.face.look_left == pytest.approx(0.75)
    with pytest.raises(RuntimeError, match="no shape key named 'grin'"):
        ops.key_face(names="grin")


def test_neutral_undoes_an_emotion_and_a_pose_but_not_the_artists_key(keyed):
    ops.add_visemes()
    ops.add_correctives()
    ops.add_rig()
    keyed.shape_key_add(name="Scar").value = 0.5
    rest = world_vertices(keyed)
    ops.set_emotion(emotion="ANGER")
    keys(keyed)["viseme_aa"].value = 1.0
    ops.set_emotion(emotion="SURPRISE", strength=0.5)
    halved = {name: weight / 2 for name, weight in EMOTIONS["surprise"].items()}
    assert values(keyed) == pytest.approx(halved | {"viseme_aa": 1.0, "Scar": 0.5})
    pose(keyed.parent, "jaw", 10, 0, 0)
    keyed.parent.pose.bones["eye_target"].location.x = 0.1
    assert ops.neutral() == {"FINISHED"}
    assert values(keyed) == {"Scar": 0.5}
    assert np.allclose(world_vertices(keyed), rest, atol=1e-6)


def test_extra_keys_come_when_asked_for_and_follow_the_heads_own(head):
    assert ops.neutral() == {"FINISHED"}
    assert not ops.add_visemes.poll()
    ops.add_expressions()
    assert len(keys(head)) == 53
    sculpt(head, "jawOpen", [10], 0.002)
    jaw = key_offsets(head, "jawOpen")
    ops.add_visemes()
    assert keys(head).keys()[53:] == list(VISEMES)
    assert np.array_equal(key_offsets(head, "jawOpen"), jaw)
    assert key_offsets(head, "viseme_aa")[10] == pytest.approx(0.52 * jaw[10], abs=1e-5)
    sculpt(head, "viseme_O", [20], 0.002)
    own = key_offsets(head, "viseme_O")
    keys(head).get("jawOpen").name = "Mine"
    ops.add_expressions()
    assert np.abs(key_offsets(head, "viseme_aa")[10]).max() < 1e-5
    assert np.array_equal(key_offsets(head, "viseme_O"), own)


def test_drivers_give_the_cores_weights_on_a_duplicate_and_without_python(model, keyed, tmp_path):
    ops.add_correctives()
    name, rng = duplicate(keyed).name, np.random.default_rng(0)
    reopen(tmp_path)
    twin, seen = bpy.data.objects[name], []
    assert all(c.driver.is_simple_expression for c in twin.data.shape_keys.animation_data.drivers)
    for _ in range(12):
        weights = {name: rng.random() ** 0.5 for name in model.expressions}
        for name, weight in weights.items():
            keys(twin)[name].value = weight
        seen.append([values(twin).get(name, 0.0) for name in CORRECTIVES])
        assert seen[-1] == pytest.approx(list(corrective_weights(weights).values()), abs=1e-5)
    assert np.max(seen, axis=0).min() > 0.1
    assert values(bpy.data.objects["Head"]) == {}


@pytest.mark.parametrize("ending", [".glb", ".fbx"])
@pytest.mark.parametrize("is_finished", [False, True])
def test_an_export_has_the_visemes_and_plays_the_correctives(keyed, tmp_path, ending, is_finished):
    if is_finished:
        ops.finish(size=64)
    else:
        ops.add_visemes()
        ops.add_correctives()
    scene, path = bpy.context.scene, tmp_path / f"head{ending}"
    scene.frame_end = 3
    ops.key_face()
    scene.frame_set(3)
    keyed.headmorph.face.blink = keyed.headmorph.face.squint = 1.0
    ops.key_face()
    scene.frame_set(1)
    ops.export_copy(filepath=str(path))
    assert not orphans()
    bpy.ops.wm.read_homefile(use_empty=True)
    (bpy.ops.import_scene.gltf if ending == ".glb" else bpy.ops.import_scene.fbx)(
        filepath=str(path)
    )
    assert not [obj.name for obj in bpy.data.objects if "WGT" in obj.name]
    assert not [image.name for image in bpy.data.images if "Wrinkles" in image.name]
    assert any("Normal" in image.name for image in bpy.data.images) == is_finished
    meshes = [o for o in bpy.data.objects if getattr(o.data, "shape_keys", None)]
    meshes = [
        obj for obj in meshes if "corrective_lidsLeft" in keys(obj)
    ]  # the head and its lashes
    assert len(meshes) == 1 + is_finished
    assert set(VISEMES) <= {key.name for obj in meshes for key in keys(obj)}
    bpy.context.scene.frame_set(5)
    for obj in meshes:
        assert values(obj)["corrective_lidsLeft"] == pytest.approx(0.3, abs=1e-3)
    if ending == ".glb" and is_finished:
        assert len(json.loads(gltf_json(path.read_bytes(), "glb"))["meshes"]) == 5
        check_with_khronos(path)


def test_a_copy_has_the_plain_normal_map_that_exporters_look_for(head):
    def source(obj):
        decoder = obj.material_slots[0].material.node_tree.nodes["HeadMorph Normal Map"]
        return decoder.inputs["Color"].links[0].from_node.type

    ops.finish(size=64)
    ops.export_copy()
    assert (source(bpy.context.object), source(head)) == ("TEX_IMAGE", "MIX_RGB")


def test_bones_have_shapes_outside_the_skin_and_the_scene(head):
    ops.add_rig()
    rig = head.parent
    shaped = {bone.name: bone for bone in rig.pose.bones if bone.custom_shape}
    assert shaped.keys() == {"neck", "head", "jaw", "eye.L", "eye.R", "eye_target"}
    assert set(bpy.context.scene.objects) == {head, rig}
    for bone in shaped.values():
        for vertex in bone.custom_shape.data.vertices:
            point = bone.matrix @ (bone.length * vertex.co)
            _, nearest, normal, _ = head.closest_point_on_mesh(point)
            assert (point - nearest).dot(normal) > 0.0, bone.name
    shaped["jaw"].custom_shape = own = bpy.data.objects.new("Mine", None)
    activate(head)
    ops.add_rig()
    assert rig.pose.bones["jaw"].custom_shape == own


def test_a_raised_brow_creases_its_own_side_of_the_forehead(head, tmp_path):
    ops.finish(size=512, tone=0.2)
    ops.export_copy(filepath=str(tmp_path / "head.fbx"))  # which must leave the material as it was
    scene = bpy.context.scene
    for name in ("browOuterUpLeft", "browInnerUp"):  # so that only the material changes
        keys(head)[name].mute = True
    bpy.ops.object.camera_add(location=(0.0, -1.0, 0.06), rotation=(np.pi / 2, 0.0, 0.0))
    scene.camera, camera = bpy.context.object, bpy.context.object.data
    camera.type, camera.ortho_scale = "ORTHO", 0.09
    bpy.ops.object.light_add(type="SUN", rotation=(0.6, 0.0, 0.0))
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 4, False
    scene.render.resolution_x, scene.render.resolution_y = 90, 20
    scene.render.filepath = str(tmp_path / "forehead.png")

    def rendered(**weights):
        for name in ("browOuterUpLeft", "browInnerUp"):
            keys(head)[name].value = weights.get(name, 0.0)
        bpy.ops.render.render(write_still=True)
        return np.asarray(Image.open(scene.render.filepath).convert("L"), float)

    smooth = rendered()
    outer, inner = (
        np.abs(rendered(**{n: 1.0}) - smooth) for n in ("browOuterUpLeft", "browInnerUp")
    )
    assert outer[:, :42].max() <= 1.0 < 3.0 < outer[:, 70:].mean()
    assert inner[:, 35:55].mean() > 3.0
