"""The model file: a versioned `.npz` of plain arrays, laid out in docs/formats.md."""

import zlib
from collections.abc import Generator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..geometry import Polygons
from ..model import Colouring, Landmark, MorphableModel, Region, Traits
from ..runtime import run_to_end
from .archives import ArchiveFormat
from .files import FilePath, write_files

MODEL_FORMAT = ArchiveFormat("model", version=1)
STARTER_HEAD_PATH = Path(__file__).parent.parent / "data" / "starter_head.npz"


@cache
def starter_head() -> MorphableModel:
    """Return the MorphableModel that ships with HeadMorph.

    It is in mm with Z up, facing -Y, and has UVs, landmarks and ARKit's 52 expressions. Its vertex
    order is the same in every release. Every call returns the same object.
    """
    model = load_model(STARTER_HEAD_PATH)
    object.__setattr__(model, "_shipped_as", _starter_checksum())
    return model


def is_starter_head(model: MorphableModel) -> bool:
    """Whether the model is this release's starter head, or a copy or pickle of it."""
    return model._shipped_as is not None and model._shipped_as == _starter_checksum()


@cache
def _starter_checksum() -> int:
    return zlib.crc32(STARTER_HEAD_PATH.read_bytes())


def save_model(model: MorphableModel, path: FilePath, *, compact: bool = False) -> None:
    """Write the `model` to `path`, as a file that `load_model` reads.

    `compact` halves the size by keeping three digits of each displacement. The file appears only
    when it is whole. Raises HeadMorphError if it cannot be written.
    """
    write_files({Path(path): encode_model(model, compact=compact)})


def encode_model(model: MorphableModel, *, compact: bool = False) -> bytes:
    return run_to_end(model_encoding_steps(model, compact=compact))


def model_encoding_steps(model: MorphableModel, *, compact: bool) -> Generator[None, None, bytes]:
    header = {
        "description": model.description,
        "noise_variance": float(model.noise_variance),
        "regions": [region.name for region in model.regions],
        "landmarks": list(model.landmarks),
        "expressions": list(model.expressions),
        "parts": list(model.parts),
        "colour_noise_variance": model.colouring and float(model.colouring.noise_variance),
    }
    return MODEL_FORMAT.encoding_steps(
        header, _to_arrays(model, np.float16 if compact else np.float32)
    )


def load_model(path: FilePath) -> MorphableModel:
    """Return the MorphableModel in the file at `path`. Nothing in the file is executed.

    Raises HeadMorphError if the file is missing, damaged or not a model file. `import_model` reads
    the formats of other programs.
    """
    return MODEL_FORMAT.read(path, _from_arrays)


def decode_model(content: bytes) -> MorphableModel:
    return MODEL_FORMAT.decode(content, "The model", _from_arrays)


def _to_arrays(model: MorphableModel, displacement_type: type) -> dict[str, NDArray[Any]]:
    landmarks = model.landmarks.values()
    arrays: dict[str, NDArray[Any]] = {
        "mean": model.mean,
        "polygon_corners": model.polygons.corners,
        "polygon_sizes": model.polygons.sizes,
        "landmark_vertices": np.array([m.vertices for m in landmarks], np.int64).reshape(-1, 3),
        "landmark_weights": np.array([m.weights for m in landmarks], np.float64).reshape(-1, 3),
    }
    if model.uvs is not None:
        arrays["uvs"] = model.uvs
    if model.skin is not None:
        arrays["skin"] = model.skin
    if model.colouring is not None:
        arrays["colour_mean"] = model.colouring.mean
        arrays["colour_basis"] = model.colouring.basis.astype(displacement_type)
        if model.colouring.texture is not None:
            arrays["colour_texture"] = model.colouring.texture
    if model.traits is not None:
        arrays["trait_ages"], arrays["trait_sizes"] = model.traits.ages, model.traits.sizes
        arrays["trait_offsets"] = model.traits.offsets.astype(displacement_type)
    for index, region in enumerate(model.regions):
        arrays[f"region_{index}_vertices"] = region.vertices
        arrays[f"region_{index}_weights"] = region.weights
        arrays[f"region_{index}_basis"] = region.basis.astype(displacement_type)
    for index, offsets in enumerate(model.expressions.values()):
        arrays[f"expression_{index}"] = offsets.astype(displacement_type)
    for index, vertices in enumerate(model.parts.values()):
        arrays[f"part_{index}"] = vertices
    return arrays


def _from_arrays(header: Mapping[str, Any], arrays: Mapping[str, Any]) -> MorphableModel:
    landmark_rows = zip(
        header["landmarks"],
        arrays["landmark_vertices"].tolist(),
        arrays["landmark_weights"].tolist(),
        strict=True,
    )
    colouring = None
    if "colour_mean" in arrays:
        colouring = Colouring(
            arrays["colour_mean"],
            arrays["colour_basis"],
            header["colour_noise_variance"],
            arrays.get("colour_texture"),
        )
    traits = None
    if "trait_ages" in arrays:
        traits = Traits(*(arrays[f"trait_{key}"] for key in ("ages", "sizes", "offsets")))
    return MorphableModel(
        colouring=colouring,
        traits=traits,
        mean=arrays["mean"],
        polygons=Polygons(arrays["polygon_corners"], arrays["polygon_sizes"]),
        regions=tuple(
            Region(name, *(arrays[f"region_{i}_{key}"] for key in ("vertices", "weights", "basis")))
            for i, name in enumerate(header["regions"])
        ),
        uvs=arrays.get("uvs"),
        landmarks={
            name: Landmark((a, b, c), (u, v, w)) for name, (a, b, c), (u, v, w) in landmark_rows
        },
        noise_variance=header["noise_variance"],
        expressions={n: arrays[f"expression_{i}"] for i, n in enumerate(header["expressions"])},
        skin=arrays.get("skin"),
        parts={name: arrays[f"part_{i}"] for i, name in enumerate(header["parts"])},
        description=header["description"],
    )
