"""Which objects are attached to a head. They are its children."""

from typing import Any, cast

import bpy

STATE_KEY = "headmorph_attachment"
EYE_KEY = "headmorph_eye"  # on a fine eye: "l" or "r"
GROWN_KEY = "headmorph_grown"  # on the hair that we grew: "Brows" or "Lashes"


def is_attached(obj: bpy.types.Object) -> bool:
    return STATE_KEY in cast(Any, obj)


def attached_to(head: bpy.types.Object) -> list[bpy.types.Object]:
    return [obj for obj in head.children if is_attached(obj)]


def fine_eyes(head: bpy.types.Object) -> list[bpy.types.Object]:
    return [obj for obj in attached_to(head) if EYE_KEY in cast(Any, obj)]


def grown_part(head: bpy.types.Object, name: str) -> bpy.types.Object | None:
    return next((obj for obj in attached_to(head) if cast(Any, obj).get(GROWN_KEY) == name), None)


def is_own_part(obj: bpy.types.Object) -> bool:
    """Whether it is a head's fine eye, brows or lashes."""
    return EYE_KEY in cast(Any, obj) or GROWN_KEY in cast(Any, obj)
