"""Landmarks on a scan: empties that are its children, each named for its landmark."""

import re

import bpy
from bpy.props import EnumProperty

from ..access import OperatorResult
from .scans import chosen_scan

_OFFERED = {
    "prn": "Nose Tip",
    "ex_r": "Right Eye, Outer Corner",
    "ex_l": "Left Eye, Outer Corner",
    "en_r": "Right Eye, Inner Corner",
    "en_l": "Left Eye, Inner Corner",
    "ch_r": "Mouth, Right Corner",
    "ch_l": "Mouth, Left Corner",
    "sn": "Under the Nose",
    "gn": "Bottom of the Chin",
    "t_r": "Right Ear, Above the Tragus",
    "t_l": "Left Ear, Above the Tragus",
}


def landmark_empties(scan: bpy.types.Object) -> dict[str, bpy.types.Object]:
    """By name, less the number that Blender adds to a second object of the same name."""
    empties = [obj for obj in scan.children if obj.type == "EMPTY" and not obj.children]
    return {re.sub(r"\.\d+$", "", empty.name).lower(): empty for empty in empties}


class HEADMORPH_OT_mark_landmark(bpy.types.Operator):
    """Mark a landmark on the scan at the 3D cursor. Left and right are the subject's own"""

    bl_idname = "headmorph.mark_landmark"
    bl_label = "Mark at Cursor"
    bl_options = {"REGISTER", "UNDO"}

    landmark: EnumProperty(
        name="Landmark",
        description="Which landmark the 3D cursor is on",
        items=[(name, label, f"Farkas's {name}") for name, label in _OFFERED.items()],
    )

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        cls.poll_message_set("Pick the scan first")
        return chosen_scan(context) is not None

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        scan = chosen_scan(context)
        empty = landmark_empties(scan).get(self.landmark)
        if empty is None:
            empty = bpy.data.objects.new(self.landmark, None)
            context.collection.objects.link(empty)
            empty.parent, empty.show_name = scan, True
            corners = list(zip(*scan.bound_box, strict=True))
            empty.empty_display_size = 0.02 * max(max(axis) - min(axis) for axis in corners)
        context.view_layer.update()
        to_parent = (scan.matrix_world @ empty.matrix_parent_inverse).inverted_safe()
        empty.location = to_parent @ context.scene.cursor.location
        return {"FINISHED"}


CLASSES = (HEADMORPH_OT_mark_landmark,)
