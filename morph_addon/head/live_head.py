"""A head object's rest shape in life-size millimetres, and the way back."""

import bpy
import numpy as np

from ...core import HeadMorphError
from ...core.geometry import Floats
from ..blender import bridge
from ..blender.access import mesh_of
from ..blender.objects import scene_mm_per_unit
from .models import model_of
from .properties import head_properties


class LiveHead:
    """Made for one edit: it holds the object, which goes stale on undo."""

    def __init__(self, head: bpy.types.Object) -> None:
        self.object, self.model = head, model_of(head)
        self._to_world = bridge.current_matrix(head)
        # The object's stretch changes what the head measures. Its turn and mirroring do not.
        _, stretches, axes = np.linalg.svd(self._to_world[:3, :3])
        if stretches[2] <= 1e-9 * stretches[0]:
            raise HeadMorphError(f"'{head.name}' or its parent has a scale of zero. Clear it.")
        mm_per_unit = scene_mm_per_unit(bpy.context.scene) / head_properties(head).life_scale
        self._to_mm = mm_per_unit * (axes.T * stretches) @ axes
        self.vertices: Floats = bridge.read_shape(mesh_of(head)) @ self._to_mm

    def reshape(self, vertices: Floats) -> None:
        bridge.displace(mesh_of(self.object), self.in_own_units(vertices - self.vertices))
        self.vertices = vertices

    def in_own_units(self, offsets: Floats) -> Floats:
        return offsets @ np.linalg.inv(self._to_mm)

    def in_mm(self, offsets: Floats) -> Floats:
        return offsets @ self._to_mm

    def to_world(self, points: Floats) -> Floats:
        return bridge.transformed(self._to_world, points @ np.linalg.inv(self._to_mm))

    def from_world(self, points: Floats) -> Floats:
        return bridge.transformed(np.linalg.inv(self._to_world), points) @ self._to_mm
