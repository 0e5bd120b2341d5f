"""Sizes at which a product of two indices no longer fits 32 bits, numpy 1's default on Windows."""

import numpy as np
import pytest
from support import face_gap, sheet

from headmorph.core import FitOptions, Mesh, Polygons, control_mesh, fit_scan
from headmorph.core.geometry.clouds import at_most
from headmorph.core.geometry.creases import neighbouring_triangles
from headmorph.core.geometry.graph import on_border
from headmorph.core.geometry.mesh import subdivide

pytestmark = pytest.mark.windows


@pytest.mark.parametrize("is_cloud", [False, True])
def test_a_scan_of_over_200_000_points_is_fitted_with_detail(model, scan, truth, is_cloud):
    points, triangles = subdivide(scan.mesh.vertices, scan.mesh.polygons.triangles)
    assert len(points) > 200_000
    large = Mesh(points) if is_cloud else Mesh(points, Polygons.uniform(triangles))
    fit = fit_scan(model, large, FitOptions(detail=1))
    assert face_gap(model, fit.vertices, truth) < 1.3
    assert fit.warnings == ()


def test_a_share_of_millions_is_spread_over_them_all(rng):
    chosen = at_most(100_000, 20_000_000, rng)
    assert np.array_equal(chosen // 200, np.arange(100_000))


def test_controls_cover_a_large_mesh():
    mesh = sheet(400)
    assert np.ptp(control_mesh(mesh, 20).vertices, axis=0).max() > 0.9 * 4 * 400


def test_edges_are_told_apart_by_indices_of_32_bits():
    side = 300
    triangles = sheet(side).polygons.triangles.astype(np.int32)
    edge_count = 2 * side * (side - 1) + (side - 1) ** 2
    assert on_border(triangles, side**2).sum() == 4 * (side - 1)
    assert len(neighbouring_triangles(triangles)) == edge_count - 4 * (side - 1)
    points, finer = subdivide(sheet(side).vertices, triangles)
    assert len(np.unique(points, axis=0)) == len(np.unique(finer)) == side**2 + edge_count
