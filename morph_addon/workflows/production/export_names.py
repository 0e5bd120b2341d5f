"""What things are called in an exported file: as the core calls them, whatever the scene's past."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, cast

import bpy

from ....core.formats import free_name
from ....core.texturing import SURFACES
from ...head.parts.attachments import EYE_KEY, GROWN_KEY

SHEET_KEY = "headmorph_sheet"  # on the material of a UDIM tile: its name in the file
_NUMBER = re.compile(r"\.\d{3,}$")  # by which Blender tells namesakes apart
_PARTS = ("Eyeball", "Cornea", "Grey Brows", "Brows", "Lashes", "Lid Shadow", "Tears", "Caruncle")
_OUR_MATERIAL = re.compile(rf"(?:^| )({'|'.join([*_PARTS, *SURFACES])})$")


def object_name(obj: Any) -> str:
    """For an object that is attached to a head."""
    if EYE_KEY in obj:
        return f"Eye.{obj[EYE_KEY].upper()}"
    return str(obj.get(GROWN_KEY) or _NUMBER.sub("", obj.name))


def is_our_material(material: bpy.types.Material) -> bool:
    has_mark = any(name.startswith("headmorph") for name in list(cast(Any, material).keys()))
    return has_mark or material.name.startswith("HeadMorph ")


def material_name(material: bpy.types.Material) -> str:
    """Ours are named for their surface alone, unless the artist has renamed them."""
    name = cast(Any, material).get(SHEET_KEY) or _NUMBER.sub("", material.name)
    found = _OUR_MATERIAL.search(name) if is_our_material(material) else None
    return found[1] if found else name


def clip_name(actions: Iterable[bpy.types.Action]) -> str:
    """The name of the take that made the actions, or the one that the artist gave the first."""
    names = (_NUMBER.sub("", action.name) for action in actions)
    given = (name for name in names if not name.endswith("Action"))  # as Blender's own names do
    return re.sub(r" (Face|Bones)$", "", next(given, "Take"))


def all_different(wanted: Mapping[Any, str]) -> dict[Any, str]:
    """The names, with a number after any that came before."""
    names: dict[Any, str] = {}
    for block, name in wanted.items():
        names[block] = free_name(name, names.values())
    return names
