"""Photos and textures in files, by Pillow. Blender has none, and reads pictures itself."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...geometry import Floats, unit_picture
from ...runtime import HeadMorphError
from ..files import FilePath, read_bytes
from .exif import Exif

# Along a photo: enough for a portrait's texture, and a JPEG's half size costs nothing to decode.
_USUAL_PIXELS, _MOST_PIXELS = 3072, 9000
_LARGEST_TEXTURE_PIXELS = 8192  # twice the largest that is painted from one


@dataclass(frozen=True, eq=False)
class Picture:
    """An upright photo. `colours` is (H, W, channels) from the top down: 0 to 1, or bytes."""

    colours: Floats
    name: str = ""
    size: tuple[int, int] | None = None  # its width and height before it was reduced, if it was
    focal_length: float | None = None  # in pixels of `size`; inf is orthographic, None unknown
    finer: Callable[[], "Picture"] | None = None  # gives it unreduced, for a face that is small

    def __post_init__(self) -> None:
        colours = np.atleast_3d(self.colours)
        if colours.ndim != 3 or colours.shape[2] > 4 or not colours.size:
            raise HeadMorphError(
                f"A picture has rows, columns and 1 to 4 channels: {colours.shape}."
            )
        if self.focal_length is not None and not self.focal_length > 0.0:
            raise HeadMorphError(f"A focal length must be positive, not {self.focal_length}.")
        colours = colours if colours.dtype == np.uint8 else unit_picture(colours)
        object.__setattr__(self, "colours", colours)

    @property
    def full_size(self) -> tuple[int, int]:
        return self.size or (self.colours.shape[1], self.colours.shape[0])


def read_picture(path: FilePath) -> Picture:
    """Turned upright by its EXIF, and with its focal length if that can be trusted."""
    content = read_bytes(path)
    picture = _picture(content, str(path), _USUAL_PIXELS)
    is_reduced = max(picture.colours.shape) < max(picture.full_size)
    finer = partial(_picture, content, str(path), _MOST_PIXELS)
    return replace(picture, finer=finer) if is_reduced else picture


def _picture(content: bytes, name: str, most: int) -> Picture:
    pixels, size, block = _decoded(content, name, most)
    exif = Exif.of(content)
    if content[4:8] == b"ftyp":  # Pillow leaves an AVIF unturned, and says how in this block
        exif = replace(exif, orientation=Exif.of_block(block).orientation)
    size = exif.upright_size(*size)
    return Picture(
        np.ascontiguousarray(exif.upright(pixels)),
        name,
        size,
        exif.trusted_focal_length(*size),
    )


def decode_texture(content: bytes, name: str) -> NDArray[np.uint8]:
    """(H, W, 3) from the top row down."""
    pixels = _decoded(content, name, _LARGEST_TEXTURE_PIXELS)[0]
    pixels = pixels if pixels.dtype == np.uint8 else (pixels >> 8).astype(np.uint8)
    return np.ascontiguousarray(
        pixels[..., :3] if pixels.shape[2] > 2 else pixels[..., :1].repeat(3, 2)
    )


def _decoded(content: bytes, name: str, most: int) -> tuple[NDArray[Any], tuple[int, int], bytes]:
    """The reduced pixels, the size that they had, and Pillow's own EXIF block."""
    pillow = _pillow()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of large pictures, and of odd EXIF blocks
            with pillow.open(io.BytesIO(content)) as file:
                size, is_deep = file.size, file.mode.startswith("I")
                file.draft(
                    "RGB",
                    tuple(max(side * most // (2 * max(size)), 1) for side in size)
                    if max(size) > most
                    else size,
                )
                mode = "F" if is_deep else "RGBA" if file.has_transparency_data else "RGB"
                image = file if file.mode == mode else file.convert(mode)
                block = file.info.get("exif", b"")
                factor = -(-max(image.size) // most)
                pixels = np.atleast_3d(np.asarray(image.reduce(factor) if factor > 1 else image))
    except (OSError, ValueError, SyntaxError, RuntimeError, pillow.DecompressionBombError) as error:
        cause = "" if isinstance(error, pillow.UnidentifiedImageError) else f" ({error})"
        raise HeadMorphError(
            f"Cannot read {name} as a picture{cause}. Save it as JPEG or PNG."
        ) from error
    return pixels.clip(0, 65535).astype(np.uint16) if is_deep else pixels, size, block


def _pillow() -> ModuleType:
    try:
        from PIL import Image
    except ImportError as error:
        raise HeadMorphError("Reading pictures needs the pillow package.") from error
    return Image
