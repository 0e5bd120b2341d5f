import json
from dataclasses import replace

import bpy
import numpy as np
import pytest
from base_meshes import person
from expressive import scan_of
from habits import apply_transforms, orphans, pose, reopen, sculpt, sort_elements
from scenes import activate, add_object, addon_module, coordinates, to_world, world_vertices
from scipy.spatial import KDTree
from support import check_with_khronos, scanned

from headmorph.core import Character, FitOptions, Head, fit_scan, read_mesh, save_model
from headmorph.core.formats.companions import gltf_json
from headmorph.core.geometry import mesh_of_triangles

SIZE = 128


def node(head, name, slot=0):
    return head.material_slots[slot].material.node_tree.nodes[name]


def pixels(image):
    values = np.empty(len(image.pixels), np.float32)
    image.pixels.foreach_get(values)
    return values.reshape(image.size[1], image.size[0], 4)


def forehead(head):
    picture = pixels(node(head, "HeadMorph Colour").image)
    return picture[int(0.72 * len(picture)), len(picture) // 2, :3]


def gap(part, head):
    """The furthest that the part lies from the head's vertices, in mm."""
    return 1000 * KDTree(world_vertices(head)).query(world_vertices(part))[0].max()


def imported_map(socket):
    """The map that leads to that input of the skin from a .glb."""
    source = bpy.data.materials["Skin"].node_tree.nodes["Principled BSDF"].inputs[socket]
    while (linked := source.links[0].from_node).type != "TEX_IMAGE":
        source = linked.inputs["Color"]
    return pixels(linked.image)


def rigging(obj):
    """Its vertices and its keys' offsets, in mm in the world, and its bones' weights."""
    blocks = obj.data.shape_keys.key_blocks
    rest, *posed = (1000 * to_world(obj, coordinates(key.data)) for key in blocks)
    weights = np.zeros((len(obj.vertex_groups), len(rest)))
    for vertex in obj.data.vertices:
        for member in vertex.groups:
            weights[member.group, vertex.index] = member.weight
    keys = {key.name: points - rest for key, points in zip(blocks[1:], posed, strict=True)}
    return rest, keys, dict(zip(obj.vertex_groups.keys(), weights, strict=True))


def paint_on(image):
    image.pixels[:4] = (0.0, 1.0, 0.0, 1.0)


@pytest.fixture
def finished(head):
    bpy.ops.headmorph.finish(size=SIZE)
    return head


def test_finish_adds_everything_once(finished):
    before = {kind: len(getattr(bpy.data, kind)) for kind in ("objects", "materials", "images")}
    parts = {child.name.removeprefix("Head ") for child in finished.children}
    assert parts == {"Eye.L", "Eye.R", "Brows", "Lashes"}
    assert finished.parent.type == "ARMATURE"
    assert len(finished.data.shape_keys.key_blocks) == 1 + 52 + 4 + 15
    assert finished.modifiers[-1].type == "SUBSURF"
    inputs = node(finished, "Principled BSDF").inputs
    assert all(inputs[name].is_linked for name in ("Base Color", "Roughness", "Normal"))
    assert inputs["Subsurface Weight"].default_value == 1.0
    assert inputs["Subsurface Scale"].default_value == pytest.approx(0.002)
    assert node(finished, "HeadMorph Colour", 2).image == node(finished, "HeadMorph Colour").image
    bpy.ops.headmorph.finish()
    assert before == {kind: len(getattr(bpy.data, kind)) for kind in before}
    assert (len(finished.modifiers), finished.headmorph.skin_warnings) == (4, "")
    assert not orphans()


def test_the_add_on_and_the_core_finish_alike(model, head, tmp_path):
    head.headmorph.age = 70
    bpy.ops.headmorph.finish(size=SIZE, seed=3)
    shape = 1000 * coordinates(head.data.shape_keys.reference_key.data)
    Head(model, shape, character=Character(age=70)).finished(seed=3, size=SIZE).save(
        tmp_path / "a.glb"
    )
    ours = np.vstack([world_vertices(obj) for obj in (head, *head.children)])
    theirs = read_mesh(tmp_path / "a.glb").vertices[:, [0, 2, 1]] * [1, -1, 1]
    assert np.quantile(KDTree(ours).query(theirs)[0], 0.99) < 1e-4

    colours = pixels(node(head, "HeadMorph Colour").image)
    parts = {child.name.removeprefix("Head "): rigging(child) for child in head.children}
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "a.glb"))
    assert np.abs(imported_map("Base Color") - colours).mean() < 1e-3
    for name, (points, keys, weights) in parts.items():
        their_points, their_keys, their_weights = rigging(bpy.data.objects[name])
        distances, own = KDTree(points).query(their_points)
        assert distances.max() < 0.001
        assert keys.keys() == their_keys.keys()
        # The add-on stores a root as a point on the skin, and a lash's may lie just off it.
        most = 0.3 if name == "Lashes" else 0.01
        assert max(np.abs(keys[key][own] - their_keys[key]).max() for key in keys) < most
        assert all(np.abs(weights[b][own] - their_weights[b]).max() < 0.01 for b in weights)


