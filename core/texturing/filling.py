"""The colours of what a scan or a photo does not show: skin tone, and a head's inner parts."""

import numpy as np
from scipy.sparse import csgraph

from ..detection import SkinColour
from ..fitting import anatomy_of
from ..geometry import (
    Bools,
    Floats,
    Mesh,
    adjacency,
    edge_distances,
    harmonic_extension,
    nearest_sources,
    neighbour_mean,
    smoothstep,
    vertex_areas,
)
from ..model import MorphableModel, outer_skin
from ..runtime import HeadMorphError
from .skin import has_face, zones_of
from .surfaces import SURFACES, vertex_surfaces

_FADING = 0.09  # of the mesh's size, or 25 mm: a gap's border colours become skin tone over this
_FEATHER = (0.3, 0.75)  # shares of the vertices around that have a colour: from none of it, to all
# Under this share of the skin tone's lightness it is hair or shadow. The tone itself is of the
# lighter part of the face, between these quantiles, which leaves out beard, brows and highlights.
_DARK_SHARE, _TONE_QUANTILES = 0.68, (0.45, 0.9)
_DARK_EAR_SHARE = 0.55  # the same on an ear, which shades itself
_EAR_FADING = 0.75  # the share of its border's colour that a gap on an ear does not take
_BLUISH = 0.03  # in sRGB: skin is redder than green, and bluer than green by this at most
_PATCHY = 0.25  # of an area of hair or clothes: if so much is missing, the rest goes too
# A beard is kept: in front of the ears, below the brows and above the throat, by these margins.
_BEFORE_EARS_MM, _ABOVE_BROWS_MM, _BELOW_JAW_MM = 24.0, 10.0, 22.0
_LEAST_SCALP = 6  # vertices: fewer may be a stray patch
_LINING_MM = 3.0  # behind a rim, over which the skin's colour becomes that of the inside
_RIM_SHARE = 0.5  # of the way to that, at the least: the lids' lining is only one loop deep


def filling(mesh: Mesh, model: MorphableModel | None, known: Floats, cover: Floats) -> Floats:
    """(V, 4) the colour to fall back on, and how far the source's own is to be used instead.

    Gaps take the skin's tone, or what the model's own colours make of the rest.
    `cover` is the share around each vertex that has the `known` colour, or NaN if none is needed.
    """
    count = len(mesh.vertices)
    triangles = mesh.polygons.triangles if model is None else model.skin_triangles
    skin = np.ones(count, bool) if model is None else outer_skin(model)
    is_known = skin & (cover > 0.5)
    if not is_known.any():
        raise HeadMorphError("No part of the mesh gets a colour. Fit it first.")
    is_face = is_known if model is None else is_known & anatomy_of(model).face
    tone = _skin_tone(known[is_face if is_face.any() else is_known])
    cover, around = np.nan_to_num(cover, nan=1.0), neighbour_mean(triangles, count)
    is_far = skin & (cover <= 0.5)
    if model is not None:
        is_far = _bare_skin(model, known, is_far, tone)
        cover[is_far], is_known = 0.0, is_known & ~is_far
    usual = tone
    if model is not None and model.colouring is not None:
        usual = model.colouring.completed(np.where(is_known[:, None], known, np.nan))
    borders = harmonic_extension(
        adjacency(triangles, count), known - usual, np.flatnonzero(~is_known)
    )
    if is_known.any():
        depths = edge_distances(mesh.vertices, triangles, np.flatnonzero(is_known))
        depths = np.where(is_far, depths, 0.0) / np.ptp(mesh.vertices, axis=0).max()
        borders *= smoothstep(depths, _FADING, 0.0)[:, None]
    if model is not None and has_face(model):  # a sideburn's colour is not to run onto its ear
        borders *= 1.0 - _EAR_FADING * (zones_of(model).ears * ~is_known)[:, None]
    fills = np.column_stack([usual + borders, smoothstep((cover + around @ cover) / 2, *_FEATHER)])
    return fills if model is None else with_inner_parts(model, fills, tone)


def _skin_tone(colours: Floats) -> Floats:
    lightness = colours.mean(axis=1)
    low, high = np.quantile(lightness, _TONE_QUANTILES, method="nearest")
    return np.median(colours[(lightness >= low) & (lightness <= high)], axis=0)


