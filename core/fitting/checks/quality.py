"""Quality tells how well a fitted shape lies on its scan, and whether to believe it."""

from dataclasses import dataclass, replace

import numpy as np

from ...estimation import Estimate
from ...geometry import Floats, dot
from ...runtime import Code, FaceNotFoundError, Notice
from ..anatomy import Anatomy
from ..target import Target

_NO_DATA_MM = 10.0  # further from the scan, a vertex counts as having no data, not as an error
# A vertex follows the scan within this angle, and this many mm plus this share of the noise.
_FOLLOWING_DEGREES, _FOLLOWING_MM, _FOLLOWING_NOISE = 20.0, 1.2, 0.5
# Shares of the face. Under the first a fit is refused, or under the second if its start is trusted;
# under the third it warns. A scan from the front alone covers about 0.9.
_LEAST_COVERAGE, _LEAST_TRUSTED_COVERAGE, _FULL_COVERAGE = 0.3, 0.1, 0.7
_LEAST_AGREEMENT, _LEAST_TRUSTED_AGREEMENT, _GOOD_AGREEMENT = 0.6, 0.3, 0.75  # likewise
_SCALP_SHARE = 0.15  # of the whole skin: a cap of electrodes covers more, and a stray patch less
_LARGE_ERROR_MM = 1.5  # three times what the model alone leaves on a real face
# Real faces come out below 1.5. The model is supple enough to lie on a ball, but at over 1.8.
_ODD_COEFFICIENT_RMS = 1.7
# A model with fewer components than the first must work each one harder, even on a real face; and
# with fewer than the second, no real face matches it closely.
_AMPLE_COMPONENTS, FEW_COMPONENTS = 250, 20


@dataclass(frozen=True)
class Quality:
    distances: Floats  # (V,) from each vertex to the scan; NaN where there is no data
    error: float  # mean distance over the covered part of the face
    coverage: float  # share of the face's area that has data
    agreement: float  # share of the covered face that is close to the scan and parallel to it
    coefficient_rms: float  # root mean square of the coefficients
    is_scalp: bool = False  # whether the scan shows the head but not its face, and is judged there

    def scaled(self, factor: float) -> "Quality":
        return replace(self, distances=factor * self.distances, error=factor * self.error)

    @property
    def is_borderline(self) -> bool:
        """Whether the fit is refused unless its start is trusted, with enough of a face to tell."""
        is_odd = self.agreement < _LEAST_AGREEMENT or self.coefficient_rms > _ODD_COEFFICIENT_RMS
        return (
            is_odd
            and self.coverage >= _LEAST_COVERAGE
            and self.agreement >= _LEAST_TRUSTED_AGREEMENT
        )

    def check(self, advice: str, *, trusted: bool, needs_face: bool = True) -> None:
        """Refuse a fit that is no face. A `trusted` start may be of an odd one, or of a part."""
        least = _LEAST_TRUSTED_COVERAGE if trusted else _LEAST_COVERAGE
        if self.coverage < least and (needs_face or not self.is_scalp):
            problem = f"the scan covers only {self.coverage:.0%} of the best fit's face"
        elif self.agreement < (_LEAST_TRUSTED_AGREEMENT if trusted else _LEAST_AGREEMENT):
            problem = f"only {self.agreement:.0%} of the best fit's face follows the scan's surface"
        elif self.coefficient_rms > _ODD_COEFFICIENT_RMS and not trusted:
            problem = "the best fit has to bend the head out of any human shape"
        else:
            return
        raise FaceNotFoundError(f"No face found: {problem}. {advice}")

    def warnings(self) -> list[Notice]:
        said = {}
        if self.coverage < _FULL_COVERAGE:
            said[Code.LOW_COVERAGE] = (
                f"The scan covers only {self.coverage:.0%} of the face. The model made up the rest."
            )
        if self.agreement < _GOOD_AGREEMENT or self.error > _LARGE_ERROR_MM:
            said[Code.DOUBTFUL_FIT] = (
                f"The fit is doubtful: {self.agreement:.0%} of the face follows the scan, with an "
                f"error of {self.error:.1f} mm. Look at it, and give landmarks if it is wrong."
            )
        elif self.coefficient_rms > _ODD_COEFFICIENT_RMS:
            said[Code.UNUSUAL_SHAPE] = (
                "The fit is doubtful: its shape is far from any in the model's population. Look at "
                "it, and check any landmarks for swapped sides."
            )
        return [Notice(*pair) for pair in said.items()]

    def template_warnings(self) -> list[Notice]:
        said = {}
        if self.coverage < _FULL_COVERAGE:
            said[Code.LOW_COVERAGE] = f"The scan covers only {self.coverage:.0%} of the template."
        if self.agreement < _LEAST_AGREEMENT:
            said[Code.DOUBTFUL_FIT] = (
                f"The fit is doubtful: {self.agreement:.0%} of the template follows the scan. "
                "Place it closer, or give point pairs."
            )
        return [Notice(*pair) for pair in said.items()]


def assess(
    anatomy: Anatomy, target: Target, estimate: Estimate, hair: Floats | float = 0.0
) -> Quality:
    """Distances are in the target's unit. Vertices whose (V,) `hair` is over 0.5 have no data."""
    vertices = estimate.vertices
    heights, normals, covered = target.heights_of(vertices, anatomy.areas > 0, _NO_DATA_MM)
    covered &= (np.abs(heights) < _NO_DATA_MM) & (hair <= 0.5)
    distances = np.where(covered, np.abs(heights), np.nan)
    areas = anatomy.areas * (anatomy.face & covered)
    coverage = float(areas.sum() / anatomy.areas[anatomy.face].sum())
    is_scalp = (
        coverage < _LEAST_COVERAGE and np.average(covered, weights=anatomy.areas) > _SCALP_SHARE
    )
    areas = anatomy.areas * covered if is_scalp else areas
    if not areas.any():
        return Quality(distances, np.inf, 0.0, 0.0, 0.0)
    parallel = np.abs(dot(normals, anatomy.normals(vertices))) > np.cos(
        np.radians(_FOLLOWING_DEGREES)
    )
    follows = parallel & (np.abs(heights) < _FOLLOWING_MM + _FOLLOWING_NOISE * target.noise)
    # Eyes, nose and lips hold most of the vertices, and only they tell a face from a boulder.
    votes = np.sqrt(areas)
    coefficients = estimate.coefficients
    return Quality(
        distances,
        error=float(np.average(np.abs(heights), weights=areas)),
        coverage=coverage,
        is_scalp=bool(is_scalp),
        agreement=float(np.average(follows, weights=votes)),
        coefficient_rms=float(
            np.sqrt(np.square(coefficients).sum() / max(len(coefficients), _AMPLE_COMPONENTS))
        ),
    )
