"""People whose true shape is known: scanning them, and scoring fits to those scans."""

import numpy as np
from scipy.spatial.transform import Rotation

from headmorph.core import Mesh, Polygons, Similarity, starter_head
from headmorph.core.fitting.anatomy import anatomy_of
from headmorph.core.geometry import best_similarity, dot, similarity_jacobian
from headmorph.core.geometry.closest import Surface
from headmorph.core.geometry.clouds import cell_means, point_tree, voxel_cells
from headmorph.core.geometry.mesh import area_vectors, subdivide

# The landmarks that peers are given, and their numbers among iBUG's 68.
PICKS = {"ex_r": 36, "en_r": 39, "en_l": 42, "ex_l": 45, "prn": 30, "sn": 33}
PICKS |= {"ch_r": 48, "ch_l": 54, "ls": 51, "li": 57}


class Population:
    """Subclasses set `neutral`, `outer` (what a scanner sees), `skin`, `is_facial` and `picks`."""

    @property
    def face(self):
        """The triangles that are scored."""
        return self.skin[self.is_facial[self.skin].all(axis=1)]

    def scan(self, person, rng, *, holes=0, radius=np.inf):
        """A remeshed scan in mm and in a random pose, and the person in that pose."""
        points, triangles = subdivide(*subdivide(person, self.outer.triangles))
        cells = voxel_cells(points, 1.3)
        points, triangles = cell_means(cells, points), cells[triangles]
        centres = points[triangles[:, 0]]
        kept = np.linalg.norm(centres - person[self.picks["prn"]], axis=1) < radius
        for vertex in rng.choice(np.intersect1d(np.flatnonzero(self.is_facial), self.skin), holes):
            kept &= np.linalg.norm(centres - person[vertex], axis=1) > rng.uniform(8, 14)
        kept &= (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        used, triangles = np.unique(triangles[kept], return_inverse=True)
        pose = Similarity(1.0, Rotation.random(random_state=rng).as_matrix(), rng.normal(0, 300, 3))
        points = pose.apply(points[used] + rng.normal(0, 0.05, (len(used), 3)))
        return Mesh(points, Polygons.uniform(triangles.reshape(-1, 3))), pose.apply(person)

    def manifold_scan(self, person, rng):
        """The same, subdivided once. Remeshing leaves edges that hamper MeshMonk."""
        points, triangles = subdivide(person, self.outer.triangles)
        used, triangles = np.unique(triangles, return_inverse=True)
        pose = Similarity(1.0, Rotation.random(random_state=rng).as_matrix(), rng.normal(0, 300, 3))
        points = pose.apply(points[used] + rng.normal(0, 0.05, (len(used), 3)))
        return Mesh(points, Polygons.uniform(triangles.reshape(-1, 3))), pose.apply(person)


class Starter(Population):
    """The starter head's own people, warped beyond what it can express."""

    name = "warped starter heads, which favour HeadMorph"

    def __init__(self):
        self._model = model = starter_head()
        anatomy = anatomy_of(model)
        self.neutral, self.skin, self.is_facial = model.mean, model.skin_triangles, anatomy.face
        self.outer = Polygons.uniform(anatomy.triangles)
        self.picks = {name: model.landmarks[name].vertices[0] for name in PICKS}

    def people(self, count, rng):
        shapes = np.array([self._model.sample(rng) for _ in range(count)])
        waves = np.sin(shapes @ rng.normal(0, 0.04, (count, 3, 12)) + rng.uniform(0, 6, 12))
        return shapes + 0.5 * waves @ rng.normal(size=(count, 12, 3))


def surface_error(population, truth, mesh):
    return _face_distance(truth, population.face, mesh)


def _face_distance(truth, face, mesh):
    """The mean distance from the true face to the mesh, by area."""
    hits = Surface(mesh.vertices, mesh.polygons.triangles).closest(truth[face].mean(axis=1), 12)
    return np.average(hits.distances, weights=np.linalg.norm(area_vectors(truth, face), axis=1))


def aligned_error(truth, face, marks, model, shape):
    """After the similarity that lays the shape closest to the true face, from those landmarks."""
    ours = np.array([model.locate_landmarks(shape)[name] for name in marks])
    shape = best_similarity(ours, np.array(list(marks.values()))).apply(shape)
    facets, centres = area_vectors(truth, face[::3]), truth[face[::3]].mean(axis=1)
    facets /= np.sqrt(np.linalg.norm(facets, axis=1, keepdims=True))  # squares then sum by area
    for _ in range(8):
        near = Surface(shape, model.skin_triangles).closest(centres).points
        slopes = np.einsum("nk,nkp->np", facets, similarity_jacobian(near))
        step = np.linalg.lstsq(slopes, dot(centres - near, facets), rcond=None)[0]
        shape = (1 + step[0]) * Rotation.from_rotvec(step[1:4]).apply(shape) + step[4:]
    return _face_distance(truth, face, model.mesh(shape))


def drift(population, truths, fits):
    """How far facial vertices wander over the anatomy from one person's fit to the next."""
    spots, gaps = (
        np.full((len(fits), *fits[0].shape), np.nan),
        np.full((len(fits), len(fits[0])), 9e9),
    )
    for spot, gap, truth, fit in zip(spots, gaps, truths, fits, strict=True):
        surface, known = Surface(truth, population.skin), ~np.isnan(fit[:, 0])
        hits = surface.closest(fit[known], 12)
        spot[known], gap[known] = surface.barycentric(hits) @ population.neutral, hits.distances
    spots = spots[:, np.median(gaps, axis=0) < 4.0]
    middle = np.nanmean(spots, axis=0)
    skin = np.unique(population.skin)
    facial = population.is_facial[skin[point_tree(population.neutral[skin]).query(middle)[1]]]
    return np.nanmean(np.linalg.norm(spots - middle, axis=2)[:, facial]) * np.sqrt(
        1 + 1 / (len(fits) - 1)
    )
