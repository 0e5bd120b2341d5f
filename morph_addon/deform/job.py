"""Fitting any mesh in the scene to a scan and to its pins, by moving its controls."""

from typing import Any

import bpy
import numpy as np

from ...core import FitStep, HeadMorphError, Mesh, TemplateFit, TemplateOptions, template_steps
from ...core.geometry.arrays import Floats
from .. import bridge
from ..access import mesh_of
from ..fitting.scans import chosen_scan, find_scan, scan_pieces
from ..heads import is_head
from ..pins import views
from .binding import Binding, write_controls
from .controls import add_controls, let_go
from .links import controls_of, followers, is_bound
from .placing import move_with_controls, with_controls
from .watching import catch_up


class TemplateJob:
    def __init__(self, context: bpy.types.Context, scan_name: str, choices: dict[str, Any]) -> None:
        obj = context.view_layer.objects.active
        scan = _read_scan(context, obj, scan_name)
        pins = views.pins_by_camera(context.scene, obj)
        seen = [views.image_points(context.scene, obj, *entry) for entry in pins.items()]
        if scan is None and not seen:
            raise HeadMorphError("There is nothing to fit to. Pick a scan, or add pins.")
        self._name, self._is_new = obj.name, not is_bound(obj)
        if self._is_new:
            add_controls(obj, symmetric=is_head(obj))
        binding = Binding(obj)
        binding.follow()
        self._pose: Floats = np.eye(4)
        self._transforms = {part.name: bridge.read_transform(part) for part in with_controls(obj)}
        self._controls_matrix = bridge.current_matrix(binding.controls)
        self._shape, self._keys = bridge.read_shape(mesh_of(obj)), bridge.read_keys(mesh_of(obj))
        self._matrix = bridge.current_matrix(obj)
        options = TemplateOptions(
            views=seen, controls=_in_world(binding.controls), weights=binding.weights(), **choices
        )
        try:
            self.steps = template_steps(_in_world(obj), scan, options)
        except HeadMorphError:
            self.undo()
            raise

    def show(self, context: bpy.types.Context, step: FitStep) -> None:
        self._place(step.pose.matrix)
        change = bridge.transformed(np.linalg.inv(self._matrix), step.shape) - self._shape
        keys = [key + change for key in self._keys]
        bridge.write_shape(mesh_of(self._object()), self._shape + change, keys)

    def keep(self, fit: TemplateFit) -> None:
        obj = self._object()
        bridge.write_shape(mesh_of(obj), self._shape, self._keys)
        self._place(fit.pose.matrix)
        positions = bridge.transformed(np.linalg.inv(self._controls_matrix), fit.controls.vertices)
        write_controls(Binding(obj).controls, positions)
        for follower in followers(bpy.context.scene, controls_of(obj)):
            catch_up(follower)

    def undo(self) -> None:
        obj: bpy.types.Object = bpy.data.objects.get(self._name)
        if obj is None:
            return
        for part in with_controls(obj):
            bridge.write_transform(part, self._transforms.get(part.name, {}))
        bridge.write_shape(mesh_of(obj), self._shape, self._keys)
        if self._is_new:
            let_go(obj)

    def _object(self) -> bpy.types.Object:
        obj: bpy.types.Object = bpy.data.objects.get(self._name)
        if obj is None or len(mesh_of(obj).vertices) != len(self._shape):
            raise HeadMorphError(f"'{self._name}' was deleted or changed during the fit.")
        return obj

    def _place(self, pose: Floats) -> None:
        if not np.allclose(pose, self._pose, rtol=0, atol=1e-9):
            move_with_controls(self._object(), pose @ np.linalg.inv(self._pose))
            self._pose = pose


def _in_world(obj: bpy.types.Object) -> Mesh:
    mesh = bridge.read_mesh(mesh_of(obj))
    return Mesh(bridge.transformed(bridge.current_matrix(obj), mesh.vertices), mesh.polygons)


def _read_scan(context: bpy.types.Context, obj: bpy.types.Object, name: str) -> Mesh | None:
    scan = find_scan(context, name) if name else chosen_scan(context, besides=obj)
    if scan is None:
        return None
    if scan == obj or scan in obj.children_recursive:
        raise HeadMorphError(f"The scan is '{obj.name}' itself or its child. Pick another object.")
    pieces = [piece for piece in scan_pieces(scan) if piece != obj]
    return bridge.read_world_surface(pieces, context.evaluated_depsgraph_get())
