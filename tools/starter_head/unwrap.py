"""UV maps without folds: a mean-value embedding (Floater), relaxed to even out the stretch."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from headmorph.core.geometry.arrays import Bools, Floats, Ints, dot, lengths, unit
from headmorph.core.geometry.graph import neighbour_mean

from .loops import border


def unwrap_to_disc(vertices: Floats, quads: Ints) -> Floats:
    """(F, 4, 2) UVs of a patch with one border, filling the unit square's inscribed circle."""
    used, local = np.unique(quads, return_inverse=True)
    local = local.reshape(quads.shape)
    rim = border(local)
    # Starting in the middle of the rim's upper side keeps a symmetric patch symmetric.
    across = vertices[used[rim], 0] - vertices[used[rim], 0].mean()
    rim = np.roll(rim, -np.where(np.roll(across, -1) < across, np.abs(across), np.inf).argmin())
    angle = np.pi / 2 + 2 * np.pi * np.arange(len(rim)) / len(rim)
    circle = 0.5 + 0.5 * np.column_stack([np.cos(angle), np.sin(angle)])
    return _embed(vertices[used], local, rim, circle)[local]


def unwrap_head(
    vertices: Floats, quads: Ints, seam: Ints, density: Floats, aspect: float
) -> Floats:
    """(F, 4, 2) UVs filling the unit square, which will be shown `aspect` times wider than high.

    `seam` runs from the nape's lowest vertex over the skull. The neck becomes the bottom edge,
    and the seam's two sides become the other three.
    """
    opened = quads.copy()
    on_right = (vertices[quads, 0].mean(axis=1) < 0)[:, None] & np.isin(quads, seam[:-1])
    twin = np.zeros(len(vertices), np.int64)
    twin[seam[:-1]] = len(vertices) + np.arange(len(seam) - 1)
    opened[on_right] = twin[quads[on_right]]
    source = np.concatenate([np.arange(len(vertices)), seam[:-1]])

    rim = border(opened)
    rim = np.roll(rim, -int(np.flatnonzero(rim == twin[seam[0]])[0]))
    neck = rim[: int(np.flatnonzero(rim == seam[0])[0]) + 1]
    # The face and throat get more of the width than the nape.
    across = _shares_along(vertices[source[neck]], np.sqrt(density[source[neck]]))
    up = _shares_along(vertices[seam], np.ones(len(seam)))
    corner = up[np.abs(up - 0.56).argmin()]
    side = np.column_stack([np.interp(up, [corner, 1], [1, 0.5]), np.minimum(up / corner, 1)])
    outline = np.vstack(
        [np.column_stack([across, 0 * across]), side[1:], ([1, 0] + side * [-1, 1])[-2:0:-1]]
    )
    stretch = np.array([aspect, 1.0])
    uvs = _embed(vertices[source], opened, rim, outline * stretch)
    held = np.zeros(uvs.shape, bool)
    held[rim] = np.isclose(outline, 0.0) | np.isclose(outline, 1.0)
    return _relaxed(uvs, vertices[source], opened, held, density[source])[opened] / stretch


def _shares_along(path: Floats, weights: Floats) -> Floats:
    steps = lengths(np.diff(path, axis=0)) * (weights[1:] + weights[:-1])
    return np.concatenate([[0.0], np.cumsum(steps)]) / steps.sum()


def _corner_triangles(quads: Ints) -> Ints:
    """Both ways of splitting each quad, which keeps the quads convex and the map symmetric."""
    return np.vstack([np.roll(quads, shift, axis=1)[:, :3] for shift in range(4)])


def _embed(vertices: Floats, quads: Ints, rim: Ints, outline: Floats) -> Floats:
    """Each free vertex is a positive blend of its neighbours, so nothing can fold (Tutte)."""
    triangles = _corner_triangles(quads)
    pull = _mean_value_weights(vertices, triangles)
    free = np.setdiff1d(np.arange(len(vertices)), rim)
    laplacian = (sparse.diags(pull @ np.ones(len(vertices))) - pull).tocsr()[free]
    uvs = np.zeros((len(vertices), 2))
    uvs[rim] = outline
    uvs[free] = spsolve(laplacian[:, free].tocsc(), -laplacian[:, rim] @ outline)
    return uvs


