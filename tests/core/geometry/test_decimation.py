import numpy as np
import pytest
import trimesh
from support import ball

from headmorph.core import Mesh, Polygons
from headmorph.core.geometry import decimations

SIDE = 21


def sheet():
    """A flat square of quads, 20 mm wide."""
    x, y = np.meshgrid(*[np.arange(SIDE, dtype=float)] * 2)
    first = np.arange(SIDE**2).reshape(SIDE, SIDE)[:-1, :-1].ravel()
    quads = first[:, None] + [0, 1, SIDE + 1, SIDE]
    return Mesh(np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()]), Polygons.uniform(quads))


def decimated(mesh, count, keys=None, slots=None):
    keys = np.empty((len(mesh.vertices), 0)) if keys is None else keys
    slots = np.zeros(len(mesh.polygons), int) if slots is None else slots
    ((corners, faces),) = decimations(mesh, [count], keys, slots)
    return (
        trimesh.Trimesh(mesh.vertices, mesh.polygons.corners[corners], process=False),
        corners,
        faces,
    )


def test_a_flat_square_comes_down_to_its_corners():
    square, _, _ = decimated(sheet(), 2)
    assert len(square.faces) == 2
    assert square.area == pytest.approx(400)
    assert (square.face_normals[:, 2] > 0.99).all()


def test_a_ball_stays_closed_and_round_and_never_vanishes():
    whole = ball(10.0, 3)
    light = decimated(whole, 200)[0]
    assert (len(light.faces), light.is_watertight, light.is_winding_consistent) == (200, True, True)
    assert light.volume == pytest.approx(4 / 3 * np.pi * 1000, rel=0.08)
    least = decimated(whole, 0)[0]
    assert (least.is_watertight, 4 <= len(least.faces) < 20) == (True, True)


@pytest.mark.parametrize("key_count", [1, 20])
def test_a_crease_that_only_a_key_makes_is_kept(key_count):
    mesh = sheet()
    key = np.abs(mesh.vertices[:, :1] - 7) * [0, 0, 1]
    keys = np.hstack([key, np.zeros((len(key), 3 * key_count - 3))])
    light = decimated(mesh, 20, keys)[0]
    middles = (mesh.vertices + key)[light.faces].mean(axis=1)
    assert len(middles) <= 20
    assert middles[:, 2] == pytest.approx(np.abs(middles[:, 0] - 7))


@pytest.mark.parametrize("parted_by", ["uvs", "slots", "copies"])
def test_a_seam_stays_where_it_is_and_stays_shut(parted_by):
    mesh = sheet()
    places = mesh.vertices[mesh.polygons.corners]
    is_left = places[::4, 0] < 7
    uvs = places[:, :2] / 20 + (parted_by == "uvs") * is_left.repeat(4)[:, None]
    corners = mesh.polygons.corners + (parted_by == "copies") * SIDE**2 * is_left.repeat(4)
    mesh = Mesh(np.tile(mesh.vertices, (2, 1)), Polygons(corners, mesh.polygons.sizes), uvs)
    light, kept, faces = decimated(mesh, 20, slots=(parted_by == "slots") * is_left * 1)
    assert len(faces) <= 20
    assert light.area_faces[is_left[faces]].sum() == pytest.approx(7 * 20)
    assert (is_left.repeat(4)[kept] == is_left[faces, None]).all()
    light.merge_vertices()
    rim = trimesh.grouping.group_rows(light.edges_sorted, require_count=1)
    assert np.linalg.norm(np.diff(light.vertices[light.edges[rim]], axis=1), axis=2).sum() == 80


def test_a_texture_does_not_slide_where_the_uvs_bend():
    mesh = sheet()

    def unwrapped(points):
        return np.column_stack([np.maximum(points[:, 0], 3 * points[:, 0] - 14), points[:, 1]]) / 50

    uvs = unwrapped(mesh.vertices[mesh.polygons.corners])
    light, corners, _ = decimated(Mesh(mesh.vertices, mesh.polygons, uvs), 20)
    assert uvs[corners].mean(axis=1) == pytest.approx(unwrapped(light.triangles_center))
