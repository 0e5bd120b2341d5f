"""What an engine finds in an exported file. three.js and Blender's own parsers read them."""

import importlib
import json

import bpy
import numpy as np
import pytest
from scenes import activate, add_object, addon_module, world_vertices
from scipy.spatial import KDTree
from support import check_with_khronos, load_in_three, written

from headmorph.core import Head, Mesh, Polygons
from headmorph.core.formats.companions import gltf_json
from headmorph.core.formats.fbx_records import FbxFile
from headmorph.core.model import outer_skin

ops = bpy.ops.headmorph
NODES = ["Head", "Brows", "Eye.L", "Eye.R", "Lashes"]
TAKE = (
    "Timecode,EyeBlinkLeft,JawOpen,MouthSmileLeft,HeadYaw,HeadPitch,HeadRoll\n"
    "09:00:00:00,0.5,0,0,0,0,0\n"
    "09:00:00:05,1,0.6,0.8,-0.4,0.1,0\n"
)


def tree_of(path):
    return json.loads(gltf_json(path.read_bytes(), "glb"))


def names(tree, kind):
    return [each["name"] for each in tree.get(kind, ())]


def records(path, *names):
    """By the parser that comes with Blender."""
    found = [importlib.import_module("io_scene_fbx.parse_fbx").parse(str(path))[0]]
    for name in names:
        found = [own for record in found for own in record.elems if own.id == name.encode()]
    return found


def fbx_names(path, kind):
    return [own.props[1].split(b"\0")[0].decode() for own in records(path, "Objects", kind)]


def gap(ours, theirs):
    return max(KDTree(a).query(b)[0].max() for a, b in ((ours, theirs), (theirs, ours)))


def state():
    kinds = "objects meshes materials images actions armatures collections shape_keys scenes"
    blocks = [getattr(bpy.data, kind) for kind in kinds.split()]
    return (
        [[(block.name, block.users) for block in kind] for kind in blocks],
        [[slot.name for slot in obj.material_slots] for obj in bpy.data.objects],
        [key.value for keys in bpy.data.shape_keys for key in keys.key_blocks],
        [b.rotation_quaternion[:] for o in bpy.data.objects if o.pose for b in o.pose.bones],
        (bpy.context.scene.frame_current, bpy.context.object, bpy.context.selected_objects),
    )


def perform(folder):
    bpy.context.scene.frame_end = 3
    for _ in range(2):  # so that the actions' names have numbers
        ops.import_take(filepath=str(written(folder, "Hello.csv", TAKE)))


@pytest.fixture
def rigged(tmp_path):
    ops.add_head(expressions=True)
    ops.add_rig()
    perform(tmp_path)
    return bpy.context.object


