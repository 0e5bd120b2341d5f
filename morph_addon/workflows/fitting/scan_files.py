"""File > Import > Head Scan, and dropping such a file on the viewport."""

from contextlib import nullcontext
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Any, cast
from urllib.parse import unquote

import bpy
from bpy.props import BoolProperty, StringProperty

from ...blender.access import OperatorResult, mesh_of
from ...blender.objects import make_active, obstacle_to_editing, selected_objects
from ...head.sources.scans import can_be_scan, corner_count
from ...ui.operating import ReportingOperator
from ...ui.viewport import frame_selected

_BLENDER_LACKS = ".asc;.txt;.csv;.pts;.xyz;.pcd;.vtk;.vtp;.wrl;.zip"
_READ_HERE = (".ply", ".stl")  # Blender reads them too, but not a splat's colours
_KEPT_WHOLE = (".obj", ".glb", ".gltf")
_SURFACE_TYPES = ("MESH", "POINTCLOUD")
_NO_TIMELINE = {"set_frame_range": False}
# Blender's own importers by a file's ending, with their options. The first that it has is used.
_IMPORTERS: dict[str, tuple[tuple[str, ...], dict[str, bool]]] = {
    ".obj": (("wm.obj_import",), {}),
    **dict.fromkeys((".glb", ".gltf"), (("import_scene.gltf",), {})),
    ".fbx": (("wm.fbx_import", "import_scene.fbx"), {"use_anim": False}),
    **dict.fromkeys(
        (".usd", ".usda", ".usdc", ".usdz"),
        (("wm.usd_import",), {**_NO_TIMELINE, "create_world_material": False}),
    ),
    ".abc": (("wm.alembic_import",), {**_NO_TIMELINE, "as_background_job": False}),
    ".dae": (("wm.collada_import",), {}),
}
_ENDINGS = (*_READ_HERE, *_IMPORTERS, *_BLENDER_LACKS.split(";"))


