"""Farkas's landmarks on the starter head. They are model-labelled, from close-up renders."""

from headmorph.core import Landmark

from .skin import Skin

# Each is a blend of vertices of base.obj.
MIDLINE = {
    "v": {881: 1.0},
    "tr": {983: 0.5, 5243: 0.5},
    "g": {227: 1.0},
    "op": {962: 0.5, 5389: 0.5},
    "n": {169: 1.0},
    "se": {132: 0.5, 136: 0.5},
    "prn": {5054: 0.75, 297: 0.25},
    "sn": {317: 0.5, 343: 0.5},
    "ls": {455: 0.5, 466: 0.5},
    "sto": {474: 0.5, 493: 0.5},
    "li": {492: 0.6, 496: 0.4},
    "sl": {724: 1.0},
    "pg": {5162: 1.0},
    "gn": {5296: 1.0},
}
LEFT = {
    "eu": {7702: 0.6, 7674: 0.4},
    "ft": {7439: 0.5, 7443: 0.5},
    "fz": {7023: 1.0},
    "zy": {11845: 1.0},
    "go": {7460: 0.75, 7459: 0.25},
    "en": {6850: 1.0},
    "ex": {6805: 1.0},
    "ps": {6785: 0.6, 6784: 0.4},
    "pi": {6828: 1.0},
    "or": {11857: 1.0},
    "os": {6979: 1.0},
    "sci": {7004: 1.0},
    "mf": {6894: 1.0},
    "al": {7098: 0.5, 11672: 0.2, 11673: 0.3},
    "ac": {11669: 1.0},
    "sbal": {7095: 0.5, 7054: 0.5},
    "c": {7070: 0.5, 7065: 0.5},
    "cph": {7210: 0.5, 7215: 0.5},
    "ch": {7250: 1.0},
    "t": {12076: 0.6, 12067: 0.4},
    "sa": {12012: 1.0},
    "sba": {12329: 0.6, 12019: 0.4},
    "pra": {12023: 1.0},
    "pa": {12018: 1.0},
    "obs": {12335: 1.0},
    "obi": {12349: 1.0},
}


def place_landmarks(skin: Skin) -> dict[str, Landmark]:
    def blend(weights: dict[int, float], *, mirrored: bool = False) -> Landmark:
        vertices = skin.index(list(weights))
        a, b, c, *_ = (skin.mirror[vertices] if mirrored else vertices).tolist() * 3
        u, v, w, *_ = [*weights.values(), 0.0, 0.0]
        return Landmark((a, b, c), (u, v, w))

    landmarks = {name: blend(weights) for name, weights in MIDLINE.items()}
    for name, weights in LEFT.items():
        landmarks[f"{name}_l"] = blend(weights)
        landmarks[f"{name}_r"] = blend(weights, mirrored=True)
    return landmarks