def test_brows_and_lashes_follow_sliders_keys_and_bones(finished):
    brows, lashes = (bpy.data.objects[f"Head {name}"] for name in ("Brows", "Lashes"))
    gaps, before = [gap(brows, finished), gap(lashes, finished)], world_vertices(lashes)
    finished.data.shape_keys.key_blocks["eyeBlinkLeft"].value = 1.0
    falls = 1000 * (before - world_vertices(lashes))[:, 2]
    assert falls.max() > 10.0  # further than the lid does, since they turn with it
    assert np.abs(falls[before[:, 0] < 0]).max() < 0.1
    finished.data.shape_keys.key_blocks["eyeBlinkLeft"].value = 0.0
    finished.headmorph.measurements["en-en"].value += 6
    finished.headmorph.sex = 1.0
    pose(finished.parent, "head", 20, 10, 0)
    assert np.abs(world_vertices(lashes) - before).max() > 0.02
    assert [gap(brows, finished), gap(lashes, finished)] == pytest.approx(gaps, abs=1.0)


def test_lashes_grown_on_shut_lids_open_with_their_own_lid(model):
    shut = model.mean + model.expressions["eyeBlinkLeft"] + model.expressions["eyeBlinkRight"]
    add_object("Scan", scanned(model, shut, with_eyes=False), 0.001)
    bpy.ops.headmorph.add_head()
    head = bpy.context.object
    bpy.ops.headmorph.fit(scan="Scan", eyes="SHUT")
    bpy.ops.headmorph.add_lashes()
    bpy.ops.headmorph.add_expressions()
    for side in ("Left", "Right"):
        head.data.shape_keys.key_blocks[f"eyeBlink{side}"].value = 0.0
    lashes = bpy.data.objects["Head Lashes"]
    hairs = [v for face in lashes.data.polygons if not face.material_index for v in face.vertices]
    x, _, z = 1000 * world_vertices(lashes)[hairs].T
    assert not ((np.abs(np.abs(x) - 30.5) < 3) & (np.abs(z - 17.5) < 1.5)).any()  # over a pupil


def test_a_control_previews_and_an_export_has_the_whole_maps(head, tmp_path):
    bpy.ops.headmorph.finish(size=512, tone=0.1)
    pale, brows = forehead(head), len(bpy.data.objects["Head Brows"].data.vertices)
    head.headmorph.appearance.tone = 0.9
    head.headmorph.appearance.brow_thickness = 1.0
    assert forehead(head)[1] < 0.5 * pale[1]
    assert len(bpy.data.objects["Head Brows"].data.vertices) > 1.3 * brows
    assert node(head, "HeadMorph Colour").image.size[0] < 512
    reopen(tmp_path)
    head = activate(bpy.data.objects["Head"])
    assert head.headmorph.appearance.tone == pytest.approx(0.9)
    bpy.ops.headmorph.export_copy(filepath=str(tmp_path / "a.glb"))
    assert node(head, "HeadMorph Colour").image.size[0] == 512
    tree = json.loads(gltf_json((tmp_path / "a.glb").read_bytes(), "glb"))
    skin = next(material for material in tree["materials"] if material["name"] == "Skin")
    assert {"normalTexture", "occlusionTexture"} <= set(skin)
    assert len(tree["meshes"]) == 5
    check_with_khronos(tmp_path / "a.glb")


