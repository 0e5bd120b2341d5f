"""Scans of a person whom the model cannot express, each with one difficulty, and a fit's errors."""

import json
from functools import cache
from typing import NamedTuple

import numpy as np
import trimesh
from support import SHARED_DATA, crease_count, face_mask

from headmorph.core import Mesh, Polygons, read_mesh, starter_head
from headmorph.core.expressions import is_blink, shutting
from headmorph.core.fitting.anatomy import LIDS, LIP_LINE, NOSTRILS, anatomy_of, zone_weights
from headmorph.core.geometry import subdivide
from headmorph.core.geometry.closest import Surface


class Trial(NamedTuple):
    scan: Mesh
    posed: np.ndarray
    neutral: np.ndarray


@cache
def stranger():
    """With waves of about 2 mm all over, and the mouth and the eyes a little out of place."""
    model, rng = starter_head(), np.random.default_rng(3)
    shape, at = model.sample(rng), model.locate_landmarks(model.mean)
    waves = np.sin(model.mean @ rng.normal(0, 0.04, (3, 12)) + rng.uniform(0, 6, 12))
    shape = shape + 0.5 * waves @ rng.normal(size=(12, 3))
    for name, shift in {"ch_l": [2.5, 0, 1], "ch_r": [-2, 0, -1], "sn": [1, 0, -1]}.items():
        shape += np.exp(-np.square(model.mean - at[name]).sum(axis=1) / 200)[:, None] * shift
    return shape


def _cloud(mesh, rng, noise, strays=0):
    surface = trimesh.Trimesh(mesh.vertices, mesh.polygons.triangles, process=False)
    points = trimesh.sample.sample_surface(surface, 50_000, seed=1)[0]
    outliers = points[:strays] + rng.normal(0, 12, (strays, 3))
    return Mesh(np.vstack([points + rng.normal(0, noise, points.shape), outliers]))


def _hairy(mesh, rng):
    points = mesh.vertices
    hair = np.clip((points[:, 2] + 0.6 * points[:, 1] - 20) / 15, 0, 1)
    lumps = 0.1 + 0.015 * np.sin(points @ rng.normal(0, 0.2, (3, 8))).sum(axis=1)
    return Mesh(points * (1 + hair * lumps)[:, None], mesh.polygons)


def posed_scan(person, weights):
    """The scan, and the posed head. A shut eye's ball is not seen."""
    model = starter_head()
    posed, hidden = person.copy(), []
    for name, weight in weights.items():
        offsets = weight * model.expressions[name]
        posed += shutting(model, person, offsets) if is_blink(name) else offsets
        hidden += list(model.parts[f"eye_{name[8].lower()}"]) if is_blink(name) else []
    triangles = anatomy_of(model).triangles
    points, triangles = subdivide(posed, triangles[~np.isin(triangles, hidden).any(axis=1)])
    used, triangles = np.unique(triangles, return_inverse=True)
    return Mesh(points[used], Polygons.uniform(triangles.reshape(-1, 3))), posed


def bell(points, centre, radii):
    return np.exp(-0.5 * np.square((points - centre) / radii).sum(axis=1))[:, None]


def _reshaped(kind):
    model, person = starter_head(), stranger()
    if kind in (
        "wink",
        "high lips",
        "closed smile",
    ):  # the stranger's lips and lids are odd already
        person = model.sample(np.random.default_rng(1))
    at = model.locate_landmarks(person)
    ear = (at["sa_l"] + at["sba_l"]) / 2
    return person + {
        "long nose": bell(person, at["prn"], [8, 12, 8]) * [0, -25, 0],
        "dent": bell(person, (at["ex_l"] + at["ch_l"]) / 2, [8, 30, 8]) * [-10, 18, 0],
        "odd ear": bell(person, ear, [30, 32, 40]) ** 2
        * ([3, 7, -8] + np.cross([0.15, 0, 0], person - ear)),
        "high lips": bell(person, at["sto"] + [0, 0, -5], [40, 60, 11]) * [0, 0, 10],
    }.get(kind, 0.0)


