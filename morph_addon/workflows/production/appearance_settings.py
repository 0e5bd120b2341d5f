"""The controls of skin, hair and eyes: a head's, which preview, and an operator's options."""

import sys
from typing import Any

import bpy
from bpy.props import BoolProperty, FloatProperty, FloatVectorProperty

from ...head.appearance.controls import appearance_of_head, set_controls
from ...head.properties import head_properties

# For each field of the core's Appearance: its label, and its description.
_AMOUNTS = {
    "tone": ("Tone", "0 is the palest skin, and 1 the darkest"),
    "redness": ("Redness", "How flushed the cheeks, nose and ears are"),
    "freckles": ("Freckles", "How many freckles there are"),
    "stubble": ("Stubble", "0 is none, and 1 is a beard of about a week"),
    "hair": (
        "Length",
        "Of the hair painted on the scalp: 0 is bald, 0.3 shaved, and 1 combed back",
    ),
    "hair_curl": ("Curl", "0 is straight hair, and 1 tightly coiled"),
    "hairline": ("Hairline", "0 is low and round, and 1 has receded to the crown"),
    "brow_thickness": ("Thickness", "Of the brows. On captured skin, 0.5 is as they were"),
    "brow_arch": ("Arch", "Of the brows. On captured skin, 0.5 is as they were"),
    "lash_length": ("Lash Length", "How long and how curled the lashes are"),
}
_COLOURS = {
    "lip_colour": ("Lips", "Their colour. Until it is set, it follows the tone"),
    "hair_colour": ("Colour", "Of the hair, before age turns it grey"),
    "brow_colour": ("Colour", "Of the brows and lashes. Until it is set, it follows the hair's"),
    "iris": ("Iris", "Its colour"),
}
_SWITCHES = {"keep_light": ("Keep Scan's Light", "Leave the scan's shading and colour cast in")}
CONTROLS = (*_AMOUNTS, *_COLOURS, *_SWITCHES)


def control_property(name: str, **options: Any) -> Any:
    label, description = (_AMOUNTS | _COLOURS | _SWITCHES)[name]
    options |= {"name": label, "description": description}
    if name in _SWITCHES:
        return BoolProperty(**options)
    if name in _COLOURS:
        return FloatVectorProperty(subtype="COLOR_GAMMA", min=0.0, max=1.0, **options)
    return FloatProperty(subtype="FACTOR", min=0.0, max=1.0, **options)


def plain_value(name: str, value: Any) -> Any:
    return tuple(value) if name in _COLOURS else value


def _read(head: bpy.types.Object, name: str) -> Any:
    from ....core import HeadMorphError
    from ...head.appearance.maps import eye_colours_of

    try:
        appearance = appearance_of_head(head)
        if name == "iris":
            return eye_colours_of(head).iris
    except (HeadMorphError, KeyError, AttributeError):  # any object has these properties
        return (0.0, 0.0, 0.0) if name in _COLOURS else False
    shown = {"lip_colour": "lips", "brow_colour": "brows"}.get(name, name)
    return plain_value(name, getattr(appearance, shown))


def _write(head: bpy.types.Object, name: str, value: Any) -> None:
    from ....core import HeadMorphError
    from ...blender.objects import obstacle_to_editing
    from .finishing import preview

    # Blender lets no error out of a property, so the panel and the terminal tell of it.
    try:
        if obstacle := obstacle_to_editing(bpy.context, head):
            raise HeadMorphError(f"{obstacle}.")
        set_controls(head, {name: plain_value(name, value)})
        warnings = preview(head)
    except HeadMorphError as error:
        warnings = [str(error)]
    head_properties(head).skin_warnings = "\n".join(warnings)
    if warnings and bpy.app.background:
        print("HeadMorph:", *warnings, file=sys.stderr)


def _live_property(name: str) -> Any:
    return control_property(
        name,
        get=lambda owner: _read(owner.id_data, name),
        set=lambda owner, value: _write(owner.id_data, name, value),
        options=set(),
    )


class AppearanceSettings(bpy.types.PropertyGroup):
    """`object.headmorph.appearance`."""

    __annotations__ = {name: _live_property(name) for name in CONTROLS}


CLASSES = (AppearanceSettings,)