@pytest.mark.slow
def test_a_finished_head_has_the_cores_names_and_plays_in_three(model, tmp_path, capfd):
    for _ in range(2):
        ops.add_head()
    head = bpy.context.object
    ops.finish(size=64)
    head.name = "Anna"
    head.data.materials.append(bpy.data.materials.new("Unused"))
    perform(tmp_path)
    bpy.context.scene.frame_set(3)
    # An engine skins the subdivided mesh, so the scene must too.
    head.modifiers.move(head.modifiers.find("HeadMorph Rig"), len(head.modifiers) - 1)
    expected = np.vstack([1000 * world_vertices(obj) for obj in (head, *head.children)])
    expected -= 1000 * np.array(head.matrix_world.translation)
    before, path = state(), tmp_path / "a.glb"
    ops.export_copy(filepath=str(path), at_origin=True)
    assert state() == before
    assert "Armature must be" not in "".join(capfd.readouterr())
    check_with_khronos(path)

    Head(model).finished(size=64).save(tmp_path / "core.glb")
    ours, cores = tree_of(path), tree_of(tmp_path / "core.glb")
    for kind in ("nodes", "meshes", "skins", "images"):
        assert sorted(names(ours, kind)) == sorted(names(cores, kind))
    surfaces = {"Mouth", "Teeth", "Gums", "Tongue", "Lids"}  # which share the core's Skin
    assert set(names(ours, "materials")) == set(names(cores, "materials")) | surfaces

    found = load_in_three(path, 3 / 24)
    assert (list(found["clips"]), found["warnings"]) == (["Hello"], [])
    assert sorted(found["nodes"]) == sorted(NODES)
    assert set(model.expressions) <= set(found["nodes"]["Head"]["keys"])
    assert not any(any(node["keys"].values()) for node in found["nodes"].values())
    assert all("head" in node["bones"] for node in found["nodes"].values())
    assert found["size"][1] == pytest.approx(np.ptp(model.mean[:, 2]) / 1000, abs=0.002)
    assert gap(np.vstack(list(found["frames"][0].values())), expected) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("engine", "metres", "centimetres", "up"),
    [("ANY", 1.0, 100, 1), ("UNITY", 0.01, 100, 1), ("UNREAL", 1.0, 1, 2)],
)
def test_an_fbx_has_its_engines_unit_and_no_scale(model, tmp_path, engine, metres, centimetres, up):
    bpy.context.scene.unit_settings.scale_length = metres
    ops.add_head(expressions=True)
    head, path = bpy.context.object, tmp_path / "a.fbx"
    ops.add_rig()
    perform(tmp_path)
    bpy.context.scene.frame_set(3)
    expected = 1000 * metres * world_vertices(head)
    ops.export_copy(filepath=str(path), engine=engine, at_origin=True)

    assert FbxFile(path.read_bytes()).encoded() == path.read_bytes()
    settings = {
        p.props[0]: p.props[-1] for p in records(path, "GlobalSettings", "Properties70", "P")
    }
    assert (settings[b"UnitScaleFactor"], settings[b"UpAxis"]) == (centimetres, up)
    for own in records(path, "Objects", "Model", "Properties70", "P"):
        assert own.props[0] != b"Lcl Scaling" or own.props[4:] == pytest.approx([1] * 3, abs=1e-4)
    assert {*fbx_names(path, "Model")} == {
        *["Armature", "Head", "neck", "head", "jaw", "eye.L", "eye.R"]
    }
    assert fbx_names(path, "Geometry")[0] == "Head"
    assert fbx_names(path, "Video") == ["Sclera_Colour"]
    assert fbx_names(path, "AnimationStack") == ["Hello"]
    assert b"Export" not in path.read_bytes()
    for layer in ("Smoothing", "Tangent", "Binormal"):
        assert records(path, "Objects", "Geometry", f"LayerElement{layer}")
    assert not any(own.props[0] for own in records(path, "Objects", "Deformer", "DeformPercent"))

    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.fbx(filepath=str(path), anim_offset=0)
    bpy.context.scene.frame_set(3)
    assert gap(1000 * world_vertices(bpy.data.objects["Head"]), expected) < 0.01
    assert bpy.data.images["Sclera_Colour"].size[0]


@pytest.mark.slow
def test_three_plays_an_fbx_as_blender_does(rigged, tmp_path):
    bpy.context.scene.frame_set(3)
    expected = 1000 * world_vertices(rigged)
    ops.export_copy(filepath=str(tmp_path / "a.fbx"))
    found = load_in_three(tmp_path / "a.fbx", 3 / 24)
    assert list(found["clips"]) == ["Hello"]
    assert gap(found["frames"][0]["Head"], expected) < 0.01


@pytest.mark.parametrize("posed", [False, True])
def test_the_face_is_neutral_unless_asked_but_keeps_an_artists_key(tmp_path, posed):
    ops.add_head(expressions=True)
    head, path = bpy.context.object, tmp_path / "a.glb"
    head.shape_key_add(name="Plump").value = 0.5
    head.data.shape_keys.key_blocks["eyeBlinkLeft"].value = 1.0
    ops.export_copy(filepath=str(path), posed=posed)
    (mesh,) = tree_of(path)["meshes"]
    shown = dict(zip(mesh["extras"]["targetNames"], mesh["weights"], strict=True))
    assert {n: w for n, w in shown.items() if w} == {"Plump": 0.5} | (
        {"eyeBlinkLeft": 1.0} if posed else {}
    )
    assert head.data.shape_keys.key_blocks["eyeBlinkLeft"].value == 1.0


def test_a_head_fitted_to_shut_eyes_exports_with_them_open_though_it_has_no_keys(model, head):
    blinks = {"eyeBlinkLeft": 1.0, "eyeBlinkRight": 1.0}
    offsets = sum(model.expressions[name] for name in blinks)
    head.data.vertices.foreach_set("co", (model.mean + offsets).ravel() / 1000)
    addon_module("head.shape.expressions").keep_baked(head, blinks)
    for posed, expected in ((False, model.mean), (True, model.mean + offsets)):
        activate(head)
        ops.export_copy(posed=posed)
        errors = 1000 * world_vertices(bpy.context.object) - expected
        assert np.abs(errors[outer_skin(model)]).max() < 0.5


@pytest.mark.slow
def test_unity_gets_its_levels_in_one_file_and_each_plays_the_take(rigged, tmp_path):
    bpy.context.scene.frame_set(3)
    posed = KDTree(1000 * world_vertices(rigged))
    ops.export_copy(filepath=str(tmp_path / "a.fbx"), engine="UNITY", lods=2)
    assert [path.name for path in tmp_path.glob("*.fbx")] == ["a.fbx"]
    found = load_in_three(tmp_path / "a.fbx", 3 / 24)
    counts = [found["nodes"][f"Head_LOD{level}"]["triangles"] for level in range(3)]
    assert counts == pytest.approx(counts[0] / np.array([1, 2, 4]), abs=3)
    for points in found["frames"][0].values():
        assert posed.query(points)[0].max() < 0.01


