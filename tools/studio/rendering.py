"""A head and shoulders under a soft key light, before a cluttered wall."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from headmorph.core import Camera, MorphableModel
from headmorph.core.geometry import (
    Floats,
    Ints,
    dot,
    interpolated,
    neighbour_mean,
    rasterise,
    smoothstep,
    unit,
    vertex_normals,
)

from .painting import EYE, Looks, features_of

_GAMMA = 2.2
_SHADOW_PIXELS, _SHADOW_SLACK_MM = 260, 2.5  # about 1.3 mm a pixel
_SKY_LIGHTS = 30


@dataclass(frozen=True, eq=False)
class Sitter:
    vertices: Floats
    triangles: Ints
    paint: Callable[[Ints, Floats], Floats]  # sRGB at barycentric weights on triangles
    openness: Floats | None = None  # (V,) the share of the sky that each sees; None is unlit
    gloss: Floats | None = None  # (V,)


def sitter_of(model: MorphableModel, shape: Floats, rng: np.random.Generator) -> Sitter:
    """With random colouring and hair."""
    features, triangles = features_of(model), model.polygons.triangles
    looks, kinds = Looks(features, rng), features.kinds[triangles].max(axis=1)
    depths = looks.hair_depth * looks.hairiness(model.mean - [0.0, 0.0, 10.0])

    def paint(seen: Ints, weights: Floats) -> Floats:
        return looks(interpolated(weights, model.mean[triangles[seen]]), kinds[seen])

    vertices = shape + depths[:, None] * vertex_normals(shape, triangles)
    gloss = np.where(features.kinds == EYE, 0.3, rng.uniform(0.02, 0.1))
    return Sitter(vertices, triangles, paint, _model_openness(model), gloss)


def camera_towards(
    angles: tuple[float, ...], distance: float, size: tuple[int, int], span: float = 330.0
) -> Camera:
    """From that yaw, pitch and roll in degrees, with `span` mm across the picture's short side."""
    right, away, up = Rotation.from_euler("zxy", angles, degrees=True).as_matrix()
    axes, focal = np.array([right, -up, away]), min(size) * distance / span
    inner = np.array([[focal, 0, size[0] / 2], [0, focal, size[1] / 2], [0, 0, 1]])
    return Camera(inner @ np.column_stack([axes, [0, 0, distance] + axes @ [0.0, 30.0, 0.0]]))


def photograph(
    sitter: Sitter, camera: Camera, size: tuple[int, int], light: Floats, rng: np.random.Generator
) -> Floats:
    """(height, width, 4): sRGB with noise, and 1 on the head. `light` points to the key light."""
    shoulders, facets = _shoulders()
    shoulders = shoulders + [0.0, 20.0, sitter.vertices[:, 2].min() - 55.0]
    vertices = np.vstack([sitter.vertices, shoulders])
    triangles = np.vstack([sitter.triangles, facets + len(sitter.vertices)])
    depths = camera.depths(vertices)
    triangles = triangles[(depths[triangles] > 20.0).all(axis=1)]
    raster = rasterise(np.column_stack([camera.project(vertices), -1 / depths]), triangles, *size)
    is_head = (raster.triangle >= 0) & (raster.triangle < len(sitter.triangles))
    seen = raster.triangle[is_head]
    weights = raster.weights[is_head] / depths[triangles[seen]]
    weights /= weights.sum(axis=1, keepdims=True)
    picture = _wall(size, rng)
    picture[raster.triangle >= 0] = rng.uniform(0.05, 0.7, 3)
    picture[is_head] = _lit(sitter, camera, unit(light), seen, weights) * rng.uniform(0.85, 1.1)
    picture = ndimage.gaussian_filter(picture, (0.6, 0.6, 0.0))
    picture += rng.normal(0.0, 0.006, picture.shape)
    return np.dstack([picture.clip(0.0, 1.0), is_head]).astype(np.float32)


def openness(vertices: Floats, triangles: Ints) -> Floats:
    normals, sky = vertex_normals(vertices, triangles), _directions(_SKY_LIGHTS)
    facing = (sky @ normals.T).clip(1e-3)
    seen = np.array([_unshaded(vertices, triangles, normals, light) for light in sky])
    return (seen * facing).sum(axis=0) / facing.sum(axis=0)


@cache
def _model_openness(model: MorphableModel) -> Floats:
    return openness(model.mean, model.polygons.triangles)


def _lit(sitter: Sitter, camera: Camera, light: Floats, seen: Ints, weights: Floats) -> Floats:
    colours, (vertices, triangles) = (
        sitter.paint(seen, weights),
        (sitter.vertices, sitter.triangles),
    )
    if sitter.openness is None or sitter.gloss is None:
        return colours
    normals = vertex_normals(vertices, triangles)
    key = neighbour_mean(triangles, len(vertices)) @ _unshaded(vertices, triangles, normals, light)
    blended = interpolated(
        weights, np.column_stack([normals, key, sitter.openness, sitter.gloss])[triangles[seen]]
    )
    normals, (key, sky, gloss) = unit(blended[:, :3]), blended[:, 3:].T
    diffuse = (0.08 + 0.4 * sky) * (1.0 + 0.25 * normals[:, 2])
    diffuse += 0.6 * key * (0.1 + 0.9 * dot(normals, light)).clip(0.0)
    sheen = key * gloss * dot(normals, unit(light - unit(camera.matrix[2, :3]))).clip(0.0) ** 30
    return (colours.clip(0.0) ** _GAMMA * diffuse[:, None] + sheen[:, None]) ** (1 / _GAMMA)


def _unshaded(vertices: Floats, triangles: Ints, normals: Floats, light: Floats) -> Floats:
    turned = Rotation.align_vectors([[0.0, 0.0, -1.0]], [light])[0].as_matrix()
    places = vertices @ turned.T
    zoom, corner = (_SHADOW_PIXELS - 1) / np.ptp(places[:, :2]), places[:, :2].min()
    screen = np.column_stack([(places[:, :2] - corner) * zoom, places[:, 2]])
    depths = rasterise(screen, triangles, _SHADOW_PIXELS, _SHADOW_PIXELS).depth
    lifted = (vertices + normals) @ turned.T
    column, row = ((lifted[:, :2] - corner) * zoom).astype(np.int64).clip(0, _SHADOW_PIXELS - 1).T
    return smoothstep((lifted[:, 2] - depths[row, column]).clip(-9.0), 2 * _SHADOW_SLACK_MM, 0.0)


def _directions(count: int) -> Floats:
    heights, angles = (2 * np.arange(count) + 1) / count - 1, 2.399963 * np.arange(count)
    radii = np.sqrt(1.0 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])


@cache
def _shoulders() -> tuple[Floats, Ints]:
    points = _directions(150)
    return points * [200.0, 100.0, 85.0], ConvexHull(points).simplices


def _wall(size: tuple[int, int], rng: np.random.Generator) -> Floats:
    picture = np.tile(rng.uniform(0.2, 0.9) + rng.normal(0.0, 0.05, 3), (size[1], size[0], 1))
    for _ in range(rng.integers(0, 25)):
        (left, top), (width, height) = rng.integers(0, size), rng.integers(3, np.divide(size, 3))
        picture[top : top + height, left : left + width] = rng.random() + rng.normal(0.0, 0.12, 3)
    return picture
