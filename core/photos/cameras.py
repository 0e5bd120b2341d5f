"""A photo, and where the head stands in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..detection import foreground, trace_outline
from ..formats import FilePath, Picture, as_picture, read_landmarks
from ..geometry import Camera, Floats, lengths, unit
from ..runtime import Code, HeadMorphError, Notice, brief_repr

GREATEST_INVERSE_DEPTH = 1 / 180.0  # 1/mm: any nearer, and the camera would touch the nose
_FRAMING_MM = (260.0, 340.0)  # the width and height of a usual portrait, at the head
_FEWEST, _FEWEST_IN_PROFILE = 4, 3  # landmarks that place a camera
ViewName = Literal["front", "profile", "other"]
VIEWS = get_args(ViewName)
# Those that are plain to see in a front photo.
_UPPER = ("ex_r", "en_r", "en_l", "ex_l", "prn", "al_r", "al_l", "sn")
FRONT_LANDMARKS = (*_UPPER, "ch_r", "ch_l", "ls", "li", "gn", "go_r", "go_l")


@dataclass(frozen=True, eq=False, kw_only=True)
class Photo:
    """What is known of one photo, for `fit_photos`.

    Pixels run right and down from the top left corner. Raises HeadMorphError if the photo has no
    outline and fewer than four landmarks, or three in a profile.

    Attributes:
        size: Its width and height in pixels.
        view: "front", "profile" or "other". In a profile the head turns only within the picture's
            plane.
        landmarks: Each landmark's (2,) pixel, by name.
        outline: The (N, 2) pixels of a profile's outline, in any order. Hair and neck may be in it.
        focal_length: The lens in pixels. Infinity is orthographic, and None is estimated.
        found: What an earlier fit found in it, if there was one.
        picture: Its Picture. If every photo has one, the fit's `head` takes its skin from them.
        warnings: What `of_picture` had to leave out.
    """

    size: tuple[int, int]
    view: ViewName = "front"
    landmarks: Mapping[str, ArrayLike] = field(default_factory=dict)
    outline: Floats | None = None
    focal_length: float | None = None
    found: "Found | None" = None
    picture: Picture | None = None
    warnings: tuple[Notice, ...] = ()

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        if self.view not in VIEWS:
            raise HeadMorphError(f"There is no view '{self.view}'. Choose from {', '.join(VIEWS)}.")
        if self.focal_length is not None and not self.focal_length > 0.0:
            raise HeadMorphError(f"A focal length must be positive, not {self.focal_length}.")
        for name, pixel in self.landmarks.items():
            if np.shape(pixel) != (2,) or not np.isfinite(pixel).all():
                raise HeadMorphError(f"Landmark '{name}' must be two finite numbers.")
        is_placed = self.outline is not None or self.found is not None
        fewest = _FEWEST_IN_PROFILE if self.view == "profile" else _FEWEST
        if not is_placed and len(self.landmarks) < fewest:
            raise HeadMorphError(
                f"The {self.view} photo has {len(self.landmarks)} landmarks. Give it four or more"
                f"{', or an outline' if self.view == 'profile' else ''}."
            )

    @classmethod
    def of_picture(
        cls,
        picture: Picture | FilePath,
        view: ViewName = "front",
        landmarks: Mapping[str, ArrayLike] | FilePath | None = None,
        *,
        mask: Picture | FilePath | None = None,
    ) -> "Photo":
        """Return the Photo of a `picture`, with its size and lens, and a profile's outline.

        The `picture` and the `mask` are each a Picture or a path. `landmarks` are (2,) pixels of
        the upright photo at its full size, or the path of a file of them. The outline is traced for
        the `view` "profile": from the `mask`, which is white on the head, or else against a plain
        background. If the background hides it, three landmarks will do, and `warnings` says so.

        Raises HeadMorphError if a landmark lies outside the picture, if there are too few, if a
        needed outline cannot be traced, or if a view other than a profile is given a mask.
        """
        picture, source = as_picture(picture), ""
        if isinstance(landmarks, str | PathLike):
            source = f" in {landmarks}"
            landmarks = read_landmarks(landmarks, "xy", specimen=Path(picture.name).name)
        points = dict(landmarks or {})
        name, size = picture.name or "the picture", picture.full_size
        outline, warnings = None, list[Notice]()
        if mask is not None and view != "profile":
            raise HeadMorphError("Only a profile has an outline. Leave out the mask.")
        for landmark, pixel in points.items():
            at = np.asarray(pixel)
            if at.shape == (2,) and ((at < 0) | (at > size)).any():
                raise HeadMorphError(
                    f"'{landmark}'{source} lies outside {name}, which is {size[0]} x {size[1]}."
                )
        try:
            if mask is not None:
                outline = trace_outline(as_picture(mask).colours[..., 0], size)
            elif view == "profile":
                outline = trace_outline(foreground(picture.colours), size)
        except HeadMorphError as error:
            if mask is not None or len(points) < _FEWEST_IN_PROFILE:
                raise HeadMorphError(f"{name}: {error}") from error
            warnings.append(Notice(Code.OTHER, f"{name} is fitted by its points alone. {error}"))
        return cls(
            size=size,
            view=view,
            landmarks=points,
            outline=outline,
            focal_length=picture.focal_length,
            picture=picture,
            warnings=tuple(warnings),
        )


@dataclass(frozen=True, eq=False)
class CameraParameters:
    """A pinhole camera, in terms that stay finite as it moves far away and becomes orthographic."""

    rotation: Floats  # from the head's frame to one with x right, y away and z up
    shift: Floats  # (2,) pixels from the picture's middle to the head's origin
    scale: float  # pixels per mm at the head's origin
    inverse_depth: float  # one over the distance in mm
    middle: Floats  # (2,)

    @classmethod
    def of(cls, camera: Camera, size: tuple[int, ...]) -> "CameraParameters":
        """Return a camera's parameters, if its pixels are square and its axis meets the middle."""
        matrix, middle = camera.matrix / camera.matrix[2, 3], np.divide(size, 2.0)
        first = matrix[:2] - np.outer(middle, matrix[2])
        right, down = unit(first[:, :3])
        away = np.cross(right, down)
        rotation = Rotation.from_matrix([right, away, -down]).as_matrix()
        scale, inverse_depth = lengths(first[:, :3]).mean(), max(matrix[2, :3] @ away, 0.0)
        return cls(rotation, first[:, 3], float(scale), float(inverse_depth), middle)

    @cached_property
    def camera(self) -> Camera:
        right, away, up = self.rotation
        last = np.append(self.inverse_depth * away, 1.0)
        first = np.column_stack([self.scale * np.array([right, -up]), self.shift])
        return Camera(np.vstack([first + np.outer(self.middle, last), last]))

    @property
    def nearness(self) -> float:
        """This is the released name of `inverse_depth`."""
        return self.inverse_depth

    @property
    def facing(self) -> Floats:
        """Return `rotation` as seen along the line of sight, which hardly depends on the lens."""
        across, down = self.shift * self.inverse_depth / self.scale
        sight = unit(np.array([across, 1.0, -down]))
        return (
            Rotation.from_quat([*np.cross(sight, [0, 1, 0]), 1.0 + sight[1]]).as_matrix()
            @ self.rotation
        )

    def jacobian(self, points: Floats) -> Floats:
        """Return the (N, 2, 7) derivatives by rotation, shift, log scale and inverse depth."""
        camera, turned = self.camera, points @ self.rotation.T
        depths, pixels = camera.depths(points)[:, None], camera.project(points) - self.middle
        jacobian = np.empty((len(points), 2, 7))
        by_turned = camera.jacobian(points) @ self.rotation.T
        jacobian[..., :3] = by_turned @ np.cross(np.eye(3), turned[:, None]).swapaxes(1, 2)
        jacobian[..., 3:5] = np.eye(2) / depths[..., None]
        jacobian[..., 5] = pixels - self.shift / depths
        jacobian[..., 6] = -pixels * turned[:, 1:2] / depths
        return jacobian

    def resized(self, size: tuple[int, int]) -> "CameraParameters":
        """Return the camera of the same picture at another width and height."""
        zoom = max(size) / (2.0 * self.middle.max())
        middle = np.divide(size, 2.0)
        return replace(self, shift=zoom * self.shift, scale=zoom * self.scale, middle=middle)

    def with_lens(self, focal_length: float | None) -> "CameraParameters":
        """Move the camera to where that lens, in pixels, gives this scale. None is any lens."""
        if focal_length is None:
            return self
        return replace(self, inverse_depth=min(self.scale / focal_length, GREATEST_INVERSE_DEPTH))

    def seen_from(self, other: "CameraParameters") -> Floats:
        """Return the (7,) step that takes the other camera to this one."""
        turn = Rotation.from_matrix(self.rotation @ other.rotation.T).as_rotvec()
        zoom, nearer = np.log(self.scale / other.scale), self.inverse_depth - other.inverse_depth
        return np.array([*turn, *(self.shift - other.shift), zoom, nearer])

    def stepped(self, step: Floats) -> "CameraParameters":
        return replace(
            self,
            rotation=Rotation.from_rotvec(step[:3]).as_matrix() @ self.rotation,
            shift=self.shift + step[3:5],
            scale=self.scale * float(np.exp(step[5])),
            inverse_depth=float(np.clip(self.inverse_depth + step[6], 0.0, GREATEST_INVERSE_DEPTH)),
        )


