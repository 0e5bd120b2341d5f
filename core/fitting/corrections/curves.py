"""The chains of vertices along a model's lid margins and lips, and splines to lay them on."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...expressions import lid_rims
from ...geometry import Floats, Ints, directed_edges, edge_codes, lengths, neighbour_mean
from ...model import MorphableModel, derived

_SPLINE_SAMPLES = 200  # under half a millimetre apart on the widest mouth
_CORNER_MM = 8.0  # a border of the skin that is further from the mouth's corner is not the lips'


@dataclass(frozen=True, eq=False)
class FeatureCurve:
    """A line on the face. The line between shut lips has two chains, and any other has one."""

    chains: tuple[Ints, ...]  # each runs from corner to corner, from the subject's right to left
    mean: Floats  # (V, 3) the model's, which says how the vertices are spaced

    def points(self, shape: Floats, count: int) -> Floats:
        """(count, 3) evenly spaced points along the line, on a head with those vertices."""
        return self._at(shape, np.linspace(0.0, 1.0, count))

    def goals(self, points: Floats) -> tuple[Ints, Floats, Floats]:
        """The vertices, their places on a spline through `points`, and their mm beside the line.

        The last keeps two lips from meeting in one edge.
        """
        shares = np.concatenate([_shares(self.mean[chain]) for chain in self.chains])
        vertices = np.concatenate(self.chains)
        beside = self.mean[vertices] - self._at(self.mean, shares)
        return vertices, _along(spline(points), shares), beside

    def _at(self, shape: Floats, shares: Floats) -> Floats:
        return np.mean([_along(shape[chain], shares) for chain in self.chains], axis=0)


def spline(points: Floats) -> Floats:
    """Closely spaced points on the natural cubic spline through those, by chord length."""
    from scipy.interpolate import CubicSpline  # which is slow to load, and a plain fit needs none

    points = points[np.append(True, lengths(np.diff(points, axis=0)) > 0.0)]
    if len(points) < 2:
        return points
    return CubicSpline(_shares(points), points, bc_type="natural")(
        np.linspace(0.0, 1.0, _SPLINE_SAMPLES)
    )


@derived
def feature_curves(model: MorphableModel) -> dict[str, FeatureCurve]:
    """Return the curves of the `model` that `Corrections` can place, by name.

    They are `upper_lid_l`, `lower_lid_l`, `upper_lid_r`, `lower_lid_r`, `upper_lip`, `lower_lip`,
    and `lip_line`, which is both lips where they meet. A model with no lids or lips lacks those. A
    curve's `points(vertices, count)` are (count, 3) points along it on a head.
    """
    chains: dict[str, tuple[Ints, ...]] = {}
    for _, upper, lower, _ in lid_rims(model):
        side = "l" if model.mean[lower, 0].mean() > 0.0 else "r"
        chains |= {f"upper_lid_{side}": (upper,), f"lower_lid_{side}": (lower,)}
    if lips := _lip_margins(model):
        chains |= {"lip_line": lips, "upper_lip": lips[:1], "lower_lip": lips[1:]}
    return {name: FeatureCurve(own, model.mean) for name, own in chains.items()}


def _lip_margins(model: MorphableModel) -> tuple[Ints, ...]:
    """The upper and the lower path along the outer skin's border, between the mouth's corners."""
    mean, at = model.mean, model.locate_landmarks(model.mean)
    triangles = model.welding.twins[model.skin_triangles]
    codes, counts = np.unique(edge_codes(directed_edges(triangles), len(mean)), return_counts=True)
    edges = np.column_stack(np.divmod(codes[counts == 1], len(mean)))
    if not {"ch_r", "ch_l"} <= set(at) or not len(edges):
        return ()
    border = np.unique(edges)
    gaps = lengths(mean[border] - np.array([at["ch_r"], at["ch_l"]])[:, None])
    right, left = border[gaps.argmin(axis=1)]
    if gaps.min(axis=1).max() > _CORNER_MM:
        return ()
    paths = []
    for _ in range(2):
        links = sparse.csr_matrix((np.ones(len(edges)), edges.T), (len(mean),) * 2)
        before = csgraph.breadth_first_order(links, left, directed=False)[1]
        path = [right]
        while before[path[-1]] >= 0:
            path.append(before[path[-1]])
        if len(path) < 3:
            return ()
        paths.append(np.array(path, np.int64))
        edges = edges[~np.isin(edges, path[1:-1]).any(axis=1)]
    heights = neighbour_mean(triangles, len(mean)) @ mean[:, 2]
    return tuple(sorted(paths, key=lambda path: -heights[path].mean()))


def _shares(points: Floats) -> Floats:
    """How far along a polyline each of its points lies, from 0 to 1."""
    run = np.append(0.0, lengths(np.diff(points, axis=0)).cumsum())
    return run / max(run[-1], 1e-30)


def _along(points: Floats, shares: Floats) -> Floats:
    return np.column_stack([np.interp(shares, _shares(points), axis) for axis in points.T])
