from dataclasses import replace

import numpy as np
import pytest
from base_meshes import cartoon, on_a_body, part_of, person, shuffled
from scipy.spatial.transform import Rotation
from support import (
    SHARED_DATA,
    ball,
    crease_count,
    face_mask,
    needs_shared_data,
    scanned,
    visible_share,
)

from headmorph.core import (
    Character,
    FaceNotFoundError,
    Head,
    Mesh,
    Polygons,
    Similarity,
    adopt,
    fit_scan,
    fit_template,
    measure,
    read_mesh,
    set_character,
    set_measurements,
)
from headmorph.core.expressions import expression_transfer_steps
from headmorph.core.learning.adoption.host import concave_faces
from headmorph.core.model import neckline_of

POSE = Similarity(0.1, Rotation.from_euler("xz", [80, 140], True).as_matrix(), np.array([3, 1, 2]))


def landmark_error(adoption, mesh, true):
    found = adoption.model.locate_landmarks(mesh.vertices)
    return np.median([np.linalg.norm(found[name] - true[name]) for name in found])


def test_a_shuffled_head_in_any_pose_becomes_a_model(model, rng):
    shape = person(model)
    mesh, order = shuffled(model.mesh(POSE.apply(shape)), rng)
    adoption = adopt(mesh)
    own, true = adoption.model, model.locate_landmarks(POSE.apply(shape))
    assert adoption.warnings == ()
    assert np.allclose(adoption.pose.apply(adoption.shape), mesh.vertices, atol=1e-5)
    # The model's mean is the population's, and not this person.
    ours, usual, theirs = (
        np.array([measure(*pair)[key] for key in ("al-al", "ch-ch", "zy-zy", "n-gn", "n-sn")])
        for pair in ((own, own.mean), (model, model.mean), (model, shape))
    )
    assert np.abs(ours - usual).mean() < 0.5 * np.abs(theirs - usual).mean()
    assert np.array_equal(own.polygons.corners, mesh.polygons.corners)
    assert landmark_error(adoption, mesh, true) / POSE.scale < 1.5
    assert set(order[own.parts["eye_l"]]) == set(model.parts["eye_l"])
    assert (own.skin == model.skin[order]).mean() > 0.93

    # A vertex that went with the wrong lip would be off by the whole opening, of over 20 mm.
    misses = np.linalg.norm(
        own.expressions["jawOpen"] - model.expressions["jawOpen"][order], axis=1
    )
    assert misses[face_mask(model)[order]].max() < 8
    assert np.median(misses[np.isin(order, model.parts["teeth_lower"])]) < 3
    blink = own.mean + own.expressions["eyeBlinkLeft"]
    assert visible_share(own.mesh(blink), own.parts["eye_l"]) < 0.005
    assert crease_count(own, blink) == crease_count(own, own.sample(rng)) == 0
    edit = set_measurements(own, own.mean, {"al-al": 38.0})
    assert measure(own, edit.vertices)["al-al"] == pytest.approx(38.0, abs=0.05)


def test_a_body_stays_still_under_sliders_keys_and_fits(model, rng):
    own, count = adopt(on_a_body(model, person(model))).model, len(model.mean)
    trunk = np.arange(len(own.mean)) >= (count + len(own.mean)) // 2
    other = person(model, 7)
    fit = fit_scan(own, scanned(model, other))
    wider = set_measurements(own, own.mean, {"zy-zy": 145.0}).vertices
    older = set_character(own, wider, Character(age=12, build=0.5)).vertices
    assert measure(own, older)["n-gn"] < 0.95 * measure(own, wider)["n-gn"]
    back = set_character(own, older, Character(), now=Character(age=12, build=0.5)).vertices
    assert np.abs(back - wider).max() < 0.01
    child, is_body = Head(own).with_character(Character(age=6)), neckline_of(own).shares == 0.0
    assert np.array_equal(child.vertices[is_body], own.mean[is_body])
    for shape in (fit.shape, older, wider, own.sample(rng), own.mean + own.expressions["jawOpen"]):
        assert np.allclose(shape[trunk], own.mean[trunk], atol=1e-3)
        assert crease_count(own, shape) == 0
    assert np.linalg.norm(fit.vertices[:count] - other, axis=1)[face_mask(model)].mean() < 2
    assert fit.error < 0.3


