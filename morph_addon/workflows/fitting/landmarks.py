"""Landmarks on a scan: placing them, showing those that a fit found, and dragging them."""

from collections.abc import Mapping
from typing import Any

import bpy
from bpy.props import EnumProperty, FloatVectorProperty, StringProperty
from mathutils import Vector

from ...blender.access import mesh_of
from ...blender.marks import is_firm, landmark_empties, put_mark
from ...head.identity import chosen_head
from ...head.sources.scans import chosen_scan, scan_pieces
from ...ui.operating import ReportingOperator
from ...ui.pointing import ClickingOperator, DraggingOperator, Handles, surface_under
from ...ui.viewport import is_tab_open

OFFERED = {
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
_still_to_place: list[str] = []


def next_to_place() -> str | None:
    return _still_to_place[0] if _still_to_place else None


class ScanOperator(ReportingOperator):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return "Pick the scan first" if chosen_scan(context) is None else None


class HEADMORPH_OT_mark_landmark(ScanOperator):
    """Mark a landmark on the scan at the 3D cursor. Left and right are the subject's own"""

    bl_idname = "headmorph.mark_landmark"
    bl_label = "Mark at Cursor"

    landmark: EnumProperty(
        name="Landmark",
        description="Which landmark the 3D cursor is on",
        items=[(name, label, f"Farkas's {name}") for name, label in OFFERED.items()],
    )

    def run(self, context: bpy.types.Context) -> None:
        put_mark(context, chosen_scan(context), self.landmark, context.scene.cursor.location)


class HEADMORPH_OT_place_landmarks(ScanOperator, ClickingOperator):
    """Click the landmarks on the scan, one after another. Three are enough"""

    bl_idname = "headmorph.place_landmarks"
    bl_label = "Place"
    bl_options = {"UNDO"}

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError

        raise HeadMorphError("This needs a 3D viewport. In a script, use mark_landmark.")

    def begin(self, context: bpy.types.Context) -> None:
        for piece in scan_pieces(chosen_scan(context)):
            piece.hide_set(False)  # as a fit leaves it
        marked = landmark_empties(chosen_scan(context))
        _still_to_place[:] = [name for name in OFFERED if name not in marked] or OFFERED

    def prompt(self, context: bpy.types.Context) -> str | None:
        name = next_to_place()
        return name and f"Click: {OFFERED[name]}. S skips, Backspace goes back, Enter ends"

    def click(self, context: bpy.types.Context, pixel: Vector) -> None:
        place = surface_under(context, pixel, scan_pieces(chosen_scan(context)))
        if place is not None:
            put_mark(context, chosen_scan(context), _still_to_place.pop(0), place)

    def press(self, context: bpy.types.Context, key: str) -> None:
        index = list(OFFERED).index(_still_to_place[0])
        if key == "S":
            _still_to_place.pop(0)
        elif key == "BACK_SPACE" and index:
            _still_to_place.insert(0, list(OFFERED)[index - 1])

    def cancel(self, context: bpy.types.Context) -> None:
        _still_to_place.clear()
        ClickingOperator.cancel(self, context)


class HEADMORPH_OT_show_found_landmarks(ScanOperator):
    """Mark the landmarks where the fit put them. Drag any that is wrong, and refit"""

    bl_idname = "headmorph.show_found_landmarks"
    bl_label = "From Fit"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return ScanOperator.obstacle(context) if chosen_head(context) else "Select the head first"

    def run(self, context: bpy.types.Context) -> None:
        from ...blender import bridge
        from ...head.shape.models import model_of

        head, scan = chosen_head(context), chosen_scan(context)
        model = model_of(head)
        shown = bridge.transformed(bridge.current_matrix(head), bridge.read_mix(mesh_of(head)))
        marked = landmark_empties(scan)
        for name, place in model.locate_landmarks(shown).items():
            if name in (*OFFERED, "ls", "li", "ac_l", "ac_r") and name not in marked:
                put_mark(context, scan, name, Vector(place.tolist()))


class HEADMORPH_OT_clear_landmarks(ScanOperator):
    """Remove the landmarks from the scan"""

    bl_idname = "headmorph.clear_landmarks"
    bl_label = "Clear"

    def run(self, context: bpy.types.Context) -> None:
        from ....core import starter_head

        known = starter_head().landmarks
        marks = landmark_empties(chosen_scan(context))
        bpy.data.batch_remove(
            [empty for name, empty in marks.items() if name in known or name.startswith("pair ")]
        )


class HEADMORPH_OT_move_landmark(ScanOperator, DraggingOperator):
    """Drag a landmark over the scan. The next fit then meets it closely"""

    bl_idname = "headmorph.move_landmark"
    bl_label = "Move Landmark"
    bl_options = {"UNDO"}

    landmark: StringProperty(name="Landmark", description="Its name")
    position: FloatVectorProperty(name="Position", description="In the world", subtype="XYZ")

    def run(self, context: bpy.types.Context) -> None:
        put_mark(context, chosen_scan(context), self.landmark, Vector(self.position), firm=True)

    def grab(self, context: bpy.types.Context) -> Any:
        empty = landmark_empties(chosen_scan(context))[self.landmark]
        self._before = empty.matrix_world.translation.copy(), is_firm(empty)
        return self._before[0]

    def move(self, context: bpy.types.Context, pixel: Vector, position: Vector) -> None:
        self.position = surface_under(context, pixel, scan_pieces(chosen_scan(context))) or position
        self.run(context)

    def cancel(self, context: bpy.types.Context) -> None:
        put_mark(
            context, chosen_scan(context), self.landmark, self._before[0], firm=self._before[1]
        )


class HEADMORPH_GGT_marks(Handles):
    bl_label = "Scan Landmarks"
    operator = HEADMORPH_OT_move_landmark.bl_idname

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return context.mode == "OBJECT" and is_tab_open(context) and bool(chosen_scan(context))

    def points(self, context: bpy.types.Context) -> Mapping[str, Any]:
        marks = landmark_empties(chosen_scan(context))
        self._firm = {name for name, empty in marks.items() if is_firm(empty)}
        return {name: e.matrix_world.translation for name, e in marks.items() if e.visible_get()}

    def colour(self, name: str) -> tuple[float, float, float]:
        return (1.0, 0.35, 0.2) if name in self._firm else (0.3, 0.9, 0.3)


CLASSES = (
    HEADMORPH_OT_mark_landmark,
    HEADMORPH_OT_place_landmarks,
    HEADMORPH_OT_show_found_landmarks,
    HEADMORPH_OT_clear_landmarks,
    HEADMORPH_OT_move_landmark,
    HEADMORPH_GGT_marks,
)
