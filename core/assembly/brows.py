"""Brows as a mesh of hairs."""

import numpy as np

from ..formats import Material
from ..geometry import Floats, unit, vertex_normals
from ..model import MorphableModel
from ..texturing import (
    WHITE_HAIR,
    Appearance,
    CapturedSkin,
    brow_hairs,
    brow_lines_of,
    forehead_at,
)
from .parts import STRAND_SIDES, Anchors, Part, strands

_RADII_MM = np.array([0.05, 0.062, 0.045, 0.01])  # from root to tip
_LIFTS_MM = np.array([-0.1, 0.45, 0.7, 0.85])  # above the skin
_ROUGHNESS, _SPECULAR = 0.55, 0.35  # a hair that is a pixel wide would glint all over
_GREY_SHARE = 0.55  # of the scalp's: brows go grey later


def grow_brows(
    model: MorphableModel, shape: Floats, appearance: Appearance, captured: CapturedSkin | None
) -> Part:
    """The brows of a head that is upright and in mm. They lie over those that were captured."""
    hairs = brow_hairs(appearance, brow_lines_of(captured))
    hits, rng = (
        forehead_at(model, hairs.reshape(-1, 2)),
        np.random.default_rng([appearance.seed, 6]),
    )
    anchors = Anchors(
        model.polygons.triangles[hits.triangles], hits.weights, np.zeros(len(hits.weights))
    )
    matrix, normals = anchors.matrix(len(shape)), vertex_normals(shape, model.triangles)
    skin = (matrix @ shape).reshape(len(hairs), -1, 3)
    normals = unit(matrix @ normals[model.welding.twins]).reshape(skin.shape)
    normals *= -np.sign(normals[..., 1].sum())  # a mesh may be inside out
    bushiness = 0.4 + 1.0 * appearance.brow_thickness + 0.6 * appearance.aged(50.0, 90.0)
    lifts = np.outer(bushiness * rng.uniform(0.4, 1.4, len(hairs)), _LIFTS_MM)
    radii = np.outer(rng.uniform(0.7, 1.25, len(hairs)), _RADII_MM)
    beside = np.cross(normals[:, 0], skin[:, -1] - skin[:, 0])
    mesh = strands(skin + lifts[..., None] * normals, radii, beside)
    is_white = rng.random(len(hairs)) < (0.0 if captured else _GREY_SHARE * appearance.grey)
    materials = tuple(
        Material(name, tuple(colour), roughness=_ROUGHNESS, specular=_SPECULAR)
        for name, colour in (("Brows", appearance.brows), ("Grey Brows", WHITE_HAIR))
    )
    slots = np.repeat(1 * is_white, len(mesh.polygons) // len(hairs))
    rows = np.arange(len(hits.weights)).repeat(STRAND_SIDES)
    return Part("Brows", mesh, materials, slots, anchors.taken(rows))
