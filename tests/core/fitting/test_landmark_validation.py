import json

import numpy as np
import pytest
from support import SHARED_DATA, face_gap, needs_shared_data

from headmorph.core import (
    FitOptions,
    HeadMorphError,
    Photo,
    fit_photos,
    fit_scan,
    read_landmarks,
    read_mesh,
)
from headmorph.core.data import shipped_table
from headmorph.core.fitting.initial.landmark_validation import validated
from headmorph.core.fitting.target.scan import Scan
from headmorph.core.fitting.terms.landmarks import LandmarkConstraints
from headmorph.core.formats.landmarks.names import other_side, recognise

SEVEN = ("ex_r", "en_r", "en_l", "ex_l", "prn", "ch_r", "ch_l")


@pytest.fixture(scope="module")
def at(model, truth):
    return model.locate_landmarks(truth)


@pytest.fixture(scope="module")
def vet(model, scan):
    points = Scan(scan.mesh).overview
    return lambda picked: validated(LandmarkConstraints.match(model, picked), model, points)


def is_true(guides, at):
    return np.allclose(guides.points, [at[name] for name in guides.names])


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("PRN", "prn"),
        ("Nose Tip", "prn"),
        ("exR", "ex_r"),
        ("L_en", "en_l"),
        ("Right Exocanthion", "ex_r"),
        ("CHEILION (left)", "ch_l"),
        ("labrale-superius", "ls"),
        ("sbal", None),
        ("alare", None),
    ],
)
def test_names_as_people_write_them(model, given, meant):
    assert list(recognise([given], model.landmarks).known) == ([meant] if meant else [])


def test_every_landmark_has_a_full_name(model):
    names = [
        f"{side} {row['full_name']}".upper()
        for row in shipped_table("landmarks")
        for side in (("left", "right") if row["paired"] == "yes" else ("",))
    ]
    assert sorted(recognise(names, model.landmarks).known) == sorted(model.landmarks)


@pytest.mark.parametrize(
    ("count", "first", "tip"), [(68, 1, 31), (68, 0, 30), (51, 1, 14), (7, 1, 5)]
)
def test_numbers_follow_a_known_order(model, count, first, tip):
    names = [f"F-{first + index}" for index in range(count)]
    assert recognise(names, model.landmarks).known["prn"] == f"F-{tip}"


def test_other_counts_and_double_names_are_refused(model):
    with pytest.raises(HeadMorphError, match="13 landmarks are numbered"):
        recognise([str(number) for number in range(13)], model.landmarks)
    with pytest.raises(HeadMorphError, match="both 'prn'"):
        recognise(["prn", "pronasale"], model.landmarks)


@pytest.mark.parametrize("names", [SEVEN, ("prn", "ex_l", "ex_r"), ("t_l", "t_r", "gn", "n")])
def test_rough_but_sound_landmarks_pass_in_silence(vet, at, rng, names):
    for _ in range(10):
        assert not vet({name: at[name] + rng.normal(0, 2, 3) for name in names}).notes


@pytest.mark.parametrize("names", [SEVEN, ("prn", "ex_l", "ex_r")])
def test_swapped_sides_are_named_and_put_right(vet, at, names):
    guides = vet({other_side(name): at[name] for name in names})
    assert "left and right swapped" in guides.notes[0]
    assert is_true(guides, at)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda p: p * [-1, -1, 1], "RAS for LPS"),
        (lambda p: p[[0, 2, 1]] * [1, 1, -1], "as x, -z, y"),
        (lambda p: p * [-1, 1, 1], "as -x, y, z"),
        (lambda p: p / 1000, "times 1000"),
    ],
)
def test_another_frame_is_named_and_put_right(vet, at, change, note):
    guides = vet({name: change(at[name]) for name in SEVEN})
    assert note in guides.notes[0]
    assert is_true(guides, at)


@pytest.mark.parametrize(("one", "other"), [("en_l", "en_r"), ("prn", "ch_l")])
def test_two_that_changed_places_are_named(vet, at, one, other):
    picked = {name: at[name] for name in SEVEN} | {one: at[other], other: at[one]}
    with pytest.raises(HeadMorphError, match="seem to be swapped") as refusal:
        vet(picked)
    assert one in str(refusal.value)
    assert other in str(refusal.value)


def test_a_fit_reports_what_it_put_right(model, scan, truth, at):
    picked = {str(n): at[other_side(name)] / 10 for n, name in enumerate(SEVEN)}
    fit = fit_scan(model, scan.mesh, FitOptions(method="icp", landmarks=picked))
    assert face_gap(model, fit.vertices, truth) < 2.0
    assert "swapped" in fit.warnings[-2]
    assert "times 10" in fit.warnings[-1]


@needs_shared_data
def test_real_files_are_read_by_their_labels_and_not_their_order(model):
    folder = SHARED_DATA / "scans"
    points = Scan(read_mesh(folder / "james/james.obj")).overview
    picked = read_landmarks(folder / "james/james.ljson")
    guides = validated(LandmarkConstraints.match(model, picked), model, points)
    known = next(
        s for s in json.loads((folder / "scans.json").read_text("utf-8")) if s["name"] == "james"
    )
    assert not guides.notes
    for name, place in known["landmarks"].items():
        assert np.allclose(guides.points[guides.names.index(name)], place, atol=0.01)
    numbered = {str(number): point for number, point in enumerate(picked.values())}
    with pytest.raises(HeadMorphError, match="iBUG's order"):
        validated(LandmarkConstraints.match(model, numbered), model, points)


@needs_shared_data
def test_ibug_points_on_a_photo_give_a_head(model):
    pixels = read_landmarks(SHARED_DATA / "landmarks/einstein.pts", "xy")
    fit = fit_photos(model, [Photo(size=(817, 1024), view="other", landmarks=pixels)])
    assert len(fit.misses[0]) == 17
    assert np.median(list(fit.misses[0].values())) < 2.0
