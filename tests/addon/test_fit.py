from dataclasses import replace

import bpy
import numpy as np
import pytest
from scenes import add_object, addon_module, coordinates, to_world, world_vertices
from support import ball, face_gap

from headmorph.core import Colouring, Mesh, fit_scan, save_model

SAME_VERTEX_MM = 1.3


@pytest.fixture
def scanned(scan):
    """The scan at life size in a scene of metres."""
    return add_object("Scan", scan.mesh, 0.001)


def snapshot(head):
    keys = head.data.shape_keys.key_blocks if head.data.shape_keys else []
    return [np.array(head.matrix_basis).tolist(), world_vertices(head).tolist()] + [
        coordinates(key.data).tolist() for key in keys
    ]


def test_the_head_is_fitted_in_place_like_the_core_does(head, scanned, scan, model):
    mesh = head.data
    fit = fit_scan(model, Mesh(coordinates(scanned.data.vertices), scan.mesh.polygons))
    assert bpy.ops.headmorph.fit(scan="Scan") == {"FINISHED"}
    assert (len(bpy.data.objects), head.data) == (2, mesh)
    assert np.abs(world_vertices(head) - fit.vertices).max() < 1e-6
    assert np.abs(1000 * coordinates(mesh.vertices) - fit.shape).max() < 1e-3
    result = head.headmorph.fit
    assert (result.error, result.unit) == (pytest.approx(fit.error, abs=0.01), "m")
    errors = np.array([item.value for item in mesh.attributes["headmorph_error_mm"].data])
    assert np.median(np.abs(errors - np.nan_to_num(fit.distances, nan=-1))) < 0.01
    result.show_heat_map = True
    assert (result.show_heat_map, mesh.color_attributes.active_color.name) == (
        True,
        "HeadMorph Error",
    )


def test_one_click_on_a_scan_imported_in_the_wrong_unit(scan, model, truth):
    add_object("Scan", scan.mesh).select_set(True)
    bpy.ops.headmorph.fit()
    head = bpy.context.object
    assert face_gap(model, world_vertices(head), truth) < SAME_VERTEX_MM
    assert (head.headmorph.fit.unit, head.headmorph.life_scale) == ("mm", pytest.approx(1000))


def test_the_scenes_own_unit_is_recognised(scan):
    bpy.context.scene.unit_settings.scale_length = 0.3048
    bpy.context.scene.headmorph.fit.scan = add_object("Scan", scan.mesh, 1 / 304.8)
    bpy.ops.headmorph.fit()
    properties = bpy.context.object.headmorph
    assert (properties.life_scale, properties.fit.warnings) == (pytest.approx(1), "")


@pytest.mark.parametrize("parent_scale", [(2, 2, 2), (1, 2, 0.5), (-1, 1, 1)])
def test_transforms_and_parents_are_respected(scanned, model, truth, parent_scale):
    bpy.ops.headmorph.add_head(expressions=True)
    head = bpy.context.object
    head.parent, scanned.parent = add_object("Rig"), add_object("Turntable")
    head.parent.scale, head.parent.rotation_euler = parent_scale, (0.3, 0.2, 1)
    head.location, head.scale = (1, 2, 3), (3, 3, 3)
    scanned.parent.rotation_euler, scanned.location = (1, 0, 2), (0.5, 0, 0)
    bpy.ops.headmorph.fit(scan="Scan")
    rest = world_vertices(head)
    assert 1000 * face_gap(model, rest, to_world(scanned, truth / 1000)) < SAME_VERTEX_MM
    head.data.shape_keys.key_blocks["jawOpen"].value = 1
    opening = np.linalg.norm(world_vertices(head) - rest, axis=1)
    assert np.allclose(
        1000 * opening, np.linalg.norm(model.expressions["jawOpen"], axis=1), atol=0.01
    )


