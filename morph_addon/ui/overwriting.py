"""Asking before a button replaces a file. A script's call replaces it, as Blender's own do."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ..blender.access import OperatorResult

_held_back: list[Callable[[], object]] = []


class FileWriter:
    """By this property, Blender's file browser shows in red a name that is taken."""

    check_existing: BoolProperty(
        name="Check Existing",
        description="Ask before a file is replaced",
        default=True,
        options={"HIDDEN", "SKIP_SAVE"},
    )


def asks_first(operator: Any, paths: Iterable[Path]) -> bool:
    """Whether a question is now showing, for files that no browser has shown.

    The caller then gives up. On a yes it is invoked anew, with `check_existing` off.
    """
    names = [path.name for path in paths if path.is_file()]
    if not (names and operator.check_existing and operator.options.is_invoke):
        return False
    given = {
        name: value
        for name, value in operator.as_keywords().items()
        if operator.properties.is_property_set(name)
    }
    operators: Any = bpy.ops
    again = getattr(operators.headmorph, type(operator).bl_idname.partition(".")[2])
    _held_back[:] = [partial(again, "INVOKE_DEFAULT", True, **given | {"check_existing": False})]
    operators.headmorph.confirm_overwrite("INVOKE_DEFAULT", names=", ".join(names))
    return True


class HEADMORPH_OT_confirm_overwrite(bpy.types.Operator):
    """Replace the existing files"""

    bl_idname = "headmorph.confirm_overwrite"
    bl_label = "Overwrite Existing Files?"
    bl_options = {"INTERNAL"}

    names: StringProperty(options={"HIDDEN", "SKIP_SAVE"})

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        return context.window_manager.invoke_confirm(
            self, event, message=self.names, confirm_text="Overwrite", icon="WARNING"
        )

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        try:
            while _held_back:
                _held_back.pop()()
        except RuntimeError as refusal:
            self.report({"ERROR"}, str(refusal).removeprefix("Error: "))
        return {"CANCELLED"}


CLASSES = (HEADMORPH_OT_confirm_overwrite,)
