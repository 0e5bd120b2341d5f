from dataclasses import replace

import bpy
import numpy as np
import pytest
from scenes import activate, add_object, addon_module, drawn, world_vertices
from support import SHARED_DATA, needs_shared_data, scanned, sheet

from headmorph.core import Mesh
from headmorph.core.geometry import subdivisions

WAVE_MM, HEIGHT_MM = 40.0, 1.0


def heights(points):
    return HEIGHT_MM * np.sin(2 * np.pi * (points[:, 0] + 0.5 * points[:, 2]) / WAVE_MM)


def add_waves(*, cloud=False):
    """As large as a head. It is redder to the right."""
    flat = sheet(141, 2.0)
    points = flat.vertices - np.outer(heights(flat.vertices), [0, 1, 0])
    scan = add_object("Scan", Mesh(points) if cloud else Mesh(points, flat.polygons), 0.001)
    colours = np.tile([0.0, 0.5, 0.5, 1.0], (len(points), 1))
    colours[:, 0] = 0.5 + points[:, 0] / 300
    layer = scan.data.color_attributes.new("Colour", "FLOAT_COLOR", "POINT")
    layer.data.foreach_set("color_srgb", colours.ravel())
    return scan


def add_plane(unwrap=lambda uvs: uvs):
    mesh = sheet(9, 34.0)
    uvs = unwrap(0.5 + mesh.vertices[mesh.polygons.corners, ::2] / 272)
    data = addon_module("blender.bridge").new_mesh(
        "Plane", replace(mesh, vertices=mesh.vertices / 1000, uvs=uvs)
    )
    plane = bpy.data.objects.new("Plane", data)
    bpy.context.scene.collection.objects.link(plane)
    return activate(plane)


def rendered(obj, output):
    """From the front, by Cycles: the linear colour of a node's output, and where each pixel is."""
    scene = bpy.context.scene
    for other in scene.objects:
        other.hide_render = other != obj
    for material in obj.data.materials:
        nodes, links = material.node_tree.nodes, material.node_tree.links
        halved = nodes.new("ShaderNodeVectorMath")
        halved.operation = "MULTIPLY_ADD"
        halved.inputs[1].default_value = halved.inputs[2].default_value = (0.5,) * 3
        links.new(nodes[output].outputs[0], halved.inputs[0])
        links.new(halved.outputs[0], nodes["Material Output"].inputs["Surface"])
    bpy.ops.object.camera_add(location=(0, -1, 0), rotation=(np.pi / 2, 0, 0))
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 0.24
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.cycles.filter_width, scene.render.image_settings.file_format = 0.01, "OPEN_EXR"
    scene.render.resolution_x = scene.render.resolution_y = 48
    scene.render.filepath = f"{bpy.app.tempdir}/render.exr"
    bpy.ops.render.render(write_still=True)
    pixels = np.reshape(bpy.data.images.load(scene.render.filepath).pixels, (-1, 4))[:, :3]
    z, x = (np.indices((48, 48)).reshape(2, -1) - 23.5) * 5
    return 2 * pixels - 1, np.column_stack([x, 0 * x, z])


UNWRAPS = {
    "plain": lambda uvs: uvs,
    "turned and flipped": lambda uvs: uvs[:, ::-1],
    "tiles": lambda uvs: uvs * [2, 1] + [0, 1],
}


@pytest.mark.parametrize(
    ("unwrap", "cloud"), [*((name, False) for name in UNWRAPS), ("plain", True)]
)
def test_cycles_shades_the_light_mesh_with_the_scans_normals(unwrap, cloud):
    add_waves(cloud=cloud)
    plane = add_plane(UNWRAPS[unwrap])
    bpy.ops.headmorph.bake_maps(scan="Scan", size=128)
    normals, places = rendered(plane, "HeadMorph Normal Map")
    slopes = [(heights(places + step) - heights(places - step)) / 0.02 for step in np.eye(3) / 100]
    assert np.abs(slopes[0]).mean() > 0.09
    assert np.abs(normals[:, ::2] + np.transpose(slopes)[:, ::2]).mean() < (
        0.02 if cloud else 0.012
    )


def test_displacement_brings_a_subdivided_mesh_onto_the_scan(tmp_path):
    add_waves()
    plane = add_plane()
    bpy.ops.headmorph.bake_maps(scan="Scan", size=256, directory=str(tmp_path / "maps"))
    nodes = plane.data.materials[0].node_tree.nodes
    plane.modifiers.new("Smooth", "SUBSURF").levels = 3
    displace = plane.modifiers.new("Relief", "DISPLACE")
    displace.texture, displace.texture_coords = bpy.data.textures.new("Relief", "IMAGE"), "UV"
    displace.texture.image = bpy.data.images.load(str(tmp_path / "maps/Plane_Displacement.png"))
    displace.texture.image.colorspace_settings.is_data = True
    displace.strength = nodes["HeadMorph Displace"].inputs["Scale"].default_value
    points = 1000 * world_vertices(plane)
    points = points[np.abs(points).max(axis=1) < 95]
    assert np.abs(points[:, 1] + heights(points)).max() < 0.1
    assert len(list((tmp_path / "maps").iterdir())) == 3


