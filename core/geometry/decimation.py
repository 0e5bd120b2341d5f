"""Fewer triangles, by rounds of independent half-edge collapses.

A collapse moves a vertex onto a neighbour. No vertex is new, so each keeps its own UVs, keys and
weights. A wedge is a vertex as the faces on one side of a seam have it: with one UV and material.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from ..runtime import product
from .arrays import Bools, Floats, Ints, dot, lengths
from .mesh import Mesh, area_vectors, directed_edges, edge_codes
from .quadrics import Quadrics
from .welding import weld

_SKETCH = 16  # random mixtures stand for all the keys, and keep a squared error to about a third
_ROUND_SHARE = 0.3  # of the vertices, the cheapest, may go in a round. More is faster and rougher.
_PASSES = 3  # of picking collapses that do not touch. Further ones find few.
_TURN_COSINE = 0.4  # a triangle may turn by 66 degrees in a collapse. More begins to fold it.
_UV_GRID = 1e-5  # UVs that round to the same multiple of this are one
_SAME_MOVE = 1e-4  # of the mesh's size: two copies of a vertex that keys part by more stay apart


def decimations(
    mesh: Mesh, counts: Sequence[int], keys: Floats, slots: Ints
) -> Iterator[tuple[Ints, Ints]]:
    """For each of the falling `counts` of triangles, their (T, 3) corners and (T,) faces in `mesh`.

    `keys` are (V, D) offsets that are to keep their shape too, and `slots` (F,) are materials.
    Borders, UV seams and the edges of materials only get shorter along themselves, and no piece
    vanishes, so a count may not be reached.
    """
    collapsing = _Collapsing(mesh, keys, slots)
    for count in counts:
        while len(collapsing.faces) > count and collapsing.step(count):
            pass
        yield collapsing.corners, collapsing.faces


class _Collapsing:
    def __init__(self, mesh: Mesh, keys: Floats, slots: Ints) -> None:
        self._rng, polygons = np.random.default_rng(0), mesh.polygons
        if keys.shape[1] > _SKETCH:
            keys = product(keys, self._rng.choice([-1.0, 1.0], (keys.shape[1], _SKETCH)))
            keys /= np.sqrt(_SKETCH)
        near = _SAME_MOVE * lengths(np.ptp(mesh.vertices, axis=0))
        welding = weld(mesh, lambda pairs: np.abs(np.diff(keys[pairs], axis=1)).sum((1, 2)) < near)
        self._places, self._count = mesh.vertices, len(mesh.vertices)
        self._uvs = np.zeros((len(polygons.corners), 2)) if mesh.uvs is None else mesh.uvs
        self._vertices = welding.twins[polygons.corners]
        labels = [polygons.corners, np.rint(self._uvs / _UV_GRID), slots.repeat(polygons.sizes)]
        _, firsts, wedges = np.unique(np.column_stack(labels), True, True, axis=0)
        self._wedges, self._owners = wedges.ravel(), self._vertices[firsts]
        self.corners: Ints = polygons.corner_triangles[welding.is_sound]
        self.faces: Ints = np.arange(len(polygons)).repeat(polygons.sizes - 2)[welding.is_sound]
        # UVs count as lengths on the surface, so that a texture slides as little as a shape does.
        area = lengths(area_vectors(self._places, self._vertices[self.corners])).sum()
        uv_area = np.abs(_signed_areas(self._uvs[self.corners])).sum() / 2
        uvs = self._uvs[firsts] * (np.sqrt(area / uv_area) if uv_area else 0.0)
        self._quadrics = Quadrics(
            self._places[self._owners],
            np.hstack([keys[self._owners], uvs]),
            self._wedges[self.corners],
            self._rims(),
        )
        # A pair's code is `source * count + target`. Those refused are vertices, the rest wedges.
        self._refused: Ints = np.empty(0, np.int64)
        self._codes: Ints = np.array([-1], np.int64)
        self._errors: Floats = np.zeros(1)

    def step(self, count: int) -> bool:
        """Make one round of collapses, down to `count` triangles. False if none is left to try."""
        triangles = self._vertices[self.corners]
        edges, is_rim = directed_edges(triangles), self._rims().ravel()
        uses = _edge_uses(edges, self._count)
        needed = (len(triangles) - count + 1) // 2
        # About half of those that are tried touch another, and wait for a later round.
        sources, targets = (own[: 2 * needed - 1] for own in self._cheapest(uses, edges[is_rim]))
        if not len(sources):
            return False
        is_sound = self._keeps_topology(uses, sources, targets)
        is_sound &= self._moved_corners(triangles, sources, targets)[2]
        self._refused = np.append(self._refused, (sources * self._count + targets)[~is_sound])
        sources, targets = sources[is_sound], targets[is_sound]
        chosen = self._independent(uses, sources, targets)[:needed]
        sources, targets = sources[chosen], targets[chosen]

        places, replacements, _ = self._moved_corners(triangles, sources, targets)
        corners = self.corners.copy()
        merged, firsts = np.unique(self._wedges[corners.ravel()[places]], return_index=True)
        heirs = self._wedges[replacements[firsts]]
        corners.ravel()[places] = replacements
        after = self._vertices[corners]
        is_left = (after != np.roll(after, 1, axis=1)).all(axis=1)
        self.corners, self.faces = corners[is_left], self.faces[is_left]
        self._quadrics.merge(merged, heirs)
        self._errors[np.isin(self._codes // len(self._owners), heirs)] = np.nan
        self._refused = self._refused[~np.isin(self._refused // self._count, uses[sources].indices)]
        return True

    def _rims(self) -> Bools:
        """(T, 3) the sides that no other triangle has with the same wedges."""
        codes = edge_codes(directed_edges(self._wedges[self.corners]), len(self._wedges))
        _, edges, counts = np.unique(codes, return_inverse=True, return_counts=True)
        return (counts[edges] != 2).reshape(-1, 3)

    def _cheapest(self, uses: sparse.csr_array, rims: Ints) -> tuple[Ints, Ints]:
        """The best collapse of each of the cheapest vertices, by rising error."""
        sources, targets = _pairs(uses)
        codes = sources * self._count + targets
        ends, own = self._wedge_errors()
        places = np.searchsorted(codes, ends[0] * self._count + ends[1])
        errors = np.bincount(places, own, len(codes))
        # A vertex on a rim moves only along it, and one where rims meet or end stays.
        along = np.unique(np.vstack([rims, rims[:, ::-1]]) @ np.array([self._count, 1], np.int64))
        branches = np.bincount(along // self._count, minlength=self._count)
        branches[sources[uses.data > 2]] = -1
        is_free = (branches[sources] == 0) | ((branches[sources] == 2) & np.isin(codes, along))
        free = np.flatnonzero(is_free & ~np.isin(codes, self._refused))
        least = np.full(self._count, np.inf)
        np.minimum.at(least, sources[free], errors[free])
        best = free[errors[free] == least[sources[free]]]
        best = best[np.unique(sources[best], return_index=True)[1]]
        best = best[np.argsort(errors[best], kind="stable")[: int(_ROUND_SHARE * len(best)) + 1]]
        return sources[best], targets[best]

    def _wedge_errors(self) -> tuple[Ints, Floats]:
        """The (2, N) vertices and the error of each wedge's move onto each wedge beside it."""
        count = len(self._owners)
        sources, targets = _pairs(_edge_uses(directed_edges(self._wedges[self.corners]), count))
        codes = sources * count + targets
        known = np.searchsorted(self._codes, codes).clip(max=len(self._codes) - 1)
        errors = np.where(self._codes[known] == codes, self._errors[known], np.nan)
        is_new = np.isnan(errors)
        errors[is_new] = self._quadrics.errors(sources[is_new], targets[is_new])
        self._codes, self._errors = codes, errors
        return self._owners[np.stack([sources, targets])], errors

    def _keeps_topology(self, uses: sparse.csr_array, sources: Ints, targets: Ints) -> Bools:
        """The ends may share only the neighbours across their edge, and must leave a surface."""
        links, shared = uses.sign(), np.asarray(uses[sources, targets]).ravel()
        is_linked = links[sources].multiply(links[targets]).sum(axis=1) == shared
        fans = uses.sum(axis=1) / 2
        least = np.where(fans[targets] == np.diff(uses.indptr)[targets], 3, 1)  # a closed fan has 3
        return is_linked & (fans[sources] + fans[targets] - 2 * shared >= least)

    def _moved_corners(
        self, triangles: Ints, sources: Ints, targets: Ints
    ) -> tuple[Ints, Ints, Bools]:
        """Where the sources are in `corners`, the targets' corners that would take those places,
        and whether each collapse leaves its triangles unfolded, in space and in the UVs."""
        numbers = np.full(self._count, -1)
        numbers[sources] = np.arange(len(sources))
        rows, columns = np.nonzero(numbers[triangles] >= 0)
        owners, before = numbers[triangles[rows, columns]], self.corners[rows]
        is_target, each = triangles[rows] == targets[owners, None], np.arange(len(rows))
        is_lost, wedges = is_target.any(axis=1), self._wedges[before[each, columns]]
        # A triangle that is lost shows which of the target's wedges lies on its side of a seam.
        heirs = np.full(len(self._wedges), -1)
        heirs[wedges[is_lost]] = before[is_target]
        after = before.copy()
        after[each, columns] = heirs[wedges]
        old, new = (area_vectors(self._places, self._vertices[own]) for own in (before, after))
        is_bad = dot(old, new) <= _TURN_COSINE * lengths(old) * lengths(new)
        old, new = (_signed_areas(self._uvs[own]) for own in (before, after))
        is_bad |= ((old * new <= 0.0) & (old != 0.0)) | (heirs[wedges] < 0)
        is_sound = np.bincount(owners, is_bad & ~is_lost, len(sources)) == 0
        return 3 * rows + columns, heirs[wedges], is_sound

    def _independent(self, uses: sparse.csr_array, sources: Ints, targets: Ints) -> Ints:
        """Collapses of which none has an end beside another's source, in their order."""
        # Errors vary smoothly, so ranking by them would leave few local winners (Luby 1986).
        count = len(sources)
        ranks, rings = self._rng.permutation(count), uses[sources]
        owners, around = np.arange(count).repeat(np.diff(rings.indptr)), rings.indices
        is_open, is_chosen = np.ones(count, bool), np.zeros(count, bool)

        def least_rival(own: Ints) -> Ints:
            beside, ending = np.full((2, self._count), count)
            np.minimum.at(beside, around, own[owners])
            np.minimum.at(ending, np.append(sources, targets), np.tile(own, 2))
            least = np.minimum(beside[sources], beside[targets])
            np.minimum.at(least, owners, ending[around])
            return least

        for _ in range(_PASSES):
            is_chosen |= is_open & (least_rival(np.where(is_open, ranks, count)) == ranks)
            is_open &= least_rival(np.where(is_chosen, ranks, count)) == count
        return np.flatnonzero(is_chosen)


def _edge_uses(edges: Ints, count: int) -> sparse.csr_array:
    """The symmetric matrix of how many triangles have each edge."""
    uses = sparse.csr_array((np.ones(len(edges)), edges.T), (count, count))
    return sparse.csr_array(uses + uses.T).sorted_indices()


def _pairs(uses: sparse.csr_array) -> tuple[Ints, Ints]:
    """The two ends of each edge, both ways round, in rising order."""
    rows = np.arange(uses.shape[0], dtype=np.int64).repeat(np.diff(uses.indptr))
    return rows, uses.indices.astype(np.int64)


def _signed_areas(uvs: Floats) -> Floats:
    """Twice the areas of (T, 3, 2) triangles."""
    first, second = uvs[:, 1] - uvs[:, 0], uvs[:, 2] - uvs[:, 0]
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
