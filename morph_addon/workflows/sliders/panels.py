"""The Shape panel: sliders by feature, and the tools that go with them."""

from typing import TYPE_CHECKING, Any

import bpy

from ...head.identity import chosen_head, obstacle_to_reshaping
from ...head.properties import head_properties, scene_properties
from ...head.sources.pins import photo_cameras
from ...ui.sidebar import SidebarPanel, draw_paragraph
from .overlay import UNIT_SIGNS

if TYPE_CHECKING:
    from ...head.sliders.readings import Readings

_UNIT_TITLES = {"mm": "mm", "deg": "Degrees"}


class HEADMORPH_PT_shape(SidebarPanel):
    bl_label = "Shape"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return chosen_head(context) is not None

    def draw(self, context: bpy.types.Context) -> None:
        from ....core.anthropometry import catalogue
        from ....core.model import USUAL

        layout, settings = self.layout, scene_properties(context.scene).sliders
        readings = readings_or_reason(layout, context)
        if readings is None:
            return
        properties = head_properties(chosen_head(context))
        if readings.model.traits is not None:
            _draw_character(layout, context, readings.character == USUAL)
        _draw_switches(layout, settings)
        layout.prop(settings, "search", text="", icon="VIEWZOOM")
        words = settings.search.casefold().split()
        tabs = layout.grid_flow(row_major=True, columns=3, align=True)
        tabs.active = not words
        tabs.prop(settings, "feature", expand=True)
        column = layout.column(align=True)
        keys = [key for key in readings.operator.keys if _is_shown(key, settings.feature, words)]
        sliders = [properties.measurements[k] for k in keys if k in properties.measurements]
        for unit in dict.fromkeys(catalogue()[slider.name].unit for slider in sliders):
            _draw_sliders(column, [s for s in sliders if catalogue()[s.name].unit == unit], unit)
        if not all(key in properties.measurements for key in keys):
            layout.operator("headmorph.add_sliders", icon="ADD")
        if not keys:
            said = "No slider has that name." if words else "The model has no landmarks here."
            draw_paragraph(layout, context, said, "INFO")
        if properties.active_measurement in keys:
            draw_paragraph(layout, context, _range(readings, properties.active_measurement), "INFO")
        for warning in properties.warnings.splitlines():
            draw_paragraph(layout, context, warning, "ERROR")


def _draw_character(layout: bpy.types.UILayout, context: bpy.types.Context, is_usual: bool) -> None:
    obj, settings = chosen_head(context), scene_properties(context.scene).sliders
    head = head_properties(obj)
    is_captured = head.fit.scan_name or photo_cameras(context.scene, obj)
    if is_captured and is_usual:
        said = "Sex, age and ancestry were not estimated. These are only starting values."
        draw_paragraph(layout, context, said, "INFO")
    layout = layout.column()
    layout.active = not (is_captured and is_usual)
    column = layout.column(align=True)
    column.prop(head, "sex", text="Female to Male", slider=True)
    column.prop(head, "age", slider=True)
    column.prop(head, "build", text="Gaunt to Heavy", slider=True)
    row = layout.row(align=True)
    for index, name in enumerate(("African", "Asian", "European")):
        column = row.column(align=True)
        column.label(text=name)
        column.prop(head, "ancestry", index=index, text="", slider=True)
    layout.prop(settings, "describe_only")


def _draw_switches(layout: bpy.types.UILayout, settings: Any) -> None:
    column = layout.column(align=True)
    column.row(align=True).prop(settings, "side", expand=True)
    column.row(align=True).prop(settings, "response", expand=True)
    row = column.row(align=True)
    row.prop(settings, "stylised", toggle=True)
    row.prop(settings, "show_landmarks", text="Drag Points", toggle=True, icon="VIEW_PAN")
    row.prop(settings, "mirror", text="", icon="MOD_MIRROR")


def _is_shown(key: str, feature: str, words: list[str]) -> bool:
    from ....core.anthropometry import catalogue

    own = catalogue()[key]
    names = f"{own.key} {own.label} {own.feature} {own.patch}".casefold()
    return all(word in names for word in words) if words else own.feature == feature.lower()


