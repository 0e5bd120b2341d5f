"""The modifiers that hide a finished head's facets."""

from typing import Any

import bpy
import numpy as np

from ....core.assembly import SMOOTH_ENOUGH, SWELLING_MM, swelling_of
from ...blender import bridge
from ...blender.objects import scene_mm_per_unit
from ...head.parts.detail import detail_objects
from ...head.shape.models import model_of
from ...head.shape.placement import model_to_local

_SUBDIVISION, _SWELLING, _GROUP = "HeadMorph Smooth", "HeadMorph Teeth", "teeth_and_gums"


def smooth(head: bpy.types.Object) -> None:
    """Subdivide the head once, unless it is dense or subdivided already."""
    model, has_own = model_of(head), any(m.type in ("SUBSURF", "MULTIRES") for m in head.modifiers)
    if has_own or detail_objects(head) or len(model.mean) >= SMOOTH_ENOUGH:
        return
    if (teeth := np.flatnonzero(swelling_of(model))).size and _SWELLING not in head.modifiers:
        group = head.vertex_groups.get(_GROUP) or head.vertex_groups.new(name=_GROUP)
        group.add(teeth.tolist(), 1.0, "REPLACE")
        to_local = model_to_local(head, model, scene_mm_per_unit(bpy.context.scene))
        swelling: Any = head.modifiers.new(_SWELLING, "DISPLACE")
        swelling.vertex_group, swelling.mid_level = _GROUP, 0.0
        swelling.strength = SWELLING_MM * bridge.mean_scale(to_local)
    subdivision: Any = head.modifiers.new(_SUBDIVISION, "SUBSURF")
    subdivision.levels = subdivision.render_levels = 1
    subdivision.use_limit_surface = False  # so that it has the vertices of the command's .glb
