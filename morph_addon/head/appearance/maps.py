"""Giving a mesh the maps that were baked for it."""

from collections.abc import Generator, Sequence
from dataclasses import astuple, replace
from typing import Any, TypeVar, cast

import bpy
import numpy as np

from ....core.assembly import EYE_SIZE
from ....core.formats import encode_texture
from ....core.runtime import Progress
from ....core.texturing import (
    EyeColours,
    Layout,
    Maps,
    SkinMaps,
    Texture,
    eye_colours_for,
    fine_eye_picture,
)
from ...blender import bridge, shaders
from ...blender.access import mesh_of
from ...blender.images import discard, new_image
from ..parts.attachments import fine_eyes
from ..parts.detail import detail_objects
from .captures import MODELLED_KEY, store_coverage
from .controls import appearance_of_head, is_set, made_with, note_capture
from .materials import KIND_KEY, own_material

_EYE_COLOURS_KEY = "headmorph_eye_colours"  # on the head's mesh: its iris and white, in sRGB

Baked = TypeVar("Baked", Maps, Texture, SkinMaps)


def encoding_steps(steps: Generator[Any, None, Baked]) -> Generator[Any, None, Baked]:
    """Run a bake's steps, and then a step to encode each map as a PNG, so that storing them is
    quick."""
    baked = yield from steps
    yield (packing := Progress(progress=1.0, stage="Packing"))
    yield from (packing for _ in baked.encodings())
    return baked


def give_texture(obj: bpy.types.Object, texture: Texture) -> list[bpy.types.Image]:
    images = new_maps(obj, "Colour", texture.layout, texture.pngs)
    cast(Any, obj.data).pop(MODELLED_KEY, None)
    store_coverage(obj, texture.coverage)
    note_capture(obj)
    for slot, image in texture.layout.images.items():
        material = own_material(obj, slot, detail_objects(obj))
        shaders.set_map(material, "Colour", images[image])
        if texture.eyes and material[KIND_KEY] == "Iris":
            shaders.set_colour(material, texture.eyes.iris)
    if texture.eyes:
        mesh_of(obj)[_EYE_COLOURS_KEY] = np.ravel(astuple(texture.eyes)).tolist()
        for eye in fine_eyes(obj)[:1]:
            paint_fine_eye(eye, eye_colours_of(obj))
    return renamed(obj, "Colour", images)


def give_relief(obj: bpy.types.Object, maps: Maps, slots: Sequence[int]) -> list[bpy.types.Image]:
    """Give those material slots the normal and displacement maps, which were baked in world
    space."""
    normals = new_maps(obj, "Normal", maps.layout, maps.normal_pngs)
    heights = new_maps(obj, "Displacement", maps.layout, maps.displacement_pngs)
    span = maps.displacement_range / bridge.mean_scale(bridge.world_matrix(obj))
    for slot in slots:
        material, image = own_material(obj, slot, detail_objects(obj)), maps.layout.images[slot]
        shaders.set_map(material, "Normal", normals[image])
        shaders.set_displacement_map(material, heights[image], span)
    return renamed(obj, "Normal", normals) + renamed(obj, "Displacement", heights)


def eye_colours_of(head: bpy.types.Object) -> EyeColours:
    """The head's eye colours as its scan or photos showed them, or else those of its controls."""
    stored = cast(Any, head.data).get(_EYE_COLOURS_KEY)
    captured, appearance = (
        EyeColours(tuple(stored[:3])) if stored else None,
        appearance_of_head(head),
    )
    if not is_set(head, "iris") and (captured or not made_with(head)):
        appearance = replace(appearance, iris=None)
    return eye_colours_for(appearance, captured)


def paint_fine_eye(eye: bpy.types.Object, colours: EyeColours, size: int = EYE_SIZE) -> None:
    """Paint a fine eye, and with it the head's other one, which shares its material."""
    material = own_material(eye, 0, [other for other in fine_eyes(eye.parent) if other != eye])
    png = encode_texture(fine_eye_picture(colours, size))
    image = new_image(f"{eye.parent.name} Eye", {1001: png}, is_generated=True)
    shaders.set_map(material, "Colour", image)
    material.name = f"{eye.parent.name} Eyeball"
    renamed(eye.parent, "Eye", [image])


def new_maps(
    obj: bpy.types.Object,
    kind: str,
    layout: Layout,
    pictures: Sequence[bytes],
    *,
    is_generated: bool = False,
) -> list[bpy.types.Image]:
    tiles: list[dict[int, bytes]] = [{} for _ in set(layout.images.values())]
    for sheet, picture in zip(layout.sheets, pictures, strict=True):
        tiles[sheet.image][sheet.udim] = picture
    return [
        new_image(
            _name(obj, kind, number), own, is_colour=kind == "Colour", is_generated=is_generated
        )
        for number, own in enumerate(tiles)
    ]


def renamed(
    obj: bpy.types.Object, kind: str, images: list[bpy.types.Image]
) -> list[bpy.types.Image]:
    """Give new images their proper names, which are free once the images that they replace are
    gone. Those that no material took are deleted."""
    for number, image in enumerate(images):
        if image.users and _name(obj, kind, number) not in bpy.data.images:
            image.name = _name(obj, kind, number)
    used = [image for image in images if image.users]
    for image in [image for image in images if not image.users]:
        discard(image)
    return used


def _name(obj: bpy.types.Object, kind: str, number: int) -> str:
    return f"{obj.name} {kind} {number + 1}" if number else f"{obj.name} {kind}"
