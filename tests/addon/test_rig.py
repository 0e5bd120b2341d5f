import bpy
import numpy as np
import pytest
from mathutils import Vector
from scenes import activate, add_object, coordinates, to_world, world_vertices
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from support import ball, check_with_khronos, scanned, written

from headmorph.core import Mesh

BONES = ["neck", "head", "jaw", "eye.L", "eye.R"]
TAKE = (
    "Timecode,BlendShapeCount,EyeLookUpLeft,JawOpen,HeadYaw,HeadPitch,HeadRoll,RightEyePitch\n"
    "09:00:00:30.000,61,0,0,0,0,0,0\n"
    "09:00:00:59.000,61,0.9,0.7,-0.45,0,0,-0.4\n"
    "09:00:01:00.000,61,1,0.8,-0.5,0,0,-0.5\n"
)


def pose(rig, name, *degrees):
    rig.pose.bones[name].rotation_mode = "XYZ"
    rig.pose.bones[name].rotation_euler = np.radians(degrees)


def turn_between(before, after):
    """In degrees about the world's axes."""
    centred = (points - points.mean(axis=0) for points in (after, before))
    return Rotation.align_vectors(*centred)[0].as_rotvec(degrees=True)


def eye_offset(model, head, rig):
    """From the left eyeball's centre to its bone, in metres."""
    ball = to_world(head, coordinates(head.data.vertices)[model.parts["eye_l"]])
    return np.abs(to_world(rig, np.array(rig.data.bones["eye.L"].head_local)) - ball.mean(0)).max()


def bead(model, name, landmark):
    sphere = ball(3.0, 1)
    at = model.locate_landmarks(model.mean)[landmark]
    return add_object(name, Mesh(sphere.vertices + at, sphere.polygons), 0.001)


@pytest.mark.parametrize("scale", [(1, 1, 1), (-2, 2, 2.2)])
def test_a_rig_moves_nothing_until_it_is_posed(model, head, scale):
    head.location, head.rotation_euler, head.scale = (1, 2, 3), (0.3, 0.2, 1), scale
    before = world_vertices(head)
    for _ in range(2):
        bpy.ops.headmorph.add_rig()
    rig = head.parent
    assert sorted(bone.name for bone in rig.data.bones if bone.use_deform) == sorted(BONES)
    assert (len(bpy.context.scene.objects), bpy.context.object) == (2, head)
    assert np.allclose(world_vertices(head), before, atol=1e-5)
    assert eye_offset(model, head, rig) < 1e-4
    groups = {head.vertex_groups[name].index for name in BONES}
    for vertex in head.data.vertices:
        weights = [own.weight for own in vertex.groups if own.group in groups]
        assert len(weights) <= 4
        assert sum(weights) == pytest.approx(1, abs=1e-4)


def test_the_target_aims_both_eyes_and_keys_and_bones_add_up(model):
    bpy.ops.headmorph.add_head(expressions=True)
    head = bpy.context.object
    bpy.ops.headmorph.add_rig()
    rig, rest = head.parent, world_vertices(head)
    target = rig.pose.bones["eye_target"]
    target.location.x = (target.head - rig.pose.bones["gaze"].head).length * np.tan(np.radians(20))
    pose(rig, "jaw", 10, 0, 0)
    for part, expected in (("eye_l", (0, 0, 20)), ("eye_r", (0, 0, 20)), ("gum_lower", (10, 0, 0))):
        own = model.parts[part]
        assert turn_between(rest[own], world_vertices(head)[own]) == pytest.approx(
            expected, abs=0.1
        )
    head.data.shape_keys.key_blocks["eyeLookOutLeft"].value = 1.0
    own = model.parts["eye_l"]
    assert turn_between(rest[own], world_vertices(head)[own]) == pytest.approx((0, 0, 55), abs=0.5)


