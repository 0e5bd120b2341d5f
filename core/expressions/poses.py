"""The basic emotions and the visemes, as weights of ARKit's keys."""

from collections.abc import Mapping

Pose = dict[str, float]


def both_sides(sided: Mapping[str, float], **single: float) -> Pose:
    """The weights of the `sided` keys for the left and the right, and those of `single` keys."""
    return {n + side: weight for n, weight in sided.items() for side in ("Left", "Right")} | single


# Each has the action units that FACS usually lists for it.
EMOTIONS = {
    "happiness": both_sides(
        {"mouthSmile": 0.75, "cheekSquint": 0.4, "eyeSquint": 0.4}
        | {"mouthUpperUp": 0.3, "mouthLowerDown": 0.25},
        jawOpen=0.06,
    ),
    "sadness": both_sides(
        {"browDown": 0.45, "mouthFrown": 0.85, "eyeBlink": 0.15, "eyeSquint": 0.2},
        browInnerUp=0.8,
        mouthShrugLower=0.45,
    ),
    "anger": both_sides(
        {"browDown": 0.9, "eyeSquint": 0.5, "noseSneer": 0.25}
        | {"mouthPress": 0.25, "mouthFrown": 0.55},
        mouthRollUpper=0.2,
        mouthShrugLower=0.3,
    ),
    "fear": both_sides(
        {"browOuterUp": 0.25, "browDown": 0.45, "eyeWide": 0.9}
        | {"mouthStretch": 0.55, "mouthLowerDown": 0.4},
        browInnerUp=0.85,
        jawOpen=0.2,
    ),
    "surprise": both_sides(
        {"browOuterUp": 0.75, "eyeWide": 0.8}, browInnerUp=0.75, jawOpen=0.4, mouthFunnel=0.2
    ),
    "disgust": both_sides(
        {"noseSneer": 0.9, "mouthUpperUp": 0.6, "browDown": 0.45, "eyeSquint": 0.5}
        | {"cheekSquint": 0.4, "mouthFrown": 0.5},
        mouthShrugLower=0.35,
    ),
}


def _lips(
    up: float, down: float, stretch: float = 0.0, smile: float = 0.0, **single: float
) -> Pose:
    sided = {"UpperUp": up, "LowerDown": down, "Stretch": stretch, "Smile": smile}
    return both_sides({f"mouth{name}": w for name, w in sided.items() if w}, **single)


# The names are those of Oculus Lipsync, which lip-sync tools look for.
VISEMES = {
    "viseme_sil": {},
    "viseme_PP": both_sides(
        {"mouthPress": 0.15},
        jawOpen=0.08,
        mouthClose=0.08,
        mouthPucker=0.2,
        mouthRollLower=0.2,
        mouthRollUpper=0.35,
    ),
    "viseme_FF": _lips(0.35, 0.0, 0.1, jawOpen=0.08, mouthRollLower=0.85),
    "viseme_TH": _lips(0.2, 0.1, jawOpen=0.18, tongueOut=0.5),
    "viseme_DD": _lips(0.22, 0.3, 0.1, jawOpen=0.12),
    "viseme_kk": _lips(0.15, 0.15, 0.15, jawOpen=0.23),
    "viseme_CH": _lips(0.2, 0.15, jawOpen=0.05, mouthFunnel=0.7, mouthPucker=0.15),
    "viseme_SS": _lips(0.3, 0.45, 0.18, 0.12, jawOpen=0.02),
    "viseme_nn": _lips(0.12, 0.12, jawOpen=0.13, tongueOut=0.15),
    "viseme_RR": _lips(0.1, 0.0, jawOpen=0.12, mouthFunnel=0.4, mouthPucker=0.4),
    "viseme_aa": _lips(0.2, 0.1, 0.05, jawOpen=0.52),
    "viseme_E": _lips(0.25, 0.2, 0.26, 0.17, jawOpen=0.28),
    "viseme_I": _lips(0.25, 0.3, 0.2, 0.3, jawOpen=0.13),
    "viseme_O": _lips(0.0, 0.0, jawOpen=0.33, mouthFunnel=0.6, mouthPucker=0.7),
    "viseme_U": _lips(0.0, 0.0, jawOpen=0.14, mouthFunnel=0.5, mouthPucker=1.0),
}
