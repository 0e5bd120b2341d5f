"""Fitting any mesh, with no model: an ear, a mask, or an artist's own head."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..dffd import bind_controls, control_mesh
from ..estimation import Estimate, FreeForm, FreeFormSpace, Level, Stage, Step, Term, run
from ..formats import MeshSource, as_mesh
from ..geometry import Floats, Mesh, Similarity, Surface, lengths
from ..model import MorphableModel, welded
from ..runtime import (
    FaceNotFoundError,
    HeadMorphError,
    Notice,
    brief_repr,
    ignored_option,
    on_one_thread,
    relabelled,
    run_to_end,
)
from .anatomy import anatomy_of
from .checks import assess
from .initial import Start
from .options import FitOptions, FitStep, check_stiffness
from .pairing import pairing_steps
from .problem import Problem
from .recipes.dffd import attractors, free_form_space
from .recipes.icp import STEP_COUNT, model_stage
from .recipes.wrap import landmark_warp, wrapping_stage
from .target import Scan, Target, target_steps
from .terms import ImagePoints, LandmarkConstraints, LandmarkTerm, ReprojectionTerm

# A template is fitted at a head's size, so that the same reaches and spacings suit it.
_WORKING_SIZE_MM = 330.0
# No model has brought it close beforehand, so the reach begins at 30 mm.
_LEVELS = [Level(reach=reach) for reach in np.geomspace(30.0, 6.0, 12)]
_PICK_WEIGHT = 0.02  # of each point picked on it, beside data that weigh 1 in all
_PAIR_TOLERANCE_MM = 60.0  # a template may be much less like its scan than one head is like another
_LEAST_COVERAGE = 0.1  # of the template: with less, it has only grazed the scan
_ALIGNING_SHARE = 0.3  # of the progress
_TOO_FAR = "The template lies too far from the scan. Place it closer, or give point pairs."


@dataclass(frozen=True, eq=False, kw_only=True)
class TemplateOptions:
    """The options of `fit_template`. If both meshes are heads, none is needed.

    Raises HeadMorphError if the method is unknown, or the stiffness is out of range.

    Attributes:
        method: "dffd" moves a mesh of controls. "wrap" moves every vertex, and takes no views.
        start: The pose that places the template roughly on the scan.
        pairs: Three or more points that do so instead: (N, 3) on the template, and (N, 3) on the
            scan.
        views: The points that are seen in pictures, with cameras in the scan's frame.
        align: Whether to turn, move and scale the template onto the scan first.
        stiffness: How strongly the template keeps its shape, from 0.001 to 1000.
        controls: A Mesh in the template's frame, or its path. If it is None, one is generated.
        expected_mm_per_unit: A unit of a scanned head to try before the usual ones.
        weights: The result of `bind_controls`, if the controls are bound already.
    """

    method: Literal["dffd", "wrap"] = (
        "dffd"  # or "wrap", which moves every vertex and takes no views
    )
    start: Similarity | None = None
    pairs: tuple[ArrayLike, ArrayLike] | None = None
    views: Sequence[ImagePoints] = ()
    align: bool = True
    stiffness: float = 1.0
    controls: MeshSource | None = None
    expected_mm_per_unit: float | None = None
    weights: sparse.csr_array | None = None

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        check_stiffness(self.stiffness)
        if self.method not in ("dffd", "wrap"):
            raise HeadMorphError(f"A template is fitted by dffd or wrap, not by '{self.method}'.")


@dataclass(frozen=True, eq=False, kw_only=True)
class TemplateFit:
    """A mesh that `fit_template` has deformed. Its `vertices` lie on the scan.

    Attributes:
        shape: The (V, 3) vertices, in the template's frame and unit.
        pose: The transform from there to the scan's frame.
        controls: The moved controls of "dffd", in the template's frame.
        error: The mean distance to the scan, in the scan's unit, where that has data.
        coverage: The share of the template where it has, from 0 to 1.
        mm_per_unit: The length of the scan's unit, if both meshes are heads.
        warnings: What may be wrong, or was ignored.
    """

    shape: Floats
    pose: Similarity
    controls: Mesh | None = None
    error: float = float("nan")
    coverage: float = 0.0
    mm_per_unit: float | None = None
    warnings: tuple[Notice, ...] = ()

    __repr__ = brief_repr

    @property
    def vertices(self) -> Floats:
        """The (V, 3) vertices on the scan, in its frame and unit."""
        return self.pose.apply(self.shape)


def fit_template(
    template: MeshSource, scan: MeshSource | None, options: TemplateOptions | None = None
) -> TemplateFit:
    """Deform any mesh to a scan, to points that are seen in pictures, or to both.

    `template` and `scan` are each a Mesh or a path, in any unit. The scan may be None if the
    `options` have views. The result is a TemplateFit. Raises HeadMorphError if the template has no
    faces, or there is nothing to fit to.
    """
    return run_to_end(template_steps(template, scan, options))


def template_steps(
    template: MeshSource, scan: MeshSource | None, options: TemplateOptions | None = None
) -> Generator[FitStep, None, TemplateFit]:
    """Do `fit_template` in short steps, and yield a FitStep after each.

    `template`, `scan`, `options` and the errors are those of `fit_template`. The generator's return
    value is the TemplateFit.
    """
    meshes = as_mesh(template), None if scan is None else as_mesh(scan)
    return on_one_thread(_TemplateFitter(*meshes, options or TemplateOptions()).steps())


class _TemplateFitter:
    def __init__(self, template: Mesh, scan: Mesh | None, options: TemplateOptions) -> None:
        if not len(template.polygons) or not np.isfinite(template.vertices).all():
            raise HeadMorphError("The template needs faces, and finite coordinates.")
        if scan is None and not options.views:
            raise HeadMorphError("There is nothing to fit to. Give a scan, or points in an image.")
        if scan is None and options.method == "wrap":
            raise HeadMorphError("Wrapping needs a scan. For pictures alone, use DFFD.")
        size = float(lengths(np.ptp(template.vertices, axis=0)))
        if size == 0.0:
            raise HeadMorphError("The template has no size.")
        self._template, self._options = template, options
        self._mm_per_unit: float | None = None
        self._scan = None if scan is None else Scan(scan)
        self._outward = Similarity(size / _WORKING_SIZE_MM, translation=template.vertices.mean(0))
        self._inward = self._outward.inverse()
        mean = self._inward.apply(template.vertices)
        whole = MorphableModel(mean=mean, polygons=template.polygons)
        self._model, self._welding = welded(whole), whole.welding
        self._constraints = None if options.pairs is None else self._paired(*options.pairs)

    def steps(self) -> Generator[FitStep, None, TemplateFit]:
        yield from self._pairing_steps()
        model, pose, options = self._model, self._first_pose(), self._options
        yield self._step(0.0, "Aligning", model.mean, pose)
        target, mean = self._target(pose), Estimate.mean_of(model)
        if self._scan is not None and options.align:
            aligning = run(
                [model_stage(model, range(STEP_COUNT))], self._problem(target, pose), mean
            )
            _, aligned = yield from relabelled(
                aligning, partial(self._shown, pose, 0.0, _ALIGNING_SHARE)
            )
            pose, target = pose @ aligned.pose, target.moved(aligned.pose.inverse())
        problem, controls = self._problem(target, pose), None
        if options.method == "wrap":
            stage, picked = wrapping_stage(), problem.constraints
            mean = replace(mean, shape=landmark_warp(model.mean, picked)) if picked else mean
        else:
            controls = (
                control_mesh(self._template)
                if options.controls is None
                else as_mesh(options.controls)
            )
            space, picks = self._space(controls), self._picks(pose)
            terms = (lambda *_: picks, attractors) if self._scan else (lambda *_: picks,)
            stage = Stage("Moving the controls", lambda *_: space, terms, _LEVELS)
        shown = partial(self._shown, pose, _ALIGNING_SHARE, 1.0)
        _, fitted = yield from relabelled(run([stage], problem, mean), shown)
        if controls is not None and isinstance(fitted, FreeForm):
            controls = Mesh(
                controls.vertices + self._outward.scale * fitted.moves, controls.polygons
            )
        return self._result(fitted.shape, pose, controls, target)

    def _pairing_steps(self) -> Generator[FitStep, None, None]:
        options = self._options
        if self._scan is None:
            return
        steps = pairing_steps(self._template, self._scan.mesh, options.expected_mm_per_unit)
        pairs = yield from relabelled(
            steps,
            lambda _: self._step(0.0, "Looking for faces", self._model.mean, self._first_pose()),
        )
        self._mm_per_unit = pairs.mm_per_unit if pairs else None
        if pairs and options.align and options.start is None and self._constraints is None:
            self._constraints = self._paired(pairs.ours, pairs.theirs)

    def _unobeyed(self) -> list[Notice]:
        options = self._options
        given = {
            "Every pin in a picture": len(options.views) > 0,
            "The control mesh": options.controls is not None or options.weights is not None,
        }
        reason = "wrapping moves each vertex onto the scan. Use DFFD"
        names = [name for name, is_given in given.items() if is_given and options.method == "wrap"]
        return [ignored_option(name, reason) for name in names]

    def _barycentric(self, points: ArrayLike) -> sparse.csr_array:
        surface = Surface(self._model.mean, self._model.polygons.triangles)
        return surface.barycentric(
            surface.closest(self._inward.apply(np.asarray(points, float)), 24)
        )

    def _paired(self, ours: ArrayLike, theirs: ArrayLike) -> LandmarkConstraints:
        points = np.asarray(theirs, float)
        is_paired = points.ndim == 2 and np.shape(ours) == points.shape == (len(points), 3)
        if not is_paired or len(points) < 3 or not np.isfinite(points + ours).all():
            raise HeadMorphError("Give three or more pairs, each of two finite points.")
        names = [f"pair {number + 1}" for number in range(len(points))]
        return LandmarkConstraints(names, self._barycentric(ours), points, [])

    def _first_pose(self) -> Similarity:
        if self._options.start is None and self._constraints is not None:
            return self._constraints.first_pose(self._model.mean, _PAIR_TOLERANCE_MM)
        return (self._options.start or Similarity()) @ self._outward

    def _target(self, pose: Similarity) -> Target:
        """It is empty if there are only pictures."""
        if self._scan is None:
            return Target(np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0), 0.0, True)
        steps = target_steps(self._scan, anatomy_of(self._model), self._model.mean, pose)
        try:
            return run_to_end(steps)
        except FaceNotFoundError as error:
            raise HeadMorphError(_TOO_FAR) from error

    def _problem(self, target: Target, pose: Similarity) -> Problem:
        return Problem(
            model=self._model,
            adult=self._model,
            target=target,
            start=Start(pose, _TOO_FAR),
            options=FitOptions(stiffness=self._options.stiffness),
            constraints=self._constraints and self._constraints.moved(pose.inverse()),
        )

    def _space(self, controls: Mesh) -> FreeFormSpace:
        model, weights = self._model, self._options.weights
        if weights is None:
            weights = bind_controls(controls.vertices, self._template.vertices)
        if weights.shape != (len(self._template.vertices), len(controls.vertices)):
            raise HeadMorphError("The weights do not suit the template and its controls. Rebind.")
        working = Mesh(self._inward.apply(controls.vertices), controls.polygons)
        weights = weights[self._welding.firsts]
        return free_form_space(model, model.mean, working, weights, self._options.stiffness)

    def _picks(self, pose: Similarity) -> list[Term]:
        picks: list[Term] = [
            ReprojectionTerm.of(
                self._barycentric(view.points),
                self._model.mean,
                view.camera.seeing(pose),
                np.asarray(view.pixels),
                _PICK_WEIGHT,
            )
            for view in self._options.views
        ]
        if self._constraints is not None:
            picks.append(
                LandmarkTerm(self._constraints.moved(pose.inverse()), _PICK_WEIGHT, robust=False)
            )
        return picks

    def _shown(self, start: Similarity, first: float, last: float, step: Step[Estimate]) -> FitStep:
        progress, estimate = first + (last - first) * step.progress, step.estimate
        return self._step(progress, step.stage, estimate.shape, start @ estimate.pose)

    def _step(self, progress: float, stage: str, shape: Floats, pose: Similarity) -> FitStep:
        shape, pose = self._outward.apply(shape)[self._welding.numbers], pose @ self._inward
        return FitStep(progress=progress, stage=stage, shape=shape, pose=pose)

    def _result(
        self, shape: Floats, pose: Similarity, controls: Mesh | None, target: Target
    ) -> TemplateFit:
        own, placing = self._outward.apply(shape)[self._welding.numbers], pose @ self._inward
        if self._scan is None:
            return TemplateFit(shape=own, pose=placing, controls=controls)
        quality = assess(
            anatomy_of(self._model), target, Estimate(Similarity(), np.zeros(0), shape)
        )
        if quality.coverage < _LEAST_COVERAGE:
            raise HeadMorphError(_TOO_FAR)
        return TemplateFit(
            shape=own,
            pose=placing,
            controls=controls,
            error=quality.error * pose.scale,
            coverage=quality.coverage,
            mm_per_unit=self._mm_per_unit,
            warnings=(*self._scan.warnings, *quality.template_warnings(), *self._unobeyed()),
        )
