import bpy
import numpy as np
import pytest
from scenes import activate, add_object, addon_module, coordinates, world_vertices
from scipy.spatial import KDTree
from support import ball, face_gap, scanned

from headmorph.core import FitOptions, Mesh, Polygons, fit_scan


@pytest.fixture
def smiling(model, rng):
    person = model.sample(rng)
    return person, person + 0.5 * model.expressions["jawOpen"]


def test_an_expression_goes_into_the_keys_or_is_taken_off(model, smiling):
    person, posed = smiling
    add_object("Scan", scanned(model, posed), 0.001)
    bpy.ops.headmorph.add_head(expressions=True)
    head = bpy.context.object
    bpy.ops.headmorph.fit(scan="Scan")
    assert head.data.shape_keys.key_blocks["jawOpen"].value == pytest.approx(0.5, abs=0.15)
    assert face_gap(model, 1000 * world_vertices(head), posed) < 1.2
    bpy.ops.headmorph.fit(scan="Scan", expression="NEUTRAL")
    assert face_gap(model, 1000 * world_vertices(head), person) < 1.6


@pytest.mark.parametrize("kind", ["MULTIRES", "GEOMETRY"])
def test_detail_is_the_cores_in_either_form(model, smiling, kind):
    obj = add_object("Scan", scanned(model, smiling[1]), 0.001)
    scan = Mesh(coordinates(obj.data.vertices), scanned(model, smiling[1]).polygons)
    expected = fit_scan(model, scan, FitOptions(detail=2)).mesh(model).vertices
    bpy.ops.headmorph.add_head(expressions=True)
    head = bpy.context.object
    bpy.ops.headmorph.fit(scan="Scan", detail=2, detail_as=kind)
    shown = world_vertices(head if kind == "MULTIRES" else bpy.data.objects["Head Detail"])
    gaps = 1000 * KDTree(expected).query(shown)[0]
    assert len(shown) == len(expected)
    assert np.quantile(gaps, 0.95) < 0.1
    bpy.ops.headmorph.fit(scan="Scan", method="ICP")
    assert not head.modifiers
    assert "Scratch" not in bpy.data.objects


def test_a_vertex_group_keeps_part_of_the_scan_out(model):
    surface = scanned(model, model.mean)
    is_off = surface.vertices[:, 2] > 45
    spoiled = surface.vertices + 3.0 * is_off[:, None] * [0, -1, 0]
    obj = add_object("Scan", Mesh(spoiled, surface.polygons), 0.001)
    obj.vertex_groups.new(name="Cap").add(np.flatnonzero(is_off).tolist(), 1.0, "REPLACE")
    bpy.ops.headmorph.fit(scan="Scan", exclude_scan="Cap")
    brow = model.locate_landmarks(1000 * world_vertices(bpy.context.object))["tr"]
    assert brow[1] == pytest.approx(model.locate_landmarks(model.mean)["tr"][1], abs=1.2)
    with pytest.raises(RuntimeError, match="no vertex group 'Hat'"):
        bpy.ops.headmorph.fit(scan="Scan", exclude_head="Hat")


def test_a_found_landmark_can_be_moved_and_is_then_met(model):
    add_object("Scan", scanned(model, model.mean), 0.001)
    bpy.ops.headmorph.fit(scan="Scan")
    bpy.ops.headmorph.show_found_landmarks()
    goal = np.array(bpy.data.objects["ch_l"].matrix_world.translation) + [0.0025, 0.0015, 0]
    bpy.ops.headmorph.move_landmark(landmark="ch_l", position=goal)
    bpy.ops.headmorph.fit()
    assert model.locate_landmarks(world_vertices(bpy.context.object))["ch_l"] == pytest.approx(
        goal, abs=1e-3
    )
    bpy.ops.headmorph.clear_landmarks()
    assert len(bpy.data.objects) == 2


def test_the_guide_marks_the_landmark_on_the_subjects_own_side():
    picture = addon_module("workflows.fitting.guide").guide_picture("ex_l")
    _, columns = np.nonzero((picture[..., 0] == 1) & (picture[..., 1] < 0.2))
    assert columns.min() > 150


def painted_scan(model, source):
    """The front of the mean head, redder upwards and greener to its left.

    It is all blue as well, so that no part of it is taken for skin and another for hair.
    """
    surface = scanned(model, model.mean)
    front = (surface.vertices[surface.polygons.triangles, 1] < -20).all(axis=1)
    used, triangles = np.unique(surface.polygons.triangles[front], return_inverse=True)
    points, faces = surface.vertices[used], Polygons.uniform(triangles.reshape(-1, 3))
    obj = add_object("Scan", Mesh(points) if source == "cloud" else Mesh(points, faces), 0.001)
    if source == "image":
        uvs = (0.5 + points[:, ::2] / 300)[faces.corners]
        obj.data.uv_layers.new().uv.foreach_set("vector", uvs.ravel())
        rows, columns = (np.indices((64, 64)) + 0.5) / 64
        image = bpy.data.images.new("Photo", 64, 64)
        image.pixels = np.stack([rows, columns, 0 * rows + 1, 0 * rows + 1], axis=2).ravel()
        material = bpy.data.materials.new("Scanned")
        if material.node_tree is None:
            material.use_nodes = True
        tree = material.node_tree
        node = tree.nodes.new("ShaderNodeTexImage")
        node.image = image
        tree.links.new(node.outputs[0], tree.nodes["Principled BSDF"].inputs["Base Color"])
        obj.data.materials.append(material)
    else:
        colours = np.column_stack(
            [0.5 + points[:, [2, 0]] / 300, 0 * points[:, 0] + 1, 0 * points[:, 0] + 1]
        )
        obj.data.color_attributes.new("Col", "FLOAT_COLOR", "POINT").data.foreach_set(
            "color_srgb", colours.ravel()
        )


@pytest.mark.parametrize("source", ["image", "colours", "cloud"])
def test_colours_land_on_the_right_uvs_and_gaps_are_filled(model, head, source):
    painted_scan(model, source)
    bpy.ops.headmorph.transfer_texture(scan="Scan", size=256)
    image = head.data.materials[0].node_tree.nodes.active.image
    columns, rows = (256 * model.uvs).astype(int).T
    colours, points = (
        np.reshape(image.pixels[:], (256, 256, 4))[rows, columns],
        model.mean[model.polygons.corners],
    )
    seen = model.skin[model.polygons.corners] & (points[:, 1] < -40)
    assert np.abs(colours[seen, :2] - 0.5 - points[seen][:, [2, 0]] / 300).mean() < 0.005
    assert colours[model.skin[model.polygons.corners], :2].min() > 0.05
    assert image.packed_file


def test_a_scan_without_colours_is_named(head):
    add_object("Scan", ball(0.1, 3))
    with pytest.raises(RuntimeError, match="no image texture"):
        bpy.ops.headmorph.transfer_texture(scan="Scan")


def test_any_mesh_is_wrapped_from_afar_by_paired_empties():
    radii = np.array([2.2, 2.0, 1.8])
    scan = add_object("Scan", Mesh(ball(1.0, 4).vertices * radii + 9, ball().polygons))
    template = activate(add_object("Ball", ball(1.0, 3)))
    for number, axis in enumerate(np.eye(3)):
        for parent, place in ((template, axis), (scan, axis * radii + 9)):
            empty = add_object(f"pair {number}")
            empty.parent, empty.location = parent, place
    bpy.ops.headmorph.fit_template(scan="Scan", method="WRAP")
    assert np.linalg.norm((world_vertices(template) - 9) / radii, axis=1) == pytest.approx(
        1, abs=0.01
    )
