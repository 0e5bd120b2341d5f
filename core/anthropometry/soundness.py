"""Keeping a head in one piece when it is taken past the population."""

import numpy as np

from ..expressions import intrusion, seated, touching_lips
from ..geometry import (
    Bools,
    Floats,
    Ints,
    Surface,
    area_vectors,
    crossing_triangles,
    dot,
    lengths,
    point_tree,
    smoothed,
)
from ..model import MorphableModel, derived, neckline_of, outer_skin

_FOLD_DEGREES = 112.0  # short of the 120 that count as a crease
# A facet has collapsed if it shows less than this share of its area along its former normal.
_LEAST_SHARE = 0.08
_SLIVER_MM2 = 0.15  # smaller facets turn with the least rounding, and hide in a corner
_INTRUSION_MM = 0.3  # of an eyeball or a tooth into its clearance, beyond what the head had
_DEEP_MM, _COVER_MM = 4.0, 1.0  # what lies so deep in the mean keeps so much skin over it
_LIP_LINE_MM = 2.5  # this near where they touch, shut lips overlap on purpose
_LIPS_MM = 18.0  # from between the lips, or twice as far to the side
_MOST_ROUNDS, _STIFFENING = 16, 3.0  # by then a stiff patch moves as one


def made_sound(model: MorphableModel, before: Floats, after: Floats) -> Floats:
    """`after`, with no new fold, crossing or collapse, and eyes and teeth behind lids and lips.

    Both are upright and in mm. It is `after` itself if that is sound.
    """
    triangles, creases = model.triangles, model.creases
    normals, was_folded = (
        area_vectors(before, triangles),
        creases.folded_triangles(before, _FOLD_DEGREES),
    )
    is_watched = (lengths(normals) > _SLIVER_MM2) & ~model.loose[triangles[:, 0]]

    had_crossed = crossings(model, before)

    def faults(shape: Floats) -> Bools:
        shown = dot(area_vectors(shape, triangles), normals)
        has_collapsed = is_watched & (shown < _LEAST_SHARE * dot(normals, normals))
        is_new = crossings(model, shape) & ~had_crossed
        return (
            has_collapsed | is_new | (creases.folded_triangles(shape, _FOLD_DEGREES) & ~was_folded)
        )

    result, stiffness = after, np.zeros(len(triangles))
    for _ in range(_MOST_ROUNDS):
        if not (faulty := faults(result)).any():
            break
        # With the ring around it, or the fault would only move next door.
        around = np.isin(triangles, triangles[faulty]).any(axis=1)
        stiffness[around] = _STIFFENING * stiffness[around] + 0.3
        result = before + smoothed(after - before, triangles, stiffness)[model.welding.twins]
    if intrusion(model, result) > intrusion(model, before) + _INTRUSION_MM:
        result = seated(model, result, result)
    result = _tucked_in(model, result)
    if result is after:
        return after
    # Seating the eyes or teeth may fold a few edges, which would hold back the whole change.
    result = creases.repair_folds(before, result)
    return before + creases.unfolded_share(before, result - before) * (result - before)


def crossings(model: MorphableModel, shape: Floats) -> Bools:
    """(T,) where the skin passes through itself, other than between the lips."""
    is_crossed, watched = np.zeros(len(model.triangles), bool), _off_the_lips(model)
    is_crossed[watched] = crossing_triangles(shape, model.triangles[watched])
    return is_crossed


@derived
def _off_the_lips(model: MorphableModel) -> Ints:
    neckline = neckline_of(model)
    is_watched = outer_skin(model) & (neckline is None or neckline.shares > 0.0)
    if "jawOpen" in model.expressions and len(lips := touching_lips(model)[0][:, 0]):
        is_watched &= point_tree(model.mean[lips]).query(model.mean)[0] > _LIP_LINE_MM
    return np.flatnonzero(is_watched[model.triangles].all(axis=1))


def _tucked_in(model: MorphableModel, shape: Floats) -> Floats:
    """A small jaw would let the mouth's cavity and the tongue out at the throat."""
    deep, cover = _deep_in_mouth(model)
    if not len(deep):
        return shape
    surface = Surface(shape, cover)
    hits = surface.closest(shape[deep])
    normals = surface.normals[hits.triangles]
    heights = dot(shape[deep] - hits.points, normals) + _COVER_MM
    # Beside the cover's border, a height says nothing.
    heights[np.abs(heights - _COVER_MM) < 0.8 * hits.distances] = 0.0
    if heights.max() < _COVER_MM / 2:
        return shape
    shape = shape.copy()
    shape[deep] -= heights.clip(0.0)[:, None] * normals
    return shape


@derived
def _deep_in_mouth(model: MorphableModel) -> tuple[Ints, Ints]:
    """Those vertices, and the skin's triangles that cover them, which leave out the lips."""
    soft = [model.parts[name] for name in ("mouth_cavity", "tongue") if name in model.parts]
    if not soft or "sto" not in model.landmarks:
        return np.empty(0, np.int64), model.skin_triangles
    inner, lips = np.concatenate(soft), model.locate_landmarks(model.mean)["sto"]
    from_lips = lengths((model.mean - lips) * [0.5, 1.0, 1.0])
    depths = point_tree(model.mean[outer_skin(model)]).query(model.mean[inner])[0]
    is_low = (model.mean[:, 2] < lips[2]) & (from_lips > _LIPS_MM)
    cover = model.skin_triangles[is_low[model.skin_triangles].all(axis=1)]
    return inner[(depths > _DEEP_MM) & is_low[inner] & bool(len(cover))], cover
