"""The colour and relief that a scan or photos add to a head's shape."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..geometry import Mesh, colour_sampler_of
from ..model import MorphableModel
from ..runtime import Progress
from ..texturing import Maps, Texture, baking_steps, layout_of, tangent_frames


@dataclass(frozen=True, eq=False)
class Capture:
    texture: Texture | None = None
    relief: Sequence[NDArray[np.uint8]] = ()  # a normal map for each sheet of the UVs


def scan_baking_steps(
    model: MorphableModel, mesh: Mesh, scan: Mesh, size: int
) -> Generator[Progress, None, Maps]:
    """The scan's relief, and its colours if it has any, in maps for the head that lies on it."""
    return baking_steps(
        mesh,
        scan,
        size,
        layout_of(mesh, model),
        model,
        sampler=colour_sampler_of(scan),
        frames=tangent_frames(mesh),
    )
