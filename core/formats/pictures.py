"""Photos and textures in files, by Pillow. Blender has none, and reads pictures itself."""

import io
import warnings
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats
from ..runtime import HeadMorphError
from .exif import Exif
from .files import FilePath, read_bytes

LARGEST_PHOTO_PIXELS = 3072  # more would cost memory, and not show in a texture
_LARGEST_TEXTURE_PIXELS = 8192  # twice the largest that is painted from one


@dataclass(frozen=True, eq=False)
class Picture:
    """An upright photo. `colours` is (H, W, channels), from 0 to 1 and from the top row down."""

    colours: Floats
    name: str = ""
    size: tuple[int, int] | None = None  # its width and height before it was reduced, if it was
    focal_length: float | None = None  # in pixels of `size`; inf is orthographic, None unknown

    def __post_init__(self) -> None:
        colours = np.atleast_3d(self.colours)
        if colours.ndim != 3 or colours.shape[2] > 4 or not colours.size:
            raise HeadMorphError(
                f"A picture has rows, columns and 1 to 4 channels: {colours.shape}."
            )
        if self.focal_length is not None and not self.focal_length > 0.0:
            raise HeadMorphError(f"A focal length must be positive, not {self.focal_length}.")
        if colours.dtype.kind == "u":
            colours = colours / np.float32(np.iinfo(colours.dtype).max)
        object.__setattr__(self, "colours", colours)

    @property
    def full_size(self) -> tuple[int, int]:
        return self.size or (self.colours.shape[1], self.colours.shape[0])


def read_picture(path: FilePath) -> Picture:
    """Turned upright by its EXIF, and with its focal length if that can be trusted."""
    content = read_bytes(path)
    pixels, size, block = _decoded(content, str(path), LARGEST_PHOTO_PIXELS)
    exif = Exif.of(content)
    if content[4:8] == b"ftyp":  # Pillow leaves an AVIF unturned, and says how in this block
        exif = replace(exif, orientation=Exif.of_block(block).orientation)
    size = (size[1], size[0]) if exif.orientation in (5, 6, 7, 8) else size
    return Picture(exif.upright(pixels), str(path), size, exif.trusted_focal_length(*size))


def decode_texture(content: bytes, name: str) -> NDArray[np.uint8]:
    """(H, W, 3) from the top row down."""
    pixels = _decoded(content, name, _LARGEST_TEXTURE_PIXELS)[0]
    pixels = pixels if pixels.dtype == np.uint8 else (pixels >> 8).astype(np.uint8)
    return np.ascontiguousarray(pixels[..., :3] if pixels.shape[2] > 2 else pixels.repeat(3, 2))


def encode_png(picture: Floats) -> bytes:
    content, pixels = io.BytesIO(), np.rint(255 * picture).astype(np.uint8)
    _pillow().fromarray(pixels).save(content, "PNG", compress_level=3)
    return content.getvalue()


def _decoded(content: bytes, name: str, most: int) -> tuple[NDArray[Any], tuple[int, int], bytes]:
    """The reduced pixels, the size that they had, and Pillow's own EXIF block."""
    pillow = _pillow()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of large pictures, and of odd EXIF blocks
            with pillow.open(io.BytesIO(content)) as file:
                size, is_deep = file.size, file.mode.startswith("I")
                file.draft("RGB", tuple(side * most // max(size) + 1 for side in size))
                mode = "F" if is_deep else "RGBA" if file.has_transparency_data else "RGB"
                image, block = file.convert(mode), file.info.get("exif", b"")
                image.thumbnail((most, most))
    except (OSError, ValueError, SyntaxError, RuntimeError, pillow.DecompressionBombError) as error:
        cause = "" if isinstance(error, pillow.UnidentifiedImageError) else f" ({error})"
        raise HeadMorphError(
            f"Cannot read {name} as a picture{cause}. Save it as JPEG or PNG."
        ) from error
    pixels = np.atleast_3d(np.asarray(image))
    return pixels.clip(0, 65535).astype(np.uint16) if is_deep else pixels, size, block


def _pillow() -> ModuleType:
    try:
        from PIL import Image
    except ImportError as error:
        raise HeadMorphError("Reading and writing pictures needs the pillow package.") from error
    return Image
