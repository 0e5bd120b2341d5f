"""A material as glTF has it. An OBJ keeps only its colour and its picture."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Material:
    """Colours are sRGB. A picture's first row is at v = 0. Materials may share their pictures."""

    name: str
    colour: tuple[float, ...] = (1.0, 1.0, 1.0)
    picture: NDArray[Any] | None = None  # which the colour multiplies. A fourth channel is alpha.
    roughness: float = 0.55  # that of skin
    specular: float = 1.0  # times the usual reflectance of 4%
    metallic: float = 0.0
    alpha: float = 1.0
    normals: NDArray[Any] | None = None  # in tangent space, with green up
    surface: NDArray[Any] | None = None  # occlusion in red, and in green a factor of the roughness

    @property
    def is_blended(self) -> bool:
        return self.alpha < 1.0 or (self.picture is not None and self.picture.shape[2] == 4)