class HEADMORPH_OT_import_scan(ReportingOperator):
    """Import a scan as a mesh: OBJ, FBX, USD, a point cloud, splats, VTK, VRML, a zip and more"""

    bl_idname = "headmorph.import_scan"
    bl_label = "Import Head Scan"

    filepath: StringProperty(
        name="File",
        description="The scan, or a zip that holds it",
        subtype="FILE_PATH",
        options={"SKIP_SAVE"},
    )
    stand: BoolProperty(
        name="Upright and Life Size",
        description="Find its face, and stand it at the 3D cursor. A script must ask for this",
        options={"SKIP_SAVE"},
    )
    filter_glob: StringProperty(default=";".join(_ENDINGS).replace(".", "*."), options={"HIDDEN"})

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_editing(context, None)

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        self.stand = self.stand or not self.properties.is_property_set("stand")
        if self.properties.is_property_set("filepath"):  # it was dropped
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: bpy.types.Context) -> None:
        self._import(context)
        scans = [obj for obj in selected_objects(context) if can_be_scan(obj)]
        if not (self.stand and scans):
            return
        with _in_viewport(context):
            frame_selected(context)
            way = "INVOKE_DEFAULT" if self.options.is_invoke else "EXEC_DEFAULT"
            try:
                cast(Any, bpy.ops).headmorph.stand_scan(way, scan=max(scans, key=corner_count).name)
            except RuntimeError as error:
                self.warn([f"It stays as the file has it. {str(error).removeprefix('Error: ')}"])

    def _import(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError
        from ....core.formats import read_bytes, unpack_scan

        path, earlier = Path(bpy.path.abspath(self.filepath)), set(bpy.data.images)
        if path.suffix.lower() != ".zip":
            _import(context, path)
            return
        with TemporaryDirectory() as folder:
            content = read_bytes(path)
            try:
                scan = unpack_scan(content, Path(folder))
            except HeadMorphError as error:
                raise HeadMorphError(f"Cannot read {path}. {error}") from error
            _import(context, scan)
            for image in set(bpy.data.images) - earlier:  # their folder is about to go
                if not image.packed_file and Path(bpy.path.abspath(image.filepath)).is_file():
                    image.pack()


class HEADMORPH_FH_scan(bpy.types.FileHandler):
    bl_idname = "HEADMORPH_FH_scan"
    bl_label = "Head Scan"
    bl_import_operator = HEADMORPH_OT_import_scan.bl_idname
    bl_file_extensions = _BLENDER_LACKS

    @classmethod
    def poll_drop(cls, context: bpy.types.Context) -> bool:
        return context.area is not None and context.area.type == "VIEW_3D"


def _in_viewport(context: bpy.types.Context) -> Any:
    """The File menu calls from the top bar, which has no view to frame."""
    areas = [
        area for area in (context.screen.areas if context.screen else ()) if area.type == "VIEW_3D"
    ]
    if context.area in areas or not areas:
        return nullcontext()
    return context.temp_override(area=max(areas, key=lambda area: area.width))


def _import(context: bpy.types.Context, path: Path) -> None:
    from ....core import HeadMorphError
    from ....core.formats import READABLE

    suffix = path.suffix.lower()
    if suffix not in _IMPORTERS:
        if suffix not in READABLE:
            types = ", ".join(_ENDINGS)
            raise HeadMorphError(f"Cannot read {path}: the type is unknown. Use one of {types}.")
        make_active(context, _read(context, path))
        return
    earlier, kept, selected = set(_users()), [], selected_objects(context)
    active = context.view_layer.objects.active
    try:
        _run_importer(context, path)
        imported = set(bpy.data.objects) - earlier
        if not any(obj.type in _SURFACE_TYPES for obj in imported):
            raise HeadMorphError(f"{path.name} holds no mesh or points. Export the scan again.")
        # An OBJ or a glTF may be a finished head, whose parts, keys and rig must stay.
        kept = [*imported] if suffix in _KEPT_WHOLE else [_joined(context, imported, path)]
    finally:
        if not kept or suffix not in _KEPT_WHOLE:
            _remove_new_data(earlier, kept)
        if not kept:
            context.view_layer.objects.active = active
            for obj in selected:
                obj.select_set(True)
    if suffix not in _KEPT_WHOLE:
        kept[0].name = mesh_of(kept[0]).name = path.stem


def _run_importer(context: bpy.types.Context, path: Path) -> None:
    from ....core import HeadMorphError

    operators, options = _IMPORTERS[path.suffix.lower()]
    importers = [
        getattr(getattr(bpy.ops, group), name)
        for group, name in (operator.split(".") for operator in operators)
        if name in dir(getattr(bpy.ops, group))
    ]
    if not importers:
        raise HeadMorphError(
            f"This Blender has no importer for {path.suffix}. Enable its add-on, or export an .obj."
        )
    if not path.is_file():
        raise HeadMorphError(f"Cannot read {path}. Check the path.")
    render = context.scene.render
    rate = render.fps, render.fps_base
    try:
        importers[0](filepath=str(path), **options)
    except RuntimeError as error:
        cause = str(error).strip().rpartition("\n")[2]
        raise HeadMorphError(f"Cannot read {path.name}. {cause}") from error
    finally:
        render.fps, render.fps_base = rate  # an FBX sets its own


def _joined(
    context: bpy.types.Context, imported: set[bpy.types.Object], path: Path
) -> bpy.types.Object:
    """One new mesh of all that the objects show, free of their parents, rigs and cache files."""
    from ....core import HeadMorphError

    depsgraph = context.evaluated_depsgraph_get()
    shown = [
        (instance.object.original, instance.matrix_world.copy())
        for instance in depsgraph.object_instances
        if instance.object.original in imported and instance.object.type in _SURFACE_TYPES
    ]
    pieces = []
    for obj, matrix in shown:
        mesh = _mesh_copy(obj.evaluated_get(depsgraph), depsgraph)
        mesh.transform(matrix)
        if matrix.is_negative:
            mesh.flip_normals()
        pieces.append(bpy.data.objects.new(path.stem, mesh))
    if not any(len(mesh_of(piece).vertices) for piece in pieces):
        raise HeadMorphError(f"{path.name} shows no mesh or points. Export the scan again.")
    layers = [own for piece in pieces if (own := mesh_of(piece).uv_layers.active)]
    for layer in layers[1:]:
        layer.name = layers[0].name  # layers are joined by name
    for piece in pieces:
        context.collection.objects.link(piece)
    scan = pieces[0]
    make_active(context, scan)
    if len(pieces) > 1:
        with context.temp_override(active_object=scan, selected_editable_objects=pieces):
            bpy.ops.object.join()
    mesh_of(scan).validate()
    return scan


def _mesh_copy(evaluated: Any, depsgraph: bpy.types.Depsgraph) -> bpy.types.Mesh:
    from ....core import Mesh
    from ...blender import bridge

    if evaluated.type == "MESH":
        return bpy.data.meshes.new_from_object(
            evaluated, preserve_all_data_layers=True, depsgraph=depsgraph
        )
    mesh = bridge.new_mesh(evaluated.name, Mesh(bridge.read_positions(evaluated.data)))
    for colours in evaluated.data.color_attributes[:1]:
        bridge.write_vertex_colours(mesh, "Colour", bridge.read_colours(colours))
    return mesh


def _users() -> dict[bpy.types.ID, set[bpy.types.ID]]:
    """Every data-block of the file, with those that use it."""
    return cast(Any, bpy.data).user_map()


def _remove_new_data(earlier: set[bpy.types.ID], kept: list[bpy.types.Object]) -> None:
    """Remove what was made since `earlier`, but for the kept objects and all that they use."""
    users = {data: own for data, own in _users().items() if data not in earlier}
    needed: set[bpy.types.ID] = set(kept)
    while used := {data for data, own in users.items() if own & needed} - needed:
        needed |= used
    # Shape keys go with their mesh.
    bpy.data.batch_remove([d for d in users.keys() - needed if not isinstance(d, bpy.types.Key)])


def _read(context: bpy.types.Context, path: Path) -> bpy.types.Object:
    from dataclasses import replace

    import numpy as np

    from ....core import read_mesh
    from ....core.formats import textures_of
    from ....core.geometry import TextureSampler
    from ...blender import bridge, shaders

    scan = read_mesh(path)
    if not len(scan.polygons):  # a depth camera has no number where it saw nothing
        is_seen = np.isfinite(scan.vertices).all(axis=1)
        colours = None if scan.colours is None else scan.colours[is_seen]
        scan = replace(scan, vertices=scan.vertices[is_seen], colours=colours)
    mesh = bridge.new_mesh(path.stem, scan)
    if scan.colours is not None:
        bridge.write_vertex_colours(mesh, "Colour", scan.colours)
    if isinstance(scan.palette, TextureSampler):
        files = {file.name: file for file in textures_of(path)}
        for picture in scan.palette.pictures.values():
            material = shaders.new_material(path.stem, (0.5, 0.5, 0.5), 1.0)
            mesh.materials.append(material)
            if file := files.get(unquote(PureWindowsPath(getattr(picture, "name", "")).name)):
                shaders.set_map(material, "Colour", bpy.data.images.load(str(file)))
        firsts = np.cumsum(scan.polygons.sizes - 2) - (scan.polygons.sizes - 2)
        slots = scan.palette.slots[firsts].clip(0).astype(np.int32)
        mesh.polygons.foreach_set("material_index", slots)
    mesh.validate()
    obj = bpy.data.objects.new(path.stem, mesh)
    context.collection.objects.link(obj)
    return obj


def draw_scan_item(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.operator(HEADMORPH_OT_import_scan.bl_idname, text="Head Scan")


CLASSES = (HEADMORPH_OT_import_scan, HEADMORPH_FH_scan)
