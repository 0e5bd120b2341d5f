"""Giving a head generated skin, without touching a map that the artist made or painted."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import Any, cast

import bpy
import numpy as np

from ....core.assembly import SkinSources
from ....core.formats import encode_texture
from ....core.runtime import Progress
from ....core.texturing import (
    EYE_SURFACES,
    SKIN_SPECULAR,
    SURFACES,
    WRINKLE_KEYS,
    Appearance,
    Maps,
    SkinMaps,
    check_has_face,
    face_surfaces,
    wrinkle_map_steps,
)
from ...blender import bridge, shaders
from ...blender.access import mesh_of
from ...blender.objects import find_object, scene_mm_per_unit
from ...blender.wrinkles import set_wrinkle_map
from ..parts.detail import detail_objects
from ..properties import head_properties
from ..shape.models import model_of
from .captures import MODELLED_KEY, skin_sources
from .controls import (
    appearance_of_head,
    changed_controls,
    made_with,
    note_made,
    set_controls,
    store_captured_controls,
)
from .maps import encoding_steps, new_maps, renamed
from .materials import own_material

PREVIEW_SIZE = 384  # pixels: a slow machine paints that in a quarter of a second
_KINDS = {
    "Colour": "colours",
    "Roughness": "roughness",
    "Occlusion": "occlusion",
    "Normal": "normals",
}
_SCATTER_MM = (2.0, 0.85, 0.5)  # how far red, green and blue light travel under the skin


@dataclass(frozen=True, eq=False)
class PaintedSkin:
    maps: SkinMaps
    appearance: Appearance
    sources: SkinSources
    wrinkles: list[bytes]  # a PNG for each sheet


class SkinPainting:
    """One painting of a head's skin. It holds no Blender object, so it may span several steps."""

    def __init__(self, head: bpy.types.Object, changes: Mapping[str, Any] | None = None) -> None:
        check_has_face(model_of(head))
        self._name, self._changes = head.name, dict(changes or {})
        appearance_of_head(head, self._changes)  # which refuses what is out of range
        self._sources = skin_sources(head)

    def steps(self, size: int, baked: Maps | None = None) -> Generator[Progress, None, PaintedSkin]:
        """`baked` are maps from a scan that the head is about to be given."""
        own = self._sources.with_capture(baked.texture, baked.normals) if baked else self._sources
        seen = own.captured_controls
        appearance = appearance_of_head(find_object(self._name), self._changes, seen)
        maps = yield from encoding_steps(own.steps(size, appearance))
        wrinkles = yield from wrinkle_map_steps(own.model, own.mesh, own.layout, size, appearance)
        return PaintedSkin(maps, appearance, own, list(map(encode_texture, wrinkles)))

    def keep(
        self, head: bpy.types.Object, skin: PaintedSkin, *, replace: bool, is_preview: bool = False
    ) -> list[str]:
        """Give the head the maps, and return any warnings."""
        store_captured_controls(head, skin.sources.captured_controls)
        set_controls(head, self._changes)
        layout, kept = self._sources.layout, []
        slots = layout.images | dict.fromkeys(layout.guests, 0)
        slots = {
            slot: slots[slot] for slot in slots.keys() - self._slots_of(head, *EYE_SURFACES, "Film")
        }
        materials = {slot: own_material(head, slot, detail_objects(head)) for slot in slots}
        is_modelled = bool(cast(Any, head.data).pop(MODELLED_KEY, False))
        for kind, field in _KINDS.items():
            free = [s for s in slots if replace or shaders.is_free(materials[s], kind)]
            kept += [kind.lower()] if len(free) < len(slots) else []
            images = new_maps(head, kind, layout, skin.maps.pngs[field], is_generated=True)
            for slot in free:
                if not (is_modelled and kind == "Colour"):
                    shaders.set_capture_aside(materials[slot], kind)
                shaders.set_map(materials[slot], kind, images[slots[slot]])
            renamed(head, kind, images)
        images = new_maps(head, "Wrinkles", layout, skin.wrinkles, is_generated=True)
        for slot in slots.keys() - self._slots_of(head, *SURFACES.keys() - {"Skin"}):
            if (
                all(shaders.is_free(materials[slot], kind) for kind in ("Normal", "Wrinkles"))
                or replace
            ):
                set_wrinkle_map(materials[slot], images[slots[slot]], WRINKLE_KEYS)
        renamed(head, "Wrinkles", images)
        to_scene = head_properties(head).life_scale / scene_mm_per_unit(bpy.context.scene)
        for slot in slots.keys() - self._slots_of(head, "Teeth"):
            shaders.make_fleshy(materials[slot], to_scene * np.array(_SCATTER_MM), SKIN_SPECULAR)
        size = made_with(head).get("size", 0) if is_preview else len(skin.maps.colours[0])
        note_made(head, skin.appearance, size=size, is_preview=is_preview)
        return [*skin.sources.warnings(self._changes), *_kept_warning(kept)]

    def _slots_of(self, head: bpy.types.Object, *surfaces: str) -> set[int]:
        """The material slots that only those surfaces use."""
        slots = bridge.read_material_slots(mesh_of(head)).clip(
            0, max(len(head.material_slots) - 1, 0)
        )
        kinds = [list(SURFACES).index(name) for name in surfaces]
        is_among = np.isin(face_surfaces(self._sources.model), kinds)
        return set(np.setdiff1d(slots[is_among], slots[~is_among]).tolist())


def has_skin(head: bpy.types.Object) -> bool:
    return bool(made_with(head))


def is_skin_stale(head: bpy.types.Object) -> bool:
    """Whether its maps are a preview, or predate a change such as its age."""
    if not (made := made_with(head)):
        return False
    return made["is_preview"] or bool(changed_controls(head, appearance_of_head(head)) - {"iris"})


def _kept_warning(kinds: list[str]) -> list[str]:
    said = (
        f"Kept your own map for {', '.join(kinds)}. Press Replace to use generated ones, and "
        "yours stay in the file."
    )
    return [said] if kinds else []
