"""Making the slivers at lids, lips and ears move as one, so that no blend of people folds them."""

import numpy as np

from headmorph.core.geometry.arrays import Floats, Ints
from headmorph.core.geometry.creases import Creases
from headmorph.core.geometry.graph import smoothed

ROUNDS = 14
TRIAL_PEOPLE = 200
# Sliders and fits go further than the examples do, so the trials are exaggerated.
EXAGGERATION = 1.35
WARNING_DEGREES = 105.0
FIRST_STIFFNESS = 0.15


def stiffen_slivers(heads: Floats, triangles: Ints) -> Floats:
    """Smooth everybody's offsets from the mean, but only across triangles that tend to fold."""
    mean = heads.mean(axis=0)
    offsets, creases = (heads - mean).swapaxes(0, 1), Creases(mean, triangles)
    # The second half of the people are the mirror images of the first.
    trials = np.add.outer([0, len(heads) // 2], np.linspace(0, len(heads) // 2 - 1, TRIAL_PEOPLE))
    trial_offsets = EXAGGERATION * offsets[:, trials.astype(int).ravel()]
    stiffness = np.zeros(len(triangles))
    for _ in range(ROUNDS):
        people = mean + smoothed(trial_offsets, triangles, stiffness).swapaxes(0, 1)
        folds = sum(creases.folded_triangles(person, WARNING_DEGREES) for person in people)
        stiffness = np.where(folds > 1, 1.8 * stiffness + FIRST_STIFFNESS, stiffness)
    return mean + smoothed(offsets, triangles, stiffness).swapaxes(0, 1)
