"""Making a blink shut the lids of a particular head."""

from functools import lru_cache

import numpy as np

from ..geometry import Floats, Ints, adjacency, harmonic_extension, lengths, on_border, unit
from ..model import MorphableModel, outer_skin

_OVERLAP_MM = 0.35  # of the upper lid over the lower, so that no slit shows
_REACH_MM = 12.0  # from the rim: about the height of the upper lid
_LID_THICKNESS_MM = 1.1  # kept between the eyeball and the lid's outside


def is_blink(name: str) -> bool:
    return name.startswith("eyeBlink")


def shutting(model: MorphableModel, shape: Floats, blink: Floats) -> Floats:
    """`blink`, corrected to bring the upper lid's rim onto the lower one's, over the eyeball."""
    lids = [lid for lid in lid_rims(model) if lengths(blink[lid[1]]).max() > 2.0]
    links = adjacency(model.polygons.triangles, len(shape))
    for ball, upper, lower, moving in lids:
        wanted = np.zeros_like(shape)
        lower_rim = (shape + blink)[lower]
        shares = (np.cumsum([0.0, *lengths(np.diff(shape[rim], axis=0))]) for rim in (upper, lower))
        along_upper, along_lower = (share / share[-1] for share in shares)
        goals = np.column_stack([np.interp(along_upper, along_lower, axis) for axis in lower_rim.T])
        goals[:, 2] -= _OVERLAP_MM * np.sin(np.pi * along_upper) ** 0.5
        wanted[upper] = goals - (shape + blink)[upper]
        shut = shape + blink + harmonic_extension(links, wanted, moving)
        centre = shape[ball].mean(axis=0)
        radius = lengths(shape[ball] - centre).mean()
        outer = moving[outer_skin(model)[moving]]
        least = np.minimum(lengths(shape[outer] - centre), radius + _LID_THICKNESS_MM)
        spokes = shut[outer] - centre
        shut[outer] = centre + unit(spokes) * np.maximum(lengths(spokes), least)[:, None]
        blink = model.creases.repair_folds(shape, shut) - shape
    return blink


@lru_cache(maxsize=2)
def lid_rims(model: MorphableModel) -> list[tuple[Ints, Ints, Ints, Ints]]:
    """For each eye: its ball, both rims from corner to corner, and the vertices around them."""
    mean, lids = model.mean, list[tuple[Ints, Ints, Ints, Ints]]()
    border = on_border(model.skin_triangles, len(mean))
    for ball in model.eyeballs:
        from_centre = lengths(mean - mean[ball].mean(axis=0))
        rim = np.flatnonzero(border & (from_centre < 1.8 * from_centre[ball].mean()))
        if len(rim) < 8:
            continue
        offsets = mean[rim] - mean[rim].mean(axis=0)
        rim = rim[np.argsort(np.arctan2(3.0 * offsets[:, 2], offsets[:, 0]))]
        rim = np.roll(rim, -mean[rim, 0].argmin())
        corner = int(mean[rim, 0].argmax())
        lower, upper = rim[: corner + 1], np.append(rim[corner:], rim[0])[::-1]
        near = lengths(mean[:, None] - mean[upper]).min(axis=1) < _REACH_MM
        lids.append((ball, upper, lower, np.setdiff1d(np.flatnonzero(near & ~model.loose), rim)))
    return lids
