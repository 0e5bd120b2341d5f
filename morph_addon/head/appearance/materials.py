"""A head's materials, which all heads share until they get maps of their own."""

import re
import zlib
from collections.abc import Generator
from typing import Any, cast

import bpy

from ....core import Mesh, MorphableModel
from ....core.formats import encode_texture
from ....core.model import derived
from ....core.runtime import run_to_end
from ....core.texturing import (
    EYE_SURFACES,
    SURFACES,
    WET_FILM,
    Layout,
    face_surfaces,
    layout_of,
    plain_eye_steps,
)
from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.images import new_image
from ...blender.removal import remove_with_data
from ...blender.shaders import material_like, new_material, set_map, shader_of

_ATLAS_KEY = "headmorph_atlas"  # on an eye's material: a checksum of the UVs that it is painted for
KIND_KEY = "headmorph_surface"  # on a material that has one object's maps: what it was called
_ATLAS_SIZE = 2048  # pixels, of which an iris has about 100


def give_materials(mesh: bpy.types.Mesh, model: MorphableModel) -> None:
    eyes, slots = _eye_materials(model), face_surfaces(model)
    for name, look in list(SURFACES.items())[: slots.max() + 1]:
        material: Any = eyes.get(name) or bpy.data.materials.get(f"HeadMorph {name}")
        if material is None and name == "Film":
            material = material_like("HeadMorph Film", WET_FILM)
        mesh.materials.append(material or new_material(f"HeadMorph {name}", *look))
    mesh.polygons.foreach_set("material_index", slots)


def _eye_materials(model: MorphableModel) -> dict[str, bpy.types.Material]:
    """Textured eye materials, or none if the model's eyes cannot have them.

    Their plain colours serve the solid view.
    """
    if model.uvs is None:
        return {}
    checksum = f"{zlib.crc32(model.uvs.round(5).tobytes()):08x}"
    made = {cast(Any, m).get(_ATLAS_KEY): m for m in bpy.data.materials if not m.library}
    materials = {name: made.get(f"{checksum} {name}") for name in EYE_SURFACES}
    if all(materials.values()):
        return materials
    if (png := run_to_end(eye_atlas_steps(model))) is None:
        return {}
    image = new_image("HeadMorph Eyes", {1001: png}, is_generated=True)
    for name in EYE_SURFACES:
        materials[name] = new_material(f"HeadMorph Eye {name}", *SURFACES[name])
        materials[name][_ATLAS_KEY] = f"{checksum} {name}"
        set_map(materials[name], "Colour", image)
    return materials


def eye_atlas_steps(model: MorphableModel) -> Generator[None, None, bytes | None]:
    """Paint the texture of a model's plain eyes, once for each model, and return it as a PNG."""
    if not (made := _made_atlas(model)):
        picture = yield from plain_eye_steps(model, _ATLAS_SIZE)
        yield
        made.append(None if picture is None else encode_texture(picture))
    return made[0]


@derived
def _made_atlas(_model: MorphableModel) -> list[bytes | None]:
    """A list that is empty until the steps have made the model's atlas."""
    return []


def layout_for(obj: bpy.types.Object, mesh: Mesh, model: MorphableModel | None) -> Layout:
    names = [slot.name for slot in obj.material_slots]
    slots = bridge.read_material_slots(mesh_of(obj)).clip(0, max(len(names) - 1, 0))
    return layout_of(mesh, model, slots, names)


def own_material(obj: bpy.types.Object, slot: int, sharers: list[bpy.types.Object]) -> Any:
    """The material in that slot, copied first if any object but these uses it, so that its maps can
    be set."""
    mesh = mesh_of(obj)
    while len(mesh.materials) <= slot:
        mesh.materials.append(None)
    earlier = obj.material_slots[slot].material
    places = [s for o in (obj, *sharers) for s in o.material_slots if s.material == earlier]
    is_own = earlier and cast(Any, earlier).get(KIND_KEY) and earlier.users <= len(places)
    if is_own and shader_of(earlier):
        return earlier
    kind = re.sub(r"^HeadMorph (Eye )?|\.\d+$", "", earlier.name) if earlier else "Skin"
    material = earlier.copy() if shader_of(earlier) else new_material(kind, *SURFACES["Skin"])
    kind = cast(Any, material).get(KIND_KEY, kind)
    material.name, material[KIND_KEY] = f"{obj.name} {kind}", kind
    material.pop(_ATLAS_KEY, None)
    for place in places if earlier else [obj.material_slots[slot]]:
        place.material = material
    if earlier and not (earlier.users or earlier.library):
        if earlier.name.startswith("HeadMorph"):  # the copy has all that it had
            remove_with_data([earlier])
        else:
            earlier.use_fake_user = True  # or the artist's own would be lost on saving
    return material
