"""What each game engine wants of a file. The manual's page on exporting gives the sources."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Engine:
    label: str
    description: str
    endings: tuple[str, ...]  # the first is the usual one
    fbx_unit_mm: float = 1000.0
    fbx_settings: Mapping[str, Any] = field(default_factory=dict)  # of Blender's exporter
    joins_levels: bool = False  # whether the levels of detail share one file
    deforming_only: bool = False  # whether a rig of the artist's loses its other bones too
    culls_backs: bool = False  # of our own materials


ENGINES = {
    "ANY": Engine("Any", "A .glb or an .fbx in metres, with Y up", (".glb", ".fbx")),
    "UNITY": Engine(
        "Unity",
        "An .fbx in metres, with Y up, and with any levels of detail in it",
        (".fbx",),
        joins_levels=True,
    ),
    "UNREAL": Engine(
        "Unreal",
        "An .fbx in centimetres, with Z up, and another for each level of detail",
        (".fbx",),
        fbx_unit_mm=10.0,
        fbx_settings={"axis_forward": "Y", "axis_up": "Z", "bake_anim_simplify_factor": 0.0},
    ),
    "GODOT": Engine(
        "Godot",
        "A .glb with only the deforming bones, and with back faces culled",
        (".glb",),
        deforming_only=True,
        culls_backs=True,
    ),
}
