"""How a head's loose pieces go with its skin."""

import numpy as np
from scipy import sparse

from ...expressions import ball_sphere
from ...geometry import Bools, Floats, best_similarity, following_weights, lengths
from ...model import MorphableModel, landmark_matrix, outer_skin

# Solid parts move as these landmarks do on average.
_EYE_ANCHORS, _MOUTH_ANCHORS = ("en", "ex", "ps", "ps", "pi", "pi"), ("ls", "sto", "sto", "li")
_MOUTH_PARTS = ("teeth", "gum", "tongue")
_LEAST_MOVE_MM = 1e-3  # less is a true zero, which files store for nothing


def following_matrix(head: MorphableModel, main: Bools) -> sparse.csr_array:
    """(V, V) from a change of shape on the main surface to that of every vertex."""
    count, skin = len(main), np.flatnonzero(main & outer_skin(head))
    same = sparse.eye_array(count, format="csr")
    rows = [same, following_weights(head.mean[skin], head.mean[~main]) @ same[skin]]
    sources = np.arange(count)
    sources[~main] = count + np.arange((~main).sum())
    for name, part in head.parts.items():
        anchors = [f"{a}{name[-2:]}" for a in _EYE_ANCHORS] if name in ("eye_l", "eye_r") else []
        anchors = list(_MOUTH_ANCHORS) if name.startswith(_MOUTH_PARTS) else anchors
        if anchors and set(anchors) <= set(head.landmarks):
            sources[part[~main[part]]] = sum(row.shape[0] for row in rows)
            rows.append(sparse.csr_array(landmark_matrix(head, anchors).mean(axis=0)[None]))
    return sparse.csr_array(sparse.vstack(rows, format="csr")[sources])


def with_solid_parts(
    head: MorphableModel, offsets: Floats, starter: MorphableModel, fitted: Floats, name: str
) -> Floats:
    """An expression's offsets, with eyeballs, teeth and tongue moving as the starter's do."""
    offsets, theirs = offsets.copy(), starter.expressions[name]
    for part, vertices in head.parts.items():
        if part not in starter.parts or not part.startswith(("eye", *_MOUTH_PARTS)):
            continue
        own, points = starter.parts[part], head.mean[vertices]
        if part == "tongue":
            usual = starter.mean[own]
            places = (points - points.min(axis=0)) / np.ptp(points, axis=0)
            weights = following_weights(usual, usual.min(axis=0) + places * np.ptp(usual, axis=0))
            offsets[vertices] = weights @ theirs[own]
            continue
        motion = best_similarity(starter.mean[own], starter.mean[own] + theirs[own], scaled=False)
        pivot = (
            ball_sphere(head, head.mean, vertices)[0]
            if part.startswith("eye")
            else fitted[own].mean(axis=0)
        )
        shift = theirs[own].mean(axis=0)
        offsets[vertices] = (points - pivot) @ (motion.rotation - np.eye(3)).T + shift
    return offsets * (lengths(offsets) > _LEAST_MOVE_MM)[:, None]
