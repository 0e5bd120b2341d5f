"""The colour of one person's skin, in one picture or scan."""

from dataclasses import dataclass

import numpy as np

from ..geometry import Floats, lengths, smoothstep

_BLACK = 0.04  # added to colours, so that the noise in a shadow has no hue
_HUE = (0.32, 0.14)  # log ratios between channels from the cheeks': no skin, and surely skin
_DARKER, _LIGHTER = (-1.5, -0.8), (0.9, 0.45)  # the same for the log of its lightness


@dataclass(frozen=True)
class SkinColour:
    logs: Floats  # (3,)

    @classmethod
    def of(cls, cheeks: Floats) -> "SkinColour":
        """From (N, 3) colours, most of which are of skin."""
        return cls(np.median(np.log(cheeks + _BLACK), axis=0))

    def likeness(self, colours: Floats) -> Floats:
        """(...,) from 0 to 1. Shade changes the lightness of skin far more than its hue."""
        ratios = np.log(colours + _BLACK) - self.logs
        lightness = ratios.mean(axis=-1)
        hue = smoothstep(lengths(ratios - lightness[..., None]), *_HUE)
        return hue * smoothstep(lightness, *_DARKER) * smoothstep(lightness, *_LIGHTER)
