"""Adapting the model's expressions to a head, and writing them as its shape keys."""

from collections.abc import Collection, Generator
from dataclasses import replace

import bpy
import numpy as np

from ....core import MorphableModel
from ....core.expressions import expression_transfer_steps, personalised, split_sides, still_shown
from ....core.geometry import Floats, carried
from ....core.runtime import Progress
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
        self._found: dict[str, dict[str, Floats]] = {name: {} for name in self._meshes}
        self._shown: dict[str, dict[str, float]] = {}
        self._changes: dict[str, Floats] = {}
        self._head_name, self._records = head.name, scan_key_records(head)
        mesh, scene_mm = mesh_of(head), scene_mm_per_unit(bpy.context.scene)
        self._scanned = {
            name: bridge.read_key(mesh.shape_keys.key_blocks[name]) - bridge.read_shape(mesh)
            for name in self._records
            if len(mesh.vertices) == len(self._model.mean)
        }
        self._rebased = [name for name in self._scanned if self._records[name].undone]
        self._to_local = model_to_local(head, self._model, scene_mm) if self._scanned else None

    def steps(self) -> Generator[Progress, None, "KeyTransfer"]:
        model, found = self._model, self._found
        for name, mesh in self._meshes.items():
            shown = self._shown[name] = still_shown(model, mesh.vertices, self._baked[name])
            for key, offsets in expression_transfer_steps(model, mesh, shown=shown):
                found[name][key] = offsets.astype("f4")
                share = sum(map(len, found.values())) / len(found) / len(model.expressions)
                yield Progress(progress=share, stage="Adapting")
        self._learn_from_scans()
        return self

    def _learn_from_scans(self) -> None:
        """Rebase the keys from scans on the neutral face, and let the others learn from them."""
        if self._to_local is None:
            return
        model, keys, linear = self._model, self._found[self._head_name], self._to_local[:3, :3].T
        for name, record in self._records.items():
            undone = sum((w * keys[n] for n, w in record.undone.items()), 0.0 * model.mean)
            self._scanned[name] += (
                split_sides(model, undone)[record.side] if record.side else undone
            )
        shown, to_mm = self._shown[self._head_name], np.linalg.inv(linear)
        rest = self._meshes[self._head_name].vertices - sum(w * keys[n] for n, w in shown.items())
        changed, mixtures = personalised(
            model,
            bridge.transformed(np.linalg.inv(self._to_local), rest),
            {name: own @ to_mm for name, own in keys.items()},
            {n: own @ to_mm for n, own in self._scanned.items() if self._records[n].is_example},
        )
        # The expression that the head shows is taken off by the keys as they were.
        self._changes = {name: own @ linear - keys[name] for name, own in changed.items()}
        self._records = {
            name: replace(record, undone={}, mixture=mixtures.get(name, {}))
            for name, record in self._records.items()
        }

    def keep(
        self, head: bpy.types.Object, *, replace: bool, derived: Collection[str] = ()
    ) -> list[str]:
        """Write the keys and the `derived` ones, and return any warnings."""
        is_lost = predates_baked_expressions(head) and not mesh_of(head).shape_keys
        posed, kept = head_properties(head).fit.expression if is_lost else "", []
        for obj, offsets in {find_object(name): keys for name, keys in self._found.items()}.items():
            offsets = {name: on_mesh(obj, own, averaged=False) for name, own in offsets.items()}
            offsets = {n: own for n, own in offsets.items() if n not in self._records}
            kept += write_expressions(obj, offsets, replace=replace)
            move_into_keys(obj, self._shown[obj.name])
            self._write_learned(obj, offsets)
            if obj != head:
                drive_keys(obj, head, list(offsets))
        store_scan_key_records(head, self._records)
        kept += write_derived_keys(head, derived, replace=replace)
        for obj in attached_to(head):
            share_expressions(obj)
        warnings = kept_keys_warnings(kept)
        if posed:
            warnings.append(f"The scan showed {posed}. Fit again, and that moves into the keys.")
        return warnings

    def _write_learned(self, obj: bpy.types.Object, generic: dict[str, Floats]) -> None:
        def on_object(offsets: Floats) -> Floats:
            count, model = len(mesh_of(obj).vertices), self._model
            return carried(offsets, model.polygons, count, model.welding)

        learned = {
            n: generic[n] + on_object(own) for n, own in self._changes.items() if n in generic
        }
        write_expressions(obj, learned)
        rebased = {name: on_object(self._scanned[name]) for name in self._rebased}
        write_expressions(obj, rebased, replace=True)  # they were read with any sculpting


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
