from .model.morphable import Landmark, MorphableModel
from .model.pca import build_model
from .geometry.mesh import Mesh, Polygons
from .formats.model_file import *
