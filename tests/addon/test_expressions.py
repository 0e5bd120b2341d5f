import bpy
import numpy as np
import pytest
from scenes import activate, add_object, coordinates, shown_mesh, world_vertices
from support import ball, crease_count, visible_share
from trials import posed_scan

from headmorph.core import Mesh, MorphableModel


def keys_of(obj):
    return obj.data.shape_keys.key_blocks


def is_shut(model, obj):
    mesh = shown_mesh(obj)
    pieces = MorphableModel(mean=mesh.vertices, polygons=mesh.polygons).pieces
    return visible_share(mesh, np.flatnonzero(pieces == pieces[model.parts["eye_l"][0]])) < 0.004


def test_a_blink_shuts_a_reshaped_head_and_again_after_more_edits(model, head):
    bpy.ops.headmorph.randomise(seed=3)
    bpy.ops.headmorph.add_expressions()
    assert [key.name for key in keys_of(head)[1:]] == list(model.expressions)
    assert not is_shut(model, head)
    keys_of(head)["eyeBlinkLeft"].value = 1.0
    assert is_shut(model, head)
    head.headmorph.measurements["ps-pi"].value += 2.5
    assert not is_shut(model, head)
    bpy.ops.headmorph.add_expressions()
    assert len(keys_of(head)) == 53
    assert is_shut(model, head)


def test_the_artists_own_keys_stay_unless_told(head):
    bpy.ops.headmorph.add_expressions()
    key = keys_of(head)["jawOpen"]
    for point in key.data[100:110]:
        point.co.z += 0.002
    sculpted = coordinates(key.data)
    bpy.ops.headmorph.add_expressions()
    assert np.array_equal(coordinates(key.data), sculpted)
    bpy.ops.headmorph.add_expressions(replace=True)
    assert np.abs(coordinates(key.data) - sculpted).max() == pytest.approx(0.002, abs=1e-5)


def test_a_head_with_subdivision_applied_takes_them(model, head):
    head.modifiers.new("Smooth", "SUBSURF").levels = 1
    bpy.ops.object.modifier_apply(modifier="Smooth")
    bpy.ops.headmorph.add_expressions()
    keys_of(head)["eyeBlinkLeft"].value = 1.0
    assert is_shut(model, head)


def test_a_fitted_heads_dense_copy_follows_its_keys(scan):
    add_object("Scan", scan.mesh, 0.001)
    bpy.ops.headmorph.fit(scan="Scan", method="ICP", detail=1, detail_as="GEOMETRY")
    head = bpy.context.object
    dense, before = head.children[0], world_vertices(head.children[0])
    bpy.ops.headmorph.add_expressions()
    keys_of(head)["jawOpen"].value = 1.0
    assert 0.02 < np.linalg.norm(world_vertices(dense) - before, axis=1).max() < 0.06


def attached(head, obj, **options):
    activate(head)
    obj.select_set(True)
    bpy.ops.headmorph.attach(**options)
    return obj


def bead(model, name, radius=2.0):
    sphere, at = ball(radius, 1), model.locate_landmarks(model.mean)[name]
    return add_object(name, Mesh(sphere.vertices + at, sphere.polygons), 0.001)


def gap(model, head, obj, name):
    at = model.locate_landmarks(world_vertices(head))[name]
    return 1000 * np.linalg.norm(world_vertices(obj).mean(axis=0) - at)


def test_a_brow_follows_edits_expressions_and_the_object(model, head):
    brow = attached(head, bead(model, "sci_l"))
    start = world_vertices(brow)
    bpy.ops.headmorph.randomise(seed=2, strength=1.5)
    assert np.abs(world_vertices(brow) - start).max() > 0.002
    assert gap(model, head, brow, "sci_l") < 0.3
    bpy.ops.headmorph.add_expressions()
    assert "mouthPucker" not in keys_of(brow)
    keys_of(head)["browOuterUpLeft"].value = 1.0
    head.location.x, head.rotation_euler.z, head.scale = 1.0, 0.5, (1.1, 1.1, 1.1)
    assert gap(model, head, brow, "sci_l") < 0.6
    activate(head)
    bpy.ops.object.transform_apply()
    assert gap(model, head, brow, "sci_l") < 0.6
    bpy.ops.headmorph.randomise(seed=5)
    assert gap(model, head, brow, "sci_l") < 0.8


