"""Lucas and Kanade's optical flow between two (C, H, W) pictures."""

import numpy as np
from scipy import ndimage

from ..arrays import Bools, Floats

_LEVELS = 3  # of the pyramid: the coarsest pixel is four wide, which is about the longest flow
_STRONG_BAND = 0.02  # a band weaker than this is noise, and is not amplified


def _brightness_constancy(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """(2, C, H, W) gradients and (C, H, W) differences: gradient . flow = difference.

    The flow leads from a pixel of the first picture to its match in the second.
    """
    return np.array(np.gradient((first + second) / 2, axis=(1, 2))), first - second


def lucas_kanade(
    first: Floats, second: Floats, weights: Floats, flow: Floats, window: float
) -> Floats:
    """The (2, H, W) `flow`, by which `second` has been warped, after one more step.

    The constraints count by their (H, W) `weights`, within a Gaussian of `window` pixels.
    """
    gradients, differences = _brightness_constancy(first, second)
    tensor = np.einsum("hw,achw,bchw->abhw", weights, gradients, gradients)
    goals = np.einsum("hw,achw,chw->ahw", weights, gradients, differences)
    goals += np.einsum("abhw,bhw->ahw", tensor, flow)
    tensor = blurred(tensor.reshape(4, *weights.shape), window).T.reshape(*weights.T.shape, 2, 2)
    # Where the pictures are featureless, the flow so far carries on.
    traces = tensor[..., 0, 0] + tensor[..., 1, 1]
    damping = 0.5 * float(np.average(traces, weights=weights.T + 1e-9)) + 1e-12
    goals = blurred(goals, window) + damping * blurred(flow, window / 2)
    return np.linalg.solve(tensor + damping * np.eye(2), goals.T[..., None])[..., 0].T


def blurred(layers: Floats, width: float) -> Floats:
    return ndimage.gaussian_filter(layers, (0, width, width), truncate=3.0)


def optical_flow(
    first: Floats, first_mask: Bools, second: Floats, second_mask: Bools, window: float
) -> Floats:
    """(2, H, W) rows and columns from each pixel of the first picture to its match in the second.

    Coarse to fine on Laplacian pyramids, and only where both have data: a border is no feature.
    `window` is in the pixels of each level.
    """
    flow = np.zeros((2, *first_mask.shape))
    for scale in 2 ** np.arange(_LEVELS)[::-1]:
        for _ in range(3):
            coarse = flow[:, ::scale, ::scale]
            places = np.indices(first_mask.shape) + flow
            warped = sample_layers(np.array([*(second * second_mask), second_mask]), places)
            both = first_mask & (warped[-1] > 0.999)
            ours, theirs = (_band(picture, both, scale) for picture in (first, warped[:-1]))
            inner = (
                blurred(both[None] * 1.0, scale)[0, ::scale, ::scale] ** 4 * both[::scale, ::scale]
            )
            coarse = lucas_kanade(ours, theirs, inner, coarse / scale, window) * scale
            flow = sample_layers(coarse, np.indices(first_mask.shape) / scale)
    return flow


def _band(picture: Floats, mask: Bools, scale: int) -> Floats:
    """One level of the pyramid, in which missing pixels take no part."""
    layers = np.array([*(picture * mask), mask])
    fine, broad = (blurred(layers, width * scale)[:, ::scale, ::scale] for width in (0.7, 1.6))
    band = (fine[:-1] / (fine[-1] + 1e-9) - broad[:-1] / (broad[-1] + 1e-9)) / scale
    # The step at the nose or the jaw would otherwise outweigh every other feature.
    return band / np.sqrt(blurred(band**2, 2.0) + _STRONG_BAND**2)


def sample_layers(layers: Floats, places: Floats) -> Floats:
    """The (C, ...) values of (C, H, W) layers at (2, ...) rows and columns."""
    return np.array(
        [ndimage.map_coordinates(layer, places, order=1, mode="nearest") for layer in layers]
    )
