"""What a scan or photos gave a head, which stays in its materials under the finished skin."""

import zlib
from typing import Any, cast

import bpy
import numpy as np
from numpy.typing import NDArray

from ....core.assembly import SkinSources
from ....core.texturing import CapturedSkin, Coverage, Layout
from ...blender import bridge, shaders
from ...blender.access import mesh_of
from ...blender.caches import clear_on_load
from ...blender.images import is_untouched, read_bytes
from ..shape.models import model_of, model_on_own_faces
from .materials import layout_for

MODELLED_KEY = "headmorph_modelled_colours"  # on a mesh whose colours are its model's own
_COVERAGE_KEY, _SHARES_ATTRIBUTE = "headmorph_coverage", ".headmorph_coverage"
_KINDS = ("Colour", "Normal")
_latest: dict[str, Any] = {}
clear_on_load(_latest.clear)


def store_coverage(obj: bpy.types.Object, coverage: Coverage | None) -> None:
    mesh: Any = obj.data
    mesh.pop(_COVERAGE_KEY, None)
    bridge.remove_attributes(mesh, _SHARES_ATTRIBUTE)
    if coverage is not None and len(coverage.shares) == len(mesh.vertices):
        mesh[_COVERAGE_KEY] = {"scalp": list(coverage.scalp or ()), "is_lit": coverage.is_lit}
        bridge.write_vertex_values(mesh, _SHARES_ATTRIBUTE, coverage.shares)


def has_capture(head: bpy.types.Object, kind: str = "Colour") -> bool:
    if kind == "Colour" and cast(Any, head.data).get(MODELLED_KEY):
        return False
    return any(shaders.captured_map(slot.material, kind) for slot in head.material_slots)


def skin_sources(head: bpy.types.Object) -> SkinSources:
    """The latest are kept, since reading them takes longer than painting a preview."""
    model, mesh = model_of(head), bridge.read_mesh(mesh_of(head))
    slots, coverage = bridge.read_material_slots(mesh_of(head)), _coverage(head)
    arrays = [mesh.polygons.corners, mesh.uvs, slots, coverage.shares if coverage else None]
    images = [shaders.captured_map(s.material, k) for s in head.material_slots for k in _KINDS]
    key = (
        id(model),
        has_capture(head),
        [array is not None and zlib.crc32(array.tobytes()) for array in arrays],
        [image and image.session_uid for image in images],
    )
    if _latest.get("key") != key or not all(map(is_untouched, set(images) - {None})):
        _latest.clear()
        own = model_on_own_faces(head)
        layout = layout_for(head, mesh, own)
        colours, relief = (_captured_pictures(head, layout, kind) for kind in _KINDS)
        captured = CapturedSkin(own, mesh, layout, colours, coverage) if colours else None
        _latest.update(
            key=key, model=model, sources=SkinSources(own, mesh, layout, captured, relief)
        )
    return cast(SkinSources, _latest["sources"])


def captured_skin(head: bpy.types.Object) -> CapturedSkin | None:
    return skin_sources(head).captured if has_capture(head) else None


def _captured_pictures(
    head: bpy.types.Object, layout: Layout, kind: str
) -> list[NDArray[np.uint8]]:
    """A picture for each sheet, or none if the skin has no captured map of that kind."""
    images: dict[int, Any] = {}
    for slot, number in layout.images.items() if has_capture(head, kind) else ():
        material = head.material_slots[slot].material if slot < len(head.material_slots) else None
        images[number] = images.get(number) or shaders.captured_map(material, kind)
    pictures = [read_bytes(images.get(sheet.image), sheet.udim) for sheet in layout.sheets]
    if all(picture is None for picture in pictures):
        return []
    blank = np.full((1, 1, 3), (128, 128, 255), np.uint8)  # no relief; no colour is read there
    return [blank if picture is None else picture for picture in pictures]


def _coverage(head: bpy.types.Object) -> Coverage | None:
    stored = cast(Any, head.data).get(_COVERAGE_KEY)
    if stored is None or _SHARES_ATTRIBUTE not in mesh_of(head).attributes:
        return None
    shares = bridge.read_vertex_values(mesh_of(head), _SHARES_ATTRIBUTE)
    return Coverage(shares, tuple(stored["scalp"]) or None, bool(stored["is_lit"]))
