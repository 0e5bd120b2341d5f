"""Find where the detector's points lie on the starter head, and how they err.

tools/run python tools/calibrate_detector.py    # about five minutes on two cores; a fixed seed
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist
from studio import camera_towards, photograph, sitter_of

from headmorph.core import Camera, starter_head
from headmorph.core.detection.anchors import MIRROR, TABLE_PATH, Viewpoint
from headmorph.core.detection.crops import Crop
from headmorph.core.detection.face_mesh import IRISES, POINT_COUNT, Face, faces_in, steadied
from headmorph.core.detection.faces import as_colours
from headmorph.core.geometry import Floats, Ints, Pyramid, lengths, point_tree
from headmorph.core.model import outer_skin
from headmorph.core.runtime import one_thread

RENDERS, SIZE = 1600, (340, 340)
YAWS = np.array([0.0, 12.0, 24.0, 36.0, 48.0, 60.0, 72.0])
WINDOW_DEGREES = 7.0  # of the Gaussian that gives each yaw its renders: a few hundred
FACTORS = 32  # about a tenth of those renders, so that each is well measured
LOST = 2.0  # times the usual error: the detector has taken something else for the mouth
CANDIDATES = 60  # vertices near a point, of which one becomes its anchor
# An anchor's cost is the variance that it leaves, and these shares of its squared bias and of its
# squared distance from the anchor of the yaw before. The last keeps all but the outline in place.
BIAS_SHARE, SLIDE_SHARE = 0.15, 0.004
# How often each is shown, and how strongly at most.
EXPRESSIONS = {
    "jawOpen": (0.25, 0.5),
    "mouthSmile": (0.2, 1.0),
    "mouthUpperUp": (0.1, 0.6),
    "mouthLowerDown": (0.1, 0.6),
    "mouthPucker": (0.05, 0.7),
    "eyeBlink": (0.15, 1.0),
    "eyeSquint": (0.1, 0.8),
    "browInnerUp": (0.1, 0.8),
    "browDown": (0.1, 0.8),
}


@dataclass(frozen=True)
class Sighting:
    shape: Floats
    view: Viewpoint
    found: Floats

    def mirrored(self, twins: Ints, twin_vertices: Ints) -> "Sighting":
        camera = Camera(MIRROR[:, None] * self.view.camera.matrix * [*MIRROR, 1.0])
        shape, found = self.shape[twin_vertices] * MIRROR, self.found[twins] * MIRROR
        return Sighting(shape, Viewpoint.of(camera), found)


def rendered(seed: int, most_yaw: float, jaw: float = 0.0) -> tuple[Floats, Camera, Pyramid, Face]:
    model, rng = starter_head(), np.random.default_rng(seed)
    shape = model.sample(rng) + jaw * model.expressions["jawOpen"]
    for start, (chance, most) in EXPRESSIONS.items():
        weight = (rng.random() < chance) * rng.uniform(0.0, most)
        shape += weight * sum(v for name, v in model.expressions.items() if name.startswith(start))
    angles = (rng.uniform(-most_yaw, most_yaw), rng.normal(0.0, 10.0), rng.normal(0.0, 4.0))
    camera = camera_towards(angles, 1 / rng.uniform(1 / 4000, 1 / 380), SIZE)
    light = rng.normal([0.0, 0.0, 0.5], [0.6, 0.3, 0.3]) - Viewpoint.of(camera).axes[2]
    picture = as_colours(
        photograph(sitter_of(model, shape, rng), camera, SIZE, light, rng)[..., :3]
    )
    ends = camera.project(np.array([model.locate_landmarks(shape)[n] for n in ("g", "gn")]))
    top, chin = ends @ [1.0, 1j]
    crop = Crop(0.65 * top + 0.35 * chin, 2.1 * (chin - top) / 1j)
    for _ in range(3):
        (face,) = faces_in(picture, [crop])
        crop = face.crop
    return shape, camera, picture, face


def find_twins() -> Ints:
    """By the mirror images of faces whose lips are apart."""
    costs = np.zeros((POINT_COUNT, POINT_COUNT))
    for seed in range(30):
        *_, picture, face = rendered(seed, 3.0, jaw=0.2)
        plain, mirrored = faces_in(
            picture, [face.crop, Crop(face.crop.middle, face.crop.across, True)]
        )
        costs += cdist(plain.points, mirrored.points)
    return optimize.linear_sum_assignment(costs + costs.T)[1]


def sighting(twins: Ints, seed: int) -> Sighting:
    with one_thread():
        shape, camera, picture, face = rendered(seed, YAWS[-1] + 6.0)
        found = steadied(picture, face, twins).points
    return Sighting(shape.astype(np.float32), Viewpoint.of(camera), found)


def first_anchors(sightings: list[Sighting]) -> Ints:
    """The nearest vertices to the detector's own shape, laid on heads that face the camera."""
    model, costs = starter_head(), np.zeros(1)
    for seen in (seen for seen in sightings if abs(seen.view.yaw) < 25.0):
        pixels = seen.view.camera.project(seen.shape)
        costs = costs + cdist(seen.found[:, :2], pixels).clip(max=20.0)
    return np.where(allowed() & (model.mean[:, 1] < 0.0), costs, np.inf).argmin(axis=1)


