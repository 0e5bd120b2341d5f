"""The two things that a photo's EXIF block tells us: which way is up, and the focal length."""

import re
import struct
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ORIENTATION, _CAMERA_BLOCK, _FOCAL_35MM = 0x0112, 0x8769, 0xA405
_WIDTH, _HEIGHT = 0xA002, 0xA003
_SIDEWAYS = (5, 6, 7, 8)  # the orientations whose rows are columns
_FILM_DIAGONAL_MM = 43.27  # of 36 by 24 mm
_SENSOR_SHAPES, _SHAPE_TOLERANCE = (4 / 3, 3 / 2, 16 / 9), 0.012  # sensors are a few pixels off
# What precedes the block: in a PNG; in a WebP; in an AVIF; and in a JPEG, and some of the others.
_BLOCK = re.compile(rb"(?:eXIf|EXIF....|\0\0\0\0|Exif\0\0)(?=II\*\0|MM\0\*)", re.DOTALL)


@dataclass(frozen=True)
class Exif:
    orientation: int = 1
    focal_35mm: float | None = None
    size: tuple[int, int] | None = None  # as the camera wrote it

    @classmethod
    def of(cls, content: bytes) -> "Exif":
        """Of a JPEG, PNG, WebP or AVIF. A missing or damaged block says nothing."""
        is_avif = content[4:8] == b"ftyp"
        is_known = is_avif or content.startswith((b"\xff\xd8", b"\x89PNG", b"RIFF"))
        found = _BLOCK.search(content) if is_known else None
        exif = cls.of_block(content[found.end() : found.end() + (1 << 17)] if found else b"")
        # An AVIF is turned by its own boxes, and its EXIF must not turn it again.
        return replace(exif, orientation=1) if is_avif else exif

    @classmethod
    def of_block(cls, block: bytes) -> "Exif":
        block = block.removeprefix(b"Exif\0\0")
        try:
            order = {b"II": "<", b"MM": ">"}[block[:2]]
            tags = _tags(block, order, struct.unpack_from(f"{order}I", block, 4)[0])
            tags |= _tags(block, order, tags[_CAMERA_BLOCK]) if _CAMERA_BLOCK in tags else {}
        except (KeyError, struct.error):
            return cls()
        orientation, size = tags.get(_ORIENTATION, 1), (tags.get(_WIDTH, 0), tags.get(_HEIGHT, 0))
        return cls(
            orientation if 1 <= orientation <= 8 else 1,
            tags.get(_FOCAL_35MM) or None,
            size if all(size) else None,
        )

    def upright(self, picture: NDArray[Any]) -> NDArray[Any]:
        """`picture` is from the top row down."""
        picture = picture.swapaxes(0, 1) if self.orientation in _SIDEWAYS else picture
        down, across = (
            -1 if self.orientation in flips else 1 for flips in ((3, 4, 7, 8), (2, 3, 6, 7))
        )
        return picture[::down, ::across]

    def upright_size(self, width: int, height: int) -> tuple[int, int]:
        return (height, width) if self.orientation in _SIDEWAYS else (width, height)

    def focal_length(self, width: int, height: int) -> float | None:
        """In pixels of a picture of that size."""
        return (
            self.focal_35mm and self.focal_35mm * float(np.hypot(width, height)) / _FILM_DIAGONAL_MM
        )

    def trusted_focal_length(self, width: int, height: int) -> float | None:
        """None if the picture may have been cropped, which leaves its EXIF for a wider view.

        An editor either keeps the camera's size in the block, or leaves a shape that no sensor has.
        """
        shape = max(width, height) / min(width, height)
        is_whole = any(abs(shape / usual - 1.0) < _SHAPE_TOLERANCE for usual in _SENSOR_SHAPES)
        is_whole &= self.size in (None, (width, height), (height, width))
        return self.focal_length(width, height) if is_whole else None


def _tags(block: bytes, order: str, offset: int) -> dict[int, int]:
    """Those that hold one whole number."""
    tags = {}
    for index in range(struct.unpack_from(f"{order}H", block, offset)[0]):
        tag, kind, _, value = struct.unpack_from(f"{order}HHI4s", block, offset + 2 + 12 * index)
        if kind in (3, 4):
            tags[tag] = struct.unpack_from(order + ("H" if kind == 3 else "I"), value)[0]
    return tags
