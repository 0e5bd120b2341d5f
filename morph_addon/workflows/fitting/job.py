"""One fit in the scene: reading its inputs, showing its steps, and keeping or undoing it."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any, cast

import bpy
import numpy as np

from ....core import (
    Character,
    Fit,
    FitOptions,
    FitStep,
    HeadMorphError,
    Mesh,
    Similarity,
    fit_steps,
    starter_head,
)
from ....core.anthropometry import nearest_pose
from ....core.dffd import FIT_COUNT
from ....core.expressions import expression_transfer_steps
from ....core.fitting import (
    FEWEST_LANDMARKS,
    fit_uncertainty,
    keep_frozen,
    unobeyed_neutral,
    wants_colours,
)
from ....core.geometry import Floats, carried
from ....core.model import UNITS_IN_MM, USUAL, face_size, neckline_of, unit_name
from ....core.runtime import Code, Notice, ignored_option, shown_as
from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.groups import read_group
from ...blender.marks import is_firm, landmark_empties
from ...blender.objects import find_object, make_active, scene_mm_per_unit
from ...head.construction import create_head, delete_head
from ...head.controls.generation import add_controls
from ...head.identity import chosen_head
from ...head.parts import detail
from ...head.parts.rig_copies import separate_rigs
from ...head.parts.rigs import own_rig
from ...head.properties import head_properties
from ...head.shape.characters import character_of, store_character
from ...head.shape.expressions import (
    baked_expression,
    displace_head,
    expression_keys,
    keep_baked,
    move_into_keys,
    write_expressions,
)
from ...head.shape.fingerprints import transform_fingerprints
from ...head.shape.halves import on_mesh, whole_mesh, whole_values
from ...head.shape.models import model_of
from ...head.shape.placement import model_to_local
from ...head.shape.scan_keys import scan_key_records
from ...head.shape.topology import whole_shape
from ...head.sources.corrections import frozen_weights, scan_corrections
from ...head.sources.fitted import remember_placement
from ...head.sources.scan_surfaces import reading_steps, sampler_to_fit
from ...head.sources.scans import ASSUMED_SIZE_KEY, STOOD_SCALE_KEY, find_scan, remember_scan
from ...ui import heat_map


class FitJob:
    def __init__(self, context: bpy.types.Context, scan_name: str, choices: dict[str, Any]) -> None:
        scan, head = find_scan(context, scan_name), chosen_head(context)
        self._model = (
            starter_head()
            if head is None
            else model_of(head, or_half=not choices["detail"] and choices["method"] != "DFFD")
        )
        self._scan_name, self._scene_mm = scan.name, scene_mm_per_unit(context.scene)
        self._choices = choices
        is_coloured = wants_colours(self._model, choices["method"].lower(), choices["colour"])
        sampler, self._scan_warnings = sampler_to_fit(context, scan) if is_coloured else (None, [])
        if (assumed := cast(Any, scan).get(ASSUMED_SIZE_KEY)) and choices["unit"] == "AUTO":
            self._scan_warnings.append(Notice(Code.ASSUMED_SIZE, assumed))
        reading = reading_steps(context, scan, choices["exclude_scan"], sampler)
        self._head_name, self.is_new = "", head is None
        self._frozen = None if head is None else frozen_weights(head)
        self._corrections = scan_corrections(scan, head, self._model)
        self._neckline = neckline_of(self._model)
        is_character = self._neckline is not None and self._neckline.is_character
        self._moves_scan = choices["move"] == "SCAN" or (choices["move"] == "AUTO" and is_character)
        if self._moves_scan and (head is None or head in scan.children_recursive):
            raise HeadMorphError("To move the scan, select a head that is not a child of it.")
        if head is not None:
            separate_rigs(head)
            self._remember(head)
            if choices["detail"]:
                detail.check_faces(head, self._model)
            if choices["detail"] and choices["detail_as"] == "MULTIRES":
                detail.check_multires_is_free(head)
        self.steps = self._steps(reading, self._options(scan, head, choices))

    def show(self, context: bpy.types.Context, step: FitStep) -> None:
        if step.shape is not None and step.pose is not None:
            self._place(context, step.shape, step.pose)

    def keep(self, context: bpy.types.Context, fit: Fit) -> bpy.types.Object:
        is_neutral, landed = self._choices["expression"] == "NEUTRAL", np.eye(4)
        head = self._place(context, fit.neutral if is_neutral else fit.shape, fit.pose)
        transform_fingerprints(mesh_of(head), self._key_map)
        if self._moves_scan:
            landed = bridge.world_matrix(head) @ self._to_local @ fit.pose.inverse().matrix
            scan = find_object(self._scan_name)
            bridge.set_world_matrix(scan, landed @ bridge.world_matrix(scan))
        else:
            head_properties(head).life_scale = self._scene_mm / fit.mm_per_unit
        self._describe(head, Character(age=fit.age))
        offsets = self._move_expression_to_keys(head, {} if is_neutral else fit.expression)
        restored = self._keep_frozen(head)
        detail.remove_multires(head)
        if fit.detailed is not None:
            dense = fit.mesh(self._model, neutral=is_neutral).vertices
            self._add_detail(head, bridge.transformed(landed, dense), offsets - restored)
        heat_map.write_distances(head, fit.distances[: len(self._shape)])
        remember_placement(head, self._scan_name, fit.expression)
        result = head_properties(head).fit
        result.scan_name, result.error, result.coverage = self._scan_name, fit.error, fit.coverage
        result.unit, result.warnings = unit_name(fit.mm_per_unit), "\n".join(fit.warnings)
        result.codes = "\n".join(warning.code for warning in fit.warnings)
        strongest = sorted(fit.expression, key=lambda name: -fit.expression[name])[:4]
        result.expression = ", ".join(strongest)
        result.store_uncertainty(self._uncertainty)
        remember_scan(context, self._scan_name)
        if fit.method == "dffd":
            add_controls(head, FIT_COUNT, unhurried=True)
        if self.is_new:
            make_active(context, head)
        return head

    def undo(self) -> None:
        head = self._intact_head()
        if head is None:
            return
        if self.is_new:
            delete_head(head)
            return
        bridge.write_transform(own_rig(head) or head, self._transform)
        bridge.write_shape(mesh_of(head), self._shape, self._keys)

    def _steps(
        self, reading: Generator[None, None, Mesh], options: FitOptions
    ) -> Generator[FitStep, None, Fit]:
        scan = yield from shown_as(reading, FitStep(progress=0.0, stage="Reading"))
        fit = yield from fit_steps(self._model, scan, options)
        yield FitStep(progress=1.0, stage="Checking")
        self._uncertainty = fit_uncertainty(self._model, fit)
        yield FitStep(progress=1.0, stage="Checking")
        ignored = []
        if self._choices["expression"] == "NEUTRAL":
            ignored += unobeyed_neutral(self._model, fit.method)
        if self._choices["exclude_head"] and self.is_new:
            ignored.append(ignored_option("The head's excluded group", "no head was selected"))
        return replace(fit, warnings=(*fit.warnings, *self._scan_warnings, *ignored))

    def _describe(self, head: bpy.types.Object, character: Character) -> None:
        """It is another person now, of whom the fit knows at most the age."""
        if (before := character_of(head, self._model)) != character:
            growth = face_size(self._model, character) / face_size(self._model, before)
            displace_head(head, 0.0 * self._shape, growth)
            store_character(head, character)

    def _move_expression_to_keys(self, head: bpy.types.Object, weights: dict[str, float]) -> Floats:
        """The rest shape is then neutral, and what shows is the same. Returns what the keys add."""
        names = weights.keys() - scan_key_records(head).keys()
        ours = [key.name for key in expression_keys(head) if key.name in names]
        if ours:  # they were made for another face, whose blink may not open these eyes fully
            mesh = whole_mesh(head)
            suited = expression_transfer_steps(self._model, mesh, shown=weights, names=ours)
            write_expressions(head, {n: on_mesh(head, own, averaged=False) for n, own in suited})
        return move_into_keys(head, dict.fromkeys(self._model.expressions, 0.0) | weights)

    def _keep_frozen(self, head: bpy.types.Object) -> Floats:
        """Give the frozen vertices their earlier rest shape. Returns the mesh's displacement."""
        if self._frozen is None:
            return np.zeros_like(self._shape)
        to_model = np.linalg.inv(self._placed)
        shape = bridge.transformed(to_model, whole_shape(head, self._model))
        earlier = bridge.transformed(to_model, self._earlier)
        kept = keep_frozen(self._model, shape, earlier, self._frozen, self._corrections)
        displacement = on_mesh(head, (kept - shape) @ self._placed[:3, :3].T)
        displace_head(head, displacement)
        return displacement

    def _add_detail(self, head: bpy.types.Object, in_world: Floats, offsets: Floats) -> None:
        vertices = bridge.transformed(np.linalg.inv(bridge.world_matrix(head)), in_world)
        vertices -= carried(offsets, self._model.polygons, len(vertices), self._model.welding)
        if self._choices["detail_as"] == "MULTIRES":
            detail.add_multires(head, self._model, self._choices["detail"], vertices)
        else:
            dense = detail.add_geometry(head, self._model, self._choices["detail"], vertices)
            keep_baked(dense, baked_expression(head))

    def _intact_head(self) -> bpy.types.Object | None:
        head: bpy.types.Object = bpy.data.objects.get(self._head_name)
        return head if head and len(mesh_of(head).vertices) == len(self._shape) else None

    def _remember(self, head: bpy.types.Object) -> None:
        self._head_name = head.name
        self._transform = bridge.read_transform(own_rig(head) or head)
        self._shape, self._keys = bridge.read_shape(mesh_of(head)), bridge.read_keys(mesh_of(head))
        self._earlier = whole_shape(head, self._model)
        self._to_local = model_to_local(head, self._model, self._scene_mm)
        carries_scan = any(obj.name == self._scan_name for obj in head.children_recursive)
        is_animated = bool(head.animation_data and head.animation_data.action)
        self._may_move = not (carries_scan or is_animated or self._moves_scan)

    def _place(
        self, context: bpy.types.Context, shape: Floats, pose: Similarity
    ) -> bpy.types.Object:
        """The pose goes into the object, so that the mesh stays upright for mirroring and rigs."""
        if not self._head_name:
            self._remember(create_head(context))
        head = self._intact_head()
        if head is None:
            raise HeadMorphError(f"'{self._head_name}' was deleted or changed during the fit.")
        if self._may_move:
            rig = own_rig(head)
            below = np.array(head.matrix_parent_inverse @ head.matrix_basis) if rig else np.eye(4)
            placed = pose.matrix @ np.linalg.pinv(below @ self._to_local)
            bridge.set_world_matrix(rig or head, placed)
        context.view_layer.update()
        # A constraint or a sheared parent can refuse that matrix. The mesh then makes up for it.
        actual = bridge.world_matrix(head)
        bridge.check_invertible(head, actual)
        to_local = self._to_local if self._moves_scan else np.linalg.inv(actual) @ pose.matrix
        local = on_mesh(head, bridge.transformed(to_local, shape))
        if self._neckline and (self._moves_scan or self._may_move):
            is_body = self._neckline.shares[: len(local)] == 0.0
            local[is_body] = self._shape[is_body]
        self._placed = to_local
        self._key_map = (to_local @ np.linalg.inv(self._to_local))[:3, :3].T.astype(np.float32)
        keys = [local + (key - self._shape) @ self._key_map for key in self._keys]
        bridge.write_shape(mesh_of(head), local, keys)
        return head

    def _options(
        self, scan: bpy.types.Object, head: bpy.types.Object | None, choices: dict[str, Any]
    ) -> FitOptions:
        locks: list[Any] = [
            f"{motion}-{axis}"
            for motion, field in (("translation", "lock_location"), ("rotation", "lock_rotation"))
            for axis, locked in zip("xyz", choices[field], strict=True)
            if locked
        ]
        start, age = None, max(choices["age"], 1.0) if choices["age"] else None
        if locks or choices["start"] == "PLACEMENT":
            if head is None:
                raise HeadMorphError("To start in place, add a head and lay it on the scan.")
            start = nearest_pose(self._model, bridge.world_matrix(head) @ self._to_local)
            own = character_of(head, self._model)
            if choices["lock_scale"]:
                age = age or (None if own.age == USUAL.age else own.age)
            else:  # the fit begins with a head of an adult's size
                start = start @ Similarity(face_size(self._model, own))
        group = choices["exclude_head"]
        excluded = whole_values(head, read_group(head, group)) if head and group else None
        empties = landmark_empties(scan)
        marked = {
            name: bridge.world_matrix(empties[name])[:3, 3]
            for name in self._model.landmarks
            if name in empties
        }
        pins = dict(self._corrections.pins)
        if len(marked) < FEWEST_LANDMARKS and head and head_properties(head).fit.scan_name:
            pins, marked = pins | marked, {}  # they cannot start a fit, but they can correct it
        self._corrections = replace(self._corrections, pins=pins)
        enlarged = cast(Any, scan).get(STOOD_SCALE_KEY, 1.0)  # the user knows the file's own unit
        units = {name: length / enlarged for name, length in UNITS_IN_MM.items()}
        return FitOptions(
            corrections=self._corrections,
            method=choices["method"].lower(),
            landmarks=marked or None,
            firm=[name for name in marked if is_firm(empties[name])],
            expression=choices["expression"] != "NONE",
            eyes=choices["eyes"].lower(),
            age=age,
            colour=choices["colour"],
            detail=choices["detail"],
            excluded=excluded,
            stiffness=choices["stiffness"],
            start=start,
            mm_per_unit={**units, "scene": self._scene_mm}.get(choices["unit"].lower()),
            expected_mm_per_unit=self._scene_mm,
            locks=[*locks, "scale"] if choices["lock_scale"] else locks,
        )
