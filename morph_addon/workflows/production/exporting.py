"""Writing objects as glTF or FBX, with the settings that keep a head whole."""

import tempfile
from pathlib import Path
from typing import Any, cast

import bpy

from ....core import HeadMorphError
from ....core.formats import rescaled_glb, write_files
from ...blender.objects import scene_mm_per_unit
from ...head.parts.rigs import MODIFIER, OWN_KEY
from .rigs import rigs_of
from .tiles import split_tiles

ENDINGS = (".glb", ".fbx")


def check_exportable(path: Path) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise HeadMorphError(f"Cannot write {path}: end the name with {' or '.join(ENDINGS)}.")


def export(context: bpy.types.Context, copies: list[bpy.types.Object], path: Path) -> None:
    """Write the copies and their rigs to a file.

    An existing file stays as it is until the new one is complete.
    """
    # A collection takes hidden rigs too, and nothing that is selected in another scene.
    chosen, made = bpy.data.collections.new("HeadMorph Export"), []
    try:
        made += [data for copy in copies if copy.type == "MESH" for data in split_tiles(copy)]
        for obj in dict.fromkeys([*copies, *(rig for copy in copies for rig in rigs_of(copy))]):
            chosen.objects.link(obj)
        context.scene.collection.children.link(chosen)
        context.view_layer.update()
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder) / f"head{path.suffix.lower()}"
            content = (_as_gltf if draft.suffix == ".glb" else _as_fbx)(context, chosen.name, draft)
        write_files({path: content})
    except (AttributeError, RuntimeError) as error:
        raise HeadMorphError(
            f"Blender's {path.suffix} exporter failed, or is not enabled: {error}"
        ) from error
    finally:
        bpy.data.batch_remove([chosen, *made])


def _as_gltf(context: bpy.types.Context, collection: str, draft: Path) -> bytes:
    objects = list(bpy.data.collections[collection].objects)
    one_clip = {"export_animation_mode": "SCENE", "export_anim_scene_split_object": False}
    bpy.ops.export_scene.gltf(
        filepath=str(draft),
        collection=collection,
        use_active_scene=True,
        export_all_influences=True,
        export_tangents=_has_normal_maps(objects),
        export_def_bones=_has_only_our_rigs(objects),
        **cast(Any, one_clip if _is_one_take(objects) else {}),
    )
    # glTF is in metres, and its exporter takes no notice of the scene's unit.
    return rescaled_glb(draft.read_bytes(), scene_mm_per_unit(context.scene) / 1000.0)


def _as_fbx(_context: bpy.types.Context, collection: str, draft: Path) -> bytes:
    objects = list(bpy.data.collections[collection].objects)
    bpy.ops.export_scene.fbx(
        filepath=str(draft),
        collection=collection,
        use_mesh_modifiers=False,
        add_leaf_bones=False,
        use_armature_deform_only=_has_only_our_rigs(objects),
        bake_anim_use_all_actions=not _is_one_take(objects),
        bake_anim_use_nla_strips=not _is_one_take(objects),
        apply_scale_options="FBX_SCALE_ALL",
        path_mode="COPY",
        embed_textures=True,
    )
    return draft.read_bytes()


def _has_normal_maps(objects: list[bpy.types.Object]) -> bool:
    materials = [slot.material for obj in objects for slot in obj.material_slots if slot.material]
    trees = [material.node_tree for material in materials if material.node_tree]
    return any(node.type == "NORMAL_MAP" for tree in trees for node in tree.nodes)


def _has_only_our_rigs(objects: list[bpy.types.Object]) -> bool:
    """Whether every rig is one of ours. Their non-deforming bones only aim the eyes, which an
    engine does its own way."""
    return all(OWN_KEY in cast(Any, obj.data) for obj in objects if obj.type == "ARMATURE")


def _animations(objects: list[bpy.types.Object]) -> list[Any]:
    owners: Any = [*objects, *(getattr(obj.data, "shape_keys", None) for obj in objects)]
    found = [owner.animation_data for owner in owners if owner and owner.animation_data]
    return [animation for animation in found if animation.action or animation.nla_tracks]


def _is_one_take(objects: list[bpy.types.Object]) -> bool:
    """Whether keys, bones and eyes play together. Else each action is a clip, as is usual."""
    has_followers = sum(obj.type == "MESH" for obj in objects) > 1
    animations = _animations(objects)
    has_followers |= any(a.drivers for a in animations)  # such as corrective keys
    is_whole = has_followers or any(MODIFIER in obj.modifiers for obj in objects)
    return is_whole and bool(animations) and not any(a.nla_tracks for a in animations)
