"""The nodes that blend a wrinkle map into a material's normal map, by its object's shape keys.

They read the keys through Attribute nodes, not drivers. So each object that shares the material
wrinkles by itself, and one without the keys stays smooth.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import bpy

from .images import discard

MIX = "HeadMorph Wrinkles Mix"
_TEXTURE = "HeadMorph Wrinkles"  # which begins the name of each of the nodes
_LEFT, _TOP, _STEP = -1500.0, -950.0, 200.0  # of the nodes' places in the editor


def set_wrinkle_map(material: Any, image: bpy.types.Image, keys: Mapping[str, float]) -> None:
    """Overlay the image on the material's normal map.

    Each of the `keys` shows it in full where its alpha has that value, and fades towards the next.
    """
    nodes, links = material.node_tree.nodes, material.node_tree.links
    if MIX not in nodes or _TEXTURE not in nodes:
        _remove_nodes(material)
        _add_nodes(material.node_tree, keys)
    earlier, nodes[_TEXTURE].image = nodes[_TEXTURE].image, image
    image.alpha_mode = "CHANNEL_PACKED"
    discard(earlier)
    links.new(nodes["HeadMorph Normal"].outputs["Color"], nodes[MIX].inputs["Color1"])
    links.new(nodes[MIX].outputs["Color"], nodes["HeadMorph Normal Map"].inputs["Color"])


@contextmanager
def wrinkles_bypassed(objects: Iterable[bpy.types.Object]) -> Iterator[None]:
    """For an export: neither format can blend a map, and exporters do not look past a Mix node."""
    cut = [(material, _bypass(material)) for material in _wrinkled(objects)]
    try:
        yield
    finally:
        for material, sockets in cut:
            for socket in sockets:
                material.node_tree.links.new(material.node_tree.nodes[MIX].outputs[0], socket)


def give_smooth_materials(objects: Sequence[bpy.types.Object]) -> None:
    """Give the objects copies of their materials that have no wrinkle map, for any exporter."""
    for wrinkled in _wrinkled(objects):
        smooth = wrinkled.copy()
        smooth.name = f"{wrinkled.name} Export"
        _remove_nodes(smooth)
        for slot in (s for obj in objects for s in obj.material_slots if s.material == wrinkled):
            slot.material = smooth


def _wrinkled(objects: Iterable[bpy.types.Object]) -> list[Any]:
    materials = dict.fromkeys(slot.material for obj in objects for slot in obj.material_slots)
    return [own for own in materials if own and own.node_tree and MIX in own.node_tree.nodes]


def _bypass(material: Any) -> list[Any]:
    """Link the normal map straight to the sockets that the mix feeds, and return those."""
    mix = material.node_tree.nodes.get(MIX)
    if mix is None or not mix.inputs["Color1"].links:
        return []
    sockets = [link.to_socket for link in mix.outputs[0].links]
    for socket in sockets:
        material.node_tree.links.new(mix.inputs["Color1"].links[0].from_socket, socket)
    return sockets


def _remove_nodes(material: Any) -> None:
    _bypass(material)
    for node in [node for node in material.node_tree.nodes if node.name.startswith(_TEXTURE)]:
        material.node_tree.nodes.remove(node)


def _add_nodes(tree: Any, keys: Mapping[str, float]) -> None:
    def add(kind: str, name: str, column: int, row: int) -> Any:
        node = tree.nodes.new(kind)
        node.name, node.location = name, (_LEFT + 1.5 * _STEP * column, _TOP - _STEP * row)
        return node

    texture, weights = add("ShaderNodeTexImage", _TEXTURE, 0, -2), []
    for row, name in enumerate(keys):
        reader = add("ShaderNodeAttribute", f"{_TEXTURE} {name}", 0, row)
        reader.attribute_type = "OBJECT"
        reader.attribute_name = f'data.shape_keys.key_blocks["{name}"].value'
        weights.append(reader.outputs[2])  # its Fac, which Blender 5 calls Factor
    factor = weights[0]
    for column, (ends, weight) in enumerate(zip(pairwise(keys.values()), weights[1:], strict=True)):
        ramp = add("ShaderNodeMapRange", f"{_TEXTURE} Range {column + 1}", column + 1, 0)
        ramp.inputs["From Min"].default_value, ramp.inputs["From Max"].default_value = ends
        ramp.interpolation_type = "SMOOTHSTEP"
        tree.links.new(texture.outputs["Alpha"], ramp.inputs["Value"])
        tree.links.new(factor, ramp.inputs["To Min"])
        tree.links.new(weight, ramp.inputs["To Max"])
        factor = ramp.outputs["Result"]
    mix = add("ShaderNodeMixRGB", MIX, len(keys), -2)
    mix.blend_type = "OVERLAY"
    tree.links.new(factor, mix.inputs[0])
    tree.links.new(texture.outputs["Color"], mix.inputs["Color2"])
