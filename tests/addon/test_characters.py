import bpy
import numpy as np
import pytest
from scenes import activate, add_object, coordinates, shown_mesh, world_vertices
from support import scanned, visible_share

from headmorph.core import Character, measure


def test_the_sliders_match_the_core_and_come_back_after_reopening(model, head, tmp_path):
    bpy.ops.headmorph.add_expressions()
    start = [coordinates(key.data) for key in head.data.shape_keys.key_blocks]
    head.headmorph.sex, head.headmorph.age, head.headmorph.build = 0, 2, 0.5
    wanted = model.average(Character(sex=0, age=2, build=0.5))
    assert np.abs(1000 * world_vertices(head) - wanted).max() < 0.01
    height = head.headmorph.measurements["n-gn"]
    assert height.value == pytest.approx(measure(model, wanted)["n-gn"], abs=0.01)
    assert height.percentile == pytest.approx(50, abs=3)

    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "girl.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "girl.blend"))
    head = bpy.data.objects["Head"]
    assert head.headmorph.age == 2
    head.headmorph.age, head.headmorph.sex, head.headmorph.build = 35, 0.5, 0
    now = [coordinates(key.data) for key in head.data.shape_keys.key_blocks]
    assert np.abs(np.array(now) - start).max() < 1e-6


def test_describing_moves_nothing_and_locks_hold(head):
    before, sliders = world_vertices(head), bpy.context.scene.headmorph.sliders
    width = head.headmorph.measurements["al-al"]
    sliders.describe_only, head.headmorph.sex = True, 0
    assert np.array_equal(world_vertices(head), before)
    assert width.percentile > 60
    sliders.describe_only, width.locked, held = False, True, width.value
    head.headmorph.sex = 1
    assert width.value == pytest.approx(held, abs=0.05)
    assert head.headmorph.measurements["n-gn"].value > 126


def test_the_tools_keep_a_child_a_child_and_a_morph_takes_the_age(head):
    head.headmorph.age, height = 3, head.headmorph.measurements["n-gn"]
    usual = height.value
    for tool in ("randomise", "caricature", "reset"):
        getattr(bpy.ops.headmorph, tool)()
        assert height.value == pytest.approx(usual, rel=0.01 if tool == "reset" else 0.15)
    bpy.ops.headmorph.generate_population(source="HEAD", count=1)
    assert bpy.data.objects["Like Head 1"].headmorph.age == 3
    bpy.ops.headmorph.add_head()
    adult = bpy.context.object
    activate(head)
    bpy.ops.headmorph.morph(target=adult.name, amount=1)
    assert head.headmorph.age == 35
    assert height.value == pytest.approx(adult.headmorph.measurements["n-gn"].value, abs=0.01)


def test_one_side_and_style_are_switches(head):
    sliders, eye = bpy.context.scene.headmorph.sliders, head.headmorph.measurements["en-ex"]
    usual, sliders.side = eye.value, "LEFT"
    eye.value = 42
    assert eye.value < 37
    sliders.stylised, eye.value = True, 42
    assert eye.value == pytest.approx(42, abs=0.05)
    sliders.side = "RIGHT"
    assert eye.value == pytest.approx(usual, abs=0.05)


def test_a_lock_holds_the_chosen_side(model, head):
    bpy.context.scene.headmorph.sliders.side = "LEFT"
    eye, nose = (head.headmorph.measurements[key] for key in ("en-ex", "n-sn"))
    eye.value += 2
    eye.locked, nose.locked, held = True, True, (eye.value, nose.value)
    bpy.ops.headmorph.randomise(seed=3)
    assert (eye.value, nose.value) == pytest.approx(held, abs=0.05)
    assert not head.headmorph.warnings
    corner = model.locate_landmarks(world_vertices(head))["ex_l"] + [0.001, 0, 0]
    bpy.ops.headmorph.drag_landmark(landmark="ex_l", position=corner, mirror=False)
    assert (eye.value, nose.value) == pytest.approx(held, abs=0.05)


def test_a_fitted_infant_is_life_size_and_can_blink_and_be_rigged(model):
    infant = model.average(Character(age=1.5))
    activate(add_object("Scan", scanned(model, infant), 0.001))
    bpy.ops.headmorph.fit(scan="Scan")
    head = bpy.context.object
    assert head.headmorph.age < 4
    assert head.headmorph.measurements["n-gn"].value == pytest.approx(
        measure(model, infant)["n-gn"], abs=2
    )
    bpy.ops.headmorph.add_expressions()
    bpy.ops.headmorph.add_rig()
    eye = head.parent.matrix_world @ head.parent.data.bones["eye.L"].head_local
    assert np.linalg.norm(1000 * np.array(eye) - infant[model.parts["eye_l"]].mean(axis=0)) < 2.5
    head.data.shape_keys.key_blocks["eyeBlinkLeft"].value = 1
    blink = model.mesh(1000 * shown_mesh(head).vertices)
    assert visible_share(blink, model.parts["eye_l"]) < 0.005
