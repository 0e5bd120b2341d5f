"""Letting a script that uses the bpy module exit cleanly.

The module shuts Blender down when it is freed. It never lets go of property callbacks, whose
globals hold it in turn, so 4.2 would crash at exit and 4.5 would hang. Python does empty the
globals of modules that something still refers to.
"""

import atexit
import sys

import bpy

# Blender's own glTF exporter, which Export Copy runs, has the same trouble on 4.2.
_PACKAGES = (__package__.rpartition(".")[0], "io_scene_gltf2")


def _keep_modules() -> None:
    kept = [module for name, module in list(sys.modules.items()) if name.startswith(_PACKAGES)]
    vars(sys).setdefault("_headmorph_modules", []).extend(kept)


def prepare() -> None:
    if not bpy.app.binary_path:
        atexit.register(_keep_modules)
