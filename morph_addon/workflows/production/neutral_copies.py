"""Taking the expression off a head's copy."""

from contextlib import suppress

import bpy

from ....core import HeadMorphError
from ....core.assembly import key_steps
from ....core.expressions import still_shown
from ....core.runtime import run_to_end
from ...blender import bridge
from ...blender.access import mesh_of
from ...head.shape.expressions import baked_expression, expression_keys
from ...head.shape.halves import on_mesh, whole_mesh
from ...head.shape.models import named_model


def expression_names(head: bpy.types.Object) -> set[str]:
    """The keys that are 0 in a neutral face. The artist's other keys may shape the person."""
    names = {key.name for key in expression_keys(head)}
    with suppress(HeadMorphError):  # a head whose model file is lost can still be exported
        names.update(named_model(head).expressions)
    return names


def rest_keys(copy: bpy.types.Object, names: set[str]) -> None:
    keys = mesh_of(copy).shape_keys
    for key in keys.key_blocks if keys else ():
        if key.name in names:
            key.value = 0.0


def remove_baked_expression(
    copy: bpy.types.Object, source: bpy.types.Object, head: bpy.types.Object
) -> None:
    """Take off what a fit left in the rest shape for want of keys, as Add Expressions would."""
    if not (baked := baked_expression(source)):
        return
    model, mesh = named_model(head), whole_mesh(source)
    shown = still_shown(model, mesh.vertices, baked)
    rest = run_to_end(key_steps(model, mesh, shown, names=shown)).rest
    bridge.displace(mesh_of(copy), on_mesh(source, rest - mesh.vertices, averaged=False))