@pytest.mark.parametrize("layout", ["tiles", "overlapping"])
def test_colours_are_right_on_tiles_and_on_materials_that_overlap(tmp_path, layout):
    add_waves()
    mirrored = lambda uvs: np.column_stack([np.abs(2 * uvs[:, 0] - 1), uvs[:, 1]])  # noqa: E731
    plane = add_plane(UNWRAPS["tiles"] if layout == "tiles" else mirrored)
    for name in ("Right", "Left"):
        plane.data.materials.append(bpy.data.materials.new(name))
    plane.data.polygons.foreach_set("material_index", np.tile(np.repeat([0, 1], 4), 8))
    bpy.ops.headmorph.transfer_texture(scan="Scan", size=64)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert "Left" in bpy.data.materials
    colours, places = rendered(bpy.data.objects["Plane"], "HeadMorph Colour")
    assert colours[:, 0] ** (1 / 2.2) == pytest.approx(0.5 + places[:, 0] / 300, abs=0.035)


@pytest.mark.parametrize("kind", ["glb", "fbx"])
def test_a_heads_tiles_go_into_a_file_as_materials(model, head, tmp_path, kind):
    head.data.uv_layers[0].uv.foreach_set("vector", (model.uvs * [2, 1]).ravel())
    add_object("Scan", scanned(model, model.mean), 0.001)
    bpy.ops.headmorph.bake_maps(scan="Scan", size=32)
    before = bpy.data.images.keys(), bpy.data.materials.keys()
    bpy.ops.headmorph.export_copy(filepath=str(tmp_path / f"a.{kind}"))
    assert (bpy.data.images.keys(), bpy.data.materials.keys()) == before
    bpy.ops.wm.read_homefile(use_empty=True)
    importer = bpy.ops.import_scene.gltf if kind == "glb" else bpy.ops.import_scene.fbx
    importer(filepath=str(tmp_path / f"a.{kind}"))
    for name in ("Skin", "Skin_2"):
        nodes = bpy.data.materials[name].node_tree.nodes
        assert [node.image.size[0] for node in nodes if node.type == "TEX_IMAGE"] == [32]


def test_a_scan_may_have_tiles_too():
    scan = add_waves()
    source = add_plane(UNWRAPS["tiles"])
    bpy.ops.headmorph.transfer_texture(scan="Scan", size=64)
    bpy.data.objects.remove(scan)
    source.name, plane = "Tiled", add_plane()
    bpy.ops.headmorph.transfer_texture(scan="Tiled", size=64)
    colours, places = rendered(plane, "HeadMorph Colour")
    assert colours[:, 0] ** (1 / 2.2) == pytest.approx(0.5 + places[:, 0] / 300, abs=0.035)


def test_baking_again_replaces_the_maps_and_leaves_other_heads_alone(model, head):
    scan = add_object("Scan", scanned(model, model.mean), 0.001)
    bpy.ops.headmorph.add_head()
    other = bpy.context.object
    activate(head)
    bpy.ops.headmorph.bake_maps(scan="Scan", size=64)  # with no colours, the relief alone
    scan.data.color_attributes.new("Colour", "BYTE_COLOR", "POINT")
    for _ in range(2):
        bpy.ops.headmorph.bake_maps(scan="Scan", size=64)
    expected = ["Head Colour", "Head Displacement", "Head Normal", "HeadMorph Eyes"]
    assert sorted(bpy.data.images.keys()) == expected
    assert head.data.materials[0].name == "Head Skin"
    assert len(other.data.materials[0].node_tree.nodes) == 2


def test_a_smooth_scan_of_the_head_needs_no_displacement(model, head):
    mesh = model.mesh()
    for step in subdivisions(model.polygons, len(model.mean), 2):
        mesh = step.of(mesh)
    add_object("Scan", mesh, 0.001)
    bpy.ops.headmorph.bake_maps(scan="Scan", size=256)
    levels = np.array(bpy.data.images["Head Displacement"].pixels[:])[::4]
    assert 10 * np.abs(levels - 0.5).mean() < 0.02


@needs_shared_data
def test_ict_facekit_gets_its_two_tiles_and_keeps_its_eyes():
    bpy.ops.wm.obj_import(filepath=str(SHARED_DATA / "ict/FaceXModel/generic_neutral_mesh.obj"))
    mesh = bpy.context.selected_objects[0]
    scan = mesh.copy()
    scan.name, scan.data = "Scan", mesh.data.copy()
    scan.data.color_attributes.new("Colour", "BYTE_COLOR", "POINT")
    bpy.context.scene.collection.objects.link(scan)
    activate(mesh)
    bpy.ops.headmorph.transfer_texture(scan="Scan", size=64)
    (image,) = bpy.data.images
    assert [tile.number for tile in image.tiles] == [1001, 1002]
    assert [m.name for m in mesh.data.materials[2:]] == [m.name for m in scan.data.materials[2:]]


def test_the_size_can_be_set_without_a_scan(head):
    settings = bpy.context.scene.headmorph.fit
    drawn(bpy.types.HEADMORPH_PT_maps).prop.assert_any_call(settings, "texture_size")
