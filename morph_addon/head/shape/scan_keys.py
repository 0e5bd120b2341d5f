"""What a head's mesh remembers of the shape keys that were made from scans."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, cast

import bpy

from ...blender.access import mesh_of

_KEY = "headmorph_scan_keys"


@dataclass(frozen=True)
class ScanKeyRecord:
    # The weights in the rest shape that the key takes off. Once those have moved into keys of their
    # own, it must no longer do so.
    undone: dict[str, float] = field(default_factory=dict)
    side: str = ""  # "Left" or "Right" for a half
    is_example: bool = False  # whether the model's expressions learn from it
    mixture: dict[str, float] = field(default_factory=dict)  # of those, which then reproduces it


def scan_key_records(head: bpy.types.Object) -> dict[str, ScanKeyRecord]:
    """By the name of each such key that the head still has."""
    keys, stored = mesh_of(head).shape_keys, json.loads(cast(Any, head.data).get(_KEY, "{}"))
    return {n: ScanKeyRecord(**own) for n, own in stored.items() if keys and n in keys.key_blocks}


def store_scan_key_records(head: bpy.types.Object, records: Mapping[str, ScanKeyRecord]) -> None:
    if records or _KEY in cast(Any, head.data):
        cast(Any, head.data)[_KEY] = json.dumps({n: asdict(own) for n, own in records.items()})


def has_expressions(head: bpy.types.Object) -> bool:
    """Whether the head has shape keys besides its basis and those from scans."""
    keys = mesh_of(head).shape_keys
    return bool(keys) and len(keys.key_blocks) > 1 + len(scan_key_records(head))
