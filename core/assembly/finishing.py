"""What Finish gives a head: skin, eyes, brows and lashes."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats
from ..model import Character, MorphableModel
from ..runtime import Notice, Progress
from ..texturing import (
    SkinMaps,
    Texture,
    appearance_of,
    check_canvas,
    check_has_face,
    eye_colours_for,
    layout_of,
)
from .eyes import fine_eyes
from .hair import grow_hair, hair_names
from .parts import Part
from .skin import SkinSources


@dataclass(frozen=True, eq=False)
class Finish:
    skin: SkinMaps
    parts: tuple[Part, ...]
    replaced: tuple[str, ...]  # the model's parts that those stand in for
    warnings: tuple[Notice, ...]


def check_can_finish(model: MorphableModel, size: int) -> None:
    check_canvas(model.mesh(), size)
    check_has_face(model)


def finishing_steps(
    model: MorphableModel,
    rest: Floats,
    character: Character,
    texture: Texture | None,
    relief: Sequence[NDArray[np.uint8]],
    size: int,
    seed: int | None,
    controls: Mapping[str, Any],
) -> Generator[Progress, None, Finish]:
    """`rest` is the head without an expression, upright and in mm.

    The `texture` and the `relief` are what its scan or photos showed, if anything.
    """
    mesh = model.mesh(rest)
    sources = SkinSources(model, mesh, layout_of(mesh, model)).with_capture(texture, relief)
    appearance = appearance_of(character, seed, sources.captured_controls, **controls)
    skin = yield from sources.steps(size, appearance)
    balls = fine_eyes(model, rest, eye_colours_for(appearance, texture.eyes if texture else None))
    hair = {n: grow_hair(n, model, rest, appearance, sources.captured) for n in hair_names(model)}
    films = ["film"] if "film" in model.parts and "Lashes" in hair else []  # its own lash cards
    parts = (*balls.values(), *hair.values())
    return Finish(skin, parts, (*balls, *films), tuple(sources.warnings(controls)))
