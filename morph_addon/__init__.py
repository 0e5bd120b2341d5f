"""The Blender add-on. Its operators and properties are public; these modules are not.

Modules that register classes import the core only when they first need it, because loading scipy
would slow down every start of Blender.
"""

from importlib import import_module

import bpy

from . import properties
from .blender import caches, exiting
from .ui import icons, operating, viewport, warming
from .workflows.corrections.dragging import draw_corrections
from .workflows.deform import watching as bindings
from .workflows.fitting import watching as marks
from .workflows.fitting.scan_files import draw_scan_item
from .workflows.modelling.operators import draw_import_item
from .workflows.new_head.operators import draw_menu_item
from .workflows.photos import pin_display as display
from .workflows.photos.panels import draw_outline
from .workflows.production import watching as attachments
from .workflows.sliders import overlay

# Settings come before the properties that hold them, and panels in the sidebar's order.
_MODULES = (
    "workflows.fitting.settings",
    "workflows.sliders.settings",
    "workflows.populations.settings",
    "workflows.deform.settings",
    "workflows.photos.pin_settings",
    "workflows.modelling.settings",
    "workflows.photos.settings",
    "workflows.production.appearance_settings",
    "workflows.production.scan_key_settings",
    "workflows.production.face_settings",
    "properties",
    "ui.overwriting",
    "workflows.new_head.operators",
    "ui.sidebar",
    "workflows.fitting.operators",
    "workflows.fitting.landmarks",
    "workflows.fitting.landmark_files",
    "workflows.fitting.scan_files",
    "workflows.fitting.standing",
    "workflows.fitting.panels",
    "workflows.corrections.operators",
    "workflows.corrections.dragging",
    "workflows.corrections.panels",
    "workflows.photos.operators",
    "workflows.photos.panels",
    "workflows.sliders.operators",
    "workflows.sliders.dragging",
    "workflows.sliders.panels",
    "workflows.sliders.library",
    "workflows.photos.pin_operators",
    "workflows.photos.pin_display",
    "workflows.fitting.maps",
    "workflows.production.operators",
    "workflows.production.performing",
    "workflows.production.capturing",
    "workflows.production.finish_operators",
    "workflows.production.finish_panels",
    "workflows.production.panels",
    "workflows.production.face_panels",
    "workflows.production.scan_key_operators",
    "workflows.production.face_operators",
    "workflows.adoption.operators",
    "workflows.deform.operators",
    "workflows.deform.fitting",
    "workflows.deform.panels",
    "workflows.populations.operators",
    "workflows.populations.panels",
    "workflows.modelling.operators",
    "workflows.modelling.review",
    "workflows.modelling.completion",
    "workflows.modelling.panels",
)
_CLASSES = [cls for name in _MODULES for cls in import_module(f".{name}", __package__).CLASSES]


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    properties.attach()
    bpy.types.VIEW3D_MT_mesh_add.append(draw_menu_item)
    bpy.types.TOPBAR_MT_file_import.append(draw_scan_item)
    bpy.types.TOPBAR_MT_file_import.append(draw_import_item)
    viewport.add_overlay(overlay.draw)
    viewport.add_overlay(display.draw_overlay)
    viewport.add_overlay(draw_outline)
    viewport.add_overlay(draw_corrections)
    bindings.start()
    attachments.start()
    marks.start()
    caches.start()
    exiting.prepare()


def unregister() -> None:
    warming.stop()
    operating.abandon_jobs()
    caches.stop()
    marks.stop()
    attachments.stop()
    bindings.stop()
    viewport.remove_overlays()
    icons.drop_all()
    bpy.types.VIEW3D_MT_mesh_add.remove(draw_menu_item)
    bpy.types.TOPBAR_MT_file_import.remove(draw_import_item)
    bpy.types.TOPBAR_MT_file_import.remove(draw_scan_item)
    properties.detach()
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
