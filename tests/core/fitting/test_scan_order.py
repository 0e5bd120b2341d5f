"""A scan's pose, and the order of its vertices, faces and corners, do not change what is fitted."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from support import face_gap, sheet

from headmorph.core import FitOptions, Mesh, Polygons, fit_scan
from headmorph.core.fitting.anatomy import anatomy_of
from headmorph.core.fitting.initial import face_steps
from headmorph.core.fitting.target import Scan, colours_of, target_steps
from headmorph.core.geometry import Similarity, keyed_samples, lengths
from headmorph.core.runtime import run_to_end


def relaid(mesh, rng):
    """The mesh turned, moved, shuffled and rounded to float32, and the way back."""
    move = Similarity(1.0, Rotation.random(random_state=rng).as_matrix(), rng.normal(0, 150, 3))
    order, size = rng.permutation(len(mesh.vertices)), mesh.polygons.sizes.max(initial=3)
    faces = rng.permutation(np.argsort(order)[mesh.polygons.corners].reshape(-1, size))
    corners = (rng.integers(size, size=(len(faces), 1)) + np.arange(size)) % size
    return Mesh(
        move.apply(mesh.vertices)[order].astype(np.float32),
        Polygons.uniform(np.take_along_axis(faces, corners, axis=1)),
        colours=None if mesh.colours is None else mesh.colours[order],
    ), move.inverse()


def shared(points, others):
    """The share of the points that have one of the others within 0.01 mm."""
    return (KDTree(others).query(points)[0] < 0.01).mean()


@pytest.fixture(params=["mesh", "cloud"])
def upright(request, scan):
    points = scan.pose.inverse().apply(scan.mesh.vertices)
    colours = 0.5 + 0.4 * np.sin(points / 9)
    if request.param == "cloud":
        return Mesh(points, colours=colours)
    return Mesh(points, scan.mesh.polygons, colours=colours)


def test_the_start_the_target_and_the_colours_follow_the_geometry(model, upright, rng):
    def read(mesh, back):
        scan = Scan(mesh)
        pose = run_to_end(face_steps(model, scan, None, FitOptions())).pose
        target = run_to_end(target_steps(scan, anatomy_of(model), model.mean, pose))
        found = (
            model.mean,
            target.points,
            target.points[:4000],
            colours_of(mesh, pose)[0].all_over[0],
        )
        return [(back @ pose).apply(points) for points in found]

    (start, *samples), (again, *others) = read(upright, Similarity()), read(*relaid(upright, rng))
    assert lengths(start - again).mean() < 0.1
    assert min(map(shared, samples, others)) > 0.97


def test_quads_are_sampled_alike_from_any_corner(rng):
    first = np.arange(900).reshape(30, 30)[:-1, :-1].reshape(-1, 1)
    points = sheet(30).vertices + rng.normal(0, 0.7, (900, 3))
    mesh = Mesh(points, Polygons.uniform(first + [0, 1, 31, 30]))
    other, back = relaid(mesh, rng)
    assert shared(Scan(mesh).overview, back.apply(Scan(other).overview)) > 0.97


def test_a_share_of_a_large_cloud_is_even_and_the_same_in_any_order(rng):
    cloud = Mesh(rng.exponential([60, 40, 20], (600_000, 3)))
    other, back = relaid(cloud, rng)
    sample = Scan(cloud).sample
    assert len(sample) == pytest.approx(400_000, rel=0.01)
    assert sample.mean(axis=0) == pytest.approx([60, 40, 20], rel=0.01)
    assert shared(sample[::100], back.apply(Scan(other).sample)) > 0.99


def test_keyed_samples_follow_their_shares_and_lie_evenly():
    keys = np.array([[1, 2, 3], [3, 2, 4]], np.uint32)
    chosen, weights, _ = keyed_samples(keys, np.array([1.0, 3.0]), 40_000)
    assert np.bincount(chosen) == pytest.approx([10_000, 30_000], abs=1)
    assert (weights > 0.5).mean(axis=0) == pytest.approx([0.25] * 3, abs=0.01)


def test_a_fit_follows_the_geometry(model, upright, rng):
    other, back = relaid(upright, rng)
    first, second = fit_scan(model, upright).vertices, fit_scan(model, other).vertices
    assert face_gap(model, first, back.apply(second)) < 0.05
