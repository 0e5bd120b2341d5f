"""The person in a clip: their face at rest and its grain, from a few dozen of its frames."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ...detection import FACE_MIDDLE, POINT_COUNT, Face, PersonMask, Viewpoint
from ...estimation import Level, Stage, run
from ...geometry import Floats, Pyramid, Similarity, lengths
from ...model import MorphableModel
from ...runtime import map_steps, product, run_to_end, shown_as
from ..estimate import PhotoEstimate
from ..focal_lengths import with_usual_lens
from ..recipes import PLACING
from ..smiles import SMILE, fuller_smile
from ..space import photo_space
from ..terms.points import first_camera
from ..views import Problem, View
from .grain import Grain, GrainTerm, Template
from .keys import usual_of
from .neutral import usual_weights
from .points import PointTerm
from .space import CAMERA, FrameEstimate, FrameSpace, FrameTerm, Linearised

_IDENTITY_FRAMES = 6
# A frame is far from rest by these weights' sum. One that is further than the calmest by the next
# number counts about a third as much, and none counts less than the last.
_STIRRING = {SMILE: 0.5, "jawOpen": 2.0, "eyeBlink": 0.5}
_STIRRED, _LEAST_CALM = 0.25, 0.05
_FULLER = 0.5  # of what a broad real smile does beyond the model's
_ALIGNMENTS = 2  # rounds in which the frames are fitted to their own median grain
_JUMP_MM = 30.0
_RIGID = Level(1e4)  # a prior so stiff that only the camera moves


@dataclass(frozen=True, eq=False)
class Shot:
    """What is kept of one frame."""

    face: Face
    size: Floats  # (2,) of its picture
    grain: Grain


@dataclass(frozen=True, eq=False)
class Performer:
    model: MorphableModel
    shape: Floats  # (V, 3) their face at rest
    space: FrameSpace
    keys: Floats  # (V, 3 E) the offsets of the keys that the space names
    habit: Floats  # (478, 3) how far the detector's points lie from their anchors on this person
    power: float  # of the lens: one over its focal length in pixels
    template: Template | None = None

    def start(self, shot: Shot) -> FrameEstimate:
        camera = first_camera(self.model, shot.face, shot.size)
        camera = replace(camera, inverse_depth=self.power * camera.scale)
        weights = np.zeros(len(self.space.names))
        return FrameEstimate(Similarity(), weights, self.shape, camera=camera)

    def points(self, shot: Shot, estimate: FrameEstimate) -> PointTerm:
        seen = Viewpoint.of(estimate.camera.camera)
        return PointTerm(self.model, self.keys, self.habit, shot.face, seen)

    def terms(self, shot: Shot, estimate: FrameEstimate) -> list[FrameTerm]:
        grain = [GrainTerm(self.template, shot.grain)] if self.template else []
        return [self.points(shot, estimate), *grain]

    def evidence(self, shot: Shot, estimate: FrameEstimate) -> tuple[Floats, Floats]:
        """The Hessian of a frame's terms by its weights, for any camera, and its descent."""
        moments = np.sum([term.moments(estimate) for term in self.terms(shot, estimate)], axis=0)
        coupling, own = moments[:CAMERA, CAMERA:], moments[CAMERA:, CAMERA:]
        own = own - coupling.T @ linalg.solve(moments[:CAMERA, :CAMERA], coupling)
        return own[:-1, :-1], own[:-1, -1] + own[:-1, :-1] @ estimate.coefficients

    def solved(self, shot: Shot, last: FrameEstimate | None) -> FrameEstimate:
        """The points bring the face near enough for its grain to be followed."""
        estimate = last and replace(last, shape=self.shape)
        if estimate is None or _has_jumped(shot.face, estimate):
            estimate = self.start(shot)
            estimate = self._stepped(estimate, [self.points(shot, estimate)], 2)
        points, *grain = self.terms(shot, estimate)
        near = Linearised(points, estimate)
        estimate = self._stepped(estimate, [near], 1)
        return self._stepped(estimate, [near, *grain], 2) if grain else estimate

    def _stepped(
        self, estimate: FrameEstimate, terms: list[FrameTerm], count: int
    ) -> FrameEstimate:
        stage = Stage("Solving", lambda *_: self.space, [lambda *_: terms], [Level()] * count)
        return run_to_end(run([stage], self, estimate))[1]


