"""Making a plain material, and giving one its maps. All of it but the subsurface is glTF's."""

from typing import Any, cast

import bpy
import numpy as np

from ...core.formats import Material, encode_texture
from ...core.geometry import Floats, as_linear
from .images import discard, is_captured, is_untouched, new_image
from .wrinkles import MIX

# For each kind of map: the height of its nodes, and the shader's input that it ends at.
_MAPS = {
    "Colour": (300.0, "Base Color"),
    "Normal": (0.0, "Normal"),
    "Displacement": (-300.0, ""),
    "Roughness": (600.0, "Roughness"),
    "Occlusion": (-600.0, ""),
    "Wrinkles": (-900.0, ""),
}
_GLTF_GROUP = "glTF Material Output"  # where Blender's exporter looks for occlusion
_FLESHY_KEY = "headmorph_fleshy"


def new_material(name: str, srgb: tuple[float, ...], roughness: float) -> bpy.types.Material:
    material = bpy.data.materials.new(name)
    if material.node_tree is None:
        material.use_nodes = True
    material.roughness = shader_of(material).inputs["Roughness"].default_value = roughness
    set_colour(material, srgb)
    return material


def material_like(name: str, look: Material) -> bpy.types.Material:
    """A new material with the core's `look`, whose only map may be its colour."""
    material = new_material(name, look.colour, look.roughness)
    inputs = shader_of(material).inputs
    inputs["Specular IOR Level"].default_value = 0.5 * look.specular
    inputs["Metallic"].default_value = look.metallic
    inputs["Alpha"].default_value = look.alpha
    material.diffuse_color[3] = look.alpha**2  # the solid view shows a film as a haze, not a mirror
    if look.picture is not None:
        set_map(material, "Colour", new_image(name, {1001: encode_texture(look.picture)}))
    if look.picture is not None and look.is_blended:
        material.diffuse_color = look.picture.mean(axis=(0, 1))
        tree = material.node_tree
        tree.links.new(tree.nodes["HeadMorph Colour"].outputs["Alpha"], inputs["Alpha"])
    if look.is_blended:
        material.surface_render_method, material.use_backface_culling = "BLENDED", True
    return material


def set_colour(material: bpy.types.Material, srgb: tuple[float, ...]) -> None:
    """Set the colour that the material shows where it has no texture, and in the solid view."""
    colour = (*as_linear(np.array(srgb)).tolist(), 1.0)
    material.diffuse_color = shader_of(material).inputs["Base Color"].default_value = colour


def shader_of(material: bpy.types.Material | None) -> Any:
    """The material's Principled BSDF, or None."""
    return next((node for node in _nodes(material) if node.type == "BSDF_PRINCIPLED"), None)


def make_fleshy(material: Any, radii: Floats, specular: float) -> None:
    """Give the material subsurface scattering, once, so that the artist's changes to it stay."""
    if not material.get(_FLESHY_KEY):
        shader, material[_FLESHY_KEY] = shader_of(material), True
        shader.subsurface_method = "BURLEY"  # a random walk leaks out of an open neck
        shader.inputs["Subsurface Weight"].default_value = 1.0
        shader.inputs["Subsurface Radius"].default_value = radii / radii.max()
        shader.inputs["Subsurface Scale"].default_value = radii.max()
        shader.inputs["Specular IOR Level"].default_value = 0.5 * specular


def set_map(material: bpy.types.Material, kind: str, image: bpy.types.Image) -> None:
    """Link the image in as the material's Colour, Roughness, Occlusion or Normal."""
    texture, (y, socket), tree = _texture(material, kind, image), _MAPS[kind], material.node_tree
    source = texture.outputs["Color"]
    if kind == "Normal":
        decoder = _node(material, "ShaderNodeNormalMap", "Normal Map", (-250.0, y))
        mix: Any = tree.nodes.get(MIX)
        tree.links.new(source, mix.inputs["Color1"] if mix else decoder.inputs["Color"])
        if mix:
            tree.links.new(mix.outputs["Color"], decoder.inputs["Color"])
        source = decoder.outputs["Normal"]
    if kind == "Occlusion":  # which Blender's own renderers find for themselves
        group = _node(material, "ShaderNodeGroup", "glTF", (-250.0, y))
        group.node_tree = group.node_tree or _gltf_group()
        tree.links.new(source, group.inputs["Occlusion"])
    else:
        tree.links.new(source, shader_of(material).inputs[socket])
    if kind == "Colour":
        tree.nodes.active = texture


