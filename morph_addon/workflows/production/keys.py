"""Adapting the model's expressions to a head, and writing them as its shape keys."""

from collections.abc import Generator

import bpy

from ....core.expressions import expression_transfer_steps, still_shown
from ....core.geometry import Floats
from ....core.runtime import Progress
from ...blender.access import mesh_of
from ...blender.objects import find_object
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
from .attachment import share_expressions

_NAMED_KEYS = 8  # in a warning, which has one line


class KeyTransfer:
    """The keys of a head and of its dense copy. Run `steps`, and then `keep`."""

    def __init__(self, head: bpy.types.Object) -> None:
        self._model = named_model(head)
        if len(whole_mesh(head).vertices) <= len(
            self._model.mean
        ):  # a subdivided one takes them too
            model_of(head, or_half=True)
        self._meshes = {obj.name: whole_mesh(obj) for obj in (head, *detail_objects(head))}
        self._baked = {name: baked_expression(find_object(name)) for name in self._meshes}
        self._found: dict[str, dict[str, Floats]] = {name: {} for name in self._meshes}
        self._shown: dict[str, dict[str, float]] = {}

    def steps(self) -> Generator[Progress, None, "KeyTransfer"]:
        model, found = self._model, self._found
        for name, mesh in self._meshes.items():
            shown = self._shown[name] = still_shown(model, mesh.vertices, self._baked[name])
            for key, offsets in expression_transfer_steps(model, mesh, shown=shown):
                found[name][key] = offsets.astype("f4")
                share = sum(map(len, found.values())) / len(found) / len(model.expressions)
                yield Progress(progress=share, stage="Adapting")
        return self

    def keep(self, head: bpy.types.Object, *, replace: bool) -> list[str]:
        """Write the keys, and return any warnings."""
        is_lost = predates_baked_expressions(head) and not mesh_of(head).shape_keys
        posed, kept = head_properties(head).fit.expression if is_lost else "", []
        for obj, offsets in {find_object(name): keys for name, keys in self._found.items()}.items():
            offsets = {name: on_mesh(obj, own, averaged=False) for name, own in offsets.items()}
            kept += write_expressions(obj, offsets, replace=replace)
            move_into_keys(obj, self._shown[obj.name])
            if obj != head:
                drive_keys(obj, head, list(offsets))
        for obj in attached_to(head):
            share_expressions(obj)
        warnings = [_kept_keys_warning(list(dict.fromkeys(kept)))] if kept else []
        if posed:
            warnings.append(f"The scan showed {posed}. Fit again, and that moves into the keys.")
        return warnings


def _kept_keys_warning(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED_KEYS} more" if len(names) > _NAMED_KEYS else ""
    return (
        f"Kept your own {', '.join(names[:_NAMED_KEYS])}{more}. Delete a key to renew it, or "
        "press Replace to renew them all."
    )
