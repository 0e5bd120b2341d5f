"""The face's controls by region, and the sliders that move both sides of one together."""

from typing import Any, NamedTuple

import bpy
from bpy.props import BoolProperty, FloatProperty

from .posing import keys_named, set_values


class Control(NamedTuple):
    label: str
    keys: tuple[str, ...]  # one key, or the left and the right one

    @property
    def name(self) -> str:
        return self.label.lower().replace(" ", "_")


def _pair(label: str, stem: str) -> Control:
    return Control(label, (f"{stem}Left", f"{stem}Right"))


def _one(label: str, key: str) -> Control:
    return Control(label, (key,))


_SOUNDS = ("sil", "PP", "FF", "TH", "DD", "kk", "CH", "SS", "nn", "RR", "aa", "E", "I", "O", "U")
REGIONS = {
    "Brows": (
        _one("Inner Up", "browInnerUp"),
        _pair("Outer Up", "browOuterUp"),
        _pair("Brow Down", "browDown"),
    ),
    "Lids and Gaze": (
        _pair("Blink", "eyeBlink"),
        _pair("Squint", "eyeSquint"),
        _pair("Wide", "eyeWide"),
        _pair("Look Up", "eyeLookUp"),
        _pair("Look Down", "eyeLookDown"),
        Control("Look Left", ("eyeLookOutLeft", "eyeLookInRight")),
        Control("Look Right", ("eyeLookInLeft", "eyeLookOutRight")),
    ),
    "Cheeks and Nose": (
        _pair("Cheek Up", "cheekSquint"),
        _one("Puff", "cheekPuff"),
        _pair("Sneer", "noseSneer"),
    ),
    "Jaw and Tongue": (
        _one("Open", "jawOpen"),
        _one("Lips Shut", "mouthClose"),
        _one("Jaw Forward", "jawForward"),
        _one("Jaw Left", "jawLeft"),
        _one("Jaw Right", "jawRight"),
        _one("Tongue Out", "tongueOut"),
    ),
    "Lips": (
        _pair("Smile", "mouthSmile"),
        _pair("Frown", "mouthFrown"),
        _pair("Dimple", "mouthDimple"),
        _pair("Stretch", "mouthStretch"),
        _pair("Press", "mouthPress"),
        _pair("Upper Up", "mouthUpperUp"),
        _pair("Lower Down", "mouthLowerDown"),
        _one("Funnel", "mouthFunnel"),
        _one("Pucker", "mouthPucker"),
        _one("Roll Upper", "mouthRollUpper"),
        _one("Roll Lower", "mouthRollLower"),
        _one("Shrug Upper", "mouthShrugUpper"),
        _one("Shrug Lower", "mouthShrugLower"),
        _one("Mouth Left", "mouthLeft"),
        _one("Mouth Right", "mouthRight"),
    ),
    "Visemes": tuple(_one(sound, f"viseme_{sound}") for sound in _SOUNDS),
}


def _linked_slider(control: Control) -> Any:
    """It stores nothing, so keyframes go on the two shape keys and play without the add-on."""

    def mean(sliders: Any) -> float:
        values = [key.value for key in keys_named(sliders.id_data, control.keys)]
        return float(sum(values) / max(len(values), 1))

    return FloatProperty(
        name=control.label,
        description=f"Set {' and '.join(control.keys)}. The button beside it keys both",
        min=0.0,
        max=1.0,
        precision=3,
        get=mean,
        set=lambda sliders, value: set_values(sliders.id_data, dict.fromkeys(control.keys, value)),
        options=set(),
    )


class FaceSliders(bpy.types.PropertyGroup):
    linked: BoolProperty(
        name="Link Sides",
        description="Show one slider for both sides of the face, rather than one for each",
        default=True,
        options=set(),
    )


FaceSliders.__annotations__ |= {
    control.name: _linked_slider(control)
    for controls in REGIONS.values()
    for control in controls
    if len(control.keys) > 1
}
CLASSES = (FaceSliders,)
