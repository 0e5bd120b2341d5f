"""Writing a head's copy and its levels of detail to their files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import bmesh
import bpy
import numpy as np

from ....core import HeadMorphError
from ....core.assembly import lod_paths
from ....core.formats import Tidying, write_files
from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.removal import remove_with_data
from .copies import Family
from .engines import Engine
from .export_names import all_different, clip_name, is_our_material, material_name
from .exporters import actions_of_one_take, file_of
from .level_copies import level_copies
from .rigs import rigs_of
from .tiles import split_tiles

_Names = dict[bpy.types.Object, str]


def check_exportable(path: Path, engine: Engine) -> None:
    if path.suffix.lower() not in engine.endings:
        reader = f" for {engine.label}" if len(engine.endings) == 1 else ""
        endings = " or ".join(engine.endings)
        raise HeadMorphError(f"Cannot write {path}{reader}: end the name with {endings}.")


def export(
    context: bpy.types.Context, family: Family, path: Path, engine: Engine, lods: int
) -> list[Path]:
    """Write the copies and their rigs, remove the copies, and return the files' paths.

    Existing files stay as they are until all the new ones are complete.
    """
    made: list[Any] = [*family.meshes, *family.others]
    try:
        for copy in family.meshes:
            made += split_tiles(copy)
            _drop_unused_materials(copy)
            _split_large_faces(mesh_of(copy))
        levels = [all_different(family.names)]
        levels += [{} for _ in range(lods)]
        for copy, name in levels[0].items() if lods else ():
            for number, lighter in enumerate(level_copies(copy, lods, family.mm_per_unit), 1):
                made.append(lighter)
                levels[number][lighter] = name
        if engine.joins_levels and lods:
            levels = [{o: f"{own[o]}_LOD{n}" for n, own in enumerate(levels) for o in own}]
        paths = [path, *lod_paths(path, len(levels) - 1)]
        files = {
            own: _file(context, family, level, path.suffix.lower(), engine)
            for own, level in zip(paths, levels, strict=True)
        }
    finally:
        remove_with_data(made)
    write_files(files)
    return paths


def _file(
    context: bpy.types.Context, family: Family, meshes: _Names, ending: str, engine: Engine
) -> bytes:
    rigs = {rig: "Armature" for mesh in meshes for rig in rigs_of(mesh)}
    roots = {obj: "Root" for obj in family.others if obj not in rigs}
    objects = all_different({**rigs, **meshes, **roots})
    materials = {own: material_name(own) for mesh in meshes for own in _materials(mesh)}
    actions = actions_of_one_take(list(objects))
    tidying = Tidying(
        nodes=_by_name({obj.data: name for obj, name in objects.items() if obj.data} | objects),
        materials=_by_name(all_different(materials)),
        clip=clip_name(actions) if actions else "",
        resting=family.resting,
        one_sided=[own.name for own in materials if engine.culls_backs and is_our_material(own)],
    )
    return file_of(context, list(objects), ending, engine, tidying)


def _materials(copy: bpy.types.Object) -> list[bpy.types.Material]:
    return [slot.material for slot in copy.material_slots if slot.material]


def _by_name(names: Mapping[Any, str]) -> dict[str, str]:
    """The FBX exporter writes a linked data-block's library after its name."""
    linked = {f"{own.name}|{own.library.name}": new for own, new in names.items() if own.library}
    return linked | {own.name: new for own, new in names.items()}


def _drop_unused_materials(copy: bpy.types.Object) -> None:
    mesh, listed = mesh_of(copy), [slot.material for slot in copy.material_slots]
    if not listed:
        return
    old = bridge.read_material_slots(mesh).clip(0, len(listed) - 1)
    used = list(dict.fromkeys(listed[slot] for slot in np.unique(old).tolist()))
    numbers = np.array([used.index(own) if own in used else 0 for own in listed], np.int32)
    for slot in copy.material_slots:
        slot.link = "DATA"
    mesh.materials.clear()
    for material in used:
        mesh.materials.append(material)
    mesh.polygons.foreach_set("material_index", numbers[old])


def _split_large_faces(mesh: bpy.types.Mesh) -> None:
    """Blender gives no tangents to a mesh that has a face of more than four corners."""
    large = np.flatnonzero(bridge.read_mesh(mesh).polygons.sizes > 4)
    if not len(large):
        return
    editable = bmesh.new()
    editable.from_mesh(mesh)
    editable.faces.ensure_lookup_table()
    bmesh.ops.triangulate(editable, faces=[editable.faces[number] for number in large.tolist()])
    editable.to_mesh(mesh)
    editable.free()
