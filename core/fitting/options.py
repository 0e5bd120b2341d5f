"""What a user can ask of a fit, and what comes back."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..formats import MeshSource
from ..geometry import Floats, Mesh, Similarity, carried
from ..model import USUAL, Character, MorphableModel
from ..runtime import HeadMorphError, Notice, Progress
from .locks import held_parameters

if TYPE_CHECKING:
    from ..assembly import Head

MOST_LEVELS = 4  # of subdivision: 1.3 million vertices, finer than any scan of a head
METHODS = ("auto", "icp", "implicit", "dffd", "wrap")
EYES = ("auto", "open", "shut")


@dataclass(frozen=True, eq=False, kw_only=True)
class Corrections:
    """What an artist knows better than the fit. Points are in the scan's frame.

    `pins` maps a vertex's number, or a landmark's name, to the point where it belongs. `curves`
    maps a name from `feature_curves` to two or more points, from one corner to the other, which
    that margin follows as seen from the front. `relaxed` marks the vertices to spread as they are
    on the model, and to lay back on the scan.
    """

    pins: Mapping[int | str, ArrayLike] = field(default_factory=dict)
    curves: Mapping[str, ArrayLike] = field(default_factory=dict)
    relaxed: ArrayLike | None = None  # (V,) a vertex is marked by a weight of 0.5 or more

    def __bool__(self) -> bool:
        return bool(self.pins or self.curves) or self.relaxed is not None


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """The options of a fit. With none given, it finds the face, its pose and the scan's unit by
    itself.

    `landmarks` maps three or more of the model's names to points in the scan's frame. `start`
    places the model on the scan, and replaces the search. `locks` names what stays as it is in
    `start`: "scale", "rotation", "translation", or one axis of the scan such as "rotation-z".
    With no `start`, "scale" holds the true size, and the others hold the scan's own axes.
    """

    method: str = "auto"
    landmarks: Mapping[str, ArrayLike] | None = None
    firm: Collection[str] = ()  # landmarks to meet closely, where the rest only guide
    start: Similarity | None = None
    mm_per_unit: float | None = None  # the scan's unit, if it is known
    expected_mm_per_unit: float | None = None  # a unit to try before mm, cm, inches and m
    locks: Collection[str] = ()
    stiffness: float = 1.0  # how strongly the surface resists leaving the model
    expression: bool = True  # whether "auto" looks for one
    eyes: str = "auto"  # or "open" or "shut", to tell it
    detail: int = 0  # levels of subdivision for `Fit.detailed`
    excluded: ArrayLike | None = None  # (V,) 1 on the parts of the head that ignore the scan
    colour: bool = True  # whether "auto", and a model with colours, look at the scan's
    age: float | None = None  # the person's, in years. If None, a child is told by its proportions.
    corrections: Corrections | None = None  # which are made after the method, before any detail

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
    """Progress of a fit. There is no shape until the face has been found."""

    shape: Floats | None = None  # (V, 3) in the model's frame
    pose: Similarity | None = None  # from there to the scan's frame


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A fitted head. `vertices` lie on the scan; `shape` is the same head, upright and in mm."""

    method: str
    shape: Floats  # (V, 3)
    neutral: Floats  # `shape` without its expression
    expression: dict[str, float]  # the weight of each of the model's expressions that was found
    pose: Similarity  # from `shape` to the scan's frame
    coefficients: Floats  # the model's own likeness of the person, up to its overall size
    landmarks: dict[str, Floats]  # in the scan's frame
    error: float  # mean distance in mm from the face to the scan, where the scan has data
    coverage: float  # share of the face where it has
    distances: Floats  # (V,) mm from each vertex to the scan; NaN where there is no data
    warnings: tuple[Notice, ...]
    detailed: Mesh | None = None  # `shape` subdivided, with the scan's relief
    support: Floats | None = None  # (V,) 0 to 1: how much the scan tells of each vertex
    sliding: Floats | None = None  # (V,) mm that each may lie along the skin from its anatomy
    # By feature, the furthest in mm that the scan lies from the head where that misses it.
    unexplained: dict[str, float] = field(default_factory=dict)
    saw_colour: bool = False  # whether the face detector found the features in the scan's colours
    age: float = USUAL.age  # that the fit took: the one given, a rough guess at a child's, or this
    _model: MorphableModel | None = None
    _scan: MeshSource | None = None

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "head"}
        return state | {"_scan": None if isinstance(self._scan, Mesh) else self._scan}

    @cached_property
    def vertices(self) -> Floats:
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
