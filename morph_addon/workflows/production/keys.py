"""Adapting the model's expressions to a head, and writing them as its shape keys."""

from collections.abc import Collection, Generator
from dataclasses import replace

import bpy
import numpy as np

from ....core import MorphableModel
from ....core.assembly import KeySet, OwnKey, key_steps
from ....core.expressions import check_has_expressions, still_shown
from ....core.geometry import Floats
from ....core.runtime import Progress, in_span
from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.objects import find_object, scene_mm_per_unit
from ...head.parts.attachments import attached_to
from ...head.parts.detail import detail_objects
from ...head.properties import head_properties
from ...head.shape.expressions import (
    baked_expression,
    drive_keys,
    move_into_keys,
    predates_baked_expressions,
    write_expressions,
)
from ...head.shape.halves import on_mesh, whole_mesh
from ...head.shape.models import model_of, named_model
from ...head.shape.placement import model_to_local
from ...head.shape.scan_keys import scan_key_records, store_scan_key_records
from .attachment import share_expressions
from .derived_keys import write_derived_keys

_NAMED_KEYS = 8  # in a warning, which has one line


class KeyTransfer:
    """The keys of a head and of its dense copy. Run `steps`, and then `keep`."""

    def __init__(self, head: bpy.types.Object) -> None:
        self._model = model_for_keys(head)
        self._meshes = {obj.name: whole_mesh(obj) for obj in (head, *detail_objects(head))}
        self._baked = {name: baked_expression(find_object(name)) for name in self._meshes}
        self._found, self._shown = dict[str, KeySet](), dict[str, dict[str, float]]()
        self._records, mesh = scan_key_records(head), mesh_of(head)
        self._own = {
            name: OwnKey(
                bridge.read_key(mesh.shape_keys.key_blocks[name]) - bridge.read_shape(mesh),
                record.undone,
                record.side,
                record.is_example,
            )
            for name, record in self._records.items()
            if len(mesh.vertices) == len(self._model.mean) and (record.undone or record.is_example)
        }
        scene_mm = scene_mm_per_unit(bpy.context.scene)
        self._to_local = model_to_local(head, self._model, scene_mm) if self._own else None

    def steps(self) -> Generator[Progress, None, "KeyTransfer"]:
        model, count = self._model, len(self._meshes)
        check_has_expressions(model)
        for done, (name, mesh) in enumerate(self._meshes.items()):
            shown = self._shown[name] = still_shown(model, mesh.vertices, self._baked[name])
            steps = key_steps(
                model, mesh, shown, self._own, to_mesh=self._to_local, precision=np.float32
            )
            self._found[name] = yield from in_span(steps, done / count, (done + 1) / count)
        return self

    def keep(
        self, head: bpy.types.Object, *, replace: bool, derived: Collection[str] = ()
    ) -> list[str]:
        """Write the keys and the `derived` ones, and return any warnings."""
        is_lost = predates_baked_expressions(head) and not mesh_of(head).shape_keys
        posed, kept = head_properties(head).fit.expression if is_lost else "", []
        for obj, keys in {find_object(name): keys for name, keys in self._found.items()}.items():
            adapted = self._of_the_model(obj, keys.adapted)
            kept += write_expressions(obj, adapted, replace=replace)
            # The expression that the head shows is taken off by the keys before they learn.
            move_into_keys(obj, self._shown[obj.name])
            write_expressions(obj, self._of_the_model(obj, keys.learned))
            rebased = {name: own for name, own in keys.scanned.items() if self._own[name].undone}
            write_expressions(obj, rebased, replace=True)  # they were read with any sculpting
            if obj != head:
                drive_keys(obj, head, list(adapted))
        self._store_records(head)
        kept += write_derived_keys(head, derived, replace=replace)
        for obj in attached_to(head):
            share_expressions(obj)
        warnings = kept_keys_warnings(kept)
        if posed:
            warnings.append(f"The scan showed {posed}. Fit again, and that moves into the keys.")
        return warnings

    def _of_the_model(self, obj: bpy.types.Object, keys: dict[str, Floats]) -> dict[str, Floats]:
        """The keys on the object's vertices, less any whose name a key from a scan has taken."""
        names = [name for name in keys if name not in self._records]
        return {name: on_mesh(obj, keys[name], averaged=False) for name in names}

    def _store_records(self, head: bpy.types.Object) -> None:
        mixtures = self._found[head.name].mixtures
        renewed = {
            name: replace(self._records[name], undone={}, mixture=mixtures.get(name, {}))
            for name in self._own
        }
        store_scan_key_records(head, self._records | renewed)


def model_for_keys(head: bpy.types.Object) -> MorphableModel:
    """The head's model. A subdivided head takes keys too, but not one that has lost vertices."""
    model = named_model(head)
    is_subdivided = len(whole_mesh(head).vertices) > len(model.mean)
    return model if is_subdivided else model_of(head, or_half=True)


def kept_keys_warnings(kept: list[str]) -> list[str]:
    names = list(dict.fromkeys(kept))
    more = f" and {len(names) - _NAMED_KEYS} more" if len(names) > _NAMED_KEYS else ""
    said = (
        f"Kept your own {', '.join(names[:_NAMED_KEYS])}{more}. Delete a key to renew it, or "
        "press Replace to renew them all."
    )
    return [said] if names else []
