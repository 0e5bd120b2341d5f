import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageOps
from portraits import SIZE, camera_at, marks, paint, portrait
from support import crease_count, face_mask

from headmorph.core import (
    HeadMorphError,
    Photo,
    Picture,
    Projector,
    fit_photos,
    foreground,
    measure,
    project_photos,
    trace_outline,
)
from headmorph.core.formats.images.exif import Exif
from headmorph.core.geometry.transforms import best_similarity
from headmorph.core.photos.cameras import CameraParameters, side_rotation


@pytest.fixture(scope="module")
def person(model):
    return model.sample(np.random.default_rng(3))


def error(model, shape, person):
    face = face_mask(model)
    return np.linalg.norm(best_similarity(shape[face], person[face]).apply(shape) - person, axis=1)[
        face
    ].mean()


def front(model, person, **changes):
    return Photo(size=SIZE, landmarks=marks(model, person, camera_at(4, 3)) | changes)


def profile(model, person, yaw=90, channels=3, **options):
    picture = portrait(person, model.polygons.triangles, camera_at(yaw, -8))[..., :channels]
    return Photo(size=SIZE, view="profile", outline=trace_outline(foreground(picture)), **options)


def test_a_photo_of_a_picture_has_its_lens_and_gives_the_head_its_picture(model, person):
    blank, points = Picture(np.zeros((*SIZE[::-1], 3))), marks(model, person, camera_at(0))
    photo = Photo.of_picture(blank.with_lens(50), "front", points)
    assert photo.focal_length == pytest.approx(np.hypot(*SIZE) * 50 / np.hypot(36, 24), rel=1e-3)
    assert fit_photos(model, [photo]).pictures == (photo.picture,)
    side = Photo.of_picture(blank.with_lens(np.inf), "profile", points)
    assert (side.focal_length, side.outline) == (np.inf, None)
    assert "points alone" in side.warnings[0]
    with pytest.raises(HeadMorphError, match="'gn' lies outside"):
        Photo.of_picture(blank, "front", points | {"gn": (5, 900)})
    with pytest.raises(HeadMorphError, match="Only a profile"):
        Photo.of_picture(blank, "front", points, mask=blank)
    with pytest.raises(HeadMorphError, match="must be positive"):
        blank.with_lens(0)


def test_a_shots_jacobian_matches_finite_differences(rng):
    parameters = CameraParameters(
        side_rotation(True, 0.2), np.array([9.0, 4]), 2.0, 1e-3, np.array([300.0, 200])
    )
    points, step = rng.normal(0, 60, (5, 3)), rng.normal(size=7) * np.array([1] * 6 + [1e-3]) * 1e-6
    change = (
        parameters.stepped(step).camera.project(points)
        - parameters.stepped(-step).camera.project(points)
    ) / 2
    assert np.allclose(parameters.jacobian(points) @ step, change, atol=1e-10)


@pytest.mark.parametrize(
    ("yaw", "channels", "focal_length"), [(90, 3, None), (-90, 4, 1980.0), (90, 1, np.inf)]
)
def test_two_photos_beat_either_alone_and_the_mean(model, person, yaw, channels, focal_length):
    photos = [
        front(model, person),
        profile(model, person, yaw, channels, focal_length=focal_length),
    ]
    both, *alone = (fit_photos(model, chosen) for chosen in (photos, photos[:1], photos[1:]))
    errors = [error(model, fit.shape, person) for fit in (both, *alone)]
    assert errors[0] < min(errors[1:]) <= max(errors[1:]) < error(model, model.mean, person)
    assert crease_count(model, both.shape) == 0
    assert "size is assumed" in both.warnings[0]


def test_a_known_measurement_sets_the_size_and_the_cameras_still_match(model, person):
    fit = fit_photos(model, [front(model, person)], {"ex-ex": 95})
    assert (measure(model, fit.shape)["ex-ex"], fit.warnings) == (pytest.approx(95, abs=0.01), ())
    assert marks(model, fit.shape, fit.cameras[0])["ch_l"] == pytest.approx(
        front(model, person).landmarks["ch_l"], abs=2
    )


