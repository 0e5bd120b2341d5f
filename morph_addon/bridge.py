"""Moves arrays to and from Blender. Positions cross as float32, a hundred times the faster."""

from typing import Any, Literal, cast

import bpy
import numpy as np
from mathutils import Matrix

from ..core import Mesh, Polygons
from ..core.geometry.arrays import Floats
from .access import mesh_of


def read_positions(data: bpy.types.Mesh | bpy.types.PointCloud) -> Floats:
    if "position" not in data.attributes:
        return np.empty((0, 3), np.float32)
    return _read(_attribute_data(data, "position"), "vector")


def read_shape(mesh: bpy.types.Mesh) -> Floats:
    """The rest shape: the basis key where there are shape keys."""
    keys = mesh.shape_keys
    return _read(keys.reference_key.points, "co") if keys else read_positions(mesh)


def read_keys(mesh: bpy.types.Mesh) -> list[Floats]:
    keys = mesh.shape_keys.key_blocks if mesh.shape_keys else ()
    return [_read(key.points, "co") for key in keys]


def write_shape(mesh: bpy.types.Mesh, shape: Floats, keys: list[Floats]) -> None:
    _attribute_data(mesh, "position").foreach_set("vector", _flat(shape))
    for index, positions in enumerate(keys):
        write_key(mesh.shape_keys.key_blocks[index], positions)
    mesh.update()


def displace(mesh: bpy.types.Mesh, displacement: Floats) -> None:
    """Move the rest shape and every shape key alike."""
    offsets = _flat(displacement)
    shape, positions = read_shape(mesh).ravel() + offsets, np.empty_like(offsets)
    for key in mesh.shape_keys.key_blocks if mesh.shape_keys else ():
        key.points.foreach_get("co", positions)
        positions += offsets
        key.points.foreach_set("co", positions)
    write_shape(mesh, shape, [])


def write_key(key: bpy.types.ShapeKey, positions: Floats) -> None:
    key.points.foreach_set("co", _flat(positions))


def world_matrix(obj: bpy.types.Object) -> Floats:
    return np.array(obj.matrix_world, np.float64)


def current_matrix(obj: bpy.types.Object) -> Floats:
    """`world_matrix`, but true at once after a script has moved the object, where that can be."""
    if obj.constraints or (obj.parent and obj.parent_type != "OBJECT"):
        return world_matrix(obj)
    if obj.parent is None:
        return np.array(obj.matrix_basis, np.float64)
    return current_matrix(obj.parent) @ np.array(obj.matrix_parent_inverse @ obj.matrix_basis)


def set_world_matrix(obj: bpy.types.Object, matrix: Floats) -> None:
    obj.matrix_world = Matrix(matrix.tolist())


def transformed(matrix: Floats, points: Floats) -> Floats:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def read_world_surface(objects: list[bpy.types.Object], graph: bpy.types.Depsgraph) -> Mesh:
    """Meshes and point clouds as they are displayed, joined, in world space."""
    vertices, triangles = [np.empty((0, 3))], [np.empty((0, 3), np.int64)]
    for obj in objects:
        shown = obj.evaluated_get(graph)
        if obj.type == "MESH":
            corners = np.empty(3 * len(mesh_of(shown).loop_triangles), np.int32)
            mesh_of(shown).loop_triangles.foreach_get("vertices", corners)
            triangles.append(corners.reshape(-1, 3) + sum(map(len, vertices)))
        vertices.append(transformed(world_matrix(shown), read_positions(mesh_of(shown))))
    return Mesh(np.vstack(vertices), Polygons.uniform(np.vstack(triangles)))


def new_mesh(name: str, source: Mesh) -> bpy.types.Mesh:
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(len(source.vertices))
    mesh.loops.add(len(source.polygons.corners))
    mesh.polygons.add(len(source.polygons))
    mesh.vertices.foreach_set("co", _flat(source.vertices))
    mesh.loops.foreach_set("vertex_index", source.polygons.corners.astype(np.int32))
    mesh.polygons.foreach_set("loop_start", source.polygons.starts.astype(np.int32))
    mesh.update(calc_edges=True)
    if source.uvs is not None:
        mesh.uv_layers.new(name="UVMap").uv.foreach_set("vector", _flat(source.uvs))
    mesh.shade_smooth()
    return mesh


def write_vertex_values(mesh: bpy.types.Mesh, name: str, values: Floats) -> None:
    _vertex_attribute(mesh, name, "FLOAT").foreach_set("value", _flat(values))


def write_vertex_colours(mesh: bpy.types.Mesh, name: str, srgb: Floats) -> None:
    rgba = np.column_stack([srgb, np.ones(len(srgb))])
    _vertex_attribute(mesh, name, "BYTE_COLOR").foreach_set("color_srgb", _flat(rgba))


def _vertex_attribute(mesh: bpy.types.Mesh, name: str, kind: Literal["FLOAT", "BYTE_COLOR"]) -> Any:
    existing: bpy.types.Attribute = mesh.attributes.get(name)
    if existing and (existing.data_type, existing.domain) != (kind, "POINT"):
        mesh.attributes.remove(existing)
    if name not in mesh.attributes:
        mesh.attributes.new(name, kind, "POINT")
    return _attribute_data(mesh, name)


def _attribute_data(data: bpy.types.Mesh | bpy.types.PointCloud, name: str) -> Any:
    return cast(Any, data.attributes[name]).data


def _read(items: bpy.types.bpy_prop_collection, field: str) -> Floats:
    values = np.empty(3 * len(items), np.float32)
    items.foreach_get(field, values)
    return values.reshape(-1, 3)


def _flat(values: Floats) -> Floats:
    return np.ascontiguousarray(values, np.float32).ravel()
