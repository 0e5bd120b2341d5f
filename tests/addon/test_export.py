import subprocess
import sys

import bpy
import numpy as np
import pytest
import trimesh
from scenes import activate, add_object, addon_module, shown_mesh, world_vertices
from scipy.spatial import KDTree
from support import ball

from headmorph.core import Mesh
from headmorph.core.formats import encode_png


@pytest.fixture
def dressed(model):
    """A head with expressions, a texture, controls, a key frame and a brow."""
    bpy.ops.headmorph.add_head(expressions=True)
    head = bpy.context.object
    blue = encode_png(np.full((8, 8, 3), [0.2, 0.4, 0.8]))
    image = addon_module("blender.images").new_image("Blue", {1001: blue})
    addon_module("blender.shaders").set_map(head.data.materials[0], "Colour", image)
    sphere = ball(3.0, 1)
    at = model.locate_landmarks(model.mean)["sci_l"]
    add_object("Brow", Mesh(sphere.vertices + at, sphere.polygons), 0.001).select_set(True)
    bpy.ops.headmorph.attach()
    activate(head)
    bpy.ops.headmorph.add_controls()
    key = head.data.shape_keys.key_blocks["browOuterUpLeft"]
    for frame in (11, 1):
        key.value = (frame - 1) / 10
        key.keyframe_insert("value", frame=frame)
    return activate(head)


def volume(obj):
    mesh = shown_mesh(obj)
    return trimesh.Trimesh(
        mesh.vertices - mesh.vertices.mean(axis=0), mesh.polygons.triangles
    ).volume


def test_a_copy_is_clean_and_keeps_order_and_animation(dressed):
    dressed["studio_id"], dressed.rotation_euler.z, dressed.scale = 7, 0.4, (-2, 2, 2)
    bpy.ops.headmorph.export_copy()
    copy = bpy.context.object
    names = [*copy.keys(), *copy.data.keys(), *copy.data.attributes.keys()]
    assert not [name for name in names if "headmorph" in name.lower()]
    assert not copy.headmorph.measurements
    assert copy["studio_id"] == 7
    assert copy.scale[:] == pytest.approx((1, 1, 1))
    assert volume(copy) > 0
    assert [child.name for child in copy.children] == ["Brow Export"]
    for frame in (1, 11):
        bpy.context.scene.frame_set(frame)
        for ours, theirs in ((copy, dressed), (copy.children[0], bpy.data.objects["Brow"])):
            assert np.allclose(world_vertices(ours), world_vertices(theirs), atol=1e-6)


def test_modifiers_go_into_every_key(dressed):
    modifier = dressed.modifiers.new("Smooth", "SUBSURF")
    modifier.levels = modifier.render_levels = 1
    bpy.ops.headmorph.export_copy()
    copy = bpy.context.object
    assert not copy.modifiers
    assert len(copy.data.shape_keys.key_blocks) == 53
    assert copy.vertex_groups.keys() == dressed.vertex_groups.keys()
    bpy.context.scene.frame_set(11)
    assert np.allclose(world_vertices(copy), world_vertices(dressed), atol=1e-6)


def test_a_copy_can_stand_life_size_at_the_origin(model, head):
    head.location, head.rotation_euler, head.scale = (5, 6, 7), (1, 2, 3), (1000,) * 3
    head.headmorph.life_scale = 1000
    bpy.ops.headmorph.export_copy(at_origin=True)
    assert np.allclose(1000 * world_vertices(bpy.context.object), model.mean, atol=0.01)


