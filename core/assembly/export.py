"""A head as a .glb, with its keys. A finished one also has its parts and its skeleton."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..expressions import (
    BODY,
    bones_of,
    can_be_rigged,
    corrective_weights,
    derived_keys,
    skin_weights,
)
from ..formats import Joint, Material, MeshNode, format_glb
from ..geometry import Floats, Mesh, Polygons, Subdivision, lengths, vertex_normals
from ..model import MorphableModel
from ..texturing import SKIN_SPECULAR, Texture, face_materials, head_materials
from .finishing import Finish
from .lashes import eye_centres
from .parts import Part, swung
from .smoothing import SMOOTH_ENOUGH, SWELLING_MM, swelling_of

# From the core's frame to glTF's.
Y_UP_METRES = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]]) / 1000.0
_TO_FILE = Y_UP_METRES[:3, :3].T
_STILL_MM = 0.004  # a key leaves out the vertices that it moves by less
_IDLE_MM = 0.2  # and a part leaves out the keys that move none of it further


Keys = Mapping[str, Floats]


def plain_glb(
    model: MorphableModel,
    rest: Mesh,
    keys: Keys,
    shown: Mapping[str, float],
    texture: Texture | None,
    frame: Floats,
) -> bytes:
    """The head alone, with its keys at the `shown` weights. `frame` maps it to the file's."""
    linear, (materials, slots) = frame[:3, :3].T, head_materials(model, rest, texture)
    mesh = replace(rest, vertices=rest.vertices @ linear + frame[:3, 3])
    targets = {name: (own @ linear, float(shown.get(name, 0.0))) for name, own in keys.items()}
    return format_glb([MeshNode("Head", mesh, materials, slots, targets)])


def finished_glb(
    model: MorphableModel, rest: Floats, keys: Keys, shown: Mapping[str, float], finish: Finish
) -> bytes:
    keys = {**keys, **derived_keys(model, model.mesh(rest), keys), **keys}
    shown = {**shown, **{name: float(own) for name, own in corrective_weights(shown).items()}}
    joints, weights = _skeleton(model, rest)
    nodes = [_head(model, rest, keys, finish, weights)]
    nodes += [_part(model, rest, keys, part, weights) for part in finish.parts]
    nodes = [
        replace(
            node, keys={n: (own, float(shown.get(n, 0.0))) for n, (own, _) in node.keys.items()}
        )
        for node in nodes
    ]
    return format_glb(nodes, joints)


def _skeleton(model: MorphableModel, rest: Floats) -> tuple[list[Joint], Floats | None]:
    """The deforming bones, and the (V, bones) weights."""
    if not can_be_rigged(model):
        return [], None
    bones = {name: bone for name, bone in bones_of(model, rest).items() if bone.deforms}
    weights = dict(skin_weights(model))
    if BODY not in bones:
        weights["neck"] = weights["neck"] + weights[BODY]
    joints = [
        Joint(name, bone.head @ _TO_FILE, bone.parent if bone.parent in bones else "")
        for name, bone in bones.items()
    ]
    return joints, np.column_stack([weights[name] for name in bones])


def _head(
    model: MorphableModel, rest: Floats, keys: Keys, finish: Finish, weights: Floats | None
) -> MeshNode:
    skin, mesh = finish.skin, Mesh(rest, model.polygons, model.uvs)
    sheets = [
        Material(
            f"Skin_{number + 1}" if number else "Skin",
            picture=colours,
            roughness=1.0,
            specular=SKIN_SPECULAR,
            normals=skin.normals[number],
            surface=np.dstack(
                [skin.occlusion[number], skin.roughness[number], 0 * colours[..., :1]]
            ),
        )
        for number, colours in enumerate(skin.colours)
    ]
    materials, slots = face_materials(model, skin.layout, sheets)
    replaced = np.concatenate([[], *(model.parts[name] for name in finish.replaced)])
    is_kept = ~np.isin(model.polygons.corners[model.polygons.starts], replaced)
    carrying = sparse.eye_array(len(rest), format="csr")
    if len(rest) < SMOOTH_ENOUGH:
        step = Subdivision(model.polygons, len(rest), model.welding)
        swelling = swelling_of(model)[:, None] * vertex_normals(rest, model.triangles)
        mesh = replace(mesh, vertices=rest + SWELLING_MM * swelling[model.welding.twins])
        mesh = replace(step.of(mesh), uvs=step.smooth_uvs(mesh))
        carrying, slots, is_kept = step.smooth, step.face_values(slots), step.face_values(is_kept)
    assert mesh.uvs is not None
    corners = np.repeat(is_kept, mesh.polygons.sizes)
    polygons = Polygons(mesh.polygons.corners[corners], mesh.polygons.sizes[is_kept])
    return MeshNode(
        "Head",
        Mesh(mesh.vertices @ _TO_FILE, polygons, mesh.uvs[corners]),
        materials,
        slots[is_kept],
        {name: _key(carrying @ offsets) for name, offsets in keys.items()},
        None if weights is None else carrying @ weights,
    )


def _part(
    model: MorphableModel, rest: Floats, keys: Keys, part: Part, weights: Floats | None
) -> MeshNode:
    points, eyes = part.mesh.vertices, eye_centres(model, rest)
    matrix, swings = part.anchors.matrix(len(rest)), part.anchors.swings
    roots = matrix @ rest
    moves = {n: swung(points - roots, roots, matrix @ m, swings, eyes) for n, m in keys.items()}
    return MeshNode(
        part.name,
        replace(part.mesh, vertices=points @ _TO_FILE),
        part.materials,
        part.slots,
        {name: _key(own) for name, own in moves.items() if lengths(own).max() > _IDLE_MM},
        None if weights is None else matrix @ weights,
    )


def _key(offsets: Floats) -> tuple[Floats, float]:
    return (offsets * (lengths(offsets) > _STILL_MM)[:, None]) @ _TO_FILE, 0.0
