"""What lies along the lids: lashes, the wet line, the upper lid's shadow, and the caruncle."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..expressions import eye_sphere, lid_rims
from ..formats import Material
from ..geometry import Floats, Ints, Mesh, dot, lengths, smoothstep, unit
from ..model import MorphableModel, derived, outer_skin, surface_distances
from ..runtime import HeadMorphError
from ..texturing import WET_FILM, Appearance, lining_colour
from .parts import STRAND_SIDES, Anchors, Part, along_line, joined, sheets, strands

_USUAL_RADIUS_MM = 12.0  # of the eyeball. The lengths below grow with it.
_SEGMENTS = 4
_TAPER = np.array([1.0, 0.95, 0.75, 0.5, 0.15])
_BARE_SHARE = 0.13  # of a rim, by the nose, where no lashes grow
_SWING = 1.35  # a shutting lid rolls its margin further than it turns about the eye
_MARGIN_MM = 6.0  # along the skin from a rim: the furthest that its lashes may grow
_CLUMP = 5  # so many lashes lean together
_ALONG = np.linspace(0.0, 1.0, 21)  # where the wet line and the shadow have their vertices
# The shadow's rows: how far each lies below the upper rim, and its opacity.
_SHADOW_MM, _SHADOW_ALPHAS = (-0.8, 0.7, 2.0, 3.8), (0.72, 0.55, 0.22, 0.0)
_SHADOW_LIFT_MM = 0.3  # off the ball, which clears the film over its white
_SHADOW_COLOUR = (0.07, 0.035, 0.03)
_MENISCUS_MM = ((0.55, 0.0), (0.2, 0.17), (-0.1, 0.55))  # towards the other lid, and off the ball
_TEARS = replace(WET_FILM, name="Tears", roughness=0.15, alpha=0.07)
_CARUNCLE_MM, _CARUNCLE_RADII = np.array([1.4, 1.9, 0.0]), np.array([2.5, 1.7, 1.9])


class Row(NamedTuple):
    """The lashes of one lid. Angles are in degrees, away from the other lid."""

    number: int
    length: float  # mm, at the middle of the control
    radius: float  # mm at the root
    leaving: float  # from straight out of the eyeball
    curl: float


_UPPER, _LOWER = Row(135, 7.2, 0.062, -26.0, 78.0), Row(48, 4.3, 0.036, -2.0, 42.0)


class _Eye(NamedTuple):
    centre: Floats
    radius: float
    upper: Ints  # both rims run from the nose outwards
    lower: Ints
    outwards: float  # the sign of x that leads away from the nose


def grow_lashes(model: MorphableModel, shape: Floats, appearance: Appearance) -> Part:
    """For a head that is upright and in mm. Its lids may be open or shut."""
    if not lid_rims(model):
        raise HeadMorphError(
            "The head has no openings for its eyes, so no lids to grow lashes on. Cut them, and "
            "adopt it again."
        )
    colour = tuple(0.55 * appearance.brows)
    hair = Material("Lashes", colour, roughness=0.6, specular=0.2)
    shadow = Material("Lid Shadow", picture=_shadow_picture(), roughness=1.0, specular=0.0)
    flesh = Material("Caruncle", tuple(0.85 * lining_colour(appearance)), roughness=0.2)
    rng, pieces = np.random.default_rng([appearance.seed, 7]), []
    for (ball, upper, lower, _), lines in zip(lid_rims(model), _lash_lines(model), strict=True):
        side = int(np.sign(model.mean[upper, 0].mean()))
        sphere = eye_sphere(model, shape, ball, np.concatenate([upper, lower]))
        eye = _Eye(*sphere, upper[::side], lower[::side], side)
        pieces += [
            _piece(hair, *_lashes(eye, shape, lines[0][::side], 1.0, _UPPER, appearance, rng)),
            _piece(hair, *_lashes(eye, shape, lines[1][::side], -1.0, _LOWER, appearance, rng)),
        ]
        if len(ball):
            pieces += [
                _piece(shadow, *_shadow(eye, shape)),
                _piece(_TEARS, *_wet_line(eye, shape)),
                _piece(flesh, *_caruncle(eye, shape)),
            ]
    return joined("Lashes", pieces)


def eye_centres(model: MorphableModel, shape: Floats) -> Floats:
    """The (2, 3) points that the lids turn about. The shape may be in any frame."""
    spheres = [
        eye_sphere(model, shape, b, np.append(u, lower)) for b, u, lower, _ in lid_rims(model)
    ]
    return np.array([centre for centre, _ in spheres]).reshape(-1, 3)


@derived
def _lash_lines(model: MorphableModel) -> list[list[Ints]]:
    """For each eye, the vertices along the front edge of its upper and its lower lid's margin.

    On some models the outer skin goes on round that edge, and its rim lies against the ball.
    """
    mean, lines = model.mean, list[list[Ints]]()
    for (_, *rims, near), centre in zip(lid_rims(model), eye_centres(model, mean), strict=True):
        near = np.union1d(near[outer_skin(model)[near]], np.concatenate(rims))
        distances = [surface_distances(model, rim)[0][near] for rim in rims]
        lines.append([])
        for rim, upwards, own, other in zip(rims, (1, -1), distances, distances[::-1], strict=True):
            lid, out = near[(own <= other) & (own < _MARGIN_MM)], unit(mean[rim] - centre)
            beside = unit(np.cross(out, [0.0, 0.0, 1.0]))
            steps = mean[lid] - mean[rim, None]
            scores = dot(steps, (out - upwards * np.cross(beside, out))[:, None])
            scores -= np.abs(dot(steps, beside[:, None]))
            # The margin narrows to nothing at the corners.
            from_corners = np.abs(mean[rim, :1] - mean[rim[[0, -1]], 0]).min(axis=1)
            scores[lengths(steps) > from_corners[:, None] / 2] = -np.inf
            edge = lid[scores.argmax(axis=1)]
            lines[-1].append(edge[np.sort(np.unique(edge, return_index=True)[1])])
    return lines


def _piece(material: Material, mesh: Mesh, anchors: Anchors) -> Part:
    return Part(material.name, mesh, (material,), np.zeros(len(mesh.polygons), np.int64), anchors)


def _lashes(
    eye: _Eye,
    shape: Floats,
    rim: Ints,
    upwards: float,
    row: Row,
    appearance: Appearance,
    rng: np.random.Generator,
) -> tuple[Mesh, Anchors]:
    count = round(
        row.number * (0.85 + 0.3 * appearance.lash_length - 0.3 * appearance.aged(50, 90))
    )
    along = np.sort(rng.uniform(_BARE_SHARE, 0.99, count))
    anchors, size = along_line(rim, shape, along), eye.radius / _USUAL_RADIUS_MM
    roots = anchors.matrix(len(shape)) @ shape
    out = unit(unit(roots - eye.centre) * [0.75, 1.0, 1.0] + [0.12 * eye.outwards, 0.0, 0.0])
    beside = unit(np.cross(out, [0.0, 0.0, 1.0]))
    away = upwards * np.cross(beside, out)

    def varied(deviation: float) -> Floats:
        """Mostly alike within a clump."""
        clumps = rng.normal(size=count // _CLUMP + 1).repeat(_CLUMP)[:count]
        return deviation * (0.8 * clumps + 0.6 * rng.normal(size=count))

    curl = row.curl * (0.7 + 0.5 * appearance.lash_length) + varied(10.0)
    angles = np.radians(
        (row.leaving + varied(7.0))[:, None] + np.outer(curl, np.linspace(0, 1, _SEGMENTS))
    )
    steps = np.cos(angles)[..., None] * out[:, None] + np.sin(angles)[..., None] * away[:, None]
    steps += (varied(0.13)[:, None] * beside)[:, None]
    sizes = (
        size * row.length * (0.65 + 0.7 * appearance.lash_length) * rng.uniform(0.65, 1.1, count)
    )
    sizes *= np.interp(along, (_BARE_SHARE, 0.4, 0.75, 1.0), (0.4, 0.9, 1.0, 0.75))
    curves = (
        np.cumsum(np.pad(steps, ((0, 0), (1, 0), (0, 0))), axis=1)
        * (sizes / _SEGMENTS)[:, None, None]
    )
    roots = roots + size * (rng.uniform(0.0, 0.7, (count, 1)) * away - 0.45 * out)
    radii = np.outer(size * row.radius * rng.uniform(0.8, 1.2, count), _TAPER)
    rows = np.arange(count).repeat((_SEGMENTS + 1) * STRAND_SIDES)
    anchors = replace(anchors, swings=_SWING * anchors.swings)
    return strands(roots[:, None] + curves, radii, beside), anchors.taken(rows)


def _on_ball(eye: _Eye, points: Floats, mm: float | Floats) -> Floats:
    return eye.centre + unit(points - eye.centre) * eye.radius * (1.0 + mm / _USUAL_RADIUS_MM)


def _shadow(eye: _Eye, shape: Floats) -> tuple[Mesh, Anchors]:
    """A veil under the upper lid, which turns with it. Engines cast no shadow so fine."""
    rows = np.tile(np.arange(len(_ALONG)), len(_SHADOW_MM))
    anchors = along_line(eye.upper, shape, _ALONG).taken(rows)
    spokes = anchors.matrix(len(shape)) @ shape - eye.centre
    # Each row is the rim, turned down about the eye by an angle that vanishes at the corners.
    angles = (
        np.outer(_SHADOW_MM, np.sin(np.pi * _ALONG).clip(0.0) ** 0.6).ravel() / _USUAL_RADIUS_MM
    )
    x, y, z = spokes.T
    cosines, sines = np.cos(angles), np.sin(angles)
    points = eye.centre + np.column_stack([x, y * cosines - z * sines, y * sines + z * cosines])
    over_cornea = smoothstep(lengths((points - eye.centre)[:, ::2]) / eye.radius, 0.6, 0.2)
    points = _on_ball(eye, points, _SHADOW_LIFT_MM + 0.4 * over_cornea[:, None])
    return _facing_out(points, anchors, len(_SHADOW_MM))


def _shadow_picture() -> Floats:
    alphas = np.interp(
        np.linspace(0, 1, 32), np.linspace(0, 1, len(_SHADOW_ALPHAS)), _SHADOW_ALPHAS
    )
    alphas[[0, -1]] = 0.0  # a picture repeats, so its two ends blend
    return np.column_stack([np.tile(_SHADOW_COLOUR, (32, 1)), alphas])[:, None].repeat(4, axis=1)


def _wet_line(eye: _Eye, shape: Floats) -> tuple[Mesh, Anchors]:
    """The meniscus of tears between the lower lid and the ball."""
    anchors = along_line(eye.lower, shape, _ALONG[2:])
    rim, size = anchors.matrix(len(shape)) @ shape, eye.radius / _USUAL_RADIUS_MM
    points = [_on_ball(eye, rim + [0.0, 0.0, size * up], off) for up, off in _MENISCUS_MM]
    rows = np.tile(np.arange(len(rim)), len(points))
    return _facing_out(np.concatenate(points), anchors.taken(rows), len(points))


def _facing_out(points: Floats, anchors: Anchors, rows: int) -> tuple[Mesh, Anchors]:
    """A sheet of rows that run from the top down, turned to face the front."""
    order = np.arange(len(points)).reshape(rows, -1)
    order = order[:, ::-1] if points[order[0, -1], 0] > points[0, 0] else order
    return sheets(points[order][None]), anchors.taken(order.ravel())


def _caruncle(eye: _Eye, shape: Floats) -> tuple[Mesh, Anchors]:
    """The small mound of flesh in the corner by the nose."""
    polar, turns = np.meshgrid(np.linspace(0.15, 2.6, 6), np.arange(8) * np.pi / 4, indexing="ij")
    ball = np.dstack(
        [np.sin(polar) * np.cos(turns), -np.cos(polar), -np.sin(polar) * np.sin(turns)]
    )
    ball[0] *= [0.02, 1.0, 0.02]  # which shuts it at the front
    offsets = _CARUNCLE_MM * [eye.outwards, 1.0, 1.0] + _CARUNCLE_RADII * ball
    mesh = sheets(
        (shape[eye.upper[0]] + offsets * eye.radius / _USUAL_RADIUS_MM)[None], is_tube=True
    )
    anchors = along_line(eye.upper, shape, np.zeros(len(mesh.vertices)))
    return mesh, replace(anchors, swings=0.0 * anchors.swings)
