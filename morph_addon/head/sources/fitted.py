"""How a fitted head lies on its scan, wherever the two have been moved since."""

import json
from collections.abc import Mapping
from typing import Any

import bpy
import numpy as np

from ....core import HeadMorphError, Mesh, MorphableModel
from ....core.expressions import blend
from ....core.fitting import distance_to_scan
from ....core.geometry import Floats
from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.objects import scene_mm_per_unit
from ..properties import head_properties
from ..shape.expressions import baked_expression
from ..shape.models import model_of
from ..shape.placement import model_to_local
from .scan_surfaces import read_scan

_UNMOVED_MM = 0.02  # by which rounding can make two placings differ
_CLEARLY_NEARER = 0.8  # of the distance to the scan, by which a new placing overrules the fit's


def remember_placement(
    head: bpy.types.Object, scan_name: str, expression: Mapping[str, float]
) -> None:
    """Note where a fit has left the head on its scan, and the expression that it found."""
    result = head_properties(head).fit
    scan: bpy.types.Object = bpy.data.objects.get(scan_name)
    result.weights, result.to_scan = json.dumps(dict(expression)), [0.0] * 16
    if scan is not None:
        to_scan = np.linalg.pinv(bridge.current_matrix(scan)) @ bridge.current_matrix(head)
        result.to_scan = to_scan.ravel().tolist()


class FittedHead:
    """A head with the scan's expression, in the model's frame. Make one for each edit."""

    def __init__(
        self, context: bpy.types.Context, head: bpy.types.Object, scan: bpy.types.Object
    ) -> None:
        context.view_layer.update()
        for obj in (head, scan):
            bridge.check_invertible(obj, bridge.world_matrix(obj))
        self.model: MorphableModel = model_of(head)
        self.to_local = model_to_local(head, self.model, scene_mm_per_unit(context.scene))
        self.expression, self.shape, self.neutral = self._as_scanned(head)
        self.to_scan = self._placing(context, head, scan)  # from the model's frame to the world

    def _as_scanned(self, head: bpy.types.Object) -> tuple[dict[str, float], Floats, Floats]:
        """The keys count at the fit's weights, so that posing them changes no correction."""
        mesh, model, baked = mesh_of(head), self.model, baked_expression(head)
        keys: Any = mesh.shape_keys.key_blocks if mesh.shape_keys else {}
        if stored := head_properties(head).fit.weights:
            weights = json.loads(stored)
        else:  # an earlier release left them only in the keys
            weights = {name: keys[name].value for name in model.expressions if name in keys} | baked
        weights = {name: w for name, w in weights.items() if w and name in model.expressions}
        baked = {name: w for name, w in baked.items() if name in model.expressions}
        keyed = [name for name in weights if name in keys and name not in baked]
        removed = {n: w for n, w in weights.items() if n not in keys and n not in baked}
        rest, to_model = bridge.read_shape(mesh), np.linalg.inv(self.to_local)
        shown = sum((weights[name] * (bridge.read_key(keys[name]) - rest) for name in keyed), rest)
        shape = bridge.transformed(to_model, shown) + blend(model, removed)
        return weights, shape, bridge.transformed(to_model, rest) - blend(model, baked)

    def _placing(
        self, context: bpy.types.Context, head: bpy.types.Object, scan: bpy.types.Object
    ) -> Floats:
        """The fit's own placing, unless the head lies nearer the scan as it stands.

        It does when a transform has been applied, or when it has been laid on the scan by hand.
        """
        present = bridge.world_matrix(head) @ self.to_local
        relation = np.reshape(head_properties(head).fit.to_scan, (4, 4))
        if not relation.any():
            return present
        fitted = bridge.world_matrix(scan) @ relation @ self.to_local
        moved = bridge.transformed(np.linalg.solve(present, fitted), self.shape) - self.shape
        if np.abs(moved).max() < _UNMOVED_MM:
            return present
        points: Mesh = read_scan(context, scan)
        if not len(points.vertices):
            raise HeadMorphError(f"'{scan.name}' has no points left. Undo, or fit another scan.")
        now, then = (
            distance_to_scan(self.model, bridge.transformed(matrix, self.shape), points)
            for matrix in (present, fitted)
        )
        return present if now < _CLEARLY_NEARER * then else fitted
