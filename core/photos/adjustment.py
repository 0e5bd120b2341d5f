"""From pictures whose faces have been found to a head: points first, then outlines and stereo."""

from collections.abc import Generator, Iterator, Sequence

import numpy as np

from .bundle import Bundle, Evidence
from .terms.lenses import lens_evidence
from .terms.outlines import Outlines, find_outlines
from .terms.patches import Matches, match_patches, overlapping
from .terms.points import point_evidence
from .views import Sight, View

_PRIOR_WEIGHTS = (100.0, 10.0, 1.0, 1.0)  # of the first steps, on the points alone
# Each round: the stereo's cell in mm, its reach in cells, and the outlines' reach in mm.
_ROUNDS = ((1.6, 4, 9.0), (1.0, 3, 6.0), (0.7, 2, 4.0))
_STEPS_IN_A_ROUND = 2  # the second weighs each match by how well the first could meet it


def point_steps(bundle: Bundle, views: Sequence[View]) -> Generator[Bundle, None, Bundle]:
    for prior_weight in _PRIOR_WEIGHTS:
        bundle = bundle.adjusted(_lasting_evidence(bundle, views), prior_weight)
        yield bundle
    return bundle


def picture_steps(bundle: Bundle, views: Sequence[View]) -> Generator[Bundle, None, Bundle]:
    for cell, reach, outline_reach in _ROUNDS:
        sights, found = [], list[Outlines | Matches]()
        for index, view in enumerate(views):
            sights.append(Sight(bundle, index, view))
            found.append(find_outlines(sights[-1], outline_reach))
            yield bundle
        for first, second in overlapping(bundle):
            found.append(match_patches(sights[first], sights[second], cell, reach))
            yield bundle
        for _ in range(_STEPS_IN_A_ROUND):
            evidence = [term.evidence(bundle) for term in found if term.barycentric.shape[0]]
            bundle = bundle.adjusted([*_lasting_evidence(bundle, views), *evidence])
            yield bundle
    return bundle


def _lasting_evidence(bundle: Bundle, views: Sequence[View]) -> Iterator[Evidence]:
    faces = [index for index, view in enumerate(views) if view.face]
    yield from lens_evidence(bundle, [tuple(view.picture.size) for view in views])
    for index in faces:
        yield point_evidence(bundle, index, views[index], len(faces))
