import bpy
import numpy as np
import pytest
from scenes import activate, add_object, addon_module, world_vertices
from support import scanned


@pytest.fixture
def scans(model):
    first, second = (add_object(n, scanned(model, model.mean), 0.001) for n in ("One", "Two"))
    second.location.x = 1.0
    bpy.context.scene.headmorph.fit.method = "ICP"
    return first, second


def chosen():
    return addon_module("head.sources.scans").chosen_scan(bpy.context)


def test_fit_follows_the_selection_and_each_head_keeps_its_scan(scans):
    heads = []
    for scan in scans:
        activate(scan)
        bpy.ops.headmorph.fit()
        heads.append(bpy.context.object)
    assert [head.headmorph.fit.scan_name for head in heads] == ["One", "Two"]
    activate(heads[0])
    assert chosen() == scans[0]


def test_the_picker_holds_until_another_scan_is_selected(scans):
    activate(scans[0])
    bpy.context.scene.headmorph.fit.scan = scans[1]
    assert chosen() == scans[1]
    bpy.ops.mesh.primitive_uv_sphere_add()
    assert chosen() == bpy.context.object


def test_head_scan_or_both_are_shown(scans):
    bpy.ops.headmorph.fit(scan="One")
    head = bpy.context.object
    bpy.ops.headmorph.add_eyes()
    objects = (head, head.children[0], scans[0])
    for choice, expected in (("HEAD", [1, 1, 0]), ("SCAN", [0, 0, 1]), ("BOTH", [1, 1, 1])):
        head.headmorph.fit.showing = choice
        assert head.headmorph.fit.showing == choice
        assert [obj.visible_get() for obj in objects] == expected
        assert [not obj.hide_render for obj in objects] == expected
    assert head.show_in_front


def test_a_new_head_stands_on_the_cube_that_would_hide_it():
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.headmorph.add_head()
    assert world_vertices(bpy.context.object)[:, 2].min() == pytest.approx(1.0)


@pytest.mark.parametrize("has_rig", [False, True])
def test_a_cleared_scale_is_noticed_and_life_size_restored(model, has_rig):
    add_object("Scan", scanned(model, model.mean))
    bpy.ops.headmorph.fit(scan="Scan", method="ICP")
    head, odd_size = bpy.context.object, addon_module("head.size").odd_size
    width = head.headmorph.measurements["al-al"].value
    if has_rig:
        bpy.ops.headmorph.add_rig()
    assert odd_size(bpy.context, head) is None
    bpy.ops.object.scale_clear()
    assert odd_size(bpy.context, head) == pytest.approx(0.001, rel=0.01)
    bpy.ops.headmorph.restore_size()
    assert odd_size(bpy.context, head) is None
    assert head.headmorph.measurements["al-al"].value == pytest.approx(width, abs=0.01)
    assert np.ptp(world_vertices(head)[:, 2]) == pytest.approx(0.275, abs=0.01)
