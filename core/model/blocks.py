"""A model's basis a neighbourhood at a time. Most components are zero in any one of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..geometry import Bools, Floats, Ints, neighbourhoods
from .derivation import derived
from .morphable import MorphableModel, outer_skin

_VERTICES_IN_CACHE = 200  # so that a block of the basis fits the processor's cache
_FEW_RUNS = 6  # of columns: up to so many, adding each pair's slice is the quicker way


@dataclass(frozen=True, eq=False)
class Block:
    vertices: Ints  # (N,)
    columns: Ints  # (C,) the components that move them
    basis: Floats  # (N, 3, C)

    @classmethod
    def of(cls, model: MorphableModel, vertices: Ints) -> "Block":
        columns, parts = [np.zeros(0, np.int64)], [np.zeros((len(vertices), 3, 0), np.float32)]
        for region, where in zip(model.regions, model.region_slices.values(), strict=True):
            rows = np.full(len(model.mean), -1)
            rows[region.vertices] = np.arange(len(region.vertices))
            rows = rows[vertices]
            if rows.max(initial=-1) < 0:
                continue
            part = region.basis.take(rows, axis=0)
            weights = ((rows >= 0) * region.weights[rows]).astype(np.float32)
            if (weights != 1.0).any():
                part *= weights[:, None, None]
            used = np.flatnonzero((part.reshape(3 * len(rows), -1) != 0.0).any(axis=0))
            columns.append(where.start + used)
            parts.append(part if len(used) == part.shape[2] else part.take(used, axis=2))
        return cls(vertices, np.concatenate(columns), np.concatenate(parts, axis=2))


def blocks_of(model: MorphableModel, wanted: Bools) -> Iterator[Block]:
    """The blocks of the basis that move any of the (V,) `wanted` vertices.

    Each is made when it is first wanted.
    """
    neighbours, made = _neighbourhoods_of(model)
    for number, vertices in enumerate(neighbours):
        if wanted[vertices].any():
            if number not in made:
                made[number] = Block.of(model, vertices)
            if len(made[number].columns):
                yield made[number]


@derived
def _neighbourhoods_of(model: MorphableModel) -> tuple[list[Ints], dict[int, Block]]:
    """The vertices of each block, and a store for the blocks made so far.

    Parts that a scanner does not see are kept apart, since a fit seldom pulls on them.
    """
    skin, is_moved = outer_skin(model), np.zeros(len(model.mean), bool)
    for region in model.regions:
        is_moved[region.vertices] = True
    return [
        group[near]
        for group in (np.flatnonzero(is_moved & skin), np.flatnonzero(is_moved & ~skin))
        if len(group)
        for near in neighbourhoods(model.mean[group], _VERTICES_IN_CACHE)
    ], {}


def add_to_block(matrix: Floats, columns: Ints, values: Floats) -> None:
    """`matrix[np.ix_(columns, columns)] += values` for rising columns, several times as fast."""
    firsts = np.flatnonzero(np.diff(columns, prepend=-2) != 1).tolist()
    runs = [
        (slice(first, end), slice(columns[first], columns[first] + end - first))
        for first, end in pairwise([*firsts, len(columns)])
    ]
    if len(runs) <= _FEW_RUNS:
        for own_rows, rows in runs:
            for own, theirs in runs:
                matrix[rows, theirs] += values[own_rows, own]
        return
    wide = np.zeros((len(columns), len(matrix)), values.dtype)
    for own, theirs in runs:
        wide[:, theirs] = values[:, own]
    matrix[columns] += wide
