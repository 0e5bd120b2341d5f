"""What a user can ask of a fit, and what comes back."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..formats import MeshSource
from ..geometry import Floats, Mesh, Similarity, carried
from ..model import USUAL, Character, MorphableModel
from ..runtime import HeadMorphError, Notice, Progress, brief_repr
from .locks import Lock, held_parameters

if TYPE_CHECKING:
    from ..assembly import Head

MOST_LEVELS = 4  # of subdivision: 1.3 million vertices, finer than any scan of a head
Method = Literal["auto", "icp", "implicit", "dffd", "wrap"]
METHODS = get_args(Method)
Eyes = Literal["auto", "open", "shut"]
EYES = get_args(Eyes)


@dataclass(frozen=True, eq=False, kw_only=True)
class Corrections:
    """What an artist knows better than the fit. Points are in the scan's frame and unit.

    Attributes:
        pins: The (3,) point where each vertex belongs, by its number or a landmark's name.
        curves: Two or more points from one corner to the other, by a name from `feature_curves`.
            That margin follows them as seen from the front.
        relaxed: The (V,) weights, of 0.5 or more on the vertices to spread as they are on the
            model, and to lay back on the scan.
    """

    pins: Mapping[int | str, ArrayLike] = field(default_factory=dict)
    curves: Mapping[str, ArrayLike] = field(default_factory=dict)
    relaxed: ArrayLike | None = None

    __repr__ = brief_repr

    def __bool__(self) -> bool:
        return bool(self.pins or self.curves) or self.relaxed is not None


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """The options of a fit. With none, it finds the face, its pose and the scan's unit itself.

    Raises HeadMorphError if an option is unknown or out of range.

    Attributes:
        method: "auto", or one of the papers' own: "icp", "implicit", "dffd" or "wrap".
        landmarks: The (3,) points of three or more of the model's landmarks, in the scan's frame.
        firm: The landmarks to meet closely. The rest only guide the fit.
        start: The pose that places the model on the scan. It replaces the search.
        mm_per_unit: The length of the scan's unit, if it is known.
        expected_mm_per_unit: A unit to try before mm, cm, inches and m.
        locks: What stays as it is in `start`: "scale", "rotation", "translation", or one axis of
            the scan such as "rotation-z". With no `start`, "scale" holds the true size, and the
            others hold the scan's own axes.
        stiffness: How strongly the surface resists leaving the model, from 0.001 to 1000.
        expression: Whether "auto" looks for an expression.
        eyes: "open" or "shut" tells the fit their state, and "auto" lets it look.
        detail: The levels of subdivision for `Fit.detailed`, from 0 to 4.
        excluded: The (V,) weights, which are 1 on the parts of the head that ignore the scan.
        colour: Whether "auto", and a model with colours, look at the scan's colours.
        age: The person's age in years. If it is None, a child is told by its proportions.
        corrections: What to correct after the method, and before any detail.
    """

    method: Method = "auto"
    landmarks: Mapping[str, ArrayLike] | None = None
    firm: Collection[str] = ()
    start: Similarity | None = None
    mm_per_unit: float | None = None
    expected_mm_per_unit: float | None = None
    locks: Collection[Lock] = ()
    stiffness: float = 1.0
    expression: bool = True
    eyes: Eyes = "auto"
    detail: int = 0
    excluded: ArrayLike | None = None
    colour: bool = True
    age: float | None = None
    corrections: Corrections | None = None

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        for kind, choice, choices in (
            ("method", self.method, METHODS),
            ("state of the eyes", self.eyes, EYES),
        ):
            if choice not in choices:
                raise HeadMorphError(
                    f"There is no {kind} '{choice}'. Choose from {', '.join(choices)}."
                )
        for length in (self.mm_per_unit, self.expected_mm_per_unit):
            if length is not None and not 0.0 < length < np.inf:
                raise HeadMorphError(f"A unit must be a positive length, not {length} mm.")
        if self.start is not None and not (
            np.isfinite(self.start.matrix).all() and self.start.scale > 0.0
        ):
            raise HeadMorphError("The starting pose must be finite, with a positive scale.")
        held_parameters(self.locks)
        if self.age is not None:
            Character(age=self.age)
        check_stiffness(self.stiffness)
        if self.detail not in range(MOST_LEVELS + 1):
            raise HeadMorphError(
                f"The detail must be 0 to {MOST_LEVELS} levels, not {self.detail}."
            )

    def vertex_weights(self, model: MorphableModel) -> Floats:
        """The (V,) vertex weights: 1 where the scan counts, and 0 where the head is excluded."""
        count = len(model.mean)
        excluded = np.zeros(count) if self.excluded is None else np.asarray(self.excluded, float)
        if excluded.shape != (count,) or not np.isfinite(excluded).all():
            raise HeadMorphError(f"`excluded` needs a weight for each of the {count} vertices.")
        if (excluded >= 1.0).all():
            raise HeadMorphError("The whole head is excluded, so nothing is left to fit.")
        return 1.0 - excluded.clip(0.0, 1.0)

    attention = vertex_weights  # its name in 0.2.0


def wants_colours(model: MorphableModel, method: str, is_allowed: bool) -> bool:
    """Whether a fit looks at the scan's colours: to find the features, or to match the model's."""
    return is_allowed and (method == "auto" or model.colouring is not None)


def check_stiffness(stiffness: float) -> None:
    if not 1e-3 <= stiffness <= 1e3:
        raise HeadMorphError(f"The stiffness must be from 0.001 to 1000, not {stiffness}.")


@dataclass(frozen=True, eq=False, kw_only=True)
class FitStep(Progress):
    """The progress of a fit. There is no shape until the face has been found.

    Attributes:
        progress: The share that is done, from 0 to 1.
        stage: A few words that name the work in hand.
        shape: The (V, 3) vertices so far, in the model's frame.
        pose: The transform from there to the scan's frame.
    """

    shape: Floats | None = None
    pose: Similarity | None = None

    __repr__ = brief_repr


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A head that was fitted to a scan.

    `vertices` lie on the scan, and `head` is the Head to reshape, finish and save.

    Attributes:
        method: The method that made it.
        shape: The (V, 3) vertices, upright and in mm.
        neutral: The `shape` without its expression.
        expression: The weight of each of the model's expressions that was found.
        pose: The transform from `shape` to the scan's frame.
        coefficients: The (K,) coefficients of the model's own likeness of the person, up to its
            overall size.
        landmarks: Each landmark's (3,) position in the scan's frame.
        error: The mean distance in mm from the face to the scan, where the scan has data.
        coverage: The share of the face where it has, from 0 to 1.
        distances: The (V,) mm from each vertex to the scan, with NaN where there is no data.
        warnings: What may be wrong with the fit.
        detailed: The `shape` subdivided and with the scan's relief, if `detail` was asked for.
        support: How much the scan tells of each of the (V,) vertices, from 0 to 1.
        sliding: The (V,) mm that each vertex may lie along the skin from its anatomy.
        unexplained: The furthest in mm that the scan lies from the head, for each feature where the
            head misses it.
        saw_colour: Whether the face detector found the features in the scan's colours.
        age: The years that the fit took: those given, a rough guess at a child's, or else 35.
    """

    method: str
    shape: Floats
    neutral: Floats
    expression: dict[str, float]
    pose: Similarity
    coefficients: Floats
    landmarks: dict[str, Floats]
    error: float
    coverage: float
    distances: Floats
    warnings: tuple[Notice, ...]
    detailed: Mesh | None = None
    support: Floats | None = None
    sliding: Floats | None = None
    unexplained: dict[str, float] = field(default_factory=dict)
    saw_colour: bool = False
    age: float = USUAL.age
    _model: MorphableModel | None = None
    _scan: MeshSource | None = None

    __repr__ = brief_repr

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "head"}
        return state | {"_scan": None if isinstance(self._scan, Mesh) else self._scan}

    @cached_property
    def vertices(self) -> Floats:
        """The (V, 3) vertices on the scan, in its frame and unit."""
        return self.pose.apply(self.shape)

    @cached_property
    def head(self) -> "Head":
        """The fitted Head, upright and in mm. It takes its skin from the scan when it is finished.

        So a fit keeps its scan. A pickled or copied one keeps it only if it was given as a path.
        """
        from ..assembly import fitted_head

        if self._model is None:
            raise HeadMorphError("This fit has no model. Use Head(model, fit.shape).")
        return fitted_head(self._model, self, self._scan)

    def mesh(self, model: MorphableModel, *, neutral: bool = False) -> Mesh:
        """The head on the scan, with its detail if it has any."""
        vertices = self.pose.apply(self.upright(model, neutral=neutral))
        return replace(self.detailed, vertices=vertices) if self.detailed else model.mesh(vertices)

    def upright(self, model: MorphableModel, *, neutral: bool = False) -> Floats:
        """The vertices of `mesh`, upright and in mm."""
        if self.detailed is None:
            return self.neutral if neutral else self.shape
        vertices, offsets = self.detailed.vertices, self.neutral - self.shape
        if neutral:
            return vertices + carried(offsets, model.polygons, len(vertices), model.welding)
        return vertices

    @property
    def mm_per_unit(self) -> float:
        """The length that one unit of the scan was taken to have."""
        return 1.0 / self.pose.scale