@dataclass(frozen=True, eq=False)
class Found:
    """The camera and expression that an automatic fit found, which pins then only correct."""

    camera: CameraParameters
    offsets: Floats  # (V, 3) its expression
    guesses: frozenset[str] = frozenset()  # the landmarks that the user has not moved


def side_rotation(faces_left: bool, tilt: float = 0.0) -> Floats:
    """Return a profile's rotation, with the head tilted clockwise by `tilt` radians."""
    return Rotation.from_euler("zy", [-np.pi / 2 if faces_left else np.pi / 2, tilt]).as_matrix()


def framing_camera(view: str, size: tuple[int, ...], focal_length: float) -> CameraParameters:
    """Return a first camera, which centres the head and has it fill most of the picture."""
    scale = float(np.min(np.divide(size, _FRAMING_MM)))
    rotation = side_rotation(True) if view == "profile" else np.eye(3)
    camera = CameraParameters(rotation, np.zeros(2), scale, 0.0, np.divide(size, 2.0))
    return camera.with_lens(focal_length)


def best_camera(
    size: tuple[int, ...], rotation: Floats, points: Floats, pixels: Floats
) -> tuple[CameraParameters, float]:
    """Return the best orthographic camera that is `rotation` and a roll, and its error in mm."""
    turned, middle = points @ rotation.T, np.divide(size, 2.0)
    ours, theirs = turned[:, 0] - 1j * turned[:, 2], (pixels - middle) @ [1.0, 1j]
    centred = ours - ours.mean()
    factor = np.vdot(centred, theirs) / max(np.vdot(centred, centred).real, 1e-12)
    shift, scale = theirs.mean() - factor * ours.mean(), max(float(abs(factor)), 1e-9)
    rolled = Rotation.from_rotvec([0.0, np.angle(factor), 0.0]).as_matrix() @ rotation
    error = float(np.abs(factor * ours + shift - theirs).mean()) / scale
    return CameraParameters(rolled, np.array([shift.real, shift.imag]), scale, 0.0, middle), error
