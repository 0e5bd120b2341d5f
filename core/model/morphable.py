"""The morphable model: a mean shape, and overlapping regions that each vary linearly."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from ..geometry import (
    Bools,
    Creases,
    Floats,
    Ints,
    Mesh,
    Polygons,
    Rebuilt,
    Welding,
    frozen,
    interpolation_matrix,
    neighbour_mean,
    pieces_of,
    weld,
)
from ..runtime import HeadMorphError, brief_repr, gram, product
from .colouring import Colouring
from .derivation import KeepsDerived, derived
from .observation import Observation
from .posterior import Posterior
from .traits import USUAL, Character, Traits

_SAME_MOVE_MM = 1e-4  # copies of a vertex differ by no more than single precision's rounding


@dataclass(frozen=True, eq=False)
class Landmark:
    """A point that moves with the surface: a blend of three vertices.

    Attributes:
        vertices: The indices of the three vertices.
        weights: The share of each. They sum to 1.
    """

    vertices: tuple[int, int, int]
    weights: tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class Region(Rebuilt):
    """A part of the surface with its own linear shape space.

    Raises HeadMorphError if the arrays are not finite, or their shapes do not agree.

    Attributes:
        name: What it is called, such as "nose".
        vertices: The (N,) indices of its vertices.
        weights: Their (N,) weights, which are 1 inside the region and fade towards 0 at its border.
        basis: The (N, 3, K) mm of displacement for one standard deviation, before weighting.
    """

    name: str
    vertices: Ints
    weights: Floats
    basis: Floats

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        object.__setattr__(self, "vertices", frozen(self.vertices, np.int64))
        object.__setattr__(self, "weights", frozen(self.weights, np.float64))
        object.__setattr__(self, "basis", frozen(self.basis, np.float32))
        count = self.vertices.size
        shapes = (self.vertices.shape, self.weights.shape, self.basis.shape[:-1])
        _require(
            shapes == ((count,), (count,), (count, 3)),
            f"region '{self.name}' needs one weight and three basis rows for each vertex",
        )
        _require(
            np.isfinite(self.basis).all() and np.isfinite(self.weights).all(),
            f"region '{self.name}' holds numbers that are not finite",
        )

    @property
    def component_count(self) -> int:
        return int(self.basis.shape[2])


@dataclass(frozen=True, eq=False, kw_only=True)
class MorphableModel(KeepsDerived, Rebuilt):
    """An immutable statistical shape model, in mm, Z up, facing -Y.

    A shape is the mean plus every region's weighted displacement. Coefficients are in standard
    deviations, region after region. Raises HeadMorphError if the arrays do not agree.

    Attributes:
        mean: The (V, 3) mean shape.
        polygons: The faces.
        regions: The first is the whole surface. Each later one is a feature, and describes what the
            first leaves unexplained there.
        uvs: The (C, 2) UVs, with a row for each face corner.
        landmarks: Each Landmark, by name.
        noise_variance: The mm^2 for each coordinate that the regions leave unexplained.
        expressions: Each expression's (V, 3) offsets, by name.
        skin: A (V,) mask of the outer skin. It is None if the whole surface is skin.
        parts: Sets of vertex indices by name, such as "eye_l".
        colouring: How the colours vary, if the model has any.
        traits: How sex, age, build and ancestry change the shape, if the model knows.
        description: A text for people.
    """

    mean: Floats
    polygons: Polygons
    regions: tuple[Region, ...] = ()
    uvs: Floats | None = None
    landmarks: Mapping[str, Landmark] = field(default_factory=dict)
    noise_variance: float = 0.0
    expressions: Mapping[str, Floats] = field(default_factory=dict)
    skin: Bools | None = None
    parts: Mapping[str, Ints] = field(default_factory=dict)
    colouring: Colouring | None = None
    traits: Traits | None = None
    description: str = ""
    # The checksum of the shipped file that this was read from. Copies keep it; `replace` drops it.
    _shipped_as: int | None = field(default=None, init=False, repr=False)

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        mesh = Mesh(self.mean, self.polygons, self.uvs)
        immutable = {
            "mean": mesh.vertices,
            "uvs": mesh.uvs,
            "regions": tuple(self.regions),
            "landmarks": MappingProxyType(dict(self.landmarks)),
            "expressions": _frozen_arrays(self.expressions, np.float32),
            "skin": None if self.skin is None else frozen(self.skin, bool),
            "parts": _frozen_arrays(self.parts, np.int64),
        }
        for name, value in immutable.items():
            object.__setattr__(self, name, value)
        self._check_consistency()

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return state | {name: dict(state[name]) for name in ("landmarks", "expressions", "parts")}

    def _check_consistency(self) -> None:
        count = len(self.mean)
        _require(np.isfinite(self.mean).all(), "its mean holds numbers that are not finite")
        _require(0 <= self.noise_variance < np.inf, "its noise variance is not a positive number")
        _require(self.skin is None or self.skin.shape == (count,), "its skin mask is misshapen")
        is_coloured = self.colouring is None or self.colouring.mean.shape == (count, 3)
        _require(is_coloured, "its colours are misshapen")
        _require(self.traits is None or self.traits.suits(count), "its traits are misshapen")
        indices = [(f"region '{region.name}'", region.vertices) for region in self.regions]
        indices += [(f"part '{name}'", part) for name, part in self.parts.items()]
        indices += [(f"landmark '{n}'", np.array(m.vertices)) for n, m in self.landmarks.items()]
        for owner, vertices in indices:
            _require(((vertices >= 0) & (vertices < count)).all(), f"{owner} is off the mesh")
        for name, offsets in self.expressions.items():
            _require(offsets.shape == (count, 3), f"expression '{name}' is misshapen")

    @property
    def component_count(self) -> int:
        return sum(region.component_count for region in self.regions)

    @property
    @derived
    def region_slices(self) -> Mapping[str, slice]:
        """Where each region's coefficients lie in a coefficient vector."""
        ends = np.cumsum([region.component_count for region in self.regions]).tolist()
        return MappingProxyType(
            {
                region.name: slice(end - region.component_count, end)
                for region, end in zip(self.regions, ends, strict=True)
            }
        )

    @property
    @derived
    def basis(self) -> Floats:
        """The (V, 3, K) basis in mm per standard deviation, with the regions blended (Schneider and
        Eisert, eq. 14)."""
        basis = np.zeros((len(self.mean), 3, self.component_count), np.float32)
        for region, columns in zip(self.regions, self.region_slices.values(), strict=True):
            weights = region.weights.astype(np.float32)[:, None, None]
            is_full = (weights == 1.0).all()
            basis[region.vertices, :, columns] = region.basis if is_full else weights * region.basis
        basis.flags.writeable = False
        return basis

    @property
    @derived
    def welding(self) -> Welding:
        """Which vertices are copies of each other along seams.

        Copies must also move alike, so that shut lips still part.
        """

        def move_alike(pairs: Ints) -> Bools:
            person = self.sample(np.random.default_rng(0)) - self.mean
            moves = np.array([each[pairs] for each in (person, *self.expressions.values())])
            return np.abs(np.diff(moves, axis=2)).max(axis=(0, 2, 3)) < _SAME_MOVE_MM

        return weld(Mesh(self.mean, self.polygons), move_alike)

    @property
    @derived
    def triangles(self) -> Ints:
        """The welded surface, without the triangles that tie a jaw's teeth to anything else.

        The later copies of a vertex are in none. They take the values of their `welding.twins`.
        """
        triangles = self.welding.triangles(self.polygons)

        def corners_in(*names: str) -> Ints:
            parts = [self.parts[name] for name in names if name in self.parts]
            return np.isin(triangles, np.concatenate([[], *parts]).astype(np.int64)).sum(axis=1)

        upper, lower = (corners_in(f"teeth_{jaw}", f"gum_{jaw}") for jaw in ("upper", "lower"))
        # Where the two gums meet they are soft, and bend as the jaw opens.
        is_gum = corners_in("gum_upper", "gum_lower") == 3
        return triangles[is_gum | ((upper % 3 == 0) & (lower % 3 == 0))]

    @property
    @derived
    def skin_triangles(self) -> Ints:
        """The sound triangles of the outer skin, on the mesh's own vertices."""
        triangles = self.polygons.triangles[self.welding.is_sound]
        return triangles if self.skin is None else triangles[self.skin[triangles].all(axis=1)]

    @property
    @derived
    def neighbour_mean(self) -> sparse.csr_array:
        """(V, V) matrix that averages each vertex's neighbours, across seams too."""
        return neighbour_mean(self.triangles, len(self.mean))[self.welding.twins]

    @property
    @derived
    def pieces(self) -> Ints:
        """For each of the (V,) vertices, the number of its connected piece."""
        pieces = pieces_of(self.triangles, len(self.mean))[self.welding.twins]
        return np.unique(pieces, return_inverse=True)[1]

    @property
    @derived
    def loose(self) -> Bools:
        """A (V,) mask of the pieces with no outer skin, such as an eyeball or a tooth."""
        return ~np.isin(self.pieces, self.pieces[self.skin_triangles])

    @property
    def eyeballs(self) -> list[Ints]:
        """The vertex indices of each eyeball that the model has, the left first."""
        return [self.parts[name] for name in ("eye_l", "eye_r") if name in self.parts]

    @property
    @derived
    def creases(self) -> Creases:
        return Creases(self.mean, self.triangles, self.welding.twins)

    def instance(self, coefficients: ArrayLike) -> Floats:
        """The (V, 3) vertices for one coefficient per component."""
        vector = np.asarray(coefficients, np.float32)
        if vector.shape != (self.component_count,):
            raise HeadMorphError(
                f"The model takes {self.component_count} coefficients, not shape {vector.shape}."
            )
        shape = self.mean.copy()
        for region, own in zip(self.regions, self.region_slices.values(), strict=True):
            moves = region.weights[:, None] * product(region.basis, vector[own])
            shape[region.vertices] = shape.take(region.vertices, axis=0) + moves
        return shape

    def average(self, character: Character) -> Floats:
        """The (V, 3) vertices of the average head of that sex, age, build and ancestry."""
        return (
            self.mean if character == USUAL else self.mean + traits_of(self).offsets_to(character)
        )

    def sample(self, rng: np.random.Generator) -> Floats:
        """The vertices of a random member of the population."""
        return self.instance(rng.standard_normal(self.component_count))

    def coefficients(self, vertices: Floats) -> Floats:
        """The coefficients that come closest to a shape that is in the model's frame."""
        offsets = (shape_of(self, vertices) - self.mean).astype(np.float32).ravel()
        seen = product(offsets, self.basis.reshape(self.mean.size, self.component_count))
        return linalg.cho_solve(self._precision_factor, seen.astype(np.float64))

    def project(self, vertices: Floats) -> Floats:
        """The instance that comes closest to a shape that is in the model's frame."""
        return self.instance(self.coefficients(vertices))

    def posterior(self, *observations: Observation) -> Posterior:
        """The shapes that agree with what was seen, and how uncertain they still are."""
        return Posterior(self.mean, self.basis, self.noise_variance).given(*observations)

    def truncate(self, components: int | Mapping[str, int]) -> "MorphableModel":
        """The model with only that many components: those that move it most, or each named region's
        first.

        The variance of the others becomes noise.
        """
        counts = dict(components) if isinstance(components, Mapping) else {"": components}
        for name, count in counts.items():
            if isinstance(components, Mapping) and name not in self.region_slices:
                known = ", ".join(self.region_slices)
                raise HeadMorphError(f"There is no region '{name}'. Choose from {known}.")
            if not isinstance(count, int | np.integer) or count < 0:
                raise HeadMorphError(f"A count of components must be 0 or more, not {count}.")
        variances = np.einsum("vdk,vdk->k", self.basis, self.basis, dtype=np.float64)
        kept = np.ones(self.component_count, bool)
        if isinstance(components, Mapping):
            for name, count in counts.items():
                kept[self.region_slices[name]][count:] = False
        else:
            kept[np.argsort(-variances, kind="stable")[components:]] = False
        regions = tuple(
            replace(region, basis=region.basis[..., kept[own]])
            for region, own in zip(self.regions, self.region_slices.values(), strict=True)
        )
        noise_variance = self.noise_variance + float(variances[~kept].sum()) / self.mean.size
        return replace(self, regions=regions, noise_variance=noise_variance)

    @property
    @derived
    def _precision_factor(self) -> tuple[Floats, bool]:
        design = self.basis.reshape(self.mean.size, self.component_count).astype(np.float64)
        precision = gram(design)
        # Regions may repeat each other, so single precision's own noise is assumed.
        noise = 1e-9 * precision.max(initial=1.0)
        return linalg.cho_factor(precision + noise * np.eye(len(precision)))

    @property
    @derived
    def variances(self) -> Floats:
        """The (K,) variances in mm^2 along the principal directions of all the regions together,
        largest first."""
        design = self.basis.reshape(self.mean.size, self.component_count)
        return linalg.eigvalsh(gram(design).astype(np.float64))[::-1].clip(0.0)

    @property
    def degrees_of_freedom(self) -> float:
        """The effective number of components: one that is weak beside the noise counts little."""
        return float((self.variances / (self.variances + self.noise_variance + 1e-30)).sum())

    def locate_landmarks(self, vertices: Floats) -> dict[str, Floats]:
        """Each landmark's position on a shape with this model's topology."""
        positions = landmark_matrix(self, list(self.landmarks)) @ shape_of(self, vertices)
        return dict(zip(self.landmarks, positions, strict=True))

    def mesh(self, vertices: Floats | None = None) -> Mesh:
        """The mean, or the given vertices, with the model's faces and UVs."""
        shape = self.mean if vertices is None else shape_of(self, vertices)
        colours = None if self.colouring is None else self.colouring.mean.clip(0.0, 1.0)
        return Mesh(shape, self.polygons, self.uvs, colours)


