"""Reading and writing meshes, pictures, clips, landmarks and model files."""

from .archives import ArchiveFormat
from .clips import Clip, Footage, Frame, as_clip, frame_name, is_clip, read_clip, unreadable_clip
from .companions import companion_contents, textures_of
from .fbx_tidying import tidied_fbx
from .files import (
    FilePath,
    as_path,
    digest,
    folded_name,
    is_same_file,
    read_bytes,
    read_text,
    write_files,
)
from .foreign.common import Foreign
from .glb import Y_UP_METRES, Animation, Joint, MeshNode, format_glb
from .glb_tidying import tidied_glb
from .glb_units import rescaled_glb
from .images.exif import Exif
from .images.pictures import Picture, as_picture, read_picture
from .images.png import encode_png, encode_texture
from .images.textures import texture_paths, textured_obj
from .landmarks.names import other_side, plain_name, recognise
from .landmarks.reading import read_landmarks
from .landmarks.writing import encode_landmarks, encoder_for, write_landmarks
from .live_link import Take, encode_take, read_take, write_take
from .materials import Material
from .meshes import (
    READABLE,
    WRITABLE,
    MeshSource,
    as_mesh,
    check_readable,
    check_writable,
    encode_mesh,
    mesh_files,
    parse_mesh,
    read_mesh,
    write_mesh,
)
from .model_file import (
    STARTER_HEAD_PATH,
    decode_model,
    encode_model,
    is_starter_head,
    load_model,
    model_encoding_steps,
    save_model,
    starter_head,
)
from .mp4 import VideoTrack
from .pages import Markup, tag
from .scans.zipped import unpack_scan
from .tables import (
    Cell,
    as_number,
    as_text,
    encode_table,
    is_missing,
    is_summary_label,
    split_rows,
)
from .tidying import Tidying, free_name

__all__ = [
    "READABLE",
    "STARTER_HEAD_PATH",
    "WRITABLE",
    "Y_UP_METRES",
    "Animation",
    "ArchiveFormat",
    "Cell",
    "Clip",
    "Exif",
    "FilePath",
    "Footage",
    "Foreign",
    "Frame",
    "Joint",
    "Markup",
    "Material",
    "MeshNode",
    "MeshSource",
    "Picture",
    "Take",
    "Tidying",
    "VideoTrack",
    "as_clip",
    "as_mesh",
    "as_number",
    "as_path",
    "as_picture",
    "as_text",
    "check_readable",
    "check_writable",
    "companion_contents",
    "decode_model",
    "digest",
    "encode_landmarks",
    "encode_mesh",
    "encode_model",
    "encode_png",
    "encode_table",
    "encode_take",
    "encode_texture",
    "encoder_for",
    "folded_name",
    "format_glb",
    "frame_name",
    "free_name",
    "is_clip",
    "is_missing",
    "is_same_file",
    "is_starter_head",
    "is_summary_label",
    "load_model",
    "mesh_files",
    "model_encoding_steps",
    "other_side",
    "parse_mesh",
    "plain_name",
    "read_bytes",
    "read_clip",
    "read_landmarks",
    "read_mesh",
    "read_picture",
    "read_take",
    "read_text",
    "recognise",
    "rescaled_glb",
    "save_model",
    "split_rows",
    "starter_head",
    "tag",
    "texture_paths",
    "textured_obj",
    "textures_of",
    "tidied_fbx",
    "tidied_glb",
    "unpack_scan",
    "unreadable_clip",
    "write_files",
    "write_landmarks",
    "write_mesh",
    "write_take",
]
