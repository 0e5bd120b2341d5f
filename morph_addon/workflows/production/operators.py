"""Add Expressions, Attach, Detach and Export Copy."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ...blender.access import OperatorResult
from ...blender.objects import find_object, make_active, obstacle_to_editing, selected_objects
from ...head.identity import chosen_head, is_detail, is_head
from ...head.parts.attachments import attached_to, is_attached, is_own_part
from ...head.properties import head_properties
from ...ui.operating import QuietJob, ReportingOperator, SteppedOperator
from ...ui.overwriting import FileWriter

if TYPE_CHECKING:
    from .keys import KeyTransfer


def chosen_surface(context: bpy.types.Context) -> bpy.types.Object | None:
    """A head, or the dense copy of one."""
    active = context.view_layer.objects.active
    return active if is_detail(active) and is_head(active.parent) else chosen_head(context)


class HEADMORPH_OT_add_expressions(SteppedOperator):
    """Give the head the ARKit shape keys, suited to its shape. Press again after reshaping it"""

    bl_idname = "headmorph.add_expressions"
    bl_label = "Add Expressions"

    replace: BoolProperty(
        name="Replace",
        description="Also overwrite keys of those names that you have made or sculpted",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        return "Renew every ARKit key, even those that you changed" if properties.replace else ""

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        obj = chosen_surface(context)
        return "Select a head first" if obj is None else obstacle_to_editing(context, obj)

    def new_job(self, context: bpy.types.Context) -> QuietJob:
        from .keys import KeyTransfer

        chosen = chosen_surface(context)
        head = chosen if is_head(chosen) else chosen.parent
        return QuietJob(KeyTransfer(head).steps(), head.name)

    def keep(self, context: bpy.types.Context, job: QuietJob, keys: "KeyTransfer") -> None:
        self.warn(keys.keep(find_object(job.subject), replace=self.replace))


class HEADMORPH_OT_attach(ReportingOperator):
    """Make the other selected objects children of the head that follow its later edits"""

    bl_idname = "headmorph.attach"
    bl_label = "Attach"

    solid: BoolProperty(
        name="Solid",
        description="Move and resize it whole, as for glasses, rather than bend it with the skin",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        how = "as solids, like glasses" if properties.solid else "by bending, like hair and brows"
        return f"Make the other selected objects follow the head's later edits {how}"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        if chosen_head(context) is None or not _accessories(context):
            return "Select the objects, and then the head"
        return obstacle_to_editing(context, chosen_head(context))

    def run(self, context: bpy.types.Context) -> None:
        from ...blender import bridge
        from ...head.shape.models import model_of
        from .attachment import attach, check_attachable
        from .skinning import bind_followers, unbind

        head, chosen = chosen_head(context), _accessories(context)
        model_of(head)  # which refuses before anything has changed
        bridge.check_invertible(head, bridge.current_matrix(head))
        roots = [obj for obj in chosen if not (self.solid and obj.parent in chosen)]
        for obj in roots:
            check_attachable(obj, head, solid=self.solid)
        context.view_layer.update()
        for obj in roots:
            unbind(obj)
            attach(obj, head, solid=self.solid)
        bind_followers(head)


def _accessories(context: bpy.types.Context) -> list[bpy.types.Object]:
    return [obj for obj in selected_objects(context) if obj != chosen_head(context)]


def _to_detach(context: bpy.types.Context) -> list[bpy.types.Object]:
    head, selected = chosen_head(context), list(filter(is_attached, _accessories(context)))
    others = [obj for obj in attached_to(head) if not is_own_part(obj)] if head else []
    return [obj for obj in selected or others if not obj.library]


class HEADMORPH_OT_detach(ReportingOperator):
    """Stop the selected objects, or else all but its own eyes and hair, from following the head"""

    bl_idname = "headmorph.detach"
    bl_label = "Detach"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_editing(context, None) if _to_detach(context) else "Nothing is attached"

    def run(self, context: bpy.types.Context) -> None:
        from .attachment import detach
        from .skinning import unbind

        for obj in _to_detach(context):
            unbind(obj)
            detach(obj)


class HEADMORPH_OT_export_copy(FileWriter, ReportingOperator):
    """Make a clean copy of the head and what is attached, with its modifiers in every shape key"""

    bl_idname = "headmorph.export_copy"
    bl_label = "Export Copy"

    filepath: StringProperty(
        name="File",
        description="A .glb or .fbx file to write. If empty, the copy stays in the scene",
        subtype="FILE_PATH",
        options={"SKIP_SAVE"},
    )
    at_origin: BoolProperty(
        name="At the Origin",
        description="Stand it upright and life size at the origin, rather than where the head is",
    )
    browse: BoolProperty(
        name="Browse", description="Ask for a file first", options={"HIDDEN", "SKIP_SAVE"}
    )
    filter_glob: StringProperty(default="*.glb;*.fbx", options={"HIDDEN"})

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        return "Write a clean copy as glTF (.glb) or FBX" if properties.browse else ""

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        is_chosen = chosen_surface(context) is not None
        return obstacle_to_editing(context, None) if is_chosen else "Select a head first"

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        if not self.browse:
            return self.execute(context)
        self.filepath = f"{bpy.path.clean_name(chosen_surface(context).name)}.glb"
        self.at_origin = True  # as an engine wants it
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def draw(self, _context: bpy.types.Context) -> None:
        self.layout.prop(self, "at_origin")

    def run(self, context: bpy.types.Context) -> None:
        from ...blender.removal import remove_with_data
        from ...blender.wrinkles import give_smooth_materials, wrinkles_bypassed
        from .copies import copy_family
        from .exporting import check_exportable, export
        from .finishing import update_stale_skin

        path = Path(bpy.path.abspath(self.filepath))
        if self.filepath:
            check_exportable(path)
        head = chosen_head(context) or chosen_surface(context).parent
        self.warn(update_stale_skin(head))
        copies = copy_family(context, chosen_surface(context), at_origin=self.at_origin)
        if not self.filepath:
            give_smooth_materials(copies)
            make_active(context, copies[0])
            return
        try:
            with wrinkles_bypassed(copies):
                export(context, copies, path)
        finally:
            remove_with_data(copies)
        self.report({"INFO"}, f"Wrote {path}")
        if not self.at_origin and abs((times := head_properties(head).life_scale) - 1.0) > 0.01:
            self.warn([f"It is {times:.4g} times life size, as its scan is. Choose At the Origin."])


CLASSES = (
    HEADMORPH_OT_add_expressions,
    HEADMORPH_OT_attach,
    HEADMORPH_OT_detach,
    HEADMORPH_OT_export_copy,
)
