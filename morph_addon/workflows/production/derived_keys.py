"""A head's corrective keys and visemes, which are mixed from the keys that it has."""

from collections.abc import Collection
from typing import Any, cast

import bpy

from ....core.expressions import CORRECTIVES, VISEMES, derived_keys
from ...blender import bridge
from ...blender.access import mesh_of
from ...head.parts.detail import detail_objects
from ...head.shape.expressions import drive_keys, expression_keys, write_expressions
from ...head.shape.halves import Half, on_mesh, whole_mesh
from ...head.shape.models import named_model
from ...head.shape.scan_keys import scan_key_records
from .posing import keys_named


def write_derived_keys(
    head: bpy.types.Object, added: Collection[str] = (), *, replace: bool = False
) -> list[str]:
    """Add those keys to the head and its dense copy, and renew the derived keys that it has.

    Returns the names of the artist's own keys, which are not overwritten.
    """
    model, kept = named_model(head), []
    wanted = {key.name for key in expression_keys(head)} & {*CORRECTIVES, *VISEMES} | set(added)
    wanted -= {*model.expressions, *scan_key_records(head)}
    # A driver is made with its key, so the artist's changes to it stay.
    undriven = [name for name in CORRECTIVES if replace or not keys_named(head, [name])]
    for obj in (head, *detail_objects(head)) if wanted else ():
        mesh, half = mesh_of(obj), Half.of(obj)
        blocks, shape = keys_named(obj, model.expressions), bridge.read_shape(mesh)
        keys = {key.name: bridge.read_key(key) - shape for key in blocks}
        keys = {name: half.whole(own) for name, own in keys.items()} if half else keys
        found = derived_keys(model, whole_mesh(obj), keys)
        found = {n: on_mesh(obj, own, averaged=False) for n, own in found.items() if n in wanted}
        kept += write_expressions(obj, found, replace=replace)
        ours = [name for name in found if name not in kept]
        if obj != head:
            drive_keys(obj, head, ours)
            continue
        for name in filter(undriven.__contains__, ours):
            _drive_corrective(mesh.shape_keys, name)
    return kept


def _drive_corrective(keys: Any, name: str) -> None:
    """Blender evaluates so simple an expression itself, even where Python scripts may not run."""
    corrective, blocks = CORRECTIVES[name], keys.key_blocks
    blocks[name].driver_remove("value")
    driver, terms = cast(Any, blocks[name].driver_add("value")).driver, list[str]()
    for source, gain in corrective.gains.items():
        if source in blocks:
            variable = driver.variables.new()
            variable.name, target = f"k{len(terms)}", variable.targets[0]
            target.id_type, target.id = "KEY", keys
            target.data_path = blocks[source].path_from_id("value")
            target.use_fallback_value = True  # a key that is deleted later counts as 0
            terms.append(f"{gain:+g}*{variable.name}")
    driver.expression = f"min(max({''.join(terms)}-{corrective.threshold:g},0),1)"
