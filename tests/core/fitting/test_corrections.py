"""Corrections to a fit, judged against the simulated person whose vertices are known."""

import json
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from support import (
    SHARED_DATA,
    crease_count,
    eyeball_roughness,
    eyeball_through_lids,
    needs_shared_data,
    teeth_through_lips,
)

from headmorph.core import (
    Corrections,
    FitOptions,
    HeadMorphError,
    Similarity,
    feature_curves,
    fit_scan,
    keep_frozen,
    read_mesh,
    refit,
)


def norm(vectors):
    return np.linalg.norm(vectors, axis=-1)


def corrected(model, scan, fit, frozen=None, **corrections):
    options = FitOptions(corrections=Corrections(**corrections))
    return refit(model, scan.mesh, fit, options, frozen=frozen)


def from_landmark(model, name):
    return norm(model.mean - model.locate_landmarks(model.mean)[name])


def cheek(model):
    at = model.locate_landmarks(model.mean)
    middle = (at["ex_l"] + at["ch_l"]) / 2 + [8, 0, 0]
    vertex = int(np.where(model.skin, norm(model.mean - middle), np.inf).argmin())
    return vertex, norm(model.mean - model.mean[vertex])


def mouth_weights(model):
    """How much each vertex goes along with a misplaced mouth. The teeth go whole."""
    apart = from_landmark(model, "sto")
    weights = np.where(model.loose, 1.0, np.exp(-((apart / 38.0) ** 4)))
    weights[np.concatenate(model.eyeballs)] = 0.0
    return weights


def assert_sound(model, vertices):
    assert crease_count(model, vertices) == 0
    assert eyeball_through_lids(model, vertices) < 0.0
    assert teeth_through_lips(model, vertices) == 0.0
    assert eyeball_roughness(model, vertices) < 0.01


def steepest(model, offsets):
    """The greatest change of the offsets along an edge of the skin, per mm of that edge."""
    start, end = trimesh.geometry.faces_to_edges(model.skin_triangles).T
    return (norm(offsets[start] - offsets[end]) / norm(model.mean[start] - model.mean[end])).max()


def test_three_pins_mend_a_mouth_that_lies_8_mm_too_low(model, scan, fit, truth):
    wrong = fit.shape - np.outer(mouth_weights(model), [0, 0, 8.0])
    wrong = replace(fit, shape=wrong, neutral=wrong)
    at, lips = model.locate_landmarks(truth), model.skin & (from_landmark(model, "sto") < 25)
    pins = {name: at[name] for name in ("ch_l", "ch_r", "sto")}
    mended = corrected(model, scan, wrong, pins=pins)
    assert max(norm(mended.landmarks[name] - at[name]) for name in pins) < 0.1
    assert norm(wrong.vertices - truth)[lips].mean() > 7.0
    assert norm(mended.vertices - truth)[lips].mean() < norm(fit.vertices - truth)[lips].mean()
    assert norm(mended.vertices - fit.vertices)[model.parts["teeth_upper"]].max() < 3.0
    assert_sound(model, mended.shape)
    assert np.array_equal(corrected(model, scan, mended, pins=pins).shape, mended.shape)


def test_a_curve_mends_lips_that_lie_6_mm_too_low(model, scan, fit):
    wrong = fit.shape + np.outer(mouth_weights(model), [0, 0, -6.0])
    curve = feature_curves(model)["lip_line"]
    line = {"lip_line": curve.points(fit.vertices, 7)}
    mended = corrected(model, scan, replace(fit, shape=wrong, neutral=wrong), curves=line)
    assert norm(mended.shape - fit.shape)[curve.chains[0]].mean() < 0.6
    assert_sound(model, mended.shape)


def test_a_pin_slides_the_skin_over_the_scan_and_leaves_the_rest(model, scan, fit):
    vertex, apart = cheek(model)
    goal = fit.vertices[np.where(model.skin, abs(apart - 6.0), np.inf).argmin()]
    pinned = corrected(model, scan, fit, pins={vertex: goal})
    assert norm(pinned.vertices[vertex] - goal) < 0.1
    assert np.array_equal(
        pinned.shape[model.skin & (apart > 50)], fit.shape[model.skin & (apart > 50)]
    )
    assert np.nanmean(pinned.distances[apart < 20]) < 0.3
    assert steepest(model, pinned.shape - fit.shape) < 0.5
    whole = fit_scan(model, scan.mesh, FitOptions(corrections=Corrections(pins={vertex: goal})))
    assert np.allclose(whole.vertices, pinned.vertices)


@pytest.mark.parametrize("part", ["eye_l", "teeth_lower"])
def test_a_pin_moves_an_eyeball_or_a_jaw_as_one(model, scan, fit, part):
    own = model.parts[part]
    goal = fit.pose.apply(fit.shape[own[:1]] + [0.5, 1.0, 0.0])[0]
    moves = corrected(model, scan, fit, pins={int(own[0]): goal}).shape - fit.shape
    assert np.allclose(moves[own], [0.5, 1.0, 0.0], atol=1e-6)
    assert not moves[model.parts["teeth_upper"]].any()


