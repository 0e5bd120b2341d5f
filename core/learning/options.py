"""What a user can ask of a build."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from ..geometry import Bools, Floats
from ..model import MorphableModel
from ..runtime import HeadMorphError


@dataclass(frozen=True, eq=False, kw_only=True)
class BuildOptions:
    """`template` gives the frame, the landmarks, the features and the expressions.

    Without one, meshes with the starter's topology take the starter's, and any other head gets
    them by fitting. `features`, `skin` and `landmarks` (on the first mesh) add to those.
    """

    # Of the whole surface. By default as many as `variance` needs, or all when extending.
    components: int | None = None
    variance: float = 0.99  # the share of it to keep
    feature_components: int = 10  # further ones for each feature
    template: MorphableModel | None = None
    extend: bool = False  # add the examples to the template's population
    features: Mapping[str, Floats] = field(default_factory=dict)
    skin: Bools | None = None
    landmarks: Mapping[str, ArrayLike] = field(default_factory=dict)
    mm_per_unit: float | None = None

    def __post_init__(self) -> None:
        if not 0.0 < self.variance <= 1.0:
            raise HeadMorphError(
                f"The share of variance must be above 0 and at most 1, not {self.variance}."
            )
        if (self.components is not None and self.components < 1) or self.feature_components < 0:
            raise HeadMorphError("A model needs one component or more.")
