"""Drawing believable people.

A model is also the prior of a fit, and must allow for any face that may come. Its own samples have
more lumps and extremes than an artist would keep, and rippled lips.
"""

from collections.abc import Generator

import numpy as np

from ..data import shipped_table
from ..geometry import Floats, best_similarity
from ..model import USUAL, Character, MorphableModel, derived, face_size, neckline_of, outer_skin
from ..runtime import run_to_end
from .lips import with_fair_lips
from .measuring import measurement_operator
from .soundness import crossings, made_sound
from .statistics import measurement_statistics

_MOST_SDS = 2.3  # of any one measurement: most draws pass
_ATTEMPTS, _FACES = 40, 8  # after which the last is taken
_FOLD_DEGREES = 110.0  # leaves room for an expression
# The share kept of what the published distances tell, whose SDs include the error of measuring
# them; and of the rest, which is mostly lumps.
_MEASURED, _UNMEASURED = 0.9, 0.58
_TOLD = 0.8  # in SDs: a combination of distances that varies less is one that people seldom show
_LOOK = 0.35  # the share kept of looking older, heavier or more male than the character is
_OPPOSITES = (
    (Character(sex=0.0), Character(sex=1.0)),
    (Character(age=25.0), Character(age=70.0)),
    (Character(build=-1.0), Character(build=1.0)),
)


def draw_person(
    model: MorphableModel, rng: np.random.Generator, character: Character = USUAL
) -> Floats:
    """Return the (V, 3) vertices of a random person of the `model`, upright and in mm.

    The person has the sex, age, build and ancestry of the `character`, and the same state of `rng`
    gives the same person. Raises HeadMorphError if the model has no traits for that character.
    """
    return run_to_end(person_steps(model, rng, character))


def person_steps(
    model: MorphableModel, rng: np.random.Generator, character: Character
) -> Generator[None, None, Floats]:
    average, size = model.average(character), face_size(model, character)
    neckline = neckline_of(model)
    growth = size ** neckline.shares[:, None] if neckline else size
    for _ in range(_FACES):
        offsets = model.instance(draw_coefficients(model, rng, character)) - model.mean
        shape = average + growth * with_fair_lips(model, offsets)
        if not (
            model.creases.folded_triangles(shape, _FOLD_DEGREES) | crossings(model, shape)
        ).any():
            break
        yield
    yield
    return model.creases.repair_folds(model.mean, made_sound(model, average, shape))


def draw_coefficients(
    model: MorphableModel, rng: np.random.Generator, character: Character
) -> Floats:
    """How somebody differs from the average of their kind, as of an adult."""
    if model.traits is None:  # which is to say that its own people are all that it knows
        return rng.standard_normal(model.component_count)
    own, (told, looks) = measurement_statistics(model).of(character), _directions(model)
    for _ in range(_ATTEMPTS):
        free: Floats = rng.standard_normal(model.component_count)
        tempered = _UNMEASURED * free + (_MEASURED - _UNMEASURED) * (told @ free @ told)
        drawn = own.confined(tempered)
        if character != USUAL:
            drawn -= (1.0 - _LOOK) * (looks @ drawn) @ looks
        if np.abs(own.loadings @ drawn).max(initial=0.0) < _MOST_SDS:
            break
    return drawn


@derived
def _directions(model: MorphableModel) -> tuple[Floats, Floats]:
    """Orthonormal rows in the coefficients: what the distances tell, and what a character does."""
    published = [row["measurement"] for row in shipped_table("norms")]
    rows = np.isin(measurement_operator(model).keys, published)
    _, spreads, told = np.linalg.svd(measurement_statistics(model).loadings[rows], False)
    skin = np.flatnonzero(outer_skin(model))
    face = skin[model.mean[skin, 1] < np.median(model.mean[skin, 1])]
    looks = []
    for ends in _OPPOSITES:
        first, second = (model.average(end)[face] for end in ends)
        mean = model.mean[face]
        change = best_similarity(second, mean).apply(second) - best_similarity(first, mean).apply(
            first
        )
        looks.append(np.einsum("vd,vdk->k", change, model.basis[face]))
    return told[spreads > _TOLD], np.linalg.qr(np.transpose(looks))[0].T
