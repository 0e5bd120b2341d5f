"""The head's skin, cut from MakeHuman's body along an edge loop of the neck."""

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from headmorph.core.geometry.arrays import Bools, Floats, Ints, smoothstep, unit
from headmorph.core.geometry.graph import neighbour_mean

from .assets import Assets
from .loops import edge_loop, side_of_loop

# Vertex numbers of base.obj. A pair is an edge of a loop, on the subject's left.
NECK_EDGE = (809, 805)
LID_MARGIN_EDGE = (13353, 13352)
LID_CONTACT_EDGE = (7747, 7748)
LIP_CONTACT_EDGE = (520, 521)
INNER_LIP_EDGES = ((554, 7297), (571, 7312))
CROWN, THROAT, SOCKET_FLOOR = 881, 710, 7851
FLIP_X = np.array([-1.0, 1.0, 1.0])


class Skin:
    """One connected surface: the outer skin, both eye sockets and the inside of the mouth."""

    def __init__(self, assets: Assets) -> None:
        body = assets.quads("body")
        head = body[side_of_loop(body, edge_loop(body, *NECK_EDGE), CROWN)]
        self._source = np.unique(head)
        self.quads = np.searchsorted(self._source, head)
        self.neck_loop = self.index(edge_loop(body, *NECK_EDGE))
        original = assets.vertices[self._source]
        self.mirror: Ints = KDTree(original).query(original * FLIP_X)[1]
        self._scalp, self._resampling = _even_scalp(original, self.quads, self.index(CROWN))
        self.base = self.take(assets.vertices)

        self.mouth_faces = self._behind(LIP_CONTACT_EDGE, THROAT)
        self.left_socket_faces = self._behind(LID_MARGIN_EDGE, SOCKET_FLOOR)
        right_socket = self.mirror[self.quads[self.left_socket_faces]]
        self.right_socket_faces = np.isin(self.quads, right_socket).all(axis=1)
        self.outer_faces = ~(self.mouth_faces | self.left_socket_faces | self.right_socket_faces)

    def index(self, source_vertices: int | list[int] | Ints) -> Ints:
        """Our numbers for vertices of base.obj."""
        found = np.searchsorted(self._source, source_vertices)
        if (self._source[found] != source_vertices).any():
            raise ValueError(f"{source_vertices} is not on the head")
        return found

    def take(self, body_field: Floats) -> Floats:
        """Positions or offsets of the whole base mesh, as those of the skin."""
        field = body_field[self._source]
        field[self._scalp] = self._resampling @ field[self._scalp]
        return field

    def mirrored(self, field: Floats) -> Floats:
        """A shape or an offset field (..., V, 3), reflected from left to right."""
        return field[..., self.mirror, :] * FLIP_X

    def symmetrised(self, field: Floats) -> Floats:
        return (field + self.mirrored(field)) / 2

    def loop(self, source_edge: tuple[int, int]) -> Ints:
        return edge_loop(self.quads, *self.index(list(source_edge)).tolist())

    def _behind(self, source_edge: tuple[int, int], seed: int) -> Bools:
        return side_of_loop(self.quads, self.loop(source_edge), int(self.index(seed)))


def _even_scalp(vertices: Floats, quads: Ints, crown: Ints) -> tuple[Ints, Floats]:
    """Slide the scalp's vertices over its surface to share out the 30 mm quads of the crown.

    Returns the vertices involved and the linear map from their old positions to the new.
    """
    centre = vertices[crown] - [0.0, 0.0, 100.0]
    x, y, z = (vertices - centre).T
    above_hairline = z + 0.55 * y
    beside_ears = np.where(np.abs(x) > 50.0, np.hypot(y - 5.0, z + 25.0), np.inf)
    freedom = smoothstep(above_hairline, 0.0, 25.0) * smoothstep(beside_ears, 50.0, 70.0)
    scalp = np.flatnonzero((above_hairline > -15.0) & (beside_ears > 40.0) & (z > -50.0))

    before = unit(vertices - centre)
    after, average = before.copy(), neighbour_mean(quads, len(vertices))
    for _ in range(14):
        after = unit(after + 0.5 * freedom[:, None] * (average @ after - after))
    surface = RBFInterpolator(before[scalp], np.eye(len(scalp)), kernel="cubic")
    return scalp, surface(after[scalp])
