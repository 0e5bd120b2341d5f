"""The Blender add-on. Its operators and properties are public; these modules are not.

Modules that register classes import the core only when they first need it, because loading scipy
would slow down every start of Blender.
"""

from importlib import import_module

import bpy

from . import exiting, icons, operating, properties, viewport, warming
from .deform import watching as bindings
from .modelling.operators import draw_import_item
from .new_head.operators import draw_menu_item
from .photos.panels import draw_outline
from .pins import display
from .production import watching as attachments
from .sliders import overlay

# Settings come before the properties that hold them, and panels in the sidebar's order.
_MODULES = (
    "fitting.settings",
    "sliders.settings",
    "populations.settings",
    "deform.settings",
    "pins.settings",
    "modelling.settings",
    "photos.settings",
    "properties",
    "overwriting",
    "new_head.operators",
    "sidebar",
    "fitting.operators",
    "fitting.landmarks",
    "fitting.landmark_files",
    "fitting.texture",
    "fitting.panels",
    "photos.operators",
    "photos.panels",
    "sliders.operators",
    "sliders.dragging",
    "sliders.panels",
    "sliders.library",
    "pins.operators",
    "pins.display",
    "deform.operators",
    "deform.fitting",
    "deform.panels",
    "production.operators",
    "production.panels",
    "populations.operators",
    "populations.panels",
    "modelling.operators",
    "modelling.review",
    "modelling.completion",
    "modelling.panels",
)
_CLASSES = [cls for name in _MODULES for cls in import_module(f".{name}", __package__).CLASSES]


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    properties.attach()
    bpy.types.VIEW3D_MT_mesh_add.append(draw_menu_item)
    bpy.types.TOPBAR_MT_file_import.append(draw_import_item)
    viewport.add_overlay(overlay.draw)
    viewport.add_overlay(display.draw_overlay)
    viewport.add_overlay(draw_outline)
    bindings.start()
    attachments.start()
    exiting.prepare()


def unregister() -> None:
    warming.stop()
    operating.abandon_jobs()
    attachments.stop()
    bindings.stop()
    viewport.remove_overlays()
    icons.drop_all()
    bpy.types.VIEW3D_MT_mesh_add.remove(draw_menu_item)
    bpy.types.TOPBAR_MT_file_import.remove(draw_import_item)
    properties.detach()
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
