"""Which cameras are a head's photos."""

import bpy

from ..access import head_properties


def is_photo(camera: bpy.types.Object | None) -> bool:
    return (
        camera is not None and camera.type == "CAMERA" and bool(head_properties(camera).photo.image)
    )


def photo_cameras(scene: bpy.types.Scene, head: bpy.types.Object) -> list[bpy.types.Object]:
    """The front ones first, whose colours the others are matched to."""
    cameras = [
        obj for obj in scene.objects if is_photo(obj) and head_properties(obj).photo.head == head
    ]
    return sorted(cameras, key=lambda camera: head_properties(camera).photo.view != "FRONT")
