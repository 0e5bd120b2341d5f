"""Solid noise, which has no seam wherever a mesh's UVs are cut."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ...geometry import Floats

_SIDE, _CHANNELS = 64, 4  # voxels along the table, which repeats; and independent noises in it
_LEVELS_PER_SD = 30.0  # of a signed byte, which then reaches past four deviations
_BLUR, _BUMP_VOXELS = 1.3, 6.0  # voxels: the table's blur, and the width of the bumps that leaves


class SolidNoise:
    """Four independent Gaussian noises of deviation 1, at any place and scale."""

    def __init__(self, seed: int) -> None:
        rng = np.random.default_rng([seed, 3])
        # A turned table meets the skin differently in each of its repeats, so none shows.
        self._turn = Rotation.from_rotvec([0.5, 0.7, 0.9]).as_matrix().astype(np.float32)
        self._shift = _SIDE * (1024 + rng.random((3, 1), np.float32))

    def __call__(self, places: Floats, bump_mm: float, jitter: Floats | None = None) -> Floats:
        """The (4, N) noises at (3, N) places, with bumps about that wide.

        Each takes its nearest voxel. A `jitter` of (3, N) finer noises hides the voxels' edges.
        """
        turn = self._turn * np.float32(_BUMP_VOXELS / bump_mm)
        voxels = np.einsum("ij,jn->in", turn, places) + self._shift
        if jitter is not None:
            voxels += np.float32(0.35) * jitter
        x, y, z = voxels.astype(np.int32) & (_SIDE - 1)
        levels = _table().take((x * _SIDE + y) * _SIDE + z).view(np.int8).reshape(-1, _CHANNELS)
        return np.multiply(levels.T, np.float32(1.0 / _LEVELS_PER_SD), order="C", dtype=np.float32)


@cache
def _table() -> NDArray[np.uint32]:
    """A voxel's four bytes are one number, so the table is small and quick to read."""
    white = np.random.default_rng(0).standard_normal((*[_SIDE] * 3, _CHANNELS), np.float32)
    table = ndimage.gaussian_filter(white, _BLUR, mode="wrap", axes=(0, 1, 2), truncate=3.0)
    levels = np.rint(table * (_LEVELS_PER_SD / table.std())).clip(-127, 127)
    return levels.astype(np.int8).view(np.uint32).ravel()
