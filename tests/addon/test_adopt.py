import bpy
import numpy as np
import pytest
from base_meshes import left_half, on_a_body, part_of, person
from scenes import activate, add_object, coordinates, shown_mesh, world_vertices
from scipy.spatial import KDTree
from support import ball, face_mask, scanned

from headmorph.core import Mesh, load_model, measure


def slides(obj, value=38.0):
    obj.headmorph.measurements["al-al"].value = value
    return obj.headmorph.measurements["al-al"].value == pytest.approx(value, abs=0.05)


def test_a_mesh_is_untouched_and_is_a_head_after_reopening(model, tmp_path):
    lying = person(model)[:, [0, 2, 1]] * [1, 1, -1] + [300, 0, 0]
    obj = activate(add_object("Base", model.mesh(lying), 0.01))
    obj.rotation_euler, obj.scale = (0.4, 0, 2), (0.1,) * 3
    obj.vertex_groups.new(name="Mine").add([5], 0.5, "REPLACE")
    obj.shape_key_add(name="Basis")
    obj.shape_key_add(name="Mine").data[5].co.x += 1
    before = world_vertices(obj)
    bpy.ops.headmorph.adopt()
    assert np.array_equal(world_vertices(obj), before)
    assert (obj.vertex_groups.keys(), len(obj.data.shape_keys.key_blocks)) == (["Mine"], 2)
    bpy.ops.headmorph.show_own_landmarks()
    true = model.locate_landmarks(before)["prn"]
    bpy.context.view_layer.update()
    assert np.linalg.norm(np.array(bpy.data.objects["prn"].matrix_world.translation) - true) < 2e-3

    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "base.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "base.blend"))
    obj = activate(bpy.data.objects["Base"])
    assert slides(obj)
    assert measure(model, 1000 * world_vertices(obj))["al-al"] == pytest.approx(38, abs=1.5)
    bpy.ops.headmorph.save_model(filepath=str(tmp_path / "base.npz"))
    assert len(load_model(tmp_path / "base.npz").mean) == len(before)

    bpy.ops.headmorph.add_expressions()
    rest = world_vertices(obj)
    obj.data.shape_keys.key_blocks["jawOpen"].value = 1
    opening = (world_vertices(obj) - rest) @ np.array(obj.rotation_euler.to_matrix())
    true = model.expressions["jawOpen"][:, [0, 2, 1]] * [1, 1, -1]
    assert np.linalg.norm(1000 * opening - true, axis=1)[face_mask(model)].mean() < 1.5


def skinned_character(model):
    obj = add_object("Character", on_a_body(model, person(model)), 0.001)
    rig = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    bpy.context.collection.objects.link(rig)
    activate(rig)
    bpy.ops.object.mode_set(mode="EDIT")
    spine, skull = (rig.data.edit_bones.new(name) for name in ("spine", "skull"))
    spine.head, spine.tail, skull.tail = (0, 0, -0.7), (0, 0, -0.1), (0, 0, 0.1)
    skull.head, skull.parent = spine.tail, spine
    bpy.ops.object.mode_set(mode="OBJECT")
    is_head = np.arange(len(obj.data.vertices)) < len(model.mean)
    for name, own in (("spine", ~is_head), ("skull", is_head)):
        obj.vertex_groups.new(name=name).add(np.flatnonzero(own).tolist(), 1.0, "REPLACE")
    obj.modifiers.new("Armature", "ARMATURE").object, obj.parent = rig, rig
    return obj, rig