@pytest.mark.slow
def test_a_level_is_a_file_of_its_own_with_uvs_keys_and_weights(model, rigged, tmp_path):
    bpy.context.scene.frame_set(3)
    posed, before = KDTree(1000 * world_vertices(rigged)), state()
    ops.export_copy(filepath=str(tmp_path / "a.glb"), engine="GODOT", lods=1)
    assert state() == before
    whole, path = tree_of(tmp_path / "a.glb"), tmp_path / "a_LOD1.glb"
    assert check_with_khronos(path)["totalTriangleCount"] <= len(model.triangles) / 2 + 1
    for kind in ("nodes", "meshes", "materials", "images", "animations"):
        assert sorted(names(tree_of(path), kind)) == sorted(names(whole, kind))
    assert not any(material.get("doubleSided") for material in whole["materials"])
    assert posed.query(load_in_three(path, 3 / 24)["frames"][0]["Head"])[0].max() < 0.01
    bpy.ops.import_scene.gltf(filepath=str(path))
    (lighter,) = [obj for obj in bpy.context.selected_objects if obj.type == "MESH"]
    uvs = np.array([corner.vector for corner in lighter.data.uv_layers[0].uv])
    assert KDTree(model.uvs).query(uvs)[0].max() < 1e-4


def test_an_artists_things_keep_their_names_without_numbers_and_get_tangents(head, tmp_path):
    turns = np.linspace(0, 2 * np.pi, 7)[:6]
    ring = 0.01 * np.column_stack([np.cos(turns), 0 * turns - 12, np.sin(turns)])
    for _ in range(2):
        badge = add_object("Badge", Mesh(ring, Polygons.uniform(np.empty((0, 3)))))
        badge.data.clear_geometry()
        badge.data.from_pydata(ring.tolist(), [], [range(6)])
        badge.data.uv_layers.new()
        badge.data.materials.append(bpy.data.materials.new("Old Skin"))
        badge.select_set(True)
    ops.attach(solid=True)
    ops.export_copy(filepath=str(path := tmp_path / "a.fbx"), lods=1)
    assert sorted(fbx_names(path, "Model")) == ["Badge", "Badge_2", "Head"]
    assert {"Skin", "Old Skin", "Old Skin_2"} <= set(fbx_names(path, "Material"))
    assert len(records(path, "Objects", "Geometry", "LayerElementTangent")) == 3


@pytest.mark.parametrize("ending", ["glb", "fbx"])
def test_a_pose_without_a_keyframe_outlives_an_export_that_fails(rigged, tmp_path, ending):
    bpy.context.scene.frame_set(2)
    rigged.data.shape_keys.key_blocks["jawOpen"].value = 0.9
    rigged.parent.pose.bones["head"].rotation_quaternion = (0.8, 0.6, 0, 0)
    (tmp_path / f"a_LOD1.{ending}").mkdir()
    before, path = state(), written(tmp_path, f"a.{ending}", "mine")
    with pytest.raises(RuntimeError, match="is a folder"):
        ops.export_copy(filepath=str(path), lods=1)
    bpy.context.view_layer.update()
    assert state() == before
    assert path.read_text() == "mine"


@pytest.mark.parametrize("ending", ["glb", "fbx"])
def test_a_linked_material_has_its_own_name(head, tmp_path, ending):
    bpy.data.libraries.write(str(tmp_path / "lib.blend"), {bpy.data.materials.new("Clay")})
    with bpy.data.libraries.load(str(tmp_path / "lib.blend"), link=True) as (_, loaded):
        loaded.materials = ["Clay"]
    head.material_slots[0].link = "OBJECT"
    head.material_slots[0].material = loaded.materials[0]
    ops.export_copy(filepath=str(path := tmp_path / f"a.{ending}"))
    found = names(tree_of(path), "materials") if ending == "glb" else fbx_names(path, "Material")
    assert (found[0], "Skin" in found) == ("Clay", False)


def test_choices_that_cannot_be_obeyed_are_refused(head, tmp_path):
    for choices, message in (
        ({"filepath": str(tmp_path / "a.glb"), "engine": "UNREAL"}, "for Unreal.*with .fbx"),
        ({"filepath": str(tmp_path / "a.glb"), "lods": 9}, "levels of detail, not 9"),
        ({"lods": 1}, "for a file"),
        ({"engine": "GODOT"}, "for a file"),
    ):
        with pytest.raises(RuntimeError, match=message):
            ops.export_copy(**choices)
    assert bpy.data.objects.keys() == ["Head"]