def test_controls_follow_the_character_and_the_seed_until_they_are_set(head):
    controls = head.headmorph.appearance
    head.headmorph.sex = 1.0
    assert controls.stubble > 0.0
    head.headmorph.sex, controls.freckles, tones = 0.0, 0.7, set()
    for seed in range(3):
        bpy.ops.headmorph.randomise(seed=seed)
        tones.add(controls.tone)
    assert (controls.stubble, controls.freckles, len(tones)) == (0.0, pytest.approx(0.7), 3)
    bpy.ops.headmorph.reset_appearance()
    assert controls.freckles < 0.1


@pytest.mark.parametrize("is_saved", [False, True])
def test_painting_is_never_overwritten(finished, tmp_path, is_saved):
    paint_on(node(finished, "HeadMorph Colour").image)
    eye = node(bpy.data.objects["Head Eye.L"], "HeadMorph Colour").image
    paint_on(eye)
    if is_saved:
        for image in (eye, node(finished, "HeadMorph Colour").image):
            image.pack()
        reopen(tmp_path)
    head = activate(bpy.data.objects["Head"])
    image, normals = (
        node(head, "HeadMorph Colour").image,
        node(head, "HeadMorph Normal").image.session_uid,
    )
    head.headmorph.appearance.tone = 0.9
    bpy.ops.headmorph.finish()
    assert node(head, "HeadMorph Colour").image == image
    assert node(bpy.data.objects["Head Eye.L"], "HeadMorph Colour").image.pixels[0] == 0.0
    assert node(head, "HeadMorph Normal").image.session_uid != normals
    assert "Kept your own map for colour" in head.headmorph.skin_warnings
    bpy.ops.headmorph.add_skin(replace=True)
    assert node(head, "HeadMorph Colour").image != image
    assert (image.use_fake_user, image.pixels[:2]) == (True, (0.0, 1.0))


def test_the_artists_own_nodes_and_edited_brows_stay(finished):
    tree = finished.material_slots[0].material.node_tree
    noise, socket = (
        tree.nodes.new("ShaderNodeTexNoise"),
        node(finished, "Principled BSDF").inputs["Roughness"],
    )
    tree.links.new(noise.outputs[0], socket)
    brows = bpy.data.objects["Head Brows"]
    finished.headmorph.measurements["en-en"].value += 3
    apply_transforms(finished)
    activate(finished).headmorph.appearance.brow_arch = 0.8
    assert "Brows" not in finished.headmorph.skin_warnings
    brows.data.shape_keys.reference_key.data[5].co.z += 0.002
    mesh = brows.data
    bpy.ops.headmorph.finish()
    assert (socket.links[0].from_node, brows.data) == (noise, mesh)
    assert "'Head Brows', which you have edited" in finished.headmorph.skin_warnings
    bpy.ops.headmorph.add_brows(replace=True, colour=(0.6, 0.2, 0.1))
    assert brows.data.materials[0].diffuse_color[0] > 0.3
    assert not orphans()


def test_a_sculpted_key_of_the_lashes_stays(finished):
    lashes = bpy.data.objects["Head Lashes"]
    mesh = lashes.data
    sculpt(lashes, "eyeBlinkLeft", [3], [0.0, 0.0, 0.001])
    finished.headmorph.appearance.lash_length = 1.0
    assert lashes.data == mesh


def test_a_duplicate_gets_looks_of_its_own(finished):
    def looks(head):
        brows = next(child for child in head.children if "Brows" in child.name)
        return [*forehead(head), *brows.data.materials[0].diffuse_color]

    before = looks(finished)
    for obj in bpy.context.scene.objects:
        obj.select_set(True)
    bpy.ops.object.duplicate()
    copy = activate(bpy.data.objects["Head.001"])
    bpy.ops.headmorph.add_skin(tone=1.0, brow_colour=(0.9, 0.9, 0.9))
    assert looks(finished) == before
    assert np.abs(np.subtract(looks(copy), before))[:6].min() > 0.1