def shape_of(model: MorphableModel, vertices: Floats) -> Floats:
    """The vertices in double precision, if they are as many as the model's."""
    if np.shape(vertices) != model.mean.shape:
        raise HeadMorphError(
            f"The model has {len(model.mean)} vertices, but was given shape {np.shape(vertices)}. "
            "Use a mesh with the model's topology."
        )
    return np.asarray(vertices, np.float64)


def traits_of(model: MorphableModel) -> Traits:
    if model.traits is None:
        raise HeadMorphError(
            "This model does not know sex, age or build. Adopt one of its heads to give it them."
        )
    return model.traits


def face_size(model: MorphableModel, character: Character) -> float:
    """The size of that character's average face, relative to the mean's."""
    return 1.0 if character == USUAL else traits_of(model).size(character)


@derived(keep=2)
def centred_on(model: MorphableModel, character: Character) -> MorphableModel:
    """The model whose mean is the average head of that character."""
    return (
        model if character == USUAL else replace(model, mean=model.average(character), traits=None)
    )


def outer_skin(model: MorphableModel) -> Bools:
    """A (V,) mask of the vertices that a scanner could see."""
    return np.ones(len(model.mean), bool) if model.skin is None else model.skin


def region_weights(model: MorphableModel, region: Region) -> Floats:
    """The region's weights on all (V,) vertices, with zeros outside it."""
    return np.bincount(region.vertices, region.weights, len(model.mean)).astype(np.float64)


