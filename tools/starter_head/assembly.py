"""The whole head: skin, eyeballs, teeth and tongue as one mesh with one UV layout."""

import numpy as np

from headmorph.core import Polygons
from headmorph.core.geometry.arrays import Floats, Ints, lengths, smoothstep

from .assets import Assets
from .organs import Piece, eyeball, jaw
from .skin import FLIP_X, INNER_LIP_EDGES, Skin
from .unwrap import unwrap_head, unwrap_to_disc

SKIN_UV_BOTTOM = 0.2
UV_MARGIN = 0.004
SEAM_END = 882  # of base.obj: the UV seam stops behind the hairline
# From the middle of the inner lips to the upper incisors' edge.
INCISOR_OFFSET_MM = np.array([0.0, 7.3, -2.8])


class Assembly:
    """Adds the inner parts to skins, for a population whose mean skin is `shape`."""

    def __init__(self, assets: Assets, skin: Skin, shape: Floats) -> None:
        self._skin, self._shape = skin, shape
        self._inner_lips = np.concatenate([skin.loop(edge) for edge in INNER_LIP_EDGES])
        self.tongue_source = np.unique(assets.quads("helper-tongue"))
        middle = self._inner_lips[np.abs(shape[self._inner_lips, 0]) < 1e-3]
        incisors = shape[middle].mean(axis=0) + INCISOR_OFFSET_MM

        left_eye, front_quads = eyeball()
        self._ball = left_eye.vertices
        pieces = {
            "eye_l": [_eye_in_atlas(left_eye, front_quads, left=True)],
            "eye_r": [_eye_in_atlas(left_eye.mirrored(), front_quads, left=False)],
            "teeth_upper": _teeth_in_atlas(jaw(upper=True)[0], 0.1),
            "gum_upper": [_boxed(jaw(upper=True)[1], (0.395, 0.15, 0.605, 0.2))],
            "teeth_lower": _teeth_in_atlas(jaw(upper=False)[0], 0.05),
            "gum_lower": [_boxed(jaw(upper=False)[1], (0.395, 0.0, 0.605, 0.05))],
            "tongue": [_boxed(self._tongue(assets), (0.605, 0.0, 0.72, 0.2))],
        }
        self.parts: dict[str, Ints] = {}
        quads, uvs, rest = [skin.quads], [self._skin_uvs()], [shape]
        for name, group in pieces.items():
            start = sum(map(len, rest))
            for piece in group:
                quads.append(piece.quads + sum(map(len, rest)))
                uvs.append(piece.uvs)
                rest.append(piece.vertices)
            self.parts[name] = np.arange(start, sum(map(len, rest)))
        self._mouth_parts = np.vstack(rest)[self.parts["teeth_upper"][0] :] + incisors
        self._unmorphed = np.vstack([skin.base, *rest[1:]])
        self._quads, self._uvs = np.vstack(quads), np.vstack(uvs)

    def complete(self, skins: Floats, left_eye: Floats, right_eye: Floats) -> Floats:
        """Whole heads from skins (P, V, 3) and each eyeball's (P, 4) centre and radius."""
        left = left_eye[:, None, :3] + left_eye[:, None, 3:] * self._ball
        right = right_eye[:, None, :3] + right_eye[:, None, 3:] * self._ball * FLIP_X
        lips, usual = skins[:, self._inner_lips], self._shape[self._inner_lips]
        spread = usual - usual.mean(axis=0)
        # Teeth vary less in size than lips do.
        size = (1.0 + np.einsum("pnd,nd->p", lips, spread) / np.square(spread).sum()) / 2
        front = np.abs(usual[:, 0]) < 14.0
        anchored = size[:, None, None] * (self._mouth_parts - usual[front].mean(axis=0))
        mouth = lips[:, front].mean(axis=1, keepdims=True) + anchored
        return np.concatenate([skins, left, right, mouth], axis=1)

    def faces(self) -> tuple[Polygons, Floats]:
        """The quads and their corners' UVs, each quad starting on its shorter diagonal.

        Most programs split a quad from its first corner, so the triangles are symmetric too.
        The diagonals are those of the base mesh, so that no change of population can alter them.
        """
        corners = self._unmorphed[self._quads]
        diagonals = lengths(corners[:, :2] - corners[:, 2:])
        middles = corners[:, :2] + corners[:, 2:]
        tie_break = 1e-6 * middles[..., 2] * np.abs(middles[..., 0])
        order = (np.arange(4) + (diagonals + tie_break).argmin(axis=1)[:, None]) % 4
        rows = np.arange(len(order))[:, None]
        return Polygons.uniform(self._quads[rows, order]), self._uvs[rows, order].reshape(-1, 2)

    def _tongue(self, assets: Assets) -> Piece:
        """MakeHuman's tongue, narrowed to lie within our lower teeth."""
        vertices = assets.vertices[self.tongue_source]
        tip = np.array([0.0, vertices[:, 1].min(), vertices[:, 2].max()])
        vertices = (vertices - tip) * [0.68, 0.8, 0.7] + [0.0, 8.0, 4.0]
        quads = np.searchsorted(self.tongue_source, assets.quads("helper-tongue"))
        uvs = assets.quad_uvs("helper-tongue")
        return Piece(vertices, quads, (uvs - uvs.min(axis=(0, 1))) / np.ptp(uvs, axis=(0, 1)))

    def _skin_uvs(self) -> Floats:
        skin, shape = self._skin, self._shape
        outer = np.unique(skin.quads[skin.outer_faces])
        midline = outer[skin.mirror[outer] == outer]
        y, z = (shape[midline] - shape[skin.neck_loop].mean(axis=0) - [0, 0, 120])[:, 1:].T
        from_nape = np.arctan2(y, -z) % (2 * np.pi)
        nape = skin.neck_loop[shape[skin.neck_loop, 1].argmax()]
        angle_of = dict(zip(midline, from_nape, strict=True))
        on_seam = (from_nape >= angle_of[nape]) & (from_nape <= angle_of[int(skin.index(SEAM_END))])
        seam = midline[on_seam][np.argsort(from_nape[on_seam])]

        from_nose = lengths(shape - shape[shape[:, 1].argmin()])
        density = np.full(len(shape), 0.01)
        density[outer] = 1.0 + 2.0 * smoothstep(from_nose[outer], 170.0, 60.0)
        head = unwrap_head(shape, skin.quads, seam, density, 1.0 / (1.0 - SKIN_UV_BOTTOM))
        uvs = _in_box(head, (0.0, SKIN_UV_BOTTOM, 1.0, 1.0))
        for faces, box in (
            (skin.mouth_faces, (0.2, 0.0, 0.395, 0.2)),
            (skin.left_socket_faces, (0.72, 0.15, 0.8, 0.2)),
            (skin.right_socket_faces, (0.72, 0.1, 0.8, 0.15)),
        ):
            uvs[faces] = _in_box(unwrap_to_disc(shape, skin.quads[faces]), box)
        return uvs


