"""Projecting photos onto a head's UVs, as a sequence of steps."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from ...fitting import anatomy_of
from ...geometry import Floats, Mesh, best_similarity
from ...model import MorphableModel
from ...runtime import (
    Code,
    HeadMorphError,
    Notice,
    Progress,
    map_steps,
    on_one_thread,
    run_to_end,
    shown_as,
    threaded_map,
)
from ..canvas import doubling_steps
from ..coverage import Coverage
from ..filling import scalp_colour
from ..lids import prepare_lids
from ..painting import Painting, Texture
from ..sheets import Layout, check_canvas, layout_of
from .albedo import albedo_of
from .alignment import alignment_steps
from .beards import beard_of
from .blending import Blend, Sample, blend_steps, matched_exposures
from .chart import chart_of, local_mean, twins_of
from .illuminant import skin_tone
from .layers import Layer, from_logs
from .occluders import hidden_share, occluder_steps
from .shading import lamps_of, shading_steps
from .sources import Projector, Source
from .texels import Texels
from .zones import Zones, zones_of

_Result = TypeVar("_Result")
# A texture is painted at half size and then doubled if its side has at least so many texels: for
# each pixel across the head in the sharpest photo, and in all.
_AMPLE_TEXELS, _LEAST_HALVED = 2.4, 1024
_TEXELS_AT_ONCE = 1 << 17  # keeps a step under 0.2 s
_MUCH_HIDDEN = 0.1  # of the face: a hairline hides less, and a fringe or glasses more
_FEATURELESS = 0.035  # a contrast, in logarithms: a blurred face has several times as much
_POOR_LIGHT = 0.35  # the log of a channel's gain: half a stop


def project_photos(
    model: MorphableModel,
    shape: Floats,
    projectors: Sequence[Projector],
    size: int = 2048,
    *,
    keep_light: bool = False,
) -> Floats:
    """Return a texture from photos, for a head of the `model`.

    `shape` is the head's (V, 3) vertices in mm, and `projectors` has a Projector for each photo.
    The texture is (`size`, `size`, 3) sRGB from 0 to 1, and its first row is at v = 0. With
    `keep_light`, it has the photos' shading, exposure and colour cast. Raises HeadMorphError if the
    model's UVs are missing or need several pictures.
    """
    steps = projection_steps(model, model.mesh(shape), projectors, size, keep_light=keep_light)
    return run_to_end(steps).picture


def projection_steps(
    model: MorphableModel,
    mesh: Mesh,
    projectors: Sequence[Projector],
    size: int,
    layout: Layout | None = None,
    *,
    keep_light: bool = False,
) -> Generator[Progress, None, Texture]:
    if not projectors:
        raise HeadMorphError("There is no photo to project. Give one or more.")
    check_canvas(mesh, size)
    layout = layout or layout_of(mesh, model)
    return on_one_thread(_steps(model, mesh, projectors, size, layout, keep_light))


def prepare_projection(model: MorphableModel) -> None:
    """Derive what every projection needs from the model alone, which can be done before a fit."""
    for derive in (zones_of, twins_of, lamps_of):
        derive(model)
    prepare_lids(model)


def _steps(
    model: MorphableModel,
    mesh: Mesh,
    projectors: Sequence[Projector],
    size: int,
    layout: Layout,
    keep_light: bool,
) -> Generator[Progress, None, Texture]:
    layers = yield from _during(0.0, "Aligning the photos", _layer_steps(model, mesh, projectors))
    blending = _skin_steps(model, layers, keep_light)
    blend, warnings = yield from _during(0.25, "Finding the skin", blending)
    # Painting finer than the photos show would only take longer.
    sharpest = max(layer.source.pixels_across for layer in layers)
    is_halved = size % 2 == 0 and size >= max(_AMPLE_TEXELS * sharpest, _LEAST_HALVED)
    painting = Painting(mesh, model, layout, size >> is_halved, _TEXELS_AT_ONCE)
    texels = Texels(model, layers, blend, size >> is_halved)
    painted = threaded_map(lambda own: (own, texels.colours(own[1])), painting.strips())
    for done, ((sheet, strip), (colours, trust)) in enumerate(painted):
        yield Progress(progress=0.45 + 0.45 * done / painting.strip_count, stage="Painting")
        painting.paint(sheet, strip, colours, trust)
    finishing = painting.finishing_steps(texels.fills(), _coverage(model, layers, blend))
    texture = yield from _during(0.9, "Filling the gaps", finishing)
    for sheet, picture in enumerate(texture.pictures if is_halved else ()):
        texture.pictures[sheet] = yield from _during(
            0.9, "Filling the gaps", doubling_steps(picture)
        )
    return replace(texture, warnings=warnings)


def _coverage(model: MorphableModel, layers: Sequence[Layer], blend: Blend) -> Coverage:
    chart = chart_of(model)
    seen = np.array([chart.at_vertices(np.vstack([one.logs, [one.shown]])) for one in layers])
    shares = chart.at_vertices(blend.trust[None])[:, 0] * chart.is_charted
    return Coverage(
        shares, scalp_colour(model, from_logs(seen[..., :3]), seen[..., 3]), is_lit=False
    )


def _layer_steps(
    model: MorphableModel, mesh: Mesh, projectors: Sequence[Projector]
) -> Generator[None, None, list[Layer]]:
    face = anatomy_of(model).face
    pose = best_similarity(mesh.vertices[face], model.mean[face])
    sources = yield from map_steps(partial(Source, model, mesh, pose), projectors)
    shifts = yield from alignment_steps(model, sources)
    layers = yield from map_steps(partial(Layer.of, chart_of(model)), sources, shifts)
    if not any((layer.shown > 0.5).any() for layer in layers):
        raise HeadMorphError("No part of the mesh gets a colour. Fit it first.")
    return layers


def _skin_steps(
    model: MorphableModel, layers: list[Layer], keep_light: bool
) -> Generator[None, None, tuple[Blend, tuple[Notice, ...]]]:
    chart, zones, warnings = chart_of(model), zones_of(model), []
    shadings = yield from shading_steps(model, layers)
    clearest = int(np.argmax([shading.evidence for shading in shadings]))
    # False colours have no skin to judge the light by, or to tell hair from.
    has_skin = anatomy_of(model).has_face and _shows_face(zones, layers[clearest])
    inliers, beard_weights = [np.ones_like(zones.face) for _ in layers], 0.0 * zones.beard
    if has_skin:
        beard = beard_of(zones, layers, shadings)
        albedos = yield from map_steps(partial(albedo_of, zones, beard=beard), layers, shadings)
        inliers = yield from occluder_steps(model, layers, albedos, beard)
        beard_weights = beard.weights
        if (share := hidden_share(zones, layers, inliers)) > _MUCH_HIDDEN:
            warnings.append(_hidden_notice(share))
    is_lit = keep_light or not has_skin
    if is_lit:
        exposures = matched_exposures(layers)
        tone = shadings[clearest].tone + exposures[clearest]
        offsets = (exposures - tone)[..., None, None]
        logs = [layer.logs + offset for layer, offset in zip(layers, offsets, strict=True)]
    else:
        tone, correction = skin_tone(chart, layers, shadings)
        logs = [albedo.logs for albedo in albedos]
        if np.abs(correction).max() > _POOR_LIGHT:
            warnings.append(_POOR_LIGHT_NOTICE)
    blend = yield from blend_steps(
        chart,
        zones,
        list(map(Sample, layers, logs, inliers)),
        tone,
        beard=beard_weights,
        is_symmetric=twins_of(model) is not None,
        is_lit=is_lit,
    )
    return blend, tuple(warnings)


def _shows_face(zones: Zones, layer: Layer) -> bool:
    """Say whether any eyes, brows or lips are to be seen."""
    is_seen = layer.shown > 0.5
    detail = np.abs(layer.logs - local_mean(layer.logs, is_seen, 4.0)).max(axis=0)
    detail = detail[is_seen & (zones.features > 0.5)]
    return len(detail) > 0 and bool(np.median(detail) > _FEATURELESS)


def _hidden_notice(share: float) -> Notice:
    return Notice(
        Code.HIDDEN_SKIN,
        f"Hair, glasses or something else hides {share:.0%} of the face, so the texture is filled "
        "in there. Add a photo that shows it bare.",
    )


_POOR_LIGHT_NOTICE = Notice(
    Code.POOR_LIGHT,
    "The light in the photos is dim or coloured, so the skin's tone is an estimate. For the true "
    "tone, add a photo in even daylight.",
)


def _during(
    progress: float, stage: str, steps: Generator[None, None, _Result]
) -> Generator[Progress, None, _Result]:
    return shown_as(steps, Progress(progress=progress, stage=stage))
