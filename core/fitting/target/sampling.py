"""A scan is sampled into a target, in steps that stay short however large the scan is."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ...geometry import (
    Bools,
    Facets,
    Floats,
    Ints,
    Keys,
    Patches,
    Similarity,
    canonical_steps,
    cell_means,
    cube_keys,
    dot,
    keyed_share,
    lengths,
    outermost,
    patch_batches,
    point_tree,
    robust_patches,
    unit,
    voxel_cells,
)
from ...runtime import FaceNotFoundError
from ..anatomy import FACE_RADIUS_MM, Anatomy
from .scan import Scan
from .surface import RUN_BITS, Target

_MARGIN_MM = 45.0  # around the start: room for a large head, its hair, and a poor first pose
_LEAST_POINTS = 50  # within it: with fewer, the start has missed the scan
# Between the target's points: half a lid's rim on the face, within this far of its middle.
_FACE_SPACING_MM, _NEAR_FACE_MM, _OTHER_SPACING_MM = 1.3, 95.0, 2.6
_NEAR_EAR_MM = 42.0  # and here, or the two sides of an ear would share their points
_MESH_SAMPLES = 120_000  # several for each of the target's points, whose normals they average
_CLEAR_WINDING = 0.7  # the vote for one side, below which a mesh's normals are found anew
# Skin wavers by under 7 degrees. A mesh that is rougher, as from a depth camera or a CT's slices,
# is smoothed like a cloud. So many points nearest the face's middle are looked at.
_ROUGH_DEGREES, _FACE_POINTS = 11.0, 10_000
_ROUGH_NEIGHBOURS = 45  # at the least, in its patches: they then span two slices
_VOTING_POINTS = 20_000  # of the samples: about 3 mm apart, which tells a surface's two sides apart
_VOTING_SHARE = 0.4  # of the head: the part nearest the scan, since the rest may have no data
_LAYER_MM = 4.5  # the cells in which inner layers are told apart: the scalp is thicker

# Clouds. A larger one is first merged in cells of this size, from so many points at most.
_CLOUD_POINTS, _MERGED_MM, _MOST_CLOUD_POINTS = 120_000, 0.78, 600_000
_TRIAL_PATCHES, _TRIAL_NEIGHBOURS = 1000, 40  # which measure the noise
_NOISE_QUANTILE = 0.4  # of their scatters: the higher ones hold creases and outliers too
# A patch's tilt is uncertain by about noise / (radius * sqrt(count)). It takes this many points
# for each unit of noise / radius, within these bounds.
_NEIGHBOURS_PER_NOISE, _NEIGHBOUR_RANGE = 400.0, (14, 80)
_LEAST_PATCHES, _FEWEST_NEIGHBOURS = 10, 9  # a quadric follows no more than a tenth of a head
_GREATEST_SCATTER = 0.45  # in radii: a patch that is thicker is a swarm of outliers
_OUTLIER_SDS, _OUTLIER_MM = 3.0, 0.5  # a point further than their sum from its patch is dropped
_SPARSE_POINTS, _SPARSE_NEIGHBOURS = 2000, 7  # a smaller cloud gains so many, between neighbours
_SPARSE_SPACING = 2.2  # times radius / sqrt(count): a little over the gap between random points


@dataclass(frozen=True, eq=False)
class _Grid:
    """The cells in which points are merged. They are fixed to the scan, not to the first pose."""

    anatomy: Anatomy
    to_lattice: Similarity  # from the frame where the fit starts

    def spacings(self, points: Floats) -> Floats:
        return _spacing_at(points, self.anatomy) / self.to_lattice.scale

    def cells(self, points: Floats, spacing: float | None = None) -> tuple[Ints, Keys]:
        """The number of each point's cell, and the key of each cell."""
        sides = np.reshape(spacing or _spacing_at(points, self.anatomy), (-1, 1))
        # The two spacings get grids of their own, side by side.
        cubes = np.rint(self.to_lattice.apply(points) / sides) + np.rint(10_000.0 * sides)
        cells = voxel_cells(cubes, 1.0)
        keys = np.empty(cells.max() + 1, np.uint32)
        keys[cells] = cube_keys(cubes)
        return cells, keys

    def arranged(self, target: Target, keys: Keys) -> Target:
        """The target without any inner layers, and with its points in runs by their keys."""
        order = np.argsort(keys >> np.uint32(32 - RUN_BITS), kind="stable")
        if not len(order):
            return target
        cells = self.cells(target.points, _LAYER_MM)[0]
        is_outer = outermost(cell_means(cells, self.to_lattice.apply(target.points)), _LAYER_MM)
        return target.part(order[is_outer[cells[order]]])


