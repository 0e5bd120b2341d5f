"""A mesh's maps: colour from a scan or photos, a scan's relief, generated skin, and eyes."""

from .baking import NO_COLOURS, Maps, baking_steps, colour_steps, transfer_texture
from .canvas import Canvas
from .coverage import Coverage
from .eyes import EyeColours, plain_eye_steps
from .files import face_materials, head_materials, obj_files
from .fine_eyes import fine_eye, fine_eye_picture
from .modelled import model_colours, model_texture
from .painting import Texture
from .projection import Projector, prepare_projection, project_photos, projection_steps
from .relief import TangentFrames, tangent_frames
from .sheets import Layout, check_canvas, layout_of
from .skin import (
    CAPTURED_CONTROLS,
    SKIN_SIZE,
    WHITE_HAIR,
    WRINKLE_KEYS,
    Appearance,
    CapturedSkin,
    SkinMaps,
    appearance_of,
    brow_hairs,
    brow_lines_of,
    check_has_face,
    eye_colours_for,
    forehead_at,
    lining_colour,
    skin_steps,
    wrinkle_map_steps,
)
from .surfaces import (
    EYE_SURFACES,
    EYEBALL,
    SKIN_SPECULAR,
    SURFACES,
    WET_FILM,
    face_surfaces,
    vertex_surfaces,
)

__all__ = [
    "CAPTURED_CONTROLS",
    "EYEBALL",
    "EYE_SURFACES",
    "NO_COLOURS",
    "SKIN_SIZE",
    "SKIN_SPECULAR",
    "SURFACES",
    "WET_FILM",
    "WHITE_HAIR",
    "WRINKLE_KEYS",
    "Appearance",
    "Canvas",
    "CapturedSkin",
    "Coverage",
    "EyeColours",
    "Layout",
    "Maps",
    "Projector",
    "SkinMaps",
    "TangentFrames",
    "Texture",
    "appearance_of",
    "baking_steps",
    "brow_hairs",
    "brow_lines_of",
    "check_canvas",
    "check_has_face",
    "colour_steps",
    "eye_colours_for",
    "face_materials",
    "face_surfaces",
    "fine_eye",
    "fine_eye_picture",
    "forehead_at",
    "head_materials",
    "layout_of",
    "lining_colour",
    "model_colours",
    "model_texture",
    "obj_files",
    "plain_eye_steps",
    "prepare_projection",
    "project_photos",
    "projection_steps",
    "skin_steps",
    "tangent_frames",
    "transfer_texture",
    "vertex_surfaces",
    "wrinkle_map_steps",
]