def test_bones_and_eyes_follow_a_slider_and_a_fit(model, head, rng):
    bpy.ops.headmorph.add_eyes()
    bpy.ops.headmorph.add_rig()
    rig, eye = head.parent, bpy.data.objects["Head Eye.L"]
    rig.hide_set(True)
    pose(rig, "jaw", 10, 0, 0)

    def check():
        assert eye_offset(model, head, rig) < 5e-5
        centre = to_world(head, coordinates(head.data.vertices)[model.parts["eye_l"]]).mean(axis=0)
        assert np.allclose(eye.matrix_world.translation, centre, atol=5e-5)

    for degrees in (10, -10, 0):
        pose(rig, "head", 0, degrees, 0)
        head.headmorph.measurements["en-en"].value += 2.0
        bpy.context.view_layer.update()
    check()
    scan = add_object("Scan", scanned(model, model.sample(rng)), 0.001)
    scan.location, scan.rotation_euler.z = (1, 0, 0), 1.0
    bpy.ops.headmorph.fit(scan="Scan", method="ICP")
    check()
    assert (rig.location - scan.location).length < 0.02
    assert (rig.hide_get(), bpy.context.selected_objects) == (True, [head])
    assert rig.pose.bones["jaw"].rotation_euler.x == pytest.approx(np.radians(10))


def test_fine_eyes_replace_the_plain_ones_until_they_are_deleted(model, head):
    bpy.ops.headmorph.add_eyes(iris=(0.1, 0.6, 0.2))
    bpy.ops.headmorph.add_expressions()
    eye = bpy.data.objects["Head Eye.L"]
    assert len(world_vertices(head)) == len(model.mean) - 2 * len(model.parts["eye_l"])
    assert 1000 * eye.dimensions.x == pytest.approx(24, abs=0.2)
    pixels = np.reshape(bpy.data.images["Head Eye"].pixels[:], (512, 512, 4))
    assert pixels[256, 345, 1] > 2 * pixels[256, 345, 0]
    rest = world_vertices(eye)
    head.data.shape_keys.key_blocks["eyeLookUpLeft"].value = 1.0
    assert turn_between(rest, world_vertices(eye)) == pytest.approx((-30, 0, 0), abs=0.5)
    bpy.ops.headmorph.add_eyes()
    assert (len(head.children), len(bpy.data.images)) == (2, 2)
    bpy.data.batch_remove(head.children)
    head.update_tag()
    bpy.context.view_layer.update()
    assert len(world_vertices(head)) == len(model.mean)


def test_what_is_attached_goes_with_the_bones(model, head):
    beard, stud = bead(model, "Beard", "pg"), bead(model, "Stud", "sba_l")
    beard.select_set(True)
    bpy.ops.headmorph.attach()
    activate(head)
    bpy.ops.headmorph.add_rig()
    stud.select_set(True)
    bpy.ops.headmorph.attach(solid=True)
    rests = [world_vertices(obj) for obj in (beard, stud)]
    pose(head.parent, "jaw", 10, 0, 0)
    pose(head.parent, "head", 15, 0, 0)
    for obj, rest, degrees in zip((beard, stud), rests, (25, 15), strict=True):
        assert turn_between(rest, world_vertices(obj)) == pytest.approx((degrees, 0, 0), abs=1.0)


def add_body(*names):
    bpy.ops.object.armature_add(
        location=(0, 0.03, -0.42), rotation=(0, 0, 0.3), enter_editmode=True
    )
    body = bpy.context.object
    below = body.data.edit_bones[0]
    below.name, below.tail.z = "spine", 0.3
    for name in names:
        bone = body.data.edit_bones.new(name)
        bone.head, bone.tail, bone.parent = below.tail, below.tail + Vector((0, 0, 0.1)), below
        below = bone
    bpy.ops.object.mode_set(mode="OBJECT")
    return body


@pytest.mark.parametrize("way", ["added", "moved", "its own neck", "parented", "joined"])
def test_the_head_goes_with_a_bodys_armature(model, head, way):
    body, rest = (
        add_body(*(("Neck", "Head") if way == "its own neck" else ())),
        world_vertices(head),
    )
    if way == "joined":  # Blender shifts the children of what it joins, but for this
        bpy.ops.object.transform_apply()
    activate(head)
    if way in ("moved", "parented", "joined"):
        bpy.ops.headmorph.add_rig()
    if way in ("parented", "joined"):
        head.parent.select_set(True)
        head.select_set(False)
        body.select_set(True)
        bpy.context.view_layer.objects.active, body.data.bones.active = (
            body,
            body.data.bones["spine"],
        )
    if way == "parented":
        bpy.ops.object.parent_set(type="BONE")
    elif way == "joined":
        bpy.ops.object.join()
        bpy.ops.object.mode_set(mode="EDIT")
        body.data.edit_bones["neck"].parent = body.data.edit_bones["spine"]
        bpy.ops.object.mode_set(mode="OBJECT")
    else:
        bpy.ops.headmorph.add_rig(armature=body.name, bone="spine")
        assert len(bpy.data.armatures) == 1
    assert np.allclose(world_vertices(head), rest, atol=1e-5)
    pose(body, "spine", 0, 30, 0)
    assert turn_between(rest, world_vertices(head)) == pytest.approx((0, 0, 30), abs=0.1)
    activate(head).headmorph.measurements["en-en"].value += 5.0
    assert eye_offset(model, head, head.parent) < 5e-5
    assert ("neck" in head.parent.data.bones) == (way != "its own neck")


