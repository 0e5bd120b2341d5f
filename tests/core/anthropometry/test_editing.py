import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import crease_count, eyeball_roughness

from headmorph.core import HeadMorphError, drag_landmark, measure, set_measurements
from headmorph.core.anthropometry.definitions import catalogue
from headmorph.core.anthropometry.measuring import measurement_operator
from headmorph.core.anthropometry.statistics import measurement_statistics
from headmorph.core.geometry.rbf import Multiquadric

TEN = ["al-al", "n-sn", "ch-ch", "en-en", "zy-zy", "n-gn", "ls-sto", "go-go", "sn-prn", "sa-sba"]


def at_score(model, key, score):
    statistics, index = measurement_statistics(model), measurement_operator(model).index(key)
    return statistics.means[index] + score * statistics.deviations[index]


def moved(before, after):
    return np.linalg.norm(after - before, axis=1)


@pytest.fixture
def sculpted(model, rng):
    """A random head, lopsided and rough."""
    head = model.sample(rng)
    head[:, 2] += 0.02 * head[:, 0].clip(0)
    return head + rng.normal(0, 0.02, head.shape)


@pytest.mark.parametrize("response", ["local", "whole"])
@pytest.mark.parametrize("key", catalogue())
def test_any_one_measurement_is_met_without_a_crease(model, key, response):
    for score in (-2.5, 2.5):
        value = at_score(model, key, score)
        edit = set_measurements(model, model.mean, {key: value}, response=response)
        assert measure(model, edit.vertices)[key] == pytest.approx(value, abs=0.01)
        assert (edit.warnings, crease_count(model, edit.vertices)) == ((), 0)


@pytest.mark.parametrize("response", ["local", "whole"])
def test_ten_together_are_met_on_a_posed_sculpted_head(model, sculpted, rng, response):
    other = measure(model, model.sample(rng))
    wanted = {key: other[key] for key in TEN}
    posed = Rotation.random(random_state=3).apply(sculpted) + 500
    reached = measure(model, set_measurements(model, posed, wanted, response=response).vertices)
    assert {key: reached[key] for key in TEN} == pytest.approx(wanted, abs=0.02)


@pytest.mark.parametrize("key", [key for key, m in catalogue().items() if m.feature == "nose"])
def test_a_local_nose_edit_stays_near_the_nose(model, key):
    far = moved(model.locate_landmarks(model.mean)["prn"], model.mean) > 60
    edit = set_measurements(model, model.mean, {key: at_score(model, key, 2)})
    assert moved(model.mean, edit.vertices)[far].max() < 0.1


def test_the_whole_head_follows_as_the_population_does(model):
    operator, statistics = measurement_operator(model), measurement_statistics(model)
    edit = set_measurements(
        model, model.mean, {"n-sn": at_score(model, "n-sn", 2)}, response="whole"
    )
    change = (
        operator.measure(edit.vertices) - operator.measure(model.mean)
    ) / statistics.deviations
    assert change == pytest.approx(2 * statistics.correlations[operator.index("n-sn")], abs=0.25)


@pytest.mark.parametrize("key", ["al-al", "nasolabial-angle", "mandibular-arc"])
@pytest.mark.parametrize("degrees", [0, 70])
def test_out_and_back_a_hundred_times_changes_nothing(model, sculpted, key, degrees):
    head = start = Rotation.from_euler("z", degrees, degrees=True).apply(sculpted)
    for value in [at_score(model, key, 2), measure(model, start)[key]] * 100:
        head = set_measurements(model, head, {key: value}).vertices
    assert moved(start, head).max() < 0.01


def test_detail_and_asymmetry_are_kept(model, sculpted):
    change = set_measurements(model, sculpted, {"al-al": 40}).vertices - sculpted
    plain = set_measurements(model, model.mean, {"al-al": 40}).vertices - model.mean
    assert np.allclose(change / np.abs(change).max(), plain / np.abs(plain).max(), atol=1e-4)


@pytest.mark.parametrize("key", ["en-en", "en-ex", "mf-mf", "zy-zy"])
def test_eyeballs_stay_round_and_seated(model, key):
    head = set_measurements(model, model.mean, {key: at_score(model, key, 2.5)}).vertices

    def lid_gap(vertices):
        ball = vertices[model.parts["eye_l"]]
        radius = moved(ball, ball.mean(axis=0)).mean()
        return np.linalg.norm(model.locate_landmarks(vertices)["ps_l"] - ball.mean(axis=0)) - radius

    assert eyeball_roughness(model, head) < 0.02
    assert lid_gap(head) == pytest.approx(lid_gap(model.mean), abs=0.6)


