import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector
from scenes import activate, add_object, addon_module, world_vertices
from support import ball

from headmorph.core import Mesh

RADII = np.array([1.1, 1.0, 0.9])


@pytest.fixture
def template():
    add_object("Scan", Mesh(ball(1.0, 5).vertices * RADII + [0.03, 0, 0], ball(1.0, 5).polygons))
    return activate(add_object("Ball", ball(1.0, 3)))


@pytest.fixture
def camera():
    bpy.ops.object.camera_add(location=(0.2, -0.7, 0.1), rotation=(1.45, 0.1, 0.25))
    camera = bpy.context.scene.camera = bpy.context.object
    camera.data.shift_x, camera.data.ortho_scale, camera.scale = 0.05, 0.5, (2, 2, 2)
    return camera


def seen(point):
    bpy.context.view_layer.update()
    return world_to_camera_view(bpy.context.scene, bpy.context.scene.camera, Vector(point))[:2]


def test_any_mesh_is_fitted_and_stays_editable(template):
    bpy.ops.headmorph.fit_template(scan="Scan")
    radii = np.linalg.norm((world_vertices(template) - [0.03, 0, 0]) / RADII, axis=1)
    assert np.abs(radii - 1).mean() < 0.004
    bpy.ops.headmorph.reset_controls()
    points = world_vertices(template)
    assert np.ptp(np.linalg.norm(points - points.mean(axis=0), axis=1)) < 1e-4


def test_a_refusal_or_a_cancel_leaves_the_mesh_as_it_was(template):
    before = world_vertices(template)
    job = addon_module("workflows.deform.job").TemplateJob(
        bpy.context, "Scan", {"method": "DFFD", "align": True, "stiffness": 1}
    )
    for _ in range(18):
        job.show(bpy.context, next(job.steps))
    job.undo()
    bpy.data.objects["Scan"].location.x = 50
    with pytest.raises(RuntimeError, match="too far"):
        bpy.ops.headmorph.fit_template(scan="Scan")
    assert np.array_equal(world_vertices(template), before)
    assert len(bpy.data.objects) == 2


@pytest.mark.parametrize("kind", ["PERSP", "ORTHO"])
def test_five_pins_place_a_head_and_a_sixth_deforms_it(camera, head, model, kind):
    camera.data.type = kind
    goal = model.locate_landmarks(world_vertices(head))
    head.location, head.rotation_euler = (0.3, 0.2, 0.1), (1, 0.5, 2)
    for name in ("ex_l", "ex_r", "ch_l", "ch_r", "prn"):
        bpy.ops.headmorph.add_pin(landmark=name, position=seen(goal[name]))
    bpy.ops.headmorph.place_by_pins()
    assert seen(model.locate_landmarks(world_vertices(head))["gn"]) == pytest.approx(
        seen(goal["gn"]), abs=1e-4
    )
    bpy.ops.headmorph.add_pin(landmark="gn")
    lower = seen(goal["gn"] - [0, 0, 0.008])
    bpy.ops.headmorph.move_pin(landmark="gn", position=lower)
    bpy.ops.headmorph.fit_template()
    assert seen(model.locate_landmarks(world_vertices(head))["gn"]) == pytest.approx(
        lower, abs=2e-3
    )


def test_too_few_pins_are_refused(camera, head):
    bpy.ops.headmorph.add_first_pins()
    for name in ("prn", "ch_l"):
        bpy.ops.headmorph.remove_pin(name=name)
    with pytest.raises(RuntimeError, match="four or more"):
        bpy.ops.headmorph.place_by_pins()


def test_a_head_fitted_by_dffd_comes_with_its_controls(scan):
    add_object("Scan", scan.mesh, 0.001)
    bpy.ops.headmorph.fit(scan="Scan", method="DFFD")
    head = bpy.context.object
    before = world_vertices(head)
    head.headmorph.deform.controls.data.vertices[0].co.z += 0.01
    head.headmorph.deform.controls.data.update()
    assert np.linalg.norm(world_vertices(head) - before, axis=1).max() == pytest.approx(
        0.01, rel=0.2
    )
