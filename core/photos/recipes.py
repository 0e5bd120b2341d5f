"""The two recipes: one for pictures whose faces were detected, and one for pins."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..estimation import Level, Reading, Recipe, Stage, run
from ..runtime import map_steps, shown_as
from .estimate import PhotoEstimate, Residuals
from .same_person import compare_people
from .space import PhotoSpace
from .terms.ears import find_ear
from .terms.lenses import lenses
from .terms.outlines import find_outlines, find_scalp
from .terms.patches import match_patches, overlapping
from .terms.pins import PinnedView, pinned_cameras, pins, profile_outlines
from .terms.points import detector_points
from .terms.shading import read_shading
from .views import Detected, ImageObservation, Problem

_SHARED_SKIN = 0.35  # of the pairs of pictures: about as many show any one place
_AMPLE_SHARE = 0.06  # of the skin: with as much matched, stereo tells depth better than shading
# 1/mm, between the inverse depth that a lens implies and the one that stereo finds. With the true
# lens, rendered heads differ by under a third of this.
_CONTRADICTION = 1 / 1500.0
# The prior's weight at each step. A stiff start lets the cameras settle first.
_POINT_LEVELS = [Level(stiffness) for stiffness in (50.0, 4.0, 1.0)]
PIN_LEVELS = [Level(stiffness) for stiffness in (300.0, 100.0, 30.0, 10.0, 5.0, 2.0, *[1.0] * 5)]
_ROUND = [Level(), Level()]  # the second step weighs each match by how well the first could meet it
_Read = Generator[None, None, tuple[Detected, PhotoEstimate]]


def automatic_recipe(has_profile: bool) -> Recipe[Detected, PhotoEstimate]:
    """Each round of matching reaches less far. Profiles join once the rest has shaped the head."""

    def matching(reach_mm: float, outline_mm: float) -> Reading:
        return Reading("Matching the pictures", partial(_match, reach_mm, outline_mm))

    profiles = (Reading("Placing the profiles", _place_profiles), matching(7.0, 9.0))
    return [
        PLACING,
        Reading("Comparing the faces", partial(compare_people, [PLACING])),
        *(matching(7.0, 9.0), _ADJUSTMENT),
        *(profiles if has_profile else [matching(5.0, 6.0)]),
        _ADJUSTMENT,
        Reading("Checking the lenses", _free_contradicted_lenses),
        *(matching(3.5, 4.5), _ADJUSTMENT),
    ]


def pin_recipe(levels: list[Level]) -> Recipe[Problem[PinnedView], PhotoEstimate]:
    """This follows Schneider and Eisert, section 5, with Ilic and Fua's image points."""
    return [Stage("Fitting the pins", _space, (pins, profile_outlines, pinned_cameras), levels)]


def _space(problem: Problem[Any], _: PhotoEstimate) -> PhotoSpace:
    return problem.space


def _matched(problem: Detected, estimate: PhotoEstimate, _: Level) -> Iterator[Residuals]:
    return (term(estimate) for term in problem.correspondences)


PLACING = Stage("Placing the cameras", _space, (lenses, detector_points), _POINT_LEVELS)
_ADJUSTMENT = Stage("Fitting", _space, (lenses, detector_points, _matched), _ROUND)


def _match(reach_mm: float, outline_mm: float, problem: Detected, estimate: PhotoEstimate) -> _Read:
    """Find the outlines and the patches that match. If few do, read the shading too."""

    def read(index: int) -> tuple[ImageObservation, list[Any]]:
        image = ImageObservation(problem, estimate, index)
        outlines = find_outlines(image, outline_mm)
        return image, [outlines, *find_ear(image, outline_mm), find_scalp(image)]

    placed = [index for index, view in enumerate(problem.views) if view.profile is None]
    readings = yield from map_steps(read, placed)
    images, found = [image for image, _ in readings], [t for _, own in readings for t in own]
    pairs = overlapping(images)
    matches = yield from map_steps(lambda pair: match_patches(pair[0], pair[1], reach_mm), pairs)
    found += [replace(own, repeats=max(_SHARED_SKIN * len(pairs), 1.0)) for own in matches]
    has_stereo = any(own.share > _AMPLE_SHARE for own in matches)
    faces = [image for image in images if image.view.face]
    if faces and not has_stereo:
        found.append(read_shading(min(faces, key=lambda own: abs(own.viewpoint.yaw))))
    return replace(problem, correspondences=found, has_stereo=has_stereo), estimate


def _place_profiles(problem: Detected, estimate: PhotoEstimate) -> _Read:
    """Place each profile by this head's midline, since the mean's may fit a nose to a lip."""
    views, cameras = list(problem.views), list(estimate.cameras)
    for index, view in enumerate(problem.views):
        if view.profile is not None:
            start = view.profile.camera(problem.model, estimate.shape) or view.start
            views[index] = replace(view, start=start, profile=None)
            cameras[index] = start.with_lens(estimate.focal_lengths[index])
            yield
    return replace(problem, views=views), replace(estimate, cameras=tuple(cameras))


def _free_contradicted_lenses(problem: Detected, estimate: PhotoEstimate) -> _Read:
    """Estimate the known focal lengths on trial, and free those that come out far different."""
    is_known = np.array([lens is not None and lens < np.inf for lens in estimate.focal_lengths])
    if not (is_known.any() and problem.has_stereo):
        return problem, estimate  # only stereo tells a lens from a face's shape

    def freed(base: PhotoEstimate, chosen: Iterable[bool]) -> PhotoEstimate:
        pairs = zip(estimate.focal_lengths, chosen, strict=True)
        return replace(base, focal_lengths=tuple(None if free else lens for lens, free in pairs))

    steps = run([_ADJUSTMENT], problem, freed(estimate, is_known))
    _, trial = yield from shown_as(steps, None)
    given, found = (np.array([c.inverse_depth for c in own.cameras]) for own in (estimate, trial))
    is_wrong = is_known & (np.abs(found - given) > _CONTRADICTION)
    return problem, freed(trial, is_wrong) if is_wrong.any() else estimate
