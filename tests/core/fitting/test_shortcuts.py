"""What spares a fit work gives what the long way does."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from support import ball

from headmorph.core import FitOptions, Mesh, Polygons, Similarity, load_model, starter_head
from headmorph.core.estimation import Level, PointResiduals
from headmorph.core.fitting.anatomy import anatomy_of
from headmorph.core.fitting.pipeline import estimating_steps
from headmorph.core.fitting.precomputed import DERIVATIONS, precomputed
from headmorph.core.fitting.recipes import skin, sources
from headmorph.core.fitting.settings import Settings
from headmorph.core.fitting.target import Scan, target_steps
from headmorph.core.formats import STARTER_HEAD_PATH
from headmorph.core.geometry import (
    NeighbourTracker,
    Surface,
    gaussians,
    interpolation_matrix,
    local_planes,
    plane_normals,
    point_tree,
    unit,
    voxel_cells,
)
from headmorph.core.runtime import run_to_end, triangular_product


@pytest.fixture(scope="module")
def own_copy():
    return load_model(STARTER_HEAD_PATH)


@pytest.mark.parametrize("name", sorted(DERIVATIONS))
def test_the_shipped_priors_are_those_of_the_shipped_head(name, own_copy):
    """If not: tools/run python tools/build_starter_head.py --priors"""
    looked_up = precomputed(DERIVATIONS[name])
    shipped, derived = looked_up(starter_head()), looked_up(own_copy)
    assert np.allclose(shipped, derived, rtol=1e-4, atol=1e-5 * np.abs(derived).max())


@pytest.mark.parametrize("values", [1, 2, 3, None])
def test_a_lumped_term_has_the_gradient_and_row_sums_of_its_jacobian(values, rng):
    shape, corners = rng.normal(size=(8, 3)), rng.integers(8, size=(20, 3))
    barycentric = interpolation_matrix(corners, rng.dirichlet(np.ones(3), 20), 8)
    derivatives = values and rng.normal(size=(20, values, 3))
    seen = PointResiduals(
        barycentric, rng.normal(size=(20, values or 3)), rng.random(20), derivatives
    )
    sums = (barycentric.T @ seen.moments().reshape(20, 12)).reshape(8, 3, 4)
    whole = seen.observation(shape)
    weighted = whole.jacobian.T @ sparse.diags_array(whole.noise**-2.0)
    assert np.allclose(sums[..., 3].ravel(), weighted @ whole.residuals(shape))
    normal = (weighted @ whole.jacobian).toarray().reshape(8, 3, 8, 3)
    assert np.allclose(sums[..., :3], normal.sum(axis=2))


def test_a_tracked_neighbour_is_never_further_than_twice_the_tolerance_allows(rng):
    tree, places = point_tree(rng.uniform(0, 20, (400, 3))), rng.uniform(0, 20, (200, 3))
    tracker = NeighbourTracker(tree, 200, 0.3, 0.0)
    for limit in (1.0, 1.0, 50.0, 50.0, 50.0):
        places = places + rng.normal(0, 0.15, places.shape)
        distances, exact = tracker.nearest(places, np.arange(200), limit)[0], tree.query(places)[0]
        assert (distances >= exact - 1e-12).all()
        assert (distances <= exact + 0.6)[exact < limit - 0.6].all()


@pytest.mark.parametrize("size", [0.05, 2.0])
def test_fine_and_coarse_grids_number_their_cubes_in_order(size, rng):
    points = np.repeat(rng.uniform(-10, 10, (300, 3)), 2, axis=0)
    cubes = np.floor((points - points.min(axis=0)) / size)[:, ::-1]
    expected = np.unique(cubes, axis=0, return_inverse=True)[1].ravel()
    assert np.array_equal(voxel_cells(points, size), expected)


@pytest.mark.parametrize("count", [1, 1200, 9000])
def test_any_even_share_of_a_target_covers_the_whole_head(count):
    model, anatomy = starter_head(), anatomy_of(starter_head())
    scan = Scan(Mesh(model.mean, Polygons.uniform(anatomy.triangles)))
    target = run_to_end(target_steps(scan, anatomy, model.mean, Similarity()))
    share = target.points[target.even_share(count)]
    assert np.abs(share.mean(axis=0) - target.points.mean(axis=0)).max() < 5.0


def test_the_nostrils_do_not_take_the_matcher_that_the_face_has_cached(model, scan):
    steps = estimating_steps(model, scan.mesh, FitOptions(), Settings(), lambda _: [])
    problem, estimate = run_to_end(steps)
    list(sources.surface(problem, estimate, Level(reach=6.0)))
    (term,) = skin._nostrils(problem, estimate, Level())
    assert np.linalg.norm(term.goals - problem.anatomy.nose_tip, axis=1).max() < 50


def test_quick_normals_are_the_least_squares_planes(rng):
    points = ball(50, 3).vertices + rng.normal(0, 0.3, (642, 3))
    tree = point_tree(points)
    cosines = (plane_normals(tree, points, 9) * local_planes(tree, points, 9).normals).sum(axis=1)
    assert np.abs(cosines).min() > 0.99999


def test_gaussians_are_right_far_from_the_origin(rng):
    points, widths = 5000 + rng.normal(0, 30, (50, 3)), rng.uniform(8, 20, 7)
    expected = np.exp(-0.5 * (cdist(points, points[:7]) / widths) ** 2)
    assert np.allclose(gaussians(points, points[:7], widths), expected, atol=1e-4)


def test_a_triangular_product_is_numpys(rng):
    uppers, second = np.triu(rng.normal(size=(9, 3, 3))), rng.normal(size=(9, 3, 5))
    kept = rng.random(9) < 0.6
    expected = (uppers @ second)[kept].reshape(-1, 5)
    assert np.allclose(triangular_product(uppers, second, kept), expected)


def test_closest_points_are_exact_nearby_and_close_from_afar(rng):
    sphere, directions = ball(50, 6), unit(rng.normal(size=(300, 3)))
    heights = np.append(rng.uniform(-2, 2, 150), rng.uniform(10, 30, 150))
    surface, places = (
        Surface(sphere.vertices, sphere.polygons.triangles),
        directions * (50 + heights[:, None]),
    )
    errors = surface.closest(places, 4, exact_within=3.0).distances - np.abs(heights)
    assert np.abs(errors[:150]).max() < 0.01
    assert np.abs(errors[150:]).max() < 0.3
