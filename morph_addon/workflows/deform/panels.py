"""The Deform panel."""

import bpy

from ...blender.objects import is_mesh
from ...head.controls.links import chosen_followers, is_bound
from ...head.properties import head_properties, scene_properties
from ...ui.operating import draw_job_button
from ...ui.pin_list import draw_pins
from ...ui.sidebar import SidebarPanel, ToolPanel, draw_paragraph


class HEADMORPH_PT_deform(ToolPanel):
    bl_label = "Deform"

    def draw(self, context: bpy.types.Context) -> None:
        layout, active, meshes = self.layout, context.active_object, chosen_followers(context)
        if not is_mesh(active):
            draw_paragraph(layout, context, "Select any mesh to give it controls.", "INFO")
            return
        settings = head_properties(active).deform
        if meshes and not is_bound(active):
            names = ", ".join(obj.name for obj in meshes)
            draw_paragraph(layout, context, f"These controls move {names}.", "INFO")
        else:
            layout.prop(settings, "controls", text="", placeholder="Your Own Controls")
            layout.prop_search(settings, "vertex_group", active, "vertex_groups", text="Limit")
        if not meshes:
            has_own = settings.controls is not None
            layout.operator(
                "headmorph.bind" if has_own else "headmorph.add_controls", icon="MOD_MESHDEFORM"
            )
            return
        for problem in dict.fromkeys(head_properties(obj).deform.problem for obj in meshes):
            if problem:
                draw_paragraph(layout, context, problem, "ERROR")
        if context.mode == "OBJECT":
            layout.operator("headmorph.edit_controls", icon="EDITMODE_HLT")
        row = layout.row(align=True)
        row.operator("headmorph.bind", text="Rebind")
        row.operator("headmorph.reset_controls")
        row.operator("headmorph.apply_controls")
        layout.operator("headmorph.controls_to_shape_key", icon="SHAPEKEY_DATA")
        layout.operator("headmorph.controls_to_armature", icon="ARMATURE_DATA")
        draw_paragraph(layout, context, "Blender pauses while it weights the bones.", "TIME")


class HEADMORPH_PT_fit_template(ToolPanel):
    bl_label = "Fit Any Mesh"

    def draw(self, context: bpy.types.Context) -> None:
        layout, scene = self.layout, scene_properties(context.scene)
        layout.prop(scene.fit, "scan", text="", placeholder="Scan")
        draw_job_button(layout, "headmorph.fit_template", "Fit Mesh", "MOD_MESHDEFORM")
        layout.row().prop(scene.template, "method", expand=True)
        layout.operator("headmorph.place_pairs", icon="SNAP_VERTEX")
        layout.prop(scene.template, "stiffness")
        layout.prop(scene.template, "align")
        draw_job_button(layout, "headmorph.transfer_texture", "Transfer Texture", "TEXTURE", 1.0)
        draw_job_button(layout, "headmorph.bake_maps", "Bake Maps", "RENDER_STILL", 1.0)


class HEADMORPH_PT_template_pins(SidebarPanel):
    bl_label = "Pins in Pictures"
    bl_parent_id = "HEADMORPH_PT_fit_template"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        draw_pins(self.layout, context)
        self.layout.operator("headmorph.place_by_pins", icon="VIEW_CAMERA")


CLASSES = (HEADMORPH_PT_deform, HEADMORPH_PT_fit_template, HEADMORPH_PT_template_pins)
