"""The Voronoi diagram of the controls, laid out for cutting cells with a plane.

Each Delaunay tetrahedron is a Voronoi vertex, each of its faces a Voronoi edge, and each of its
edges a Voronoi face.
"""

import numpy as np
from scipy.spatial import ConvexHull

from ..geometry import Floats, Ints, dot, lengths, point_tree, unit

SAME = 2e-10  # of the sites' extent: the least distance that counts
_FACES = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])
_FLAT = 1e-12  # of the sites' extent: such a tetrahedron has no circumsphere
# Of the sites' spacing. Random lifts this small decide between sites that share a sphere.
_TIE_BREAK = 1e-8


class Voronoi:
    """Of distinct sites that span space, centred and about 1 in size.

    Arrays over faces have the four of each tetrahedron in turn. Those over a face's three edges
    have the edge first.
    """

    def __init__(self, sites: Floats) -> None:
        self.sites, self.tree = sites, point_tree(sites)
        spacing = self.tree.query(sites, [2])[0][:, 0]
        # Slightly uneven weights split a lattice's cospherical cells, and with no flat pieces.
        self.lifts = _TIE_BREAK * spacing * np.random.default_rng(0).random(len(sites))
        self.corners = _tetrahedra(sites, self.lifts)
        self.centres = self._centres(self.lifts)
        exact = self._centres(np.zeros(len(sites)))
        if (lengths(exact - self.centres) < 1e-4 * (1.0 + lengths(exact))).all():
            self.centres, self.lifts = exact, np.zeros(len(sites))
        first = sites[self.corners[:, 0]]
        # The power of p is p.p - 2 p.centre + offset, and is negative inside the sphere.
        self.offsets = dot(first, 2.0 * self.centres - first) - self.lifts[self.corners[:, 0]]
        self.radii = lengths(first - self.centres)
        self._lay_out_faces()
        self._sum_whole_pieces()
        affine = np.insert(sites[self.corners], 3, 1.0, axis=2)
        self.volumes = np.abs(np.linalg.det(affine))  # six times each tetrahedron's
        self.to_barycentric = np.linalg.inv(affine).transpose(2, 0, 1)  # (4, T, 4) from (p, 1)
        self.roundings = np.finfo(float).eps * np.abs(self.to_barycentric).sum(axis=(0, 2))

    def spheres_near(self, points: Floats) -> Ints:
        """The tetrahedra whose circumspheres may hold any of some points that lie together."""
        middle = points.mean(axis=0)
        extent = lengths(points - middle).max() + 1e-4
        return np.flatnonzero(lengths(self.centres - middle) < self.radii * (1 + 1e-9) + extent)

    def _centres(self, lifts: Floats) -> Floats:
        first, edges = self.sites[self.corners[:, 0]], _spokes(self.sites, self.corners)
        rises = dot(edges, edges) + lifts[self.corners[:, 1:]] - lifts[self.corners[:, :1]]
        return first + np.linalg.solve(edges, rises[..., None] / 2)[..., 0]

    def _lay_out_faces(self) -> None:
        faces = self.corners[:, _FACES].reshape(-1, 3)
        self.starts, self.ends = faces.T.copy(), np.roll(faces, -1, axis=1).T.copy()
        start, end = self.sites[self.starts], self.sites[self.ends]
        self.normals = unit(np.cross(end[0] - start[0], end[1] - start[0]))  # outwards
        self.middles, self.along = (start + end) / 2, unit(end - start)
        self.inward = np.cross(self.normals, self.along)
        self.half_lengths = lengths(end - start) / 2
        first, second = self.lifts[self.starts], self.lifts[self.ends]
        self.edge_powers = self.half_lengths**2 + (first + second) / 2
        self.shifts = (second - first) / (2.0 * self.half_lengths)
        # Where the tetrahedron's centre lies from each edge's middle: across, and off the face.
        to_centre = np.repeat(self.centres, 4, axis=0) - self.middles
        self.across, self.heights = dot(to_centre, self.inward), dot(to_centre[0], self.normals)

        order = np.lexsort(np.sort(faces).T)
        is_shared = (np.diff(np.sort(faces)[order], axis=0) == 0).all(axis=1)
        twins = np.full(len(faces), -1)
        twins[order[:-1][is_shared]] = order[1:][is_shared]
        twins[order[1:][is_shared]] = order[:-1][is_shared]
        self.beyond = twins // 4  # the tetrahedron on the other side, or -1 on the hull
        self.reaches = np.where(twins < 0, np.inf, -self.heights[twins] - self.heights).clip(0.0)

    def _sum_whole_pieces(self) -> None:
        """(4 T, 4) the volume that each tetrahedron gives each corner, as a function of (p, 1)."""
        areas = -0.5 * self.across * self.heights
        tetrahedra = np.arange(len(self.heights)) // 4
        self.pieces = np.zeros((self.corners.size, 4))
        for shift, sign, others in ((0, 1.0, self.ends), (-1, -1.0, self.starts)):
            slots = 4 * tetrahedra + np.tile(np.roll(_FACES, shift, axis=1).T, len(self.corners))
            gradients = sign * areas[..., None] * self.along
            terms = np.concatenate(
                [-gradients, dot(gradients, self.sites[others])[..., None]], axis=2
            )
            np.add.at(self.pieces, slots, terms)


def _spokes(sites: Floats, corners: Ints) -> Floats:
    return sites[corners[:, 1:]] - sites[corners[:, :1]]


def _tetrahedra(sites: Floats, lifts: Floats) -> Ints:
    """The underside of the sites lifted onto a paraboloid, each with a positive volume."""
    lifted = np.column_stack([sites, dot(sites, sites) + lifts])
    lid = [*sites.mean(axis=0), 2.0 * lifted[:, 3].max()]
    hull = ConvexHull(np.vstack([lifted, lid]), qhull_options="Qt Q12")
    corners = hull.simplices[(hull.equations[:, 3] < 0) & (hull.simplices < len(sites)).all(axis=1)]
    spokes = _spokes(sites, corners)
    is_inverted = np.linalg.det(spokes) < 0
    corners[is_inverted, :2] = corners[is_inverted, 1::-1]
    return corners[np.linalg.svd(spokes, compute_uv=False)[:, 2] > _FLAT].astype(np.int64)
