"""What is likely of a camera before its picture is looked at."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from ...geometry import Floats, cauchy_weights
from ...model import Observation
from ..bundle import Bundle, Evidence
from ..cameras import CameraParameters

# A usual lens is this many diagonals of its picture long. But a face that fills the frame has more
# often been cropped than taken from nearer than this many mm.
_USUAL_LENS, _NEAREST_USUAL_MM = 1.2, 700.0
_DEPTH_SPREAD = 0.9  # of the inverse depth, as a share of the usual one
_SAME_LENS = 0.05  # pictures of one size mostly have one focal length, to within this share
# How well a profile's first camera is known: its three turns, its place, and the log of its size.
_START_ANGLES, _START_MM, _START_SIZE = np.radians([6.0, 5.0, 10.0]), 15.0, 0.06


def usual_inverse_depth(camera: CameraParameters) -> float:
    return min(camera.scale / (_USUAL_LENS * 2 * np.hypot(*camera.middle)), 1 / _NEAREST_USUAL_MM)


def lens_evidence(bundle: Bundle, sizes: Sequence[tuple[int, int]]) -> Iterator[Evidence]:
    last_of_size: dict[tuple[int, ...], int] = {}
    for index, camera in enumerate(bundle.cameras):
        if bundle.focal_lengths[index] is not None:
            continue
        usual = usual_inverse_depth(camera)
        row, noise = np.eye(7)[6:], _DEPTH_SPREAD * usual
        yield Evidence({index: of_camera(bundle, row, usual - camera.inverse_depth, noise)})
        kind = tuple(sorted(sizes[index]))
        if (other := last_of_size.get(kind)) is not None:
            yield _same_lens(bundle, index, other, _SAME_LENS * usual / camera.scale)
        last_of_size[kind] = index


def near_start(bundle: Bundle, index: int, start: CameraParameters) -> Evidence:
    """A profile has no points to hold its camera, and its outline says little of its yaw."""
    residuals = start.seen_from(bundle.cameras[index])[:6]
    noise = np.array([*_START_ANGLES, *[_START_MM * start.scale] * 2, _START_SIZE])
    return Evidence({index: of_camera(bundle, np.eye(7)[:6], residuals, noise)})


def of_camera(
    bundle: Bundle, rows: Floats, residuals: Floats | float, noise: Floats | float
) -> Observation:
    """It says nothing of the shape."""
    nothing = sparse.csr_array((len(rows), bundle.space.model.mean.size))
    return Observation(nothing, np.broadcast_to(residuals, len(rows)), np.asarray(noise), rows)


def _same_lens(bundle: Bundle, first: int, second: int, noise: float) -> Evidence:
    powers = [bundle.cameras[n].inverse_depth / bundle.cameras[n].scale for n in (first, second)]
    noise /= float(np.sqrt(cauchy_weights(np.diff(powers), 2.0 * noise))[0])
    parts = {}
    for index, power, sign in zip((first, second), powers, (1.0, -1.0), strict=True):
        row = np.array([[0, 0, 0, 0, 0, -power, 1 / bundle.cameras[index].scale]])
        parts[index] = of_camera(bundle, sign * row, -sign * power, noise)
    return Evidence(parts)
