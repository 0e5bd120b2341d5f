"""Running Blender's glTF and FBX exporters, with the settings that keep a head whole."""

import logging
import tempfile
from pathlib import Path
from typing import Any, cast

import bpy

from ....core import HeadMorphError
from ....core.formats import Tidying, rescaled_glb, tidied_fbx, tidied_glb
from ...blender.objects import scene_mm_per_unit
from ...head.parts.rigs import MODIFIER, OWN_KEY
from .engines import Engine


def file_of(
    context: bpy.types.Context,
    objects: list[bpy.types.Object],
    ending: str,
    engine: Engine,
    tidying: Tidying,
) -> bytes:
    # A collection takes hidden rigs too, and nothing that is selected in another scene.
    chosen = bpy.data.collections.new("HeadMorph Export")
    try:
        for obj in objects:
            chosen.objects.link(obj)
        context.scene.collection.children.link(chosen)
        context.view_layer.update()
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder) / f"head{ending}"
            (_write_gltf if ending == ".glb" else _write_fbx)(chosen, draft, engine)
            content = draft.read_bytes()
    except (AttributeError, RuntimeError) as error:
        raise HeadMorphError(
            f"Blender's {ending} exporter failed, or is not enabled: {error}"
        ) from error
    finally:
        bpy.data.collections.remove(chosen)
    if ending == ".fbx":
        return tidied_fbx(content, tidying, engine.fbx_unit_mm)
    # glTF is in metres, and its exporter takes no notice of the scene's unit.
    return tidied_glb(rescaled_glb(content, scene_mm_per_unit(context.scene) / 1000.0), tidying)


def actions_of_one_take(objects: list[bpy.types.Object]) -> list[bpy.types.Action]:
    """The actions, if keys, bones and eyes play together. Else each is a clip, as is usual."""
    keys = _animations([getattr(obj.data, "shape_keys", None) for obj in objects])
    has_followers = sum(obj.type == "MESH" for obj in objects) > 1
    is_whole = keys or has_followers or any(MODIFIER in obj.modifiers for obj in objects)
    animations = [*keys, *_animations(objects)]
    is_one = is_whole and not any(own.nla_tracks for own in animations)
    return [own.action for own in animations] if is_one else []


def _animations(owners: list[Any]) -> list[Any]:
    found = [owner.animation_data for owner in owners if owner and owner.animation_data]
    return [animation for animation in found if animation.action or animation.nla_tracks]


def _write_gltf(chosen: bpy.types.Collection, draft: Path, engine: Engine) -> None:
    objects, log = list(chosen.objects), logging.getLogger("glTFImporter")  # the exporter's too
    one_clip = {"export_animation_mode": "SCENE", "export_anim_scene_split_object": False}
    log.addFilter(_concerns_the_file)
    try:
        bpy.ops.export_scene.gltf(
            filepath=str(draft),
            collection=chosen.name,
            use_active_scene=True,
            export_all_influences=True,
            export_tangents=_has_normal_maps(objects),
            export_def_bones=engine.deforming_only or _has_only_our_rigs(objects),
            **cast(Any, one_clip if actions_of_one_take(objects) else {}),
        )
    finally:
        log.removeFilter(_concerns_the_file)


def _concerns_the_file(record: logging.LogRecord) -> bool:
    """The exporter walks the whole scene, and warns of the brows and lashes that hang from the
    head. Those are not exported, and their copies hang from the armature."""
    return not record.getMessage().startswith("Armature must be the parent")


def _write_fbx(chosen: bpy.types.Collection, draft: Path, engine: Engine) -> None:
    objects = list(chosen.objects)
    has_clips = not actions_of_one_take(objects)
    bpy.ops.export_scene.fbx(
        filepath=str(draft),
        collection=chosen.name,
        use_mesh_modifiers=False,
        mesh_smooth_type="FACE",  # which puts the smooth faces in one smoothing group
        use_tspace=True,
        add_leaf_bones=False,
        use_armature_deform_only=engine.deforming_only or _has_only_our_rigs(objects),
        bake_anim_use_all_actions=has_clips,
        bake_anim_use_nla_strips=has_clips,
        apply_scale_options="FBX_SCALE_ALL",
        path_mode="COPY",
        embed_textures=True,
        **engine.fbx_settings,
    )


def _has_normal_maps(objects: list[bpy.types.Object]) -> bool:
    materials = [slot.material for obj in objects for slot in obj.material_slots if slot.material]
    trees = [material.node_tree for material in materials if material.node_tree]
    return any(node.type == "NORMAL_MAP" for tree in trees for node in tree.nodes)


def _has_only_our_rigs(objects: list[bpy.types.Object]) -> bool:
    """Whether every rig is one of ours. Their non-deforming bones only aim the eyes, which an
    engine does its own way."""
    return all(OWN_KEY in cast(Any, obj.data) for obj in objects if obj.type == "ARMATURE")
