"""Iterated closest points fits pose and shape together (Schneider and Eisert, 2009)."""

from collections.abc import Generator, Iterable
from dataclasses import replace

from ...estimation import Estimate, Level, LinearSpace, Reading, Recipe, ShapeSpace, Stage
from ...model import MorphableModel
from ..checks import FEW_COMPONENTS, assess
from ..features.recognition import recognition_steps
from ..priors import noise_ratio, smoothness_penalty
from ..problem import Problem
from .ages import any_age_space, read_age
from .sources import appearance, landmarks, surface

STEP_COUNT, ANNEALING_STEPS = 14, 10  # the last four settle at the final weights
# Pairs are for the first step and the last of the annealing. The prior's weight is in mm^2: the
# area of skin whose misfit counts as much. A stiff start lets the pose settle before the shape can
# stray. The reach, in mm, is the first pose's error, and then the model's own.
_STIFFNESSES, _REACHES_MM = (6000.0, 30.0), (20.0, 5.5)
# Every how many points take part: up to this share of the annealing, after it, and once annealed.
_STIFF_SHARE, _STRIDES = 0.55, (8, 4, 2)
_FAINTEST = 0.05  # an expression's weight below this moves the lips by less than a scan shows
TERMS = (surface, landmarks, appearance)


def icp_recipe(model: MorphableModel) -> Recipe[Problem, Estimate]:
    return [
        model_stage(model, range(6)),
        *age_stages(model),
        model_stage(model, range(6, STEP_COUNT)),
        Reading("Checking", refuse_unless_face),
    ]


def model_stage(model: MorphableModel, steps: Iterable[int]) -> Stage[Problem, Estimate]:
    return Stage("Fitting the model", _identity_space, TERMS, annealing(model, steps))


def age_stages(model: MorphableModel) -> Recipe[Problem, Estimate]:
    """If the head may be a child's, its age is fitted along with its identity, and then fixed."""
    return [
        Stage("Telling the age", any_age_space, TERMS, annealing(model, (2, 4, 6, 8, 9, 10, 10))),
        Reading("Telling the age", read_age),
    ]


def annealing(model: MorphableModel, steps: Iterable[int]) -> list[Level]:
    """The levels at those steps of the schedule, which runs from stiff to supple."""

    def level(step: int) -> Level:
        share = min(step / ANNEALING_STEPS, 1.0)
        stiffness, reach = (a * (b / a) ** share for a, b in (_STIFFNESSES, _REACHES_MM))
        stride = _STRIDES[(share > _STIFF_SHARE) + (step > ANNEALING_STEPS)]
        return Level(stiffness * noise_ratio(model) ** share, reach, stride)

    return [level(step) for step in steps]


def refuse_unless_face(
    problem: Problem, estimate: Estimate
) -> Generator[None, None, tuple[Problem, Estimate]]:
    """Refuse a fit that is no face. Otherwise keep its identity, which later stages leave."""
    quality, start = assess(problem.anatomy, problem.target, estimate, problem.hair), problem.start
    if problem.model.component_count < FEW_COMPONENTS:
        quality = replace(quality, agreement=1.0, coefficient_rms=0.0)
    trusted = start.trusted
    if not trusted and quality.is_borderline:
        trusted = yield from recognition_steps(problem.model, estimate, problem.target)
    quality.check(start.advice, trusted=trusted, needs_face=problem.constraints is None)
    expression = {name: w for name, w in estimate.expression.items() if w > _FAINTEST}
    return replace(problem, identity=estimate.coefficients), replace(
        estimate, expression=expression
    )


def _identity_space(problem: Problem, _estimate: Estimate) -> LinearSpace:
    model = problem.model
    space = LinearSpace(ShapeSpace(model), problem.motions, smoothness_penalty(model))
    return replace(space, tolerance=0.0) if problem.settings.exact_alignment else space
