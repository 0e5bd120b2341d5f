"""A model's expressions, suited to the shape of one head."""

from collections.abc import Collection, Iterator, Mapping
from functools import cache

import numpy as np
from scipy.spatial.distance import cdist

from ..formats import MeshSource, as_mesh
from ..geometry import (
    Floats,
    Ints,
    Mesh,
    adjacency,
    best_similarity,
    directed_edges,
    harmonic_extension,
    lengths,
    point_tree,
    smoothstep,
    thinned,
    vertex_areas,
)
from ..model import MorphableModel, derived, welded
from ..runtime import HeadMorphError, product
from .blinks import shutting
from .clearance import cleared_key
from .lids import is_blink
from .neutral import blend, is_signed, neutral_shape
from .refinement import Refinement

MOST_VERTICES = 500_000  # each shape key holds them all, so memory sets the limit
_SHUT = 0.9  # a weight: the blink itself is then on the head
_MOVING_MM, _AROUND_LIDS_MM = 0.5, (12.0, 4.0)  # the last two end short of the other eye
_STRETCH_RADIUS_MM = 22.0  # proportions are compared over about half a mouth's width
# Lips this close are shut; keeping them so moves the skin within the second distance.
_TOUCHING_MM, _LIP_REACH_MM = 2.5, 14.0
_SMILE = ("mouthSmileLeft", "mouthSmileRight")


def adapt_expressions(model: MorphableModel, head: MeshSource) -> dict[str, Floats]:
    """Return the (N, 3) offsets of each of the `model`'s expressions, suited to a head.

    `head` is a Mesh or a path, with N vertices in any pose and unit, which the offsets share. It
    has the model's topology, or is a subdivision that keeps the model's vertices first. Raises
    HeadMorphError if it is neither, or if the model has no expressions.
    """
    return dict(expression_transfer_steps(model, as_mesh(head)))


def check_has_expressions(model: MorphableModel) -> None:
    if not model.expressions:
        raise HeadMorphError(
            "This head's model has no expressions. Fit a starter head to it, and use that."
        )


def expression_transfer_steps(
    model: MorphableModel,
    head: Mesh,
    *,
    shown: Mapping[str, float] | None = None,
    names: Collection[str] | None = None,
) -> Iterator[tuple[str, Floats]]:
    """Yield each expression's name and its offsets adapted to the head.

    For a head that has the `shown` weights, they suit it at rest, and a blink that it shows is its
    own. `names` picks only some.
    """
    check_has_expressions(model)
    coarse = head.vertices[: len(model.mean)]
    _check_topology(model, head, coarse)
    refined, numbers = Refinement(head, model), model.welding.numbers
    coarse, model, shown = coarse[model.welding.firsts], welded(model), shown or {}
    pose = best_similarity(model.mean + blend(model, shown), coarse)
    posed = pose.inverse().apply(coarse)
    shape = neutral_shape(model, posed, shown) if shown else posed
    stretches = _stretches(model, shape)

    def stretched(name: str) -> Floats:
        offsets = np.einsum("vij,vj->vi", stretches, model.expressions[name])
        return _with_rigid_pieces(model, shape, offsets, model.expressions[name])

    @cache
    def suited(name: str) -> Floats:
        if is_blink(name) and shown.get(name, 0.0) > _SHUT:
            others = blend(model, {n: weight for n, weight in shown.items() if not is_blink(n)})
            return _around_lids(model, name)[:, None] * (posed - others - shape) / shown[name]
        if is_signed(name):  # a correction for one way would be wrong the other way
            return stretched(name)
        offsets = shutting(model, shape, stretched(name)) if is_blink(name) else stretched(name)
        if name == "mouthClose" and "jawOpen" in model.expressions:
            offsets += _sealing(model, shape + suited("jawOpen") + offsets)
        # The two halves of a smile cannot each wait for the other.
        poses = [
            (sum((stretched if n in _SMILE else suited)(n) for n in others) + 0.0 * shape, weight)
            for others, weight in _usual_poses(name)
            if set(others) <= set(model.expressions)
        ]
        return cleared_key(model, shape, offsets, poses)

    for name in model.expressions if names is None else names:
        yield name, refined.of(pose.scale * suited(name)[numbers] @ pose.rotation.T)


def _usual_poses(name: str) -> list[tuple[tuple[str, ...], float]]:
    """The poses in which face capture shows a key: the keys that are on beside it, and its own
    weight."""
    side = "Left" if name.endswith("Left") else "Right"
    if name == "mouthClose":  # as in ARKit, it is meant to be used with an open jaw
        return [(("jawOpen",), 1.0)]
    if is_blink(name):  # half way, a lid cuts the corner
        return [((), 1.0), ((), 0.5)]
    if name.startswith(("eyeLook", "eyeSquint", "cheekSquint")):
        return [((), 1.0), ((f"eyeBlink{side}",), 1.0)]
    if name == "mouthFunnel":
        return [(others, 1.0) for others in ((), ("jawOpen",), ("jawOpen", "mouthPucker"))]
    if name in _SMILE:
        other = _SMILE[side == "Left"]
        return [(others, 1.0) for others in ((), (other,), ("jawOpen",), ("jawOpen", other))]
    return [((), 1.0)]


