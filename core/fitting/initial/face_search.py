"""The search finds a face in a scan of unknown pose and scale, which may show much else.

Its grids and trial poses follow the scan's principal axes, so they turn with the scan.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

import numpy as np

from ...geometry import Floats, Similarity, lengths
from ...runtime import FaceNotFoundError, shown_as
from ..anatomy import Anatomy
from ..target import Scan
from .blobs import Blob, find_blobs
from .face_matching import CLEAR_LIKENESS, FAIR_LIKENESS, SCALE_STEP, FaceMatch, FaceMatcher

# Median distance of a scan's points from their middle: a tight crop of a face, to a whole body.
_SIZES_MM, _COMMONEST_SIZE_MM = (36.0, 620.0), 80.0
_FURTHEST_SIZES = 12.0  # in that distance: what lies further is debris
# The early exit: on a clear face at once, or on a fair one that five trials have not bettered.
_ENOUGH_LIKENESS = ((1, 5), (CLEAR_LIKENESS, FAIR_LIKENESS))
_CLEARLY_LIKER = 0.01  # a later trial is at a less likely scale, so a tie goes to the earlier
_HARDER_TRIALS = 3  # so many of the likeliest also look for half a face, or one with inner layers
_USUAL_TRIALS = 24  # for the progress bar: the count is not known beforehand

# A scan is a scene if it reaches this far from its middle, at this quantile of its points.
_SCENE_MM, _SCENE_QUANTILE = 300.0, 0.98
_LARGEST_SCENE_MM = 200_000.0  # a street. The ladder of scales ends here, in steps of the next.
_BLOB_STEP = 1.5
_BLOBS_PER_SCALE, _MOST_BLOBS = 3, 6  # of unknown scale that are tried
_CROP_MM = 170.0  # around a blob: a head, from a centre that is a few cm off
# Another head lies this far from the first one's middle, is at least this share as round, and this
# like a face. So many are looked at.
_APART_MM, _RIVAL_ROUNDNESS, _RIVAL_LIKENESS, _MOST_RIVALS = 140.0, 0.6, 0.39, 6
_HEAD_DEPTH_MM = 75.0  # from the face's middle to the head's

Trial = tuple[Floats, float]  # points, and the millimetres in their unit


@dataclass(frozen=True)
class Search:
    best: FaceMatch
    head_count: int = 1


def search_face(
    anatomy: Anatomy, scan: Scan, units: list[float], *, thorough: bool
) -> Generator[float, None, Search]:
    """The most face-like place. Of several heads, the one that the scan shows most closely."""
    yield from shown_as(scan.overview_steps(), 0.0)
    matcher = FaceMatcher(anatomy, scan)
    best, progress, tried = FaceMatch(Similarity(), 0.0), 0.0, 0

    def is_lost() -> bool:
        return thorough or best.likeness < FAIR_LIKENESS

    for trial in _trials(scan, units, is_lost):
        yield progress
        if trial is None:
            continue
        is_likely = tried < _HARDER_TRIALS and is_lost()
        matching = matcher.match(
            *trial, is_likely * (CLEAR_LIKENESS if thorough else FAIR_LIKENESS)
        )
        match = yield from shown_as(matching, progress)
        best, tried = match if match.likeness > best.likeness + _CLEARLY_LIKER else best, tried + 1
        progress = min(tried / _USUAL_TRIALS, 1.0)
        if best.likeness >= (CLEAR_LIKENESS if thorough else np.interp(tried, *_ENOUGH_LIKENESS)):
            break
    if best.likeness < FAIR_LIKENESS:
        return Search(best)
    heads = yield from shown_as(_heads_beside(best, anatomy, scan, matcher), progress)

    def closeness(head: FaceMatch) -> int:
        face = head.pose.apply(anatomy.face_centre[None])
        return int((lengths(scan.sample - face) < _HEAD_DEPTH_MM * best.pose.scale).sum())

    return Search(max(heads, key=closeness) if len(heads) > 1 else best, len(heads))


def _trials(scan: Scan, units: list[float], is_lost: Callable[[], bool]) -> Iterator[Trial | None]:
    """The trials come with the likeliest first. None marks work on the way to the next."""
    axes = scan.canonical.frame.rotation
    distances = _from_middle(scan.overview, axes)
    size = float(np.median(distances))
    if size == 0.0:
        raise FaceNotFoundError("No face found: most of the scan's points lie in one place.")
    whole = scan.overview[distances < _FURTHEST_SIZES * size]
    first, *later = ((whole, scale) for scale in _likely_scales(size, units))
    yield first
    reach = float(np.quantile(distances, _SCENE_QUANTILE))
    for scale in units:
        if scale * reach > _SCENE_MM and is_lost():
            yield None
            for blob in _blobs(scan, scale, _BLOBS_PER_SCALE - 1) or ():
                yield _cropped(scan, blob)
    soon = _ENOUGH_LIKENESS[0][1] - 1
    yield from later[:soon]
    blobs: list[Blob] = []
    # A depth camera may write no reading as a huge depth, which says nothing of the scene's size.
    reach = min(reach, _FURTHEST_SIZES * float(np.median(_from_middle(scan.sample, axes))) or reach)
    for size_mm in _ladder(_SCENE_MM, _LARGEST_SCENE_MM, _BLOB_STEP):
        yield None
        found = _blobs(scan, size_mm / reach, _BLOBS_PER_SCALE)
        if found is None:
            break
        blobs += found
    for blob in sorted(blobs, key=lambda blob: -blob.directions)[:_MOST_BLOBS]:
        yield _cropped(scan, blob)
    yield from later[soon:]


def _from_middle(points: Floats, axes: Floats) -> Floats:
    turned = Similarity(rotation=axes).apply(points)
    return lengths(turned - np.median(turned, axis=0))


def _likely_scales(size: float, units: list[float]) -> list[float]:
    """The scales in mm per unit: the likely `units`, then a ladder from a head's size outwards."""
    low, high = _SIZES_MM
    usual = [scale * size for scale in units if low <= scale * size <= high]

    def rarity(size_mm: float) -> float:
        return abs(np.log(size_mm / _COMMONEST_SIZE_MM))

    ladder = sorted(_ladder(low, high, SCALE_STEP), key=rarity)
    return [size_mm / size for size_mm in sorted(usual, key=rarity) + ladder]


