"""What the user asks of a fit, and what the last one found."""

from typing import TYPE_CHECKING

import bpy
from bpy.props import (
    BoolProperty,
    BoolVectorProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ...head.sources.scans import can_be_scan, note_pick
from ...ui import comparing, heat_map
from ...ui.operating import stiffness_property

if TYPE_CHECKING:
    from ....core import Uncertainty


class FitChoices:
    """Shared by the panel and the operator, whose arguments override the panel's.

    A .blend stores an enum's number, so the numbers must never change.
    """

    method: EnumProperty(
        name="Method",
        description="How to fit",
        items=[
            ("AUTO", "Auto", "The method that measures best", 0),
            ("ICP", "ICP", "The model's pose and shape, by iterated closest points", 1),
            ("DFFD", "DFFD", "The model, and then controls that you can go on editing", 2),
            ("IMPLICIT", "Implicit", "The model, against an implicit surface, by segments", 3),
            ("WRAP", "Wrap", "The average head, warped by landmarks and drawn onto the scan", 4),
        ],
        options={"SKIP_SAVE"},
    )
    start: EnumProperty(
        name="Start",
        description="Where the fit begins",
        items=[
            ("FIND", "Find Face", "Use the scan's landmarks, or else search it for a face", 0),
            ("PLACEMENT", "In Place", "Start from where the head stands now", 1),
        ],
        options={"SKIP_SAVE"},
    )
    move: EnumProperty(
        name="Move",
        description="Which of the two is brought to the other",
        items=[
            ("AUTO", "Auto", "The head, unless it is on a body", 0),
            ("HEAD", "Head", "The head goes to the scan, with any body", 1),
            ("SCAN", "Scan", "The scan is turned, moved and scaled onto the head", 2),
        ],
        options={"SKIP_SAVE"},
    )
    unit: EnumProperty(
        name="Unit",
        description="The real length of one Blender unit on the scan",
        items=[
            ("AUTO", "Detect", "Tell the unit from the size of the head", 0),
            ("SCENE", "Scene", "The scan is life size in the scene's units", 1),
            ("MM", "Millimetres", "One Blender unit is a millimetre of the scan", 2),
            ("CM", "Centimetres", "One Blender unit is a centimetre of the scan", 3),
            ("IN", "Inches", "One Blender unit is an inch of the scan", 4),
            ("M", "Metres", "One Blender unit is a metre of the scan", 5),
        ],
        options={"SKIP_SAVE"},
    )
    stiffness: stiffness_property()
    expression: EnumProperty(
        name="Expression",
        description="What to do with a smile, an open mouth or shut eyes",
        items=[
            ("KEEP", "As Scanned", "On a head with expression keys, it goes into their values", 0),
            ("NEUTRAL", "Make Neutral", "Find it, and take it off", 1),
            ("NONE", "None", "Take the face as it is at rest", 2),
        ],
        options={"SKIP_SAVE"},
    )
    eyes: EnumProperty(
        name="Eyes",
        description="How the scan's eyes are",
        items=[
            ("AUTO", "Detect", "In doubt, open", 0),
            ("OPEN", "Open", "They are open", 1),
            ("SHUT", "Shut", "They are shut", 2),
        ],
        options={"SKIP_SAVE"},
    )
    age: FloatProperty(
        name="Age",
        description="The person's, in years. At 0, a child is told by its proportions",
        min=0.0,
        max=90.0,
        step=100,
        precision=0,
        options={"SKIP_SAVE"},
    )
    colour: BoolProperty(
        name="Use Colour",
        description="Find the lips, lids and hair in the scan's texture or vertex colours too",
        default=True,
        options={"SKIP_SAVE"},
    )
    detail: IntProperty(
        name="Detail",
        description="Levels of subdivision that take the scan's relief",
        min=0,
        max=4,
        options={"SKIP_SAVE"},
    )
    detail_as: EnumProperty(
        name="As",
        description="Where the detail goes",
        items=[
            ("MULTIRES", "Multires", "A modifier on the head, which keeps its sliders", 0),
            ("GEOMETRY", "Geometry", "A new, dense mesh beside the head", 1),
        ],
        options={"SKIP_SAVE"},
    )
    exclude_scan: StringProperty(
        name="Of the Scan", description="A vertex group that the fit ignores", options={"SKIP_SAVE"}
    )
    exclude_head: StringProperty(
        name="Of the Head",
        description="A vertex group that ignores the scan, and follows the model",
        options={"SKIP_SAVE"},
    )
    lock_location: BoolVectorProperty(
        name="Location",
        description="Keep the head's location along this world axis. The fit then starts in place",
        subtype="XYZ",
        options={"SKIP_SAVE"},
    )
    lock_rotation: BoolVectorProperty(
        name="Rotation",
        description="Never turn the head about this world axis. The fit then starts in place",
        subtype="XYZ",
        options={"SKIP_SAVE"},
    )
    lock_scale: BoolProperty(
        name="Scale",
        description="Change the head's size only as the model's population varies",
        options={"SKIP_SAVE"},
    )


class FitSettings(FitChoices, bpy.types.PropertyGroup):
    scan: PointerProperty(
        name="Scan",
        description="The mesh or point cloud to fit to. Selecting another one chooses that",
        update=note_pick,
        type=bpy.types.Object,
        poll=lambda _settings, obj: can_be_scan(obj),
    )
    picked_over: StringProperty(
        name="Picked Over", description="The scan that was selected when another was picked"
    )
    is_picked: BoolProperty(name="Picked", description="The scan was chosen, not left by a fit")
    texture_size: IntProperty(
        name="Size", description="The texture's width in pixels", default=2048, min=16, max=4096
    )


class Deviation(bpy.types.PropertyGroup):
    """Its name is a landmark's, or a measurement's key."""

    value: FloatProperty(name="Uncertainty", description="One standard deviation, in mm or degrees")
    is_estimated: BoolProperty(
        name="Estimated", description="It comes from the population more than from the scan"
    )


class FitResult(bpy.types.PropertyGroup):
    scan_name: StringProperty(name="Scan", description="What the head was last fitted to")
    error: FloatProperty(name="Error", description="Mean distance from face to scan, in mm")
    coverage: FloatProperty(name="Coverage", description="Share of the face that the scan has")
    unit: StringProperty(name="Unit", description="The real length of one Blender unit of the scan")
    expression: StringProperty(name="Expression", description="The strongest ones that were found")
    warnings: StringProperty(name="Warnings", description="One warning to a line")
    codes: StringProperty(name="Codes", description="The code of each warning, one to a line")
    weights: StringProperty(name="Weights", description="Of the scan's expression, as JSON")
    to_scan: FloatVectorProperty(
        name="To Scan",
        description="The matrix from the head's frame to the scan's, as the fit left them",
        size=16,
    )
    landmark_uncertainty: CollectionProperty(type=Deviation)
    measurement_uncertainty: CollectionProperty(type=Deviation)
    show_heat_map: BoolProperty(
        name="Heat Map",
        description="Colour the head by its distance from the scan, and draw it in front",
        get=lambda result: heat_map.is_shown(result.id_data),
        set=lambda result, shown: comparing.show_heat_map(result.id_data, shown),
        options=set(),
    )

    showing: EnumProperty(
        name="Show",
        description="What the viewport and renders show",
        items=[
            ("HEAD", "Head", "Hide the scan", comparing.HEAD),
            ("SCAN", "Scan", "Hide the head", comparing.SCAN),
            ("BOTH", "Both", "Draw the head in front of the scan", comparing.BOTH),
        ],
        get=lambda result: comparing.shown_now(result.id_data),
        set=lambda result, choice: comparing.show(result.id_data, choice),
        options=set(),
    )

    from_photos: BoolProperty(name="From Photos", description="The uncertainty is a photo fit's")

    def store_uncertainty(self, uncertainty: "Uncertainty", *, from_photos: bool = False) -> None:
        self.from_photos = from_photos
        for items, deviations in (
            (self.landmark_uncertainty, uncertainty.landmarks),
            (self.measurement_uncertainty, uncertainty.measurements),
        ):
            items.clear()
            for name, deviation in deviations.items():
                item = items.add()
                item.name, item.value = name, deviation
                item.is_estimated = name in uncertainty.estimated


CLASSES = (FitSettings, Deviation, FitResult)
