"""The default method: the model, the features and the expression, correspondence, then the skin."""

from collections.abc import Generator
from dataclasses import replace

from ...estimation import Estimate, Reading, Recipe, Stage
from ...model import MorphableModel
from ..features import feature_steps
from ..problem import Problem
from . import ears, expression, refinement, skin
from .icp import age_stages, annealing, model_stage, refuse_unless_face
from .outliers import read_hair, read_outliers
from .sources import landmarks

# Of ICP's annealing. The first are enough to know where to look for hair and features. The
# refinement does the settling, so the expression needs only every other one.
_ROUGH_STEPS, _EXPRESSION_STEPS = (0, 3, 5), (5, 6, 7, 9, 10)


def face_recipe(model: MorphableModel) -> Recipe[Problem, Estimate]:
    """The first half of `auto`, which finds the person, the features and the expression."""
    levels, first_terms = annealing(model, _EXPRESSION_STEPS), expression.FIRST_TERMS
    return [
        model_stage(model, _ROUGH_STEPS),
        *age_stages(model),
        Reading("Finding the hair", read_hair),
        Reading("Finding the lips and lids", _read_features),
        Stage("Placing the lips", expression.space, first_terms, levels[:1]),
        Stage("Finding the expression", expression.space, expression.TERMS, levels[1:]),
        Reading("Finding the expression", expression.rest_unless_evident),
        Reading("Checking", refuse_unless_face),
        Reading("Weighing the noise", read_outliers),
    ]


def auto_recipe(model: MorphableModel) -> Recipe[Problem, Estimate]:
    return [
        *face_recipe(model),
        Stage(
            "Matching the features", refinement.space, refinement.TERMS, refinement.levels(model)
        ),
        Reading("Shutting the lids", expression.suit_to_head),
        Reading("Finding the ears", ears.find_ears),
        Stage("Fitting the ears", ears.space, (ears.surfaces, landmarks), ears.LEVELS),
        Reading("Fitting the ears", ears.keep_true_ears),
        Stage("Fitting the skin", skin.space, skin.TERMS, skin.LEVELS, unfolds=True),
        Reading("Fitting the skin", skin.read_misses),
        Stage(
            "Fitting the skin", skin.growing_space, skin.GROWING_TERMS, skin.GROWING, unfolds=True
        ),
        Reading("Seating the teeth", expression.seat_teeth),
    ]


def _read_features(
    problem: Problem, rough: Estimate
) -> Generator[None, None, tuple[Problem, Estimate]]:
    features = yield from feature_steps(
        problem.model, rough, problem.target, problem.colours, problem.constraints, problem.options
    )
    shut = replace(rough, expression=dict.fromkeys(features.blinks, 1.0))
    return replace(problem, features=features).noting(*features.notices), shut
