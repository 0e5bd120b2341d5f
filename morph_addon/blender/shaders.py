"""Making a plain material, or one with a texture."""

from typing import Any

import bpy

Look = tuple[tuple[float, float, float], float]  # linear colour and roughness


def new_material(name: str, look: Look) -> bpy.types.Material:
    colour, roughness = look
    material = bpy.data.materials.new(name)
    material.diffuse_color, material.roughness = (*colour, 1.0), roughness
    if material.node_tree is None:
        material.use_nodes = True
    shader = _shader(material)
    shader.inputs["Base Color"].default_value = (*colour, 1.0)
    shader.inputs["Roughness"].default_value = roughness
    return material


def _shader(material: bpy.types.Material) -> Any:
    return next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")


def textured_material(name: str, plain: Look, image: bpy.types.Image) -> bpy.types.Material:
    material = new_material(name, plain)
    texture: Any = material.node_tree.nodes.new("ShaderNodeTexImage")
    texture.image, texture.location = image, (-400.0, 300.0)
    material.node_tree.links.new(texture.outputs["Color"], _shader(material).inputs["Base Color"])
    material.node_tree.nodes.active = texture
    return material
