"""Carrying out what a slider or an operator asks of a head, under the user's locks."""

from collections.abc import Mapping

import bpy

from ...core import Edit, HeadMorphError, set_measurements
from ...core.anthropometry import measurement_operator, restore_locks, with_components
from ...core.geometry import Floats
from ..blender.objects import obstacle_to_editing
from .live_head import LiveHead
from .properties import head_properties, scene_properties
from .readings import component_names, readings_of


def editable(head: bpy.types.Object) -> LiveHead:
    obstacle = obstacle_to_editing(bpy.context, head)
    if obstacle:
        raise HeadMorphError(f"{obstacle}.")
    return LiveHead(head)


def locked_keys(live: LiveHead) -> list[str]:
    sliders, offered = (
        head_properties(live.object).measurements,
        measurement_operator(live.model).paths,
    )
    return [slider.name for slider in sliders if slider.locked and slider.name in offered]


def response() -> str:
    return scene_properties(bpy.context.scene).sliders.response.lower()


def apply_edit(live: LiveHead, edit: Edit) -> tuple[str, ...]:
    live.reshape(edit.vertices)
    head_properties(live.object).warnings = "\n".join(edit.warnings)
    return edit.warnings


def reshape_under_locks(live: LiveHead, vertices: Floats) -> tuple[str, ...]:
    return apply_edit(live, restore_locks(live.model, live.vertices, vertices, locked_keys(live)))


def set_values(head: bpy.types.Object, values: Mapping[str, float]) -> tuple[str, ...]:
    live, solver = editable(head), scene_properties(bpy.context.scene).sliders.solver.lower()
    edit = set_measurements(
        live.model,
        live.vertices,
        values,
        locked=locked_keys(live),
        response=response(),
        solver=solver,
    )
    return apply_edit(live, edit)


def set_component(head: bpy.types.Object, name: str, value: float) -> tuple[str, ...]:
    live, coefficients = editable(head), readings_of(head).components.copy()
    coefficients[component_names(live.model).index(name)] = value
    return reshape_under_locks(live, with_components(live.model, live.vertices, coefficients))