def _relaxed(uvs: Floats, vertices: Floats, quads: Ints, held: Bools, density: Floats) -> Floats:
    """Gauss-Newton on the symmetric Dirichlet energy |J|^2 + |J^-1|^2, never through a fold."""
    triangles = _corner_triangles(quads)
    first, second = (vertices[triangles[:, k]] - vertices[triangles[:, 0]] for k in (1, 2))
    flat = np.zeros((len(triangles), 2, 2))
    flat[:, 0, 0], flat[:, 0, 1] = lengths(first), dot(unit(first), second)
    flat[:, 1, 1] = lengths(np.cross(unit(first), second))
    flat *= np.sqrt(density[triangles].mean(axis=1))[:, None, None]
    flat *= np.sqrt(4 * np.ptp(uvs, axis=0).prod() / np.linalg.det(flat).sum())
    weight = np.sqrt(np.linalg.det(flat))[:, None, None]
    gradients = np.array([[-1, -1], [1, 0], [0, 1]]) @ np.linalg.inv(flat)  # (T, corner, 2)
    columns = np.broadcast_to(
        (2 * triangles[..., None] + [0, 1])[:, None, None], (len(triangles), 4, 2, 3, 2)
    )
    rows = np.repeat(np.arange(8 * len(triangles)), 6)
    free = np.flatnonzero(~held.ravel())

    def jacobians(at: Floats) -> Floats:
        return at[triangles].swapaxes(1, 2) @ gradients

    def residuals(at: Floats) -> Floats:
        return (weight * np.hstack([jacobians(at), np.linalg.inv(jacobians(at))])).ravel()

    # Quads that are concave in the embedding hold one folded corner: untangle those first.
    for _ in range(100):
        folded = np.unique(triangles[np.linalg.det(jacobians(uvs)) <= 0])
        smoothed = neighbour_mean(quads, len(uvs)) @ uvs
        uvs[folded] = np.where(held, uvs, (uvs + smoothed) / 2)[folded]
    for _ in range(40):
        inverse = np.linalg.inv(jacobians(uvs))
        forward = np.einsum("ad,tcb->tabcd", np.eye(2), gradients)
        backward = -np.einsum("tad,tcb->tabcd", inverse, gradients @ inverse)
        values = weight[..., None, None] * np.hstack([forward, backward])
        design = sparse.csc_matrix((values.ravel(), (rows, columns.ravel())))[:, free]
        step = np.zeros(uvs.size)
        step[free] = -spsolve((design.T @ design).tocsc(), design.T @ residuals(uvs))
        trials = uvs + 0.5 ** np.arange(12)[:, None, None] * step.reshape(-1, 2)
        unfolded = [t for t in trials if np.linalg.det(jacobians(t)).min() > 0]
        uvs = min([uvs, *unfolded], key=lambda trial: np.square(residuals(trial)).sum())
    if np.linalg.det(jacobians(uvs)).min() <= 0:
        raise ValueError("The UV map has a fold.")
    return uvs


def _mean_value_weights(vertices: Floats, triangles: Ints) -> sparse.csr_matrix:
    tip, after, before = np.vstack([np.roll(triangles, k, axis=1) for k in range(3)]).T
    first, second = vertices[after] - vertices[tip], vertices[before] - vertices[tip]
    half_tangent = np.tan(np.arccos(dot(unit(first), unit(second)).clip(-0.98, 0.999)) / 2)
    values = np.concatenate([half_tangent / lengths(first), half_tangent / lengths(second)])
    ends = (np.tile(tip, 2), np.concatenate([after, before]))
    return sparse.csr_matrix((values, ends), shape=(len(vertices),) * 2)
