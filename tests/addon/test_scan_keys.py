import bpy
import numpy as np
import pytest
from expressive import ELSEWHERE, person, scan_of, smile_of
from habits import reopen
from scenes import activate, add_object, addon_module, coordinates, drawn
from scipy.spatial import KDTree
from support import ball, face_mask

from headmorph.core import FitOptions, Mesh, fit_scan, write_mesh


@pytest.fixture(scope="module")
def shapes(model):
    shape = person(model)
    return shape, shape + smile_of(model, shape)


def fitted(model, shape):
    add_object("Neutral", scan_of(model, shape))
    bpy.ops.headmorph.fit(scan="Neutral")
    return bpy.context.object


def key_points(head, name):
    points = coordinates(head.data.shape_keys.key_blocks[name].data)
    return points @ np.array(head.matrix_world)[:3, :3].T + head.matrix_world.translation


def gap(model, head, name, shape):
    scan = KDTree(scan_of(model, shape, freckled=True).vertices)
    return scan.query(key_points(head, name)[face_mask(model)])[0].mean()


def test_a_scan_becomes_a_key_that_parts_follow_and_sculpting_protects(model, shapes, tmp_path):
    head = fitted(model, shapes[0])
    bpy.ops.headmorph.add_lashes()
    bpy.ops.headmorph.add_brows()
    add_object("Smile", scan_of(model, shapes[1], ELSEWHERE))
    activate(head)
    before = coordinates(head.data.vertices)
    bpy.ops.headmorph.add_scan_key(scan="Smile", name="smile", split=True)
    assert (coordinates(head.data.vertices) == before).all()
    assert head.data.shape_keys.key_blocks.keys() == ["Basis", "smile", "smileLeft", "smileRight"]
    assert gap(model, head, "smile", shapes[1]) < 0.6 < 1.0 < gap(model, head, "Basis", shapes[1])
    head.data.shape_keys.key_blocks["smile"].data[9].co.z += 0.002
    reopen(tmp_path)
    with pytest.raises(RuntimeError, match="sculpted the key 'smile'"):
        bpy.ops.headmorph.add_scan_key(scan="Smile", name="smile")
    buttons = drawn(bpy.types.HEADMORPH_PT_scan_keys).operator
    buttons.assert_any_call("headmorph.add_scan_key", text="Replace")
    assert buttons.return_value.replace is True


def test_personalised_keys_reproduce_the_scan_and_outlast_a_renewal(model, shapes):
    head = fitted(model, shapes[0])
    add_object("Smile", scan_of(model, shapes[1]))
    activate(head)
    bpy.ops.headmorph.add_scan_key(scan="Smile", personalise=True)
    for _ in range(2):
        mixture = addon_module("head.shape.scan_keys").scan_key_records(head)["Smile"].mixture
        rest = key_points(head, "Basis")
        mixed = rest + sum(w * (key_points(head, name) - rest) for name, w in mixture.items())
        assert np.linalg.norm(mixed - key_points(head, "Smile"), axis=1)[model.skin].max() < 0.6
        bpy.ops.headmorph.add_expressions()


def test_a_key_stays_on_its_scan_when_the_first_expression_moves_into_keys(model, shapes):
    head = fitted(model, shapes[1])
    add_object("Rest", scan_of(model, shapes[0]))
    activate(head)
    bpy.ops.headmorph.add_scan_key(scan="Rest", name="calm")
    calm, smiling = key_points(head, "calm"), key_points(head, "Basis")
    bpy.ops.headmorph.add_expressions()
    assert np.abs(key_points(head, "Basis") - smiling).max() > 5.0
    assert key_points(head, "calm") == pytest.approx(calm, abs=0.05)


def test_the_add_on_and_a_head_have_the_same_keys(model, shapes):
    """The first scan shows an expression, so the new keys are rebased as well as learned from."""

    def read(name):
        """The scan in Blender's precision, since a fit magnifies any rounding."""
        data = bpy.data.objects[name].data
        return Mesh(coordinates(data.vertices), scan_of(model, shapes[0]).polygons)

    head = fitted(model, shapes[0] + 0.4 * model.expressions["jawOpen"])
    add_object("Smile", scan_of(model, shapes[1], ELSEWHERE))
    activate(head)
    bpy.ops.headmorph.add_scan_key(scan="Smile", name="smile", split=True, personalise=True)
    options = FitOptions(expected_mm_per_unit=1000.0)
    theirs = fit_scan(model, read("Neutral"), options).head.with_scan_key(
        "smile", read("Smile"), split=True, personalise=True, options=options
    )
    assert theirs.expression["jawOpen"] > 0.2
    assert theirs.key_reports["smile"].error_mm < 0.4
    assert theirs.report()["keys"] == theirs.key_reports
    ours = {key.name: 1000 * coordinates(key.data) for key in head.data.shape_keys.key_blocks}
    rest = ours.pop("Basis")
    assert ours.keys() == theirs.keys.keys()
    assert np.abs(rest - theirs.rest).max() < 0.01
    for name, offsets in theirs.keys.items():
        # Blender rounds the head, which can give one sample of skin another match on the scan.
        gaps = np.abs(ours[name] - rest - offsets).max(axis=1)
        assert (gaps > 0.002).sum() < 30, name
        assert gaps.max() < 0.1, name


def test_a_folder_gives_a_key_for_each_face(model, shapes, tmp_path):
    head = fitted(model, shapes[0])
    for name, scan in {"Neutral": shapes[0], "grin": shapes[1]}.items():
        write_mesh(scan_of(model, scan), tmp_path / f"{name}.ply")
    write_mesh(ball(), tmp_path / "zero.ply")
    bpy.ops.headmorph.add_scan_key(directory=str(tmp_path))
    assert head.data.shape_keys.key_blocks.keys() == ["Basis", "grin"]
    assert head.headmorph.key_warnings.startswith("zero was left out: No face")


def test_a_missing_scan_or_folder_is_refused(head, tmp_path):
    for arguments, reason in (
        ({}, "No scan is chosen"),
        ({"scan": "Nobody"}, "no object named"),
        ({"directory": str(tmp_path)}, "holds no mesh"),
    ):
        with pytest.raises(RuntimeError, match=reason):
            bpy.ops.headmorph.add_scan_key(**arguments)
    assert head.data.shape_keys is None