@pytest.mark.parametrize(("kind", "unit"), [("glb", 1.0), ("fbx", 1.0), ("glb", 0.5), ("fbx", 0.5)])
def test_size_uvs_texture_and_keys_survive_a_file(model, dressed, tmp_path, kind, unit):
    bpy.context.scene.unit_settings.scale_length = unit
    names, path = set(bpy.data.objects.keys()), str(tmp_path / f"tête.{kind}")
    size = unit * np.ptp(world_vertices(dressed), axis=0)
    bpy.ops.headmorph.export_copy(filepath=path)
    assert set(bpy.data.objects.keys()) == names
    assert bpy.context.selected_objects == [dressed]

    bpy.ops.wm.read_homefile(use_empty=True)
    (bpy.ops.import_scene.gltf if kind == "glb" else bpy.ops.import_scene.fbx)(filepath=path)
    assert len(bpy.data.objects) == 2
    head = max(bpy.data.objects, key=lambda obj: len(obj.data.vertices))
    rest, keys = world_vertices(head), head.data.shape_keys.key_blocks
    assert np.allclose(np.ptp(rest, axis=0), size, rtol=1e-4)
    assert [key.name for key in keys[1:]] == list(model.expressions)
    head.data.shape_keys.animation_data_clear()
    keys["jawOpen"].value = 1.0
    opening = 1000 * np.linalg.norm(world_vertices(head) - rest, axis=1).max() / unit
    assert opening == pytest.approx(
        np.linalg.norm(model.expressions["jawOpen"], axis=1).max(), abs=0.1
    )
    uvs = np.array([corner.vector for corner in head.data.uv_layers[0].uv])
    assert KDTree(model.uvs).query(uvs)[0].max() < 1e-4
    nodes = [node for material in head.data.materials for node in material.node_tree.nodes]
    image = next(node.image for node in nodes if node.type == "TEX_IMAGE")
    assert image.pixels[:3] == pytest.approx((0.2, 0.4, 0.8), abs=0.01)


def rigged(head):
    """With a bone for each control, the chin's pulled down."""
    bpy.ops.headmorph.add_controls(count=20)
    bpy.ops.headmorph.controls_to_armature()
    rig = bpy.context.object
    chin = min(rig.pose.bones[1:], key=lambda bone: bone.head.z + bone.head.y)
    chin.location.z = -0.05 * head.dimensions.z
    activate(head)
    return rig, chin


def imported_vertices(path, frame=1):
    """In metres."""
    bpy.ops.wm.read_homefile(use_empty=True)
    if path.suffix == ".glb":
        bpy.ops.import_scene.gltf(filepath=str(path), bone_heuristic="TEMPERANCE")
    else:
        bpy.ops.import_scene.fbx(filepath=str(path), anim_offset=0)
    bpy.context.scene.frame_set(frame)
    (mesh,) = [obj for obj in bpy.context.scene.objects if obj.type == "MESH"]
    return world_vertices(mesh)


def assert_same_places(ours, theirs):
    assert KDTree(ours).query(theirs)[0].max() < 1e-4
    assert KDTree(theirs).query(ours)[0].max() < 1e-4


@pytest.mark.parametrize("kind", ["glb", "fbx"])
@pytest.mark.parametrize("has_rig", [False, True])
@pytest.mark.parametrize("metres", [0.001, 0.01, 0.0254, 1.0])
def test_a_head_is_life_size_in_a_file_from_a_scene_in_any_unit(tmp_path, kind, has_rig, metres):
    bpy.context.scene.unit_settings.scale_length = metres
    bpy.ops.headmorph.add_head()
    head, path = bpy.context.object, tmp_path / f"head.{kind}"
    head.location, head.rotation_euler.z = np.array([0.3, 0.2, 1.6]) / metres, 0.5
    if has_rig:
        _, chin = rigged(head)
        for frame in (1, 2):
            chin.keyframe_insert("location", frame=frame)
    expected = metres * world_vertices(head)
    assert 0.2 < np.ptp(expected[:, 2]) < 0.35
    bpy.ops.headmorph.export_copy(filepath=str(path))
    assert_same_places(imported_vertices(path), expected)
    assert len(bpy.data.armatures) == has_rig


def test_a_gltf_from_millimetres_has_its_own_numbers_in_metres(model, tmp_path):
    bpy.context.scene.unit_settings.scale_length = 0.001
    bpy.ops.headmorph.add_head(expressions=True)
    bpy.ops.headmorph.export_copy(filepath=str(tmp_path / "a.glb"))
    scene = trimesh.load_scene(tmp_path / "a.glb")
    raw = np.vstack([piece.vertices for piece in scene.geometry.values()])
    for extents in (scene.extents, np.ptp(raw, axis=0)):
        assert np.allclose(extents[[0, 2, 1]], np.ptp(model.mean, axis=0) / 1000, atol=1e-5)


