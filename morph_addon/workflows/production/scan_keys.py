"""Fitting further scans of a head's person, and writing them as its shape keys."""

from collections.abc import Generator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ....core import FitOptions, HeadMorphError, Mesh, read_mesh
from ....core.assembly import KeyScan, key_names
from ....core.expressions import is_blink, still_shown
from ....core.fitting import scan_key_steps
from ....core.geometry import Floats, carried, colour_sampler_of
from ....core.runtime import Progress, in_span, run_to_end
from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.colour_samplers import has_colours
from ...blender.objects import find_object, scene_mm_per_unit
from ...head.parts.attachments import attached_to
from ...head.parts.detail import detail_objects
from ...head.properties import head_properties
from ...head.shape.expressions import baked_expression, drive_keys, write_expressions
from ...head.shape.fingerprints import is_as_written
from ...head.shape.halves import Half
from ...head.shape.models import model_of
from ...head.shape.placement import model_to_local
from ...head.shape.scan_keys import ScanKeyRecord, scan_key_records, store_scan_key_records
from ...head.sources.scan_surfaces import reading_steps, sampler_to_fit
from ...head.sources.scans import scan_pieces
from .attachment import share_expressions
from .keys import KeyTransfer

_SHUT = 0.9  # a blink's value from which the head counts as showing it


class ScanKeyJob:
    """Makes a key of each scan, which is an object or a file. The scene changes only in `keep`."""

    def __init__(
        self,
        context: bpy.types.Context,
        head: bpy.types.Object,
        scans: Mapping[str, bpy.types.Object | Path],
        *,
        split: bool,
        personalise: bool,
        overwrite: bool,
    ) -> None:
        if Half.of(head):
            raise HeadMorphError("A scan's key is not symmetric. Apply the head's Mirror first.")
        self._model, self._split, self._personalise = model_of(head), split, personalise
        if personalise and not self._model.expressions:
            raise HeadMorphError("This head's model has no expressions to personalise.")
        _check_names(head, [n for own in scans for n in key_names(own, split=split)], overwrite)
        self.subject, self.warnings = head.name, list[str]()
        self._scene_mm = scene_mm_per_unit(context.scene)
        self._to_local = model_to_local(head, self._model, self._scene_mm)
        rest = bridge.read_shape(mesh_of(head))
        self._baked = still_shown(self._model, rest, baked_expression(head))
        to_model = np.linalg.inv(self._to_local)
        self._blinks = {name: own @ to_model[:3, :3].T for name, own in _blinks(head).items()}
        self._shape = sum(self._blinks.values(), bridge.transformed(to_model, rest))
        read = {
            name: own if isinstance(own, Path) else _read(context, own)
            for name, own in scans.items()
        }
        may_flow = any(isinstance(own, Path) or colour_sampler_of(own) for own in read.values())
        self.steps = self._steps(read, self._first_scan(context, head) if may_flow else None)

    def show(self, context: bpy.types.Context, step: Progress) -> None:
        """There is nothing to show."""

    def undo(self) -> None:
        self.steps.close()

    def keep(self, keys: Mapping[str, KeyScan]) -> None:
        head, offsets = find_object(self.subject), dict[str, Floats]()
        records, linear = scan_key_records(head), self._to_local[:3, :3].T
        for scan in keys.values():
            for name, key in scan.own_keys(self._model, self._blinks).items():
                offsets[name] = key.offsets @ linear
                records[name] = ScanKeyRecord(key.undone, key.side, key.is_example)
        write_expressions(head, offsets, replace=True)
        store_scan_key_records(head, records)
        self._share(head, offsets)
        if self._personalise:
            self.warnings += run_to_end(KeyTransfer(head).steps()).keep(head, replace=False)

    def _share(self, head: bpy.types.Object, offsets: Mapping[str, Floats]) -> None:
        polygons, welding = self._model.polygons, self._model.welding
        for dense in detail_objects(head):
            count = len(mesh_of(dense).vertices)
            own = {n: carried(moves, polygons, count, welding) for n, moves in offsets.items()}
            write_expressions(dense, own, replace=True)
            drive_keys(dense, head, list(own))
        for obj in attached_to(head):
            share_expressions(obj)

    def _steps(
        self, scans: Mapping[str, Mesh | Path], first_scan: Mesh | None
    ) -> Generator[Progress, None, dict[str, KeyScan]]:
        keys, options = dict[str, KeyScan](), FitOptions(expected_mm_per_unit=self._scene_mm)
        shown = self._baked | dict.fromkeys(self._blinks, 1.0)
        for number, (name, scan) in enumerate(scans.items()):
            yield Progress(progress=number / len(scans), stage=f"Reading {name}")
            try:
                mesh = read_mesh(scan) if isinstance(scan, Path) else scan
                steps = scan_key_steps(
                    self._model, self._shape, mesh, options, shown=shown, first_scan=first_scan
                )
                scanned = yield from in_span(steps, number / len(scans), (number + 1) / len(scans))
            except HeadMorphError as error:
                if not keys and number == len(scans) - 1:
                    raise
                self.warnings.append(f"{name} was left out: {error}")
            else:
                keys[name] = KeyScan(name, scanned, self._split, self._personalise)
                self.warnings += keys[name].warnings
        return keys

    def _first_scan(self, context: bpy.types.Context, head: bpy.types.Object) -> Mesh | None:
        """The coloured scan that the head was fitted to, in the model's frame."""
        scan: bpy.types.Object | None = context.scene.objects.get(
            head_properties(head).fit.scan_name
        )
        if scan is None or not has_colours(scan_pieces(scan)):
            return None
        mesh, to_world = _read(context, scan), bridge.world_matrix(head) @ self._to_local
        return replace(mesh, vertices=bridge.transformed(np.linalg.inv(to_world), mesh.vertices))


def _read(context: bpy.types.Context, scan: bpy.types.Object) -> Mesh:
    return run_to_end(reading_steps(context, scan, "", sampler_to_fit(context, scan)[0]))


def _blinks(head: bpy.types.Object) -> dict[str, Floats]:
    """The offsets of the blinks that are on, as a fit to a scan with shut eyes leaves them."""
    mesh = mesh_of(head)
    keys = mesh.shape_keys.key_blocks if mesh.shape_keys else ()
    shut = [key for key in keys if is_blink(key.name) and key.value > _SHUT]
    return {key.name: bridge.read_key(key) - bridge.read_shape(mesh) for key in shut}


def _check_names(head: bpy.types.Object, names: list[str], overwrite: bool) -> None:
    mesh = mesh_of(head)
    keys: Any = mesh.shape_keys.key_blocks if mesh.shape_keys else {}
    for name in names:
        if (
            name == (mesh.shape_keys.reference_key.name if keys else "Basis")
            or len(name.encode()) > 63
        ):
            raise HeadMorphError(f"'{name}' cannot be a key's name. Give one such as 'smile'.")
        if name in keys and not (overwrite or is_as_written(mesh, keys[name])):
            raise HeadMorphError(
                f"You have made or sculpted the key '{name}'. Choose another name, or Replace."
            )
