"""The Blender add-on. Its operators and properties are public; these modules are not.

Modules that register classes import the core only when they first need it, because loading scipy
would slow down every start of Blender.
"""

import bpy

from . import properties, sidebar
from .fitting import landmarks as fit_landmarks
from .fitting import operators as fit_operators
from .fitting import panels as fit_panels
from .fitting import settings as fit_settings
from .new_head import operators as head_operators

_CLASSES = (
    *fit_settings.CLASSES,
    *properties.CLASSES,
    *head_operators.CLASSES,
    *fit_operators.CLASSES,
    *fit_landmarks.CLASSES,
    *sidebar.CLASSES,
    *fit_panels.CLASSES,
)


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    properties.attach()
    bpy.types.VIEW3D_MT_mesh_add.append(head_operators.draw_menu_item)


def unregister() -> None:
    bpy.types.VIEW3D_MT_mesh_add.remove(head_operators.draw_menu_item)
    properties.detach()
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
