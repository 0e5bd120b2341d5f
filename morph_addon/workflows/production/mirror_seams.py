"""Making a Mirror modifier merge the same vertices in every shape key."""

from typing import Any

import bpy
import numpy as np

from ...blender import bridge
from ...blender.access import mesh_of

_ON_THE_PLANE = 1e-8  # a merge distance in the mesh's units. At 0, Blender merges nothing.


def fix_mirror_seam(copy: bpy.types.Object) -> None:
    """Put the vertices that merge at rest on the mirror's plane in every key, and merge no others.

    This changes the object's mesh and its modifier, so it is for a copy. The Mirror must be the
    first modifier that shows, and must mirror across the object's own axes without bisecting.
    """
    mesh = mesh_of(copy)
    mirror: Any = next((own for own in copy.modifiers if own.show_viewport), None)
    if mirror is None or mirror.type != "MIRROR" or mesh.shape_keys is None:
        return
    if not mirror.use_mirror_merge or mirror.mirror_object or any(mirror.use_bisect_axis):
        return
    rest = bridge.read_shape(mesh)
    is_merged = (2.0 * np.abs(rest) < mirror.merge_threshold) & np.array(mirror.use_axis)
    keys = [np.where(is_merged, 0.0, key) for key in bridge.read_keys(mesh)]
    bridge.write_shape(mesh, np.where(is_merged, 0.0, rest), keys)
    mirror.merge_threshold = min(mirror.merge_threshold, _ON_THE_PLANE)
