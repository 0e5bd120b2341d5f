"""MediaPipe's own operators. Most let the face mesh look closer at the lips and at each eye."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...geometry import Floats, sample_picture
from ...runtime import product
from .operators import depth_to_space


def _region(options: dict[str, Any], points: Floats) -> Floats:
    """(N, 4, 4) from a region's cells to the frame of the points that it lies around."""
    places = points[..., 0] + 1j * points[..., 1]
    axis = places[:, options["right_rotation_idx"]] - places[:, options["left_rotation_idx"]]
    along = np.exp(1j * (np.angle(axis) - options["target_rotation_radians"]))
    subset = options["subset_idxs"]
    level = places[:, subset] / along[:, None]
    width, height = np.ptp(level.real, axis=1), np.ptp(level.imag, axis=1)
    middle = along * (level.real.min(1) + width / 2 + 1j * (level.imag.min(1) + height / 2))
    across, down = along * width * options["scale_x"], 1j * along * height * options["scale_y"]
    cells = [across / options["output_width"], down / options["output_height"]]
    columns = np.column_stack([*cells, 0.0 * middle, middle - (across + down) / 2])
    matrices = np.tile(np.eye(4, dtype=np.float32), (len(points), 1, 1))
    matrices[:, 0], matrices[:, 1] = columns.real, columns.imag
    return matrices


def _placed(_: dict[str, Any], points: Floats, matrices: Floats) -> Floats:
    return np.einsum("nab,npb->npa", matrices[:, :2, :2], points) + matrices[:, None, :2, 3]


def _cut_out(options: dict[str, Any], features: Floats, matrices: Floats) -> Floats:
    cells = np.indices((options["output_height"], options["output_width"])).reshape(2, -1)
    places = _placed(options, cells[::-1].T[None] + 0.5, matrices)
    is_inside = ((places >= 0.5) & (places <= np.array(features.shape[2:0:-1]) - 0.5)).all(axis=2)
    regions = [sample_picture(one, *at.T) for one, at in zip(features, places, strict=True)]
    return np.array(regions) * is_inside[..., None]


def _upsampled(_: dict[str, Any], values: Floats, kernels: Floats, bias: Floats) -> Floats:
    """A transposed convolution whose stride is its kernel's size."""
    columns = kernels.transpose(3, 1, 2, 0).reshape(values.shape[3], -1)
    return depth_to_space(product(values, columns), kernels.shape[1]) + bias


CUSTOM: dict[str, Callable[..., Floats]] = {
    "Landmarks2TransformMatrix": _region,
    "TransformTensorBilinear": _cut_out,
    "TransformLandmarks": _placed,
    "Convolution2DTransposeBias": _upsampled,
}
