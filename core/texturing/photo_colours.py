"""Projecting photos onto a head's UVs.

Detail comes from the photo that sees each place best, and the broad tone from all of them. So a
change of exposure or of light shows no seam, and a small misalignment no double image.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from ..geometry import (
    Floats,
    Ints,
    Mesh,
    adjacency,
    cauchy_weights,
    factorise,
    laplacian,
    point_tree,
    smoothstep,
)
from ..model import MorphableModel
from ..runtime import HeadMorphError, Progress, on_one_thread, relabelled, run_to_end
from .canvas import doubling_steps
from .painting import Painting, Texture
from .sheets import Layout, check_canvas, layout_of
from .sources import Projector, Source

_MIRRORED = 0.003  # how much the other side counts beside a photo of this one
_SYMMETRIC_MM = 2.0  # a model whose vertices have twins this near may borrow from them
_DETAIL_POWER, _TONE_POWER = 6, 2  # of the cosine at which a photo sees a place
_OUTDONE = 0.08  # of the best photo's merit at a place: one with less adds no detail there
_RUN = 4  # texels along a row that share one test of whether a photo shows them
_AMPLE_TEXELS, _LEAST_HALVED = 2.4, 1024  # for each pixel across the head, and in all
_GRAZING = (0.12, 0.4)  # cosines: at the first, a pixel is smeared over eight times its width
_CLEAR = 0.4  # a cosine at which two photos' colours can be compared
_FOLDING = 0.008  # of the head's size, or 2 mm: a photo whose skin has moved so far counts half
_TONE_SPACING = 0.012  # of the head's size: the tone is judged on about 3 mm of skin
_TONE_STIFFNESS = 3.0  # in edges squared: how far a correction of the tone spreads
_GREATEST_GAIN, _BLACK = 3.0, 0.02
_TEXELS_AT_ONCE = 1 << 17  # keeps a step under 0.2 s
_LEAST_SHARED = 30  # vertices that two photos must both show for their exposures to be compared


def project_photos(
    model: MorphableModel, shape: Floats, projectors: Sequence[Projector], size: int = 2048
) -> Floats:
    """A (size, size, 3) texture whose first row is at v = 0."""
    return run_to_end(projection_steps(model, model.mesh(shape), projectors, size)).picture


def projection_steps(
    model: MorphableModel,
    mesh: Mesh,
    projectors: Sequence[Projector],
    size: int,
    layout: Layout | None = None,
) -> Generator[Progress, None, Texture]:
    if not projectors:
        raise HeadMorphError("There is no photo to project. Give one or more.")
    check_canvas(mesh, size)
    return on_one_thread(_steps(model, mesh, projectors, size, layout or layout_of(mesh, model)))


@dataclass(eq=False)
class _Layer:
    """A photo laid on the head, or on its mirror image. All is by the vertex."""

    source: Source
    shape: Floats
    facing: Floats
    share: Floats
    logs: Floats  # of the colours that it shows
    shown: Floats
    gains: Floats  # which bring it to the common tone

    @property
    def merit(self) -> Floats:
        return self.share * self.facing**_DETAIL_POWER


def _steps(
    model: MorphableModel, mesh: Mesh, projectors: Sequence[Projector], size: int, layout: Layout
) -> Generator[Progress, None, Texture]:
    sources = []
    for projector in projectors:
        yield Progress(progress=0.0, stage="Looking")
        sources.append(Source(model, mesh, projector))
    yield Progress(progress=0.0, stage="Looking")
    sharpest = max(source.pixels_across for source in sources)
    layers = [
        _layer(model, s, np.arange(len(mesh.vertices)), s.pixels_across / sharpest) for s in sources
    ]
    exposures = _exposures(layers)
    yield Progress(progress=0.0, stage="Looking")
    distances, twins = point_tree(model.mean).query(model.mean * [-1.0, 1.0, 1.0])
    if np.median(distances) < _SYMMETRIC_MM and len(twins) == len(mesh.vertices):
        layers += [_layer(model, s, twins, _MIRRORED * s.pixels_across / sharpest) for s in sources]
    bending = _TONE_STIFFNESS * laplacian(adjacency(mesh.polygons.triangles, len(mesh.vertices)))
    for _ in _toned(layers, np.resize(exposures, (len(layers), 3)), bending):
        yield Progress(progress=0.05, stage="Evening out the light")
    best = np.max([layer.merit * layer.shown for layer in layers], axis=0)
    # Painting finer than the photos show would only take longer.
    is_halved = size % 2 == 0 and size >= max(_AMPLE_TEXELS * sharpest, _LEAST_HALVED)
    painting = Painting(mesh, model, layout, size >> is_halved, _TEXELS_AT_ONCE)
    for done, (sheet, strip) in enumerate(painting.strips()):
        yield Progress(progress=0.1 + 0.8 * done / painting.strip_count, stage="Painting")
        blend = _blended(layers, best, strip.barycentric, (1 + is_halved) / size)
        painting.paint(sheet, strip, *blend)
    filling = Progress(progress=0.9, stage="Filling the gaps")
    texture = yield from relabelled(painting.finishing_steps(), lambda _: filling)
    for sheet, picture in enumerate(texture.pictures if is_halved else ()):
        texture.pictures[sheet] = yield from relabelled(doubling_steps(picture), lambda _: filling)
    return texture


def _layer(model: MorphableModel, source: Source, order: Ints, share: float) -> _Layer:
    shape, facing = source.shape[order], source.facing[order].clip(0.0)
    colours, shown = source.colours(source.homogeneous(shape), _TONE_SPACING), source.shows(shape)
    shares = share * cauchy_weights(source.motion[order], _FOLDING)
    shown = shown * smoothstep(facing, *_GRAZING)
    is_bare = ~source.is_clothed(model, colours, shown)
    shares, shown = is_bare * shares, is_bare * shown
    return _Layer(source, shape, facing, shares, np.log(colours + _BLACK), shown, 0.0 * shape + 1.0)


def _exposures(layers: list[_Layer]) -> Floats:
    """(photos, 3) logarithms that make each pair agree, and leave the clearest photo as it is."""
    clear, one = [layer.shown * layer.facing > _CLEAR for layer in layers], np.eye(len(layers))
    clearest = np.argmax([layer.facing @ (layer.shown * layer.share) for layer in layers])
    rows, goals = [1e-3 * one, one[[clearest]]], [np.zeros((len(layers) + 1, 3))]
    for first, second in zip(*np.triu_indices(len(layers), 1), strict=True):
        both = clear[first] & clear[second]
        if both.sum() > _LEAST_SHARED:
            ratios, weight = (
                layers[second].logs[both] - layers[first].logs[both],
                both.mean() ** 0.5,
            )
            rows.append(weight * (one[[first]] - one[[second]]))
            goals.append(weight * np.median(ratios, axis=0, keepdims=True))
    return linalg.lstsq(np.vstack(rows), np.vstack(goals))[0]


def _toned(
    layers: list[_Layer], exposures: Floats, bending: sparse.csr_array
) -> Generator[None, None, None]:
    """Gives each layer the smooth gain that brings it to the mean of all."""
    weights = np.array([one.share * one.shown * one.facing**_TONE_POWER for one in layers])
    logs = np.array([layer.logs for layer in layers]) + exposures[:, None]
    common = np.einsum("lv,lvc->vc", weights, logs) / (weights.sum(axis=0)[:, None] + 1e-12)
    for layer, own, exposure in zip(layers, logs, exposures, strict=True):
        yield
        system = bending + sparse.diags_array(layer.shown + 1e-3)
        local = factorise(system).solve(layer.shown[:, None] * (common - own))
        layer.gains = np.exp(exposure + local).clip(1 / _GREATEST_GAIN, _GREATEST_GAIN)


def _blended(
    layers: list[_Layer], best: Floats, barycentric: sparse.csr_array, spacing: float
) -> tuple[Floats, Floats]:
    """The texels' colours, and from 0 to 1 how far to trust them."""
    count = barycentric.shape[0]
    total, (weight, trust) = np.zeros((3, count), np.float32), np.zeros((2, count), np.float32)
    corners = barycentric.indices[::3]
    is_first = (np.diff(corners, prepend=-1) != 0) | (np.arange(count) % _RUN == 0)
    firsts, runs = barycentric[np.flatnonzero(is_first)], np.cumsum(is_first) - 1
    for layer in layers:
        lead = (layer.merit - _OUTDONE * best).clip(0.0)
        leads, shown = firsts @ lead, smoothstep(firsts @ layer.facing, *_GRAZING)
        shown[leads == 0.0] = 0.0
        shown[shown > 0.0] *= layer.source.shows(firsts[shown > 0.0] @ layer.shape)
        own = np.flatnonzero((shown > 0.0)[runs])
        columns = [layer.source.homogeneous(layer.shape), layer.gains]
        blends = np.asfortranarray(barycentric[own] @ np.hstack(columns, dtype=np.float32))
        shares = (shown * leads).astype(np.float32)[runs[own]]
        colours = (layer.source.colours(blends[:, :3], spacing) + _BLACK) * blends[:, 3:] - _BLACK
        for channel, values in zip(total, colours.T, strict=True):
            channel[own] += shares * values
        weight[own] += shares
        trust[own] = np.maximum(trust[own], shown[runs[own]])
    return (total / np.maximum(weight, 1e-30)).T, trust
