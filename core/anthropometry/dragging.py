"""Moving a landmark, with the face following as it does in the population."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..formats import other_side
from ..geometry import Floats, lengths, unit
from ..model import (
    USUAL,
    Character,
    MorphableModel,
    Posterior,
    derived,
    landmark_matrix,
    observe_points,
    windowed,
)
from ..runtime import Code, HeadMorphError, Notice, one_thread
from .editing import Edit, Response, check_request, restore_locks
from .features import WHOLE, Feature, features_of
from .measuring import Side, measurement_operator
from .posture import Upright, as_shape
from .responses import variation_within
from .soundness import made_sound
from .statistics import LIMIT, measurement_statistics

# A landmark in no feature, such as a cheekbone, carries the skin this far (mm): core and falloff.
_PATCH_MM = (10.0, 55.0)
_MIDLINE_MM = 9.0  # a one-sided drag fades out over this much to each side, so nothing tears
_PRECISION_MM = 1e-4  # the noise of the dragged point: it is to stay under the mouse
_SHARES = np.linspace(0.0, 1.0, 65)  # of a drag, tried for plausibility: steps too fine to see
_WITHIN_FEATURE = 0.9  # the weight above which a feature holds a landmark, rather than fades at it
_LEAST_FACING = -0.3  # a cosine: landmarks show until they are just round the head's outline


def drag_landmark(
    model: MorphableModel,
    vertices: Floats,
    name: str,
    position: ArrayLike,
    *,
    mirror: bool = True,
    locked: Collection[str] = (),
    response: Response = "local",
    character: Character = USUAL,
    side: Side | None = None,
    stylised: bool = False,
) -> Edit:
    """Return the Edit that brings a landmark to `position`, or as far as a face can follow.

    `vertices` is a (V, 3) head of the `model` in mm, and `position` is a (3,) point in the same
    frame. `name` is the landmark's, such as "prn". With `mirror`, the other side does the same, and
    a landmark on the midline stays on it. `locked`, `response`, `character` and `stylised` are as
    in `set_measurements`. With a `side`, "left" or "right", the locks hold only that side. Raises
    HeadMorphError if the landmark is unknown, or the position is not three finite numbers.
    """
    check_request({}, response)
    goal = np.asarray(position, float)
    if goal.shape != (3,) or not np.isfinite(goal).all():
        raise HeadMorphError("A landmark's position must be three finite numbers.")
    head = Upright.of(model, vertices, character)
    move = np.linalg.solve(head.rotation, goal - landmark_position(model, vertices, name))
    twin = other_side(name)
    names, moves = [name], [move]
    if mirror and twin == name:
        move[0] = 0.0
    elif mirror and twin in model.landmarks:
        names, moves = [name, twin], [move, move * [-1.0, 1.0, 1.0]]

    with one_thread():
        barycentric = landmark_matrix(model, names)
        moved = observe_points(barycentric, barycentric @ model.mean + moves, _PRECISION_MM)
        displacement = _variation(model, tuple(names), response).given(moved).mean - model.mean
        if stylised:
            sound = made_sound(model, head.shape, head.shape + displacement)
            share, displacement = 1.0, sound - head.shape
        else:
            share = _plausible_share(model, head.shape, displacement, character)
    dragged = vertices + share * head.posed(displacement)
    edit = restore_locks(model, vertices, dragged, locked, character, side)
    if share == 1.0:
        return edit
    note = f"'{name}' went {share:.0%} of the way: no plausible face takes it further."
    return replace(edit, warnings=(Notice(Code.DRAG_LIMITED, note), *edit.warnings))


def landmark_position(model: MorphableModel, vertices: Floats, name: str) -> Floats:
    return (landmark_matrix(model, [name]) @ vertices)[0]


def facing_landmarks(
    model: MorphableModel, vertices: Floats, to_viewer: Floats
) -> dict[str, Floats]:
    """Those that are not round the back of the head, seen from the direction `to_viewer`."""
    points = model.locate_landmarks(as_shape(model, vertices))
    centre = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
    return {
        name: at for name, at in points.items() if unit(at - centre) @ to_viewer > _LEAST_FACING
    }


@derived
def _variation(model: MorphableModel, names: tuple[str, ...], response: str) -> Posterior:
    """How the head may follow the landmarks. As for sliders, it is taken at the mean head."""
    variation = variation_within(
        model, None if response == "whole" else _surroundings(model, names)
    )
    if len(names) > 1 or other_side(names[0]) == names[0]:
        return variation
    # The population is nearly symmetric, so left alone the other side would follow too.
    side = "left" if landmark_position(model, model.mean, names[0])[0] > 0.0 else "right"
    return windowed(variation, features_of(model).one_side(side, (-_MIDLINE_MM, _MIDLINE_MM)))


def _surroundings(model: MorphableModel, names: tuple[str, ...]) -> Feature:
    features, barycentric = features_of(model), landmark_matrix(model, list(names))
    # Of the features that hold it, the smallest is the one that a landmark belongs to.
    holding = [
        n
        for n in features.names
        if n != WHOLE and (barycentric @ features[n].weights).min() > _WITHIN_FEATURE
    ]
    if holding:
        return min((features[name] for name in holding), key=lambda f: f.weights.sum())
    distances = lengths(model.mean - (barycentric @ model.mean)[:, None]).min(axis=0)
    return features.around(
        np.flatnonzero(distances <= distances.min() + _PATCH_MM[0]), _PATCH_MM[1]
    )


def _plausible_share(
    model: MorphableModel, shape: Floats, displacement: Floats, character: Character
) -> float:
    """How much of the displacement leaves every measurement in range and the skin unfolded."""
    operator, statistics = measurement_operator(model), measurement_statistics(model).of(character)
    points = operator.barycentric @ shape + np.multiply.outer(
        _SHARES, operator.barycentric @ displacement
    )
    scores = np.abs(operator.values(points) - statistics.means) / statistics.deviations
    is_plausible = (scores <= np.maximum(scores[0], LIMIT) + 1e-6).all(axis=1)
    share = float(_SHARES[np.cumprod(is_plausible).sum() - 1])
    return share * model.creases.unfolded_share(shape, share * displacement)
