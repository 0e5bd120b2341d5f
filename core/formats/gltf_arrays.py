"""Spelling out the glTF arrays that trimesh takes at face value: quantised and sparse ones."""

import base64
import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..geometry import Floats
from .companions import glb_binary, gltf_json

_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_FLOAT = 5126
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3}
_ENCODED = rb'"normalized"\s*:\s*true|"sparse"|KHR_texture_transform'


def plain_gltf(
    content: bytes, kind: str, companions: Mapping[str, bytes]
) -> tuple[bytes, str, Mapping[str, bytes]]:
    """The same three, with positions and UVs as floats. Raises what a damaged file makes it."""
    text = gltf_json(content, kind)
    if not re.search(_ENCODED, text):
        return content, kind, companions
    tree, buffers = json.loads(text), dict(companions)
    for number, buffer in enumerate(tree["buffers"]):
        uri, buffer["uri"] = buffer.get("uri"), f"buffer-{number}"
        if uri is None:
            buffers[buffer["uri"]] = glb_binary(content) if kind == "glb" else b""
        else:
            is_inline = uri.startswith("data:")
            buffers[buffer["uri"]] = (
                base64.b64decode(uri.partition(",")[2]) if is_inline else companions[uri]
            )
    done: dict[tuple[int, str], int] = {}
    for primitive in (part for mesh in tree.get("meshes", ()) for part in mesh["primitives"]):
        attributes = primitive["attributes"]
        for name in attributes.keys() & {"POSITION", "TEXCOORD_0"}:
            accessor = tree["accessors"][attributes[name]]
            if "bufferView" not in accessor and "sparse" not in accessor:
                continue  # Draco's to fill
            transform = _texture_transform(tree, primitive) if name == "TEXCOORD_0" else {}
            if (key := (attributes[name], str(transform))) not in done:
                values = _transformed(_values(tree, buffers, accessor), transform)
                done[key] = _appended(tree, buffers, values, accessor["type"])
            attributes[name] = done[key]
    return json.dumps(tree).encode(), "gltf", buffers


def _values(tree: Any, buffers: Mapping[str, bytes], accessor: Any) -> Floats:
    def stored(store: Any, count: int, width: int, code: int) -> Any:
        view, kind = tree["bufferViews"][store["bufferView"]], np.dtype(_TYPES[code])
        offset = view.get("byteOffset", 0) + store.get("byteOffset", 0)
        strides = (view.get("byteStride", width * kind.itemsize), kind.itemsize)
        return np.ndarray(
            (count, width), kind, buffers[f"buffer-{view['buffer']}"], offset, strides
        )

    count, width, code = accessor["count"], _WIDTHS[accessor["type"]], accessor["componentType"]
    has_view = "bufferView" in accessor
    values = (
        stored(accessor, count, width, code).astype(float) if has_view else np.zeros((count, width))
    )
    if sparse := accessor.get("sparse"):
        rows = stored(sparse["indices"], sparse["count"], 1, sparse["indices"]["componentType"])
        values[rows[:, 0]] = stored(sparse["values"], sparse["count"], width, code)
    if accessor.get("normalized") and code != _FLOAT:
        return np.maximum(values / np.iinfo(_TYPES[code]).max, -1.0)
    return values


def _texture_transform(tree: Any, primitive: Any) -> Any:
    """Which is how a quantiser gives UVs their range back."""
    material = tree["materials"][primitive["material"]] if "material" in primitive else {}
    texture = material.get("pbrMetallicRoughness", {}).get("baseColorTexture", {})
    return texture.get("extensions", {}).get("KHR_texture_transform", {})


def _transformed(uvs: Floats, transform: Any) -> Floats:
    if not transform:
        return uvs
    cosine, sine = np.cos(transform.get("rotation", 0.0)), np.sin(transform.get("rotation", 0.0))
    turned = (uvs * transform.get("scale", 1.0)) @ [[cosine, -sine], [sine, cosine]]
    return turned + transform.get("offset", 0.0)


def _appended(tree: Any, buffers: dict[str, bytes], values: Floats, shape: str) -> int:
    number, content = len(tree["buffers"]), values.astype("<f4").tobytes()
    buffers[f"buffer-{number}"] = content
    tree["buffers"].append({"uri": f"buffer-{number}", "byteLength": len(content)})
    tree["bufferViews"].append({"buffer": number, "byteLength": len(content)})
    view = len(tree["bufferViews"]) - 1
    tree["accessors"].append(
        {"bufferView": view, "componentType": _FLOAT, "count": len(values), "type": shape}
    )
    return len(tree["accessors"]) - 1
