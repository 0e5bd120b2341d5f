"""A scan's colours give a portrait for the face detector, and samples all over the head."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ...geometry import (
    ColourSampler,
    Floats,
    Ints,
    Keys,
    Mesh,
    Similarity,
    TextureSampler,
    View,
    area_vectors,
    canonical_steps,
    colour_sampler_of,
    interpolated,
    keyed_points,
    keyed_samples,
    keyed_triangles,
    lengths,
    point_tree,
    rasterise,
)
from ...runtime import Code, HeadMorphError, Notice, run_to_end

_REACH_MM = 190.0  # from the head's origin, along each axis: past any hair
_MOST_FACETS = 250_000  # with more on a head, they are as small as pixels and are drawn as points
_MOST_POINTS = 400_000
_SHEET_MM = 12.0  # a cloud's point this far behind its neighbours in the view is hidden
_SAMPLE_COUNT = 60_000  # about 1.5 mm apart on a head
_BACKDROP = 0.5


@dataclass(frozen=True, eq=False)
class Portrait:
    colours: Floats  # (H, W, 3) unlit, since a scan's colours hold its own light
    depths: Floats  # (H, W) in the view's pixels. Where it shows nothing, that of the nearest.


@dataclass(frozen=True, eq=False)
class ScanColours:
    mesh: Mesh
    sampler: ColourSampler
    to_head: Similarity  # to the frame in which the fit starts

    def portrait(self, view: View, pose: Similarity) -> Portrait:
        """A picture of the head that `pose` places, seen in that head's own frame."""
        places, parts = self._near(pose, _MOST_POINTS)
        screen, triangles = view.project(places), self.mesh.polygons.triangles
        colours, depths = (
            np.full((view.pixels,) * 2 + (3,), _BACKDROP),
            np.zeros((view.pixels,) * 2),
        )
        if len(triangles) and len(parts) <= _MOST_FACETS:
            raster = rasterise(screen, triangles[parts], view.pixels, view.pixels)
            is_seen, depths = raster.triangle >= 0, raster.depth
            colours[is_seen] = self.sampler(
                parts[raster.triangle[is_seen]], raster.weights[is_seen]
            )
        else:
            points, own = self._points(screen, parts)
            is_seen, nearest = _splatted(points, view)
            colours[is_seen], depths[is_seen] = own[nearest], points[nearest, 2]
        if not is_seen.any():
            return Portrait(colours, np.zeros_like(depths))
        filled = ndimage.distance_transform_edt(
            ~is_seen, return_distances=False, return_indices=True
        )
        return Portrait(colours, depths[tuple(filled)])

    @cached_property
    def all_over(self) -> tuple[Floats, Floats]:
        """The samples of the whole head, in the frame in which the fit starts."""
        return self.samples(Similarity(), _SAMPLE_COUNT)

    def samples(self, pose: Similarity, count: int) -> tuple[Floats, Floats]:
        """Draw about `count` places all over that head, in its own frame, and their colours."""
        triangles = self.mesh.polygons.triangles
        places, parts = self._near(pose, _MOST_POINTS if len(triangles) else count)
        if not len(triangles) or not len(parts):
            return self._points(places, parts)
        areas = lengths(area_vectors(places, triangles[parts]))
        chosen, weights, _ = keyed_samples(self._keys[triangles[parts]], areas + 1e-12, count)
        chosen = parts[chosen]
        return interpolated(weights, places[triangles[chosen]]), self.sampler(chosen, weights)

    @property
    def _keys(self) -> Keys:
        return run_to_end(canonical_steps(self.mesh)).keys

    def _near(self, pose: Similarity, most: int) -> tuple[Floats, Ints]:
        """The vertices in the head's frame, and about `most` of its triangles, or else points."""
        with np.errstate(invalid="ignore"):
            places = (pose.inverse() @ self.to_head).apply(self.mesh.vertices)
        x, y, z = (np.abs(places) < _REACH_MM).T
        is_near, triangles = x & y & z, self.mesh.polygons.triangles
        if len(triangles):
            return places, run_to_end(keyed_triangles(self._keys, triangles, is_near, most))
        parts = keyed_points(self._keys, is_near, most)
        return places, parts[np.argsort(self._keys[parts])]

    def _points(self, places: Floats, parts: Ints) -> tuple[Floats, Floats]:
        triangles, weights = self.mesh.polygons.triangles, np.full((len(parts), 3), 1 / 3)
        if len(triangles):
            return places[triangles[parts]].mean(axis=1), self.sampler(parts, weights)
        return places[parts], self.sampler(parts[:, None].repeat(3, axis=1), weights)


def colours_of(scan: Mesh, start: Similarity) -> tuple[ScanColours | None, list[Notice]]:
    """The scan's colours, if it has any. A texture that cannot be read gives a warning instead."""
    if (sampler := colour_sampler_of(scan)) is None:
        return None, []
    # A picture is decoded when it is first looked at, so each is tried on one of its triangles.
    parts = np.zeros(1 if len(scan.polygons) else (1, 3), np.int64)
    if isinstance(sampler, TextureSampler):
        parts = np.unique(sampler.slots, return_index=True)[1]
    try:
        sampler(parts, np.full((len(parts), 3), 1 / 3))
    except HeadMorphError as error:
        return None, [Notice(Code.UNUSABLE_FILE, f"{error} The fit went by the shape alone.")]
    return ScanColours(scan, sampler, start.inverse()), []


def _splatted(screen: Floats, view: View) -> tuple[np.ndarray, Ints]:
    """The pixels that show a point of the front sheet, and the nearest point at each."""
    cell = max(view.pixels / np.sqrt(max(len(screen), 1) / 10), 2.0)  # about ten points in each
    count = int(view.pixels / cell) + 1
    inside = np.flatnonzero((np.abs(screen[:, :2] - view.pixels / 2) < view.pixels / 2).all(axis=1))
    cells = tuple((screen[inside, :2] / cell).astype(np.int64).T)
    nearest = np.full((count, count), np.inf)
    np.minimum.at(nearest, cells, screen[inside, 2])
    slack = _SHEET_MM * view.pixels / view.span + 2.0 * cell
    front = inside[screen[inside, 2] < ndimage.minimum_filter(nearest, 3)[cells] + slack]
    pixels = np.indices((view.pixels,) * 2).T + 0.5
    if not len(front):
        return np.zeros(pixels.shape[:2], bool), front
    distances, found = point_tree(screen[front, :2]).query(pixels, distance_upper_bound=cell)
    return distances < np.inf, front[found[distances < np.inf]]
