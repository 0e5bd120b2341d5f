import sys
from importlib import import_module

import bpy
import numpy as np
import pytest
from camera_files import SWATCHES, in_space, profile, save, swatch_error
from PIL import Image
from scenes import EXTENSION
from support import ROOT, written

from headmorph.core import read_picture


def loaded(path):
    """The bytes of the photo that the operator packs, from the top row down."""
    bpy.ops.headmorph.load_photo(filepath=str(path), view="OTHER")
    image = bpy.context.scene.camera.headmorph.photo.image
    assert image.name == path.name
    assert all(other.users for other in bpy.data.images)
    return np.rint(255 * np.reshape(image.pixels[:], (*image.size[:][::-1], 4)))[::-1, :, :3]


@pytest.mark.parametrize("kind", ["jpg", "heic"])
def test_an_iphones_photo_is_read_as_the_command_reads_it(tmp_path, kind):
    tags, pixels = Image.Exif(), in_space(np.vstack([SWATCHES, SWATCHES[:56]]), "P3")
    tags[0x0112], tags[0x8769] = 6, {0xA405: 26}
    options = {"exif": tags.tobytes(), "icc_profile": profile("P3")}
    path = save(np.rot90(pixels), tmp_path / f"a.{kind}", **options)
    colours = loaded(path)
    assert swatch_error(colours) <= 3
    assert np.array_equal(colours, read_picture(path).colours)
    assert bpy.context.scene.camera.data.lens == pytest.approx(27, abs=0.1)  # across 4:3


def test_16_bit_grey_stays_grey(tmp_path):
    assert (loaded(save(np.full((8, 8), 257 * 90, np.uint16), tmp_path / "a.png")) == 90).all()


def test_blender_reads_a_format_that_pillow_cannot(tmp_path):
    grey = bytes([184, 184, 184, 126])  # 184 / 256 of a quarter is 18% of white
    content = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 4 +X 4\n" + 16 * grey
    assert loaded(written(tmp_path, "a.hdr", content)) == pytest.approx(118, abs=1)


def test_a_heic_that_cannot_be_decoded_is_refused_with_a_way_to_convert_it(tmp_path, monkeypatch):
    path = save(SWATCHES, tmp_path / "a.heic")
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(RuntimeError, match="Export it as JPEG"):
        loaded(path)
    assert not bpy.data.images


def test_a_phones_hdr_clip_comes_upright_and_in_srgb():
    reading = import_module(f"{EXTENSION}.morph_addon.blender.decoding")
    clip = reading.Clip(ROOT / "tests/fixtures/clips/sideways-hlg.mov")
    pictures = dict(clip.pictures([2, 1]))
    assert (list(pictures), pictures[2].full_size) == ([1, 2], (160, 64))
    assert swatch_error(pictures[1].colours) <= 4
    assert swatch_error(pictures[2].colours[:, ::-1]) <= 4
    assert not bpy.data.images
