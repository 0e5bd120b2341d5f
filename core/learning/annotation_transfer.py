"""Giving someone else's head the starter's frame, landmarks, features and skin, by fitting."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from ..fitting import Fit, FitOptions, fit_steps
from ..formats import starter_head
from ..geometry import (
    Bools,
    Floats,
    Ints,
    Similarity,
    Surface,
    lengths,
    mesh_of_triangles,
    neighbour_mean,
    point_tree,
    vertex_areas,
)
from ..model import WHOLE_HEAD, Landmark, MorphableModel, Region, piece_means, region_weights
from ..runtime import Code, HeadMorphError, Notice, Progress, relabelled, stacked_product
from .units import set_unit, usual_unit

_ON_SURFACE_MM = 5.0  # a landmark further off is of a part that the model lacks
_NO_FACE = Notice(
    Code.NO_FACE,
    "No face was found on it, so it has no landmarks or sliders, and Fit needs a placement.",
)


def annotation_transfer_steps(
    foreign: MorphableModel, mm_per_unit: float | None = None
) -> Generator[Progress, None, tuple[MorphableModel, list[Notice]]]:
    """The model in the core's frame, and warnings. Its own landmarks, features and skin stay."""
    areas = vertex_areas(foreign.mean, foreign.polygons.triangles)
    main = foreign.pieces == np.bincount(foreign.pieces, areas).argmax()
    shown = main if foreign.skin is None else foreign.skin
    triangles = foreign.polygons.triangles
    scan = mesh_of_triangles(foreign.mean, triangles[shown[triangles].all(axis=1)])
    options = FitOptions(mm_per_unit=mm_per_unit, expected_mm_per_unit=1e-3, expression=False)
    resized = list[Notice]()

    def fitting(options: FitOptions) -> Generator[Progress, None, Fit]:
        steps = fit_steps(starter_head(), scan, options)
        return relabelled(steps, lambda s: Progress(progress=s.progress, stage="Finding landmarks"))

    try:
        fit = yield from fitting(options)
        is_assumed = any(note.code == Code.ASSUMED_SIZE for note in fit.warnings)
        if is_assumed and usual_unit(fit.mm_per_unit):
            unit, resized = set_unit(fit.mm_per_unit, None)
            fit = yield from fitting(replace(options, mm_per_unit=unit))
    except HeadMorphError:
        notices = [] if foreign.landmarks else [_NO_FACE]
        return transformed(foreign, Similarity(mm_per_unit or 1.0)), notices
    to_core = _squared_up(fit)
    model = transformed(foreign, to_core)
    doubts = resized + [note for note in fit.warnings if note.code != Code.LOW_COVERAGE]
    return _furnished(model, to_core.apply(fit.vertices), main), doubts


def transformed(model: MorphableModel, move: Similarity) -> MorphableModel:
    linear = (move.scale * move.rotation).astype(np.float32)

    def turned(basis: Floats) -> Floats:
        return stacked_product(np.broadcast_to(linear, (len(basis), 3, 3)), basis)

    return replace(
        model,
        mean=move.apply(model.mean),
        regions=tuple(replace(region, basis=turned(region.basis)) for region in model.regions),
        expressions={name: offsets @ linear.T for name, offsets in model.expressions.items()},
        traits=model.traits and model.traits.mapped(lambda offsets: offsets @ linear.T),
        noise_variance=model.noise_variance * move.scale**2,
    )


def _squared_up(fit: Fit) -> Similarity:
    """A model that is upright along its own axes keeps its numbers, apart from their order."""
    back = fit.pose.inverse()
    rotations = Rotation.create_group("O")
    angles = (rotations * Rotation.from_matrix(back.rotation).inv()).magnitude()
    square = Similarity(back.scale, rotations[int(angles.argmin())].as_matrix().round())
    # Sliders mirror across x = 0, so that must be the face's own middle.
    is_centred = np.abs(square.apply(fit.vertices) - fit.shape)[:, 0].max() < 8.0
    return square if angles.min() < np.radians(20.0) and is_centred else back


def _furnished(model: MorphableModel, fitted: Floats, main: Bools) -> MorphableModel:
    starter = starter_head()
    surface = ~starter.loose
    distances, nearest = point_tree(fitted[surface]).query(model.mean)
    partners = np.flatnonzero(surface)[nearest]
    around = neighbour_mean(model.polygons.triangles, len(model.mean))
    skin = model.skin
    if skin is None and starter.skin is not None:
        to_skin = Surface(fitted, starter.skin_triangles).closest(model.mean).distances
        is_behind = ~starter.skin[partners] & (to_skin > 1.5) & (distances < 25.0)
        skin = main & (around @ (around @ (1.0 * is_behind)) < 0.5)
    model = replace(model, skin=skin, parts={**_eyeballs(model, fitted, main), **model.parts})
    regions = list(model.regions or [Region(WHOLE_HEAD, *_weighted(np.ones(len(distances))))])
    for region in starter.regions[1:]:
        weights = region_weights(starter, region)
        weights = around @ (around @ (weights[partners] * (distances < 25.0)))
        weights = np.where(model.loose, piece_means(model, weights).round(), weights)
        if weights.max() > 0.9 and region.name not in model.region_slices:
            regions.append(Region(region.name, *_weighted(weights)))
    landmarks = landmarks_near(model, starter.locate_landmarks(fitted))
    return replace(model, regions=tuple(regions), landmarks={**landmarks, **model.landmarks})


def _weighted(weights: Floats) -> tuple[Ints, Floats, Floats]:
    """The fields of a region with no components, which only says where a feature is."""
    vertices = np.flatnonzero(weights > 1e-3)
    return vertices, weights[vertices], np.zeros((len(vertices), 3, 0))


def with_features(model: MorphableModel, features: dict[str, Floats]) -> MorphableModel:
    everywhere = {WHOLE_HEAD: np.ones(len(model.mean))}
    regions = {region.name: region for region in model.regions}
    own = {
        name: Region(name, *_weighted(weights)) for name, weights in (everywhere | features).items()
    }
    return replace(model, regions=tuple(({WHOLE_HEAD: own[WHOLE_HEAD]} | regions | own).values()))


def landmarks_near(
    model: MorphableModel, places: dict[str, Floats], rejection_distance: float = _ON_SURFACE_MM
) -> dict[str, Landmark]:
    surface = Surface(model.mean, model.skin_triangles)
    hits = surface.closest(np.reshape(list(places.values()), (-1, 3)), 16)
    rows = zip(
        places,
        surface.triangles[hits.triangles].tolist(),
        hits.weights.tolist(),
        hits.distances,
        strict=True,
    )
    return {
        name: Landmark((a, b, c), (u, v, w))
        for name, (a, b, c), (u, v, w), distance in rows
        if distance < rejection_distance
    }


def _eyeballs(model: MorphableModel, fitted: Floats, main: Bools) -> dict[str, Ints]:
    """All the loose pieces that lie within an eye."""
    found: dict[str, Ints] = {}
    for name in ("eye_l", "eye_r"):
        distances = lengths(model.mean - fitted[starter_head().parts[name]].mean(axis=0))
        inside = np.flatnonzero(~main & ~np.isin(model.pieces, model.pieces[distances > 22.0]))
        if len(inside) > 20:
            found[name] = inside
    return found
