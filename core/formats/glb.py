"""Writing binary glTF, with materials, pictures, shape keys, a skeleton and animations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from ..geometry import (
    Floats,
    Ints,
    Mesh,
    as_linear,
    dot,
    lengths,
    uv_tangents,
    vertex_normals,
    vertex_tangents,
    weld,
)
from .glb_buffer import INDEX_DATA, Buffer
from .glb_tidying import name_images
from .images.png import encode_texture
from .materials import Material

# From the core's frame to glTF's.
Y_UP_METRES = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1000]]) / 1000.0
_SHARP_COSINE = 0.5  # a side that faces further from the mean normal is of a rim, or of a lip
_STILL_NORMAL = 2e-3  # radians: a key that turns a normal by less leaves it out
_MOST_JOINTS = 4  # for a vertex
_SPECULAR = "KHR_materials_specular"


@dataclass(frozen=True, eq=False)
class MeshNode:
    name: str
    mesh: Mesh
    materials: Sequence[Material] = (Material("Plain"),)
    slots: Ints | None = None  # (F,) each face's material
    keys: Mapping[str, tuple[Floats, float]] = field(default_factory=dict)  # offsets and weight
    skinning: Floats | None = None  # (V, joints) weights


@dataclass(frozen=True, eq=False)
class Joint:
    """A bone at rest. It has the axes of the file."""

    name: str
    place: Floats
    parent: str = ""  # of an earlier joint


@dataclass(frozen=True, eq=False)
class Animation:
    name: str
    times: Floats  # (N,) seconds
    weights: Mapping[str, Floats]  # (N,) by key
    turns: Mapping[str, Rotation]  # N by joint


def format_glb(
    nodes: Sequence[MeshNode],
    joints: Sequence[Joint] = (),
    animations: Sequence[Animation] = (),
    frame: Floats = Y_UP_METRES,
) -> bytes:
    """`frame` is the 4 x 4 similarity from the frame of all these to the file's.

    The format has only triangles, and one UV a vertex, so vertices are doubled along seams.
    """
    linear, shift = frame[:3, :3].T, frame[:3, 3]
    nodes = [
        replace(
            node,
            mesh=replace(node.mesh, vertices=node.mesh.vertices @ linear + shift),
            keys={name: (own @ linear, weight) for name, (own, weight) in node.keys.items()},
        )
        for node in nodes
    ]
    joints = [replace(joint, place=joint.place @ linear + shift) for joint in joints]
    buffer = Buffer()
    materials = list(dict.fromkeys(each for node in nodes for each in _used(node).values()))
    listed: list[dict[str, Any]] = [
        {"name": node.name, "mesh": number, **({} if node.skinning is None else {"skin": 0})}
        for number, node in enumerate(nodes)
    ]
    tree = {
        "scene": 0,
        "scenes": [{"nodes": list(range(len(nodes) + bool(joints)))}],
        "nodes": listed,
        "meshes": [_mesh(node, materials, buffer) for node in nodes],
        **(_looks(materials, buffer) if materials else {}),
    }
    name_images(tree)
    if joints:
        tree["skins"] = [_skin(joints, listed, buffer)]
    if animations:
        numbers = {node["name"]: number for number, node in enumerate(listed)}
        axes = linear / lengths(linear[0])
        tree["animations"] = [_animation(own, nodes, numbers, axes, buffer) for own in animations]
    return buffer.packed(tree)


def _animation(
    animation: Animation,
    nodes: Sequence[MeshNode],
    numbers: Mapping[str, int],
    axes: Floats,
    buffer: Buffer,
) -> dict[str, Any]:
    """`numbers` are the file's nodes by name, and `axes` turn a direction into the file's frame."""
    times, still = buffer.accessor(animation.times, target=None), 0.0 * animation.times
    outputs = {
        (number, "weights"): np.column_stack(
            [animation.weights.get(n, still) for n in node.keys]
        ).ravel()
        for number, node in enumerate(nodes)
        if node.keys
    }
    for joint, turns in animation.turns.items():
        outputs[numbers[joint], "rotation"] = Rotation.from_rotvec(
            turns.as_rotvec() @ axes
        ).as_quat()
    return {
        "name": animation.name,
        "samplers": [
            {"input": times, "output": buffer.accessor(values, target=None)}
            for values in outputs.values()
        ],
        "channels": [
            {"sampler": sampler, "target": {"node": node, "path": path}}
            for sampler, (node, path) in enumerate(outputs)
        ],
    }


def _slots(node: MeshNode) -> Ints:
    return np.zeros(len(node.mesh.polygons), np.int64) if node.slots is None else node.slots


def _used(node: MeshNode) -> dict[int, Material]:
    return {slot: node.materials[slot] for slot in np.unique(_slots(node)).tolist()}


def _mesh(node: MeshNode, materials: list[Material], buffer: Buffer) -> dict[str, Any]:
    mesh, fans, primitives = node.mesh, node.mesh.polygons.corner_triangles, []
    if not len(fans):
        points = {"attributes": {"POSITION": buffer.accessor(mesh.vertices)}, "mode": 0}
        return {"name": node.name, "primitives": [points]}
    owners = np.repeat(_slots(node), mesh.polygons.sizes - 2)
    normals_of = _Normals(mesh)
    normals = normals_of(mesh.vertices)
    turns = [normals_of(mesh.vertices + offsets) - normals for offsets, _ in node.keys.values()]
    turns = [turn * (lengths(turn) > _STILL_NORMAL)[:, None] for turn in turns]
    for slot, material in _used(node).items():
        corners = fans[owners == slot].ravel()
        uvs = np.zeros((len(corners), 2)) if mesh.uvs is None else mesh.uvs[corners]
        rows = np.column_stack([mesh.polygons.corners[corners], uvs])
        rows, indices = np.unique(rows, axis=0, return_inverse=True)
        chosen, indices = rows[:, 0].astype(np.int64), indices.ravel()
        arrays = {"POSITION": mesh.vertices[chosen], "NORMAL": normals[chosen]}
        if mesh.uvs is not None:
            arrays["TEXCOORD_0"] = rows[:, 1:] * [1, -1] + [0, 1]
        if material.normals is not None:
            along = [each[owners == slot] for each in uv_tangents(mesh)]
            arrays["TANGENT"] = vertex_tangents(along, indices.reshape(-1, 3), normals[chosen])
        if mesh.colours is not None:
            arrays["COLOR_0"] = as_linear(mesh.colours[chosen].clip(0, 1))
        attributes = {name: buffer.accessor(values) for name, values in arrays.items()}
        if node.skinning is not None:
            attributes |= _skinning(node.skinning[chosen], buffer)
        targets = [
            {"POSITION": buffer.offsets(offsets[chosen]), "NORMAL": buffer.offsets(turn[chosen])}
            for (offsets, _), turn in zip(node.keys.values(), turns, strict=True)
        ]
        primitives.append(
            {
                "attributes": attributes,
                "indices": buffer.accessor(indices, "<u4", INDEX_DATA),
                "material": materials.index(material),
                **({"targets": targets} if targets else {}),
            }
        )
    shape: dict[str, Any] = {"name": node.name, "primitives": primitives}
    if node.keys:
        shape["weights"] = [weight for _, weight in node.keys.values()]
        shape["extras"] = {"targetNames": list(node.keys)}
    return shape


class _Normals:
    """Unit normals, shared by the copies of a vertex unless their seam is a sharp edge."""

    def __init__(self, mesh: Mesh) -> None:
        welding, own = weld(mesh), vertex_normals(mesh.vertices, mesh.polygons.triangles)
        shared = vertex_normals(mesh.vertices, welding.triangles(mesh.polygons))[welding.twins]
        is_sharp = (dot(own, shared) < _SHARP_COSINE) & own.any(axis=1)
        is_sharp = np.bincount(welding.twins, is_sharp)[welding.twins] > 0
        self._twins = np.where(is_sharp, np.arange(len(own)), welding.twins)
        self._triangles = self._twins[mesh.polygons.triangles]

    def __call__(self, vertices: Floats) -> Floats:
        normals = vertex_normals(vertices, self._triangles)[self._twins]
        normals[~normals.any(axis=1), 2] = 1.0
        return normals


def _skinning(weights: Floats, buffer: Buffer) -> dict[str, int]:
    weights = np.pad(weights.clip(0.0), ((0, 0), (0, _MOST_JOINTS)))
    joints = np.argsort(-weights, axis=1, kind="stable")[:, :_MOST_JOINTS]
    weights = np.take_along_axis(weights, joints, axis=1).astype(np.float32)
    weights /= weights.sum(axis=1, keepdims=True)
    return {
        "JOINTS_0": buffer.accessor(joints * (weights > 0.0), "<u2"),
        "WEIGHTS_0": buffer.accessor(weights),
    }


def _skin(joints: Sequence[Joint], nodes: list[dict[str, Any]], buffer: Buffer) -> dict[str, Any]:
    """Add a node for the skeleton and for each joint."""
    numbers, places = {"": len(nodes)}, {"": np.zeros(3)} | {j.name: j.place for j in joints}
    nodes.append({"name": "Armature"})
    for joint in joints:
        numbers[joint.name] = len(nodes)
        nodes[numbers[joint.parent]].setdefault("children", []).append(len(nodes))
        nodes.append({"name": joint.name, "translation": [*(joint.place - places[joint.parent])]})
    unbinding = np.tile(np.eye(4), (len(joints), 1, 1))  # column by column
    unbinding[:, 3, :3] = [-joint.place for joint in joints]
    return {
        "name": "Armature",
        "joints": [numbers[joint.name] for joint in joints],
        "inverseBindMatrices": buffer.accessor(unbinding, target=None),
    }


def _looks(materials: Sequence[Material], buffer: Buffer) -> dict[str, Any]:
    numbers, images = dict[int, int](), list[dict[str, Any]]()

    def texture(picture: NDArray[Any]) -> dict[str, int]:
        if numbers.setdefault(id(picture), len(images)) == len(images):
            view = buffer.view(encode_texture(picture))
            images.append({"bufferView": view, "mimeType": "image/png"})
        return {"index": numbers[id(picture)]}

    listed = []
    for material in materials:
        colour = as_linear(np.array(material.colour)).clip(0, 1).tolist()
        base: dict[str, Any] = {
            "baseColorFactor": [*colour, material.alpha],
            "metallicFactor": material.metallic,
            "roughnessFactor": material.roughness,
        }
        look: dict[str, Any] = {"name": material.name, "pbrMetallicRoughness": base}
        if material.picture is not None:
            base["baseColorTexture"] = texture(material.picture)
        if material.surface is not None:
            look["occlusionTexture"] = base["metallicRoughnessTexture"] = texture(material.surface)
        if material.normals is not None:
            look["normalTexture"] = texture(material.normals)
        if material.is_blended:
            look["alphaMode"] = "BLEND"
        if material.specular != 1.0:
            look["extensions"] = {_SPECULAR: {"specularFactor": material.specular}}
        listed.append(look)
    tree: dict[str, Any] = {"materials": listed}
    if images:
        tree |= {"images": images, "textures": [{"source": n} for n in range(len(images))]}
    if any("extensions" in look for look in listed):
        tree["extensionsUsed"] = [_SPECULAR]
    return tree
