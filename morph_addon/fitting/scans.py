"""Which objects make up the scan."""

import bpy

from ..access import scene_properties
from ..heads import is_head

_SURFACE_TYPES = ("MESH", "POINTCLOUD")


def scan_pieces(scan: bpy.types.Object) -> list[bpy.types.Object]:
    """Importers often make a scan as several meshes under one parent."""
    family = [scan, *scan.children_recursive]
    return [obj for obj in family if obj.type in _SURFACE_TYPES and not is_head(obj)]


def can_be_scan(obj: bpy.types.Object) -> bool:
    return not is_head(obj) and bool(scan_pieces(obj))


def chosen_scan(context: bpy.types.Context) -> bpy.types.Object | None:
    """The one in the picker, or else the only one selected."""
    picked = scene_properties(context.scene).fit.scan
    # The picker keeps an object alive after it has been deleted from the scene.
    if picked is not None and context.scene in picked.users_scene:
        return picked
    selected = [obj for obj in context.view_layer.objects.selected if can_be_scan(obj)]
    roots = [obj for obj in selected if obj.parent not in selected]
    return roots[0] if len(roots) == 1 else None
