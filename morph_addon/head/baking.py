"""One bake in the scene: reading the mesh and its scan, and keeping the maps."""

from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np

from ...core import HeadMorphError, Mesh
from ...core.formats import write_files
from ...core.geometry import ColourSampler
from ...core.model import outer_skin
from ...core.texturing import Maps, TangentFrames, baking_steps
from ..blender import bridge
from ..blender.access import mesh_of
from ..blender.colour_samplers import has_colours, read_colour_sampler
from ..blender.images import image_files
from ..blender.objects import find_object
from ..blender.tangents import read_tangents
from .appearance.maps import encoding_steps, give_relief, give_texture
from .appearance.materials import layout_for
from .identity import is_head
from .properties import scene_properties
from .shape.halves import Half
from .shape.models import model_on_own_faces, topology_problem
from .sources.scan_surfaces import read_scan
from .sources.scans import find_scan, scan_pieces


class Bake:
    """Run its `steps`, and then `keep` their maps. It holds no Blender object meanwhile."""

    def __init__(
        self,
        context: bpy.types.Context,
        obj: bpy.types.Object,
        scan_name: str,
        size: int,
        *,
        relief: bool,
        folder: Path | None = None,
    ) -> None:
        source, graph = find_scan(context, scan_name, obj), context.evaluated_depsgraph_get()
        if obj in (pieces := scan_pieces(source)):
            raise HeadMorphError(
                f"'{obj.name}' is the scan. Select the mesh that was fitted to it."
            )
        if folder is not None and folder.is_file():
            raise HeadMorphError(f"{folder} is a file. Choose a folder for the maps.")
        is_known = is_head(obj) and not Half.of(obj) and not topology_problem(obj)
        model = model_on_own_faces(obj) if is_known else None
        own = replace(bridge.read_mesh(mesh_of(obj)), vertices=bridge.read_mix(mesh_of(obj)))
        layout, self._folder = layout_for(obj, own, model), folder
        self.warnings, self._slots = list[str](layout.warnings), list(layout.images)
        if model is not None:
            is_skin = outer_skin(model)[own.polygons.corners]
            faces = np.logical_and.reduceat(is_skin, own.polygons.starts)
            on_skin = bridge.read_material_slots(mesh_of(obj))[faces].tolist()
            self._slots = sorted(set(self._slots) & set(on_skin))
        sampler: ColourSampler | None = None
        if not relief or has_colours(pieces):
            sampler = read_colour_sampler(pieces, graph)
        else:
            self.warnings.append(f"'{source.name}' has no colours, so there is no colour map.")
        if relief and any(m.type == "MULTIRES" and m.show_render for m in obj.modifiers):
            self.warnings.append(
                "The maps are for the light mesh. Turn its Multires off to use them."
            )
        mesh = replace(own, vertices=bridge.transformed(bridge.world_matrix(obj), own.vertices))
        steps = baking_steps(
            mesh,
            read_scan(context, source),
            size or scene_properties(context.scene).fit.texture_size,
            layout,
            model,
            sampler=sampler,
            frames=_frames(obj, own) if relief else None,
        )
        self.steps, self.name = encoding_steps(steps), obj.name

    def keep(self, maps: Maps) -> None:
        obj = find_object(self.name)
        images = [] if maps.texture is None else give_texture(obj, maps.texture)
        images += give_relief(obj, maps, self._slots) if maps.normals else []
        if self._folder is not None:
            write_files({p: c for i in images for p, c in image_files(i, self._folder).items()})


def _frames(obj: bpy.types.Object, shown: Mesh) -> TangentFrames:
    """In the world, and as Blender has them for the mesh in the shape that its keys give it."""
    frames = TangentFrames(*read_tangents(mesh_of(obj), shown))
    linear = bridge.world_matrix(obj)[:3, :3]
    bridge.check_invertible(obj, linear)
    return frames.transformed(linear)
