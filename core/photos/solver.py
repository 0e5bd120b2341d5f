"""Solving for the shape and for every photo's camera together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse
from scipy.spatial.transform import Rotation

from ..anthropometry import gauge_of
from ..formats import recognise
from ..geometry import Camera, Floats, dot, lengths
from ..model import MorphableModel, landmark_matrix
from ..runtime import HeadMorphError, gram, one_thread
from .cameras import Photo, Shot, best_shot, side_turn
from .profiles import Outline, find_profile, midline_of, seen_normals

# How far, in mm, a pin and a point of a profile are expected to miss, and when a pin is flagged.
_PIN_MM, _LINE_MM, _FLAGGED_MM = 1.2, 1.0, 4.0
_CAUTION = np.array([300.0, 100.0, 30.0, 10.0, 5.0, 2.0, 1.0, 1.0, 1.0, 1.0, 1.0])
# A portrait is mostly taken from about 1.5 m, and seldom from nearer than half a metre.
_USUAL_NEARNESS, _NEARNESS_SD = 1 / 1500.0, 1 / 1500.0
_TURN_SDS = np.radians([10.0, 5.0])  # of the nod and the turn in a front photo
_ASSUMED = "The size is assumed to be a usual one. Give one known measurement to set it."


@dataclass(frozen=True, eq=False)
class PhotoFit:
    shape: Floats  # (V, 3) upright, in mm
    coefficients: Floats  # the model's, which give `shape` up to `size`
    size: float
    shots: tuple[Shot, ...]
    misses: tuple[dict[str, float], ...]  # for each photo, each landmark's miss in mm
    warnings: tuple[str, ...]

    @property
    def cameras(self) -> tuple[Camera, ...]:
        """From `shape` to each photo's pixels."""
        return tuple(
            Camera(shot.camera.matrix / [self.size, self.size, self.size, 1.0])
            for shot in self.shots
        )


def fit_photos(
    model: MorphableModel, photos: Sequence[Photo], known: Mapping[str, float] | None = None
) -> PhotoFit:
    """`known` is one measurement in mm, such as {"ex-ex": 88}, which sets the true size."""
    return PhotoSolver(model, photos, known).solve()


class _View:
    def __init__(self, model: MorphableModel, photo: Photo) -> None:
        naming = recognise(photo.landmarks, model.landmarks)
        if naming.unknown:
            raise HeadMorphError(
                f"There is no landmark '{naming.unknown[0]}'. "
                f"Choose from {', '.join(model.landmarks)}."
            )
        self.photo, self.names = photo, list(naming.known)
        pixels = [photo.landmarks[name] for name in naming.known.values()]
        self.pixels = np.array(pixels, float).reshape(-1, 2)
        blends, self.outline = landmark_matrix(model, self.names), None
        if photo.outline is not None:
            self.outline, (line, self.normals) = Outline(photo.outline), midline_of(model)
            blends = sparse.csr_array(sparse.vstack([blends, line]))
        self.mean = blends @ model.mean
        columns = model.basis.reshape(len(model.mean), -1)
        self.basis = (
            (blends.astype(np.float32) @ columns).reshape(len(self.mean), 3, -1).astype(float)
        )

    def first_shot(self, model: MorphableModel) -> Shot:
        if self.outline is not None and len(self.names) < 3:
            return find_profile(model, self.photo, self.outline)
        if self.photo.view == "profile":
            turns = [side_turn(faces_left) for faces_left in (True, False)]
        else:
            yaws = (0,) if self.photo.view == "front" else range(-100, 101, 20)
            turns = [Rotation.from_euler("z", yaw, degrees=True).as_matrix() for yaw in yaws]
        trials = [
            best_shot(self.photo, turn, self.mean[: len(self.names)], self.pixels) for turn in turns
        ]
        shot, miss = min(trials, key=lambda trial: trial[1])
        if miss > 15.0:
            raise HeadMorphError(
                f"The landmarks of the {self.photo.view} photo are not laid out like a face. "
                "Check that _l and _r are the subject's own sides, that y runs downwards, and "
                "that numbered points are in iBUG's order."
            )
        return shot

    def equations(self, shot: Shot, coefficients: Floats, caution: float) -> tuple[Floats, Floats]:
        """Rows by the coefficients and then the shot, and their goals, in standard deviations."""
        points, camera, count = self.mean + self.basis @ coefficients, shot.camera, len(self.names)
        pixels = camera.project(points)
        slopes = np.concatenate(
            [camera.jacobian(points) @ self.basis, shot.jacobian(points)], axis=2
        )
        gaps, reach = self.pixels - pixels[:count], 2.5 * shot.scale * caution**0.3
        # One pin in the wrong place must not bend the face to meet it.
        roots = 1.0 / (
            (1.0 + (lengths(gaps) / (1.5 * reach)) ** 2) * np.hypot(_PIN_MM * shot.scale, 1.0)
        )
        rows = [(roots[:, None, None] * slopes[:count]).reshape(2 * count, slopes.shape[2])]
        goals = [(roots[:, None] * gaps).ravel()]
        if self.outline is not None:
            near, across, weights = self.outline.match(
                pixels[count:], seen_normals(self.normals, shot.rotation), reach
            )
            roots = weights / np.hypot(_LINE_MM * shot.scale, 0.5)
            rows.append(roots[:, None] * np.einsum("nk,nkp->np", across, slopes[count:]))
            goals.append(roots * dot(near - pixels[count:], across))
        return np.vstack(rows), np.concatenate(goals)

    def motions(self, shot: Shot) -> Floats:
        """(7, F) what the shot may do. With a known focal length, size and nearness are one."""
        free = np.eye(7)
        free[6, 5] = 0.0 if self.photo.focal_length is None else shot.nearness
        is_profile = self.photo.view == "profile"
        return free[
            :,
            [
                not is_profile,
                True,
                not is_profile,
                True,
                True,
                True,
                self.photo.focal_length is None,
            ],
        ]

    def focused(self, shot: Shot) -> Shot:
        focal_length = self.photo.focal_length
        return (
            shot
            if focal_length is None
            else replace(shot, nearness=min(shot.scale / focal_length, 1 / 180))
        )


