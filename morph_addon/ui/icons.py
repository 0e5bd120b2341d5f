"""Pictures as icons for panels."""

import hashlib
from typing import TYPE_CHECKING, Any

import bpy.utils.previews

if TYPE_CHECKING:
    from ...core.geometry import Floats

_collections: list[Any] = []


def icon_of(picture: "Floats") -> int:
    """`picture` is RGBA from the top row down."""
    if not _collections:
        _collections.append(bpy.utils.previews.new())
    previews, name = _collections[0], hashlib.sha256(picture[::3, ::3].tobytes()).hexdigest()
    if name not in previews:
        preview = previews.new(name)
        preview.image_size = picture.shape[1::-1]
        preview.image_pixels_float.foreach_set(picture[::-1].astype("float32").ravel())
    return previews[name].icon_id


def drop_all() -> None:
    while _collections:
        bpy.utils.previews.remove(_collections.pop())