def performer_steps(
    model: MorphableModel, shots: Sequence[Shot]
) -> Generator[None, None, Performer]:
    """Fit the identity, then each frame about the person's calm face, and last find their rest."""
    few = np.unique(np.linspace(0, len(shots) - 1, _IDENTITY_FRAMES).astype(np.int64)).tolist()
    fitted = yield from _identity_steps(model, [shots[index] for index in few])
    performer = _first_guess(model, fitted)
    estimates, calm = [performer.start(shot) for shot in shots], np.ones(len(shots))
    for _ in range(2):
        performer, estimates = yield from _centred(performer, shots, estimates, calm)
        estimates = yield from map_steps(performer.solved, shots, estimates)
        calm = _calmness(performer.space.names, estimates)
    for _ in range(_ALIGNMENTS):
        template = Template.of(model, performer.keys, [shot.grain for shot in shots], estimates)
        performer = replace(performer, template=template)
        estimates = yield from map_steps(performer.solved, shots, estimates)
    # The identity's fit has its own opinion of the expression in its frames.
    names, order = performer.space.names, list(photo_space(model).shapes.expressions)
    opinions = [dict(zip(order, own, strict=True)) for own in fitted.expressions.tolist()]
    known = np.array([[opinion.get(name, 0.0) for name in names] for opinion in opinions])
    likeliest = np.average(known - [estimates[i].coefficients for i in few], 0, calm[few])
    evidence = yield from map_steps(performer.evidence, shots, estimates)
    hessians, descents = map(np.array, zip(*evidence, strict=True))
    usual = usual_weights(performer.space, hessians, descents, calm / calm.sum(), likeliest)
    shape = fitted.shape - product(performer.keys.reshape(-1, len(names)), usual).reshape(-1, 3)
    return replace(performer, shape=shape, space=FrameSpace(names))


def _has_jumped(face: Face, last: FrameEstimate) -> bool:
    """Whether the face is too far from the last frame's for one step, as after a cut."""
    (middle,) = last.camera.camera.project(FACE_MIDDLE[None])
    return bool(lengths(face.points[:, :2].mean(axis=0) - middle) > _JUMP_MM * last.camera.scale)


def _first_guess(model: MorphableModel, fitted: PhotoEstimate) -> Performer:
    keys = {name: own for name, own in model.expressions.items() if usual_of(name)}
    for name in (name for name in keys if name.startswith(SMILE)):
        keys[name] = keys[name] + _FULLER * (fuller_smile(model, keys[name]) - keys[name])
    return Performer(
        model,
        fitted.shape,
        FrameSpace(list(keys), is_signed=True),
        np.stack(list(keys.values()), axis=2).reshape(len(model.mean), -1),
        np.zeros((POINT_COUNT, 3)),
        float(np.mean([camera.inverse_depth / camera.scale for camera in fitted.cameras])),
    )


def _centred(
    performer: Performer, shots: Sequence[Shot], estimates: Sequence[FrameEstimate], calm: Floats
) -> Generator[None, None, tuple[Performer, list[FrameEstimate]]]:
    """The performer whose points at no weight are the mean of the frames', by their `calm`."""

    def placed(shot: Shot, estimate: FrameEstimate) -> tuple[FrameEstimate, Floats]:
        term, still = performer.points(shot, estimate), 0.0 * estimate.coefficients
        estimate = performer.space.step(replace(estimate, coefficients=still), [term], _RIGID)
        along, _, seen = term.misses(estimate)
        return estimate, along @ seen.axes

    moved, misses = zip(*(yield from map_steps(placed, shots, estimates)), strict=True)
    return replace(performer, habit=performer.habit + np.average(misses, 0, calm)), list(moved)


def _calmness(names: Sequence[str], estimates: Sequence[FrameEstimate]) -> Floats:
    """(N,) near 1 for the frames that smile, gape and blink the least."""
    shares = [
        next((v for start, v in _STIRRING.items() if n.startswith(start)), 0.0) for n in names
    ]
    stirs = np.array([estimate.coefficients for estimate in estimates]) @ shares
    return _LEAST_CALM + np.exp(-(stirs - np.quantile(stirs, 0.1)).clip(0.0) / _STIRRED)


def _identity_steps(
    model: MorphableModel, shots: Sequence[Shot]
) -> Generator[None, None, PhotoEstimate]:
    def view(shot: Shot) -> View:
        """The points alone are fitted, so a blank picture of the frame's size will do."""
        blank = Pyramid(np.zeros((*shot.size[::-1], 1), np.uint8))
        start = with_usual_lens(first_camera(model, shot.face, shot.size))
        return View(blank, PersonMask(shot.face.crop, blank), shot.face, start)

    views = list(map(view, shots))
    space = photo_space(model)
    start = space.start(model.mean, [view.start for view in views], [None] * len(views))
    return (yield from shown_as(run([PLACING], Problem(space, views), start), None))[1]
