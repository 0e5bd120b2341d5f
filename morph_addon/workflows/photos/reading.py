"""Photos and the frames of a clip, by Blender's own decoders."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import bpy
import numpy as np

from ....core import HeadMorphError, Picture
from ....core.formats import Exif, read_bytes
from ...blender import bridge

_USUAL_PIXELS, _MOST_PIXELS = 3072, 9000  # along a photo; and one whose face is small
_CLIPS = (".mp4", ".mov", ".m4v", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".ogv", ".mts")


def is_clip(path: Path) -> bool:
    return path.suffix.lower() in _CLIPS


def read_photo(path: Path, most: int = _USUAL_PIXELS) -> Picture:
    """Blender ignores a photo's EXIF rotation, so it is turned upright here."""
    exif = Exif.of(read_bytes(path))
    with _loaded(path, "a picture. Save it as JPEG or PNG") as image:
        (width, height), factor = image.size, -(-max(image.size) // most)
        if factor > 1:
            image.scale(max(width // factor, 1), max(height // factor, 1))
        colours = exif.upright(_bytes(image))
    size = exif.upright_size(width, height)
    picture = Picture(
        np.ascontiguousarray(colours), path.name, size, exif.trusted_focal_length(*size)
    )
    is_reduced = factor > 1 and most < _MOST_PIXELS
    return (
        replace(picture, finer=partial(read_photo, path, _MOST_PIXELS)) if is_reduced else picture
    )


class Clip:
    """Its image is loaded anew for each frame, so that nothing is left behind by Esc."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._opened() as image:
            self.length = max(image.frame_duration, 1)

    def frame(self, number: int) -> Picture:
        """Counted from 1."""
        with self._opened() as image:
            try:
                # Scaling a frame is the one way to make it that whose pixels are read.
                image.scale(image.size[0], image.size[1], frame=number)
            except RuntimeError as error:
                raise HeadMorphError(f"Frame {number} of {self._path} is damaged.") from error
            return Picture(_bytes(image)[..., :3], f"{self._path.name}, frame {number}")

    def _opened(self) -> AbstractContextManager[bpy.types.Image]:
        return _loaded(self._path, "a video. Save it as MP4")


@contextmanager
def _loaded(path: Path, wanted: str) -> Iterator[bpy.types.Image]:
    try:
        image = bpy.data.images.load(str(path))
    except RuntimeError as error:
        raise HeadMorphError(f"Cannot read {path}. Check the path.") from error
    try:
        if not image.size[0]:
            raise HeadMorphError(f"Cannot read {path} as {wanted}.")
        yield image
    finally:
        bpy.data.images.remove(image)


def _bytes(image: bpy.types.Image) -> np.ndarray:
    """From the top row down, and without an alpha that hides nothing."""
    picture = bridge.read_picture(image).clip(0.0, 1.0)
    picture *= 255.0
    picture += 0.5
    pixels = picture.astype(np.uint8)[::-1]
    return pixels[..., :3] if pixels.shape[2] == 4 and pixels[..., 3].min() == 255 else pixels
