"""Taking a known expression off a head."""

import re
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from ..geometry import (
    Floats,
    adjacency,
    best_similarity,
    cell_means,
    gaussians,
    laplacian,
    lengths,
    point_tree,
    vertex_areas,
    voxel_cells,
)
from ..model import MorphableModel, estimator, pose_basis
from ..runtime import product
from .clearance import cleared
from .eyeballs import eyes_of
from .lids import is_blink

_SPREAD_MM = 12.0  # a smile's folds lie this far from what it moves
_DOUBT = 1.0  # mm by which a real expression differs from the model's, for each mm that it moves
_HALF_MM = 2.0  # where it moves this much, half of what the model cannot express is its doing
_UNIT_AREA = 60.0  # mm^2 of skin at rest that count as one observation, good to 1 mm
_NEAR_MM = 30.0  # from what moves: the skin that tells what the person is like there
_VERTICES_IN_CACHE = 250  # with their distances to every cell
_LEAST_TRACE = 0.3  # of an expression: a fit smooths some of it away, and a reset leaves none


def is_signed(name: str) -> bool:
    """Whether an expression is a numbered principal component, which runs both ways, in SDs."""
    return re.search(r"_\d{3}$", name) is not None


def blend(model: MorphableModel, weights: Mapping[str, float]) -> Floats:
    """The (V, 3) offsets that the model's expressions add at those weights."""
    parts = (weight * model.expressions[name] for name, weight in weights.items())
    return sum(parts, np.zeros_like(model.mean))


def still_shown(
    model: MorphableModel, vertices: Floats, weights: Mapping[str, float]
) -> dict[str, float]:
    """The expression weights that a head still shows. The head may be in any pose, and may have
    been reshaped.

    People differ smoothly, so the trace is sought in how each vertex differs from its neighbours.
    """
    weights = {name: weight for name, weight in weights.items() if name in model.expressions}
    if len(vertices) < len(model.mean):
        return {}
    coarse, offsets = vertices[: len(model.mean)], blend(model, weights)
    shape = best_similarity(coarse, model.mean + offsets).apply(coarse)
    bending = laplacian(adjacency(model.skin_triangles, len(shape)))
    seen = bending @ (shape - model.mean)
    # Each lid stands alone, but the mouth's expressions overlap.
    groups = [[name] for name in weights if is_blink(name)]
    groups.append([name for name in weights if not is_blink(name)])
    shown: dict[str, float] = {}
    for group in groups:
        own = {name: weights[name] for name in group}
        trace = bending @ blend(model, own)
        if (seen * trace).sum() > _LEAST_TRACE * np.square(trace).sum():
            shown |= own
    return shown


def neutral_shape(model: MorphableModel, shape: Floats, weights: Mapping[str, float]) -> Floats:
    """The shape without its expression. `shape` is in the model's frame, and shows its expressions
    at those weights.

    Nobody smiles quite as the model does. So where the skin has moved far, it gives way to the
    posterior's mean given the rest of the face, and the smile's folds go with the smile.
    """
    return neutraliser(model, weights)(shape)


def neutraliser(model: MorphableModel, weights: Mapping[str, float]) -> Callable[[Floats], Floats]:
    """A function that does `neutral_shape` for any shape.

    Most of the work depends on the weights alone, and is done once.
    """
    offsets = blend(model, weights)
    if not offsets.any():
        return partial(model.creases.repair_folds, model.mean)
    areas = vertex_areas(model.mean, model.skin_triangles)
    motion = local_motion(model, offsets)
    moving = point_tree(model.mean[motion > min(_HALF_MM, motion.max()) / 4])
    skin = np.flatnonzero(areas)
    near = skin[moving.query(model.mean[skin], distance_upper_bound=_NEAR_MM)[0] < _NEAR_MM]
    noise = np.sqrt(_UNIT_AREA / areas[near] * (1.0 + (_DOUBT * motion[near]) ** 2))
    pose = pose_basis(model.mean).astype(np.float32)
    design = np.concatenate([model.basis.take(near, 0), pose[near]], axis=2)
    design /= noise.astype(np.float32)[:, None, None]
    coefficients_of = estimator(design.reshape(3 * len(near), -1))
    shares = motion**2 / (motion**2 + _HALF_MM**2)
    shares = np.where(
        model.loose, cell_means(model.pieces, shares[:, None])[model.pieces, 0], shares
    )
    for eye in eyes_of(model):
        shares[eye.ball] = 0.0  # the eyes are the same under any expression

    def neutral(shape: Floats) -> Floats:
        rest = shape - offsets
        seen = ((rest - model.mean)[near] / noise[:, None]).ravel()
        own, posed = np.split(coefficients_of(seen), [model.component_count])
        rest += shares[:, None] * (model.instance(own) + product(pose, posed) - rest)
        return cleared(model, model.creases.repair_folds(model.mean, rest))

    return neutral


def local_motion(model: MorphableModel, offsets: Floats, spread: float = _SPREAD_MM) -> Floats:
    """How far the skin around each vertex moves, (V,).

    It is smooth in space, and so alike on both lips.
    """
    areas = vertex_areas(model.mean, model.skin_triangles)
    skin = np.flatnonzero(areas)
    cells = voxel_cells(model.mean[skin], spread)
    sums = [np.bincount(cells, (areas * each)[skin]) for each in (lengths(offsets) ** 2, 1.0)]
    centres, table = cell_means(cells, model.mean[skin]), np.column_stack(sums).astype(np.float32)
    parts = np.array_split(model.mean, len(model.mean) // _VERTICES_IN_CACHE + 1)
    squares, total = np.vstack([product(gaussians(p, centres, spread), table) for p in parts]).T
    return np.sqrt(squares / (total + 1e-30))