def test_a_bare_skin_with_no_cavity_or_eyeballs_still_opens_its_mouth(model):
    mesh, used = part_of(model.mesh(person(model)), model.skin)
    opening = adopt(mesh).model.expressions["jawOpen"]
    misses = np.linalg.norm(opening - model.expressions["jawOpen"][used], axis=1)
    assert misses[face_mask(model)[used]].max() < 8


def test_picked_landmarks_are_kept_on_a_stylised_head(model):
    shape = person(model) * [1.3, 0.85, 0.9]
    true = model.locate_landmarks(shape)
    picked = {name: true[name] for name in ("prn", "ex_l", "ex_r", "ch_l", "ch_r", "gn")}
    adoption = adopt(model.mesh(shape), landmarks=picked)
    found = adoption.model.locate_landmarks(shape)
    assert max(np.linalg.norm(found[name] - picked[name]) for name in picked) < 0.5
    assert landmark_error(adoption, model.mesh(shape), true) < 4


def test_a_cartoon_is_its_own_average_and_can_blink(model):
    shape = cartoon(model)
    true = model.locate_landmarks(shape)
    paired = [f"{name}_{side}" for name in ("ex", "en", "ps", "pi", "ch") for side in "lr"]
    picked = {name: true[name] for name in ("prn", "sn", "ls", "li", "gn", *paired)}
    adoption = adopt(model.mesh(shape), landmarks=picked)
    own = adoption.model
    assert np.allclose(own.mean, adoption.shape)
    assert landmark_error(adoption, model.mesh(shape), true) < 4
    blink = own.mesh(own.mean + own.expressions["eyeBlinkLeft"])
    assert visible_share(blink, own.parts["eye_l"]) < 0.02


def test_concave_ngons_are_counted():
    corner = np.array([[2, 0, 0], [2, 1, 0], [1, 1, 0], [1, 2, 0], [0, 2, 0], [0, 0, 0.0]])
    concave, convex = [0, 1, 2, 3, 4, 5], [0, 1, 3, 4, 5]
    assert concave_faces(Mesh(corner, Polygons(convex, [5]))) == []
    assert concave_faces(Mesh(corner, Polygons(convex + concave, [5, 6])))[0].startswith("1 ")


def test_what_is_no_head_is_refused_with_the_remedy():
    with pytest.raises(FaceNotFoundError, match="Mark three or more landmarks"):
        adopt(ball())


def test_fitting_a_template_finds_the_pose_of_a_head_and_the_unit(model):
    truth = person(model, 7)
    scan = scanned(model, truth)
    fit = fit_template(
        model.mesh(POSE.apply(model.mean)), replace(scan, vertices=scan.vertices / 10)
    )
    assert fit.mm_per_unit == pytest.approx(10)
    found, true = (model.locate_landmarks(each) for each in (10 * fit.vertices, truth))
    assert max(np.linalg.norm(found[name] - true[name]) for name in ("ch_l", "ch_r", "prn")) < 3


@needs_shared_data
def test_ict_facekit_gets_its_own_mouth_corners_and_clean_keys():
    mesh = read_mesh(SHARED_DATA / "ict/FaceXModel/generic_neutral_mesh.obj")
    adoption = adopt(Mesh(mesh.vertices, mesh.polygons))
    own, shape = adoption.model, adoption.shape
    corners = shape[np.load(SHARED_DATA / "ict/modes.npz")["landmarks68"][[54, 48]]]
    assert not own.skin[own.parts["nostrils"]].any()
    found = own.locate_landmarks(shape)
    assert np.linalg.norm([found["ch_l"], found["ch_r"]] - corners, axis=1).max() < 1.5
    keys = dict(expression_transfer_steps(own, own.mesh(shape), names=["jawOpen", "eyeBlinkLeft"]))
    assert [crease_count(own, shape + key) for key in keys.values()] == [0, 0]
    blink = own.mesh(shape + keys["eyeBlinkLeft"])
    assert visible_share(blink, own.parts["eye_l"]) < 0.005
