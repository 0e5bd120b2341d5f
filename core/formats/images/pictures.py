"""Photos and textures in files. A photo comes upright, in sRGB, and with its focal length."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...geometry import unit_picture
from ...runtime import Code, HeadMorphError, Notice, brief_repr
from ..files import FilePath, as_path, read_bytes
from .colour_spaces import ADOBE_RGB, ColourSpace
from .colour_tags import nclx_space, png_space, without_png_profile
from .decoding import Decoded, decode
from .exif import Exif
from .icc import by_profile

# Along a photo. The first is enough for a portrait's texture, and a JPEG decodes quickly at half
# size. The second is for a photo whose face is small.
_USUAL_PIXELS, _MOST_PIXELS = 3072, 9000
_LARGEST_TEXTURE_PIXELS = 8192  # twice the largest that is painted from one


@dataclass(frozen=True, eq=False)
class Picture:
    """An upright photo.

    Raises HeadMorphError if the colours have another shape, or the focal length is not positive.

    Attributes:
        colours: The (H, W, 1 to 4) sRGB values from the top row down, as bytes or from 0 to 1.
        name: What warnings and reports call it.
        size: Its width and height before it was reduced, if it was.
        focal_length: The lens, in pixels of `size`. Infinity is orthographic, and None is unknown.
        finer: A function that gives it unreduced, for a face that is small.
        warnings: What was amiss when it was read.
    """

    colours: NDArray[Any]
    name: str = ""
    size: tuple[int, int] | None = None
    focal_length: float | None = None
    finer: Callable[[], "Picture"] | None = None
    warnings: tuple[Notice, ...] = ()

    __repr__ = brief_repr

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
        """The photo's width and height in pixels, before any reduction."""
        return self.size or (self.colours.shape[1], self.colours.shape[0])

    def with_lens(self, focal_35mm: float) -> "Picture":
        """This picture as if taken with that lens, in the place of any that its file gave.

        `focal_35mm` is the 35 mm equivalent in mm, such as 26 for a phone. Infinity is
        orthographic. Raises HeadMorphError unless it is positive.
        """
        return replace(self, focal_length=Exif(focal_35mm=focal_35mm).focal_length(*self.full_size))


def as_picture(source: Picture | FilePath) -> Picture:
    """The picture itself, or the one in that file."""
    return source if isinstance(source, Picture) else read_picture(as_path(source, "Picture"))


def read_picture(path: FilePath) -> Picture:
    """Return the Picture in the file at `path`, upright and in sRGB.

    It has its focal length if that can be trusted. A large photo is reduced, and its `finer` reads
    it again. Raises HeadMorphError if the file cannot be read as a picture.
    """
    content = read_bytes(path)
    picture = _picture(content, str(path), _USUAL_PIXELS)
    is_reduced = max(picture.colours.shape) < max(picture.full_size)
    finer = partial(_picture, content, str(path), _MOST_PIXELS)
    return replace(picture, finer=finer) if is_reduced else picture


def decode_texture(content: bytes, name: str) -> NDArray[np.uint8]:
    """(H, W, 3) from the top row down. Its profile is ignored, as Blender and glTF ignore it."""
    pixels = decode(content, name, _LARGEST_TEXTURE_PIXELS).pixels
    pixels = pixels if pixels.dtype == np.uint8 else (pixels >> 8).astype(np.uint8)
    return np.ascontiguousarray(
        pixels[..., :3] if pixels.shape[2] > 2 else pixels[..., :1].repeat(3, 2)
    )


def _picture(content: bytes, name: str, most: int) -> Picture:
    content, png_profile = without_png_profile(content)
    decoded = decode(content, name, most, keep_cmyk=True)
    # The decoder of a HEIC or an AVIF says in its own block what turn is left to make.
    is_heif = content[4:8] == b"ftyp"
    exif = Exif.of_block(decoded.info.get("exif") or b"") if is_heif else Exif.of(content)
    # Pillow gives None for a profile that lacks a piece.
    profile = decoded.info["icc_profile"] or b"" if "icc_profile" in decoded.info else png_profile
    pixels, warnings = _in_srgb(decoded, content, profile, exif), list[Notice]()
    if pixels is None:
        pixels = decode(content, name, most).pixels if decoded.is_cmyk else decoded.pixels
        said = f"The colour profile of {name} is damaged, so its colours were taken for sRGB. "
        said += "If they look wrong, save it again."
        warnings.append(Notice(Code.COLOUR_PROFILE_IGNORED, said))
    size = exif.upright_size(*decoded.size)
    colours = np.ascontiguousarray(exif.upright(pixels))
    return Picture(colours, name, size, exif.trusted_focal_length(*size), warnings=tuple(warnings))


def _in_srgb(
    decoded: Decoded, content: bytes, profile: bytes | None, exif: Exif
) -> NDArray[Any] | None:
    """Return None if the profile cannot be used. Only a PNG's cICP outranks a profile."""
    space = png_space(content)
    if space is None and profile is not None:
        return by_profile(decoded.pixels, profile, is_cmyk=decoded.is_cmyk)
    if codes := decoded.info.get("nclx_profile"):
        space = ColourSpace.of_codes(codes["color_primaries"], codes["transfer_characteristics"])
    elif content[4:11] == b"ftypavi":
        space = nclx_space(content)
    elif space is None and exif.is_adobe_rgb:
        space = ADOBE_RGB
    if space is None or space.is_srgb:
        return decoded.pixels
    is_grey = decoded.pixels.shape[2] == 1
    return space.to_srgb(decoded.pixels.repeat(3, axis=2) if is_grey else decoded.pixels)
