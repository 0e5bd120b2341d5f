"""Loading photos, fitting a head to them, and projecting them onto it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, StringProperty
from bpy_extras.io_utils import ImportHelper

from ...blender.access import lens_of, mesh_of
from ...blender.objects import find_object, make_active, obstacle_to_editing
from ...head.identity import chosen_head, obstacle_to_reshaping
from ...head.properties import head_properties, scene_properties
from ...head.sources.pins import is_photo, photo_cameras, viewing_camera
from ...ui import heat_map
from ...ui.operating import BrowsingOperator, QuietJob, ReportingOperator, SteppedOperator
from ...ui.viewport import main_region
from .pin_operators import add_pin
from .settings import view_property

if TYPE_CHECKING:
    from ....core.texturing import Texture
    from .job import PhotoJob

_PHOTOS = "*.jpg;*.jpeg;*.png;*.tif;*.tiff;*.webp;*.avif;*.heic;*.heif;*.hif"
# Blender does not count these among its pictures, or only from version 5.
_OTHER_PHOTOS = "*.avif;*.heic;*.heif;*.hif"


def _look_through(context: bpy.types.Context, camera: bpy.types.Object) -> None:
    """The photo is made as wide as the frame, so the render's own size need not change."""
    render, (width, height) = context.scene.render, head_properties(camera).photo.image.size
    for background in lens_of(camera).background_images:
        background.scale = max(1.0, render.resolution_x / render.resolution_y * height / width)
    view: Any = context.space_data
    if view is None or view.type != "VIEW_3D":
        context.scene.camera = camera
        return
    view.use_local_camera, view.camera, view.region_3d.view_perspective = True, camera, "CAMERA"
    region = main_region(context)
    share = 0.9 * min(1.0, region.height * width / (region.width * height))
    view.region_3d.view_camera_zoom = 50 * (2 * share**0.5 - 2**0.5)
    view.region_3d.view_camera_offset = (0.05, 0)


class HEADMORPH_OT_load_photo(ReportingOperator, ImportHelper):  # type: ignore[misc]
    """Load a photo as a camera of the selected head, or of a new one"""

    bl_idname = "headmorph.load_photo"
    bl_label = "Load Photo"
    bl_options = {"UNDO"}

    filepath: StringProperty(name="File", description="The photo", subtype="FILE_PATH")
    filter_glob: StringProperty(default=_PHOTOS, options={"HIDDEN"})
    view: view_property()

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_editing(context, chosen_head(context))

    def run(self, context: bpy.types.Context) -> None:
        from ....core.photos import FRONT_LANDMARKS, framing_camera
        from ...blender.decoding import read_photo
        from ...head.construction import create_head
        from ...head.shape.live_head import LiveHead
        from . import cameras

        live = LiveHead(chosen_head(context)) if chosen_head(context) else None
        picture = read_photo(Path(bpy.path.abspath(self.filepath)))
        self.warn(picture.warnings)
        camera = cameras.new_photo_camera(
            context, cameras.packed_image(picture), picture, self.view
        )
        live = live or LiveHead(create_head(context))
        photo = head_properties(camera).photo
        lens = lens_of(camera)
        photo.head, size = live.object, tuple(photo.image.size)
        parameters = framing_camera(
            self.view.lower(), size, size[0] * lens.lens / lens.sensor_width
        )
        cameras.match_camera(camera, live, parameters)
        make_active(context, live.object)
        _look_through(context, camera)
        if self.view == "PROFILE":
            cameras.trace(context, camera)
            self.warn(filter(None, [cameras.outline_note(camera)]))
        elif self.view == "FRONT":
            for name in filter(live.model.landmarks.__contains__, FRONT_LANDMARKS):
                add_pin(context, name).placed = False


class HEADMORPH_OT_head_from_photos(BrowsingOperator):
    """Choose up to twelve photos of a person, or a clip of them turning, and get a textured head"""

    bl_idname = "headmorph.head_from_photos"
    bl_label = "Head from Photos"

    filepath: StringProperty(
        name="File", description="One photo or a clip", subtype="FILE_PATH", options={"SKIP_SAVE"}
    )
    directory: StringProperty(
        name="Folder", description="Where `files` are", subtype="DIR_PATH", options={"HIDDEN"}
    )
    files: CollectionProperty(
        name="Files",
        description="Several photos or clips",
        type=bpy.types.OperatorFileListElement,
        options={"HIDDEN", "SKIP_SAVE"},
    )
    filter_glob: StringProperty(default=_OTHER_PHOTOS, options={"HIDDEN"})
    filter_image: BoolProperty(default=True, options={"HIDDEN"})
    filter_movie: BoolProperty(default=True, options={"HIDDEN"})
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_editing(context, chosen_head(context))

    def lacks_files(self) -> bool:
        return not self._paths()

    def new_job(self, context: bpy.types.Context) -> "PhotoJob":
        from .job import PhotoJob

        return PhotoJob(context, self._paths())

    def keep(self, context: bpy.types.Context, job: "PhotoJob", result: Any) -> None:
        cameras = job.keep(context, *result)
        _look_through(context, cameras[0])
        self.warn((*result[0].warnings, *(result[1].warnings if result[1] else ())))
        if self.options.is_invoke:
            heat_map.show_textures()

    def _paths(self) -> list[Path]:
        folder = Path(bpy.path.abspath(self.directory))
        chosen = [folder / bpy.path.abspath(file.name) for file in self.files if file.name]
        return chosen or ([Path(bpy.path.abspath(self.filepath))] if self.filepath else [])


