"""What the readers share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geometry import Floats
from ...model import WHOLE_HEAD, MorphableModel, region_everywhere


@dataclass(frozen=True, eq=False)
class Foreign:
    model: MorphableModel
    mm_per_unit: float | None = None  # if the format fixes it


def linear_model(mean: Floats, basis: Floats, **fields: Any) -> MorphableModel:
    """`basis` is (V, 3, K), per standard deviation."""
    whole = region_everywhere(WHOLE_HEAD, basis)
    return MorphableModel(mean=mean, regions=(whole,), **fields)


def numbered(basis: Floats) -> dict[str, Floats]:
    """Expressions that are principal components, and so have no names."""
    return {f"expression_{index:03}": basis[..., index] for index in range(basis.shape[2])}


def per_deviation(columns: Floats, deviations: Floats) -> Floats:
    """(V, 3, K). Files hold unit columns or scaled ones, whatever their version says."""
    norms = np.sqrt(np.einsum("rk,rk->k", columns, columns, dtype=np.float64))
    scales = np.ravel(deviations)[: len(norms)] / np.maximum(norms, 1e-30)
    return (columns * scales.astype(np.float32)).reshape(-1, 3, len(norms))
