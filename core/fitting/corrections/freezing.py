"""Giving a newly fitted head its frozen part back."""

import numpy as np
from numpy.typing import ArrayLike

from ...estimation import Estimate, Level, Reading, Recipe, Stage, run
from ...geometry import Floats, best_similarity, lengths
from ...model import MorphableModel, shape_of
from ...runtime import run_to_end
from ..cutting import Cut
from ..options import Corrections
from .interior import seat_interior
from .pins import Pins, marked_vertices
from .problem import Correction, estimate_of, influence_around

_SAME_MM = 1e-3  # single precision's rounding, on a head that lies far from the origin
_ELSEWHERE_MM = 15.0  # two people's heads lie closer, so a head that is further off has been moved

_RECIPE: Recipe[Correction, Estimate] = [
    Stage(
        "Joining the frozen part",
        lambda problem, _: problem.plate(problem.before),
        (lambda problem, *_: problem.pins.terms(),),
        [Level()],
    ),
    Reading("Seating the eyes and teeth", seat_interior),
]


def keep_frozen(
    model: MorphableModel,
    shape: Floats,
    earlier: Floats,
    frozen: ArrayLike,
    corrections: Corrections | None = None,
) -> Floats:
    """Return `shape`, with its frozen vertices where `earlier` has them.

    Both are (V, 3) heads in the `model`'s frame, in mm. A vertex is frozen by a (V,) `frozen`
    weight of 0.5 or more. The skin around bends to meet them with no step, while the vertices that
    `corrections` have placed stay where they are. If the head has moved as a whole, the frozen part
    goes along. Raises HeadMorphError if an array does not suit the model.
    """
    cut, shape, earlier = Cut(model), shape_of(model, shape), shape_of(model, earlier)
    head, is_frozen = cut.head, marked_vertices(cut, frozen, "frozen")
    before = cut.on_head(shape)
    earlier = cut.on_head(earlier)
    aligned = best_similarity(earlier, before).apply(earlier)
    is_elsewhere = lengths(aligned - earlier).mean() > _ELSEWHERE_MM
    start = np.where(is_frozen[:, None], aligned if is_elsewhere else earlier, before)
    moves = lengths(start - before)
    is_edge = is_frozen & (head.neighbour_mean @ ~is_frozen > 0.0)
    pins = Pins.of(cut, corrections or Corrections()).resting_on(before)
    problem = Correction(
        model=head,
        before=before,
        start=start,
        expression=np.zeros_like(before),
        pins=pins.part(~pins.on(is_frozen)),
        frozen=is_frozen | cut.is_body,
        influence=np.maximum(is_frozen, influence_around(before, before[is_edge], moves[is_edge])),
    )
    if moves.max() > _SAME_MM:
        start = run_to_end(run(_RECIPE, problem, estimate_of(start)))[1].shape
    return shape + cut.joined(start - before)
