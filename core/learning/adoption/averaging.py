"""What an adopted model takes for its average: the population's, or a stylised head itself."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ...fitting import FitOptions, LandmarkConstraints
from ...geometry import Floats, Multiquadric, best_similarity, lengths
from ...model import MorphableModel, outer_skin, region_weights
from ...runtime import DOUBTS, HeadMorphError, Progress, shown_as
from .population import as_symmetric, matching_steps

# Of the head's skin. A lighter mesh cannot shed the folds of its own ears in a fit.
_LIGHT_VERTICES = 8000
_STYLISED_MM = 6.0  # the median distance from the average's landmarks: twice a person's
_FEWEST_PICKS = 5  # fewer tell a pose, and hardly a shape
_WARP_SMOOTHING_MM = 1.0  # as far as a click is off


def guide_for(starter: MorphableModel, options: FitOptions) -> MorphableModel:
    """The model to find the mesh with: the starter, bent to landmarks that no person would have."""
    if options.landmarks is None:
        return starter
    picked = LandmarkConstraints.match(starter, options.landmarks)
    ours = picked.barycentric @ starter.mean
    residuals = best_similarity(ours, picked.points).inverse().apply(picked.points) - ours
    # A slip of the hand or of the sides is the fit's to report.
    if len(ours) < _FEWEST_PICKS or np.median(lengths(residuals)) < _STYLISED_MM:
        return starter
    warp = Multiquadric(ours, residuals, smoothing=_WARP_SMOOTHING_MM)
    return replace(starter, mean=starter.mean + warp(starter.mean))


def averaging_steps(
    head: MorphableModel, starter: MorphableModel, fitted: Floats
) -> Generator[Progress, None, MorphableModel]:
    """The mesh is one person. Taken for the average, it would make everyone else look odd, and a
    fit would miss their smiles. `fitted` is the starter's shape on it."""
    # Its size is part of the person.
    aligned = best_similarity(fitted[starter.skin], starter.mean[starter.skin], scaled=False)
    person = starter.coefficients(aligned.apply(fitted))
    kept = [own.name for own in head.regions]
    counts = [own.component_count for own in starter.regions]
    is_kept = np.repeat([own.name in kept for own in starter.regions], counts)
    head = replace(head, mean=head.instance(-person[is_kept]))
    if np.count_nonzero(outer_skin(head) * region_weights(head, head.regions[0])) > _LIGHT_VERTICES:
        return head
    steps = matching_steps(head, starter)
    try:
        fit = yield from shown_as(steps, Progress(progress=0.85, stage="Averaging"))
    except HeadMorphError:
        return head
    is_sound = not any(note.code in DOUBTS for note in fit.warnings)
    return replace(head, mean=as_symmetric(head, fit.shape)) if is_sound else head
