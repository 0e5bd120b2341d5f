"""Where the model's frame lies in a mesh of any unit and pose, and what an edit may move."""

import numpy as np

from ..geometry import Floats, Similarity, best_similarity, smoothstep
from ..model import Character, MorphableModel, likely_units, nearest_unit, neckline_of

# No change of shape moves a head's best alignment this far, but an applied transform does.
_LARGEST_SHIFT_MM = 20.0
_LOW_NECK = 0.25  # the head's share, below which an edit fades out


def frame_of(
    model: MorphableModel, shape: Floats, character: Character, expected_mm_per_unit: float
) -> Floats:
    """The 4 x 4 map from the model's frame to that of the (V, 3) shape, which may be mirrored.

    For a head that is upright and near the origin, it is only a change of unit.
    """
    affine = np.linalg.lstsq(np.column_stack([model.mean, np.ones(len(shape))]), shape, None)[0]
    mirror = _mirror_in(affine[:3])
    mean = model.average(character) @ mirror[:3, :3]
    if neckline := neckline_of(model):  # which stays as it was adopted, and so tells exactly
        still = neckline.shares == 0.0
        return best_similarity(mean[still], shape[still]).matrix @ mirror
    found = best_similarity(mean, shape)
    scale = 1.0 / nearest_unit(1.0 / found.scale, likely_units(expected_mm_per_unit))
    if np.abs(found.apply(mean) / found.scale - mean).max() < _LARGEST_SHIFT_MM:
        return Similarity(scale).matrix @ mirror
    return Similarity(scale, found.rotation, found.translation).matrix @ mirror


def nearest_pose(model: MorphableModel, matrix: Floats) -> Similarity:
    """The similarity that is nearest to a 4 x 4 map of the model.

    It lacks the map's shear, uneven scale and mirroring.
    """
    unmirrored = matrix @ _mirror_in(matrix)
    return best_similarity(model.mean, model.mean @ unmirrored[:3, :3].T + unmirrored[:3, 3])


def sparing_body(model: MorphableModel, offsets: Floats) -> Floats:
    """An edit's (V, 3) offsets, faded out low on the neck so that any body stays as it is."""
    neckline = neckline_of(model)
    return offsets * smoothstep(neckline.shares, 0.0, _LOW_NECK)[:, None] if neckline else offsets


def _mirror_in(matrix: Floats) -> Floats:
    """The 4 x 4 flip of X if the square matrix mirrors, and otherwise the identity."""
    return np.diag([np.sign(np.linalg.det(matrix)), 1.0, 1.0, 1.0])
