"""What Finish gives a head: skin, eyes, brows, lashes, keys and a skeleton."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..expressions import expression_transfer_steps, lid_rims
from ..geometry import Floats
from ..model import MorphableModel
from ..runtime import Progress, relabelled
from ..texturing import (
    Appearance,
    CapturedSkin,
    EyeColours,
    SkinMaps,
    eye_colours_for,
    layout_of,
    skin_steps,
)
from .brows import grow_brows
from .eyes import fine_eyes
from .lashes import grow_lashes
from .parts import Part


@dataclass(frozen=True, eq=False)
class Finish:
    rest: Floats  # (V, 3) the head without its expression
    keys: Mapping[str, Floats]  # (V, 3) offsets from that
    skin: SkinMaps
    parts: tuple[Part, ...]
    replaced: tuple[str, ...]  # the model's parts that those stand in for


def finishing_steps(
    model: MorphableModel,
    shape: Floats,
    appearance: Appearance,
    size: int,
    *,
    shown: Mapping[str, float],
    captured: CapturedSkin | None,
    eyes: EyeColours | None,
    relief: Sequence[NDArray[np.uint8]],
) -> Generator[Progress, None, Finish]:
    """`shape` is upright and in mm, and has the `shown` expression. `eyes` were captured."""
    mesh, keys = model.mesh(shape), dict[str, Floats]()
    steps = skin_steps(model, mesh, layout_of(mesh, model), size, appearance, captured, relief)
    skin = yield from relabelled(
        steps, lambda s: Progress(progress=0.7 * s.progress, stage=s.stage)
    )
    for name, offsets in (
        expression_transfer_steps(model, mesh, shown=shown) if model.expressions else ()
    ):
        keys[name] = offsets
        yield Progress(progress=0.7 + 0.3 * len(keys) / len(model.expressions), stage="Adapting")
    rest = shape - sum(weight * keys[name] for name, weight in shown.items())
    balls = fine_eyes(model, rest, eye_colours_for(appearance, eyes))
    parts = [*balls.values(), grow_brows(model, rest, appearance, captured)]
    if lid_rims(model):
        parts.append(grow_lashes(model, rest, appearance))
    films = ["film"] if "film" in model.parts and lid_rims(model) else []  # its own lash cards
    return Finish(rest, keys, skin, tuple(parts), (*balls, *films))