class PhotoSolver:
    """It keeps its last answer, so that a pin can be dragged at frame rate."""

    def __init__(
        self,
        model: MorphableModel,
        photos: Sequence[Photo],
        known: Mapping[str, float] | None = None,
    ) -> None:
        if not photos:
            raise HeadMorphError("There is no photo to fit to. Give a front, a profile, or both.")
        self._model, self._known = model, dict(known or {})
        for key, value in self._known.items():
            if (
                len(self._known) > 1
                or not gauge_of(model).is_length[gauge_of(model).index(key)]
                or not 0 < value < np.inf
            ):
                raise HeadMorphError(
                    "The known measurement must be one length in mm, such as ex-ex=88."
                )
        self._views = [_View(model, photo) for photo in photos]
        shots = (replace(view.first_shot(model), nearness=_USUAL_NEARNESS) for view in self._views)
        self._shots = [view.focused(shot) for view, shot in zip(self._views, shots, strict=True)]
        self._coefficients = np.zeros(model.component_count)

    def solve(self) -> PhotoFit:
        return self._solved(_CAUTION)

    def moved(self, photo: int, name: str, pixel: Floats) -> PhotoFit:
        """After `solve`, with one landmark in a new place."""
        self._views[photo].pixels[self._views[photo].names.index(name)] = pixel
        return self._solved(_CAUTION[-2:])

    def _solved(self, cautions: Floats) -> PhotoFit:
        with one_thread():
            for caution in cautions:
                self._step(caution)
            return self._result()

    def _step(self, caution: float) -> None:
        count, blocks = len(self._coefficients), []
        motions = [view.motions(shot) for view, shot in zip(self._views, self._shots, strict=True)]
        ends = count + np.cumsum([motion.shape[1] for motion in motions])
        hessian, descent = np.zeros((ends[-1], ends[-1])), np.zeros(ends[-1])
        hessian[range(count), range(count)], descent[:count] = (
            caution,
            -caution * self._coefficients,
        )
        for view, shot, motion, end in zip(self._views, self._shots, motions, ends, strict=True):
            rows, goals = view.equations(shot, self._coefficients, caution)
            rows, own = (
                np.hstack([rows[:, :count], rows[:, count:] @ motion]),
                np.r_[:count, end - motion.shape[1] : end],
            )
            hessian[np.ix_(own, own)] += gram(rows)
            descent[own] += goals @ rows
            if view.photo.view == "front":  # with few pins, a nod and a short face look alike
                turns, angles = own[[count, count + 2]], shot.rotation[[2, 1], [1, 0]]
                hessian[turns, turns] += caution / _TURN_SDS**2
                descent[turns] -= caution * angles / _TURN_SDS**2
            if view.photo.focal_length is None:
                hessian[end - 1, end - 1] += caution / _NEARNESS_SD**2
                descent[end - 1] += caution * (_USUAL_NEARNESS - shot.nearness) / _NEARNESS_SD**2
            blocks.append(own[count:])
        hessian[np.diag_indices_from(hessian)] += 1e-5 * hessian.diagonal() + 1e-9
        step = linalg.cho_solve(linalg.cho_factor(hessian, check_finite=False), descent)
        self._coefficients = self._coefficients + step[:count]
        moves = zip(self._views, self._shots, motions, blocks, strict=True)
        self._shots = [
            view.focused(shot.stepped(motion @ step[own])) for view, shot, motion, own in moves
        ]

    def _result(self) -> PhotoFit:
        model, shape, size, notes = (
            self._model,
            self._model.instance(self._coefficients),
            1.0,
            [_ASSUMED],
        )
        for key, value in self._known.items():
            size = value / gauge_of(model).measure(shape)[gauge_of(model).index(key)]
            notes = [
                f"{key}={value:g} makes the head {size:.2f} times the usual size. Check it."
            ] * bool(not 0.75 < size < 1.25)
        misses = []
        for view, shot in zip(self._views, self._shots, strict=True):
            points = (view.mean + view.basis @ self._coefficients)[: len(view.names)]
            gaps = size * lengths(shot.camera.project(points) - view.pixels) / shot.scale
            misses.append(dict(zip(view.names, gaps.tolist(), strict=True)))
            notes += [
                f"'{name}' in the {view.photo.view} photo misses by {gap:.0f} mm. Check it."
                for name, gap in misses[-1].items()
                if is_flagged(gap)
            ]
        shape = size * model.creases.ironed(model.mean, shape)
        return PhotoFit(
            shape, self._coefficients, size, tuple(self._shots), tuple(misses), tuple(notes)
        )


def is_flagged(miss: float) -> bool:
    return miss > _FLAGGED_MM