@pytest.mark.parametrize("name", ["upper_lid_l", "lower_lid_r", "lip_line", "lower_lip"])
def test_a_margin_comes_to_lie_on_its_curve(model, scan, fit, name):
    curve = feature_curves(model)[name]
    line = curve.points(fit.shape, 60)
    line[:, 2] -= 2.0 * np.sin(np.linspace(0, np.pi, 60))
    points = fit.pose.apply(line[::-1] - [0, 3, 0])  # either way round, and before the crease
    laid = corrected(model, scan, fit, curves={name: points})
    gaps = norm((curve.points(laid.shape, 15)[:, None] - line)[..., ::2]).min(axis=1)
    assert gaps.max() < 0.6
    assert abs(np.mean((laid.shape - fit.shape)[curve.chains[0], 1])) < 1.0
    assert_sound(model, laid.shape)
    assert np.array_equal(corrected(model, scan, laid, curves={name: points}).shape, laid.shape)


def test_the_upper_curves_are_those_that_an_expression_leaves_or_lowers(model):
    curves, moves = feature_curves(model), model.expressions
    drop = {n: -moves["jawOpen"][c.chains[0], 2].mean() for n, c in curves.items()}
    assert drop["lower_lip"] > drop["upper_lip"] + 5.0
    blink = {n: -moves["eyeBlinkLeft"][c.chains[0], 2].mean() for n, c in curves.items()}
    assert max(blink, key=blink.get) == "upper_lid_l"


def test_relaxing_untangles_a_patch_and_lays_it_on_the_scan(model, scan, fit, truth, rng):
    patch = model.skin & (cheek(model)[1] < 20)
    tangled = fit.shape + patch[:, None] * rng.normal(0, 3.0, fit.shape.shape)
    assert crease_count(model, tangled) > 0
    relaxed = corrected(model, scan, replace(fit, shape=tangled, neutral=tangled), relaxed=patch)
    assert_sound(model, relaxed.shape)
    assert (
        norm(relaxed.vertices - truth)[patch].mean()
        < norm(fit.vertices - truth)[patch].mean() + 0.5
    )
    assert np.nanmean(relaxed.distances[patch]) < 0.3
    assert np.array_equal(relaxed.shape[model.skin & ~patch], fit.shape[model.skin & ~patch])
    again = corrected(model, scan, relaxed, relaxed=patch)
    assert norm(again.shape - relaxed.shape).max() < 0.01


def test_frozen_vertices_stay_and_the_skin_joins_them_smoothly(model, scan, fit, truth):
    apart = cheek(model)[1]
    sculpted = fit.shape + np.outer(np.exp(-((apart / 20.0) ** 2)) * ~model.loose, [4.0, -4.0, 0])
    frozen = model.skin & (apart < 14)
    kept = keep_frozen(model, fit.shape, sculpted, frozen)
    assert np.allclose(kept[frozen], sculpted[frozen], atol=1e-9)
    assert steepest(model, kept - fit.shape) < 1.5 * steepest(model, sculpted - fit.shape)
    assert np.array_equal(kept[model.skin & (apart > 55)], fit.shape[model.skin & (apart > 55)])

    vertex, goal = int(np.flatnonzero(frozen)[0]), fit.pose.apply(fit.shape + [4, 0, 2])
    corner = model.landmarks["ch_l"].vertices[0]
    pins = {vertex: goal[vertex], corner: goal[corner]}
    pinned = corrected(model, scan, replace(fit, shape=kept, neutral=kept), frozen, pins=pins)
    assert np.array_equal(pinned.shape[frozen], kept[frozen])
    assert norm(pinned.vertices[corner] - goal[corner]) < 0.1
    assert [w.code for w in pinned.warnings if f"vertex {vertex} " in w] == ["correction_unmet"]


@pytest.mark.parametrize(
    ("corrections", "cause"),
    [
        ({"pins": {99999: (0, 0, 0)}}, "no vertex 99999"),
        ({"pins": {"nose": (0, 0, 0)}}, "nose"),
        ({"pins": {5: (0, np.nan, 0)}}, "three finite numbers"),
        ({"pins": {5: (1e4, 0, 0)}}, "vertex 5 is .* mm from its place"),
        ({"curves": {"brow": np.eye(3)}}, "no curve 'brow'"),
        ({"curves": {"lip_line": np.ones((4, 3))}}, "two or more different points"),
        ({"relaxed": [1, 0]}, "a weight for each"),
        ({"relaxed": np.ones(6496)}, "whole skin"),
    ],
)
def test_a_faulty_correction_is_refused_with_its_cause(model, scan, fit, corrections, cause):
    with pytest.raises(HeadMorphError, match=cause):
        corrected(model, scan, fit, **corrections)


def test_a_head_that_is_not_on_the_scan_is_refused(model, scan, fit):
    away = replace(fit, pose=Similarity(translation=np.array([900.0, 0, 0])) @ fit.pose)
    with pytest.raises(HeadMorphError, match="does not lie on the scan"):
        corrected(model, scan, away, relaxed=cheek(model)[1] < 20)


@needs_shared_data
@pytest.mark.parametrize("name", ["crowd/12-smile", "faces/h-pucker"])
def test_pins_on_a_real_scan_are_met_and_a_second_refit_changes_nothing(model, detector, name):
    folder, own = name.split("/")
    rows = json.loads((SHARED_DATA / folder / f"{folder}.json").read_text("utf-8"))
    pins = next(row["landmarks"] for row in rows if row["name"] == own)
    mesh, options = (
        read_mesh(SHARED_DATA / f"{name}.ply"),
        FitOptions(corrections=Corrections(pins=pins)),
    )
    fit = fit_scan(model, mesh, options)
    assert max(norm(fit.landmarks[key] - at) for key, at in pins.items()) < 1.0
    assert_sound(model, fit.shape)
    assert crease_count(model, fit.neutral) == 0
    assert np.array_equal(refit(model, mesh, fit, options).shape, fit.shape)
