"""HeadMorph without Blender. These names are the public interface; submodules are private."""

from .anthropometry.blending import caricature, morph, randomise, transfer_features
from .anthropometry.comparison import write_comparison
from .anthropometry.dragging import drag_landmark
from .anthropometry.editing import Edit, set_measurements
from .anthropometry.gauge import measure
from .anthropometry.group_tables import read_groups
from .anthropometry.groups import Group
from .anthropometry.populations import generate_population
from .dffd.binding import bind_controls
from .dffd.control_meshes import control_mesh
from .dffd.sibson import sibson_coordinates
from .errors import FaceNotFoundError, HeadMorphError
from .fitting.batch import fit_batch
from .fitting.observations import ImagePoints
from .fitting.options import Fit, FitOptions, FitStep
from .fitting.photos.outlines import foreground, trace_outline
from .fitting.photos.projection import Projector, project_photos
from .fitting.photos.shots import Photo
from .fitting.photos.solver import PhotoFit, fit_photos
from .fitting.pipeline import fit_scan, fit_steps
from .fitting.templates import TemplateFit, TemplateOptions, fit_template, template_steps
from .formats.landmarks.reading import read_landmarks
from .formats.landmarks.writing import write_landmarks
from .formats.meshes import read_mesh, write_mesh
from .formats.model_file import load_model, save_model, starter_head
from .geometry.cameras import Camera, pose_from_image
from .geometry.mesh import Mesh, Polygons
from .geometry.transforms import Similarity
from .learning.building import Build, BuildOptions, build_from_meshes
from .learning.completion import Completion, complete
from .learning.importing import import_model
from .learning.loop import LearnOptions, learn_from_scans
from .learning.quality import write_quality_page
from .model.gestures import adapt_expressions
from .model.morphable import Colouring, Landmark, MorphableModel, Region
from .model.pca import build_model

__all__ = [
    "Build",
    "BuildOptions",
    "Camera",
    "Colouring",
    "Completion",
    "Edit",
    "FaceNotFoundError",
    "Fit",
    "FitOptions",
    "FitStep",
    "Group",
    "HeadMorphError",
    "ImagePoints",
    "Landmark",
    "LearnOptions",
    "Mesh",
    "MorphableModel",
    "Photo",
    "PhotoFit",
    "Polygons",
    "Projector",
    "Region",
    "Similarity",
    "TemplateFit",
    "TemplateOptions",
    "adapt_expressions",
    "bind_controls",
    "build_from_meshes",
    "build_model",
    "caricature",
    "complete",
    "control_mesh",
    "drag_landmark",
    "fit_batch",
    "fit_photos",
    "fit_scan",
    "fit_steps",
    "fit_template",
    "foreground",
    "generate_population",
    "import_model",
    "learn_from_scans",
    "load_model",
    "measure",
    "morph",
    "pose_from_image",
    "project_photos",
    "randomise",
    "read_groups",
    "read_landmarks",
    "read_mesh",
    "save_model",
    "set_measurements",
    "sibson_coordinates",
    "starter_head",
    "template_steps",
    "trace_outline",
    "transfer_features",
    "write_comparison",
    "write_landmarks",
    "write_mesh",
    "write_quality_page",
]
