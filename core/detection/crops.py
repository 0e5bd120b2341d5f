"""Square parts of a picture, at any angle, as the networks take them."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Floats, Pyramid


@dataclass(frozen=True)
class Crop:
    """A place in the picture is the complex number x + iy, in pixels."""

    middle: complex
    across: complex  # from the crop's left edge to its right
    is_mirrored: bool = False

    def pixels(self, shares: Floats) -> Floats:
        """(..., 2) in the picture, from (..., 2) shares of the crop's width and height."""
        sideways = (0.5 - shares[..., 0]) if self.is_mirrored else (shares[..., 0] - 0.5)
        places = self.middle + self.across * (sideways + 1j * (shares[..., 1] - 0.5))
        return np.stack([places.real, places.imag], axis=-1)

    def shares(self, pixels: Floats) -> Floats:
        places = (as_complex(pixels) - self.middle) / self.across
        return 0.5 + np.stack([-places.real if self.is_mirrored else places.real, places.imag], -1)

    def cut(self, picture: Pyramid, count: int, *, padded: bool = False) -> Floats:
        """(count, count, 3). Beyond the picture it is black if `padded`, or else like its edge."""
        pixels = self.pixels((np.indices((count, count), np.float32).T + 0.5) / count)
        colours = picture.sample(pixels, abs(self.across) / count)
        return colours * picture.holds(pixels)[..., None] if padded else colours


def as_complex(pixels: Floats) -> Floats:
    return pixels[..., 0] + 1j * pixels[..., 1]
