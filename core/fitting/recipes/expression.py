"""Settling the person and the expression together, while both priors still hold.

Only what a face at rest cannot look like is sought: raised brows count as the person's own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from ...estimation import FOLD_DEGREES, Estimate, Level, LinearSpace, ShapeSpace, Term
from ...expressions import blend, is_blink, shutting
from ...geometry import Floats
from ...model import MorphableModel, Region
from ...runtime import gram
from ..anatomy import MUZZLE, zone_weights
from ..priors import smoothness_penalty
from ..problem import Problem
from .icp import ANNEALING_STEPS, annealing
from .sources import appearance, landmarks, surface, surface_term

_CLOSED = ("Smile", "Pucker", "Dimple", "Stretch", "Press", "Frown", "Shrug", "Left", "Right")
_SIDEWAYS = ("jawLeft", "jawRight", "mouthLeft", "mouthRight")
_SOUGHT = (*(f"mouth{name}" for name in _CLOSED), *_SIDEWAYS, "cheekSquint")
PARTING = ("jawOpen", "mouthFunnel", "mouthUpperUp", "mouthLowerDown")
_SIDES = (("Left", "Right"), ("_L", "_R"))
_MODERATION = 4.0  # mm^2 for each unit of an expression's size, on its squared weight
# People mostly smile or part their lips. The others mimic the shape of a face at rest more easily,
# and cost this many times as much.
_COMMON, _RARITY = ("mouthSmile", "mouthPucker", *PARTING), 2.0
_COMPANY = 0.3  # a face that shows one expression has others more cheaply, as by this share of it
# An expression must lower that distance by this much, and by this share of it, since a face that
# the model suits badly gains from any freedom. Faces at rest gain up to an eighth.
_LEAST_EVIDENCE, _LEAST_SHARE = 30.0, 0.15
_HELD = 1e8  # a weight that keeps a blink at 1, or a cost that keeps an expression at 0
# The teeth stay this far behind the scan between the lips, and come no further forward, in mm.
_TEETH_BEHIND_MM, _MOST_ADVANCE_MM = 1.0, 7.0


def space(problem: Problem, _estimate: Estimate) -> LinearSpace:
    starts = _SOUGHT + PARTING * problem.features.parted if problem.options.expression else ()
    names = [name for name in problem.model.expressions if name.startswith(starts)]
    return problem.cached(
        space,
        lambda: with_expressions(
            problem, (), smoothness_penalty(problem.model), [*names, *problem.features.blinks]
        ),
    )


def with_expressions(
    problem: Problem,
    added: tuple[Region, ...],
    penalty: Floats,
    names: Sequence[str],
    base: MorphableModel | None = None,
) -> LinearSpace:
    """The model and the `added` regions under their `penalty`, with those expressions.

    The prior is of the usual: few expressions, and both sides alike. Blinks are held shut. A
    `base` stands in for the model's own mean and components.
    """
    model, anatomy, settings = problem.model, problem.anatomy, problem.settings
    shapes = ShapeSpace(base or model, added, {name: model.expressions[name] for name in names})
    if not names:
        return LinearSpace(shapes, problem.motions, penalty)
    offsets, is_held = shapes.model.regions[-1].basis, np.isin(names, problem.features.blinks)
    sizes = np.sqrt((anatomy.areas * anatomy.salience) @ np.square(offsets).sum(axis=1))
    own = np.diag(np.where(is_held, _HELD, _MODERATION * sizes))
    differences = _differences(names)
    own += settings.asymmetry * gram(differences * np.sqrt(sizes) * ~is_held)
    usual, costs = np.append(np.zeros(len(penalty)), is_held), settings.expression_cost * sizes
    costs *= [1.0 if name.startswith(_COMMON) else _RARITY for name in names]
    twins = (gram(differences) != 0.0) | np.eye(len(names), dtype=bool)
    related = (twins / twins.sum(axis=1)[:, None] + _COMPANY * sizes / sizes.max()) * ~is_held
    penalty = linalg.block_diag(penalty, own)
    return LinearSpace(shapes, problem.motions, penalty, usual, costs, related)


def _differences(names: Sequence[str]) -> Floats:
    """(E, E) rows that give each left expression less its right one, and each sideways one."""
    rows = np.diag([1.0 * name.startswith(_SIDEWAYS) for name in names])
    for row, name in zip(rows, names, strict=True):
        for left, right in _SIDES:
            if name.endswith(left) and not row.any() and name[: -len(left)] + right in names:
                row[[names.index(name), names.index(name[: -len(left)] + right)]] = 1.0, -1.0
    return rows


def features(problem: Problem, _estimate: Estimate, _level: Level) -> Iterator[Term]:
    yield from lip_terms(problem, problem.settings.lips_for_expression)
    yield from lid_terms(problem)


TERMS = (surface, features, landmarks, appearance)


def lip_terms(problem: Problem, weight: float) -> Iterator[Term]:
    return (replace(term, weights=weight * term.weights) for term in problem.features.lips)


def lid_terms(problem: Problem) -> Iterator[Term]:
    found, settings = problem.features, problem.settings
    yield from (replace(term, weights=settings.lids * term.weights) for term in found.open_rims)
    yield from margin_terms(problem)


def margin_terms(problem: Problem) -> Iterator[Term]:
    weight = problem.settings.margins
    return (replace(curve, weight=weight * curve.weight) for curve in problem.features.margins)


def beside_mouth(problem: Problem, estimate: Estimate, level: Level) -> Iterator[Term]:
    """The surface, but not where lips were seen: the head's own may still lie in another fold."""
    blind = zone_weights(problem.model, MUZZLE) * bool(problem.features.lips)
    yield surface_term(problem, estimate, level, problem.weights * (1.0 - blind))


