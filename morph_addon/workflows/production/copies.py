"""A copy of a head with nothing of the add-on's in it, and with its modifiers in every key."""

from dataclasses import dataclass
from typing import Any, cast

import bpy
import numpy as np

from ....core import HeadMorphError
from ....core.geometry import Floats
from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.objects import scene_mm_per_unit
from ...blender.removal import remove_with_data
from ...head.identity import is_detail
from ...head.parts.attachments import attached_to, is_own_part
from ...head.parts.detail import detail_objects
from ...head.parts.rig_copies import use_rig
from ...head.parts.rigs import MODIFIER
from ...head.properties import head_properties
from ...head.shape.expressions import drive_keys
from ...head.shape.models import named_model
from ...head.shape.placement import model_to_local
from .export_names import object_name
from .mirror_seams import fix_mirror_seam
from .neutral_copies import expression_names, remove_baked_expression, rest_keys
from .rigs import moved_rig, rigs_of
from .skinning import carrier_of, skin_whole

_KEY_SETTINGS = ("slider_min", "slider_max", "value", "mute", "vertex_group")


@dataclass(frozen=True)
class Family:
    """The copies of a head and of what is attached to it."""

    names: dict[bpy.types.Object, str]  # of each mesh in a file, with the head first
    others: list[bpy.types.Object]  # the rigs that moved, and their parents
    resting: set[str]  # the keys that were set to 0
    mm_per_unit: float  # of the meshes, at life size

    @property
    def meshes(self) -> list[bpy.types.Object]:
        return list(self.names)


def copy_family(
    context: bpy.types.Context, source: bpy.types.Object, *, at_origin: bool, posed: bool
) -> Family:
    """Copy a head for export. Its face is neutral unless `posed`."""
    head = source.parent if is_detail(source) and source.parent else source
    if source == head and head.hide_render:
        source = [head, *detail_objects(head)][-1]
    context.view_layer.update()
    move = _to_origin(context, head) if at_origin else np.eye(4)
    pieces = {
        piece: carrier_of(obj)
        for obj in attached_to(head)
        for piece in (obj, *obj.children_recursive)
    }
    matrices = _matrices_at_rest(context, [source, *pieces])
    names = {obj: object_name(obj) for obj in pieces if obj.type == "MESH"}
    order = sorted(names, key=lambda obj: (not is_own_part(obj), names[obj], obj.name))
    resting = set() if posed else expression_names(head)
    copies: list[bpy.types.Object] = []
    try:
        for obj in (source, *order):
            copies.append(_bare_copy(context, obj))
            rest_keys(copies[-1], resting)
            if obj == source and not posed:
                remove_baked_expression(copies[0], source, head)
            _bake_modifiers(context, copies[-1])
            _place(copies[-1], copies[0], move @ matrices[obj])
            rig, bone = pieces.get(obj, (None, ""))
            if rig is not None and not rigs_of(obj):
                skin_whole(copies[-1], rig, bone)  # a file has no constraints
            _tie_keys(copies[-1], copies[0])
        meshes = copies.copy()
        for rig in dict.fromkeys(rig for copy in meshes for rig in rigs_of(copy) if at_origin):
            moved = moved_rig(context, rig, move)
            copies += moved
            for copy in meshes:
                use_rig(copy, rig, moved[0])
        _hang_from_rigs(context, meshes)
    except BaseException:
        remove_with_data(copies)
        raise
    life_scale = 1.0 if at_origin else head_properties(head).life_scale
    named = dict(zip(meshes, ["Head", *map(names.__getitem__, order)], strict=True))
    return Family(
        named, copies[len(meshes) :], resting, scene_mm_per_unit(context.scene) / life_scale
    )


def _matrices_at_rest(
    context: bpy.types.Context, objects: list[bpy.types.Object]
) -> dict[bpy.types.Object, Floats]:
    """The objects' world matrices, as if no bone carried them."""
    carrying = [c for obj in objects for c in obj.constraints if c.name == MODIFIER and c.enabled]
    for constraint in carrying:
        constraint.enabled = False
    context.view_layer.update()
    matrices = {obj: bridge.world_matrix(obj) for obj in objects}
    for constraint in carrying:
        constraint.enabled = True
    return matrices


def _hang_from_rigs(context: bpy.types.Context, meshes: list[bpy.types.Object]) -> None:
    """Parent each mesh to its armature, which is where exporters look for it."""
    context.view_layer.update()
    for copy in meshes:
        if rigs := rigs_of(copy):
            above = bridge.world_matrix(copy) @ np.linalg.inv(np.array(copy.matrix_basis))
            copy.parent, copy.parent_type = rigs[0], "OBJECT"
            bridge.set_parent_inverse(copy, np.linalg.solve(bridge.world_matrix(rigs[0]), above))


def _to_origin(context: bpy.types.Context, head: bpy.types.Object) -> Floats:
    model, scene_mm = named_model(head), scene_mm_per_unit(context.scene)
    to_world = bridge.world_matrix(head) @ model_to_local(head, model, scene_mm)
    move = np.eye(4)
    move[:3, :3] = bridge.orthogonal_part(to_world).T / head_properties(head).life_scale
    move[:3, 3] = -move[:3, :3] @ to_world[:3, 3]
    return move


