"""Where each vertex of a head's brows or lashes is rooted, which their mesh stores.

A root is a point on the model's mean head. So it stays right if the artist edits the mesh, and
lashes keep to their own lid though the head's lids touch.
"""

import bpy
import numpy as np
from scipy import sparse

from ....core import MorphableModel
from ....core.assembly import Anchors, anchors_at
from ....core.geometry import Floats, lengths
from ...blender import bridge

_ROOTS, _SWINGS, _ARMS = ".headmorph_roots", ".headmorph_swings", ".headmorph_arms"
_EDITED = 0.05  # of the longest hair: a vertex that has strayed so far from its root was moved


def write_roots(mesh: bpy.types.Mesh, model: MorphableModel, anchors: Anchors) -> None:
    bridge.write_vertex_vectors(mesh, _ROOTS, anchors.matrix(len(model.mean)) @ model.mean)
    bridge.write_vertex_values(mesh, _SWINGS, anchors.swings)


def note_arms(mesh: bpy.types.Mesh, arms: Floats) -> None:
    """Store the (N, 3) steps from the roots to the vertices, which only an edit changes."""
    bridge.write_vertex_vectors(mesh, _ARMS, arms)


def read_roots(mesh: bpy.types.Mesh) -> Floats | None:
    """None for a mesh that we did not grow, or to which another has been joined."""
    roots = bridge.read_vertex_vectors(mesh, _ROOTS) if _ROOTS in mesh.attributes else None
    return roots if roots is not None and len(roots) and roots.any(axis=1).all() else None


def read_swings(mesh: bpy.types.Mesh) -> Floats:
    has_any = _SWINGS in mesh.attributes
    return bridge.read_vertex_values(mesh, _SWINGS) if has_any else np.zeros(len(mesh.vertices))


def root_weights(model: MorphableModel, roots: Floats) -> sparse.csr_array:
    """(N, V) from the moves of the head's vertices to those of the roots."""
    return anchors_at(model, roots).matrix(len(model.mean))


def has_moved(mesh: bpy.types.Mesh, arms: Floats) -> bool:
    """Whether the (N, 3) `arms` from the roots to the vertices differ from those that grew."""
    if _ARMS not in mesh.attributes:
        return True
    then, now = lengths(bridge.read_vertex_vectors(mesh, _ARMS)), lengths(arms)
    scale = np.median(now / (then + 1e-30))  # which Apply Scale changes
    return bool(np.abs(now - scale * then).max() > _EDITED * now.max())
