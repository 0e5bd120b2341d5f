"""One head, with whatever it has been given."""

from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..formats import FilePath, check_writable, write_files
from ..geometry import Floats, frozen
from ..model import USUAL, Character, MorphableModel, shape_of
from ..runtime import HeadMorphError, Progress, run_to_end
from ..texturing import (
    SKIN_SIZE,
    CapturedSkin,
    appearance_of,
    check_canvas,
    check_has_face,
    head_files,
)
from .captures import Capture
from .export import finished_glb
from .finishing import Finish, finishing_steps


class Head:
    """A model and one person's (V, 3) `vertices`, in mm, Z up, facing -Y.

    Without `vertices` it is the average head of the `character`, whose sex, age and ancestry also
    suggest the skin and hair of a finished head.
    """

    def __init__(
        self,
        model: MorphableModel,
        vertices: Floats | None = None,
        *,
        character: Character = USUAL,
    ) -> None:
        shape = model.average(character) if vertices is None else shape_of(model, vertices)
        if not np.isfinite(shape).all():
            raise HeadMorphError("Some of the head's vertices are not numbers.")
        self.model, self.vertices, self.character = model, frozen(shape, np.float64), character
        self._capture = Capture()
        self._finish: Finish | None = None

    def __repr__(self) -> str:
        return f"<{'Finished head' if self._finish else 'Head'} of {len(self.vertices):,} vertices>"

    def finished(
        self, *, seed: int | None = None, size: int = SKIN_SIZE, **controls: Any
    ) -> "Head":
        """This head with skin, eyes, brows, lashes, expression keys and a skeleton.

        `size` is the width of the skin's maps in pixels. `controls`, such as `tone=0.8`, are those
        of the manual's page on finishing. The others are usual for the character, or with a `seed`
        are a random person's. Raises HeadMorphError if the model has no UVs or no landmarks.
        """
        return run_to_end(head_finishing_steps(self, seed=seed, size=size, **controls))

    def save(self, path: FilePath) -> None:
        """Write a .glb in metres with Y up. An unfinished head may also be an .obj or a .ply."""
        write_files(files_of(self, Path(path)))


def captured_head(
    model: MorphableModel, vertices: Floats, capture: Capture, age: float = USUAL.age
) -> Head:
    head = Head(model, vertices, character=replace(USUAL, age=age))
    head._capture = capture
    return head


def head_finishing_steps(
    head: Head, *, seed: int | None = None, size: int = SKIN_SIZE, **controls: Any
) -> Generator[Progress, None, Head]:
    model, capture, texture, skin = head.model, head._capture, head._capture.texture, None
    check_can_finish(model, size)
    if texture is not None:
        skin = CapturedSkin(model, model.mesh(), texture.layout, texture.pictures, texture.coverage)
    appearance = appearance_of(head.character, seed, skin.controls if skin else None, **controls)
    finish = yield from finishing_steps(
        model,
        head.vertices,
        appearance,
        size,
        shown=capture.expression,
        captured=skin,
        eyes=texture.eyes if texture else None,
        relief=capture.relief,
    )
    finished = Head(model, finish.rest, character=head.character)
    finished._capture, finished._finish = replace(capture, expression={}), finish
    return finished


def check_can_finish(model: MorphableModel, size: int) -> None:
    check_canvas(model.mesh(), size)
    check_has_face(model)


def check_holds_finish(path: Path) -> None:
    if path.suffix.lower() != ".glb":
        raise HeadMorphError(
            f"Only a .glb can hold a finished head's keys, maps and skeleton, and {path} is not "
            "one. End the name with .glb."
        )


def files_of(head: Head, path: Path) -> dict[Path, bytes]:
    check_writable(path)
    if head._finish is None:
        return head_files(head.model, head.model.mesh(head.vertices), head._capture.texture, path)
    check_holds_finish(path)
    return {path: finished_glb(head.model, head._finish)}