def piece_means(model: MorphableModel, values: Floats | Bools) -> Floats:
    """For each of the (V,) vertices, the mean of the values over its connected piece."""
    return (np.bincount(model.pieces, values) / np.bincount(model.pieces))[model.pieces]


def region_everywhere(name: str, basis: Floats) -> Region:
    return Region(name, np.arange(len(basis)), np.ones(len(basis)), basis)


def landmark_matrix(model: MorphableModel, names: list[str]) -> sparse.csr_array:
    """Sparse (names, V) matrix that turns vertices into the named landmarks."""
    for name in names:
        if name not in model.landmarks:
            raise HeadMorphError(
                f"There is no landmark '{name}'. Choose from {', '.join(model.landmarks)}."
            )
    corners = np.array([model.landmarks[name].vertices for name in names], np.int64)
    weights = np.array([model.landmarks[name].weights for name in names], np.float64)
    return interpolation_matrix(corners.reshape(-1, 3), weights.reshape(-1, 3), len(model.mean))


def _frozen_arrays(arrays: Mapping[str, ArrayLike], dtype: type) -> Mapping[str, ArrayLike]:
    return MappingProxyType({name: frozen(array, dtype) for name, array in arrays.items()})


def _require(condition: bool | np.bool_, problem: str) -> None:
    if not condition:
        raise HeadMorphError(f"The model is inconsistent: {problem}.")
