"""A photo unwrapped onto the chart."""

from dataclasses import dataclass

import numpy as np

from ...geometry import Bools, Floats, smoothstep
from .chart import CELL_MM, Chart
from .sources import Source

# Linear light is proportional to (sRGB + BLACK) ** GAMMA, so a gain needs no conversion.
BLACK, GAMMA = 0.055, 2.4
_GRAZING = (0.12, 0.4)  # cosines: at the first, a pixel is smeared over eight times its width


@dataclass(frozen=True, eq=False)
class Layer:
    source: Source
    shifts: Floats  # (V, 2) pixels from where the camera puts each vertex to where the photo has it
    logs: Floats  # three maps of the logarithms of linear red, green and blue
    facing: Floats  # a map of the cosine at which the photo sees the head
    shown: Floats  # a map that is 1 where the photo shows the person, and 0 where not

    @classmethod
    def of(cls, chart: Chart, source: Source, shifts: Floats) -> "Layer":
        maps = chart.of(np.column_stack([source.shape, shifts, source.facing]))
        facing = maps[5].clip(0.0, 1.0)
        is_front = facing > _GRAZING[0]
        points, moves = np.split(maps[:5, is_front].T, [3], axis=1)
        pixels = source.camera.project(points) + moves
        logs, shown = np.zeros_like(maps[:3]), smoothstep(facing, *_GRAZING)
        logs[:, is_front] = as_logs(source.colours(pixels, CELL_MM)).T
        is_person = source.is_person(pixels).clip(0.0)
        shown[is_front] *= source.sees(points, facing[is_front]) * is_person
        return cls(source, shifts, logs, facing, shown)

    @property
    def is_seen(self) -> Bools:
        return self.shown > 0.05

    def homogeneous(self) -> Floats:
        """Return the vertices' (V, 3) pixels, in a form that can be blended across a triangle."""
        camera, shape = self.source.camera, self.source.shape
        pixels = np.column_stack([camera.project(shape) + self.shifts, np.ones(len(shape))])
        return (pixels * camera.depths(shape)[:, None]).astype(np.float32)


def as_logs(srgb: Floats) -> Floats:
    return GAMMA * np.log((srgb.clip(0.0) + BLACK) / (1.0 + BLACK))


def from_logs(logs: Floats) -> Floats:
    return (1.0 + BLACK) * np.exp(logs / GAMMA) - BLACK
