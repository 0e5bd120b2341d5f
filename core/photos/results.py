"""A head from photos: its true size, which no photo tells, its uncertainty, and its body."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest

import numpy as np

from ..anthropometry import measure, measurement_operator
from ..assembly import Head, photographed_head
from ..estimation import FOLD_DEGREES, ShapeSpace
from ..expressions import seated
from ..fitting import Report, Uncertainty, uncertainty_report
from ..formats import Picture
from ..geometry import Camera, Floats
from ..model import MorphableModel, Neckline, neckline_of
from ..runtime import Code, HeadMorphError, Notice, brief_repr
from ..texturing import Projector
from .cameras import CameraParameters
from .estimate import PhotoEstimate
from .uncertainty import PhotoPosterior

_USUAL_SIZES = (0.75, 1.25)  # times the average: outside them the known length is suspect
_ASSUMED = "The size is assumed to be a usual one. Give one known measurement to set it."


@dataclass(frozen=True, eq=False)
class PhotoFit:
    """A head that was fitted to photos. `head` is the Head to reshape, finish and save.

    Only `fit_pictures` fills in `used`, `expressions` and `offsets`. `fit_photos` fills in
    `pictures` if its photos have them.

    Attributes:
        shape: The (V, 3) vertices, upright and in mm.
        coefficients: The model's (K,) coefficients, whose likeness of `shape` lacks its `size`.
        size: How many times as large as that likeness the head is.
        shots: Each photo's camera, as it was solved. `cameras` has them as matrices.
        misses: For each photo, how far each landmark is missed, in mm.
        warnings: What was assumed, or may be wrong.
        used: The index of the picture that each camera belongs to.
        pictures: Those pictures, as finely as they were read.
        expressions: The weights of the expression in each.
        offsets: The (V, 3) mm from `shape` to the head as each shows it.
        advice: A sentence on which further picture would help most, if any would.
    """

    shape: Floats
    coefficients: Floats
    size: float
    shots: tuple[CameraParameters, ...]
    misses: tuple[dict[str, float], ...]
    warnings: tuple[Notice, ...]
    used: tuple[int, ...] = ()
    pictures: tuple[Picture, ...] = ()
    expressions: tuple[dict[str, float], ...] = ()
    offsets: tuple[Floats, ...] = ()
    advice: str = ""
    _posterior: PhotoPosterior | None = field(default=None, repr=False)
    _model: MorphableModel | None = None

    __repr__ = brief_repr

    @cached_property
    def head(self) -> Head:
        """The Head. It takes its skin from `pictures` when it is textured or finished."""
        if self._model is None:
            raise HeadMorphError("This fit has no model. Use Head(model, fit.shape).")
        return photographed_head(
            Head(self._model, self.shape), projectors_of(self), self.warnings, self._findings
        )

    def _findings(self) -> Report:
        found = Report(
            pictures=[picture.name for picture in self.pictures],
            cameras=[camera.matrix.tolist() for camera in self.cameras],
            expressions=list(self.expressions) or [{} for _ in self.shots],
            misses_mm=list(self.misses),
        )
        if self.deviations:
            found.update(uncertainty_report(self.deviations), advice=self.advice)
        return found

    @property
    def cameras(self) -> tuple[Camera, ...]:
        """Each camera projects `shape` to its photo's pixels."""
        sizes = [self.size, self.size, self.size, 1.0]
        return tuple(Camera(parameters.camera.matrix / sizes) for parameters in self.shots)

    @cached_property
    def uncertainty(self) -> Floats | None:
        """(V,) each vertex's RMS error in mm under the posterior, once the faces are aligned."""
        return self._posterior.of_vertices() if self._posterior else None

    @cached_property
    def deviations(self) -> Uncertainty | None:
        """The uncertainty of each landmark and measurement, and which of those are estimated."""
        return self._posterior.of_measurements() if self._posterior else None


def projectors_of(fit: PhotoFit) -> list[Projector]:
    """Each of the fit's pictures, with its camera and its expression."""
    return [
        Projector(camera, picture.colours, picture.size, offsets)
        for camera, picture, offsets in zip_longest(fit.cameras, fit.pictures, fit.offsets)
        if picture
    ]


class Subject:
    """The head to fit. It is cut from its body before a recipe runs, and joined to it after."""

    def __init__(
        self, model: MorphableModel, known: Mapping[str, float] | None, start: Floats | None = None
    ) -> None:
        self._known, self._whole = dict(known or {}), model.mean if start is None else start
        for key, mm in self._known.items():
            operator, is_alone = measurement_operator(model), len(self._known) == 1
            if not (is_alone and operator.is_length[operator.index(key)] and 0 < mm < np.inf):
                said = "The known measurement must be one length in mm, such as ex-ex=88."
                raise HeadMorphError(said)
        count, self._whole_model = len(model.mean), model
        self.neck = neckline_of(model) or Neckline(model, np.arange(count), np.ones(count), False)
        self.model, self.rest = self.neck.head, self._whole[self.neck.vertices]

    def result(self, shapes: ShapeSpace, estimate: PhotoEstimate, *, final: bool) -> PhotoFit:
        """Return the head unfolded, sized and on its body.

        A `final` one also has its eyeballs and teeth refitted, and advice. A drag has no time to.
        """
        shape = self.model.creases.repair_folds(self.rest, estimate.shape, FOLD_DEGREES)
        shape = seated(self.model, shape, shape) if final else shape
        size, notices = self._true_size(shape)
        moves = self.neck.shares[:, None] * self.neck.spread(size * shape - self.rest)
        posterior = PhotoPosterior(shapes, estimate, self.neck, size, tuple(self._known))
        return PhotoFit(
            self._whole + moves,
            estimate.coefficients[: self.model.component_count],
            size,
            estimate.cameras,
            tuple({} for _ in estimate.cameras),
            notices,
            advice=posterior.advice() if final else "",
            _posterior=posterior,
            _model=self._whole_model,
        )

    def _true_size(self, shape: Floats) -> tuple[float, tuple[Notice, ...]]:
        """Return how many times as large as `shape` the head is, and any warning."""
        if not self._known:
            return 1.0, (Notice(Code.ASSUMED_SIZE, _ASSUMED),)
        ((key, value),) = self._known.items()
        size = value / measure(self.model, shape)[key]
        said = f"{key}={value:g} makes the head {size:.2f} times the usual size. Check it."
        is_usual = _USUAL_SIZES[0] < size < _USUAL_SIZES[1]
        return size, () if is_usual else (Notice(Code.UNUSUAL_SIZE, said),)