@pytest.mark.parametrize("kind", ["glb", "fbx", ""])
@pytest.mark.parametrize("state", ["still", "keyed", "hidden", "tracking"])
def test_a_rigged_head_can_stand_at_the_origin(head, tmp_path, kind, state):
    rig, chin = rigged(head)
    if state == "tracking":
        handle = add_object("Handle")
        handle.parent, handle.location = rig, chin.head + chin.location
        chin.location.z, chin.constraints.new("COPY_LOCATION").target = 0.0, handle
    expected = world_vertices(head)
    rig.location, rig.rotation_euler, rig.scale = (5, 6, 7), (1, 2, 3), (1000,) * 3
    head.headmorph.life_scale = 1000
    for frame in (1, 2) if state == "keyed" else ():
        for owner in (rig, chin):
            owner.keyframe_insert("location", frame=frame)
    rig.hide_viewport = state == "hidden"
    before, names = world_vertices(head), bpy.data.objects.keys()
    path = tmp_path / f"head.{kind}"
    bpy.ops.headmorph.export_copy(filepath=str(path) if kind else "", at_origin=True)
    assert np.array_equal(world_vertices(head), before)
    if not kind:
        assert np.allclose(world_vertices(bpy.context.object), expected, atol=1e-5)
        return
    assert bpy.data.objects.keys() == names
    if kind == "glb" and state != "keyed":  # glTF keeps a pose only as animation
        expected = np.array([vertex.co for vertex in head.data.vertices])
    assert_same_places(imported_vertices(path), expected)


@pytest.mark.parametrize("kind", ["glb", "fbx"])
def test_a_file_takes_a_hidden_rig_and_nothing_that_is_only_selected(head, tmp_path, kind):
    rig, _ = rigged(head)
    rig.hide_set(True)
    add_object("Beside", ball(1.0, 1)).select_set(True)
    other, elsewhere = bpy.data.scenes.new("Other"), bpy.data.objects["Beside"].copy()
    other.collection.objects.link(elsewhere)
    other.view_layers[0].update()
    elsewhere.select_set(True, view_layer=other.view_layers[0])
    selected, path = bpy.context.selected_objects, tmp_path / f"head.{kind}"
    bpy.ops.headmorph.export_copy(filepath=str(path))
    assert (bpy.context.selected_objects, bpy.context.object) == (selected, head)
    assert not bpy.data.collections
    imported_vertices(path)
    assert sorted(obj.type for obj in bpy.data.objects) == ["ARMATURE", "MESH"]


def test_whatever_writes_a_file_asks_before_it_replaces_one():
    writers = ("export_copy", "export_landmarks", "export_measurements", "compare_groups")
    for name in (*writers, "build_model", "import_model"):
        assert getattr(bpy.ops.headmorph, name).get_rna_type().properties["check_existing"].default


def test_a_failed_export_changes_nothing(head, tmp_path):
    (tmp_path / "a.glb").mkdir()
    for name, message in (("a.glb", "is a folder"), ("a.usd", "end the name")):
        with pytest.raises(RuntimeError, match=message):
            bpy.ops.headmorph.export_copy(filepath=str(tmp_path / name))
    assert bpy.data.objects.keys() == bpy.data.meshes.keys() == ["Head"]


WITHOUT_THE_ADDON = """
import os, bpy, numpy as np
bpy.ops.wm.open_mainfile(filepath=os.path.abspath("head.blend"), use_scripts=False)
scene = bpy.context.scene
assert not hasattr(scene, "headmorph")
heights = []
for frame in (1, 11):
    scene.frame_set(frame)
    brow = bpy.data.objects["Brow"].evaluated_get(bpy.context.evaluated_depsgraph_get())
    heights.append(brow.data.vertices[0].co.z)
assert heights[1] - heights[0] > 0.001, heights
bpy.ops.object.camera_add(location=(0, -0.4, 0), rotation=(np.pi / 2, 0, 0))
scene.camera = bpy.context.object
bpy.ops.object.light_add(type="SUN", rotation=(np.pi / 2, 0, 0))
scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 2, False
scene.render.resolution_x = scene.render.resolution_y = 16
scene.render.filepath = "//render.png"
bpy.ops.render.render(write_still=True)
red, _, blue, _ = np.reshape(bpy.data.images.load("//render.png").pixels, (16, 16, 4))[10, 8]
assert blue > 1.5 * red > 0, (red, blue)
"""


def test_a_blend_renders_and_animates_without_the_addon(dressed, tmp_path, monkeypatch):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "head.blend"))
    monkeypatch.setenv("BLENDER_USER_RESOURCES", str(tmp_path))
    command = [sys.executable, "-c", WITHOUT_THE_ADDON]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, result.stderr


def test_no_choice_of_an_export_is_left_over_for_the_next():
    """Only a window reuses an operator's last properties, so a script cannot show the fault."""
    properties = bpy.ops.headmorph.export_copy.get_rna_type().properties
    kept = [p.identifier for p in properties if p.is_runtime and not p.is_skip_save]
    assert kept == ["filter_glob"]
