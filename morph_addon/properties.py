"""The roots of what a .blend stores: `object.headmorph` and `scene.headmorph`."""

import bpy
from bpy.props import FloatProperty, PointerProperty

from .fitting.settings import FitResult, FitSettings


class HeadProperties(bpy.types.PropertyGroup):
    life_scale: FloatProperty(
        name="Life Scale",
        description="How many times life size the head stands in the scene. A fit sets it: it is "
        "1000 on a scan in millimetres that was imported as metres",
        default=1.0,
        min=1e-9,
    )
    fit: PointerProperty(type=FitResult)


class SceneProperties(bpy.types.PropertyGroup):
    fit: PointerProperty(type=FitSettings)


CLASSES = (HeadProperties, SceneProperties)
_OWNERS = {bpy.types.Object: HeadProperties, bpy.types.Scene: SceneProperties}


def attach() -> None:
    for owner, group in _OWNERS.items():
        owner.headmorph = PointerProperty(type=group)  # type: ignore[attr-defined, func-returns-value]


def detach() -> None:
    for owner in _OWNERS:
        del owner.headmorph  # type: ignore[attr-defined]
