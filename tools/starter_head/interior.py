"""Keeping what lies behind the skin in its place: lips shut, eyeballs seated, cavities hidden."""

import numpy as np
from scipy.spatial.distance import cdist

from headmorph.core.geometry.arrays import Floats, Ints, dot, lengths, smoothstep, unit
from headmorph.core.geometry.graph import edge_distances

from .skin import LID_CONTACT_EDGE, LIP_CONTACT_EDGE, Skin

EYEBALL_RADIUS_MM = 13.6
LID_THICKNESS_MM = 1.3
# Lips that only touched would let the teeth glint through.
LIP_OVERLAP_MM = 0.2


def shut_lips(people: Floats, skin: Skin) -> Floats:
    """Bring the two lips' contact lines together, carrying each lip along."""
    shape = people.mean(axis=0)
    loop = skin.loop(LIP_CONTACT_EDGE)
    loop = np.roll(loop, -shape[loop, 0].argmin())
    corner = int(shape[loop, 0].argmax())
    halves = [loop[: corner + 1], np.append(loop[corner:], loop[0])[::-1]]
    lower, upper = sorted(halves, key=lambda half: skin.base[half, 2].mean())

    def height_along(line: Ints) -> Floats:
        """(people, V): the line's height at each vertex's place across the mouth."""
        across = np.maximum.accumulate(shape[line, 0])
        blend = [np.interp(shape[:, 0], across, column) for column in np.eye(len(line))]
        return people[:, line, 2] @ np.array(blend)

    from_upper, from_lower = (edge_distances(shape, skin.quads, h[1:-1]) for h in (upper, lower))
    side = np.clip((from_lower - from_upper) / 2.0, -1.0, 1.0)
    reach = side * smoothstep(np.minimum(from_upper, from_lower), 16.0, 2.0)
    excess = height_along(upper) - height_along(lower) + LIP_OVERLAP_MM
    return people - (reach * excess / 2)[..., None] * [0.0, 0.0, 1.0]


def follow_with_mouth_cavity(people: Floats, skin: Skin) -> Floats:
    """Past the inner lips, move the cavity with the outer skin near it, and keep it slim."""
    shape = people.mean(axis=0)
    cavity, outer = (np.unique(skin.quads[f]) for f in (skin.mouth_faces, skin.outer_faces))
    depth = edge_distances(shape, skin.quads, outer)[cavity]
    nearness = (cdist(shape[cavity], shape[outer], "sqeuclidean") + 1.0) ** -3
    nearness /= nearness.sum(axis=1, keepdims=True)
    slimming = (
        -0.1 * smoothstep(depth, 12.0, 25.0)[:, None] * (shape[cavity] - shape[cavity].mean(0))
    )
    carried = shape[cavity] + slimming + nearness @ (people - shape)[:, outer]
    people = people.copy()
    people[:, cavity] += smoothstep(depth, 3.0, 12.0)[:, None] * (carried - people[:, cavity])
    return people


def seat_left_eyeball(people: Floats, skin: Skin) -> tuple[Floats, Floats]:
    """The skins with the left lids and socket settled on a ball, and its (P, 4) centre, radius."""
    rim = skin.loop(LID_CONTACT_EDGE)
    socket = np.setdiff1d(skin.quads[skin.left_socket_faces], skin.quads[skin.outer_faces])
    socket = np.setdiff1d(socket, rim)
    opening = np.ptp(people[:, rim, 0], axis=1)
    radii = EYEBALL_RADIUS_MM * (opening / opening.mean()) ** 0.5 * (opening.mean() / 24.0) ** 0.5
    centres = _centres_touching(people[:, rim], radii, people[:, socket].mean(axis=1))

    spokes = people - centres[:, None]
    distance, radius = lengths(spokes), radii[:, None]
    wanted = distance.copy()
    lids = np.unique(skin.quads[skin.outer_faces])
    wanted[:, lids] = np.logaddexp(2 * distance[:, lids], 2 * (radius + LID_THICKNESS_MM)) / 2
    wanted[:, rim] = radius
    settled = people + unit(spokes) * (wanted - distance)[..., None]
    # The socket lines the ball from just inside, where it can never show through a lid.
    behind_rim = smoothstep(edge_distances(people.mean(axis=0), skin.quads, rim)[socket], 3.0, 12.0)
    usual = spokes[:, socket].mean(axis=0)
    lining = unit(spokes[:, socket] + behind_rim[:, None] * (usual - spokes[:, socket]))
    depth = np.minimum(lengths(usual) / radii.mean() - 0.1, 0.95)
    settled[:, socket] = centres[:, None] + lining * (radius * depth)[..., None]
    return settled, np.column_stack([centres, radii])


def _centres_touching(rims: Floats, radii: Floats, guesses: Floats) -> Floats:
    """Gauss-Newton for the ball of each radius that best touches each rim, near its guess."""
    centres, leash = guesses.copy(), np.array([1.0, 0.01, 3.0])
    for _ in range(10):
        spokes = rims - centres[:, None]
        outward = unit(spokes)
        gaps = dot(spokes, outward) - radii[:, None]
        normal_matrix = outward.swapaxes(1, 2) @ outward + np.diag(leash)
        pull = np.einsum("pn,pnd->pd", gaps, outward) + leash * (guesses - centres)
        centres += np.linalg.solve(normal_matrix, pull[..., None])[..., 0]
    return centres
