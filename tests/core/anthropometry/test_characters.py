from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import crease_count, eyeball_roughness, face_mask, lip_roughness

from headmorph.core import (
    Character,
    Group,
    HeadMorphError,
    caricature,
    draw_person,
    generate_population,
    load_model,
    measure,
    randomise,
    save_model,
    set_character,
    set_measurements,
)
from headmorph.core.anthropometry import head_unit, measurement_operator, measurement_statistics
from headmorph.core.anthropometry.lips import with_fair_lips
from headmorph.core.data import shipped_table
from headmorph.core.expressions import intrusion

GIRL, OLD_MAN = Character(sex=0, age=4), Character(sex=1, age=80, build=0.6, ancestry=(1, 2, 0))


def test_the_mean_is_the_default_character_and_its_neighbours_are_near(model):
    assert model.average(Character()) is model.mean
    assert np.abs(model.average(Character(age=35.01, sex=0.501)) - model.mean).max() < 0.3


def test_averages_follow_the_published_growth(model):
    adults = {r["measurement"]: r for name in ("norms", "other_norms") for r in shipped_table(name)}
    misses = []
    for row in shipped_table("growth"):
        for sex, name in enumerate(("female", "male")):
            key, head = row["measurement"], model.average(Character(sex=sex, age=float(row["age"])))
            miss = measure(model, head)[key] - float(row[f"{name}_mean"])
            misses.append(abs(miss) / float(adults[key][f"{name}_sd"]))
    assert np.mean(misses) < 0.3
    assert max(misses) < 1.5


def test_the_head_grows_as_a_standard_that_it_was_not_tuned_to(model):
    who = {(0, 1): 449, (1, 1): 461, (0, 3): 485, (1, 3): 495}  # by sex and age, in mm
    heads = {(sex, age): model.average(Character(sex=sex, age=age)) for sex, age in who}
    ours = {key: measure(model, head)["head-circumference"] for key, head in heads.items()}
    assert ours == pytest.approx(who, rel=0.04)


@pytest.mark.parametrize("size", [1, -1, 6])
def test_any_path_back_restores_a_rough_head_in_any_pose(model, rng, size):
    person = model.sample(rng) + rng.normal(0, 0.05, model.mean.shape)
    start = head = size * Rotation.random(random_state=2).apply(person) + [400, 0, -70]
    now = Character()
    for wanted in (GIRL, OLD_MAN, Character(age=1), Character()):
        head, now = set_character(model, head, wanted, now=now).vertices, wanted
        if wanted == GIRL:
            ratio = measure(model, head)["n-gn"] / measure(model, start)["n-gn"]
            assert ratio == pytest.approx(0.78, abs=0.04)
    assert np.abs(head - start).max() < 1e-3


def test_ageing_keeps_what_sets_people_apart(model, rng):
    first, second = model.sample(rng), model.sample(rng)
    older = [set_character(model, head, Character(age=45)).vertices for head in (first, second)]
    assert np.abs(older[0] - first).max() > 1
    assert np.abs((older[0] - older[1]) - (first - second)).max() < 0.2


@pytest.mark.parametrize("wanted", [Character(age=6), OLD_MAN])
def test_locks_hold(model, wanted):
    edit = set_character(model, model.mean, wanted, locked=["al-al", "ex-ex"])
    before, after = measure(model, model.mean), measure(model, edit.vertices)
    assert edit.warnings == ()
    assert [after[key] - before[key] for key in ("al-al", "ex-ex")] == pytest.approx(
        [0, 0], abs=0.05
    )
    assert abs(after["sa-sba"] - before["sa-sba"]) > 4
    assert crease_count(model, edit.vertices) == 0


def test_percentiles_and_limits_are_those_of_the_heads_own_kind(model):
    operator, everybody = measurement_operator(model), measurement_statistics(model)
    row, girl = operator.index("n-gn"), model.average(GIRL)
    assert everybody.of(GIRL).percentiles(operator.measure(girl))[row] == pytest.approx(50, abs=3)
    women = everybody.of(Character(sex=0)).deviations[row]
    assert 5.8 < women < 6.6 < everybody.deviations[row]  # as published for women, and for men
    assert not set_measurements(model, girl, {"n-gn": 84.0}, character=GIRL).unmet
    assert set_measurements(model, girl, {"n-gn": 125.0}, character=GIRL).unmet


@pytest.mark.parametrize("character", [Character(), Character(age=1), GIRL, OLD_MAN])
def test_drawn_people_are_sound_and_of_their_kind(model, rng, character):
    heads = [draw_person(model, rng, character) for _ in range(10)]
    heads += [randomise(model, head, rng, character=character) for head in heads[:5]]
    heights = [measure(model, head)["n-gn"] for head in heads]
    usual = measure(model, model.average(character))["n-gn"]
    assert np.mean(heights) == pytest.approx(usual, rel=0.04)
    assert 0.015 < np.std(heights) / usual < 0.07
    assert not any(crease_count(model, head) for head in heads)
    assert max(intrusion(model, head) for head in heads) < 0.8
    assert max(eyeball_roughness(model, head) for head in heads) < 0.1
    reset = caricature(model, heads[0], 0, character=character)
    assert np.ptp(reset - model.average(character), axis=0).max() < 1e-3


