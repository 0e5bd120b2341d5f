import zipfile

import bpy
import numpy as np
import pytest
from scenes import add_object, coordinates, world_vertices
from scipy.spatial import KDTree
from support import SHARED_DATA, needs_shared_data, written

from headmorph.core import Head
from headmorph.core.formats import encode_png

MODELS = {
    "a.obj": "mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl skin\nf 1/1 2/1 3/1\n",
    "a.wrl": """#VRML V2.0 utf8
        Shape { appearance Appearance { texture ImageTexture { url "skin.png" } }
        geometry IndexedFaceSet { coord Coordinate { point [0 0 0, 1 0 0, 0 1 0] }
        texCoord TextureCoordinate { point [0 0, 1 0, 0 1] } coordIndex [0 1 2] } }""",
}


def test_a_dropped_cloud_comes_in_with_its_colours(tmp_path):
    (tmp_path / "a.asc").write_text("1 2 3 255 0 0\nnan nan nan 0 0 0\n4 5 6 0 0 255\n")
    assert ".asc" in bpy.types.HEADMORPH_FH_scan.bl_file_extensions
    bpy.ops.headmorph.import_scan("INVOKE_DEFAULT", filepath=str(tmp_path / "a.asc"))
    assert world_vertices(bpy.context.object).tolist() == [[1, 2, 3], [4, 5, 6]]
    assert np.allclose(bpy.context.object.data.attributes["Colour"].data[1].color, [0, 0, 1, 1])


@pytest.mark.parametrize("name", MODELS)
def test_a_zipped_scan_keeps_its_texture(tmp_path, name):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(name, MODELS[name])
        archive.writestr("a.mtl", "newmtl skin\nmap_Kd skin.png\n")
        archive.writestr("skin.png", encode_png(np.ones((2, 2, 3))))
    bpy.ops.headmorph.import_scan(filepath=str(tmp_path / "a.zip"))
    nodes = bpy.context.object.data.materials[0].node_tree.nodes
    (image,) = (node.image for node in nodes if node.type == "TEX_IMAGE")
    assert image.packed_file
    assert tuple(image.size) == (2, 2)


def test_a_bad_file_leaves_the_scene_as_it_was(tmp_path):
    (tmp_path / "a.vtk").write_text("no scan")
    with pytest.raises(RuntimeError, match="is not VTK"):
        bpy.ops.headmorph.import_scan(filepath=str(tmp_path / "a.vtk"))
    assert not bpy.data.objects


def test_the_commands_glb_opens_upright_at_life_size_with_its_keys(tmp_path, model):
    path = tmp_path / "a.glb"
    Head(model, model.mean).save(path)
    bpy.ops.headmorph.import_scan(filepath=str(path))
    head = bpy.data.objects["Head"]
    for bound in (np.min, np.max):
        assert np.allclose(1000 * bound(world_vertices(head), 0), bound(model.mean, 0), atol=0.01)
    keys = head.data.shape_keys.key_blocks
    assert keys.keys()[1:] == list(model.expressions)
    opening = 1000 * (coordinates(keys["jawOpen"].data) - coordinates(keys[0].data))
    assert opening[:, 2].min() == pytest.approx(model.expressions["jawOpen"][:, 2].min(), abs=1)


EXPORTERS = {
    "fbx": ("export_scene", "fbx", {}),
    "usdc": ("wm", "usd_export", {}),
    "usdz": ("wm", "usd_export", {}),
    "abc": ("wm", "alembic_export", {"as_background_job": False}),
    "dae": ("wm", "collada_export", {}),
}


def data_since(earlier):
    return sorted(data.id_type for data in set(bpy.data.user_map()) - earlier)


def studio_scene(folder):
    """Two textured pieces, one with a moving key, under a turned empty; and a camera and a lamp."""
    material = bpy.data.materials.new("Skin")
    material.use_nodes = True
    nodes, picture = material.node_tree.nodes, encode_png(np.ones((2, 2, 3)))
    texture = nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.load(str(written(folder, "skin.png", picture)))
    material.node_tree.links.new(texture.outputs[0], nodes["Principled BSDF"].inputs[0])
    bpy.ops.object.empty_add(location=(1, 2, 3), rotation=(0.3, 0, 1))
    root = bpy.context.object
    for x in (0, 3):
        bpy.ops.mesh.primitive_cube_add(location=(x, 0, 0))
        piece = bpy.context.object
        piece.parent, piece.data.uv_layers[0].name = root, f"Map{x}"
        piece.data.materials.append(material)
    piece.shape_key_add()
    key = piece.shape_key_add()
    key.value = 0
    key.keyframe_insert("value")
    bpy.ops.object.camera_add()
    bpy.ops.object.light_add()
    return np.vstack([world_vertices(piece) for piece in root.children])


