import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy.spatial import KDTree
from support import ball, scanned, sheet

from headmorph.core import HeadMorphError, Mesh, Polygons, transfer_texture
from headmorph.core.expressions import eyes_of
from headmorph.core.formats import encode_png
from headmorph.core.geometry import CurvedFacets, interpolated
from headmorph.core.runtime import run_to_end
from headmorph.core.texturing import colour_steps, fine_eye, layout_of

SKIN, HAIR, IRIS = np.array([[0.75, 0.55, 0.45], [0.08, 0.06, 0.05], [0.2, 0.45, 0.7]])


def portrait(model, *, whole=False, gaze=0.0, eyes=True):
    """With dark hair from the brow and the temples back. Unless whole, it ends at the ears."""
    surface = scanned(model, model.mean)
    triangles = surface.polygons.triangles
    triangles = triangles[whole | (surface.vertices[triangles, 1] < 10).all(axis=1)]
    pupil = model.mean[model.parts["eye_l"]].mean(axis=0)

    def palette(chosen, weights):
        x, y, z = interpolated(weights, surface.vertices[triangles[chosen]]).T
        colours = np.where(((z > 70) | ((y > -25) & (z > -20)))[:, None], HAIR, SKIN)
        is_eye = eyes & (np.linalg.norm([np.abs(x), y, z] - pupil[:, None], axis=0) < 12.3)
        colours[is_eye] = 0.9
        colours[is_eye & (np.hypot(np.abs(x - gaze) - pupil[0], z - pupil[2]) < 5.85)] = IRIS
        return colours

    return Mesh(surface.vertices, Polygons.uniform(triangles), palette=palette)


def at_corners(model, picture):
    columns, rows = (len(picture) * model.uvs).astype(int).T
    return picture[rows, columns], model.polygons.corners


def is_on_skin(model):
    """For each corner, whether its whole face is."""
    return model.skin[model.polygons.corners].reshape(-1, 4).all(axis=1).repeat(4)


def test_what_a_scan_misses_takes_the_skins_tone_and_not_its_hairs(model):
    picture = transfer_texture(model.mesh(), portrait(model), 512, model=model)
    colours, corners = at_corners(model, picture)
    x, y, z = model.mean[corners].T
    from_sideburn = np.linalg.norm([np.abs(x) - 70, y + 10, z + 2], axis=0)
    is_far = model.skin[corners] & (y > -20) & (from_sideburn > 45)
    assert np.abs(colours[is_far] - SKIN).max() < 0.06
    assert np.abs(colours[(from_sideburn < 12) & (y < -8)] - HAIR).max() < 0.06
    teeth = colours[np.isin(corners, model.parts["teeth_upper"])]
    assert teeth.min() > 0.7


def test_an_open_eyes_white_stays_off_its_lids(model):
    surface = scanned(model, model.mean)
    eye = eyes_of(model)[0]
    is_white = KDTree(model.mean[np.append(eye.ball, eye.rims)]).query(surface.vertices)[0] < 0.7
    scan = replace(surface, colours=np.where(is_white[:, None], 0.95, 0.5 * SKIN))
    colours, corners = at_corners(model, transfer_texture(model.mesh(), scan, 1024, model=model))
    assert np.abs(colours[np.isin(corners, eye.lids) & is_on_skin(model)] - 0.5 * SKIN).max() < 0.06


def test_hair_that_was_scanned_whole_is_kept(model):
    picture = transfer_texture(model.mesh(), portrait(model, whole=True), 256, model=model)
    colours, corners = at_corners(model, picture)
    assert np.abs(colours[model.mean[corners, 2] > 90] - HAIR).max() < 0.02


