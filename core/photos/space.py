"""What may move in a fit to pictures: one identity, and each picture's camera and expression."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..estimation import Level, NormalEquations, ShapeSpace
from ..geometry import Floats, Ints, Similarity
from ..model import MorphableModel, add_to_block, derived, region_everywhere
from ..runtime import gram, product, threaded_map
from .cameras import CameraParameters
from .estimate import PhotoEstimate, Residuals
from .expressions import ExpressionPrior, visible_expressions
from .identity import identity_basis, usual_identity

_CAMERA = 7  # unknowns, in the order of `CameraParameters.jacobian`
_DECIMALS = 9  # of a weight: rounding puts one that the solver left on its bound exactly there


@dataclass(frozen=True, eq=False)
class PhotoSpace:
    """The unknowns are the identity's, and then each picture's camera and expression in turn."""

    shapes: ShapeSpace
    usual: Floats = field(default_factory=lambda: np.zeros(0))  # the identity's prior mean, if any
    prior: ExpressionPrior = field(default_factory=lambda: ExpressionPrior(*np.zeros((2, 0))))
    in_plane: Container[int] = ()  # the pictures whose cameras turn only about their own axes

    def start(
        self, rest: Floats, cameras: Sequence[CameraParameters], lenses: Sequence[float | None]
    ) -> PhotoEstimate:
        """Return the likeliest head before any picture is seen, about the shape `rest`."""
        unknowns, count = self.shapes.unknowns(self.usual, {}), len(cameras)
        return PhotoEstimate(
            Similarity(),
            unknowns[: self.shapes.identity_count],
            rest + product(self.shapes.model.basis, unknowns.astype(np.float32)),
            cameras=tuple(map(CameraParameters.with_lens, cameras, lenses)),
            focal_lengths=tuple(lenses),
            expressions=np.zeros((count, len(self.shapes.expressions))),
            offsets=np.zeros((count, *rest.shape)),
        )

    def step(
        self, estimate: PhotoEstimate, terms: Sequence[Residuals], level: Level
    ) -> PhotoEstimate:
        """Take one Gauss-Newton step of model-driven bundle adjustment."""
        count, basis = self.shapes.identity_count, self.shapes.model.basis
        equations = self._normal_equations(estimate, terms, level.stiffness)
        weights = np.pad(estimate.expressions, ((0, 0), (_CAMERA, 0)))
        is_bounded = np.pad(self.prior.costs > 0.0, (_CAMERA, 0))
        low, high = np.where(is_bounded, [[0.0], [1.0]], [[-np.inf], [np.inf]])
        step = equations.step(bounds=((low - weights).ravel(), (high - weights).ravel()))
        moves, changes = np.hsplit(step[count:].reshape(weights.shape), [_CAMERA])
        allowed = [self._motions(estimate, index) @ move for index, move in enumerate(moves)]
        cameras = map(CameraParameters.stepped, estimate.cameras, allowed)
        identity = self.shapes.unknowns(step[:count], {}).astype(np.float32)
        offsets = product(basis[..., count:], changes.T.astype(np.float32))
        return replace(
            estimate,
            coefficients=estimate.coefficients + step[:count],
            shape=estimate.shape + product(basis, identity),
            cameras=tuple(map(CameraParameters.with_lens, cameras, estimate.focal_lengths)),
            expressions=(estimate.expressions + changes).round(_DECIMALS),
            offsets=estimate.offsets + offsets.transpose(2, 0, 1),
            equations=equations,
        )

    def _normal_equations(
        self, estimate: PhotoEstimate, terms: Sequence[Residuals], stiffness: float
    ) -> NormalEquations:
        count, (pictures, each) = self.shapes.identity_count, estimate.expressions.shape
        places = count + np.arange(pictures * (_CAMERA + each)).reshape(pictures, -1)
        moments = np.zeros((count + places.size + 1,) * 2)  # the residuals' own column is last

        def block(term: Residuals) -> tuple[Ints, Floats]:
            columns, design = zip(*self._design(estimate, term, places), strict=True)
            rows = term.whitened(np.hstack([*design, term.values[:, None]], dtype=np.float32))
            return np.concatenate([*columns, [len(moments) - 1]]), gram(rows)

        for columns, values in threaded_map(block, terms):
            add_to_block(moments, columns, values)
        hessian, descent, posed = moments[:-1, :-1], moments[:-1, -1], places[:, _CAMERA:]
        slopes, precisions = self.prior.penalty(estimate.expressions)
        usual = self.shapes.unknowns(self.usual, {})[:count]
        hessian[np.diag_indices(count)] += stiffness
        descent[:count] -= stiffness * (estimate.coefficients - usual)
        hessian[posed.T[:, :, None], posed.T[:, None]] += stiffness * precisions
        pulls = np.einsum("epq,qe->pe", precisions, estimate.expressions)
        descent[posed] -= slopes + stiffness * pulls
        return NormalEquations(hessian, descent)

    def _design(
        self, estimate: PhotoEstimate, term: Residuals, places: Ints
    ) -> Iterator[tuple[Ints, Floats]]:
        """Yield each run of unknowns that a term depends on, in order, with its derivatives."""
        count, basis = self.shapes.identity_count, self.shapes.model.basis
        basis = basis.reshape(estimate.shape.size, basis.shape[2])
        # Single precision spares a conversion of the whole basis.
        shapes = {index: by.astype(np.float32) @ basis for index, by in term.by_shape.items()}
        if shapes:
            yield np.arange(count), np.add.reduce([by[:, :count] for by in shapes.values()])
        for index, own in enumerate(places):
            if index in term.by_camera:
                yield own[:_CAMERA], term.by_camera[index] @ self._motions(estimate, index)
            if index in shapes:
                yield own[_CAMERA:], shapes[index][:, count:]

    def _motions(self, estimate: PhotoEstimate, index: int) -> Floats:
        """Return what a camera may do. With a known focal length, scale and depth are one."""
        motions = np.eye(_CAMERA)
        if estimate.focal_lengths[index] is not None:
            motions[6, 5:] = estimate.cameras[index].inverse_depth, 0.0
        motions[[0, 2], [0, 2]] = index not in self.in_plane
        return motions


@derived
def photo_space(model: MorphableModel) -> PhotoSpace:
    """Return the space of an automatic fit, which has expressions and a widened identity."""
    expressions, prior = visible_expressions(model)
    shapes = ShapeSpace(model, (region_everywhere("added", identity_basis(model)),), expressions)
    identity = shapes.model.basis[..., : shapes.identity_count]
    return PhotoSpace(shapes, usual_identity(model, identity), prior)
