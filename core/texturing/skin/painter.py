"""The skin's layers, from its pigments and pores to the hair that lies on it."""

import numpy as np

from ...geometry import Floats, Ints, smoothstep
from ...model import MorphableModel
from ..canvas import Strip
from ..eyes import EyeFronts, eye_colours
from ..surfaces import SURFACES, vertex_surfaces
from .appearance import Appearance
from .brows import brow_hairs, draw_brows
from .captured import CapturedSkin, brow_lines_of
from .drawing import Drawing
from .hair_colours import WHITE_HAIR
from .interior import eye_colours_for, interior_looks
from .lips import paint_lips
from .marks import paint_marks
from .noise import SolidNoise
from .occlusion import openness
from .places import around, usual_places
from .scalp import Scalp
from .stubble import paint_stubble, roughen_filled_beard
from .texels import Texels
from .tones import BLOOD, MELANIN, VEINS, skin_colour
from .wrinkles import draw_wrinkles
from .zones import zones_of

_PORE_MM, _FRECKLE_MM, _SPOT_MM = 1.1, 2.4, 9.0  # the sizes of the three noises' bumps
_SHARP_TEXEL_MM = 0.28  # larger texels cannot show a pore
_PAPILLA_MM = 0.05  # the relief of the tongue
_BLOTCH_MM, _BLOTCH_BLOOD, _BLOTCH_MELANIN = 45.0, 0.035, 0.016  # no face is evenly coloured
_LASH_ROOTS = (0.18, 0.8)  # how much they darken the lower rim, and the upper
_DRY, _OILY = 0.52, 0.37  # roughness
_PIT_PIGMENT = np.array([1.15, 1.6, 1.6])  # leaves a nostril a dark red
_LASH_LINE_MM = (1.9, 0.6)  # from the upper rim: where the lashes' roots stop darkening it
_TRANSPOSED_AT_ONCE = 1024  # texels: so few stay in the cache, which is three times as fast
_WRINKLES, _BROWS = 0, 1  # layers of the drawing


class SkinPainter:
    """Paints any strip of a model's texels, which are about `texel_mm` wide on the face."""

    def __init__(
        self,
        model: MorphableModel,
        appearance: Appearance,
        texel_mm: float,
        captured: CapturedSkin | None,
    ) -> None:
        self._appearance, self._captured = appearance, captured
        self._sharpness = min(_SHARP_TEXEL_MM / texel_mm, 1.0)
        self._noise, self._drawing = SolidNoise(appearance.seed), Drawing(2, texel_mm)
        self._eyeballs = EyeFronts(model, model.mean)
        self._eye_colours = eye_colours_for(appearance)
        self._scalp = Scalp(appearance, self._noise)
        draw_wrinkles(self._drawing, _WRINKLES, appearance)
        draw_brows(self._drawing, _BROWS, brow_hairs(appearance, brow_lines_of(captured)))
        self._fields = _vertex_fields(model, appearance, self._noise, captured)
        self._table = np.column_stack(list(self._fields.values())).astype(np.float32)

    def paint_eyeballs(self, strip: Strip) -> tuple[Strip, Ints, Floats]:
        """Return the rest of the strip, its texels that are on eyeballs, and their colours."""
        own, directions = self._eyeballs.under(strip)
        rest = strip.taken(np.delete(np.arange(len(strip.texels)), own)) if len(own) else strip
        return rest, strip.texels[own], eye_colours(directions.astype("f4"), self._eye_colours)

    def paint(self, sheet: int, strip: Strip, size: int) -> tuple[Texels, Floats]:
        """Return the strip's painted texels, and their occlusion."""
        at, noise, appearance = self._read(strip), self._noise, self._appearance
        places, colours = at["places"], at["colours"]
        if self._captured:
            colours = colours + at["gains"] * self._captured.colours(sheet, strip, size)
        fine = noise(places, _PORE_MM)
        texels = Texels(
            places=places,
            around=around(places[0], places[1]),
            fine=fine * np.float32(self._sharpness),
            medium=noise(places, _FRECKLE_MM, fine[1:]),
            broad=noise(places, _SPOT_MM, fine[:3]),
            sharpness=self._sharpness,
            bare=at["bare"],
            skin=at["skin"],
            colours=colours,
            roughness=at["roughness"],
            heights=at["papillae"] * fine[0],
        )
        wrinkles, brows = self._drawing.at(texels.around, places[2]) * (at["skin"] - at["ears"])
        paint_marks(texels, appearance, at, wrinkles)
        lips = paint_lips(texels, appearance, noise)
        paint_stubble(texels, appearance, at["beard"] * (1.0 - lips), noise)
        if self._captured:
            roughen_filled_beard(texels, at["beard"] * (1.0 - lips), self._captured.tone, noise)
        self._scalp.paint(texels, at["ears"])
        self._paint_eyes(texels, at, brows)
        pits = np.flatnonzero(at["pits"])
        texels.colours[:, pits] *= np.exp(np.outer(-_PIT_PIGMENT, at["pits"][pits]))
        texels.roughness += 0.5 * at["pits"]
        return texels, at["openness"] * (1.0 - at["pits"]) * np.exp(-0.6 * wrinkles * at["bare"])

    def _read(self, strip: Strip) -> dict[str, Floats]:
        """Each field at the strip's texels, as (N,) or (3, N)."""
        columns = strip.barycentric @ self._table
        rows, found, first = np.empty(columns.shape[::-1], np.float32), {}, 0
        for start in range(0, len(columns), _TRANSPOSED_AT_ONCE):
            block = slice(start, start + _TRANSPOSED_AT_ONCE)
            rows[:, block] = columns[block].T
        for name, field in self._fields.items():
            found[name] = rows[first] if field.ndim == 1 else rows[first : first + 3]
            first += 1 if field.ndim == 1 else 3
        return found

    def _paint_eyes(self, texels: Texels, at: dict[str, Floats], brows: Floats) -> None:
        """The shade of the brows' hairs, and of the lashes' roots."""
        appearance, own = self._appearance, np.flatnonzero(brows > 0.003)
        colour = appearance.brows + 0.45 * appearance.grey * (WHITE_HAIR - appearance.brows)
        texels.cover(colour, 1.0 - np.exp(-brows[own]), own)
        texels.roughness[own] += 0.2 * brows[own].clip(max=1.0)
        own = np.flatnonzero(at["from_lids"] < _LASH_LINE_MM[0])
        roots = smoothstep(at["from_lids"][own] + 0.15 * texels.fine[0, own], *_LASH_LINE_MM)
        roots *= at["lash_line"][own] * (0.7 + 0.3 * appearance.lash_length)
        texels.cover(0.5 * appearance.brows, roots, own)


