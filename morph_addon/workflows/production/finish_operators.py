"""Finish, Add Skin, Add Brows, Add Lashes, and the buttons that vary or reset their controls."""

from typing import TYPE_CHECKING, Any, cast

import bpy
from bpy.props import BoolProperty, IntProperty

from ...blender.access import OperatorResult
from ...blender.objects import find_object, obstacle_to_placing
from ...head.appearance.controls import clear_controls, set_controls
from ...head.identity import chosen_head, obstacle_to_reshaping
from ...head.properties import head_properties
from ...ui import comparing, heat_map
from ...ui.operating import SteppedOperator
from .appearance_settings import CONTROLS, control_property, plain_value
from .performing import PlacingOperator

if TYPE_CHECKING:
    from .finishing import SkinJob


def _replace_property(what: str) -> Any:
    return BoolProperty(name="Replace", description=f"Also replace {what}", options={"SKIP_SAVE"})


def _given(operator: Any, controls: dict[str, str]) -> dict[str, Any]:
    """The controls whose properties were given, from the name of each property."""
    given = {p: name for p, name in controls.items() if operator.properties.is_property_set(p)}
    return {name: plain_value(name, getattr(operator, p)) for p, name in given.items()}


class ControlOptions:
    __annotations__ = {name: control_property(name, options={"SKIP_SAVE"}) for name in CONTROLS}


class SkinOptions(ControlOptions):
    size: IntProperty(
        name="Size",
        description="Of the maps, in pixels. If 0, as before, or else as in the Maps panel",
        min=0,
        options={"SKIP_SAVE"},
    )
    seed: IntProperty(
        name="Seed",
        description="If given, the controls that are not set are a random person's",
        min=0,
        options={"SKIP_SAVE"},
    )
    replace: _replace_property("maps that you made or painted. They stay in the file")


class SkinOperator(SteppedOperator):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_reshaping(context) or obstacle_to_placing(context, chosen_head(context))

    def job_of(self, context: bpy.types.Context, kind: "type[SkinJob]") -> "SkinJob":
        changes, options = (
            _given(self, {name: name for name in (*CONTROLS, "seed")}),
            cast(Any, self),
        )
        return kind(chosen_head(context), changes, options.size, replace=options.replace)

    def keep(self, context: bpy.types.Context, job: "SkinJob", skin: Any) -> None:
        job.keep(skin)
        head, warnings = find_object(job.subject), list(dict.fromkeys(job.warnings))
        head_properties(head).skin_warnings = "\n".join(warnings)
        self.warn(warnings)
        if self.options.is_invoke:
            comparing.show_heat_map(head, False)
            heat_map.show_textures()


class HEADMORPH_OT_finish(SkinOptions, SkinOperator):
    """Give the head skin, eyes, brows, lashes, expression keys and a rig, and smooth it"""

    bl_idname = "headmorph.finish"
    bl_label = "Finish"

    def new_job(self, context: bpy.types.Context) -> "SkinJob":
        from .finishing import FinishJob

        return self.job_of(context, FinishJob)

    def keep(self, context: bpy.types.Context, job: "SkinJob", skin: Any) -> None:
        super().keep(context, job, skin)
        fit = head_properties(find_object(job.subject)).fit
        if fit.scan_name in context.scene.objects:
            fit.showing = "HEAD"  # the scan would poke through the skin


class HEADMORPH_OT_add_skin(SkinOptions, SkinOperator):
    """Paint the head's colour, roughness, occlusion and normal maps. Captured skin is completed"""

    bl_idname = "headmorph.add_skin"
    bl_label = "Add Skin"

    def new_job(self, context: bpy.types.Context) -> "SkinJob":
        from .finishing import SkinJob

        return self.job_of(context, SkinJob)


class HEADMORPH_OT_add_brows(PlacingOperator):
    """Grow brows as an attached mesh, over the captured ones if the head has any"""

    bl_idname = "headmorph.add_brows"
    bl_label = "Add Brows"

    thickness: control_property("brow_thickness", options={"SKIP_SAVE", "HIDDEN"})
    arch: control_property("brow_arch", options={"SKIP_SAVE", "HIDDEN"})
    colour: control_property("brow_colour", options={"SKIP_SAVE", "HIDDEN"})
    replace: _replace_property("brows that you have edited")

    def run(self, context: bpy.types.Context) -> None:
        from .finishing import add_hair

        changes = _given(self, {name: f"brow_{name}" for name in ("thickness", "arch", "colour")})
        self.warn(add_hair(chosen_head(context), "Brows", changes, replace=self.replace))


class HEADMORPH_OT_add_lashes(PlacingOperator):
    """Grow lashes as an attached mesh, with the eyes' wet line, caruncle and shadow"""

    bl_idname = "headmorph.add_lashes"
    bl_label = "Add Lashes"

    length: control_property("lash_length", options={"SKIP_SAVE", "HIDDEN"})
    replace: _replace_property("lashes that you have edited")

    def run(self, context: bpy.types.Context) -> None:
        from .finishing import add_hair

        changes = _given(self, {"length": "lash_length"})
        self.warn(add_hair(chosen_head(context), "Lashes", changes, replace=self.replace))


class HEADMORPH_OT_vary_appearance(PlacingOperator):
    """Preview a random person's skin, hair and eyes. The controls that you set stay"""

    bl_idname = "headmorph.vary_appearance"
    bl_label = "Vary"

    seed: IntProperty(name="Seed", description="The same seed gives the same draw", min=0)

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        self.seed += 1  # Blender remembers the last, so each click gives another person
        return self.execute(context)

    def run(self, context: bpy.types.Context) -> None:
        from .finishing import preview

        set_controls(chosen_head(context), {"seed": self.seed})
        self.warn(preview(chosen_head(context)))


class HEADMORPH_OT_reset_appearance(PlacingOperator):
    """Preview the skin, hair and eyes that are usual for this head, or that were captured"""

    bl_idname = "headmorph.reset_appearance"
    bl_label = "Reset"

    def run(self, context: bpy.types.Context) -> None:
        from .finishing import preview

        clear_controls(chosen_head(context))
        self.warn(preview(chosen_head(context)))


CLASSES = (
    HEADMORPH_OT_finish,
    HEADMORPH_OT_add_skin,
    HEADMORPH_OT_add_brows,
    HEADMORPH_OT_add_lashes,
    HEADMORPH_OT_vary_appearance,
    HEADMORPH_OT_reset_appearance,
)
