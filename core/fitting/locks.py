"""Holding parts of the pose still during a fit."""

from collections.abc import Collection
from typing import Literal

import numpy as np
from scipy import linalg

from ..geometry import Bools, Floats
from ..runtime import HeadMorphError

Lock = Literal[
    "scale",
    "rotation",
    "rotation-x",
    "rotation-y",
    "rotation-z",
    "translation",
    "translation-x",
    "translation-y",
    "translation-z",
]
# Which of the seven pose parameters each lock holds: scale, rotation vector, translation.
LOCKS: dict[str, list[int]] = {
    "scale": [0],
    "rotation": [1, 2, 3],
    "rotation-x": [1],
    "rotation-y": [2],
    "rotation-z": [3],
    "translation": [4, 5, 6],
    "translation-x": [4],
    "translation-y": [5],
    "translation-z": [6],
}


def held_parameters(locks: Collection[str]) -> Bools:
    unknown = [name for name in locks if name not in LOCKS]
    if unknown:
        raise HeadMorphError(f"There is no lock '{unknown[0]}'. Choose from {', '.join(LOCKS)}.")
    return np.isin(np.arange(7), [index for name in locks for index in LOCKS[name]])


def free_motions(held: Bools, rotation: Floats) -> Floats:
    """(7, F) motions that the locks allow, in the frame that `rotation` turns to the scan's."""
    return linalg.block_diag(1.0, rotation.T, rotation.T)[:, ~held]