def test_a_body_that_cannot_take_the_bones_is_named_and_nothing_changes(head):
    body = add_body()
    activate(head)
    for name, bone, cause in (("Head", "", "not an armature"), (body.name, "tail", "no bone")):
        with pytest.raises(RuntimeError, match=cause):
            bpy.ops.headmorph.add_rig(armature=name, bone=bone)
    assert (head.parent, len(body.data.bones)) == (None, 1)


@pytest.fixture
def performer(model, tmp_path):
    """On a scan in millimetres, with maps, keys, eyes, a rig and a take of half a second."""
    scan = add_object("Scan", scanned(model, model.mean))
    scan.data.color_attributes.new("Colour", "BYTE_COLOR", "POINT")
    bpy.ops.headmorph.fit(scan="Scan", method="ICP")
    bpy.context.scene.frame_end = 1
    bpy.ops.headmorph.bake_maps(size=64)
    for name in ("add_rig", "add_expressions", "add_eyes"):
        getattr(bpy.ops.headmorph, name)()
    bpy.ops.headmorph.import_take(filepath=str(written(tmp_path, "take.csv", TAKE)))
    return bpy.context.object


def test_a_take_plays_at_its_own_speed_on_keys_and_bones(performer):
    scene, eye = bpy.context.scene, bpy.data.objects["Head Eye.R"]
    rests = {obj: world_vertices(obj) for obj in (eye, bpy.data.objects["Head Eye.L"])}
    assert scene.frame_end == 13
    scene.frame_set(13)
    assert performer.data.shape_keys.key_blocks["jawOpen"].value == pytest.approx(0.8)
    turns = [turn_between(rest, world_vertices(obj)) for obj, rest in rests.items()]
    assert turns[0] == pytest.approx((0, 0, np.degrees(0.5)), abs=1.0)
    assert np.linalg.norm(turns[1]) == pytest.approx(41, abs=2)  # the look counts once


@pytest.mark.parametrize("kind", ["glb", "fbx"])
def test_a_file_performs_as_the_head_does_at_life_size(performer, tmp_path, kind):
    def everything(objects):
        bpy.context.scene.frame_set(13)
        return np.vstack([world_vertices(obj) for obj in objects if obj.type == "MESH"])

    inward = np.array(performer.matrix_world.inverted())
    expected = everything([performer, *performer.children]) @ inward[:3, :3].T + inward[:3, 3]
    path = tmp_path / f"head.{kind}"
    bpy.ops.headmorph.export_copy(filepath=str(path), at_origin=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    if kind == "glb":
        bpy.ops.import_scene.gltf(filepath=str(path), bone_heuristic="TEMPERANCE")
    else:
        bpy.ops.import_scene.fbx(filepath=str(path), anim_offset=0)
    (armature,) = bpy.data.armatures
    assert sorted(armature.bones.keys()) == sorted(BONES)
    assert KDTree(expected).query(everything(bpy.context.scene.objects))[0].max() < 2e-4
    names = " ".join(bpy.data.materials.keys())
    assert all(name in names for name in ("Skin", "Teeth", "Gums", "Tongue", "Cornea", "Eyeball"))


def test_khronos_finds_no_fault_in_the_gltf(performer, tmp_path):
    bpy.ops.headmorph.export_copy(filepath=str(tmp_path / "head.glb"), at_origin=True)
    info = check_with_khronos(tmp_path / "head.glb")
    assert (info["animationCount"], info["maxInfluences"]) == (1, 4)
