import bpy
import numpy as np
import pytest
from scenes import coordinates, world_vertices

from headmorph.core import measure, save_model, set_measurements


def slider(key="al-al"):
    return bpy.data.objects["Head"].headmorph.measurements[key]


def measured(model, key="al-al"):
    return measure(model, 1000 * world_vertices(bpy.data.objects["Head"]))[key]


def test_a_slider_gives_the_cores_vertices_and_moves_every_key(model):
    bpy.ops.headmorph.add_head(expressions=True)
    slider().value = 38
    expected = set_measurements(model, model.mean, {"al-al": 38}).vertices
    mesh = bpy.context.object.data
    assert np.allclose(1000 * coordinates(mesh.vertices), expected, atol=1e-3)
    for name in ("jawOpen", "tongueOut"):
        key = 1000 * coordinates(mesh.shape_keys.key_blocks[name].data)
        assert np.allclose(key, expected + model.expressions[name], atol=1e-3)


def test_slider_and_mesh_agree_through_undo_redo_save_and_reopen(head, model, tmp_path):
    def check(value):
        assert (slider().value, measured(model)) == pytest.approx((value, value), abs=0.01)

    start = slider().value
    bpy.ops.ed.undo_push()
    for value in (38, 31):
        slider().value = value
        bpy.ops.ed.undo_push()
        check(value)
        bpy.ops.ed.undo()
        check(start)
    bpy.ops.ed.redo()
    check(31)
    slider().locked = True
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    check(31)
    slider("sbal-sbal").value = 19
    check(31)


def test_out_and_back_a_hundred_times_changes_nothing(head):
    before, start = world_vertices(head), slider().value
    for value in [40, start] * 100:
        slider().value = value
    assert 1000 * np.abs(world_vertices(head) - before).max() < 0.01


@pytest.mark.parametrize("scale", [(1, 1, 1), (1.1, 1, 0.95), (-1, 1, 1)])
@pytest.mark.parametrize("is_applied", [False, True])
def test_the_value_is_what_the_world_shows(head, model, scale, is_applied):
    head.scale, head.rotation_euler, head.location = scale, (1, 2, 3), (3, 0, 1)
    if is_applied:
        bpy.ops.object.transform_apply()
    slider().value = 39
    assert (slider().value, measured(model)) == pytest.approx((39, 39), abs=0.01)


def test_sculpting_shows_in_the_slider(head, model):
    for vertex in model.landmarks["al_l"].vertices:
        head.data.vertices[vertex].co.x += 0.001
    assert slider().value == pytest.approx(measured(model), abs=0.01)
    assert slider().value > measure(model, model.mean)["al-al"] + 0.9


def test_a_percentile_is_a_slider_too(head):
    assert slider().percentile == pytest.approx(50, abs=1)
    slider().percentile = 90
    assert (slider().percentile, slider().active) == (pytest.approx(90, abs=0.1), True)


def test_several_at_once_and_what_is_not_met(head):
    assert head.headmorph.set_measurements({"al-al": 37, "ch-ch": 53}) == ()
    assert (slider().value, slider("ch-ch").value) == pytest.approx((37, 53), abs=0.01)
    slider().value = 200
    assert "not 200.00" in head.headmorph.warnings
    with pytest.raises(RuntimeError, match="no measurement 'nose'"):
        head.headmorph.set_measurements({"nose": 1})


def test_a_component_reads_back(head, model):
    head.headmorph.components["nose 2"].value = 1.5
    coefficients = model.coefficients(1000 * world_vertices(head))
    assert coefficients[model.region_slices["nose"]][1] == pytest.approx(1.5, abs=0.01)
    assert head.headmorph.components["nose 2"].value == pytest.approx(1.5, abs=0.01)


def test_edit_mode_and_a_changed_topology_leave_the_mesh_alone(head):
    bpy.ops.object.mode_set(mode="EDIT")
    slider().value = 40
    assert "Object Mode" in head.headmorph.warnings
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.object.mode_set(mode="OBJECT")
    before = world_vertices(head)
    slider().value = 40
    assert "topology" in head.headmorph.warnings
    assert np.isnan(slider().value)
    assert np.array_equal(world_vertices(head), before)


def test_a_heads_mesh_on_another_object_can_be_given_sliders(head):
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.object.data = head.data
    bpy.ops.headmorph.add_sliders()
    bpy.context.object.headmorph.measurements["al-al"].value = 37
    assert slider().value == pytest.approx(37, abs=0.01)


def test_a_model_file_is_found_beside_the_blend_after_a_move(model, tmp_path):
    save_model(model, tmp_path / "old/mine.npz")
    bpy.ops.headmorph.add_head(model=str(tmp_path / "old/mine.npz"))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "old/a.blend"))
    (tmp_path / "old").rename(tmp_path / "new")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "new/a.blend"))
    slider().value = 38
    assert measured(model) == pytest.approx(38, abs=0.01)
    (tmp_path / "new/mine.npz").unlink()
    with pytest.raises(RuntimeError, match="model of 'Head' is missing"):
        bpy.ops.headmorph.reset()
