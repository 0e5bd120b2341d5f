"""Making a collection of heads."""

import math
from collections.abc import Generator, Iterator
from typing import Any

import bpy
import numpy as np

from ....core import Edit, Group, HeadMorphError, read_groups
from ....core.anthropometry import pick_group, population_steps, population_warnings
from ....core.runtime import Progress
from ....core.texturing import model_colours
from ...blender.objects import scene_mm_per_unit
from ...head.appearance.controls import set_controls
from ...head.construction import create_head, delete_head
from ...head.identity import chosen_head
from ...head.properties import head_properties
from ...head.shape.characters import character_of, store_character
from ...head.shape.models import model_at, model_source

_SPACING_MM = (230.0, 290.0)  # across and down, so that large heads do not touch


class PopulationJob:
    def __init__(self, context: bpy.types.Context, choices: dict[str, Any]) -> None:
        head = chosen_head(context)
        self._group = _chosen_group(choices, head)
        self._model_path, self._count = model_source(head) if head else "", choices["count"]
        self._model, rng = model_at(self._model_path), np.random.default_rng(choices["seed"])
        self._collection_name, self._tints = "", model_colours(self._model, choices["seed"])
        self._looks = np.random.default_rng([choices["seed"], 2])
        self.steps = self._steps(population_steps(self._model, self._group, self._count, rng))

    def show(self, context: bpy.types.Context, step: Progress) -> None:
        """Each head shows as it is made."""

    def undo(self) -> None:
        collection: bpy.types.Collection = bpy.data.collections.get(self._collection_name)
        if collection is not None:
            for head in list(collection.objects):
                delete_head(head)
            bpy.data.collections.remove(collection)

    def _steps(self, heads: Iterator[Edit | None]) -> Generator[Progress, None, list[Any]]:
        collection = bpy.data.collections.new(self._group.name)
        bpy.context.collection.children.link(collection)
        self._collection_name, shortfalls = collection.name, list[Any]()
        for edit in heads:
            if edit is not None:
                self._add(len(shortfalls), edit)
                shortfalls.append(edit.unmet)
            yield Progress(progress=len(shortfalls) / self._count, stage="Generating")
        return [*self._group.warnings, *population_warnings(self._model, shortfalls)]

    def _add(self, index: int, edit: Edit) -> None:
        context = bpy.context
        head = create_head(
            context, model_path=self._model_path, shape=edit.vertices, colours=next(self._tints)
        )
        store_character(head, self._group.character)
        set_controls(head, {"seed": int(self._looks.integers(2**31))})
        head.name = f"{self._group.name} {index + 1}"
        head_properties(head).group = self._group.name
        row, column = divmod(index, math.ceil(math.sqrt(1.5 * self._count)))
        head.location.x += (column + 1) * _SPACING_MM[0] / scene_mm_per_unit(context.scene)
        head.location.z -= row * _SPACING_MM[1] / scene_mm_per_unit(context.scene)
        context.collection.objects.unlink(head)
        bpy.data.collections[self._collection_name].objects.link(head)


def _chosen_group(choices: dict[str, Any], head: bpy.types.Object | None) -> Group:
    if choices["source"] == "HEAD":
        if head is None:
            raise HeadMorphError("Select the head whose sex and age the others are to have.")
        model = model_at(model_source(head))
        return Group.of_character(f"Like {head.name}", model, character_of(head, model))
    if choices["source"] != "TABLE":
        return Group.preset(choices["source"].lower())
    if not choices["table"]:
        raise HeadMorphError("Choose the table of measurements first.")
    return pick_group(read_groups(bpy.path.abspath(choices["table"])), choices["group"])