def test_teeth_follow_the_lips(model):
    head = set_measurements(model, model.mean, {"sn-sto": at_score(model, "sn-sto", 2.5)}).vertices
    lips = model.locate_landmarks(head)["sto"] - model.locate_landmarks(model.mean)["sto"]
    teeth = (head - model.mean)[model.parts["teeth_upper"]].mean(axis=0)
    assert 0.5 < teeth[2] / lips[2] < 1  # they hang between the nose, which stays, and the lips


def test_a_lock_holds_what_would_have_followed(model):
    before = measure(model, model.mean)["sbal-sbal"]
    free, held = (
        measure(model, set_measurements(model, model.mean, {"al-al": 38}, locked=locked).vertices)
        for locked in ((), ["sbal-sbal"])
    )
    assert free["sbal-sbal"] > before + 0.5
    assert (held["sbal-sbal"], held["al-al"]) == pytest.approx((before, 38), abs=0.01)


@pytest.mark.parametrize(
    ("values", "locked"),
    [({"al-al": 90}, []), ({"n-gn": 140}, ["n-sn", "sn-gn"]), ({"en-en": 38, "ex-ex": 70}, [])],
)
def test_an_impossible_request_gives_a_plausible_face_and_says_so(model, values, locked):
    edit = set_measurements(model, model.mean, values, locked=locked)
    statistics, reached = (
        measurement_statistics(model),
        measurement_operator(model).measure(edit.vertices),
    )
    assert edit.unmet and set(edit.unmet) <= set(values)  # noqa: PT018
    assert all(key in warning for key, warning in zip(edit.unmet, edit.warnings, strict=True))
    assert np.abs((reached - statistics.means) / statistics.deviations).max() < 5
    assert crease_count(model, edit.vertices) == 0


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({"nose": 3}, {}, "no measurement 'nose'"),
        ({"al-al": np.nan}, {}, "finite"),
        ({"al-al": 38}, {"solver": "magic"}, "posterior, rbf"),
    ],
)
def test_bad_requests_are_named(model, values, options, message):
    with pytest.raises(HeadMorphError, match=message):
        set_measurements(model, model.mean, values, **options)


def test_multiquadrics_pass_through_their_examples(rng):
    centres, values = rng.normal(size=(30, 4)), rng.normal(size=(30, 2))
    assert np.allclose(Multiquadric(centres, values)(centres), values)


def test_the_papers_solver_comes_close_and_stays_local(model):
    before = measure(model, model.mean)["al-al"]
    head = set_measurements(model, model.mean, {"al-al": before + 4}, solver="rbf").vertices
    assert measure(model, head)["al-al"] == pytest.approx(before + 4, abs=1.5)
    assert not moved(model.mean, head)[model.mean[:, 1] > 0].any()
    assert crease_count(model, head) == 0


@pytest.mark.parametrize("name", ["prn", "ch_l", "zy_r", "ex_l", "gn", "sa_l"])
@pytest.mark.parametrize("response", ["local", "whole"])
def test_a_dragged_landmark_arrives_on_a_posed_head(model, name, response):
    turn = Rotation.random(random_state=4)
    head = turn.apply(model.mean.copy())
    goal = model.locate_landmarks(head)[name] + turn.apply([0, -1.0, 1.0])
    edit = drag_landmark(model, head, name, goal, response=response)
    assert model.locate_landmarks(edit.vertices)[name] == pytest.approx(goal, abs=0.01)
    assert eyeball_roughness(model, edit.vertices) < 0.02


@pytest.mark.parametrize(("mirror", "twins_move"), [(True, [-3, 0, 1]), (False, [0, 0, 0])])
def test_the_other_side_follows_only_when_mirrored(model, mirror, twins_move):
    at = model.locate_landmarks(model.mean)
    head = drag_landmark(model, model.mean, "ch_l", at["ch_l"] + [3, 0, 1], mirror=mirror).vertices
    assert model.locate_landmarks(head)["ch_r"] - at["ch_r"] == pytest.approx(twins_move, abs=0.01)


def test_a_wild_drag_stops_short_of_a_fold_and_keeps_locks(model):
    goal = model.locate_landmarks(model.mean)["prn"] + [0, -80, 60]
    edit = drag_landmark(model, model.mean, "prn", goal, locked=["al-al"])
    assert "of the way" in edit.warnings[0]
    assert crease_count(model, edit.vertices) == 0
    width = measure(model, model.mean)["al-al"]
    assert measure(model, edit.vertices)["al-al"] == pytest.approx(width, abs=0.01)
