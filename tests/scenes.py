"""Building and reading Blender scenes in tests, by other means than the add-on's."""

import importlib
from types import SimpleNamespace
from unittest.mock import MagicMock

import bpy
import numpy as np

from headmorph.core import Mesh, Polygons

EXTENSION = "bl_ext.checkout.headmorph"


def addon_module(name):
    return importlib.import_module(f"{EXTENSION}.morph_addon.{name}")


def drawn(panel):
    """The layout that a panel has drawn into. It records the calls of all its rows and columns."""
    layout = MagicMock()
    layout.row.return_value = layout.column.return_value = layout
    context = SimpleNamespace(
        **{name: getattr(bpy.context, name) for name in ("scene", "view_layer")},
        preferences=SimpleNamespace(system=SimpleNamespace(ui_scale=1.0)),
        region=SimpleNamespace(width=300),
    )
    panel.draw(SimpleNamespace(layout=layout), context)
    return layout


def add_object(name, mesh=None, scale=1.0):
    data = None
    if mesh is not None:
        data = bpy.data.meshes.new(name)
        data.from_pydata((mesh.vertices * scale).tolist(), [], mesh.polygons.triangles.tolist())
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    return obj


def activate(obj):
    bpy.ops.object.select_all(action="DESELECT")
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    return obj


def coordinates(points):
    values = np.empty(3 * len(points))
    points.foreach_get("co", values)
    return values.reshape(-1, 3)


def to_world(obj, points):
    bpy.context.view_layer.update()
    matrix = np.array(obj.matrix_world)
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def world_vertices(obj):
    """As displayed, with shape keys."""
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return to_world(obj, coordinates(shown.data.vertices))


def shown_mesh(obj):
    vertices = world_vertices(obj)
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    triangles = np.empty(3 * len(shown.loop_triangles), np.int32)
    shown.loop_triangles.foreach_get("vertices", triangles)
    return Mesh(vertices, Polygons.uniform(triangles.reshape(-1, 3)))
