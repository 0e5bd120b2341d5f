"""ICT-FaceKit as a HeadMorph model, for benchmarks that need real people's variation."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from people import PICKS, Population

from headmorph.core import (
    Landmark,
    Mesh,
    MorphableModel,
    Polygons,
    fit_scan,
    starter_head,
    write_mesh,
)
from headmorph.core.geometry.clouds import point_tree

DEFAULT_FILE = Path(__file__).resolve().parents[2] / "shared" / "data" / "ict" / "modes.npz"
_SKIN_VERTICES = 11248
TO_CORE = 10.0 * np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])


class Ict(Population):
    name = "ICT-FaceKit people"

    def __init__(self, path=DEFAULT_FILE):
        if not path.is_file():
            raise SystemExit(f"This benchmark needs ICT-FaceKit's modes in {path}.")
        with np.load(path) as data:
            self.neutral, self.modes = data["neutral"] @ TO_CORE, data["identity"] @ TO_CORE
            self.polygons = Polygons.uniform(data["triangles"])
            self.outer = Polygons.uniform(data["outer_triangles"])
            self.expressions = dict(zip(data["expression_names"], data["expression"], strict=True))
            self.landmarks = data["landmarks68"]
        self.picks = {name: self.landmarks[number] for name, number in PICKS.items()}
        self.skin = self.outer.triangles[(self.outer.triangles < _SKIN_VERTICES).all(axis=1)]
        middle = self.neutral[self.landmarks[[30, 39, 42, 48, 54]]].mean(axis=0)
        self.is_facial = np.linalg.norm(self.neutral - middle, axis=1) < 70.0

    def people(self, count, rng):
        return self.neutral + np.tensordot(rng.normal(size=(count, len(self.modes))), self.modes, 1)

    def write_kit(self, folder):
        """The files as ICT-FaceKit has them."""
        neutral = self.neutral @ np.linalg.inv(TO_CORE)
        write_mesh(Mesh(neutral, self.polygons), folder / "generic_neutral_mesh.obj")
        modes = {
            f"identity{n:03}": mode @ np.linalg.inv(TO_CORE) for n, mode in enumerate(self.modes)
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
