"""Dirichlet free-form deformation: natural-neighbour coordinates and control meshes."""

from .binding import bind_controls, binding_steps
from .control_meshes import FIT_COUNT, USUAL_COUNT, control_mesh, control_stiffness, model_controls
from .sibson import sibson_coordinates

__all__ = [
    "FIT_COUNT",
    "USUAL_COUNT",
    "bind_controls",
    "binding_steps",
    "control_mesh",
    "control_stiffness",
    "model_controls",
    "sibson_coordinates",
]
