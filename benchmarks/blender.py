"""The checkout, enabled as an extension in a throwaway profile of the bpy module."""

import os
import tempfile
import time
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import numpy as np


@contextmanager
def enabled_addon(*, report=False):
    with tempfile.TemporaryDirectory() as profile:
        os.environ["BLENDER_USER_RESOURCES"] = profile  # read when bpy is first imported
        import bpy

        repository = Path(profile) / "checkout"
        repository.mkdir()
        (repository / "headmorph").symlink_to(Path(__file__).resolve().parent.parent)
        repositories = bpy.context.preferences.extensions.repos
        repositories.new(name="Checkout", module="checkout", custom_directory=str(repository))
        took = seconds(lambda: bpy.ops.preferences.addon_enable(module="bl_ext.checkout.headmorph"))
        if report:
            print(f"enabling the add-on: {took:.2f} s")
        bpy.ops.wm.read_homefile(use_empty=True)
        try:
            yield bpy
        finally:
            bpy.ops.preferences.addon_disable(module="bl_ext.checkout.headmorph")


def seconds(work, *arguments):
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def median_ms(work, inputs):
    return 1000 * float(np.median([seconds(work, item) for item in inputs]))


def addon_module(name):
    return import_module(f"bl_ext.checkout.headmorph.{name}")