@cache
def trial(kind):
    rng, person = np.random.default_rng(5), _reshaped(kind)
    weights = {
        "smile": {"mouthSmileLeft": 0.8, "mouthSmileRight": 0.8, "jawOpen": 0.15},
        "closed smile": {
            f"mouth{n}{s}": weight  # the stretch is 5 mm
            for n, weight in (("Smile", 0.6), ("Stretch", 0.37))
            for s in ("Left", "Right")
        },
        "open mouth": {"jawOpen": 0.55},
        "shut eyes": {"eyeBlinkLeft": 1.0, "eyeBlinkRight": 1.0},
        "wink": {"eyeBlinkRight": 1.0},
    }.get(kind, {})
    scan, posed = posed_scan(person, weights)
    spoil = {
        "hair": lambda: _hairy(scan, rng),
        "cloud": lambda: _cloud(scan, rng, 0.3, strays=8000),
        "noise": lambda: _cloud(scan, rng, 1.5),
    }.get(kind, lambda: scan)
    return Trial(spoil(), posed, person)


def _dihedral_angles(vertices):
    skin = trimesh.Trimesh(vertices, starter_head().skin_triangles, process=False)
    return skin.face_adjacency_angles


def errors(fit, trial):
    """How far each part's vertices lie from where they belong, in mm; and the skin's faults."""
    model = starter_head()
    face, off = face_mask(model), np.linalg.norm(fit.vertices - trial.posed, axis=1)
    x, y, z = model.mean.T
    parts = {
        "face": face,
        "lips": model.skin * zone_weights(model, LIP_LINE),
        "lids": model.skin * zone_weights(model, LIDS),
        "nostrils": model.skin * zone_weights(model, NOSTRILS),
        "scalp": model.skin & (z + 0.6 * y > 50),
        "ears": model.skin & (np.abs(x) > 72),
        "left ear": model.skin & (x > 72),
        "inside": ~model.skin,
    }
    neutral = np.linalg.norm(fit.pose.apply(fit.neutral) - trial.neutral, axis=1)
    surface = Surface(trial.posed, model.skin_triangles).closest(fit.vertices[face]).distances
    return {name: np.average(off, weights=weights) for name, weights in parts.items()} | {
        "neutral": neutral[face].mean(),
        "surface": surface.mean(),
        "missed": Surface(fit.vertices, model.skin_triangles)
        .closest(trial.posed[face])
        .distances.max(),
        "roughness": np.abs(_dihedral_angles(fit.vertices) - _dihedral_angles(trial.posed)).mean(),
        "creases": crease_count(model, fit.shape),
    }


@cache
def real_scan(name):
    """One of the five heads or of the faces, and its record, both in the scan's own unit."""
    for folder in ("scans", "faces"):
        for record in json.loads((SHARED_DATA / folder / f"{folder}.json").read_bytes()):
            if record["name"] == name:
                return read_mesh(SHARED_DATA / folder / record.get("file", f"{name}.ply")), record
    raise KeyError(name)


def real_errors(fit, name):
    """In mm: from the labels, and from the scan's points on face and ears to the fitted skin."""
    (scan, record), model = real_scan(name), starter_head()
    labels, unit = record["landmarks"], record["mm_per_unit"]
    skin = Surface(fit.vertices, model.skin_triangles)

    def distance_around(centre, radius):
        near = scan.vertices[unit * np.linalg.norm(scan.vertices - centre, axis=1) < radius]
        return (unit * skin.closest(near).distances).clip(max=3).mean() if len(near) else np.nan

    ears = [(fit.landmarks[f"sa_{side}"] + fit.landmarks[f"sba_{side}"]) / 2 for side in "lr"]
    residuals = [fit.landmarks[landmark] - at for landmark, at in labels.items()]
    return {
        "landmarks": unit * np.linalg.norm(residuals, axis=1).mean(),
        "surface": distance_around(labels["prn"], 60),
        "ears": np.mean([distance_around(middle, 30) for middle in ears]),
    }
