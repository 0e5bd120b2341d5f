"""Photos by the core's reader, and clips and Blender's own picture formats by Blender's."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import bpy
import numpy as np

from ...core import Frame, HeadMorphError, Picture, read_picture
from ...core.formats import Exif, VideoTrack, frame_name, read_bytes, unreadable_clip
from . import bridge

_USUAL_PIXELS, _MOST_PIXELS = 3072, 9000  # along a photo; and one whose face is small
_CACHED_FRAMES = 24  # Blender keeps each frame that it decodes, until its image is removed
_USUAL_RATE = 25.0  # frames a second, where a file gives none
_TURNS_CLIPS = bpy.app.version >= (4, 4)  # an older Blender leaves a phone's clip on its side


def read_photo(path: Path) -> Picture:
    """Read it as the command does. Blender, which ignores colour profiles, tries what is left."""
    try:
        return _named(read_picture(path), path.name)
    except HeadMorphError as refusal:
        return _read_by_blender(path, refusal, _USUAL_PIXELS)


class Clip:
    """Its image is in the file only while frames are being read."""

    def __init__(self, path: Path) -> None:
        self.path, self._track = path, VideoTrack.of(path)
        with _loaded(path, unreadable_clip(path)) as image:
            self.length = max(image.frame_duration, 1)

    def pictures(self, numbers: Collection[int]) -> Iterator[tuple[int, Picture]]:
        """Yield the pictures of these frames in order, each after its number."""
        for number in sorted(numbers):
            yield from self._run(range(number, number + 1), None)

    def frames(self, *, longest: int | None = None) -> Iterator[Frame]:
        """Yield every frame in order. Blender spaces them evenly, whatever the clip's own times."""
        movie = bpy.data.movieclips.load(str(self.path))
        rate = movie.fps or _USUAL_RATE
        bpy.data.movieclips.remove(movie)
        for first in range(1, self.length + 1, _CACHED_FRAMES):
            numbers = range(first, min(first + _CACHED_FRAMES, self.length + 1))
            for number, picture in self._run(numbers, longest):
                yield Frame(number, (number - 1) / rate, picture)

    def _run(self, numbers: range, longest: int | None) -> Iterator[tuple[int, Picture]]:
        """The values that the file holds are read, and their colour space is converted here."""
        turn = Exif(1 if _TURNS_CLIPS else self._track.orientation)
        with _loaded(self.path, unreadable_clip(self.path)) as image:
            is_deep, settings = image.is_float, cast(Any, image.colorspace_settings)
            if is_deep and settings.name != "sRGB":
                # Blender 5 would convert HDR itself, and burn out the skin.
                with suppress(TypeError):  # a studio's configuration may lack the name
                    settings.name = "sRGB"
            kind = np.uint16 if is_deep and not self._track.space.is_srgb else np.uint8
            zoom = min((longest or np.inf) / max(image.size), 1.0)
            width, height = (round(zoom * side) for side in image.size)
            for number in numbers:
                try:
                    # Scaling a frame is the one way to make it that whose pixels are read.
                    image.scale(width, height, frame=number)
                except RuntimeError:
                    continue  # a clip often claims a frame or two more than it has
                pixels = turn.upright(_whole_numbers(image, kind)[..., :3])
                name = frame_name(self.path.name, number)
                yield number, Picture(self._track.space.to_srgb(pixels), name)


def _named(picture: Picture, name: str) -> Picture:
    finer = picture.finer
    return replace(picture, name=name, finer=(lambda: _named(finer(), name)) if finer else None)


def _read_by_blender(path: Path, refusal: HeadMorphError, most: int) -> Picture:
    """Blender ignores a photo's EXIF rotation, so it is turned upright here."""
    exif = Exif.of(read_bytes(path))
    with _loaded(path, refusal) as image:
        (width, height), factor = image.size, -(-max(image.size) // most)
        if factor > 1:
            image.scale(max(width // factor, 1), max(height // factor, 1))
        colours = np.ascontiguousarray(exif.upright(_whole_numbers(image, np.uint8)))
    size, is_reduced = exif.upright_size(width, height), factor > 1 and most < _MOST_PIXELS
    finer = partial(_read_by_blender, path, refusal, _MOST_PIXELS) if is_reduced else None
    return Picture(colours, path.name, size, exif.trusted_focal_length(*size), finer)


@contextmanager
def _loaded(path: Path, refusal: HeadMorphError) -> Iterator[bpy.types.Image]:
    try:
        image = bpy.data.images.load(str(path))
    except RuntimeError as error:
        missing = HeadMorphError(f"Cannot read {path}. Check the path.")
        raise (refusal if path.is_file() else missing) from error
    try:
        if not image.size[0]:
            raise refusal
        yield image
    finally:
        bpy.data.images.remove(image)


def _whole_numbers(image: bpy.types.Image, kind: type[np.unsignedinteger]) -> np.ndarray:
    """From the top row down, and without an alpha that hides nothing."""
    picture, white = bridge.read_picture(image).clip(0.0, 1.0), np.iinfo(kind).max
    picture *= white
    picture += 0.5
    pixels = picture.astype(kind)[::-1]
    return pixels[..., :3] if pixels.shape[2] == 4 and pixels[..., 3].min() == white else pixels