def test_a_solid_keeps_its_shape_and_comes_back(model, head):
    stud = attached(head, bead(model, "prn", 10.0), solid=True)
    start = world_vertices(stud)
    bpy.ops.headmorph.randomise(seed=2, strength=1.5)
    moved = world_vertices(stud)
    assert gap(model, head, stud, "prn") < 0.5 * 1000 * np.linalg.norm((moved - start).mean(axis=0))
    assert np.ptp(np.linalg.norm(moved - moved.mean(axis=0), axis=1)) < 1e-6
    bpy.ops.headmorph.reset()
    assert np.allclose(world_vertices(stud), start, atol=2e-5)
    bpy.ops.headmorph.detach()
    bpy.ops.headmorph.randomise(seed=2)
    assert np.allclose(world_vertices(stud), start, atol=2e-5)


def test_hair_curves_follow_after_undo_and_reopening(model, head, tmp_path):
    root = model.locate_landmarks(model.mean)["v"] / 1000
    curves = bpy.data.hair_curves.new("Hair")
    curves.add_curves([2])
    curves.attributes["position"].data.foreach_set("vector", [*root, *(root + [0, 0, 0.05])])
    hair = bpy.data.objects.new("Hair", curves)
    bpy.context.collection.objects.link(hair)
    attached(head, hair)
    bpy.ops.ed.undo_push()
    bpy.ops.headmorph.randomise("EXEC_DEFAULT", True, seed=1)
    bpy.ops.ed.undo()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    head, hair = bpy.data.objects["Head"], bpy.data.objects["Hair"]
    head.headmorph.measurements["head-height"].value += 8
    top = model.locate_landmarks(world_vertices(head))["v"]
    assert np.linalg.norm(top - root) > 0.003
    assert np.allclose(hair.data.points[0].position, top, atol=2e-4)


def test_what_cannot_bend_is_refused_and_nothing_changes(model, head):
    brow, empty = bead(model, "sci_l"), add_object("Glasses")
    activate(head)
    brow.select_set(True)
    empty.select_set(True)
    with pytest.raises(RuntimeError, match="'Glasses' cannot bend"):
        bpy.ops.headmorph.attach()
    assert not head.children


@pytest.fixture(scope="module")
def sleeper(model):
    weights = {"eyeBlinkLeft": 1.0, "eyeBlinkRight": 1.0, "jawOpen": 0.3}
    return posed_scan(model.sample(np.random.default_rng(2)), weights)


def at_rest(obj):
    for key in keys_of(obj):
        key.value = 0.0
    return obj


@pytest.mark.parametrize("steps", ["fit add", "add fit", "fit add fit", "fit save add"])
def test_in_any_order_the_rest_shape_is_neutral_and_the_keys_hold_the_scan(
    model, head, sleeper, steps, tmp_path
):
    add_object("Scan", sleeper[0], 0.001)
    activate(head)
    for step in steps.split():
        if step == "save":
            bpy.ops.object.transform_apply()
            bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
            bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
        elif step == "fit":
            bpy.ops.headmorph.fit(scan="Scan")
            fitted = world_vertices(bpy.data.objects["Head"])
        else:
            bpy.ops.headmorph.add_expressions()
    head = bpy.data.objects["Head"]
    assert np.abs(world_vertices(head) - fitted).max() < 3e-4
    assert keys_of(head)["eyeBlinkLeft"].value == pytest.approx(1.0)
    assert keys_of(head)["jawOpen"].value == pytest.approx(0.3, abs=0.12)
    assert is_shut(model, head)
    opening = model.locate_landmarks(1000 * world_vertices(at_rest(head)))
    assert 7.0 < opening["ps_l"][2] - opening["pi_l"][2] < 12.0
    assert not is_shut(model, head)
    assert crease_count(model, world_vertices(head)) == 0
    keys_of(head)["eyeBlinkLeft"].value = 1.0
    assert is_shut(model, head)
    bpy.ops.headmorph.add_expressions()
    assert is_shut(model, head)


def test_a_dense_copy_opens_its_eyes_too(model, sleeper):
    add_object("Scan", sleeper[0], 0.001)
    bpy.ops.headmorph.fit(scan="Scan", detail=1, detail_as="GEOMETRY")
    head = bpy.context.object
    dense, before = head.children[0], world_vertices(head.children[0])
    bpy.ops.headmorph.add_expressions()
    assert np.abs(world_vertices(dense) - before).max() < 1e-5
    at_rest(head)
    assert not is_shut(model, dense)


def test_eyes_that_were_reset_after_the_fit_are_not_opened_twice(model, sleeper):
    add_object("Scan", sleeper[0], 0.001)
    bpy.ops.headmorph.fit(scan="Scan")
    bpy.ops.headmorph.reset(feature="EYES")
    bpy.ops.headmorph.add_expressions()
    keys = keys_of(bpy.context.object)
    assert (keys["eyeBlinkLeft"].value, keys["jawOpen"].value > 0.15) == (0.0, True)
