"""The controls of a head's skin, hair and eyes, which its mesh stores.

Only those that were set are stored. The others follow its sex, age and ancestry, its seed, and
what its scan or photos showed.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, cast

import bpy

if TYPE_CHECKING:
    from ....core.texturing import Appearance

_SET_KEY, _SEEN_KEY = "headmorph_appearance", "headmorph_captured_appearance"
_MADE_KEY = "headmorph_made_with"  # on the mesh of a head, its brows or its lashes


def appearance_of_head(
    head: bpy.types.Object,
    changes: Mapping[str, Any] | None = None,
    seen: Mapping[str, Any] | None = None,
) -> "Appearance":
    """The head's appearance, or what it would be after `changes` and with another capture."""
    from ....core.texturing import appearance_of
    from ..shape.characters import character_of
    from ..shape.models import named_model

    given = _stored(head, _SET_KEY) | dict(changes or {})
    character, seen = character_of(head, named_model(head)), seen or captured_controls(head)
    return appearance_of(character, given.pop("seed", None), seen or None, **given)


def set_controls(head: bpy.types.Object, changes: Mapping[str, Any]) -> None:
    appearance_of_head(head, changes)  # which refuses what is out of range
    cast(Any, head.data)[_SET_KEY] = json.dumps(_stored(head, _SET_KEY) | dict(changes))


def clear_controls(head: bpy.types.Object) -> None:
    cast(Any, head.data).pop(_SET_KEY, None)


def is_set(head: bpy.types.Object, control: str) -> bool:
    return control in _stored(head, _SET_KEY)


def captured_controls(head: bpy.types.Object) -> dict[str, Any]:
    return _stored(head, _SEEN_KEY)


def store_captured_controls(head: bpy.types.Object, seen: Mapping[str, Any]) -> None:
    cast(Any, head.data)[_SEEN_KEY] = json.dumps(dict(seen))


def note_capture(head: bpy.types.Object) -> None:
    """Record that the head has new captured colours, which any finished skin predates."""
    cast(Any, head.data).pop(_SEEN_KEY, None)
    if made := made_with(head):
        cast(Any, head.data)[_MADE_KEY] = json.dumps(made | {"is_preview": True})


def note_made(obj: bpy.types.Object, appearance: "Appearance", **more: Any) -> None:
    """Record what the object's skin or hair was made with, so that a later change shows."""
    cast(Any, obj.data)[_MADE_KEY] = json.dumps(asdict(appearance) | more)


def made_with(obj: bpy.types.Object) -> dict[str, Any]:
    return _stored(obj, _MADE_KEY)


def changed_controls(obj: bpy.types.Object, appearance: "Appearance") -> set[str]:
    """Those that differ from what the object was made with."""
    made, now = made_with(obj), json.loads(json.dumps(asdict(appearance)))
    return {name for name, value in now.items() if made.get(name) != value}


def _stored(obj: bpy.types.Object, key: str) -> dict[str, Any]:
    try:
        return dict(json.loads(cast(Any, obj.data).get(key, "{}")))
    except (TypeError, ValueError):  # a custom property is open to editing
        return {}
