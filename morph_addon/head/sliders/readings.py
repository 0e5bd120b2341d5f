"""What the sliders show, which is always worked out from the mesh."""

import bpy
import numpy as np

from ....core import MorphableModel
from ....core.anthropometry import Readings, measurement_operator
from ...blender.caches import clear_on_load
from ..properties import chosen_side, head_properties
from ..shape.live_head import LiveHead

_latest: list[Readings] = []  # one at most
clear_on_load(_latest.clear)


def readings_of(head: bpy.types.Object) -> Readings:
    """The head's readings.

    A panel asks once for every slider, so they are kept until the mesh changes.
    """
    live, side = LiveHead(head), chosen_side()
    asked = (live.model, live.character, side)
    is_same = _latest and (_latest[0].model, _latest[0].character, _latest[0].side) == asked
    if not is_same or not np.array_equal(_latest[0].vertices, live.vertices):
        _latest[:] = [Readings(live.model, live.vertices, live.character, side)]
    return _latest[0]


def component_names(model: MorphableModel) -> list[str]:
    return [
        f"{region.name} {number}"
        for region in model.regions
        for number in range(1, region.component_count + 1)
    ]


def add_sliders(head: bpy.types.Object, model: MorphableModel) -> None:
    """Give a head the sliders that it lacks. Locks on the others stay."""
    properties = head_properties(head)
    for sliders, names in (
        (properties.measurements, measurement_operator(model).keys),
        (properties.components, component_names(model)),
    ):
        present = set(sliders.keys())
        for name in names:
            if name not in present:
                sliders.add().name = name


def renew_sliders(head: bpy.types.Object, model: MorphableModel) -> None:
    """Replace the component sliders of a head that has been given another model.

    Locked measurements stay locked.
    """
    head_properties(head).components.clear()
    add_sliders(head, model)
