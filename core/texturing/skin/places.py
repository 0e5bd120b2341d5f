"""Where a model's vertices would lie on the starter head, in whose millimetres skin is designed."""

import numpy as np

from ...formats import starter_head
from ...geometry import Floats, Multiquadric, lengths, smoothstep
from ...model import MorphableModel, derived
from ...runtime import HeadMorphError

_NEEDED = ("prn", "gn", "en_l", "en_r", "ex_l", "ex_r", "ch_l", "ch_r")
_SMOOTHING_MM = 0.5  # landmarks that nearly coincide would otherwise fold the warp
_CHART_RADIUS_MM = 80.0  # about the face's, so that the chart is true to size there


def has_face(model: MorphableModel) -> bool:
    return all(name in model.landmarks for name in _NEEDED)


def check_has_face(model: MorphableModel) -> None:
    if missing := [name for name in _NEEDED if name not in model.landmarks]:
        raise HeadMorphError(
            f"The model has no landmarks {', '.join(missing)} to lay skin and hair out by. "
            "Adopt one of its heads, and use that."
        )


@derived
def usual_places(model: MorphableModel) -> Floats:
    """The (V, 3) mean, warped so that its landmarks meet the starter head's."""
    check_has_face(model)
    starter = starter_head()
    own, usual = (each.locate_landmarks(each.mean) for each in (model, starter))
    names = [name for name in own if name in usual]
    starts, ends = (np.array([at[name] for name in names]) for at in (own, usual))
    warp = Multiquadric(starts, ends - starts, affine=True, smoothing=_SMOOTHING_MM)
    return model.mean + warp(model.mean)


def around(x: Floats, y: Floats) -> Floats:
    """The mm around the head from the middle of the face, positive on the subject's left.

    With the height z it makes the chart on which wrinkles, brows and the hairline are drawn.
    """
    return _CHART_RADIUS_MM * np.arctan2(x, -y)


def blob(places: Floats, centre: tuple[float, ...], radii: tuple[float, ...]) -> Floats:
    """(N,) weights that fall from 1 at a centre and its mirror image to 0 at twice its radii."""
    folded = np.column_stack([np.abs(places[:, 0]), places[:, 1:]])
    return smoothstep(lengths((folded - centre) / radii), 2.0, 0.0)
