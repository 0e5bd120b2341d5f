from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageCms
from support import sheet

from headmorph.core import Character, HeadMorphError, adopt
from headmorph.core.geometry import Surface, interpolated, vertex_normals
from headmorph.core.runtime import run_to_end
from headmorph.core.texturing import (
    Appearance,
    CapturedSkin,
    Coverage,
    appearance_of,
    brow_hairs,
    layout_of,
    model_texture,
    skin_steps,
)
from headmorph.core.texturing.skin.normals import Slopes
from headmorph.core.texturing.skin.tones import lip_colour, nearest_tone, skin_colour

# Points near the starter head's skin, in mm.
FOREHEAD, CHEEK, LIP, CROWN = (0, -88, 62), (42, -72, -14), (4, -95, -56), (0, 10, 128)
JAW, NAPE, BROW = (30, -68, -76), (0, 75, -100), (30, -88, 36.5)


def painted(model, size=512, captured=None, **controls):
    mesh = model.mesh()
    layout = layout_of(mesh, model)
    return run_to_end(skin_steps(model, mesh, layout, size, Appearance(**controls), captured))


def texels(model, picture, place, reach=3.0):
    """The values from 0 to 1 at 400 points of the skin around a place."""
    is_skin = model.skin[model.polygons.triangles].all(axis=1)
    points = place + np.random.default_rng(0).uniform(-reach, reach, (400, 3))
    hits = Surface(model.mean, model.polygons.triangles[is_skin]).closest(points)
    uvs = model.uvs[model.polygons.corner_triangles[is_skin][hits.triangles]]
    columns, rows = (len(picture) * interpolated(hits.weights, uvs)).astype(int).T
    return picture[rows, columns] / 255


def colour(model, maps, place, reach=3.0):
    return texels(model, maps.colours[0], place, reach).mean(axis=0)


def lab(srgb):
    """By LittleCMS, for D50. That shifts a* and b* by about 1 from their values for D65."""
    transform = ImageCms.buildTransform(*map(ImageCms.createProfile, ("sRGB", "LAB")), "RGB", "LAB")
    pixel = Image.new("RGB", (1, 1), tuple(round(255 * channel) for channel in srgb))
    lightness, a, b = ImageCms.applyTransform(pixel, transform).getpixel((0, 0))
    return np.array([lightness / 2.55, a - 128, b - 128])


def test_tones_span_real_skin_and_pass_by_published_colours():
    tones = np.linspace(0, 1, 41)
    colours = np.array([lab(skin_colour(tone)) for tone in tones])
    assert (np.diff(colours[:, 0]) < 0).all()
    assert colours[0, 0] > 70
    assert colours[-1, 0] < 25
    # Centres of clusters of 120 faces, and the mean of 600 Koreans.
    for published in (
        (52.5, 17.0, 18.9),
        (37.7, 17.2, 14.7),
        (26.7, 14.6, 14.7),
        (61.7, 9.6, 17.1),
    ):
        assert np.linalg.norm(colours - published, axis=1).min() < 6.0
    assert [nearest_tone(skin_colour(t)) for t in tones] == pytest.approx(tones, abs=0.01)


@pytest.mark.parametrize("tone", [0.0, 0.5, 1.0])
def test_zones_differ_as_a_real_faces_do_at_every_tone(model, tone):
    maps = painted(model, tone=tone)
    forehead, cheek, lip = (colour(model, maps, place, 2.0) for place in (FOREHEAD, CHEEK, LIP))
    assert forehead == pytest.approx(skin_colour(tone), abs=0.035)
    assert lip == pytest.approx(lip_colour(tone), abs=0.05)
    assert lip[0] / lip[1] > cheek[0] / cheek[1] > forehead[0] / forehead[1]
    assert colour(model, maps, BROW, 1.5).sum() < 0.93 * forehead.sum()
    nose, nape = (texels(model, maps.roughness[0], at).mean() for at in ((0, -110, -17), NAPE))
    assert nose < nape - 0.05
    nostril = texels(model, maps.occlusion[0], (8, -96, -22), 4.0).min()
    assert nostril < 0.4 < 0.9 < texels(model, maps.occlusion[0], FOREHEAD).mean()


