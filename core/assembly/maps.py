"""The maps that a scan gives a head, as pictures of their own."""

from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..formats import FilePath, as_path, encode_texture, write_files
from ..geometry import Floats, Mesh, colour_sampler_of
from ..model import MorphableModel
from ..runtime import Progress, brief_repr
from ..texturing import Maps, baking_steps, layout_of, tangent_frames


@dataclass(frozen=True, eq=False)
class BakedMaps:
    """A scan's colour and relief on a head's UVs, from `Head.bake_maps`.

    Each kind of map has a picture for each sheet of the UVs, and the starter head has one sheet. A
    picture's first row is at v = 0.

    Attributes:
        colours: The (size, size, 3) sRGB pictures, from 0 to 1. A scan with no colours gives none.
        normals: The (size, size, 3) bytes, in tangent space with green up.
        displacements: The (size, size, 1) heights over the subdivided head, in 16 bits. Mid-grey
            is 0.
        displacement_range: The height from black to white, in mm.
    """

    colours: tuple[Floats, ...]
    normals: tuple[NDArray[np.uint8], ...]
    displacements: tuple[NDArray[np.uint16], ...]
    displacement_range: float

    __repr__ = brief_repr

    def save(self, folder: FilePath, name: str = "head") -> list[Path]:
        """Write NAME-colour.png, NAME-normal.png and NAME-displacement.png, and return the paths.

        Further sheets end in -2, -3 and so on. Raises HeadMorphError if a file cannot be written.
        """
        files = {}
        for kind, pictures in (
            ("colour", self.colours),
            ("normal", self.normals),
            ("displacement", self.displacements),
        ):
            for number, picture in enumerate(pictures, 1):
                stem = f"{name}-{kind}-{number}" if number > 1 else f"{name}-{kind}"
                files[as_path(folder) / f"{stem}.png"] = encode_texture(picture)
        write_files(files)
        return list(files)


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
