"""How much of each photo goes where.

Detail comes from the photo that sees each place best, and the broad tone from all of them. So a
change of light shows no seam, and a small misalignment no double image.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...geometry import Floats, cauchy_weights, lengths, smoothstep
from ...runtime import map_steps
from .chart import Chart, blur, distances_to, local_mean, mirrored
from .ears import one_view_of_each_ear
from .gaps import beard_grain, filled
from .layers import BLACK, GAMMA, Layer, from_logs
from .zones import Zones

_MIRRORED = 0.003  # how much the other side counts beside a photo of this one
_DETAIL_POWER, _TONE_POWER = 6, 2  # of the cosine at which a photo sees a place
_OUTDONE = 0.15  # of the best photo's merit at a place: one with less adds no detail there
_FRONT = 3.0  # how much more the most frontal photo counts on the features
_FOLDING_MM = 2.0  # a photo whose skin has moved so far counts half
_MISFIT_MM = 6.0  # and so does one that had to be warped so far
_TONE_MM, _SIDES_MM = 4.0, 10.0  # over which the photos are made to agree, and the two sides
_HANDOVER_MM = 3.0  # over which a photo gives way to another before it ends
_GREATEST_GAIN = 9.0  # in sRGB: enough for a deep shadow in a dim photo
_CLEAR = (0.3, 0.6)  # cosines: at the first the skin's colour is doubtful, and at the second sure
_SHADED_MM = 5.0  # so near an occluder it is doubtful too, since hair shades it
_LEAST_SHARED = 200  # cells that two photos must both show for their exposures to be compared
_MIRRORED_EAR = 0.35  # how much the other ear counts
_NEAR_MM = (16.0, 8.0)  # from what is shown: beyond the first, the vertices' colours are enough


@dataclass(frozen=True, eq=False)
class Sample:
    """One photo's part in the blend. Its colours are logarithms over the skin's tone."""

    layer: Layer
    logs: Floats
    inliers: Floats


@dataclass(frozen=True, eq=False)
class Blend:
    """Maps. A texel's sRGB is `base`, plus each photo's sRGB times its `factors`."""

    factors: list[Floats]  # for each photo, and then for each one's mirror image
    base: Floats
    grain: Floats  # the deviation of the noise that is added, where a beard is carried on
    fill: Floats  # the sRGB without the photos' detail
    tone: Floats  # (3,) the sRGB of the skin
    trust: Floats  # 1 where the photos show the head
    is_near: Floats  # 1 there and nearby


def matched_exposures(layers: Sequence[Layer]) -> Floats:
    """Return (photos, 3) logarithms that make each pair agree, and leave the clearest as it is."""
    clear, one = [layer.shown * layer.facing > 0.4 for layer in layers], np.eye(len(layers))
    sizes = [(layer.facing * layer.shown).sum() * layer.source.pixels_per_mm for layer in layers]
    rows, goals = [1e-3 * one, one[[np.argmax(sizes)]]], [np.zeros((len(layers) + 1, 3))]
    for first, second in zip(*np.triu_indices(len(layers), 1), strict=True):
        both = clear[first] & clear[second]
        if both.sum() > _LEAST_SHARED:
            ratios = layers[second].logs[:, both] - layers[first].logs[:, both]
            rows.append(both.mean() ** 0.5 * (one[[first]] - one[[second]]))
            goals.append(both.mean() ** 0.5 * np.median(ratios, axis=1)[None])
    return linalg.lstsq(np.vstack(rows), np.vstack(goals))[0].astype(np.float32)


def blend_steps(
    chart: Chart,
    zones: Zones,
    samples: Sequence[Sample],
    tone: Floats,
    *,
    beard: Floats,
    is_symmetric: bool,
    is_lit: bool,
) -> Generator[None, None, Blend]:
    """`is_symmetric` lets one side borrow from the other. `is_lit` colours have their light."""
    facing = np.array([sample.layer.facing for sample in samples])
    shown = np.array([sample.layer.shown * sample.inliers for sample in samples])
    merits = _shares(chart, zones, samples, shown)
    yield
    common, clear = _common_colours(zones, samples, merits * facing**_TONE_POWER, beard)
    merits *= facing**_DETAIL_POWER
    on_ears = merits.clip(0.0) ** (1.0 / _DETAIL_POWER) * shown
    if is_symmetric:
        common, clear = _with_both_sides(zones, common, clear, is_lit)
        merits, shown, on_ears = (
            np.vstack([maps, share * mirrored(maps)])
            for maps, share in ((merits, _MIRRORED), (shown, 1.0), (on_ears, _MIRRORED_EAR))
        )
    yield
    fill, grain = filled(zones, common, clear, beard), beard_grain(zones, common, clear, beard)
    # Skin that is seen edge-on is darker than it should be, so it takes the tone beside it.
    common = fill + clear * (common - fill)
    kept = one_view_of_each_ear(zones, on_ears)
    merits, shown = kept * merits, kept * shown
    leads = (merits - _OUTDONE * merits.max(axis=0)).clip(0.0)
    leads /= leads.sum(axis=0) + 1e-30
    trust = (shown * (leads > 0.0)).max(axis=0)
    offset = tone.astype(np.float32)[:, None, None]

    def factor(index: int, lead: Floats, seen: Floats) -> Floats:
        sample = samples[index % len(samples)]
        logs, raw = sample.logs, sample.layer.logs
        logs, raw = (logs, raw) if index < len(samples) else (mirrored(logs), mirrored(raw))
        gains = np.exp((logs + local_mean(common - logs, seen, _TONE_MM) + offset - raw) / GAMMA)
        return trust * lead * gains.clip(1.0 / _GREATEST_GAIN, _GREATEST_GAIN)

    factors = yield from map_steps(factor, range(len(leads)), leads, shown)
    colours = from_logs(fill + offset)
    base = (1.0 - trust) * (colours + BLACK) + BLACK * (sum(factors) - 1.0)
    is_near = smoothstep(distances_to(np.maximum(trust, beard) > 0.1), *_NEAR_MM)
    is_near = np.where(chart.is_skin, is_near, trust)
    grain *= (1.0 - trust) * (colours[1] + BLACK) / GAMMA
    return Blend(factors, base, grain, colours, from_logs(tone), trust, is_near)


def _shares(chart: Chart, zones: Zones, samples: Sequence[Sample], shown: Floats) -> Floats:
    """Return a map for each photo of how much it counts, whatever the angle that it sees at."""
    layers = [sample.layer for sample in samples]
    sharpest = max(layer.source.pixels_per_mm for layer in layers)
    shares = shown * smoothstep(blur(shown, _HANDOVER_MM), 0.35, 1.0).clip(0.02)
    for share, layer in zip(shares, layers, strict=True):
        zoom = layer.source.pixels_per_mm
        weights = cauchy_weights(lengths(layer.shifts) / zoom, _MISFIT_MM) * zoom / sharpest
        share *= chart.of(weights * cauchy_weights(layer.source.motion, _FOLDING_MM))
    # People are known by their features as the front shows them.
    front = np.argmax([(layer.shown * layer.facing * zones.face).sum() for layer in layers])
    shares[front] *= 1.0 + _FRONT * zones.features
    return shares


def _common_colours(
    zones: Zones, samples: Sequence[Sample], weights: Floats, beard: Floats
) -> tuple[Floats, Floats]:
    """Return the photos' mean, and a map from 0 to 1 of how sure it is."""
    # On the features the best photo counts for more, since a mean would blur them.
    weights = weights * (weights / (weights.max(axis=0) + 1e-12)) ** (2.0 * zones.features)
    common, clear = np.zeros_like(samples[0].logs), np.zeros_like(beard)
    for sample, weight in zip(samples, weights / (weights.sum(axis=0) + 1e-12), strict=True):
        common += weight * sample.logs
        apart = np.maximum(smoothstep(blur(sample.inliers, _SHADED_MM), 0.65, 0.95), beard)
        own = np.maximum(smoothstep(sample.layer.facing, *_CLEAR) * apart, zones.features)
        clear = np.maximum(clear, np.maximum(own, zones.ears) * sample.layer.shown * sample.inliers)
    return common, clear


def _with_both_sides(
    zones: Zones, common: Floats, clear: Floats, is_lit: bool
) -> tuple[Floats, Floats]:
    """Let each side make up what the other lacks. What differs broadly between them is light."""
    both = clear * mirrored(clear) * (1.0 - zones.features)
    sides = local_mean(common - mirrored(common), both, _SIDES_MM, prior=0.05)
    borrowed = mirrored(clear) * (1.0 - clear)
    common = common + borrowed / (clear + borrowed + 1e-6) * (mirrored(common) + sides - common)
    return common if is_lit else common - sides / 2, clear + borrowed
