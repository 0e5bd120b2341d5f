"""A finished head as a .glb: in metres, Y up, and with its skeleton."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..expressions import BODY, bones_of, can_be_rigged, skin_weights
from ..formats import Joint, Material, MeshNode, format_glb
from ..geometry import Floats, Mesh, Polygons, Subdivision, lengths, vertex_normals
from ..model import MorphableModel
from ..texturing import SKIN_SPECULAR, Y_UP, face_materials
from .finishing import Finish
from .lashes import eye_centres
from .parts import Part, swung
from .smoothing import SMOOTH_ENOUGH, SWELLING_MM, swelling_of

_TO_FILE = Y_UP.T / 1000.0
_STILL_MM = 0.004  # a key leaves out the vertices that it moves by less
_IDLE_MM = 0.2  # and a part leaves out the keys that move none of it further


def finished_glb(model: MorphableModel, finish: Finish) -> bytes:
    joints, weights = _skeleton(model, finish.rest)
    nodes = [_head(model, finish, weights)]
    nodes += [_part(model, finish, part, weights) for part in finish.parts]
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


def _head(model: MorphableModel, finish: Finish, weights: Floats | None) -> MeshNode:
    skin, mesh = finish.skin, Mesh(finish.rest, model.polygons, model.uvs)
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
    carrying = sparse.eye_array(len(finish.rest), format="csr")
    if len(finish.rest) < SMOOTH_ENOUGH:
        step = Subdivision(model.polygons, len(finish.rest), model.welding)
        swelling = swelling_of(model)[:, None] * vertex_normals(finish.rest, model.triangles)
        mesh = replace(mesh, vertices=finish.rest + SWELLING_MM * swelling[model.welding.twins])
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
        {name: _key(carrying @ offsets) for name, offsets in finish.keys.items()},
        None if weights is None else carrying @ weights,
    )


def _part(model: MorphableModel, finish: Finish, part: Part, weights: Floats | None) -> MeshNode:
    points, eyes = part.mesh.vertices, eye_centres(model, finish.rest)
    matrix, swings = part.anchors.matrix(len(finish.rest)), part.anchors.swings
    roots = matrix @ finish.rest
    keys = {
        n: swung(points - roots, roots, matrix @ m, swings, eyes) for n, m in finish.keys.items()
    }
    return MeshNode(
        part.name,
        replace(part.mesh, vertices=points @ _TO_FILE),
        part.materials,
        part.slots,
        {name: _key(own) for name, own in keys.items() if lengths(own).max() > _IDLE_MM},
        None if weights is None else matrix @ weights,
    )


def _key(offsets: Floats) -> tuple[Floats, float]:
    return (offsets * (lengths(offsets) > _STILL_MM)[:, None]) @ _TO_FILE, 0.0
