"""The materials of a head's faces, as they are written to a file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..formats import Material, textured_obj
from ..geometry import Ints, Mesh
from ..model import MorphableModel
from .painting import Texture
from .sheets import Layout
from .surfaces import EYE_SURFACES, SURFACES, WET_FILM, face_surfaces


def obj_files(model: MorphableModel, mesh: Mesh, texture: Texture, path: Path) -> dict[Path, bytes]:
    """An OBJ with its materials and pictures."""
    return textured_obj(mesh, *head_materials(model, mesh, texture), path)


def head_materials(
    model: MorphableModel, mesh: Mesh, texture: Texture | None
) -> tuple[list[Material], Ints]:
    """The materials, and each face's. `mesh` has the model's faces, or is a subdivision of them."""
    materials, slots = _plain_materials(model) if texture is None else _materials(model, texture)
    if mesh.colours is not None:  # which a material's colour would multiply
        materials = [replace(material, colour=(1.0, 1.0, 1.0)) for material in materials]
    return materials, _subdivided(slots, model, mesh)


def _plain_materials(model: MorphableModel) -> tuple[list[Material], Ints]:
    kinds, slots = np.unique(face_surfaces(model), return_inverse=True)
    return [_plain(list(SURFACES)[kind]) for kind in kinds.tolist()], slots


def _plain(name: str) -> Material:
    look = SURFACES[name]
    return (
        replace(WET_FILM, name=name)
        if name == "Film"
        else Material(name, look.colour, roughness=look.roughness)
    )


def _materials(model: MorphableModel, texture: Texture) -> tuple[list[Material], Ints]:
    names = ["Skin", *(f"Skin_{number}" for number in range(2, len(texture.pictures) + 1))]
    sheets = [Material(n, picture=own) for n, own in zip(names, texture.pictures, strict=True)]
    return face_materials(model, texture.layout, sheets)


def face_materials(
    model: MorphableModel, layout: Layout, painted: Sequence[Material]
) -> tuple[list[Material], Ints]:
    """The materials that are `painted` for each sheet, plain ones for the rest, and each face's.

    A picture repeats, so that serves for UDIM tiles too.
    """
    kinds, sheets, materials = face_surfaces(model), layout.sheets, list(painted)
    slots = np.full(len(kinds), -1)
    faces = np.repeat(np.arange(len(kinds)), model.polygons.sizes - 2)
    for number, sheet in enumerate(sheets):
        slots[faces[sheet.triangles]] = number
    # Where the skin's UVs lie under a part's, that part is plain.
    # An eye that is no plain ball is not painted as an eye, so its plain colours are sharper.
    guests = [kind for kind in layout.guests if list(SURFACES)[kind] not in (*EYE_SURFACES, "Film")]
    slots[~np.isin(kinds, [*layout.images, *guests])] = -1
    for kind in np.unique(kinds[slots < 0]).tolist():
        plain = _plain(list(SURFACES)[kind])
        slots[(slots < 0) & (kinds == kind)] = len(materials)
        materials.append(replace(plain, name=f"Plain_{plain.name}"))
    return materials, slots


def _subdivided(slots: Ints, model: MorphableModel, mesh: Mesh) -> Ints:
    if len(slots) < len(mesh.polygons):
        slots = np.repeat(slots, model.polygons.sizes)
        slots = np.repeat(slots, len(mesh.polygons) // len(slots))
    return slots
