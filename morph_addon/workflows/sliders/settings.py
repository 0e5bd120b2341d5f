"""The sliders, which store nothing but their locks, and how they behave."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty

from ...head.properties import head_properties
from .reporting import reported

# A .blend stores an enum's number, so the numbers must never change.
FEATURE_ITEMS = [
    ("HEAD", "Head", "The skull and the outline of the face", 0),
    ("EYES", "Eyes", "The eyes and the brows", 1),
    ("NOSE", "Nose", "The nose", 2),
    ("MOUTH", "Mouth", "The lips", 3),
    ("CHIN", "Chin", "The chin and the jaw", 4),
    ("EARS", "Ears", "The ears", 5),
]


def _getter(read: Callable[[Any, str], float]) -> Callable[[Any], float]:
    def get(slider: Any) -> float:
        from ....core import HeadMorphError
        from ...head.sliders.readings import readings_of

        try:
            return float(read(readings_of(slider.id_data), slider.name))
        except (HeadMorphError, ValueError):
            return float("nan")

    return get


def _set_value(head: bpy.types.Object, key: str, value: float) -> tuple[str, ...]:
    from ...head.sliders.edits import set_values

    head_properties(head).active_measurement = key
    return set_values(head, {key: value})


def _set_percentile(head: bpy.types.Object, key: str, percentile: float) -> tuple[str, ...]:
    from ...head.sliders.readings import readings_of

    return _set_value(head, key, readings_of(head).value_at(key, percentile))


def _get_component(readings: Any, name: str) -> float:
    region, number = name.rsplit(" ", 1)
    return readings.components[readings.model.region_slices[region]][int(number) - 1]


def _set_component(head: bpy.types.Object, name: str, value: float) -> tuple[str, ...]:
    from ...head.sliders.edits import set_component

    return set_component(head, name, value)


def _set_active(slider: Any, is_active: bool) -> None:
    head_properties(slider.id_data).active_measurement = slider.name if is_active else ""


class MeasurementSlider(bpy.types.PropertyGroup):
    value: FloatProperty(
        name="Value",
        description="What the head measures at life size, in millimetres or degrees",
        get=_getter(lambda readings, key: readings.values[readings.operator.index(key)]),
        set=reported(_set_value),
        step=10,
        precision=1,
        options=set(),
    )
    percentile: FloatProperty(
        name="Percentile",
        description="The share of people of this sex and age who measure less",
        get=_getter(lambda readings, key: readings.percentiles[readings.operator.index(key)]),
        set=reported(_set_percentile),
        min=0.0,
        max=100.0,
        soft_min=0.5,
        soft_max=99.5,
        precision=0,
        subtype="PERCENTAGE",
        options=set(),
    )
    locked: BoolProperty(
        name="Lock", description="Hold this measurement while others move", options=set()
    )
    active: BoolProperty(
        name="Show",
        description="Draw this measurement on the face",
        get=lambda slider: head_properties(slider.id_data).active_measurement == slider.name,
        set=_set_active,
        options=set(),
    )


class ComponentSlider(bpy.types.PropertyGroup):
    value: FloatProperty(
        name="Value",
        description="A principal component of the model, in standard deviations",
        get=_getter(_get_component),
        set=reported(_set_component),
        min=-10.0,
        max=10.0,
        soft_min=-3.0,
        soft_max=3.0,
        options=set(),
    )


class SliderSettings(bpy.types.PropertyGroup):
    feature: EnumProperty(
        name="Feature", description="Whose sliders to show", items=FEATURE_ITEMS, options=set()
    )
    response: EnumProperty(
        name="Response",
        description="What follows a slider or a landmark",
        items=[
            (
                "LOCAL",
                "Move One Feature",
                "A slider moves only its feature, and the skin around it",
                0,
            ),
            (
                "WHOLE",
                "Let the Rest Follow",
                "The whole head follows, as it would in real people",
                1,
            ),
        ],
        options=set(),
    )
    solver: EnumProperty(
        name="Solver",
        description="How a measurement becomes a shape",
        items=[
            ("POSTERIOR", "Exact", "The most probable face that has the value asked for", 0),
            ("RBF", "RBF", "Zhang and Prakash's interpolation, which only comes close", 1),
        ],
        options=set(),
    )
    side: EnumProperty(
        name="Side",
        description="Which side of the head the sliders measure and move",
        items=[
            ("RIGHT", "Right", "Only the head's own right", 2),
            ("BOTH", "Both", "Both sides alike. A paired measurement is their mean", 0),
            ("LEFT", "Left", "Only the head's own left", 1),
        ],
        default="BOTH",
        options=set(),
    )
    stylised: BoolProperty(
        name="Stylised",
        description="Let sliders and landmarks go past what people have, as far as nothing folds",
        options=set(),
    )
    describe_only: BoolProperty(
        name="Set These Without Reshaping",
        description="Use the sliders above to say who this head is already. Its shape stays",
        options=set(),
    )
    search: StringProperty(
        name="Search",
        description="Find sliders of any feature by their names",
        options={"TEXTEDIT_UPDATE"},
    )
    show_landmarks: BoolProperty(
        name="Drag Landmarks",
        description="Show the landmarks in the viewport. Drag one, and the face follows",
        options=set(),
    )
    mirror: BoolProperty(
        name="Mirror",
        description="Move the other side's landmark too",
        default=True,
        options=set(),
    )


CLASSES = (MeasurementSlider, ComponentSlider, SliderSettings)
