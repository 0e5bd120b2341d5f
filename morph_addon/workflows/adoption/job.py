"""Adopting one mesh in the scene, which changes nothing of it but what the add-on keeps there."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ....core import Adoption, FitOptions, HeadMorphError, starter_head
from ....core.formats import model_encoding_steps
from ....core.learning import adoption_steps
from ....core.runtime import Progress, shown_as
from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.marks import landmark_empties
from ...blender.objects import find_object, scene_mm_per_unit
from ...head.properties import head_properties
from ...head.shape.halves import Half, store_half
from ...head.shape.live_head import stretch_of
from ...head.shape.models import model_at, name_model, packed_content
from ...head.size import remember_size
from ...head.sliders.readings import renew_sliders
from ...ui.operating import QuietJob


class AdoptJob(QuietJob):
    def __init__(self, context: bpy.types.Context, obj: bpy.types.Object, model_path: str) -> None:
        self._half, self._scene_mm = Half.under_mirror(obj), scene_mm_per_unit(context.scene)
        mesh, stretch = bridge.read_mesh(mesh_of(obj)), stretch_of(obj)
        self._count, mesh = len(mesh.vertices), self._half.whole_mesh(mesh) if self._half else mesh
        inward, marks = np.linalg.inv(bridge.current_matrix(obj)), landmark_empties(obj)
        picked = {
            name: (inward @ bridge.current_matrix(marks[name]))[:3, 3] @ stretch
            for name in starter_head().landmarks
            if name in marks
        }
        options = FitOptions(landmarks=picked or None, expected_mm_per_unit=self._scene_mm)
        source = model_at(model_path) if model_path else None
        adopting = adoption_steps(replace(mesh, vertices=mesh.vertices @ stretch), source, options)

        def steps() -> Generator[Progress, None, tuple[Adoption, bytes]]:
            adoption = yield from adopting
            yield (packing := Progress(progress=1.0, stage="Packing"))
            encoding = model_encoding_steps(adoption.model, compact=True)
            return adoption, (yield from shown_as(encoding, packing))

        super().__init__(steps(), obj.name)

    def keep(self, adoption: Adoption, content: bytes) -> Any:
        obj = find_object(self.subject)
        if len(mesh_of(obj).vertices) != self._count:
            raise HeadMorphError(f"'{obj.name}' was changed meanwhile. Try again.")
        name_model(mesh_of(obj), packed_content(content, bpy.path.clean_name(obj.name)))
        store_half(obj, self._half)
        head_properties(obj).life_scale = self._scene_mm * adoption.pose.scale
        remember_size(obj)
        renew_sliders(obj, adoption.model)
        mesh_of(obj).update()  # so that what is attached takes hold of the new model
        return obj