class PhotoOperator(ReportingOperator):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        obstacle = obstacle_to_reshaping(context)
        return obstacle or (
            None if photo_cameras(context.scene, chosen_head(context)) else "Load a photo first"
        )


class HEADMORPH_OT_view_photo(PhotoOperator):
    """Look through this photo's camera, to see and drag its pins"""

    bl_idname = "headmorph.view_photo"
    bl_label = "View Photo"
    bl_options = set()

    camera: StringProperty(name="Camera", description="Its name")

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError

        if not is_photo(context.scene.objects.get(self.camera)):
            raise HeadMorphError(f"The scene has no photo named '{self.camera}'.")
        _look_through(context, context.scene.objects[self.camera])


class HEADMORPH_OT_trace_profile(PhotoOperator):
    """Take the outline anew: from the drawn line, or else the mask, or else the photo"""

    bl_idname = "headmorph.trace_profile"
    bl_label = "Trace Again"

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError
        from . import cameras

        if not is_photo(viewing_camera(context)):
            raise HeadMorphError("Look through the profile's camera first.")
        cameras.trace(context, viewing_camera(context))
        self.warn(filter(None, [cameras.outline_note(viewing_camera(context))]))


class HEADMORPH_OT_fit_photos(PhotoOperator):
    """Fit the head and its cameras to the pins and the outlines. This replaces the head's shape"""

    bl_idname = "headmorph.fit_photos"
    bl_label = "Fit to Photos"

    def run(self, context: bpy.types.Context) -> None:
        from .session import PhotoSession

        session = PhotoSession(context.scene, chosen_head(context))
        self.warn(session.solve())
        session.store_uncertainty()


class HEADMORPH_OT_project_photos(PhotoOperator, SteppedOperator):
    """Project the photos onto the head's UVs, and give it the material"""

    bl_idname = "headmorph.project_photos"
    bl_label = "Project Texture"
    bl_options = {"UNDO"}

    def new_job(self, context: bpy.types.Context) -> QuietJob:
        from dataclasses import replace

        from ....core import Projector
        from ....core.texturing import projection_steps
        from ...blender import bridge
        from ...head.appearance.maps import encoding_steps
        from ...head.appearance.materials import layout_for
        from ...head.shape.models import model_on_own_faces
        from ...head.sources.pin_views import core_camera, expression_in

        head, scene = chosen_head(context), context.scene
        model = model_on_own_faces(head)
        shown = bridge.transformed(bridge.current_matrix(head), bridge.read_mix(mesh_of(head)))
        projectors = [
            Projector(
                core_camera(scene, camera),
                bridge.read_picture(head_properties(camera).photo.image)[::-1],
                offsets=expression_in(camera, len(shown)) @ bridge.current_matrix(head)[:3, :3].T,
            )
            for camera in photo_cameras(scene, head)
        ]
        mesh = replace(bridge.read_mesh(mesh_of(head)), vertices=shown)
        size = scene_properties(scene).fit.texture_size
        layout, keep_light = layout_for(head, mesh, model), scene_properties(scene).keep_light
        steps = projection_steps(model, mesh, projectors, size, layout, keep_light=keep_light)
        return QuietJob(encoding_steps(steps), head.name)

    def keep(self, context: bpy.types.Context, job: QuietJob, texture: "Texture") -> None:
        from ...head.appearance.maps import give_texture

        give_texture(find_object(job.subject), texture)
        head_properties(find_object(job.subject)).texture_warnings = "\n".join(texture.warnings)
        self.warn((*texture.layout.warnings, *texture.warnings))
        if self.options.is_invoke:
            heat_map.show_textures()


CLASSES = (
    HEADMORPH_OT_head_from_photos,
    HEADMORPH_OT_load_photo,
    HEADMORPH_OT_view_photo,
    HEADMORPH_OT_trace_profile,
    HEADMORPH_OT_fit_photos,
    HEADMORPH_OT_project_photos,
)