def test_a_second_fit_after_applying_the_transform_keeps_the_expressions(scanned):
    bpy.ops.headmorph.add_head(expressions=True)
    head = bpy.context.object
    head.data.shape_keys.key_blocks["jawOpen"].value = 1
    bpy.ops.headmorph.fit(scan="Scan")
    first = world_vertices(head)
    bpy.ops.object.transform_apply()
    bpy.ops.headmorph.fit(scan="Scan")
    assert np.abs(world_vertices(head) - first).max() < 0.002


def test_a_scan_that_is_the_heads_child_stays_where_it_is(head, scanned, model, truth):
    scanned.parent = head
    bpy.ops.headmorph.fit(scan="Scan")
    assert np.allclose(scanned.matrix_world, np.eye(4))
    assert face_gap(model, 1000 * world_vertices(head), truth) < SAME_VERTEX_MM


def test_a_cloud_in_pieces_under_an_empty(head, scan, model, truth):
    root = add_object("Scan")
    for half in (0, 1):
        add_object("Piece", Mesh(scan.mesh.vertices[half::2]), 0.001).parent = root
    bpy.ops.headmorph.fit(scan="Scan")
    assert face_gap(model, 1000 * world_vertices(head), truth) < 2.0


def give_a_missing_texture(scanned, path):
    shaders, image = addon_module("blender.shaders"), bpy.data.images.new("Lost", 1, 1)
    image.source, image.filepath = "FILE", str(path)
    scanned.data.uv_layers.new()
    scanned.data.materials.append(shaders.new_material("Skin", (0.5, 0.5, 0.5), 1.0))
    shaders.set_map(scanned.data.materials[0], "Colour", image)


@pytest.mark.parametrize(
    ("is_textured", "colour", "is_warned"),
    [(True, True, True), (True, False, False), (False, True, False)],
)
def test_a_missing_texture_is_named_if_the_fit_wanted_it(
    scanned, tmp_path, is_textured, colour, is_warned
):
    if is_textured:
        give_a_missing_texture(scanned, tmp_path / "lost.png")
    assert bpy.ops.headmorph.fit(scan="Scan", colour=colour) == {"FINISHED"}
    result = bpy.context.object.headmorph.fit
    assert ("unusable_file" in result.codes.splitlines()) == is_warned
    assert ("lost.png" in result.warnings) == is_warned


@pytest.mark.parametrize("colour", [True, False])
def test_icp_with_a_coloured_model_obeys_use_colour(scanned, model, tmp_path, colour):
    tones = Colouring(np.full(model.mean.shape, 0.5), np.full((*model.mean.shape, 1), 0.1))
    save_model(replace(model, colouring=tones), tmp_path / "m.npz")
    bpy.ops.headmorph.add_head(model=str(tmp_path / "m.npz"))
    give_a_missing_texture(scanned, tmp_path / "lost.png")
    panel = bpy.context.scene.headmorph.fit
    panel.method, panel.colour = "ICP", colour
    assert bpy.ops.headmorph.fit(scan="Scan") == {"FINISHED"}
    assert ("lost.png" in bpy.context.object.headmorph.fit.warnings) == colour


def test_marked_landmarks_are_used(head, scanned, model, truth):
    bpy.context.scene.headmorph.fit.scan, at = scanned, model.locate_landmarks(truth / 1000)
    scanned.location = (1, 0, 0)
    for name in ("prn", "ex_l", "ex_r", "prn"):
        if name == "ex_r":
            with pytest.raises(RuntimeError, match="three or more landmarks"):
                bpy.ops.headmorph.fit()
        bpy.context.scene.cursor.location = to_world(scanned, at[name])
        bpy.ops.headmorph.mark_landmark(landmark=name)
    bpy.ops.headmorph.fit()
    assert len(scanned.children) == 3
    assert face_gap(model, 1000 * world_vertices(head) - [1000, 0, 0], truth) < SAME_VERTEX_MM


