"""The names and starting weights in a binary glTF."""

import json
from typing import Any

from .companions import glb_binary, gltf_json
from .glb_buffer import join_chunks
from .tidying import Tidying, image_name

_ROLES = {
    "baseColorTexture": "Colour",
    "metallicRoughnessTexture": "Roughness",
    "normalTexture": "Normal",
    "occlusionTexture": "Occlusion",
    "emissiveTexture": "Emission",
}


def tidied_glb(content: bytes, tidying: Tidying) -> bytes:
    tree = json.loads(gltf_json(content, "glb"))
    joints = {joint for skin in tree.get("skins", ()) for joint in skin["joints"]}
    objects = [node for number, node in enumerate(tree.get("nodes", ())) if number not in joints]
    for each in (*objects, *tree.get("meshes", ()), *tree.get("skins", ())):
        each["name"] = tidying.nodes.get(each["name"], each["name"])
    for material in tree.get("materials", ()):
        if material["name"] in tidying.one_sided:
            material.pop("doubleSided", None)
        material["name"] = tidying.materials.get(material["name"], material["name"])
    name_images(tree)
    for scene in tree["scenes"]:
        scene.pop("name", None)
    for animation in tree.get("animations", ()):
        animation["name"] = tidying.clip or animation["name"]
    for mesh in tree.get("meshes", ()):
        for number, key in enumerate(mesh.get("extras", {}).get("targetNames", ())):
            if key in tidying.resting:
                mesh["weights"][number] = 0.0
    return join_chunks(tree, bytearray(glb_binary(content)))


def name_images(tree: dict[str, Any]) -> None:
    """Name each image after the first material that uses it, as `Skin_Normal`."""
    names: dict[int, str] = {}
    for material in tree.get("materials", ()):
        slots = material | material.get("pbrMetallicRoughness", {})
        for slot in filter(slots.__contains__, _ROLES):
            source = tree["textures"][slots[slot]["index"]].get("source")
            if source is not None and source not in names:
                names[source] = image_name(material["name"], _ROLES[slot], names.values())
                tree["images"][source]["name"] = names[source]
