"""Writing landmarks for spreadsheets, MeshLab and Slicer."""

import csv
import io
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from ...runtime import HeadMorphError
from ..files import FilePath, write_files
from ..tables import Cell, encode_table

_Points = dict[str, list[float]]
_SLICER_SCHEMA = (
    "https://raw.githubusercontent.com/slicer/slicer/master/Modules/Loadable/Markups/Resources/"
    "Schema/markups-schema-v1.0.0.json#"
)


def write_landmarks(points: Mapping[str, ArrayLike], path: FilePath) -> None:
    """Write landmarks as .csv, .pp, .fcsv or .mrk.json, by the ending of `path`.

    `points` maps each name to a (3,) position. The file appears only when it is whole. Raises
    HeadMorphError if the ending is another, or the file cannot be written.
    """
    write_files({Path(path): encode_landmarks(points, path)})


def encode_landmarks(points: Mapping[str, ArrayLike], path: FilePath) -> bytes:
    encode = encoder_for(path)
    return encode({name: np.asarray(point, float).tolist() for name, point in points.items()})


def encoder_for(path: FilePath) -> Callable[[_Points], bytes]:
    for ending, encode in _ENCODERS.items():
        if Path(path).name.lower().endswith(ending):
            return encode
    raise HeadMorphError(f"Cannot write {path}: end the name with one of {', '.join(_ENCODERS)}.")


def _as_table(points: _Points) -> bytes:
    # Nine places hold a head in metres to a millionth of a millimetre.
    rows: list[list[Cell]] = [[name, *at] for name, at in points.items()]
    return encode_table([["name", *"xyz"], *rows], places=9)


def _as_picked_points(points: _Points) -> bytes:
    root = ElementTree.Element("PickedPoints")
    ElementTree.SubElement(root, "DocumentData")
    for name, at in points.items():
        place = dict(zip("xyz", map(repr, at), strict=True))
        ElementTree.SubElement(root, "point", place, active="1", name=name)
    ElementTree.indent(root, " ")
    return b"<!DOCTYPE PickedPoints>\n" + ElementTree.tostring(root) + b"\n"


def _as_fcsv(points: _Points) -> bytes:
    text = io.StringIO()
    text.write("# Markups fiducial file version = 4.11\n# CoordinateSystem = LPS\n")
    text.write("# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID\n")
    csv.writer(text, lineterminator="\n").writerows(
        (number, *at, 0, 0, 0, 1, 1, 1, 0, name, "", "")
        for number, (name, at) in enumerate(points.items(), start=1)
    )
    return text.getvalue().encode()


def _as_markups(points: _Points) -> bytes:
    controls = [
        {"id": str(number), "label": name, "position": at, "positionStatus": "defined"}
        for number, (name, at) in enumerate(points.items(), start=1)
    ]
    markup = {"type": "Fiducial", "coordinateSystem": "LPS", "controlPoints": controls}
    return (json.dumps({"@schema": _SLICER_SCHEMA, "markups": [markup]}, indent=2) + "\n").encode()


_ENCODERS = {
    ".csv": _as_table,
    ".pp": _as_picked_points,
    ".fcsv": _as_fcsv,
    ".mrk.json": _as_markups,
}
