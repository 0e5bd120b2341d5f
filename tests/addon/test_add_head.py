import bpy
import numpy as np
import pytest
from scenes import EXTENSION, coordinates, world_vertices


def test_the_head_is_the_models_mean_at_life_size(model, head):
    assert np.allclose(1000 * world_vertices(head), model.mean, atol=1e-3)
    assert [v for face in head.data.polygons for v in face.vertices] == list(model.polygons.corners)
    assert np.allclose([corner.uv for corner in head.data.uv_layers[0].data], model.uvs, atol=1e-6)
    assert {"skin", "eye_l", "tongue"} <= set(head.vertex_groups.keys())
    assert not head.data.validate()


def test_it_follows_the_cursor_and_the_scenes_unit(model):
    bpy.context.scene.unit_settings.scale_length = 0.01
    bpy.context.scene.cursor.location = (5, 6, 7)
    bpy.ops.headmorph.add_head()
    assert np.allclose(world_vertices(bpy.context.object), model.mean / 10 + [5, 6, 7], atol=1e-4)


def test_expressions_come_as_shape_keys_at_rest(model):
    bpy.ops.headmorph.add_head(expressions=True)
    keys = bpy.context.object.data.shape_keys.key_blocks
    opening = coordinates(keys["jawOpen"].data) - coordinates(keys["Basis"].data)
    assert len(keys) == 53
    assert np.allclose(1000 * opening, model.expressions["jawOpen"], atol=1e-3)
    assert np.allclose(1000 * world_vertices(bpy.context.object), model.mean, atol=1e-3)


def test_edit_mode_is_refused_with_a_reason(head):
    bpy.ops.object.mode_set(mode="EDIT")
    with pytest.raises(RuntimeError, match="Object Mode"):
        bpy.ops.headmorph.add_head()


def test_the_addon_can_be_disabled_and_enabled_again(head):
    head.headmorph.life_scale = 10
    bpy.ops.preferences.addon_disable(module=EXTENSION)
    assert not hasattr(bpy.types, "HEADMORPH_PT_fit")
    bpy.ops.preferences.addon_enable(module=EXTENSION)
    assert head.headmorph.life_scale == 10
    menu_items = [draw.__module__ for draw in bpy.types.VIEW3D_MT_mesh_add.draw._draw_funcs]
    assert sum(module.startswith(EXTENSION) for module in menu_items) == 1
