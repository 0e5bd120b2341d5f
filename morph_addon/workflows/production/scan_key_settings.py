"""The settings of Add Scan as Key."""

import bpy
from bpy.props import BoolProperty, PointerProperty, StringProperty

from ...head.sources.scans import can_be_scan


class ScanKeyChoices:
    """Shared by the operator and the panel."""

    split: BoolProperty(name="Left and Right", description="Also add a key for each side")
    personalise: BoolProperty(
        name="Personalise ARKit Keys",
        description="Change the ARKit keys, so that a mixture of them reproduces the scan",
    )


class ScanKeySettings(ScanKeyChoices, bpy.types.PropertyGroup):
    scan: PointerProperty(
        type=bpy.types.Object,
        name="Scan",
        description="Another scan of the head's person, with an expression",
        poll=lambda _settings, obj: can_be_scan(obj),
    )
    key_name: StringProperty(name="Name", description="The key's name. If empty, the scan's")


CLASSES = (ScanKeySettings,)