def _ladder(low: float, high: float, step: float) -> Floats:
    return low * step ** np.arange(np.log(high / low) / np.log(step) + 0.5)


def _blobs(scan: Scan, mm_per_unit: float, count: int) -> list[Blob] | None:
    axes = scan.canonical.frame.rotation
    blobs = find_blobs(Similarity(rotation=axes).apply(scan.sample), mm_per_unit, count)
    return blobs and [blob._replace(centre=blob.centre @ axes) for blob in blobs]


def _cropped(scan: Scan, blob: Blob) -> Trial:
    return scan.points_near(blob.centre, _CROP_MM / blob.mm_per_unit), blob.mm_per_unit


def _heads_beside(
    first: FaceMatch, anatomy: Anatomy, scan: Scan, matcher: FaceMatcher
) -> Generator[None, None, list[FaceMatch]]:
    """The first head, and any others of the same size."""
    middle, scale = anatomy.face_centre[None] + [0.0, _HEAD_DEPTH_MM, 0.0], 1.0 / first.pose.scale

    def is_apart(place: Floats, heads: list[FaceMatch]) -> bool:
        return all(scale * lengths(h.pose.apply(middle) - place)[0] > _APART_MM for h in heads)

    heads, distances = [first], scale * lengths(scan.overview - first.pose.apply(middle))
    if np.quantile(distances, _SCENE_QUANTILE) < _APART_MM + _HEAD_DEPTH_MM:
        return heads
    blobs = _blobs(scan, scale, _MOST_RIVALS + 1) or []
    own = max((blob.directions for blob in blobs if not is_apart(blob.centre, heads)), default=0)
    for blob in blobs:
        if blob.directions >= _RIVAL_ROUNDNESS * own and is_apart(blob.centre, heads):
            rival = yield from matcher.match(*_cropped(scan, blob))
            if rival.likeness >= _RIVAL_LIKENESS and is_apart(rival.pose.apply(middle), heads):
                heads.append(rival)
    return heads
