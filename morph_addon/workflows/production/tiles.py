"""A copy's UDIM materials as one plain material for each tile, which is all that files can hold."""

from typing import Any

import bpy
import numpy as np

from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.images import tile_image
from .export_names import SHEET_KEY, material_name


def split_tiles(copy: bpy.types.Object) -> list[Any]:
    """Replace each UDIM material by one for each tile, and return the new materials and images.

    An image repeats, so the UVs can stay.
    """
    mesh, made = mesh_of(copy), list[Any]()
    tiled = [slot for slot, own in enumerate(copy.material_slots) if _tiled_nodes(own.material)]
    whole = bridge.read_mesh(mesh) if tiled else None
    if whole is None or whole.uvs is None:
        return made
    middles = np.add.reduceat(whole.uvs, whole.polygons.starts) / whole.polygons.sizes[:, None]
    numbers = np.floor(middles).astype(int) @ [1, 10] + 1001
    slots = bridge.read_material_slots(mesh)
    images: dict[tuple[Any, int], bpy.types.Image] = {}
    for slot in tiled:
        source, own = copy.material_slots[slot].material, slots == slot
        for sheet, number in enumerate(np.unique(numbers[own]).tolist(), 1):
            material: Any = source.copy()
            material[SHEET_KEY] = material_name(source) + (f"_{sheet}" if sheet > 1 else "")
            slots[own & (numbers == number)] = len(mesh.materials)
            mesh.materials.append(material)
            made.append(material)
            for node in _tiled_nodes(material):
                if (key := (node.image, number)) not in images:
                    images[key] = tile_image(*key)
                node.image = images[key]
        copy.material_slots[slot].material = None
    mesh.polygons.foreach_set("material_index", slots)
    return [*made, *filter(None, images.values())]


def _tiled_nodes(material: bpy.types.Material | None) -> list[Any]:
    nodes: Any = material.node_tree.nodes if material and material.node_tree else ()
    return [n for n in nodes if n.type == "TEX_IMAGE" and n.image and n.image.source == "TILED"]
