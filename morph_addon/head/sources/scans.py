"""Which objects make up the scan."""

from typing import Any

import bpy

from ...blender.access import mesh_of
from ...blender.objects import selected_objects
from ..controls.links import is_controls
from ..identity import chosen_head, is_detail, is_head
from ..parts.attachments import is_attached
from ..properties import head_properties, scene_properties

# On a scan that was stood upright: how many times it was enlarged, and any warning that its size
# was guessed.
STOOD_SCALE_KEY, ASSUMED_SIZE_KEY = "headmorph_stood_scale", "headmorph_assumed_size"
_SURFACE_TYPES = ("MESH", "POINTCLOUD")
_PRIMITIVE_VERTICES = 42  # a cube, a plane or a cone that happens to be selected is no scan


def scan_pieces(scan: bpy.types.Object) -> list[bpy.types.Object]:
    """The meshes that make up a scan. Importers often put several under one parent."""
    family = [scan, *scan.children_recursive]
    return [obj for obj in family if obj.type in _SURFACE_TYPES and not _is_ours(obj)]


def corner_count(scan: bpy.types.Object) -> int:
    return sum(len(mesh_of(piece).loops) for piece in scan_pieces(scan) if piece.type == "MESH")


def _is_ours(obj: bpy.types.Object) -> bool:
    return is_head(obj) or is_detail(obj) or is_controls(obj) or is_attached(obj)


def can_be_scan(obj: bpy.types.Object) -> bool:
    return not is_head(obj) and bool(scan_pieces(obj))


def looks_like_scan(obj: bpy.types.Object) -> bool:
    return can_be_scan(obj) and any(
        piece.type != "MESH"
        or piece.modifiers
        or len(mesh_of(piece).vertices) > _PRIMITIVE_VERTICES
        for piece in scan_pieces(obj)
    )


def chosen_scan(
    context: bpy.types.Context, besides: bpy.types.Object | None = None
) -> bpy.types.Object | None:
    """The scan that was most recently selected or picked, or else the one that the head was last
    fitted to."""
    settings, head = scene_properties(context.scene).fit, chosen_head(context)
    # The picker keeps an object alive after it has been deleted from the scene.
    picked = settings.scan if settings.scan and context.scene in settings.scan.users_scene else None
    selected = _selected_scan(context, besides)
    if (
        picked
        and settings.is_picked
        and (selected is None or selected.name == settings.picked_over)
    ):
        return picked
    fitted = head and context.scene.objects.get(head_properties(head).fit.scan_name)
    return selected or fitted or picked


def note_pick(settings: Any, context: bpy.types.Context) -> None:
    selected = _selected_scan(context)
    settings.is_picked, settings.picked_over = True, selected.name if selected else ""


def remember_scan(context: bpy.types.Context, name: str) -> None:
    """Keep the scan in the picker for another fit, because selecting the fitted head deselects
    it."""
    settings = scene_properties(context.scene).fit
    settings.scan, settings.is_picked = context.scene.objects.get(name), False


def _selected_scan(
    context: bpy.types.Context, besides: bpy.types.Object | None = None
) -> bpy.types.Object | None:
    """The only selected scan, or the active one of several."""
    selected = [obj for obj in selected_objects(context) if looks_like_scan(obj) and obj != besides]
    roots = [obj for obj in selected if obj.parent not in selected]
    if len(roots) > 1:
        roots = [obj for obj in roots if obj == context.view_layer.objects.active]
    return roots[0] if roots else None


def find_scan(
    context: bpy.types.Context, name: str, besides: bpy.types.Object | None = None
) -> bpy.types.Object:
    from ....core import HeadMorphError

    scan = context.scene.objects.get(name) if name else chosen_scan(context, besides)
    if scan is None:
        missing = f"The scene has no object named '{name}'." if name else "No scan is chosen."
        raise HeadMorphError(f"{missing} Pick the scan in the HeadMorph tab, or select it.")
    if not can_be_scan(scan):
        raise HeadMorphError(f"'{scan.name}' is not a scan. Pick a mesh other than a head.")
    return scan
