"""The roots of what a .blend stores: `object.headmorph` and `scene.headmorph`."""

from collections.abc import Mapping

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from .ui import heat_map
from .workflows.deform.settings import DeformSettings, TemplateSettings
from .workflows.fitting.settings import FitResult, FitSettings
from .workflows.modelling.settings import ModelSettings
from .workflows.photos.pin_settings import Pin
from .workflows.photos.settings import KnownSize, PhotoSettings
from .workflows.populations.settings import PopulationSettings
from .workflows.production.appearance_settings import AppearanceSettings
from .workflows.production.face_settings import FaceSliders
from .workflows.production.scan_key_settings import ScanKeySettings
from .workflows.sliders.characters import CharacterSliders
from .workflows.sliders.settings import ComponentSlider, MeasurementSlider, SliderSettings


class HeadProperties(CharacterSliders, bpy.types.PropertyGroup):
    life_scale: FloatProperty(
        name="Life Scale",
        description="How many times life size the head stands in the scene. A fit sets it: it is "
        "1000 on a scan in millimetres that was imported as metres",
        default=1.0,
        min=1e-9,
    )
    fit: PointerProperty(type=FitResult)
    frozen_group: StringProperty(
        name="Frozen", description="A vertex group that no fit to a scan moves", options=set()
    )
    deform: PointerProperty(type=DeformSettings)
    pins: CollectionProperty(type=Pin)
    photo: PointerProperty(type=PhotoSettings)
    known_size: PointerProperty(type=KnownSize)
    photo_advice: StringProperty(name="Advice", description="Which further photo would help most")
    photo_warnings: StringProperty(name="Warnings", description="Of the last fit to photos")
    texture_warnings: StringProperty(name="Warnings", description="Of the last texture from photos")
    appearance: PointerProperty(type=AppearanceSettings)
    face: PointerProperty(type=FaceSliders)
    skin_warnings: StringProperty(name="Warnings", description="Of the last skin or finish")
    key_warnings: StringProperty(name="Warnings", description="Of the last keys from scans")
    measurements: CollectionProperty(type=MeasurementSlider)
    components: CollectionProperty(type=ComponentSlider)
    active_measurement: StringProperty(name="Active", description="The key that is drawn")
    active_component: IntProperty(name="Component", description="The chosen row", options=set())
    show_uncertainty: BoolProperty(
        name="Uncertainty",
        description="Colour the head by how uncertain its completion is: red is 6 mm or more",
        get=lambda head: heat_map.is_shown(head.id_data, heat_map.UNCERTAINTY_COLOURS),
        set=lambda head, shown: heat_map.show(head.id_data, shown, heat_map.UNCERTAINTY_COLOURS),
        options=set(),
    )
    warnings: StringProperty(name="Warnings", description="What the last edit did not meet")
    group: StringProperty(name="Group", description="Your label for this head, in comparisons")

    def set_measurements(self, values: Mapping[str, float]) -> tuple[str, ...]:
        """Set several at once, and return a sentence for each that is not met."""
        from ..core import HeadMorphError
        from .head.sliders.edits import set_values

        try:
            return set_values(self.id_data, values)
        except HeadMorphError as error:
            raise RuntimeError(str(error)) from error  # as an operator's refusal does


class SceneProperties(bpy.types.PropertyGroup):
    fit: PointerProperty(type=FitSettings)
    sliders: PointerProperty(type=SliderSettings)
    template: PointerProperty(type=TemplateSettings)
    model: PointerProperty(type=ModelSettings)
    population: PointerProperty(type=PopulationSettings)
    scan_key: PointerProperty(type=ScanKeySettings)
    keep_light: BoolProperty(
        name="Keep Light",
        description="Leave the photos' shading, exposure and colour cast in the texture",
        options=set(),
    )


CLASSES = (HeadProperties, SceneProperties)
_OWNERS = {bpy.types.Object: HeadProperties, bpy.types.Scene: SceneProperties}


def attach() -> None:
    for owner, group in _OWNERS.items():
        owner.headmorph = PointerProperty(type=group)  # type: ignore[attr-defined, func-returns-value]


def detach() -> None:
    for owner in _OWNERS:
        del owner.headmorph  # type: ignore[attr-defined]
