"""The two things that a photo's EXIF block tells us: which way is up, and the focal length."""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ORIENTATION, _CAMERA_BLOCK, _FOCAL_35MM = 0x0112, 0x8769, 0xA405
_FILM_DIAGONAL_MM = 43.27  # of 36 by 24 mm


@dataclass(frozen=True)
class Exif:
    orientation: int = 1
    focal_35mm: float | None = None

    @classmethod
    def of(cls, content: bytes) -> "Exif":
        """Of a JPEG or a PNG. A missing or damaged block says nothing."""
        marker = b"eXIf" if content.startswith(b"\x89PNG") else b"Exif\0\0"
        start = content.find(marker, 0, 1 << 18)
        block = content[start + len(marker) : start + (1 << 17)] if start >= 0 else b""
        try:
            order = {b"II": "<", b"MM": ">"}[block[:2]]
            tags = _tags(block, order, struct.unpack_from(f"{order}I", block, 4)[0])
            tags |= _tags(block, order, tags[_CAMERA_BLOCK]) if _CAMERA_BLOCK in tags else {}
        except (KeyError, struct.error):
            return cls()
        orientation = tags.get(_ORIENTATION, 1)
        return cls(orientation if 1 <= orientation <= 8 else 1, tags.get(_FOCAL_35MM) or None)

    def upright(self, picture: NDArray[Any]) -> NDArray[Any]:
        """`picture` is from the top row down."""
        picture = picture.swapaxes(0, 1) if self.orientation in (5, 6, 7, 8) else picture
        down, across = (
            -1 if self.orientation in flips else 1 for flips in ((3, 4, 7, 8), (2, 3, 6, 7))
        )
        return picture[::down, ::across]

    def focal_length(self, width: int, height: int) -> float | None:
        """In pixels of a picture of that size."""
        return (
            self.focal_35mm and self.focal_35mm * float(np.hypot(width, height)) / _FILM_DIAGONAL_MM
        )


def _tags(block: bytes, order: str, offset: int) -> dict[int, int]:
    """Those that hold one whole number."""
    tags = {}
    for index in range(struct.unpack_from(f"{order}H", block, offset)[0]):
        tag, kind, _, value = struct.unpack_from(f"{order}HHI4s", block, offset + 2 + 12 * index)
        if kind in (3, 4):
            tags[tag] = struct.unpack_from(order + ("H" if kind == 3 else "I"), value)[0]
    return tags