def target_steps(
    scan: Scan, anatomy: Anatomy, shape: Floats, pose: Similarity
) -> Generator[None, None, Target]:
    """Sample what lies around `shape`, which `pose` places in the scan."""
    inside, back = (yield from scan.around(shape, pose, _MARGIN_MM)), pose.inverse()
    if inside.sum() < min(_LEAST_POINTS, len(inside) / 2):
        raise FaceNotFoundError(
            "The scan has almost nothing where the fit starts. Check the landmarks or the "
            "placement, or let the fit find the face."
        )
    grid = _Grid(anatomy, (yield from canonical_steps(scan.mesh)).lattice(pose.scale) @ pose)
    facets = yield from scan.facets(inside)
    target = (yield from _from_mesh(facets, grid, shape, pose)) if facets.areas.any() else None
    yield
    if target is not None and _roughness(target, anatomy) < _ROUGH_DEGREES:
        return target.rated(resolution=_resolution(scan, inside, anatomy, back))
    points = back.apply(scan.some(inside, _MOST_CLOUD_POINTS))
    if target is None:
        return (yield from _from_cloud(points, grid))
    smooth = yield from _from_cloud(points, grid, _ROUGH_NEIGHBOURS)
    return replace(smooth.facing_like(target.points, target.normals), oriented=True)


def _from_mesh(
    facets: Facets, grid: _Grid, shape: Floats, pose: Similarity
) -> Generator[None, None, Target]:
    back = pose.inverse()
    yield
    middles = np.einsum("tkd->td", facets.points.take(facets.triangles, axis=0)) / 3.0
    spacings = grid.spacings(back.apply(middles))
    yield
    samples, triangles, keys = facets.sample(facets.areas / spacings**2, _MESH_SAMPLES)
    samples, normals = back.apply(samples), unit(facets.area_vectors) @ pose.rotation
    normals, voting = normals.take(triangles, 0), keyed_share(keys, _VOTING_POINTS / _MESH_SAMPLES)
    yield
    facing = _facing(samples[voting], normals[voting], grid.anatomy, shape)
    if abs(facing) < _CLEAR_WINDING:
        return (yield from _from_cloud(samples, grid))
    cells, keys = grid.cells(samples)
    centres, normals = cell_means(cells, samples), cell_means(cells, normals) * np.sign(facing)
    yield
    return grid.arranged(Target(centres, unit(normals), grid.spacings(centres), 0.0, True), keys)


