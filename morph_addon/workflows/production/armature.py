"""Making a head's bones, and keeping them where its landmarks are."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import bpy
import numpy as np

from ....core import HeadMorphError
from ....core.expressions import BODY, EYE_BONES
from ....core.geometry import Floats
from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.objects import scene_mm_per_unit, selected_objects
from ...head.parts.rig_copies import heads_on_same_bones, separate_rigs
from ...head.parts.rigs import BONE_KEY, MODIFIER, OWN_KEY, ROLES_KEY, bone_names, rig_of
from ...head.shape.models import model_of, named_model
from ...head.shape.placement import model_to_local
from .bone_places import BonePlaces, forget_offset, wanted_bones
from .bone_shapes import give_shapes

_SHARED_ROLES = ("neck", "head")  # a body's own bones of these names serve


def model_to_world(head: bpy.types.Object) -> Floats:
    own = model_to_local(head, named_model(head), scene_mm_per_unit(bpy.context.scene))
    return bridge.current_matrix(head) @ own


def new_armature(head: bpy.types.Object) -> bpy.types.Object:
    """Make an empty armature with the head's transform, which takes the head's place under any
    parent."""
    data = bpy.data.armatures.new(f"{head.name} Rig")
    data[OWN_KEY], data.display_type = True, "STICK"
    rig = bpy.data.objects.new(data.name, data)
    rig.show_in_front = True
    for collection in head.users_collection:
        collection.objects.link(rig)
    rig.parent, rig.parent_type, rig.parent_bone = head.parent, head.parent_type, head.parent_bone
    rig.matrix_parent_inverse = head.matrix_parent_inverse
    # Bones take a mirror or an uneven scale badly, so the head keeps those for itself.
    basis = np.array(head.matrix_basis)
    left, stretches, right = np.linalg.svd(basis[:3, :3])
    basis[:3, :3] = left @ right * stretches.mean() * [np.linalg.det(left @ right), 1.0, 1.0]
    bridge.set_basis(rig, basis)
    head.parent, head.parent_type = rig, "OBJECT"
    bridge.set_parent_inverse(head, np.linalg.inv(basis))
    return rig


def skull_bone(head: bpy.types.Object, body: bpy.types.Object) -> str:
    """The name of the body's bone that the head's ears are already weighted to, or an empty
    string."""
    bones, model = cast(Any, body.data).bones, model_of(head, or_half=True)
    vertex = min(model.landmarks["t_l"].vertices + model.landmarks["t_r"].vertices)
    weights = {
        head.vertex_groups[g.group].name: g.weight for g in mesh_of(head).vertices[vertex].groups
    }
    theirs = [name for name in weights if name in bones and BONE_KEY not in bones[name]]
    return max(theirs, key=weights.__getitem__, default="")


def check_body(head: bpy.types.Object, body: bpy.types.Object, parent: str) -> None:
    bones = cast(Any, body.data).bones if body.type == "ARMATURE" else None
    if bones is None:
        raise HeadMorphError(f"'{body.name}' is not an armature. Choose the body's armature.")
    if body.library or body.data.library or body.override_library:
        raise HeadMorphError(f"'{body.name}' is linked from another file. Make it local.")
    if parent and parent not in bones:
        raise HeadMorphError(
            f"'{body.name}' has no bone '{parent}'. Choose the one under the neck."
        )
    has_own = skull_bone(head, body) or any(bone.name.lower() in _SHARED_ROLES for bone in bones)
    if not parent and not has_own:
        raise HeadMorphError(f"Make the bone of '{body.name}' that carries the neck active first.")


def add_bones(head: bpy.types.Object, rig: bpy.types.Object, parent: str = "") -> None:
    """Add the head's bones that the rig lacks.

    A body's own neck and head bones are used as they are.
    """
    if before := bone_names(head):
        BonePlaces(head, rig_of(head), before).keep_edits()
    names = before if rig == rig_of(head) else {}
    bones, added, skull = wanted_bones(head)[0], [], skull_bone(head, rig)
    names = ({"head": skull} if skull else {}) | names
    with _editing(rig) as edit_bones:
        theirs = {bone.name.lower(): bone.name for bone in edit_bones if BONE_KEY not in bone}
        names = {role: theirs[role] for role in _SHARED_ROLES if role in theirs} | names
        if "head" in names and "neck" not in names:
            above = edit_bones[names["head"]]
            names["neck"] = (above.parent or above).name
        if "neck" in names:
            above = edit_bones[names["neck"]].parent
            parent = above.name if above else ""
        for role, bone in bones.items():
            if role not in names and not (role == BODY and (parent or "neck" in names)):
                made = edit_bones.new(_unused(role, head, edit_bones))
                made.parent = edit_bones.get(names.get(bone.parent, parent))
                made[BONE_KEY], made.use_deform, made.tail = role, bone.deforms, (0.0, 1.0, 0.0)
                names[role] = made.name
                added.append(role)
        head[ROLES_KEY] = names | ({BODY: parent} if parent else {})
    for role in set(added) - set(before):  # a bone that was deleted comes back at its landmarks
        forget_offset(head, role)
    _place(rig, BonePlaces(head, rig, names))
    _aim_eyes(rig, names, added)
    give_shapes(rig, names)


def hand_over(
    head: bpy.types.Object, body: bpy.types.Object, earlier: bpy.types.Object | None
) -> None:
    """Parent the head to the body's armature, as exporters want, and delete its earlier rig if that
    is now unused."""
    if head not in body.children_recursive or head.parent_type != "OBJECT" or earlier:
        bridge.reparent(head, body)
    if earlier and not earlier.children and not earlier.animation_data:
        bpy.data.armatures.remove(cast(Any, earlier.data))


def follow(head: bpy.types.Object) -> None:
    """Move the bones to the head's present shape.

    Poses and animation stay, since they are relative to the bones.
    """
    modifier: Any = head.modifiers.get(MODIFIER)
    if modifier and not modifier.object and head.parent and head.parent.type == "ARMATURE":
        modifier.object = head.parent  # Blender's Join hands on the children, but not this
    separate_rigs(head)
    rig = rig_of(head)
    if rig is None or rig.library or rig.data.library or rig.override_library:
        return
    if heads_on_same_bones(head)[0] != head:  # a duplicate on a body leaves the bones to the first
        return
    places = BonePlaces(head, rig, bone_names(head))
    places.keep_edits()
    if rig.name in bpy.context.view_layer.objects and not places.are_met():
        _place(rig, places)


def _unused(name: str, head: bpy.types.Object, bones: Any) -> str:
    """A free name for a bone, which no bone and none of the artist's vertex groups has."""
    trials = (name, *(f"{name}.{number:03}" for number in range(1, 1000)))
    ours = set(cast(Any, head).get(ROLES_KEY, {}).values())
    return next(t for t in trials if t not in bones and (t in ours or t not in head.vertex_groups))


