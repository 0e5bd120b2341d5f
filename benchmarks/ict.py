"""ICT-FaceKit as a HeadMorph model, for benchmarks that need real people's variation."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from headmorph.core import (
    Landmark,
    Mesh,
    MorphableModel,
    Polygons,
    Similarity,
    fit_scan,
    starter_head,
    write_mesh,
)
from headmorph.core.geometry.closest import Surface
from headmorph.core.geometry.clouds import cell_means, point_tree, voxel_cells
from headmorph.core.geometry.mesh import area_vectors, subdivide

DEFAULT_FILE = Path(__file__).resolve().parents[2] / "shared" / "data" / "ict" / "modes.npz"
_SKIN_VERTICES = 11248
_TO_CORE = 10.0 * np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])


class Ict:
    def __init__(self, path=DEFAULT_FILE):
        if not path.is_file():
            raise SystemExit(f"This benchmark needs ICT-FaceKit's modes in {path}.")
        with np.load(path) as data:
            self.neutral, self.modes = data["neutral"] @ _TO_CORE, data["identity"] @ _TO_CORE
            self.polygons = Polygons.uniform(data["triangles"])
            self.outer = Polygons.uniform(data["outer_triangles"])
            self.expressions = dict(zip(data["expression_names"], data["expression"], strict=True))
            self.landmarks = data["landmarks68"]
        self.skin = self.outer.triangles[(self.outer.triangles < _SKIN_VERTICES).all(axis=1)]
        middle = self.neutral[self.landmarks[[30, 39, 42, 48, 54]]].mean(axis=0)
        self.is_facial = np.linalg.norm(self.neutral - middle, axis=1) < 70.0

    def people(self, count, rng):
        return self.neutral + np.tensordot(rng.normal(size=(count, len(self.modes))), self.modes, 1)

    def scan(self, person, rng, *, holes=0, radius=np.inf):
        """A remeshed scan in mm and in a random pose, and the person in that pose."""
        points, triangles = subdivide(*subdivide(person, self.outer.triangles))
        cells = voxel_cells(points, 1.3)
        points, triangles = cell_means(cells, points), cells[triangles]
        centres = points[triangles[:, 0]]
        kept = np.linalg.norm(centres - person[self.landmarks[30]], axis=1) < radius
        for vertex in rng.choice(np.flatnonzero(self.is_facial[:_SKIN_VERTICES]), holes):
            kept &= np.linalg.norm(centres - person[vertex], axis=1) > rng.uniform(8, 14)
        kept &= (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        used, triangles = np.unique(triangles[kept], return_inverse=True)
        pose = Similarity(1.0, Rotation.random(random_state=rng).as_matrix(), rng.normal(0, 300, 3))
        points = pose.apply(points[used] + rng.normal(0, 0.05, (len(used), 3)))
        return Mesh(points, Polygons.uniform(triangles.reshape(-1, 3))), pose.apply(person)

    def write_kit(self, folder):
        """The files as ICT-FaceKit has them."""
        neutral = self.neutral @ np.linalg.inv(_TO_CORE)
        write_mesh(Mesh(neutral, self.polygons), folder / "generic_neutral_mesh.obj")
        modes = {
            f"identity{n:03}": mode @ np.linalg.inv(_TO_CORE) for n, mode in enumerate(self.modes)
        }
        for name, offsets in (modes | self.expressions).items():
            write_mesh(Mesh(neutral + offsets), folder / f"{name}.obj")

    def template(self):
        """The neutral head with the starter head's landmarks, and its features' weights."""
        starter = starter_head()
        fit = fit_scan(starter, Mesh(self.neutral, self.outer))
        skin = np.arange(len(self.neutral)) < _SKIN_VERTICES
        nearest = point_tree(self.neutral[skin]).query(list(fit.landmarks.values()))[1].tolist()
        landmarks = {
            name: Landmark((vertex,) * 3, (1.0, 0.0, 0.0))
            for name, vertex in zip(fit.landmarks, nearest, strict=True)
        }
        partners, features = point_tree(fit.vertices).query(self.neutral)[1], {}
        for region in starter.regions[1:]:
            weights = np.zeros(len(starter.mean))
            weights[region.vertices] = region.weights
            features[region.name] = weights[partners]
        bare = MorphableModel(mean=self.neutral, polygons=self.polygons, skin=skin)
        return replace(bare, landmarks=landmarks), features


def surface_error(ict, truth, mesh):
    """The mean distance from the true face to the mesh, by area."""
    triangles = ict.skin[ict.is_facial[ict.skin].all(axis=1)]
    hits = Surface(mesh.vertices, mesh.polygons.triangles).closest(
        truth[triangles].mean(axis=1), 12
    )
    return np.average(
        hits.distances, weights=np.linalg.norm(area_vectors(truth, triangles), axis=1)
    )


def drift(ict, truths, fits):
    """How far facial vertices wander over the anatomy from one person's fit to the next."""
    spots, gaps = (
        np.full((len(fits), *fits[0].shape), np.nan),
        np.full((len(fits), len(fits[0])), 9e9),
    )
    for spot, gap, truth, fit in zip(spots, gaps, truths, fits, strict=True):
        surface, known = Surface(truth, ict.skin), ~np.isnan(fit[:, 0])
        hits = surface.closest(fit[known], 12)
        spot[known], gap[known] = surface.blends(hits) @ ict.neutral, hits.distances
    spots = spots[:, np.median(gaps, axis=0) < 4.0]
    middle = np.nanmean(spots, axis=0)
    facial = ict.is_facial[point_tree(ict.neutral[:_SKIN_VERTICES]).query(middle)[1]]
    return np.nanmean(np.linalg.norm(spots - middle, axis=2)[:, facial]) * np.sqrt(
        1 + 1 / (len(fits) - 1)
    )
