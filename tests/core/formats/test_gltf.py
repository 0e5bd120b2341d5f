"""Skinned and compressed glTF.

The files in tests/fixtures/gltf are `skinned_ball`, encoded by gltfpack 1.3.0 with the options in
`PACKED`, and by `gltf-transform draco`.
"""

import base64
import json
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from support import manglings, written

from headmorph.core import HeadMorphError, Mesh, Polygons, read_mesh, write_mesh
from headmorph.core.formats.companions import glb_binary, gltf_json
from headmorph.core.formats.gltf_arrays import Gltf

FIXTURES = Path(__file__).parents[2] / "fixtures" / "gltf"
PACKED = {"ext.glb": "-cc -ce ext", "khr.glb": "-cz -ce khr -vpf"}
BALL = trimesh.creation.icosphere(1)
QUARTER_TURN = Rotation.from_euler("z", 90, degrees=True)
SHARES = np.rint(255 * (BALL.vertices[:, 2] + 1) / 2) / 255  # of the second joint
# The first joint doubles the ball and moves it. The second, its child, also turns it about x = 1.
TURNED = QUARTER_TURN.apply(BALL.vertices - [1, 0, 0]) + [1, 0, 0]
POSED = 2 * (BALL.vertices + SHARES[:, None] * (TURNED - BALL.vertices)) + [0, 5, 0]


def skinned_ball(*, quantised=False, sets=1):
    """The mesh's own node has a transform, which must be ignored."""
    gltf, count = Gltf({"asset": {"version": "2.0"}}, b"", {}), len(SHARES)
    weights, joints = np.zeros((2, count, 4 * sets))
    weights[:, 0], weights[:, -1], joints[:, -1] = 1 - SHARES, SHARES, 1
    binds = np.array([np.eye(4), np.eye(4)])
    binds[1, 0, 3] = -1
    stored = np.rint(1000 * BALL.vertices) if quantised else BALL.vertices
    binds[:, :, :3] /= 1000 if quantised else 1
    bounds = {"min": stored.min(axis=0).tolist(), "max": stored.max(axis=0).tolist()}
    attributes = {
        "POSITION": gltf.add_accessor(stored, "VEC3", 5122 if quantised else 5126, **bounds)
    }
    for number in range(sets):
        own = slice(4 * number, 4 * number + 4)
        attributes[f"JOINTS_{number}"] = gltf.add_accessor(joints[:, own], "VEC4", 5121)
        attributes[f"WEIGHTS_{number}"] = (
            gltf.add_accessor(np.rint(255 * weights[:, own]), "VEC4", 5121, normalized=True)
            if quantised
            else gltf.add_accessor(weights[:, own], "VEC4")
        )
    indices = gltf.add_accessor(BALL.faces.ravel(), "SCALAR", 5123)
    skin = {
        "joints": [1, 2],
        "inverseBindMatrices": gltf.add_accessor(binds.swapaxes(1, 2), "MAT4"),
    }
    for buffer, content in zip(gltf.tree["buffers"], gltf.loaded.values(), strict=True):
        buffer["uri"] = inline(content)
    return gltf.tree | {
        "scenes": [{"nodes": [0]}],
        "nodes": [
            {"matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 5, 0, 1], "children": [1, 3]},
            {"scale": [2, 2, 2], "children": [2]},
            {"translation": [1, 0, 0], "rotation": QUARTER_TURN.as_quat().tolist()},
            {"mesh": 0, "skin": 0, "translation": [9, 9, 9]},
        ],
        "meshes": [{"primitives": [{"attributes": attributes, "indices": indices}]}],
        "skins": [skin],
    }


def inline(content):
    return "data:application/octet-stream;base64," + base64.b64encode(content).decode()


def read(folder, tree):
    return read_mesh(written(folder, "a.gltf", json.dumps(tree)))


def assert_is_the_posed_ball(mesh):
    """An encoder reorders vertices and faces, and rounds positions and weights."""
    distances, numbers = KDTree(POSED).query(mesh.vertices)
    assert distances.max() < 0.005
    ours, theirs = (
        sorted(np.sort(f).tolist()) for f in (numbers[mesh.polygons.triangles], BALL.faces)
    )
    assert ours == theirs


@pytest.mark.parametrize("form", [{}, {"quantised": True}, {"sets": 2}], ids=str)
def test_a_skinned_mesh_is_posed_by_its_joints_alone(tmp_path, form):
    assert np.allclose(read(tmp_path, skinned_ball(**form)).vertices, POSED, atol=0.002)


def test_a_skinned_node_still_places_its_children(tmp_path):
    tree = skinned_ball()
    tree["nodes"][3]["children"] = [4]
    tree["nodes"].append({"mesh": 0})
    distances = KDTree(read(tmp_path, tree).vertices).query([POSED, BALL.vertices + [9, 14, 9]])[0]
    assert distances.max() < 1e-5


def test_a_broken_skin_is_named(tmp_path):
    tree = skinned_ball()
    tree["skins"][0]["joints"] = [1]
    with pytest.raises(HeadMorphError, match="joint that its skin does not have"):
        read(tmp_path, tree)
    tree["nodes"][2]["children"] = [0]
    with pytest.raises(HeadMorphError, match="its own ancestor"):
        read(tmp_path, tree)


@pytest.mark.parametrize("name", PACKED)
def test_meshopt(tmp_path, rng, name):
    pytest.importorskip("meshopt")
    content = (FIXTURES / name).read_bytes()
    assert f"{name[:3].upper()}_meshopt_compression".encode() in content
    assert_is_the_posed_ball(read_mesh(FIXTURES / name))
    for mangled in manglings(content, rng, 20):
        with suppress(HeadMorphError):
            read_mesh(written(tmp_path, name, mangled))


def test_without_its_decoder_a_compressed_file_is_refused_with_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "meshopt", None)
    with pytest.raises(HeadMorphError, match="pip install meshopt"):
        read_mesh(FIXTURES / "ext.glb")


def test_a_skin_compressed_by_draco():
    pytest.importorskip("DracoPy")
    assert_is_the_posed_ball(read_mesh(FIXTURES / "draco.glb"))


def test_copies_along_a_seam_are_written_with_one_normal(tmp_path):
    ball = trimesh.creation.icosphere(2)
    soup = Polygons.uniform(np.arange(ball.faces.size).reshape(-1, 3))
    write_mesh(Mesh(ball.triangles.reshape(-1, 3), soup), tmp_path / "a.glb")
    content = (tmp_path / "a.glb").read_bytes()
    gltf = Gltf(json.loads(gltf_json(content, "glb")), glb_binary(content), {})
    attributes = next(gltf.primitives())["attributes"]
    normals, metres = (gltf.values(attributes[key]) for key in ("NORMAL", "POSITION"))
    assert np.allclose(normals, 1000 * metres, atol=0.03)
