"""The part of a scan around the head, as evenly spaced points with outward normals."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..errors import FaceNotFoundError
from ..geometry.arrays import Bools, Floats, Ints, dot, lengths, unit
from ..geometry.clouds import at_most, cell_means, point_tree, strays, voxel_cells
from ..geometry.patches import robust_patches
from ..geometry.transforms import Similarity
from .anatomy import Anatomy
from .scan import Scan

_MARGIN_MM = 45.0
_FACE_SPACING_MM = 1.3
_MESH_SAMPLES = 120_000
_CLOUD_POINTS = 120_000
_NEAR_FACE_MM = 95.0


@dataclass(frozen=True, eq=False)
class Target:
    """Points in the frame where the fit starts, so in mm and roughly on the mean shape."""

    points: Floats  # (N, 3)
    normals: Floats  # (N, 3)
    spacings: Floats  # (N,) mm from each point to the next
    noise: float  # mm of scatter about the surface
    oriented: bool  # whether the signs of the normals come from the scan's own faces

    @cached_property
    def tree(self) -> KDTree:
        return point_tree(self.points)

    @cached_property
    def areas(self) -> Floats:
        # A slanted surface crosses about 1.4 cells of a grid for each cell's face of area.
        return self.spacings**2 / 1.4

    def heights(self, places: Floats, reach: float) -> tuple[Floats, Floats, Bools]:
        """Each place's height above the scan, the normal there, and whether there is data."""
        distance, nearest = self.tree.query(places, distance_upper_bound=reach + 3.0)
        nearest[np.isinf(distance)] = 0
        normals = self.normals[nearest]
        heights = dot(places - self.points[nearest], normals)
        # Past a border or over a hole, the nearest point lies to the side rather than below.
        beside = np.sqrt(np.maximum(distance**2 - heights**2, 0.0))
        return heights, normals, beside < 1.2 * self.spacings[nearest] + 0.3 * np.abs(heights)

    def moved(self, pose: Similarity) -> "Target":
        return replace(
            self,
            points=pose.apply(self.points),
            normals=self.normals @ pose.rotation.T,
            spacings=pose.scale * self.spacings,
        )

    def thinned(self, count: int) -> "Target":
        """At most `count` of the points, each standing for more area."""
        kept = at_most(count, len(self.points), np.random.default_rng(0))
        spacings = self.spacings[kept] * np.sqrt(len(self.points) / max(len(kept), 1))
        return replace(
            self, points=self.points[kept], normals=self.normals[kept], spacings=spacings
        )

    def facing_like(self, points: Floats, normals: Floats) -> "Target":
        """With each unoriented normal turned to the side of the nearest of the given ones."""
        if self.oriented:
            return self
        signs = np.copysign(
            1.0, dot(self.normals, normals[point_tree(points).query(self.points)[1]])
        )
        return Target(self.points, self.normals * signs[:, None], self.spacings, self.noise, False)


def sample_target(scan: Scan, anatomy: Anatomy, shape: Floats, pose: Similarity) -> Target:
    """Sample what lies around `shape`, which `pose` places in the scan."""
    points = pose.inverse().apply(scan.points)
    low, high = shape.min(axis=0) - _MARGIN_MM, shape.max(axis=0) + _MARGIN_MM
    inside = ((points > low) & (points < high)).all(axis=1)
    if inside.sum() < 50:
        raise FaceNotFoundError(
            "The scan has almost nothing where the fit starts. Check the landmarks or the "
            "placement, or let the fit find the face."
        )
    if scan.is_cloud:
        return _from_cloud(points[inside], anatomy, scan.rng)

    closeness = inside * _spacing_at(points, anatomy) ** -2.0
    samples, normals = scan.sample(
        scan.areas * closeness[scan.triangles].max(axis=1), _MESH_SAMPLES
    )
    samples, normals = pose.inverse().apply(samples), normals @ pose.rotation
    facing = _facing(samples, normals, anatomy, shape)
    if abs(facing) < 0.7:
        return _from_cloud(samples, anatomy, scan.rng)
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


def _from_cloud(points: Floats, anatomy: Anatomy, rng: np.random.Generator) -> Target:
    if len(points) > _CLOUD_POINTS:
        points = points[at_most(8 * _CLOUD_POINTS, len(points), rng)]
        points = cell_means(voxel_cells(points, 0.6 * _FACE_SPACING_MM), points)
    places = cell_means(_cells(points, anatomy), points)
    places = places[~strays(places)]
    tree = point_tree(points)
    trial = robust_patches(tree, places[at_most(1000, len(places), rng)], 40)
    noise = float(np.quantile(trial.scatters, 0.4))
    # A patch's tilt is uncertain by about noise / (radius * sqrt(count)): take enough points.
    count = int(np.clip(40 * 10.0 * noise / np.median(trial.radii), 14, 80))
    patches = robust_patches(tree, places, count)
    is_sound = (patches.scatters < 0.45 * patches.radii) & (patches.heights < 3.0 * noise + 0.5)
    spacings = np.maximum(_spacing_at(places, anatomy), 2.2 * patches.radii / np.sqrt(count))
    centres, normals = patches.centres[is_sound], patches.normals[is_sound]
    return Target(centres, normals, spacings[is_sound], noise, False)