def _check_topology(model: MorphableModel, head: Mesh, coarse: Floats) -> None:
    if len(head.vertices) > MOST_VERTICES:
        raise HeadMorphError(
            f"The head has {len(head.vertices):,} vertices, and the limit for expressions is "
            f"{MOST_VERTICES:,}. Keep its detail in a Multires modifier."
        )
    if len(coarse) == len(model.mean) and np.isfinite(head.vertices).all():
        start, end = directed_edges(model.polygons.triangles).T
        ours, theirs = (lengths(points[start] - points[end]) for points in (model.mean, coarse))
        if np.quantile(theirs / (ours + 1.0), 0.999) < 8.0 * np.median(theirs / (ours + 1.0)):
            return
    raise HeadMorphError(
        "The head has lost or reordered its vertices. Add expressions before such changes."
    )


def _around_lids(model: MorphableModel, blink: str) -> Floats:
    """The (V,) weights that are 1 on what a blink moves, fade around it, and are 0 on the
    eyeball."""
    moving = model.mean[lengths(model.expressions[blink]) > _MOVING_MM]
    return smoothstep(point_tree(moving).query(model.mean)[0], *_AROUND_LIDS_MM) * ~model.loose


def _stretches(model: MorphableModel, shape: Floats) -> Floats:
    """The (V, 3, 3) deformation gradients from the mean to the shape, so smooth that both lips get
    the same."""
    areas, moved = vertex_areas(model.mean, model.skin_triangles), _moved_vertices(model)
    mean, areas, change = model.mean[moved], areas[moved], (shape - model.mean)[moved]
    stretches = np.tile(np.eye(3), (len(shape), 1, 1))
    if not areas.any():
        return stretches
    centres = thinned(mean[areas > 0], _STRETCH_RADIUS_MM)
    kernel = np.exp(-cdist(centres, mean, "sqeuclidean") / _STRETCH_RADIUS_MM**2)
    shares = kernel * areas / product(kernel, areas)[:, None]

    def covariances(values: Floats) -> Floats:
        moments = product(shares, values[:, :, None] * mean[:, None])
        return moments - product(shares, values)[..., None] * product(shares, mean)[:, None]

    # Flat skin says nothing of a stretch across it, so that tends to none.
    spreads = covariances(mean) + 25.0 * np.eye(3)
    changes = covariances(change) @ np.linalg.inv(spreads)
    stretches[moved] += product((kernel / (kernel.sum(axis=0) + 1e-30)).T, changes)
    return stretches


@derived
def _moved_vertices(model: MorphableModel) -> Ints:
    """The vertices that any expression moves, and those near them.

    That leaves out the back of the head, and a body.
    """
    motion = np.max([lengths(offsets) for offsets in model.expressions.values()], axis=0)
    moving = thinned(model.mean[motion >= min(_MOVING_MM, motion.max())], _STRETCH_RADIUS_MM / 4)
    return np.flatnonzero(point_tree(moving).query(model.mean)[0] < _STRETCH_RADIUS_MM)


def _with_rigid_pieces(
    model: MorphableModel, shape: Floats, offsets: Floats, original: Floats
) -> Floats:
    """The offsets, corrected so that teeth and eyeballs which the model moves as solids stay
    solid."""
    for piece in _loose_pieces(model):
        before, after = model.mean[piece], model.mean[piece] + original[piece]
        if not original[piece].any():
            continue
        motion = best_similarity(before, after, scaled=False)
        if lengths(motion.apply(before) - after).max() < 0.05:
            change = shape[piece] - before - (shape[piece] - before).mean(axis=0)
            shift = (offsets - original)[piece].mean(axis=0)
            offsets[piece] = original[piece] + change @ motion.rotation.T - change + shift
    return offsets


@derived
def _loose_pieces(model: MorphableModel) -> list[Ints]:
    return [np.flatnonzero(model.pieces == piece) for piece in np.unique(model.pieces[model.loose])]


def _sealing(model: MorphableModel, parted: Floats) -> Floats:
    """The offsets that bring the lips as close together as those of the mean head at rest."""
    pairs, around = touching_lips(model)
    wanted = np.zeros_like(parted)
    excess = (parted - model.mean)[pairs[:, 1]] - (parted - model.mean)[pairs[:, 0]]
    wanted[pairs[:, 0]] = excess / 2
    return harmonic_extension(adjacency(model.polygons.triangles, len(parted)), wanted, around)


@derived
def touching_lips(model: MorphableModel) -> tuple[Ints, Ints]:
    """Each vertex that an opening jaw parts from one that it touches, with that one; and the rest
    of the lips."""
    opening, surface = model.expressions["jawOpen"], np.flatnonzero(~model.loose)
    pairs = surface[
        point_tree(model.mean[surface]).query_pairs(_TOUCHING_MM, output_type="ndarray")
    ]
    pairs = pairs[lengths(opening[pairs[:, 0]] - opening[pairs[:, 1]]) > 2.0 * _TOUCHING_MM]
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    pairs = pairs[np.argsort(lengths(model.mean[pairs[:, 0]] - model.mean[pairs[:, 1]]))]
    pairs = pairs[np.unique(pairs[:, 0], return_index=True)[1]]
    near = point_tree(model.mean[pairs[:, 0]]).query(model.mean[surface])[0] < _LIP_REACH_MM
    return pairs, np.setdiff1d(surface[near], pairs[:, 0])