FIRST_TERMS = (beside_mouth, *TERMS[1:])


def rest_unless_evident(problem: Problem, posed: Estimate) -> tuple[Problem, Estimate]:
    """Drop the expression unless a face at rest would have to be a much less likely person's.

    Both lie on the scan, so they differ in the squared Mahalanobis distance of their identities.
    """
    blinks, (level,) = problem.features.blinks, annealing(problem.model, [ANNEALING_STEPS])
    if problem.features.parted or not any(
        w for n, w in posed.expression.items() if n not in blinks
    ):
        return problem, posed
    terms = [term for source in TERMS for term in source(problem, posed, level)]
    free = space(problem, posed)
    is_blinking = np.isin(list(free.shapes.expressions), blinks)
    still = replace(free, costs=np.where(is_blinking, free.costs, _HELD))
    at_rest = replace(posed, expression=dict.fromkeys(blinks, 1.0))
    at_rest = still.step(still.step(at_rest, terms, level), terms, level)
    ours, theirs = (np.square(each.coefficients).sum() for each in (posed, at_rest))
    is_evident = theirs - ours > max(_LEAST_EVIDENCE, _LEAST_SHARE * ours)
    return problem, posed if is_evident else at_rest


def suit_to_head(problem: Problem, estimate: Estimate) -> tuple[Problem, Estimate]:
    """Replace the model's generic offsets by ones whose lids meet on this head, with no fold."""
    model, creases = problem.model, problem.model.creases
    rest = estimate.shape - blend(model, estimate.expression)
    rest = creases.repair_folds(model.mean, rest, FOLD_DEGREES)
    offsets = {name: w * model.expressions[name] for name, w in estimate.expression.items()}
    own = (shutting(model, rest, o) if is_blink(name) else o for name, o in offsets.items())
    shape = creases.repair_folds(rest, rest + sum(own, np.zeros(3)), FOLD_DEGREES)
    return problem, replace(estimate, shape=shape)


def seat_teeth(problem: Problem, estimate: Estimate) -> tuple[Problem, Estimate]:
    """Bring teeth that the scan shows forward to meet it.

    A grin presses the lips thin against them, which the model's expressions do not.
    """
    inside = np.zeros(len(estimate.shape), bool)
    for name, part in problem.model.parts.items():
        inside[part] |= name.startswith(("teeth", "gum", "tongue"))
    if problem.features.teeth is None or not inside.any():
        return problem, estimate
    seen = estimate.pose.inverse().apply(problem.features.teeth[None])[0, 1]
    advance = np.clip(
        estimate.shape[inside, 1].min() - seen - _TEETH_BEHIND_MM, 0, _MOST_ADVANCE_MM
    )
    return problem, replace(estimate, shape=estimate.shape - np.outer(inside, [0.0, advance, 0.0]))