def allowed() -> Any:
    """(478, V) an iris lies on its eyeball, and all else on the skin."""
    model = starter_head()
    result = np.tile(outer_skin(model), (POINT_COUNT, 1))
    for part, first in IRISES.items():
        result[first : first + 5] = np.isin(np.arange(len(model.mean)), model.parts[part])
    return result


def at_yaw(sightings: list[Sighting], yaw: float, before: Ints) -> dict[str, Any]:
    near = [seen for seen in sightings if abs(seen.view.yaw - yaw) < 2.5 * WINDOW_DEGREES]
    turns = np.array([(1.0, seen.view.pitch, seen.view.yaw - yaw) for seen in near])
    weights = np.exp(-0.5 * (turns[:, 2] / WINDOW_DEGREES) ** 2)

    def regressed(vertices: Ints) -> tuple[Floats, Floats]:
        errors = np.array([s.view.residuals(s.found, s.shape[vertices]) for s in near])
        roots = np.sqrt(weights)[:, None]
        trend = linalg.lstsq(roots * turns, roots * errors.reshape(len(near), -1))[0]
        return trend.reshape(3, -1, 3), errors - (turns @ trend).reshape(errors.shape)

    for _ in range(2):
        misses = np.quantile(lengths(regressed(before)[1][..., :2]), 0.9, axis=1)
        weights *= misses < LOST * np.median(misses)
    weights /= weights.sum()
    distances = np.where(allowed(), cdist(starter_head().mean[before], starter_head().mean), 1e3)
    candidates, costs = np.argsort(distances, axis=1)[:, :CANDIDATES].T, []
    for vertices in candidates:
        trend, rest = regressed(vertices)
        cost = weights @ lengths(rest[..., :2]) ** 2 + BIAS_SHARE * lengths(trend[0, :, :2]) ** 2
        costs.append(cost + SLIDE_SHARE * distances[np.arange(POINT_COUNT), vertices] ** 2)
    vertices = candidates[np.argmin(costs, axis=0), np.arange(POINT_COUNT)]
    trend, rest = regressed(vertices)
    rows = np.sqrt(weights)[:, None] * rest.reshape(len(near), -1)
    spreads = lengths(rows.T)
    _, sizes, axes = linalg.svd(rows / spreads, full_matrices=False)
    factors = spreads[:, None] * axes[:FACTORS].T * sizes[:FACTORS]
    in_plane = np.median(lengths(spreads.reshape(-1, 3)[:, :2]))
    print(f"{yaw:.0f} degrees: {(weights > 0).sum()} of {len(near)} renders, {in_plane:.2f} mm")
    return {
        "vertices": vertices.astype(np.int16),
        "bias": trend[0].astype(np.float16),
        "bias_per_degree": trend[1].astype(np.float16),
        "factors": factors.reshape(POINT_COUNT, 3, -1).astype(np.float16),
        "noise": np.sqrt(spreads**2 - lengths(factors) ** 2).reshape(-1, 3).astype(np.float16),
    }


def write_table(twins: Ints, sightings: list[Sighting]) -> None:
    mean = starter_head().mean
    twin_vertices = point_tree(mean).query(mean * MIRROR)[1]
    sightings = sightings + [seen.mirrored(twins, twin_vertices) for seen in sightings]
    rows, vertices = [], first_anchors(sightings)
    for yaw in YAWS:
        rows.append(at_yaw(sightings, yaw, vertices))
        vertices = rows[-1]["vertices"]
    columns: dict[str, Any] = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    np.savez_compressed(TABLE_PATH, twins=twins.astype(np.int16), yaws=YAWS, **columns)


def main() -> None:
    twins = find_twins()
    with ProcessPoolExecutor() as pool:
        write_table(twins, list(pool.map(partial(sighting, twins), range(RENDERS), chunksize=20)))


if __name__ == "__main__":
    main()
