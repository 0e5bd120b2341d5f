"""Making a coarse mesh of controls for a surface, and its stiffness."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..formats import MeshSource, as_mesh
from ..geometry import (
    Floats,
    Mesh,
    Polygons,
    Surface,
    at_most,
    laplacian,
    lengths,
    point_tree,
    smoothstep,
    stiffness_matrix,
    without_degenerate,
)
from ..model import MorphableModel, derived, landmark_matrix, outer_skin
from ..runtime import HeadMorphError

USUAL_COUNT, FIT_COUNT = 160, 260  # controls: few enough to pick by hand; more for a solver
_MOST_CANDIDATES = 30_000  # vertices: far denser than the controls, and bounds the time
_FLIP = np.array([-1.0, 1.0, 1.0])
# Between near controls, beside a triangle's stiffness of about 1. A control in none has only these.
_MESHED_SPRING, _LOOSE_SPRING = 0.03, 0.3


def control_mesh(
    mesh: MeshSource,
    count: int = USUAL_COUNT,
    *,
    through: ArrayLike = (),
    symmetric: bool = False,
    density: Floats | None = None,
) -> Mesh:
    """Return a Mesh of about `count` controls, in the frame and unit of the `mesh`.

    `mesh` is a Mesh or a path. The controls are the (N, 3) points `through`, and others that are
    spread evenly over the mesh. `symmetric` mirrors them across x = 0. They lie closer where the
    (V,) `density` is higher. Raises HeadMorphError if the mesh is empty or not finite, or the count
    is below 1.
    """
    mesh = as_mesh(mesh)
    if not len(mesh.vertices) or not np.isfinite(mesh.vertices).all():
        raise HeadMorphError("The mesh needs vertices, with finite coordinates, to get controls.")
    if count < 1:
        raise HeadMorphError(f"There must be one control or more, not {count}.")
    density = np.ones(len(mesh.vertices)) if density is None else density
    offered = np.flatnonzero(density > 0)
    offered = offered[at_most(_MOST_CANDIDATES, len(offered), np.random.default_rng(0))]
    candidates = mesh.vertices[offered]
    if symmetric:
        candidates[:, 0] = np.abs(candidates[:, 0])
    seeds = np.reshape(np.asarray(through, float), (-1, 3))
    controls = _spread(candidates, density[offered], seeds, count, symmetric)

    # Three controls share a face where the parts of the surface nearest to them meet.
    triangles = mesh.polygons.triangles
    nearest = point_tree(controls).query(mesh.vertices)[1]
    faces = nearest[triangles[(density[triangles] > 0).all(axis=1)]]
    faces = without_degenerate(faces)
    faces = faces[np.unique(np.sort(faces), axis=0, return_index=True)[1]]
    return Mesh(controls, Polygons.uniform(faces))


def _spread(
    candidates: Floats, density: Floats, seeds: Floats, count: int, symmetric: bool
) -> Floats:
    """Each new control goes to the candidate that is furthest from all so far."""
    controls = list(seeds)
    size = np.ptp(candidates, axis=0).max()
    is_seeded = len(seeds) > 0
    distances = (
        point_tree(seeds).query(candidates)[0] if is_seeded else size - candidates[:, 1] * 1e-3
    )
    while len(controls) < count:
        pick = (distances * density).argmax()
        if controls and distances[pick] <= 1e-6 * size:
            break
        new = [candidates[pick]]
        if symmetric:
            middle = _on_midline(candidates, new[0], size)
            crowding = lengths(np.reshape(controls, (-1, 3)) - middle).min(initial=np.inf)
            is_central = new[0][0] <= 0.25 * min(distances[pick], crowding, 0.3 * size)
            new = [middle] if is_central else [new[0], new[0] * _FLIP]
        distances = np.minimum(distances if controls else np.inf, lengths(candidates - new[0]))
        distances[pick] = 0.0
        controls += new
    return np.array(controls)


def _on_midline(candidates: Floats, point: Floats, size: float) -> Floats:
    """A vertex of the mesh where it has one nearby, so that the control stays on the surface."""
    distances = np.where(candidates[:, 0] < 1e-6 * size, lengths(candidates - point), np.inf)
    is_near = distances.min() < 2.0 * point[0] + 0.05 * size
    return (candidates[distances.argmin()] if is_near else point) * [0.0, 1.0, 1.0]


@derived
def model_controls(
    model: MorphableModel, count: int = USUAL_COUNT, symmetric: bool = True
) -> tuple[sparse.csr_array, Polygons]:
    """Controls through the landmarks, as (C, V) weights on any head's vertices, and their faces."""
    at = model.locate_landmarks(model.mean)
    density = outer_skin(model).astype(float)
    if "prn" in at:
        density *= 0.4 + 0.6 * smoothstep(lengths(model.mean - at["prn"]), 130.0, 70.0)
    through = list(at.values())
    controls = control_mesh(
        model.mesh(), count, through=through, symmetric=symmetric, density=density
    )
    surface = Surface(model.mean, model.skin_triangles)
    others = surface.barycentric(surface.closest(controls.vertices[len(at) :], 16))
    barycentric = sparse.vstack([landmark_matrix(model, list(at)), others], format="csr")
    return sparse.csr_array(barycentric), controls.polygons


def control_stiffness(controls: Mesh) -> Floats:
    """(C, C) the finite-element stiffness of section 3.4, with weak springs for loose controls."""
    count = len(controls.vertices)
    near = point_tree(controls.vertices).query(controls.vertices, np.arange(min(7, count)) + 1)[1]
    owners = np.repeat(np.arange(count), near.shape[1])
    is_loose = ~np.isin(owners, controls.polygons.corners)
    strengths = np.where(is_loose, _LOOSE_SPRING, _MESHED_SPRING)
    links = sparse.csr_array((strengths, (owners, near.ravel())), shape=(count, count))
    membrane = stiffness_matrix(controls.vertices, controls.polygons.triangles)
    return (membrane + laplacian(links + links.T)).toarray()
