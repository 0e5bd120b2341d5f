"""A head from photos or a clip with no clicks: reading them, and keeping what was found."""

from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ....core import PhotoFit, starter_head
from ....core.detection import Viewpoint, check_detector
from ....core.model import USUAL
from ....core.photos import (
    check_picture_count,
    picture_steps,
    projectors_of,
    reading_steps,
    seen_landmarks,
)
from ....core.runtime import Progress, in_span
from ....core.texturing import Texture, projection_steps
from ...blender.decoding import Clip, read_photo
from ...blender.objects import find_object, make_active
from ...blender.removal import remove_with_data
from ...head.appearance.maps import encoding_steps, give_texture
from ...head.appearance.materials import layout_for
from ...head.construction import create_head
from ...head.identity import chosen_head
from ...head.properties import head_properties, scene_properties
from ...head.shape.models import model_of, model_on_own_faces
from ...head.sliders.edits import editable
from ...head.sources import pin_views as views
from ...head.sources.pins import photo_cameras
from . import cameras

_FRONT_DEGREES = 15.0
_STAGES = (0.0, 0.2, 0.7, 0.95)  # the progress at reading, fitting, painting and packing


class PhotoJob:
    """The scene changes only at its end, but for the photos' images."""

    def __init__(self, context: bpy.types.Context, paths: list[Path]) -> None:
        check_detector()
        check_picture_count(len(paths))
        head = chosen_head(context)
        self._model = starter_head() if head is None else model_of(head)
        self._head_name, self._known = "" if head is None else head.name, {}
        if head is not None and (known := head_properties(head).known_size).value:
            self._known = {known.key: known.value}
        self._images: list[str] = []
        self._keep_light: bool = scene_properties(context.scene).keep_light
        self.steps = self._steps(paths, scene_properties(context.scene).fit.texture_size)

    def show(self, context: bpy.types.Context, step: Progress) -> None:
        """The head does not change while the job runs."""

    def undo(self) -> None:
        bpy.data.batch_remove(
            [i for i in bpy.data.images if i.name in self._images and not i.users]
        )

    def keep(
        self, context: bpy.types.Context, fit: PhotoFit, texture: Texture | None
    ) -> list[bpy.types.Object]:
        """Put the fit in the scene, and return the cameras, the most frontal first."""
        head = find_object(self._head_name) if self._head_name else create_head(context)
        live, yaws = editable(head), {}
        _forget_found_photos(context.scene, head)
        live.reshape(fit.shape, USUAL)  # another person, who was fitted as an adult
        for index, name in enumerate(self._images):
            yaw, picture = abs(Viewpoint.of(fit.cameras[index]).yaw), fit.pictures[index]
            view = "FRONT" if yaw < _FRONT_DEGREES else "OTHER"
            camera = cameras.new_photo_camera(context, bpy.data.images[name], picture, view)
            camera.name, photo = name, head_properties(camera).photo
            photo.head, photo.found, yaws[camera] = head, True, yaw
            cameras.match_camera(camera, live, fit.shots[index], fit.size)
            views.store_expression(camera, live.in_own_units(fit.offsets[index]))
            self._pin(head, camera, fit, index)
        if texture is not None:
            give_texture(head, texture)
        head_properties(head).photo_warnings = "\n".join(fit.warnings)
        head_properties(head).photo_advice = fit.advice
        if fit.deviations is not None:
            head_properties(head).fit.store_uncertainty(fit.deviations, from_photos=True)
        head_properties(head).texture_warnings = "\n".join(texture.warnings if texture else ())
        make_active(context, head)
        return sorted(yaws, key=yaws.__getitem__)

    def _pin(
        self, head: bpy.types.Object, camera: bpy.types.Object, fit: PhotoFit, index: int
    ) -> None:
        shape, size = fit.shape + fit.offsets[index], fit.pictures[index].full_size
        for name, (x, y) in seen_landmarks(self._model, shape, fit.cameras[index], size).items():
            pin = head_properties(head).pins.add()
            pin.name, pin.camera, pin.found = name, camera, True
            pin.position = x / size[0], 1.0 - y / size[1]

    def _steps(
        self, paths: list[Path], size: int
    ) -> Generator[Progress, None, tuple[PhotoFit, Any]]:
        reading = reading_steps(self._model, paths, read_photo, Clip)
        pictures, unread = yield from _during(0, reading)
        fit = yield from _during(1, picture_steps(self._model, pictures, self._known))
        texture = None
        if self._model.uvs is not None:
            head: Any = bpy.data.objects.get(self._head_name)
            model = model_on_own_faces(head) if head else self._model
            mesh = model.mesh(fit.shape)
            layout = layout_for(head, mesh, model) if head else None
            painting = projection_steps(
                model, mesh, projectors_of(fit), size, layout, keep_light=self._keep_light
            )
            texture = yield from _during(2, encoding_steps(painting))
        for picture in fit.pictures:
            yield Progress(progress=_STAGES[-1], stage="Packing the photos")
            self._images.append(cameras.packed_image(picture).name)
        return replace(fit, warnings=(*unread, *fit.warnings)), texture


def _during(stage: int, steps: Generator[Progress, None, Any]) -> Generator[Progress, None, Any]:
    return in_span(steps, *_STAGES[stage : stage + 2])


def _forget_found_photos(scene: bpy.types.Scene, head: bpy.types.Object) -> None:
    """Remove the photos of the shape that is being replaced. Those that the user pinned stay."""
    found = [c for c in photo_cameras(scene, head) if head_properties(c).photo.found]
    pins = head_properties(head).pins
    for index in reversed(range(len(pins))):
        if pins[index].camera in found:
            pins.remove(index)
    remove_with_data(found)
