"""Carrying out what a slider or an operator asks of a head, under the user's locks."""

from collections.abc import Mapping
from typing import Literal

import bpy

from ....core import Character, Edit, HeadMorphError, set_measurements
from ....core.anthropometry import Response, measurement_operator, recast, restore_locks
from ....core.geometry import Floats
from ....core.model import traits_of
from ...blender.objects import obstacle_to_editing
from ..properties import chosen_side, head_properties, scene_properties
from ..shape.characters import store_character
from ..shape.halves import Half
from ..shape.live_head import LiveHead
from .readings import component_names, readings_of


def editable(head: bpy.types.Object) -> LiveHead:
    obstacle = obstacle_to_editing(bpy.context, head)
    if obstacle:
        raise HeadMorphError(f"{obstacle}.")
    return LiveHead(head)


def locked_keys(live: LiveHead) -> list[str]:
    sliders = head_properties(live.object).measurements
    offered = measurement_operator(live.model).paths
    return [slider.name for slider in sliders if slider.locked and slider.name in offered]


def locked_side(live: LiveHead) -> Literal["left", "right"] | None:
    """The side that the locks hold, or None for both. Half a head has no sides of its own."""
    return None if Half.of(live.object) else chosen_side()


def response() -> Response:
    return scene_properties(bpy.context.scene).sliders.response.lower()


def is_stylised() -> bool:
    return bool(scene_properties(bpy.context.scene).sliders.stylised)


def apply_edit(live: LiveHead, edit: Edit, character: Character | None = None) -> tuple[str, ...]:
    live.reshape(edit.vertices, character)
    head_properties(live.object).warnings = "\n".join(edit.warnings)
    return edit.warnings


def reshape_under_locks(
    live: LiveHead, vertices: Floats, character: Character | None = None
) -> tuple[str, ...]:
    """Reshape the head while keeping its locked measurements, and return the warnings.

    `character` is that of the new shape, if it differs.
    """
    character = character or live.character
    locked, side = locked_keys(live), locked_side(live)
    edit = restore_locks(live.model, live.vertices, vertices, locked, character, side)
    return apply_edit(live, edit, character)


def change_character(live: LiveHead, wanted: Character) -> tuple[str, ...]:
    traits_of(live.model)
    if scene_properties(bpy.context.scene).sliders.describe_only:
        store_character(live.object, wanted)
        return ()
    return reshape_under_locks(
        live, recast(live.model, live.vertices, live.character, wanted), wanted
    )


def set_values(head: bpy.types.Object, values: Mapping[str, float]) -> tuple[str, ...]:
    live, solver = editable(head), scene_properties(bpy.context.scene).sliders.solver.lower()
    if chosen_side() and Half.of(head):
        raise HeadMorphError(f"'{head.name}' is mirrored. Apply its Mirror to edit one side.")
    edit = set_measurements(
        live.model,
        live.vertices,
        values,
        locked=locked_keys(live),
        response=response(),
        solver=solver,
        character=live.character,
        side=chosen_side(),
        stylised=is_stylised(),
    )
    return apply_edit(live, edit)


def set_component(head: bpy.types.Object, name: str, value: float) -> tuple[str, ...]:
    live = editable(head)
    index = component_names(live.model).index(name)
    return reshape_under_locks(live, readings_of(head).with_component(index, value))
