"""Binding a mesh to controls, and what can be done with the deformation."""

from typing import TYPE_CHECKING

import bpy
from bpy.props import BoolProperty, IntProperty, StringProperty

from ...blender.access import OperatorResult, mesh_of
from ...blender.objects import is_mesh, make_active, obstacle_to_editing
from ...head.controls.links import chosen_followers, controls_of, followers, is_bound
from ...head.identity import is_head
from ...ui.operating import ReportingOperator

if TYPE_CHECKING:
    from ...head.controls.binding import Binding


def obstacle_to_binding(context: bpy.types.Context) -> str | None:
    active = context.view_layer.objects.active
    return obstacle_to_editing(context, active) if is_mesh(active) else "Select a mesh first"


class HEADMORPH_OT_add_controls(ReportingOperator):
    """Generate a control mesh and bind to it: through a head's landmarks, or spread evenly"""

    bl_idname = "headmorph.add_controls"
    bl_label = "Generate Controls"

    count: IntProperty(
        name="Controls", description="About how many", default=160, min=1, soft_max=500, max=5000
    )
    symmetric: BoolProperty(
        name="Symmetric",
        description="Mirror the controls across the object's X axis. A head's are by default",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_binding(context)

    def run(self, context: bpy.types.Context) -> None:
        from ...head.controls.generation import add_controls

        obj = context.view_layer.objects.active
        if not self.properties.is_property_set("symmetric"):
            self.symmetric = is_head(obj)
        add_controls(obj, self.count, symmetric=self.symmetric)


class FollowersOperator(ReportingOperator):
    """Acts on all the meshes that share the controls. It may start while those are being edited."""

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        meshes = chosen_followers(context)
        if not meshes:
            return "Select a bound mesh, or its controls"
        if any(obj.mode != "OBJECT" for obj in meshes):
            return "Switch to Object Mode first"
        linked = [obj.name for obj in meshes if obj.library or mesh_of(obj).library]
        return f"'{linked[0]}' is linked from another file: make it local first" if linked else None

    def caught_up(self, context: bpy.types.Context) -> list["Binding"]:
        from ...head.controls.binding import Binding

        bindings = [Binding(obj) for obj in chosen_followers(context)]
        for binding in bindings:
            binding.follow()
        return bindings


def _leave_edit_mode(context: bpy.types.Context) -> None:
    """A change to another mesh could not be undone from inside Edit Mode."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


class HEADMORPH_OT_bind(ReportingOperator):
    """Freeze the controls to the mesh as both are now. Do it again after adding controls"""

    bl_idname = "headmorph.bind"
    bl_label = "Bind"

    controls: StringProperty(
        name="Controls",
        description="The control mesh's name. If empty, the one in the panel",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        if chosen_followers(context):
            return FollowersOperator.obstacle(context)
        return obstacle_to_binding(context)

    def run(self, context: bpy.types.Context) -> None:
        from ...head.controls.binding import bind
        from .watching import catch_up

        _leave_edit_mode(context)
        controls, meshes = self._chosen(context)
        for obj in meshes:
            if is_bound(obj):
                catch_up(obj)
        for obj in meshes:
            bind(obj, controls)

    def _chosen(
        self, context: bpy.types.Context
    ) -> tuple[bpy.types.Object, list[bpy.types.Object]]:
        from ....core import HeadMorphError

        active = context.view_layer.objects.active
        if not self.controls and not controls_of(active) and followers(context.scene, active):
            return active, followers(context.scene, active)
        controls = (
            context.scene.objects.get(self.controls) if self.controls else controls_of(active)
        )
        if not is_mesh(controls) or not controls.users_scene or controls.data == active.data:
            raise HeadMorphError(
                "Pick another mesh in the scene as the controls, or generate them."
            )
        if is_bound(controls):
            raise HeadMorphError(f"'{controls.name}' follows controls itself. Apply those first.")
        is_rebinding = is_bound(active) and controls_of(active) == controls
        return controls, chosen_followers(context) if is_rebinding else [active]


class HEADMORPH_OT_edit_controls(FollowersOperator):
    """Move the controls in Edit Mode, and the surface follows"""

    bl_idname = "headmorph.edit_controls"
    bl_label = "Edit Controls"
    bl_options = {"UNDO"}

    def run(self, context: bpy.types.Context) -> None:
        controls = self.caught_up(context)[0].controls
        _leave_edit_mode(context)
        controls.hide_viewport = False
        controls.hide_set(False)
        make_active(context, controls)
        bpy.ops.object.mode_set(mode="EDIT")


class HEADMORPH_OT_reset_controls(FollowersOperator):
    """Put the controls, and so the surface, back to where they were bound"""

    bl_idname = "headmorph.reset_controls"
    bl_label = "Reset"

    def run(self, context: bpy.types.Context) -> None:
        from ...head.controls.binding import write_controls

        first = self.caught_up(context)[0]
        write_controls(first.controls, first.rest)
        self.caught_up(context)


class HEADMORPH_OT_apply_controls(FollowersOperator):
    """Keep the shape and end the binding, for this mesh or for all that follow these controls"""

    bl_idname = "headmorph.apply_controls"
    bl_label = "Apply"

    def run(self, context: bpy.types.Context) -> None:
        from ...head.controls.generation import let_go
        from .watching import catch_up

        _leave_edit_mode(context)
        meshes = chosen_followers(context)
        for obj in meshes[:1] if is_bound(context.view_layer.objects.active) else meshes:
            catch_up(obj)
            let_go(obj)
        make_active(context, meshes[0])


class HEADMORPH_OT_controls_to_shape_key(FollowersOperator):
    """Keep the deformation as a shape key, such as an expression, and reset the controls"""

    bl_idname = "headmorph.controls_to_shape_key"
    bl_label = "Save as Shape Key"
    bl_property = "name"

    name: StringProperty(name="Name", description="The shape key's name", default="Expression")

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        return context.window_manager.invoke_props_dialog(self)

    def run(self, context: bpy.types.Context) -> None:
        from ...blender import bridge
        from ...head.controls.binding import write_controls

        _leave_edit_mode(context)
        bindings = self.caught_up(context)
        shapes = [bridge.read_shape(mesh_of(binding.object)) for binding in bindings]
        write_controls(bindings[0].controls, bindings[0].rest)
        for binding, shape in zip(self.caught_up(context), shapes, strict=True):
            bridge.add_key(binding.object, self.name, shape)


class HEADMORPH_OT_controls_to_armature(FollowersOperator):
    """Replace the controls by a bone each, to animate and export without HeadMorph"""

    bl_idname = "headmorph.controls_to_armature"
    bl_label = "Convert to Armature"

    def run(self, context: bpy.types.Context) -> None:
        from .armature import convert_to_armature

        _leave_edit_mode(context)
        convert_to_armature(context, self.caught_up(context))


CLASSES = (
    HEADMORPH_OT_add_controls,
    HEADMORPH_OT_bind,
    HEADMORPH_OT_edit_controls,
    HEADMORPH_OT_reset_controls,
    HEADMORPH_OT_apply_controls,
    HEADMORPH_OT_controls_to_shape_key,
    HEADMORPH_OT_controls_to_armature,
)
