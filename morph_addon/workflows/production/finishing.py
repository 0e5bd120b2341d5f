"""The work behind Finish, Add Skin and the controls' preview."""

from collections.abc import Generator, Mapping
from contextlib import contextmanager
from typing import Any

import bpy

from ....core import HeadMorphError
from ....core.assembly import EYE_SIZE, hair_names
from ....core.expressions import CORRECTIVES, VISEMES, can_be_rigged
from ....core.runtime import Progress, in_span, run_to_end
from ....core.texturing import Maps
from ...blender import shaders
from ...blender.access import mesh_of
from ...blender.objects import find_object
from ...head.appearance.captures import captured_skin, has_capture
from ...head.appearance.controls import (
    appearance_of_head,
    changed_controls,
    made_with,
    set_controls,
    store_captured_controls,
)
from ...head.appearance.maps import eye_colours_of, paint_fine_eye
from ...head.appearance.skin import (
    PREVIEW_SIZE,
    PaintedSkin,
    SkinPainting,
    has_skin,
    is_skin_stale,
)
from ...head.baking import Bake
from ...head.parts.attachments import fine_eyes, grown_part
from ...head.parts.detail import detail_objects
from ...head.parts.rigs import rig_of
from ...head.properties import head_properties, scene_properties
from ...head.shape.models import model_of
from .eyes import add_fine_eyes
from .hair import grow
from .keys import KeyTransfer
from .skinning import bind_followers
from .smoothing import smooth

_SKIN_CONTROLS = {"redness", "freckles", "stubble", "lip_colour", "hair", "hair_curl", "hairline"}
_EYE_CONTROLS = {"iris", "tone", "age"}


