"""Hiding the parts of a head that its fine eyes and its grown lashes stand in for."""

from typing import Any

import bpy
import numpy as np

from ....core.geometry import Ints, pieces_of
from ...blender import bridge
from ...blender.access import mesh_of
from ...head.parts.attachments import EYE_KEY, fine_eyes, grown_part
from ...head.parts.detail import detail_objects
from ...head.shape.models import model_of, named_model

_EYES, _LASHES = "HeadMorph Plain Eyes", "HeadMorph Plain Lashes"
_GROUPS = {_EYES: "plain_eyes", _LASHES: "plain_lashes"}  # by the name of the modifier


def hide_replaced_parts(head: bpy.types.Object) -> None:
    """Hide the head's own eyeballs and lash cards by modifiers, so the mesh keeps its vertices.

    Those that nothing stands in for are shown.
    """
    model = model_of(head)
    # A whole piece is hidden, so a part that is joined to the skin must stay.
    parts = {name: part for name, part in model.parts.items() if model.loose[part].all()}
    for mask, names in _replaced_parts(head).items():
        for obj in (head, *detail_objects(head)):
            _hide(obj, mask, [parts[name] for name in names if name in parts])


def has_stale_masks(head: bpy.types.Object) -> bool:
    """Whether fine eyes or lashes have been deleted, or a dense copy has been made since."""
    return any(
        any((mask in obj.modifiers) != bool(names) for obj in detail_objects(head))
        or (mask in head.modifiers and not names)
        for mask, names in _replaced_parts(head).items()
    )


def _replaced_parts(head: bpy.types.Object) -> dict[str, list[str]]:
    """The names of the model's parts that each modifier is to hide."""
    has_cards = grown_part(head, "Lashes") is not None and "film" in named_model(head).parts
    return {
        _EYES: [f"eye_{obj[EYE_KEY]}" for obj in fine_eyes(head)],
        _LASHES: ["film"] if has_cards else [],
    }


def _hide(obj: bpy.types.Object, name: str, parts: list[Ints]) -> None:
    group = _GROUPS[name]
    if group in obj.vertex_groups:
        obj.vertex_groups.remove(obj.vertex_groups[group])
    if not parts:
        if name in obj.modifiers:
            obj.modifiers.remove(obj.modifiers[name])
        return
    pieces = pieces_of(bridge.read_triangles(mesh_of(obj)), len(mesh_of(obj).vertices))
    hidden = np.flatnonzero(np.isin(pieces, pieces[np.concatenate(parts)]))
    obj.vertex_groups.new(name=group).add(hidden.tolist(), 1.0, "REPLACE")
    mask: Any = obj.modifiers.get(name) or obj.modifiers.new(name, "MASK")
    mask.vertex_group, mask.invert_vertex_group = group, True
