"""From a recipe's last estimate to a Fit: its size, its error and its warnings."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ...estimation import Estimate
from ...expressions import neutraliser, seated
from ..options import Fit, FitStep
from ..problem import Problem
from .doubts import doubt_notices, sliding_deviations, vertex_support
from .misses import unexplained_features, unexplained_warnings
from .quality import assess
from .size import unit_taken
from .unobeyed import unobeyed_options

_OUTLIER = 0.2  # a vertex with a smaller inlier weight was not meant to follow the scan


def checking_steps(problem: Problem, estimate: Estimate) -> Generator[FitStep, None, Fit]:
    model, options, start = problem.model, problem.options, problem.start.pose
    pose, is_locked = start @ estimate.pose, "scale" in options.locks
    at_age = replace(options, age=problem.age)
    mm_per_unit, sizing = unit_taken(problem.adult, 1.0 / pose.scale, at_age, locked=is_locked)
    size, to_mm = pose.scale * mm_per_unit, start.scale * mm_per_unit
    neutral, shape = neutraliser(model, estimate.expression), estimate.shape
    if options.method != "icp":  # whose result is an instance of the model, and seated as such
        shape = seated(problem.adult, size * shape, size * neutral(shape)) / size
        yield FitStep(progress=1.0, stage="Seating the eyes", shape=shape, pose=pose)
    identity = estimate.coefficients if problem.identity is None else problem.identity
    estimate = replace(estimate, shape=shape, coefficients=identity)
    is_outlier = problem.inliers * np.ones(len(shape)) < _OUTLIER
    covered = assess(problem.anatomy, problem.target, estimate, problem.hair)
    on_skin = assess(problem.anatomy, problem.target, estimate, problem.hair + is_outlier)
    quality = replace(covered, agreement=on_skin.agreement)
    yield FitStep(progress=1.0, stage="Checking", shape=shape, pose=pose)
    support = vertex_support(problem, quality.distances)
    misses, significant = unexplained_features(problem, estimate, is_outlier)
    misses, quality = {name: to_mm * miss for name, miss in misses.items()}, quality.scaled(to_mm)
    picked, shut = problem.constraints, dict.fromkeys(problem.features.blinks, 1.0)
    return Fit(
        method=options.method,
        shape=size * shape,
        neutral=size * neutral(shape),
        expression={name: w for name, w in estimate.expression.items() if w > 0.0} | shut,
        pose=replace(pose, scale=1.0 / mm_per_unit),
        coefficients=identity,
        landmarks=model.locate_landmarks(pose.apply(shape)),
        error=quality.error,
        coverage=quality.coverage,
        distances=quality.distances,
        support=support,
        sliding=sliding_deviations(problem),
        unexplained=misses,
        saw_colour=problem.features.saw_colour,
        age=problem.age,
        warnings=(
            *problem.notices,
            *quality.warnings(),
            *doubt_notices(problem),
            *unexplained_warnings(misses, significant),
            *sizing,
            *(picked.warnings(estimate.vertices, to_mm) if picked else ()),
            *unobeyed_options(model, options),
        ),
    )