@pytest.mark.parametrize("kind", EXPORTERS)
def test_a_scene_that_blender_reads_gives_one_textured_scan_and_nothing_else(tmp_path, kind):
    group, name, options = EXPORTERS[kind]
    path = tmp_path / f"Ann.{kind}"
    if name not in dir(getattr(bpy.ops, group)):
        with pytest.raises(RuntimeError, match="has no importer"):
            bpy.ops.headmorph.import_scan(filepath=str(path))
        return
    expected = studio_scene(tmp_path)
    getattr(getattr(bpy.ops, group), name)(filepath=str(path), **options)
    bpy.ops.wm.read_homefile(use_empty=True)
    scene, _ = bpy.context.scene, bpy.data.materials.new("The user's, unused")
    scene.render.fps, scene.frame_end, earlier = 50, 7, set(bpy.data.user_map())
    bpy.ops.headmorph.import_scan(filepath=str(path))
    (scan,) = bpy.context.selected_objects
    assert (scan, scan.name, len(scan.modifiers)) == (bpy.context.object, "Ann", 0)
    assert (scene.render.fps, scene.frame_end, scene.world) == (50, 7, None)
    assert len(scan.data.vertices) == len(expected)
    assert KDTree(world_vertices(scan)).query(expected)[0].max() < 1e-4
    assert len(scan.data.uv_layers) == 1
    assert earlier <= set(bpy.data.user_map())
    if kind == "abc":  # which holds no textures
        assert set(data_since(earlier)) - {"MATERIAL"} == {"MESH", "OBJECT"}
    else:
        assert data_since(earlier) == ["IMAGE", "MATERIAL", "MESH", "OBJECT"]
        nodes = scan.data.materials[0].node_tree.nodes
        assert [tuple(node.image.size) for node in nodes if node.type == "TEX_IMAGE"] == [(2, 2)]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))


def test_a_usds_points_and_instances_come_in_where_they_are_shown(tmp_path):
    text = """#usda 1.0
        (upAxis = "Z"
        metersPerUnit = 1)
        def Points "Cloud" { point3f[] points = [(5, 5, 5)]
        }
        class Xform "Piece" { def Mesh "Face" { point3f[] points = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]
        int[] faceVertexCounts = [3]
        int[] faceVertexIndices = [0, 1, 2]
        }
        }
        def Xform "Copy" (instanceable = true
        references = </Piece>) { double3 xformOp:translate = (0, 0, 2)
        uniform token[] xformOpOrder = ["xformOp:translate"]
        }
        """
    earlier = set(bpy.data.user_map())
    bpy.ops.headmorph.import_scan(filepath=str(written(tmp_path, "a.usda", text)))
    points = sorted(world_vertices(bpy.context.object).tolist())
    assert points == [[0, 0, 2], [0, 1, 2], [1, 0, 2], [5, 5, 5]]
    assert data_since(earlier) == ["MESH", "OBJECT"]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        *((f"a.{kind}", "no scan", "a." + kind) for kind in ("fbx", "usdz", "abc", "glb", "obj")),
        ("a.usda", '#usda 1.0\ndef Camera "Eye" {\n}\n', "holds no mesh"),
        ("a.max", "no scan", r"type is unknown.*\.fbx"),
    ],
)
def test_a_file_with_no_scan_is_named_and_leaves_nothing(tmp_path, name, text, cause):
    mine = add_object("Mine")
    mine.select_set(True)
    earlier = set(bpy.data.user_map())
    with pytest.raises(RuntimeError, match=cause):
        bpy.ops.headmorph.import_scan(filepath=str(written(tmp_path, name, text)))
    assert (data_since(earlier), bpy.context.selected_objects) == ([], [mine])


@needs_shared_data
def test_a_real_fbx_is_fitted():
    bpy.ops.headmorph.import_scan(filepath=str(SHARED_DATA / "scans/lee_perry_smith/Head.fbx"))
    assert len(bpy.data.objects) == 1
    bpy.ops.headmorph.fit()
    assert bpy.context.object.headmorph.fit.error < 0.5
