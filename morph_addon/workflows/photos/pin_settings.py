"""The pins that an object stores."""

import bpy
from bpy.props import BoolProperty, FloatVectorProperty, IntProperty, PointerProperty


class Pin(bpy.types.PropertyGroup):
    """Its name is a landmark's, or else `vertex` says which point it is."""

    camera: PointerProperty(name="Camera", type=bpy.types.Object)
    vertex: IntProperty(name="Vertex", description="-1 for a landmark", default=-1, min=-1)
    position: FloatVectorProperty(
        name="Position",
        description="In the camera's frame, from 0, 0 at the lower left to 1, 1 at the upper right",
        size=2,
        options=set(),
    )
    placed: BoolProperty(
        name="Placed", description="Until then it counts for nothing", default=True
    )
    found: BoolProperty(name="Found", description="The detector placed it, and it follows the head")
    flagged: BoolProperty(name="Flagged", description="It disagrees with the other pins")


CLASSES = (Pin,)
