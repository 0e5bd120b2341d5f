"""Which objects make up the scan."""

import bpy

from ..blender.objects import selected_objects
from .attachments import is_attached
from .controls.links import is_controls
from .identity import is_detail, is_head
from .properties import scene_properties

_SURFACE_TYPES = ("MESH", "POINTCLOUD")


def scan_pieces(scan: bpy.types.Object) -> list[bpy.types.Object]:
    """Importers often make a scan as several meshes under one parent."""
    family = [scan, *scan.children_recursive]
    return [obj for obj in family if obj.type in _SURFACE_TYPES and not _is_ours(obj)]


def _is_ours(obj: bpy.types.Object) -> bool:
    return is_head(obj) or is_detail(obj) or is_controls(obj) or is_attached(obj)


def can_be_scan(obj: bpy.types.Object) -> bool:
    return not is_head(obj) and bool(scan_pieces(obj))


def chosen_scan(
    context: bpy.types.Context, besides: bpy.types.Object | None = None
) -> bpy.types.Object | None:
    """The one in the picker, or else the only one selected."""
    picked = scene_properties(context.scene).fit.scan
    # The picker keeps an object alive after it has been deleted from the scene.
    if picked is not None and context.scene in picked.users_scene:
        return picked
    selected = [obj for obj in selected_objects(context) if can_be_scan(obj) and obj != besides]
    roots = [obj for obj in selected if obj.parent not in selected]
    return roots[0] if len(roots) == 1 else None


def find_scan(context: bpy.types.Context, name: str) -> bpy.types.Object:
    from ...core import HeadMorphError

    scan = context.scene.objects.get(name) if name else chosen_scan(context)
    if scan is None:
        missing = f"The scene has no object named '{name}'." if name else "No scan is chosen."
        raise HeadMorphError(f"{missing} Pick the scan in the HeadMorph tab, or select it.")
    if not can_be_scan(scan):
        raise HeadMorphError(f"'{scan.name}' is not a scan. Pick a mesh other than a head.")
    return scan
