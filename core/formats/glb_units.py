"""Changing the unit of a binary glTF as Blender writes it, with its skins and its animation."""

import json
from typing import Any

import numpy as np

from .companions import glb_binary, gltf_json
from .glb_buffer import join_chunks

_PLAIN_NODE = {"name", "mesh", "skin", "weights"}
_WIDTHS = {"VEC3": 3, "MAT4": 16}
# Which of an element's numbers are lengths. A matrix is stored column by column.
_LENGTHS = {"VEC3": slice(0, 3), "MAT4": slice(12, 15)}


def rescaled_glb(content: bytes, factor: float) -> bytes:
    """Every length is multiplied, so no node needs a scale, which engines take badly."""
    tree, binary = json.loads(gltf_json(content, "glb")), bytearray(glb_binary(content))
    _lift_skinned_meshes(tree)
    for node in tree.get("nodes", ()):
        if "translation" in node:
            node["translation"] = [factor * value for value in node["translation"]]
        if "matrix" in node:
            node["matrix"][12:15] = [factor * value for value in node["matrix"][12:15]]
    for index in _accessors_of_lengths(tree):
        _rescale(tree, tree["accessors"][index], memoryview(binary), factor)
    return join_chunks(tree, binary)


def _lift_skinned_meshes(tree: dict[str, Any]) -> None:
    """To the scene's root, as the format advises: only their joints place them."""
    nodes = tree.get("nodes", [])
    skinned = {n for n, node in enumerate(nodes) if "skin" in node and node.keys() <= _PLAIN_NODE}
    for node in nodes:
        lifted = skinned.intersection(node.get("children", ()))
        if lifted and len(node["children"]) > len(lifted):
            node["children"] = [child for child in node["children"] if child not in lifted]
            tree["scenes"][0]["nodes"] += sorted(lifted)


def _accessors_of_lengths(tree: dict[str, Any]) -> set[int]:
    primitives = [part for mesh in tree.get("meshes", ()) for part in mesh["primitives"]]
    shapes = [s for part in primitives for s in (part["attributes"], *part.get("targets", ()))]
    moves = [
        animation["samplers"][channel["sampler"]]["output"]
        for animation in tree.get("animations", ())
        for channel in animation["channels"]
        if channel["target"]["path"] == "translation"
    ]
    binds = [skin.get("inverseBindMatrices") for skin in tree.get("skins", ())]
    return {*(shape.get("POSITION") for shape in shapes), *moves, *binds} - {None}


def _rescale(tree: dict[str, Any], accessor: Any, buffer: memoryview, factor: float) -> None:
    width, lengths = _WIDTHS[accessor["type"]], _LENGTHS[accessor["type"]]
    stores = [(accessor, accessor["count"])] if "bufferView" in accessor else []
    if "sparse" in accessor:
        stores.append((accessor["sparse"]["values"], accessor["sparse"]["count"]))
    for store, count in stores:
        view = tree["bufferViews"][store["bufferView"]]
        offset = view.get("byteOffset", 0) + store.get("byteOffset", 0)
        strides = (view.get("byteStride", 4 * width), 4)
        np.ndarray((count, width), "<f4", buffer, offset, strides)[:, lengths] *= np.float32(factor)
    # Validators want the bounds to be exactly those of the single-precision values.
    for bound in filter(accessor.__contains__, ("min", "max")):
        values = np.array(accessor[bound], np.float32)
        values[lengths] *= np.float32(factor)
        accessor[bound] = values.tolist()
