"""True eyeballs in the lids, and the expressions that turn them.

The population's lids are settled on a globe as large as the cornea's sweep. The eyeball is smaller.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from headmorph.core import MorphableModel
from headmorph.core.expressions import Eye, eyes_of, relined, with_eyeballs, with_seated_components
from headmorph.core.geometry import Floats, edge_distances, lengths, smoothstep, unit

RADIUS_MM = 12.0  # an adult's eyeball is 24 mm across
# From the globe's centre: outwards, since the inner corner stands off the ball; forwards, to the
# lids; and down, for the upper lid to cover 2 mm of the iris.
SHIFT_MM = np.array([0.9, -1.45, -0.5])
# Degrees from the gaze: the third loop moves to the iris' edge, and the first to the pupil's.
LOOPS_DEGREES = ((0.0, 21.6, 90.0), (0.0, 29.2, 90.0))
# For each look: the left eye's turn in degrees, the share of it that both lids take, and the share
# of a blink that the upper one adds. What both take cannot part them, or cross them, in a blink.
LOOKS = {
    "Down": ((30.0, 0.0, 0.0), 0.33, 0.22),
    "Up": ((-30.0, 0.0, 0.0), 0.42, 0.0),
}
SIDEWAYS_DEGREES, SIDEWAYS_LID_SHARE = 35.0, 0.12  # real takes turn an eye so far at a weight of 1
SQUINT_BULGE_MM = 0.6  # of the upper lid, so that in a blink the lower one rises behind it
LID_REACH_MM = 15.0  # along the skin from the rims


def with_true_eyes(model: MorphableModel) -> MorphableModel:
    """The skin, and what each coefficient does to it, stay as they are."""
    spheres = [
        (eye.sphere(model.mean)[0] + SHIFT_MM * _flip(eye), RADIUS_MM) for eye in eyes_of(model)
    ]
    mean = with_eyeballs(model, model.mean, spheres)
    for eye, (centre, radius) in zip(eyes_of(model), spheres, strict=True):
        mean[eye.ball] = centre + radius * _with_loops_moved(unit(mean[eye.ball] - centre))
    model = replace(model, mean=mean)
    expressions = dict(model.expressions)
    for eye in eyes_of(model):
        side = {"l": "Left", "r": "Right"}[eye.side]
        for name, look in LOOKS.items():
            blink = model.expressions[f"eyeBlink{side}"]
            expressions[f"eyeLook{name}{side}"] = _look(model, eye, blink, *look)
        for name in (f"eyeSquint{side}", f"cheekSquint{side}"):
            shares = smoothstep(lengths(blink), 0.0, lengths(blink).max() / 2)
            expressions[name] = expressions[name] + np.outer(shares, [0.0, -SQUINT_BULGE_MM, 0.0])
    return replace(
        with_seated_components(model),
        expressions={n: (relined(model, mean + o) - mean).round(4) for n, o in expressions.items()},
    )


def sideways_looks(model: MorphableModel) -> dict[str, Floats]:
    return {
        f"eyeLook{name}{'Left' if eye.side == 'l' else 'Right'}": _look(
            model,
            eye,
            0.0 * model.mean,
            (0.0, 0.0, way * SIDEWAYS_DEGREES),
            SIDEWAYS_LID_SHARE,
            0.0,
        )
        for eye in eyes_of(model)
        for name, way in (("In", -1.0), ("Out", 1.0))
    }


def _flip(eye: Eye) -> Floats:
    return np.array([1.0 if eye.side == "l" else -1.0, 1.0, 1.0])


def _with_loops_moved(directions: Floats) -> Floats:
    """Front and back alike, which keeps the centre at the vertices' mean."""
    across = directions * [1.0, 0.0, 1.0]
    degrees = np.degrees(np.arctan2(np.linalg.norm(across, axis=1), np.abs(directions[:, 1])))
    angles = np.radians(np.interp(degrees, *LOOPS_DEGREES))[:, None]
    across[degrees < 1e-3] = 0.0
    return np.sin(angles) * unit(across) + np.cos(angles) * np.sign(directions) * [0.0, 1.0, 0.0]


def _look(
    model: MorphableModel,
    eye: Eye,
    blink: Floats,
    degrees: tuple[float, float, float],
    lid_share: float,
    blink_share: float,
) -> Floats:
    mean, (centre, _) = model.mean, eye.sphere(model.mean)
    from_rims = edge_distances(mean, model.skin_triangles, eye.rims)
    corners = mean[eye.upper[[0, -1]], 0]
    across = np.abs(mean[:, 0] - corners.mean()) / (np.ptp(corners) / 2)
    shares = lid_share * smoothstep(from_rims, LID_REACH_MM, 0.0) * smoothstep(across, 1.45, 0.3)
    shares[eye.ball] = 1.0
    turn = np.radians(degrees) * _flip(eye) * _flip(eye)[0]
    turned = Rotation.from_rotvec(np.outer(shares, turn)).apply(mean - centre)
    return turned + centre - mean + blink_share * blink
