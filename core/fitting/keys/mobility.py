"""Which parts of a head an expression may move, and which are carried by the skull or the jaw."""

import numpy as np

from ...expressions import local_motion
from ...geometry import Floats, Ints, best_similarity, lengths, point_tree, smoothstep
from ...model import MorphableModel, derived, piece_means
from ..anatomy import anatomy_of

_FACE_MM = (98.0, 76.0)  # from the face's middle: the hairline is still, and the brows are free
_JAW_MM = (0.5, 3.0)  # skin that an open jaw moves this far is free too, down to the throat
_WITH_JAW = 0.25  # of the largest move of an open jaw: a loose piece that moves more rides on it
_LASH_MM = 2.0  # a loose piece that lies this near the skin all over, such as a lash, follows it
# Skin counts half as bone where the usual expressions move it by this much.
_HALF_FIRM_MM = 0.8
_SLIDING = ("brow", "eye")  # expressions that slide the skin over the bone, and keep its form


@derived
def mobility(model: MorphableModel) -> Floats:
    """(V,) 1 on the face and the jaw, and 0 on the scalp, ears, eyeballs and upper teeth."""
    anatomy = anatomy_of(model)
    opening = lengths(model.expressions.get("jawOpen", 0.0 * model.mean))
    free = smoothstep(lengths(model.mean - anatomy.face_centre), *_FACE_MM)
    free = np.maximum(free, smoothstep(opening, *_JAW_MM))
    from_skin = point_tree(model.mean[anatomy.skin]).query(model.mean)[0]
    free[model.loose & (piece_means(model, from_skin) > _LASH_MM)] = 0.0
    free[np.concatenate([np.empty(0, np.int64), *model.eyeballs])] = 0.0
    free[jaw_pieces(model)] = 1.0
    return free


@derived
def jaw_pieces(model: MorphableModel) -> Ints:
    """The vertices of the lower teeth, their gum and the tongue."""
    opening = lengths(model.expressions.get("jawOpen", 0.0 * model.mean))
    return np.flatnonzero(model.loose & (piece_means(model, opening) > _WITH_JAW * opening.max()))


def with_rigid_jaw(model: MorphableModel, rest: Floats, posed: Floats, guide: Floats) -> Floats:
    """`posed`, with the jaw's pieces moved from `rest` as one solid, towards `guide`."""
    pieces, posed = jaw_pieces(model), posed.copy()
    if len(pieces):
        posed[pieces] = best_similarity(rest[pieces], guide[pieces], scaled=False).apply(
            rest[pieces]
        )
    return posed


@derived
def firmness(model: MorphableModel) -> Floats:
    """(V,) near 1 where the skin shows the skull under any expression: the forehead, the nose's
    bridge and the temples."""
    moves = [lengths(own) for n, own in model.expressions.items() if not n.startswith(_SLIDING)]
    motion = local_motion(model, np.max([0.0 * model.mean[:, 0], *moves], axis=0)[:, None])
    return 1.0 / (1.0 + (motion / _HALF_FIRM_MM) ** 2)
