"""What a user can ask of a build."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from ..geometry import Bools, Floats
from ..model import MorphableModel
from ..runtime import HeadMorphError, brief_repr


@dataclass(frozen=True, eq=False, kw_only=True)
class BuildOptions:
    """The options of `build_from_meshes`.

    With no template, meshes with the starter head's topology take its landmarks, features and
    expressions, and any other head gets them by fitting. Raises HeadMorphError if a count or a
    share is out of range.

    Attributes:
        components: The number of components of the whole surface. By default it is as many as
            `variance` needs, or all when extending.
        variance: The share of the variance to keep, above 0 and at most 1.
        feature_components: The number of further components for each feature.
        template: The model that gives the frame, the landmarks, the features and the expressions.
        extend: Whether to add the examples to the template's population.
        features: The (V,) weights of further features, by name.
        skin: A (V,) mask of the outer skin.
        landmarks: Further (3,) points on the first mesh, by name.
        mm_per_unit: The length of the meshes' unit, if it is known.
    """

    components: int | None = None
    variance: float = 0.99
    feature_components: int = 10
    template: MorphableModel | None = None
    extend: bool = False
    features: Mapping[str, Floats] = field(default_factory=dict)
    skin: Bools | None = None
    landmarks: Mapping[str, ArrayLike] = field(default_factory=dict)
    mm_per_unit: float | None = None

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        if not 0.0 < self.variance <= 1.0:
            raise HeadMorphError(
                f"The share of variance must be above 0 and at most 1, not {self.variance}."
            )
        if (self.components is not None and self.components < 1) or self.feature_components < 0:
            raise HeadMorphError("A model needs one component or more.")
