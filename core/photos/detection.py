"""Finding the face in each picture, and a first camera for it."""

from collections.abc import Generator, Sequence
from dataclasses import replace

from ..detection import (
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
from ..runtime import Code, FaceNotFoundError, Notice, joint_steps, relabelled
from .focal_lengths import with_usual_lens
from .side_views import SideView
from .terms.points import first_camera
from .views import View

_LEAST_FACE_PIXELS = 28  # from brow to chin: at 5 mm a pixel, the points say next to nothing
_MOST_UNSTEADINESS = 3.2  # beyond it, the face mesh has taken something else for a feature
_AMPLE_PIXELS = 500  # across a face's box: half a mm each
_MOST_TRIED = 3  # of the largest boxes
# The face mesh stops turning at about 70 degrees. Past this yaw and wobble, a profile is tried.
_SIDE_DEGREES, _SIDE_WOBBLE = 55.0, 0.026


def all_view_steps(
    model: MorphableModel, pictures: Sequence[Picture]
) -> Generator[float, None, tuple[dict[int, Picture], list[View], list[Notice]]]:
    """Yield the share done. Return the usable pictures by index, their views, and warnings."""
    jobs = (_view_or_notice(model, picture, index) for index, picture in enumerate(pictures))
    found = yield from relabelled(joint_steps(jobs), lambda done: done / len(pictures))
    read = {index: picture for index, (picture, view, _) in enumerate(found) if view}
    views = [view for _, view, _ in found if view]
    notices = [notice for *_, own in found for notice in own]
    if not views:
        remedy = "No picture is left. Choose others, or place the points yourself."
        raise FaceNotFoundError(" ".join([*notices, remedy]))
    if not any(view.face for view in views):
        said = "The fit is doubtful: only an outline was followed. Add a picture from the front."
        notices.append(Notice(Code.DOUBTFUL_FIT, said))
    return read, views, notices


def _view_or_notice(
    model: MorphableModel, picture: Picture, index: int
) -> Generator[None, None, tuple[Picture, View | None, list[Notice]]]:
    name = picture.name or f"Picture {index + 1}"
    try:
        return (yield from view_steps(model, picture, name))
    except FaceNotFoundError as error:
        return picture, None, [Notice(Code.NO_FACE, f"{name} was left out: {error}.")]


def view_steps(
    model: MorphableModel, picture: Picture, name: str
) -> Generator[None, None, tuple[Picture, View, list[Notice]]]:
    """Of several faces, the largest that can be used is taken. A small one is read finer."""
    colours, refusal = as_colours(picture.colours), FaceNotFoundError("no face was found in it")
    detections = yield from detection_steps(colours)
    if picture.finer and detections and abs(detections[0].box.crop.across) < _AMPLE_PIXELS:
        finer = replace(picture.finer(), focal_length=picture.focal_length, finer=None)
        return (yield from view_steps(model, finer, name))
    for found in detections[:_MOST_TRIED]:
        yield
        try:
            view = _view(model, colours, found)
        except FaceNotFoundError as error:
            refusal = error if found.face or found is detections[0] else refusal
            continue
        count = sum(other is found or other.is_sure for other in detections)
        x, y = (round(100 * share) for share in found.box.nose / colours.size)
        which = "The largest" if found is detections[0] else "The largest clear one"
        said = f"{name} shows {count} faces. {which} was taken, {x}% from the left and {y}% "
        said += "from the top. Crop the picture to choose another."
        return picture, view, [Notice(Code.SEVERAL_HEADS, said)] if count > 1 else []
    raise refusal


def _view(model: MorphableModel, colours: Pyramid, found: Detection) -> View:
    followed = None
    if found.face is not None:
        if found.face.size < _LEAST_FACE_PIXELS:
            raise FaceNotFoundError(f"its face is only {found.face.size:.0f} pixels tall")
        face = steadied(colours, found.face, twins())
        camera = with_usual_lens(first_camera(model, face, colours.size))
        yaw = abs(Viewpoint.of(camera.camera).yaw)
        if face.unsteadiness(yaw) < _MOST_UNSTEADINESS:
            followed = View(colours, person_around(colours, face.crop), face, camera)
        if followed and (yaw < _SIDE_DEGREES or face.wobble < _SIDE_WOBBLE):
            return followed
    side = SideView.of(colours, found.box)
    if start := side.camera(model, model.mean):
        return View(colours, side.person, None, start, side)
    if followed:
        return followed
    raise FaceNotFoundError("its face is too hidden, blurred or turned away to be followed")
