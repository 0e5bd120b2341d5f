"""A picture with what the detector found in it, and the head as that picture sees it."""

from dataclasses import dataclass

from scipy import sparse

from ..detection import Face, PersonMask, Viewpoint
from ..geometry import (
    DepthMap,
    Floats,
    Pyramid,
    dot,
    lengths,
    sight_lines,
    smoothstep,
    vertex_normals,
)
from .bundle import Bundle
from .cameras import CameraParameters
from .zones import zones_of

_DEPTH_PIXELS = 240  # across the head: about 1.2 mm each
_HIDDEN_MM = (6.0, 3.0)  # behind the nearest surface, which a slanted one is by this much itself


@dataclass(frozen=True, eq=False)
class View:
    picture: Pyramid
    person: PersonMask
    face: Face | None  # None for a profile
    start: CameraParameters


class Sight:
    def __init__(self, bundle: Bundle, index: int, view: View) -> None:
        self.index, self.view, self.model = index, view, bundle.space.model
        self.shape, triangles = bundle.shapes[index], zones_of(self.model).triangles
        self.motion = lengths(self.shape - bundle.neutral)  # mm, by its expression
        self.viewpoint = Viewpoint.of(bundle.cameras[index].camera)
        self.normals = vertex_normals(self.shape, triangles)
        self.facing = -dot(self.normals, sight_lines(self.viewpoint.camera, self.shape))
        self.depths = DepthMap(self.viewpoint.camera, self.shape, triangles, _DEPTH_PIXELS)

    def look(self, barycentric: sparse.csr_array, spacing: float) -> tuple[Floats, Floats]:
        """The colours at points that lie so many mm apart, and from 0 to 1 how well they show."""
        points, picture = barycentric @ self.shape, self.view.picture
        pixels = self.viewpoint.camera.project(points)
        clarity = (barycentric @ self.facing).clip(0.0) * picture.holds(pixels)
        clarity *= smoothstep(self.depths.behind(points), *_HIDDEN_MM)
        return picture.sample(pixels, spacing / self.viewpoint.mm_per_pixel), clarity
