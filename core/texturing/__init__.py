"""A mesh's maps: colour from a scan or from photos, relief from a scan, and a head's eyes."""

from .baking import NO_COLOURS, Maps, baking_steps, colour_steps, transfer_texture
from .canvas import Canvas
from .eyes import EyeColours, plain_eye_steps
from .files import head_files
from .fine_eyes import fine_eye, fine_eye_picture
from .modelled import model_texture
from .painting import Texture
from .projection import Projector, prepare_projection, project_photos, projection_steps
from .relief import TangentFrames
from .sheets import Layout, check_canvas, layout_of
from .surfaces import EYE_SURFACES, SURFACES, face_surfaces, vertex_surfaces

__all__ = [
    "EYE_SURFACES",
    "NO_COLOURS",
    "SURFACES",
    "Canvas",
    "EyeColours",
    "Layout",
    "Maps",
    "Projector",
    "TangentFrames",
    "Texture",
    "baking_steps",
    "check_canvas",
    "colour_steps",
    "face_surfaces",
    "fine_eye",
    "fine_eye_picture",
    "head_files",
    "layout_of",
    "model_texture",
    "plain_eye_steps",
    "prepare_projection",
    "project_photos",
    "projection_steps",
    "transfer_texture",
    "vertex_surfaces",
]