def test_fair_lips_keep_an_affine_change_and_lose_a_ripple(model):
    stretch = model.mean @ [[0.1, 0, 0.05], [0, -0.1, 0], [0, 0.03, 0.2]] + [1, 2, 3]
    assert np.abs(with_fair_lips(model, stretch) - stretch).max() < 1e-6
    ripple = np.cos(model.mean[:, :1] / 2) * [0, 0, 0.5]
    faired = with_fair_lips(model, ripple)
    before, after = (lip_roughness(model, model.mean + each)[1] for each in (ripple, faired))
    assert after < before / 10
    assert (faired == ripple)[model.mean[:, 2] > -20].all()
    assert (with_fair_lips(replace(model, landmarks={}), ripple) == ripple).all()


def test_random_lips_are_smooth_and_still_differ(model, rng):
    woman = Character(sex=0, age=25)
    drawn = [draw_person(model, rng, woman) for _ in range(8)]
    pressed = [drawn[0]]
    for _ in range(8):
        pressed.append(randomise(model, pressed[-1], rng, character=woman))
    group = [head.vertices for head in generate_population(model, Group.preset("female"), 5, rng)]
    for heads, degrees in ((drawn, 3.5), (pressed, 3.5), (group, 5.5)):
        assert np.median([lip_roughness(model, head)[0] for head in heads]) < degrees
        assert np.ptp([measure(model, head)["sto-li"] for head in heads]) > 1.5


@pytest.mark.parametrize("age", [25, 35, 82])
def test_a_woman_has_less_brow_and_neck_than_a_man(model, age):
    woman, man = (measure(model, model.average(Character(sex=sex, age=age))) for sex in (0, 1))
    assert woman["brow-ridge"] < man["brow-ridge"] - 2
    assert woman["neck-width"] < 0.9 * man["neck-width"]


@pytest.mark.parametrize("sex", [0, 1])
def test_the_oldest_averages_do_not_fold(model, sex):
    for build, ancestry in product((-1, 1), np.eye(3)):
        character = Character(sex=sex, age=90, build=build, ancestry=tuple(ancestry))
        assert crease_count(model, model.average(character)) == 0


def test_a_population_of_children_has_their_size(model, rng):
    heads = generate_population(model, Group.of_character("girls", model, GIRL), 12, rng)
    assert np.mean([measure(model, h.vertices)["n-gn"] for h in heads]) == pytest.approx(94, abs=4)


def test_an_infant_in_millimetres_is_told_from_a_small_copy_of_an_adult(model, rng):
    units = [1.0, 10.0, 1000.0]
    assert head_unit(model, draw_person(model, rng, Character(age=1)) / 10, units) == 10
    assert head_unit(model, 0.72 * model.mean, units) == pytest.approx(1 / 0.72)


@pytest.mark.parametrize(
    ("key", "times"), [("al-al", 2), ("en-ex", 1.6), ("ch-ch", 0.5), ("sto-gn", 1.8), ("n-sn", 0.6)]
)
def test_a_stylised_head_goes_past_the_population_in_one_piece(model, key, times):
    usual = measure(model, model.mean)[key]
    assert set_measurements(model, model.mean, {key: times * usual}).unmet
    edit = set_measurements(model, model.mean, {key: times * usual}, stylised=True)
    assert not edit.unmet
    assert crease_count(model, edit.vertices) == 0
    assert intrusion(model, edit.vertices) < 0.5
    assert eyeball_roughness(model, edit.vertices) < 0.05
    back = set_measurements(model, edit.vertices, {key: usual}, stylised=True).vertices
    assert np.linalg.norm(back - model.mean, axis=1)[face_mask(model)].mean() < 0.3


@pytest.mark.parametrize("key", ["en-ex", "sa-sba", "al-al", "cheek-width", "eye-inclination"])
@pytest.mark.parametrize(("side", "outward"), [("left", 1), ("right", -1)])
def test_one_side_moves_alone(model, key, side, outward):
    wanted = measure(model, model.mean, side=side)[key] + 3
    edit = set_measurements(model, model.mean, {key: wanted}, side=side)
    assert measure(model, edit.vertices, side=side)[key] == pytest.approx(wanted, abs=0.05)
    other = model.skin & (outward * model.mean[:, 0] <= 0)
    assert np.abs(edit.vertices - model.mean)[other].max() < 1e-3


def test_a_side_is_said_to_be_ignored_on_the_midline(model):
    (warning,) = set_measurements(model, model.mean, {"n-sn": 58.0}, side="left").warnings
    assert warning.code == "option_ignored"


@pytest.mark.parametrize("key", ["cheek-width", "neck-width", "under-chin", "brow-ridge"])
def test_cheeks_neck_and_brow_leave_the_nose_and_the_skull(model, key):
    before = measure(model, model.mean)
    after = measure(model, set_measurements(model, model.mean, {key: before[key] + 3}).vertices)
    assert after[key] == pytest.approx(before[key] + 3, abs=0.05)
    assert max(abs(after[other] - before[other]) for other in ("sn-prn", "eu-eu")) < 0.1


def test_traits_survive_a_file_and_their_absence_is_named(model, tmp_path):
    save_model(model, tmp_path / "model.npz")
    assert np.allclose(load_model(tmp_path / "model.npz").average(GIRL), model.average(GIRL))
    with pytest.raises(HeadMorphError, match="does not know sex, age or build"):
        set_character(replace(model, traits=None), model.mean, GIRL)


@pytest.mark.parametrize(
    "wrong", [{"age": 0}, {"sex": "female"}, {"build": np.nan}, {"ancestry": (0, 0, 0)}]
)
def test_an_impossible_character_is_refused(wrong):
    with pytest.raises(HeadMorphError, match=next(iter(wrong))):
        Character(**wrong)