def _bare_copy(context: bpy.types.Context, obj: bpy.types.Object) -> bpy.types.Object:
    copy = obj.copy()
    copy.name, copy.data = f"{obj.name} Export", obj.data.copy()
    copy.animation_data_clear()
    copy.constraints.clear()
    copy.property_unset("headmorph")
    copy.display_type, copy.show_in_front, copy.show_only_shape_key = "TEXTURED", False, False
    copy.hide_render = copy.hide_viewport = False
    for owner in cast(Any, (copy, copy.data)):
        for name in list(owner.keys()):
            if _is_ours(name):
                del owner[name]
    mesh = mesh_of(copy)
    bridge.remove_attributes(mesh, *filter(_is_ours, mesh.attributes.keys()))
    context.scene.collection.objects.link(copy)
    return copy


def _is_ours(name: str) -> bool:
    return name.lower().lstrip(".").startswith("headmorph")


def _bake_modifiers(context: bpy.types.Context, copy: bpy.types.Object) -> None:
    """Apply the modifiers to each shape key in turn, because exporters drop the keys when they
    apply modifiers."""
    rigs = {m.name: m.show_viewport for m in copy.modifiers if m.type == "ARMATURE"}
    if len(rigs) == len(copy.modifiers):
        return
    for modifier in cast(Any, copy.modifiers):
        modifier.show_viewport = modifier.show_render and modifier.name not in rigs
        if modifier.type in ("MULTIRES", "SUBSURF"):
            modifier.levels = modifier.render_levels
    fix_mirror_seam(copy)
    coarse = mesh_of(copy)
    keys = list(coarse.shape_keys.key_blocks) if coarse.shape_keys else []
    limits = [(key.mute, key.vertex_group) for key in keys]
    copy.show_only_shape_key, shapes = True, list[Floats]()
    for index in reversed(range(max(len(keys), 1))):
        copy.active_shape_key_index = index
        if keys:
            keys[index].mute, keys[index].vertex_group = False, ""
        graph = context.evaluated_depsgraph_get()
        shapes.insert(0, bridge.read_positions(mesh_of(copy.evaluated_get(graph))))
    if len(set(map(len, shapes))) > 1:
        raise HeadMorphError(
            f"A modifier gives the shape keys of '{copy.name}' different numbers of vertices. "
            "Turn it off for renders. If it is a Mirror, put it first, or turn off its Merge."
        )
    copy.data = bpy.data.meshes.new_from_object(
        copy.evaluated_get(graph), preserve_all_data_layers=True, depsgraph=graph
    )
    copy.show_only_shape_key = False
    for modifier in list(copy.modifiers):
        if modifier.name in rigs:
            modifier.show_viewport = rigs[modifier.name]
        else:
            copy.modifiers.remove(modifier)
    if leftover := mesh_of(copy).shape_keys:
        remove_with_data([leftover])
    for key, limit in zip(keys, limits, strict=True):
        key.mute, key.vertex_group = limit
    copy_keys(coarse, copy, shapes)
    remove_with_data([coarse])


def copy_keys(source: bpy.types.Mesh, obj: bpy.types.Object, shapes: list[Floats]) -> None:
    """Give the object the keys of another mesh, with their animation, as those `shapes`."""
    keys = list(source.shape_keys.key_blocks) if source.shape_keys else []
    for key, shape in zip(keys[1:], shapes[1:], strict=True):
        # A key that builds on another becomes one that builds on the basis.
        added = bridge.add_key(
            obj, key.name, shape - shapes[keys.index(key.relative_key)] + shapes[0]
        )
        for field in _KEY_SETTINGS:
            setattr(added, field, getattr(key, field))
    if len(keys) > 1:
        _copy_animation(source.shape_keys, mesh_of(obj).shape_keys)


def _copy_animation(source: Any, target: Any) -> None:
    if source.animation_data is None:
        return
    animation = target.animation_data_create()
    animation.action = source.animation_data.action
    if getattr(source.animation_data, "action_slot", None):
        animation.action_slot = source.animation_data.action_slot
    for driver in source.animation_data.drivers:
        variables = animation.drivers.from_existing(src_driver=driver).driver.variables
        for own in (t for variable in variables for t in variable.targets if t.id == source):
            own.id = target  # a corrective reads the keys beside it


def _place(copy: bpy.types.Object, root: bpy.types.Object, matrix: Floats) -> None:
    """Place a copy at `matrix`.

    The scale goes into the mesh, since engines handle a mirrored or scaled node badly.
    """
    is_mirrored = np.linalg.det(matrix) < 0.0
    pose = matrix.copy()
    pose[:3, :3] = bridge.orthogonal_part(matrix) * [-1.0 if is_mirrored else 1.0, 1.0, 1.0]
    inner, mesh = np.linalg.solve(pose, matrix), mesh_of(copy)
    keys = [bridge.transformed(inner, key) for key in bridge.read_keys(mesh)]
    bridge.write_shape(mesh, bridge.transformed(inner, bridge.read_shape(mesh)), keys)
    if is_mirrored:
        mesh.flip_normals()
    copy.parent, copy.parent_type = None, "OBJECT"
    bridge.set_world_matrix(copy, pose)
    if copy != root:
        copy.parent = root
        bridge.set_parent_inverse(copy, np.linalg.inv(bridge.current_matrix(root)))


def _tie_keys(copy: bpy.types.Object, root: bpy.types.Object) -> None:
    ours, theirs = mesh_of(copy).shape_keys, mesh_of(root).shape_keys
    if copy != root and ours and theirs:
        drive_keys(
            copy, root, [key.name for key in ours.key_blocks[1:] if key.name in theirs.key_blocks]
        )
