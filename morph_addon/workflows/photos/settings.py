"""What a photo's camera stores, and what a head stores of its photos."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, PointerProperty, StringProperty


def view_property() -> Any:
    return EnumProperty(
        name="View",
        description="From where the photo shows the head",
        items=[
            ("FRONT", "Front", "From the front, with pins", 0),
            ("PROFILE", "Profile", "From either side. Its outline is followed", 1),
            ("OTHER", "Other", "From any other direction, with pins", 2),
        ],
    )


class PhotoSettings(bpy.types.PropertyGroup):
    head: PointerProperty(name="Head", type=bpy.types.Object)
    image: PointerProperty(name="Photo", type=bpy.types.Image)
    view: view_property()
    estimate_lens: BoolProperty(
        name="Estimate",
        description="Find the focal length, rather than use the camera's",
        options=set(),
    )
    found: BoolProperty(
        name="Found",
        description="The head was fitted to it with no points, so pins only correct it",
        options=set(),
    )
    mask: PointerProperty(
        name="Mask",
        description="White on the head, if the background is not plain",
        type=bpy.types.Image,
    )
    curve: PointerProperty(
        name="Drawn Line",
        description="A curve along the profile, drawn while looking through this camera",
        type=bpy.types.Object,
        poll=lambda _settings, obj: obj.type == "CURVE",
    )


class KnownSize(bpy.types.PropertyGroup):
    key: StringProperty(
        name="Known", description="A measurement's key, such as ex-ex", default="ex-ex"
    )
    value: FloatProperty(
        name="mm", description="Its true value. At 0 the size is assumed", min=0.0, options=set()
    )


CLASSES = (PhotoSettings, KnownSize)