class SkinJob:
    """Paints the skin, and brings the brows, lashes and eyes that the head has up to date."""

    def __init__(
        self, head: bpy.types.Object, changes: Mapping[str, Any], size: int, *, replace: bool
    ) -> None:
        self._painting, self._replace = SkinPainting(head, changes), replace
        self._size = size or made_with(head).get("size") or _usual_size()
        self.subject, self.warnings = head.name, list[str]()
        self.steps = self._steps()

    def show(self, context: bpy.types.Context, step: Any) -> None:
        """The scene changes only at the end."""

    def undo(self) -> None:
        self.steps.close()

    def keep(self, skin: PaintedSkin, *, is_preview: bool = False) -> None:
        head = find_object(self.subject)
        changed = changed_controls(head, skin.appearance)
        self.warnings += self._painting.keep(
            head, skin, replace=self._replace, is_preview=is_preview
        )
        for name in ("Brows", "Lashes"):
            if grown_part(head, name) and (changed - _SKIN_CONTROLS or not is_preview):
                self.warnings += grow(
                    head, name, skin.appearance, skin.sources.captured, if_changed=is_preview
                )
        if fine_eyes(head) and (changed & _EYE_CONTROLS or not is_preview):
            _paint_eyes(head, EYE_SIZE // 2 if is_preview else EYE_SIZE, replace=self._replace)

    def _steps(self) -> Generator[Progress, None, PaintedSkin]:
        return (yield from self._painting.steps(self._size))


class FinishJob(SkinJob):
    """Also bakes the head's scan if that has not been done, and adds whatever the head lacks."""

    def __init__(
        self, head: bpy.types.Object, changes: Mapping[str, Any], size: int, *, replace: bool
    ) -> None:
        super().__init__(head, changes, size, replace=replace)
        self._keys = KeyTransfer(head) if model_of(head).expressions else None
        self._bake: Bake | None = None
        self._baked: Maps | None = None
        with self._or_else("The scan was not baked"):
            self._bake = _pending_bake(head, self._size)

    def keep(self, skin: PaintedSkin, *, is_preview: bool = False) -> None:
        head = find_object(self.subject)
        if self._bake and self._baked:
            self._bake.keep(self._baked)
        if self._keys:
            self.warnings += self._keys.keep(head, replace=False, derived=[*CORRECTIVES, *VISEMES])
        super().keep(skin)
        model = model_of(head)
        bpy.context.view_layer.update()
        if not fine_eyes(head):
            with self._or_else("The eyes stay as they are"):
                add_fine_eyes(head, eye_colours_of(head))
        for name in hair_names(model):
            if not grown_part(head, name):
                grow(head, name, skin.appearance, skin.sources.captured)
        if rig_of(head) is None and can_be_rigged(model):
            with self._or_else("No rig was added"):
                bpy.ops.headmorph.add_rig()  # type: ignore[attr-defined]
        bind_followers(head)
        smooth(head)

    def _steps(self) -> Generator[Progress, None, PaintedSkin]:
        if self._bake:
            with self._or_else("The scan was not baked"):
                self._baked = yield from in_span(self._bake.steps, 0.0, 0.45)
        if self._keys:
            yield from in_span(self._keys.steps(), 0.45, 0.55)
        return (yield from in_span(self._painting.steps(self._size, self._baked), 0.55, 1.0))

    @contextmanager
    def _or_else(self, outcome: str) -> Generator[None, None, None]:
        """A part that cannot be added becomes a warning, and the rest is still finished."""
        try:
            yield
        except (HeadMorphError, RuntimeError) as error:  # the second is an operator's refusal
            self.warnings.append(f"{outcome}. {str(error).removeprefix('Error: ').strip()}")


def preview(head: bpy.types.Object) -> list[str]:
    """Show the present controls quickly: in small maps, and in whatever hair and eyes it has."""
    if has_skin(head):
        job = SkinJob(head, {}, PREVIEW_SIZE, replace=False)
        job.keep(run_to_end(job.steps), is_preview=True)
        return job.warnings
    names = [name for name in ("Brows", "Lashes") if grown_part(head, name)]
    _paint_eyes(head, EYE_SIZE, replace=False)
    return [warning for name in names for warning in add_hair(head, name, {}, replace=False)]


def add_hair(
    head: bpy.types.Object, name: str, changes: Mapping[str, Any], *, replace: bool
) -> list[str]:
    captured = captured_skin(head)
    store_captured_controls(head, captured.controls if captured else {})
    appearance = appearance_of_head(head, changes)
    warnings = grow(head, name, appearance, captured, replace=replace)
    set_controls(head, changes)
    return warnings


def update_stale_skin(head: bpy.types.Object) -> list[str]:
    """Paint the skin at its full size, if it is a preview or out of date. Returns any warnings."""
    try:
        if not is_skin_stale(head):
            return []
        job = SkinJob(head, {}, 0, replace=False)
        job.keep(run_to_end(job.steps))
    except HeadMorphError as error:
        return [f"The skin was not brought up to date. {error}"]
    return job.warnings


def _paint_eyes(head: bpy.types.Object, size: int, *, replace: bool) -> None:
    """Paint any fine eyes, unless the artist has."""
    for eye in fine_eyes(head)[:1]:
        if replace or all(shaders.is_free(m, "Colour") for m in mesh_of(eye).materials[:1]):
            paint_fine_eye(eye, eye_colours_of(head), size)


def _pending_bake(head: bpy.types.Object, size: int) -> Bake | None:
    scan = head_properties(head).fit.scan_name
    if scan not in bpy.context.scene.objects or has_capture(head) or has_capture(head, "Normal"):
        return None
    materials = [slot.material for slot in head.material_slots]
    if not all(shaders.is_free(m, kind) for m in materials[:1] for kind in ("Colour", "Normal")):
        return None  # a bake would replace the artist's maps
    has_detail = detail_objects(head) or any(m.type == "MULTIRES" for m in head.modifiers)
    return Bake(bpy.context, head, scan, size, relief=not has_detail)


def _usual_size() -> int:
    return int(scene_properties(bpy.context.scene).fit.texture_size)