def _vertex_fields(
    model: MorphableModel, appearance: Appearance, noise: SolidNoise, captured: CapturedSkin | None
) -> dict[str, Floats]:
    """What varies so slowly that the vertices can carry it."""
    zones, places = zones_of(model), usual_places(model)
    skin, blotches = zones.skin, noise(places.T.astype(np.float32), _BLOTCH_MM)
    bare = skin * (1.0 - captured.cover) if captured else skin
    old = appearance.aged(40.0, 90.0)
    # Melanin lies over the blood and hides it.
    flush = zones.blood * 2.0 * appearance.redness * (1.0 - 0.55 * appearance.tone)
    blood = flush + 0.16 * (appearance.redness - 0.5) - 0.05 + _BLOTCH_BLOOD * blotches[0]
    melanin = (
        zones.melanin * (0.7 + 1.1 * appearance.tone + 0.6 * old) + _BLOTCH_MELANIN * blotches[1]
    )
    amounts = np.column_stack([blood, melanin, zones.veins * (1.0 + 0.5 * old)])
    pigments = np.exp(-bare[:, None] * amounts @ [BLOOD, MELANIN, VEINS])
    inner, wet = interior_looks(model, appearance)
    dry = _DRY + (_OILY - _DRY) * zones.oil + 0.05 * old
    fields = {
        "places": places,
        "colours": (1.0 - skin[:, None]) * inner,
        "skin": skin,
        "bare": bare,
        "roughness": wet + skin * (dry - wet),
        "openness": openness(model),
        "flush": flush,
        "pores": zones.pores,
        "sun": zones.sun,
        "ears": zones.ears * skin,
        "beard": skin * (np.maximum(zones.beard, zones.sideburns) if captured else zones.beard),
        "pits": zones.pits * skin * (0.5 + 0.5 * bare),
        "from_lids": zones.from_lids,
        "lash_line": np.interp(zones.upper_lids, (0.0, 1.0), _LASH_ROOTS),
        "papillae": _PAPILLA_MM * (vertex_surfaces(model) == list(SURFACES).index("Tongue")),
    }
    if captured:
        fields["gains"] = skin[:, None] * pigments * captured.gains(appearance.keep_light)
    else:
        fields["colours"] += skin[:, None] * pigments * skin_colour(appearance.tone)
    return fields
