"""Images from arrays, with or without UDIM tiles."""

import tempfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import bpy
import numpy as np
from numpy.typing import NDArray

from ...core.formats import write_files

_OURS_KEY = "headmorph_map"
_CHECKSUM_KEY = "headmorph_checksum"  # of its files as we packed them
_GENERATED_KEY = "headmorph_generated"  # on a map that came from no scan and no photo


def new_image(
    name: str, tiles: Mapping[int, bytes], *, is_colour: bool = True, is_generated: bool = False
) -> bpy.types.Image:
    """A new packed image from `tiles`, which are PNG files by UDIM number.

    A single tile makes a plain image.
    """
    stem = bpy.path.clean_name(name)
    pattern = f"{stem}.<UDIM>.png" if len(tiles) > 1 else f"{stem}.png"
    with tempfile.TemporaryDirectory() as folder:
        files = {Path(folder, pattern.replace("<UDIM>", str(n))): p for n, p in tiles.items()}
        write_files(files)
        image = bpy.data.images.load(str(min(files)))
        if len(tiles) > 1:
            image.source, image.filepath = "TILED", str(Path(folder, pattern))
            image.tiles[0].number = min(tiles)
            for number in sorted(set(tiles) - {tile.number for tile in image.tiles}):
                image.tiles.new(number)
        if not is_colour:
            image.colorspace_settings.is_data = True
        image.pack()
    image.name, image[_OURS_KEY] = name, True
    image[_CHECKSUM_KEY], image[_GENERATED_KEY] = _checksum(image), is_generated
    # Where Blender would unpack it.
    image.filepath_raw = f"//textures/{pattern}"
    for packed in image.packed_files:
        packed.filepath = image.filepath_raw.replace("<UDIM>", str(packed.tile_number))
    return image


def tile_image(tiled: Any, number: int) -> bpy.types.Image | None:
    """One UDIM tile as a new image, or None if there is no such tile.

    Blender offers only the first tile's pixels.
    """
    if all(tile.number != number for tile in tiled.tiles):
        return None
    image = bpy.data.images.new(f"{tiled.name} {number}", 1, 1)
    place = f"u{(number - 1001) % 10 + 1}_v{(number - 1001) // 10 + 1}"
    path = bpy.path.abspath(tiled.filepath, library=tiled.library)
    image.filepath_raw = path.replace("<UDIM>", str(number)).replace("<UVTILE>", place)
    for packed in (file.packed_file for file in tiled.packed_files if file.tile_number == number):
        image.pack(data=packed.data, data_len=packed.size)
    image.source, image.colorspace_settings.name = "FILE", tiled.colorspace_settings.name
    return image


def image_files(image: bpy.types.Image, folder: Path) -> dict[Path, bytes]:
    """The files of an image that `new_image` made, by their paths in `folder`."""
    files: Any = image.packed_files
    return {folder / bpy.path.basename(file.filepath): file.packed_file.data for file in files}


def read_bytes(image: bpy.types.Image | None, tile: int) -> NDArray[np.uint8] | None:
    """The (height, width, 3) bytes of an image, or of its tile, from the bottom row up."""
    if image is not None and image.source == "TILED":
        single = tile_image(image, tile)
        picture = read_bytes(single, tile)
        if single is not None:
            bpy.data.images.remove(single)
        return picture
    if image is None or not image.size[0]:
        return None
    pixels = np.empty((image.size[1], image.size[0], image.channels), np.float32)
    cast(Any, image.pixels).foreach_get(pixels.ravel())
    pixels *= np.float32(255.0)
    pixels += np.float32(0.5)
    return np.ascontiguousarray(pixels.astype(np.uint8)[..., :3])


def is_captured(image: Any) -> bool:
    """Whether we made the image from a scan or from photos."""
    return image is not None and _OURS_KEY in image and not image.get(_GENERATED_KEY)


def is_untouched(image: Any) -> bool:
    """Whether the image is ours, and is known not to have been painted on since."""
    return not image.is_dirty and image.get(_CHECKSUM_KEY) == _checksum(image)


def discard(image: Any) -> None:
    """Delete an image that nothing uses if it is as we made it, and otherwise keep it in the file.

    One from version 0.2.0 has no checksum, and goes unless it has unsaved painting.
    """
    if image is None or image.users:
        return
    is_old = _OURS_KEY in image and _CHECKSUM_KEY not in image and not image.is_dirty
    if is_old or is_untouched(image):
        bpy.data.images.remove(image)
    else:
        image.use_fake_user = True


def _checksum(image: Any) -> str:
    return " ".join(f"{zlib.crc32(file.packed_file.data):08x}" for file in image.packed_files)