def _resolution(scan: Scan, inside: Bools, anatomy: Anatomy, back: Similarity) -> float:
    """The usual distance in mm between a mesh's vertices on the face, from their density."""
    points = (
        back.apply(scan.points[inside]) if inside.sum() < _MOST_CLOUD_POINTS else np.zeros((0, 3))
    )
    points = np.unique(points[lengths(points - anatomy.face_centre) < FACE_RADIUS_MM], axis=0)
    if len(points) <= _FEWEST_NEIGHBOURS:
        return 0.0
    places = points[:: len(points) // _TRIAL_PATCHES + 1]
    radii = point_tree(points).query(places, [_FEWEST_NEIGHBOURS])[0]
    return float(np.median(radii) * np.sqrt(np.pi / _FEWEST_NEIGHBOURS))


def _roughness(target: Target, anatomy: Anatomy) -> float:
    """The upper quartile, on a mesh's face, of a normal's angle to the mean of those around."""
    if not target.oriented:
        return 0.0
    distances = lengths(target.points - anatomy.face_centre)
    face = np.argpartition(distances, min(_FACE_POINTS, len(distances) - 1))[:_FACE_POINTS]
    face = np.sort(face)[: len(face) // 8 + 1]  # the first runs
    around = target.tree.query(target.points[face], min(9, len(target.points)))[1]
    cosines = dot(target.normals[face], unit(target.normals[around].sum(axis=1)))
    return float(np.degrees(np.arccos(np.quantile(cosines, 0.25).clip(-1.0, 1.0))))


def _spacing_at(points: Floats, anatomy: Anatomy) -> Floats:
    radii = [_NEAR_FACE_MM] + [_NEAR_EAR_MM] * len(anatomy.ear_centres)
    squares = cdist([anatomy.face_centre, *anatomy.ear_centres], points, "sqeuclidean")
    near = (squares < np.square(radii)[:, None]).any(axis=0)
    return np.where(near | (not anatomy.has_face), _FACE_SPACING_MM, _OTHER_SPACING_MM)


def _facing(points: Floats, normals: Floats, anatomy: Anatomy, shape: Floats) -> float:
    """1 if the scan's faces point outwards, -1 if inwards, and near 0 if they are mixed."""
    probes, outward = (values[::10] for values in anatomy.probe(shape))
    distance, nearest = point_tree(points).query(probes)
    agreement = dot(normals[nearest], outward)
    agreement = agreement[distance <= np.quantile(distance, _VOTING_SHARE)]
    return float(agreement.sum() / max(np.abs(agreement).sum(), 1e-9))


def _from_cloud(
    points: Floats, grid: _Grid, least_neighbours: int = 0
) -> Generator[None, None, Target]:
    yield
    if len(points) > _CLOUD_POINTS:
        cells = grid.cells(points, _MERGED_MM)[0]
        yield
        points = cell_means(cells, points)
        yield
    tree = point_tree(points)
    places = points if len(points) > _SPARSE_POINTS else _between(tree)
    cells, keys = grid.cells(places)
    places = cell_means(cells, places)
    yield
    most = max(len(points) // _LEAST_PATCHES, _FEWEST_NEIGHBOURS)
    tried = places[keyed_share(keys, _TRIAL_PATCHES / len(places))]
    trial = robust_patches(tree, tried, min(_TRIAL_NEIGHBOURS, most))
    noise = float(np.quantile(trial.scatters, _NOISE_QUANTILE))
    wanted, batches = _NEIGHBOURS_PER_NOISE * noise / np.median(trial.radii), []
    count = min(int(np.clip(np.maximum(wanted, least_neighbours), *_NEIGHBOUR_RANGE)), most)
    for batch in patch_batches(tree, places, count):
        batches.append(batch)
        yield
    patches = Patches.joined(batches)
    is_sound = patches.scatters < _GREATEST_SCATTER * patches.radii
    is_sound &= patches.heights < _OUTLIER_SDS * noise + _OUTLIER_MM
    gaps = patches.radii / np.sqrt(min(count, len(points)) * max(len(places) / len(points), 1.0))
    spacings = np.maximum(grid.spacings(places), _SPARSE_SPACING * gaps)
    centres, normals = patches.centres[is_sound], patches.normals[is_sound]
    face = np.argsort(lengths(centres - grid.anatomy.face_centre))[: len(centres) // 10 + 1]
    smoothing = float(np.median(patches.radii[is_sound][face])) if len(face) else 0.0
    target = Target(centres, normals, spacings[is_sound], noise, False, smoothing)
    yield
    return grid.arranged(target, keys[is_sound])


def _between(tree: KDTree) -> Floats:
    """Add places among a digitiser's few points, for their patches to carry onto the surface.

    Every point gains the same blends with its neighbours, so their order does not matter.
    """
    rng, count = np.random.default_rng(0), round(_SPARSE_POINTS / tree.n)
    ranks = rng.integers(1, _SPARSE_NEIGHBOURS, (count, 3)) * [0, 1, 1]
    corners = tree.data[tree.query(tree.data, _SPARSE_NEIGHBOURS)[1][:, ranks]]
    places = np.einsum("ck,nckd->ncd", rng.dirichlet(np.ones(3), count), corners)
    return np.vstack([tree.data, places.reshape(-1, 3)])
