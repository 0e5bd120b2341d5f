import numpy as np
import pytest
from expressive import ELSEWHERE, SMILE, person, scan_of, smile_of
from support import ball, crease_count, face_mask, teeth_through_lips

from headmorph.core import FaceNotFoundError, Head, HeadMorphError, adapt_expressions
from headmorph.core.assembly import key_steps
from headmorph.core.expressions import personalised, split_sides
from headmorph.core.fitting import scan_key_steps
from headmorph.core.fitting.keys.mobility import jaw_pieces
from headmorph.core.geometry import best_similarity, lengths
from headmorph.core.runtime import run_to_end


def key_of(*args, **options):
    return run_to_end(scan_key_steps(*args, **options))


@pytest.fixture(scope="module")
def shape(model):
    return person(model)


@pytest.fixture(scope="module")
def smile(model, shape):
    return smile_of(model, shape)


@pytest.fixture(scope="module")
def key(model, shape, smile):
    return key_of(model, shape, scan_of(model, shape + smile, ELSEWHERE))


def test_a_key_is_the_true_motion_whatever_the_pose_and_unit(model, shape, smile, key):
    face = face_mask(model)
    assert lengths(smile[face]).mean() > 3.0
    assert lengths(key.offsets - smile)[face].mean() < 0.9
    assert key.error < 0.3
    assert not key.warnings
    assert lengths(key.pose.apply(shape) - ELSEWHERE.apply(shape)).max() < 0.1  # cm


def test_the_skull_is_still_and_the_jaw_is_solid(model, shape, smile, key):
    for part in ("eye_l", "eye_r", "teeth_upper", "gum_upper"):
        assert not key.offsets[model.parts[part]].any()
    assert not key.offsets[(model.mean[:, 2] > 90) | (model.mean[:, 1] > 20)].any()
    lower = model.parts["teeth_lower"]
    after = (shape + key.offsets)[lower]
    solid = best_similarity(shape[lower], after, scaled=False).apply(shape[lower])
    assert solid == pytest.approx(after, abs=1e-6)
    assert lengths(key.offsets - smile)[lower].max() < 3.0 < lengths(smile[lower]).min()
    assert crease_count(model, shape + key.offsets) == 0
    assert teeth_through_lips(model, shape + key.offsets) <= 0.0


def test_the_teeth_move_from_the_rest_shape_whatever_the_head_showed(model, shape, smile, key):
    """A fit may leave the teeth of an open mouth where the model would not put them."""
    shown, lower = {"jawOpen": 0.4}, jaw_pieces(model)
    head = shape + 0.4 * model.expressions["jawOpen"]
    head[lower, 1] += 3.0
    keys = run_to_end(key_steps(model, model.mesh(head), shown, names=shown))
    scanned = key_of(model, head, scan_of(model, shape + smile, ELSEWHERE), shown=shown)
    offsets = scanned.from_rest(keys.adapted)[lower]
    assert lengths(offsets - key.offsets[lower]).max() < 1.0
    rest, after = keys.rest[lower], keys.rest[lower] + offsets
    assert best_similarity(rest, after, scaled=False).apply(rest) == pytest.approx(after, abs=1e-3)


def test_another_person_gets_a_warning(model, shape):
    other = person(model, 6)
    key = key_of(model, shape, scan_of(model, other + smile_of(model, other)))
    assert key.warnings[0].code == "different_people"


def test_colour_finds_a_slide_that_the_shape_cannot_show(model, shape):
    brow = np.exp(-np.square(model.mean - [0, -88, 58]).sum(axis=1) / 20**2) * model.skin
    slide, moved = np.outer(brow, [3.0, 0.0, 0.0]), brow > 0.5
    first, second = (scan_of(model, own, freckled=True) for own in (shape, shape + slide))
    plain, flowed = key_of(model, shape, second), key_of(model, shape, second, first_scan=first)
    assert (plain.followed_colour, flowed.followed_colour) == (False, True)
    misses = [lengths(key.offsets - slide)[moved].mean() for key in (plain, flowed)]
    assert misses[0] > 1.5
    assert misses[1] < misses[0] / 3


def test_shut_lids_are_in_the_key_only_if_the_head_lacks_them(model, shape):
    blinks = {"eyeBlinkLeft": 1.0, "eyeBlinkRight": 1.0}
    keys, lid = adapt_expressions(model, model.mesh(shape)), model.landmarks["ps_l"].vertices[0]
    shut = shape + keys["eyeBlinkLeft"] + keys["eyeBlinkRight"]
    scan = scan_of(model, shut + 0.6 * keys["mouthPucker"])
    assert key_of(model, shape, scan).offsets[lid, 2] < -6.0
    assert abs(key_of(model, shut, scan, shown=blinks).from_rest(keys)[lid, 2]) < 1.5
    opened = key_of(model, shut, scan_of(model, shape), shown=blinks)
    assert opened.offsets[lid, 2] > 6.0
    assert abs(opened.from_rest(keys)[lid, 2]) < 1.5


def test_the_two_sides_add_up_and_keep_to_their_own(model, smile):
    left, right = split_sides(model, smile).values()
    assert left + right == pytest.approx(smile)
    assert not left[model.skin & (model.mean[:, 0] < -15)].any()
    lower = model.parts["teeth_lower"]
    assert left[lower] == pytest.approx(smile[lower] / 2, abs=0.01)


def test_personalised_keys_reproduce_every_example(model, shape, smile):
    keys = adapt_expressions(model, model.mesh(shape))
    examples = {"smile": smile, "smirk": smile_of(model, shape, {"mouthSmileLeft": 0.9})}
    changed, mixtures = personalised(model, shape, keys, examples)
    assert set(SMILE) <= set(mixtures["smile"])
    assert not any(name.startswith(("eye", "brow")) for name in changed)
    for name, example in examples.items():
        before, after = (
            lengths(sum(w * own[n] for n, w in mixtures[name].items()) - example)[model.skin].max()
            for own in (keys, keys | changed)
        )
        assert after < 0.4 < 1.5 < before
    right = changed["mouthSmileRight"] - keys["mouthSmileRight"]
    assert lengths(right[model.mean[:, 0] > 30]).max() < 1.0  # the swelling is the left cheek's
    assert all(crease_count(model, shape + own) == 0 for own in changed.values())


def test_a_head_takes_a_key_and_refuses_what_is_no_face(model, shape, smile):
    head = Head(model, shape).with_scan_key("grin", scan_of(model, shape + smile), split=True)
    assert list(head.keys) == [*model.expressions, "grin", "grinLeft", "grinRight"]
    with pytest.raises(HeadMorphError, match="key's name"):
        head.with_scan_key(" ", "none.ply")
    with pytest.raises(FaceNotFoundError):
        head.with_scan_key("ball", ball())
