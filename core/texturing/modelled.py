"""A model's own colours, and a texture from them."""

from collections.abc import Iterator

import numpy as np

from ..geometry import Floats
from ..model import MorphableModel, outer_skin
from ..runtime import run_to_end
from .painting import Painting, Texture
from .sheets import Layout, layout_of

_SIZE = 512  # pixels: a model's colours have no finer detail


def model_colours(model: MorphableModel, seed: int | None = None) -> Iterator[Floats | None]:
    """The (V, 3) colours of one random person after another, or with no `seed` the mean's.

    They are None for a model without colours. They are unrelated to the shapes of the same seed.
    """
    rng = None if seed is None else np.random.default_rng([seed, 1])
    while True:
        yield model.colouring.sample(rng) if model.colouring and rng else model.mesh().colours


def model_texture(model: MorphableModel, colours: Floats, layout: Layout | None = None) -> Texture:
    """(V, 3) colours of the skin, with the detail of the model's mean texture."""
    mesh = model.mesh()
    painting = Painting(
        mesh, model, layout or layout_of(mesh, model), _SIZE, _SIZE**2, is_modelled=True
    )
    for sheet, strip in painting.strips():
        own = strip.barycentric @ colours + painting.usual_detail(strip)
        painting.paint(sheet, strip, own, strip.barycentric @ outer_skin(model))
    return run_to_end(painting.finishing_steps())
