"""The Photos panel, and a profile's outline in its camera's view."""

import bpy

from ...blender.access import lens_of
from ...head.identity import chosen_head
from ...head.properties import head_properties, scene_properties
from ...head.sources.pins import is_photo, photo_cameras, viewing_camera
from ...ui import viewport
from ...ui.operating import draw_job_button
from ...ui.pin_list import draw_pins
from ...ui.sidebar import SidebarPanel, ToolPanel, draw_paragraph
from ...ui.uncertainty import UncertaintyPanel


class HEADMORPH_PT_photos(SidebarPanel):
    bl_label = "Fit to Photos"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        head = chosen_head(context)
        return head is not None and bool(photo_cameras(context.scene, head))

    def draw(self, context: bpy.types.Context) -> None:
        layout, head = self.layout, chosen_head(context)
        _draw_adding(layout, context)
        cameras = photo_cameras(context.scene, head)
        column, properties = layout.column(align=True), head_properties(head)
        for camera in cameras:
            is_viewed = camera == viewing_camera(context)
            button = column.operator(
                "headmorph.view_photo",
                text=camera.name,
                icon="IMAGE_DATA",
                depress=is_viewed,
                translate=False,
            )
            button.camera = camera.name
        row = layout.row(align=True)
        row.prop_search(
            properties.known_size,
            "key",
            properties,
            "measurements",
            text="",
            icon="DRIVER_DISTANCE",
        )
        row.prop(properties.known_size, "value")
        layout.operator("headmorph.fit_photos", icon="USER")
        draw_job_button(layout, "headmorph.project_photos", "Project Texture", "TEXTURE", 1.0)
        if any(not pin.placed for pin in properties.pins):
            draw_paragraph(
                layout,
                context,
                "Drag the grey pins to their places. From the fourth, the head follows.",
                "INFO",
            )
        warnings = (properties.photo_warnings, properties.texture_warnings)
        for warning in (line for lines in warnings for line in lines.splitlines()):
            draw_paragraph(layout, context, warning, "ERROR")
        if properties.photo_advice:
            draw_paragraph(layout, context, properties.photo_advice, "INFO")


class HEADMORPH_PT_first_photo(ToolPanel):
    bl_label = "Photos with Pins"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return not HEADMORPH_PT_photos.poll(context)

    def draw(self, context: bpy.types.Context) -> None:
        _draw_adding(self.layout, context)


def _draw_adding(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    row = layout.row(align=True)
    for view in ("FRONT", "PROFILE", "OTHER"):
        row.operator("headmorph.load_photo", text=view.title(), icon="ADD").view = view
    layout.prop(scene_properties(context.scene), "keep_light")


class HEADMORPH_PT_photos_uncertainty(UncertaintyPanel):
    bl_parent_id = "HEADMORPH_PT_photos"
    from_photos = True


class HEADMORPH_PT_photo(SidebarPanel):
    bl_label = "This Photo"
    bl_parent_id = "HEADMORPH_PT_photos"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return is_photo(viewing_camera(context))

    def draw(self, context: bpy.types.Context) -> None:
        layout, camera = self.layout, viewing_camera(context)
        photo, lens = head_properties(camera).photo, lens_of(camera)
        row = layout.row(align=True)
        for kind in ("PERSP", "ORTHO"):
            row.prop_enum(lens, "type", kind)
        if lens.type != "ORTHO":
            row = layout.row(align=True)
            row.prop(lens, "lens", text="")
            row.prop(photo, "estimate_lens", toggle=True)
        if photo.view == "PROFILE":
            layout.template_ID(photo, "mask", open="image.open", text="Mask")
            layout.prop(photo, "curve", text="Line")
            layout.operator("headmorph.trace_profile")
        draw_pins(layout, context)


def draw_outline(context: bpy.types.Context) -> None:
    camera = viewing_camera(context)
    if not is_photo(camera) or context.region_data.view_perspective != "CAMERA":
        return
    from ...head.sources import pin_views as views
    from .cameras import outline_of

    outline = outline_of(camera)
    if outline is not None:
        positions = views.from_pixels(context.scene, camera, outline[:: len(outline) // 250 + 1])
        for pixel in viewport.on_screen(context, views.on_frame(context.scene, camera, positions)):
            viewport.draw_dot(pixel, viewport.HIGHLIGHT, 2.5)


CLASSES = (
    HEADMORPH_PT_photos,
    HEADMORPH_PT_first_photo,
    HEADMORPH_PT_photo,
    HEADMORPH_PT_photos_uncertainty,
)
