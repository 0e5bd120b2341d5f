"""Writing objects as glTF or FBX, with the settings that keep a head whole."""

import tempfile
from pathlib import Path

import bpy

from ....core import HeadMorphError
from ....core.formats import rescaled_glb, write_files
from ...blender.objects import scene_mm_per_unit
from .rigs import rigs_of

ENDINGS = (".glb", ".fbx")


def check_exportable(path: Path) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise HeadMorphError(f"Cannot write {path}: end the name with {' or '.join(ENDINGS)}.")


def export(context: bpy.types.Context, copies: list[bpy.types.Object], path: Path) -> None:
    """With their rigs. An existing file stays as it is until the new one is whole."""
    # A collection takes hidden rigs too, and nothing that is selected in another scene.
    chosen = bpy.data.collections.new("HeadMorph Export")
    try:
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
        bpy.data.collections.remove(chosen)


def _as_gltf(context: bpy.types.Context, collection: str, draft: Path) -> bytes:
    bpy.ops.export_scene.gltf(
        filepath=str(draft),
        collection=collection,
        use_active_scene=True,
        export_all_influences=True,
    )
    # glTF is in metres, and its exporter takes no notice of the scene's unit.
    return rescaled_glb(draft.read_bytes(), scene_mm_per_unit(context.scene) / 1000.0)


def _as_fbx(_context: bpy.types.Context, collection: str, draft: Path) -> bytes:
    bpy.ops.export_scene.fbx(
        filepath=str(draft),
        collection=collection,
        use_mesh_modifiers=False,
        add_leaf_bones=False,
        apply_scale_options="FBX_SCALE_ALL",
        path_mode="COPY",
        embed_textures=True,
    )
    return draft.read_bytes()