def test_a_scan_is_baked_and_its_colours_outlive_the_controls(model, tmp_path):
    colour, surface = [0.45, 0.3, 0.22], scanned(model, model.mean)
    triangles = surface.polygons.triangles
    front = mesh_of_triangles(
        surface.vertices, triangles[(surface.vertices[triangles, 1] < 0).all(axis=1)]
    )
    layer = add_object("Scan", front, 0.001).data.color_attributes.new(
        "Colour", "FLOAT_COLOR", "POINT"
    )
    layer.data.foreach_set("color_srgb", np.tile([*colour, 1.0], len(front.vertices)))
    bpy.ops.headmorph.add_head()
    bpy.ops.headmorph.fit(scan="Scan", method="ICP")
    bpy.ops.headmorph.finish(size=SIZE, tone=0.0)
    head = bpy.data.objects["Head"]
    assert "'tone'" in head.headmorph.skin_warnings
    assert forehead(head) == pytest.approx(colour, abs=0.04)
    bpy.data.objects.remove(bpy.data.objects["Scan"])
    reopen(tmp_path)
    head = activate(bpy.data.objects["Head"])
    head.headmorph.appearance.hair_colour = (0.8, 0.1, 0.1)
    head.headmorph.appearance.hair = 1.0
    bpy.ops.headmorph.add_skin()
    assert forehead(head) == pytest.approx(colour, abs=0.04)
    assert pixels(node(head, "HeadMorph Colour").image)[-20, 8, 0] > 0.6
    assert node(head, "HeadMorph Captured Colour").image.size[0] == SIZE


def test_the_add_on_and_the_core_finish_a_scan_alike(model, tmp_path):
    scan = scan_of(model, person(model))
    scan = replace(scan, colours=[0.5, 0.35, 0.27] + 0.04 * np.sin(scan.vertices / 9))
    layer = add_object("Scan", scan, 0.001).data.color_attributes.new("C", "FLOAT_COLOR", "POINT")
    layer.data.foreach_set("color_srgb", np.insert(scan.colours, 3, 1.0, axis=1).ravel())
    bpy.ops.headmorph.fit(scan="Scan", method="ICP")
    bpy.ops.headmorph.finish(size=SIZE, freckles=1.0)
    head = bpy.data.objects["Head"]
    theirs = fit_scan(model, scan, FitOptions(method="icp")).head.finished(size=SIZE, freckles=1.0)
    theirs.save(tmp_path / "a.glb")
    assert head.headmorph.skin_warnings.splitlines() == list(theirs.warnings)
    assert [warning.code for warning in theirs.warnings] == ["option_ignored"]
    colours, normals = (pixels(node(head, f"HeadMorph {n}").image) for n in ("Colour", "Normal"))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "a.glb"))
    assert np.abs(imported_map("Base Color") - colours).mean() < 1e-3
    # Blender's tangents and the core's differ by about a degree.
    assert np.abs(imported_map("Normal") - normals).mean() < 1 / 255


def test_an_adopted_mesh_is_finished_in_its_own_frame(model):
    mesh = model.mesh(person(model)[:, [0, 2, 1]] * [1, 1, -1] / 10)
    obj = bpy.data.objects.new("Base", addon_module("blender.bridge").new_mesh("Base", mesh))
    bpy.context.scene.collection.objects.link(obj)
    activate(obj).scale = (0.01,) * 3
    bpy.ops.headmorph.adopt()
    sort_elements(obj)
    bpy.ops.headmorph.finish(size=SIZE, tone=0.9)
    assert len(obj.children) == 4
    assert max(gap(child, obj) for child in obj.children if "Eye" not in child.name) < 9.0
    assert forehead(obj)[0] < 0.4


def test_a_head_without_uvs_gets_hair_but_no_skin(head):
    head.data.uv_layers.remove(head.data.uv_layers[0])
    with pytest.raises(RuntimeError, match="no UVs"):
        bpy.ops.headmorph.finish()
    assert not head.children
    bpy.ops.headmorph.add_brows()
    assert len(head.children) == 1


def test_grown_lashes_hide_a_models_own_until_they_are_deleted(model, tmp_path):
    cards = model.parts["tongue"]  # any loose piece will do
    save_model(replace(model, parts={**model.parts, "film": cards}), tmp_path / "cards.npz")
    bpy.ops.headmorph.add_head(model=str(tmp_path / "cards.npz"))
    head = bpy.context.object
    bpy.ops.headmorph.add_lashes()
    assert len(world_vertices(head)) == len(model.mean) - len(cards)
    bpy.data.objects.remove(head.children[0])
    bpy.ops.headmorph.export_copy()
    assert len(world_vertices(head)) == len(model.mean)
