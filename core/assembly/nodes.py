"""A head as meshes with keys, in mm. A finished one also has its parts and its skeleton."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..expressions import (
    bone_weights,
    bones_of,
    can_be_rigged,
    corrective_weights,
    derived_keys,
)
from ..formats import Joint, Material, MeshNode
from ..geometry import Floats, Mesh, Polygons, Subdivision, lengths, vertex_normals
from ..model import MorphableModel
from ..runtime import run_to_end
from ..texturing import SKIN_SPECULAR, face_materials, head_materials
from .contents import Contents
from .finishing import Finish
from .lashes import eye_centres
from .parts import Part, following_keys
from .smoothing import SMOOTH_ENOUGH, SWELLING_MM, swelling_of

_STILL_MM = 0.004  # a key leaves out the vertices that it moves by less


Keys = Mapping[str, Floats]


def scene_of(head: Contents, shown: Mapping[str, float]) -> tuple[list[MeshNode], list[Joint]]:
    """The meshes, of which the head is the first, and the bones. Keys have the `shown` weights."""
    model, finish = head.model, head.finish
    if finish is None:
        mesh, (rest, keys) = head.mesh, run_to_end(head.mesh_key_steps())
        looks = head_materials(model, mesh, head.texture)
        targets = {name: (own, 0.0) for name, own in keys.items()}
        nodes, joints = (
            [MeshNode("Head", replace(mesh, vertices=rest), *looks, targets)],
            list[Joint](),
        )
    else:
        rest, keys = run_to_end(head.key_steps())
        # A key from a scan may bear a viseme's name, and then stays.
        keys = {**keys, **derived_keys(model, model.mesh(rest), keys), **keys}
        shown = {name: float(own) for name, own in corrective_weights(shown).items()} | dict(shown)
        joints, weights = _skeleton(model, rest)
        nodes = [_head(model, rest, keys, finish, weights)]
        nodes += [_part(model, rest, keys, part, weights) for part in finish.parts]
    return [_showing(node, shown) for node in nodes], joints


def _showing(node: MeshNode, shown: Mapping[str, float]) -> MeshNode:
    keys = {name: (own, float(shown.get(name, 0.0))) for name, (own, _) in node.keys.items()}
    return replace(node, keys=keys)


def _skeleton(model: MorphableModel, rest: Floats) -> tuple[list[Joint], Floats | None]:
    """The deforming bones, and the (V, bones) weights."""
    if not can_be_rigged(model):
        return [], None
    bones = {name: bone for name, bone in bones_of(model, rest).items() if bone.deforms}
    weights = bone_weights(model, {name: name for name in bones})
    joints = [
        Joint(name, bone.head, bone.parent if bone.parent in bones else "")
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
        Mesh(mesh.vertices, polygons, mesh.uvs[corners]),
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
    moves = ((name, matrix @ offsets) for name, offsets in keys.items())
    followed = following_keys(points - roots, roots, moves, swings, eyes)
    return MeshNode(
        part.name,
        part.mesh,
        part.materials,
        part.slots,
        {name: _key(own) for name, own in followed.items()},
        None if weights is None else matrix @ weights,
    )


def _key(offsets: Floats) -> tuple[Floats, float]:
    return (offsets * (lengths(offsets) > _STILL_MM)[:, None]), 0.0
