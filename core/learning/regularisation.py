"""The paper's comparison: a plain PCA of the examples beside the regularised model of them."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..geometry import Bools, Floats, at_most, lengths
from ..model import MorphableModel, outer_skin, principal_scores
from ..runtime import gram, product

_MOST_EXAMPLES, _MOST_VERTICES, _FOLDS = 300, 1200, 10
_KNOWN_SHARE = 0.46  # as in the paper's completion
# Neighbours share their errors, so the noise that predicts best is a multiple of the model's.
_NOISE_FACTORS = 2.0 ** np.arange(11)


@dataclass(frozen=True)
class Complexity:
    degrees_of_freedom: float
    variance: float  # mm^2 for each vertex
    error: float  # mean mm, of the hidden part of examples that were left out


def compare_regularisation(model: MorphableModel, shapes: Floats) -> tuple[Complexity, Complexity]:
    """Without it, and with. Both have every component of the whole skin that the examples give.

    They complete the back and the top of each example from the 46% of it that is lowest in front.
    """
    rng, skin = np.random.default_rng(0), np.flatnonzero(outer_skin(model))
    vertices = skin[at_most(_MOST_VERTICES, len(skin), rng)]
    examples = shapes[at_most(_MOST_EXAMPLES, len(shapes), rng)[:, None], vertices].astype(float)
    heights = model.mean[vertices, 1] + model.mean[vertices, 2]
    is_known = np.repeat(heights <= np.quantile(heights, _KNOWN_SHARE), 3)
    rows, noise = examples.reshape(len(examples), -1), model.noise_variance
    ridges, folds = np.append(0.0, noise * _NOISE_FACTORS), list[Floats]()
    for held in np.array_split(np.arange(len(rows)), min(_FOLDS, len(rows))):
        rest = np.delete(rows, held, axis=0)
        offsets, bases = rows[held] - rest.mean(axis=0), (_basis(rest, 0.0), _basis(rest, noise))
        guesses = [_completed(bases[bool(ridge)], offsets, is_known, ridge) for ridge in ridges]
        residuals = (np.array(guesses) - offsets)[..., ~is_known].reshape(len(ridges), -1, 3)
        folds.append(lengths(residuals).mean(axis=1))
    errors = np.array(folds)
    # Each fold takes the multiple that suits the others.
    chosen = 1 + (errors.sum(axis=0) - errors)[:, 1:].argmin(axis=1)

    def complexity(noise: float, ridge: float, held_out: Floats) -> Complexity:
        variances = np.square(_basis(rows, noise)).sum(axis=0)
        freedom = (variances / (variances + ridge)).sum()
        return Complexity(
            float(freedom), float(variances.sum()) / len(vertices), float(held_out.mean())
        )

    plain = complexity(0.0, 0.0, errors[:, 0])
    own = errors[np.arange(len(errors)), chosen]
    return plain, complexity(noise, float(np.median(ridges[chosen])), own)


def _basis(rows: Floats, noise: float) -> Floats:
    centred = (rows - rows.mean(axis=0)) / np.sqrt(len(rows) - 1)
    variances, scores = principal_scores(centred)
    kept = variances > noise + 1e-10 * variances[0]
    return product(centred.T, scores[:, kept]) * np.sqrt(1.0 - noise / variances[kept])


def _completed(basis: Floats, offsets: Floats, is_known: Bools, noise: float) -> Floats:
    if not basis.size:
        return 0.0 * offsets
    precision = gram(basis[is_known]) + noise * np.eye(basis.shape[1])
    return product(
        basis, linalg.lstsq(precision, product(offsets[:, is_known], basis[is_known]).T)[0]
    ).T