def _in_box(uvs: Floats, box: tuple[float, float, float, float]) -> Floats:
    """Unit-square UVs moved into (left, bottom, right, top), less a margin against bleeding."""
    low, high = np.array(box[:2]) + UV_MARGIN, np.array(box[2:]) - UV_MARGIN
    return low + uvs * (high - low)


def _boxed(piece: Piece, box: tuple[float, float, float, float]) -> Piece:
    return Piece(piece.vertices, piece.quads, _in_box(piece.uvs, box))


def _eye_in_atlas(eye: Piece, front_quads: int, *, left: bool) -> Piece:
    front_box = (0.8, 0.0, 1.0, 0.2) if left else (0.0, 0.0, 0.2, 0.2)
    back_box = (0.72, 0.05, 0.8, 0.1) if left else (0.72, 0.0, 0.8, 0.05)
    halves = [_in_box(eye.uvs[:front_quads], front_box), _in_box(eye.uvs[front_quads:], back_box)]
    return Piece(eye.vertices, eye.quads, np.vstack(halves))


def _teeth_in_atlas(teeth: list[Piece], bottom: float) -> list[Piece]:
    """Two rows of seven."""
    cells = [(0.395 + 0.03 * (k % 7), bottom + 0.025 * (k // 7)) for k in range(len(teeth))]
    return [
        _boxed(tooth, (u - 0.002, v - 0.002, u + 0.032, v + 0.027))
        for tooth, (u, v) in zip(teeth, cells, strict=True)
    ]