def _place(rig: bpy.types.Object, places: BonePlaces) -> None:
    with _editing(rig) as edit_bones:
        for name, (start, end, above) in places.wanted.items():
            edit_bones[name].head, edit_bones[name].tail = start, end
            edit_bones[name].align_roll(above - start)
    places.accept()


def _aim_eyes(rig: bpy.types.Object, names: dict[str, str], added: list[str]) -> None:
    """Make the eye bones add the gaze's turn to their own, so that they stay parallel and can still
    be posed."""
    bones: Any = rig.pose.bones
    if "gaze" in added:
        tracking = bones[names["gaze"]].constraints.new("DAMPED_TRACK")
        tracking.target, tracking.subtarget = rig, names["eye_target"]
        bones[names["gaze"]].bone.hide_select = True
    for role in filter(added.__contains__, EYE_BONES.values()):
        copying = bones[names[role]].constraints.new("COPY_ROTATION")
        copying.target, copying.subtarget, copying.mix_mode = rig, names["gaze"], "BEFORE"
        copying.target_space = copying.owner_space = "LOCAL"


@contextmanager
def _editing(rig: bpy.types.Object) -> Iterator[Any]:
    """Put the rig in Edit Mode, the only place where a bone's rest can move.

    That needs it active and visible.
    """
    objects, selected = bpy.context.view_layer.objects, selected_objects(bpy.context)
    active, was_hidden, was_disabled = objects.active, rig.hide_get(), rig.hide_viewport
    data: Any = rig.data
    was_mirroring, data.use_mirror_x, rig.hide_viewport = data.use_mirror_x, False, False
    rig.hide_set(False)
    for other in selected:
        other.select_set(False)
    objects.active = rig
    try:
        if not rig.visible_get():
            raise HeadMorphError(f"'{rig.name}' is in a hidden collection. Show that first.")
        with bpy.context.temp_override(**cast(Any, {"active_object": rig, "object": rig})):
            bpy.ops.object.mode_set(mode="EDIT")
            try:
                yield data.edit_bones
            finally:
                bpy.ops.object.mode_set(mode="OBJECT")
    finally:
        rig.select_set(False)
        rig.hide_set(was_hidden)
        objects.active, rig.hide_viewport, data.use_mirror_x = active, was_disabled, was_mirroring
        for other in selected:
            other.select_set(True)