def test_a_character_stays_where_it_is_and_gets_the_scan_and_a_jaw(model):
    obj, rig = skinned_character(model)
    before, count, other = world_vertices(activate(obj)), len(model.mean), person(model, 7)
    bpy.ops.headmorph.adopt()
    scan = add_object("Scan", scanned(model, other))
    scan.location, scan.rotation_euler = (40, 0, 9), (1, 0, 2)
    bpy.ops.headmorph.fit(scan="Scan")
    after, trunk = world_vertices(obj), (count + len(before)) // 2
    assert np.array_equal(after[trunk:], before[trunk:])
    face = after[:count][face_mask(model)]
    assert KDTree(world_vertices(scan)).query(face)[0].mean() < 1e-3

    activate(obj)
    bpy.ops.headmorph.add_rig()
    assert (rig.data.bones["jaw"].parent.name, len(obj.modifiers)) == ("skull", 1)
    rig.pose.bones["jaw"].rotation_quaternion = (1, 0.1, 0, 0)
    moved = np.linalg.norm(world_vertices(obj) - after, axis=1)
    assert moved[model.parts["teeth_lower"]].min() > 5e-3
    assert moved[trunk:].max() < 1e-6


def check_export_of_half(obj):
    """At Blender's default merge distance, the keys move vertices into and out of its reach."""
    mirror = obj.modifiers["Mirror"]
    before, mirror.merge_threshold = mirror.merge_threshold, 0.001
    bpy.ops.headmorph.add_expressions()
    bpy.ops.headmorph.export_copy()
    copy = bpy.context.object
    assert world_vertices(copy) == pytest.approx(world_vertices(obj), abs=1e-6)
    for own in (obj, copy):
        own.data.shape_keys.key_blocks["jawOpen"].value = 1.0
    assert KDTree(world_vertices(copy)).query(world_vertices(obj))[0].max() < 0.001
    bpy.data.objects.remove(copy)
    activate(obj).shape_key_clear()
    mirror.merge_threshold = before


def test_half_a_head_under_a_mirror_has_sliders_and_fits(model):
    half, _ = left_half(model.mesh())
    obj = activate(add_object("Half", half, 0.001))
    obj.modifiers.new("Mirror", "MIRROR").merge_threshold = 1e-5
    count, seam = len(world_vertices(obj)), np.abs(half.vertices[:, 0]) < 1e-3
    bpy.ops.headmorph.adopt()
    assert slides(obj)
    check_export_of_half(obj)
    add_object("Scan", scanned(model, person(model, 7)), 0.001)
    bpy.ops.headmorph.fit(scan="Scan")
    assert obj.headmorph.fit.error < 0.3
    assert np.abs(coordinates(obj.data.vertices)[seam, 0]).max() < 1e-6
    assert len(shown_mesh(obj).vertices) == count
    with pytest.raises(RuntimeError, match="Apply its Mirror"):
        bpy.ops.headmorph.fit(scan="Scan", detail=1)
    width = activate(obj).headmorph.measurements["ex-ex"].value
    bpy.ops.object.modifier_apply(modifier="Mirror")
    assert slides(obj, 35.0)
    assert obj.headmorph.measurements["ex-ex"].value == pytest.approx(width, abs=1)


@pytest.mark.parametrize("change", ["eyeballs separated", "body joined"])
def test_a_starter_head_of_another_topology_gets_its_sliders_back(model, head, change):
    if change == "body joined":
        trunk = ball(150.0, 3)
        add_object("Body", Mesh(trunk.vertices - [0, 0, 330], trunk.polygons), 0.001).select_set(
            True
        )
        bpy.ops.object.join()
    else:
        is_eye = np.isin(np.arange(len(model.mean)), np.concatenate(model.eyeballs))
        mesh = part_of(model.mesh(), ~is_eye)[0]
        head.data.clear_geometry()
        head.data.from_pydata((mesh.vertices / 1000).tolist(), [], mesh.polygons.triangles.tolist())
    with pytest.raises(RuntimeError, match="press Adopt"):
        bpy.ops.headmorph.randomise()
    before = coordinates(head.data.vertices)
    bpy.ops.headmorph.adopt()
    assert slides(head)
    assert np.array_equal(
        coordinates(head.data.vertices)[len(model.mean) :], before[len(model.mean) :]
    )
