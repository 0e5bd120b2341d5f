"""HeadMorph without Blender. These names are the public interface; submodules are private."""

from .errors import FaceNotFoundError, HeadMorphError
from .fitting.options import Fit, FitOptions, FitStep
from .fitting.pipeline import fit_scan, fit_steps
from .formats.landmarks import read_landmarks
from .formats.meshes import read_mesh, write_mesh
from .formats.model_file import load_model, save_model, starter_head
from .geometry.mesh import Mesh, Polygons
from .geometry.transforms import Similarity
from .model.morphable import Landmark, MorphableModel, Region
from .model.pca import build_model

__all__ = [
    "FaceNotFoundError",
    "Fit",
    "FitOptions",
    "FitStep",
    "HeadMorphError",
    "Landmark",
    "Mesh",
    "MorphableModel",
    "Polygons",
    "Region",
    "Similarity",
    "build_model",
    "fit_scan",
    "fit_steps",
    "load_model",
    "read_landmarks",
    "read_mesh",
    "save_model",
    "starter_head",
    "write_mesh",
]
