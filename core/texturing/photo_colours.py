"""Projecting photos onto a head's UVs."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..detection import foreground
from ..geometry import (
    Camera,
    Floats,
    Mesh,
    dot,
    point_tree,
    rasterise,
    sample_picture,
    smoothstep,
    unit,
    vertex_normals,
)
from ..model import MorphableModel
from ..runtime import HeadMorphError, Progress, run_to_end
from .canvas import Canvas

_DEPTH_PIXELS = 700  # across the head: half a mm each, to tell what a photo cannot see
_MIRRORED = 0.02  # how much the other side counts beside a photo of this one


@dataclass(frozen=True, eq=False)
class Projector:
    """`picture` is (H, W, channels) from 0 to 1 and from the top down. `size` is that of the photo
    to which `camera` projects, if the picture has been reduced."""

    camera: Camera
    picture: Floats
    size: tuple[int, int] | None = None


def project_photos(
    model: MorphableModel, shape: Floats, projectors: Sequence[Projector], size: int = 2048
) -> Floats:
    """A (size, size, 3) texture whose first row is at v = 0."""
    return run_to_end(projection_steps(model, model.mesh(shape), projectors, size))


def projection_steps(
    model: MorphableModel, mesh: Mesh, projectors: Sequence[Projector], size: int
) -> Generator[Progress, None, Floats]:
    canvas, vertices = Canvas(mesh, size), mesh.vertices
    normals = vertex_normals(vertices, mesh.polygons.triangles)
    distances, twins = point_tree(model.mean).query(model.mean * [-1.0, 1.0, 1.0])
    views, sides = [], [(vertices, normals, 1.0)]
    if np.median(distances) < 2.0:
        sides.append((vertices[twins], normals[twins], _MIRRORED))
    for projector in projectors:
        yield Progress(progress=0.0, stage="Looking")
        views.append(_View(projector, mesh))
        views[-1].match_exposure(views[0], vertices, normals)
    for done, (texels, barycentric) in enumerate(canvas.strips()):
        yield Progress(progress=0.9 * done / canvas.strip_count, stage="Painting")
        total, weight, trust = (
            np.zeros((len(texels), 3)),
            np.zeros(len(texels)),
            np.zeros(len(texels)),
        )
        for points, facings, share in sides:
            places, outward = barycentric @ points, unit(barycentric @ facings)
            for view in views:
                colours, clarity = view.look(places, outward)
                total += (share * clarity**4)[:, None] * colours
                weight, trust = weight + share * clarity**4, np.maximum(trust, clarity)
        canvas.paint(
            texels, total / np.maximum(weight, 1e-12)[:, None], smoothstep(trust, 0.1, 0.35)
        )
    return canvas.finished()


class _View:
    def __init__(self, projector: Projector, mesh: Mesh) -> None:
        picture, self._camera = np.atleast_3d(projector.picture), projector.camera
        self._picture, self._gain = picture[..., : 3 if picture.shape[2] > 2 else 1], np.ones(3)
        self._size = np.array(projector.size or picture.shape[1::-1], float)
        pixels = self._camera.project(mesh.vertices)
        self._corner, self._zoom = pixels.min(axis=0), _DEPTH_PIXELS / np.ptp(pixels, axis=0).max()
        self._away = self._directions(mesh.vertices.mean(axis=0)[None])[0]
        self._slack = 0.008 * float(np.ptp(mesh.vertices, axis=0).max())
        screen = np.column_stack([(pixels - self._corner) * self._zoom, mesh.vertices @ self._away])
        depths = rasterise(screen, mesh.polygons.triangles, _DEPTH_PIXELS, _DEPTH_PIXELS).depth
        # The fit is never exact, so what is just behind an edge may be hidden in the photo.
        self._depths = ndimage.minimum_filter(np.nan_to_num(depths, posinf=1e30), 3)[..., None]
        try:
            self._mask = ndimage.gaussian_filter(
                ndimage.minimum_filter(foreground(picture), 7), 2.0
            )
        except HeadMorphError:
            self._mask = np.ones((2, 2))

    def look(self, points: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """Each point's colour, and from 0 to 1 how clearly it is seen."""
        pixels, colours = self._camera.project(points), np.zeros((len(points), 3))
        shares, clarity = pixels / self._size, -dot(normals, self._directions(points))
        seen = np.flatnonzero((clarity > 0.0) & ((shares > 0.0) & (shares < 1.0)).all(axis=1))
        column, row = (
            ((pixels[seen] - self._corner) * self._zoom)
            .astype(np.int64)
            .clip(0, _DEPTH_PIXELS - 1)
            .T
        )
        behind = points[seen] @ self._away - self._depths[row, column, 0]
        inside = sample_picture(self._mask[..., None], *(shares[seen] * self._mask.shape[::-1]).T)[
            :, 0
        ]
        visible = np.zeros(len(points))
        visible[seen] = clarity[seen] * inside * smoothstep(behind, 2.0 * self._slack, self._slack)
        colours[seen] = self._gain * sample_picture(
            self._picture, *(shares[seen] * self._picture.shape[1::-1]).T
        )
        return colours, visible

    def match_exposure(self, first: "_View", points: Floats, normals: Floats) -> None:
        (ours, clear), (theirs, also) = self.look(points, normals), first.look(points, normals)
        both = np.minimum(clear, also) > 0.45
        if both.sum() > 30:
            self._gain = np.median((theirs[both] + 0.02) / (ours[both] + 0.02), axis=0).clip(
                0.5, 2.0
            )

    def _directions(self, points: Floats) -> Floats:
        rows = self._camera.jacobian(points)
        return unit(np.cross(rows[:, 0], rows[:, 1]))
