"""Which hair a head can grow."""

from ..expressions import lid_rims
from ..geometry import Floats
from ..model import MorphableModel
from ..texturing import Appearance, CapturedSkin
from .brows import grow_brows
from .lashes import grow_lashes
from .parts import Part


def hair_names(model: MorphableModel) -> tuple[str, ...]:
    """The parts that finishing grows. Lashes need openings for the eyes."""
    return ("Brows", "Lashes") if lid_rims(model) else ("Brows",)


def grow_hair(
    name: str,
    model: MorphableModel,
    shape: Floats,
    appearance: Appearance,
    captured: CapturedSkin | None,
) -> Part:
    """The "Brows" or the "Lashes" of a head that is upright and in mm."""
    if name == "Brows":
        return grow_brows(model, shape, appearance, captured)
    return grow_lashes(model, shape, appearance)
