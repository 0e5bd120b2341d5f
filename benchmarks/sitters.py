"""The sitters: real people's portraits, and painted ICT-FaceKit people and `james` to render."""

import json
import sys
from functools import cache
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

sys.path.append(str(Path(__file__).resolve().parents[1] / "tools"))

from studio import Features, Looks, Sitter, camera_towards, photograph
from studio.painting import EYE, FLESH, SKIN, TOOTH
from studio.rendering import openness

from headmorph.core import Mesh, Picture, fit_scan, read_mesh, starter_head
from headmorph.core.geometry import interpolated, vertex_normals

SCANS = Path(__file__).resolve().parents[2] / "shared" / "data" / "scans"
PORTRAITS = SCANS.parent / "portraits"
VIEWS = ("front", "left_3quarter", "right_3quarter", "left_profile", "right_profile")
WOMEN = ("003", "007", "010", "025", "034", "094")  # model-labelled, from the pictures
SIZE = (720, 960)
FIVE_YAWS = (0, 25, -25, 50, -50)
# Where each kind of ICT-FaceKit's vertices ends. Its lashes and films are left out.
_KINDS = {11248: SKIN, 17039: FLESH, 21451: TOOTH, 24591: EYE}


class IctStudio:
    """Paints them by their own 68 landmarks, which owe nothing to the starter head's."""

    def __init__(self, ict):
        at, count = ict.neutral[ict.landmarks], len(ict.neutral)
        kinds = np.array([*_KINDS.values(), FLESH])[np.digitize(np.arange(count), list(_KINDS))]
        triangles = ict.polygons.triangles
        self.triangles = triangles[(triangles < max(_KINDS)).all(axis=1)]
        self._kinds, self._rest = kinds[self.triangles].max(axis=1), ict.neutral
        ball = ict.neutral[(kinds == EYE) & (ict.neutral[:, 0] > 0)]
        self._features = Features(
            at[[51, 52, 53, 54]],
            at[[57, 56, 55, 54]],
            at[22:27] - [0, 0, 2],
            at[42:46],
            ball[np.argsort(ball[:, 1])[:30]].mean(axis=0),
            at[27, 2] + 62.0,
            kinds,
        )
        self._openness, self._gloss = openness(ict.neutral, self.triangles), (kinds == EYE) * 0.3

    def sitter(self, person, rng):
        looks = Looks(self._features, rng)
        depths = looks.hair_depth * looks.hairiness(self._rest - [0.0, 0.0, 10.0])

        def paint(seen, weights):
            return looks(interpolated(weights, self._rest[self.triangles[seen]]), self._kinds[seen])

        vertices = person + depths[:, None] * vertex_normals(person, self.triangles)
        gloss = self._gloss + rng.uniform(0.02, 0.1)
        return Sitter(vertices, self.triangles, paint, self._openness, gloss)


@cache
def james():
    """Upright and unlit, since his texture holds the scanner's light; and his landmarks."""
    scan = read_mesh(SCANS / "james" / "james.obj")
    pose = fit_scan(starter_head(), Mesh(scan.vertices, scan.polygons)).pose.inverse()
    entries = json.loads((SCANS / "scans.json").read_text("utf-8"))
    labels = next(entry for entry in entries if entry["name"] == "james")["landmarks"]
    marks = {name: pose.apply(np.array([at]))[0] for name, at in labels.items()}
    return Sitter(pose.apply(scan.vertices), scan.polygons.triangles, scan.palette), marks


def pictures_of(sitter, rng, yaws=FIVE_YAWS):
    """One lens, 0.4 to 1.5 m away, and not quite level. The head turns under a light that stays."""
    distance, pictures = 1 / rng.uniform(1 / 1500, 1 / 400), []
    light, span = rng.normal([0.0, -1.0, 0.5], [0.4, 0.0, 0.2]), rng.uniform(280, 380)
    for yaw in yaws:
        angles, nearer = rng.normal([yaw, 0, 0], [4, 5, 3]), rng.uniform(0.92, 1.08)
        camera = camera_towards(angles, nearer * distance, SIZE, nearer * span)
        turned = Rotation.from_euler("zxy", angles, degrees=True).inv().apply(light)
        pictures.append(Picture(photograph(sitter, camera, SIZE, turned, rng)[..., :3], f"{yaw}"))
    return pictures