def _bare_skin(model: MorphableModel, known: Floats, is_gap: Bools, tone: Floats) -> Bools:
    """(V,) what is to take the skin's tone: gaps, and the scraps of hair and collar beside them.

    Hair that was scanned nearly whole is kept, and its holes take its own colour.
    """
    triangles, count = model.skin_triangles, len(known)
    is_other = SkinColour.of(tone[None]).likeness(known) < 0.5
    is_other |= known.mean(axis=1) < _DARK_SHARE * tone.mean()
    # Paint, or a chart of false colours, has no skin to tell hair from.
    is_other &= tone[0] > tone[1] > tone[2] - _BLUISH
    is_free = outer_skin(model) & ~_bearded(model)
    if has_face(model):
        zones = zones_of(model)
        is_free &= (zones.sideburns < 0.5) & ~((zones.ears > 0.5) & _may_be_ear(known, tone))
    links = adjacency(triangles, count)
    members = np.flatnonzero(is_free & (is_other | is_gap))
    patches = csgraph.connected_components(links[members][:, members], directed=False)[1]
    areas = vertex_areas(model.mean, triangles)[members] + 1e-9
    missing = np.bincount(patches, areas * is_gap[members]) / np.bincount(patches, areas)
    is_bare = is_gap & ~is_free
    is_bare[members] = missing[patches] > _PATCHY
    # The next ring is half hair.
    return is_bare | (is_free & (links @ (is_bare & is_other & ~is_gap) > 0.0))


def _may_be_ear(colours: Floats, tone: Floats) -> Bools:
    """An ear is often dark and red, but hair that hangs over it is darker or of another hue."""
    shares = colours.mean(axis=1).clip(1e-3) / max(tone.mean(), 1e-3)
    hues = SkinColour.of(tone[None]).likeness(colours / shares[:, None])
    return (hues > 0.1) & (shares > _DARK_EAR_SHARE)


def _bearded(model: MorphableModel) -> Bools:
    at, (_, y, z) = model.locate_landmarks(model.mean), model.mean.T
    if not {"t_l", "sci_l", "gn", "go_l", "ex_l"} <= set(at):
        return np.ones(len(z), bool)
    jaw = np.interp(y, [at["gn"][1], at["go_l"][1]], [at["gn"][2], at["go_l"][2]])
    # Above the eyes it narrows to the brows, since hair grows on the temples.
    heights = [at["t_l"][2] - _BEFORE_EARS_MM, at["ex_l"][2]]
    back = np.interp(z, heights, np.array([at["t_l"][1], at["ex_l"][1] / 2]) - _BEFORE_EARS_MM)
    return (y < back) & (z < at["sci_l"][2] + _ABOVE_BROWS_MM) & (z > jaw - _BELOW_JAW_MM)


def with_inner_parts(model: MorphableModel, fills: Floats, tone: Floats) -> Floats:
    """They take their plain colours. The linings of lids and lips begin with their rims'."""
    skin, kinds = outer_skin(model), vertex_surfaces(model)
    plain = np.array([look.colour for look in SURFACES.values()])
    plain[list(SURFACES).index("Lids")] *= min(tone.mean() / plain[0].mean(), 1.0) ** 0.7
    depths, rims = nearest_sources(model.mean, model.polygons.triangles, np.flatnonzero(skin))
    shares = np.maximum(smoothstep(depths, 0.0, _LINING_MM), _RIM_SHARE)[:, None]
    inner = fills[rims, :3] + shares * (plain[kinds] - fills[rims, :3])
    return np.where(skin[:, None], fills, np.column_stack([inner, np.zeros(len(skin))]))


def scalp_colour(model: MorphableModel, colours: Floats, shown: Floats) -> tuple[float, ...] | None:
    """The usual colour on the scalp, if any is shown. Views may be stacked on a first axis."""
    seen = colours[shown * zones_of(model).scalp > 0.5] if has_face(model) else colours[:0]
    if len(seen) < _LEAST_SCALP:
        return None
    lightness = seen.sum(axis=1)  # the lighter half has the highlights, and a high forehead
    return tuple(seen[lightness <= np.quantile(lightness, 0.6)].mean(axis=0).tolist())