@pytest.mark.parametrize("gaze", [0.0, 3.5])
def test_an_iris_is_read_wherever_it_looks_and_painted_in_the_middle(model, gaze):
    texture = run_to_end(colour_steps(model.mesh(), portrait(model, gaze=gaze), 1024, model))
    assert texture.eyes.iris == pytest.approx(IRIS, abs=0.03)
    colours, corners = at_corners(model, texture.picture)
    spokes = model.mean[corners] - model.mean[model.parts["eye_l"]].mean(axis=0)
    is_front = np.isin(corners, model.parts["eye_l"]) & (spokes[:, 1] < 0)
    spans = np.where(is_front, np.linalg.norm(spokes[:, ::2], axis=1), np.nan)
    assert colours[spans < 1].max() < 0.05
    assert colours[(spans > 3) & (spans < 5)].mean(axis=0) == pytest.approx(IRIS, abs=0.08)
    assert colours[(spans > 7) & (spans < 9)].min() > 0.7


def test_blank_eyes_give_no_colour(model):
    scan = portrait(model, eyes=False)
    assert run_to_end(colour_steps(model.mesh(), scan, 512, model)).eyes is None


def unwrapped(across=lambda u: u):
    mesh = sheet(9)
    uvs = 0.5 + mesh.vertices[mesh.polygons.corners, ::2] / 32
    return replace(mesh, uvs=np.column_stack([across(uvs[:, 0]), uvs[:, 1]]))


def test_tiles_and_overlapping_materials_each_get_a_picture():
    assert [s.udim for s in layout_of(unwrapped(lambda u: 2 * u)).sheets] == [1001, 1002]
    mirrored = unwrapped(lambda u: np.abs(2 * u - 1))
    layout = layout_of(mirrored, slots=np.tile(np.repeat([0, 1], 4), 8))
    assert (layout.images, layout.warnings) == ({0: 0, 1: 1}, ())
    assert layout_of(unwrapped(), slots=np.arange(64) % 2).images == {0: 0, 1: 0}
    (warning,) = layout_of(mirrored, slots=np.zeros(64, int), names=["Face"]).warnings
    assert (warning.code, "'Face' overlap on 100%" in warning) == ("overlapping_uvs", True)


@pytest.mark.parametrize(
    ("across", "cause"),
    [
        (lambda u: 2 * u - 1, "below 0"),
        (lambda u: 0 * u, "no area"),
        (lambda u: np.nan * u, "not numbers"),
        (lambda u: 2 * u, "need 2 pictures"),
    ],
)
def test_what_one_picture_cannot_hold_is_named(across, cause):
    scan = replace(sheet(9), colours=np.ones((81, 3)))
    with pytest.raises(HeadMorphError, match=cause):
        transfer_texture(unwrapped(across), scan, 32)


def test_curved_facets_lie_on_the_sphere_that_they_sample(rng):
    coarse = ball(100.0, 2)
    corners = coarse.vertices[coarse.polygons.triangles]
    chosen, weights = rng.integers(len(corners), size=500), rng.dirichlet(np.ones(3), 500)
    unwelded = CurvedFacets(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3))
    points, normals = unwelded.at(chosen, weights)
    assert np.linalg.norm(interpolated(weights, corners[chosen]), axis=1).min() < 98.5
    assert np.linalg.norm(points, axis=1) == pytest.approx(100.0, abs=0.2)
    assert normals == pytest.approx(points / 100, abs=0.02)


def test_the_fine_eye_faces_outwards_and_fits_behind_the_lids():
    mesh, slots = fine_eye()
    corners = mesh.vertices[mesh.polygons.triangles]
    assert (np.linalg.det(corners) > 0).all()
    assert 1.03 < np.linalg.norm(mesh.vertices, axis=1).max() < 1.05
    assert set(slots) == {0, 1}


@pytest.mark.parametrize(("kind", "channels"), [(np.uint8, 3), (np.uint16, 1)])
def test_pillow_reads_our_png(rng, kind, channels):
    picture = rng.integers(np.iinfo(kind).max, size=(5, 7, channels), dtype=kind)
    assert np.array_equal(np.atleast_3d(Image.open(io.BytesIO(encode_png(picture)))), picture)
