"""Telling skin from hair, clothes, glasses, beards and a scanner's spikes: those are lumpy."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...detection import SkinColour
from ...estimation import Estimate
from ...geometry import (
    Floats,
    adjacency,
    dot,
    harmonic_extension,
    lengths,
    neighbour_mean,
    point_tree,
    smoothstep,
)
from ...model import MorphableModel, derived
from ..anatomy import anatomy_of
from ..problem import Problem

_REJECTION_DISTANCE_MM = 25.0  # the depth of a full head of hair
_LUMPS_DEGREES = (10.0, 13.5)  # how much the slope wanders on skin, and on hair
# Colour adds this much where it is not the skin's, and takes it off where it is. So combed hair is
# found, and a smooth cap, which is worn to show the skull, is still followed.
_COLOUR_DEGREES = 5.0
_COLOUR_SAMPLES, _COLOUR_NEIGHBOURS = 20_000, 12  # over the head, and for each vertex
_PLAIN = 0.01  # colours that spread less than this are a flat paint
_LEAST_HAIR = 0.02  # of the skin: if less differs in colour, the hair may be as fair as the face
_GREATEST_DEGREES = 40.0  # one wild normal must not outweigh its neighbours
# Radians per mm: where the head bends more, lumps prove nothing. The second takes in the brows.
_SCALP_CURVATURE, _FACE_CURVATURE = 0.04, 0.12
_FOLDED_SHARE = 0.3  # of the vertices around: with more that bend so, a place is an ear
_LEAST_FACE = 0.4  # the share of it that a scan of a face has
_HAIR_ROUNDS, _FACE_ROUNDS = 12, 4  # of averaging: about 25 mm on the scalp, and 8 on a cheek
_OFF_FACE = (1.0, 0.85)  # of the focus: the face itself is never taken for hair
# How much the slope wanders on a face's skin and on what is not skin. A sharp scan shows wrinkles,
# so it is allowed up to the last much more.
_FACE_DEGREES, _WRINKLES_DEGREES = np.array([13.0, 18.0]), 12.0
_SPREADING_ROUNDS, _SPREAD = 4, 2.0  # each passes on this many times the neighbours' mean
# On a clean scan's cheeks the slope wanders this much. Each degree more shows so many mm of noise.
_CLEAN_DEGREES, _NOISE_PER_DEGREE = 5.0, 0.15
_POLISHED_DEGREES = (-1.5, 0.0)  # less than that: a modelled surface, whose lumps are all meant
_NEAR_FACE = (0.3, 0.7)  # of the focus: it ends before the ears
_LEAST_WEIGHT = 0.01  # of an outlier: enough to keep the head near it, where there is nothing else


def read_hair(problem: Problem, estimate: Estimate) -> tuple[Problem, Estimate]:
    """Find the hair and clothes, away from the face. A tight cap is mistaken for the scalp."""
    if not problem.settings.hair:
        return problem, estimate
    lumps = _lumps(problem, estimate, _HAIR_ROUNDS, _SCALP_CURVATURE)
    is_hair = smoothstep(lumps + _COLOUR_DEGREES * _unlike_skin(problem, estimate), *_LUMPS_DEGREES)
    return replace(problem, hair=is_hair * smoothstep(problem.anatomy.focus, *_OFF_FACE)), estimate


def read_outliers(problem: Problem, estimate: Estimate) -> tuple[Problem, Estimate]:
    """Find what is not skin on the face, and how noisy the rest is.

    The head has the scan's expression by now, so a smile's folds are no lumps.
    """
    if not problem.settings.outliers:
        return problem, estimate
    target, anatomy = problem.target, problem.anatomy
    lumps = _lumps(problem, estimate, _FACE_ROUNDS, _FACE_CURVATURE)
    plain = lumps[anatomy.face & (anatomy.curvatures < _SCALP_CURVATURE)]
    excess = float(np.median(plain)) - _CLEAN_DEGREES if len(plain) else 0.0
    noise = max(target.noise, _NOISE_PER_DEGREE * excess * (1.0 - target.sharpness))
    polish = 0.0 if target.smoothing else float(np.interp(excess, _POLISHED_DEGREES, (1.0, 0.0)))
    fidelity = max(target.sharpness**2, polish)
    is_lumpy = smoothstep(lumps, *(_FACE_DEGREES + _WRINKLES_DEGREES * fidelity))
    # A lens is smooth between its rims, so the doubt spreads to what lies around a lump.
    around = _skin_graph(problem.model)[1]
    for _ in range(_SPREADING_ROUNDS):
        is_lumpy = np.maximum(is_lumpy, _SPREAD * (around @ is_lumpy)).clip(max=1.0)
    inliers = _LEAST_WEIGHT ** (is_lumpy * smoothstep(anatomy.focus, *_NEAR_FACE))
    return replace(problem, target=target.rated(noise=noise), inliers=inliers), estimate


def _lumps(problem: Problem, estimate: Estimate, rounds: int, curvature: float) -> Floats:
    """(V,) how much the scan's slope wanders about the head's around each vertex, in degrees."""
    anatomy, target, vertices = problem.anatomy, problem.target, estimate.vertices
    _, theirs, has_data = target.heights_of(vertices, anatomy.areas > 0, _REJECTION_DISTANCE_MM)
    if np.average(has_data, weights=anatomy.areas * anatomy.face) < _LEAST_FACE:
        return np.zeros(len(vertices))  # a scalp alone was traced on the skin, however roughly
    ours, (links, around) = anatomy.normals(vertices), _skin_graph(problem.model)
    differences = (theirs * np.sign(dot(theirs, ours))[:, None] - ours) * has_data[:, None]
    # A head that is still the wrong shape differs evenly, and lumps differ from place to place.
    shares = np.maximum(around @ has_data, 1e-9)[:, None]
    lumps = np.degrees(lengths(differences - around @ differences / shares))
    is_smooth = anatomy.curvatures < curvature
    weights = has_data * is_smooth * anatomy.areas
    sums = np.column_stack([weights * lumps.clip(max=_GREATEST_DEGREES), weights])
    for _ in range(rounds):
        sums = around @ sums
    lumps = sums[:, :1] / np.maximum(sums[:, 1:], 1e-9)
    # An ear or a lid is all folds, so it is as covered as what lies around it.
    folded = np.flatnonzero(around @ (around @ (1.0 * ~is_smooth)) > _FOLDED_SHARE)
    return harmonic_extension(links, lumps, folded)[:, 0]


@derived
def _skin_graph(model: MorphableModel) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The visible surface's adjacency, and the matrix that averages each vertex's neighbours."""
    triangles, count = anatomy_of(model).triangles, len(model.mean)
    return adjacency(triangles, count), neighbour_mean(triangles, count)


def _unlike_skin(problem: Problem, estimate: Estimate) -> Floats | float:
    """(V,) 1 under a colour that is not the face's, -1 under one that is, and 0 if unknown."""
    if problem.colours is None:
        return 0.0
    places, colours = problem.colours.samples(estimate.pose, _COLOUR_SAMPLES)
    if len(places) < _COLOUR_NEIGHBOURS or colours.std(axis=0).max() < _PLAIN:
        return 0.0
    distances, near = point_tree(places).query(estimate.shape, _COLOUR_NEIGHBOURS)
    skin = SkinColour.of(colours[near[problem.anatomy.face, 0]]).likeness(colours)
    unlike = (1.0 - 2.0 * skin[near].mean(axis=1)) * (distances[:, 0] < _REJECTION_DISTANCE_MM)
    return unlike if (unlike[problem.anatomy.skin] > 0.5).mean() > _LEAST_HAIR else 0.0
