"""A photo as a source of colours: what it shows of a head, and what is only the room."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...detection import (
    Crop,
    PersonMask,
    as_colours,
    can_anchor,
    foreground,
    has_detector,
    person_around,
)
from ...fitting import anatomy_of
from ...formats import FilePath, Picture, as_picture
from ...geometry import (
    Camera,
    DepthMap,
    Floats,
    Mesh,
    Pyramid,
    Similarity,
    dot,
    lengths,
    sample_picture,
    sight_lines,
    smoothstep,
    unit_picture,
    vertex_normals,
)
from ...model import MorphableModel, neckline_of, outer_skin
from ...runtime import HeadMorphError, brief_repr

_DEPTH_PIXELS = 300  # across the head: about a mm each, to tell what a photo cannot see
_HIDDEN_MM = (4.5, 2.5)  # behind the nearest surface
_SLANT_MM = 1.8  # the reach of a depth test, over which a slanted surface falls behind itself
_CROP_IN_FACES, _CROP_HEIGHT = 3.6, 0.3  # a face's crop, in lengths from the eyes to the mouth
_MASK_CELLS, _MASK_MARGIN = 256, 5  # cells across a head and shoulders, and kept clear of its edge
_PLAIN_PIXELS = 400  # along the picture, for telling a plain background: as fine as those cells
_SCATTERED_PIXELS = 160  # along the picture: enough to find its whites
_SURELY_PERSON = (0.6, 0.95)
_LEAST_COVER = 0.85  # of the face: a mask that misses more has misread the picture


@dataclass(frozen=True, eq=False)
class Projector:
    """A photo and its camera, for `project_photos`.

    Attributes:
        camera: The Camera that projects the head to the photo's pixels.
        picture: The (H, W, channels) colours from the top row down, as bytes or from 0 to 1. A
            Picture or a path is replaced by its colours.
        size: The photo's width and height, if the picture has been reduced.
        offsets: The (V, 3) mm of the expression that it shows.
    """

    camera: Camera
    picture: Floats | Picture | FilePath
    size: tuple[int, int] | None = None
    offsets: Floats | None = None

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        if not isinstance(self.picture, np.ndarray):
            read = as_picture(self.picture)
            object.__setattr__(self, "picture", read.colours)
            object.__setattr__(self, "size", self.size or read.size)


class Source:
    """A photo, its camera and the head as it shows it, in the model's frame and unit.

    `pose` takes the mesh there.
    """

    def __init__(
        self, model: MorphableModel, mesh: Mesh, pose: Similarity, projector: Projector
    ) -> None:
        picture, triangles = Picture(np.asarray(projector.picture)).colours, mesh.polygons.triangles
        if projector.offsets is not None and np.shape(projector.offsets) != mesh.vertices.shape:
            raise HeadMorphError("A photo's expression needs an offset for each vertex.")
        self.picture = as_colours(picture)
        zoom = np.append(self.picture.size / (projector.size or self.picture.size), 1.0)
        self.camera = Camera(zoom[:, None] * projector.camera.matrix).seeing(pose.inverse())
        offsets = 0.0 if projector.offsets is None else projector.offsets
        self.shape = pose.apply(mesh.vertices + offsets)
        self.motion = lengths(self.shape - pose.apply(mesh.vertices))
        self.normals = vertex_normals(self.shape, triangles)
        self.facing = -dot(self.normals, sight_lines(self.camera, self.shape))
        neckline = neckline_of(model)
        self._head = self.shape[neckline.vertices] if neckline else self.shape
        self.pixels_per_mm = float(self.camera.pixels_per_unit(self._head).mean())
        self.pixels_across = self.pixels_per_mm * float(np.ptp(self._head, axis=0).max())
        facets = anatomy_of(neckline.head if neckline else model).triangles
        self._depths = DepthMap(self.camera, self._head, facets, _DEPTH_PIXELS)
        self._mask = self._person(model, picture)
        self.scattered = _scattered(picture)

    def sees(self, points: Floats, facing: Floats) -> Floats:
        """Return 1 for the points that no other part of the head hides, and 0 for the rest."""
        slant = _SLANT_MM * (1.0 / facing.clip(0.2) - 1.0)
        return smoothstep(self._depths.behind(points) - slant, *_HIDDEN_MM)

    def is_person(self, pixels: Floats) -> Floats:
        """Return 1 at the pixels that show the person, and 0 at those of the room."""
        return self.picture.holds(pixels) * self._mask.at(pixels)

    def colours(self, pixels: Floats, mm: float) -> Floats:
        """Return the sRGB at pixels that lie so far apart on the head."""
        return self.picture.sample(pixels, mm * self.pixels_per_mm)

    def _person(self, model: MorphableModel, picture: Floats) -> PersonMask:
        """Return the mask on which the background and the detector's segmenter agree.

        The background is told by an alpha channel or a plain colour. A mask that misses much of
        the face is not used.
        """
        pixels, crop = self.camera.project(self.shape), self._face_crop(model)
        low, high = np.quantile(self.camera.project(self._head), [0.0, 1.0], axis=0)
        frame = Crop(complex(*(low + high) / 2), 1.3 * float((high - low).max()))
        cells = frame.pixels((np.indices((_MASK_CELLS,) * 2).T + 0.5) / _MASK_CELLS)
        masks, kept = [], np.ones(cells.shape[:2], np.float32)
        with suppress(HeadMorphError):
            stride = max(picture.shape) // _PLAIN_PIXELS + 1
            plain = foreground(picture[stride // 2 :: stride, stride // 2 :: stride])
            places = cells * plain.shape[::-1] / self.picture.size
            masks.append(sample_picture(plain[..., None], places[..., 0], places[..., 1])[..., 0])
        if crop and has_detector():
            masks.append(person_around(self.picture, crop).at(cells))
        is_clear = (self.facing > 0.5) & (self.picture.holds(pixels) > 0.0)
        is_clear &= outer_skin(model)
        if crop:
            is_clear &= lengths(crop.shares(pixels) - 0.5) < 0.25
        for mask in masks:
            seen = PersonMask(frame, Pyramid(mask[..., None])).at(pixels[is_clear])
            if not len(seen) or seen.mean() > _LEAST_COVER:
                kept *= smoothstep(mask, *_SURELY_PERSON)
        kept = ndimage.uniform_filter(ndimage.minimum_filter(kept, _MASK_MARGIN), 3)
        return PersonMask(frame, Pyramid(kept[..., None]))

    def _face_crop(self, model: MorphableModel) -> Crop | None:
        if not can_anchor(model):
            return None
        at = model.locate_landmarks(self.shape)
        ends = np.array([(at[f"{name}_l"] + at[f"{name}_r"]) / 2 for name in ("ex", "ch")])
        eyes, mouth = self.camera.project(ends) @ np.array([1.0, 1j])
        length = lengths(np.diff(ends, axis=0))[0] * self.pixels_per_mm
        across = _CROP_IN_FACES * length * np.exp(1j * np.angle(mouth - eyes)) / 1j
        return Crop(eyes + _CROP_HEIGHT * (mouth - eyes), across)


def _scattered(picture: Floats) -> tuple[Floats, Floats]:
    """Return the (N, 2) places and (N, 3) sRGB of a grid of pixels, without transparent ones."""
    stride = max(picture.shape) // _SCATTERED_PIXELS + 1
    few = unit_picture(picture[::stride, ::stride])
    is_kept = np.ones(few.shape[:2], bool)
    if few.shape[2] in (2, 4) and few[..., -1].max() > 0.5:
        is_kept = few[..., -1] > 0.5
    colours = unit_picture(as_colours(few).whole)[is_kept]
    return stride * np.argwhere(is_kept)[:, ::-1] + 0.5, colours
