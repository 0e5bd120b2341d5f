"""A model's basis a neighbourhood at a time. Most components are zero in any one of them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..geometry import Floats, Ints, neighbourhoods
from .morphable import MorphableModel, outer_skin

_VERTICES_IN_CACHE = 200  # so that a block of the basis fits the processor's cache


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
            part *= ((rows >= 0) * region.weights[rows]).astype(np.float32)[:, None, None]
            used = np.flatnonzero(part.reshape(3 * len(rows), -1).any(axis=0))
            columns.append(where.start + used)
            parts.append(part if len(used) == part.shape[2] else part.take(used, axis=2))
        return cls(vertices, np.concatenate(columns), np.concatenate(parts, axis=2))


@lru_cache(maxsize=6)
def blocks_of(model: MorphableModel) -> list[Block]:
    """Parts that a scanner does not see are kept apart, since a fit seldom pulls on them."""
    skin = outer_skin(model)
    return [
        Block.of(model, group[near])
        for group in (np.flatnonzero(skin), np.flatnonzero(~skin))
        if len(group)
        for near in neighbourhoods(model.mean[group], _VERTICES_IN_CACHE)
    ]


def add_to_block(matrix: Floats, columns: Ints, values: Floats) -> None:
    """`matrix[np.ix_(columns, columns)] += values` for symmetric ones, several times as fast."""
    wide = np.zeros((len(matrix), len(columns)), values.dtype)
    wide[columns] = values
    matrix[columns] += wide.T
