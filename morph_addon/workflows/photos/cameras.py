"""A photo as a camera: making one, reading it for the core, and moving it to match a fit."""

from pathlib import Path
from typing import Any, cast

import bpy
import numpy as np

from ....core import HeadMorphError, Photo, foreground, trace_outline
from ....core.detection import resampled_line
from ....core.formats import Exif, read_bytes
from ....core.geometry import Floats
from ....core.photos import CameraParameters
from ...blender import bridge
from ...blender.access import lens_of
from ...head import pin_views as views
from ...head.live_head import LiveHead
from ...head.properties import head_properties

_LARGEST_PIXELS = 3072  # more would cost memory, and not show in a texture
_FAR_MM = 1500.0  # where a camera stands when its photo shows no perspective
_OUTLINE_KEY, _NOTE_KEY = "headmorph_outline", "headmorph_outline_note"


def new_photo_camera(context: bpy.types.Context, path: Path, view: str) -> bpy.types.Object:
    """Blender ignores a photo's EXIF rotation, so an upright copy is packed into the file."""
    exif = Exif.of(read_bytes(path))
    picture = exif.upright(_read_reduced(path)[::-1])
    height, width = picture.shape[:2]
    image = bpy.data.images.new(path.name, width, height, alpha=True)
    bridge.write_picture(image, picture[::-1])
    lens: Any = bpy.data.cameras.new(f"{view.title()} Photo")
    lens.sensor_fit, lens.show_passepartout, lens.show_background_images = "HORIZONTAL", False, True
    lens.lens = lens.sensor_width * (exif.focal_length(width, height) or 2.0 * height) / width
    background = lens.background_images.new()
    background.image, background.frame_method, background.display_depth = image, "FIT", "FRONT"
    background.alpha = 0.6
    camera = bpy.data.objects.new(lens.name, lens)
    photo = head_properties(camera).photo
    photo.image, photo.view, photo.estimate_lens = image, view, exif.focal_35mm is None
    context.collection.objects.link(camera)
    return camera


def _read_reduced(path: Path) -> Floats:
    loaded = bpy.data.images.load(str(path))
    try:
        if not loaded.size[0]:
            raise HeadMorphError(f"Cannot read {path} as a picture. Save it as JPEG or PNG.")
        shrink = _LARGEST_PIXELS / max(loaded.size)
        if shrink < 1.0:
            loaded.scale(round(loaded.size[0] * shrink), round(loaded.size[1] * shrink))
        return bridge.read_picture(loaded)
    finally:
        bpy.data.images.remove(loaded)


def trace(context: bpy.types.Context, camera: bpy.types.Object) -> None:
    """Keep a profile's outline with its camera, or else the reason that it has none."""
    photo, size = head_properties(camera).photo, views.frame_size(context.scene, camera)
    if _OUTLINE_KEY in cast(Any, camera):
        del camera[_OUTLINE_KEY]  # Blender crashes when an array is replaced by a longer one
    try:
        if photo.curve is not None:
            outline = _drawn_line(context, camera, photo.curve)
        else:
            picture = bridge.read_picture(photo.mask or photo.image)[::-1]
            outline = trace_outline(
                picture[..., 0] if photo.mask else foreground(picture), (size[0], size[1])
            )
        camera[_OUTLINE_KEY], camera[_NOTE_KEY] = outline.ravel().tolist(), ""
    except HeadMorphError as error:
        camera[_NOTE_KEY] = str(error)


def outline_of(camera: Any) -> Floats | None:
    is_used = head_properties(camera).photo.view == "PROFILE" and len(camera.get(_OUTLINE_KEY, ()))
    return np.array(camera[_OUTLINE_KEY]).reshape(-1, 2) if is_used else None


def outline_note(camera: Any) -> str:
    return camera.get(_NOTE_KEY, "")


def _drawn_line(context: bpy.types.Context, camera: bpy.types.Object, curve: Any) -> Floats:
    context.view_layer.update()
    shown, matrix = (
        curve.evaluated_get(context.evaluated_depsgraph_get()),
        bridge.world_matrix(curve),
    )
    points = bridge.transformed(matrix, bridge.read_positions(shown.to_mesh()))
    shown.to_mesh_clear()
    if len(points) < 5:
        raise HeadMorphError(
            f"'{curve.name}' is too short. Draw from the forehead to under the chin."
        )
    # The camera moves as the fit goes on, and the line must stay on its photo.
    curve.parent = camera
    bridge.set_parent_inverse(curve, np.linalg.inv(bridge.world_matrix(camera)))
    bridge.set_world_matrix(curve, matrix)
    return resampled_line(views.core_camera(context.scene, camera).project(points))


def as_photo(scene: bpy.types.Scene, camera: bpy.types.Object, pins: list[Any]) -> Photo:
    photo, lens, size = (
        head_properties(camera).photo,
        lens_of(camera),
        views.frame_size(scene, camera),
    )
    focal_length = None if photo.estimate_lens else size[0] * lens.lens / lens.sensor_width
    return Photo(
        size=(int(size[0]), int(size[1])),
        view=photo.view.lower(),
        landmarks={
            pin.name: views.to_pixels(scene, camera, np.array(pin.position))
            for pin in pins
            if pin.vertex < 0
        },
        outline=outline_of(camera),
        focal_length=np.inf if lens.type == "ORTHO" else focal_length,
    )


def match_camera(
    camera: bpy.types.Object, live: LiveHead, parameters: CameraParameters, size: float = 1.0
) -> None:
    """`live.vertices` are upright, and `size` times as large as the shot's head."""
    lens, width = lens_of(camera), 2.0 * parameters.middle[0]
    (right, away, up), (across, down) = parameters.rotation, parameters.shift
    is_flat = lens.type == "ORTHO"
    distance = _FAR_MM if is_flat else 1.0 / max(parameters.inverse_depth, 1 / (8 * _FAR_MM))
    eye = size * ((up * down - right * across) / parameters.scale - distance * away)
    origin, *ends = live.to_world(eye + np.array([[0.0, 0.0, 0.0], right, up, -away]))
    axes = np.array(ends) - origin
    unit, matrix = float(np.linalg.norm(axes[0])), np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T, origin
    bridge.set_world_matrix(camera, matrix)
    lens.clip_start, lens.clip_end, lens.display_size = unit * np.array(
        [distance / 10, 10 * distance, 100.0]
    )
    lens.shift_x = lens.shift_y = 0.0
    if is_flat:
        lens.ortho_scale = unit * size * width / parameters.scale
    elif head_properties(camera).photo.estimate_lens:
        lens.lens = lens.sensor_width * parameters.scale * distance / width