def readings_or_reason(layout: bpy.types.UILayout, context: bpy.types.Context) -> "Readings | None":
    """The chosen head's readings. If it has none, the reason is drawn."""
    from ....core import HeadMorphError
    from ...head.sliders.readings import readings_of

    try:
        reason = obstacle_to_reshaping(context)
        if reason is None:
            return readings_of(chosen_head(context))
    except HeadMorphError as error:
        reason = str(error)
    draw_paragraph(layout, context, reason, "INFO")
    return None


def _draw_sliders(layout: bpy.types.UILayout, sliders: list[Any], unit: str) -> None:
    from ....core.anthropometry import catalogue

    rest, columns = layout, []
    for share in (0.44, 0.45, 0.72, 1.0):  # each of what the columns before it leave
        rest = rest.split(factor=share, align=True)
        columns.append(rest.column(align=True))
    for column, title in zip(columns, ("", _UNIT_TITLES[unit], "%", ""), strict=True):
        column.label(text=title)
    labels, values, percentiles, locks = columns
    for slider in sliders:
        label = catalogue()[slider.name].label
        labels.prop(slider, "active", text=label, toggle=True)
        values.prop(slider, "value", text="")
        percentiles.prop(slider, "percentile", text="", slider=True)
        icon: Any = "LOCKED" if slider.locked else "UNLOCKED"
        locks.prop(slider, "locked", text="", icon=icon)


def _range(readings: "Readings", key: str) -> str:
    from ....core.anthropometry import catalogue

    low, middle, high = (readings.value_at(key, percentile) for percentile in (2.5, 50.0, 97.5))
    unit = UNIT_SIGNS[catalogue()[key].unit]
    return f"{key}: 95% of such heads are {low:.1f} to {high:.1f}{unit}, on average {middle:.1f}."


class ShapePanel(SidebarPanel):
    bl_parent_id = "HEADMORPH_PT_shape"
    bl_options = {"DEFAULT_CLOSED"}


class HEADMORPH_PT_variation(ShapePanel):
    bl_label = "Vary"
    bl_options = set()

    def draw(self, context: bpy.types.Context) -> None:
        feature, column = scene_properties(context.scene).sliders.feature, self.layout.column()
        for name in ("randomise", "caricature", "reset"):
            row = column.row(align=True)
            row.operator(f"headmorph.{name}").feature = "ALL"
            label = "Outline" if feature == "HEAD" else feature.title()
            row.operator(f"headmorph.{name}", text=f"{label} Only").feature = feature
        row = column.row(align=True)
        row.operator("headmorph.morph", text="Morph...")
        row.operator("headmorph.transfer_features", text="Transfer...")


class HEADMORPH_UL_components(bpy.types.UIList):
    def draw_item(  # type: ignore[override]
        self, _context: Any, layout: Any, _head: Any, item: Any, _icon: int, _data: Any, _name: str
    ) -> None:
        layout.prop(item, "value", text=item.name.title(), slider=True)

    def filter_items(self, context: bpy.types.Context, data: Any, name: str) -> Any:
        start = f"{scene_properties(context.scene).sliders.feature.lower()} "
        shown = [item.name.startswith(start) for item in getattr(data, name)]
        return [self.bitflag_filter_item * is_shown for is_shown in shown], []


class HEADMORPH_PT_expert(ShapePanel):
    bl_label = "Components"

    def draw(self, context: bpy.types.Context) -> None:
        if readings_or_reason(self.layout, context) is None:
            return
        head = head_properties(chosen_head(context))
        self.layout.template_list(
            "HEADMORPH_UL_components", "", head, "components", head, "active_component", rows=8
        )
        self.layout.prop(scene_properties(context.scene).sliders, "solver")


CLASSES = (HEADMORPH_PT_shape, HEADMORPH_PT_variation, HEADMORPH_UL_components, HEADMORPH_PT_expert)
