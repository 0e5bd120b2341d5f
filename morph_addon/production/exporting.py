"""Writing objects as glTF or FBX, with the settings that keep a head whole."""

import tempfile
from pathlib import Path

import bpy

from ...core import HeadMorphError
from ...core.formats.files import write_files
from ..heads import scene_mm_per_unit

ENDINGS = (".glb", ".fbx")


def check_exportable(path: Path) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise HeadMorphError(f"Cannot write {path}: end the name with {' or '.join(ENDINGS)}.")


def export(context: bpy.types.Context, copies: list[bpy.types.Object], path: Path) -> None:
    """The copies may be changed. An existing file stays as it is until the new one is whole."""
    rigs = {rig for copy in copies if (rig := copy.find_armature())}
    layer = context.view_layer
    layer.update()
    selected, active = list(layer.objects.selected), layer.objects.active
    try:
        for obj in layer.objects:
            obj.select_set(obj in copies or obj in rigs)
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder) / f"head{path.suffix.lower()}"
            (_as_gltf if draft.suffix == ".glb" else _as_fbx)(context, copies, str(draft))
            write_files({path: draft.read_bytes()})
    except (AttributeError, RuntimeError) as error:
        raise HeadMorphError(
            f"Blender's {path.suffix} exporter failed, or is not enabled: {error}"
        ) from error
    finally:
        for obj in layer.objects:
            obj.select_set(obj in selected)
        layer.objects.active = active


def _as_gltf(context: bpy.types.Context, copies: list[bpy.types.Object], path: str) -> None:
    # glTF is in metres, and its exporter takes no notice of the scene's unit.
    metres = scene_mm_per_unit(context.scene) / 1000.0
    copies[0].scale *= metres
    copies[0].location *= metres
    bpy.ops.export_scene.gltf(filepath=path, use_selection=True, export_all_influences=True)


def _as_fbx(_context: bpy.types.Context, _copies: list[bpy.types.Object], path: str) -> None:
    bpy.ops.export_scene.fbx(
        filepath=path,
        use_selection=True,
        use_mesh_modifiers=False,
        add_leaf_bones=False,
        apply_scale_options="FBX_SCALE_ALL",
        path_mode="COPY",
        embed_textures=True,
    )
