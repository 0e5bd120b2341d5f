"""The texels that the layers of the skin paint on, one after another."""

from dataclasses import dataclass

import numpy as np

from ...geometry import Floats, Ints

EVERY = slice(None)


@dataclass(eq=False)
class Texels:
    """Each array has a column for each texel, in single precision."""

    places: Floats  # (3, N) on the starter head
    around: Floats  # mm around the chart
    fine: Floats  # (4, N) noises as fine as pores
    medium: Floats  # as freckles
    broad: Floats  # and as age spots
    sharpness: float  # 1 if the texels can show pores, and less if they are too large
    bare: Floats  # 1 on outer skin that no capture shows, whose colour is ours to paint
    skin: Floats  # 1 on all the outer skin
    colours: Floats  # (3, N) sRGB
    roughness: Floats
    heights: Floats  # mm

    def absorb(self, pigment: Floats, amounts: Floats, chosen: Ints | slice = EVERY) -> None:
        """Add so much of a (3,) pigment to the bare skin."""
        logs = -pigment.astype(np.float32)[:, None] * (amounts * self.bare[chosen])
        self.colours[:, chosen] *= np.exp(logs)

    def cover(self, colours: Floats, shares: Floats, chosen: Ints | slice = EVERY) -> None:
        """Hide those shares of the bare skin under a (3,) colour, or under (3, N) colours."""
        over, under = colours.astype(np.float32).reshape(3, -1), self.colours[:, chosen]
        self.colours[:, chosen] = under + (shares * self.bare[chosen]) * (over - under)
