from dataclasses import replace

import numpy as np
import pytest
from shoots import SHOT, as_image, likeness_error, posed, shot, stranger
from studio import photograph, sitter_of
from support import crease_count, face_mask

from headmorph.core import (
    FaceNotFoundError,
    HeadMorphError,
    Picture,
    Projector,
    fit_pictures,
    measure,
    project_photos,
    set_measurements,
)
from headmorph.core.detection import Viewpoint
from headmorph.core.fitting import anatomy_of
from headmorph.core.geometry import smoothstep
from headmorph.core.photos import recipes
from headmorph.core.photos.frames import FrameScore, best_frames
from headmorph.core.photos.terms.outlines import find_scalp
from headmorph.core.runtime import threads_allowed

pytestmark = pytest.mark.usefixtures("detector")
YAWS = (0, 28, -28)


@pytest.fixture(scope="module")
def person(model):
    return stranger(model)


@pytest.fixture(scope="module")
def shots(model, person):
    return [shot(model, person, yaw) for yaw in YAWS]


def pictures(shots):
    return [Picture(picture) for picture, *_ in shots]


def gain(model, fit, person):
    return 1 - likeness_error(model, fit.shape, person) / likeness_error(model, model.mean, person)


def test_threads_change_neither_the_head_nor_its_texture(model, shots):
    def made():
        fit = fit_pictures(model, pictures(shots[:2]))
        views = list(map(Projector, fit.cameras, (picture.colours for picture in fit.pictures)))
        return fit.shape, project_photos(model, fit.shape, views, 128)

    with threads_allowed(3):
        threaded = made()
    assert all(map(np.array_equal, threaded, made()))


def test_three_views_give_the_head_and_its_cameras_and_a_wall_is_left_out(model, person, shots):
    wall = Picture(shots[0][0][:60, :80], "wall.jpg")
    fit = fit_pictures(model, [wall, *pictures(shots)], {"ex-ex": measure(model, person)["ex-ex"]})
    assert (fit.used, [w.code for w in fit.warnings]) == ((1, 2, 3), ["no_face"])
    assert "wall.jpg was left out" in fit.warnings[0]
    assert gain(model, fit, person) > 0.55
    assert crease_count(model, fit.shape) == 0
    for ours, (*_, true) in zip(fit.cameras, shots, strict=True):
        assert Viewpoint.of(ours).yaw == pytest.approx(Viewpoint.of(true).yaw, abs=2)
    assert 1 / fit.shots[0].inverse_depth == pytest.approx(700, rel=0.25)


def test_more_views_leave_less_uncertainty_and_the_missing_view_is_advised(model, person, shots):
    one, two, three = (fit_pictures(model, pictures(shots[:count])) for count in (1, 2, 3))
    face = face_mask(model)
    assert 0 < three.uncertainty[face].mean() < 0.8 * one.uncertainty[face].mean()
    assert three.uncertainty[face].mean() < 0.6 * three.uncertainty[model.skin & ~face].mean()
    assert "facial-convexity-angle" in set(one.deviations.estimated) - {*three.deviations.estimated}
    assert "ch-ch" not in one.deviations.estimated
    assert "half way" in one.advice
    assert "the person's left profile" in two.advice  # at a yaw of 28, the right side shows
    for fit in (one, three):
        ours, truth = measure(model, fit.shape), measure(model, person)
        scores = [(ours[key] - truth[key]) / sd for key, sd in fit.deviations.measurements.items()]
        assert (np.abs(scores) < 2).mean() > 0.85


def test_a_known_length_is_certain_and_makes_the_others_more_so(model, shots):
    views = pictures(shots[:1])
    free, sized = (fit_pictures(model, views, known).deviations for known in ({}, {"zy-zy": 134}))
    assert sized.measurements["zy-zy"] < 0.01
    assert sized.measurements["t-t"] < 0.8 * free.measurements["t-t"]


def test_a_picture_of_somebody_else_is_named(model, shots):
    rng = np.random.default_rng(5)
    sitter = sitter_of(model, model.mean + 1.5 * (model.sample(rng) - model.mean), rng)
    other = photograph(sitter, shots[2][2], SHOT, np.array([0.0, -1.0, 0.5]), rng)[..., :3]
    warning = fit_pictures(model, [*pictures(shots[:2]), Picture(other, "bob.jpg")]).warnings[0]
    assert (warning.code, warning.startswith("bob.jpg may show")) == ("different_people", True)


