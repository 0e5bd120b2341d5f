"""Corrections in a scene: they are met, they last, and they disturb nothing else."""

import bpy
import numpy as np
import pytest
from base_meshes import left_half, on_a_body, person, with_seams
from scenes import activate, add_object, coordinates, to_world, world_vertices
from support import scanned

from headmorph.core import feature_curves

ops = bpy.ops.headmorph
CORNER = 2664  # the vertex at the mouth's left corner


@pytest.fixture
def fitted(scan):
    add_object("Scan", scan.mesh, 0.001)
    ops.add_head(expressions=True)
    ops.fit(scan="Scan")
    return bpy.context.object


def rest(head):
    return coordinates(head.data.vertices)


def mm(vectors):
    return 1000 * np.linalg.norm(vectors, axis=-1)


def beside(head, vertex, offset=(3.0, 1.0, 2.0)):
    """A place in the world, that many mm from a vertex along the head's own axes."""
    turned = np.array(head.matrix_world)[:3, :3] @ offset / 1000
    return world_vertices(head)[vertex] + turned


def key_offsets(head):
    return np.array([coordinates(key.data) - rest(head) for key in head.data.shape_keys.key_blocks])


def sculpt(head, offsets):
    for points in (head.data.vertices, *(key.data for key in head.data.shape_keys.key_blocks)):
        points.foreach_set("co", (coordinates(points) + offsets).ravel())
    head.data.update()


def near(model, name, radius):
    apart = np.linalg.norm(model.mean - model.locate_landmarks(model.mean)[name], axis=1)
    return apart, model.skin & (apart < radius)


def test_a_pin_is_met_in_one_undo_step_and_keys_and_eyes_go_along(model, fitted):
    ops.add_eyes()
    activate(fitted)
    corner = model.landmarks["en_l"].vertices[0]
    before, keys, goal = rest(fitted), key_offsets(fitted), beside(fitted, corner, (-3, 0, 0))
    eyes = {obj.name: world_vertices(obj).mean(axis=0) for obj in fitted.children}
    bpy.ops.ed.undo_push()
    ops.pin_vertex("EXEC_DEFAULT", True, vertex=corner, position=goal)
    assert mm(world_vertices(fitted)[corner] - goal) < 0.1
    assert np.allclose(key_offsets(fitted), keys, atol=1e-7)
    moves = [mm(world_vertices(bpy.data.objects[n]).mean(axis=0) - at) for n, at in eyes.items()]
    ball = mm((rest(fitted) - before)[model.parts["eye_l"]].mean(axis=0))
    assert ball > 0.2
    assert max(moves) == pytest.approx(ball, abs=0.1)
    once = rest(fitted)
    fitted.data.shape_keys.key_blocks["eyeBlinkLeft"].value = 1.0
    ops.refit()
    assert np.array_equal(rest(fitted), once)
    bpy.ops.ed.undo()
    assert np.array_equal(rest(bpy.data.objects["Head"]), before)
    assert not bpy.data.objects["Scan"].children


def test_corrections_are_saved_and_a_whole_fit_to_the_moved_scan_obeys_them(
    model, fitted, tmp_path
):
    ops.pin_vertex(vertex=CORNER, position=beside(fitted, CORNER))
    ops.add_curve(curve="upper_lid_r")
    handle, rim = bpy.data.objects["upper_lid_r 2"], feature_curves(model)["upper_lid_r"].chains[0]
    lower = np.array(handle.matrix_world.translation) + beside(fitted, 0, (0, 0, -1.5))
    before = rest(fitted)
    ops.move_curve(curve="upper_lid_r", point=2, position=lower - world_vertices(fitted)[0])
    assert 1000 * (rest(fitted) - before)[rim, 2].min() == pytest.approx(-1.5, abs=0.4)
    corrected = rest(fitted)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "corrected.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "corrected.blend"))
    head, scan = bpy.data.objects["Head"], activate(bpy.data.objects["Scan"])
    scan.location, scan.rotation_euler = (1, 2, 3), (0.3, 0.2, 1.0)
    bpy.ops.object.transform_apply()
    activate(head)
    ops.fit(scan="Scan", detail=1)
    assert mm(world_vertices(bpy.data.objects["Head"]).mean(axis=0)) > 1000
    pin = bpy.data.objects[f"pin {CORNER}"].matrix_world.translation
    assert mm(to_world(head, rest(head))[CORNER] - pin) < 0.1
    assert mm(rest(head) - corrected)[rim].max() < 0.5
    ops.remove_correction(name="pin")
    ops.remove_correction(name="upper_lid_r")
    assert not scan.children


@pytest.mark.parametrize("change", ["move scan", "move head", "apply head"])
def test_a_refit_is_the_same_after_either_object_has_moved(fitted, change):
    ops.pin_vertex(vertex=CORNER, position=beside(fitted, CORNER), refit=False)
    before = rest(fitted)
    obj = bpy.data.objects["Scan"] if change == "move scan" else fitted
    if change == "apply head":
        bpy.ops.object.transform_apply()
        before = rest(fitted)
    else:
        obj.location.x += 0.3
        obj.rotation_euler.z += 1.0
    ops.refit()
    assert mm(rest(fitted) - before)[CORNER] == pytest.approx(14**0.5, abs=0.1)


