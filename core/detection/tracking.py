"""Following one face from frame to frame of a clip."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ..geometry import Pyramid
from .anchors import twins
from .crops import Crop
from .face_mesh import Face, faces_in
from .faces import detection_steps

# A face is taken up at the second, and followed down to the first. Lettering can reach 0.999.
_LEAST_PRESENCE, _SURE_PRESENCE = 0.8, 0.9998
# In crop widths. The points wobble as the crop moves, so it trails a face that moves less than the
# first. A face that has moved by the second is looked at again.
_TRAILING, _JUMP = 0.04, 0.1
_SAME_PLACE = 0.5  # in crop widths: a face this near to a bystander's last place is that bystander
# Seconds between searches: for a face that is lost, for one that is small too, and for bystanders.
_SEARCH_SECONDS, _THOROUGH_SECONDS, _SURVEY_SECONDS = 0.3, 10.0, 2.0


class FaceTracker:
    """Follows the largest face of the first frame that has one, and never goes over to another."""

    def __init__(self) -> None:
        self.most_faces = 0  # in any frame that was searched
        self._crop: Crop | None = None  # where the face was last seen
        self._bystanders: list[Crop] = []
        self._is_lost = True
        self._searched = self._thoroughly = -np.inf  # the times of the last searches

    def steps(self, picture: Pyramid, time: float) -> Generator[None, None, Face | None]:
        """Return the face in the next frame, or None. `time` is in seconds."""
        least = _SURE_PRESENCE if self._is_lost else _LEAST_PRESENCE
        face = self._follow(picture, self._crop, least) if self._crop else None
        if time - self._searched >= (_SURVEY_SECONDS if face else _SEARCH_SECONDS):
            face = yield from self._search(picture, time, face)
        self._is_lost = face is None
        return face

    def _follow(self, picture: Pyramid, crop: Crop, least: float) -> Face | None:
        face = _look(picture, crop)
        if face.presence > _LEAST_PRESENCE and _apart(crop, face.crop) > _JUMP:
            crop = face.crop
            face = _look(picture, crop)
        if face.presence <= least or not picture.holds(face.points[:, :2]).mean() > 0.5:
            return None
        share = min(_apart(crop, face.crop) / _TRAILING, 1.0) ** 2
        self._crop = Crop(
            crop.middle + share * (face.crop.middle - crop.middle),
            crop.across + share * (face.crop.across - crop.across),
        )
        return face

    def _search(
        self, picture: Pyramid, time: float, face: Face | None
    ) -> Generator[None, None, Face | None]:
        """Note where the bystanders are, and find the face again if it is lost."""
        is_thorough = face is None and time - self._thoroughly >= _THOROUGH_SECONDS
        self._searched, self._thoroughly = time, time if is_thorough else self._thoroughly
        found = yield from detection_steps(picture, thorough=is_thorough)
        crops = [each.face.crop for each in found if each.face and each.is_sure]
        self.most_faces = max(self.most_faces, sum(each.is_sure for each in found))
        if (last := self._crop) is not None:
            crops.sort(key=lambda crop: _apart(last, crop))
        own = next((crop for crop in crops if self._may_be_own(crop, is_followed=bool(face))), None)
        self._bystanders = [crop for crop in crops if crop is not own] or self._bystanders
        if own is None or face is not None:
            return face
        return self._follow(picture, own, _SURE_PRESENCE)

    def _may_be_own(self, crop: Crop, *, is_followed: bool) -> bool:
        if self._crop is None:
            return True
        ours = _apart(self._crop, crop)
        if is_followed:
            return ours < _SAME_PLACE
        return all(_apart(other, crop) > min(ours, 2 * _SAME_PLACE) for other in self._bystanders)


def _look(picture: Pyramid, crop: Crop) -> Face:
    """The mean of a look and of its mirror image, so that both sides err alike."""
    plain, mirrored = faces_in(picture, [crop, replace(crop, is_mirrored=True)])
    points = (plain.points + mirrored.points[twins()]) / 2
    return Face(points, (plain.presence + mirrored.presence) / 2)


def _apart(first: Crop, second: Crop) -> float:
    """How far two crops differ in place, size and turn, in the first one's widths."""
    return (abs(first.middle - second.middle) + abs(first.across - second.across)) / abs(
        first.across
    )
