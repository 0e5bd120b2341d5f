"""The stages that hold a person's identity, and fit their expression over a still skull."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...estimation import (
    Estimate,
    Level,
    LinearSpace,
    PointTerm,
    Reading,
    Recipe,
    RigidSpace,
    Stage,
    Term,
)
from ...geometry import Floats
from ...model import MorphableModel, derived, likely_units, region_everywhere, vertex_matrix
from ..anatomy import LIDS, anatomy_of, zone_weights
from ..priors import membrane_penalty, rbf_basis
from ..problem import Problem
from ..recipes import expression, skin
from ..recipes.sources import landmarks, surface_term
from ..target import ScanColours
from .flow import flow_term
from .mobility import firmness, mobility
from .same_person import different_people

# Stiffnesses and reaches, as in `Level`. The skull is found from near, so that cheeks drop out.
_EXPRESSION = [Level(1.0, reach, 4) for reach in (14.0, 10.0, 8.0, 6.0)]
_SKULL = [Level(1.0, reach, 2) for reach in (4.0, 3.0, 2.0, 2.0)]
_SWELLING = [Level(stiffness, 7.0, 2) for stiffness in (10.0, 4.0, 2.0, 2.0)]
_MEMBRANE_WEIGHT, _ACROSS = 120.0, 0.1  # in mm^2: the skin stretches evenly, and may bulge freely
# In mm^2 at 1 mm of noise. The detector's lips lead at first, and then yield to the surface.
_FIRST_LIPS_WEIGHT, _LIPS_WEIGHT = 6000.0, 1000.0
_SAME_UNIT = 0.025  # a scan this near the head's size in a usual unit is taken to be in that unit
_HOLDING = 30.0  # mm^2 for each vertex that must stay, against about 10 of skin that pulls it
_LIDS_HOLDING = 2.0  # likewise on the lids, whose vertices lie closer
# These do not show in the skin's shape, or show in nothing but the eyeballs, which stay.
_UNSOUGHT = ("eyeLook", "eyeBlink", "tongue", "mouthClose")


@dataclass(frozen=True, eq=False, kw_only=True)
class KeyProblem(Problem):
    rest: Floats  # (V, 3) the person without an expression, but with lids like the scan's
    # The first scan's colours, and the head that lies on them.
    reference: tuple[ScanColours, Floats] | None = None
    # The rest is found by readings.
    is_sized: bool = False  # whether the scan's unit is known, so that the scale is held
    flow: PointTerm | None = None


def key_recipe() -> Recipe[KeyProblem, Estimate]:
    posing, matching = (
        (_surface, _first_lips, _lids, landmarks),
        (_surface, _lips, _lids, landmarks),
    )
    fitting = (*skin.TERMS, _lids, _flow, _held)
    return [
        Stage("Finding the expression", _expression_space, posing, _EXPRESSION),
        Stage("Finding the skull", _rigid_space, (_bone,), _SKULL[:2]),
        Reading("Finding the skull", _read_unit),
        Stage("Finding the skull", _rigid_space, (_bone,), _SKULL[2:]),
        Reading("Finding the skull", _read_misfit),
        Stage("Matching the features", _swelling_space, matching, _SWELLING),
        Reading("Following the colours", _read_flow),
        Stage("Following the colours", _flow_space, (*matching, _flow), _SWELLING[-2:]),
        Reading("Following the colours", _read_flow),
        Stage("Fitting the skin", skin.space, fitting, skin.LEVELS, unfolds=True),
    ]


def _sought(problem: KeyProblem) -> list[str]:
    parted = problem.features.parted
    names = [name for name in problem.model.expressions if not name.startswith(_UNSOUGHT)]
    return [name for name in names if parted or not name.startswith(expression.PARTING)]


def _person(problem: KeyProblem) -> MorphableModel:
    """A model with no identity left to find."""
    return MorphableModel(mean=problem.rest, polygons=problem.model.polygons)


def _expression_space(problem: KeyProblem, _estimate: Estimate) -> LinearSpace:
    names = _sought(problem)
    return expression.with_expressions(problem, (), np.zeros((0, 0)), names, _person(problem))


def _rigid_space(problem: KeyProblem, _estimate: Estimate) -> RigidSpace:
    return RigidSpace(np.eye(7)[:, int(problem.is_sized) :])


def _read_unit(problem: KeyProblem, estimate: Estimate) -> tuple[KeyProblem, Estimate]:
    """A known unit is surer than a scale that is found from the forehead and the nose."""
    options, start = problem.options, problem.start.pose
    apparent = 1.0 / (start.scale * estimate.pose.scale)
    units = likely_units(options.expected_mm_per_unit)
    near = [unit for unit in units if abs(np.log(unit / apparent)) < _SAME_UNIT]
    if (unit := options.mm_per_unit or next(iter(near), None)) is None:
        return problem, estimate
    # The face's middle stays where it is.
    middle = estimate.shape[problem.anatomy.face].mean(axis=0, keepdims=True)
    pose = replace(estimate.pose, scale=1.0 / (unit * start.scale))
    shift = (estimate.pose.apply(middle) - pose.apply(middle))[0]
    pose = replace(pose, translation=pose.translation + shift)
    return replace(problem, is_sized=True), replace(estimate, pose=pose)


def _read_misfit(problem: KeyProblem, estimate: Estimate) -> tuple[KeyProblem, Estimate]:
    return problem.noting(*different_people(problem, estimate)), estimate


def _swelling_space(problem: KeyProblem, _estimate: Estimate) -> LinearSpace:
    swellings = _swellings(problem.model)
    space = expression.with_expressions(
        problem, swellings.regions, _membrane(problem.model), _sought(problem), _person(problem)
    )
    return replace(space, motions=lambda _pose: np.zeros((7, 0)))


@derived
def _swellings(model: MorphableModel) -> MorphableModel:
    """A model of smooth swellings on the parts that may move."""
    basis = rbf_basis(model).basis * mobility(model).astype(np.float32)[:, None, None]
    return replace(model, regions=(region_everywhere("swellings", basis),), traits=None)


@derived
def _membrane(model: MorphableModel) -> Floats:
    return _MEMBRANE_WEIGHT * membrane_penalty(_swellings(model), anatomy_of(model).focus, _ACROSS)


def _read_flow(problem: KeyProblem, estimate: Estimate) -> tuple[KeyProblem, Estimate]:
    if problem.reference is None or problem.colours is None:
        return problem, estimate
    flow = flow_term(problem.anatomy, *problem.reference, problem.colours, estimate)
    return replace(problem, flow=flow), estimate


def _flow_space(problem: KeyProblem, estimate: Estimate) -> LinearSpace | None:
    return None if problem.flow is None else _swelling_space(problem, estimate)


def _surface(problem: KeyProblem, estimate: Estimate, level: Level) -> Iterator[Term]:
    yield surface_term(problem, estimate, level, problem.weights)


def _bone(problem: KeyProblem, estimate: Estimate, level: Level) -> Iterator[Term]:
    anatomy = problem.anatomy
    # The probes crowd on the lids, which are no bone.
    weights = firmness(problem.model) * (1.0 - anatomy.openings) * anatomy.focus / anatomy.salience
    yield surface_term(problem, estimate, level, problem.weights * weights, tangential_weight=0.01)


def _first_lips(problem: KeyProblem, _estimate: Estimate, _level: Level) -> Iterator[Term]:
    yield from expression.lip_terms(problem, _FIRST_LIPS_WEIGHT)


def _lips(problem: KeyProblem, _estimate: Estimate, _level: Level) -> Iterator[Term]:
    yield from expression.lip_terms(problem, _LIPS_WEIGHT)


def _lids(problem: KeyProblem, estimate: Estimate, _level: Level) -> Iterator[Term]:
    """The lids go where they were seen. Where the scan is too blunt to show them, they stay."""
    yield from expression.lid_terms(problem)
    if not problem.features.saw_colour:
        blind = zone_weights(problem.model, LIDS) * (1.0 - problem.target.sharpness)
        yield _holding(problem, estimate, _LIDS_HOLDING * blind)


def _flow(problem: KeyProblem, _estimate: Estimate, _level: Level) -> Iterator[Term]:
    if problem.flow is not None:
        yield problem.flow


def _held(problem: KeyProblem, estimate: Estimate, _level: Level) -> Iterator[Term]:
    yield _holding(problem, estimate, _HOLDING * (mobility(problem.model) == 0.0))


def _holding(problem: KeyProblem, estimate: Estimate, weights: Floats) -> PointTerm:
    """The term that holds the skin at rest, by (V,) weights."""
    held = np.flatnonzero(weights * ~problem.model.loose)
    goals = estimate.pose.apply(problem.rest[held])
    return PointTerm(vertex_matrix(problem.model, held), goals, weights[held])