def test_locks_hold_the_object_still(head, scan):
    add_object(
        "Scan", Mesh(scan.pose.inverse().apply(scan.mesh.vertices), scan.mesh.polygons), 0.001
    )
    head.location, head.rotation_euler = (0.002, 0, 0.001), (0.02, 0, 0)
    before = np.array(head.matrix_basis)
    bpy.context.scene.headmorph.fit.lock_rotation = [True] * 3
    bpy.ops.headmorph.fit(scan="Scan", lock_location=[True] * 3, lock_scale=True)
    assert np.allclose(head.matrix_basis, before, atol=1e-6)
    assert head.headmorph.fit.error < 0.6


def test_a_fit_is_one_undo_step(head, scanned):
    before = snapshot(head)
    bpy.ops.ed.undo_push()
    bpy.ops.headmorph.fit("EXEC_DEFAULT", True, scan="Scan")
    after = snapshot(head)
    bpy.ops.ed.undo()
    assert snapshot(bpy.data.objects["Head"]) == before
    assert not bpy.data.objects["Head"].headmorph.fit.scan_name
    bpy.ops.ed.redo()
    assert snapshot(bpy.data.objects["Head"]) == after


def started_job():
    panel = bpy.context.scene.headmorph.fit
    names = addon_module("workflows.fitting.settings").FitChoices.__annotations__
    job = addon_module("workflows.fitting.job").FitJob(
        bpy.context, "Scan", {n: getattr(panel, n) for n in names}
    )
    job.show(bpy.context, next(step for step in job.steps if step.shape is not None))
    return job


def test_cancelling_restores_the_head_exactly(scanned):
    bpy.ops.headmorph.add_head(expressions=True)
    before, job = snapshot(bpy.context.object), started_job()
    assert snapshot(bpy.context.object) != before
    job.undo()
    assert snapshot(bpy.context.object) == before


def test_cancelling_a_new_head_leaves_nothing_behind(scanned):
    job = started_job()
    assert "Head" in bpy.data.objects
    job.undo()
    assert [len(bpy.data.objects), len(bpy.data.meshes), len(bpy.data.materials)] == [1, 1, 0]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Ball", "No face found"),
        ("Gone", "no object named"),
        ("Head", "not a scan"),
        ("", "No scan"),
    ],
)
def test_a_refusal_gives_the_reason_and_changes_nothing(head, name, message):
    add_object("Ball", ball(0.1))
    before = snapshot(head)
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.headmorph.fit(scan=name)
    assert snapshot(head) == before


def test_a_shared_or_retopologised_mesh_is_refused(head, scanned):
    twin = bpy.data.objects.new("Twin", head.data)
    with pytest.raises(RuntimeError, match="single-user"):
        bpy.ops.headmorph.fit(scan="Scan")
    bpy.data.objects.remove(twin)
    head.data.vertices.add(1)
    with pytest.raises(RuntimeError, match="6497 vertices"):
        bpy.ops.headmorph.fit(scan="Scan")


def test_a_fit_survives_saving_and_reopening(head, scanned, tmp_path):
    bpy.context.scene.headmorph.fit.unit = "SCENE"
    bpy.ops.headmorph.fit(scan="Scan")
    before, error = snapshot(head), head.headmorph.fit.error
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "fit.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "fit.blend"))
    assert snapshot(bpy.data.objects["Head"]) == before
    assert bpy.data.objects["Head"].headmorph.fit.error == error
    assert bpy.context.scene.headmorph.fit.unit == "SCENE"


def test_the_head_keeps_each_measurements_uncertainty(scan):
    is_front = scan.pose.inverse().apply(scan.mesh.vertices)[:, 1] < -30
    add_object("Scan", Mesh(scan.mesh.vertices[is_front]), 0.001)
    bpy.ops.headmorph.fit(scan="Scan", method="ICP")
    result = bpy.context.object.headmorph.fit
    nose, length = (result.measurement_uncertainty[key] for key in ("al-al", "g-op"))
    assert (nose.is_estimated, length.is_estimated) == (False, True)
    assert result.landmark_uncertainty["prn"].value < 2.0 < result.landmark_uncertainty["op"].value
