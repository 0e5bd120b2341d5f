import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.spatial.transform import Rotation
from support import ball, sheet

from headmorph.core import MorphableModel, Region, Similarity
from headmorph.core.estimation import Estimate, Level, LinearSpace, PointTerm, ShapeSpace
from headmorph.core.estimation.loads import Loads
from headmorph.core.fitting.priors.penalties import slide_penalty


def model_with(basis, mesh):
    count = len(mesh.vertices)
    region = Region("head", np.arange(count), np.ones(count), basis)
    return MorphableModel(mean=mesh.vertices, polygons=mesh.polygons, regions=(region,))


def solve(model, goal, stiffness):
    estimate, space = Estimate.mean_of(model), LinearSpace(ShapeSpace(model), lambda _: np.eye(7))
    term = PointTerm(sparse.eye_array(len(goal), format="csr"), goal, np.ones(len(goal)))
    for _ in range(15):
        estimate = space.step(estimate, [term], Level(stiffness))
    return estimate


def test_known_correspondences_give_back_pose_and_shape(rng):
    model, wanted = model_with(rng.normal(size=(42, 3, 4)), ball(50, 1)), rng.normal(size=4)
    pose = Similarity(1.2, Rotation.from_rotvec([0.3, -0.2, 0.4]).as_matrix(), np.array([5, 6, 7]))
    found = solve(model, pose.apply(model.instance(wanted)), 0.0)
    assert np.allclose(found.pose.matrix, pose.matrix, atol=1e-4)
    assert np.allclose(found.coefficients, wanted, atol=1e-4)


def test_with_a_prior_it_finds_the_minimum_that_scipy_does(rng):
    model = model_with(rng.normal(size=(42, 3, 4)), ball(50, 1))
    goal = model.sample(rng) + rng.normal(0, 0.3, (42, 3))

    def residuals(x):
        pose = Similarity(np.exp(x[0]), Rotation.from_rotvec(x[1:4]).as_matrix(), x[4:7])
        gaps = pose.apply(model.mean + model.basis @ x[7:]) - goal
        return np.concatenate([gaps.ravel(), 10 * x[7:]])

    expected = optimize.least_squares(residuals, np.zeros(11)).x[7:]
    assert np.allclose(solve(model, goal, 100.0).coefficients, expected, atol=5e-3)


def test_the_loads_are_the_normal_equations_of_the_exact_jacobian(rng):
    model = model_with(rng.normal(size=(42, 3, 4)), ball(50, 1))
    weights, axes = rng.random(42), rng.normal(size=(2, 3))
    term = PointTerm(sparse.eye_array(42, format="csr"), model.sample(rng), weights, axes)
    loads = Loads.of([term], Estimate.mean_of(model))

    def residuals(x):
        pose = Similarity(np.exp(x[0]), Rotation.from_rotvec(x[1:4]).as_matrix(), x[4:7])
        gaps = pose.apply(model.mean + model.basis @ x[7:]) - term.goals
        return (np.sqrt(weights)[:, None] * (gaps @ axes.T)).ravel()

    jacobian, step = optimize.approx_fprime(np.zeros(11), residuals, 1e-7), rng.normal(size=11)
    assert np.allclose(loads.hessian(model), jacobian.T @ jacobian, rtol=1e-3, atol=0.05)
    assert np.allclose(loads.descent(model), -jacobian.T @ residuals(np.zeros(11)), 1e-3, 0.01)
    along = loads.curvature(step[:7], model.basis @ step[7:])
    assert along == pytest.approx(np.square(jacobian @ step).sum(), rel=1e-4)


@pytest.mark.parametrize("growth", [0.1, 10.0])
def test_a_kept_hessian_is_given_up_when_the_weights_have_changed(growth, rng):
    model, points = model_with(rng.normal(size=(42, 3, 4)), ball(50, 1)), sparse.eye_array(42)
    first, later = (
        PointTerm(points.tocsr(), model.sample(rng), np.full(42, weight)) for weight in (1, growth)
    )
    used, new = (LinearSpace(ShapeSpace(model), lambda _: np.eye(7)) for _ in range(2))
    start = used.step(Estimate.mean_of(model), [first], Level())
    found, expected = (space.step(start, [later], Level()) for space in (used, new))
    assert np.allclose(found.vertices, expected.vertices)


def test_sliding_costs_its_strain_and_bulging_a_flat_sheet_costs_nothing():
    sphere = ball(30.0, 3)
    swelling = slide_penalty(model_with(0.1 * sphere.vertices[..., None], sphere))
    assert swelling[0, 0] == pytest.approx(2 * 0.1**2 * 4 * np.pi * 30**2, rel=0.01)

    flat = sheet(12)
    bulge = np.square(flat.vertices[:, :1]) * [0, 0.1, 0]
    assert slide_penalty(model_with(bulge[..., None], flat))[0, 0] < 1e-3