def set_displacement_map(material: bpy.types.Material, image: bpy.types.Image, span: float) -> None:
    """Add a displacement map to the material.

    Its node is left unlinked, since beside the normal map it would double the relief.
    """
    texture = _texture(material, "Displacement", image)
    decoder = _node(material, "ShaderNodeDisplacement", "Displace", (-250.0, -300.0))
    decoder.inputs["Midlevel"].default_value, decoder.inputs["Scale"].default_value = 0.5, span
    material.node_tree.links.new(texture.outputs["Color"], decoder.inputs["Height"])


def has_only_relief(material: bpy.types.Material | None) -> bool:
    return "HeadMorph Normal" in _nodes(material) and "HeadMorph Colour" not in _nodes(material)


def is_free(material: bpy.types.Material | None, kind: str) -> bool:
    """Whether the material has no map of that kind, or only ours, just as we left it."""
    if (shader := shader_of(material)) is None:
        return True
    if (image := _image(material, kind)) is not None and not is_untouched(image):
        return False
    links = shader.inputs[_MAPS[kind][1]].links if _MAPS[kind][1] else ()
    if links and links[0].from_node.name == "HeadMorph Normal Map":
        links = links[0].from_node.inputs["Color"].links
    if links and links[0].from_node.name == MIX:
        links = links[0].from_node.inputs["Color1"].links
    return all(link.from_node.name == f"HeadMorph {kind}" for link in links)


def captured_map(material: bpy.types.Material | None, kind: str) -> bpy.types.Image | None:
    """The map of that kind that came from a scan or from photos, in use or set aside."""
    in_use = _image(material, kind)
    return in_use if is_captured(in_use) else _image(material, f"Captured {kind}")


def set_capture_aside(material: bpy.types.Material, kind: str) -> None:
    """Keep a captured map in an unlinked node, so that the skin can be made from it again."""
    if is_captured(image := _image(material, kind)):
        _texture(material, kind, image, is_aside=True)


def _nodes(material: bpy.types.Material | None) -> Any:
    return material.node_tree.nodes if material and material.node_tree else ()


def _image(material: bpy.types.Material | None, name: str) -> Any:
    nodes = _nodes(material)
    return nodes[f"HeadMorph {name}"].image if f"HeadMorph {name}" in nodes else None


def _texture(
    material: bpy.types.Material, kind: str, image: bpy.types.Image, *, is_aside: bool = False
) -> Any:
    name, x = (f"Captured {kind}", -900.0) if is_aside else (kind, -550.0)
    texture = _node(material, "ShaderNodeTexImage", name, (x, _MAPS[kind][0]))
    earlier, texture.image = texture.image, image
    discard(earlier)
    if not is_aside and is_captured(image) and (earlier := _image(material, f"Captured {kind}")):
        _nodes(material).remove(_nodes(material)[f"HeadMorph Captured {kind}"])
        discard(earlier)
    return texture


def _node(material: bpy.types.Material, kind: str, name: str, place: tuple[float, float]) -> Any:
    nodes, name = material.node_tree.nodes, f"HeadMorph {name}"
    if name not in nodes:
        node = nodes.new(kind)
        node.name, node.location = name, place
    return nodes[name]


def _gltf_group() -> Any:
    group: Any = bpy.data.node_groups.get(_GLTF_GROUP)
    if group is None:
        group = cast(Any, bpy.data.node_groups).new(_GLTF_GROUP, "ShaderNodeTree")
    if "Occlusion" not in group.interface.items_tree:
        group.interface.new_socket("Occlusion", socket_type="NodeSocketFloat")
    return group
