"""The Basel Face Model of 2009 (`.mat`), and those of 2017 and 2019 and statismo's (`.h5`)."""

from pathlib import Path
from typing import Any

import numpy as np

from ...geometry import Floats, Polygons
from ...model import Colouring
from ...runtime import HeadMorphError
from ..limits import MOST_UNPACKED_BYTES, check_count
from .common import Foreign, linear_model, numbered, per_deviation


def read_mat(path: Path) -> Foreign:
    from scipy.io import loadmat, whosmat

    check_count(
        sum(4 * int(np.prod(shape, dtype=float)) for _, shape, _ in whosmat(path)),
        "bytes",
        MOST_UNPACKED_BYTES,
    )
    names = ["shapeMU", "shapePC", "shapeEV", "tl", "texMU", "texPC", "texEV"]
    data, colouring = loadmat(path, variable_names=names), None
    if "texMU" in data:
        colouring = Colouring(
            data["texMU"].reshape(-1, 3) / 255, per_deviation(data["texPC"], data["texEV"] / 255)
        )
    polygons = Polygons.uniform(data["tl"].astype(np.int64)[:, ::-1] - 1)
    mean, basis = data["shapeMU"].reshape(-1, 3), per_deviation(data["shapePC"], data["shapeEV"])
    return Foreign(
        linear_model(mean, basis, polygons=polygons, colouring=colouring, description="Basel 2009.")
    )


def read_statismo(path: Path) -> Foreign:
    try:
        import h5py
    except ImportError as error:
        raise HeadMorphError("Reading .h5 needs the h5py package.") from error
    with h5py.File(path, "r") as file:
        root = "shape/" if "shape/model" in file else ""
        mean, basis, noise = _pca(file, root)
        cells = _array(file, f"{root}representer/cells")
        fields: dict[str, Any] = {"polygons": Polygons.uniform(cells.T), "noise_variance": noise}
        if "expression/model" in file:
            usual, expressions, _ = _pca(file, "expression/")
            mean, fields["expressions"] = mean + usual, numbered(expressions)
        if "color/model" in file:
            fields["colouring"] = Colouring(*_pca(file, "color/"))
    return Foreign(linear_model(mean, basis, description="A Basel or statismo model.", **fields))


def _pca(file: Any, root: str) -> tuple[Floats, Floats, float]:
    mean, columns, variances, noise = (
        _array(file, f"{root}model/{name}")
        for name in ("mean", "pcaBasis", "pcaVariance", "noiseVariance")
    )
    return (
        mean.reshape(-1, 3),
        per_deviation(columns, np.sqrt(variances)),
        float(np.ravel(noise)[0]),
    )


def _array(file: Any, name: str) -> Any:
    data = file[name]
    if data.file != file or data.external or data.is_virtual:
        raise HeadMorphError(f"Its {name} lies in another file.")
    check_count(data.size * data.dtype.itemsize, f"bytes in {name}", MOST_UNPACKED_BYTES)
    return np.asarray(data[()])
