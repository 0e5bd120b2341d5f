"""Finding the face in one picture, and a first camera for it."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ..detection import (
    FACE_MIDDLE,
    Box,
    Detection,
    Viewpoint,
    as_colours,
    detection_steps,
    person_around,
    steadied,
    twins,
)
from ..formats import Picture
from ..geometry import Pyramid
from ..model import MorphableModel
from ..runtime import Code, FaceNotFoundError, HeadMorphError, Notice
from .cameras import CameraParameters, best_camera, side_rotation
from .profiles import Outline, profile_near
from .terms.lenses import usual_inverse_depth
from .terms.points import first_camera
from .views import View

_LEAST_FACE_PIXELS = 28  # from brow to chin: at 5 mm a pixel, the points say next to nothing
_MOST_UNSTEADINESS = 3.2  # beyond it, the face mesh has taken something else for a feature
_MOST_TRIED = 3  # of the largest boxes
_SIZE_ERROR = 1.35  # a profile's outline and its box agree on the head's size to this factor


def looking_steps(
    model: MorphableModel, picture: Picture, name: str
) -> Generator[None, None, tuple[View, list[Notice]]]:
    """Of several faces, the largest that can be used is taken."""
    colours, refusal = as_colours(picture.colours), FaceNotFoundError("no face was found in it")
    detections = yield from detection_steps(colours)
    for found in detections[:_MOST_TRIED]:
        yield
        try:
            view = _view(model, colours, found)
        except FaceNotFoundError as error:
            refusal = error if found.face or found is detections[0] else refusal
            continue
        count = sum(other is found or other.face is not None for other in detections)
        x, y = (round(100 * share) for share in found.box.keypoints[2] / colours.size)
        which = "The largest" if found is detections[0] else "The largest clear one"
        said = f"{name} shows {count} faces. {which} was taken, {x}% from the left and {y}% "
        said += "from the top. Crop the picture to choose another."
        return view, [Notice(Code.SEVERAL_HEADS, said)] if count > 1 else []
    raise refusal


def _view(model: MorphableModel, colours: Pyramid, found: Detection) -> View:
    if found.face is not None:
        if found.face.size < _LEAST_FACE_PIXELS:
            raise FaceNotFoundError(f"its face is only {found.face.size:.0f} pixels tall")
        face = steadied(colours, found.face, twins())
        camera = first_camera(model, face, colours.size)
        if face.unsteadiness(Viewpoint.of(camera.camera).yaw) < _MOST_UNSTEADINESS:
            return View(colours, person_around(colours, face.crop), face, _with_usual_lens(camera))
    person = person_around(colours, found.box.crop)
    try:
        rough = _side_camera(model, found.box, tuple(colours.size))
        settled = profile_near(model, Outline(person.outline()), rough)
    except HeadMorphError:
        settled = None
    if settled is None or abs(np.log(settled.scale / rough.scale)) > np.log(_SIZE_ERROR):
        raise FaceNotFoundError("its face is too hidden, blurred or turned away to be followed")
    return View(colours, person, None, settled)


def _side_camera(model: MorphableModel, box: Box, size: tuple[int, ...]) -> CameraParameters:
    at = model.locate_landmarks(model.mean)
    if not {"sto", "t_r", "t_l"} <= set(at):
        raise HeadMorphError("A profile needs a model with the landmarks sto, t_r and t_l.")
    eyes = [(at[f"en_{side}"] + at[f"ex_{side}"]) / 2 for side in "rl"]
    points = np.array([*eyes, at["prn"], at["sto"], at["t_r"], at["t_l"]])
    trials = [
        best_camera(size, side_rotation(left), points, box.keypoints) for left in (True, False)
    ]
    return _with_usual_lens(min(trials, key=lambda trial: trial[1])[0])


def _with_usual_lens(camera: CameraParameters) -> CameraParameters:
    """The face stays as large as it is, though it is nearer than the head's origin."""
    inverse_depth = usual_inverse_depth(camera)
    nearer = 1.0 + inverse_depth * float(camera.rotation[1] @ FACE_MIDDLE)
    scale, shift = nearer * camera.scale, nearer * camera.shift
    return replace(camera, inverse_depth=inverse_depth, scale=scale, shift=shift)
