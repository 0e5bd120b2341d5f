"""The choices of an export, which its panel and its operator share."""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty

from .engines import ENGINES


class ExportChoices:
    engine: EnumProperty(
        name="Engine",
        description="The program that is to read the file",
        items=[(name, own.label, own.description) for name, own in ENGINES.items()],
        options={"SKIP_SAVE"},
    )
    lods: IntProperty(
        name="Levels of Detail",
        description="How many lighter heads to write too, each with half the triangles of the last",
        min=0,
        soft_max=4,
        options={"SKIP_SAVE"},
    )
    posed: BoolProperty(
        name="Keep Expression",
        description="Start with the face as it is now, rather than neutral",
        options={"SKIP_SAVE"},
    )


class ExportSettings(ExportChoices, bpy.types.PropertyGroup):
    pass


CLASSES = (ExportSettings,)
