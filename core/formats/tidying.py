"""What is to change in a file that Blender wrote, so that it shows nothing of the scene's past."""

from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Tidying:
    nodes: Mapping[str, str] = field(default_factory=dict)  # new names of objects and their data
    materials: Mapping[str, str] = field(default_factory=dict)
    clip: str = ""  # the name of the one animation, if there is only one
    resting: Collection[str] = ()  # the keys that start at 0, whatever frame the scene was at
    one_sided: Collection[str] = ()  # the materials, by old name, whose backs glTF is to cull


def free_name(name: str, taken: Container[str]) -> str:
    """The name, or else the first of `name_2`, `name_3` and so on that is not taken."""
    free, number = name, 1
    while free in taken:
        number += 1
        free = f"{name}_{number}"
    return free


def image_name(material: str, role: str, taken: Container[str]) -> str:
    """An image is named for its first use. Engines make a file of it, so the name is a safe one."""
    safe = "".join(letter if letter.isalnum() else "_" for letter in material)
    return free_name(f"{safe}_{role}", taken)
