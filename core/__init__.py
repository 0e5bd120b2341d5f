"""HeadMorph without Blender. These names are the public interface; submodules are private."""

from .anthropometry.blending import caricature, morph, randomise, transfer_features
from .anthropometry.comparison import write_comparison
from .anthropometry.dragging import drag_landmark
from .anthropometry.editing import Edit, set_measurements
from .anthropometry.gauge import measure
from .anthropometry.group_tables import read_groups
from .anthropometry.groups import Group
from .anthropometry.populations import generate_population
from .dffd.sibson import sibson_coordinates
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
    "Edit",
    "FaceNotFoundError",
    "Fit",
    "FitOptions",
    "FitStep",
    "Group",
    "HeadMorphError",
    "Landmark",
    "Mesh",
    "MorphableModel",
    "Polygons",
    "Region",
    "Similarity",
    "build_model",
    "caricature",
    "drag_landmark",
    "fit_scan",
    "fit_steps",
    "generate_population",
    "load_model",
    "measure",
    "morph",
    "randomise",
    "read_groups",
    "read_landmarks",
    "read_mesh",
    "save_model",
    "set_measurements",
    "sibson_coordinates",
    "starter_head",
    "transfer_features",
    "write_comparison",
    "write_mesh",
]
