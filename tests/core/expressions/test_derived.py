from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import (
    crease_count,
    eyeball_through_lids,
    lid_crossing,
    lip_crossing,
    teeth_through_lips,
    visible_share,
)

from headmorph.core import adapt_expressions, set_measurements
from headmorph.core.expressions import (
    CORRECTIVES,
    EMOTIONS,
    VISEMES,
    corrective_weights,
    derived_keys,
)
from headmorph.core.geometry import Subdivision


@pytest.fixture(scope="module", params=[{"ps-pi": 13.0, "ch-ch": 44}, {"ps-pi": 7.5, "ch-ch": 58}])
def person(model, request):
    shape = set_measurements(model, model.sample(np.random.default_rng(4)), request.param).vertices
    keys = adapt_expressions(model, model.mesh(shape))
    return shape, keys | derived_keys(model, model.mesh(shape), keys)


def posed(person, weights, *, corrected=True):
    weights = weights | corrective_weights(weights) if corrected else weights
    return person[0] + sum(weight * person[1][name] for name, weight in weights.items())


def test_weights_come_for_a_take_in_any_case_and_for_single_numbers():
    take = {"eyeblinkleft": np.array([0.0, 0.7, 1.0, 1.0]), "eyeSquintLeft": [1, 1, 0, 0.5]}
    found = corrective_weights(take)
    assert found.pop("corrective_lidsLeft") == pytest.approx([0, 0, 0, 0.15])
    assert [own.tolist() for own in found.values()] == [[0, 0, 0, 0]] * 3
    assert corrective_weights({"mouthClose": 1.0})["corrective_lips"] == 1.0
    assert corrective_weights({}) == dict.fromkeys(CORRECTIVES, 0.0)


def test_every_recipe_names_real_keys(model):
    poses = [*EMOTIONS.values(), *VISEMES.values()]
    poses += [
        pose for own in CORRECTIVES.values() for pose in (own.gains, own.recipe, own.probe or {})
    ]
    assert {name for pose in poses for name in pose} <= model.expressions.keys()


@pytest.mark.parametrize("others", [(1.0, 0.0, 0.0), (0.0, 0.0, 1.0), (0.6, 0.5, 0.4)])
def test_a_blink_ends_on_the_lower_lid_and_stays_shut(model, person, others):
    names = ("eyeBlinkLeft", "eyeSquintLeft", "cheekSquintLeft", "eyeLookDownLeft")
    weights = dict(zip(names, (1.0, *others), strict=True))
    shape = posed(person, weights)
    assert lid_crossing(model, posed(person, weights, corrected=False)) > 2.0
    assert lid_crossing(model, shape) < 1.3
    assert visible_share(model.mesh(shape), model.parts["eye_l"]) < 0.002
    assert eyeball_through_lids(model, shape) < 0.1


def test_pressed_lips_meet_and_stay_shut(model, person):
    weights = {"mouthSmileLeft": 0.6, "mouthSmileRight": 0.6, "mouthShrugLower": 0.4}
    shape = posed(person, weights)
    assert lip_crossing(model, posed(person, weights, corrected=False)) > 3.0
    assert lip_crossing(model, shape) < 1.5
    assert visible_share(model.mesh(shape), model.parts["teeth_upper"]) < 0.002


def test_no_viseme_or_emotion_folds_or_lets_anything_through(model, person):
    assert len(VISEMES) == 15
    for name, weights in (EMOTIONS | {name: {name: 1.0} for name in VISEMES}).items():
        shape = posed(person, weights)
        assert crease_count(model, shape) == 0, name
        assert max(teeth_through_lips(model, shape), eyeball_through_lids(model, shape)) < 0.1, name


def test_the_visemes_look_as_they_sound(model, person):
    shapes = {name[7:]: posed(person, {name: 1.0}) for name in VISEMES}
    at = {name: model.locate_landmarks(shape) for name, shape in shapes.items()}
    widths = {name: own["ch_l"][0] - own["ch_r"][0] for name, own in at.items()}
    heights = {name: own["ls"][2] - own["li"][2] for name, own in at.items()}
    assert np.array_equal(shapes["sil"], person[0])
    assert visible_share(model.mesh(shapes["PP"]), model.parts["teeth_upper"]) < 0.002
    assert visible_share(model.mesh(shapes["FF"]), model.parts["teeth_upper"]) > 0.05
    assert max(widths["O"], widths["U"]) + 5 < widths["sil"] < min(widths["E"], widths["I"]) - 5
    assert (max(heights, key=heights.get), min(heights, key=heights.get)) == ("aa", "PP")


def test_they_turn_and_scale_with_a_subdivided_head(model, person):
    shape, keys = person
    step = Subdivision(model.polygons, len(shape))
    turn = 0.001 * Rotation.from_euler("xz", [80, 40], degrees=True).as_matrix().T
    own = {name: step.linear @ keys[name] @ turn for name in model.expressions}
    head = replace(step.of(model.mesh(shape)), vertices=step.linear @ shape @ turn + 3)
    for name, offsets in derived_keys(model, head, own).items():
        assert np.allclose(offsets[: len(shape)], keys[name] @ turn, atol=1e-6), name


def test_a_head_without_arkits_keys_gets_none(model):
    assert derived_keys(model, model.mesh(), {"smile_001": model.mean}) == {}
