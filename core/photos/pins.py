"""Pins: the landmarks that a photo shows, and the head that follows them as they are dragged."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..estimation import Level, ShapeSpace, run
from ..geometry import Camera, DepthMap, Floats, lengths
from ..model import MorphableModel
from ..runtime import Code, HeadMorphError, Notice, one_thread, run_to_end
from .cameras import FRONT_LANDMARKS, Photo
from .focal_lengths import doubtful_lens, ignored_lens, is_plausible, is_too_near
from .recipes import PIN_LEVELS, pin_recipe
from .results import PhotoFit, Subject
from .space import PhotoSpace
from .terms.pins import PinnedView
from .views import Problem

_OF_THE_SIDES = ("se", "sa_r", "sa_l", "sba_r", "sba_l")
_DEPTH_PIXELS, _HIDDEN_MM = 200, 12.0  # a point on the outline is this far behind its own pixel
_FLAGGED_MM = 4.0  # a pin that is missed by over three times its noise is pointed out
_DRAG_STEPS = 2  # from the last answer: enough for one frame's move of the mouse


def fit_photos(
    model: MorphableModel, photos: Sequence[Photo], known: Mapping[str, float] | None = None
) -> PhotoFit:
    """Fit the `model` to given points and outlines, and return the PhotoFit.

    `photos` has a Photo for each view of one person. `known` is one length in mm, such as {"ex-ex":
    88}, which sets the true size. If every photo has its `picture`, the fit's `head` can take its
    skin from them. Raises HeadMorphError if there is no photo, or `known` is not one length.
    """
    fit = PhotoSolver(model, photos, known).solve()
    pictures = tuple(photo.picture for photo in photos if photo.picture)
    return replace(fit, pictures=pictures) if len(pictures) == len(photos) else fit


class PhotoSolver:
    """The solver keeps its last estimate, so that a pin can be dragged at frame rate."""

    def __init__(
        self,
        model: MorphableModel,
        photos: Sequence[Photo],
        known: Mapping[str, float] | None = None,
        start: Floats | None = None,
    ) -> None:
        """`start` is the head to correct, in place of the model's mean."""
        if not photos:
            raise HeadMorphError("There is no photo to fit to. Give a front, a profile, or both.")
        self._subject = subject = Subject(model, known, start)
        views, lenses, self._notices = [PinnedView(subject.model, p) for p in photos], [], []
        for view, photo in zip(views, photos, strict=True):
            lens, name = photo.focal_length, f"the {photo.view} photo"
            lenses.append(lens if is_plausible(lens, photo.size) else None)
            if lens and (lenses[-1] is None or is_too_near(lens, view.start)):
                notice = ignored_lens if lenses[-1] is None else doubtful_lens
                self._notices.append(notice(name, lens, photo.size))
        profiles = [index for index, photo in enumerate(photos) if photo.view == "profile"]
        space = PhotoSpace(ShapeSpace(subject.model), in_plane=profiles)
        self._problem = Problem(space, views)
        self._estimate = space.start(subject.rest, [view.start for view in views], lenses)
        for offsets, photo in zip(self._estimate.offsets, photos, strict=True):
            offsets[:] = photo.found.offsets[subject.neck.vertices] if photo.found else 0.0
        # Cameras that were found hardly move, which leaves a problem that is all but linear.
        self._is_found = all(photo.found for photo in photos)

    def solve(self) -> PhotoFit:
        return self._solved(PIN_LEVELS[-_DRAG_STEPS:] if self._is_found else PIN_LEVELS)

    def moved(self, photo: int, name: str, pixel: Floats) -> PhotoFit:
        """Return the fit with one landmark in a new place. Call `solve` first."""
        view = self._problem.views[photo]
        view.pixels[view.names.index(name)] = pixel
        return self._solved(PIN_LEVELS[-1 if self._is_found else -_DRAG_STEPS :])

    def _solved(self, levels: list[Level]) -> PhotoFit:
        with one_thread():
            _, self._estimate = run_to_end(run(pin_recipe(levels), self._problem, self._estimate))
            fit = self._subject.result(self._problem.space.shapes, self._estimate, final=False)
        notices, misses, shapes = [*fit.warnings, *self._notices], [], self._estimate.shapes
        for view, shot, shape in zip(self._problem.views, fit.shots, shapes, strict=True):
            gaps = lengths(shot.camera.project(view.barycentric @ shape) - view.pixels) / shot.scale
            misses.append(dict(zip(view.names, (fit.size * gaps).tolist(), strict=True)))
            for name, mm in misses[-1].items():
                if is_flagged(mm) and name not in view.guesses:
                    said = f"'{name}' in the {view.kind} photo misses by {mm:.0f} mm. Check it."
                    notices.append(Notice(Code.LANDMARK_MISSED, said))
        return replace(fit, misses=tuple(misses), warnings=tuple(notices))


def is_flagged(residual: float) -> bool:
    return residual > _FLAGGED_MM


def seen_landmarks(
    model: MorphableModel, shape: Floats, camera: Camera, size: tuple[int, int]
) -> dict[str, Floats]:
    """Return the visible landmarks' pixels. `shape` is in mm, with the photo's expression."""
    at = model.locate_landmarks(shape)
    names = [name for name in (*FRONT_LANDMARKS, *_OF_THE_SIDES) if name in at]
    points = np.array([at[name] for name in names]).reshape(-1, 3)
    pixels = camera.project(points)
    depths = DepthMap(camera, shape, model.skin_triangles, _DEPTH_PIXELS)
    is_seen = depths.behind(points, strictly=False) < _HIDDEN_MM
    is_seen &= ((pixels > 0) & (pixels < size)).all(axis=1)
    return {name: pixel for name, pixel, seen in zip(names, pixels, is_seen, strict=True) if seen}
