from itertools import product

import numpy as np
import pytest
from scipy.spatial import ConvexHull, Voronoi
from scipy.spatial.transform import Rotation
from support import ball, sheet

from headmorph.core import HeadMorphError, Mesh, bind_controls, control_mesh, sibson_coordinates
from headmorph.core.dffd.control_meshes import control_stiffness, model_controls


def lattice(count):
    return np.array(list(product(np.linspace(-1, 1, count), repeat=3)))


def mirrored(rng):
    half = rng.normal(size=(15, 3))
    half[:4, 0] = 0
    return np.vstack([half, half * [-1, 1, 1]])


def nearly_doubled(rng):
    points = rng.normal(size=(15, 3))
    return np.vstack([points, points + rng.normal(0, 1e-7, points.shape)])


LAYOUTS = {
    "tetrahedron": lambda rng: rng.normal(size=(4, 3)),
    "lattice": lambda rng: lattice(rng.integers(2, 6)),
    "thin lattice": lambda rng: lattice(3) * [1, 1, 1e-3],
    "mirrored": mirrored,
    "cospherical": lambda rng: ball(1.0, 1).vertices.copy(),
    "cylinder": lambda rng: np.array(
        [[np.cos(a), np.sin(a), z] for a in np.arange(8) * np.pi / 4 for z in (-1, 0, 1)]
    ),
    "nearly doubled": nearly_doubled,
}


