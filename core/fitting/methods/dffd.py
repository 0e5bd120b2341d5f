"""Fitting a surface by moving its controls (Ilic and Fua, section 3)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...dffd import FIT_COUNT, binding_steps, model_controls
from ...geometry import Floats, Ints, Mesh, Surface, on_border
from ...model import MorphableModel
from ...runtime import relabelled
from ..estimate import Estimate
from ..priors import FreeForm
from ..solvers import marquardt_step
from ..target import Target
from ..terms import AttractorTerm, Term
from .icp import fit_by_icp
from .problem import Problem
from .stages import Stages, stage

PICK_WEIGHT = 0.02  # of each point picked on a template, beside data that weigh 1 in all
_LANDMARK_WEIGHT = 4e-4  # a head's have guided its ICP already, and now only nudge
_REJECTION_DISTANCES_MM = np.full(6, 6.0)  # one a round: ICP has left the head within that
_MOST_ATTRACTORS = 14_000  # about fifty for each control
_ICP_SHARE = 0.6  # of the progress


def fit_by_dffd(problem: Problem) -> Stages:
    """The model's fit is the paper's generic head."""
    start = yield from fit_by_icp(problem, _ICP_SHARE)
    model, anatomy = problem.model, problem.anatomy
    barycentric, faces = model_controls(model, FIT_COUNT, True)
    controls = Mesh(barycentric @ start.shape, faces)
    binding = binding_steps(controls.vertices, start.shape)
    weights = yield from relabelled(binding, lambda _: (_ICP_SHARE, "Binding the controls", start))
    weights = _rigid_eyeballs(model) @ weights
    body = FreeForm(start.shape, controls, weights, model.creases, problem.options.stiffness)
    data = DataSurface(problem.target, anatomy.triangles, anatomy.focus * problem.attention)
    picks = problem.landmark_terms(_LANDMARK_WEIGHT, robust=False)
    moves = dffd_steps(body, data, picks, start, _REJECTION_DISTANCES_MM)
    shapes, count = (
        (replace(start, shape=body.shape(m)) for m in moves),
        len(_REJECTION_DISTANCES_MM),
    )
    return (yield from stage("Moving the controls", shapes, 2 * count, (_ICP_SHARE, 1.0)))


class DataSurface(NamedTuple):
    target: Target
    triangles: Ints  # those of the body that the data may meet
    importance: Floats  # (V,)


def dffd_steps(
    body: FreeForm,
    data: DataSurface | None,
    picks: Sequence[Term],
    start: Estimate,
    rejection_distances: Floats,
) -> Iterator[Floats]:
    """The controls' (C, 3) moves, before and after each step, which attaches the data anew."""
    moves = np.zeros_like(body.controls.vertices)
    if data is not None:
        target, border = (
            data.target.thinned(_MOST_ATTRACTORS),
            on_border(data.triangles, len(body.rest)),
        )
    for distance in start.pose.scale * rejection_distances:
        terms = list(picks)
        if data is not None:
            surface = Surface(start.pose.apply(body.shape(moves)), data.triangles)
            terms.append(AttractorTerm.attach(surface, border, target, distance, data.importance))
        yield moves
        moves = marquardt_step(body, terms, start, moves)
        yield moves


def _rigid_eyeballs(model: MorphableModel) -> sparse.csr_array:
    """(V, V) gives every vertex of an eyeball the mean of its values, and leaves the others."""
    pieces = np.arange(len(model.mean))
    for ball in model.eyeballs:
        pieces[ball] = ball[0]
    members = sparse.csr_array((np.ones(len(pieces)), (np.arange(len(pieces)), pieces)))
    return sparse.csr_array(members @ (members / np.bincount(pieces)[pieces, None]).T)
