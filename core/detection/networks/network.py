"""A TFLite file as a function of a batch of pictures. Fields go by their places in its schema."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...geometry import Floats, Ints
from .attention import CUSTOM
from .flatbuffer import Table, flex_map
from .operators import BUILT_IN

_TENSOR_KINDS = {0: "<f4", 1: "<f2", 2: "<i4"}
_INDEX_KINDS = {1: "<i4", 2: "<u2", 3: "u1"}
_FLEX_MAP_END = b"$&"  # the type byte of a map, by its width


@dataclass(frozen=True)
class _Layer:
    operator: Callable[..., Floats]
    options: Any
    inputs: list[int]
    output: int
    shape: tuple[int, ...]  # of one picture's result


class Network:
    def __init__(self, content: bytes) -> None:
        model = Table.root(content)
        graph, buffers, codes = model.tables(2)[0], model.tables(4), model.tables(1)
        tensors = graph.tables(0)
        self._input, self._outputs = int(graph.array(1)[0]), graph.array(2).tolist()
        self.pixels = int(tensors[self._input].array(0)[1])  # along each side of what it takes
        self._constants = {
            index: _constant(tensor, stored)
            for index, tensor in enumerate(tensors)
            if len(stored := buffers[tensor.number(2)].array(0, "u1"))
        }
        self._layers = []
        for layer in (_layer(entry, codes, tensors) for entry in graph.tables(3)):
            if all(index in self._constants for index in layer.inputs):
                known = map(self._constants.__getitem__, layer.inputs)
                self._constants[layer.output] = layer.operator(layer.options, *known)
            else:
                self._layers.append(layer)
        self._last_uses = {n: layer for layer in self._layers for n in layer.inputs}

    @property
    def regions(self) -> list[Ints]:
        """The points that each closer look of the face mesh gives anew."""
        options = (layer.options for layer in self._layers if isinstance(layer.options, dict))
        return [entries["subset_idxs"] for entries in options if "subset_idxs" in entries]

    def __call__(self, pictures: Floats) -> list[Floats]:
        """From (N, pixels, pixels, 3)."""
        values = self._constants | {self._input: np.ascontiguousarray(pictures, np.float32)}
        for layer in self._layers:
            result = layer.operator(layer.options, *map(values.__getitem__, layer.inputs))
            values[layer.output] = result.reshape(len(pictures), *layer.shape)
            for index in layer.inputs:
                if self._last_uses[index] is layer and index not in self._outputs:
                    values.pop(index, None)
        return [values[index] for index in self._outputs]


def _layer(entry: Table, codes: list[Table], tensors: list[Table]) -> _Layer:
    code, output = codes[entry.number(0)], int(entry.array(2)[0])
    options: Any = entry.table(4)
    if name := code.array(1, "u1").tobytes().decode():
        operator, stored = CUSTOM[name], entry.array(5, "u1").tobytes()
        options = flex_map(stored) if stored and stored[-2] in _FLEX_MAP_END else {}
    else:
        operator = BUILT_IN[max(code.number(0, "b"), code.number(3))]
    shape = tuple(tensors[output].array(0)[1:].tolist())
    return _Layer(operator, options, entry.array(1).tolist(), output, shape)


def _constant(tensor: Table, stored: NDArray[np.uint8]) -> NDArray[Any]:
    values, shape = stored.view(_TENSOR_KINDS[tensor.number(1, "b")]), tensor.array(0)
    if (sparsity := tensor.table(6)) is None:
        return values.reshape(shape).copy()
    # Only the last axis is compressed, which makes it a CSR matrix.
    axis = sparsity.tables(2)[-1]
    starts, columns = (
        indices.array(0, _INDEX_KINDS[axis.number(field, "B")])
        for field in (2, 4)
        if (indices := axis.table(field + 1))
    )
    entries = (values.astype(np.float32), columns, starts)
    return sparse.csr_array(entries, shape=(len(starts) - 1, shape[-1])).toarray().reshape(shape)
