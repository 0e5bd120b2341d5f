"""A head object's rest shape in life-size millimetres, and the way back."""

from dataclasses import replace

import bpy
import numpy as np

from ....core import Character, HeadMorphError
from ....core.anthropometry import recast, sparing_body
from ....core.geometry import Floats
from ....core.model import USUAL, face_size
from ...blender import bridge
from ...blender.objects import scene_mm_per_unit
from ..properties import head_properties
from .characters import character_of, store_character
from .expressions import displace_head
from .halves import on_mesh
from .models import named_model
from .topology import restore_order, whole_shape


def stretch_of(obj: bpy.types.Object) -> Floats:
    """The (3, 3) stretch of an object's transform, which changes its measurements as rotation and
    mirroring do not."""
    _, stretches, axes = np.linalg.svd(bridge.current_matrix(obj)[:3, :3])
    if stretches[2] <= 1e-9 * stretches[0]:
        raise HeadMorphError(f"'{obj.name}' or its parent has a scale of zero. Clear it.")
    return (axes.T * stretches) @ axes


def _adult(character: Character) -> Character:
    return replace(character, age=USUAL.age)


class LiveHead:
    """A head's rest shape in life-size mm.

    Make one for each edit, because the object that it holds goes stale on undo.
    """

    def __init__(self, head: bpy.types.Object) -> None:
        self.object, self.model = head, named_model(head)
        self._to_world = bridge.current_matrix(head)
        mm_per_unit = scene_mm_per_unit(bpy.context.scene) / head_properties(head).life_scale
        self._to_mm = mm_per_unit * stretch_of(head)
        self.vertices: Floats = whole_shape(head, self.model) @ self._to_mm
        self.character = character_of(head, self.model)

    def reshape(self, vertices: Floats, character: Character | None = None) -> None:
        """Move the head to those vertices, leaving any body as it is.

        Expressions grow with a new `character`.
        """
        character = character or self.character
        restore_order(self.object, self.model)
        offsets = sparing_body(self.model, vertices - self.vertices)
        growth = face_size(self.model, character) / face_size(self.model, self.character)
        displace_head(self.object, on_mesh(self.object, self.in_own_units(offsets)), growth)
        if character != self.character:
            store_character(self.object, character)
        self.vertices, self.character = self.vertices + offsets, character

    @property
    def as_adult(self) -> Floats:
        """The head's vertices as they would be in an adult, so that heads of different ages can be
        blended."""
        return recast(self.model, self.vertices, self.character, _adult(self.character))

    def from_adult(self, vertices: Floats, character: Character | None = None) -> Floats:
        character = character or self.character
        return recast(self.model, vertices, _adult(character), character)

    def in_own_units(self, offsets: Floats) -> Floats:
        return offsets @ np.linalg.inv(self._to_mm)

    def in_mm(self, offsets: Floats) -> Floats:
        return offsets @ self._to_mm

    def to_world(self, points: Floats) -> Floats:
        return bridge.transformed(self._to_world, points @ np.linalg.inv(self._to_mm))

    def from_world(self, points: Floats) -> Floats:
        return bridge.transformed(np.linalg.inv(self._to_world), points) @ self._to_mm
