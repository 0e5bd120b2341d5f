"""What a texture really shows of a head, as against what was filled in."""

from dataclasses import dataclass

from ..geometry import Floats


@dataclass(frozen=True, eq=False)
class Coverage:
    shares: Floats  # (V,) 1 where the scan or the photos gave the colour, and 0 in a gap
    scalp: tuple[float, ...] | None  # the sRGB that they showed there, if they did
    is_lit: bool  # whether the colours have light in them that may be taken out