def test_ears_that_sit_low_and_far_back_are_found(model):
    centre = anatomy_of(model).ear_centres[0]
    apart = np.linalg.norm(
        np.abs(model.mean) * [1, 0, 0] + model.mean * [0, 1, 1] - [abs(centre[0]), *centre[1:]],
        axis=1,
    )
    person = model.mean + np.outer(smoothstep(apart, 62.0, 32.0), [0.0, 5.0, -6.0])
    *_, (_, _, camera) = views = [shot(model, person, yaw) for yaw in (0, -45)]
    fit = fit_pictures(model, pictures(views))
    ours, truth = (model.locate_landmarks(shape) for shape in (fit.shape, person))
    for name in ("sa_l", "pa_l", "sba_l"):
        miss = fit.cameras[1].project(ours[name][None]) - camera.project(truth[name][None])
        assert np.linalg.norm(miss) * 290 / SHOT[0] < 3.5


def test_a_smile_that_is_held_in_three_views_comes_off(model, person):
    smile = posed(model, person, mouthSmile=0.6, cheekSquint=0.5, mouthUpperUp=0.3)
    fit = fit_pictures(model, pictures([shot(model, smile, yaw) for yaw in YAWS]))
    rest, truth, smiling = (measure(model, shape) for shape in (fit.shape, person, smile))
    assert rest["n-gn"] == pytest.approx(truth["n-gn"], abs=2.0)
    for key in ("ch-ch", "lip-line-inclination"):
        assert abs(rest[key] - truth[key]) < 0.4 * abs(smiling[key] - truth[key])
    assert crease_count(model, fit.shape) == 0


def test_without_stereo_they_give_far_less(model, person, shots, monkeypatch):
    monkeypatch.setattr(recipes, "overlapping", lambda _: [])
    assert gain(model, fit_pictures(model, pictures(shots)), person) < 0.5


def test_one_view_shows_full_cheeks_by_their_shading(model, monkeypatch):
    folded = np.column_stack([np.abs(model.mean[:, 0]), model.mean[:, 2]])
    cheeks = np.exp(-np.square((folded - [42, -18]) / 20).sum(axis=1)) * (model.mean[:, 1] < -40)
    picture = Picture(shot(model, model.mean - np.outer(cheeks, [0, 10, 0]))[0])
    shaded = fit_pictures(model, [picture]).shape
    monkeypatch.setattr(recipes, "read_shading", find_scalp)
    forward = (fit_pictures(model, [picture]).shape - shaded)[:, 1]
    around = (cheeks > 0.01) & (cheeks < 0.1) & model.skin
    assert forward[cheeks > 0.7].mean() > forward[around].mean() + 1.0


def test_a_profile_is_placed_by_its_outline_and_gives_the_noses_depth(model):
    person = set_measurements(model, model.mean, {"sn-prn": 26.0}).vertices
    views = pictures([shot(model, person, yaw) for yaw in (0, -88)])

    def depth(shape):
        at = model.locate_landmarks(shape)
        line = at["pg"] - at["g"]
        return 100 * np.cross(line, at["prn"] - at["g"])[0] / (line @ line)

    both, front = (fit_pictures(model, chosen) for chosen in (views, views[:1]))
    assert Viewpoint.of(both.cameras[1]).yaw < -70
    assert abs(depth(both.shape) - depth(person)) < 0.5 * abs(depth(front.shape) - depth(person))


def test_a_grin_stays_in_its_picture_and_the_head_is_neutral(model, person):
    grin = posed(model, person, mouthSmile=0.9, jawOpen=0.2, mouthUpperUp=0.4)
    picture, _, camera = shot(model, grin)
    fit = fit_pictures(model, [Picture(picture)])
    shown, true = (model.locate_landmarks(s) for s in (fit.shape + fit.offsets[0], grin))
    for name in ("ch_l", "ch_r", "ls", "li"):
        miss = fit.cameras[0].project(shown[name][None]) - camera.project(true[name][None])
        assert np.linalg.norm(miss) * 290 / SHOT[0] < 2.5
    rest, truth, grinning = (measure(model, shape) for shape in (fit.shape, person, grin))
    assert fit.expressions[0]["mouthSmileLeft"] > 0.4
    for key in ("ch-ch", "n-gn"):
        assert abs(rest[key] - truth[key]) < 0.5 * abs(grinning[key] - truth[key])