def awkward_points(controls, rng):
    """On controls, beside them, between them, and on the hull's faces and edges."""
    hull = ConvexHull(controls, qhull_options="QJ").simplices
    groups = [hull, hull[:, :2], *(rng.integers(len(controls), size=(30, k)) for k in (2, 3, 4, 6))]
    barycentric = [
        np.einsum("nk,nkd->nd", rng.dirichlet([1] * g.shape[1], len(g)), controls[g])
        for g in groups
    ]
    steps = 10.0 ** -rng.uniform(4, 12, (len(controls), 1))
    beside = controls + steps * (controls.mean(axis=0) - controls)
    return np.vstack([controls, beside, *barycentric, *(controls[g].mean(axis=1) for g in groups)])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("storage", ["exact", "turned", "single precision"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_weights_are_convex_and_reproduce_awkward_points(layout, storage, seed):
    rng = np.random.default_rng(seed)
    controls = LAYOUTS[layout](rng)
    if storage != "exact":
        controls = 80 * Rotation.random(random_state=seed).apply(controls) + 300
    if storage == "single precision":
        controls = controls.astype(np.float32).astype(float)
    points = awkward_points(controls, rng)
    weights = sibson_coordinates(controls, points)
    assert weights.min() >= 0
    assert np.allclose(weights.sum(axis=1), 1, atol=1e-12, rtol=0)
    assert np.abs(weights @ controls - points).max() < 1e-9 * np.ptp(controls, axis=0).max()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_signed_sums_agree_with_cutting_the_cells(layout, rng, monkeypatch):
    controls = LAYOUTS[layout](rng)
    mixed = rng.dirichlet(np.full(len(controls), 0.2), 200) @ controls
    points = np.vstack([awkward_points(controls, rng), mixed])
    quick = sibson_coordinates(controls, points)
    monkeypatch.setattr("headmorph.core.dffd.sibson._MOST_ERROR", 0.0)
    cut = sibson_coordinates(controls, points)
    assert 0.0 < abs(quick - cut).max() < 1e-4


def test_points_that_all_lie_on_controls_take_those_alone():
    assert np.allclose(sibson_coordinates(lattice(2), lattice(2)[:1]).toarray(), np.eye(8)[:1])


def test_inside_one_box_and_on_its_faces_they_are_trilinear(rng):
    points = np.vstack([rng.uniform(-1, 1, (50, 3)), [[0.5, 0.2, 1], [1, -1, 0.3], [0, 0, 0]]])
    expected = ((1 + points[:, None] * lattice(2)) / 2).prod(axis=2)
    assert np.allclose(sibson_coordinates(lattice(2), points).toarray(), expected, atol=1e-6)


def test_they_are_the_volumes_that_the_voronoi_cells_lose(rng):
    controls, point = np.vstack([rng.uniform(-1, 1, (25, 3)), 30 * lattice(2)]), [0.1, 0.2, -0.1]

    def volumes(sites):
        diagram = Voronoi(sites)
        cells = [diagram.regions[index] for index in diagram.point_region[:25]]
        return np.array([ConvexHull(diagram.vertices[cell]).volume for cell in cells])

    lost = volumes(controls) - volumes(np.vstack([controls, point]))
    weights = sibson_coordinates(controls, [point]).toarray()[0]
    assert np.allclose(weights[:25], lost / lost.sum(), atol=1e-9)


def test_they_agree_with_natinterp3d(rng):
    natinterp3d = pytest.importorskip("natinterp3d")
    # Near the hull that library is not exact itself, so the points keep away from it.
    controls = np.vstack(
        [rng.uniform(-1, 1, (150, 3)), 2 * lattice(2) + rng.normal(0, 0.1, (8, 3))]
    )
    points = rng.uniform(-1, 1, (2000, 3))
    theirs = natinterp3d.get_weights(points, controls).toarray()
    assert np.abs(sibson_coordinates(controls, points).toarray() - theirs).max() < 1e-6


def test_duplicates_share_their_weight():
    weights = sibson_coordinates(np.vstack([lattice(2), lattice(2)[:1]]), [[0, 0, 0]]).toarray()[0]
    assert weights == pytest.approx([1 / 16] + [1 / 8] * 7 + [1 / 16])


@pytest.mark.parametrize(
    ("controls", "points", "message"),
    [
        (lattice(2), [[0, 0, 0], [0, 0, 1.001]], "Point 1 is outside the convex hull"),
        (lattice(3) * [1, 1, 0], [[0, 0, 0]], "coplanar"),
        (lattice(2)[:3], [[0, 0, 0]], "four or more"),
        (lattice(2), [[0, np.nan, 0]], "not finite"),
        (lattice(2), [[0, 0]], "rows of x, y, z"),
    ],
)
def test_bad_input_is_named(controls, points, message):
    with pytest.raises(HeadMorphError, match=message):
        sibson_coordinates(controls, points)


@pytest.mark.parametrize("controls", [[[0, 0, 0]], sheet(3).vertices, 20 * lattice(2) + 500])
def test_binding_takes_controls_anywhere(controls):
    weights = bind_controls(controls, ball(50.0, 2).vertices)
    assert weights.min() >= 0
    assert np.allclose(weights.sum(axis=1), 1)


def test_controls_are_spread_evenly_and_close_a_closed_surface():
    controls = control_mesh(ball(), 60)
    gaps = np.sort(np.linalg.norm(controls.vertices[:, None] - controls.vertices, axis=2))[:, 1]
    assert gaps.max() < 2 * gaps.min()
    assert len(controls.polygons) == 2 * 60 - 4


def test_symmetric_controls_mirror_and_few_vertices_give_few(rng):
    lopsided = Mesh(ball().vertices + rng.normal(0, 1, ball().vertices.shape), ball().polygons)
    points = control_mesh(lopsided, 50, symmetric=True).vertices
    assert np.linalg.norm(points[:, None] - points * [-1, 1, 1], axis=2).min(axis=1).max() == 0
    assert len(control_mesh(sheet(2), 50).vertices) == 4


def test_a_heads_controls_go_through_its_landmarks(model, rng):
    head = model.sample(rng)
    landmarks = np.array(list(model.locate_landmarks(head).values()))
    assert np.allclose((model_controls(model)[0] @ head)[: len(landmarks)], landmarks)


def test_the_stiffness_integrates_the_squared_gradient():
    flat = sheet(9, 1.0)
    ramp, stiffness = 3.0 * flat.vertices[:, 0], control_stiffness(flat)
    assert ramp @ stiffness @ ramp == pytest.approx(3.0**2 * 8 * 8, rel=0.2)  # and the weak springs
    assert np.allclose(stiffness.sum(axis=1), 0)
