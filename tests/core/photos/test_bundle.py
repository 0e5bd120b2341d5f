"""The mathematics of a fit to pictures, each part against something independent."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, ndimage, optimize
from shoots import SHOT, shot

from headmorph.core.detection import PersonMask, as_colours
from headmorph.core.detection.crops import Crop
from headmorph.core.geometry import Pyramid, area_vectors
from headmorph.core.photos import CameraParameters
from headmorph.core.photos.bundle import Bundle, Evidence, _bounded_step
from headmorph.core.photos.space import photo_space
from headmorph.core.photos.terms.lenses import of_camera
from headmorph.core.photos.terms.outlines import find_outlines
from headmorph.core.photos.terms.patches import correlated, match_patches, overlapping
from headmorph.core.photos.terms.shading import _area_derivatives
from headmorph.core.photos.views import Sight, View


@pytest.fixture(scope="module")
def scene(model):
    """The model's mean, at the true cameras of two pictures of it that is 2 mm wider a side."""
    shots = [shot(model, model.mean * [1.03, 1, 1], yaw) for yaw in (0, 30)]
    cameras = tuple(CameraParameters.of(camera, SHOT) for *_, camera in shots)
    whole, space = Crop(complex(*SHOT) / 2, SHOT[1]), photo_space(model)
    masks = [np.pad(is_head, ((0, 0), (50, 50)))[..., None] * 1.0 for _, is_head, _ in shots]
    views = [
        View(as_colours(picture), PersonMask(whole, Pyramid(mask)), None, camera)
        for (picture, *_), mask, camera in zip(shots, masks, cameras, strict=True)
    ]
    weights = np.zeros((2, space.expressions.shape[1]))
    bundle = Bundle(space, 0 * space.usual, cameras, weights, (None, None))
    return bundle, [Sight(bundle, index, view) for index, view in enumerate(views)]


def whitened_residuals(evidence, shapes):
    return sum(seen.residuals(shapes[index]) for index, seen in evidence.parts.items())


@pytest.mark.parametrize("kind", ["outlines", "patches"])
def test_a_terms_derivatives_match_finite_differences(scene, rng, kind):
    bundle, sights = scene
    term = find_outlines(sights[1], 6.0) if kind == "outlines" else match_patches(*sights, 1.0, 3)
    steps = rng.normal(size=(2, 7)) * [1, 1, 1, 50, 50, 1, 1e-3] * 1e-5
    moved = replace(
        bundle,
        coefficients=rng.normal(0, 1e-3, len(bundle.coefficients)),
        cameras=tuple(map(CameraParameters.stepped, bundle.cameras, steps)),
    )
    before = term.evidence(bundle)
    foreseen = whitened_residuals(before, moved.shapes)
    foreseen -= sum(seen.nuisance @ steps[index] for index, seen in before.parts.items())
    actual = whitened_residuals(term.evidence(moved), moved.shapes)
    change = actual - whitened_residuals(before, bundle.shapes)
    assert len(actual) > 30
    assert np.abs(actual - foreseen).max() < 1e-3 * np.abs(change).max()


def test_outlines_and_patches_lie_on_the_true_head(model, scene):
    bundle, sights = scene
    true = [model.mean * [1.03, 1, 1]] * 2
    for term in (find_outlines(sights[0], 6.0), match_patches(*sights, 1.0, 3)):
        evidence = term.evidence(bundle)
        weights = next(iter(evidence.parts.values())).noise ** -2
        ours, theirs = (
            np.average(np.abs(whitened_residuals(evidence, shapes)), weights=weights)
            for shapes in (bundle.shapes, true)
        )
        assert theirs < 0.7 * ours


def test_an_area_vectors_derivative_matches_finite_differences(rng):
    shape, step = rng.normal(size=(2, 5, 3))
    triangles, directions = np.array([[0, 1, 2], [4, 2, 3]]), rng.normal(size=(2, 3))
    change = (area_vectors(shape + step, triangles) - area_vectors(shape - step, triangles)) / 2
    foreseen = _area_derivatives(shape, triangles, directions) @ step.ravel()
    assert np.allclose(foreseen, (change * directions).sum(axis=1))


def test_correlation_finds_a_shift_between_cells_whatever_the_light(rng):
    skin = 0.5 + 0.2 * ndimage.gaussian_filter(rng.normal(size=(80, 100)), 1.0)
    moved = ndimage.shift(skin, (-0.6, 1.3), mode="mirror") * np.linspace(0.5, 1.0, 100)
    _, shifts, _ = correlated(np.array([skin, moved]), np.ones((80, 100)), 3)
    assert len(shifts) > 250
    assert np.median(shifts, axis=0) == pytest.approx([1.3, -0.6], abs=0.08)
    other = 0.5 + 0.2 * ndimage.gaussian_filter(rng.normal(size=(80, 100)), 1.0)
    assert len(correlated(np.array([skin, other]), np.ones((80, 100)), 3)[1]) < 30


def test_a_bounded_step_is_what_a_general_solver_finds(rng):
    rows, goals, values = rng.normal(size=(30, 8)), rng.normal(size=30), rng.random(4) / 10
    bounded, lowest = np.array([1, 2, 5, 7]), np.full(8, -np.inf)
    lowest[bounded] = -values
    expected = optimize.lsq_linear(rows, goals, (lowest, np.inf), "bvls").x
    assert np.allclose(_bounded_step(rows.T @ rows, rows.T @ goals, bounded, values), expected)
    assert np.isclose(expected[bounded], -values).any()


def test_shared_errors_count_as_their_covariance_does(scene, rng):
    rows, residuals, shared = (
        rng.normal(size=(12, 7)),
        rng.normal(size=12),
        rng.normal(size=(12, 3)),
    )
    seen = of_camera(scene[0], rows, residuals, np.full(12, 0.5))
    whitened = scene[0]._whitened(Evidence({0: seen}, shared))[:, -1]
    covariance = 0.25 * np.eye(12) + shared @ shared.T
    assert whitened @ whitened == pytest.approx(
        residuals @ linalg.solve(covariance, residuals), 1e-4
    )


def test_only_pictures_that_share_skin_and_tell_depth_are_paired(scene):
    front, start = scene[0].cameras[0], scene[0]
    turns = np.radians([0, 2, 30, 150])
    cameras = tuple(front.stepped(np.array([0, 0, turn, 0, 0, 0, 0])) for turn in turns)
    assert sorted(overlapping(replace(start, cameras=cameras))) == [(0, 2), (1, 2)]


def test_a_camera_gives_back_its_parameters(scene):
    camera = scene[0].cameras[1].stepped(np.array([0.1, 0.2, 0.3, 20, -9, 0.1, 1e-4]))
    scaled = replace(camera.camera, matrix=3 * camera.camera.matrix)
    assert np.allclose(CameraParameters.of(scaled, SHOT).seen_from(camera), 0, atol=1e-9)