def test_one_mark_is_enough_for_a_refit_and_for_a_fit(fitted):
    bpy.context.scene.cursor.location = goal = beside(fitted, CORNER)
    ops.mark_landmark(landmark="ch_l")
    for operator in (ops.refit, ops.fit):
        operator()
        assert mm(world_vertices(fitted)[CORNER] - goal) < 0.1


@pytest.mark.parametrize("expression", ["KEEP", "NEUTRAL"])
def test_a_frozen_sculpt_survives_every_fit_of_a_smile(model, detector, expression):
    smile = sum(0.8 * model.expressions[f"mouthSmile{side}"] for side in ("Left", "Right"))
    add_object("Scan", scanned(model, model.mean + smile), 0.001)
    ops.add_head(expressions=True)
    ops.fit(scan="Scan", expression=expression)
    head, (apart, tip) = bpy.context.object, near(model, "prn", 14)
    sculpt(head, np.outer(np.exp(-((apart / 14) ** 2)), [0, -0.006, 0]))
    head.vertex_groups.new(name="Nose").add(np.flatnonzero(tip).tolist(), 1.0, "REPLACE")
    ops.freeze(vertex_group="Nose")
    sculpted = rest(head)
    ops.pin_vertex(vertex=474, position=beside(head, 474, (0, 0, 3)))
    assert np.array_equal(rest(head)[tip], sculpted[tip])
    ops.fit(expression=expression)
    assert mm(rest(head) - sculpted)[tip].max() < 0.001
    head.headmorph.frozen_group = ""
    ops.fit(expression=expression)
    assert mm(rest(head) - sculpted)[tip].max() > 4.0


def test_a_selection_is_relaxed_from_edit_mode(model, fitted, rng):
    before, patch = rest(fitted), near(model, "g", 20)[1]
    sculpt(fitted, patch[:, None] * rng.normal(0, 0.002, before.shape))
    for items in (fitted.data.polygons, fitted.data.edges):
        items.foreach_set("select", np.zeros(len(items), bool))
    fitted.data.vertices.foreach_set("select", patch)
    bpy.ops.object.mode_set(mode="EDIT")
    ops.relax()
    assert bpy.context.mode == "EDIT_MESH"
    bpy.ops.object.mode_set(mode="OBJECT")
    assert mm(rest(fitted) - before)[patch].mean() < 0.6
    relaxed = rest(fitted)
    ops.fit()
    assert mm(rest(fitted) - relaxed)[patch].max() < 0.05


def test_a_refused_correction_names_its_cause_and_leaves_nothing(fitted):
    before = rest(fitted)
    for call, cause in (
        (lambda: ops.pin_vertex(vertex=10**6, position=(0, 0, 0)), "no vertex"),
        (lambda: ops.pin_vertex(vertex=5), "Give the position"),
        (lambda: ops.pin_vertex(vertex=5, position=(9, 9, 9)), "mm from its place"),
        (lambda: ops.move_curve(curve="lip_line", position=(0, 0, 0)), "Add the curve first"),
        (lambda: ops.relax(vertex_group="Lost"), "no vertex group 'Lost'"),
        (lambda: ops.remove_correction(name="pin 5"), "no correction"),
    ):
        with pytest.raises(RuntimeError, match=cause):
            call()
    assert np.array_equal(rest(fitted), before)
    assert not bpy.data.objects["Scan"].children


def test_half_a_head_keeps_its_frozen_part_too(model, scan):
    add_object("Scan", scan.mesh, 0.001)
    head = activate(add_object("Half", left_half(model.mesh())[0], 0.001))
    head.modifiers.new("Mirror", "MIRROR")
    ops.adopt()
    before = rest(head)
    tip = np.flatnonzero(mm(before - before[before[:, 1].argmin()]) < 10)
    head.vertex_groups.new(name="Nose").add(tip.tolist(), 1.0, "REPLACE")
    head.headmorph.frozen_group = "Nose"
    ops.fit(scan="Scan")
    assert mm(rest(head) - before)[tip].max() < 0.001
    assert mm(rest(head) - before).max() > 2.0


@pytest.mark.parametrize("kind", ["body", "seams"])
def test_an_adopted_mesh_is_corrected_with_its_body_still_and_its_seams_shut(model, scan, kind):
    shape = person(model)
    mesh = on_a_body(model, shape) if kind == "body" else with_seams(model.mesh(shape))[0]
    add_object("Scan", scan.mesh, 0.001)
    head = activate(add_object("Base", mesh, 0.001))
    ops.adopt()
    ops.fit(scan="Scan")
    corner = int(mm(mesh.vertices - shape[CORNER]).argmin())
    before, goal = rest(head), beside(head, corner)
    ops.pin_vertex(vertex=corner, position=goal)
    ops.add_curve(curve="upper_lid_l")
    for operator in (ops.refit, ops.fit):
        operator()
        pin = bpy.data.objects[f"pin {corner}"].matrix_world.translation
        assert mm(world_vertices(head)[corner] - pin) < 0.1
        _, firsts, twins = np.unique(mesh.vertices, axis=0, return_index=True, return_inverse=True)
        assert mm(rest(head) - rest(head)[firsts[twins.ravel()]]).max() < 0.01
        is_low = mesh.vertices[:, 2] < shape[:, 2].min() - 50
        assert np.array_equal(rest(head)[is_low], before[is_low])
