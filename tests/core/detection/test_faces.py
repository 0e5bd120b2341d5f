import numpy as np
import pytest
from shoots import as_image, posed, shot, stranger

from headmorph.core import Picture
from headmorph.core.detection import (
    OUTER_LIPS,
    Viewpoint,
    anchors_for,
    as_colours,
    detection_steps,
    person_around,
    steadied,
    twins,
)
from headmorph.core.detection.face_mesh import IRISES
from headmorph.core.runtime import run_to_end

pytestmark = pytest.mark.usefixtures("detector")


def detected(picture):
    return run_to_end(detection_steps(as_colours(Picture(np.asarray(picture)).colours)))


@pytest.mark.parametrize("yaw", [0, pytest.param(-30, marks=pytest.mark.windows), 42])
def test_the_points_lie_on_their_anchors_within_their_noise(model, yaw):
    shape = posed(model, stranger(model), jawOpen=0.2)
    picture, _, camera = shot(model, shape, yaw)
    face, seen = (
        steadied(as_colours(picture), detected(picture)[0].face, twins()),
        Viewpoint.of(camera),
    )
    anchors = anchors_for(model, seen.yaw, seen.pitch)
    errors = (seen.residuals(face.points, anchors.barycentric @ shape) - anchors.bias)[:, :2]
    spreads = np.hypot(np.linalg.norm(anchors.factors, axis=2), anchors.noise)[:, :2]
    assert seen.yaw == pytest.approx(yaw, abs=5)
    assert 0.3 < np.sqrt(np.mean((errors / spreads) ** 2)) < 1.8
    assert np.linalg.norm(errors[OUTER_LIPS], axis=2).mean() < 1.8
    assert np.linalg.norm(errors[list(IRISES.values())], axis=1).max() < 2.5


def test_the_outlines_points_slide_as_the_head_turns_and_the_lips_do_not(model):
    front, left, right = (anchors_for(model, yaw).barycentric @ model.mean for yaw in (0, 48, -48))
    slides = np.linalg.norm(left - front, axis=1)
    assert slides[[234, 454, 132, 361]].max() > 10 > 3 > np.median(slides[OUTER_LIPS])
    assert np.allclose(right, left[twins()] * [-1, 1, 1], atol=0.01)


@pytest.mark.parametrize("quarters", [1, 2, 3])
def test_a_face_is_found_any_way_up(model, quarters):
    picture = shot(model, model.mean)[0]
    (found,) = detected(np.rot90(picture, quarters))
    assert np.angle(found.face.crop.across * 1j**quarters) == pytest.approx(0, abs=0.15)


def test_a_small_face_is_found_and_two_come_largest_first(model):
    image = as_image(shot(model, model.mean)[0])
    room = image.crop((0, 0, 40, 40)).resize((2400, 1800))
    room.paste(image.resize((160, 200)), (1700, 300))
    assert detected(room)[0].box.nose == pytest.approx([1780, 405], abs=30)
    pair = image.resize((900, 520))
    pair.paste(image.resize((315, 390)), (0, 60))
    pair.paste(image, (400, 0))
    assert [found.box.nose[0] > 400 for found in detected(pair)] == [True, False]


def test_noise_has_no_face(rng):
    assert detected(rng.random((200, 300, 3))) == []


def test_the_mask_holds_the_head_and_not_the_room(model):
    picture, is_head, _ = shot(model, stranger(model), 20)
    mask = person_around(as_colours(picture), detected(picture)[0].face.crop)
    is_person = mask.at(np.indices(is_head.shape[::-1]).T + 0.5)[:330] > 0.5
    assert (is_person & is_head[:330]).sum() / (is_person | is_head[:330]).sum() > 0.95