def test_of_two_faces_the_larger_is_taken_and_named(model, shots):
    image = as_image(shots[0][0])
    pair = image.resize((840, 520))
    pair.paste(image.resize((294, 364)), (40, 80))
    pair.paste(image, (420, 0))
    warning = fit_pictures(model, [Picture(np.asarray(pair), "two.png")]).warnings[0]
    assert (warning.code, "two.png shows 2 faces. The largest was taken, 7" in warning) == (
        "several_heads",
        True,
    )


def test_another_model_gets_the_points_by_its_landmarks(model, person, shots):
    order = np.arange(len(model.mean))[::-1]
    marks = {
        name: replace(mark, vertices=tuple(order[list(mark.vertices)]))
        for name, mark in model.landmarks.items()
    }
    regions = [replace(region, vertices=order[region.vertices]) for region in model.regions]
    other = replace(
        model,
        mean=model.mean[order],
        polygons=replace(model.polygons, corners=order[model.polygons.corners]),
        regions=regions,
        landmarks=marks,
        skin=model.skin[order],
        expressions={},
        parts={},
    )
    shape = fit_pictures(other, pictures(shots[:2])).shape[order]
    assert likeness_error(model, shape, person) < 0.7 * likeness_error(model, model.mean, person)
    with pytest.raises(HeadMorphError, match="needs a model with en_l"):
        fit_pictures(replace(other, landmarks={}), pictures(shots))


def test_bad_input_is_named(model, shots):
    for count in (0, 13):
        with pytest.raises(HeadMorphError, match=f"1 to 12 pictures of one person, not {count}"):
            fit_pictures(model, pictures(shots[:1]) * count)
    with pytest.raises(FaceNotFoundError, match="Picture 1 was left out: no face"):
        fit_pictures(model, [Picture(np.zeros((1, 1)))])
    with pytest.raises(HeadMorphError, match="1 to 4 channels"):
        Picture(np.zeros((4, 4, 5)))


def test_a_texture_is_even_across_exposures_and_has_nothing_of_a_busy_room(
    model, person, shots, rng
):
    """The head is a little too wide, as a fit may be, so its edges lie on the room."""

    def texture(exposures, room):
        views = [
            Projector(camera, np.where(is_head[..., None], exposure * picture, room(picture)))
            for (picture, is_head, camera), exposure in zip(shots, exposures, strict=True)
        ]
        return project_photos(model, person * [1.05, 1, 1], views, 256)

    def green(picture):
        return np.kron(rng.random((26, 21, 1)), np.ones((20, 20, 1))) * [0.2, 0.6, 0.2] + [
            0,
            0.4,
            0,
        ]

    even, uneven = (texture(exposures, green) for exposures in ([1, 1, 1], [1, 0.6, [1, 0.8, 0.6]]))
    rows, columns = (256 * model.uvs[model.skin[model.polygons.corners]]).astype(int).T[::-1]
    assert np.quantile(np.abs(even - uneven)[rows, columns], 0.98) < 0.04
    assert (even[rows, columns, 1] > even[rows, columns, 0] + 0.05).mean() < 0.002


def test_frames_are_chosen_apart_and_the_sharper_of_two_alike():
    scores = {n: FrameScore(np.array([yaw, 0.0]), 0.0) for n, yaw in enumerate(range(-60, 61, 3))}
    scores |= {21: FrameScore(np.array([3.0, 0.0]), 1.0), 50: None}
    chosen = best_frames(scores)
    yaws = sorted(scores[number].direction[0] for number in chosen)
    assert (chosen[0], len(chosen)) == (21, 7)
    assert (yaws[0] < -50, yaws[-1] > 50, np.diff(yaws).min() > 9) == (True,) * 3
    assert best_frames({1: scores[20], 2: scores[21]}) == [2]
    with pytest.raises(FaceNotFoundError, match="No frame"):
        best_frames({1: None})
