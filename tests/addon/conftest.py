"""Enables the checkout as an extension in the real bpy, inside a throwaway profile."""

import os
import tempfile
from pathlib import Path

import pytest
from support import put_checkout_in

PROFILE = tempfile.TemporaryDirectory(prefix="headmorph-profile-", ignore_cleanup_errors=True)
os.environ["BLENDER_USER_RESOURCES"] = PROFILE.name  # read when bpy is first imported

import bpy  # noqa: E402
from scenes import EXTENSION  # noqa: E402


@pytest.fixture(scope="session", autouse=True)
def extension():
    repository = Path(PROFILE.name) / "checkout"
    repository.mkdir()
    put_checkout_in(repository)
    repositories = bpy.context.preferences.extensions.repos
    repositories.new(name="Checkout", module="checkout", custom_directory=str(repository))
    bpy.ops.preferences.addon_enable(module=EXTENSION)
    yield
    bpy.ops.preferences.addon_disable(module=EXTENSION)
    PROFILE.cleanup()


@pytest.fixture(autouse=True)
def empty_scene(extension):
    bpy.ops.wm.read_homefile(use_empty=True)


@pytest.fixture
def head():
    bpy.ops.headmorph.add_head()
    return bpy.context.object
