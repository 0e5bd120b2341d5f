"""Whether the pictures show one person.

Two pictures do if the marks of their skin match, or else if their faces have much the same shape.
Colour is not used, since the light changes it more than people differ.
"""

from collections.abc import Generator
from dataclasses import replace
from functools import cache, partial
from itertools import combinations

import numpy as np

from ..detection import Viewpoint
from ..estimation import Recipe, run
from ..geometry import Floats, lengths
from ..runtime import Code, Notice, map_steps, run_to_end
from .estimate import PhotoEstimate
from .terms.patches import angle_between, marks_match
from .views import Detected, ImageObservation

# The Mahalanobis distance between two heads, each from one picture's points alone. It is seldom
# less for two people. It may be more for one, if the pictures are from different directions.
_ALIKE = 2.0
_JUDGED_DEGREES = 65.0  # pictures further apart share too little skin to be called different
_GREATEST_YAW = 60.0  # degrees: past it the points are too rough to judge by


def compare_people(
    placing: Recipe[Detected, PhotoEstimate], problem: Detected, estimate: PhotoEstimate
) -> Generator[None, None, tuple[Detected, PhotoEstimate]]:
    """Group the pictures by person. `placing` is the recipe that fits the detector's points."""
    yaws = [abs(Viewpoint.of(parameters.camera).yaw) for parameters in estimate.cameras]
    faces = [i for i, view in enumerate(problem.views) if view.face and yaws[i] < _GREATEST_YAW]
    if len(faces) < 2:
        return problem, estimate
    images = yield from map_steps(partial(ImageObservation, problem, estimate), faces)
    people = np.arange(len(problem.views))

    @cache
    def alone(index: int) -> Floats:
        view, lens = problem.views[index], estimate.focal_lengths[index]
        start = problem.space.start(problem.model.mean, [view.start], [lens])
        return run_to_end(run(placing, replace(problem, views=[view]), start))[1].coefficients

    pairs = sorted(combinations(images, 2), key=lambda pair: angle_between(*pair))
    for first, second in pairs:
        if people[first.index] != people[second.index]:
            yield
            if (
                marks_match(first, second)
                or lengths(alone(first.index) - alone(second.index)) < _ALIKE
            ):
                people[people == people[second.index]] = people[first.index]
    if not any(
        people[first.index] != people[second.index]
        and angle_between(first, second) < _JUDGED_DEGREES
        for first, second in pairs
    ):
        return problem, estimate
    groups = [[i for i in faces if people[i] == person] for person in np.unique(people[faces])]
    return replace(problem, people=sorted(groups, key=lambda group: (-len(group), group))), estimate


def different_people(groups: list[list[str]]) -> Notice:
    """Return the warning for pictures whose names fall into those groups, the largest first."""
    others = [name for group in groups[1:] for name in group]
    said = f"{', '.join(others)} may show another person than {groups[0][0]}: neither the marks of "
    said += "the skin nor the shape of the face agree. The head is a blend of all the pictures, so "
    return Notice(Code.DIFFERENT_PEOPLE, said + "leave out those of anybody else.")
