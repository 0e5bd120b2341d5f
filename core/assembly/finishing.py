"""What Finish gives a head: skin, eyes, brows and lashes."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import Any

from ..expressions import lid_rims
from ..geometry import Floats
from ..model import Character, MorphableModel
from ..runtime import Progress
from ..texturing import (
    CapturedSkin,
    SkinMaps,
    appearance_of,
    check_canvas,
    check_has_face,
    eye_colours_for,
    layout_of,
    skin_steps,
)
from .brows import grow_brows
from .captures import Capture
from .eyes import fine_eyes
from .lashes import grow_lashes
from .parts import Part


@dataclass(frozen=True, eq=False)
class Finish:
    skin: SkinMaps
    parts: tuple[Part, ...]
    replaced: tuple[str, ...]  # the model's parts that those stand in for


def check_can_finish(model: MorphableModel, size: int) -> None:
    check_canvas(model.mesh(), size)
    check_has_face(model)


def finishing_steps(
    model: MorphableModel,
    rest: Floats,
    character: Character,
    capture: Capture,
    size: int,
    seed: int | None,
    controls: Mapping[str, Any],
) -> Generator[Progress, None, Finish]:
    """`rest` is the head without an expression, upright and in mm."""
    mesh, texture, captured = model.mesh(rest), capture.texture, None
    if texture is not None:
        captured = CapturedSkin(
            model, model.mesh(), texture.layout, texture.pictures, texture.coverage
        )
    appearance = appearance_of(character, seed, captured.controls if captured else None, **controls)
    layout = layout_of(mesh, model)
    skin = yield from skin_steps(model, mesh, layout, size, appearance, captured, capture.relief)
    balls = fine_eyes(model, rest, eye_colours_for(appearance, texture.eyes if texture else None))
    parts = [*balls.values(), grow_brows(model, rest, appearance, captured)]
    if lid_rims(model):
        parts.append(grow_lashes(model, rest, appearance))
    films = ["film"] if "film" in model.parts and lid_rims(model) else []  # its own lash cards
    return Finish(skin, tuple(parts), (*balls, *films))
