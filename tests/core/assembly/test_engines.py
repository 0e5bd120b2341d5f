"""What three.js and Khronos's validator find in a saved head and its levels of detail."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from support import check_with_khronos, eye_area_in_sight, load_in_three

from headmorph.core import Head, HeadMorphError, Mesh
from headmorph.core.assembly import levels_of
from headmorph.core.assembly.animation import animation_of
from headmorph.core.assembly.levels import node_levels
from headmorph.core.assembly.nodes import scene_of
from headmorph.core.expressions import bones_of
from headmorph.core.formats import Take

WEIGHTS = {"eyeBlinkLeft": 1.0, "jawOpen": 0.6, "mouthSmileRight": 0.8}
YAW = 0.5


@pytest.fixture(scope="module")
def finished(model):
    return Head(model).finished(size=64)


def take(yaw):
    """From rest to the `WEIGHTS` in one second, and then the head turns in the next."""
    weights = {name.lower(): np.array([0, own, own]) for name, own in WEIGHTS.items()}
    turns = Rotation.from_rotvec(np.outer([0, 0, yaw], [0, 0, 1]))
    return Take(np.arange(3.0), weights, {"head": turns}, 0)


def test_a_take_moves_the_vertices_in_three_as_the_keys_do(model, tmp_path):
    head = Head(model)
    head.with_take(take(0.0), "Wink").save(tmp_path / "a.glb")
    found = load_in_three(tmp_path / "a.glb", 0.5)
    assert (found["clips"], found["warnings"]) == ({"Wink": 2}, [])
    assert found["size"] == pytest.approx(np.ptp(head.vertices, axis=0)[[0, 2, 1]] / 1000)
    expected = head.vertices + sum(0.5 * own * head.keys[name] for name, own in WEIGHTS.items())
    assert KDTree(expected).query(found["frames"][0]["Head"])[0].max() < 0.001


@pytest.mark.slow
def test_a_finished_head_and_its_level_play_a_take_with_keys_and_bones(model, finished, tmp_path):
    finished.with_take(take(YAW), "Wink").save(tmp_path / "a.glb", lods=1)
    paths = [tmp_path / "a.glb", tmp_path / "a_LOD1.glb"]
    counts = [check_with_khronos(path)["totalTriangleCount"] for path in paths]
    assert counts[1] == pytest.approx(counts[0] / 2, rel=0.01)
    whole, light = (load_in_three(path, 1, 2) for path in paths)
    assert list(whole["nodes"]) == ["Head", "Eye.L", "Eye.R", "Brows", "Lashes"]
    assert whole["nodes"]["Head"]["hasMorphNormals"]
    for name, node in whole["nodes"].items():
        for field in ("keys", "bones", "materials"):
            assert light["nodes"][name][field] == node[field]
        for ours, theirs in zip(light["frames"], whole["frames"], strict=True):
            assert KDTree(theirs[name]).query(ours[name])[0].max() < 0.001

    # The brows lie wholly on the skull, which turns at its own joint and at the neck's.
    bones, (before, after) = bones_of(model, finished.rest), (f["Brows"] for f in whole["frames"])
    for name, share in (("head", 0.65), ("neck", 0.35)):
        pivot = bones[name].head
        before = Rotation.from_euler("z", share * YAW).apply(before - pivot) + pivot
    assert np.abs(after - before).max() < 0.01


def test_a_takes_clip_drives_the_correctives(finished):
    both = {name: np.array([0.0, 1.0]) for name in ("eyeblinkleft", "eyesquintleft")}
    clip = animation_of("A", Take(np.arange(2.0), both, {}, 0), *scene_of(finished._contents, {}))
    assert clip.weights["corrective_lidsLeft"] == pytest.approx([0.0, 0.3])


def test_every_level_shuts_its_eyes_and_keeps_its_hairs_whole(finished):
    skin, eye, _, brows, _ = scene_of(finished._contents, {})[0]
    for level in node_levels(skin, 4):
        opened, shut = (
            eye_area_in_sight(
                level.mesh.vertices + weight * level.keys["eyeBlinkLeft"][0],
                level.mesh.polygons.triangles,
                eye.mesh.vertices,
                eye.mesh.polygons.triangles,
            )
            for weight in (0, 1)
        )
        assert (opened > 100, shut) == (True, 0)
    for number, level in enumerate(levels_of(brows.mesh, (), brows.slots, 4), 1):
        hairs = np.bincount(level.vertices // 12)  # each has four rings of three
        assert set(hairs) == {0, 12}
        assert len(level.vertices) / len(brows.mesh.vertices) == pytest.approx(0.5**number, rel=0.1)


def test_a_mesh_with_no_faces_has_empty_levels():
    (level,) = levels_of(Mesh(np.eye(3)), (), np.empty(0, int), 1)
    assert not len(level.faces)


@pytest.mark.parametrize(
    ("name", "lods", "message"),
    [("a.obj", 1, "need a .glb"), ("a.glb", 5, "0 to 4"), ("a.glb", 0.5, "0 to 4")],
)
def test_levels_that_cannot_be_written_are_refused(model, tmp_path, name, lods, message):
    with pytest.raises(HeadMorphError, match=message):
        Head(model).save(tmp_path / name, lods=lods)
    assert not list(tmp_path.iterdir())
