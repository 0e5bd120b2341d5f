"""One head and its photos, being solved."""

from typing import Any

import bpy
import numpy as np

from ....core import HeadMorphError, PhotoFit
from ....core.model import centred_on
from ....core.photos import PhotoSolver, is_flagged, is_plausible
from ...blender.objects import find_object
from ...head.properties import head_properties
from ...head.shape.models import model_of
from ...head.sliders.edits import editable
from ...head.sources import pin_views as views
from ...head.sources.pins import photo_cameras
from . import cameras


class PhotoSession:
    """Holds names, since it lasts through a drag."""

    def __init__(self, scene: bpy.types.Scene, head: bpy.types.Object) -> None:
        pins, photos, self._skipped = views.pins_by_camera(scene, head), {}, []
        live, moved = editable(head), {p.name for own in pins.values() for p in own if not p.found}
        for camera in photo_cameras(scene, head):
            # Where the user has corrected a point, the other photos' guesses at it give way.
            own = [pin for pin in pins.get(camera, []) if not (pin.found and pin.name in moved)]
            try:
                photos[camera.name] = cameras.as_photo(scene, camera, live, own)
            except HeadMorphError as error:
                self._skipped.append(f"{error} {cameras.outline_note(camera)}".strip())
        if not photos:
            raise HeadMorphError(self._skipped[0] if self._skipped else "Load a photo first.")
        # The solver estimates these lenses, so their cameras must take its answer.
        self._estimated = [n for n, p in photos.items() if not is_plausible(p.focal_length, p.size)]
        known = head_properties(head).known_size
        self._head_name, self._names = head.name, list(photos)
        sizes = {known.key: known.value} if known.value else None
        start = live.vertices if any(photo.found for photo in photos.values()) else None
        self._solver = PhotoSolver(
            centred_on(model_of(head), live.character), list(photos.values()), sizes, start
        )
        self._fit: PhotoFit | None = None

    def solve(self) -> tuple[str, ...]:
        return self._show(self._solver.solve())

    def follow(self, camera: bpy.types.Object, pin: Any) -> None:
        if camera.name in self._names and pin.vertex < 0:
            pixel = views.to_pixels(bpy.context.scene, camera, np.array(pin.position))
            self._show(self._solver.moved(self._names.index(camera.name), pin.name, pixel))

    def store_uncertainty(self) -> None:
        """Store the latest fit's uncertainty on the head. A drag does so only when it ends."""
        if self._fit is not None and self._fit.deviations is not None:
            result = head_properties(find_object(self._head_name)).fit
            result.store_uncertainty(self._fit.deviations, from_photos=True)

    def _show(self, fit: PhotoFit) -> tuple[str, ...]:
        self._fit, live = fit, editable(find_object(self._head_name))
        live.reshape(fit.shape)
        for name in self._estimated:
            head_properties(find_object(name)).photo.estimate_lens = True
        for name, parameters in zip(self._names, fit.shots, strict=True):
            cameras.match_camera(find_object(name), live, parameters, fit.size)
        residuals = dict(zip(self._names, fit.misses, strict=True))
        properties = head_properties(live.object)
        for pin in properties.pins:
            pin.flagged = (
                bool(pin.camera)
                and not pin.found
                and is_flagged(residuals.get(pin.camera.name, {}).get(pin.name, 0.0))
            )
        properties.photo_warnings = "\n".join((*self._skipped, *fit.warnings))
        return (*self._skipped, *fit.warnings)