def test_a_further_view_finds_its_own_direction(model, person):
    other = Photo(size=SIZE, view="other", landmarks=marks(model, person, camera_at(-40, 5)))
    assert error(model, fit_photos(model, [front(model, person), other]).shape, person) < error(
        model, fit_photos(model, [front(model, person)]).shape, person
    )


def test_more_views_leave_less_uncertainty(model, person):
    other = Photo(size=SIZE, view="other", landmarks=marks(model, person, camera_at(-40, 5)))
    photos, face = [front(model, person), profile(model, person), other], face_mask(model)
    one, two, three = (fit_photos(model, photos[:count]).uncertainty for count in (1, 2, 3))
    assert one.shape == (len(model.mean),)
    assert one[face].mean() > two[face].mean() > three[face].mean() > 0
    assert three[face].mean() < three[model.skin & ~face].mean()


def test_a_body_stays_still_and_the_cameras_match_its_head(model, person):
    shares = np.clip((model.mean[:, 2] - model.mean[:, 2].min() - 15) / 20, 0, 1)
    regions = [replace(r, weights=r.weights * shares[r.vertices]) for r in model.regions]
    body = np.flatnonzero(shares == 0)
    bodied = replace(model, regions=regions, parts={**model.parts, "body": body})
    fit = fit_photos(bodied, [front(model, person)], {"ex-ex": 95})
    assert np.array_equal(fit.shape[body], model.mean[body])
    assert not fit.uncertainty[body].any()
    assert measure(model, fit.shape)["ex-ex"] == pytest.approx(95, abs=0.01)
    pin = front(model, person).landmarks["ch_l"]
    assert marks(model, fit.shape, fit.cameras[0])["ch_l"] == pytest.approx(pin, abs=2)


def test_a_pin_that_disagrees_is_named_and_ignored(model, person):
    wrong = front(model, person).landmarks["al_l"] + [45, -30]
    fit = fit_photos(model, [front(model, person, al_l=wrong)], {"ex-ex": 88})
    assert [warning.split()[0] for warning in fit.warnings] == ["'al_l'"]
    assert error(model, fit.shape, fit_photos(model, [front(model, person)]).shape) < 0.4


def test_bad_input_is_named(model, person, rng):
    swapped = {
        name.replace("_l", "_x").replace("_r", "_l").replace("_x", "_r"): at
        for name, at in front(model, person).landmarks.items()
    }
    with pytest.raises(HeadMorphError, match="subject's own sides"):
        fit_photos(model, [Photo(size=SIZE, landmarks=swapped)])
    with pytest.raises(HeadMorphError, match="not plain"):
        foreground(rng.random((200, 200, 3)))
    disc = np.linalg.norm(np.indices((400, 400)).T - 200, axis=2) < 150
    with pytest.raises(HeadMorphError, match="No profile"):
        fit_photos(
            model, [Photo(size=(400, 400), view="profile", outline=trace_outline(1.0 * disc))]
        )


def test_the_texture_is_right_where_seen_and_mirrored_where_not(model, person):
    cameras = [camera_at(0), camera_at(-90)]
    projectors = [
        Projector(c, portrait(person, model.polygons.triangles, c)[..., :3]) for c in cameras
    ]
    texture, corners = project_photos(model, person, projectors, 256), model.polygons.corners
    colours, points = texture[tuple((256 * model.uvs).astype(int).T[::-1])], person[corners]
    gaps, skin = np.abs(colours - paint(points)), model.skin[corners]
    assert np.median(gaps[skin & (points[:, 0] > 0)]) < 0.01
    assert np.median(gaps[skin & (points[:, 0] < -50) & (points[:, 1] > 10), 1:]) < 0.02
    assert (colours[skin, 1] < 0.75).all()  # nothing of the wall


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_is_read_as_pillow_reads_it(rng, orientation):
    tags, content = Image.Exif(), io.BytesIO()
    tags[0x0112], tags.get_ifd(0x8769)[0xA405] = orientation, 52
    Image.fromarray(rng.integers(0, 255, (8, 16, 3), np.uint8)).save(content, "JPEG", exif=tags)
    exif, image = Exif.of(content.getvalue()), Image.open(content)
    assert np.array_equal(exif.upright(np.array(image)), ImageOps.exif_transpose(image))
    assert exif.focal_length(3600, 2400) == pytest.approx(5200, rel=1e-3)
