"""Writing a PNG of 8 or 16 bits. Blender's own images cannot be written as 16-bit grey."""

import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

_COLOUR_TYPES = {1: 0, 3: 2, 4: 6}  # by the number of channels
_UP_FILTER = 2
_ROWS_IN_CACHE = 32  # of floats, which are converted several times as fast as a whole picture


def encode_png(picture: NDArray[Any]) -> bytes:
    """(H, W, 1, 3 or 4) from the top down: bytes, 16-bit numbers, or floats from 0 to 1."""
    if picture.dtype.kind == "f":
        bands = np.array_split(picture, len(picture) // _ROWS_IN_CACHE + 1)
        picture = np.concatenate([np.rint(255 * band).astype(np.uint8) for band in bands])
    (height, width, channels), size = picture.shape, picture.dtype.itemsize
    rows = np.ascontiguousarray(picture, f">u{size}").reshape(height, -1).view(np.uint8)
    lines = np.full((height, 1 + rows.shape[1]), _UP_FILTER, np.uint8)
    lines[0, 1:], lines[1:, 1:] = rows[0], rows[1:] - rows[:-1]
    header = struct.pack(">2I5B", width, height, 8 * size, _COLOUR_TYPES[channels], 0, 0, 0)
    chunks = ((b"IHDR", header), (b"IDAT", _deflated(lines.data)), (b"IEND", b""))
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in chunks
    )


def _deflated(content: memoryview) -> bytes:
    """Looking only for runs is twice as fast on noisy pictures, and no larger."""
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return packer.compress(content) + packer.flush()


def encode_texture(picture: NDArray[Any]) -> bytes:
    """The PNG of one whose first row is at v = 0."""
    return encode_png(picture[::-1])
