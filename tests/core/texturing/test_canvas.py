import numpy as np
from scipy import ndimage

from headmorph.core import Mesh, Polygons
from headmorph.core.runtime import run_to_end
from headmorph.core.texturing.canvas import Canvas, doubling_steps
from headmorph.core.texturing.sheets import Sheet


def test_doubling_in_bands_is_scipys_bilinear_zoom(rng):
    picture = rng.random((700, 400, 2))
    expected = ndimage.zoom(picture, (2, 2, 1), order=1, mode="nearest", grid_mode=True)
    assert np.allclose(run_to_end(doubling_steps(picture)), expected)


def test_padding_in_bands_gives_each_texel_near_an_island_the_nearest_value():
    uvs = [[0.1, 0.1], [0.4, 0.2], [0.2, 0.33]]  # the upper bands of rows have no island
    mesh, size = Mesh(np.eye(3), Polygons.uniform([[0, 1, 2]]), uvs), 1500
    canvas = Canvas(mesh, Sheet(0, (0, 0), np.arange(1)), size, size**2)
    (strip,), places = canvas.strips(), np.indices((size, size)).transpose(1, 2, 0)
    values = np.full((size**2, 2), -1)
    values[strip.texels] = places.reshape(-1, 2)[strip.texels]
    distances = ndimage.distance_transform_cdt(values[:, 0].reshape(size, size) < 0, "taxicab")
    padded = run_to_end(canvas.padding_steps(values))
    assert padded.min() >= 0
    assert np.allclose(
        np.abs(padded - places).sum(axis=2)[distances < 64], distances[distances < 64]
    )
