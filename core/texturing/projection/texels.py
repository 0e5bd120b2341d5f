"""Reading the photos at the texels of a mesh's own UVs, by a blend that was found on the chart."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, sparse

from ...geometry import Floats, Ints, smoothstep
from ...model import MorphableModel, outer_skin
from ..canvas import Strip
from ..filling import with_inner_parts
from .blending import Blend
from .chart import (
    CELL_MM,
    COLUMNS,
    ROWS,
    bilinear_matrix,
    chart_of,
    distances_to,
    positions,
    twins_of,
    within,
)
from .layers import Layer

_HEAD_MM = 275.0  # about so much skin lies along the texture's side
_HAIR_MM = np.array([[1.3], [0.45]])  # the length and width of a beard's grain
_USUAL_MM = (45.0, 8.0)  # from what is shown: beyond the first, a model's own colours take over
_NOISE = 2.6  # makes up for the contrast that the chart's cells and the interpolation lose


class Texels:
    def __init__(
        self, model: MorphableModel, layers: Sequence[Layer], blend: Blend, size: int
    ) -> None:
        self._model, self._chart, self._blend = model, chart_of(model), blend
        self._spacing, self._parts = _HEAD_MM / size, []
        for index, factors in enumerate(blend.factors):
            layer = layers[index % len(layers)]
            order = slice(None) if index < len(layers) else twins_of(model)
            is_used = within(factors[1] > 0.0, CELL_MM).ravel()
            self._parts.append((layer.source, layer.homogeneous()[order], is_used, _rows(factors)))
        self._base = _rows(np.vstack([blend.base, [blend.is_near, blend.grain]]))
        self._noise = np.random.default_rng(0).normal(0.0, _NOISE, (128, 128)).astype(np.float32)
        self._is_near = within(blend.is_near > 0.0, CELL_MM).ravel()

    def colours(self, strip: Strip) -> tuple[Floats, Floats]:
        """Return the texels' colours, and from 0 to 1 how far to use them."""
        columns, rows = positions(strip.barycentric @ self._chart.coordinates)
        cells = COLUMNS * rows.clip(0, ROWS - 1).astype(np.int32)
        cells += columns.clip(0, COLUMNS - 1).astype(np.int32)
        near = np.flatnonzero(self._is_near[cells] & (rows > 0.0))
        reading, cells = bilinear_matrix(columns[near], rows[near]), cells[near]
        found = np.ascontiguousarray((reading @ self._base).T)
        for source, homogeneous, is_used, factors in self._parts:
            if len(own := np.flatnonzero(is_used.take(cells))):
                x, y, depth = (_some_rows(strip.barycentric, near[own]) @ homogeneous).T
                seen = source.colours(np.array([x / depth, y / depth]).T, self._spacing)
                gains = _some_rows(reading, own) @ factors
                for channel, colour, gain in zip(found[:3], seen.T, gains.T, strict=True):
                    channel[own] += colour * gain
        own = np.flatnonzero(found[4] > 1e-3)
        places = np.array([rows[near[own]], columns[near[own]]]) * CELL_MM / _HAIR_MM
        noise = ndimage.map_coordinates(self._noise, places, order=1, mode="grid-wrap")
        found[:3, own] += found[4, own] * noise
        result = np.zeros((len(columns), 4), np.float32)
        result[near] = found[:4].T
        if not self._chart.is_charted.all():
            result[:, 3] *= strip.barycentric @ self._chart.is_charted
        return result[:, :3], result[:, 3]

    def fills(self) -> Floats:
        """Return (V, 4) colours for what lies far from all that is shown, as `filling` does."""
        blend, model = self._blend, self._model
        own = smoothstep(distances_to(blend.trust > 0.1), *_USUAL_MM)
        values = self._chart.at_vertices(np.vstack([blend.fill, [blend.trust, own]]))
        colours, (trust, own) = values[:, :3], values[:, 3:].T * self._chart.is_charted
        colours[~self._chart.is_charted] = blend.tone
        if model.colouring is not None:
            is_known = outer_skin(model) & (trust > 0.5)
            usual = model.colouring.completed(np.where(is_known[:, None], colours, np.nan))
            colours += (1.0 - own[:, None]) * (usual - colours)
        return with_inner_parts(model, np.column_stack([colours, np.ones(len(trust))]), blend.tone)


def _some_rows(matrix: sparse.csr_array, chosen: Ints) -> sparse.csr_array:
    """Return `matrix[chosen]` sooner, for a matrix whose rows all have as many entries."""
    count = matrix.shape[0]
    weights, columns = (
        each.reshape(count, -1).take(chosen, axis=0).ravel()
        for each in (matrix.data, matrix.indices)
    )
    starts = matrix.indptr[: len(chosen) + 1]
    return sparse.csr_array((weights, columns, starts), (len(chosen), matrix.shape[1]))


def _rows(maps: Floats) -> Floats:
    return np.ascontiguousarray(maps.reshape(len(maps), -1).T, np.float32)
