"""What a head's skin is painted from: its UVs, and the colour and relief of its scan or photos."""

from collections.abc import Collection, Generator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..geometry import Mesh
from ..model import MorphableModel
from ..runtime import Notice, Progress, ignored_option
from ..texturing import (
    CAPTURED_CONTROLS,
    Appearance,
    CapturedSkin,
    Layout,
    SkinMaps,
    Texture,
    skin_steps,
)


@dataclass(frozen=True, eq=False)
class SkinSources:
    """All that the skin depends on, other than its controls. The mesh may have any shape."""

    model: MorphableModel
    mesh: Mesh
    layout: Layout
    captured: CapturedSkin | None = None
    relief: Sequence[NDArray[np.uint8]] = ()  # a scan's normal map for each sheet, or none

    def with_capture(
        self, texture: Texture | None, relief: Sequence[NDArray[np.uint8]] = ()
    ) -> "SkinSources":
        """These sources with new colours and relief. Whichever is not given stays as it is."""
        captured = self.captured
        if texture is not None:
            captured = CapturedSkin(
                self.model, self.mesh, texture.layout, texture.pictures, texture.coverage
            )
        return replace(self, captured=captured, relief=relief or self.relief)

    @property
    def captured_controls(self) -> dict[str, Any]:
        """The controls that the scan or the photos show."""
        return self.captured.controls if self.captured else {}

    def steps(self, size: int, appearance: Appearance) -> Generator[Progress, None, SkinMaps]:
        return skin_steps(
            self.model, self.mesh, self.layout, size, appearance, self.captured, self.relief
        )

    def warnings(self, given: Collection[str]) -> list[Notice]:
        """What is amiss with the UVs, and which of the `given` controls have no effect."""
        idle = [name for name in CAPTURED_CONTROLS if name in given and self.captured]
        ignored = [ignored_option(f"'{name}'", "the skin was captured") for name in idle]
        return [*self.layout.warnings, *ignored]
