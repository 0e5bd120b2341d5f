"""From a scan to a target, in steps that stay short however large the scan is."""

from collections.abc import Generator

import numpy as np

from ...geometry import (
    Floats,
    Ints,
    Patches,
    Similarity,
    at_most,
    cell_means,
    dot,
    lengths,
    patch_batches,
    point_tree,
    robust_patches,
    strays,
    unit,
    voxel_cells,
)
from ...runtime import FaceNotFoundError
from ..anatomy import Anatomy
from .scan import Scan
from .surface import Target

_MARGIN_MM = 45.0
_FACE_SPACING_MM = 1.3
_MESH_SAMPLES = 120_000
_CLOUD_POINTS = 120_000
_NEAR_FACE_MM = 95.0


def target_steps(
    scan: Scan, anatomy: Anatomy, shape: Floats, pose: Similarity
) -> Generator[None, None, Target]:
    """Sample what lies around `shape`, which `pose` places in the scan."""
    inside, back = (yield from scan.around(shape, pose, _MARGIN_MM)), pose.inverse()
    if inside.sum() < 50:
        raise FaceNotFoundError(
            "The scan has almost nothing where the fit starts. Check the landmarks or the "
            "placement, or let the fit find the face."
        )
    near = np.zeros(0, np.int64) if scan.is_cloud else (yield from scan.touching(inside))
    if not len(near):
        chosen = np.flatnonzero(inside)
        chosen = chosen[at_most(5 * _CLOUD_POINTS, len(chosen), scan.rng)]
        return (yield from _from_cloud(back.apply(scan.points.take(chosen, 0)), anatomy, scan.rng))

    facets = scan.facets(near)
    yield
    spacings = _spacing_at(back.apply(scan.points.take(facets.triangles[:, 0], axis=0)), anatomy)
    yield
    samples, normals = facets.sample(facets.areas / spacings**2, _MESH_SAMPLES, scan.rng)
    samples, normals = back.apply(samples), normals @ pose.rotation
    yield
    facing = _facing(samples, normals, anatomy, shape)
    if abs(facing) < 0.7:
        return (yield from _from_cloud(samples, anatomy, scan.rng))
    cells = _cells(samples, anatomy)
    centres, normals = cell_means(cells, samples), cell_means(cells, normals) * np.sign(facing)
    # Normals cancel in a cell that holds both sides of a crease or of a thin sheet.
    clear = lengths(normals) > 0.6
    centres = centres[clear]
    return Target(centres, unit(normals[clear]), _spacing_at(centres, anatomy), 0.0, True)


def _spacing_at(points: Floats, anatomy: Anatomy) -> Floats:
    near = lengths(points - anatomy.face_centre) < _NEAR_FACE_MM
    return np.where(near | (not anatomy.has_face), _FACE_SPACING_MM, 2.0 * _FACE_SPACING_MM)


def _cells(points: Floats, anatomy: Anatomy) -> Ints:
    spacing = _spacing_at(points, anatomy)
    # The two spacings get grids of their own, side by side.
    return voxel_cells(np.add(points / spacing[:, None], 1000.0 * spacing[:, None]), 1.0)


def _facing(points: Floats, normals: Floats, anatomy: Anatomy, shape: Floats) -> float:
    """1 if the scan's faces point outwards, -1 if inwards, and near 0 if they are mixed."""
    every = slice(None, None, 6)
    probes, outward = (values[::10] for values in anatomy.probe(shape))
    distance, nearest = point_tree(points[every]).query(probes)
    agreement = dot(normals[every][nearest], outward)
    agreement = agreement[distance <= np.quantile(distance, 0.4)]
    return float(agreement.sum() / max(np.abs(agreement).sum(), 1e-9))


def _from_cloud(
    points: Floats, anatomy: Anatomy, rng: np.random.Generator
) -> Generator[None, None, Target]:
    yield
    if len(points) > _CLOUD_POINTS:
        points = cell_means(voxel_cells(points, 0.6 * _FACE_SPACING_MM), points)
        yield
    places, tree = cell_means(_cells(points, anatomy), points), point_tree(points)
    yield
    places = places[~strays(places)]
    trial = robust_patches(tree, places[at_most(1000, len(places), rng)], 40)
    noise = float(np.quantile(trial.scatters, 0.4))
    # A patch's tilt is uncertain by about noise / (radius * sqrt(count)): take enough points.
    count, batches = int(np.clip(40 * 10.0 * noise / np.median(trial.radii), 14, 80)), []
    for batch in patch_batches(tree, places, count):
        batches.append(batch)
        yield
    patches = Patches.joined(batches)
    is_sound = (patches.scatters < 0.45 * patches.radii) & (patches.heights < 3.0 * noise + 0.5)
    spacings = np.maximum(_spacing_at(places, anatomy), 2.2 * patches.radii / np.sqrt(count))
    centres, normals = patches.centres[is_sound], patches.normals[is_sound]
    return Target(centres, normals, spacings[is_sound], noise, False)
