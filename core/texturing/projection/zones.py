"""What each part of the chart is expected to show. Lengths are mm on the usual head."""

from dataclasses import dataclass

import numpy as np

from ...geometry import Floats, smoothstep
from ...model import MorphableModel, derived
from .chart import EAR, blur, chart_of

# Ovals on the left of the face: x and z of the middle, and the radii. Each has a margin, since
# people's brows and lips lie in different places on the same shape.
_EYE, _BROW = (30.0, 17.0, 21.0, 10.0), (33.0, 34.0, 31.0, 13.0)
_LIPS, _NOSTRIL = (0.0, -52.0, 31.0, 15.0), (10.0, -25.0, 13.0, 9.0)
_SOCKET, _BESIDE_NOSE = (26.0, 17.0, 23.0, 16.0), (0.0, -48.0, 34.0, 36.0)
_MUZZLE = (0.0, -66.0, 36.0, 36.0)  # the moustache and the chin: nearly every beard grows there
# Lines on the side of the head, as z for each y from the front to the back.
_HAIRLINE = ((-75.0, -55.0, -40.0, -18.0, 28.0, 60.0), (82.0, 62.0, 30.0, 8.0, -22.0, -72.0))
_BEARD_TOP = ((-90.0, -70.0, -40.0, -15.0), (-29.0, -28.0, -18.0, 0.0))
_BEARD_BOTTOM = ((-45.0, -10.0, 5.0), (-122.0, -100.0, -45.0))
_LASHES_MM = 2.5  # they reach about twice this from the opening
_EAR_RADII = (26.0, 36.0)  # from front to back, and upright
# For each z, the x at which the ear begins.
_EAR_X = ((-32.0, -10.0, 18.0, 32.0), (66.0, 69.0, 73.0, 79.0))


@dataclass(frozen=True, eq=False)
class Zones:
    """Maps from 0 to 1."""

    lashes: Floats  # and the eyes between them
    eyes: Floats  # with their lids
    lips: Floats
    features: Floats  # eyes, brows, lips and nostrils, which have colours of their own
    ears: Floats
    behind_ears: Floats  # the skull and the neck, on which a photo's ear could land
    scalp: Floats  # where most people have hair
    beard: Floats
    muzzle: Floats
    neck: Floats
    face: Floats  # from the forehead to the chin, and from cheek to cheek
    plain: Floats  # the forehead, nose and cheeks, which are bare skin on nearly everybody
    cheeks: Floats  # the part of that below the eyes
    bare: Floats  # all but the features, ears and scalp
    folds: Floats  # the ears, the eye sockets, the sides of the nose and the throat


@derived
def ear_weights(model: MorphableModel) -> Floats:
    """Return (V,) weights that are 1 on the ears."""
    x, y, z = chart_of(model).usual.T
    spans = np.hypot((y - EAR[1]) / _EAR_RADII[0], (z - EAR[2]) / _EAR_RADII[1])
    return smoothstep(spans, 1.1, 0.95) * smoothstep(np.abs(x) - np.interp(z, *_EAR_X), -2.0, 1.0)


@derived
def zones_of(model: MorphableModel) -> Zones:
    chart = chart_of(model)
    (x, y, z), ears = chart.of(chart.usual), chart.of(ear_weights(model))
    ears *= smoothstep(y, -8.0, -2.0)

    def oval(across: float, up: float, width: float, height: float) -> Floats:
        spans = np.hypot((np.abs(x) - across) / width, (z - up) / height)
        return smoothstep(spans, 1.15, 0.9) * (y < -40.0)

    eyes, brows = oval(*_EYE), oval(*_BROW)
    features = np.max([eyes, brows, oval(*_LIPS), oval(*_NOSTRIL)], axis=0)
    scalp = smoothstep(z - np.interp(y, *_HAIRLINE), -12.0, 12.0) * (1.0 - ears)
    above_throat = smoothstep(z - np.interp(y, *_BEARD_BOTTOM), -8.0, 8.0)
    beard = smoothstep(z - np.interp(y, *_BEARD_TOP), 7.0, -7.0) * above_throat
    beard *= smoothstep(y, 4.0, -22.0)
    neck = smoothstep(z - np.interp(y, (-70.0, -15.0, 0.0), (-97.0, -70.0, -35.0)), 5.0, -5.0)
    face = smoothstep(y, -30.0, -50.0) * (1.0 - neck) * smoothstep(z, 80.0, 65.0) * (1.0 - scalp)
    plain = face * (1.0 - beard) * (1.0 - features)
    throat = neck * smoothstep(z, -120.0, -108.0) * smoothstep(y, -20.0, -40.0)
    folds = np.max([ears, oval(*_SOCKET), oval(*_BESIDE_NOSE), throat], axis=0)
    maps = (
        smoothstep(blur(chart.is_head & ~chart.is_skin, _LASHES_MM), 0.03, 0.1) * eyes,
        eyes,
        oval(*_LIPS),
        features,
        ears,
        smoothstep(y, -4.0, 4.0) * (1.0 - ears),
        scalp,
        beard * (1.0 - features),
        oval(*_MUZZLE) * (1.0 - features) * (1.0 - neck),
        neck,
        face,
        plain,
        plain * (z < _EYE[1]),
        (1.0 - features) * (1.0 - ears) * (1.0 - scalp),
        folds,
    )
    return Zones(*((chart.is_head * one).astype(np.float32) for one in maps))