def test_each_control_changes_its_own_part(model):
    usual = painted(model, tone=0.1)

    def change(place, **controls):
        other = painted(model, tone=0.1, **controls)
        assert colour(model, other, NAPE) == pytest.approx(colour(model, usual, NAPE), abs=0.04)
        return colour(model, other, place) - colour(model, usual, place)

    assert change(CHEEK, redness=1.0)[1] < -0.03
    assert change(CHEEK, freckles=1.0).max() < -0.005
    assert change(LIP, lip_colour=(0.1, 0.1, 0.8))[2] > 0.2
    assert change(JAW, stubble=1.0).max() < -0.1
    assert change(CROWN, hair_colour=(0.8, 0.2, 0.1))[0] > 0.3
    assert change(CROWN, hair=0.0).min() > 0.3
    assert change(CROWN, hairline=1.0).min() > 0.3


def test_age_brings_wrinkles_and_grey(model):
    young, old = (painted(model, age=age) for age in (20, 85))
    lines = [texels(model, maps.normals[0], FOREHEAD, 10.0)[:, 1].std() for maps in (young, old)]
    assert lines[1] > 2 * lines[0]
    assert colour(model, old, CROWN).min() > 0.5 > 0.3 > colour(model, young, CROWN).max()


def test_an_adopted_mesh_gets_the_same_skin_in_its_own_uvs(model):
    other = adopt(replace(model.mesh(), uvs=model.uvs[:, ::-1] * [0.8, 1.0])).model
    ours, theirs = painted(model), painted(other)
    for place, reach in ((FOREHEAD, 3.0), (LIP, 1.5), (CROWN, 5.0), (BROW, 3.0)):
        assert colour(other, theirs, place, reach) == pytest.approx(
            colour(model, ours, place, reach), abs=0.06
        )


def test_no_seam_shows_at_the_back_of_the_neck(model):
    maps = painted(model, 1024, freckles=1.0)
    left, right = (colour(model, maps, np.add(NAPE, [x, 0, 0]), 1.0) for x in (1.2, -1.2))
    assert left == pytest.approx(right, abs=0.02)


