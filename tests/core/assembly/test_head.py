import json
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree
from support import check_with_khronos

from headmorph.core import (
    Character,
    Head,
    HeadMorphError,
    adapt_expressions,
    draw_person,
    read_mesh,
)
from headmorph.core.assembly import eye_centres, grow_brows, grow_lashes, swung
from headmorph.core.expressions import CORRECTIVES, VISEMES, eyes_of
from headmorph.core.formats.companions import gltf_json
from headmorph.core.texturing import Appearance


@pytest.fixture(scope="module")
def person(model):
    return draw_person(model, np.random.default_rng(2))


@pytest.fixture(scope="module")
def glb(model, person, tmp_path_factory):
    path = tmp_path_factory.mktemp("finished") / "head.glb"
    Head(model, person).finished(size=128, tone=0.8).save(path)
    return path


def skin_distances(model, shape, points):
    skin = trimesh.Trimesh(shape, model.skin_triangles, process=False).triangles
    near = KDTree(skin.mean(axis=1)).query(points, 24)[1]
    closest = trimesh.triangles.closest_point(skin[near.ravel()], points.repeat(24, axis=0))
    return np.linalg.norm(closest.reshape(-1, 24, 3) - points[:, None], axis=2).min(axis=1)


def moved(model, part, shape, moves):
    matrix, points = part.anchors.matrix(len(shape)), part.mesh.vertices
    roots, eyes = matrix @ shape, eye_centres(model, shape)
    return points + swung(points - roots, roots, matrix @ moves, part.anchors.swings, eyes)


def test_a_finished_head_has_its_nodes_keys_maps_and_bones(model, glb):
    tree = json.loads(gltf_json(glb.read_bytes(), "glb"))
    meshes = {
        node["name"]: tree["meshes"][node["mesh"]] for node in tree["nodes"] if "skin" in node
    }
    assert set(meshes) == {"Head", "Eye.L", "Eye.R", "Brows", "Lashes"}
    keys = {name: mesh["extras"]["targetNames"] for name, mesh in meshes.items()}
    assert keys["Head"] == [*model.expressions, *CORRECTIVES, *VISEMES]
    assert "corrective_lidsLeft" in keys["Lashes"]
    assert "browInnerUp" in keys["Brows"]
    assert "eyeBlinkLeft" in keys["Lashes"]
    assert "eyeLookUpLeft" in keys["Eye.L"]
    assert "jawOpen" not in keys["Eye.L"]
    joints = [tree["nodes"][joint]["name"] for joint in tree["skins"][0]["joints"]]
    assert joints == ["neck", "head", "jaw", "eye.L", "eye.R"]
    skin = next(material for material in tree["materials"] if material["name"] == "Skin")
    assert {"normalTexture", "occlusionTexture"} <= set(skin)
    assert {"baseColorTexture", "metallicRoughnessTexture"} <= set(skin["pbrMetallicRoughness"])


def test_khronoss_validator_accepts_it(glb):
    check_with_khronos(glb)


def test_it_is_upright_in_metres_and_smoother_than_its_cage(model, person, glb):
    mesh = read_mesh(glb)
    points = 1000 * mesh.vertices[:, [0, 2, 1]] * [1, -1, 1]
    assert np.quantile(KDTree(points).query(person[model.skin])[0], 0.95) < 1.0

    def roughest(vertices, triangles):
        is_ear = (np.abs(vertices[triangles, 0]) > 76).all(axis=1)
        ears = trimesh.Trimesh(vertices, triangles[is_ear])
        return np.quantile(ears.face_adjacency_angles, 0.9)

    assert roughest(points, mesh.polygons.triangles) < 0.6 * roughest(person, model.triangles)


def test_brows_lie_on_the_skin_at_rest_and_when_raised(model, person):
    brows = grow_brows(model, person, Appearance(), None)
    raised = adapt_expressions(model, model.mesh(person))["browInnerUp"]
    after = moved(model, brows, person, raised)
    assert (after - brows.mesh.vertices)[:, 2].max() > 2.0
    for shape, points in ((person, brows.mesh.vertices), (person + raised, after)):
        assert skin_distances(model, shape, points[::7]).max() < 1.6
    assert brows.mesh.vertices[:, 2].min() > model.locate_landmarks(person)["ps_l"][2]


def test_the_controls_shape_the_brows_and_lashes(model):
    def heights(**controls):
        x, _, z = grow_brows(model, model.mean, Appearance(**controls), None).mesh.vertices.T
        return z[np.abs(np.abs(x) - 40) < 4]

    assert heights(brow_thickness=1).std() > 1.8 * heights(brow_thickness=0).std()
    assert heights(brow_arch=1).mean() > heights(brow_arch=0).mean() + 3
    short, long = (grow_lashes(model, model.mean, Appearance(lash_length=n)) for n in (0, 1))
    assert long.mesh.vertices[:, 1].min() < short.mesh.vertices[:, 1].min() - 2


def test_lashes_keep_their_length_and_turn_down_in_a_blink(model, person):
    lashes, blink = (
        grow_lashes(model, person, Appearance()),
        adapt_expressions(model, model.mesh(person))["eyeBlinkLeft"],
    )
    polygons, matrix = lashes.mesh.polygons, lashes.anchors.matrix(len(person))
    hairs = np.unique(polygons.corners[np.repeat(lashes.slots == 0, polygons.sizes)])
    before = (lashes.mesh.vertices - matrix @ person)[hairs]
    after = (moved(model, lashes, person, blink) - matrix @ (person + blink))[hairs]
    assert np.linalg.norm(after, axis=1) == pytest.approx(np.linalg.norm(before, axis=1))
    is_tip = ((matrix @ blink)[hairs, 2] < -5) & (np.linalg.norm(before, axis=1) > 5)
    assert after[is_tip, 2].mean() < -1.0 < 1.0 < before[is_tip, 2].mean()
    roots = (matrix @ person)[hairs[::15]]
    assert skin_distances(model, person, roots).max() < 0.4  # a chord may cut across a quad
    rims = np.concatenate([eye.rims for eye in eyes_of(model)])
    assert KDTree(person[rims]).query(roots)[0].max() < 3.0


def test_an_unfinished_head_is_saved_plain(model, tmp_path):
    child = Character(age=6)
    Head(model, character=child).save(tmp_path / "a.obj")
    assert read_mesh(tmp_path / "a.obj").vertices == pytest.approx(model.average(child), abs=1e-3)


def test_what_cannot_be_finished_is_refused(model, tmp_path):
    with pytest.raises(HeadMorphError, match="no UVs"):
        Head(replace(model, uvs=None)).finished()
    with pytest.raises(HeadMorphError, match="no landmarks"):
        Head(replace(model, landmarks={})).finished()
    with pytest.raises(HeadMorphError, match="6496 vertices"):
        Head(model, model.mean[:10])
    with pytest.raises(HeadMorphError, match=r"End the name with \.glb"):
        Head(model).finished(size=16).save(tmp_path / "a.obj")
    assert not list(tmp_path.iterdir())