def test_normals_are_those_of_the_heights_under_sheared_uvs():
    flat, size = sheet(2, 100.0), 64
    to_uv = np.array([[0.006, 0.0], [0.003, 0.008]])
    mesh = replace(flat, uvs=0.5 + flat.vertices[flat.polygons.corners, ::2] @ to_uv)
    places = ((np.indices((size, size)).T + 0.5) / size - 0.5) @ np.linalg.inv(to_uv)
    heights = (places @ [0.3, -0.2]).astype(np.float32)
    middle = np.array([size * (size + 1) // 2])
    found = Slopes(mesh, size).normals(heights, middle, np.array([0]), None)[0] / 127.5 - 1
    assert found == pytest.approx(np.array([-0.3, 0.2, 1.0]) / np.sqrt(1.13), abs=0.01)


def test_random_people_vary_in_every_control_and_suit_their_character():
    men, women = (
        [appearance_of(Character(sex=sex, age=50), seed) for seed in range(60)] for sex in (1, 0)
    )
    for name in ("tone", "redness", "freckles", "stubble", "hair", "hairline", "brow_arch"):
        assert np.std([getattr(man, name) for man in men]) > 0.08, name
    assert min(man.tone for man in men) < 0.1 < 0.8 < max(man.tone for man in men)
    assert len({man.hair_colour for man in men}) > 20
    assert {woman.stubble for woman in women} == {0.0}
    assert appearance_of(Character(sex=1, age=8), 3).stubble == 0.0
    assert appearance_of(Character(), 3) == appearance_of(Character(), 3)
    assert appearance_of(Character(), 3, tone=0.95).hair_colour[0] < 0.1


@pytest.mark.parametrize(
    ("controls", "cause"),
    [
        ({"tone": 1.5}, "tone must be a number from 0 to 1"),
        ({"tone": float("nan")}, "tone must be"),
        ({"iris": (1, 2, 3)}, "iris must be three numbers"),
        ({"tan": 1}, "no control 'tan'"),
    ],
)
def test_a_wrong_control_is_named(controls, cause):
    with pytest.raises(HeadMorphError, match=cause):
        appearance_of(**controls)


def captured_from(model, picture, shares, scalp=None, is_lit=False):
    mesh = model.mesh()
    return CapturedSkin(
        model, mesh, layout_of(mesh, model), [picture], Coverage(shares, scalp, is_lit)
    )


@pytest.mark.parametrize("tone", [0.05, 0.9])
def test_a_capture_is_kept_and_the_rest_matches_it(model, tone):
    flat = np.tile(np.rint(255 * skin_colour(tone)).astype(np.uint8), (256, 256, 1))
    captured = captured_from(model, flat, 1.0 * (model.mean[:, 1] < -30), (0.5, 0.2, 0.1))
    maps = painted(model, captured=captured, **captured.controls)
    assert texels(model, maps.colours[0], CHEEK) == pytest.approx(
        np.tile(flat[0, 0] / 255, (400, 1)), abs=0.005
    )
    nape = texels(model, maps.colours[0], NAPE, 8.0)
    assert nape.mean(axis=0) == pytest.approx(skin_colour(tone), abs=0.03)
    assert nape.std(axis=0).min() > 0.002  # it has grain
    assert colour(model, maps, CROWN) == pytest.approx([0.5, 0.2, 0.1], abs=0.1)
    assert captured.controls["tone"] == pytest.approx(tone, abs=0.02)


def test_a_scalp_as_light_as_the_skin_stays_bald(model):
    flat = np.tile(skin_colour(0.3), (16, 16, 1))
    bald = captured_from(model, flat, np.ones(len(model.mean)), tuple(0.95 * skin_colour(0.3)))
    assert bald.controls["hair"] == 0.0


@pytest.mark.parametrize("tone", [0.05, 0.85])
@pytest.mark.parametrize(("thickness", "arch"), [(0.15, 1.0), (0.9, 0.0)])
def test_captured_brows_are_grown_where_they_were(model, tone, thickness, arch):
    own = {"tone": tone, "brow_thickness": thickness, "brow_arch": arch, "brow_colour": (0.05,) * 3}
    captured = captured_from(
        model, painted(model, 1024, **own).colours[0], np.ones(len(model.mean))
    )

    def middle_part(hairs):
        points = hairs.reshape(-1, 2)
        return points[np.abs(np.abs(points[:, 0]) - 37) < 6, 1]

    true = middle_part(brow_hairs(Appearance(**own)))
    found = middle_part(brow_hairs(Appearance(**captured.controls), captured.brows.lines))
    assert found.mean() == pytest.approx(true.mean(), abs=1.0)
    assert found.std() == pytest.approx(true.std(), rel=0.35)
    assert sum(captured.brows.colour) < 0.7 * skin_colour(tone).sum()


@pytest.mark.parametrize("tone", [0.1, 0.85])
def test_a_scans_light_is_taken_out_unless_it_is_to_be_kept(model, tone):
    normals = vertex_normals(model.mean, model.triangles)
    light = (1.0 + 0.25 * normals[:, :1]) * np.where(model.mean[:, 2:] < -95, [0.95, 1.1, 0.8], 1.0)
    picture = model_texture(model, light * skin_colour(tone)).picture
    captured = captured_from(model, picture, np.ones(len(light)), is_lit=True)

    def unevenness(keep_light):
        maps = painted(model, 256, captured, keep_light=keep_light)
        places = ((58, -50, -20), (-58, -50, -20), (0, -30, -125))
        left, right, throat = (np.log(colour(model, maps, place)) for place in places)
        return abs(left - right).max(), np.ptp(throat - (left + right) / 2)

    assert (np.array(unevenness(False)) < 0.4 * np.array(unevenness(True))).all()
